"""Linear interpolation between two poses: a straight line and a steady turn along the shorter arc."""

from __future__ import annotations

from frames.kernels import jets
from frames.kernels.jets import Jet
from frames.kernels.rotations import Quat, conjugate, product, quaternion_to_axis_angle, quaternion_to_matrix
from frames.kernels.scalars import Scalar
from frames.kernels.vectors import Vec, add, scale, subtract

# A segment: half the turning rate, the first quaternion, its unit tangent, the first position, velocity.
WIDTH = 15


def segment(q0: Quat, q1: Quat, p0: Vec, p1: Vec, duration: Vec) -> Vec:
    """All that does not depend on the instant, so that a query costs one sine and one cosine."""
    axis, (angle,) = quaternion_to_axis_angle(product(conjugate(q0), q1))
    velocity = tuple(x / duration[0] for x in subtract(p1, p0))
    return (0.5 * angle / duration[0], *q0, *product(q0, (0.0, *axis)), *p0, *velocity)


def along(row: Vec, elapsed: Scalar, cosine: Scalar, sine: Scalar, order: int) -> Jet:
    """The jet, to `order` 0 or 1, `elapsed` into a segment; `cosine` and `sine` are of ``row[0] * elapsed``."""
    half_rate, q0, tangent, p0, velocity = row[0], row[1:5], row[5:9], row[9:12], row[12:15]
    q = tuple(cosine * a + sine * b for a, b in zip(q0, tangent, strict=True))
    position = add(p0, scale(elapsed, velocity))
    if not order:
        return Jet(quaternion_to_matrix(q), (position,))
    omega = scale(half_rate, jets.angular_velocity(q0, tangent))
    return Jet(quaternion_to_matrix(q), (position, velocity), (omega,))
