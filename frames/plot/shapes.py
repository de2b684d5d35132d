"""The links' shapes as triangles, within limits that keep a picture quick, and notes on what is left out."""

from __future__ import annotations

import contextlib
import importlib.util
import statistics
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from frames._checks import Array, listed
from frames.geometry.bodies import Solid
from frames.geometry.meshes import Mesh, joined
from frames.graph import FrameGraph
from frames.graph.graph import view_of
from frames.plot import meshes
from frames.plot.words import shortened
from frames.rotation import Rotation
from frames.tree.transaction import Transaction

_MOST_SOLIDS, _FEWEST_FACES = 2000, 60
# Bytes that are read, of one file and of all. Text takes several times as long, and counts so.
_MOST_OF_ONE, _MOST_OF_ALL, _TEXT = 60e6, 300e6, 4
# A shape this many times the size of the rest, such as a floor, would leave the robot a speck.
_OUTSIZE = 20


class Shapes:
    """Each link's visual shapes, or its collision shapes if a visual one cannot be had; in its own frame.

    The meshes share about `faces` triangles.
    """

    def __init__(self, graph: FrameGraph, names: Iterable[str], faces: int, extent: float) -> None:
        bodies = view_of(graph).bodies
        solids = {name: bodies[name].solids for name in names if name in bodies and bodies[name].solids}
        count = sum(sum(solid.visual for solid in own) or len(own) for own in solids.values())
        self._faces = max(faces // max(count, 1), _FEWEST_FACES)
        self._steps = int(np.clip(np.sqrt(self._faces / 20), 1, 7))
        self._bytes, self._room = _MOST_OF_ALL, _MOST_SOLIDS
        self._files: dict[str, Mesh | None] = {}
        self._left_out: dict[str, dict[str, None]] = {}
        parts = {name: self._link(name, own) for name, own in solids.items()}
        sizes = [_size(mesh) for own in parts.values() for mesh in own]
        largest = _OUTSIZE * max(extent, statistics.median_high(sorted(sizes)[:-1] or sizes or [0.0]))
        self.of: dict[str, Mesh] = {}
        for name, own in parts.items():
            if len(kept := [mesh for mesh in own if _size(mesh) <= largest]) < len(own):
                self._omit(
                    f"Links with a shape over {_OUTSIZE} times the size of the rest, which is not drawn", name
                )
            if kept:
                self.of[name] = joined(kept)

    @property
    def notes(self) -> list[str]:
        return [
            f"{why} ({len(names)}): {listed([shortened(name, 40) for name in names], ', ')}."
            for why, names in self._left_out.items()
        ]

    def _omit(self, why: str, name: str) -> None:
        self._left_out.setdefault(why, {})[name] = None

    def _link(self, name: str, solids: tuple[Solid, ...]) -> list[Mesh]:
        found = [self._solid(name, solid) for solid in solids if solid.visual]
        if not found or not all(found):
            found += [self._solid(name, solid) for solid in solids if not solid.visual]
        return [mesh for mesh in found if mesh]

    def _solid(self, name: str, solid: Solid) -> Mesh | None:
        if not self._room:
            self._omit("Too many shapes to draw those of", name)
            return None
        size: Array = np.array(solid.size, float)
        if solid.kind != "mesh":
            mesh = meshes.primitive(solid.kind, size, self._steps)
        else:
            if solid.file not in self._files:
                self._files[solid.file] = self._file(solid.file)
            if not (whole := self._files[solid.file]):
                return None
            mesh = whole._replace(vertices=whole.vertices * size)
        self._room -= 1
        return mesh._replace(vertices=Rotation.from_rpy(solid.rpy).apply(mesh.vertices) + solid.xyz)

    def _file(self, file: str) -> Mesh | None:
        path, why = Path(file), "Meshes not found"
        try:
            if "://" not in file and path.is_file():
                cost = _cost(path)
                if lacking := [name for name in _readers(path) if not importlib.util.find_spec(name)]:
                    why = f"Meshes that need {lacking[0]}, of the extra 'mesh'"
                elif cost > min(_MOST_OF_ONE, self._bytes):
                    why = "Meshes too large to read"
                else:
                    self._bytes, why = self._bytes - cost, "Meshes that cannot be read"
                    if mesh := meshes.read(path, self._faces):
                        return mesh
        except OSError:
            why = "Meshes that cannot be read"
        self._omit(why, path.name or file)
        return None


def _readers(path: Path) -> list[str]:
    return ["trimesh", "collada"] if path.suffix.lower() == ".dae" else ["trimesh"]


def _cost(path: Path) -> int:
    with path.open("rb") as file:
        return path.stat().st_size * (1 if b"\0" in file.read(4096) else _TEXT)


def without_huge_meshes(graph: FrameGraph) -> FrameGraph:
    """The graph, or a copy in which they count as not found. Some checks would read them whole."""

    def lighter(solid: Solid) -> Solid:
        with contextlib.suppress(OSError):
            if (path := Path(solid.file)).is_file() and _cost(path) > _MOST_OF_ONE:
                return solid._replace(file=f"file://{solid.file}")
        return solid

    copy = None
    for name, body in view_of(graph).bodies.items():
        if (solids := tuple(lighter(solid) if solid.file else solid for solid in body.solids)) != body.solids:
            copy = graph.copy() if copy is None else copy
            Transaction(view_of(copy)).attach(name, body._replace(solids=solids))
    return graph if copy is None else copy


def _size(mesh: Mesh) -> float:
    return float(np.ptp(mesh.vertices, axis=0).max())
