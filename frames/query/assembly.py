"""A chain as a program: the formula of each kind of instruction, and their order for each kind of query."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from frames.compiler import program
from frames.compiler.program import DURATION, FOUND, STATE, Instruction, Lane, Program, Unit
from frames.edges.lookup import Lookup
from frames.edges.steps import NONE, TARGET, Ball, Inputs, Screw, Stage
from frames.kernels import jets, series
from frames.kernels.jets import Jet
from frames.kernels.scalars import Scalar, where
from frames.kernels.vectors import Vec, rotate, transpose

_POSE = 12
_WIDTHS: dict[type, int] = {Screw: 1, Ball: 3}


class Wanted(NamedTuple):
    """What a program gives for N samples, in one buffer.

    - "poses": (outputs, N, 16).
    - "table": (N, outputs, 16).
    - "motion": (N, 16), then (2 * order, N, 3) with the linear rates first, then (N, 16) for any other axes.
    - "jacobian": (N, 6, width), or at order 1 its time derivative.
    """

    kind: str
    order: int = 0
    own_axes: bool = False  # the rates are along the source's axes


def _state(lane: Lane, order: int) -> Jet:
    return jets.unflatten(lane.get(STATE, _POSE + 6 * order), order)


def _fixed(lane: Lane, order: int) -> Jet:
    return jets.at_rest(jets.unflatten(lane.reals, 0), order)


def _carry(lane: Lane, order: int, *steps: Jet) -> None:
    jet = _state(lane, order)
    for step in steps:
        jet = jets.compose(jet, step)
    lane.put(STATE, jets.flatten(jet))


def _move(lane: Lane, kind: type) -> Screw | Ball:
    """The move whose numbers follow the fixed pose."""
    return Screw(0, *lane.reals[_POSE:][:2]) if kind is Screw else Ball(0, lane.reals[_POSE])


def _values(lane: Lane, order: int, kind: type, row: Scalar, apart: Scalar) -> list[Vec]:
    """A joint's coordinates from `row` on, and each of their rates `apart` rows further."""
    return [lane.get(row + n * apart, _WIDTHS[kind]) for n in range(order + 1)]


def _fetch(lane: Lane, order: int, kind: type) -> None:
    lane.put(FOUND, sum(_values(lane, order, kind, *lane.integers[:2]), ()))


def _begin(lane: Lane, order: int) -> None:
    lane.put(STATE, jets.flatten(jets.at_rest(jets.STILL, order)))


def _copy_pose(lane: Lane) -> None:
    lane.put(lane.integers[1], lane.get(lane.integers[0], _POSE))


def _apply_fixed(lane: Lane, order: int) -> None:
    _carry(lane, order, _fixed(lane, order))


def _apply_joint(lane: Lane, order: int, kind: type) -> None:
    # With rates, LLVM vectorises this only if it knows every row, so `_fetch` has brought them to FOUND.
    values = _values(lane, order, kind, *((FOUND, _WIDTHS[kind]) if order else lane.integers[:2]))
    _carry(lane, order, _fixed(lane, order), _move(lane, kind).jet(Inputs(values)))


def _make_segment(lane: Lane, segment: Callable[..., Vec]) -> None:
    lane.put(FOUND, segment(lane.get(FOUND, 7), lane.get(FOUND + 7, 7), lane.get(DURATION, 1)))


def _apply_samples(lane: Lane, order: int, inverted: bool, count: int, formula: Any, *options: Any) -> None:
    jet = formula(lane.get(DURATION, 3), lane.get(FOUND, count), order, *options)
    _carry(lane, order, jets.invert(jet) if inverted else jet)


def _drive(lane: Lane, order: int, count: int, formula: Any) -> None:
    row, apart = lane.integers[:2]
    for n, value in enumerate(formula(lane.get(DURATION, 3), lane.get(FOUND, count), order)):
        lane.put(row + n * apart, (value,))


def _add_twists(lane: Lane, order: int, kind: type) -> None:
    """Keep the twist of each coordinate of the last move; a follower's adds to what its column has."""
    inputs = Inputs(_values(lane, order, kind, *lane.integers[:2]))
    (row, adds), size = lane.integers[2:], 6 * (order + 1)
    earlier = lane.get(row, size) if kind is Screw else ()
    for k, *local in _move(lane, kind).twists(inputs):
        terms = sum(series.from_series(jets.twist(_state(lane, order), *local), order + 1), ())
        if earlier:
            terms = tuple(new + where(adds > 0, old, 0.0) for new, old in zip(terms, earlier, strict=True))
        lane.put(row + k * size, terms)


def _along(lane: Lane, slot: Scalar, vectors: Iterable[Vec]) -> Iterable[Vec]:
    """`vectors` along the axes of the pose in `slot`, if there is one."""
    return vectors if slot is None else [rotate(transpose(lane.get(slot, 9)), vector) for vector in vectors]


def _emit_pose(lane: Lane) -> None:
    row, *place = lane.integers[:4]
    lane.emit(jets.homogeneous(jets.unflatten(lane.get(row, _POSE), 0)), *place)


def _emit_rates(lane: Lane, order: int, turned: bool) -> None:
    jet = _state(lane, order)
    for n, vector in enumerate(
        _along(lane, lane.integers[0] if turned else None, jet.linear[1:] + jet.angular)
    ):
        lane.emit(vector, 16 + 3 * n, 3)


def _emit_column(lane: Lane, order: int, turned: bool) -> None:
    row, column, width, slot = lane.integers[:4]
    twist = series.to_series([lane.get(row + 6 * n, 6) for n in range(order + 1)])
    linear, angular = _along(lane, slot if turned else None, jets.jacobian_column(twist, _state(lane, order)))
    lane.emit(linear + angular, 0, 6 * width, column, width)


class _UnfitError(Exception):
    """Something in the chain has no instruction."""


class _Assembler:
    def __init__(self, wanted: Wanted, width: int, columns: int) -> None:
        self.wanted, self.width, self.columns = wanted, width, columns
        self.instructions: list[Instruction] = []
        self.rows = self.coordinates = FOUND
        self.twisted: set[int] = set()

    def reserve(self, count: int) -> int:
        self.rows += count
        return self.rows - count

    def add(
        self, formula: Callable[..., None], options: tuple[Any, ...], *operands: Any, **keywords: Any
    ) -> None:
        self.instructions.append(Instruction(Unit(formula, options), *operands, **keywords))

    def drive(self, column: int, lookup: Lookup, order: int) -> None:
        self.instructions.append(lookup.instruction()._replace(unless=column))
        place = self.coordinates + column, self.columns
        self.add(_drive, (order, lookup.gathered, lookup.formula), place, unless=column)

    def samples(self, lookup: Lookup, inverted: bool, order: int) -> None:
        self.instructions.append(lookup.instruction())
        if lookup.segment:
            self.instructions.append(Instruction(Unit(_make_segment, (lookup.segment,), _numbers(lookup))))
        self.add(_apply_samples, (order, inverted, _numbers(lookup), lookup.formula, *lookup.options))

    def joint(self, move: Screw | Ball, pose: Vec, order: int, twists: int | None) -> None:
        kind, place, reals = type(move), (self.coordinates + move.column, self.columns), pose + move[1:]
        if order:
            self.add(_fetch, (order, kind), place)
        self.add(_apply_joint, (order, kind), place, reals)
        if twists is not None:
            row = twists + 6 * (order + 1) * move.column
            self.add(_add_twists, (order, kind), (*place, row, int(move.column in self.twisted)), reals)
            self.twisted.update(range(move.column, move.column + _WIDTHS[kind]))

    def walk(
        self,
        stages: Sequence[Stage],
        lookups: Sequence[Lookup | None],
        order: int,
        outputs: int,
        twists: int | None = None,
    ) -> None:
        """Run the stages, and give the pose of the first `outputs` outputs."""
        last_use = {stage.start: k for k, stage in enumerate(stages)}
        slots: dict[int, int] = {}
        free: list[int] = []
        for k, (stage, lookup) in enumerate(zip(stages, lookups, strict=True)):
            if stage.start == TARGET:
                self.add(_begin, (order,))
            elif stage.start != NONE:
                self.add(_copy_pose, (), (slots[stage.start], STATE))
                if last_use[stage.start] == k:
                    free.append(slots[stage.start])
            pose = stage.pose.rotation + (stage.pose.linear or jets.STILL.linear)[0]
            if isinstance(stage.move, Screw | Ball):
                self.joint(stage.move, pose, order, twists)
            elif stage.pose != jets.STILL:
                self.add(_apply_fixed, (order,), (), pose)
            if lookup:
                self.samples(lookup, stage.move.inverted, order)  # type: ignore[union-attr]
            if stage.output != NONE and stage.output in last_use:
                slots[stage.output] = free.pop() if free else self.reserve(_POSE)
                self.add(_copy_pose, (), (STATE, slots[stage.output]))
            if 0 <= stage.output < outputs:
                by_sample = self.wanted.kind == "table"
                place = (0, 16 * outputs, 16 * stage.output) if by_sample else (16 * stage.output, 16, 0)
                self.add(_emit_pose, (), (STATE, *place))

    def finish_motion(self, axes: int | None) -> int:
        order = self.wanted.order
        self.add(_emit_rates, (order, axes is not None), (axes or 0,))
        if axes is None:
            return 16 + 6 * order
        self.add(_emit_pose, (), (axes, 16 + 6 * order, 16, 0))
        return 32 + 6 * order

    def finish_jacobian(self, twists: int, axes: int | None) -> int:
        order = self.wanted.order
        for column in range(self.width):
            row = twists + 6 * (order + 1) * column
            if column not in self.twisted:  # it moves the source only in another period
                self.add(_add_twists, (order, Screw), (self.coordinates, 0, row, 0), (0.0,) * (_POSE + 2))
            self.add(_emit_column, (order, axes is not None), (row, column, self.width, axes or 0))
        return 6 * self.width


def _numbers(lookup: Lookup) -> int:
    """How many its formula takes."""
    unit_row = (1.0,) + (0.0,) * 6
    return len(lookup.segment(unit_row, unit_row, (1.0,))) if lookup.segment else lookup.gathered


def _lookups(stages: Sequence[Stage], order: int) -> list[Lookup | None]:
    return [
        None if move is None or isinstance(move, Screw | Ball) else _fit(move.lookup(order))
        for _, move, _, _ in stages
    ]


def _fit(lookup: Lookup | None) -> Lookup:
    if lookup is None:
        raise _UnfitError
    return lookup


def assemble(
    wanted: Wanted,
    stages: Sequence[Stage],
    outputs: int,
    width: int,
    driven: Iterable[tuple[int, Lookup | None, int]] = (),
    third: Sequence[Stage] = (),
    columns: int | None = None,
) -> Program | None:
    """The program for `stages`, whose joints have `width` columns; None if there can be none.

    `driven` holds each column that has samples, with their lookup and the order wanted of it. `third` leads
    to a frame along whose axes the rates are wanted; with its joints there are `columns` in all.
    """
    order = wanted.order
    if order > program.HIGHEST_ORDER or (wanted.kind == "jacobian" and not width):
        return None
    try:
        drivers = [(column, _fit(lookup), n) for column, lookup, n in driven]
        lookups, others = _lookups(stages, order), _lookups(third, 0)
    except _UnfitError:
        return None
    code = _Assembler(wanted, width, width if columns is None else columns)
    every = filter(None, [*lookups, *others, *(lookup for _, lookup, _ in drivers)])
    fetched = _WIDTHS[Ball] * (order + 1) if order else 0
    code.reserve(max([fetched, *(max(each.gathered, _numbers(each)) for each in every)]))
    code.coordinates = code.reserve(code.columns * (order + 1))
    for driver in drivers:
        code.drive(*driver)
    axes = STATE if wanted.own_axes else None
    if third:
        code.walk(third, others, 0, 0)
        code.add(_copy_pose, (), (STATE, axes := code.reserve(_POSE)))
    if wanted.kind == "jacobian":
        code.walk(stages, lookups, order, 0, twists := code.reserve(6 * (order + 1) * width))
        size = code.finish_jacobian(twists, axes)
    else:
        code.walk(stages, lookups, order, outputs)
        size = code.finish_motion(axes) if wanted.kind == "motion" else 16 * outputs
    return Program(code.instructions, order, width, code.columns, code.coordinates, code.rows, size)
