"""Which instants some data answer, and the error for one that they do not."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from frames import _checks as check
from frames._checks import Mask
from frames._value import public
from frames.errors import InvalidInputError, TimeRangeError
from frames.geometry.frame import Ends, label_of
from frames.time import stamps
from frames.time.instants import (
    ALWAYS,
    CLOCKS,
    Instants,
    TimeLike,
    in_utc,
    instants_from,
    is_finite,
    read_time,
    stacked,
    stamps_of,
)
from frames.time.stamps import Stamps


@public
class Coverage:
    """The instants at which an edge can be evaluated.

    Parameters
    ----------
    start, end : float, calendar time or Instants, optional
        The first and the last instant, both included. By default there is no such end.
    gaps : list of (start, end), optional
        Stretches in between without data. Their own ends are covered.
    clock : {"plain", "unix", "et"}, optional
        What the edge's seconds count from. By default it is the graph's clock; for calendar times, Unix time.

    Examples
    --------
    >>> from frames import Coverage, Instants
    >>> Coverage(0, 10, gaps=[(4, 6)]).covers(Instants([1.0, 5.0, 11.0]))
    array([ True, False, False])
    """

    # Seconds beyond either end of the span that are answered too.
    extrapolate = 0.0

    def __init__(
        self,
        start: TimeLike | None = None,
        end: TimeLike | None = None,
        *,
        gaps: Sequence[tuple[TimeLike, TimeLike]] = (),
        clock: str | None = None,
    ) -> None:
        self._span = read_intervals((start, end), clock, "a coverage", closed=True)[0]
        self._gaps = read_intervals(gaps, clock, "the gaps") if len(gaps) else None
        self.clock = check.choice(clock, CLOCKS, "the clock") if clock else self._span.clock

    @property
    def span(self) -> Instants:
        """The first and the last instant of the data, shape (2,); infinite where there is no end."""
        return self._span

    def covers(self, times: Instants) -> Mask:
        """Which instants have data.

        Parameters
        ----------
        times : Instants, shape (N,)

        Returns
        -------
        ndarray of bool, shape (N,)
        """
        given = stamps_of(times)
        covered = within(given, stamps_of(self._span))
        for first, last in () if self._gaps is None else stamps_of(self._gaps):
            covered &= (given <= first) | (given >= last)
        return covered

    def require(self, times: Instants, edge: Ends, label: str = "") -> None:
        """Raise `TimeRangeError` unless all the instants are covered.

        Parameters
        ----------
        times : Instants, shape (N,)
        edge : Edge
            The one that the error blames; anything with a `target` and a `source` will do.
        label : str, optional
            What the message calls it, in place of its frames.
        """
        if not (covered := self.covers(times)).all():
            time = times[check.first(~covered)]
            raise outside(edge, label, self.span, time, *self._explain(time))

    def __eq__(self, other: object) -> bool:
        plain = type(self) is type(other) is Coverage
        return self is other or (plain and vars(self) == vars(other))

    def __hash__(self) -> int:
        return hash(self._span) if type(self) is Coverage else id(self)

    def _explain(self, time: Instants) -> tuple[Instants | None, str]:
        """For an instant that is not covered: the gap that it lies in, if any, and a sentence to add."""
        return next((gap for gap in self._gaps or () if gap[0] < time < gap[1]), None), ""


class Borrowed(Coverage):
    """That of an edge which is worked out from others, and so is on whichever clock they are."""


def is_everything(covered: Coverage) -> bool:
    """Whether it surely covers every instant."""
    return type(covered) is Coverage and covered._gaps is None and not is_finite(covered.span).any()


def read_intervals(given: Any, clock: str | None, what: str, closed: bool = False) -> Instants:
    """``(start, stop)``, or several in rising order, as shape (K, 2). None leaves an end open."""
    several = (list, tuple, np.ndarray)
    if isinstance(given, Instants):
        found = read_time(given, clock)
        bounds, clock = stamps_of(found).reshape(-1, 2), found.clock
    else:
        pairs = given if isinstance(given, several) and len(given) else [()]
        pairs = pairs if isinstance(pairs[0], several) else [pairs]
        if not all(isinstance(pair, several) and len(pair) == 2 for pair in pairs):
            raise InvalidInputError(f"{what} must be (start, stop) or a list of such pairs")
        ends = [
            ALWAYS[k] if end is None else read_time(end, clock, what)
            for pair in pairs
            for k, end in enumerate(pair)
        ]
        if any(end.shape for end in ends):
            raise InvalidInputError(f"{what} must be (start, stop) or a list of such pairs")
        bounds, clock = (
            stamps_of(stacked(ends)).reshape(-1, 2),
            next((end.clock for end in ends if end.clock), None),
        )
    backwards = bounds[:, 0] > bounds[:, 1] if closed else bounds[:, 0] >= bounds[:, 1]
    if backwards.any() or (bounds[1:, 0] < bounds[:-1, 1]).any():
        raise InvalidInputError(f"each interval of {what} must start before it stops, and follow the last")
    return instants_from(bounds, clock)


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
    edge: Ends, label: str, span: Instants, time: Instants, gap: Instants | None = None, note: str = ""
) -> TimeRangeError:
    """The error for one instant that lies outside `span`, or in a `gap` between two samples."""
    first, last = span
    if gap is not None:
        offset = time - gap[0]
        where = f"in a gap of {gap[1] - gap[0]:.9g} s that begins at {gap[0]}"
    elif time < first:
        offset = time - first
        where = f"{-offset:.9g} s before its start"
    else:
        offset = time - last
        where = f"{offset:.9g} s after its end"
    if time.seconds > 1e12 and first.seconds <= time.seconds / 1e9 <= last.seconds:
        note += " Is it in nanoseconds? Give those as numpy.datetime64(count, 'ns')."
    return TimeRangeError(
        f"{label or label_of(edge)} has data from {first} to {last}; {time} is {where}.{note}",
        target=edge.target,
        source=edge.source,
        time=time.seconds,
        start=first.seconds,
        end=last.seconds,
        offset=offset,
    )


@contextlib.contextmanager
def dated_errors(clock: str | None) -> Iterator[None]:
    """Add the times in UTC to a `TimeRangeError` that is raised inside."""
    try:
        yield
    except TimeRangeError as error:
        given = {"from": error.start, "to": error.end, "asked for": error.time}
        dates = {
            key: date for key, time in given.items() if time is not None and (date := in_utc(time, clock))
        }
        if dates and not all(date in str(error) for date in dates.values()):
            words = " ".join(f"{key} {date}" for key, date in dates.items()).replace("Z asked", "Z, asked")
            error.args = (f"{error} In UTC: {words}.",)
        raise
