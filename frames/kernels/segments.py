"""Interpolation between two poses, along the shorter arc."""

from __future__ import annotations

import functools

from frames.kernels import exponential, jets, polynomials
from frames.kernels.jets import Jet
from frames.kernels.rotations import (
    Quat,
    axis_angle_to_quaternion,
    conjugate,
    product,
    quaternion_to_axis_angle,
    quaternion_to_matrix,
)
from frames.kernels.scalars import Scalar, cos, ratio, sin
from frames.kernels.series import Series, from_series
from frames.kernels.vectors import IDENTITY, ZERO, Vec, add, cross, dot, scale, subtract, unit

# A segment holds all that does not depend on the instant, so that a query costs one sine and one cosine:
# half the rate of turn, the first quaternion, its unit tangent, the first position, and a steady velocity.
# A screw's adds a velocity that turns with the body, and the same a quarter turn later.
HELICAL = 21


def straight(first: Vec, second: Vec, duration: Vec) -> Vec:
    """Slerp, with the origin on a straight line, between two samples: a quaternion and a position each."""
    q0, p0, q1, p1 = first[:4], first[4:], second[:4], second[4:]
    axis, (angle,) = quaternion_to_axis_angle(product(conjugate(q0), q1), tiny=False)
    velocity = tuple(x / duration[0] for x in subtract(p1, p0))
    return (0.5 * angle / duration[0], *q0, *product(q0, (0.0, *axis)), *p0, *velocity)


def helical(first: Vec, second: Vec, duration: Vec) -> Vec:
    """The segment with a constant twist."""
    row = straight(first, second, duration)
    half, mean = row[0] * duration[0], row[12:]
    axis = scale(0.5, jets.angular_velocity(row[1:5], row[5:9]))
    steady = scale(dot(axis, mean), axis)
    # Across the axis the origin follows an arc, which is longer than its chord and sets out at an angle to it.
    chord = scale(ratio(half, sin(half), 1.0), subtract(mean, steady))
    turning = subtract(scale(cos(half), chord), scale(sin(half), cross(axis, chord)))
    return (*row[:12], *steady, *turning, *cross(axis, turning))


def held(timing: Vec, row: Vec, order: int) -> Jet:
    """The pose of one sample."""
    return Jet(quaternion_to_matrix(row[:4]), (row[4:],))


def along(timing: Vec, row: Vec, order: int) -> Jet:
    """The jet within a segment, to `order` 0 or 1. `timing` is as for `polynomials.hermite`."""
    elapsed = timing[1]
    half_rate, q0, tangent, p0, velocity = row[0], row[1:5], row[5:9], row[9:12], row[12:15]
    cosine, sine = cos(half_rate * elapsed), sin(half_rate * elapsed)
    rotation = quaternion_to_matrix(tuple(cosine * a + sine * b for a, b in zip(q0, tangent, strict=True)))
    position = add(p0, scale(elapsed, velocity))
    if len(row) == HELICAL:
        first, later = row[15:18], row[18:]
        chord = add(scale(cosine, first), scale(sine, later))
        position = add(position, scale(ratio(sine, half_rate, elapsed), chord))
        turning = add(scale(1.0 - 2.0 * sine * sine, first), scale(2.0 * sine * cosine, later))
        velocity = add(velocity, turning)
    if not order:
        return Jet(rotation, (position,))
    return Jet(rotation, (position, velocity), (scale(half_rate, jets.angular_velocity(q0, tangent)),))


def turn_between(q0: Quat, q1: Quat) -> Vec:
    """The rotation vector from one attitude to the next, in the target's axes."""
    axis, (angle,) = quaternion_to_axis_angle(product(q1, conjugate(q0)), tiny=False)
    return scale(angle, axis)


def cubic(timing: Vec, samples: Vec, order: int) -> Jet:
    """The jet between two samples: a quaternion, a position, and a linear and an angular velocity each."""
    first, second = samples[:13], samples[13:]
    q0, p0, whole_turn = first[:4], first[4:7], turn_between(first[:4], second[:4])
    curve = functools.partial(polynomials.hermite, timing, order)
    turn = tuple(map(curve, whole_turn, first[10:], exponential.inverse_jacobian(whole_turn, second[10:])))
    shift = tuple(map(curve, subtract(second[4:7], p0), first[7:10], second[7:10]))
    return jets.from_quaternion_series(product(exponential.exp(turn), q0), add(p0, shift), order)


def piece_terms(row: Vec, elapsed: Scalar, order: int, turns: bool) -> Vec:
    """The `Series` of a position, or of a quaternion, `elapsed` into a piece of polynomial.

    Its `row` holds the unit of its nodes, the seconds from the first node to the start of the piece, the nodes,
    and each component's coefficients. An attitude's ends with a body axis and a rate: the polynomial follows
    what is left once that steady turn is taken out.
    """
    width = 4 if turns else 3
    size = (len(row) - 1 - 4 * turns) // (width + 1)
    clock, nodes = Series.ramp(elapsed + row[1], order), row[2 : size + 1]
    x = clock / row[0]
    found = tuple(polynomials.newton(nodes, row[1 + k * size :][:size], x) for k in range(1, width + 1))
    if not turns:
        return found
    return product(unit(found), axis_angle_to_quaternion(row[-4:-1], (clock * row[-1],)))


def piece_jet(terms: Vec, order: int) -> Jet:
    """The jet of `piece_terms`."""
    if len(terms) == 4:
        return jets.from_quaternion_series(terms, ZERO, order)
    return Jet(IDENTITY, from_series(terms, order + 1), (ZERO,) * order)


def piece(timing: Vec, row: Vec, order: int, turns: bool) -> Jet:
    return piece_jet(piece_terms(row, timing[1], order, turns), order)
