"""The fast form of an edge, and the one place that chains poses.

An edge is a list of steps from its target to its source. A step is a fixed pose (a `Jet`) or a move: a
`Screw` or a `Ball` by joint coordinates, a `Track` through samples, or a `Formula` of the time.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

from frames.edges.lookup import Lookup
from frames.edges.timeline import Timeline
from frames.kernels import exponential, jets, series
from frames.kernels.jets import Jet
from frames.kernels.scalars import Scalar
from frames.kernels.vectors import BASIS, ZERO, Vec, scale
from frames.time import stamps
from frames.time.coverage import Coverage
from frames.time.stamps import Stamps

MOST_COORDINATES = 6
_ROUNDING = 2.3e-16
# In place of an output's number: to start from the target, and to go straight on or be no output.
TARGET, NONE = -2, -1


class Inputs(NamedTuple):
    """What the moves depend on."""

    values: Sequence[Sequence[Scalar]]  # values[n][column] is the n-th derivative of a joint coordinate
    times: Stamps = stamps.ALWAYS  # shape (N,) or (1,)
    position: bool = True  # False if only the rotation and its rates will be used
    gathered: Mapping[Timeline, Vec] = MappingProxyType({})  # what `Track.gather` gave beforehand

    @property
    def order(self) -> int:
        return len(self.values) - 1


class Screw(NamedTuple):
    """A turn about z and a slide along it, in proportion to one coordinate."""

    column: int
    turn: float
    slide: float

    def inverse(self) -> Screw:
        return Screw(self.column, -self.turn, -self.slide)

    def jet(self, inputs: Inputs) -> Jet:
        return jets.screw(self.turn, self.slide, [values[self.column] for values in inputs.values])

    def twists(self, inputs: Inputs) -> Iterator[tuple[int, Vec, Vec]]:
        """Each coordinate's column, and the angular and linear velocity at a unit rate, in the axes after the move."""
        yield self.column, scale(self.turn, BASIS[2]), scale(self.slide, BASIS[2])


class Ball(NamedTuple):
    """A turn by the rotation vector in three consecutive coordinates, times `sign`."""

    column: int
    sign: float = 1.0

    def inverse(self) -> Ball:
        return Ball(self.column, -self.sign)

    def rotvec(self, inputs: Inputs) -> Vec:
        given = [tuple(values[self.column : self.column + 3]) for values in inputs.values]
        return scale(self.sign, series.to_series(given))

    def jet(self, inputs: Inputs) -> Jet:
        return jets.from_quaternion_series(exponential.exp(self.rotvec(inputs)), ZERO, inputs.order)

    def twists(self, inputs: Inputs) -> Iterator[tuple[int, Vec, Vec]]:
        back = self.inverse().rotvec(inputs)
        for k, unit in enumerate(BASIS):
            yield self.column + k, exponential.jacobian(back, scale(self.sign, unit)), ZERO


class Track(NamedTuple):
    """Interpolation between sampled poses. It refers to their buffer, which may still grow."""

    timeline: Timeline
    label: str
    inverted: bool = False

    def inverse(self) -> Track:
        return self._replace(inverted=not self.inverted)

    @property
    def coverage(self) -> Coverage:
        return self.timeline

    def lookup(self, order: int) -> Lookup | None:
        return self.timeline.lookup(order)

    def gather(self, times: Stamps, order: int) -> Vec:
        """All that `jet` needs of the samples."""
        return self.timeline.gather(times, order, self.label)

    def jet(self, inputs: Inputs) -> Jet:
        given = inputs.gathered.get(self.timeline) or self.gather(inputs.times, inputs.order)
        jet: Jet = self.timeline.formula(given[:3], given[3:], inputs.order)
        return jets.invert(jet) if self.inverted else jet


class Formula(NamedTuple):
    """``function(times, order, position)``: the jet at covered stamps, with components of their shape or floats.

    The linear parts may be left out where `position` is False. Where only some parts are known, the rest are
    left out and `Jet.lack` says why; where nothing of this order is, it raises `UnavailableError`.
    """

    function: Callable[[Stamps, int, bool], Jet]
    turns: bool = True  # False if the rotation needs no time
    shifts: bool = True  # False if the two origins are always one
    inverted: bool = False
    coverage: Coverage | None = None  # of its own, beside that of its edge
    table: Callable[[int], Lookup | None] | None = None  # the same for a program, to an order
    on_clock: Callable[[str | None], Any] | None = (
        None  # gives the function for a graph's clock, if it must know that
    )
    # For an order and `position`: a quicker function of one time in seconds, if any. That may decline with None.
    for_one: Callable[[int, bool], Callable[[float], Jet | None] | None] | None = None

    def inverse(self) -> Formula:
        return self._replace(inverted=not self.inverted)

    def lookup(self, order: int) -> Lookup | None:
        return self.table(order) if self.table else None

    def jet(self, inputs: Inputs) -> Jet:
        jet = self.function(inputs.times, inputs.order, inputs.position)
        return jets.invert(jet) if self.inverted else jet


Move = Screw | Ball | Track | Formula
Step = Jet | Move


def reverse(steps: Sequence[Step]) -> list[Step]:
    """The steps from source to target."""
    return [jets.invert(step) if isinstance(step, Jet) else step.inverse() for step in reversed(steps)]


def placed(steps: Iterable[Step], first: int, multiplier: float, offset: float) -> Iterator[Step]:
    """A joint's steps for the coordinates ``multiplier * values[first:] + offset``."""
    for step in steps:
        if isinstance(step, Screw):
            if offset:
                yield jets.screw(step.turn, step.slide, (offset,))
            yield Screw(first + step.column, multiplier * step.turn, multiplier * step.slide)
        else:
            yield step._replace(column=first + step.column) if isinstance(step, Ball) else step


def keeps_origin(step: Step) -> bool:
    """Whether a step surely leaves the origin where it is."""
    if isinstance(step, Track):
        line, given = step.timeline, step.timeline.rates[0]
        return not (
            line.samples.growing or line.samples.rows[:, 4:].any() or (given is not None and given.any())
        )
    return step.linear == (ZERO,) if isinstance(step, Jet) else isinstance(step, Formula) and not step.shifts


class Stage(NamedTuple):
    """A fixed pose and then a move. It may start from an earlier output, and may be an output itself."""

    pose: Jet
    move: Move | None = None
    start: int = NONE
    output: int = NONE


def _tidied(pose: Jet) -> Jet:
    """Without the last bits that right angles leave where zeros and ones belong, which a tracer could not fold."""
    if pose is jets.STILL or len(pose.linear) != 1:
        return pose
    noise = _ROUNDING * max(map(abs, pose.linear[0]))
    rotation = tuple([float(near) if abs(x - (near := round(x))) <= _ROUNDING else x for x in pose.rotation])
    return pose._replace(
        rotation=rotation, linear=(tuple([0.0 if abs(x) <= noise else x for x in pose.linear[0]]),)
    )


def staged(steps: Iterable[Step], start: int = TARGET, output: int = 0) -> list[Stage]:
    """`steps` from `start` to `output`, with neighbouring fixed poses folded into one."""
    stages, pose = [], jets.STILL
    for step in steps:
        if isinstance(step, Jet):
            pose = jets.compose(pose, step._replace(linear=(ZERO,)) if step.linear == (ZERO,) else step)
        else:
            stages.append(Stage(_tidied(pose) if isinstance(step, Screw | Ball) else pose, step))
            pose = jets.STILL
    if not stages or pose != jets.STILL:
        stages.append(Stage(pose))
    stages[0] = stages[0]._replace(start=start)
    stages[-1] = stages[-1]._replace(output=output)
    return stages


def unfold(stages: Iterable[Stage], inputs: Inputs, origin: Jet = jets.STILL) -> Iterator[tuple[Stage, Jet]]:
    """Each stage, with the jet in the target after it."""
    order = inputs.order
    jet = jets.at_rest(origin, order)
    outputs = {TARGET: jet}
    for stage in stages:
        before = jets.compose(
            jet if stage.start == NONE else outputs[stage.start], jets.at_rest(stage.pose, order)
        )
        jet = outputs[stage.output] = (
            before if stage.move is None else jets.compose(before, stage.move.jet(inputs))
        )
        yield stage, jet


def compose(steps: Iterable[Step], inputs: Inputs) -> Jet:
    """The jet of all `steps` together."""
    return [jet for _, jet in unfold(staged(steps), inputs)][-1]
