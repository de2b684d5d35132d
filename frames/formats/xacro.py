"""Xacro, expanded to URDF by the `xacro` package. That evaluates the Python expressions in the file."""

from __future__ import annotations

import contextlib
import errno
import io
import os
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.dom import minidom
from xml.parsers import expat

from frames._extras import require
from frames.errors import FileFormatError
from frames.formats import xmltree
from frames.formats.base import Format, Options, each_file
from frames.formats.source import Source
from frames.formats.urdf import reader
from frames.graph import FrameGraph

# The package keeps its state in globals.
_lock = threading.Lock()
# How many folders up from the file a package is looked for.
_LEVELS = 8


def _find(package: str, file: Path, options: Options) -> str:
    """The folder of a ROS package, with or without ROS."""
    if package in options.packages:
        return str(Path(options.packages[package]).absolute())
    nearby = [folder / package for folder in file.absolute().parents][:_LEVELS]
    installed = [
        Path(root, middle, package)
        for variable, middle in (("AMENT_PREFIX_PATH", "share"), ("ROS_PACKAGE_PATH", ""))
        for root in filter(None, os.environ.get(variable, "").split(os.pathsep))
    ]
    for folder in nearby + installed:
        if folder.is_dir():
            return str(folder)
    # Only an include needs the package to exist; paths of meshes and plugins are never opened.
    return f"{os.sep}package-not-found{os.sep}{package}"


@contextlib.contextmanager
def _hooked(xacro: Any, source: Source, options: Options) -> Iterator[None]:
    """Let the package find files without ROS, and read them with our decoding and limits."""
    substitution = require("xacro.substitution_args", "ros", "reading xacro")
    original = xacro.parse, substitution._eval_find

    def parse(given: Any, filename: str | None = None) -> Any:
        if given is not None or filename is None:
            return original[0](given, filename)
        if not Path(filename).is_file():
            xacro.filestack.pop()
            package = Path(filename).parts[2] if "package-not-found" in Path(filename).parts[:2] else None
            words = f"it needs the package {package!r}; give its folder with packages= or --package"
            # The package passes over an optional include on this kind of error.
            raise xacro.XacroException(
                words if package else filename, exc=OSError(errno.ENOENT, "no such file")
            )
        file = source if Path(filename) == source.path.absolute() else Source(Path(filename))
        xmltree.parse(file)
        try:
            return minidom.parseString(xmltree.cleaned(file))
        except expat.ExpatError as error:
            raise file.error(
                f"it is not well-formed XML: {expat.ErrorString(error.code)}", error.lineno
            ) from None
        finally:
            source.findings += [] if file is source else file.findings

    def find(package: str) -> str:
        return _find(package, source.path, options)

    def install(parser: Any, finder: Any) -> None:
        xacro.parse, substitution._eval_find, substitution._eval_dict["find"] = parser, finder, finder

    install(parse, find)
    try:
        yield
    finally:
        install(*original)


def _read(source: Source, graph: FrameGraph, options: Options) -> None:
    xacro = require("xacro", "ros", "reading xacro")
    said = io.StringIO()
    with _lock, _hooked(xacro, source, options), contextlib.redirect_stderr(said):
        try:
            mappings = {name: str(value) for name, value in options.arguments.items()}
            text = xacro.process_file(str(source.path.absolute()), mappings=mappings).toxml()
        except FileFormatError:
            raise
        except Exception as error:  # the file's own expressions can raise anything
            where = (xacro.filestack or [None])[-1] or source.path
            raise FileFormatError(
                f"xacro could not expand it: {' '.join(str(error).split())}", where
            ) from error
    if words := " ".join(said.getvalue().split()):
        source.note("xacro-message", "info", f"xacro said: {words:.300}")
    reader.build(source, xmltree.parse(source, xmltree.without_comments(text)), graph)


FORMATS = (
    Format(
        name="xacro",
        suffixes=(".xacro",),
        # By name alone: content that merely looks like xacro must not get its expressions run.
        recognises=lambda source: source.path.suffix.lower() == ".xacro",
        read=each_file(_read),
        not_kept=reader.NOT_KEPT,
    ),
)
