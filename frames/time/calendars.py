"""Parses times as users give them: seconds, durations, or calendar times."""

from __future__ import annotations

import calendar
import datetime as dt
import operator
import re
import sys
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

from frames import _checks as check
from frames._checks import Mask
from frames.errors import InvalidInputError, InvalidTypeError
from frames.time import scales, stamps
from frames.time.dates import as_iso
from frames.time.stamps import Stamps

# SPICE's and STK's names for the scales.
_SYNONYMS = {"TDT": "TT", "ET": "TDB", "UTCG": "UTC"}
_SCALE = rf"\(?(?P<scale>{'|'.join((*_SYNONYMS, *scales.SCALES))})\)?"
_ISO = re.compile(
    r"(?P<year>\d{4})-(?:(?P<month>\d\d)-(?P<day>\d\d)|(?P<ordinal>\d{3}))"
    r"(?:[T ](?P<hour>\d\d):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<digits>\d*))?)?)?"
    rf" *(?:Z|{_SCALE}|(?P<sign>[+-])(?P<hours>[01]\d|2[0-3])(?::?(?P<minutes>[0-5]\d))?)?",
    re.IGNORECASE | re.ASCII,
)
_DAYS = r"(?P<days>\d{1,7}(?:\.\d{0,30})?)"
_JULIAN = [
    re.compile(form, re.IGNORECASE | re.ASCII)
    for form in (
        rf"(?P<kind>M?JD) *{_DAYS} *(?:{_SCALE})?",
        rf"(?P<kind>M?JD) *{_SCALE} *{_DAYS}",
        rf"{_DAYS} *(?P<kind>M?JD) *(?:{_SCALE})?",
    )
]
# Of 1970-01-01.
_DAY_ZERO = {"JD": Fraction(4881175, 2), "MJD": Fraction(40587)}
_NANOSECONDS, _MOST = np.dtype("M8[ns]"), 2**63
_EPOCH = dt.datetime(1970, 1, 1, tzinfo=dt.UTC)


class Reading(NamedTuple):
    """One calendar time, counted as `scales` counts them."""

    whole: float
    fraction: float
    scale: str = "UTC"
    leap: bool = False


@attrs.frozen
class Dates:
    """Calendar times that are not yet on a clock. `scale` and `leap` are None if all are ordinary UTC."""

    readings: Stamps
    scale: NDArray[np.str_] | None = None
    leap: Mask | None = None

    @classmethod
    def of(cls, items: Sequence[Reading], shape: tuple[int, ...]) -> Dates:
        whole, fraction, scale, leap = (np.reshape(column, shape) for column in zip(*items, strict=True))
        readings = stamps.shifted(stamps.from_seconds(whole), fraction)
        return cls(readings, scale, leap) if leap.any() or (scale != "UTC").any() else cls(readings)

    def et(self) -> Stamps:
        if self.scale is None or self.leap is None:
            return scales.to_et(self.readings, "UTC")
        times = np.empty_like(self.readings)
        for scale in np.unique(self.scale).tolist():
            chosen = self.scale == scale
            times[chosen] = scales.to_et(self.readings[chosen], scale, self.leap[chosen])
        return times

    def has_leap_second(self) -> bool:
        """Whether any is within one, and so has no Unix time."""
        return self.scale is not None and bool(scales.from_et(self.et(), "UTC")[1].any())

    def unix(self, what: str) -> Stamps:
        return self.readings if self.scale is None else scales.to_unix(self.et(), what)


def parse(time: object, what: str = "the time") -> Stamps | Dates:
    """Seconds as stamps, and calendar times as they were written."""
    if isinstance(time, tuple) and _is_ros(time):  # a named tuple, which NumPy would take for two times
        return Dates.of([_from_calendar(time, what)], ())
    if not isinstance(time, float | int | np.ma.MaskedArray):
        if (own := _from_astropy(time, what)) is not None:
            return own
        try:
            array = np.asarray(time)
        except ValueError:
            raise InvalidTypeError(f"{what} must be a regular array of instants") from None
        if (
            array.dtype.kind == "O"
            and array.size
            and all(isinstance(item, dt.timedelta) for item in array.flat)
        ):
            # Those of pandas have nanoseconds.
            exact = [
                item.to_timedelta64() if hasattr(item, "to_timedelta64") else np.timedelta64(item)
                for item in array.flat
            ]
            array = np.reshape(exact, array.shape)
        if array.dtype.kind in "Mm":
            found = _from_numpy(array, what)
            return Dates(found) if array.dtype.kind == "M" else found
        if (
            array.dtype.kind in "OU"
            and array.size
            and (isinstance(array.flat[0], str | dt.date | np.datetime64) or _is_ros(array.flat[0]))
        ):
            return Dates.of([_from_calendar(item, what) for item in array.flat], array.shape)
    return stamps.from_seconds(check.finite(time, what))


def _from_numpy(array: Any, what: str) -> Stamps:
    if np.isnat(array).any():
        raise InvalidInputError(f"{what}{check.at(check.first(np.isnat(array)))} is not a time: it holds NaT")
    if np.datetime_data(array.dtype) == ("ns", 1):
        return stamps.from_nanoseconds(array.astype(np.int64))
    # Going through whole seconds keeps dates beyond the reach of datetime64[ns] from wrapping round.
    whole = array.astype(f"{array.dtype.kind}8[s]")
    return stamps.shifted(
        stamps.from_seconds(whole.astype(np.int64)), (array - whole) / np.timedelta64(1, "s")
    )


def _is_ros(item: object) -> bool:
    # A pandas duration has "nanoseconds" too, but they are only its last digits.
    fields = ("nanosec", "nsecs", "nanoseconds")
    return not isinstance(item, dt.timedelta) and any(hasattr(item, field) for field in fields)


def plain_nanoseconds(time: Any) -> int | None:
    """The Unix time of one sound ROS stamp or ``datetime64[ns]``, quickly; None for anything else."""
    try:
        if type(time) is np.datetime64:
            count = time.item()  # a date for coarser units, and None for NaT
            return count if type(count) is int and time.dtype == _NANOSECONDS else None
        count = None if isinstance(time, dt.timedelta) else ros_nanoseconds(time)
    except (AttributeError, TypeError):
        return None
    return count if count is not None and -_MOST < count < _MOST else None


def ros_nanoseconds(stamp: Any) -> int:
    """Of a stamp of either ROS, or of an ``rclpy`` time."""
    if hasattr(stamp, "nanosec"):
        return operator.index(stamp.sec) * 10**9 + operator.index(stamp.nanosec)
    if hasattr(stamp, "nanoseconds"):
        return operator.index(stamp.nanoseconds)
    return operator.index(stamp.secs) * 10**9 + operator.index(stamp.nsecs)


def _from_calendar(item: object, what: str) -> Reading:
    if isinstance(item, str):
        return from_text(item, what)
    if _is_ros(item):
        try:
            item = np.datetime64(ros_nanoseconds(item), "ns")
        except (AttributeError, TypeError, OverflowError) as error:
            raise InvalidTypeError(f"{what} {item!r:.80} is not shaped like a ROS time: {error}") from None
    if hasattr(item, "to_datetime64"):  # pandas, whose nanoseconds a datetime would drop
        item = item.to_datetime64()
    if isinstance(item, dt.datetime):
        since = (item if item.tzinfo else item.replace(tzinfo=dt.UTC)) - _EPOCH
        item = np.timedelta64(since, "us")
    elif isinstance(item, dt.date):
        item = np.datetime64(item)
    elif not isinstance(item, np.datetime64):
        raise InvalidTypeError(f"{what} mixes calendar times with {item!r}")
    stamp = _from_numpy(np.asarray(item), what)
    return Reading(float(stamp.real), float(stamp.imag))


def from_text(text: str, what: str, scale: str = "UTC") -> Reading:
    """A date and time, or a Julian date; on `scale` unless it names its own."""
    bare = text.strip()
    match = _ISO.fullmatch(bare) or _ISO.fullmatch(as_iso(bare) or "")
    try:
        if (match := match or next(filter(None, (form.fullmatch(bare) for form in _JULIAN)), None)) is None:
            raise ValueError(
                "write it as 2024-03-01T12:00:00.5Z, 2024-061T12:00:00.5, 2024 MAR 01 12:00 or JD 2460371.0, "
                f"which may end in one of {', '.join(scales.SCALES)}, or give a number"
            )
        named = (match["scale"] or scale).upper()
        return (_reading if match.re is _ISO else _julian)(match, _SYNONYMS.get(named, named))
    except ValueError as error:
        raise InvalidInputError(f"{what} {str(text)[:80]!r} is no calendar time: {error}") from None


def _julian(match: re.Match[str], scale: str) -> Reading:
    """Every day has 86400 seconds, as in SPICE."""
    kind, days = match["kind"].upper(), Fraction(match["days"].rstrip("."))
    if not 1 - 719163 <= days - _DAY_ZERO[kind] < 2932897 or (kind == "MJD" and days > 2e6):
        raise ValueError(f"that is hardly a {kind}. Is it a {'JD' if kind == 'MJD' else 'MJD'}?")
    whole, nanoseconds = divmod(round((days - _DAY_ZERO[kind]) * 86400 * 10**9), 10**9)
    return Reading(float(whole), nanoseconds / 1e9, scale)


def _from_astropy(time: Any, what: str) -> Stamps | Dates | None:
    """A Time, a TimeDelta or a Quantity, or a list of them; None for anything else."""
    # Whoever has one has imported its module.
    times, units = sys.modules.get("astropy.time"), sys.modules.get("astropy.units")
    first = time[0] if isinstance(time, list | tuple) and time else time
    try:
        if times and isinstance(first, times.Time):
            given = times.Time(time)
            if given.masked and np.any(given.mask):
                raise ValueError("some of it is masked")
            scale = {"tdb": "TDB", "tcb": "TDB", "tt": "TT", "tcg": "TT"}.get(given.scale, "TAI")
            given = getattr(given, scale.lower())
            days, rest = (np.asarray(part, float) for part in (given.jd1, given.jd2))
            whole = stamps.from_seconds((days - float(_DAY_ZERO["JD"])) * scales.DAY)
            readings = scales.rounded(stamps.shifted(whole, rest * scales.DAY))
            return Dates(readings, np.full(days.shape, scale), np.zeros(days.shape, bool))
        if (times and isinstance(first, times.TimeDelta)) or (units and isinstance(first, units.Quantity)):
            each = [item.to_value("s") for item in time] if first is not time else time.to_value("s")
            return stamps.from_seconds(check.finite(each, what))
    except Exception as error:  # Astropy's errors have no common base
        raise InvalidInputError(
            f"{what} cannot be read from Astropy's {type(first).__name__}: {error}"
        ) from None
    return None


def _reading(match: re.Match[str], scale: str) -> Reading:
    year, month, day, ordinal, hour, minute, second, hours, minutes = (
        int(part or 0)
        for part in match.group(
            "year", "month", "day", "ordinal", "hour", "minute", "second", "hours", "minutes"
        )
    )
    if match["ordinal"]:
        if not 1 <= ordinal <= 365 + calendar.isleap(year):
            raise ValueError(f"{year} has no day {ordinal}")
        month, day = 1, 1
    leap = second == 60
    moment = dt.datetime(year, month, day, hour, minute, second - leap, tzinfo=dt.UTC)
    zone = (3600 * hours + 60 * minutes) * (-1 if match["sign"] == "-" else 1)
    whole = (moment - _EPOCH).total_seconds() + max(ordinal - 1, 0) * scales.DAY + leap - zone
    fraction = float(f"0.{match['digits'] or 0}")
    if leap and scale != "UTC":
        raise ValueError(f"{scale} has no leap seconds")
    if leap and scales.false_leaps(stamps.shifted(stamps.from_seconds(whole), fraction), True):
        raise ValueError("there was no leap second then")
    return Reading(whole, fraction, scale, leap)
