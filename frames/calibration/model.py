"""How far a loop is open, and the exact derivatives of that by the unknowns."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from frames._checks import Array, Indices, Mask
from frames.calibration.loops import IDENTITY, Loop, inverted, joint_motion
from frames.edges.joint import Joint
from frames.geometry.covariance import displaced, displacement, error_map
from frames.geometry.quantities import skew
from frames.rotation.core import rotation_from
from frames.tree.links import Link, origin_of

POSE, ZERO, DELAY = "pose", "zero", "delay"


class Unknown(NamedTuple):
    """The origin of a link, the zero of its joint, or the delay of some streams."""

    kind: str
    label: str
    link: Link | None = None
    streams: tuple[Hashable, ...] = ()
    followers: tuple[tuple[Link, float], ...] = ()  # the mimics that a zero moves, with their multipliers

    @property
    def links(self) -> tuple[tuple[Link, float], ...]:
        """Those whose origins it changes, each with a multiplier."""
        return ((self.link, 1.0), *self.followers) if self.link else ()

    @property
    def size(self) -> int:
        return 6 if self.kind == POSE else 1


# For each unknown: a homogeneous matrix, or radians, metres or seconds. A pose changes by ``[x, y, z, rx, ry, rz]``
# along its target's axes, as in `PoseCovariance`.
State = tuple[Array, ...]


def columns_of(unknowns: Sequence[Unknown]) -> list[slice]:
    ends = np.cumsum([0, *(unknown.size for unknown in unknowns)]).tolist()
    return [slice(*pair) for pair in itertools.pairwise(ends)]


def as_given(unknowns: Sequence[Unknown]) -> State:
    poses = (origin_of(one.link) if one.kind == POSE and one.link else None for one in unknowns)
    return tuple(np.zeros(()) if pose is None else pose.as_matrix() for pose in poses)


def moved(state: State, step: Array) -> State:
    found, at = [], 0
    for value in state:
        found.append(displaced(value, step[at : at + 6]) if value.ndim else np.asarray(value + step[at]))
        at += 6 if value.ndim else 1
    return tuple(found)


def difference(to: State, start: State) -> Array:
    """The inverse of `moved`."""
    return np.concatenate([displacement(a, b) if a.ndim else [a - b] for a, b in zip(to, start, strict=True)])


def delays_in(unknowns: Sequence[Unknown], state: State) -> dict[Hashable, float]:
    return {key: float(value) for one, value in zip(unknowns, state, strict=True) for key in one.streams}


def origins_in(unknowns: Sequence[Unknown], state: State) -> dict[int, Array]:
    """By the key of each link that an unknown changes."""
    found: dict[int, Array] = {}
    for one, value in zip(unknowns, state, strict=True):
        for link, multiplier in one.links:
            if one.kind == ZERO and (joint := link.joint):
                so_far = found.get(link.key, joint.origin.as_matrix())
                found[link.key] = so_far @ joint_motion(joint, multiplier * value)
            else:
                found[link.key] = value
    return found


def origin_rates(one: Unknown, origins: Mapping[int, Array]) -> Iterator[tuple[Link, Array]]:
    """Each link that it changes, with the rates of that origin by its own numbers; shape (6, size)."""
    for link, multiplier in one.links:
        if one.kind == ZERO and link.joint:
            yield link, multiplier * zero_twist(link.joint, origins[link.key])[:, None]
        else:
            yield link, np.eye(6)


def zero_twist(joint: Joint, origin: Array) -> Array:
    """How an origin changes with the zero of its joint; shape (6,)."""
    assert joint.axis is not None
    if joint.kind == "prismatic":
        return np.concatenate([origin[:3, :3] @ joint.axis, np.zeros(3)])
    slide = (joint.pitch or 0.0) * joint.axis - (
        0.0 if joint.anchor is None else np.cross(joint.axis, joint.anchor)
    )
    return np.concatenate([origin[:3, :3] @ slide, origin[:3, :3] @ joint.axis])


def residual_of(error: Array) -> tuple[Array, Array]:
    """The position and twice the quaternion's vector, which is nearly the rotation vector; and its scalar."""
    q = rotation_from(error[..., :3, :3].copy()).as_quaternion(order="wxyz", canonical=True)
    return np.concatenate([error[..., :3, 3], 2 * q[..., 1:]], axis=-1), q[..., 0]


def sizes_of(residuals: Array) -> tuple[Array, Array]:
    """The distances, and the angles in radians."""
    distance, chord = (np.linalg.norm(part, axis=-1) for part in (residuals[..., :3], residuals[..., 3:]))
    return distance, 2 * np.arcsin(np.minimum(chord / 2, 1.0))


class Opening(NamedTuple):
    """A loop at one state. The samples that lack data have zeros."""

    residuals: Array  # shape (N, 6)
    valid: Mask
    jacobian: Array  # shape (N, 6, k)
    columns: Indices  # the k columns among all


class Sampled:
    """A loop with the motions of its legs, for one set of delays."""

    def __init__(self, loop: Loop, delays: Mapping[Hashable, float]) -> None:
        self.loop, self.delays = loop, delays
        self.motions, self.valid = self._motions(0.0)
        self._origins = [leg.origin for leg in loop.legs]
        self._around: dict[float, dict[int, tuple[Array, Array, Mask]]] = {}

    def _motions(self, shift: float) -> tuple[list[Array], Mask]:
        sampled, valid = self.loop.sample(self.delays, shift), np.ones(len(self.loop.times), bool)
        motions = [leg.motion(sampled) for leg in self.loop.legs]
        for motion in motions:
            valid &= ~np.isnan(motion[..., 0, 0])
        return [
            np.nan_to_num(m) + np.isnan(m[..., :1, :1]) * IDENTITY if m.ndim > 2 else m for m in motions
        ], valid

    def velocities(self, reach: float) -> dict[int, Array]:
        """Of each leg that moves, by its place, along its origin's axes: differences `reach` seconds to either side.

        The slope of the interpolant itself would share its noise with the pose, and bias a delay.
        """
        return {k: _slope(*steps) / reach for k, steps in self._steps(reach).items()}

    def roughness(self, reach: float, whitening: Array, kept: Mask) -> float:
        """The share of the squared `velocities` that is noise, as second differences show it."""
        noise = signal = 0.0
        # As in `opening`, a delay is told by the legs that are interpolated.
        legs = self.loop.legs
        for k, (ahead, behind, both) in self._steps(reach).items():
            if both.any() and legs[k].stream != self.loop.reference:
                noise += np.median(np.sum(((ahead - behind)[both] @ whitening.T) ** 2, axis=1)) / 10
                signal += 6 * np.mean(without_spikes(_slope(ahead, behind, both) @ whitening.T, kept) ** 2)
        return noise / signal if signal else 1.0

    def _steps(self, reach: float) -> dict[int, tuple[Array, Array, Mask]]:
        if reach not in self._around:
            (ahead, later), (behind, earlier) = self._motions(reach), self._motions(-reach)
            self._around[reach] = {
                k: (
                    displacement(ahead[k], now) * later[:, None],
                    displacement(now, behind[k]) * earlier[:, None],
                    later & earlier,
                )
                for k, now in enumerate(self.motions)
                if now.ndim > 2
            }
        return self._around[reach]

    def frames(self, origins: Mapping[int, Array], pivot: int) -> tuple[dict[int, Array], Array]:
        """The pose of each leg's target, by its place, and the product of all legs; from the start of leg `pivot`."""
        legs, pose, targets = self.loop.legs, IDENTITY, {}
        for k in (*range(pivot, len(legs)), *range(pivot)):
            step = origins.get(legs[k].link.key, self._origins[k])
            step = (
                step
                if self.motions[k] is IDENTITY
                else self.motions[k]
                if step is IDENTITY
                else step @ self.motions[k]
            )
            step = step if legs[k].forward else inverted(step)
            before, pose = pose, step if pose is IDENTITY else pose @ step
            targets[k] = before if legs[k].forward else pose
        return targets, np.broadcast_to(pose, (len(self.valid), 4, 4))

    def residuals(self, origins: Mapping[int, Array], pivot: int = 0) -> Array:
        return self._masked(residual_of(self.frames(origins, pivot)[1])[0])

    def _masked(self, rows: Array) -> Array:
        rows[~self.valid] = 0.0
        if not self.loop.placed:
            rows[:, :3] = 0.0
        return rows

    def opening(
        self, unknowns: Sequence[Unknown], state: State, pivot: int = 0, reach: float = 0.0
    ) -> Opening:
        """Delays have their columns only with a `reach`."""
        loop, origins = self.loop, origins_in(unknowns, state)
        targets, error = self.frames(origins, pivot)
        residuals, scalar = residual_of(error)
        chord = scalar[:, None, None] * np.eye(3) - skew(residuals[:, 3:] / 2)

        def effect(k: int, point: Array, axes: Array | None = None) -> Array:
            """Of a small shift of leg k and a turn about `point`, which is in its target."""
            turn = targets[k][..., :3, :3]
            arm = error[:, :3, 3] - targets[k][..., :3, 3] - np.einsum("...ij,...j->...i", turn, point)
            found = error_map(turn if axes is None else turn @ axes, arm)
            found[:, 3:, 3:] = chord @ found[:, 3:, 3:]
            return found if loop.legs[k].forward else -found

        blocks, columns = [np.zeros((len(error), 6, 0))], list[int]()
        places = {leg.link.key: k for k, leg in enumerate(loop.legs)}
        for one, own in zip(unknowns, columns_of(unknowns), strict=True):
            if parts := [
                effect(places[link.key], origins[link.key][:3, 3]) @ rates
                for link, rates in origin_rates(one, origins)
                if link.key in places
            ]:
                blocks.append(functools.reduce(np.add, parts))
            elif reach and not loop.streams.keys().isdisjoint(one.streams):
                blocks.append(np.zeros((len(error), 6, 1)))
                # A late reference is read at its own stamps, and so all else earlier.
                late = loop.reference in one.streams
                for k, velocity in self.velocities(reach).items():
                    if (loop.legs[k].stream in one.streams) != late:
                        origin = origins.get(loop.legs[k].link.key, self._origins[k])
                        point = self.motions[k][:, :3, 3] @ origin[:3, :3].T + origin[:3, 3]
                        blocks[-1] += (
                            effect(k, point, origin[:3, :3]) @ velocity[..., None] * (-1 if late else 1)
                        )
            else:
                continue
            columns += range(own.start, own.stop)
        jacobian = self._masked(np.concatenate(blocks, axis=-1))
        return Opening(self._masked(residuals), self.valid, jacobian, np.array(columns, int))


def _slope(ahead: Array, behind: Array, both: Mask) -> Array:
    """The mean of two steps, or the smaller where the other leads to a wild sample."""
    found = np.where(both[:, None], (ahead + behind) / 2, ahead + behind)
    for part in (slice(0, 3), slice(3, 6)) if both.any() else ():
        a, b, bend = (np.linalg.norm(rows[:, part], axis=1) for rows in (ahead, behind, ahead - behind))
        wild = both & (bend > 5 * np.median(bend[both])) & (bend > np.minimum(a, b))
        found[wild, part] = np.where((a < b)[:, None], ahead, behind)[wild, part]
    return found


def without_spikes(rows: Array, kept: Mask) -> Array:
    """Zeros for the rates, shape (N, 6), that are far beyond the others: both neighbours were wild."""
    size = np.linalg.norm(rows, axis=1)
    most = 2 * np.quantile(size[kept], 0.92) if kept.any() else 0.0
    return np.where((kept & (size <= (most or np.inf)))[:, None], rows, 0.0)
