"""Instants of the ``et`` clock as ERFA takes them, and as text."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from frames import _checks as check
from frames._checks import Array
from frames.edges import scales, stamps
from frames.edges.stamps import Stamps
from frames.errors import InvalidInputError

# The readings that a four-digit year can name.
_FIRST, _BEYOND = -62_135_596_800.0, 253_402_300_800.0


def from_unix(times: Stamps) -> Stamps:
    """Unix time on the ``et`` clock, to the nanosecond."""
    return scales.to_et(times, "UTC")


def julian(times: Stamps, scale: str) -> tuple[Array, Array]:
    """Two-part Julian dates on `scale`, good to about 1e-11 s.

    For UTC they are ERFA's quasi Julian dates, whose day may have 86401 seconds.
    """
    check.choice(scale, scales.SCALES, "the time scale")
    require_dates(times + scales.J2000)
    past = scales.past_j2000(times, "TAI" if scale == "UTC" else scale)
    days = np.rint(past.real / scales.DAY)
    date = scales.J2000_DATE + days, stamps.seconds(past - days * scales.DAY) / scales.DAY
    if scale == "UTC":
        date = scales.erfa().taiutc(*date)[:2]
    return np.asarray(date[0]), np.asarray(date[1])


def require_dates(readings: Any) -> None:
    """Refuse what no calendar reaches, which is most often a count of nanoseconds."""
    if np.any((readings < _FIRST) | (readings >= _BEYOND)):
        raise InvalidInputError("a time is outside the years 1 to 9999. Is it in seconds?")


def spell(readings: Stamps, leap: Any, scale: str) -> NDArray[np.str_]:
    """ISO 8601 text that names its scale, with no, three, six or nine decimals."""
    require_dates(readings)
    borrow = readings.imag < 0
    whole = np.ravel(readings.real - borrow - leap).astype(np.int64).astype("M8[s]")
    parts = zip(
        np.datetime_as_string(whole).tolist(),
        np.rint(np.ravel(readings.imag + borrow) * 1e9).astype(np.int64).tolist(),
        np.broadcast_to(leap, readings.shape).flat,
        strict=True,
    )
    texts = []
    for text, nanoseconds, within_leap in parts:
        decimals = f".{nanoseconds:09d}".removesuffix("000").removesuffix("000").removesuffix(".000")
        texts.append(
            f"{text[:-2] + '60' if within_leap else text}{decimals}{'Z' if scale == 'UTC' else ' ' + scale}"
        )
    return np.array(texts, str).reshape(readings.shape)
