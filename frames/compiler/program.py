"""A chain as a flat array of numbers, for `interpreter` to run.

One kernel interprets any chain, so it is compiled once for a machine and not once for each robot or route.
"""

from __future__ import annotations

import array
import functools
import itertools
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from frames._checks import Array
from frames.compiler import jit
from frames.kernels import jets
from frames.kernels.jets import Jet

HIGHEST_ORDER = 2

# A program is a header, and then its stages.
STAGES, COLUMNS, HEADER = range(3)
# A stage may start from an earlier output, apply a fixed pose, move, and write an output.
START, OUTPUT, HAS_POSE, KIND, INVERTED, COLUMN, TURN, SLIDE, SAMPLES, MAX_GAP, POSE = range(11)
STAGE = POSE + 12
# In place of an output's number: to start from the target, and to go straight on or write nothing.
TARGET, NONE = -2, -1
# The kinds of move.
NOTHING, SCREW, STRAIGHT, HELICAL = range(4)
# The header of a buffer of samples, at the address in SAMPLES: where its two arrays are, and the part in use.
STAMPS_AT, ROWS_AT, FIRST, STOP = range(4)
# What a run reports, in bits: that a time lay beyond the samples, and that some result is not to be trusted.
EXTRAPOLATED, DECLINED = 1, 2


def stage(pose: Jet, start: int, output: int, move: Mapping[int, float]) -> list[float]:
    """The numbers of one stage. `move` holds the fields of its move."""
    numbers = [0.0] * POSE + [*pose.rotation, *(pose.linear or jets.STILL.linear)[0]]
    for field, value in {START: start, OUTPUT: output, HAS_POSE: pose != jets.STILL, **move}.items():
        numbers[field] = value
    return numbers


class Program:
    """Stages that refer to their buffers of samples by address. Whoever holds it keeps those alive."""

    def __init__(self, stages: Sequence[list[float]], columns: int) -> None:
        self._numbers = array.array("d", itertools.chain([len(stages), columns], *stages))
        self.address = self._numbers.buffer_info()[0]
        self._kinds = frozenset({SCREW, *(int(stage[KIND]) for stage in stages)} - {NOTHING})
        self._cost = max(len(stages) // 4, 1)

    def single_kernel(self) -> Callable[[int, Array, float, float, Array], int]:
        """``(address, q, whole seconds, fraction, pose)`` to a report. Too brief for releasing the GIL to pay."""
        from frames.compiler import interpreter

        return interpreter.single_kernel(self._kinds)

    def batch_kernel(self, order: int) -> Callable[..., int]:
        """The kernel behind `run`."""
        from frames.compiler import interpreter

        return interpreter.batch_kernel(self._kinds, order)

    def run(self, values: Sequence[Array], times: Array, poses: Array, rates: Array) -> int:
        """Run every sample, and give the report.

        `values` holds the coordinates and each of their rates, and `times` the whole and the fractional
        seconds; each has a row a sample, or one row for all. `poses` is ``(outputs, N, 16)`` and `rates` is
        ``(2 * order, N, 3)``, linear parts first; both are contiguous.
        """
        inputs = [np.require(given, np.float64, ("C", "A")) for given in (*values, times)]
        inputs[-1:-1] = inputs[:1] * (HIGHEST_ORDER + 1 - len(values))
        kernel, total = self.batch_kernel(len(values) - 1), poses.shape[-2]
        work = functools.partial(kernel, self.address, *inputs, poses.reshape(-1), rates.reshape(-1), total)
        return max(jit.in_parallel(work, total, self._cost))
