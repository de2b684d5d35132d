"""Sine, cosine and arc tangent by arithmetic alone, so that compiled loops over them vectorise."""

from __future__ import annotations

import math

from numpy.polynomial import Polynomial

from frames.kernels import polynomials
from frames.kernels.scalars import Scalar, where

# Beyond this angle the argument is no longer reduced exactly.
WIDEST = 1e6
_SHIFT = 1.5 * 2.0**52  # adding this and taking it away rounds to a whole number


def _reduced(x: Scalar) -> tuple[Scalar, Scalar]:
    """`x` less the nearest multiple of π, and the sign that this gives its sine and cosine."""
    turns = (x * (1 / math.pi) + _SHIFT) - _SHIFT
    # π in three parts, the first two short enough for their products to be exact.
    coarse = round(math.pi * 2**28) / 2**28
    rest = x - turns * coarse - turns * (math.pi - coarse) - turns * math.sin(math.pi)
    return rest, 1.0 - 2.0 * abs(turns - 2.0 * ((0.5 * turns + _SHIFT) - _SHIFT))


def sine(x: Scalar) -> Scalar:
    r, sign = _reduced(x)
    return sign * (
        r
        + r * polynomials.value([0.0, *((-1) ** n / math.factorial(2 * n + 1) for n in range(1, 11))], r * r)
    )


def cosine(x: Scalar) -> Scalar:
    r, sign = _reduced(x)
    return sign * polynomials.value([(-1) ** n / math.factorial(2 * n) for n in range(11)], r * r)


def arctangent(y: Scalar, x: Scalar) -> Scalar:
    """``atan2`` for arguments that are not negative and not both zero."""
    # Turning by none, one or two eighths leaves an angle within a sixteenth of a turn.
    low, high = y <= math.tan(math.pi / 8) * x, x <= math.tan(math.pi / 8) * y
    t = where(low, y, where(high, -x, y - x)) / where(low, x, where(high, y, y + x))
    # Gauss's continued fraction, atan t = t / (1 + t² / (3 + 4 t² / (5 + ...))), as a ratio of polynomials in t².
    top, bottom = Polynomial([1.0]), Polynomial([25.0])
    for n in range(12, 0, -1):
        top, bottom = bottom, (2 * n - 1) * bottom + Polynomial([0.0, n * n]) * top
    above, below = (polynomials.value(part.coef.real.tolist(), t * t) for part in (top - bottom, bottom))
    return where(low, 0.0, where(high, math.pi / 2, math.pi / 4)) + (t + t * (above / below))
