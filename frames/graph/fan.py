"""The poses of many frames in one, each worked out from its neighbour's."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np

from frames._value import sealed
from frames.edges import stamps
from frames.edges.stamps import Stamps
from frames.geometry.transform import Transform
from frames.graph.chain import Chain, queries
from frames.graph.coordinates import Coordinates
from frames.graph.plan import Plan, no_position
from frames.graph.store import GraphStore
from frames.graph.topology import Walk
from frames.kernels import batch, compiler, jets
from frames.kernels import chain as compiled


class _Branches(Chain):
    """A chain from each wanted frame's nearest wanted ancestor. As one chain, it only lists what they need."""

    def __init__(
        self,
        target: str,
        walks: Sequence[tuple[str, Walk]],
        coordinates: Coordinates,
        drives: Mapping[str, Any],
    ) -> None:
        super().__init__(target, [], coordinates, drives)
        self.names = [target, *(walk[-1][1] for _, walk in walks)]
        numbers = {name: k for k, name in enumerate(self.names)}
        self.branches = [(0, Chain(target, [], coordinates, drives))]
        self.branches += [(numbers[start], Chain(start, walk, coordinates, drives)) for start, walk in walks]
        for _, chain in self.branches:
            self.stages += chain.stages
            self.drives |= chain.drives

    def frozen(self, times: Stamps) -> Self:
        whole = super().frozen(times)
        whole.branches = [(parent, chain.frozen(times)) for parent, chain in self.branches]
        return whole

    def write(self, program: compiled.Program, order: int, resume: int = -1, emit: int = 0) -> bool:
        # A branch that follows straight on from its parent finds the state already there.
        return all(
            chain.write(program, order, -1 if parent >= k - 1 else parent, k)
            for k, (parent, chain) in enumerate(self.branches)
        )


def _walks(graph: GraphStore, target: str, wanted: Sequence[str]) -> list[tuple[str, Walk]]:
    """For each wanted frame that is always joined to `target`, the way from the nearest wanted one before it."""
    came: dict[str, Any] = {}
    reached = list(graph._topology.spread(target, lambda link: link.permanent, came))
    stops = {target, *wanted}
    walks = []
    for frame in reached:
        if frame in stops:
            walk: Walk = []
            while not walk or frame not in stops:
                walk.append((came[frame][0], frame))
                frame = came[frame][1]
            walks.append((frame, walk[::-1]))
    return walks


class Fan(Plan):
    """A plan from `target` to all the `wanted` frames that are always joined to it."""

    def __init__(self, graph: GraphStore, target: str, wanted: Sequence[str]) -> None:
        self._name(target, "its frames")
        self.coordinates = Coordinates(graph._joints)
        whole = _Branches(target, _walks(graph, target, wanted), self.coordinates, graph._drives)
        self._adopt(graph, [whole])
        self._wanted, self._names, self.reached = wanted, whole.names, frozenset(whole.names)

    def _renewed(self) -> Fan:
        return Fan(self._graph, self.target, self._wanted)

    def transforms(self, joints: Any, time: object) -> dict[str, Transform]:
        request = self.request([joints], time)
        assert isinstance(request.plan, Fan)
        count, names = math.prod(request.shape), request.plan._names
        poses = np.empty((len(names), count, 16))
        for _, whole, values, times in request.pieces:
            assert isinstance(whole, _Branches)
            # The work grows with the frames as it does with the samples.
            large = count > 1 and count * max(len(names) // 8, 1) >= compiler.LARGE
            if large and compiler.available() and (program := whole.program(0)) is not None:
                compiled.run(program, values, stamps.parts(times), poses, np.empty(0))
                continue
            for chunk, query in queries(count, values, times, True):
                found = [jets.STILL] * len(names)
                for k, (parent, chain) in enumerate(whole.branches):
                    found[k] = chain.jet(query, count > 1, found[parent])
                    if not found[k].linear:
                        raise no_position(self.target, names[k], found[k].lack)
                    batch.fill(poses[k, chunk], compiled.homogeneous(found[k]))
        matrices = sealed(poses).reshape(len(names), *request.shape, 4, 4)
        return {name: Transform._wrap_matrix(self.target, name, matrices[k]) for k, name in enumerate(names)}
