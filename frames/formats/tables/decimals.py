"""`decimal_stamp` for a whole column of cells at once."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from frames.formats.base import FLOAT_HOLDS_NANOSECONDS, decimal_stamp
from frames.formats.source import NUMBER
from frames.time.stamps import Stamps

# A time of this many seconds is refused.
FAR = 1e11
# A float holds a whole number of this many digits, so that dividing it by a power of ten rounds only once.
_DIGITS = 15
_ZERO = np.uint8(ord("0"))


def decimal_stamps(cells: NDArray[np.bytes_], power: int) -> Stamps | None:
    """The same bits as `decimal_stamp` gives for each cell; None unless all are numbers well short of `FAR`."""
    cells = np.ascontiguousarray(cells)
    codes = cells.view(np.uint8).reshape(len(cells), -1)
    digits = codes - _ZERO  # wraps round, so that all else is above 9
    # With zeros for their digits, the cells have only a few shapes, and each shape is parsed once.
    shapes = (codes - digits * (digits < 10)).view(cells.dtype)[:, 0]
    found = np.empty(len(cells), np.complex128)
    for alike in _equal_ones(shapes):
        shape = shapes[alike[0]].decode("latin-1").lower()
        if not NUMBER.fullmatch(shape.strip(" \t")):
            return None
        mantissa, _, exponent = shape.partition("e")
        columns = [k for k, letter in enumerate(mantissa) if letter == "0"]
        leading = mantissa.partition(".")[0].count("0") - 1 + power
        tail = [k for k in range(len(mantissa), len(shape)) if shape[k] == "0"]
        shifts = _value(digits[alike[:, None], tail].T) * (-1 if "-" in exponent else 1)
        for own in _equal_ones(shifts):
            rows = alike[own]
            found[rows] = _from_digits(digits[rows].T[columns], leading + int(shifts[own[0]]))
        if "-" in mantissa:
            found[alike] = 0 - found[alike]  # unlike negation, this leaves a zero positive
    if not power and (small := ~(abs(found.real) >= FLOAT_HOLDS_NANOSECONDS)).any():
        seconds = np.array(list(map(float, cells[small].tolist())))
        fraction, whole = np.modf(np.where(abs(seconds) < FLOAT_HOLDS_NANOSECONDS, seconds, np.nan))
        found.real[small], found.imag[small] = whole, fraction + 0.0
    for row in np.flatnonzero(np.isnan(found)):
        text = cells[row].decode().strip()
        if not math.isfinite(float(text)):
            return None
        found[row] = decimal_stamp(text, power)
    return found if abs(found.real).max() < FAR - 1 else None


def _equal_ones(keys: NDArray[Any]) -> list[NDArray[np.intp]]:
    """The indices of each different key."""
    order = np.argsort(keys, kind="stable")  # quick on long runs
    ranked = keys[order]
    return np.split(order, np.flatnonzero(ranked[1:] != ranked[:-1]) + 1)


def _value(digits: NDArray[np.uint8]) -> Any:
    """The whole number in each column."""
    total = np.zeros(digits.shape[1])
    for digit in digits:
        total *= 10
        total += digit
    return total


def _from_digits(digits: NDArray[np.uint8], leading: int) -> Stamps:
    """The stamp in each column, whose first digit counts ten to the `leading` seconds.

    Its fraction is NaN where digits alone do not settle it: for too many of them, and for a zero, which has a sign.
    """
    found = np.full(digits.shape[1], complex(np.nan, np.nan))
    if abs(leading) < _DIGITS:
        point, end = max(leading + 1, 0), leading + 1 + _DIGITS
        decimals = digits[point:end]
        found.real = _value(digits[:point]) * 10 ** max(point - len(digits), 0)
        found.imag = _value(decimals) / 10 ** (len(decimals) + point - leading - 1)
        found.imag[digits[end:].any(axis=0) | (found == 0)] = np.nan
    return found
