"""The samples in many messages of one type, decoded together.

All the messages are walked in step, each with its own place, so they need not be alike in any way.
The standard definitions are assumed; a recording's own are not used.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from frames._checks import Array
from frames.formats.ros.wire import Integers, Wire

# A Transform is x, y, z and then x, y, z, w. A row has the quaternion first, and its scalar first.
_ROW = [6, 3, 4, 5, 0, 1, 2]
_POSE = 8 * len(_ROW)


class Decoded(NamedTuple):
    """The samples of the sound messages, in the order they were written."""

    names: list[str]
    owners: Integers  # each sample's message
    parents: Integers  # into `names`; the empty name for a joint
    children: Integers  # into `names`: the frame or the joint
    times: Integers  # nanoseconds
    rows: Array  # shape (N, 7) or (N, 1)

    def of_sound(self, wire: Wire) -> Decoded:
        kept = wire.sound[self.owners]
        columns: tuple[Any, ...] = self[1:]
        return self if kept.all() else Decoded(self.names, *(column[kept] for column in columns))


def _frame_id(wire: Wire, header: Integers) -> Integers:
    """Where a Header has it: after the stamp, and in ROS 1 a sequence number before that."""
    return header + (12 if wire.ros1 else 8)


def _stamps(wire: Wire, frame_id: Integers, owner: Integers) -> Integers:
    seconds = wire.uint32(frame_id - 8, owner).astype(np.int32).astype(np.int64)
    return seconds * 10**9 + wire.uint32(frame_id - 4, owner)


def _sequence(
    wire: Wire, at: Integers, smallest: int, past: Callable[[Integers, Integers], Integers]
) -> tuple[Integers, Integers, Integers]:
    """Walk a sequence in each message: each item's place and owner, and where each sequence ends.

    An item has at least `smallest` bytes, and `past` gives its end.
    """
    every = np.arange(len(at))
    counts, ends = wire.uint32(at, every), at + 4
    wire.sound &= counts * smallest <= wire.ends - ends
    counts[~wire.sound] = 0
    firsts = np.cumsum(counts) - counts
    places = np.empty(counts.sum(), np.int64)
    done = 0
    for count in np.unique(counts).tolist():
        owner = np.flatnonzero(counts >= count)
        here, first = ends[owner], firsts[owner]
        for k in range(done, count):
            places[first + k] = here = wire.aligned(here, owner, 4)
            here = past(here, owner)
        ends[owner], done = here, count
    return places, np.repeat(every, counts), ends


def _fields(wire: Wire, at: Integers, owner: Integers, header: bool, child: bool) -> tuple[Integers, ...]:
    """The places of a stamped pose's parent, child and numbers. Foxglove's has a bare stamp for a header."""
    parent = _frame_id(wire, at) if header else at + 8
    second = wire.aligned(wire.past_string(parent, owner), owner, 4)
    return parent, second, wire.aligned(wire.past_string(second, owner) if child else second, owner, 8)


def _samples(wire: Wire, at: Integers, owner: Integers, header: bool, child: bool) -> Decoded:
    kept = wire.sound[owner]
    at, owner = at[kept], owner[kept]
    parent, second, pose = _fields(wire, at, owner, header, child)
    found, names = wire.strings(np.concatenate([parent, second][: 1 + child]), np.tile(owner, 1 + child))
    children = found[len(at) :] if child else np.full_like(found, names.index(""))
    times, rows = _stamps(wire, parent, owner), wire.floats(pose, owner, len(_ROW)).take(_ROW, axis=1)
    return Decoded(names, owner, found[: len(at)], children, times, rows).of_sound(wire)


def transforms(wire: Wire, header: bool = True) -> Decoded:
    """From TFMessages. Those that are damaged are marked in `wire.sound`."""
    at, owner, ends = _sequence(
        wire, wire.starts, _POSE, lambda at, owner: _fields(wire, at, owner, header, True)[2] + _POSE
    )
    wire.finish(ends)
    return _samples(wire, at, owner, header, True)


def poses(wire: Wire, header: bool = True, child: bool = True, more: int = 0) -> Decoded:
    """From messages of one pose, which `more` numbers follow."""
    every = np.arange(len(wire.starts))
    wire.finish(_fields(wire, wire.starts, every, header, child)[2] + _POSE + 8 * more)
    return _samples(wire, wire.starts, every, header, child)


def texts(wire: Wire) -> Decoded:
    """From Strings, each as the name of a child."""
    wire.finish(wire.past_string(wire.starts, np.arange(len(wire.starts))))
    owner = np.flatnonzero(wire.sound)
    found, names = wire.strings(wire.starts[owner], owner)
    return Decoded(names, owner, found, found, np.zeros_like(owner), np.empty((len(owner), 0))).of_sound(wire)


def _numbers(wire: Wire, at: Integers) -> tuple[Integers, Integers, Integers]:
    """A sequence of float64 in each message: its length, its first number's place, and its end."""
    every = np.arange(len(at))
    at = wire.aligned(at, every, 4)
    counts = wire.uint32(at, every)
    first = np.where(counts > 0, wire.aligned(at + 4, every, 8), at + 4)
    return counts, first, first + 8 * counts


def joint_states(wire: Wire) -> Decoded:
    """From JointStates. One that is damaged, or has positions but not one a name, is marked in `wire.sound`."""
    every, frame_id = np.arange(len(wire.starts)), _frame_id(wire, wire.starts)
    listing = wire.aligned(wire.past_string(frame_id, every), every, 4)
    at, owner, ends = _sequence(wire, listing, 4, wire.past_string)
    counts, first, ends = _numbers(wire, ends)
    for _ in ("velocity", "effort"):
        ends = _numbers(wire, ends)[2]
    wire.finish(ends)
    wire.sound &= (counts == 0) | (counts == wire.uint32(listing, every))
    wire.strings(frame_id[wire.sound], every[wire.sound])

    kept = wire.sound[owner]
    at, owner = at[kept], owner[kept]
    found, names = wire.strings(at, owner)
    kept = counts[owner] > 0
    found, owner = found[kept], owner[kept]
    counts = np.bincount(owner, minlength=len(every))
    places = (first - 8 * (np.cumsum(counts) - counts))[owner] + 8 * np.arange(len(owner))
    times, rows = _stamps(wire, frame_id, every)[owner], wire.floats(places, owner, 1)
    return Decoded(names, owner, np.full_like(found, names.index("")), found, times, rows).of_sound(wire)
