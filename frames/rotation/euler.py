"""The twelve Euler sequences, and their spellings."""

from __future__ import annotations

import itertools

import numpy as np

from frames._checks import Array, flag, rotation_numbers
from frames.errors import InvalidInputError
from frames.kernels.rotations import Axes

SEQUENCES: dict[str, Axes] = {
    "XYZ"[i] + "XYZ"[j] + "XYZ"[k]: (i, j, k)
    for i, j, k in itertools.product(range(3), repeat=3)
    if i != j != k
}
_LETTERS = str.maketrans("123xyz", "XYZXYZ", "-")


def canonical(sequence: str) -> str:
    """``"zyx"``, ``"321"`` and ``"3-2-1"`` as ``"ZYX"``."""
    letters = sequence.translate(_LETTERS) if isinstance(sequence, str) else ""
    if letters not in SEQUENCES:
        raise InvalidInputError(
            f"{sequence!r} is no Euler sequence: give three axes as text, no two neighbours the same, "
            "such as 'ZYX', 'zxz' or '3-2-1'"
        )
    return letters


def convention(sequence: str, intrinsic: bool) -> tuple[Axes, bool]:
    """The options that the Euler formulas take."""
    return SEQUENCES[canonical(sequence)], flag(intrinsic, "intrinsic")


def axis_index(axis: str) -> int:
    """0, 1 or 2 for x, y or z."""
    letter = axis.translate(_LETTERS) if isinstance(axis, str) and len(axis) == 1 else ""
    if letter not in ("X", "Y", "Z"):
        raise InvalidInputError(f"the axis must be 'x', 'y' or 'z', not {axis!r}")
    return "XYZ".index(letter)


def to_radians(angles: object, degrees: bool, what: str, tail: tuple[int, ...] = ()) -> Array:
    array = rotation_numbers(angles, what, tail)
    return np.asarray(np.radians(array)) if flag(degrees, "degrees") else array


def from_radians(angles: Array, degrees: bool) -> Array:
    return np.degrees(angles) if flag(degrees, "degrees") else angles
