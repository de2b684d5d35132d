"""The paths from a target to some frames as one list of stages, and the ways of running it."""

from __future__ import annotations

import copy
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from time import perf_counter
from typing import Any

import numpy as np

from frames._checks import Array
from frames.compiler import backends, batch, demand, tracing
from frames.compiler.program import COVERED, EXACT, Program, Run
from frames.edges.base import Edge, no_position
from frames.edges.facts import joint_of
from frames.edges.joint import leader_of
from frames.edges.recorder import Recorder
from frames.edges.steps import (
    NONE,
    TARGET,
    Formula,
    Inputs,
    Step,
    Track,
    placed,
    reverse,
    staged,
    unfold,
)
from frames.edges.timeline import Timeline
from frames.kernels import jets
from frames.kernels.jets import Jet
from frames.kernels.vectors import IDENTITY, Vec
from frames.query.assembly import Wanted, assemble
from frames.query.coordinates import Coordinates
from frames.time.coverage import is_everything
from frames.time.instants import Instants, stamps_of
from frames.tree.links import Timed
from frames.tree.paths import Hop
from frames.tree.store import Store

# Tracing a chain into flat code pays from this many samples on, up to this length.
_SAMPLES, _LONGEST = 2_000, 400


class Solution:
    """The arrays that a query fills, and how much of them is known."""

    def __init__(self, outputs: int, count: int, order: int, out: Array | None = None) -> None:
        # Laid out as a program writes them. The linear rates come before the angular ones.
        self.numbers = np.empty((16 * outputs + 6 * order) * count) if out is None else out.reshape(-1)
        self.poses = self.numbers[: 16 * outputs * count].reshape(outputs, count, 16)
        self.rates = self.numbers[16 * outputs * count :].reshape(2 * order, count, 3)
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


def _may_lack(step: Step) -> bool:
    """Whether a step says by itself if its position is not known."""
    return not step.linear if isinstance(step, Jet) else isinstance(step, Formula) and not step.table


def steps_of(edge: Edge, entry: str, coordinates: Coordinates) -> list[Step]:
    """An edge's steps from `entry` on. A joint's read the columns of the independent joint that moves it."""
    steps = edge.fast_form()
    if joint := joint_of(edge):
        leader, multiplier, offset = leader_of(joint, coordinates.joints)
        steps = list(placed(steps, coordinates.place(leader), multiplier, offset))
    elif not edge.has_position() and not any(map(_may_lack, steps)):
        steps = [*steps, no_position(edge)]
    return steps if edge.target == entry else reverse(steps)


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
        self.outputs = len(sources)
        self.tracks = [stage.move for stage in self.stages if isinstance(stage.move, Track)]
        self.formulas = [stage.move for stage in self.stages if isinstance(stage.move, Formula)]
        # Why no position is known, if a fixed step says so.
        self.lack = next((stage.pose.lack for stage in self.stages if not stage.pose.linear), "")
        # Whether running it shows by itself if a time is covered: all that needs one is a series of samples.
        checked = {id(track.coverage) for track in self.tracks} | {
            id(formula.coverage) for formula in self.formulas
        }
        self.plain = all(
            part.joint or id(part.coverage) in checked or is_everything(part.coverage)
            for part in self._timed.values()
        )
        self._runs: dict[Wanted, tuple[Run, Program] | None] = {}
        self._traced: dict[int, Callable[..., Any]] = {}

    def _steps(self, store: Store, edge: Edge, entry: str) -> list[Step]:
        """`steps_of`, noting what needs a time."""
        steps = [
            step._replace(function=step.on_clock(store.clock))
            if isinstance(step, Formula) and step.on_clock
            else step
            for step in steps_of(edge, entry, self.coordinates)
        ]
        if joint := joint_of(edge):
            if part := store.timed_joint(leader_of(joint, store.joints)[0].name):
                self._timed[part.joint] = part
        else:
            # An edge that is made of others is covered only where they all are.
            own = (step.coverage for step in steps if isinstance(step, Track | Formula))
            turns = any(
                isinstance(step, Track) or (isinstance(step, Formula) and step.turns) for step in steps
            )
            for covered in {id(each): each for each in (edge.coverage(), *own) if each}.values():
                self._timed[len(self._timed)] = Timed(edge, edge, covered, turns=turns)
        return steps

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
        windows: dict[int, Timeline] = {
            id(line): line.window(stamps_of(times).ravel()) for line in lines if isinstance(line, Timeline)
        }

        def held(move: Any) -> Any:
            return (
                move._replace(timeline=windows.get(id(move.timeline), move.timeline))
                if isinstance(move, Track)
                else move
            )

        chain = copy.copy(self)
        chain._timed = {
            key: part._replace(coverage=windows.get(id(part.coverage), part.coverage))
            for key, part in self._timed.items()
        }
        chain.stages = [stage._replace(move=held(stage.move)) for stage in self.stages]
        chain.tracks, chain._runs = list(map(held, self.tracks)), {}
        return chain

    def program(self, wanted: Wanted, third: Chain | None = None, *, driven: bool = True) -> Program | None:
        """Its program, if it can have one. `third` leads to the frame along whose axes the rates are wanted.

        Unless `driven`, the samples of joints are left out, since all values will be given.
        """
        if self.lack and (self.outputs > 1 or wanted.kind == "jacobian"):
            return None
        coordinates, drivers = (third or self).coordinates, {}
        for chain, order in ((third, 0), (self, wanted.order)) if driven else ():
            for part in chain.timed() if chain else ():
                if part.joint and isinstance(part.coverage, Timeline):
                    drivers[part.joint] = coordinates.columns[part.joint], part.coverage.lookup(order), order
        width, columns = len(self.coordinates.labels), len(coordinates.labels)
        return assemble(
            wanted, self.stages, self.outputs, width, drivers.values(), third.stages if third else (), columns
        )

    def run_compiled(
        self, wanted: Wanted, values: Sequence[Array], times: Instants, out: Array, count: int
    ) -> bool:
        """Whether compiled code has filled `out`. The inputs are as for `fill`."""
        if wanted not in self._runs:
            program = self.program(wanted, driven=False)
            self._runs[wanted] = program and (backends.compiled(program, {}, {}), program)
        given = (*[*values, None, None][:3], stamps_of(times))
        return (found := self._runs[wanted]) is not None and backends.run_batch(
            *found, given, out, EXACT | COVERED, count
        )

    def jets(self, inputs: Inputs) -> list[Jet]:
        """The jet of each output, by the formulas themselves."""
        origin = jets.STILL
        if self.outputs == 1 and (self.lack or not inputs.position):
            origin, inputs = Jet(IDENTITY, (), lack=self.lack), inputs._replace(position=False)
        found = {stage.output: jet for stage, jet in unfold(self.stages, inputs, origin)}
        return [found[k] for k in range(self.outputs)]

    def _flat(self, order: int, gathered: Sequence[Vec], worthwhile: bool) -> Callable[..., Any] | None:
        """``(*values, *gathered)`` to the flattened jets: `jets`, traced with this chain's constants folded in."""
        fit = not self.formulas and not self.lack and len(self.stages) <= _LONGEST
        if order not in self._traced and worthwhile and fit:

            def formula(*given: Vec) -> Any:
                lines = dict(zip((track.timeline for track in self.tracks), given[order + 1 :], strict=True))
                return tuple(map(jets.flatten, self.jets(Inputs(given[: order + 1], gathered=lines))))

            widths = [len(self.coordinates.labels)] * (order + 1) + list(map(len, gathered))
            self._traced[order] = tracing.unrolled(formula, widths, arrays=True)
        return self._traced.get(order)

    def fill(
        self, solution: Solution, values: Sequence[Array], times: Instants, position: bool, compiled: bool
    ) -> None:
        """Evaluate every sample. Each input has a row a sample or one for all, and has been checked."""
        order, count = solution.order, solution.poses.shape[1]
        wanted = Wanted("motion" if order else "poses", order)
        # A program would look up an orbit at times that were not checked against it.
        checked = position or all(part.turns for part in self._timed.values())
        if compiled and checked and self.run_compiled(wanted, values, times, solution.numbers, count):
            solution.limit(0 if self.lack else order + 1, order, self.lack)
            return
        start = perf_counter()
        for chunk, inputs in chunks(count, values, times, position):
            gathered = [track.gather(inputs.times, order) for track in self.tracks]
            if flat := self._flat(order, gathered, count >= _SAMPLES):
                found = [jets.unflatten(vector, order) for vector in flat(*inputs.values, *gathered)]
            else:
                lines = {track.timeline: vector for track, vector in zip(self.tracks, gathered, strict=True)}
                found = self.jets(inputs._replace(gathered=lines))
            for output, jet in enumerate(found):
                solution.write(output, chunk, jet)
        if all(formula.table for formula in self.formulas):
            demand.spend(perf_counter() - start)


def chunks(
    count: int, values: Sequence[Array], times: Instants, position: bool
) -> Iterator[tuple[slice, Inputs]]:
    """The samples in chunks that NumPy handles well."""
    for start in range(0, count, batch.CHUNK):
        chunk = slice(start, start + batch.CHUNK)
        columns = [batch.components(batch.part(given, chunk)) for given in values]
        yield chunk, Inputs(columns, batch.part(stamps_of(times), chunk), position)
