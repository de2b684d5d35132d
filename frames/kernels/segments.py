"""Interpolation between two poses at a steady rate of turn, along the shorter arc."""

from __future__ import annotations

from frames.kernels import jets
from frames.kernels.jets import Jet
from frames.kernels.rotations import Quat, conjugate, product, quaternion_to_axis_angle, quaternion_to_matrix
from frames.kernels.scalars import Scalar, cos, ratio, sin
from frames.kernels.vectors import Vec, add, cross, dot, scale, subtract

# A segment holds all that does not depend on the instant, so that a query costs one sine and one cosine:
# half the rate of turn, the first quaternion, its unit tangent, the first position, and a steady velocity.
STRAIGHT = 15
# A screw's adds a velocity that turns with the body, and the same a quarter turn later.
HELICAL = 21


def straight(q0: Quat, q1: Quat, p0: Vec, p1: Vec, duration: Vec) -> Vec:
    """The segment whose origin moves on a straight line."""
    axis, (angle,) = quaternion_to_axis_angle(product(conjugate(q0), q1))
    velocity = tuple(x / duration[0] for x in subtract(p1, p0))
    return (0.5 * angle / duration[0], *q0, *product(q0, (0.0, *axis)), *p0, *velocity)


def helical(q0: Quat, q1: Quat, p0: Vec, p1: Vec, duration: Vec) -> Vec:
    """The segment with a constant twist."""
    row = straight(q0, q1, p0, p1, duration)
    half, mean = row[0] * duration[0], row[12:]
    axis = scale(0.5, jets.angular_velocity(q0, row[5:9]))
    steady = scale(dot(axis, mean), axis)
    # Across the axis the origin follows an arc, which is longer than its chord and sets out at an angle to it.
    chord = scale(ratio(half, sin(half), 1.0), subtract(mean, steady))
    turning = subtract(scale(cos(half), chord), scale(sin(half), cross(axis, chord)))
    return (*row[:12], *steady, *turning, *cross(axis, turning))


def along(row: Vec, elapsed: Scalar, cosine: Scalar, sine: Scalar, order: int) -> Jet:
    """The jet, to `order` 0 or 1, `elapsed` into a segment. The angle is ``row[0] * elapsed``."""
    half_rate, q0, tangent, p0, velocity = row[0], row[1:5], row[5:9], row[9:12], row[12:15]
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


def along_by(row: Vec, elapsed: Scalar, order: int) -> Jet:
    """`along`, with the cosine and sine worked out here."""
    angle = row[0] * elapsed
    return along(row, elapsed, cos(angle), sin(angle), order)
