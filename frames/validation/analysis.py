"""What the built-in checks need to know about a graph, worked out once and in linear time."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from frames import _checks as check
from frames.edges.facts import origin_of
from frames.edges.joint import Joint, leader_of
from frames.edges.joint_trajectory import JointTrajectory
from frames.errors import FramesError
from frames.findings import Finding
from frames.formats.native.tolerant import Unread, UnreadError
from frames.geometry.transform import Transform, pose_jet
from frames.kernels import jets
from frames.kernels.jets import Jet
from frames.rotation.core import entries_of, numbers_of, rotation_from
from frames.tree.links import Link, is_permanent
from frames.tree.view import Branch, TreeView
from frames.validation.context import CheckContext
from frames.validation.parts import Parts

# Each search for near spellings reads every name, so a run makes only this many.
_HINTS = 10


def gap(a: Jet, b: Jet) -> tuple[float, float]:
    """The angle and the distance between two single poses."""
    chord = math.dist(a.rotation, b.rotation) / math.sqrt(8)
    return 2 * math.asin(min(chord, 1.0)), math.dist(a.linear[0], b.linear[0])


def as_transform(target: str, source: str, jet: Jet) -> Transform:
    return Transform(target, source, rotation_from(np.reshape(jet.rotation, (3, 3))), jet.linear[0])


class Analysis(CheckContext):
    """A context that also knows the graph's forest of permanent links, and the poses that need no time."""

    @functools.cached_property
    def forest(self) -> Mapping[str, Branch]:
        return self.tree.rooted(is_permanent)

    @functools.cached_property
    def order(self) -> list[str]:
        """Each frame just before all that hangs from it."""
        return list(self.forest)

    def root_of(self, frame: str) -> str:
        """The same for all frames that are joined at some time."""
        whole = self.tree.rooted() if self._changes else self.forest
        return whole[frame].root

    @functools.cached_property
    def _changes(self) -> bool:
        return any(link.during for link in self.tree.tree_links)

    @functools.cached_property
    def subtrees(self) -> dict[str, range]:
        """Where in `order` each frame and all that hangs from it stand."""
        sizes = dict.fromkeys(self.order, 1)
        for frame in reversed(self.order):
            if (parent := self.forest[frame].parent) is not None:
                sizes[parent] += sizes[frame]
        return {frame: range(place, place + sizes[frame]) for place, frame in enumerate(self.order)}

    def hangs_from(self, frame: str, other: str) -> bool:
        return self.subtrees[frame].start in self.subtrees[other]

    @functools.cached_property
    def _hints(self) -> Iterator[int]:
        return itertools.count()

    def hint(self, name: str, known: Iterable[str]) -> str:
        """A closing sentence with the near spellings of a name, if any."""
        return check.did_you_mean(check.near_spellings(name, known)) if next(self._hints) < _HINTS else ""

    def ancestors(self, frame: str) -> Iterator[str]:
        """Parents, their parents and so on, nearest first."""
        found, seen = [frame], {frame}
        for child in found:
            for link in self.tree.parent_links(child):
                if link.target not in seen:
                    seen.add(link.target)
                    found.append(link.target)
                    yield link.target

    @functools.cached_property
    def unread(self) -> set[str | None]:
        return unread_joints(self.tree)

    @functools.cached_property
    def recorded(self) -> Mapping[str, JointTrajectory]:
        return self.tree.joint_trajectories

    def value(self, joint: Joint) -> Any:
        """A joint's value in the configuration that is checked; None if nothing gives one."""
        leader, multiplier, offset = leader_of(joint, self.tree.joints)
        if leader.name not in self.joints:
            return None
        return self.joints[joint.name] if leader is joint else multiplier * self.joints[leader.name] + offset

    @functools.cached_property
    def origins(self) -> dict[int, Jet]:
        """The constant pose in each link that has one, by its key. Converting them together is far quicker."""
        poses = {link.key: pose for link in self.tree.links if (pose := origin_of(link.edge))}
        stored = {key: numbers_of(pose.rotation) for key, pose in poses.items()}
        entries: dict[int, Any] = {}
        for width in (3, 4):
            if keys := [key for key, numbers in stored.items() if numbers.shape[-1] == width]:
                together = rotation_from(np.array([stored[key] for key in keys]))
                entries.update(zip(keys, map(tuple, entries_of(together).tolist()), strict=True))
        return {key: Jet(entries[key], (tuple(pose.translation.tolist()),)) for key, pose in poses.items()}

    @functools.cached_property
    def parts(self) -> Parts:
        return Parts(self.tree, self.forest, self.origins)

    def pose(self, link: Link) -> Jet | None:
        """The whole pose of a tree edge, if it is fixed or a joint that needs no time."""
        if (joint := link.joint) is None:
            return (self.origins.get(link.key) or pose_jet(fixed)) if (fixed := link.fixed) else None
        if (value := self.value(joint)) is None:
            leader, _, value = leader_of(joint, self.tree.joints)
            if leader.name in self.recorded:
                return None
            if not value:
                return self.origins[link.key]
        return pose_jet(joint.transform(value))

    @functools.cached_property
    def placed(self) -> dict[str, tuple[str, Jet, float]]:
        """Each frame's highest ancestor that needs no time, its pose in that, and a bound on the rounding."""
        placed: dict[str, tuple[str, Jet, float]] = {}
        for frame, (parent, link, _, _) in self.forest.items():
            placed[frame] = frame, jets.STILL, 0.0
            if parent is not None and link is not None and (step := self.pose(link)) is not None:
                top, above, rounding = placed[parent]
                pose = jets.compose(above, step if link.source == frame else jets.invert(step))
                placed[frame] = top, pose, rounding + 2e-15 * math.hypot(*pose.linear[0])
        return placed

    def rigid(self, target: str, source: str) -> Jet | None:
        """The pose of source in target, in constant time, if it needs no time and its position is known."""
        (top, a, _), (other, b, _) = self.placed[target], self.placed[source]
        return jets.compose(jets.invert(a), b) if top == other else None


def unread_joints(tree: TreeView) -> set[str | None]:
    """The names of the joints that a file has, but that could not be read."""
    return {link.edge.joint for link in tree.links if isinstance(link.edge, Unread)}


def unchecked(
    what: str, why: FramesError | str, frames: Any, location: str | None, fix: str = ""
) -> list[Finding]:
    """The finding for a claim that could not be tested; none if an edge that was refused is the reason."""
    if isinstance(why, UnreadError):
        return []
    return [Finding("not-checked", "warning", frames, f"{what} was not checked: {why}", fix, location)]
