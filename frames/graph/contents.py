"""Looking at what a graph holds."""

from __future__ import annotations

import html
import itertools
from collections import Counter
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any, TypeVar

import networkx as nx

from frames.edges.joint import Joint
from frames.edges.joint_trajectory import JointTrajectory
from frames.findings import Finding
from frames.geometry.frame import Frame, FrameLike, name_of
from frames.graph import clock as clocks
from frames.graph.describe import tree_lines
from frames.graph.ros_buffer import RosBuffer
from frames.graph.rules import Rule
from frames.graph.store import unknown_frame

_T = TypeVar("_T")
# Asking about every pair of a large graph must not keep a plan for each.
_MOST_PLANS = 4096
_MOST_LINES = 300


class _ByName(dict[str, Frame]):
    """Also takes a `Frame` for its name."""

    def __missing__(self, key: Any) -> Frame:
        if name_of(key) not in self:
            raise unknown_frame(name_of(key), self)
        return self[name_of(key)]

    def __contains__(self, key: object) -> bool:
        return super().__contains__(key.name if isinstance(key, Frame) else key)

    def get(self, key: Any, default: Any = None) -> Any:
        return super().get(key.name if isinstance(key, Frame) else key, default)


class GraphContents(RosBuffer):
    """The part of `FrameGraph` that lists and compares its contents."""

    name: str | None

    def _remembered(self, key: Any, work: Callable[[], _T]) -> _T:
        """The result of `work`, kept until the next edit."""
        with self._lock:
            if key not in self._cache:
                if len(self._cache) >= _MOST_PLANS:
                    self._cache.clear()
                self._cache[key] = work()
            result: _T = self._cache[key]
            return result

    @property
    def frames(self) -> Mapping[str, Frame]:
        """The frames by name, in the order they appeared; a read-only snapshot."""
        nodes = self._topology.graph.nodes
        return self._remembered(
            "frames", lambda: MappingProxyType(_ByName((n, nodes[n]["frame"]) for n in nodes))
        )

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
    def joint_trajectories(self) -> Mapping[str, JointTrajectory]:
        """The time series that drive joints, by joint name; a read-only snapshot."""
        with self._lock:
            return MappingProxyType({name: drive._given() for name, drive in self._drives.items()})

    @property
    def rules(self) -> tuple[Rule, ...]:
        """The rules that `validate` checks on this graph."""
        return tuple(self._rules)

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

    def seconds(self, time: Any) -> Any:
        """Calendar times as seconds on the graph's clock: a float, or an array of the same shape."""
        return clocks.seconds(time, self._clock)

    def calendar(self, time: Any, *, scale: str = "UTC") -> Any:
        """Seconds on the graph's clock as ISO 8601 text in UTC, TAI, TT, GPS or TDB; one, or an array."""
        return clocks.calendar(time, self._clock, scale)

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

    def __contains__(self, frame: object) -> bool:
        return (frame.name if isinstance(frame, Frame) else frame) in self._topology.graph

    def __eq__(self, other: object) -> bool:
        """Whether both hold exactly the same, in any order. Findings do not count."""
        if not isinstance(other, GraphContents):
            return NotImplemented
        return self._identity() == other._identity()

    def _identity(self) -> tuple[Any, ...]:
        contents = self._contents()
        frames = {frame for frame, _ in contents["frames"]}
        return (
            self.name,
            self.clock,
            frames,
            Counter(contents["links"]),
            {*contents["drives"], *contents["rules"]},
        )

    def __repr__(self) -> str:
        graph, name = self._topology.graph, f" {self.name!r}" if self.name else ""
        counts = f"{len(graph)} frames, {graph.number_of_edges()} edges, {len(self._joints)} joints"
        return f"<FrameGraph{name}: {counts}>"

    def _repr_html_(self) -> str:
        with self._lock:
            lines = list(itertools.islice(tree_lines(self), _MOST_LINES + 1))
        lines[_MOST_LINES:] = ["..."] * (len(lines) > _MOST_LINES)
        title, tree = html.escape(repr(self)[1:-1]), html.escape("\n".join(lines))
        return f'<details open><summary>{title}</summary><pre style="line-height:1.2">{tree}</pre></details>'
