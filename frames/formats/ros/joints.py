"""The time series of described joints, from recorded states and from the transforms across them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from frames._checks import Array
from frames.edges.encoders import unwrapped
from frames.edges.joint import Joint, leader_of
from frames.edges.joint_trajectory import JointTrajectory
from frames.formats.ros.cleaning import in_order, when
from frames.formats.ros.description import Description, Recorded, differs, fit
from frames.formats.ros.tracks import Track
from frames.formats.ros.wire import groups
from frames.time import stamps
from frames.time.instants import instants_from
from frames.tree.transaction import Transaction
from frames.tree.view import store_of

# What two records of one joint may differ by, in radians and in metres.
_ANGLE, _DISTANCE = 1e-3, 1e-4
# A wait of this many usual steps is a dropout.
_DROPOUT = 5


class Values(NamedTuple):
    times: Any  # nanoseconds, rising
    values: Array

    def at(self, times: Any) -> Array:
        return np.asarray(np.interp(times - self.times[0], self.times - self.times[0], self.values))

    def spans(self, times: Any) -> Any:
        return (self.times[0] <= times) & (times <= self.times[-1])

    def overlaps(self, other: Values) -> bool:
        return bool(self.times[0] <= other.times[-1] and other.times[0] <= self.times[-1])


def _turns(joint: Joint, angle: Any) -> Any:
    """The part of a difference that does not change the joint's pose."""
    return 2 * np.pi * np.round(angle / (2 * np.pi)) * (joint.kind in ("revolute", "continuous"))


def _disagreement(joint: Joint, given: Values, other: Values) -> str | None:
    """How the samples of `given` differ from `other`, beyond what interpolating that can explain."""
    inside = other.spans(given.times)
    times = given.times[inside]
    misses = given.values[inside] - other.at(times)
    misses = abs(misses - _turns(joint, misses))
    steps, after = np.pad(abs(np.diff(other.values)), 2), np.searchsorted(other.times, times)
    slack = np.max([steps[after + k] for k in range(3)], axis=0) * (other.times[after] != times)
    tolerance, unit = (_DISTANCE, "m") if joint.kind == "prismatic" else (_ANGLE, "rad")
    if not (wrong := misses > tolerance + slack).any():
        return None
    count = f"in {np.count_nonzero(wrong):,} of {len(wrong):,} samples, first at {when(times[wrong][0])}"
    return f"{count}, up to {misses[wrong].max():.3g} {unit}"


def _completed(joint: Joint, own: Values, other: Values) -> Values:
    """`own`, with the samples of `other` before it, after it and in its dropouts, on the same turn."""
    if not own.overlaps(other):
        return own
    waits, after = np.diff(own.times), np.searchsorted(own.times, other.times)
    empty = np.concatenate([[True], waits > _DROPOUT * np.median(waits) if len(waits) else [], [True]]) > 0
    extra = np.flatnonzero(empty[after] & ~np.isin(other.times, own.times))
    if not len(extra):
        return own
    values, added, offsets = own.values.copy(), other.values[extra], own.values - other.at(own.times)
    carried, lost = 0.0, np.zeros(len(values))
    for k, run in groups(after[extra]):
        before = _turns(joint, offsets[max(k - 1, 0)])
        added[run] += before + carried
        if 0 < k < len(values) and other.spans(own.times[k - 1 : k + 1]).all():
            # Readings that wrap do not count the turns made during a dropout.
            lost[k] = before - _turns(joint, offsets[k])
            carried += lost[k]
    values += np.cumsum(lost)
    return Values(
        np.insert(own.times, after[extra], other.times[extra]), np.insert(values, after[extra], added)
    )


def _series(name: str, values: Values) -> JointTrajectory:
    return JointTrajectory(name, instants_from(stamps.from_nanoseconds(values.times), "unix"), values.values)


def _depth(joint: Joint, joints: Mapping[str, Joint]) -> int:
    leader = joints.get(joint.mimic.leader) if joint.mimic else None
    return 0 if leader is None else 1 + _depth(leader, joints)


class Mover:
    """Gives the joints of a graph what was recorded of them."""

    def __init__(self, edit: Transaction, description: Description, chosen: bool) -> None:
        """`chosen`: the user named the topics of the joint states."""
        self._edit, self._store, self._description = edit, store_of(edit.tree), description
        self._chosen = chosen
        self._given: dict[str, Values] = {}
        self._led: dict[str, tuple[Joint, float, float]] = {}

    def move(self, states: dict[str, Track], frames: list[Recorded]) -> None:
        joints, across = self._store.joints, self._description.across_joints(frames)
        for name in sorted(states | across, key=lambda name: _depth(joints[name], joints)):
            joint, track, poses = joints[name], states.get(name), across.get(name)
            leads = leader_of(joint, joints)[0] is joint
            # The disorder of a follower's stamps is reported only if its states come to be used.
            ordered = track and (in_order(track) if leads else track.take(stamps.last_of_each(track.times)))
            if (values := self._values(joint, ordered, poses)) is None:
                continue
            told = track or across[name].track._replace(label=f"joint {name!r}")
            if leads:
                self._give(name, values, told)
            elif self._follow(joint, values, told, measured=track is not None) and track:
                in_order(track)
        self._led = {name: leader_of(joint, joints) for name, joint in joints.items() if joint.mimic}

    def keep_followers_moving(self) -> None:
        """Give its own series to each mimic whose leader gave way to recorded transforms."""
        joints, series = self._store.joints, self._store.joint_trajectories
        for name, (leader, multiplier, offset) in self._led.items():
            alone = name in joints and name not in series and leader_of(joints[name], joints)[0].name == name
            if alone and (known := self._given.get(leader.name)):
                self._edit.add(_series(name, Values(known.times, multiplier * known.values + offset)))

    def _values(self, joint: Joint, track: Track | None, poses: Recorded | None) -> Values | None:
        implied = None
        if poses is not None:
            fitted, rest = fit(joint, poses)
            implied = Values(poses.track.times, fitted)
            if track is None and rest.exceeds():
                return None
        if track is None:
            return implied
        readings, wraps = unwrapped(joint, stamps.from_nanoseconds(track.times), track.rows[:, 0])
        own = Values(track.times, readings)
        if implied is not None and poses is not None and not self._chosen:
            mine, theirs = track.present()[0], poses.track.present()[0]
            if mine.namespace != theirs.namespace and (how := _disagreement(joint, implied, own)):
                words = f"has states on {mine.topic} that differ from {theirs.topic} {how}; the transforms are used"
                track.note(
                    "topic-skipped", "warning", words, "to use the states, name them with topics= (--topic)"
                )
                return implied
        if wraps:
            words = f"has states that wrap round; whole turns were added at {wraps:,} of its steps"
            track.note("joint-wrapped", "info", words)
        whole = own if implied is None else _completed(joint, own, implied)
        if added := len(whole.times) - len(own.times):
            words = f"has no states at the times of {added:,} of its transforms, which give its values there"
            track.note("joint-completed", "info", words)
        return whole

    def _give(self, name: str, values: Values, track: Track) -> None:
        """Unless another file has."""
        series = _series(name, values)
        if name not in self._store.joint_trajectories:
            self._edit.add(series)
        elif self._store.joint_trajectories[name] != series:
            differs(track, "has another time series in the other files, which is used")
            return
        self._given[name] = values

    def _follow(self, joint: Joint, own: Values, track: Track, measured: bool) -> bool:
        """A mimic stays one if that gives all that was recorded of it. Says whether `own` was used."""
        leader, multiplier, offset = leader_of(joint, self._store.joints)
        if (series := self._store.joint_trajectories.get(leader.name)) is None:
            if measured and multiplier:
                words = f"is recorded, but not {leader.name!r}, which it mimics; that is moved to match"
                track.note("mimic-differs", "warning", words, f"record {leader.name!r} too")
                self._give(leader.name, Values(own.times, (own.values - offset) / multiplier), track)
                return True
            if not measured:
                return False
            led = Values(own.times, np.full(len(own.times), offset))
        else:
            known = self._given.get(leader.name) or Values(series.times_ns, series.values)
            led = Values(known.times, multiplier * known.values + offset)
        if how := _disagreement(joint, own, led):
            words = (
                f"is recorded, {how} away from mimicking {leader.name!r}; it follows the recording instead"
            )
            track.note("mimic-differs", "warning", words, "check the <mimic>, unless the joint was held back")
        elif not led.spans(own.times).all():
            words = (
                f"is recorded at times when {leader.name!r} is not; it follows the recording, and is no mimic"
            )
            track.note("mimic-differs", "info", words)
        else:
            return False
        free = Joint(
            joint.name,
            joint.kind,
            joint.origin,
            joint.axis,
            joint.limits,
            pitch=joint.pitch,
            anchor=joint.anchor,
        )
        self._edit.exchange(next(link for link in self._edit.tree.tree_links if link.joint is joint), free)
        self._give(joint.name, _completed(joint, own, led), track)
        return True
