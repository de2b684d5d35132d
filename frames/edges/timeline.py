"""The instants of a series of samples: which times they answer, and between which samples a time lies."""

from __future__ import annotations

import functools
from collections.abc import Callable, Collection
from typing import Any, Self

import attrs
import numpy as np
from numpy.typing import NDArray

from frames import _checks as check
from frames._checks import Array, Mask
from frames._value import Value, sealed
from frames.edges import coverage, instants, stamps
from frames.edges.base import Timed
from frames.edges.instants import Exact
from frames.edges.moving import cannot_give
from frames.edges.stamps import Stamps
from frames.errors import InvalidInputError
from frames.kernels import polynomials, series
from frames.kernels.scalars import Scalar

Indices = NDArray[np.intp]

# The highest derivative that means something, for each interpolation.
SMOOTHNESS = {"hold": 0, "linear": 1, "screw": 1, "cubic": 2}
# A cubic's slope at a sample comes from this many samples, chosen from no further than REACH on each side.
STENCIL, REACH = 5, 8


@attrs.frozen(eq=False)
class Timeline(Value):
    """Strictly rising instants, with the rules for what lies between and beyond them."""

    stamps: Stamps
    interpolation: str
    extrapolate: float
    max_gap: float | None
    clock: str | None = attrs.field(eq=False)
    # Whether the instants were given as calendar times, which any clock can take.
    calendar: bool = attrs.field(eq=False)
    # The first and last instant of the whole series, of which this may be a window.
    span: Stamps = attrs.field(eq=False)

    @classmethod
    def read(
        cls,
        times: object,
        label: str,
        kinds: Collection[str],
        interpolation: str,
        extrapolate: float,
        max_gap: float | None,
    ) -> Timeline:
        """From a user's arguments, or from stamps wrapped in `Exact`."""
        given, calendar = instants.read(times, f"the times of {label}")
        if given.ndim != 1 or not len(given):
            raise InvalidInputError(
                f"the times of {label} must be one row of at least one, not shape {given.shape}"
            )
        if (wrong := given[1:] <= given[:-1]).any():
            k = check.first(wrong)[0] + 1
            raise InvalidInputError(
                f"the times of {label} must rise strictly, but {stamps.spell(given[k])} s at index {k} "
                f"follows {stamps.spell(given[k - 1])} s"
            )
        return cls._of(
            stamps=given.copy(),
            interpolation=check.choice(interpolation, kinds, f"the interpolation of {label}"),
            extrapolate=check.non_negative(extrapolate, "extrapolate"),
            max_gap=None if max_gap is None else check.non_negative(max_gap, "max_gap"),
            clock=times.clock if isinstance(times, Exact) else "unix" if calendar else None,
            calendar=calendar,
            span=given[[0, -1]],
        )

    @functools.cached_property
    def durations(self) -> Array:
        """Of each segment between neighbouring samples, in seconds."""
        return sealed(np.asarray(stamps.seconds(np.diff(self.stamps))))

    def duration_of(self, index: Indices) -> Array:
        """Of the segments that start at these samples; one second after the last, where nothing changes."""
        following = np.minimum(index + 1, len(self.stamps) - 1)
        return np.where(following > index, stamps.elapsed(self.stamps[following], self.stamps[index]), 1.0)

    @functools.cached_property
    def bridged(self) -> Mask:
        """For each sample, whether a segment short enough to interpolate over follows it."""
        rounding = 2 * np.spacing(abs(stamps.seconds(self.span)).max())
        return np.append(
            self.durations <= (np.inf if self.max_gap is None else self.max_gap + rounding), False
        )

    def before(self, times: Stamps) -> tuple[Indices, Mask]:
        """The last sample at or before each time (else the first), and whether the time is that sample's.

        The float nearest to a sample's instant counts as that instant.
        """
        last = len(self.stamps) - 1
        index = np.maximum(np.searchsorted(self.stamps, times, side="right") - 1, 0)

        def names(sample: Stamps) -> Mask:
            same: Mask = (times == sample) | (times == stamps.from_seconds(stamps.seconds(sample)))
            return same

        index += (
            (index < last) & (times != self.stamps[index]) & names(self.stamps[np.minimum(index + 1, last)])
        )
        return index, names(self.stamps[index])

    def covers(self, times: Stamps) -> Mask:
        covered = coverage.within(times, self.span, self.extrapolate)
        if self.max_gap is not None:
            index, on_sample = self.before(times)
            covered &= self.bridged[index] | on_sample | (times < self.span[0]) | (times > self.span[1])
        return covered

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
        if self.interpolation == "hold":
            return self.before(times)[0], np.zeros(len(times))
        if self.max_gap is None:
            index = np.maximum(np.searchsorted(self.stamps, times, side="right") - 1, 0)
        else:
            index = self.before(times)[0]
        index -= ~self.bridged[index] & self.bridged[index - 1]
        alone = ~self.bridged[index]
        if order and alone.any():
            when = stamps.spell(self.stamps[index[alone][0]])
            raise cannot_give(label, order, f"its sample at {when} s has no neighbour to compare with")
        return index, np.where(alone, 0.0, stamps.elapsed(times, self.stamps[index]))

    def slopes(self, change: Callable[[Indices, Indices], Array]) -> Array:
        """The slope at each sample of the polynomial through the samples around it, never across a gap.

        ``change(here, near)``, for indices of shapes (M, 1) and (M, K), gives differences of shape (M, K, w).
        """
        chosen = self._stencils
        sizes = chosen.sum(axis=1)
        result: Any = None
        for size in np.unique(sizes):
            here = np.flatnonzero(sizes == size)[:, None]
            near = here + np.nonzero(chosen[here[:, 0]])[1].reshape(-1, size) - REACH
            weights = polynomials.weights(stamps.elapsed(self.stamps[near], self.stamps[here]), 1)[:, 1:]
            found = (weights @ change(here, near))[:, 0]
            result = np.empty((len(sizes), found.shape[1])) if result is None else result
            result[here[:, 0]] = found
        return sealed(np.asarray(result))

    @functools.cached_property
    def _stencils(self) -> Mask:
        """For each sample, which of those within REACH its slope rests on; shape (N, 2 REACH + 1).

        Samples much closer together than is usual there count as one. Between them, noise would look like
        an enormous velocity, and the polynomial would spread that over the segments around.
        """
        padded = np.pad(np.where(self.bridged[:-1], self.durations, np.nan), REACH, constant_values=np.nan)
        steps = np.lib.stride_tricks.sliding_window_view(padded, 2 * REACH)
        # Seconds to each neighbour, outwards; NaN from an end or a gap on.
        sides = [np.cumsum(steps[:, REACH - 1 :: -1], axis=1), np.cumsum(steps[:, REACH:], axis=1)]
        # The second longest step is the usual one both in bursts and beside a single pause.
        least = (
            0.1
            * np.sort(np.nan_to_num(np.diff(sides, prepend=0.0)).transpose(1, 0, 2).reshape(steps.shape))[
                :, -2
            ]
        )
        rank = np.full((len(steps), 2 * REACH + 1), np.inf)
        rank[:, REACH] = 0
        for sign, distances in zip((-1, 1), sides, strict=True):
            last, count = np.zeros(len(steps)), np.zeros(len(steps))
            for k, distance in enumerate(distances.T, 1):
                apart = distance - last >= least
                last, count = np.where(apart, distance, last), count + apart
                rank[apart, REACH + sign * k] = count[apart] + 0.1 * sign
        chosen: Mask = np.isfinite(rank) & (rank <= np.sort(rank)[:, STENCIL - 1 : STENCIL])
        return chosen

    def cubic(
        self, times: Stamps, index: Indices, elapsed: Array, order: int
    ) -> Callable[[Scalar, Scalar, Scalar], Scalar]:
        """A function from a segment's change and end slopes to the `Series` of the change so far.

        Beyond the data it goes straight on, since a cubic would soon run away.
        """
        duration = self.duration_of(index)
        beyond = ~coverage.within(times, self.span)
        inner = np.where(beyond, np.clip(elapsed, 0.0, duration), elapsed)
        clock = series.Series.ramp(elapsed, order)
        within = (clock - elapsed) * ~beyond + inner

        def curve(change: Scalar, start_slope: Scalar, end_slope: Scalar) -> Scalar:
            straight = (clock - within) * np.where(elapsed < 0, start_slope, end_slope)
            return polynomials.hermite(change, start_slope, end_slope, duration, within) + straight

        return curve


class TimeSeries(Timed, Value):
    """Base of the public classes that hold samples in time."""

    __slots__ = ()
    _timeline: Timeline

    @property
    def _ends(self) -> tuple[str, str]:
        return "", ""

    @property
    def times(self) -> Array:
        """The samples' times as the nearest float seconds, shape (N,)."""
        return sealed(np.asarray(stamps.seconds(self._timeline.stamps)))

    @property
    def times_ns(self) -> NDArray[np.int64]:
        """The samples' times as the nearest whole nanoseconds, shape (N,); stamps come back exactly."""
        if abs(self._timeline.span.real).max() > 9.2e9:
            raise InvalidInputError(f"the times of {self._label} are too large to count in nanoseconds")
        return sealed(stamps.nanoseconds(self._timeline.stamps))

    @property
    def interpolation(self) -> str:
        """What happens between samples."""
        return self._timeline.interpolation

    @property
    def extrapolate(self) -> float:
        """How many seconds beyond its ends it answers."""
        return self._timeline.extrapolate

    @property
    def max_gap(self) -> float | None:
        """The longest time between samples that it bridges; None for any."""
        return self._timeline.max_gap

    _KINDS: Collection[str] = ()

    def with_options(self, **options: Any) -> Self:
        """The same samples with another `interpolation`, `extrapolate` or `max_gap`."""
        old = self._timeline
        settings = {key: getattr(old, key) for key in ("interpolation", "extrapolate", "max_gap")}
        for key in options:
            check.choice(key, settings, "an option")
        new = Timeline.read(Exact(old.stamps, old.clock), self._label, self._KINDS, **(settings | options))
        return self._with(_timeline=new._with(calendar=old.calendar))

    def __len__(self) -> int:
        return len(self._timeline.stamps)

    @property
    def _clock(self) -> str | None:
        return self._timeline.clock

    def _from_calendar(self, convert: Callable[[Stamps], Stamps], clock: str) -> Self:
        if not self._timeline.calendar:
            return self
        moved = convert(self._timeline.stamps)
        return self._with(
            _timeline=self._timeline._with(stamps=moved, span=moved[[0, -1]], clock=clock, calendar=False)
        )

    def _span(self) -> Stamps:
        return self._timeline.span

    @property
    def _gapless(self) -> bool:
        return self._timeline.max_gap is None

    def _covers(self, times: Stamps) -> Mask:
        return self._timeline.covers(times)

    def _require(self, times: Stamps) -> None:
        line = self._timeline
        if (covered := line.covers(times)).all():
            return
        time = times[~covered][:1]
        gap, note = None, f" It may be extrapolated by {line.extrapolate:g} s." if line.extrapolate else ""
        if line.span[0] < time[0] < line.span[1]:
            index = line.before(time)[0][0]
            gap, note = line.stamps[index : index + 2], f" Its max_gap is {line.max_gap:g} s."
        raise coverage.outside(self._label, self._ends, line.span, time[0], gap, note)

    def _between(self, first: list[float], second: list[float], duration: float, elapsed: float) -> Any:
        """`_quick` from two neighbours among `_rows`."""
        raise NotImplementedError

    def _bracket(self, times: Stamps, stamp: complex) -> tuple[int, float, float] | None:
        """For `_quick`: the sample of `times` that starts an instant's segment, its duration, and the seconds
        into it. None unless the instant lies within a steady segment.
        """
        line = self._timeline
        if line.interpolation not in ("linear", "screw") or line.max_gap is not None:
            return None
        index = min(int(times.searchsorted(stamp, "right")), len(times) - 1) - 1
        if index < 0:
            return None
        start, stop = times[index : index + 2].tolist()
        if stamps.elapsed(stamp, stop) > 0:
            return None
        return index, stamps.elapsed(stop, start), stamps.elapsed(stamp, start)

    def _rows(self) -> Array:
        """The samples as a table, shape (N, w), to which more can be appended."""
        raise NotImplementedError

    def _from_rows(self, timeline: Timeline, rows: Array) -> Self:
        """The inverse of `_rows`. The caller gives up `rows`."""
        raise NotImplementedError

    def _summary(self) -> str:
        first, last = map(stamps.spell, self._timeline.span)
        return f"{len(self)} sample{'s' * (len(self) != 1)} from {first} s to {last} s, {self.interpolation}"


def per_sample(value: object, shape: tuple[int, ...], what: str) -> Array:
    """A copy of finite numbers that must have exactly `shape`."""
    array = check.finite(value, what)
    if array.shape != shape:
        raise InvalidInputError(f"{what} must have shape {shape}, one for each time, not {array.shape}")
    return array.copy()
