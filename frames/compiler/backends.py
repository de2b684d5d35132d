"""The two ways to run a `Program`: as compiled code, and as one flat Python function."""

from __future__ import annotations

import functools
import types
from collections.abc import Callable, Collection
from typing import Any

from frames.compiler import jit, tracing
from frames.compiler import program as layout
from frames.compiler.program import Located, Program, Run, Unit
from frames.kernels.scalars import Scalar
from frames.kernels.vectors import Vec

_addresses: dict[Unit, tuple[int, int]] = {}


def any_loaded() -> bool:
    return bool(_addresses)


def is_loaded(program: Program) -> bool:
    """Whether `compiled` would wait for nothing."""
    return program.units <= _addresses.keys()


@functools.cache
def _interpreter() -> tuple[Callable[..., int], int]:
    with jit.compiling():
        from frames.compiler import interpreter, objects

        return interpreter.entry_point(), objects.TYPES


def compiled(program: Program, own: dict[str, int], others: dict[str, bytes]) -> Run:
    """Loads or compiles what is missing. `own` and `others` tell of the joints that a mapping may name."""
    entry, known_types = _interpreter()
    for unit in program.units - _addresses.keys():
        with jit.compiling():
            from frames.compiler import units

            _addresses[unit] = units.addresses(unit)
    return types.MethodType(entry, layout.encode(program, _addresses, own, others, known_types))


def run_batch(run: Run, program: Program, given: tuple[Any, ...], out: Any, how: int, count: int) -> bool:
    """Whether `run` has filled `out` for a batch, on as many threads as pay. `given` ends with the time."""
    shares = jit.shares_for(count, max(len(program.instructions) // 5, 1))
    if shares == 1:
        return not run(*given, out, how | layout.BATCH)  # type: ignore[call-arg]
    how |= layout.BATCH | shares * layout.SHARES_IN_ALL
    return not any(jit.in_threads(lambda share: run(*given, out, how | share * layout.SHARE), shares))  # type: ignore[call-arg]


class _Lane:
    """A `program.Lane` whose rows are variables and whose operands are constants."""

    def __init__(self, size: int) -> None:
        self.rows: dict[int, Scalar] = {}
        self.out: list[Scalar] = [0.0] * size
        self.integers: Vec = ()
        self.reals: Vec = ()

    def get(self, row: int, count: int) -> Vec:
        return tuple([self.rows.get(k, 0.0) for k in range(row, row + count)])

    def put(self, row: int, values: Vec) -> None:
        self.rows.update(enumerate(values, row))

    def emit(self, values: Vec, offset: int, stride: int, first: int = 0, step: int = 1) -> None:
        self.out[offset + first : offset + first + step * len(values) : step] = values


def flat(program: Program, given: Collection[int]) -> tuple[Callable[..., Vec], list[Located]]:
    """A function for one sample, where the values of the columns `given` are given, and the samples that it needs.

    It takes the coordinates and then their rates in one sequence, and then the `bracket` of each of those samples.
    """
    instructions = [each for each in program.instructions if each.unless not in given]
    searches = [each for each in instructions if each.located]

    def formula(coordinates: Vec, *brackets: Vec) -> Vec:
        lane, found = _Lane(program.size), iter(brackets)
        lane.put(program.coordinates, coordinates)
        for unit, lane.integers, lane.reals, _, _ in instructions:
            if unit.formula is None:
                lane.put(layout.DURATION, next(found))
            else:
                unit.formula(lane, *unit.options)
        return tuple(lane.out)

    widths = [layout.FOUND - layout.DURATION + each.integers[2] for each in searches]
    function = tracing.unrolled(formula, [program.columns * (program.order + 1), *widths], arrays=False)
    return function, [each.located for each in searches if each.located]
