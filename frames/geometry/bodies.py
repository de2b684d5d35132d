"""What a description says of the body at a frame, beside its kinematics. Checks use it as evidence."""

from __future__ import annotations

import functools
import importlib.util
from typing import Any, NamedTuple

import numpy as np

from frames._checks import Array
from frames.rotation import Rotation

Triple = tuple[float, ...]


class Solid(NamedTuple):
    """A visual or a collision shape, in its frame."""

    kind: str  # "box", "cylinder", "sphere" or "mesh"; a cylinder lies along its own z
    size: Triple  # its extents in metres; for a mesh, its scale
    xyz: Triple
    rpy: Triple
    visual: bool
    file: str = ""  # of a mesh: its path if it was found, else as it was written

    def box(self) -> Box | None:
        """The box around it; None for a mesh that cannot be read."""
        bounds = _bounds(self.file) if self.kind == "mesh" else np.array([[-0.5] * 3, [0.5] * 3])
        if bounds is None:
            return None
        axes, (low, high) = Rotation.from_rpy(self.rpy).as_matrix(), bounds * self.size
        return Box(self.kind, axes, self.xyz + axes @ (low + high) / 2, abs(high - low))


class Box(NamedTuple):
    kind: str
    axes: Array  # as columns
    centre: Array
    extents: Array

    def moved(self, axes: Array, origin: Array) -> Box:
        return self._replace(axes=axes @ self.axes, centre=origin + axes @ self.centre)

    def distance(self, point: Array) -> float:
        return float(np.linalg.norm(np.maximum(abs((point - self.centre) @ self.axes) - self.extents / 2, 0)))


class Body(NamedTuple):
    solids: tuple[Solid, ...] = ()
    centre_of_mass: Triple | None = None
    sensors: tuple[str, ...] = ()  # their kinds, as "camera", "depth", "imu" or "ray"

    def plain(self) -> tuple[Any, ...]:
        """As nested tuples, which a pickle can hold for good."""
        return tuple(map(tuple, self.solids)), *self[1:]


def body_from(plain: tuple[Any, ...]) -> Body:
    """The inverse of `Body.plain`."""
    return Body(tuple(Solid(*solid) for solid in plain[0]), *plain[1:])


@functools.lru_cache(maxsize=256)
def _bounds(file: str) -> Any:
    if "://" in file or not importlib.util.find_spec("trimesh"):
        return None
    try:
        return importlib.import_module("trimesh").load(file, force="scene").bounds
    except Exception:  # each of its readers has errors of its own, and a mesh is only evidence
        return None
