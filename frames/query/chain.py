"""The paths from a target to some frames as one list of stages, and the ways of running it."""

from __future__ import annotations

import copy
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from frames._checks import Array
from frames.compiler import batch, program, tracing
from frames.compiler.program import DECLINED, NONE, TARGET, Program
from frames.edges.base import Edge
from frames.edges.facts import joint_of
from frames.edges.joint import leader_of
from frames.edges.series import Recorder
from frames.edges.steps import Formula, Inputs, Move, Screw, Step, Track, placed, reverse, staged, unfold
from frames.edges.timeline import SMOOTHNESS, Timeline
from frames.kernels import jets, polynomials
from frames.kernels.jets import Jet
from frames.kernels.vectors import IDENTITY, Vec
from frames.query.coordinates import Coordinates
from frames.time import stamps
from frames.time.instants import Instants, stamps_of
from frames.tree.links import Timed, timed_edge
from frames.tree.paths import Hop
from frames.tree.store import Store

# Tracing a chain into flat code pays from this many single queries or this many samples on, up to this length.
_CALLS, _SAMPLES, _LONGEST = 8, 2_000, 400


class Solution:
    """The arrays that a query fills, and how much of them is known."""

    def __init__(self, outputs: int, count: int, order: int, poses: Array | None = None) -> None:
        self.poses = np.empty((outputs, count, 16)) if poses is None else poses
        self.rates = np.empty((2 * order, count, 3))  # linear, then angular
        self.order = order
        self.linear, self.angular, self.lack, self.output = order + 1, order, "", 0
        self.numerical = False

    def limit(self, linear: int, angular: int, lack: str, output: int = 0) -> None:
        """Only so many linear and angular parts of `output` are known."""
        if linear < self.linear or angular < self.angular:
            self.linear, self.angular = min(linear, self.linear), min(angular, self.angular)
            self.lack, self.output = lack, output

    def write(self, output: int, which: slice, jet: Jet) -> None:
        self.limit(len(jet.linear), len(jet.angular), jet.lack, output)
        self.numerical |= jet.numerical
        batch.fill(self.poses[output, which], jets.homogeneous(jet))
        for n, vector in (*enumerate(jet.linear[1:]), *enumerate(jet.angular, self.order)):
            batch.fill(self.rates[n, which], vector)


def _fused(path: Iterable[Hop]) -> list[tuple[Edge, str]]:
    """Each edge with the frame that the path enters it by, after fusing the neighbours that can be."""
    edges: list[tuple[Edge, str]] = []
    for start, link, end in path:
        fused = edges[-1][0].fuse(link.edge, edges[-1][1], end) if edges else None
        edges.append((link.edge, start) if fused is None else (fused, edges.pop()[1]))
    return edges


class Chain:
    """Stages that give the pose of each of `sources` in `target`, as the output of its number. Never changed."""

    def __init__(
        self, store: Store, target: str, sources: Sequence[str], hops: list[Hop], coordinates: Coordinates
    ) -> None:
        self.coordinates = coordinates
        # What needs a time: edges, and joints that have a trajectory.
        self._timed: dict[object, Timed] = {}
        numbers = {name: k for k, name in enumerate(sources)}
        self.stages = staged([], TARGET, numbers[target]) if target in numbers else []
        # A fork is an output too, for its branches to start from; but edges that fuse must see a whole path.
        if all(type(hop.link.edge).fuse is Edge.fuse for hop in hops):
            for name, count in Counter(hop.start for hop in hops).items():
                if count > 1 and name != target:
                    numbers.setdefault(name, len(numbers))
        came, last = {hop.end: hop for hop in hops}, None
        for end in (hop.end for hop in hops if hop.end in numbers):
            path = [came[end]]
            while (start := path[-1].start) != target and start not in numbers:
                path.append(came[start])
            steps = [step for edge, entry in _fused(path[::-1]) for step in self._steps(store, edge, entry)]
            self.stages += staged(
                steps, TARGET if start == target else NONE if start == last else numbers[start], numbers[end]
            )
            last = end
        self.outputs = len(numbers)
        self.tracks = [stage.move for stage in self.stages if isinstance(stage.move, Track)]
        self.formulas = [stage.move for stage in self.stages if isinstance(stage.move, Formula)]
        # Why no position is known, if a fixed step says so.
        self.lack = next((stage.pose.lack for stage in self.stages if not stage.pose.linear), "")
        # Whether running it shows by itself if a time is covered: all that needs one is a series of samples.
        covered = {part.coverage for part in self._timed.values() if part.joint is None}
        self.plain = (
            not self.formulas and not self.lack and covered == {track.timeline for track in self.tracks}
        )
        self._programs: dict[int, Program | None] = {}
        self._traced: dict[tuple[int, bool], Callable[..., Any]] = {}
        self._calls = 0

    def _steps(self, store: Store, edge: Edge, entry: str) -> list[Step]:
        """An edge's steps from `entry` on. A joint's read the columns of the independent joint that moves it."""
        steps = edge.fast_form()
        if joint := joint_of(edge):
            leader, multiplier, offset = leader_of(joint, self.coordinates.joints)
            steps = list(placed(steps, self.coordinates.place(leader), multiplier, offset))
            if part := store.timed_joint(leader.name):
                self._timed[leader.name] = part
        elif part := timed_edge(edge):
            self._timed[len(self._timed)] = part
        return steps if edge.target == entry else reverse(steps)

    def timed(self, given: Any = None) -> list[Timed]:
        """What needs a time, less the joints whose values are `given`; an array gives them all."""
        if given is None or isinstance(given, Mapping):
            return [part for part in self._timed.values() if part.joint not in (given or ())]
        return [part for part in self._timed.values() if part.joint is None]

    def turns(self, given: Any) -> bool:
        """Whether the rotation needs a time."""
        moving = any(formula.turns for formula in self.formulas) or any(
            part.joint for part in self.timed(given)
        )
        return moving or bool(self.tracks)

    @property
    def live(self) -> bool:
        """Whether samples are still being added to anything that it refers to."""
        return any(isinstance(part.data, Recorder) for part in self._timed.values())

    def frozen(self, times: Instants) -> Chain:
        """A copy that no later sample changes, with enough data for `times`."""
        lines = (part.coverage for part in self._timed.values())
        windows: dict[Any, Timeline] = {
            line: line.window(stamps_of(times).ravel()) for line in lines if isinstance(line, Timeline)
        }

        def held(move: Any) -> Any:
            return (
                move._replace(timeline=windows.get(move.timeline, move.timeline))
                if isinstance(move, Track)
                else move
            )

        chain = copy.copy(self)
        chain._timed = {
            key: part._replace(coverage=windows.get(part.coverage, part.coverage))
            for key, part in self._timed.items()
        }
        chain.stages = [stage._replace(move=held(stage.move)) for stage in self.stages]
        chain.tracks, chain._programs = list(map(held, self.tracks)), {}
        return chain

    def program(self, order: int) -> Program | None:
        """Its program for the compiled kernels, if they can run it to `order`."""
        if order not in self._programs:
            moves = [_compiled(stage.move, order) for stage in self.stages]
            able = (
                order <= program.HIGHEST_ORDER and None not in moves and not (self.lack and self.outputs > 1)
            )
            pairs = zip(self.stages, moves, strict=True) if able else ()
            numbers = [
                program.stage(stage.pose, stage.start, stage.output, move or {}) for stage, move in pairs
            ]
            self._programs[order] = Program(numbers, len(self.coordinates.labels)) if able else None
        return self._programs[order]

    def jets(self, inputs: Inputs) -> list[Jet]:
        """The jet of each output, by the formulas themselves."""
        origin = jets.STILL
        if self.outputs == 1 and (self.lack or not inputs.position):
            origin, inputs = Jet(IDENTITY, (), lack=self.lack), inputs._replace(position=False)
        found = {stage.output: jet for stage, _, jet in unfold(self.stages, inputs, origin)}
        return [found[k] for k in range(self.outputs)]

    def _flat(
        self, order: int, arrays: bool, gathered: Sequence[Vec], worthwhile: bool
    ) -> Callable[..., Any] | None:
        """``(*values, *gathered)`` to the flattened jets: `jets`, traced with this chain's constants folded in."""
        key = order, arrays
        if (
            key not in self._traced
            and worthwhile
            and not self.formulas
            and not self.lack
            and len(self.stages) <= _LONGEST
        ):

            def formula(*given: Vec) -> Any:
                lines = dict(zip((track.timeline for track in self.tracks), given[order + 1 :], strict=True))
                return tuple(
                    map(
                        jets.flatten if arrays or order else jets.homogeneous,
                        self.jets(Inputs(given[: order + 1], gathered=lines)),
                    )
                )

            widths = [len(self.coordinates.labels)] * (order + 1) + list(map(len, gathered))
            self._traced[key] = tracing.unrolled(formula, widths, arrays=arrays)
        return self._traced.get(key)

    def one(self, row: list[float], stamp: complex, given: Any) -> Sequence[Vec] | None:
        """Each output's matrix for one query, on floats. None if it needs the general path."""
        if not self.plain:
            return None
        gathered = []
        for part in self.timed(given) if self._timed else ():
            if part.joint is not None and isinstance(line := part.coverage, Timeline):
                if (found := line.bracket(stamp)) is None:
                    return None
                row[self.coordinates.columns[part.joint]] = polynomials.line(
                    found[0][0], found[1][0], *found[2:]
                )[0]
        for track in self.tracks:
            if (found := track.timeline.bracket(stamp)) is None:
                return None
            gathered.append(
                (*batch.on_floats(track.timeline.segment, found[0], found[1], found[2:3]), found[3])
            )
        self._calls += 1
        if flat := self._flat(0, False, gathered, self._calls > _CALLS):
            matrices: Sequence[Vec] = flat(row, *gathered)
            return matrices
        lines = {track.timeline: vector for track, vector in zip(self.tracks, gathered, strict=True)}
        return list(map(jets.homogeneous, self.jets(Inputs([row], gathered=lines))))

    def fill(
        self, solution: Solution, values: Sequence[Array], times: Instants, position: bool, compiled: bool
    ) -> None:
        """Evaluate every sample. Each input has a row a sample or one for all, and has been checked."""
        order, count = solution.order, solution.poses.shape[1]
        runnable = self.program(order) if compiled else None
        if (
            runnable
            and runnable.run(values, stamps.parts(stamps_of(times)), solution.poses, solution.rates)
            < DECLINED
        ):
            solution.limit(0 if self.lack else order + 1, order, self.lack)
            return
        for chunk, inputs in chunks(count, values, times, position):
            gathered = [track.gather(inputs.times, order) for track in self.tracks]
            if flat := self._flat(order, True, gathered, count >= _SAMPLES):
                found = [jets.unflatten(vector, order) for vector in flat(*inputs.values, *gathered)]
            else:
                lines = {track.timeline: vector for track, vector in zip(self.tracks, gathered, strict=True)}
                found = self.jets(inputs._replace(gathered=lines))
            for output, jet in enumerate(found):
                solution.write(output, chunk, jet)


def _compiled(move: Move | None, order: int) -> dict[int, float] | None:
    """A move as the fields of a stage of a program; None if the kernels cannot run it to `order`."""
    if isinstance(move, Screw):
        return {
            program.KIND: program.SCREW,
            program.COLUMN: move.column,
            program.TURN: move.turn,
            program.SLIDE: move.slide,
        }
    if isinstance(move, Track) and order <= 1 and SMOOTHNESS[(line := move.timeline).interpolation] == 1:
        return {
            program.KIND: program.HELICAL if line.interpolation == "screw" else program.STRAIGHT,
            program.SAMPLES: line.samples.header.buffer_info()[0],
            program.MAX_GAP: math.inf if line.max_gap is None else line.max_gap,
            program.INVERTED: move.inverted,
        }
    return {} if move is None else None


def chunks(
    count: int, values: Sequence[Array], times: Instants, position: bool
) -> Iterator[tuple[slice, Inputs]]:
    """The samples in chunks that NumPy handles well."""
    for start in range(0, count, batch.CHUNK):
        chunk = slice(start, start + batch.CHUNK)
        columns = [batch.components(batch.part(given, chunk)) for given in values]
        yield chunk, Inputs(columns, batch.part(stamps_of(times), chunk), position)
