"""Edges that are worked out from other edges of their graph.

Such an edge holds the names of frames and the graph to look them up in. What it finds is kept in that
graph's cache, which every edit drops, so it follows edits as a route does.
"""

from __future__ import annotations

import contextvars
from collections.abc import Callable
from typing import Any, NamedTuple, Self

import attrs
import numpy as np

from frames._checks import Mask
from frames.edges import stamps
from frames.edges.base import DERIVATIVES, Edge, SampledEdge, Step
from frames.edges.ephemeris import Ephemeris
from frames.edges.fixed import Anchored, Fixed
from frames.edges.instants import Exact
from frames.edges.moving import Spin, cannot_give
from frames.edges.stamps import Stamps
from frames.edges.trajectory import Trajectory
from frames.errors import FramesError, InvalidInputError, LoopError, UnavailableError
from frames.geometry.frame import Frame, Rename
from frames.graph import FrameGraph
from frames.graph.plan import Plan
from frames.graph.topology import Link
from frames.kernels import batch
from frames.kernels.jets import Jet
from frames.space.base import Turning

# The edges whose inputs are being looked up, to notice one that rests on itself.
_OPEN: contextvars.ContextVar[tuple[Derived, ...]] = contextvars.ContextVar("open", default=())


class Need(NamedTuple):
    """One input: where the origin of `source` is in `target` if `position`, else how its axes lie."""

    target: str
    source: str
    position: bool


def _shares_origin(edge: Edge) -> bool:
    """Whether the edge's two frames surely have one origin at all times."""
    if isinstance(edge, Ephemeris):
        return edge.segments[0].turns
    if isinstance(edge, Trajectory):
        moving = edge.linear_velocity is not None and edge.linear_velocity.any()
        return not (moving or edge.poses.translation.any())
    return isinstance(edge, Fixed | Spin | Turning) and not edge.origin.translation.any()


def _plan(graph: FrameGraph, need: Need) -> Plan:
    """For a position, the turns at the far end are left out, and with them their gaps and missing rates."""
    target, source = graph._resolve(need.target), graph._resolve(need.source)
    if need.position and (walk := graph._topology.walk(target, source, lambda link: link.permanent)):
        while walk and _shares_origin(walk[-1][0].edge):
            walk.pop()
        source = walk[-1][1] if walk else target
    return Plan(graph, target, source)


class Derived(Anchored, SampledEdge):
    """Base of the edges that rest on others. The field `_graph` is left out of comparisons."""

    __slots__ = ()
    _graph: Any  # a FrameGraph; None only on the way into a copy

    @property
    def _needs(self) -> tuple[Need, ...]:
        raise NotImplementedError

    def _with_names(self, rename: Rename) -> Self:
        """A copy with its own names passed through `rename`."""
        raise NotImplementedError

    def _joined(self, graph: Any) -> Self:
        """Itself as an edge of `graph`."""
        return self if graph is self._graph else self._with(_graph=graph)

    def _plans(self) -> dict[Need, Plan]:
        plans: dict[Need, Plan] = self._graph._remembered(self, self._look_up)
        return plans

    def _look_up(self) -> dict[Need, Plan]:
        if any(edge is self for edge in _OPEN.get()):
            cycle = tuple(edge.source for edge in _OPEN.get())
            raise LoopError(
                f"{self.source!r} is defined by a frame that hangs from it. Name frames that are placed "
                f"without {self.source!r}.",
                cycle=cycle,
            )
        token = _OPEN.set((*_OPEN.get(), self))
        try:
            plans = {need: _plan(self._graph, need) for need in self._needs}
        except LoopError:
            raise
        except FramesError as error:
            error.args = (f"{self.source!r} is defined by other frames, but {error}",)
            raise
        finally:
            _OPEN.reset(token)
        for plan in plans.values():
            for joint in plan.coordinates.columns:
                raise InvalidInputError(
                    f"{self.source!r} cannot be defined by {plan.label}, which moves with joint {joint!r}; "
                    "name a frame before that joint"
                )
        return plans

    def _about_inputs(self, question: Callable[[list[Plan]], Any], broken: Any) -> Any:
        """For listings and edits, which must go on while an input is missing. Queries raise in `_steps`."""
        try:
            return question(list(self._plans().values()))
        except FramesError:
            return broken

    def _steps(self) -> list[Step]:
        self._plans()
        return super()._steps()

    @property
    def _timed(self) -> bool:
        return bool(self._about_inputs(lambda plans: any(plan.timed for plan in plans), False))

    @property
    def _clock(self) -> str | None:
        clock: str | None = self._graph._clock
        return clock

    def _span(self) -> Stamps:
        spans = self._about_inputs(lambda plans: np.array([plan.span() for plan in plans]), None)
        return stamps.ALWAYS[::-1] if spans is None else np.array([spans[:, 0].max(), spans[:, 1].min()])

    def _covers(self, times: Stamps) -> Mask:
        covered: Mask = np.all([plan.covers(None, Exact(times)) for plan in self._plans().values()], axis=0)
        return covered

    def _require(self, times: Stamps) -> None:
        for plan in self._plans().values():
            plan.request([None], Exact(times))

    def _input(self, plan: Plan, need: Need, times: Stamps, order: int, wanted: int) -> Jet:
        """An input's jet up to `order`, on the way to this edge's own of order `wanted`."""
        quantity = "its axes" if not wanted else f"angular {DERIVATIVES[wanted]}"
        if order >= len(DERIVATIVES):
            raise cannot_give(self._label, wanted, f"that needs a derivative of {plan.label} beyond snap")
        part = (
            DERIVATIVES[order] if need.position else f"angular {DERIVATIVES[order]}" if order else "attitude"
        )
        of = f"{part} of {need.source!r} in {need.target!r}"
        try:
            found = plan.solve(plan.request([None] * (order + 1), Exact(times)), order, need.position, False)
            if (found.linear <= order) if need.position else (found.angular < order):
                raise UnavailableError(f"{found.lack}.", quantity=DERIVATIVES[order])
        except UnavailableError as error:
            error.args = (f"for {quantity}, {self._label} needs the {of}, but {error}",)
            raise
        pose = batch.components(found.poses)
        rates = tuple(map(batch.components, found.rates))
        return Jet(
            (*pose[0:3], *pose[4:7], *pose[8:11]),
            (pose[3:12:4], *rates[:order]) if need.position else (),
            () if need.position else rates[order:],
            numerical=found.numerical,
        )

    def _carried(self) -> tuple[Any, ...]:
        """Itself without a graph, the frozen links that it rests on, their frames' names, and the clock."""
        graph = self._graph
        links: dict[int, Link] = {}
        names: set[str] = set()
        pending = list(self._needs)
        with graph._lock:
            for target, source, _ in pending:
                names.update(name for name in (target, source) if name in graph)
                walks = graph._topology.walks(target, source)[2] if {target, source} <= names else []
                for link, name in (step for walk in walks for step in walk or ()):
                    names.add(name)
                    if link.key in links:
                        continue
                    if isinstance(link.edge, Derived) and link.edge._graph is graph:
                        pending += link.edge._needs
                        links[link.key] = attrs.evolve(link, edge=link.edge._joined(None))
                    else:
                        links[link.key] = attrs.evolve(link, edge=link.edge._frozen())
            return self._joined(None), list(links.values()), sorted(names), graph._clock

    def _frozen(self) -> Any:
        return _housed(*self._carried())

    def _given(self) -> Self:
        return self

    def _renamed(self, rename: Rename) -> Self:
        if self._graph is None:
            return self._with_names(rename)
        edge, links, names, clock = self._carried()
        links = [attrs.evolve(link, edge=link.edge._renamed(rename)) for link in links]
        renamed: Self = _housed(edge._renamed(rename), links, list(map(rename, names)), clock)
        return renamed

    def __reduce__(self) -> tuple[Any, ...]:
        return super().__reduce__() if self._graph is None else (_housed, self._carried())


def _housed(edge: Derived, links: list[Link], names: list[str], clock: str | None) -> Any:
    """`edge` with a graph of its own, for the time that it spends outside the one it was made in."""
    graph = FrameGraph(map(Frame, names), clock=clock)
    for link in links:
        if isinstance(link.edge, Derived) and link.edge._graph is None:
            link = attrs.evolve(link, edge=link.edge._joined(graph))
        graph._topology.put(link)
    return edge._joined(graph)
