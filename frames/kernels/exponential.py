"""The exponential map of rotations and its Jacobian, smooth through zero in every derivative."""

from __future__ import annotations

from math import factorial

from frames.kernels.rotations import Quat
from frames.kernels.scalars import Scalar, cos, sin, sqrt, where
from frames.kernels.series import term
from frames.kernels.vectors import Vec, add, choose, cross, dot, scale

# Below this square of an angle, so many terms reach the last digit.
_SMALL, _TERMS = 4.0, 12


def _stumpff(x: Scalar) -> Vec:
    """``cos φ``, ``sin φ / φ``, ``(1 − cos φ) / φ²`` and ``(φ − sin φ) / φ³`` for ``x = φ²``.

    Power series serve for small angles, where the closed forms and their derivatives would cancel.
    """
    small = term(x, 0) < _SMALL
    near, far = where(small, x, 0.0), where(small, _SMALL, x)
    c2: Scalar = 0.0
    c3: Scalar = 0.0
    for n in reversed(range(_TERMS)):
        c2, c3 = 1 / factorial(2 * n + 2) - near * c2, 1 / factorial(2 * n + 3) - near * c3
    angle = sqrt(far)
    c0, c1 = cos(angle), sin(angle) / angle
    return choose(
        small, (1.0 - near * c2, 1.0 - near * c3, c2, c3), (c0, c1, (1.0 - c0) / far, (1.0 - c1) / far)
    )


def exp(rotvec: Vec) -> Quat:
    """The quaternion of a rotation vector whose components may be `Series`."""
    c0, c1, _, _ = _stumpff(0.25 * dot(rotvec, rotvec))
    return (c0, *scale(0.5 * c1, rotvec))


def _quadratic(rotvec: Vec, first: Scalar, second: Scalar, v: Vec) -> Vec:
    once = cross(rotvec, v)
    return add(v, add(scale(first, once), scale(second, cross(rotvec, once))))


def jacobian(rotvec: Vec, rate: Vec) -> Vec:
    """Angular velocity in reference axes from the rate of a rotation vector.

    For body axes, negate the rotation vector.
    """
    _, _, c2, c3 = _stumpff(dot(rotvec, rotvec))
    return _quadratic(rotvec, c2, c3, rate)


def inverse_jacobian(rotvec: Vec, omega: Vec) -> Vec:
    """The inverse of `jacobian`; singular at whole turns other than zero."""
    _, c1, c2, c3 = _stumpff(0.25 * dot(rotvec, rotvec))
    return _quadratic(rotvec, -0.5, 0.25 * (c2 - c3) / c1, omega)
