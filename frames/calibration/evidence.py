"""The samples of one loop, and the edits of its edges that they suggest."""

from __future__ import annotations

import copy
import functools
import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from frames._checks import Array
from frames.calibration.edits import (
    Edit,
    Needed,
    edits_for,
    moved_origin,
    origin_edit,
    plain_middle,
    rescaled,
    shared_readings,
    with_axis,
)
from frames.calibration.loops import IDENTITY, Loop, Stream, family_of, inverted, joint_motion
from frames.calibration.model import moved, residual_of, sizes_of
from frames.edges.facts import joint_of, origin_of
from frames.edges.joint import leader_of
from frames.geometry.covariance import error_map
from frames.graph.graph import graph_of, plan_of
from frames.tree.links import Link
from frames.tree.paths import search
from frames.tree.view import TreeView, store_of

_MOST_SAMPLES, _MOST_SIGNS, _MOST_NUMBERS, _MOST_PARENTS = 60, 10, 8, 12
# Readings of the other sign, in degrees, or in millimetres.
_SCALES = (-1.0, np.pi / 180, 1e-3)
# Noise alone leaves a gap of 0.8 if the tolerances are this many times its medians.
_SLACK = 1.75
# An error beyond this many radians, or this share of the distance measured, is no noise.
_MOST_NOISE = 0.03

Edits = Mapping[int, Edit]


def _beside(link: Link, other: Link) -> bool:
    return other.permanent and other.key != link.key


class Evidence:
    """`length` and `angle` are the tolerances."""

    def __init__(self, tree: TreeView, loop: Loop, length: float, angle: float) -> None:
        loop = loop.thinned(_MOST_SAMPLES)
        sampled, known = loop.sample({}), np.ones(len(loop.times), bool)
        for values in sampled.values():
            known &= ~np.isnan(values.reshape(len(known), -1)[:, 0])
        self.tree, self.loop = tree, attrs.evolve(loop, times=loop.times[known])
        self.length, self.angle, self.count = length, angle, int(known.sum())
        self._sampled = {key: values[known] for key, values in sampled.items()}
        # The edges that could be edited, by their keys.
        self.places = {leg.link.key: k for k, leg in enumerate(loop.legs) if leg.link.fixed or leg.link.joint}
        self._poses: dict[tuple[int, int], tuple[Edit | None, Array]] = {}

    @property
    def _weights(self) -> Array:
        return np.repeat([self.loop.placed / self.length, 1 / self.angle], 3)

    @functools.cached_property
    def readings(self) -> dict[str, Array]:
        return {
            name: Stream(self.tree, data).at(self.loop.times)
            for name, data in self.tree.joint_trajectories.items()
        }

    def _values(self, k: int, edit: Edit | None = None) -> Any:
        leg, joint = self.loop.legs[k], edit and joint_of(edit.edge)
        if joint and leg.link.joint and joint.mimic != leg.link.joint.mimic:
            leader, multiplier, offset = leader_of(joint, self.tree.joints)
            return multiplier * np.nan_to_num(self.readings[leader.name]) + offset
        scale, zero = edit.readings if edit else (1.0, 0.0)
        return leg.values({leg.stream: scale * self._sampled[leg.stream] + zero} if leg.stream else {})

    @functools.cached_property
    def _leaders(self) -> set[str]:
        return {joint.mimic.leader for joint in self.tree.joints.values() if joint.mimic}

    def _leads(self, k: int) -> bool:
        joint = self.loop.legs[k].link.joint
        return joint is not None and joint.name in self._leaders

    def _between(self, target: str, source: str) -> Array:
        return np.nan_to_num(
            plan_of(graph_of(self.tree), target, source).matrix(None, self.loop.times, skip=True)
        )

    def _pose(self, k: int, edit: Edit | None) -> Array:
        """Of leg k, the way that the loop goes."""
        if (k, id(edit)) not in self._poses:
            leg = self.loop.legs[k]
            if edit and (origin := origin_of(edit.edge)):
                joint = joint_of(edit.edge)
                pose = origin.as_matrix() @ (
                    joint_motion(joint, self._values(k, edit)) if joint else IDENTITY
                )
                pose = self._between(leg.link.target, edit.parent) @ pose if edit.parent else pose
            else:
                pose = leg.origin @ leg.motion(self._sampled)
                pose[..., :3, 3] *= edit.readings[0] if edit else 1.0
            self._poses[k, id(edit)] = edit, pose if leg.forward else inverted(pose)
        return self._poses[k, id(edit)][1]

    def _steps(self, edits: Edits) -> list[Array]:
        return [self._pose(k, edits.get(leg.link.key)) for k, leg in enumerate(self.loop.legs)]

    def _sizes(self, errors: Array) -> tuple[Array, Array]:
        distance, angle = sizes_of(residual_of(errors)[0])
        return distance * self.loop.placed, angle

    def sizes(self, edits: Edits) -> tuple[Array, Array]:
        """By how many metres and radians each sample is open."""
        return self._sizes(functools.reduce(np.matmul, self._steps(edits)))

    def _gap(self, distance: Array, angle: Array) -> Array:
        squares = np.sort((distance / self.length) ** 2 + (angle / self.angle) ** 2, axis=-1)
        found: Array = np.sqrt(squares[..., : self.count - self.count // 5].mean(axis=-1))
        return found

    def gap(self, edits: Edits) -> float:
        """In tolerances: the RMS of all samples but the worst fifth, which may be wild."""
        return float(self._gap(*self.sizes(edits)))

    def _needs(self, edits: Edits) -> Iterator[tuple[int, Needed]]:
        """For each link that `edits` leave as it is."""
        steps = self._steps(edits)
        before = list(itertools.accumulate(steps, np.matmul, initial=IDENTITY))
        after = list(itertools.accumulate(steps[::-1], lambda later, step: step @ later, initial=IDENTITY))[
            ::-1
        ]
        least = self.length / 20, self.angle / 20
        for k in (k for key, k in self.places.items() if key not in edits):
            leg, rest = self.loop.legs[k], np.broadcast_to(after[k + 1] @ before[k], (self.count, 4, 4))
            tip = np.broadcast_to(after[k + 1] if leg.forward else inverted(before[k]), rest.shape)
            values, readings = (self._values(k), self.readings) if leg.link.joint else (None, {})
            poses = inverted(rest) if leg.forward else rest
            yield k, Needed(poses, tip[:, :3, 3], values, readings, self._leads(k), self.loop.placed, *least)

    def candidates(self, edits: Edits) -> Iterator[Edit]:
        """Each changes one edge."""
        for k, needed in self._needs(edits):
            yield from edits_for(self.loop.legs[k].link, needed)

    def other_readings(self, edits: Edits) -> Iterator[list[Edit]]:
        """Each changes the readings of a joint that others mimic. Its first edit is of this loop."""
        for name in (key for key in self.loop.streams if key in self._leaders):
            family = [link for link, _ in family_of(self.tree, str(name))]
            if all(link.key not in edits for link in family):
                for change in ((1.0, self._zero(edits, family)), *((scale, 0.0) for scale in _SCALES)):
                    found = shared_readings(family, *change)
                    yield sorted(found, key=lambda edit: edit.link.key not in self.places)

    def _zero(self, edits: Edits, family: Sequence[Link]) -> float:
        """By Gauss-Newton steps, each the median of what the samples ask for."""

        def residuals(zero: float) -> Array:
            changed = {edit.link.key: edit for edit in shared_readings(family, 1.0, zero)}
            found: Array = residual_of(functools.reduce(np.matmul, self._steps({**edits, **changed})))[0]
            return found * self._weights

        zeros = np.zeros(self.count)
        for _ in range(5):
            now = residuals(zero := float(np.median(zeros)))
            rates = (residuals(zero + 1e-6) - now) / 1e-6
            zeros = zero - np.clip(np.sum(rates * now, axis=1) / (np.sum(rates**2, axis=1) + 1e-12), -1, 1)
        return plain_middle(zeros, min(self.length, self.angle) / 20)

    def other_parents(self, edits: Edits) -> Iterator[Edit]:
        """Each hangs one edge from another moving part nearby."""
        for k, needed in self._needs(edits):
            link = self.loop.legs[k].link
            near = search(store_of(self.tree), link.target, functools.partial(_beside, link))
            for name in itertools.islice((hop.end for hop in near if hop.link.joint), _MOST_PARENTS):
                poses = self._between(name, link.target) @ needed.poses
                if edit := origin_edit(link, link.edge, needed._replace(poses=poses), name):
                    yield edit

    def _turning(self, edits: Edits) -> dict[int, Any]:
        """By their places: the axes of the joints that move."""
        legs = ((k, self.loop.legs[k]) for key, k in self.places.items() if key not in edits)
        return {k: leg.link.joint.axis for k, leg in legs if leg.link.joint and leg.stream is not None}

    def other_axes(self, edits: Edits) -> Iterator[Edit]:
        for k, axis in self._turning(edits).items():
            others = (other + 0.0 for other in (*np.eye(3), *-np.eye(3)) if other @ axis < 0.99)
            yield from (with_axis(self.loop.legs[k].link, other, self._leads(k)) for other in others)

    def best_signs(self, edits: Edits) -> list[Edit]:
        """The joints to reverse, out of every choice of them."""
        axes = list(self._turning(edits).items())[-_MOST_SIGNS:]
        flips = {k: with_axis(self.loop.legs[k].link, 0.0 - axis, self._leads(k)) for k, axis in axes}
        poses = np.broadcast_to(IDENTITY, (1, self.count, 4, 4))
        for k, step in enumerate(self._steps(edits)):
            poses = (
                np.concatenate([poses @ step, poses @ self._pose(k, flips[k])])
                if k in flips
                else poses @ step
            )
        chosen = int(np.argmin(self._gap(*self._sizes(poses))))
        return [flip for bit, flip in enumerate(flips.values()) if chosen >> bit & 1]

    def other_unit(self) -> Edit | None:
        """A factor for the measured positions. Without it, every length in the loop would get the blame."""
        first, *rest = self._steps({})
        given, needed = inverted(first)[..., :3, 3], functools.reduce(np.matmul, rest)[..., :3, 3]
        if self.loop.legs[0].stream is None or not self.loop.placed or not given.any(axis=-1).all():
            return None
        return rescaled(self.loop.closing, np.sum(given * needed, axis=-1) / np.sum(given**2, axis=-1))

    def widened(self, edits: Edits) -> Evidence:
        """With tolerances that suit its noise: what no small change to all its origins would remove."""
        if not self.places:
            return self
        legs = ((key, self.loop.legs[k]) for key, k in self.places.items())
        residuals, rates = self._rates(edits, {key: leg.origin for key, leg in legs})
        left = residuals
        for _ in range(4):
            sizes = np.linalg.norm(left.reshape(-1, 2, 3), axis=2)
            usual = np.maximum(np.median(sizes, axis=0), 0.05)
            weights = np.repeat(1 / usual, 3) * (sizes < 4 * usual).all(axis=1, keepdims=True)
            flat = (rates * weights[..., None]).reshape(residuals.size, -1)
            step, _, rank, _ = np.linalg.lstsq(flat, (residuals * weights).ravel(), rcond=1e-6)
            left = residuals - rates @ step
        if (share := rank / max(np.count_nonzero(weights), 1)) > 1 / 3:
            return self
        noise = np.median(np.linalg.norm(left.reshape(-1, 2, 3), axis=2), axis=0) / np.sqrt(1 - share)
        reach = np.median(np.linalg.norm(self._pose(0, None)[..., :3, 3], axis=-1))
        if (noise * [self.length, self.angle] > _MOST_NOISE * np.array([max(reach, 0.3), 1])).any():
            return self
        found = copy.copy(self)
        found.length, found.angle = np.maximum(_SLACK * noise, 1) * [self.length, self.angle]
        return found

    def _rates(self, edits: Edits, origins: Mapping[int, Array]) -> tuple[Array, Array]:
        """The residuals in tolerances, and their rates by the six numbers of each of the `origins`."""
        before = list(itertools.accumulate(self._steps(edits), np.matmul, initial=IDENTITY))
        end, weights = np.broadcast_to(before[-1], (self.count, 4, 4)), self._weights
        blocks = []
        for key, origin in origins.items():
            forward = self.loop.legs[k := self.places[key]].forward
            target = before[k if forward else k + 1]
            arm = end[:, :3, 3] - (target @ origin)[..., :3, 3]
            blocks.append(error_map(target[..., :3, :3], arm) * weights[:, None] * (1 if forward else -1))
        return residual_of(end)[0] * weights, np.concatenate(blocks, axis=-1)

    def _linear(self, edits: Edits, origins: Mapping[int, Array]) -> tuple[Array, Array]:
        """The same in rows, without the samples that may be wild."""
        residuals, rates = self._rates(edits, origins)
        sound = np.argsort(np.linalg.norm(residuals, axis=1))[: self.count - self.count // 5]
        return residuals[sound].ravel(), rates[sound].reshape(6 * len(sound), -1)

    def fewest_numbers(self, edits: Edits) -> list[Edit]:
        """Small changes to a few numbers of several origins, chosen one by one."""
        links = {key: self.loop.legs[k].link for key, k in self.places.items() if key not in edits}
        origins = {key: self.loop.legs[self.places[key]].origin for key in links}
        # Among numbers that do the same, one that is not zero.
        written = np.ravel([[*(1 + 1e-3 * (pose[:3, 3] != 0)), 1, 1, 1] for pose in origins.values()])
        found: dict[int, Edit] = {}
        chosen: list[int] = []
        for _ in range(_MOST_NUMBERS if links else 0):
            residuals, rates = self._linear({**edits, **found}, origins)
            basis = np.linalg.qr(rates[:, chosen])[0]
            rest = rates - basis @ (basis.T @ rates)
            sizes = np.linalg.norm(rest, axis=0)
            gains = abs(residuals @ rest) / np.where(sizes > 1e-6 * sizes.max(), sizes, np.inf) * written
            if self.gap({**edits, **found}) > 0.5:
                chosen.append(int(np.argmax(gains)))
            step = np.zeros(len(written))
            step[chosen] = np.linalg.lstsq(rates[:, chosen], -residuals, rcond=None)[0]
            origins = dict(zip(links, moved(tuple(origins.values()), step), strict=True))
            keys = dict.fromkeys(list(links)[column // 6] for column in chosen)
            found = {key: moved_origin(links[key], links[key].edge, origins[key], 0.0) for key in keys}
        # Each is then worked out anew with the others in place, which rounds it and drops what is not needed.
        for key in list(found):
            others = {**edits, **{other: edit for other, edit in found.items() if other != key}}
            needed = next(needed for k, needed in self._needs(others) if k == self.places[key])
            if edit := origin_edit(links[key], links[key].edge, needed):
                found[key] = edit
            else:
                del found[key]
        return list(found.values())
