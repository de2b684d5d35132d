"""Reads times as users give them: seconds, durations, or calendar times in UTC."""

from __future__ import annotations

import calendar
import datetime as dt
import re
from typing import Any

import attrs
import numpy as np

from frames import _checks as check
from frames.edges import stamps
from frames.edges.stamps import Stamps
from frames.errors import InvalidInputError, InvalidTypeError

_ISO = re.compile(
    r"(?P<year>\d{4})-(?:(?P<month>\d\d)-(?P<day>\d\d)|(?P<ordinal>\d{3}))"
    r"(?:[T ](?P<hour>\d\d):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<digits>\d*))?)?)?"
    r" ?(?:Z|UTC|(?P<sign>[+-])(?P<hours>[01]\d|2[0-3])(?::?(?P<minutes>[0-5]\d))?)?",
    re.IGNORECASE | re.ASCII,
)
_EPOCH = dt.datetime(1970, 1, 1, tzinfo=dt.UTC)


@attrs.frozen
class Exact:
    """Stamps that the package hands to itself in place of a user's times, and the clock they are on."""

    stamps: Stamps
    clock: str | None = None


def read(time: object, what: str = "the time") -> tuple[Stamps, bool]:
    """The instants, and whether they were calendar times; those are in Unix time."""
    if isinstance(time, Exact):
        return time.stamps, False
    if not isinstance(time, float | int | np.ma.MaskedArray):
        try:
            array = np.asarray(time)
        except ValueError:
            raise InvalidTypeError(f"{what} must be a regular array of instants") from None
        if array.dtype.kind in "Mm":
            return _from_numpy(array, what), array.dtype.kind == "M"
        if (
            array.dtype.kind in "OU"
            and array.size
            and isinstance(array.flat[0], str | dt.date | np.datetime64)
        ):
            instants = [_from_calendar(item, what) for item in array.flat]
            return np.array(instants, np.complex128).reshape(array.shape), True
    return stamps.from_seconds(check.finite(time, what)), False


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


def _from_calendar(item: object, what: str) -> Any:
    if isinstance(item, str):
        return _from_text(item, what)
    if hasattr(item, "to_datetime64"):  # pandas, whose nanoseconds a datetime would drop
        item = item.to_datetime64()
    if isinstance(item, dt.datetime):
        since = (item if item.tzinfo else item.replace(tzinfo=dt.UTC)) - _EPOCH
        item = np.timedelta64(since, "us")
    elif isinstance(item, dt.date):
        item = np.datetime64(item)
    elif not isinstance(item, np.datetime64):
        raise InvalidTypeError(f"{what} mixes calendar times with {item!r}")
    return _from_numpy(np.asarray(item), what)


def _from_text(text: str, what: str) -> Any:
    match = _ISO.fullmatch(text.strip())
    try:
        if match is None:
            raise ValueError("write it as 2024-03-01T12:00:00.5Z or 2024-061T12:00:00.5, or give a number")
        part = {
            key: int(value or 0) for key, value in match.groupdict().items() if key not in ("sign", "digits")
        }
        if match["ordinal"]:
            if not 1 <= part["ordinal"] <= 365 + calendar.isleap(part["year"]):
                raise ValueError(f"{part['year']} has no day {part['ordinal']}")
            day = dt.date(part["year"], 1, 1) + dt.timedelta(part["ordinal"] - 1)
        else:
            day = dt.date(part["year"], part["month"], part["day"])
        moment = dt.datetime.combine(day, dt.time(part["hour"], part["minute"], part["second"]), dt.UTC)
    except ValueError as error:
        raise InvalidInputError(f"{what} {str(text)!r} is no calendar time: {error}") from None
    zone = (3600 * part["hours"] + 60 * part["minutes"]) * (-1 if match["sign"] == "-" else 1)
    whole = (moment - _EPOCH).total_seconds() - zone
    return stamps.shifted(stamps.from_seconds(whole), float(f"0.{match['digits'] or 0}"))
