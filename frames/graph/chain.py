"""One way through a graph, with its fixed edges folded, and the ways of evaluating it."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Self

import numpy as np

from frames._checks import Array
from frames.edges import stamps
from frames.edges.base import Edge, Move, Query, Sampled, Screw, Step, Timed
from frames.edges.joint import Joint
from frames.edges.stamps import Stamps
from frames.graph.coordinates import Coordinates, leader_of
from frames.graph.topology import Walk
from frames.kernels import batch, jets
from frames.kernels import chain as compiled
from frames.kernels.jets import Jet
from frames.kernels.vectors import IDENTITY, ZERO, Vec

_START = jets.flatten(jets.STILL)


class Solution:
    """The arrays that a query fills, and how much of them is known."""

    def __init__(self, count: int, order: int, poses: Array | None = None) -> None:
        self.poses = np.empty((count, 16)) if poses is None else poses
        self.rates = np.empty((2 * order, count, 3))  # linear, then angular
        self.order = order
        self.linear, self.angular, self.lack = order + 1, order, ""
        self.numerical = False

    def limit(self, linear: int, angular: int, lack: str) -> None:
        if linear < self.linear or angular < self.angular:
            self.linear, self.angular, self.lack = min(linear, self.linear), min(angular, self.angular), lack

    def write(self, which: slice, jet: Jet) -> None:
        self.limit(len(jet.linear), len(jet.angular), jet.lack)
        self.numerical |= jet.numerical
        batch.fill(self.poses[which], compiled.homogeneous(jet))
        for n, vector in (*enumerate(jet.linear[1:]), *enumerate(jet.angular, self.order)):
            batch.fill(self.rates[n, which], vector)


def _legs(start: str, walk: Walk) -> list[tuple[Edge, str]]:
    """Each edge with the frame that the walk enters it by, after taking the edges' shortcuts."""
    legs: list[tuple[Edge, str]] = []
    for link, end in walk:
        shortcut = legs[-1][0]._shortcut(link.edge, legs[-1][1], end) if legs else None
        legs.append((link.edge, start) if shortcut is None else (shortcut, legs.pop()[1]))
        start = end
    return legs


class Chain:
    """Stages of a fixed pose and a move each, then a last fixed pose. Never changed once built."""

    def __init__(self, start: str, walk: Walk, coordinates: Coordinates, drives: Mapping[str, Any]) -> None:
        self.stages: list[tuple[Jet, Move]] = []
        self.last = jets.STILL
        # The time series that drive its joints, by the joint's name.
        self.drives: dict[str, Any] = {}
        for edge, entry in _legs(start, walk):
            steps = list(self._bound(edge, coordinates, drives)) if isinstance(edge, Joint) else edge._steps()
            if edge.target != entry:
                steps = [jets.invert(s) if isinstance(s, Jet) else s.inverse() for s in reversed(steps)]
            for step in steps:
                if isinstance(step, Jet):
                    self.last = jets.compose(
                        self.last, step._replace(linear=(ZERO,)) if step.linear == (ZERO,) else step
                    )
                else:
                    self.stages.append((self.last, step))
                    self.last = jets.STILL
        self._coordinates = coordinates
        self._programs: dict[int, Array | None] = {}
        self._complete = all(pose.linear for pose in (self.last, *(pose for pose, _ in self.stages)))
        self._only_screws = self._complete and all(isinstance(move, Screw) for _, move in self.stages)
        self._flat = [jets.flatten(pose) for pose in (*(pose for pose, _ in self.stages), self.last)]

    def _bound(self, joint: Joint, coordinates: Coordinates, drives: Mapping[str, Any]) -> Iterator[Step]:
        """The joint's steps, reading the columns of the independent joint that moves it."""
        leader, multiplier, offset = leader_of(joint, coordinates.joints)
        first = coordinates.place(leader)
        if leader.name in drives:
            self.drives[leader.name] = drives[leader.name]
        for step in joint._steps():
            if isinstance(step, Screw):
                if offset:
                    yield jets.screw_by(step.turn, step.slide, (offset,))
                yield Screw(first + step.column, multiplier * step.turn, multiplier * step.slide)
            else:
                yield step if isinstance(step, Jet | Sampled) else step._replace(column=first + step.column)

    def timed(self, given: Any = None) -> list[Timed]:
        """What needs a time: moving edges, and the series of joints that are not among those `given`."""
        edges = [move.edge for _, move in self.stages if isinstance(move, Sampled) and move.edge._timed]
        return [*edges, *self.driven(given).values()]

    def driven(self, given: Any) -> dict[str, Any]:
        if given is None or isinstance(given, Mapping):
            return {name: drive for name, drive in self.drives.items() if name not in (given or ())}
        return {}

    def frozen(self, times: Stamps) -> Self:
        """A copy that no later sample changes, with enough data for `times`."""
        chain = copy.copy(self)
        chain.stages = [
            (pose, move._replace(edge=move.edge._window(times)) if isinstance(move, Sampled) else move)
            for pose, move in self.stages
        ]
        chain.drives = {name: drive._window(times) for name, drive in self.drives.items()}
        chain._programs = {}
        return chain

    def write(self, program: compiled.Program, order: int, resume: int = -1, emit: int = 0) -> bool:
        """Add this chain to `program`; False if the kernels cannot run it."""
        if not self._complete or order > compiled.HIGHEST_ORDER:
            return False
        for pose, move in self.stages:
            program.stage(pose, resume=resume)
            resume = -1
            if isinstance(move, Screw):
                program.screw(*move)
            elif isinstance(move, Sampled) and (table := move.edge._track(order)) is not None:
                program.track(table, move.inverted)
            else:
                return False
        program.stage(self.last, resume=resume, emit=emit)
        return True

    def program(self, order: int) -> Array | None:
        """The packed program for the compiled kernels, if they can run this chain to `order`."""
        if order not in self._programs:
            program, packed = compiled.Program(), None
            if self.write(program, order):
                spans = [
                    stamps.ALWAYS,
                    *(move.edge._span() for _, move in self.stages if isinstance(move, Sampled)),
                ]
                earliest = max(stamps.float_below(span[0]) for span in spans)
                latest = min(stamps.float_above(span[1]) for span in spans)
                packed = program.pack(len(self._coordinates.labels), earliest, latest)
            self._programs[order] = packed
        return self._programs[order]

    def quick(self, row: list[float], stamp: complex, given: Any) -> Vec | None:
        """One pose, as sixteen floats, without NumPy's overhead. None if it must go the full way."""
        if not self._complete:
            return None
        for name, drive in self.driven(given).items() if self.drives else ():
            if (value := drive._quick(stamp)) is None:
                return None
            row[self._coordinates.columns[name]] = value
        screw, state = compiled.screw_stage(0, False), _START
        for pose, (_, move) in zip(self._flat, self.stages, strict=False):
            if type(move) is Screw:
                state = screw(state, pose, move[1:], (row[move.column],))
            elif type(move) is Sampled and (found := move.edge._quick(stamp)):
                state = compiled.track_stage(len(found[0]), move.inverted)(state, pose, found[0], found[1:])
            else:
                return None
        return compiled.last_stage()(state, self._flat[-1])

    def jet(self, query: Query, arrays: bool, start: Jet = jets.STILL) -> Jet:
        """The jet, after the pose `start`, without Numba; `arrays` is False if every component is a float."""
        order = query.order
        if self._only_screws:
            stage, state = compiled.screw_stage(order, arrays), jets.flatten(jets.at_rest(start, order))
            columns = list(zip(*query.values, strict=True))
            for pose, (_, move) in zip(self._flat, self.stages, strict=False):
                assert isinstance(move, Screw)
                state = stage(state, pose, move[1:], columns[move.column])
            jet = jets.unflatten(state, order)
        else:
            jet = jets.at_rest(start if query.position else Jet(IDENTITY, ()), order)
            for fixed, move in self.stages:
                jet = jets.compose(jets.compose(jet, jets.at_rest(fixed, order)), move.jet(query))
        return jets.compose(jet, jets.at_rest(self.last, order))

    def fill(
        self, solution: Solution, values: Sequence[Array], times: Stamps, position: bool, fast: bool
    ) -> None:
        """Evaluate every sample. Each input has a row a sample or one for all, and has been checked."""
        program = self.program(solution.order) if fast else None
        if program is not None:
            compiled.run(program, values, stamps.parts(times), solution.poses, solution.rates)
            return
        for chunk, query in queries(len(solution.poses), values, times, position):
            solution.write(chunk, self.jet(query, len(solution.poses) > 1))


def queries(
    count: int, values: Sequence[Array], times: Stamps, position: bool
) -> Iterator[tuple[slice, Query]]:
    """The samples in chunks that NumPy handles well."""
    for start in range(0, count, batch.CHUNK):
        chunk = slice(start, start + batch.CHUNK)
        columns = [batch.components(batch.part(array, chunk)) for array in values]
        yield chunk, Query(columns, batch.part(times, chunk), position)
