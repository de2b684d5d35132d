"""An edge as a graph holds it."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import attrs
import numpy as np

from frames._checks import Mask
from frames._value import Value, public
from frames.edges.base import Edge
from frames.edges.facts import fixed_pose, joint_of
from frames.edges.joint import Joint
from frames.errors import InvalidInputError
from frames.geometry.frame import label_of
from frames.geometry.transform import Transform
from frames.time.coverage import Coverage
from frames.time.instants import ALWAYS, Instants, is_latest, read_time, stamps_of


@public
@attrs.frozen(eq=False)
class Link(Value):
    """An edge with its part in a graph.

    Attributes
    ----------
    edge : Edge
    redundant : bool
        It closes a loop, and is only checked. The others are the tree edges, which answer queries.
    during : Instants, shape (K, 2), or None
        The rising half-open intervals in which it exists; None if it always does.
    location : str or None
        Where a file defined it, as ``file:line``.
    key : int
        Tells it from the graph's other links, and orders them as they were added.

    Examples
    --------
    >>> from frames import Link, Spin, Transform
    >>> link = Link(Spin(Transform("mast", "radar"), [0, 0, 1], rate=2.0), location="boat.yaml:7")
    >>> link.ends, link.redundant
    (('mast', 'radar'), False)
    """

    edge: Edge
    redundant: bool = False
    during: Instants | None = None
    location: str | None = attrs.field(default=None, eq=False)
    key: int = attrs.field(default=-1, eq=False)

    @property
    def target(self) -> str:
        """The edge's target, which is the parent."""
        return self.edge.target

    @property
    def source(self) -> str:
        """The edge's source, which is the child."""
        return self.edge.source

    @property
    def ends(self) -> tuple[str, str]:
        """Target and source."""
        return self.edge.target, self.edge.source

    @property
    def joint(self) -> Joint | None:
        """The edge, if it is a joint."""
        return joint_of(self.edge)

    @property
    def fixed(self) -> Transform | None:
        """The pose of source in target, if the edge is fixed."""
        return fixed_pose(self.edge)

    @property
    def permanent(self) -> bool:
        """Whether it is a tree edge at every instant."""
        return not self.redundant and self.during is None

    def exists(self, times: Instants) -> Mask:
        """Whether it exists at each instant.

        Parameters
        ----------
        times : Instants, shape (N,)

        Returns
        -------
        ndarray of bool, shape (N,)
        """
        inside: Mask = (
            np.searchsorted(stamps_of(self.during or ALWAYS).ravel(), stamps_of(times), side="right") % 2 == 1
        )
        return inside

    def __hash__(self) -> int:
        return hash(self.ends)


Usable = Callable[[Link], bool]


def origin_of(link: Link) -> Transform | None:
    """The pose of a fixed edge, or of a joint at zero."""
    return link.joint.origin if link.joint else link.fixed


def is_tree_edge(link: Link) -> bool:
    return not link.redundant


def is_permanent(link: Link) -> bool:
    return link.permanent


def existing(links: Iterable[Link], time: object, clock: str | None) -> list[Link]:
    """Those that exist at one time; at "latest" those that go on for ever, and at None all."""
    if time is None:
        return list(links)
    instant = Instants(sys.float_info.max) if is_latest(time) else read_time(time, clock)
    if instant.shape:
        raise InvalidInputError(f"give one time, not shape {instant.shape}")
    return [link for link in links if link.exists(instant)]


class Timed(NamedTuple):
    """What makes a link change with time: its edge, or the trajectory of its joint."""

    edge: Edge
    data: Any  # gives `sample_times`
    coverage: Coverage
    joint: str | None = None
    turns: bool = True  # False if only the position depends on it

    @property
    def label(self) -> str:
        return label_of(self.edge) if self.joint is None else f"joint {self.joint!r} ({label_of(self.edge)})"

    def require(self, times: Instants) -> None:
        self.coverage.require(times, self.edge, self.label)


def timed_edge(edge: Edge) -> Timed | None:
    covered = edge.coverage()
    return None if covered is None else Timed(edge, edge, covered)
