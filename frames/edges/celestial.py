"""What a graph asks of the edges that belong to a place in the solar system."""

from __future__ import annotations

from frames.edges.base import Edge, FrozenEdge
from frames.geometry.celestial import Celestial
from frames.geometry.transform import Transform


class CelestialEdge(FrozenEdge):
    """Base of such edges."""

    __slots__ = ()

    def target_place(self) -> Celestial | None:
        """The centre, and unless empty the axes, that its target must have for its numbers to be right."""
        return None

    def relate(self, ends: Transform, axes: tuple[str, str]) -> Edge | None:
        """An edge between two frames with one origin and these axes, if it knows how those lie."""
        return None
