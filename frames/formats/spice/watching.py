"""Noticing that a binary kernel has changed, at less cost than a query."""

from __future__ import annotations

import ctypes
import os
import select
import sys
import time
from collections.abc import Sequence
from typing import NamedTuple

from frames.edges.base import pickled_as
from frames.errors import FileFormatError

# How many files are looked at in one call, in turn, so that a large set stays quick.
_WATCHED = 32
# Seconds between looks while Linux reports no change. It misses those made on another machine, or to a folder.
_TRUSTED = 0.01
# For inotify: written to, given another date or link count, deleted, moved.
_EVENTS = 0x2 | 0x4 | 0x400 | 0x800


@pickled_as("spice file")
class File(NamedTuple):
    """A binary kernel as it was when it was loaded."""

    path: str
    size: int
    modified: int

    @classmethod
    def at(cls, path: str) -> File:
        try:
            status = os.stat(path)
        except OSError:
            return cls(path, -1, 0)
        return cls(path, status.st_size, status.st_mtime_ns)

    def require_unchanged(self) -> None:
        if (now := File.at(self.path)) != self:
            what = "is gone" if now.size < 0 else "has changed"
            raise FileFormatError(f"it {what} since the graph was loaded; load the kernels again", self.path)


class Watch:
    """Some files, as they are to stay."""

    def __init__(self, files: Sequence[File] = ()) -> None:
        self._files, self._turn, self._due = files, 0, 0.0
        self._notices, self._poll = -1, None
        if files and sys.platform == "linux":
            system = ctypes.CDLL(None)
            self._notices = system.inotify_init1(os.O_CLOEXEC)
            paths = (os.fsencode(file.path) for file in files)
            if self._notices >= 0 and all(
                system.inotify_add_watch(self._notices, p, _EVENTS) >= 0 for p in paths
            ):
                self._poll = select.poll()
                self._poll.register(self._notices, select.POLLIN)

    def require_unchanged(self) -> None:
        """Look at the next few files."""
        for file in self._files[self._turn : self._turn + _WATCHED]:
            file.require_unchanged()
        self._turn = self._turn + _WATCHED if self._turn + _WATCHED < len(self._files) else 0
        self._due = time.monotonic() + _TRUSTED

    def glance(self) -> None:
        """`require_unchanged`, unless it was done just now and the system has seen no change."""
        if self._poll is None or self._poll.poll(0) or time.monotonic() > self._due:
            self.require_unchanged()

    def close(self) -> None:
        notices, self._notices, self._poll = self._notices, -1, None
        if notices >= 0:
            os.close(notices)
