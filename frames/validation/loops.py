"""Loops: whether each redundant edge agrees with the rest, and if not, which edge is to blame."""

from __future__ import annotations

import functools
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from frames.edges.fixed import Fixed
from frames.edges.instants import Exact
from frames.edges.joint import Joint
from frames.errors import FramesError
from frames.findings import Finding
from frames.geometry.transform import Transform
from frames.graph.store import listed
from frames.graph.topology import Link, Walk
from frames.kernels import jets
from frames.kernels.jets import Jet
from frames.validation import words
from frames.validation.diagnose import Explanation, diagnose
from frames.validation.survey import Samples, Survey, as_transform, gap, unchecked

ANGLE, LENGTH = 1e-3, 1e-3
# A search for slips takes milliseconds, so a run makes only this many, and this many for one loop.
_SEARCHES, _SEARCHES_A_LOOP = 100, 12


class _Open(NamedTuple):
    """A loop that does not close, as it is at its worst."""

    link: Link
    walk: Walk  # from the redundant edge's target to its source
    samples: Samples
    worst: int  # which of the samples
    angle: float
    distance: float

    @property
    def cycle(self) -> list[str]:
        return [self.link.edge.target, *(frame for _, frame in self.walk)]

    def label(self, link: Link) -> str:
        """An edge's name, which in a loop of two frames must say which edge it is."""
        return "the redundant " * (link is self.link and len(self.walk) == 1) + link.edge._label


def _best_fit(joint: Joint, poses: Transform) -> Transform:
    """A joint that closes a linkage moves as the rest make it: its poses that come nearest to `poses`."""
    if joint.kind == "floating":
        return poses
    motion = joint.origin.inverse() @ poses
    if joint.axis is None:
        return joint.transform(motion.rotation)
    q, slide = motion.rotation.as_quaternion(order="wxyz"), motion.translation @ joint.axis
    turn = 2 * np.arctan2(q[:, 1:] @ joint.axis, q[:, 0])
    if joint.kind == "planar":
        u_and_v = (joint.origin.inverse() @ joint.transform(np.eye(3)[:2])).translation
        return joint.transform(np.column_stack([motion.translation @ u_and_v.T, turn]))
    if joint.pitch:
        turn += 2 * np.pi * np.round((slide / joint.pitch - turn) / (2 * np.pi))
    return joint.transform(slide if joint.kind == "prismatic" else turn)


class _Loops:
    def __init__(self, survey: Survey) -> None:
        self.survey = survey
        self.angle = ANGLE if survey.angle_tolerance is None else survey.angle_tolerance
        self.length = LENGTH if survey.length_tolerance is None else survey.length_tolerance
        self.searches = _SEARCHES
        # The keys of links that a closed loop vouches for, and short cuts up the forest past those links.
        self.vouched: set[int] = set()
        self._past: dict[str, str] = {}
        # The open loops that run through each link that nothing vouches for, by its key.
        self.through: dict[int, list[_Open]] = defaultdict(list)
        self._agreed: dict[int, bool] = {}

    def findings(self) -> Iterator[Finding]:
        loops = []
        for link in self.survey.links:
            try:
                loops += self._measure(link) if link.redundant else []
            except FramesError as error:
                yield from unchecked(f"the loop of {link.edge._label}", error, link.edge._ends, link.location)
        for loop in loops:
            for link in self._suspects(loop):
                self.through[link.key].append(loop)
        yield from map(self._finding, loops)

    def _measure(self, link: Link) -> list[_Open]:
        """The loop of a redundant link, unless it closes."""
        survey, edge, (target, source) = self.survey, link.edge, link.edge._ends
        if isinstance(edge, Fixed) and (by_rest := survey.rigid(target, source)) is not None:
            # This takes no longer for a long loop. It goes by way of the root, so it may only acquit.
            angle, distance = gap(by_rest, survey.origins[link.key])
            rounding = survey.placed[target][2] + survey.placed[source][2]
            if angle <= self.angle and distance + rounding <= self.length:
                self._vouch(target, source)
                return []
        samples = survey.sample(target, source, link)
        if isinstance(edge, Joint):
            samples = samples._replace(closing=_best_fit(edge, samples.poses))
        assert samples.closing is not None
        angles = samples.poses.rotation.angle_to(samples.closing.rotation)
        distances, reach = np.zeros(len(angles)), 0.0
        if samples.placed:
            distances = np.hypot.reduce(samples.poses.translation - samples.closing.translation, axis=-1)
            reach = abs(samples.poses.translation).max()
        # No tolerance is taken to be finer than rounding.
        excess = np.maximum(
            angles / max(self.angle, 1e-14), distances / max(self.length, 1e-14 * (1 + reach))
        )
        if excess[index := int(excess.argmax())] <= 1:
            if samples.placed and samples.times is None and not isinstance(edge, Joint):
                self._vouch(target, source)
            return []
        when = None if samples.times is None else Exact(samples.times[index : index + 1].reshape(()))
        walk = survey.walk(target, source) or survey.graph._walk(target, source, when)
        return [_Open(link, walk, samples, index, float(angles[index]), float(distances[index]))]

    def _vouch(self, a: str, b: str) -> None:
        """Mark the links between two frames as sound. Each link is visited once in a whole run."""
        while (a := self._skip(a)) != (b := self._skip(b)):
            a, b = (a, b) if self.survey.depth[a] >= self.survey.depth[b] else (b, a)
            link, self._past[a] = self.survey.up[a]
            self.vouched.add(link.key)

    def _skip(self, frame: str) -> str:
        past = self._past
        while frame in past:
            past[frame] = past.get(past[frame], past[frame])
            frame = past[frame]
        return frame

    def _suspects(self, loop: _Open) -> list[Link]:
        return [link for link, _ in loop.walk if link.key not in self.vouched]

    def _mended(self, loop: _Open, link: Link) -> tuple[Jet, Jet] | None:
        """The fixed pose or joint origin that would close the loop if `link` had it, and the one it has."""
        samples, edge, (target, source) = loop.samples, link.edge, loop.link.edge._ends
        assert samples.closing is not None
        if not samples.placed or isinstance(loop.link.edge, Joint):
            return None
        closing = samples.closing[loop.worst]._jet
        if link is loop.link:
            return samples.poses[loop.worst]._jet, closing
        if self.survey.rigid(target, source) is None or not isinstance(edge, Fixed | Joint):
            return None
        below = edge.source if self.survey.up.get(edge.source, (None,))[0] is link else edge.target
        if self.survey.hangs_from(source, below) != (below == edge.source):
            target, source, closing = source, target, jets.invert(closing)
        # The joint's own motion, which is undone on the right, is its origin's inverse times its pose.
        legs = (
            self.survey.rigid(edge.target, target),
            closing,
            self.survey.rigid(source, edge.target),
            edge.origin._jet,
        )
        return functools.reduce(jets.compose, filter(None, legs)), edge.origin._jet

    def _one_change_closes_all(self, link: Link) -> bool:
        """Whether the open loops through a link agree on what it should be."""
        if link.key not in self._agreed:
            mended = [self._mended(loop, link) for loop in self.through[link.key]]
            known = list(filter(None, mended))
            self._agreed[link.key] = len(known) == len(mended) and all(
                spread <= max(2 * tolerance, 0.1 * change)
                for wanted, present in known
                for spread, change, tolerance in zip(
                    gap(wanted, known[0][0]), gap(wanted, present), (self.angle, self.length), strict=True
                )
            )
        return self._agreed[link.key]

    def _narrowed(self, loop: _Open) -> tuple[list[Link], str]:
        """The links that may be to blame, and the evidence of other loops for that."""
        suspects = self._suspects(loop)
        if not suspects:
            return [loop.link], "every other edge of the loop is in a loop that closes"
        most = max(len(self.through[link.key]) for link in suspects)
        shared = [link for link in suspects if len(self.through[link.key]) == most > 1]
        if shared := list(filter(self._one_change_closes_all, shared)):
            return shared, f"one change to it closes {most} open loops, and no loop through it closes"
        return [loop.link, *suspects], ""

    def _slips(self, loop: _Open, suspects: list[Link]) -> list[tuple[Link, Explanation]]:
        found = []
        for link in suspects[: min(_SEARCHES_A_LOOP, self.searches)]:
            if (poses := self._mended(loop, link)) is not None and all(map(math.isfinite, gap(*poses))):
                self.searches -= 1
                expected, actual = (as_transform(*link.edge._ends, pose) for pose in poses)
                # A wide tolerance says that the edges are rough measurements, and so is any fit.
                rough = self.length if self.length > LENGTH else None
                slips = diagnose(
                    expected, actual, tolerance=min(max(self.angle, ANGLE), 0.1), length_tolerance=rough
                )
                found += [(link, slip) for slip in slips[:1]]
        fewest = min((len(slip.codes) for _, slip in found), default=0)
        return [(link, slip) for link, slip in found if len(slip.codes) == fewest]

    def _left(self, loop: _Open, link: Link, slip: Explanation) -> str:
        """A sentence on what a slip does not account for: a fit may leave kilometres of an orbit."""
        poses = self._mended(loop, link)
        assert poses is not None
        angle, distance = gap(poses[0], slip.corrected._jet)
        if angle <= max(self.angle, ANGLE) and distance <= max(self.length, LENGTH):
            return ""
        return f" Undoing that leaves {words.angle(angle)} and {words.length(distance)}."

    def _decimals(self, loop: _Open) -> int:
        """How many an angle needs to close the loop: the ninth moves a satellite by millimetres."""
        origins = filter(None, (self.survey.origins.get(link.key) for link, _ in loop.walk))
        lever = sum(math.hypot(*origin.linear[0]) for origin in origins)
        return 9 if 1e-8 * lever <= self.length else 15

    def _finding(self, loop: _Open) -> Finding:
        samples, cycle = loop.samples, loop.cycle
        by = words.angle(loop.angle) + (f" and {words.length(loop.distance)}" if samples.placed else "")
        message = f"the loop {listed([*cycle, cycle[0]], ' - ')} is open by {by}{samples.circumstances(loop.worst)}."
        suspects, evidence = self._narrowed(loop)
        slips = self._slips(loop, suspects)
        blamed = suspects[0] if len(suspects) == 1 else slips[0][0] if len(slips) == 1 else None
        if len(suspects) == 1:
            message += f" {loop.label(suspects[0])} is to blame: {evidence}."
        elif len(suspects) <= len(loop.walk) and not blamed:
            message += f" Other loops narrow it to {listed([loop.label(link) for link in suspects], ', ')}."
        for link, slip in slips[:3]:
            message += (
                f" A slip in {loop.label(link)} would explain it: {slip}.{self._left(loop, link, slip)}"
            )
        fix = "measure the edges again, or widen the tolerance; another loop over them would tell which is wrong"
        if blamed and samples.times is None and (poses := self._mended(loop, blamed)):
            enough = slips and not self._left(loop, *slips[0])
            right = slips[0][1].corrected if enough else as_transform(*blamed.edge._ends, poses[0])
            fix = f"{slips[0][1].fix}: " if slips else ""
            fix += f"give {loop.label(blamed)} the translation {words.numbers(right.translation)} m"
            fix += f" and {words.rpy(right.rotation, self._decimals(loop))}"
        elif slips:
            fix = "; or ".join(f"in {loop.label(link)}, {slip.fix}" for link, slip in slips[:3])
        elif samples.idle:
            fix = "give the joint values at which the loop should close (joints=, --joint)"
        at = blamed or loop.link
        frames = dict.fromkeys([*at.edge._ends, *cycle])
        # Zero is only a guess at where a linkage closes.
        return Finding("loop-open", "warning" if samples.idle else "error", frames, message, fix, at.location)


def loops(survey: Survey) -> Iterator[Finding]:
    return _Loops(survey).findings()


CHECKS = (loops,)
