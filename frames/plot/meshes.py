"""Triangles for the basic shapes and for mesh files, few enough to draw."""

from __future__ import annotations

import functools
import itertools
from pathlib import Path

import numpy as np

from frames._checks import Array
from frames.geometry.meshes import Mesh, from_file, joined


def _grid(points: Array) -> Mesh:
    """The surface through points of shape (rows, columns, 3)."""
    index = np.arange(points.size // 3).reshape(points.shape[:2])
    quads = np.stack([index[:-1, :-1], index[:-1, 1:], index[1:, 1:], index[1:, :-1]], axis=-1).reshape(-1, 4)
    return Mesh(points.reshape(-1, 3), np.vstack([quads[:, :3], quads[:, [0, 2, 3]]]))


def primitive(kind: str, size: Array, steps: int) -> Mesh:
    """A basic shape of those whole extents. Flat sides are cut up too, since images sort triangles by depth."""
    line = np.linspace(-1, 1, steps + 1)
    if kind == "box":
        line = np.linspace(-1, 1, steps * steps // 3 + 2)
        side = np.stack(np.broadcast_arrays(line[:, None], line, 1.0), axis=-1)
        sides = itertools.product((1, -1), range(3))
        return joined(_grid(np.roll(sign * side, k, axis=-1) * size / 2) for sign, k in sides)
    if kind == "cylinder":
        radii, heights = np.pad(np.ones(steps + 1), 2), np.pad(line, 2, mode="edge")
        radii[[1, -2]] = 0.6
    else:
        arc = np.linspace(0, np.pi / 2, steps + 1)
        # The share of the half length that a rounded end takes.
        end = min(size[0] / size[2], 1.0) if kind == "capsule" and size[2] else 1.0
        shaft = (1 - end) * line[1:-1] if end < 1 else line[:0]
        top = 1 - end + end * np.sin(arc)
        radii = np.concatenate([np.cos(arc)[::-1], np.ones_like(shaft), np.cos(arc)])
        heights = np.concatenate([-top[::-1], shaft, top])
    around = np.linspace(0, 2 * np.pi, 4 * steps + 5)
    parts = radii[:, None] * np.cos(around), radii[:, None] * np.sin(around), heights[:, None]
    return _grid(np.stack(np.broadcast_arrays(*parts), axis=-1) * size / 2)


def simplified(mesh: Mesh, most: int) -> Mesh:
    """With at most `most` faces, by merging the vertices in each cell of an ever coarser grid."""
    cells = 2 * np.sqrt(most)
    low, sides = mesh.vertices.min(axis=0), np.ptp(mesh.vertices, axis=0)
    # Cells are narrower across a thin part, which would else collapse to a line.
    sides = np.maximum(np.sqrt(sides * sides.max()), 1e-300)
    while len(mesh.faces) > most:
        keys = ((mesh.vertices - low) / sides * cells).astype(np.int64) @ [1, 1 << 16, 1 << 32]
        _, cell, counts = np.unique(keys, return_inverse=True, return_counts=True)
        vertices = np.stack([np.bincount(cell, column) for column in mesh.vertices.T], axis=-1)
        faces = np.sort(cell[mesh.faces], axis=1)
        faces = faces[(faces[:, 0] < faces[:, 1]) & (faces[:, 1] < faces[:, 2])]
        faces = faces[np.lexsort(faces.T)]
        mesh = Mesh(vertices / counts[:, None], faces[np.diff(faces, axis=0, prepend=-1).any(axis=1)])
        cells *= 0.8
    return mesh


def read(path: Path, most: int) -> Mesh | None:
    """A file's triangles, simplified to `most`; None if it holds none that can be read."""
    status = path.stat()
    return _read(path, most, (status.st_mtime_ns, status.st_size))


@functools.lru_cache(maxsize=256)
def _read(path: Path, most: int, version: tuple[int, int]) -> Mesh | None:
    mesh = from_file(str(path))
    return mesh if mesh and len((mesh := simplified(mesh, most)).faces) else None
