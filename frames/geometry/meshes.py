"""Triangle meshes, and reading one from a file in metres."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from frames._checks import Array
from frames._extras import require


class Mesh(NamedTuple):
    vertices: Array  # (V, 3)
    faces: Any  # (F, 3), indices of vertices

    def moved(self, pose: Array) -> Mesh:
        return self._replace(vertices=moved(pose, self.vertices))


def moved(pose: Array, points: Array) -> Array:
    """Points of shape (..., 3) under a 4x4 matrix."""
    return np.asarray(points @ pose[:3, :3].T + pose[:3, 3])


def joined(meshes: Iterable[Mesh]) -> Mesh:
    vertices, faces = zip(*meshes, strict=True)
    starts = np.cumsum([0, *map(len, vertices[:-1])])
    return Mesh(np.vstack(vertices), np.vstack([f + start for f, start in zip(faces, starts, strict=True)]))


def from_file(path: str) -> Mesh | None:
    """All its parts as one; None if it holds no triangles that can be read."""
    trimesh = require("trimesh", "mesh", "reading a mesh")
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            scene = trimesh.load(path, force="scene", process=False, skip_materials=True)
            nodes = (
                (pose, scene.geometry[key]) for pose, key in map(scene.graph.get, scene.graph.nodes_geometry)
            )
            mesh = joined(
                Mesh(moved(pose, np.asarray(part.vertices)) * _metres(part), np.asarray(part.faces))
                for pose, part in nodes
                if isinstance(part, trimesh.Trimesh) and len(part.faces)
            )
            used, faces = np.unique(mesh.faces, return_inverse=True)
            mesh = Mesh(mesh.vertices[used], faces.reshape(-1, 3))
    except Exception:  # each of its readers has errors of its own, and a mesh changes no pose
        return None
    return mesh if (abs(mesh.vertices) < 1e12).all() else None


def _metres(part: Any) -> float:
    """COLLADA states its unit, which trimesh reports as ``"0.001 * meters"`` and does not apply."""
    factor, times, _ = (part.units or "").partition("*")
    return float(factor) if times else 1.0
