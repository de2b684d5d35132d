"""A series that grows, and what it does with a sample whose time is not simply the next."""

from __future__ import annotations

import enum
from collections.abc import Sequence
from typing import Any

import attrs

from frames.edges.encoders import Encoder
from frames.edges.series import TimeSeries
from frames.errors import InvalidInputError
from frames.time import doubts, stamps
from frames.time.coverage import Coverage
from frames.time.instants import Instants

# A sample that is later than both of these, in seconds and in usual steps, is more than late.
_LATE, _LATE_STEPS = 1.0, 8


class Oddity(enum.Enum):
    FAR_BACK = "far back"  # it went in among the earlier samples
    HELD = "held"  # it is too old to keep, unless the next one shows that time has started again
    RESTART = "restart"  # it has taken the place of all earlier ones
    LEAP = "leap"  # from a stamp near zero to Unix time


class Recorder:
    """A series that samples are still being added to. It belongs to one graph, and is used under its lock."""

    def __init__(self, given: TimeSeries) -> None:
        line = given._timeline
        if any(rate is not None for rate in line.rates):
            raise InvalidInputError(
                f"{given._subject} has given velocities, which appended samples would lack"
            )
        self.samples, self.subject = line.samples.copy(growing=True), given._subject
        self.timeline = attrs.evolve(line, samples=self.samples, dated=False)
        # Only its names are needed from here on.
        self._model = given._with(_timeline=None, **given._with_rows(line.samples.rows[:1].copy()))
        # For the readings of a joint that may wrap round.
        self.encoder: Encoder | None = None
        # What may be the first sample of a new run, and the newest stamp when it came.
        self._held: tuple[complex, Sequence[float], tuple[float, float]] | None = None

    def coverage(self) -> Coverage:
        return self.timeline

    def sample_times(self) -> Instants:
        return self.timeline.times

    def as_given(self) -> Any:
        """The series as it is now, frozen."""
        samples = self.samples.copy()
        return self._model._with(
            _timeline=attrs.evolve(self.timeline, samples=samples), **self._model._with_rows(samples.rows)
        )

    def take(
        self, stamp: complex, row: Sequence[float], history: float | None, readings: bool
    ) -> Oddity | None:
        """Add a sample. With `readings`, it goes through the encoder, if there is one."""
        samples, oddity = self.samples, None
        seconds, newest, oldest = stamps.seconds(stamp), sum(samples.newest), sum(samples.oldest)
        late = far_back(newest - oldest, len(samples))
        if doubts.is_leap(newest, seconds):
            oddity = Oddity.LEAP
        elif history is not None and starts_again(seconds, oldest, newest, history, late):
            held = self._held
            if held and held[0] == stamp and newest - sum(held[2]) <= history:
                return None  # a source that sets no stamp, which has been said
            if (
                held is None
                or held[2] != samples.newest
                or not 0 < stamps.elapsed(stamp, held[0]) < doubts.LEAP
            ):
                self._held = stamp, row, samples.newest
                return Oddity.HELD
            samples.restart(*held[:2])
            self._held, self.encoder = None, self.encoder and Encoder(self.encoder.joint)
        elif newest - seconds > late or doubts.is_leap(seconds, oldest):
            oddity = Oddity.FAR_BACK
        if readings and self.encoder:
            row = (self.encoder.angle(samples, stamp, row[0]),)
        samples.record(stamp, row, history)
        return oddity


def far_back(span: float, count: int) -> float:
    """Beyond how many seconds a sample is more than late, for `count` samples over `span`."""
    return max(_LATE, _LATE_STEPS * span / max(count - 1, 1))


def starts_again(seconds: float, oldest: float, newest: float, history: float, late: float) -> bool:
    """Whether a sample is too old for the `history`, or goes far back to the start of the samples."""
    back = newest - seconds
    return (back > history and seconds < oldest) or (back > late and seconds <= oldest + 0.5 * late)


def frozen(given: Any) -> Any:
    """An edge or a joint trajectory that no later sample changes."""
    return given.as_given() if isinstance(given, Recorder) else given
