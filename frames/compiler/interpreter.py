"""The compiled loop that runs a `program`. Imported only along with Numba.

It works on a block of samples at a time, each in its own lane of a scratch area, so that the loops over
lanes become vector instructions. With a block of one, the same code compiles to straight code on registers.
Only the loops and the search for samples are written here; all arithmetic is traced from `kernels`.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from frames.compiler import jit, tracing
from frames.compiler import program as layout
from frames.compiler.intrinsics import address, floats_at, inline, integers_at, stack
from frames.compiler.program import (
    COLUMN,
    COLUMNS,
    DECLINED,
    EXTRAPOLATED,
    FIRST,
    HAS_POSE,
    HEADER,
    INVERTED,
    KIND,
    MAX_GAP,
    OUTPUT,
    POSE,
    ROWS_AT,
    SAMPLES,
    SLIDE,
    STAGE,
    STAGES,
    STAMPS_AT,
    START,
    STOP,
    TARGET,
    TURN,
)
from frames.kernels import elementary, jets, segments
from frames.kernels.elementary import WIDEST
from frames.kernels.jets import Jet
from frames.kernels.scalars import Scalar
from frames.kernels.vectors import Vec

_BLOCK = 64
# A lane holds the inputs of a move, and then the state. The inputs are a coordinate with its rates, or else
# two samples, the seconds between them, and the seconds since the first.
_DURATION, _ELAPSED, _STATE = 14, 15, 16
_SEGMENTS = {layout.STRAIGHT: segments.straight, layout.HELICAL: segments.helical}
_ELEMENTARY: dict[str, Callable[..., Scalar]] = {
    "sin": elementary.sine,
    "cos": elementary.cosine,
    "atan2": elementary.arctangent,
    "hypot": elementary.hypotenuse,
}


class _Lanes:
    """Traces formulas into functions of one lane."""

    def __init__(self, order: int, block: int) -> None:
        self.order, self.block, self.text = order, block, ""
        self._functions: dict[str, Any] = {}
        self._functions = {name: self.traced(formula) for name, formula in _ELEMENTARY.items()}

    def traced(self, formula: Callable[..., Any]) -> Any:
        text = tracing.source("traced", formula, formula.__code__.co_argcount)
        self.text += text
        return jit.inlined(text, self._functions, fused=True)["traced"]

    def load(self, work: Scalar, lane: Scalar, row: int, count: int) -> Vec:
        return tuple(work[lane + (row + k) * self.block] for k in range(count))

    def state(self, work: Scalar, lane: Scalar) -> Jet:
        return jets.unflatten(self.load(work, lane, _STATE, 12 + 6 * self.order), self.order)

    def keep(self, work: Scalar, lane: Scalar, jet: Jet) -> None:
        for k, value in enumerate(jets.flatten(jet)):
            work[lane + (_STATE + k) * self.block] = value

    def step(self, jet_of: Callable[[Vec, Scalar], Jet]) -> Any:
        """``(work, lane, stage)``, which carries the state on by ``jet_of(inputs, stage)``."""

        def step(work: Scalar, lane: Scalar, stage: Scalar) -> None:
            jet = jet_of(self.load(work, lane, 0, _STATE), stage)
            self.keep(work, lane, jets.compose(self.state(work, lane), jet))

        return self.traced(step)


@inline
def _since(times: Any, row: int, whole: float, fraction: float) -> Any:
    return (whole - times[2 * row]) + (fraction - times[2 * row + 1])


@inline
def _near(times: Any, last: int, guess: int, whole: float, fraction: float) -> int:
    """The sample before an instant if it is `guess` or one of the next two, else -1."""
    if guess + 3 <= last and _since(times, guess, whole, fraction) >= 0.0:
        for row in range(guess, guess + 3):
            if _since(times, row + 1, whole, fraction) < 0.0:
                return row
    return -1


@inline
def _find(times: Any, last: int, whole: float, fraction: float) -> int:
    """The sample that starts an instant's segment; beyond the samples, that of the nearest segment."""
    # Samples mostly come at a steady rate, which gives their place away.
    place = _since(times, 0, whole, fraction) / _since(times, 0, times[2 * last], times[2 * last + 1]) * last
    found: int = _near(times, last, int(place) - 1 if 1.0 < place < last else 0, whole, fraction)
    if found >= 0:
        return found
    low, count = 0, last
    while count > 1:
        half = count >> 1
        low += half if _since(times, low + half, whole, fraction) >= 0.0 else 0
        count -= half
    return low


def _screws(lanes: _Lanes) -> Any:
    block, order = lanes.block, lanes.order
    step = lanes.step(lambda inputs, stage: jets.screw(stage[TURN], stage[SLIDE], inputs[: order + 1]))

    def move(work: Any, stage: Any, values: Any, stamps: Any, first: int, count: int) -> int:
        column, trusted = int(stage[COLUMN]), True
        for n in range(order + 1):
            given, stride = values[n]
            for lane in range(count):
                work[n * block + lane] = given[(first + lane) * stride + column]
        for lane in range(count):
            trusted &= abs(stage[TURN] * work[lane]) <= WIDEST
            step(work, lane, stage)
        return 0 if trusted else DECLINED

    return inline(move)


def _tracks(lanes: _Lanes, segment: Callable[[Vec, Vec, Vec], Vec]) -> Any:
    def jet(inputs: Vec, stage: Scalar) -> Jet:
        row = segment(inputs[:7], inputs[7:14], inputs[_DURATION:])
        return segments.along(row, inputs[_ELAPSED], lanes.order)

    forward, back = lanes.step(jet), lanes.step(lambda inputs, stage: jets.invert(jet(inputs, stage)))
    block = lanes.block

    def move(work: Any, stage: Any, values: Any, stamps: Any, first: int, count: int) -> int:
        header, (asked, stride) = integers_at(int(stage[SAMPLES])), stamps
        times, rows = (
            floats_at(header[STAMPS_AT] + 16 * header[FIRST]),
            floats_at(header[ROWS_AT] + 56 * header[FIRST]),
        )
        last, row, report = header[STOP] - header[FIRST] - 1, -1, 0
        if last < 1:
            return DECLINED
        for lane in range(count):
            whole, fraction = asked[(first + lane) * stride], asked[(first + lane) * stride + 1]
            # With sorted times, the sample is that of the lane before or just after it.
            row = _near(times, last, row, whole, fraction) if lane else -1
            if row < 0:
                row = _find(times, last, whole, fraction)
            elapsed = _since(times, row, whole, fraction)
            duration = _since(times, row, times[2 * row + 2], times[2 * row + 3])
            if not (elapsed >= 0.0 and _since(times, row + 1, whole, fraction) <= 0.0):
                report |= EXTRAPOLATED if 2.0 * abs(elapsed) < WIDEST * duration else DECLINED
            if duration > stage[MAX_GAP]:
                report |= DECLINED
            work[_DURATION * block + lane], work[_ELAPSED * block + lane] = duration, elapsed
            for k in range(14):
                work[k * block + lane] = rows[7 * row + k]
        if stage[INVERTED]:
            for lane in range(count):
                back(work, lane, stage)
        else:
            for lane in range(count):
                forward(work, lane, stage)
        return report

    return inline(move)


@inline
def _no_move(work: Any, stage: Any, values: Any, stamps: Any, first: int, count: int) -> int:
    return 0


def _blocks(kinds: frozenset[int], lanes: _Lanes) -> Any:
    """The function that runs one block of samples through a program whose moves are among `kinds`."""
    order, scratch = lanes.order, (_STATE + 12 + 6 * lanes.order) * lanes.block

    def write(
        work: Scalar, lane: Scalar, poses: Scalar, rates: Scalar, total: Scalar, sample: Scalar
    ) -> None:
        jet = lanes.state(work, lane)
        for k, value in enumerate(jets.homogeneous(jet)):
            poses[sample * 16 + k] = value
        for n, vector in enumerate(jet.linear[1:] + jet.angular):
            for k, value in enumerate(vector):
                rates[(total * n + sample) * 3 + k] = value

    def read(work: Scalar, lane: Scalar, poses: Scalar, sample: Scalar) -> None:
        lanes.keep(work, lane, jets.from_homogeneous(tracing.take(poses, 12, sample * 16)))

    begin = lanes.traced(lambda work, lane: lanes.keep(work, lane, jets.at_rest(jets.STILL, order)))
    fixed = lanes.step(lambda _, stage: jets.at_rest(jets.unflatten(tracing.take(stage, 12, POSE), 0), order))
    resume, emit, screw = lanes.traced(read), lanes.traced(write), _screws(lanes)
    straight, helical = (
        _tracks(lanes, segment) if kind in kinds else _no_move for kind, segment in _SEGMENTS.items()
    )

    def run(
        program: Any, values: Any, stamps: Any, poses: Any, rates: Any, total: int, first: int, count: int
    ) -> int:
        work, report = stack(scratch), 0
        numbers = floats_at(program)
        for k in range(int(numbers[STAGES])):
            stage = floats_at(program + 8 * (HEADER + k * STAGE))
            if stage[START] == TARGET:
                for lane in range(count):
                    begin(work, lane)
            elif stage[START] >= 0.0:
                for lane in range(count):
                    resume(work, lane, poses, int(stage[START]) * total + first + lane)
            if stage[HAS_POSE]:
                for lane in range(count):
                    fixed(work, lane, stage)
            if stage[KIND] == layout.SCREW:
                report |= screw(work, stage, values, stamps, first, count)
            elif stage[KIND] == layout.STRAIGHT:
                report |= straight(work, stage, values, stamps, first, count)
            elif stage[KIND] == layout.HELICAL:
                report |= helical(work, stage, values, stamps, first, count)
            if stage[OUTPUT] >= 0.0:
                for lane in range(count):
                    emit(work, lane, poses, rates, total, int(stage[OUTPUT]) * total + first + lane)
        return report

    return inline(run)


@inline
def _rows(array: Any) -> Any:
    """A pointer, and the step from one sample to the next: zero where all share one row."""
    return address(array), array.shape[1] if array.shape[0] > 1 else 0


@functools.cache
def batch_kernel(kinds: frozenset[int], order: int) -> Callable[..., int]:
    """See `Program.run`."""
    lanes = _Lanes(order, _BLOCK)
    run = _blocks(kinds, lanes)

    def many(
        program: int,
        q: Any,
        qd: Any,
        qdd: Any,
        times: Any,
        poses: Any,
        rates: Any,
        total: int,
        start: int,
        stop: int,
    ) -> int:
        values, report = (_rows(q), _rows(qd), _rows(qdd)), 0
        for first in range(start, stop, _BLOCK):
            count = min(_BLOCK, stop - first)
            report |= run(program, values, _rows(times), address(poses), address(rates), total, first, count)
        return report

    arguments = ["i8", *["f8[:, ::1]"] * 4, "f8[::1]", "f8[::1]", "i8", "i8", "i8"]
    return jit.build(inline(many), lanes.text, "i8", arguments)


@functools.cache
def single_kernel(kinds: frozenset[int]) -> Callable[..., int]:
    """See `Program.single_kernel`."""
    lanes = _Lanes(0, 1)
    run = _blocks(kinds, lanes)

    def one(program: int, q: Any, whole: float, fraction: float, pose: Any) -> int:
        if q.shape[0] != floats_at(program)[COLUMNS] or (q.shape[0] > 1 and q.strides[0] != 8):
            return DECLINED
        stamp = stack(2)
        # The first part may be any float seconds.
        stamp[0] = np.trunc(whole)
        stamp[1] = (whole - stamp[0]) + fraction
        if stamp[1] != stamp[1]:
            return DECLINED
        report: int = run(program, ((address(q), 0),), (stamp, 0), address(pose), stamp, 1, 0, 1)
        return report

    return jit.build(inline(one), lanes.text, "i8", ["i8", "f8[:]", "f8", "f8", "f8[:, ::1]"], nogil=False)
