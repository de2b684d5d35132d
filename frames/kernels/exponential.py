"""The exponential map of rotations and its Jacobian, smooth through zero in every derivative."""

from __future__ import annotations

from math import factorial

import numpy as np

from frames.kernels.rotations import Quat
from frames.kernels.scalars import Scalar
from frames.kernels.series import term
from frames.kernels.vectors import Vec, add, cross, dot, scale

_TERMS = 10


def _stumpff(x: Scalar) -> tuple[Scalar, Scalar, Scalar, Scalar]:
    """``cos φ``, ``sin φ / φ``, ``(1 − cos φ) / φ²`` and ``(φ − sin φ) / φ³`` for ``x = φ²``.

    Halves the angle until the power series converge, then doubles it back. That takes only sums and
    products, so nothing cancels near zero and a `Series` passes through.
    """
    halvings = (max(int(np.frexp(np.max(term(x, 0), initial=0.0))[1]), 0) + 1) // 2
    x = x * 0.25**halvings
    c2: Scalar = 0.0
    c3: Scalar = 0.0
    for n in reversed(range(_TERMS)):
        c2, c3 = 1 / factorial(2 * n + 2) - x * c2, 1 / factorial(2 * n + 3) - x * c3
    c0, c1 = 1.0 - x * c2, 1.0 - x * c3
    for _ in range(halvings):
        c1, c2, c3 = c0 * c1, 0.5 * c1 * c1, 0.25 * (c2 + c0 * c3)
        x = 4.0 * x
        c0 = 1.0 - x * c2
    return c0, c1, c2, c3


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
