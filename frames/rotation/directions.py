"""Rotations that carry given directions onto others."""

from __future__ import annotations

import numpy as np

from frames._checks import Array, at, broadcast, direction, first
from frames.errors import InvalidRotationError


def perpendicular(axis: Array) -> Array:
    """A unit vector at right angles to a unit `axis`: the first basis vector furthest from it, squared up."""
    return _squared_up(np.eye(3)[np.argmin(abs(axis), axis=-1)], axis)


def _squared_up(v: Array, axis: Array) -> Array:
    return direction(v - np.sum(v * axis, axis=-1, keepdims=True) * axis, "the vector")


def shortest_arc(start: object, end: object) -> tuple[Array, Array]:
    """Axis and angle of the smallest rotation that turns the direction `start` into `end`."""
    a = direction(start, "the first vector", InvalidRotationError)
    b = direction(end, "the second vector", InvalidRotationError)
    broadcast("the vectors", a.shape[:-1], b.shape[:-1])
    cosine = np.sum(a * b, axis=-1, keepdims=True)
    # Taking away the part of b along a keeps the product accurate when they are nearly in line.
    normal = np.cross(a, b - np.sign(cosine) * a)
    sine = np.hypot.reduce(normal, axis=-1, keepdims=True)
    in_line = sine <= np.where(cosine < 0, 1e-15, 0.0)
    axis = _squared_up(np.where(in_line, perpendicular(a), normal), a)
    return axis, np.arctan2(sine, cosine)[..., 0]


def triad(primary: object, secondary: object, what: str) -> Array:
    """The matrix whose columns are `primary`, the rest of `secondary`, and their cross product."""
    x = direction(primary, f"the primary vector in {what}", InvalidRotationError)
    other = direction(secondary, f"the secondary vector in {what}", InvalidRotationError)
    broadcast("the vectors", x.shape[:-1], other.shape[:-1])
    normal = np.cross(x, other)
    in_line = np.linalg.norm(normal, axis=-1) < 1e-12
    if in_line.any():
        index = first(in_line)
        raise InvalidRotationError(
            f"the two vectors in {what}{at(index)} are parallel, which leaves the turn about them open",
            problem="singular",
            index=index,
        )
    z = _squared_up(normal, x)
    return np.stack(np.broadcast_arrays(x, np.cross(z, x), z), axis=-1)
