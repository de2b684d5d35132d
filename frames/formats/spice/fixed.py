"""The rotation of a fixed (TK) frame, from any of its three forms, with SPICE's own repairs."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from frames.formats.spice.text import Variable
from frames.kernels import rotations, vectors
from frames.kernels.vectors import BASIS, Mat
from frames.rotation import Rotation, matrix, quaternion
from frames.rotation.core import rotation_from

KEYWORDS = ("SPEC", "RELATIVE", "MATRIX", "ANGLES", "AXES", "UNITS", "Q")
_DEGREE = math.pi / 180
_UNITS = {
    "RADIANS": 1.0,
    "DEGREES": _DEGREE,
    "ARCMINUTES": _DEGREE / 60,
    "ARCSECONDS": _DEGREE / 3600,
    "HOURANGLE": _DEGREE * 15,
    "MINUTEANGLE": _DEGREE / 4,
    "SECONDANGLE": _DEGREE / 240,
}


class Unusable(Exception):
    """A frame cannot be evaluated. The rest of its kernel still loads."""

    def __init__(self, cause: str, variable: Variable | None = None, code: str = "frame-unusable") -> None:
        self.cause, self.variable, self.code = cause, variable, code


class Repair(NamedTuple):
    """How far the numbers in the file were from a rotation."""

    size: float
    words: str
    rounding: bool
    misprint: str = ""  # words on the one entry that explains it


class Offset(NamedTuple):
    """A TK frame in the frame that it is relative to."""

    relative: str
    matrix: Mat
    numbers: Variable
    repair: Repair | None = None
    # Whether angles without units are too large to be meant as radians.
    like_degrees: bool = False


def as_rotation(entries: Mat) -> Rotation:
    return rotation_from(np.array(entries).reshape(3, 3) + 0.0)


def from_angles(radians: Sequence[float], axes: Sequence[int]) -> Mat:
    """The product of passive rotations, in the order written. Axes count from 1 and may repeat."""
    q: rotations.Quat = (1.0, 0.0, 0.0, 0.0)
    for angle, axis in zip(radians, axes, strict=True):
        q = rotations.product(q, rotations.axis_angle_to_quaternion(BASIS[axis - 1], (-angle,)))
    return rotations.quaternion_to_matrix(rotations.normalised(q, False)[0])


def offset(find: Callable[[str], Variable | None]) -> Offset:
    """The frame whose ``TKFRAME_`` variables `find` gives by keyword."""

    def needed(keyword: str) -> Variable:
        if (variable := find(keyword)) is None:
            raise Unusable(f"its TKFRAME_..._{keyword} is missing")
        return variable

    if not any(map(find, KEYWORDS)):
        raise Unusable("no TKFRAME_ variables are given", code="frame-without-data")
    relative = word_of(needed("RELATIVE"))
    match word_of(needed("SPEC")):
        case "MATRIX":
            return _matrix(relative, needed("MATRIX"))
        case "QUATERNION":
            return _quaternion(relative, needed("Q"))
        case "ANGLES":
            return _angles(relative, needed("ANGLES"), needed("AXES"), find("UNITS"))
        case spec:
            raise Unusable(f"its SPEC is {spec!r}, not MATRIX, ANGLES or QUATERNION", needed("SPEC"))


def word_of(variable: Variable) -> str:
    if not (word := variable.word):
        raise Unusable(f"{variable.name} must be one string", variable)
    return word


def numbers_of(variable: Variable, count: int) -> tuple[float, ...]:
    values = variable.values
    numbers = tuple(value for value in values if isinstance(value, float))
    if len(numbers) != count or len(values) != count:
        raise Unusable(f"{variable.name} must hold {count} numbers, and holds {len(numbers)}", variable)
    if max(map(abs, numbers)) > 1e15:
        raise Unusable(f"{variable.name} holds a number too large to mean a rotation", variable)
    return numbers


def radians_in(units: Variable) -> float:
    if (size := _UNITS.get(word_of(units))) is None:
        raise Unusable(f"its UNITS are none of {', '.join(_UNITS)}", units)
    return size


def _angles(relative: str, given: Variable, axes: Variable, units: Variable | None) -> Offset:
    angles, order = numbers_of(given, 3), numbers_of(axes, 3)
    if not set(order) <= {1, 2, 3}:
        raise Unusable(f"{axes.name} must hold only 1, 2 and 3", axes)
    size = radians_in(units) if units else 1.0
    turned = from_angles([angle * size for angle in angles], [int(axis) for axis in order])
    return Offset(relative, turned, given, like_degrees=units is None and max(map(abs, angles)) > 6.3)


def _quaternion(relative: str, given: Variable) -> Offset:
    q = numbers_of(given, 4)
    if (length := math.hypot(*q)) < 1e-9:
        raise Unusable("its quaternion is zero", given)
    off = abs(length - 1)
    repair = Repair(
        off, f"a quaternion of length {length:.7g}, which was scaled to 1", off <= quaternion.TOLERANCE
    )
    return Offset(relative, rotations.quaternion_to_matrix(tuple(x / length for x in q)), given, repair)


def _matrix(relative: str, given: Variable) -> Offset:
    numbers = numbers_of(given, 9)
    x, y, z = numbers[:3], numbers[3:6], numbers[6:]
    normal = vectors.cross(x, y)
    volume = vectors.dot(normal, z)
    written = vectors.from_columns(x, y, z)
    off = rotations.inspected(written)[1][0]
    misprint = "" if off <= matrix.TOLERANCE else matrix.misprint_words(np.reshape(written, (3, 3)))
    if abs(volume) <= 1e-6 * math.hypot(*x) * math.hypot(*y) * math.hypot(*z) or abs(volume) < 1e-30:
        raise Unusable(f"its matrix is singular: the axes do not span three dimensions{misprint}", given)
    if volume < 0:
        raise Unusable(
            f"its matrix is a reflection (determinant {volume:.3g}): one axis points the wrong way, "
            f"which SPICE lets pass{misprint}",
            given,
        )
    # As SPICE does: keep the first column's direction, and the plane of the first two.
    first, third = vectors.unit(x), vectors.unit(normal)
    mended = vectors.from_columns(first, vectors.unit(vectors.cross(third, first)), third)
    change = max(abs(a - b) for a, b in zip(written, mended, strict=True))
    words = (
        f"a matrix that is {off:.2g} from orthonormal, which was rebuilt from its first two columns "
        f"with entries changed by up to {change:.2g}"
    )
    return Offset(relative, mended, given, Repair(off, words, off <= matrix.TOLERANCE, misprint))
