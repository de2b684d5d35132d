"""Two mechanisms end to end: how far their tips part over the joints' range, and whether they are one machine."""

from __future__ import annotations

import zlib
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from frames._checks import Array, counted, listed
from frames.edges.joint import Joint, leader_of
from frames.findings import Finding
from frames.graph import FrameGraph
from frames.graph.graph import view_of
from frames.tree.links import Link
from frames.validation import words
from frames.validation.convention_errors.poses import size
from frames.validation.differences.poses import Tolerances

# The findings whose change may reach a tip.
MOVING = ("pose-changed", "axis-changed", "joint-changed", "mimic-changed", "motion-changed")
# How many sets of joint values are tried at once, and how far from the worst so far each round looks.
_SAMPLES, _REACHES = 256, np.geomspace(0.5, 0.005, 10)
# Only so many tips are searched further; a longer report is not read to its end.
_MOST_SEARCHES = 40


def _mechanical(link: Link) -> bool:
    return link.permanent and bool(link.joint or link.fixed)


def _range(joint: Joint) -> tuple[float, float]:
    if joint.limits and np.isfinite(joint.limits).all():
        return min(joint.limits), max(joint.limits)
    reach = 1.0 if joint.kind == "prismatic" or len(joint.coordinates) > 1 else np.pi
    low, high = joint.limits or (-np.inf, np.inf)
    low = low if np.isfinite(low) else high - 2 * reach if np.isfinite(high) else -reach
    return low, low + 2 * reach


class _Mechanism:
    """The fixed edges and joints of one graph. `names` gives each joint the name that it is compared under."""

    def __init__(self, graph: FrameGraph, names: Mapping[str, str]) -> None:
        self.tree, self.joints, self.names = view_of(graph).rooted(_mechanical), graph.joints, names

    def name(self, joint: Joint) -> str:
        return self.names.get(joint.name, joint.name)

    def upwards(self, frame: str) -> list[Link]:
        links = []
        while (branch := self.tree[frame]).link and branch.parent:
            links.append(branch.link)
            frame = branch.parent
        return links

    def between(self, base: str, tip: str) -> dict[str, Joint]:
        """The joints on the path, by the names that they are compared under."""
        up, down = (
            {self.name(link.joint): link.joint for link in self.upwards(end) if link.joint}
            for end in (base, tip)
        )
        return {name: joint for name, joint in (up | down).items() if (name in up) != (name in down)}

    def pose(self, base: str, frame: str, values: Mapping[str, Array], known: dict[str, Array]) -> Array:
        """Shape (N, 4, 4). Joints without values are at zero. `known` keeps poses in the root for these values."""
        for end in (base, frame):
            chain = []
            while end not in known and (parent := self.tree[end].parent):
                chain.append(end)
                end = parent
            pose = known.setdefault(end, np.eye(4)[None])
            for name in reversed(chain):
                known[name] = pose = pose @ self._step(name, values)
        return np.asarray(np.linalg.inv(known[base]) @ known[frame])

    def _step(self, frame: str, values: Mapping[str, Array]) -> Array:
        link = self.tree[frame].link
        assert link is not None
        step = link.fixed
        if joint := link.joint:
            leader, multiplier, offset = leader_of(joint, self.joints)
            count, step = len(joint.coordinates), joint.origin
            if (value := values.get(self.name(leader))) is not None:
                step = joint.transform(value[:, :count] if count > 1 else multiplier * value[:, 0] + offset)
        assert step is not None
        return (step if link.source == frame else step.inverse()).as_matrix()

    def line(self, base: str, joint: Joint, known: dict[str, Array]) -> tuple[Array, Array]:
        """A point on the joint's axis, and its direction, in `base` with all joints at zero."""
        assert joint.axis is not None
        pose = self.pose(base, joint.source, {}, known)[0]
        anchor = np.zeros(3) if joint.anchor is None else joint.anchor
        return pose[:3, :3] @ anchor + pose[:3, 3], pose[:3, :3] @ joint.axis


class _Change(NamedTuple):
    distance: float
    angle: float


def _changes(a: Array, b: Array) -> Array:
    """Distance and angle, shape (2, N)."""
    chord = np.linalg.norm(a[:, :3, :3] - b[:, :3, :3], axis=(1, 2)) / np.sqrt(8)
    return np.array([size(a[:, :3, 3] - b[:, :3, 3]), 2 * np.arcsin(np.minimum(chord, 1))])


class EndToEnd:
    """A tip is a shared frame with no shared frame beyond it, and its base is the shared frame nearest the root."""

    def __init__(
        self, first: FrameGraph, second: FrameGraph, names: Mapping[str, str], tolerances: Tolerances
    ) -> None:
        self.sides = a, b = _Mechanism(first, {}), _Mechanism(second, names)
        self.tolerances = tolerances
        self.whole = all(_mechanical(link) for graph in (first, second) for link in view_of(graph).tree_links)
        self.ranges = {side.name(joint): _range(joint) for side in (b, a) for joint in side.joints.values()}
        self.base: dict[str, str] = {}
        for name, branch in a.tree.items():
            if base := self.base.get(branch.parent or "") or (name in b.tree and name):
                self.base[name] = base
        self.children: dict[str | None, list[str]] = defaultdict(list)
        self.tips: list[str] = []
        for name, branch in reversed(list(a.tree.items())):
            if name not in self.children and name in b.tree and name != self.base[name]:
                if b.tree[name].root != b.tree[self.base[name]].root:
                    self.whole = False
                    continue
                self.tips.insert(0, name)
            elif name not in self.children:
                continue
            self.children[branch.parent].append(name)
        self.values = {name: self._spread(name) for name in self.ranges}
        self.rough = self._sampled(self.values)
        self._largest: dict[str, _Change] = {}

    def _spread(self, name: str) -> Array:
        """Values all over a joint's range, and often at its ends, where the worst tends to be."""
        shares = np.random.default_rng(zlib.crc32(name.encode(errors="replace"))).uniform(
            -0.1, 1.1, (_SAMPLES, 6)
        )
        low, high = self.ranges[name]
        return np.asarray(low + (high - low) * shares.clip(0, 1))

    def _sampled(self, values: Mapping[str, Array]) -> dict[str, _Change]:
        """The largest change of each tip, with `values` in the second for those of the first."""
        (a, b), old, new = self.sides, dict[str, Array](), dict[str, Array]()
        return {
            tip: _Change(
                *_changes(
                    a.pose(self.base[tip], tip, self.values, old), b.pose(self.base[tip], tip, values, new)
                ).max(axis=1)
            )
            for tip in self.tips
        }

    def _agrees(self, change: _Change) -> bool:
        return (
            change.distance <= self.tolerances.length + 1e-12
            and change.angle <= self.tolerances.angle + 1e-12
        )

    def _searched(self, tip: str) -> _Change:
        """The largest change, by looking ever closer around the worst values so far."""
        if tip in self._largest or len(self._largest) >= _MOST_SEARCHES:
            return self._largest.get(tip, self.rough[tip])
        base, rng, (a, b) = self.base[tip], np.random.default_rng(0), self.sides
        values = {
            name: self.values[name]
            for side in self.sides
            for joint in side.between(base, tip).values()
            for name in [side.name(leader_of(joint, side.joints)[0])]
        }
        for reach in _REACHES:
            changes = _changes(a.pose(base, tip, values, {}), b.pose(base, tip, values, {}))
            for name, value in values.items():
                low, high = self.ranges[name]
                steps = rng.normal(0, reach * (high - low), (2, _SAMPLES // 2, 6))
                steps[:, 0] = 0
                values[name] = (value[changes.argmax(axis=1), None] + steps).reshape(-1, 6).clip(low, high)
        return self._largest.setdefault(tip, _Change(*changes.max(axis=1)))

    def _beyond(self, frame: str) -> list[str]:
        found, waiting = [], [frame]
        while waiting:
            if (name := waiting.pop()) in self.rough:
                found.append(name)
            waiting += self.children.get(name, ())
        return found

    def _jointed(self, tip: str) -> bool:
        return any(side.between(self.base[tip], tip) for side in self.sides)

    def _agreement(self, tips: Sequence[str], changes: Mapping[str, _Change]) -> str:
        tips = sorted(tips, key=lambda tip: -self.sides[0].tree[tip].depth)
        distance, angle = np.max([changes[tip] for tip in tips], axis=0)
        pairs = listed([f"{self.base[tip]} <- {tip}" for tip in tips], ", ")
        return f"{pairs} {'agrees' if len(tips) == 1 else 'agree'} to {distance:.1g} m and {angle:.1g} rad"

    def with_effect(self, finding: Finding) -> Finding:
        """With a sentence on the tips beyond its edge, unless that would only repeat it."""
        tree = self.sides[0].tree
        if finding.code not in MOVING or not all(name in tree for name in finding.frames):
            return finding
        parent, child = sorted(finding.frames, key=lambda name: tree[name].depth)
        tips = self._beyond(child) if tree[parent].root == tree[child].root else []
        if not tips or (tips == [child] and finding.code == "pose-changed"):
            return finding
        moved = [tip for tip in tips if not self._agrees(self.rough[tip])]
        if not moved:
            told = f"No tip beyond it moves: {self._agreement(tips, self.rough)}."
        else:
            tip = max(moved, key=lambda tip: (round(self.rough[tip].distance, 9), self.rough[tip].angle))
            distance, angle = self._searched(tip) if (jointed := self._jointed(tip)) else self.rough[tip]
            amount = words.apart(angle, distance)
            amount = f"up to {amount} over the joints' range" if jointed else amount
            among = f", the most of {len(moved)} tips that move" if len(moved) > 1 else ""
            told = f"With all changes, the tip {self.base[tip]} <- {tip} moves by {amount}{among}."
        return attrs.evolve(finding, message=f"{finding.message} {told}")

    def _senses(self) -> dict[str, float] | None:
        """For each joint, 1 or -1 for how it counts in the second; None unless all axes are the same lines."""
        (a, b), senses = self.sides, dict[str, float]()
        known = dict[str, Array](), dict[str, Array]()
        for tip in self.tips:
            old, new = (side.between(self.base[tip], tip) for side in self.sides)
            if old.keys() != new.keys():
                return None
            for name in old.keys() - senses.keys():
                senses[name] = 1.0
                if old[name].axis is None or new[name].axis is None:
                    continue
                p, u = a.line(self.base[tip], old[name], known[0])
                q, v = b.line(self.base[tip], new[name], known[1])
                apart = 0.0 if old[name].kind in ("prismatic", "planar") else size(np.cross(q - p, u))
                if not self._agrees(_Change(float(apart), float(size(np.cross(u, v))))):
                    return None
                senses[name] = float(np.sign(u @ v))
        return senses

    def same_machine(self, findings: Sequence[Finding]) -> Finding | None:
        """The finding that link frames differ, though the axes and the tips do not."""
        if not self.whole or all(finding.code != "pose-changed" for finding in findings):
            return None
        if not (senses := self._senses()):
            return None
        changes = self._sampled({name: senses.get(name, 1.0) * value for name, value in self.values.items()})
        if not all(map(self._agrees, changes.values())):
            return None
        told = (
            f"the two are the same machine with other link frames, as far as they share frames: the axes of "
            f"{counted(len(senses), 'joint')} are the same lines, and over the joints' range "
            f"{self._agreement(self.tips, changes)}"
        )
        if backwards := sorted(name for name, sense in senses.items() if sense < 0):
            told += f", once the values of {words.names(backwards)} are negated"
        theirs = {self.sides[1].name(joint): _range(joint) for joint in self.sides[1].joints.values()}
        if limited := sorted(
            name
            for name, sense in senses.items()
            if not np.allclose(
                self.ranges[name], np.sort(sense * np.array(theirs[name])), 0, self.tolerances.angle
            )
        ):
            told += f". The limits of {words.names(limited)} differ"
        return Finding("same-machine", "warning", self.tips, f"{told}.")
