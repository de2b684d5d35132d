"""The files that make up a description: SDFormat itself, a model's folder and its model.config, and URDF."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

import attrs

from frames.formats import xmltree
from frames.formats.base import LoadOptions
from frames.formats.sdf import from_urdf
from frames.formats.sdf.uris import CONFIG, USUAL_FILE, Finder, is_model_folder
from frames.formats.sdf.values import Version
from frames.formats.source import Elsewhere, InMemory, Source
from frames.formats.urdf.reader import recognises as is_urdf
from frames.formats.xmltree import Element
from frames.geometry.bodies import Body

OLDEST, NEWEST = (1, 2), (1, 12)
_ROOT = re.compile(r"(?:[^<\0{]{0,200}+(?=<\?xml))?(?:<[?!][^<]*+)*+<(sdf|model|gazebo(?=\s+version))[\s>/]")
# By pattern, since the prose in a model.config is often no valid XML.
_LISTED = re.compile(r"<sdf(\s[^<>]*)?>\s*([^<>\s][^<>]*)</sdf\s*>")
_VERSION = re.compile(r"(\d{1,4})\.(\d{1,4})(?:\.\d+)?", re.ASCII)


@attrs.frozen(eq=False)
class Document:
    root: Element
    path: Path | None
    version: Version | None
    size: int  # in elements
    bodies: Mapping[str, Body] | None = None  # of a URDF's links


def _root_tag(source: Source) -> str:
    found = _ROOT.match(xmltree.without_comments(source.head).lstrip())
    return found[1] if found else ""


def _is_config(source: Source) -> bool:
    return _root_tag(source) == "model" and bool(_LISTED.search(source.head))


def recognises(source: Source) -> bool:
    if source.is_folder:
        return is_model_folder(source.path)
    return _root_tag(source) in ("sdf", "gazebo") or _is_config(source)


def walk(root: Element) -> Iterator[Element]:
    pending = [root]
    while pending:
        yield (element := pending.pop())
        pending += reversed(element.children)


def _listed_file(config: Source) -> Path:
    """The newest version that a model.config lists and that can be read."""
    text, listed = xmltree.without_comments(config.text), []
    for entry in _LISTED.finditer(text):
        stated = _VERSION.search(entry[1] or "")
        version = (int(stated[1]), int(stated[2])) if stated else (0, 0)
        listed.append(((version <= NEWEST, version), entry))
    if not listed:
        raise config.error("it lists no <sdf> file", 1)
    entry = max(listed, key=lambda pair: pair[0])[1]
    if not os.path.isfile(path := config.path.parent / entry[2].strip()):
        line = text.count("\n", 0, entry.start()) + 1
        raise config.error(f"it lists {entry[2].strip()!r}, which is no file beside it", line)
    return path


def _version(source: Source, root: Element) -> Version | None:
    if not (text := root.attributes.get("version", "").strip()):
        fix = 'write <sdf version="...">'
        source.note("sdf-version", "warning", "the file states no version", line=root.line, fix=fix)
        return None
    if not (stated := _VERSION.fullmatch(text)):
        raise source.error(f"its version {text!r:.40} is not like 1.9", root.line)
    if (version := (int(stated[1]), int(stated[2]))) < OLDEST:
        raise source.error(f"version {text} of SDFormat is too old to be read; 1.2 is the first", root.line)
    if version > NEWEST:
        words = "version {} is read by the rules of {}.{}, the newest that is known".format(text, *NEWEST)
        source.note("sdf-version", "warning", words, line=root.line)
    return version


class Files:
    """Reads each file once. Its findings go to `source`, the one that the user gave."""

    def __init__(self, source: Source, options: LoadOptions) -> None:
        self.source, self.finder = source, Finder(options.packages)
        self._documents: dict[str, Document] = {}
        self._files: dict[Path, Document] = {}

    def included(self, path: Path) -> Document:
        if path not in self._files:
            self._files[path] = self.document(Source(path))
        return self._files[path]

    def document(self, source: Source) -> Document:
        """What a file holds, or the file that a folder or a model.config stands for."""
        if source.is_folder:
            name = CONFIG if os.path.isfile(source.path / CONFIG) else USUAL_FILE
            source = Source(source.path / name)
        if source.path.name == CONFIG or _is_config(source):
            source = Source(_listed_file(source))
        if (real := os.path.realpath(source.path)) not in self._documents:
            self._documents[real] = self._parsed(source)
        return self._documents[real]

    def _parsed(self, source: Source) -> Document:
        bodies = None
        if source is not self.source and is_urdf(source):
            root, bodies = from_urdf.translated(source)
        elif (root := xmltree.parse(source)).tag not in ("sdf", "gazebo"):
            raise source.error(f"SDFormat opens with <sdf>, and this file with <{root.tag}>", root.line)
        version, elements = _version(source, root), list(walk(root))
        if source is not self.source:
            self.source.findings += source.findings
            for element in elements:
                element.line = line = Elsewhere(element.line or 1)
                line.path = source.path
        path = None if isinstance(source, InMemory) else source.path
        return Document(root, path, version, len(elements), bodies)
