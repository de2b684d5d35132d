"""A series of samples as a program reads it: which numbers to gather around an instant, and what they mean."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

from frames.compiler import program
from frames.compiler.program import Instruction
from frames.edges.samples import Samples
from frames.kernels.vectors import Vec
from frames.time import stamps


class Lookup(NamedTuple):
    """``formula(timing, numbers, order, *options)`` gives the jet of a pose, or a joint's value and its rates.

    The timing is the seconds between the samples on either side of the instant, those since the first, and 1 if
    the instant lies beyond all samples. The numbers are the rows of both; or, if it `holds`, the row of the
    last sample so far; or what ``segment(first, second, duration)`` makes of both. A row that starts with NaN
    is left to the general path.
    """

    samples: Samples
    formula: Callable[..., Any]
    options: tuple[Hashable, ...] = ()
    segment: Callable[[Vec, Vec, Vec], Vec] | None = None
    holds: bool = False
    snaps: bool = False  # the float nearest to a sample's instant counts as that instant
    max_gap: float = math.inf
    extrapolate: float = 0.0

    @property
    def gathered(self) -> int:
        """How many numbers are taken from the samples."""
        return int(self.samples.rows.shape[1]) * (1 if self.holds else 2)

    def instruction(self) -> Instruction:
        samples, outside = self.samples, (math.nan, math.nan)
        if not samples.growing:
            outside = stamps.float_below(samples.stamps[0]), stamps.float_above(samples.stamps[-1])
        mode = self.holds * program.HOLDS | self.snaps * program.SNAPS | bool(self.segment) * program.SHARES
        integers = samples.header.buffer_info()[0], samples.rows.shape[1], self.gathered, mode
        return Instruction(program.LOCATE, integers, (self.max_gap, self.extrapolate, *outside), located=self)

    def bracket(self, stamp: complex) -> list[float] | None:
        """The timing and the rows for one instant. None unless it is plainly covered."""
        given = self.samples.stamps
        if len(given) < 2:
            return None
        index = max(min(int(given.searchsorted(stamp, "right")), len(given) - 1) - 1, 0)
        start, stop = given[index : index + 2].tolist()
        duration, elapsed, late = (
            stamps.elapsed(stop, start),
            stamps.elapsed(stamp, start),
            stamps.elapsed(stamp, stop),
        )
        excess, rounding = max(late, -elapsed), 1e-15 * abs(stamps.seconds(stamp))
        if excess > self.extrapolate or 0.0 < excess <= rounding or duration > self.max_gap:
            return None
        if self.snaps and -rounding <= late < 0.0:
            return None
        if self.holds and late >= 0.0:
            index, elapsed = index + 1, late
        numbers = self.samples.rows[index : index + (1 if self.holds else 2)].ravel().tolist()
        return None if math.isnan(numbers[0]) else [duration, elapsed, float(excess > 0.0), *numbers]
