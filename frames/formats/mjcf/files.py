"""The files of a model: finding them, putting in what they include, and the limits on how much that makes."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from frames.errors import FileFormatError
from frames.findings import Severity
from frames.formats import xmltree
from frames.formats.source import Elsewhere, InMemory, Source
from frames.formats.xmltree import MOST_DEPTH, Element

MOST_ELEMENTS = 200_000
_VALUE = re.compile(r"""=\s*(?:"[^"<]*+"|'[^'<]*+')""")
_BARE_AMPERSAND = re.compile(r"&(?!#?\w+;)")


def parse(source: Source) -> Element:
    """The root of a file. MuJoCo's parser needs no space between attributes, and takes a bare ``&``."""
    try:
        return xmltree.parse(source)
    except FileFormatError as error:
        text = _BARE_AMPERSAND.sub("&amp;", _VALUE.sub(r"\g<0> ", xmltree.without_comments(source.text)))
        root = xmltree.parse(InMemory(text, source.location()))
        words = "a space between attributes is missing, or an '&' is bare, which strict readers refuse"
        source.note("xml-malformed", "warning", words, line=error.line, fix="add the space, or write &amp;")
        return root


class Files:
    """One reading of `source`. The line of an element from any other file knows that file."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self._roots: dict[str, Element] = {}
        self._made = 0
        self._noted: set[tuple[str, int]] = set()

    def spend(self, count: int, element: Element) -> None:
        """Count elements that are about to be made."""
        self._made += count
        if self._made > MOST_ELEMENTS:
            raise self.source.error(
                f"with its includes and copies, the model has more than {MOST_ELEMENTS:,} elements",
                element.line,
            )

    def require_depth(self, depth: int, element: Element) -> None:
        if depth > MOST_DEPTH:
            raise self.source.error(
                f"with what is included and attached, elements nest more than {MOST_DEPTH} deep", element.line
            )

    def note(
        self,
        code: str,
        severity: Severity,
        words: str,
        at: Element,
        fix: str = "",
        frames: Iterable[str] = (),
    ) -> None:
        """Record a finding once for an element, however often that is copied."""
        if (code, id(at)) not in self._noted:
            self._noted.add((code, id(at)))
            self.source.note(code, severity, words, frames=frames, line=at.line, fix=fix)

    def places(self, written: str, element: Element, folder: Path) -> list[Path]:
        """Where a file is looked for, in MuJoCo's order: from `folder`, and beside the file that names it."""
        beside = getattr(element.line, "path", self.source.path).parent
        starts = (beside, folder) if element.tag == "model" else (folder, beside)
        return list(dict.fromkeys(start / written.replace("\\", "/") for start in starts))

    def opened(self, element: Element, folder: Path, within: tuple[str, ...]) -> tuple[Path, Element]:
        """The path and the root of the file that `element` names. `within` are the real paths that led here."""
        if not (written := element.attributes.get("file", "")):
            raise self.source.error(f"<{element.tag}> names no file", element.line)
        places = self.places(written, element, folder)
        if (path := next(filter(os.path.isfile, places), None)) is None:
            where = f"there is no file {' or '.join(map(str, places))}"
            if places[0].is_relative_to(os.devnull):
                where = "text has no folder to look in; give load the path of the model"
            raise self.source.error(f"<{element.tag}> needs {written!r}, but {where}", element.line)
        if (real := os.path.realpath(path)) in within:
            cycle = " - ".join(Path(each).name for each in (*within[within.index(real) :], real))
            raise self.source.error(f"<{element.tag}> closes a cycle of files: {cycle}", element.line)
        if real not in self._roots:
            other = Source(path)
            self._roots[real] = root = parse(other)
            self.source.findings += other.findings
            for inner in _everything(root):
                inner.line = line = Elsewhere(inner.line or 1)
                line.path = path
        return path, self._roots[real]

    def whole(self, element: Element, folder: Path, within: tuple[str, ...], depth: int = 1) -> Element:
        """`element` with each ``<include>`` in it replaced by what that file's root holds."""
        self.spend(1, element)
        self.require_depth(depth, element)
        children = []
        for child in element.children:
            if child.tag != "include":
                children.append(self.whole(child, folder, within, depth + 1))
                continue
            if child.children:
                raise self.source.error("an <include> cannot hold other elements", child.line)
            path, root = self.opened(child, folder, within)
            if root.tag in ("robot", "sdf"):
                raise self.source.error(f"{path.name} is no MJCF: its root is <{root.tag}>", child.line)
            children += self.whole(root, folder, (*within, os.path.realpath(path)), depth + 1).children
        return Element(element.tag, element.attributes, element.line, children, element.pieces)


def _everything(root: Element) -> Iterator[Element]:
    waiting = [root]
    while waiting:
        yield (element := waiting.pop())
        waiting += element.children
