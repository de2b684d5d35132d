"""A quaternion's four numbers in another order, or with other signs.

Each of these is exactly a change of axes on both sides, with or without a transposition. So no pair of
rotations can tell the two causes apart, and whoever names the one must name the other.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from frames._checks import Array
from frames.validation.convention_errors.catalogue import RARE, READ_AS_WXYZ, READ_AS_XYZW, Mistake

_CONJUGATE = np.diag([1.0, -1.0, -1.0, -1.0])
# A quaternion and its negative are one rotation, so these and the conjugate are all the changes of sign.
_SIGNS = ("x", "y", "z", "xy", "xz", "yz")


class Misreading(NamedTuple):
    """`mistakes`, in the order they were made, turn a quaternion q (wxyz) into ``matrix @ q``."""

    mistakes: tuple[Mistake, ...]
    matrix: Array


def _conjugated(when: str) -> Mistake:
    what = f"the quaternion {when} conjugated: passive for active, or JPL for Hamilton"
    return Mistake("transposed", 2.0, what, "conjugate the quaternion")


def _negated(letters: str) -> Misreading:
    names = " and ".join(letters)
    mistake = Mistake(
        "quaternion-sign",
        RARE,
        f"the quaternion has the wrong sign in {names}",
        f"negate the quaternion's {names}",
    )
    return Misreading((mistake,), np.diag([-1.0 if letter in letters else 1.0 for letter in "wxyz"]))


def _reordered(order: str) -> Array:
    return np.eye(4).take(["wxyz".index(letter) for letter in order], axis=0)


def _misreadings() -> Iterator[Misreading]:
    usual = {"xyzw": READ_AS_WXYZ, "zwxy": READ_AS_XYZW}
    for order, mistake in usual.items():
        yield Misreading((_conjugated("is"), mistake), _reordered(order) @ _CONJUGATE)
        yield Misreading((mistake, _conjugated("as read was then")), _CONJUGATE @ _reordered(order))
    signs = [_negated(letters) for letters in _SIGNS]
    yield from signs
    for (order, mistake), sign in itertools.product(usual.items(), signs):
        yield Misreading((*sign.mistakes, mistake), _reordered(order) @ sign.matrix)
    for order in map("".join, itertools.permutations("wxyz")):
        # To exchange x and z is to exchange roll and yaw, under which name the catalogue has it.
        if order not in ("wxyz", "wzyx", *usual):
            mistake = Mistake(
                "quaternion-order",
                RARE,
                f"the quaternion's {', '.join(order)} were read as its w, x, y, z",
                f"take what is now read as w, x, y, z for {', '.join(order)}",
            )
            yield Misreading((mistake,), _reordered(order))
            yield Misreading((_conjugated("is"), mistake), _reordered(order) @ _CONJUGATE)


@functools.cache
def misreadings() -> list[Misreading]:
    """Those that are not single rows of the catalogue, simplest first."""
    return sorted(_misreadings(), key=lambda one: sum(mistake.rank for mistake in one.mistakes))
