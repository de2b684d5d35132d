"""An orbit or an attitude in segments, between which nothing is interpolated."""

from __future__ import annotations

import functools
import heapq
import warnings
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import attrs
import numpy as np
from numpy.typing import ArrayLike

from frames import _checks as check
from frames._checks import Indices, Mask, counted
from frames._value import public
from frames.compiler import batch
from frames.edges import accuracy
from frames.edges.base import Edge, FrozenEdge
from frames.edges.lookup import Lookup
from frames.edges.moving import RotationOnly
from frames.edges.samples import Samples
from frames.edges.segment import Segment, require_degree, too_close
from frames.edges.series import per_sample
from frames.edges.steps import Formula, Step
from frames.errors import FramesWarning, InvalidInputError
from frames.geometry.frame import Ends, FrameLike, Rename, label_of
from frames.geometry.motion import cannot_give
from frames.geometry.transform import Transform, renamed_pose
from frames.kernels import segments, series
from frames.kernels.jets import Jet
from frames.kernels.vectors import IDENTITY, ZERO
from frames.time import doubts, stamps
from frames.time.coverage import Coverage
from frames.time.instants import Instants, TimeLike, instants_from, read_time, stamps_of
from frames.time.stamps import Stamps


class Schedule(NamedTuple):
    """Which of several segments answers when: the last that covers the instant, or -1 for none."""

    bounds: Stamps  # every start and stop, rising
    at: Indices  # at each of them
    after: Indices  # between it and the next

    @classmethod
    def of(cls, parts: Sequence[Segment]) -> Schedule:
        spans = np.array([segment.usable for segment in parts])
        bounds = np.unique(spans)
        first, last = np.searchsorted(bounds, spans).T.tolist()
        waiting = sorted(range(len(parts)), key=first.__getitem__, reverse=True)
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


def _groups(owners: Indices) -> list[Indices]:
    """Where each distinct owner stands."""
    ranked = np.argsort(owners, kind="stable")
    return np.split(ranked, np.flatnonzero(np.diff(owners[ranked])) + 1) if len(owners) else []


class _Segmented(Coverage):
    def __init__(self, parts: Sequence[Segment], clock: str | None) -> None:
        self._segments, self.schedule, self.clock = parts, Schedule.of(parts), clock
        self._span = instants_from(self.schedule.bounds[[0, -1]], clock)

    @functools.cached_property
    def pieces(self) -> Samples:
        """One table of the polynomials of all segments: a row for each stretch that has one, NaN for a gap."""
        bounds, parts = self.schedule.bounds, self._segments
        # A bound and the float that stands for it may have an owner of their own, which ends just after them.
        own = np.append(bounds, stamps.from_seconds(stamps.seconds(bounds)))
        starts = np.unique(np.concatenate([own, stamps.just_after(own), *(part.stamps for part in parts)]))
        starts = starts[(starts >= bounds[0]) & (starts <= bounds[-1])]
        owners, degree = self.schedule.owners(starts), max(part.degree for part in parts)
        rows = np.full((len(starts), parts[0].pieces(np.zeros(1, np.intp), degree).shape[1]), np.nan)
        for group in (group for group in _groups(owners) if owners[group[0]] >= 0):
            part = parts[owners[group[0]]]
            for which in np.split(group, range(batch.CHUNK, len(group), batch.CHUNK)):
                index = part.step_of(starts[which])
                rows[which] = part.pieces(index, degree)
                rows[which, 1] = stamps.elapsed(starts[which], part.stamps[index])
        return Samples(starts, rows)

    def covers(self, times: Instants) -> Mask:
        return self.schedule.owners(stamps_of(times)) >= 0

    def require(self, times: Instants, edge: Ends, label: str = "") -> None:
        whole = (self.schedule.after[:-1] >= 0).all()
        super().require(instants_from(stamps.extremes(stamps_of(times))) if whole else times, edge, label)

    def _explain(self, time: Instants) -> tuple[Instants | None, str]:
        stamp, bounds = stamps_of(time), self.schedule.bounds
        k = int(np.searchsorted(bounds, stamp))
        gap = instants_from(bounds[k - 1 : k + 1]) if 0 < k < len(bounds) else None
        if any(segment.stamps[0] <= stamp <= segment.stamps[-1] for segment in self._segments):
            return gap, " There are samples around it, but outside the span that is marked as usable."
        return gap, "" if gap is None else " Nothing is interpolated between segments."


@public
@attrs.frozen(eq=False, init=False, repr=False)
class Ephemeris(FrozenEdge):
    """An orbit, interpolated by a polynomial through the nearest states. The source keeps the target's axes.

    One that `load` reads from a CCSDS message may instead be an attitude, and may have several segments.
    Nothing is interpolated between segments, and where they overlap the later one answers.

    Parameters
    ----------
    target, source : str or Frame
    times : array_like, shape (N,)
        Strictly rising: seconds on the graph's clock, or calendar times, which put it on the ``"et"`` clock.
    positions, velocities : array_like, shape (N, 3)
        In metres and m/s along the target's axes. With velocities the polynomial is Hermite's, else Lagrange's.
    degree : int
        Of the polynomial; Hermite's is odd. A `FramesWarning` tells if it rings beside a burn or a change of step.

    Examples
    --------
    >>> from frames import Ephemeris, FrameGraph
    >>> positions = [[7e6, 0, 0], [7e6, 75e3, 0]]
    >>> orbit = Ephemeris("GCRS", "satellite", [0, 10], positions, degree=1)
    >>> print(f"{FrameGraph([orbit]).transform('GCRS', 'satellite', time=4).translation[1]:.0f} m")
    30000 m
    """

    _names: Transform  # an identity that carries the two frames
    _segments: tuple[Segment, ...]
    _clock: str | None = attrs.field(eq=False)

    def __init__(
        self,
        target: FrameLike,
        source: FrameLike,
        times: TimeLike,
        positions: ArrayLike,
        velocities: ArrayLike | None = None,
        *,
        degree: int,
    ) -> None:
        self._set(_names=Transform(target, source))
        of = f"of {label_of(self)}"
        instants = times if isinstance(times, Instants) else read_time(times, "et", f"the times {of}")
        given, shape = stamps_of(instants), (*instants.shape, 3)
        if given.ndim != 1 or not len(given) or too_close(given).any():
            raise InvalidInputError(f"the times {of} must be one row of at least one that rises strictly")
        if np.median(abs(instants.seconds)) > 1e13 and (
            words := doubts.about_unit(times, instants, label_of(self))
        ):
            warnings.warn(words, FramesWarning, stacklevel=2)
        method = "lagrange" if velocities is None else "hermite"
        require_degree(method, check.instance(degree, int, "the degree"), len(given))
        rates = None if velocities is None else per_sample(velocities, shape, f"the velocities {of}")
        segment = Segment(
            given, per_sample(positions, shape, f"the positions {of}"), rates, method, degree, given[[0, -1]]
        )
        self._set(_segments=(segment,), _clock=instants.clock)
        steps, errors, ringing = accuracy.estimate(segment)
        if (errors := errors * (ringing & (errors > accuracy.tolerance(segment, ringing)))).any():
            warnings.warn(
                f"the polynomial {of} rings where step or acceleration changes, by about "
                f"{accuracy.rough(errors.max(), False)} after {instants[int(steps[errors.argmax()])]}; "
                "lower the degree, or start another Ephemeris there",
                FramesWarning,
                stacklevel=2,
            )

    @property
    def _ends(self) -> Transform:
        return self._names

    @functools.cached_property
    def _covered(self) -> _Segmented:
        return _Segmented(self._segments, self._clock)

    def coverage(self) -> Coverage:
        return self._covered

    def sample_times(self) -> Instants:
        owners = self._covered.schedule.owners
        own = [part.stamps[owners(part.stamps) == k] for k, part in enumerate(self._segments)]
        return instants_from(np.unique(np.concatenate(own)), self._clock)

    def describe(self) -> str:
        parts, methods = self._segments, {segment.describe() for segment in self._segments}
        words = counted(sum(len(segment.stamps) for segment in parts), "sample").replace(",", "")
        words += f" in {len(parts)} segments" if len(parts) > 1 else ""
        words += f", {methods.pop()}" if len(methods) == 1 else ""
        return f"{'attitude' if parts[0].turns else 'orbit'} ({words})"

    def fast_form(self) -> list[Step]:
        turns = self._segments[0].turns
        return [Formula(self._jet, turns, not turns, coverage=self._covered, table=self._lookup)]

    def _lookup(self, order: int) -> Lookup | None:
        if any(order > segment.degree for segment in self._segments):
            return None
        return Lookup(self._covered.pieces, segments.piece, (self._segments[0].turns,), holds=True)

    def _jet(self, times: Stamps, order: int, position: bool) -> Jet:
        turns, still = self._segments[0].turns, (ZERO,) * order
        if not turns and not position:
            return Jet(IDENTITY, (), still)
        owners = self._covered.schedule.owners(times)
        terms = np.empty((order + 1, len(times), 4 if turns else 3))
        for which in _groups(owners):
            segment = self._segments[owners[which[0]]]
            if order > segment.degree:
                why = f"its interpolation from {instants_from(segment.usable[0])} is {segment.describe()}"
                hint = "; load it with interpolation='cubic'" if len(segment.stamps) > 2 >= order else ""
                raise cannot_give(label_of(self), order, why + hint)
            terms[:, which] = segment.terms(times[which], order)
        return segments.piece_jet(series.to_series([batch.components(term) for term in terms]), order)

    def renamed(self, rename: Rename) -> Ephemeris:
        return self._with(_names=renamed_pose(self._names, rename))

    def __repr__(self) -> str:
        first, last = self._covered.span
        return f"<Ephemeris {label_of(self)}: {self.describe()} from {first} to {last}>"


def ephemeris_from(target: str, source: str, parts: Iterable[Segment], clock: str | None) -> Ephemeris:
    """From sound segments, all of positions or all of attitudes."""
    return Ephemeris._of(_names=Transform(target, source), _segments=tuple(parts), _clock=clock)


def segments_of(edge: Edge) -> tuple[Segment, ...]:
    """Those of an ephemeris, with or without its position; none for any other edge."""
    inner = edge.edge if isinstance(edge, RotationOnly) else edge
    return inner._segments if isinstance(inner, Ephemeris) else ()
