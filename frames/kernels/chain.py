"""The compiled form of a chain of fixed poses, screws and tracks of sampled poses.

One kernel interprets any chain, given as a flat array of numbers (see `driver`). So it is compiled
once for a machine, not once for each robot or route.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from frames._checks import Array
from frames.kernels import compiler, driver, jets, segments, tracing
from frames.kernels.jets import Jet
from frames.kernels.scalars import Scalar
from frames.kernels.vectors import Vec

HIGHEST_ORDER = 2
_BLOCK = 64


def homogeneous(jet: Jet) -> Vec:
    """The sixteen entries of the jet's pose, row by row; NaN for a position that is not known."""
    r, p = jet.rotation, jet.linear[0] if jet.linear else (math.nan,) * 3
    return (r[0], r[1], r[2], p[0], r[3], r[4], r[5], p[1], r[6], r[7], r[8], p[2], 0.0, 0.0, 0.0, 1.0)


def _sincos(x: Scalar) -> tuple[Scalar, Scalar]:
    """Cosine and sine by sums and products alone, so that they vectorise; the C library's do not."""
    shift = 1.5 * 2.0**52  # adding this and taking it away rounds to a whole number
    turns = (x * (1 / math.pi) + shift) - shift
    # π in three parts, the first two short enough for their products to be exact.
    coarse = round(math.pi * 2**28) / 2**28
    r = x - turns * coarse - turns * (math.pi - coarse) - turns * math.sin(math.pi)
    sign = 1.0 - 2.0 * abs(turns - 2.0 * ((0.5 * turns + shift) - shift))
    square = r * r
    cosine: Scalar = 0.0
    sine: Scalar = 0.0
    for n in range(10, 0, -1):
        cosine = (cosine + (-1) ** n / math.factorial(2 * n)) * square
        sine = (sine + (-1) ** n / math.factorial(2 * n + 1)) * square
    return sign * (1.0 + cosine), sign * (r + r * sine)


def _state_row(width: int) -> int:
    return driver.INPUTS + max(width, HIGHEST_ORDER + 1)


def _pieces(order: int, width: int, block: int) -> str:
    """Source of the functions that `driver` calls, each on one lane of the scratch area."""

    def load(work: Scalar, lane: Scalar, row: int, count: int) -> Vec:
        return tuple(work[lane + (row + k) * block] for k in range(count))

    def store(work: Scalar, lane: Scalar, row: int, values: Vec) -> None:
        for k, value in enumerate(values):
            work[lane + (row + k) * block] = value

    def state(work: Scalar, lane: Scalar) -> Jet:
        return jets.unflatten(load(work, lane, _state_row(width), 12 + 6 * order), order)

    def advance(work: Scalar, lane: Scalar, step: Jet) -> None:
        store(work, lane, _state_row(width), jets.flatten(jets.compose(state(work, lane), step)))

    def begin(work: Scalar, lane: Scalar) -> None:
        store(work, lane, _state_row(width), jets.flatten(jets.at_rest(jets.STILL, order)))

    def resume(work: Scalar, lane: Scalar, poses: Scalar, sample: Scalar) -> None:
        m = tracing.take(poses, 12, sample * 16)
        store(work, lane, _state_row(width), (*m[0:3], *m[4:7], *m[8:11], *m[3::4]))

    def twelve(program: Scalar, at: Scalar) -> Vec:
        return tracing.take(program, 12, at)

    def fixed(work: Scalar, lane: Scalar, pose: Scalar) -> None:
        advance(work, lane, jets.at_rest(jets.unflatten(pose, 0), order))

    def sincos(work: Scalar, lane: Scalar) -> None:
        store(work, lane, driver.COSINE, _sincos(*load(work, lane, driver.ANGLE, 1)))

    def screw(work: Scalar, lane: Scalar, turn: Scalar, slide: Scalar) -> None:
        cosine, sine = load(work, lane, driver.COSINE, 2)
        advance(work, lane, jets.screw(cosine, sine, turn, slide, load(work, lane, driver.INPUTS, order + 1)))

    def follow(work: Scalar, lane: Scalar, inverted: bool) -> None:
        if width:
            cosine, sine, elapsed = load(work, lane, driver.COSINE, 3)
            step = segments.along(load(work, lane, driver.INPUTS, width), elapsed, cosine, sine, order)
            advance(work, lane, jets.invert(step) if inverted else step)

    def track(work: Scalar, lane: Scalar) -> None:
        follow(work, lane, False)

    def track_back(work: Scalar, lane: Scalar) -> None:
        follow(work, lane, True)

    def emit(work: Scalar, lane: Scalar, poses: Scalar, rates: Scalar, total: Scalar, sample: Scalar) -> None:
        jet = state(work, lane)
        for k, value in enumerate(homogeneous(jet)):
            poses[sample * 16 + k] = value
        for n, vector in enumerate(jet.linear[1:] + jet.angular):
            for k, value in enumerate(vector):
                rates[(total * n + sample) * 3 + k] = value

    pieces: list[Any] = [begin, resume, twelve, fixed, sincos, screw, track, track_back, emit]
    return "".join(tracing.source(piece.__name__, piece, piece.__code__.co_argcount) for piece in pieces)


def _text(entry: str, order: int, width: int, block: int) -> str:
    import inspect

    scratch = (_state_row(width) + 12 + 6 * order) * block
    loop = inspect.getsource(driver).replace(f"def {entry}(", "def entry(")
    sizes = f"BLOCK, SCRATCH, ORDER, WIDTH, ROW = {block, scratch, order, width, 2 + width}"
    return f"{loop}\n{sizes}\n{_pieces(order, width, block)}"


@functools.cache
def single_kernel(width: int) -> Callable[[Array, Array, float, Array], bool]:
    """`driver.one`: ``(program, q, time, pose)``. Too brief for releasing the GIL to pay."""
    signature = "b1(f8[::1], f8[:], f8, f8[:, ::1])"
    return compiler.build(_text("one", 0, width, 1), signature, fused=True, nogil=False)


@functools.cache
def batch_kernel(order: int, width: int) -> Callable[..., None]:
    """`driver.many`; call it through `run`."""
    signature = f"void(f8[::1], {'f8[:, ::1], ' * 4}f8[::1], f8[::1], i8, i8, i8)"
    return compiler.build(_text("many", order, width, _BLOCK), signature, fused=True)


class Program:
    """A chain, or a tree of chains, being written out for the kernels."""

    def __init__(self) -> None:
        self._stages: list[list[float]] = []
        self._tables: list[tuple[list[float], Array]] = []

    def stage(self, pose: Jet, *, resume: int = -1, emit: int = -1) -> None:
        """Begin a stage with a fixed `pose`. `resume` and `emit` are numbers of outputs."""
        stage = [0.0] * driver.POSE + list(jets.flatten(pose))
        stage[driver.RESUME], stage[driver.EMIT] = resume, emit
        stage[driver.HAS_POSE] = pose != jets.STILL
        self._stages.append(stage)

    def screw(self, column: int, turn: float, slide: float) -> None:
        """Move the last stage by a joint coordinate."""
        stage = self._stages[-1]
        stage[driver.KIND], stage[driver.INDEX] = driver.SCREW, column
        stage[driver.TURN], stage[driver.SLIDE] = turn, slide

    def track(self, table: Array, inverted: bool) -> None:
        """Move the last stage along the rows of `table`."""
        stage = self._stages[-1]
        stage[driver.KIND], stage[driver.COUNT], stage[driver.INVERTED] = driver.TRACK, len(table), inverted
        self._tables.append((stage, table))

    def pack(self, columns: int, earliest: float, latest: float) -> Array:
        """The flat array, for `columns` coordinates and instants between the two bounds."""
        row = max((table.shape[1] for _, table in self._tables), default=2)
        at = driver.HEADER + driver.STAGE * len(self._stages)
        # A straight segment is a helical one whose further entries are zero.
        packed = np.zeros(at + row * sum(len(table) for _, table in self._tables))
        for stage, table in self._tables:
            stage[driver.INDEX] = at
            packed[at : at + row * len(table)].reshape(-1, row)[:, : table.shape[1]] = table
            at += row * len(table)
        head = [len(self._stages), columns, max(earliest, -1e18), min(latest, 1e18), row - 2]
        head += [entry for stage in self._stages for entry in stage]
        packed[: len(head)] = head
        return packed


def run(program: Array, values: Sequence[Array], times: Array, poses: Array, rates: Array) -> None:
    """Run a packed program on every sample.

    `values` holds the coordinates and each of their rates, and `times` the whole and the fractional
    seconds; each has a row a sample, or one row for all. `poses` is ``(..., N, 16)`` and `rates` is
    ``(2 * order, N, 3)``, linear parts first; both are contiguous.
    """
    stages, total = int(program[driver.STAGES]), poses.shape[-2]
    kernel = batch_kernel(len(values) - 1, segment_width(program))
    inputs = [np.require(array, np.float64, ("C", "A")) for array in (*values, times)]
    inputs[-1:-1] = inputs[:1] * (HIGHEST_ORDER + 1 - len(values))
    work = functools.partial(kernel, program, *inputs, poses.reshape(-1), rates.reshape(-1), total)
    compiler.in_parallel(work, total, cost=max(stages // 4, 1))


def segment_width(program: Array) -> int:
    """Which kernels run the program: those for segments of this width, or 0 without tracks."""
    return int(program[driver.SEGMENT])


@functools.cache
def screw_stage(order: int, arrays: bool) -> Callable[[Vec, Vec, Vec, Sequence[Scalar]], Vec]:
    """Without Numba: ``(state, fixed pose, (turn, slide), values)`` to the next state, all flattened."""

    def stage(state: Vec, pose: Vec, gains: Vec, values: Vec) -> Vec:
        jet = jets.compose(jets.unflatten(state, order), jets.at_rest(jets.unflatten(pose, 0), order))
        return jets.flatten(jets.compose(jet, jets.screw_by(gains[0], gains[1], values)))

    return tracing.unrolled(stage, (12 + 6 * order, 12, 2, order + 1), arrays=arrays)


@functools.cache
def track_stage(width: int, inverted: bool) -> Callable[[Vec, Vec, Sequence[float], Vec], Vec]:
    """On floats: ``(state, fixed pose, segment, (elapsed,))`` to the next pose, all flattened."""

    def stage(state: Vec, pose: Vec, row: Vec, since: Vec) -> Vec:
        step = segments.along_by(row, since[0], 0)
        jet = jets.compose(jets.unflatten(state, 0), jets.unflatten(pose, 0))
        return jets.flatten(jets.compose(jet, jets.invert(step) if inverted else step))

    return tracing.unrolled(stage, (12, 12, width, 1), arrays=False)


@functools.cache
def last_stage() -> Callable[[Vec, Vec], Vec]:
    """On floats: ``(state, fixed pose)``, both flattened, to the entries of a homogeneous matrix."""

    def stage(state: Vec, pose: Vec) -> Vec:
        return homogeneous(jets.compose(jets.unflatten(state, 0), jets.unflatten(pose, 0)))

    return tracing.unrolled(stage, (12, 12), arrays=False)
