"""Compiles each kind of instruction, for one sample and for a block. Imported only along with Numba.

Only the loops and the search for samples are written here; all arithmetic is traced from formulas. For one
sample it rounds just as Python does. For a block it uses fused multiply-adds and a polynomial sine.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

from frames.compiler import jit, tracing
from frames.compiler import program as layout
from frames.compiler.intrinsics import (
    apart,
    fill_eight,
    floats_at,
    inline,
    integers_at,
    shifted,
    stack,
    subroutine,
)
from frames.compiler.program import (
    BEYOND,
    BLOCK,
    DURATION,
    ELAPSED,
    ENDS,
    FOUND,
    FRACTION,
    SEGMENTS,
    UNCOVERED,
    UNTRUSTED,
    WHOLE,
    Unit,
)
from frames.kernels import elementary
from frames.kernels.scalars import Scalar
from frames.kernels.vectors import Vec

_SPILLED = BLOCK + 8
_ELEMENTARY: dict[str, Callable[..., Scalar]] = {
    "sin": elementary.sine,
    "cos": elementary.cosine,
    "atan2": elementary.arctangent,
}


class _Lane:
    """A `program.Lane` of symbols."""

    def __init__(
        self, block: int, work: Scalar, lane: Scalar, integers: Scalar, reals: Scalar, place: Scalar
    ) -> None:
        self._block, self._work, self._lane, self._place = block, work, lane, place
        self.integers = tracing.take(integers, layout.REALS - layout.INTEGERS)
        self.reals = tracing.take(reals, layout.INSTRUCTION - layout.REALS)

    def _at(self, row: Scalar, k: int) -> Scalar:
        return self._work.call("shifted", self._work, row * self._block + k * self._block)

    def get(self, row: Scalar, count: int) -> Vec:
        return tuple(self._at(row, k)[0] for k in range(count))

    def put(self, row: Scalar, values: Vec) -> None:
        for k, value in enumerate(values):
            self._at(row, k)[0] = value

    def emit(self, values: Vec, offset: Scalar, stride: Scalar, first: Scalar = 0, step: Scalar = 1) -> None:
        out, total, start = tracing.take(self._place, 3)
        at = total * offset + (start + self._lane) * stride + first
        for k, value in enumerate(values):
            out[at + step * k if k else at] = value


@functools.cache
def _elementary() -> tuple[str, dict[str, Any]]:
    text = "".join(
        tracing.source(name, formula, formula.__code__.co_argcount) for name, formula in _ELEMENTARY.items()
    )
    return text, jit.inlined(text, {}, fused=True)


@inline
def _spread(work: Any, ends: Any, rows: int, count: int) -> None:
    """Copy what was worked out for each segment to all its lanes."""
    segments, spilt = ends[(SEGMENTS - ENDS) * BLOCK], floats_at(stack(_SPILLED))
    for row in range(FOUND, FOUND + rows * (segments < count)):
        # What spills over a segment's end is overwritten by the next.
        start = 0
        for segment in range(segments):
            value = work[row * BLOCK + segment]
            while True:
                fill_eight(spilt, start, value)
                start += 8
                if start >= ends[segment]:
                    break
            start = ends[segment]
        for lane in range(BLOCK):
            work[row * BLOCK + lane] = spilt[lane]


def _lanewise(unit: Unit, block: int) -> tuple[Any, str]:
    """The function that runs a formula on each lane, and its source."""

    def formula(work: Scalar, *others: Scalar) -> Scalar:
        assert unit.formula is not None
        unit.formula(_Lane(block, work, *others), *unit.options)
        # Whether the polynomial sine can be trusted.
        return sum(map(abs, tracing.angles(work) if block > 1 else ()), 0.0) <= elementary.WIDEST

    preamble, functions = _elementary() if block > 1 else ("", {})
    text = tracing.source("step", formula, 5)
    step, shared = jit.inlined(text, functions, fused=block > 1)["step"], unit.shared * (block > 1)

    def run(rows: int, instruction: int, query: int, first: int, count: int) -> int:
        work, trusted, words = floats_at(rows), True, integers_at(query)
        # Copies, since the compiler cannot know that the loop leaves the originals alone.
        i, r = integers_at(instruction + 8 * layout.INTEGERS), floats_at(instruction + 8 * layout.REALS)
        integers = i[0], i[1], i[2], i[3]
        reals = r[0], r[1], r[2], r[3], r[4], r[5], r[6], r[7], r[8], r[9], r[10], r[11], r[12], r[13]
        place = floats_at(words[layout.OUT]), words[layout.TOTAL], first
        for lane in range(1 if block == 1 else integers_at(rows)[SEGMENTS * block] if shared else count):
            trusted &= step(shifted(work, lane), lane, integers, reals, place)
        if shared:
            _spread(work, integers_at(rows + 8 * ENDS * BLOCK), shared, count)
        return 0 if trusted else UNTRUSTED

    return inline(run), f"{preamble}{text}{block} {shared}"


@inline
def _since(times: Any, row: int, whole: float, fraction: float) -> Any:
    return (whole - times[2 * row]) + (fraction - times[2 * row + 1])


@inline
def _near(times: Any, last: int, guess: int, whole: float, fraction: float) -> Any:
    """The sample before an instant if it is `guess` or one of the next two, else -1."""
    if not (guess >= 0 and guess + 3 <= last):
        return -1
    # Counting takes no branches, which scattered times would keep getting wrong.
    passed = 0
    for row in range(guess, guess + 4):
        passed += _since(times, row, whole, fraction) >= 0.0
    return guess + passed - 1 if passed % 4 else -1


@inline
def _find(times: Any, last: int, whole: float, fraction: float) -> int:
    """The sample that starts an instant's segment; beyond the samples, that of the nearest segment."""
    if _since(times, last - 1, whole, fraction) >= 0.0:
        return last - 1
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


def _locate(block: int) -> tuple[Any, str]:
    """`program.LOCATE`."""

    def run(rows: int, instruction: int, query: int, first: int, count: int) -> int:
        apart()  # else the gathering becomes scattered vector stores, which are slow
        work, i = floats_at(rows), integers_at(instruction + 8 * layout.INTEGERS)
        r = floats_at(instruction + 8 * layout.REALS)
        header, width, wanted, mode = integers_at(i[0]), i[1], i[2], i[3]
        max_gap, extrapolate, earliest, latest = r[0], r[1], r[2], r[3]
        times = floats_at(header[layout.STAMPS_AT] + 16 * header[layout.FIRST])
        numbers = floats_at(header[layout.ROWS_AT] + 8 * width * header[layout.FIRST])
        last, row, report, lane, segments = header[layout.STOP] - header[layout.FIRST] - 1, -1, 0, 0, 0
        if last < 1 or work[WHOLE * block] != work[WHOLE * block]:
            return UNTRUSTED
        while lane < count:
            whole, fraction = work[WHOLE * block + lane], work[FRACTION * block + lane]
            # With sorted times, the sample is that of the lane before or just after it.
            row = _near(times, last, row, whole, fraction)
            if row < 0:
                row = _find(times, last, whole, fraction)
            seconds, beyond = whole + fraction, 0.0
            is_float, late = seconds - whole == fraction, _since(times, row + 1, whole, fraction)
            excess = max(late, -_since(times, row, whole, fraction))
            if excess > 0.0 and not (is_float and seconds in (earliest, latest)):
                beyond, report = 1.0, report | (UNCOVERED if excess > extrapolate else 0)
            named = mode & layout.SNAPS and is_float and seconds == times[2 * row + 2] + times[2 * row + 3]
            if named and row + 1 < last:
                row += 1
                named, late = False, -1.0
            duration = _since(times, row, times[2 * row + 2], times[2 * row + 3])
            if mode & layout.HOLDS and (named or late >= 0.0):
                row += 1
            if duration > max_gap or numbers[width * row] != numbers[width * row]:
                return UNTRUSTED
            work[ELAPSED * block + lane], work[BEYOND * block + lane] = (
                _since(times, row, whole, fraction),
                beyond,
            )
            work[DURATION * block + segments] = duration
            for k in range(wanted):
                work[(FOUND + k) * block + segments] = numbers[width * row + k]
            lane += 1
            # Well short of the next sample, no lane can be the float that stands for it.
            half = 0.5 * (duration - 1e-15 * (abs(seconds) + duration))
            while block > 1 and mode & layout.SHARES and lane < count:
                elapsed = _since(times, row, work[WHOLE * block + lane], work[FRACTION * block + lane])
                if not abs(elapsed - half) < half:
                    break
                work[ELAPSED * block + lane] = elapsed
                lane += 1
            integers_at(rows)[ENDS * block + segments] = lane
            segments += 1
        integers_at(rows)[SEGMENTS * block] = segments
        return report

    return subroutine(run), f"locate {block}"


def addresses(unit: Unit) -> tuple[int, int]:
    """Of its machine code for one sample, and for a block."""
    one, many = (
        jit.build_routine(*(_locate(block) if unit == layout.LOCATE else _lanewise(unit, block)), 5)
        for block in (1, BLOCK)
    )
    return one, many
