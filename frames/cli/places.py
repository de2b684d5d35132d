"""The file and the line in a finding's location."""

from __future__ import annotations

import os
from pathlib import Path


def split(location: str) -> tuple[str, int | None]:
    """``file:line``, or the file alone, whose name may itself end like a line."""
    file, _, line = location.rpartition(":")
    if file and line.isdecimal() and not os.path.exists(location):
        return file, int(line)
    return location, None


def physical(file: str | Path) -> Path:
    """The absolute path, without ``..`` or links among its folders. The file itself may be a link."""
    path = Path(file).absolute()
    return Path(os.path.normpath(Path(os.path.realpath(path.parent), path.name)))


def relative(file: str | Path, folder: str | Path = ".") -> str:
    """The way from a folder to a file, with forward slashes."""
    try:
        return Path(os.path.relpath(physical(file), os.path.realpath(folder))).as_posix()
    except ValueError:  # on another drive
        return physical(file).as_posix()
