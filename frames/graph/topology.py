"""Which frames there are and what joins them, stored in one NetworkX graph."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import attrs
import networkx as nx
import numpy as np

from frames._checks import Mask
from frames._value import Value
from frames.edges import stamps
from frames.edges.base import Edge
from frames.edges.stamps import Stamps
from frames.geometry.frame import Frame


@attrs.frozen(eq=False)
class Link(Value):
    """An edge as a graph holds it."""

    edge: Edge
    redundant: bool = False
    # Shape (K, 2): ascending half-open intervals in which the edge exists. None if it always does.
    during: Stamps | None = None
    # Where a file defined it, as ``file:line``.
    location: str | None = attrs.field(default=None, eq=False)
    # Its key in the NetworkX graph, which also orders edges as they were added.
    key: int = attrs.field(default=-1, eq=False)

    @property
    def permanent(self) -> bool:
        """Whether it answers queries at every instant."""
        return not self.redundant and self.during is None

    def exists(self, times: Stamps) -> Mask:
        """At which of `times` it exists."""
        bounds = stamps.ALWAYS if self.during is None else self.during.ravel()
        inside: Mask = np.searchsorted(bounds, times, side="right") % 2 == 1
        return inside


# The links from one frame to another, each with the frame that it leads to.
Walk = list[tuple[Link, str]]
Usable = Callable[[Link], bool]


class Topology:
    """Frames are nodes with the attributes ``frame`` and ``location``; edges have ``link``."""

    def __init__(self) -> None:
        self.graph: nx.MultiGraph[str] = nx.MultiGraph()
        # An index of the links that exist only at times, by key.
        self.temporary: dict[int, Link] = {}

    def frame(self, name: str) -> Frame:
        frame: Frame = self.graph.nodes[name]["frame"]
        return frame

    def put(self, link: Link) -> None:
        self.graph.add_edge(*link.edge._ends, key=link.key, link=link)
        if link.during is not None and not link.redundant:
            self.temporary[link.key] = link

    def drop(self, link: Link) -> None:
        self.graph.remove_edge(*link.edge._ends, key=link.key)
        self.temporary.pop(link.key, None)

    def links(self, frame: str | None = None) -> list[Link]:
        """All links, or those that touch `frame`, in the order they were added."""
        edges: Any = self.graph.edges(None if frame is None else [frame], data="link")
        return sorted((link for _, _, link in edges), key=lambda link: link.key)

    def between(self, a: str, b: str) -> list[Link]:
        edges: Any = self.graph.get_edge_data(a, b) or {}
        return sorted((data["link"] for data in edges.values()), key=lambda link: link.key)

    def spread(self, start: str, usable: Usable, came: dict[str, Any]) -> Iterator[str]:
        """Frames in order of distance from `start`. `came` gains the link and frame that led to each."""
        came[start] = None
        queue, adjacent = [start], self.graph.adj
        for frame in queue:
            for neighbour, edges in adjacent[frame].items():
                if neighbour in came:
                    continue
                for data in edges.values():
                    if usable(data["link"]):
                        came[neighbour] = (data["link"], frame)
                        queue.append(neighbour)
                        yield neighbour
                        break

    def walk(self, start: str, end: str, usable: Usable) -> Walk | None:
        """The way from `start` to `end` over `usable` links, or None.

        The search takes turns from both ends, one frame at a time, and so never costs more than the
        smaller of two separate trees. NetworkX's own may cross all of the larger, which would make
        building a long chain quadratic.
        """
        outward: dict[str, Any] = {start: None}
        inward: dict[str, Any] = {end: None}
        searches = (
            (self.spread(start, usable, outward), inward),
            (self.spread(end, usable, inward), outward),
        )
        meeting, side = start, 0
        while meeting not in searches[side][1]:
            side = 1 - side
            found = next(searches[side][0], None)
            if found is None:
                return None
            meeting = found
        walk: Walk = []
        frame = meeting
        while outward[frame]:
            walk.append((outward[frame][0], frame))
            frame = outward[frame][1]
        walk.reverse()
        while inward[meeting]:
            walk.append(inward[meeting])
            meeting = inward[meeting][1]
        return walk

    def walks(self, start: str, end: str) -> tuple[Stamps, list[int], list[Walk | None]]:
        """How the way from `start` to `end` changes over time.

        Returns the instants at which periods begin (the first is minus infinity), each period's index
        into the distinct ways, and those ways; None is among them if at times there is none.
        """
        always = self.walk(start, end, lambda link: link.permanent)
        if always is not None or not self.temporary:
            return stamps.ALWAYS[:1], [0], [always]
        links = list(self.temporary.values())
        bounds = [link.during.ravel() for link in links if link.during is not None]
        starts = np.unique(np.concatenate([stamps.ALWAYS, *bounds]))[:-1]
        states, which = np.unique([link.exists(starts) for link in links], axis=1, return_inverse=True)
        found: dict[tuple[int, ...] | None, tuple[int, Walk | None]] = {}
        numbers = []
        for state in states.T:
            keys = {link.key for link, exists in zip(links, state, strict=True) if exists}
            walk = self.walk(start, end, _permanent_or(keys))
            signature = None if walk is None else tuple(link.key for link, _ in walk)
            numbers.append(found.setdefault(signature, (len(found), walk))[0])
        return starts, [numbers[k] for k in which.ravel()], [walk for _, walk in found.values()]


def _permanent_or(keys: set[int]) -> Usable:
    return lambda link: link.permanent or link.key in keys


def answering(link: Link) -> bool:
    return not link.redundant
