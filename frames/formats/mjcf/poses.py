"""The spellings of a pose, as 4×4 matrices."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from frames.formats.mjcf.attributes import Array, Attributes
from frames.geometry.transform import Transform
from frames.rotation import Rotation

ZERO = (0.0, 0.0, 0.0)
IDENTITY = np.eye(4)
IDENTITY.flags.writeable = False


def pose_of(turn: ArrayLike = IDENTITY[:3, :3], shift: ArrayLike = ZERO) -> Array:
    pose = np.eye(4)
    pose[:3, :3], pose[:3, 3] = turn, shift
    return pose


def inverse(pose: Array) -> Array:
    return pose_of(pose[:3, :3].T, -pose[:3, :3].T @ pose[:3, 3])


def as_rotation(pose: Array) -> Rotation | None:
    """None for no turn at all."""
    return None if (pose[:3, :3] == IDENTITY[:3, :3]).all() else Rotation.from_matrix(pose[:3, :3])


def as_transform(target: str, source: str, pose: Array) -> Transform:
    return Transform(target, source, as_rotation(pose), pose[:3, 3] + 0.0)


def about(axis: Array, angle: float) -> Array:
    """The matrix of a turn about a unit axis."""
    return Rotation.from_rotvec(axis * angle).as_matrix() if angle else np.eye(3)


def from_quaternion(given: Attributes, key: str, wxyz: Array) -> Array:
    return Rotation.from_quaternion(given.unit(key, wxyz), order="wxyz").as_matrix()


def _z_onto(direction: Array) -> Array:
    """The shortest turn. Straight down, or within 1e-7 of z's line, MuJoCo turns about x."""
    x, y, z = direction
    if (sine := math.hypot(x, y)) < 1e-7:
        return np.diag([1.0, -1.0, -1.0]) if z < 0 else np.eye(3)
    return about(np.array([-y, x, 0.0]) / sine, math.atan2(sine, z))


def between(given: Attributes) -> tuple[Array, float]:
    """The pose that ``fromto`` gives, and its length."""
    start, end = given.numbers("fromto", ZERO * 2).reshape(2, 3)
    if given.numbers("pos", ZERO).any():
        raise given.error("has both pos and fromto")
    return pose_of(_z_onto(given.unit("fromto", start - end)), (start + end) / 2), math.dist(start, end)


class Angles(NamedTuple):
    """How a model writes angles: the radians in its unit, and its ``eulerseq``."""

    unit: float
    sequence: str

    def euler(self, angles: Array) -> Array:
        """Lower case turns about the moving axes, upper case about the fixed ones, and they may be mixed."""
        turn = np.eye(3)
        for letter, angle in zip(self.sequence, angles * self.unit, strict=True):
            step = about(IDENTITY["xyz".index(letter.lower()), :3], angle)
            turn = turn @ step if letter.islower() else step @ turn
        return turn

    def orientation(self, given: Attributes) -> Array:
        if "quat" in given:
            return from_quaternion(given, "quat", given.numbers("quat", (1, *ZERO)))
        if "euler" in given:
            return self.euler(given.numbers("euler", ZERO))
        if "axisangle" in given:
            numbers = given.numbers("axisangle", (*ZERO, 0))
            return about(given.unit("axisangle", numbers[:3]), numbers[3] * self.unit)
        if "zaxis" in given:
            return _z_onto(given.unit("zaxis", given.numbers("zaxis", ZERO)))
        if "xyaxes" in given:
            x, y = given.numbers("xyaxes", ZERO * 2).reshape(2, 3)
            x = given.unit("xyaxes", x)
            y = given.unit("xyaxes", y - x * (x @ y))
            return np.column_stack([x, y, np.cross(x, y)])
        return np.eye(3)

    def pose(self, given: Attributes) -> Array:
        if "fromto" in given and given.element.tag in ("site", "geom"):
            return between(given)[0]
        return pose_of(self.orientation(given), given.numbers("pos", ZERO))
