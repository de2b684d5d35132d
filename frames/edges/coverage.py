"""Whether instants lie within the span of some data, and the error when they do not."""

from __future__ import annotations

from typing import Any

from frames._checks import Mask
from frames.edges import stamps
from frames.edges.stamps import Stamps
from frames.errors import TimeRangeError


def within(times: Stamps, span: Stamps, margin: float = 0.0) -> Mask:
    """Which `times` are inside `span`, ends included, or no more than `margin` seconds outside.

    An end that no float can name exactly is also reached by the floats on either side of it.
    """
    first, last = span
    inside: Mask = (stamps.elapsed(first, times) <= margin) & (stamps.elapsed(times, last) <= margin)
    if not inside.all():
        for bound in (stamps.float_below(first), stamps.float_above(last)):
            inside |= (stamps.seconds(times) == bound) & (bound - times.real == times.imag)
    return inside


def outside(
    label: str, ends: tuple[str, str], span: Stamps, time: Any, gap: Stamps | None = None, note: str = ""
) -> TimeRangeError:
    """The error for one instant that lies outside `span`, or in a `gap` between two samples."""
    start, end = map(float, stamps.seconds(span))
    seconds = float(stamps.seconds(time))
    if gap is not None:
        offset = float(stamps.elapsed(time, gap[0]))
        where = f"in a gap of {stamps.elapsed(gap[1], gap[0]):.9g} s that begins at {stamps.spell(gap[0])} s"
    elif time < span[0]:
        offset = float(stamps.elapsed(time, span[0]))
        where = f"{-offset:.9g} s before its start"
    else:
        offset = float(stamps.elapsed(time, span[1]))
        where = f"{offset:.9g} s after its end"
    if seconds > 1e12 and start <= seconds / 1e9 <= end:
        note += " Is it in nanoseconds? Give those as numpy.datetime64(count, 'ns')."
    return TimeRangeError(
        f"{label} has data from {stamps.spell(span[0])} s to {stamps.spell(span[1])} s; "
        f"{stamps.spell(time)} s is {where}.{note}",
        target=ends[0],
        source=ends[1],
        time=seconds,
        start=start,
        end=end,
        offset=offset,
    )
