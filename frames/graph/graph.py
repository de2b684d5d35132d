"""The `FrameGraph` class: what can be asked of a graph."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from types import MappingProxyType
from typing import Any, TypeVar

import networkx as nx

from frames import _checks as check
from frames.edges.joint import Joint
from frames.errors import InvalidTypeError
from frames.findings import Finding
from frames.geometry.frame import Frame, FrameLike
from frames.geometry.transform import Transform
from frames.graph.editing import EditableGraph
from frames.graph.plan import Plan
from frames.graph.route import Route
from frames.rotation import Rotation

_T = TypeVar("_T")
# Asking about every pair of a large graph must not keep a plan for each.
_MOST_PLANS = 4096


def _by_name(values: Any, what: str = "joints") -> Any:
    if values is not None and type(values) is not dict and not isinstance(values, Mapping):
        raise InvalidTypeError(
            f"{what} must be a mapping from joint names; an array needs the order of a route's joint_names, "
            "so give it to graph.route(...)"
        )
    return values


class FrameGraph(EditableGraph):
    """Named frames and the edges between them.

    The edges that answer queries form a forest, so there is at most one way between two frames.
    Queries change nothing, and any number of threads may query while another edits.

    Parameters
    ----------
    items : iterable, optional
        Edges and frames to `add`.
    name : str, optional
        Of the robot or the mission; files keep it.
    clock : {"plain", "unix", "et"}, optional
        What times count from. By default the first timed edge decides.

    Examples
    --------
    >>> graph = FrameGraph([Transform("world", "base", translation=[0, 0, 1])])
    >>> graph.add(Joint("lift", "prismatic", origin=Transform("base", "arm"), axis=[0, 0, 1]))
    >>> graph.transform("world", "arm", joints={"lift": 0.5}).translation
    array([0. , 0. , 1.5])
    """

    def __init__(
        self, items: Iterable[Any] = (), *, name: str | None = None, clock: str | None = None
    ) -> None:
        super().__init__(clock)
        self.name = None if name is None else check.text(name, "the graph's name")
        for item in items:
            self.add(item)

    def _remembered(self, key: Any, work: Callable[[], _T]) -> _T:
        """The result of `work`, kept until the next edit."""
        with self._lock:
            if key not in self._cache:
                if len(self._cache) >= _MOST_PLANS:
                    self._cache.clear()
                self._cache[key] = work()
            result: _T = self._cache[key]
            return result

    def _plan(self, target: FrameLike, source: FrameLike) -> Plan:
        try:
            plan: Plan = self._cache[target, source]
        except (KeyError, TypeError):
            with self._lock:
                ends = self._resolve(target), self._resolve(source)
                return self._remembered(ends, lambda: Plan(self, *ends))
        return plan

    @property
    def frames(self) -> Mapping[str, Frame]:
        """The frames by name, in the order they appeared; a read-only snapshot."""
        nodes = self._topology.graph.nodes
        return self._remembered("frames", lambda: MappingProxyType({n: nodes[n]["frame"] for n in nodes}))

    @property
    def joints(self) -> Mapping[str, Joint]:
        """The joints by name, followers included, in the order they were added; a read-only snapshot."""

        def ordered() -> Mapping[str, Joint]:
            edges = (link.edge for link in self._topology.links() if not link.redundant)
            return MappingProxyType({edge.name: edge for edge in edges if isinstance(edge, Joint)})

        return self._remembered("joints", ordered)

    @property
    def edges(self) -> tuple[Any, ...]:
        """The edges that answer queries, as they were given."""
        with self._lock:
            return tuple(link.edge._given() for link in self._topology.links() if not link.redundant)

    @property
    def redundant_edges(self) -> tuple[Any, ...]:
        """The edges that close loops, as they were given."""
        with self._lock:
            return tuple(link.edge._given() for link in self._topology.links() if link.redundant)

    @property
    def findings(self) -> tuple[Finding, ...]:
        """What was odd in the files that the graph was loaded from."""
        return tuple(self._findings)

    @property
    def clock(self) -> str:
        """``"plain"``, ``"unix"`` or ``"et"`` (TDB seconds past J2000)."""
        return self._clock or "plain"

    def edge(self, a: FrameLike, b: FrameLike, *, redundant: bool = False) -> Any:
        """The edge between two neighbours, pointing the way it was given."""
        with self._lock:
            return self._link(a, b, redundant).edge._given()

    def path(self, target: FrameLike, source: FrameLike, *, time: Any = None) -> list[str]:
        """The frames from `target` to `source`, both included. `time` matters only if a parent changes."""
        with self._lock:
            start = self._resolve(target)
            return [start, *(frame for _, frame in self._walk(start, self._resolve(source), time))]

    def transform(
        self,
        target: FrameLike,
        source: FrameLike,
        *,
        joints: Mapping[str, Any] | None = None,
        time: Any = None,
    ) -> Transform:
        """The transform from `source` coordinates to `target` coordinates: the pose of source in target.

        Parameters
        ----------
        target, source : str or Frame
        joints : mapping, optional
            Values by joint name, in radians and metres. A joint that is not named stands at zero.
        time : optional
            Seconds on the graph's clock, a calendar time in UTC, or ``"latest"``.

        Returns
        -------
        Transform
            Its shape is that of the joint values and times, broadcast together.
        """
        return self._plan(target, source).transform(joints if joints is None else _by_name(joints), time)

    def rotation(
        self,
        target: FrameLike,
        source: FrameLike,
        *,
        joints: Mapping[str, Any] | None = None,
        time: Any = None,
    ) -> Rotation:
        """The rotation of `transform` alone. It answers even where positions are unknown."""
        return self._plan(target, source).rotation(_by_name(joints), time)

    def route(self, target: FrameLike, source: FrameLike) -> Route:
        """The way between two frames, made ready for many queries. This is where compilation is paid."""
        plan = self._plan(target, source)
        return Route(self, plan.target, plan.source)

    def to_networkx(self) -> nx.MultiDiGraph[str]:
        """A copy of the topology, with each edge running from its target to its source.

        Nodes have the attribute ``frame``; edges have ``edge``, ``kind`` and ``redundant``.
        """
        result: nx.MultiDiGraph[str] = nx.MultiDiGraph()
        with self._lock:
            result.add_nodes_from((name, {"frame": frame}) for name, frame in self.frames.items())
            for link in self._topology.links():
                edge = link.edge
                result.add_edge(*edge._ends, edge=edge._given(), kind=edge._kind, redundant=link.redundant)
        return result

    def copy(self) -> FrameGraph:
        """A graph with the same contents, which later edits of either leave alone."""
        return _restore(*self.__reduce__()[1])

    __copy__ = copy

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (self._contents(), {"name": self.name, "_clock_chosen": self._clock_chosen})

    def __contains__(self, frame: object) -> bool:
        return (frame.name if isinstance(frame, Frame) else frame) in self._topology.graph

    def __eq__(self, other: object) -> bool:
        """Whether both hold exactly the same, in any order. Findings do not count."""
        if not isinstance(other, FrameGraph):
            return NotImplemented
        return self._identity() == other._identity()

    def _identity(self) -> tuple[Any, ...]:
        contents = self._contents()
        frames = {frame for frame, _ in contents["frames"]}
        return self.name, self.clock, frames, Counter(contents["links"]), set(contents["drives"])

    def __repr__(self) -> str:
        graph, name = self._topology.graph, f" {self.name!r}" if self.name else ""
        return f"<FrameGraph{name}: {len(graph)} frames, {graph.number_of_edges()} edges, {len(self._joints)} joints>"


def _restore(contents: dict[str, Any], settings: dict[str, Any]) -> FrameGraph:
    graph = FrameGraph()
    graph._absorb(contents)
    vars(graph).update(settings)
    return graph
