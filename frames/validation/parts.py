"""A robot as it stands with its joints at zero, in the axes of its base, since those of its links are arbitrary."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from frames._checks import Array
from frames.edges.joint import Joint
from frames.geometry.bodies import Body, Box, box_around
from frames.kernels.jets import Jet
from frames.rotation import axes
from frames.tree.view import Branch, TreeView
from frames.validation import naming
from frames.validation.naming import Twins

X, Y, Z = np.eye(3)
_BASES = {("base", "link"), ("base", "footprint")}
_NO_BODY = Body()


class Place(NamedTuple):
    base: str  # the frame in whose axes it is given; those that the frame declares are turned into FLU
    axes: Array  # as columns
    origin: Array
    turns: int  # how many joints that turn lie between the base and it
    carrier: str  # the highest frame that it is fixed to


class Parts:
    """Each fact is worked out when it is first asked for."""

    def __init__(self, tree: TreeView, forest: Mapping[str, Branch], origins: Mapping[int, Jet]) -> None:
        self.tree, self._forest, self._origins = tree, forest, origins
        self.bodies = tree.bodies
        self._places: dict[str, Place] = {}

    def parent(self, frame: str) -> str | None:
        """None unless a fixed edge or a joint leads from it to `frame`, with a position."""
        parent, link, _, _ = self._forest[frame]
        fit = link and link.key in self._origins and link.source == frame and link.edge.has_position()
        return parent if fit and link and (link.joint or link.edge.coverage() is None) else None

    def above(self, frame: str) -> Iterator[str]:
        """Itself, its `parent`, and so on."""
        found: str | None = frame
        while found is not None:
            yield found
            found = self.parent(found)

    @functools.cached_property
    def children(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {name: [] for name in self._forest}
        for name in self._forest:
            if parent := self.parent(name):
                found[parent].append(name)
        return found

    def joint(self, frame: str) -> Joint | None:
        """The joint from its `parent`."""
        link = self._forest[frame].link
        return link.joint if link and self.parent(frame) else None

    @functools.cached_property
    def joints(self) -> list[Joint]:
        """Those with one coordinate."""
        return [joint for name in self._forest if (joint := self.joint(name)) and len(joint.coordinates) == 1]

    def local(self, frame: str) -> tuple[Array, Array]:
        """The axes and the origin of a frame in its `parent`."""
        link = self._forest[frame].link
        assert link is not None
        pose = self._origins[link.key]
        return np.reshape(pose.rotation, (3, 3)), np.array(pose.linear[0])

    def place(self, frame: str) -> Place:
        path = []
        for name in self.above(frame):
            if name in self._places:
                break
            path.append(name)
        for name in reversed(path):
            self._places[name] = self._placed(name)
        return self._places[frame]

    def _placed(self, frame: str) -> Place:
        parent, declared = self.parent(frame), self.tree.frames[frame].axes
        above = parent and self._places[parent]
        # A robot may stand anywhere in its world, and face any way.
        in_world = parent == "world" and "::" in frame  # as SDFormat names the links of a world's models
        free = (link := self._forest[frame].link) and link.joint and link.joint.kind == "floating"
        named = above and naming.words_of(frame) in _BASES and naming.words_of(above.base) not in _BASES
        if not above or in_world or named or (free and not above.turns):
            own = axes.change("FLU", declared) if declared and set(declared) <= set("FBLRUD") else np.eye(3)
            return Place(frame, own, np.zeros(3), 0, frame)
        (turn, shift), joint = self.local(frame), self.joint(frame)
        turns = above.turns + bool(joint and joint.kind != "prismatic")
        return Place(
            above.base,
            above.axes @ turn,
            above.origin + above.axes @ shift,
            turns,
            frame if joint else above.carrier,
        )

    def _anchor(self, frame: str | None) -> Array:
        joint = self.joint(frame) if frame else None
        return np.zeros(3) if joint is None or joint.anchor is None else joint.anchor

    def pivot(self, frame: str) -> Array:
        """Where a part is in its base: at its joint, which not every format has at the frame's origin."""
        place = self.place(frame)
        point: Array = place.origin + place.axes @ self._anchor(frame)
        return point

    def offset(self, frame: str) -> Array:
        """Its `pivot` from that of its `parent`, in the parent's axes."""
        turn, origin = self.local(frame)
        step: Array = origin + turn @ self._anchor(frame) - self._anchor(self.parent(frame))
        return step

    def axis(self, joint: Joint) -> Array:
        assert joint.axis is not None
        direction: Array = self.place(joint.source).axes @ joint.axis
        return direction

    def body(self, frame: str) -> Body:
        return self.bodies.get(frame, _NO_BODY)

    def boxes(self, frame: str) -> list[Box]:
        """Around those of its shapes whose size is known."""
        _, turn, origin, _, _ = self.place(frame)
        return [box.moved(turn, origin) for solid in self.body(frame).solids if (box := box_around(solid))]

    def fork(self, a: str, b: str) -> str | None:
        """The lowest frame that both hang from, or are."""
        while a != b:
            a, b = (a, b) if self._forest[a].depth >= self._forest[b].depth else (b, a)
            if (parent := self.parent(a)) is None:
                return None
            a = parent
        return a

    @functools.cached_property
    def twins(self) -> list[Twins]:
        """The frames of one robot that are named as opposites, and of which neither carries the other."""
        return [
            pair
            for pair in naming.twins_among(self._forest)
            if self.fork(pair.first, pair.second) not in (None, pair.first, pair.second)
            and self.place(pair.first).base == self.place(pair.second).base
        ]

    def is_camera(self, frame: str) -> bool:
        return naming.says(frame, naming.CAMERA) or any(
            "camera" in kind or kind == "depth" for kind in self.body(frame).sensors
        )


def direction_name(direction: Array) -> str:
    """``+y`` or the like for a direction within a few degrees of that, else its numbers."""
    k = int(abs(direction).argmax())
    if abs(direction[k]) > 0.998:
        return f"{'+' if direction[k] > 0 else '-'}{'xyz'[k]}"
    return f"({', '.join(f'{x + 0.0:.2g}' for x in direction.round(2))})"


def angle_between_lines(a: Array, b: Array) -> float:
    return float(np.arctan2(np.linalg.norm(np.cross(a, b)), abs(a @ b)))
