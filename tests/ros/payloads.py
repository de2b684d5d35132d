"""Serialises messages by hand, in ways that rosbags does not: with any padding, and damaged."""

import struct

import numpy as np

NAMES = ("", " ", "/", "a", "/a", "//a", "ab", "map", "odom", "/odom", "café", "a\0", "base_link", "x" * 300)


class Payload:
    """`form` is "ros1", or "<" or ">" for CDR. Padding is random if there is an `rng`."""

    def __init__(self, form, rng=None):
        self.cdr, self.order, self.rng = form != "ros1", ">" if form == ">" else "<", rng
        self.data = bytearray([0, form == "<", 0, 0] if self.cdr else [])

    def pad(self, size):
        if self.cdr and (count := (4 - len(self.data)) % size):
            self.data += self.rng.bytes(count) if self.rng else bytes(count)

    def numbers(self, code, *values):
        if values:
            self.pad(struct.calcsize(code))
            self.data += struct.pack(f"{self.order}{len(values)}{code}", *values)

    def string(self, text):
        raw = text.encode() + b"\0" * self.cdr
        self.numbers("I", len(raw))
        self.data += raw

    def header(self, stamp, frame):
        seconds, rest = divmod(int(stamp), 10**9)
        self.numbers("I", *[7] * (not self.cdr), seconds % 2**32, rest)
        self.string(frame)


def transforms(form, samples, rng=None):
    """Each sample is a parent, a child, nanoseconds, and xyz followed by xyzw."""
    out = Payload(form, rng)
    out.numbers("I", len(samples))
    for parent, child, stamp, pose in samples:
        out.header(stamp, parent)
        out.string(child)
        out.numbers("d", *pose)
    return bytes(out.data)


def states(form, stamp, names, positions, velocities=(), efforts=(), frame="", rng=None):
    out = Payload(form, rng)
    out.header(stamp, frame)
    out.numbers("I", len(names))
    for name in names:
        out.string(name)
    for values in (positions, velocities, efforts):
        out.numbers("I", len(values))
        out.numbers("d", *values)
    if rng:
        out.pad(4)
    return bytes(out.data)


def arbitrary(rng, form, joints):
    """A sound message of any layout, but for some JointStates with the wrong number of positions."""

    def names(count):
        return [NAMES[k] for k in rng.integers(len(NAMES), size=count)]

    count, stamps = rng.choice([0, 1, 1, 2, 4, 20]), rng.integers(-(2**31) * 10**9, 2**31 * 10**9, 20)
    if joints:
        values = [rng.normal(size=rng.choice([0, count, count, count, 3])) for _ in range(3)]
        return states(form, stamps[0], names(count), *values, *names(1), rng)
    return transforms(form, [(*names(2), stamps[k], rng.normal(size=7)) for k in range(count)], rng)


def damaged(rng, data):
    """Cut short, made longer, or with a few bytes changed."""
    how = rng.integers(5)
    if how == 0:
        return data[: rng.integers(len(data))]
    if how == 1:
        return data + rng.bytes(rng.integers(1, 6))
    changed = np.frombuffer(data, np.uint8).copy()
    places = rng.integers(min(len(data), 48) if how == 2 else len(data), size=rng.integers(1, 3))
    changed[places] = rng.choice([0, 1, 2, 5, 47, 128, 255], len(places))
    return changed.tobytes()
