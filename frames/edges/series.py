"""What the public series of samples share."""

from __future__ import annotations

import warnings
from collections.abc import Collection
from typing import Any, ClassVar, Self, TypeVar

import attrs
import numpy as np
from numpy.typing import NDArray

from frames import _checks as check
from frames._checks import Array, counted
from frames._value import Value, sealed
from frames.edges.samples import Samples
from frames.edges.timeline import Timeline
from frames.errors import FramesWarning, InvalidInputError
from frames.time import doubts
from frames.time.coverage import Coverage
from frames.time.instants import Instants, TimeLike, is_dated, read_time, stamps_of


class TimeSeries(Value):
    """Base of `Trajectory` and `JointTrajectory`."""

    __slots__ = ()
    _timeline: Timeline
    _KINDS: ClassVar[Collection[str]]

    def _arguments(self) -> dict[str, Any]:
        """The keywords of the constructor, apart from the times and the options."""
        raise NotImplementedError

    def _with_rows(self, rows: Array) -> dict[str, Any]:
        """The fields that hold its values, for other `rows`."""
        raise NotImplementedError

    @property
    def _subject(self) -> str:
        raise NotImplementedError

    def _read_times(self, times: TimeLike) -> Instants:
        given = read_time(times, None, f"the times of {self._subject}")
        if len(given.shape) != 1 or not len(given):
            raise InvalidInputError(
                f"the times of {self._subject} must be one row of at least one, not shape {given.shape}"
            )
        if (wrong := given[1:] <= given[:-1]).any():
            k = check.first(wrong)[0] + 1
            raise InvalidInputError(
                f"the times of {self._subject} must rise strictly, but {given[k]} at index {k} follows {given[k - 1]}"
            )
        if words := doubts.about_series(times, given, self._subject):
            warnings.warn(words, FramesWarning, stacklevel=3)
        return given

    def _start(self, times: Instants, rows: Array, rates: tuple[Array | None, ...], *options: Any) -> None:
        interpolation, extrapolate, max_gap = options
        line = Timeline(
            Samples(stamps_of(times), rows),
            check.choice(interpolation, self._KINDS, f"the interpolation of {self._subject}"),
            check.duration(extrapolate, "extrapolate"),
            None if max_gap is None else check.duration(max_gap, "max_gap"),
            times.clock,
            rates,
            is_dated(times),
        )
        self._set(_timeline=line)

    @property
    def times(self) -> Array:
        """The samples' times as the nearest float seconds, shape (N,)."""
        return sealed(np.asarray(self.sample_times().seconds))

    @property
    def times_ns(self) -> NDArray[np.int64]:
        """The samples' times as the nearest whole nanoseconds, shape (N,); stamps come back exactly."""
        return sealed(self.sample_times().nanoseconds)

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

    def coverage(self) -> Coverage:
        """When it can be evaluated.

        Returns
        -------
        Coverage
        """
        return self._timeline

    def sample_times(self) -> Instants:
        """The samples' times, exactly.

        Returns
        -------
        Instants, shape (N,)
        """
        return self._timeline.times

    def with_options(self, **options: Any) -> Self:
        """The same samples with other options.

        Parameters
        ----------
        **options
            Any of `interpolation`, `extrapolate` and `max_gap`, as in the constructor.

        Returns
        -------
        Trajectory or JointTrajectory
            A new one of the same class.
        """
        settings, new = options_of(self), self._with()
        for key in options:
            check.choice(key, settings, "an option")
        new._start(
            self.sample_times(),
            self._timeline.samples.rows,
            self._timeline.rates,
            *(settings | options).values(),
        )
        return new

    def __len__(self) -> int:
        return len(self._timeline.samples)

    def __getstate__(self) -> dict[str, Any]:
        return {"times": self.sample_times(), **self._arguments(), **options_of(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__init__(**state)  # type: ignore[misc]

    def _key(self) -> tuple[Any, ...]:
        return tuple(self.__getstate__().values())

    def _summary(self) -> str:
        first, last = self._timeline.span
        return f"{counted(len(self), 'sample').replace(',', '')} from {first} to {last}, {self.interpolation}"


def options_of(given: TimeSeries) -> dict[str, Any]:
    return {key: getattr(given, key) for key in ("interpolation", "extrapolate", "max_gap")}


_Series = TypeVar("_Series", bound=TimeSeries)


def on_clock(given: _Series, clock: str | None) -> _Series:
    """A series on the et clock, if that is the `clock` and its times were given as calendar times."""
    line = given._timeline
    if clock != "et" or line.clock == "et" or not line.dated:
        return given
    return moved_to(given, read_time(line.times, clock), clock)


def moved_to(given: _Series, times: Instants, clock: str | None) -> _Series:
    """The same samples at other `times`."""
    samples = Samples(stamps_of(times), given._timeline.samples.rows)
    return given._with(_timeline=attrs.evolve(given._timeline, samples=samples, clock=clock, dated=False))


def per_sample(value: object, shape: tuple[int, ...], what: str) -> Array:
    """A copy of finite numbers that must have exactly `shape`."""
    array = check.finite(value, what)
    if array.shape != shape:
        raise InvalidInputError(f"{what} must have shape {shape}, one for each time, not {array.shape}")
    return array.copy()
