"""Samples with the rules for what lies between and beyond them."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np

from frames._checks import Array, Indices, Mask
from frames.compiler import batch
from frames.edges.lookup import Lookup
from frames.edges.samples import Samples
from frames.edges.slopes import REACH, slopes
from frames.geometry.frame import Ends
from frames.geometry.motion import cannot_give
from frames.kernels import polynomials, segments
from frames.kernels.scalars import Scalar
from frames.kernels.vectors import Vec
from frames.time import coverage, stamps
from frames.time.coverage import Coverage
from frames.time.instants import Instants, instants_from, stamps_of
from frames.time.stamps import Stamps

# The highest derivative that means something, for each interpolation.
SMOOTHNESS = {"hold": 0, "linear": 1, "screw": 1, "cubic": 2}
# For each: the formula of poses and that of a joint.
_FORMULAS: dict[str, tuple[Callable[[Vec, Vec, int], Any], ...]] = {
    "hold": (segments.held, polynomials.held),
    "linear": (segments.along, polynomials.line),
    "screw": (segments.along,),
    "cubic": (segments.cubic, polynomials.cubic),
}
_SEGMENTS = {"linear": segments.straight, "screw": segments.helical}


@attrs.define(eq=False, slots=False)
class Timeline(Coverage):
    """The coverage of a series, and where in its samples an instant lies."""

    samples: Samples
    interpolation: str
    extrapolate: float
    max_gap: float | None
    clock: str | None
    # The velocities that were given with the samples: linear and angular ones, or a joint's.
    rates: tuple[Array | None, ...]
    # Whether the instants were given as calendar times, which any calendar clock can take.
    dated: bool = False
    # The span of the whole series, if this is a window of it.
    whole: Instants | None = None

    @property
    def span(self) -> Instants:
        return self.whole or instants_from(self.samples.stamps[[0, -1]], self.clock)

    @property
    def times(self) -> Instants:
        given = self.samples.stamps
        return instants_from(given.copy() if self.samples.growing else given, self.clock, self.dated)

    def window(self, times: Stamps) -> Timeline:
        """Itself, or if it still grows, a frozen copy of enough of it to answer `times`."""
        if not self.samples.growing:
            return self
        places = self.samples.stamps.searchsorted(stamps.extremes(times), side="right").tolist() or [0]
        margin = REACH + 2 if self.interpolation == "cubic" else 2
        part = self.samples.copy(slice(max(min(places) - margin, 0), max(places) + margin))
        return attrs.evolve(self, samples=part, whole=self.span)

    def durations(self, index: Indices) -> Array:
        """Of the segments that start at these samples; one second after the last, where nothing changes."""
        given = self.samples.stamps
        following = np.minimum(index + 1, len(given) - 1)
        return np.where(following > index, stamps.elapsed(given[following], given[index]), 1.0)

    def bridged(self, index: Indices) -> Mask:
        """Whether a segment short enough to interpolate over follows each of these samples."""
        inner: Mask = (index >= 0) & (index < len(self.samples) - 1)
        if self.max_gap is not None:
            inner &= self.durations(index) <= self.max_gap + 2 * np.spacing(abs(self.span.seconds).max())
        return inner

    def before(self, times: Stamps) -> tuple[Indices, Mask]:
        """The last sample at or before each time (else the first), and whether the time is that sample's.

        The float nearest to a sample's instant counts as that instant.
        """
        given, last = self.samples.stamps, len(self.samples) - 1
        index = np.maximum(np.searchsorted(given, times, side="right") - 1, 0)

        def names(sample: Stamps) -> Mask:
            named: Mask = (times == sample) | (times == stamps.from_seconds(stamps.seconds(sample)))
            return named

        index += (index < last) & (times != given[index]) & names(given[np.minimum(index + 1, last)])
        return index, names(given[index])

    def covers(self, times: Instants) -> Mask:
        asked, span = stamps_of(times), stamps_of(self.span)
        covered = coverage.within(asked, span, self.extrapolate)
        if self.max_gap is not None:
            index, on_sample = self.before(asked)
            covered &= self.bridged(index) | on_sample | (asked < span[0]) | (asked > span[1])
        return covered

    def require(self, times: Instants, edge: Ends, label: str = "") -> None:
        enough = instants_from(stamps.extremes(stamps_of(times))) if self.max_gap is None else times
        super().require(enough, edge, label)

    def _explain(self, time: Instants) -> tuple[Instants | None, str]:
        if not self.span[0] < time < self.span[1]:
            return None, f" It may be extrapolated by {self.extrapolate:g} s." if self.extrapolate else ""
        index = self.before(stamps_of(time[None]))[0][0]
        return self.times[index : index + 2], f" Its max_gap is {self.max_gap:g} s."

    def locate(self, times: Stamps, order: int, label: str) -> tuple[Indices, Array]:
        """The sample that starts the segment for each time, and the seconds since it.

        A sample with no segment on either side answers for itself, with no time elapsed.
        """
        if order > SMOOTHNESS[self.interpolation]:
            better = "cubic" if order == 2 else "linear' or 'cubic"
            hint = f"; use interpolation='{better}'" if order <= 2 else ""
            raise cannot_give(
                label, order, f"with {self.interpolation} interpolation that has no meaning{hint}"
            )
        given = self.samples.stamps
        if self.interpolation == "hold":
            return self.before(times)[0], np.zeros(len(times))
        if self.max_gap is None and len(given) > 1:
            index = np.searchsorted(given[1:-1], times, side="right")
            return index, stamps.elapsed(times, given[index])
        index = self.before(times)[0]
        index -= ~self.bridged(index) & self.bridged(index - 1)
        alone = ~self.bridged(index)
        if order and alone.any():
            when = self.times[index[alone][0]]
            raise cannot_give(label, order, f"its sample at {when} has no neighbour to compare with")
        return index, np.where(alone, 0.0, stamps.elapsed(times, given[index]))

    @property
    def _segment(self) -> Callable[[Vec, Vec, Vec], Vec] | None:
        """The formula of the segments between its poses, if they have one."""
        return _SEGMENTS.get(self.interpolation) if self.samples.rows.shape[1] > 1 else None

    @property
    def formula(self) -> Callable[[Vec, Vec, int], Any]:
        """As for a `Lookup`."""
        return _FORMULAS[self.interpolation][1 if self.samples.rows.shape[1] == 1 else 0]

    def lookup(self, order: int) -> Lookup | None:
        """None if only the general path can answer, or refuse."""
        kind, max_gap = self.interpolation, math.inf if self.max_gap is None else self.max_gap
        if order > SMOOTHNESS[kind] or (kind == "cubic" and self.samples.growing):
            return None
        holds = kind == "hold"
        snaps = holds or self.max_gap is not None
        return Lookup(self._table, self.formula, (), self._segment, holds, snaps, max_gap, self.extrapolate)

    def _neighbours(self, index: Indices) -> tuple[Array, Array]:
        """The rows at these samples, and at those after them."""
        table = self._table.rows
        return table.take(index, axis=0), table.take(np.minimum(index + 1, len(table) - 1), axis=0)

    def _segments(self, segment: Callable[..., Vec], index: Indices) -> Vec:
        """The segments that start at these samples. Where many times share a few, each is worked out once."""
        low, high = index.min(), index.max()
        shared = high - low + 1 < len(index)
        which = np.arange(low, high + 1) if shared else index
        table = batch.apply(segment, *self._neighbours(which), self.durations(which)[:, None])
        return tuple(table.T.take(index - low, axis=1)) if shared else batch.components(table)

    @functools.cached_property
    def _table(self) -> Samples:
        """The samples; for a cubic, each with its velocities. Only a frozen series has those."""
        given = self.samples
        if self.interpolation != "cubic":
            return given
        rates = slopes(given.stamps, given.rows, self.bridged(np.arange(len(given))), self.rates)
        return Samples(given.stamps, np.column_stack([given.rows, rates]))

    def gather(self, times: Stamps, order: int, label: str) -> Vec:
        """The timing and then the numbers for `formula`, each a float or of shape (N,)."""
        index, elapsed = self.locate(times, order, label)
        if self._segment:
            return (1.0, *batch.components(elapsed[:, None]), 0.0, *self._segments(self._segment, index))
        beyond = ~coverage.within(times, stamps_of(self.span))
        rows = self._neighbours(index)[: 1 if self.interpolation == "hold" else 2]
        return batch.components(np.column_stack([self.durations(index), elapsed, beyond, *rows]))

    def values(self, times: Stamps, order: int, label: str) -> Sequence[Scalar]:
        """Of a joint: its value and the derivatives up to `order`, each a float or of shape (N,)."""
        found = self.gather(times, order, label)
        values: Vec = self.formula(found[:3], found[3:], order)
        return values
