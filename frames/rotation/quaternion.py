"""Quaternions in either order. Inside the package they are scalar first."""

from __future__ import annotations

import numpy as np

from frames._checks import Array, at, choice, first, floats, non_negative, rotation_numbers
from frames.compiler import batch
from frames.errors import InvalidRotationError
from frames.kernels import rotations

TOLERANCE = 1e-2


def scalar_last(order: str) -> bool:
    return choice(order, ("wxyz", "xyzw"), "the quaternion order") == "xyzw"


def from_order(q: Array, order: str) -> Array:
    """A new array with the last axis rearranged from `order` to wxyz."""
    return np.take(q, (3, 0, 1, 2) if scalar_last(order) else (0, 1, 2, 3), axis=-1)


def to_order(q: Array, order: str) -> Array:
    """A new array with the last axis rearranged from wxyz to `order`."""
    return np.take(q, (1, 2, 3, 0), axis=-1) if scalar_last(order) else q.copy()


def accept(value: object, order: str, tolerance: float = TOLERANCE, what: str = "the quaternion") -> Array:
    """A new array of unit quaternions, wxyz, with errors of length up to `tolerance` scaled away."""
    bound = max(non_negative(tolerance, "tolerance"), 1e-15)
    given = floats(value, what, (4,))
    q, errors = batch.apply_all(rotations.normalised, given, options=(scalar_last(order),))
    error = errors[..., 0]
    worst = error.max(initial=0.0)
    if not worst <= min(bound, 0.5):
        rotation_numbers(given, what, (4,))
        sizes = np.hypot.reduce(given, axis=-1)
        bad = ~(error <= bound) | (sizes < 1e-150)
        if bad.any():
            index = first(bad)
            raise InvalidRotationError(
                f"{what}{at(index)} has length {sizes[index]:.6g}, which is {abs(sizes[index] - 1):.3g} "
                f"from unit length; the tolerance is {tolerance:.3g}",
                problem="length",
                amount=float(abs(sizes[index] - 1)),
                index=index,
            )
    return q
