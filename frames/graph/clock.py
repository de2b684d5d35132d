"""A graph's clock: what its seconds count from."""

from __future__ import annotations

import contextlib
from typing import Any

import numpy as np

from frames import _checks as check
from frames.edges import instants, scales, stamps
from frames.edges.instants import Dates
from frames.edges.stamps import Stamps
from frames.errors import InvalidInputError, MissingExtraError
from frames.graph import timescales

CLOCKS = ("plain", "unix", "et")
# In et: from 1961, when UTC had begun, to well before the year 10000.
_UTC_DATES = (-1.2e9, 2e11)


def _require_calendar(clock: str | None) -> None:
    if clock not in ("unix", "et"):
        raise InvalidInputError(
            "a calendar time means nothing on the 'plain' clock: give seconds, or make the graph "
            "with FrameGraph(clock='unix') or FrameGraph(clock='et')"
        )


def from_unix(stamps: Stamps, clock: str) -> Stamps:
    """Calendar times, given as Unix time, on `clock`."""
    _require_calendar(clock)
    return timescales.from_unix(stamps) if clock == "et" else stamps


def read(time: object, clock: str | None, what: str = "the time") -> Stamps:
    """Any form of time on `clock`, which is None for a graph that has no use for it."""
    found = instants.parse(time, what)
    if not isinstance(found, Dates):
        return found
    _require_calendar(clock or "unix")
    return found.et() if clock == "et" else found.unix(what)


def is_calendar(time: object) -> bool:
    return isinstance(instants.parse(time), Dates)


def seconds(time: object, clock: str | None) -> Any:
    """Any form of time as the nearest seconds on `clock`: a float, or an array of the same shape.

    A graph with no clock yet counts as plain, since the number would be wrong for a clock it got later.
    """
    found = stamps.seconds(read(time, clock or "plain"))
    return found if found.ndim else float(found)


def calendar(time: object, clock: str | None, scale: str = "UTC") -> Any:
    """Stamps or any form of time as ISO 8601 text on `scale`: a str, or an array of the same shape.

    Float seconds are rounded to the microsecond, since a float holds little more; the rest to the nanosecond.
    """
    check.choice(scale, scales.SCALES, "the time scale")
    _require_calendar(clock)
    found: Any = time if getattr(time, "dtype", None) == np.complex128 else instants.parse(time)
    digits = 9
    if isinstance(found, Dates):
        found = found.et() if clock == "et" else found.unix("the time")
    elif np.array_equal(found, stamps.from_seconds(stamps.seconds(found))):
        digits = 6
    if clock == "unix" and scale == "UTC":
        readings, leap = scales.rounded(found, digits), np.zeros(found.shape, bool)
    else:
        timescales.require_dates(found + scales.J2000 * (clock == "et"))
        readings, leap = scales.from_et(found if clock == "et" else from_unix(found, "et"), scale, digits)
    texts = timescales.spell(readings, leap, scale)
    return texts if texts.ndim else str(texts)


def spell(stamp: Any, clock: str | None) -> str:
    """One instant for a listing or a message: in UTC on the et clock, whose seconds few can read."""
    if clock == "et" and _UTC_DATES[0] < stamp.real < _UTC_DATES[1]:
        with contextlib.suppress(MissingExtraError):
            return str(calendar(stamps.seconds(stamp), clock))
    return f"{stamps.spell(stamp)} s"
