"""The `Instants` type, and a graph's clock: what its seconds count from."""

from __future__ import annotations

import cmath
import contextlib
import datetime as dt
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Protocol, TypeAlias

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from frames import _checks as check
from frames._checks import Mask, Shape
from frames._value import Batch, as_array, public, show
from frames.compiler.program import LARGEST
from frames.compiler.single import PLAIN
from frames.errors import InvalidInputError, MissingExtraError
from frames.time import scales, spacecraft, stamps
from frames.time.calendars import Dates, parse, plain_nanoseconds
from frames.time.spacecraft import SpacecraftClocks
from frames.time.stamps import Stamps

CLOCKS = ("plain", "unix", "et")
# In et from 1961, when UTC had begun; in Unix time from 1973, since a simulator's starts at zero.
_UTC_DATES: dict[str | None, tuple[float, float]] = {"et": (-1.2e9, 2e11), "unix": (1e8, 2e11)}


class RosStamp(Protocol):
    """A stamp of ROS 2. Those of ROS 1 and the times of ``rclpy`` are taken too."""

    @property
    def nanosec(self) -> int: ...


# Seconds on a graph's clock, a calendar time or "latest"; one, or an array.
TimeLike: TypeAlias = (
    "Instants | ArrayLike | dt.date | dt.timedelta | RosStamp | Sequence[dt.date | dt.timedelta | RosStamp]"
)


@public
@attrs.frozen(eq=False, init=False, repr=False)
class Instants(Batch):
    """One instant or an array of them, exact to the nanosecond and to the last digit of float seconds.

    Taken wherever a time is. ``later - earlier`` gives float seconds, ``instants + seconds`` gives instants,
    and ``<`` compares one by one. NumPy's functions see the nearest float seconds.

    Parameters
    ----------
    times : float, str, datetime, ROS stamp or array_like
        Seconds, or calendar times.
    clock : {"plain", "unix", "et"}, optional
        What the seconds count from. By default that is left to the graph, and calendar times count as Unix time.

    Examples
    --------
    >>> from frames import Instants
    >>> Instants("2024-03-01T12:00:00.000000001Z") - Instants("2024-03-01T12:00:00Z")
    1e-09
    """

    _stamps: Stamps
    clock: str | None = attrs.field(eq=False)
    # Whether they were given as calendar times, which any calendar clock can take.
    _dated: bool = attrs.field(eq=False)

    def __init__(self, times: TimeLike, clock: str | None = None) -> None:
        found = read_time(times, clock and check.choice(clock, CLOCKS, "the clock"))
        self._set(_stamps=found._stamps, clock=clock or found.clock, _dated=found._dated)

    @property
    def shape(self) -> Shape:
        """The batch shape; ``()`` for one instant."""
        return self._stamps.shape

    @property
    def seconds(self) -> Any:
        """The nearest float seconds: a float, or an array of the same shape."""
        return _plain(stamps.seconds(self._stamps))

    @property
    def nanoseconds(self) -> NDArray[np.int64]:
        """The nearest whole nanoseconds, for instants within 292 years of zero."""
        if abs(self._stamps.real).max(initial=0) > 9.2e9:
            raise InvalidInputError("these times are too large to count in nanoseconds")
        return stamps.nanoseconds(self._stamps)

    def __eq__(self, other: object) -> bool:
        clash = isinstance(other, Instants) and self.clock and other.clock and self.clock != other.clock
        return False if clash else Batch.__eq__(self, other)

    __hash__ = Batch.__hash__

    def __getitem__(self, index: Any) -> Instants:
        return self._with(_stamps=np.asarray(self._stamps[index]))

    def __add__(self, seconds: ArrayLike) -> Instants:
        return self._with(
            _stamps=stamps.shifted(
                self._stamps,
                check.floats(check.as_seconds(seconds, "what is added"), "what is added to a time"),
            )
        )

    def __sub__(self, earlier: TimeLike) -> Any:
        if isinstance(earlier, dt.timedelta):
            return self + -earlier.total_seconds()
        return _plain(stamps.elapsed(self._stamps, read_time(earlier, self.clock)._stamps))

    def __lt__(self, other: TimeLike) -> Mask:
        return np.less(self._stamps, read_time(other, self.clock)._stamps)

    def __le__(self, other: TimeLike) -> Mask:
        return np.less_equal(self._stamps, read_time(other, self.clock)._stamps)

    def __gt__(self, other: TimeLike) -> Mask:
        return ~(self <= other)

    def __ge__(self, other: TimeLike) -> Mask:
        return ~(self < other)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return as_array(self.seconds, dtype, copy)

    def __str__(self) -> str:
        return repr(self) if self.shape else f"{stamps.format_seconds(self._stamps)} s"

    def __repr__(self) -> str:
        return f"Instants({show(self.seconds) if self.shape else stamps.format_seconds(self._stamps)}, {self.clock!r})"


def _plain(seconds: Any) -> Any:
    return seconds if seconds.ndim else float(seconds)


def instants_from(given: Any, clock: str | None = None, dated: bool = False) -> Instants:
    """From stamps that are not changed later."""
    return Instants._of(_stamps=np.asarray(given).view(), clock=clock, _dated=dated)


def stamps_of(instants: Instants) -> Stamps:
    return instants._stamps


def is_dated(instants: Instants) -> bool:
    return instants._dated


def is_latest(time: object) -> bool:
    return isinstance(time, str) and time == "latest"


def is_finite(instants: Instants) -> Mask:
    return np.isfinite(instants._stamps)


def stacked(items: Iterable[Instants]) -> Instants:
    """Instants of one shape, along a new first axis."""
    return instants_from(np.array([item._stamps for item in items], np.complex128))


def union(*several: Instants) -> Instants:
    """The finite ones among instants of any shapes: one row, rising, each once."""
    every = np.unique(np.concatenate([stamps.ALWAYS, *(item._stamps.ravel() for item in several)]))
    return instants_from(every[np.isfinite(every)])


def among(instants: Instants, others: Instants) -> Mask:
    return np.isin(instants._stamps, others._stamps)


def evenly(first: Instants, last: Instants, count: int) -> Instants:
    """`count` instants from `first` to `last`, both exactly."""
    return instants_from(np.append((first + np.linspace(0, last - first, count)[:-1])._stamps, last._stamps))


def _require_calendar(clock: str | None) -> None:
    if clock not in ("unix", "et"):
        raise InvalidInputError(
            "a calendar time means nothing on the 'plain' clock: give seconds, or make the graph "
            "with FrameGraph(clock='unix') or FrameGraph(clock='et')"
        )


def read_time(
    time: object, clock: str | None, what: str = "the time", onboard: Sequence[SpacecraftClocks] = ()
) -> Instants:
    """Any form of time on `clock`, which is None where there is none yet."""
    if isinstance(time, Instants):
        if (time.clock, clock) == ("unix", "et"):
            return instants_from(_finite_ones(lambda unix: scales.to_et(unix, "UTC"), time._stamps), clock)
        if (time.clock, clock) == ("et", "unix"):
            return instants_from(_finite_ones(lambda et: scales.to_unix(et, what), time._stamps), clock)
        return time
    if spacecraft.is_reading(_first_item(time)):
        readings = np.asarray(time, str)
        seconds = spacecraft.seconds_of(readings.ravel().tolist(), onboard, what)
        return read_time(instants_from(stamps.from_seconds(seconds.reshape(readings.shape)), "et"), clock)
    found = time if isinstance(time, Dates) else parse(time, what)
    if not isinstance(found, Dates):
        return instants_from(found)
    if clock is None and found.has_leap_second():
        clock = "et"
    _require_calendar(clock or "unix")
    return instants_from(found.et() if clock == "et" else found.unix(what), clock or "unix", dated=True)


def _first_item(time: object) -> object:
    while isinstance(time, list | tuple) and time:
        time = time[0]
    return time.flat[0] if isinstance(time, np.ndarray) and time.size else time


def plain_stamp(time: object, clock: str | None) -> complex | None:
    """`read_time` for the usual forms of one instant, quickly; None for anything else."""
    if type(time) in PLAIN:
        seconds: Any = time if type(time) is int else float(time)  # type: ignore[arg-type]
        if not -LARGEST < seconds < LARGEST:
            return None
        fraction, whole = math.modf(seconds)
        return complex(whole, fraction)
    if type(time) is Instants:
        same = time.clock in (None, clock) and not time.shape
        return stamp if same and cmath.isfinite(stamp := complex(time._stamps)) else None
    count = plain_nanoseconds(time) if clock == "unix" or clock is None else None
    return None if count is None else stamps.one_from_nanoseconds(count)


def _finite_ones(convert: Callable[[Stamps], Stamps], given: Stamps) -> Stamps:
    result, finite = given.copy(), np.isfinite(given)
    result[finite] = convert(given[finite])
    return result


def calendar_text(time: object, clock: str | None, scale: str = "UTC") -> Any:
    """Any form of time as ISO 8601 text on `scale`: a str, or an array of the same shape.

    Float seconds are rounded to the microsecond, since a float holds little more; the rest to the nanosecond.
    """
    check.choice(scale, scales.SCALES, "the time scale")
    _require_calendar(clock)
    instants = read_time(time, clock)
    found = instants._stamps
    digits = 6 if not instants._dated and np.array_equal(found, stamps.from_seconds(instants.seconds)) else 9
    if clock == "unix" and scale == "UTC":
        readings, leap = scales.rounded(found, digits), np.zeros(found.shape, bool)
    else:
        scales.require_dates(found + scales.J2000 if clock == "et" else found)
        readings, leap = scales.from_et(found if clock == "et" else scales.to_et(found, "UTC"), scale, digits)
    texts = scales.format_dates(readings, leap, scale)
    return texts if texts.ndim else str(texts)


def format_time(instant: Instants, clock: str | None) -> str:
    """One instant for a listing or a message: in UTC on the et clock, whose seconds few can read."""
    return (clock == "et" and in_utc(instant.seconds, clock)) or str(instant)


def in_utc(seconds: float, clock: str | None) -> str:
    """As a date, if the seconds are likely to stand for one; else empty."""
    if clock in _UTC_DATES and _UTC_DATES[clock][0] < seconds < _UTC_DATES[clock][1]:
        with contextlib.suppress(MissingExtraError):
            return str(calendar_text(seconds, clock))
    return ""


ALWAYS = instants_from(stamps.ALWAYS)
