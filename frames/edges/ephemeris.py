"""An orbit or an attitude in segments, between which nothing is interpolated."""

from __future__ import annotations

import functools
import heapq
from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np

from frames._checks import Mask
from frames.edges import coverage, stamps
from frames.edges.base import SampledEdge
from frames.edges.moving import cannot_give
from frames.edges.segment import Segment
from frames.edges.stamps import Stamps
from frames.edges.timeline import Indices
from frames.geometry.frame import Rename
from frames.kernels import batch, jets, series
from frames.kernels.jets import Jet
from frames.kernels.vectors import IDENTITY, ZERO


class Schedule(NamedTuple):
    """Which of several segments answers when: the last that covers the instant, or -1 for none."""

    bounds: Stamps  # every start and stop, rising
    at: Indices  # at each of them
    after: Indices  # between it and the next

    @classmethod
    def of(cls, segments: Sequence[Segment]) -> Schedule:
        spans = np.array([segment.usable for segment in segments])
        bounds = np.unique(spans)
        first, last = np.searchsorted(bounds, spans).T.tolist()
        waiting = sorted(range(len(segments)), key=first.__getitem__, reverse=True)
        owners = np.empty((2, len(bounds)), np.intp)
        active: list[int] = []
        for k in range(len(bounds)):
            while waiting and first[waiting[-1]] == k:
                heapq.heappush(active, -waiting.pop())
            for beyond in (0, 1):
                while active and last[-active[0]] < k + beyond:
                    heapq.heappop(active)
                owners[beyond, k] = -active[0] if active else -1
        return cls(bounds, *owners)

    def owners(self, times: Stamps) -> Indices:
        """A bound that no float can name is also reached by the floats on either side of it."""
        k = np.searchsorted(self.bounds, times, side="right") - 1
        # Before the first bound k is -1, and nothing answers after the last.
        found = np.where(times == self.bounds[k], self.at[k], self.after[k])
        seconds = stamps.seconds(times)
        floats = stamps.from_seconds(seconds)
        for near in (k, np.minimum(k + 1, len(self.bounds) - 1)):
            bound = self.bounds[near]
            beside = (found < 0) & (abs(stamps.elapsed(times, bound)) < np.spacing(abs(seconds)))
            found = np.where(
                (times == floats) & (beside | (stamps.seconds(bound) == seconds)), self.at[near], found
            )
        return found


@attrs.frozen(eq=False, repr=False)
class Ephemeris(SampledEdge):
    """Either an orbit, whose source keeps the target's axes, or an attitude, whose source keeps its origin.

    Where segments overlap, the later in `segments` answers.
    """

    frames: tuple[str, str]
    segments: tuple[Segment, ...]
    clock: str | None = attrs.field(eq=False)

    @property
    def _ends(self) -> tuple[str, str]:
        return self.frames

    @property
    def _kind(self) -> str:
        methods = {segment.describe() for segment in self.segments}
        count = sum(len(segment.stamps) for segment in self.segments)
        return (
            f"{'attitude' if self.segments[0].turns else 'orbit'} "
            f"({count} sample{'s' * (count > 1)}"
            + (f" in {len(self.segments)} segments" if len(self.segments) > 1 else "")
            + (f", {methods.pop()})" if len(methods) == 1 else ")")
        )

    @property
    def _clock(self) -> str | None:
        return self.clock

    @functools.cached_property
    def _schedule(self) -> Schedule:
        return Schedule.of(self.segments)

    def _span(self) -> Stamps:
        return self._schedule.bounds[[0, -1]]

    @property
    def _gapless(self) -> bool:
        return bool((self._schedule.after[:-1] >= 0).all())

    def _covers(self, times: Stamps) -> Mask:
        return self._schedule.owners(times) >= 0

    def _require(self, times: Stamps) -> None:
        if (covered := self._covers(times)).all():
            return
        time, bounds = times[~covered][0], self._schedule.bounds
        k = int(np.searchsorted(bounds, time))
        gap = bounds[k - 1 : k + 1] if 0 < k < len(bounds) else None
        note = "" if gap is None else " Nothing is interpolated between segments."
        if any(segment.stamps[0] <= time <= segment.stamps[-1] for segment in self.segments):
            note = " There are samples around it, but outside the span that is marked as usable."
        raise coverage.outside(self._label, self._ends, self._span(), time, gap, note)

    def _evaluate(self, times: Stamps, order: int, position: bool) -> Jet:
        turns, still = self.segments[0].turns, (ZERO,) * order
        if not turns and not position:
            return Jet(IDENTITY, (), still)
        owners = self._schedule.owners(times)
        terms = np.empty((order + 1, len(times), 4 if turns else 3))
        ranked = np.argsort(owners, kind="stable")
        for which in np.split(ranked, np.flatnonzero(np.diff(owners[ranked])) + 1) if len(times) else ():
            segment = self.segments[owners[which[0]]]
            if order > segment.degree:
                why = f"its interpolation from {stamps.spell(segment.usable[0])} s is {segment.describe()}"
                hint = "; load it with interpolation='cubic'" if len(segment.stamps) > 2 >= order else ""
                raise cannot_give(self._label, order, why + hint)
            terms[:, which] = segment.terms(times[which], order)
        vectors = tuple(batch.components(term) for term in terms)
        if turns:
            return jets.from_quaternion_series(series.to_series(vectors), ZERO, order)
        return Jet(IDENTITY, vectors, still)

    def _renamed(self, rename: Rename) -> Ephemeris:
        return self._with(frames=(rename(self.target), rename(self.source)))

    def __repr__(self) -> str:
        first, last = map(stamps.spell, self._span())
        return f"<Ephemeris {self._label}: {self._kind} from {first} s to {last} s>"
