"""Saving over a file that the graph was loaded from, which must not lose what that file holds."""

from __future__ import annotations

import contextlib
import os
import re
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from frames._checks import listed
from frames.edges.trajectory import Trajectory
from frames.errors import FileFormatError, FramesError, FramesWarning
from frames.formats import loading
from frames.formats.base import LoadOptions, warn
from frames.formats.native.comments import comments, with_comments
from frames.formats.registry import Format, formats
from frames.formats.source import NUMBER, InMemory, Source
from frames.formats.urdf.surplus import surplus
from frames.graph import FrameGraph
from frames.graph.graph import view_of
from frames.time.instants import stamps_of
from frames.tree.store import Document
from frames.tree.view import store_of

_NATIVE = ("yaml", "json", "npz")
_TABLES = ("table", "tum", "csv", "euroc", "kitti")
# The findings that say that a part of a file was not read.
_PASSED_OVER = ("array-unused", "urdf-duplicate", "urdf-ignored", "mimic-leader", "limits-unreadable")
_CELL = re.compile(r"[^\s,;#]+")


def replacement(file: Path, data: bytes, kind: Format, whole: FrameGraph, written: FrameGraph) -> bytes:
    """What to put in `file`, where `data` holds `written`: `whole` itself, or the poses of one pair of it."""
    read_as = {name for path, name in store_of(view_of(whole)).sources.items() if _same_file(path, file)}
    if not read_as or not (old := Source(file)).size:
        return data
    if old.size == len(data) and file.read_bytes() == data:
        return data
    documents = store_of(view_of(whole)).documents
    for name in sorted(read_as):
        lost = _lost_by_sampling(name, whole, written) or _lost(old, name, data, kind, documents)
        if lost:
            raise FileFormatError(
                f"it was not written, since the graph was loaded from it and would not put back {lost}; "
                "write to another file",
                file,
            )
    if kind.name != "yaml" or "npz" in read_as or not comments(old.text):
        return data
    if re.search(r"^units\s*:", old.text, re.MULTILINE):
        warn(f"{file} keeps its comments, but its numbers are now in metres and radians")
    return with_comments(data.decode(), old.text).encode()


def _same_file(path: str, file: Path) -> bool:
    try:
        return os.path.samefile(path, file)
    except OSError:
        return False


def _lost_by_sampling(name: str, whole: FrameGraph, written: FrameGraph) -> str:
    if written is whole or written == whole:
        return ""
    if name in _TABLES and len(whole.edges) == 1 and set(whole.frames) == set(written.frames):
        old, new = whole.edges[0], written.edges[0]
        if isinstance(old, Trajectory) and isinstance(new, Trajectory):
            kept = np.isin(stamps_of(old.sample_times()), stamps_of(new.sample_times()))
            if kept.all():
                return ""
    return "more than the poses of one pair of frames at the chosen times"


def _lost(old: Source, name: str, data: bytes, kind: Format, documents: Sequence[Document]) -> str:
    """In words, what a file of the format `name` holds that `data` would not; empty if nothing."""
    if not name:
        return "what it holds as a part of a description or a recording"
    if name in _TABLES and kind.name in _TABLES:
        return _lost_from_table(old.text, data.decode())
    if name != kind.name and not (name in _NATIVE and kind.name in _NATIVE):
        reader = formats("read").get(name)
        return (reader.not_kept if reader else "") or f"all that it holds as {name}"
    if name in ("yaml", "json"):
        return "its comments" if kind.name != "yaml" and comments(old.text) else ""
    if not kind.built_in and not kind.not_kept:
        return ""
    if name == "urdf":
        # The first document is the one that is rewritten. What `data` lacks of it was taken out of the graph.
        rewritten = [InMemory(each["text"]) for each in documents[:1] if _same_file(each["file"], old.path)]
        if extra := surplus(old, [InMemory(data), *rewritten]):
            return listed(extra, ", ")
        if any(_same_file(each["file"], old.path) for each in documents):
            return ""
    with contextlib.suppress(FramesError), warnings.catch_warnings():
        warnings.simplefilter("ignore", FramesWarning)
        graph, _ = loading.read([old], name, LoadOptions())
        if name in ("urdf", "npz"):
            unread = [finding.message for finding in graph.findings if finding.code in _PASSED_OVER]
            return f"what was not read ({unread[0]})" if unread else ""
        # A file that comes out the same when read and written holds nothing but its graph.
        assert kind.write is not None
        again = kind.write(view_of(graph))
        if again == (old.text if isinstance(again, str) else old.path.read_bytes()):
            return ""
    return kind.not_kept or "its comments, or whatever else a graph does not hold"


def _lost_from_table(old: str, new: str) -> str:
    (rows, columns, words), (new_rows, new_columns, new_words) = _extent(old), _extent(new)
    if missing := [f"{word!r:.40}" for word in words if word not in new_words]:
        return f"all of its columns and comments ({listed(missing, ', ')})"
    if columns == 1:
        return "the times of another table"
    if columns > new_columns:
        return f"all of its {columns} columns"
    return f"all of its {rows} rows" if rows > new_rows else ""


def _extent(table: str) -> tuple[int, int, dict[str, None]]:
    """The count of rows, the most numbers in one, and all else that is written in a table."""
    rows = columns = 0
    words: dict[str, None] = {}
    for line in table.split("\n"):
        cells = _CELL.findall(line)
        other = cells if line.lstrip().startswith("#") else [c for c in cells if not NUMBER.fullmatch(c)]
        words.update(dict.fromkeys(other))
        rows, columns = rows + (len(other) < len(cells)), max(columns, len(cells) - len(other))
    return rows, columns, words
