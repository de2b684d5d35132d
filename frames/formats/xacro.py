"""Xacro, expanded to URDF by the `xacro` package. That evaluates the Python expressions in the file."""

from __future__ import annotations

import contextlib
import errno
import io
import os
import re
import threading
import traceback
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.dom import minidom
from xml.parsers import expat

from frames._extras import require
from frames.errors import FileFormatError
from frames.formats import xmltree
from frames.formats.base import LoadOptions
from frames.formats.old_xacro import Unprefixed
from frames.formats.packages import Packages
from frames.formats.registry import register_format
from frames.formats.source import Elsewhere, InMemory, Source, note_opened
from frames.formats.urdf import reader
from frames.tree.transaction import Transaction

# The package keeps its state in globals.
_lock = threading.Lock()
# Only an include needs a package to exist; paths of meshes and plugins are never opened.
_NOT_FOUND = f"{os.sep}package-not-found{os.sep}"
# Elements that may be read or copied in all, since a few macros that call each other can make billions.
MOST_ELEMENTS = 100_000
# The package takes time in the square of the number of elements that stand side by side.
MOST_SIBLINGS = 5_000
_LINE = "frames-line"


def _lacking(filename: str) -> str | None:
    """If a path lies in a package that was not found, the words for that."""
    if _NOT_FOUND not in filename:
        return None
    package = Path(filename.partition(_NOT_FOUND)[2]).parts[0]
    return f"it needs the package {package!r}; give its folder with packages= or --package"


def _path_of(source: Source) -> Path:
    """Where includes and packages are looked for from."""
    return Path(source.location()).absolute() if isinstance(source, InMemory) else source.path.absolute()


class _Origins:
    """Keeps the file and line of each element through expansion, and counts the elements."""

    def __init__(self, unprefixed: Unprefixed) -> None:
        self.unprefixed = unprefixed
        self.count = 0
        self.texts: list[str] = []

    def mark(self, node: Any, line: int) -> None:
        self.count += 1
        if self.count > MOST_ELEMENTS:
            raise OverflowError(f"it makes more than {MOST_ELEMENTS:,} elements")
        node.setUserData(_LINE, line, self)

    def handle(self, operation: int, key: str, line: int, original: Any, copy: Any) -> None:
        """Called by the DOM for each copy of a marked element."""
        self.mark(copy, line)

    def parse(self, file: Source) -> Any:
        """The file as a DOM, read with our decoding and limits."""
        pending = [xmltree.parse(file)]
        self.texts.append(file.text)
        try:
            document = minidom.parseString(xmltree.cleaned(file))
        except expat.ExpatError as error:
            raise file.error(
                f"it is not well-formed XML: {expat.ErrorString(error.code)}", error.lineno
            ) from None
        for node in document.getElementsByTagName("*"):
            element = pending.pop()
            pending += reversed(element.children)
            line = Elsewhere(element.line or 1)
            line.path = Path(file.location())
            self.unprefixed.mend(node, line)
            self.mark(node, line)
            if not element.text:
                _drop_blanks(node)
        return document


def _drop_blanks(node: Any) -> None:
    """Remove the white space between an element's children, which would count among them."""
    kept = [child for child in node.childNodes if child.nodeType != child.TEXT_NODE]
    node.childNodes[:] = []
    for child in kept:
        child.parentNode = child.previousSibling = child.nextSibling = None
        node.appendChild(child)


def _element(source: Source, node: Any, depth: int = 1) -> xmltree.Element:
    """The expanded document as the URDF reader takes it."""
    element = xmltree.Element(node.tagName, dict(node.attributes.items()), node.getUserData(_LINE))
    if depth > xmltree.MOST_DEPTH:
        raise source.error(f"its elements nest more than {xmltree.MOST_DEPTH} deep", element.line)
    for child in node.childNodes:
        if child.nodeType == child.ELEMENT_NODE:
            element.children.append(_element(source, child, depth + 1))
        elif child.nodeType == child.TEXT_NODE:
            element.pieces.append(child.data)
    return element


def _failing_line(error: BaseException) -> int | None:
    """The package's errors have no line, but the innermost element that it was working on does."""
    line = None
    for frame, _ in traceback.walk_tb(error.__traceback__):
        if isinstance(node := frame.f_locals.get("node"), minidom.Element):
            line = node.getUserData(_LINE) or line
    return line


@contextlib.contextmanager
def _hooked(xacro: Any, source: Source, packages: Packages, origins: _Origins) -> Iterator[None]:
    """Let the package find files without ROS, and read them with our decoding and limits."""
    substitution = require("xacro.substitution_args", "ros", "reading xacro")
    original = xacro.parse, substitution._eval_find, xacro.replace_node, xacro.process_include
    including: list[int | None] = []

    def parse(given: Any, filename: str | None = None) -> Any:
        if given is not None or filename is None:
            return original[0](given, filename)
        path = Path(filename)
        if path != _path_of(source) and not path.is_file():
            xacro.filestack.pop()
            words = _lacking(filename)
            # The package passes over an optional include on this kind of error; any other ends the reading.
            skipped = f"an optional include is left out: {words or f'there is no {filename}'}"
            source.note("xacro-include", "info", skipped, line=including[-1] if including else None)
            raise xacro.XacroException(words or filename, exc=OSError(errno.ENOENT, "no such file"))
        for package, doubt in packages.doubts(path):
            source.note("xacro-package", "warning", doubt, fix=f"say which with --package {package}=FOLDER")
        file = source if path == _path_of(source) else Source(path)
        try:
            return origins.parse(file)
        finally:
            source.findings += [] if file is source else file.findings

    def find(package: str) -> str:
        return str(packages.find(package) or _NOT_FOUND + package)

    def include(node: Any, macros: Any, symbols: Any, then: Any) -> None:
        line, count = node.getUserData(_LINE), len(xacro.all_includes)
        pattern = str(xacro.eval_text(node.getAttribute("filename"), symbols))
        optional = node.getAttribute("optional").lower() in ("true", "1")
        including.append(line)
        try:
            original[3](node, macros, symbols, then)
        finally:
            including.pop()
        if len(xacro.all_includes) > count:
            return
        # Only a wildcard can name no file at all.
        if (words := _lacking(pattern)) and not optional:
            raise source.error(f"xacro could not expand it: {words}", line)
        words = f"an include adds nothing: {words or f'no file matches {pattern}'}"
        source.note(
            "xacro-include", "info" if optional else "warning", words, line=line, fix="check its path"
        )

    def replace_node(node: Any, by: Any, content_only: bool = False) -> None:
        incoming = (by if isinstance(by, list) else [by]) if content_only else []
        if sum(len(part.childNodes) for part in (node.parentNode, *incoming)) > MOST_SIBLINGS:
            raise OverflowError(f"it puts more than {MOST_SIBLINGS:,} elements side by side")
        original[2](node, by, content_only)

    def install(parser: Any, finder: Any, replacer: Any, includer: Any) -> None:
        xacro.parse, xacro.replace_node, xacro.process_include = parser, replacer, includer
        substitution._eval_find = substitution._eval_dict["find"] = finder

    install(parse, find, replace_node, include)
    try:
        yield
    finally:
        install(*original)


def _expand(source: Source, options: LoadOptions, packages: Packages, origins: _Origins) -> Any:
    """The expanded document, as a DOM."""
    xacro = require("xacro", "ros", "reading xacro")
    said = io.StringIO()
    with _lock, _hooked(xacro, source, packages, origins), contextlib.redirect_stderr(said):
        try:
            mappings = {name: str(value) for name, value in options.arguments.items()}
            document = xacro.process_file(str(_path_of(source)), mappings=mappings)
        except FileFormatError:
            raise
        except Exception as error:  # the file's own expressions can raise anything
            words = "its macros or includes never end" if isinstance(error, RecursionError) else str(error)
            cause = f"xacro could not expand it: {' '.join(words.split()):.500}"
            if missing := re.search(r"Undefined substitution argument (\S+)", cause):
                cause += f"; give it with --arg {missing[1]}=VALUE or arguments="
            raise source.error(cause, _failing_line(error)) from error
        # These include the files of parameters that its expressions read.
        for filename in xacro.all_includes:
            note_opened(Path(filename))
    if words := " ".join(said.getvalue().split()):
        source.note("xacro-message", "info", f"xacro said: {words:.300}")
    return document


def _read(source: Source, edit: Transaction, options: LoadOptions) -> None:
    packages, unprefixed = Packages(_path_of(source), options.packages), Unprefixed()
    while True:
        document = _expand(source, options, packages, origins := _Origins(unprefixed))
        robot = _element(source, document.documentElement)
        if not unprefixed.finds_calls(robot):
            break
    for tag, line in unprefixed.mended.items():
        words = f"<{tag}> is read as <xacro:{tag}>, as old versions of xacro did; today's leave it out"
        source.note("xacro-no-prefix", "warning", words, line=line, fix="add the prefix")
    for name in options.arguments:
        if not any(re.search(rf"(?<!\w){re.escape(name)}(?!\w)", text) for text in origins.texts):
            words = f"the argument {name!r} was given, but the file never mentions it"
            source.note("xacro-unused-argument", "warning", words, fix="check its spelling")
    reader.build(source, robot, edit)
    text = document.toprettyxml(indent="  ")
    reader.remember(edit, re.sub(f"(?:file://)?{re.escape(_NOT_FOUND)}", "package://", text))


def register() -> None:
    # By name alone: content that merely looks like xacro must not get its expressions run.
    register_format(
        "xacro",
        suffixes=(".xacro",),
        recognises=lambda source: source.path.suffix.lower() == ".xacro",
        read=_read,
        not_kept=reader.NOT_KEPT,
    )
