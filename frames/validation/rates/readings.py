"""The ways in which the numbers of an angular velocity get misread."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from frames import rates
from frames._checks import Array
from frames.rotation import Rotation
from frames.rotation.euler import SEQUENCES
from frames.rotation.rates import in_body
from frames.validation.convention_errors.catalogue import AXIS_CHANGES, AXIS_NAMES, Mistake, columns

# What the numbers may be. The first two are angular velocities: in the claimed axes, and in the other frame's.
QUANTITIES = ("claimed", "other", *SEQUENCES)


class Reading(NamedTuple):
    """One way to take the numbers."""

    quantity: str  # "claimed", "other" or an Euler sequence
    matrix: Array  # scale times P
    mistakes: tuple[Mistake, ...]

    @property
    def rank(self) -> float:
        return sum(mistake.rank for mistake in self.mistakes)

    @property
    def codes(self) -> frozenset[str]:
        return frozenset(mistake.code for mistake in self.mistakes)


_UNITS = (
    (1.0, ()),
    (np.pi / 180, (Mistake("angle-unit", 1, "they are in degrees a second", "multiply them by π/180"),)),
    (
        180 / np.pi,
        (Mistake("angle-unit", 2, "they were converted to radians twice", "multiply them by 180/π"),),
    ),
)
_NEGATED = Mistake(
    "rate-sign", 2, "they are negated, as for the reference relative to the body", "negate them"
)


def _rearrangements() -> Iterator[tuple[Array, tuple[Mistake, ...]]]:
    yield np.eye(3), ()
    for k, change in enumerate(AXIS_CHANGES[1:], 1):
        name = AXIS_NAMES.get(k, "a left-handed set" if k >= 24 else "")
        mistake = Mistake(
            "axis-convention",
            4 if k in AXIS_NAMES else 5 + (k >= 24),
            f"their x, y, z lie along the expected {columns(change)}{f' ({name})' if name else ''}",
            f"use {columns(change.T)} of the measurements as x, y, z",
        )
        yield change, (_NEGATED if change.trace() == -3 else mistake,)


def _euler_orders(sequence: str) -> Iterator[tuple[Array, tuple[Mistake, ...]]]:
    """The orders in which the rates of intrinsic `sequence` angles get written."""
    orders = {
        (0, 1, 2): f"intrinsic {sequence} Euler angles",
        (2, 1, 0): f"extrinsic {sequence[::-1]} Euler angles",
    }
    if sequence == "ZYX":
        orders = {(2, 1, 0): "roll, pitch and yaw", (0, 1, 2): "yaw, pitch and roll"}
    elif len(set(sequence)) == 3:
        by_axis: Any = SEQUENCES[sequence]
        orders.setdefault(by_axis, f"intrinsic {sequence} Euler angles, listed as x, y, z")
    for order, name in orders.items():
        what = f"they are the rates of {name}, not an angular velocity"
        fix = "convert them with frames.rates.Euler(...).angular_velocity"
        yield np.eye(3)[list(order)], (Mistake("euler-rates", 3.5 if sequence == "ZYX" else 7, what, fix),)


@functools.cache
def all_readings(body: bool) -> tuple[Reading, ...]:
    """The first is the claim itself."""
    found, claimed = ("reference", "body") if body else ("body", "reference")
    frame = Mistake(
        "rate-frame", 3, f"they are in {found} axes, not {claimed} axes", f"rotate them into {claimed} axes"
    )
    options = [("claimed", matrix, mistakes) for matrix, mistakes in _rearrangements()]
    options += [("other", matrix, (frame, *mistakes)) for matrix, mistakes in _rearrangements()]
    options += [
        (sequence, matrix, mistakes) for sequence in SEQUENCES for matrix, mistakes in _euler_orders(sequence)
    ]
    return tuple(
        Reading(quantity, scale * matrix, (*unit, *mistakes))
        for (scale, unit), (quantity, matrix, mistakes) in itertools.product(_UNITS, options)
    )


def conversion(quantity: str, attitude: Rotation, axes: str) -> Array:
    """B, shape (N, 3, 3)."""
    if quantity == "claimed":
        return np.broadcast_to(np.eye(3), (len(attitude), 3, 3))
    if quantity == "other":
        return attitude.as_dcm() if in_body(axes) else attitude.as_matrix()
    angles = attitude.as_euler(quantity, intrinsic=True)
    return rates.Euler(quantity, intrinsic=True).angular_velocity_matrix(angles, axes=axes)
