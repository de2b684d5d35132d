"""Finding the folder of a ROS package, with or without ROS."""

from __future__ import annotations

import collections
import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from frames.formats.xmltree import without_comments

# How many folders up from the file another package is looked for.
_LEVELS = 8
# What passes for a workspace may be a whole home folder.
_MOST_FOLDERS = 20_000
_IGNORED = ("CATKIN_IGNORE", "COLCON_IGNORE", "AMENT_IGNORE")
# The variables of the environment that list where packages are.
SEARCH_PATHS = _AMENT, _ROS, _CMAKE = "AMENT_PREFIX_PATH", "ROS_PACKAGE_PATH", "CMAKE_PREFIX_PATH"
_WORKSPACE = (".git", ".catkin_workspace", ".catkin_tools")
_NAME = re.compile(r"<name(?:\s[^>]*)?>\s*([^<\s]+)\s*</name\s*>")


def _name_of(folder: Path) -> str | None:
    """What the folder's manifest calls it; None if it is no package."""
    if not os.path.isfile(manifest := folder / "package.xml"):
        return folder.name if os.path.isfile(folder / "manifest.xml") else None
    try:
        data = manifest.read_bytes()
    except OSError:
        return None
    # Names are ASCII, so without the NULs this reads UTF-16 too.
    found = _NAME.search(without_comments(data.replace(b"\0", b"").decode("latin-1")))
    return found[1] if found else folder.name


def _crawl(root: Path, deep: bool) -> dict[str, list[Path]]:
    """The packages in a folder. As in ROS, none lies inside another, or in a hidden or ignored folder."""
    found: dict[str, list[Path]] = {}
    pending = collections.deque([root])
    seen: set[str] = set()
    while pending and len(seen) < _MOST_FOLDERS:
        if (real := os.path.realpath(folder := pending.popleft())) in seen:
            continue
        seen.add(real)
        if any(os.path.exists(folder / marker) for marker in _IGNORED):
            continue
        if name := _name_of(folder):
            found.setdefault(name, []).append(folder)
        elif deep or folder == root:
            try:
                with os.scandir(folder) as entries:
                    pending += sorted(Path(e.path) for e in entries if e.name[0] != "." and os.path.isdir(e))
            except OSError:
                continue
    return found


def _listed_in(variable: str) -> list[Path]:
    return [Path(root).absolute() for root in os.environ.get(variable, "").split(os.pathsep) if root]


def _above(file: Path) -> list[Path]:
    """The folders around a file, nearest first; then, if it is a link, those around what it points to."""
    folder = file.parent.resolve()
    return list(dict.fromkeys([folder, *folder.parents, *file.resolve().parents]))


class Packages:
    """The packages as one file sees them. `given` are the folders that the user named."""

    def __init__(self, file: Path, given: Mapping[str, Any]) -> None:
        self._file, self._given, self._above = file, given, _above(file)
        self._crawled: dict[tuple[Path, bool], dict[str, list[Path]]] = {}
        self._found: dict[str, list[Path]] = {}

    def find(self, name: str) -> Path | None:
        if name in self._given:
            return Path(self._given[name]).absolute()
        if name not in self._found:
            found = next(filter(None, self._candidates(name)), [])
            self._found[name] = sorted(found, key=lambda folder: folder.name != name)
        return next(iter(self._found[name]), None)

    def doubts(self, included: Path) -> Iterator[tuple[str, str]]:
        """The package that a file was read from, and why it may be the wrong one, if it may."""
        for name, folders in self._found.items():
            if not folders or folders[0] in self._above or not included.is_relative_to(folders[0]):
                continue
            taken, file = f"the package {name!r} is taken from {folders[0]}", self._above[0] / self._file.name
            if len(folders) > 1:
                yield name, f"{taken}, but {folders[1]} has that name too"
            elif not any(map(_name_of, self._above)) and any(
                os.path.isfile(folders[0] / file.relative_to(folder)) for folder in file.parents
            ):
                yield (
                    name,
                    f"{taken}, which has its own {file.name}, and so may be another copy of this robot",
                )

    def _in(self, root: Path, name: str, deep: bool) -> list[Path]:
        if (root, deep) not in self._crawled:
            self._crawled[root, deep] = _crawl(root, deep)
        return self._crawled[root, deep].get(name, [])

    def _candidates(self, name: str) -> Iterator[list[Path]]:
        """The folders that each place offers, the best place first."""
        names = {folder: _name_of(folder) for folder in self._above}
        yield [folder for folder in self._above if names[folder] == name][:1]
        near = self._above[:_LEVELS]
        beside = next((folder.parent for folder in near if names[folder]), None)
        if beside is None:
            yield [folder for folder in near if folder.name == name and _may_be(folder, name)][:1]
        for folder in near:
            if folder.name == "src" or any(os.path.exists(folder / marker) for marker in _WORKSPACE):
                yield self._in(folder, name, deep=True)
            elif folder == beside:
                yield self._in(folder, name, deep=False)
        installed = []
        for prefix in _listed_in(_AMENT):
            installed.append(folder := prefix / "share" / name)
            index = prefix / "share/ament_index/resource_index/packages" / name
            yield [folder] if _name_of(folder) == name or os.path.isfile(index) else []
        for root in _listed_in(_ROS):
            installed.append(root / name)
            yield self._in(root, name, deep=True)
        for prefix in _listed_in(_CMAKE):
            yield [prefix / "share" / name] if _name_of(prefix / "share" / name) == name else []
        for folder in near:
            yield self._in(folder, name, deep=False)
        # Descriptions are often passed around without their manifests.
        yield [folder for folder in [*(up / name for up in near), *installed] if _may_be(folder, name)][:1]


def _may_be(folder: Path, name: str) -> bool:
    """Whether a folder of this name is neither another package nor a Python module."""
    if stated := _name_of(folder):
        return stated == name
    return os.path.isdir(folder) and not os.path.isfile(folder / "__init__.py")
