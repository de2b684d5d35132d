"""Between the time scales and ``et``, which is TDB seconds past J2000.

A reading of a scale's calendar is kept as Unix time is: seconds since 1970 at 86400 to the day. UTC also
needs a mask, since a reading within a leap second has the same number as the second that follows it.
"""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from frames import _checks as check
from frames._checks import Array, Mask
from frames._extras import require
from frames.errors import FramesWarning, InvalidInputError
from frames.time import stamps
from frames.time.stamps import Stamps

SCALES = ("UTC", "TAI", "TT", "GPS", "TDB")
DAY = 86400.0
J2000 = 946_728_000.0  # 2000-01-01T12:00:00 as a reading
J2000_DATE = 2451545.0
BEHIND_TT = {"TT": 0.0, "TAI": 32.184, "GPS": 51.184}
_FIRST_UTC_DAY = -3653  # 1960-01-01
# Seconds between the instants at which the series for TDB is summed.
_GRID = 16384.0
# The readings that a four-digit year can name.
_FIRST, _BEYOND = -62_135_596_800.0, 253_402_300_800.0


def erfa() -> Any:
    """ERFA's bare functions, which return a status where the wrapped ones would warn."""
    return require("erfa", "space", "converting between time scales").ufunc


def rounded(times: Any, digits: int = 9) -> Stamps:
    """To `digits` decimals of a second, so that an instant has one stamp whichever scale it came through."""
    return stamps.shifted(stamps.from_seconds(times.real), np.rint(times.imag * 10.0**digits) / 10.0**digits)


def whole_days(times: Any) -> Any:
    """Rounded down."""
    return np.floor((times.real - (times.imag < 0)) / DAY)


def _tdb_lead(times: Any) -> Any:
    """TDB - TT at the geocentre.

    ERFA's series has some 800 terms, so a cubic through a fixed grid stands in for it, to a picosecond.
    """
    cell, x = np.divmod(np.ravel(stamps.seconds(times)) / _GRID, 1.0)
    cells, which = np.unique(cell, return_inverse=True)
    nodes, near = np.unique((cells[:, None] + np.arange(-1, 3)).ravel(), return_inverse=True)
    lead = erfa().dtdb(J2000_DATE, nodes * _GRID / DAY, 0.0, 0.0, 0.0, 0.0)
    a, b, c, d = lead[near].reshape(-1, 4)[which].T
    cubic = b + x * (c - b + (x - 1) * ((a - 2 * b + c) / 2 + (x + 1) * (d - a + 3 * (b - c)) / 6))
    return cubic.reshape(np.shape(times))


def tai_lead(day: Any) -> tuple[Any, Any]:
    """TAI - UTC at the start of UTC days counted from 1970, and how much it drifts in each (before 1972)."""
    date = erfa().jd2cal(2440587.5, np.clip(day, _FIRST_UTC_DAY - 1, 3e6))[:3]
    start = erfa().dat(*date, 0.0)[0]
    return start, erfa().dat(*date, 1.0)[0] - start


def tai_utc(readings: Any, leap: Any = False) -> tuple[Any, Any]:
    """TAI - UTC at readings of UTC, and its rate."""
    day = whole_days(readings) - leap
    start, drift = tai_lead(day)
    return start + drift * stamps.seconds(readings - day * DAY) / DAY, drift / DAY


def before_utc(readings: Any) -> Mask:
    early: Mask = whole_days(readings) < _FIRST_UTC_DAY
    return early


def _warn_before_utc(day: Any) -> None:
    if np.any(day < _FIRST_UTC_DAY):
        warnings.warn(
            "UTC began in 1960, so an earlier UTC time is taken as TAI; give such times in TT or TDB",
            FramesWarning,
            stacklevel=2,
        )


def false_leaps(readings: Any, leap: Any) -> Mask:
    """Which of the UTC readings that claim to be within a leap second are not."""
    day = whole_days(readings)
    step = tai_lead(day)[0] - sum(tai_lead(day - 1))
    wrong: Mask = leap & (stamps.seconds(readings - day * DAY) >= np.round(step, 9))
    return wrong


def to_et(readings: Any, scale: str, leap: Any = False) -> Stamps:
    """The instants of a scale's readings, to the nanosecond."""
    times = stamps.shifted(readings, -J2000)
    if scale == "UTC":
        _warn_before_utc(whole_days(readings) - leap)
        times, scale = stamps.shifted(times, tai_utc(readings, leap)[0]), "TAI"
    if scale != "TDB":
        times = rounded(stamps.shifted(times, BEHIND_TT[scale]))
        times = stamps.shifted(times, _tdb_lead(times))
    return rounded(times)


def past_j2000(times: Any, scale: str) -> Stamps:
    """Instants as seconds past 2000-01-01T12:00:00 of a scale other than UTC; not rounded."""
    if scale == "TDB":
        return np.asarray(times)
    # `to_et` takes the lead at TT; so must this, or the two would now and then round to different sides.
    lead = _tdb_lead(stamps.shifted(times, -_tdb_lead(times)))
    return stamps.shifted(stamps.shifted(times, -lead), -BEHIND_TT[scale])


def from_et(times: Any, scale: str, digits: int = 9) -> tuple[Stamps, Mask]:
    """A scale's readings to `digits` decimals, and which of them are within a leap second."""
    readings = rounded(stamps.shifted(past_j2000(times, "TAI" if scale == "UTC" else scale), J2000), digits)
    if scale != "UTC":
        return readings, np.zeros(readings.shape, bool)
    day = whole_days(readings)
    day = day - (stamps.shifted(readings, -tai_lead(day)[0]) < day * DAY)
    _warn_before_utc(day)
    start, drift = tai_lead(day)
    lead = start + drift * (stamps.seconds(readings - day * DAY) - start) / (DAY + drift)
    readings = rounded(stamps.shifted(readings, -lead), digits)
    past_midnight = whole_days(readings) > day
    return readings, past_midnight & ~false_leaps(readings, past_midnight)


def to_unix(times: Any, what: str) -> Stamps:
    """Instants as Unix time, to the nanosecond."""
    readings, leap = from_et(times, "UTC")
    if leap.any():
        raise InvalidInputError(
            f"{what}: Unix time has no number for an instant within a leap second; use "
            "FrameGraph(clock='et'), and give an edge its times as graph.seconds(times)"
        )
    return readings


def julian(times: Stamps, scale: str) -> tuple[Array, Array]:
    """Two-part Julian dates on `scale`, good to about 1e-11 s.

    For UTC they are ERFA's quasi Julian dates, whose day may have 86401 seconds.
    """
    check.choice(scale, SCALES, "the time scale")
    require_dates(times + J2000)
    past = past_j2000(times, "TAI" if scale == "UTC" else scale)
    days = np.rint(past.real / DAY)
    date = J2000_DATE + days, stamps.seconds(past - days * DAY) / DAY
    if scale == "UTC":
        date = erfa().taiutc(*date)[:2]
    return np.asarray(date[0]), np.asarray(date[1])


def require_dates(readings: Any) -> None:
    """Refuse what no calendar reaches, which is most often a count of nanoseconds."""
    if np.any((readings < _FIRST) | (readings >= _BEYOND)):
        raise InvalidInputError("a time is outside the years 1 to 9999. Is it in seconds?")


def format_dates(readings: Stamps, leap: Any, scale: str) -> NDArray[np.str_]:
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
