"""Where on this computer a URI leads. Nothing is downloaded."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

from frames.formats.packages import Packages

CONFIG, USUAL_FILE = "model.config", "model.sdf"
MODEL_PATHS = ("GZ_SIM_RESOURCE_PATH", "IGN_GAZEBO_RESOURCE_PATH", "GAZEBO_MODEL_PATH", "SDF_PATH")
_FUEL_PATHS = ("GZ_FUEL_CACHE_PATH", "IGN_FUEL_CACHE_PATH")
# Two names of one server.
_FUEL_HOSTS = ("fuel.gazebosim.org", "fuel.ignitionrobotics.org")
_FUEL = re.compile(
    r"https?://(?P<host>[^/]+)/(?:[\d.]+/)?(?P<owner>[^/]+)/models/(?P<name>[^/]+)"
    r"(?:/(?P<version>\d+|tip))?(?:/files/(?P<file>.+)|/)?",
    re.IGNORECASE,
)
# How many folders up from the file a model is looked for.
_LEVELS = 4
# A file in a folder of such a name is part of the project around that folder.
_PARTS_OF_PROJECTS = ("sdf", "world", "worlds")


def is_model_folder(folder: Path) -> bool:
    return any(os.path.isfile(folder / name) for name in (CONFIG, USUAL_FILE))


def _listed(variables: tuple[str, ...], *at_home: str) -> list[Path]:
    roots = [root for name in variables for root in os.environ.get(name, "").split(os.pathsep) if root]
    return [Path(os.path.expanduser(root)) for root in (*roots, *(f"~/{folder}" for folder in at_home))]


class Finder:
    """`given` are the folders that the user named, of models or of packages."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        self._given = given
        self._found: dict[tuple[str, Path | None], Path | None] = {}
        self._packages: Packages | None = None

    def find(self, uri: str, file: Path | None) -> Path | None:
        """The file or the model's folder that a URI in `file` means. Text from no file has no neighbours."""
        if (uri, file) not in self._found:
            places = self._places(uri, file)
            self._found[uri, file] = next(
                (p for p in places if os.path.isfile(p) or is_model_folder(p)), None
            )
        return self._found[uri, file]

    def _places(self, uri: str, file: Path | None) -> Iterator[Path]:
        scheme, _, path = uri.rpartition("://")
        if fuel := _FUEL.fullmatch(uri):
            yield from (folder / unquote(fuel["file"] or "") for folder in self._fuel(fuel))
        if scheme in ("", "file") and (file or os.path.isabs(path)):
            yield file.parent / path if file else Path(path)
        name, _, rest = path.partition("/")
        if scheme in ("", "file", "model", "package") and name not in ("", ".", ".."):
            yield from (
                folder / rest.lstrip("/") for folder in self._folders(name, file, scheme == "package")
            )

    def _folders(self, name: str, file: Path | None, package: bool) -> Iterator[Path]:
        """Those that may be the model or the package of this name, the best first."""
        if name in self._given:
            yield Path(self._given[name])
            return
        if package:
            yield from self._package(name, file)
        yield from (Path(folder) / name for folder in self._given.values())
        yield from (root / name for root in _listed(MODEL_PATHS))
        above = list(Path(os.path.abspath(file)).parents)[:_LEVELS] if file else []
        for folder in above:
            yield from (folder / name, folder / "models" / name)
        yield from (root / name for root in _listed((), ".gazebo/models"))
        if above[1:] and above[0].name in _PARTS_OF_PROJECTS:
            for between in ("*", "*/*"):
                found = glob.glob(f"{between}/{glob.escape(name)}/{CONFIG}", root_dir=above[1])
                if len(found) == 1:
                    yield (above[1] / found[0]).parent
        yield from self._package(name, file)

    def _package(self, name: str, file: Path | None) -> Iterator[Path]:
        # A search may cover a whole workspace, so it is made from the first file alone.
        self._packages = self._packages or Packages(file or Path(os.devnull, "text"), {})
        if folder := self._packages.find(name):
            yield folder

    def _fuel(self, url: re.Match[str]) -> Iterator[Path]:
        """The cache keeps a folder for each version of a model, under names in either case."""
        owner, name, version = unquote(url["owner"]), unquote(url["name"]), url["version"] or ""
        if name in self._given:
            yield Path(self._given[name])
            return
        for root in _listed(_FUEL_PATHS, ".gz/fuel", ".ignition/fuel"):
            for host in (url["host"], *(_FUEL_HOSTS if url["host"] in _FUEL_HOSTS else ())):
                for tail in (f"{owner}/models/{name}".lower(), f"{owner}/models/{name}"):
                    for folder in (root / host / tail, root / host / quote(tail)):
                        held = sorted(filter(str.isdecimal, glob.glob("*", root_dir=folder)), key=int)
                        yield from (folder / v for v in ([version] if version.isdecimal() else held[-1:]))
