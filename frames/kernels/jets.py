"""A pose with its time derivatives, and the one rule that combines them at every order."""

from __future__ import annotations

import math
from collections.abc import Sequence
from math import comb
from typing import NamedTuple

from frames.kernels.rotations import Quat, conjugate, product, quaternion_to_matrix
from frames.kernels.scalars import Scalar, cos, sin
from frames.kernels.series import derivative, from_series, term, to_series
from frames.kernels.vectors import (
    IDENTITY,
    ZERO,
    Mat,
    Vec,
    add,
    cross,
    multiply,
    rotate,
    scale,
    subtract,
    transpose,
)


class Jet(NamedTuple):
    """How a source frame lies and moves in a target frame, all in the target's axes.

    What is not known is left out, never filled with zeros, and `lack` then says why.
    """

    rotation: Mat
    linear: tuple[Vec, ...]  # position, velocity, acceleration, ...
    angular: tuple[Vec, ...] = ()  # angular velocity, acceleration, ...
    lack: str = ""
    numerical: bool = False  # whether a derivative came from finite differences


STILL = Jet(IDENTITY, (ZERO,))


def at_rest(pose: Jet, order: int) -> Jet:
    """`pose`, standing still up to `order`."""
    if not order:
        return pose
    rest = (ZERO,) * order
    return Jet(pose.rotation, pose.linear and pose.linear + rest, rest, pose.lack)


def transport(angular: Sequence[Vec], seen: Sequence[Vec]) -> list[Vec]:
    """Derivatives of a vector in an outer frame, from those `seen` in a frame that turns within it.

    Applies ``d/dt = (d/dt as seen) + ω ×`` again and again. All vectors are in one set of axes.
    """
    if len(seen) > len(angular) + 1 and all(vector is ZERO for vector in seen):
        return list(seen)  # nothing stays nothing, however the frame turns
    outer: list[Vec] = []
    for vector in reversed(seen[: len(angular) + 1]):
        inner, outer = outer, [vector]
        for n, total in enumerate(inner):
            for k in range(n + 1):
                turning = cross(angular[k], outer[n - k])
                total = add(total, turning if k in (0, n) else scale(float(comb(n, k)), turning))
            outer.append(total)
    return outer


def transport_own(seen: Sequence[Vec]) -> list[Vec]:
    """`transport` for the turning frame's own angular velocity, where each derivative needs those before."""
    outer: list[Vec] = []
    for n in range(len(seen)):
        outer.append(transport(outer, seen[: n + 1])[n])
    return outer


def carried(jet: Jet, seen: Sequence[Vec]) -> list[Vec]:
    """Derivatives of a vector in the jet's target from those in its source, each in its own axes."""
    return transport(jet.angular, [rotate(jet.rotation, v) for v in seen])


def compose(a: Jet, b: Jet) -> Jet:
    """The jet of C in A from those of B in A and of C in B."""
    if len(a.linear) == len(b.linear) == 1 and not (a.angular or b.angular):
        # Two poses, where the bookkeeping of derivatives would take as long as the sums.
        position = add(a.linear[0], rotate(a.rotation, b.linear[0]))
        return Jet(
            multiply(a.rotation, b.rotation), (position,), (), a.lack or b.lack, a.numerical or b.numerical
        )
    return Jet(
        multiply(a.rotation, b.rotation),
        tuple(map(add, a.linear, carried(a, b.linear))) if a.linear else (),
        tuple(map(add, a.angular, carried(a, b.angular))) if a.angular else (),
        b.lack if len(b.linear) + len(b.angular) < len(a.linear) + len(a.angular) else a.lack or b.lack,
        a.numerical or b.numerical,
    )


def invert(jet: Jet) -> Jet:
    """The jet of A in B from that of B in A."""
    back = transpose(jet.rotation)
    angular = transport_own([scale(-1.0, rotate(back, v)) for v in jet.angular])
    linear = transport(angular, [scale(-1.0, rotate(back, v)) for v in jet.linear])
    return Jet(back, tuple(linear), tuple(angular), jet.lack, jet.numerical)


def screw(turn: Scalar, slide: Scalar, values: Sequence[Scalar]) -> Jet:
    """A turn about z with a slide along it, in proportion to a coordinate. `values` are it and its rates."""
    cosine, sine = cos(turn * values[0]), sin(turn * values[0])
    return Jet(
        (cosine, -sine, 0.0, sine, cosine, 0.0, 0.0, 0.0, 1.0),
        tuple([(0.0, 0.0, slide * value) for value in values]),
        tuple([(0.0, 0.0, turn * value) for value in values[1:]]),
    )


def twist(jet: Jet, turn: Vec, slide: Vec) -> Vec:
    """A motion at the source of `jet`, in its axes, as six `Series` at the target's origin: linear, then angular."""
    count = len(jet.angular) + 1
    angular, linear = (to_series(carried(jet, from_series(v, count))) for v in (turn, slide))
    return subtract(linear, cross(angular, to_series(jet.linear))) + angular


def jacobian_column(given: Vec, end: Jet) -> tuple[Vec, Vec]:
    """The highest derivative of the linear and the angular velocity that a `twist` gives the source of `end`."""
    linear = add(given[:3], cross(given[3:], to_series(end.linear)))
    return from_series(linear, len(end.linear))[-1], from_series(given[3:], len(end.linear))[-1]


def angular_velocity(q: Quat, rate: Quat) -> Vec:
    """``ω = 2 E q̇``, in reference axes."""
    return scale(2.0, product(rate, conjugate(q))[1:])


def from_quaternion_series(q: Quat, position: Vec, order: int) -> Jet:
    """The jet of a unit quaternion and a position whose components are `Series` or constants."""
    return Jet(
        quaternion_to_matrix(tuple(term(x, 0) for x in q)),
        from_series(position, order + 1),
        from_series(angular_velocity(q, derivative(q)), order) if order else (),
    )


def flatten(jet: Jet) -> Vec:
    """All components in one tuple: rotation, linear parts, angular parts."""
    return jet.rotation + tuple(x for v in jet.linear + jet.angular for x in v)


def unflatten(components: Sequence[Scalar], order: int) -> Jet:
    """The inverse of `flatten`, for a jet that lacks nothing up to `order`."""
    vectors = tuple(tuple(components[9 + 3 * n + k] for k in range(3)) for n in range(2 * order + 1))
    return Jet(tuple(components[k] for k in range(9)), vectors[: order + 1], vectors[order + 1 :])


def homogeneous(jet: Jet) -> Vec:
    """The sixteen entries of the jet's pose, row by row; NaN for a position that is not known."""
    r, p = jet.rotation, jet.linear[0] if jet.linear else (math.nan,) * 3
    return (r[0], r[1], r[2], p[0], r[3], r[4], r[5], p[1], r[6], r[7], r[8], p[2], 0.0, 0.0, 0.0, 1.0)


def from_homogeneous(m: Vec) -> Jet:
    """The inverse of `homogeneous`."""
    return Jet((*m[0:3], *m[4:7], *m[8:11]), (m[3:12:4],))
