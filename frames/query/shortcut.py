"""The quick path of every query: one call that reads the arguments and fills the result.

It answers whatever is plainly right and declines the rest, which the general path then answers or explains.
It starts out declining everything, becomes flat Python once it is used, and then compiled code.
"""

from __future__ import annotations

import bisect
import math
import struct
from collections.abc import Callable, Mapping, Sequence
from time import perf_counter
from typing import Any

import numpy as np
from numpy import empty

from frames import _checks as check
from frames._checks import Array, Shape
from frames.compiler import backends, demand, jit
from frames.compiler.program import BATCH, BY_NAME, DECLINED, EXACT, FOREIGN, Program, Run
from frames.compiler.single import PLAIN
from frames.errors import FramesError
from frames.query.coordinates import Coordinates
from frames.query.labels import labelled
from frames.time.instants import plain_stamp, read_time, stamps_of
from frames.tree.paths import Periods

# Tracing a program into flat code pays from this many calls on, up to this many instructions.
_CALLS, _LONGEST = 8, 1_000
# From this size on a batch lets other threads run, and is worth a look at the settings.
_MANY = 2_000
# The most samples for which a graph's lock is held.
_LOCKED = 16_384
_Flat = tuple[Callable[..., Any], list[Any]]


def declines(*arguments: object) -> int:
    return DECLINED


class Shortcut:
    """One kind of answer for one chain.

    Parameters
    ----------
    assemble
        Gives its program, or None. It is `costly` if that takes a pass over the samples.
    shape
        Of the answer for one sample; a batch's axis goes in at `axis`.
    guard
        Wraps a run whose samples still grow.
    """

    def __init__(
        self,
        assemble: Callable[[], Program | None],
        coordinates: Coordinates,
        shape: Shape,
        axis: int,
        clock: str | None,
        guard: Callable[[Run], Run] | None,
        costly: bool,
    ) -> None:
        self._assemble, self._coordinates, self._clock = assemble, coordinates, clock
        self._guard, self._costly = guard, costly
        self.shape, self._before, self._after = shape, shape[:axis], shape[axis:]
        self._program: Program | None = None
        self._calls, self._compiled, self._demand = 0, False, demand.Demand()
        self._flats: dict[tuple[int, ...], _Flat] = {}
        self._use(self._starting)

    def _use(self, run: Run) -> None:
        self.run: Run = self._guard(run) if self._guard else run

    def _assembled(self) -> Program | None:
        if self._program is None and self.run is not declines:
            if (program := self._assemble()) is None:
                self.run = declines
                return None
            names, own = self._coordinates.labels, program.instructions
            self._driven = [
                (names[each.unless], each.unless) for each in own if each.located and each.unless >= 0
            ]
            self._series = [
                (each.located, each.unless >= 0 and names[each.unless]) for each in own if each.located
            ]
            self._pack = struct.Struct(f"{program.size}d").pack_into
            self._program = program
        return self._program

    def hasten(self) -> None:
        """Move to compiled code now, if there can be any."""
        if not self._compiled and demand.engage():
            self._compile()

    def _compile(self) -> None:
        if program := self._assembled():
            self._use(backends.compiled(program, *self._coordinates.described()))
            self._compiled = True

    def _starting(self, *arguments: Any) -> int:
        """The first calls, which take compiled code if that is there for the asking."""
        self._calls += 1
        used = self._calls > _CALLS
        if used or (backends.any_loaded() and not self._costly):
            program = self._assembled()
            if program and backends.is_loaded(program) and jit.allowed():
                self._compile()
            elif program and used:
                self._use(self._counted)
            else:
                return DECLINED
            return self.run(*arguments)
        return DECLINED

    def _counted(
        self, joints: Any, velocities: Any, accelerations: Any, time: Any, out: Any, how: int
    ) -> int:
        self._calls += 1
        if self._calls % demand.INTERVAL:
            return self._in_python(joints, velocities, accelerations, time, out, how)
        start = perf_counter()
        outcome = self._in_python(joints, velocities, accelerations, time, out, how)
        demand.spend(demand.INTERVAL * (perf_counter() - start))
        self._demand.review(self._compile)
        return outcome

    def _in_python(
        self, joints: Any, velocities: Any, accelerations: Any, time: Any, out: Any, how: int
    ) -> int:
        program: Any = self._program
        plain, width = self._coordinates.plain, -1 if how & BY_NAME else program.width
        if (row := plain(joints, 0, width)) is None:
            return DECLINED
        if how & FOREIGN and not (out.dtype == np.float64 and out.flags.carray and not overlaps(out, joints)):
            return DECLINED
        rates = (velocities, accelerations)[: program.order] if program.order else ()
        for order, given in enumerate(rates, 1):
            if (more := plain(given, order, width)) is None:
                return DECLINED
            row += more
        columns: tuple[int, ...] = ()
        if self._driven:
            columns = self._given(joints)
            if any(column not in columns for given in rates for column in self._given(given)):
                return DECLINED
        if (flat := self._flats.get(columns) or self._traced(columns)) is None:
            return DECLINED
        function, series = flat
        if time is None and not series:
            self._pack(out, 0, *function(row))
            return 0
        if (type(time) is not complex or not how & EXACT) and (
            time := plain_stamp(time, self._clock)
        ) is None:
            return DECLINED
        brackets = [each.bracket(time) for each in series]
        if None in brackets:
            return DECLINED
        self._pack(out, 0, *function(row, *brackets))
        return 0

    def _given(self, values: Any) -> tuple[int, ...]:
        """The columns that have samples, and yet are given."""
        if values is None or type(values) is dict:
            return tuple([column for name, column in self._driven if name in values]) if values else ()
        return tuple([column for _, column in self._driven if column < len(values)])

    def _traced(self, columns: tuple[int, ...]) -> _Flat | None:
        assert self._program
        if len(self._program.instructions) > _LONGEST or len(self._flats) > _CALLS:
            return None
        return self._flats.setdefault(columns, backends.flat(self._program, columns))

    def answer(self, joints: Any, velocities: Any, accelerations: Any, time: Any, how: int) -> Array | None:
        """A new array, or None for the general path."""
        if self.run is declines:
            return None
        if time is not None and type(time) is not float:
            time, how = self.stamp(time, joints), how | EXACT
        out = empty(self.shape)
        count = self.run(joints, velocities, accelerations, time, out, how)
        return self.more(count, (joints, velocities, accelerations, time), how) if count else out

    def answer_in(self, joints: Any, time: Any, out: Any) -> Array | None:
        """`answer` for poses, in the user's `out` if there is one."""
        if type(out) is not np.ndarray:
            return self.answer(joints, None, None, time, 0) if out is None else None
        given, how = (joints, None, None, time if time is None else self.stamp(time, joints)), FOREIGN | EXACT
        if out.shape == self.shape:
            return None if self.run(*given, out, how) else out
        count = self.run(*given, empty(self.shape), how)
        fits = count > 0 and out.shape == (*self._before, count, *self._after)
        return out if fits and self._batch(count, given, how, out) else None

    def more(self, count: int, given: tuple[Any, ...], how: int) -> Array | None:
        """After a run that did not answer: a batch, or arguments that it can read in another form."""
        if count == DECLINED:
            if (plainer := self._plainer(given, how)) is None:
                return None
            given, out = plainer, empty(self.shape)
            if (count := self.run(*given, out, how)) <= 0:  # type: ignore[call-arg]
                return None if count else out
        out = empty((*self._before, count, *self._after))
        if count < _MANY:
            return None if self.run(*given, out, how | BATCH) else out  # type: ignore[call-arg]
        return out if self._batch(count, given, how, out) else None

    def _batch(self, count: int, given: tuple[Any, ...], how: int, out: Array) -> bool:
        assert self._program
        # The general path copies what it needs of growing samples, and so keeps no writer waiting for long.
        if (self._guard and count > _LOCKED) or (count >= _MANY and not jit.allowed()):
            return False
        # With copies, no other thread can take an array away meanwhile.
        given = tuple(each.copy() if type(each) is dict else each for each in given)
        if self._guard:
            return not self.run(*given, out, how | BATCH)  # type: ignore[call-arg]
        return backends.run_batch(self.run, self._program, given, out, how, count)

    def _plainer(self, given: Sequence[Any], how: int) -> tuple[Any, ...] | None:
        """The same arguments as dicts and arrays; None if that changes nothing."""
        *joints, time = given
        try:
            plainer = [self._plain_joints(each, order, how) for order, each in enumerate(joints)]
        except FramesError:
            return None
        learnt = self._compiled and self._coordinates.learn(plainer)
        return (
            (*plainer, time)
            if learnt or any(a is not b for a, b in zip(plainer, joints, strict=True))
            else None
        )

    def _plain_joints(self, given: Any, order: int, how: int) -> Any:
        if given is None or not (self._compiled or self._flats):
            return given
        if isinstance(given, Mapping):
            return self._coordinates.as_numbers(given, order)
        if (found := labelled(given)) is not None:
            return self._coordinates.as_numbers(found, order)
        return (
            check.floats(given, "the joints") if type(given) in (list, tuple) and not how & BY_NAME else given
        )

    def stamp(self, time: Any, joints: Any) -> Any:
        """`time` as numbers or stamps; or something that a run declines."""
        kind = type(time)
        if kind in PLAIN or (kind is np.ndarray and time.dtype.kind in "fi"):
            return time
        if kind is str and time == "latest":
            return self._latest(joints)
        if (stamp := plain_stamp(time, self._clock)) is not None:
            return stamp
        try:
            found = stamps_of(read_time(time, self._clock)) if self._compiled else None
        except FramesError:
            found = None
        return self if found is None else found if found.ndim else complex(found)

    def _latest(self, joints: Any) -> Any:
        if self._program is None:
            return self
        latest, start = (math.inf, 0.0), (-math.inf, 0.0)
        for lookup, joint in self._series:
            if not (joint and joints is not None and (type(joints) is not dict or joint in joints)):
                if (newest := lookup.samples.newest) < latest:
                    latest = newest
                # Extrapolation would hide that the series have no time in common.
                start = max(start, lookup.samples.oldest) if lookup.extrapolate else start
            elif type(joints) is not dict and self._program.columns > self._program.width:
                return self
        return self if latest < start else None if latest[0] == math.inf else complex(*latest)


class Switch(Shortcut):
    """For a path that changes with time: one instant takes the shortcut of its period."""

    def __init__(
        self, periods: Periods, shortcuts: Sequence[Shortcut], shape: Shape, clock: str | None
    ) -> None:
        self.run, self.shape, self._clock, self._shortcuts = declines, shape, clock, shortcuts
        self._starts = [(stamp.real, stamp.imag) for stamp in stamps_of(periods.starts).tolist()]
        self._which: list[Shortcut] = [shortcuts[k] for k in periods.which]

    def hasten(self) -> None:
        for shortcut in self._shortcuts:
            shortcut.hasten()

    def answer(self, joints: Any, velocities: Any, accelerations: Any, time: Any, how: int) -> Array | None:
        if (stamp := plain_stamp(time, self._clock)) is None:
            return None
        shortcut = self._which[bisect.bisect(self._starts, (stamp.real, stamp.imag)) - 1]
        return shortcut.answer(joints, velocities, accelerations, time, how)

    def answer_in(self, joints: Any, time: Any, out: Any) -> Array | None:
        return self.answer(joints, None, None, time, 0) if out is None else None

    def stamp(self, time: Any, joints: Any) -> Any:
        return self


def no_shortcut(shape: Shape) -> Shortcut:
    return Shortcut(lambda: None, Coordinates({}), shape, 0, None, None, False)


def overlaps(out: Array, *given: Any) -> bool:
    """Whether `out` shares memory with any of these arrays, or with the values of these mappings."""
    arrays = (
        each for values in given for each in (values.values() if isinstance(values, Mapping) else [values])
    )
    return any(isinstance(each, np.ndarray) and np.shares_memory(out, each) for each in arrays)
