"""Streams the chosen topics of recordings into a compact track for each frame and each joint."""

from __future__ import annotations

import sys
from array import array
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from frames._checks import Array, listed
from frames._extras import require
from frames.errors import InvalidInputError
from frames.findings import Severity
from frames.formats.ros import containers
from frames.formats.ros.containers import JOINTS, TRANSFORMS, TYPES, Recording
from frames.formats.source import Source
from frames.ros import messages
from frames.time.calendars import ros_nanoseconds

# The last part of a topic's name, and the type that it must have.
_TOPICS = {"tf": TRANSFORMS, "tf_static": TRANSFORMS, "joint_states": JOINTS}
# Seconds of reading before a progress bar appears.
PATIENCE = 0.5


def quoted(names: Any) -> str:
    return listed([repr(name) for name in names], ", ")


def _split(topic: str) -> tuple[str, str]:
    """A topic's namespace, as ``/`` or ``/robot``, and the rest."""
    namespace, _, name = topic.rpartition("/")
    return "/" + namespace.strip("/"), name


class Origin(NamedTuple):
    """Where samples came from."""

    source: Source
    topic: str
    node: str  # only ROS 1 records it
    parent: str  # empty for a joint

    @property
    def namespace(self) -> str:
        return _split(self.topic)[0]

    @property
    def static(self) -> bool:
        return _split(self.topic)[1] == "tf_static"


class Track(NamedTuple):
    """The samples of one frame or joint."""

    label: str
    frames: tuple[str, ...]
    origins: Sequence[Origin]
    which: Any  # shape (N,), into `origins`
    times: Any  # shape (N,), nanoseconds
    rows: Array  # shape (N, 7) or (N, 1)

    def take(self, index: Any) -> Track:
        return self._replace(which=self.which[index], times=self.times[index], rows=self.rows[index])

    def each(self, field: str) -> Any:
        """A field of each sample's origin, shape (N,)."""
        return np.array([getattr(origin, field) for origin in self.origins], object)[self.which]

    def present(self) -> list[Origin]:
        """The origins that still have samples."""
        return [self.origins[k] for k in np.unique(self.which)]

    def note(self, code: str, severity: Severity, message: str, fix: str = "") -> None:
        source = self.origins[self.which[0]].source
        source.note(code, severity, f"{self.label} {message}", frames=self.frames, fix=fix)


class _Growing:
    """A track while it is read: 80 bytes a pose, and no Python object."""

    def __init__(self) -> None:
        self.origins: dict[tuple[Any, ...], int] = {}
        self.integers, self.floats = array("q"), array("d")

    def add(self, origin: tuple[Any, ...], stamp: int, received: int, row: Sequence[float]) -> None:
        self.integers.extend((self.origins.setdefault(origin, len(self.origins)), stamp, received))
        self.floats.extend(row)

    def track(self) -> Track:
        """Its samples in the order they were received, whichever file came first."""
        which, times, received = np.frombuffer(self.integers, np.int64).reshape(-1, 3).T
        rows = np.frombuffer(self.floats).reshape(len(which), -1)
        track = Track("", (), [Origin(*origin) for origin in self.origins], which, times, rows)
        return track.take(np.argsort(received, kind="stable"))


class Collector:
    """Reads recordings one after another."""

    def __init__(self, namespace: str | None, with_joints: bool) -> None:
        self._namespace = None if namespace is None else "/" + namespace.strip("/")
        self._with_joints = with_joints
        self.poses: dict[str, _Growing] = defaultdict(_Growing)
        self.joints: dict[str, _Growing] = defaultdict(_Growing)
        self._topics: dict[str, str] = {}
        self._slashed: dict[str, Source] = {}
        self._undecoded: Counter[tuple[Source, str]] = Counter()
        self._skipped: dict[str, Source] = {}

    def read(self, sources: Sequence[Source]) -> None:
        parts = {part.path.resolve(): part for source in sources for part in containers.parts(source)}
        for _, part in sorted(parts.items()):
            with Recording(part) as recording:
                self._stream(recording)
        if not self.poses and not self.joints:
            raise sources[0].error(self._why_nothing(len(parts) > 1))
        self._report()

    def _wanted(self, connection: Any, source: Source) -> bool:
        namespace, name = _split(connection.topic)
        kind = TYPES.get(connection.msgtype)
        if connection.msgcount:
            self._topics[connection.topic] = kind or connection.msgtype
        if kind is None or self._namespace not in (None, namespace):
            return False
        if kind == JOINTS and not self._with_joints:
            return False
        if _TOPICS.get(name) != kind and connection.msgcount:
            self._skipped.setdefault(connection.topic, source)
        return _TOPICS.get(name) == kind

    def _stream(self, recording: Recording) -> None:
        source = recording.source
        chosen = [connection for connection in recording.connections if self._wanted(connection, source)]
        bar = require("tqdm", "ros", "reading a ROS recording").tqdm(
            recording.messages(chosen),
            total=sum(connection.msgcount for connection in chosen),
            desc=source.path.name,
            unit=" messages",
            file=sys.stderr,
            disable=None,  # unless it is a terminal
            leave=False,
            delay=PATIENCE,
        )
        with bar:
            for connection, received, message in bar:
                sender = source, connection.topic, getattr(connection.ext, "callerid", None) or ""
                if message is None:
                    self._undecoded[sender[:2]] += 1
                elif connection.msgtype == JOINTS:
                    self._add_joints(sender, received, message)
                else:
                    self._add_poses(sender, received, message)

    def _add_poses(self, sender: tuple[Source, str, str], received: int, message: Any) -> None:
        for one in message.transforms:
            parent, child = one.header.frame_id, one.child_frame_id
            if parent[:1] == "/" or child[:1] == "/":
                for name in (parent, child):
                    if name[:1] == "/" and name[1:].strip():
                        self._slashed.setdefault(name[1:], sender[0])
                parent, child = messages.frame_name(parent), messages.frame_name(child)
            stamp = ros_nanoseconds(one.header.stamp)
            self.poses[child].add((*sender, parent), stamp, received, messages.numbers(one))

    def _add_joints(self, sender: tuple[Source, str, str], received: int, message: Any) -> None:
        stamp, origin = ros_nanoseconds(message.header.stamp), (*sender, "")
        try:
            for name, value in messages.positions(message):
                self.joints[name].add(origin, stamp, received, (value,))
        except InvalidInputError:
            self._undecoded[sender[:2]] += 1

    def _why_nothing(self, several: bool) -> str:
        opening = "these recordings hold no transforms" if several else "the recording holds no transforms"
        if self._undecoded:
            topics = quoted(dict.fromkeys(topic for _, topic in self._undecoded))
            return (
                f"{opening}: no message on {topics} can be decoded. If they were compressed one by one, "
                "load the folder, whose metadata.yaml says so"
            )
        usable = [topic for topic, kind in self._topics.items() if _TOPICS.get(_split(topic)[1]) == kind]
        namespaces = sorted({_split(topic)[0] for topic in usable})
        if namespaces and self._namespace not in (None, *namespaces):
            return f"{opening} in the namespace {self._namespace!r}; there are some in {quoted(namespaces)}"
        if not self._with_joints and (states := [t for t in usable if self._topics[t] == JOINTS]):
            return f"{opening}, only joint states on {quoted(states)}: load the robot's URDF with it"
        if usable:
            return f"{opening}: none was found on {quoted(usable)}"
        if not self._topics:
            return f"{opening}, and no other messages either"
        return f"{opening}: there is no TFMessage on /tf or /tf_static. The topics are {quoted(self._topics)}"

    def _report(self) -> None:
        for (source, topic), count in self._undecoded.items():
            source.note(
                "bad-message",
                "error",
                f"{count:,} of the messages on {topic} are damaged or not of the standard form, and were dropped",
                fix="record them again",
            )
        if self._slashed:
            next(iter(self._slashed.values())).note(
                "name-slash",
                "info",
                f"a leading slash was stripped, as tf2 does, from {quoted(self._slashed)}",
                frames=self._slashed,
                fix="publish the names without it",
            )
        if self._skipped:
            next(iter(self._skipped.values())).note(
                "topic-skipped",
                "info",
                f"only topics called tf, tf_static or joint_states are read, and so not {quoted(self._skipped)}",
            )
