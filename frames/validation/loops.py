"""Loops: whether each redundant edge agrees with the rest, and if not, which edge is to blame."""

from __future__ import annotations

import contextlib
import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from frames._checks import listed
from frames.calibration.blame import FEWEST, Blame, blame
from frames.calibration.evidence import Evidence
from frames.calibration.loops import loops_of
from frames.compiler import jit
from frames.edges.joint import Joint
from frames.errors import FramesError
from frames.findings import Finding
from frames.geometry.frame import label_of
from frames.geometry.transform import Transform, pose_jet
from frames.graph.graph import plan_of
from frames.kernels import jets
from frames.kernels.jets import Jet
from frames.tree.links import Link, origin_of
from frames.tree.paths import Hop
from frames.validation import words
from frames.validation.analysis import Analysis, as_transform, gap, unchecked
from frames.validation.context import register_all
from frames.validation.diagnose import Explanation, diagnose
from frames.validation.probing import Probed, probe

ANGLE, LENGTH = 1e-3, 1e-3
# A search for mistakes takes milliseconds, so a run makes only this many, and this many for one loop.
_SEARCHES, _SEARCHES_A_LOOP = 100, 12
# A calibration is within this many radians of its drawing, and within this share of its length.
_ROUGH_ANGLE, _ROUGH_SHARE = 0.06, 0.2


class _Open(NamedTuple):
    """A loop that does not close, as it is at its worst."""

    link: Link
    path: list[Hop]  # from the redundant edge's target to its source
    samples: Probed
    worst: int  # which of the samples
    angle: float
    distance: float

    @property
    def cycle(self) -> list[str]:
        return [self.link.target, *(hop.end for hop in self.path)]

    def label(self, link: Link) -> str:
        """An edge's name, which in a loop of two frames must say which edge it is."""
        return ("the redundant " if link is self.link and len(self.path) == 1 else "") + label_of(link)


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
    def __init__(self, context: Analysis) -> None:
        self.context = context
        self.angle = ANGLE if context.angle_tolerance is None else context.angle_tolerance
        self.length = LENGTH if context.length_tolerance is None else context.length_tolerance
        self.searches = _SEARCHES
        # The keys of links that a closed loop vouches for, and short cuts up the forest past those links.
        self.vouched: set[int] = set()
        self._past: dict[str, str] = {}
        # The open loops that run through each link that nothing vouches for, by its key.
        self.through: dict[int, list[_Open]] = defaultdict(list)
        self._agreed: dict[int, bool] = {}

    def findings(self) -> Iterator[Finding]:
        loops = []
        for link in self.context.tree.links:
            try:
                loops += self._measure(link) if link.redundant else []
            except FramesError as error:
                yield from unchecked(f"the loop of {label_of(link)}", error, link.ends, link.location)
        for loop in loops:
            for link in self._suspects(loop):
                self.through[link.key].append(loop)
        blamed = self._blamed(loops)
        for loop in loops:
            found = blamed.get(loop.link.key)
            yield self._finding(loop) if found is None else self._located(loop, found)

    def _blamed(self, loops: list[_Open]) -> dict[int, Blame | None]:
        """By the key of each redundant link that has many samples: what they say is wrong."""
        context, evidence = self.context, {}
        if context.time is not None or not any(loop.samples.times for loop in loops):
            return {}
        with jit.switched_off(), np.errstate(all="ignore"):
            for link in (link for link in context.tree.links if link.redundant and not link.joint):
                with contextlib.suppress(FramesError):
                    for loop in itertools.islice(loops_of(context.graph, link, context.joints), 1):
                        if (one := Evidence(context.tree, loop, self.length, self.angle)).count >= FEWEST:
                            evidence[link.key] = one
            try:
                return dict(zip(evidence, blame(list(evidence.values())), strict=True))
            except (FramesError, np.linalg.LinAlgError):  # numbers too large to work with
                return {}

    def _opening(self, loop: _Open) -> str:
        by = words.angle(loop.angle) + (f" and {words.length(loop.distance)}" if loop.samples.placed else "")
        cycle = listed([*loop.cycle, loop.cycle[0]], " - ")
        return f"the loop {cycle} is open by {by}{loop.samples.circumstances(loop.worst)}."

    def _located(self, loop: _Open, found: Blame) -> Finding:
        first, *more = found.edits
        message = f"{self._opening(loop)} {loop.label(first.link)} is to blame: {first.what}."
        message += "".join(f" So is {label_of(edit.link)}: {edit.what}." for edit in more)
        message += (
            f" With that correction, the median residual is {words.apart(found.angle, found.distance)}."
        )
        if more:
            message += " Other sets of changes may fit as well."
        if found.rivals:
            rivals = listed([f"{loop.label(edit.link)} ({edit.what})" for edit in found.rivals], "; ")
            message += f" The measurements cannot tell that from a fault in {rivals}."
        frames = dict.fromkeys([*(end for edit in found.edits for end in edit.link.ends), *loop.cycle])
        fix = "; and ".join(edit.fix for edit in found.edits)
        return Finding("loop-open", "error", frames, message, fix, first.link.location)

    def _measure(self, link: Link) -> list[_Open]:
        """The loop of a redundant link, unless it closes."""
        context, joint, (target, source) = self.context, link.joint, link.ends
        if link.fixed and (by_rest := context.rigid(target, source)) is not None:
            # This takes no longer for a long loop. It goes by way of the root, so it may only acquit.
            angle, distance = gap(by_rest, context.origins.get(link.key) or pose_jet(link.fixed))
            rounding = context.placed[target][2] + context.placed[source][2]
            if angle <= self.angle and distance + rounding <= self.length:
                self._vouch(target, source)
                return []
        samples = probe(context, target, source, link)
        if joint:
            samples = samples._replace(closing=_best_fit(joint, samples.poses))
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
            if samples.placed and samples.times is None and not joint:
                self._vouch(target, source)
            return []
        path = plan_of(context.graph, target, source).path(samples.times and samples.times[index])
        return [_Open(link, path, samples, index, float(angles[index]), float(distances[index]))]

    def _vouch(self, a: str, b: str) -> None:
        """Mark the links between two frames as sound. Each link is visited once in a whole run."""
        forest = self.context.forest
        while (a := self._skip(a)) != (b := self._skip(b)):
            a, b = (a, b) if forest[a].depth >= forest[b].depth else (b, a)
            parent, link, _, _ = forest[a]
            assert parent and link
            self._past[a] = parent
            self.vouched.add(link.key)

    def _skip(self, frame: str) -> str:
        past = self._past
        while frame in past:
            past[frame] = past.get(past[frame], past[frame])
            frame = past[frame]
        return frame

    def _suspects(self, loop: _Open) -> list[Link]:
        return [link for _, link, _ in loop.path if link.key not in self.vouched]

    def _mended(self, loop: _Open, link: Link) -> tuple[Jet, Jet] | None:
        """The fixed pose or joint origin that would close the loop if `link` had it, and the one it has."""
        samples, edge, (target, source) = loop.samples, link.edge, loop.link.ends
        assert samples.closing is not None
        if not samples.placed or loop.link.joint:
            return None
        closing = pose_jet(samples.closing[loop.worst])
        if link is loop.link:
            return pose_jet(samples.poses[loop.worst]), closing
        origin = origin_of(link)
        if self.context.rigid(target, source) is None or origin is None:
            return None
        below = edge.source if self.context.forest[edge.source].link is link else edge.target
        if self.context.hangs_from(source, below) != (below == edge.source):
            target, source, closing = source, target, jets.invert(closing)
        # The joint's own motion, which is undone on the right, is its origin's inverse times its pose.
        factors = (
            self.context.rigid(edge.target, target),
            closing,
            self.context.rigid(source, edge.target),
            pose_jet(origin),
        )
        return functools.reduce(jets.compose, filter(None, factors)), pose_jet(origin)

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

    def _mistakes(self, loop: _Open, suspects: list[Link]) -> list[tuple[Link, Explanation]]:
        found = []
        for link in suspects[: min(_SEARCHES_A_LOOP, self.searches)]:
            if (poses := self._mended(loop, link)) is not None and all(map(math.isfinite, gap(*poses))):
                self.searches -= 1
                expected, actual = (as_transform(*link.ends, pose) for pose in poses)
                # A wide tolerance says that the edges are rough measurements, and so is any fit.
                rough = self.length if self.length > LENGTH else None
                mistakes = diagnose(
                    expected, actual, tolerance=min(max(self.angle, ANGLE), 0.1), length_tolerance=rough
                )
                found += [(link, mistake) for mistake in mistakes[:1]]
        fewest = min((len(mistake.codes) for _, mistake in found), default=0)
        return [(link, mistake) for link, mistake in found if len(mistake.codes) == fewest]

    def _roughly_inverted(self, loop: _Open, suspects: list[Link]) -> list[tuple[Link, Explanation]]:
        """Where a calibration meets a drawing nothing fits exactly, but an inversion shows all the same."""
        if not loop.angle > 10 * _ROUGH_ANGLE:
            return []
        found = []
        for link in suspects[:_SEARCHES_A_LOOP]:
            if (poses := self._mended(loop, link)) is None:
                continue
            wanted, given = poses
            undone = jets.invert(given)
            angle, distance = gap(wanted, undone)
            # Right angles fit by chance, so the position must speak for it too.
            reach = min(math.hypot(*given.linear[0]), gap(wanted, given)[1])
            if angle < _ROUGH_ANGLE and distance < _ROUGH_SHARE * reach:
                exact = diagnose(as_transform(*link.ends, undone), as_transform(*link.ends, given))
                found += [(link, mistake) for mistake in exact if mistake.code == "inverted"]
        return found

    def _left(self, loop: _Open, link: Link, mistake: Explanation) -> str:
        """A sentence on what a mistake does not account for: a fit may leave kilometres of an orbit."""
        poses = self._mended(loop, link)
        assert poses is not None
        angle, distance = gap(poses[0], pose_jet(mistake.corrected))
        if angle <= max(self.angle, ANGLE) and distance <= max(self.length, LENGTH):
            return ""
        return f" Undoing that leaves {words.angle(angle)} and {words.length(distance)}."

    def _decimals(self, loop: _Open) -> int:
        """How many an angle needs to close the loop: the ninth moves a satellite by millimetres."""
        origins = filter(None, (self.context.origins.get(link.key) for _, link, _ in loop.path))
        lever = sum(math.hypot(*origin.linear[0]) for origin in origins)
        return 9 if 1e-8 * lever <= self.length else 15

    def _finding(self, loop: _Open) -> Finding:
        samples, cycle = loop.samples, loop.cycle
        message = self._opening(loop)
        suspects, evidence = self._narrowed(loop)
        exact = self._mistakes(loop, suspects)
        mistakes = exact or self._roughly_inverted(loop, suspects)
        blamed = suspects[0] if len(suspects) == 1 else mistakes[0][0] if len(mistakes) == 1 else None
        if len(suspects) == 1:
            message += f" {loop.label(suspects[0])} is to blame: {evidence}."
        elif len(suspects) <= len(loop.path) and not blamed:
            message += f" Other loops narrow it to {listed([loop.label(link) for link in suspects], ', ')}."
        for link, mistake in mistakes[:3]:
            message += f" A convention error in {loop.label(link)} would explain it: {mistake}."
            message += self._left(loop, link, mistake)
        fix = "measure the edges again, or widen the tolerance; another loop over them would tell which is wrong"
        if blamed and samples.times is None and (poses := self._mended(loop, blamed)):
            enough = mistakes and not (exact and self._left(loop, *mistakes[0]))
            right = mistakes[0][1].corrected if enough else as_transform(*blamed.ends, poses[0])
            fix = f"{mistakes[0][1].fix}: " if mistakes else ""
            fix += f"give {loop.label(blamed)} the translation {words.numbers(right.translation)} m"
            fix += f" and {words.rpy(right.rotation, self._decimals(loop))}"
        elif mistakes:
            fix = "; or ".join(f"in {loop.label(link)}, {mistake.fix}" for link, mistake in mistakes[:3])
        elif samples.idle:
            fix = "give the joint values at which the loop should close (joints=, --joint)"
        at = blamed or loop.link
        frames = dict.fromkeys([*at.ends, *cycle])
        # Zero is only a guess at where a linkage closes.
        return Finding("loop-open", "warning" if samples.idle else "error", frames, message, fix, at.location)


def loops(context: Analysis) -> Iterator[Finding]:
    return _Loops(context).findings()


def register() -> None:
    register_all(loops)
