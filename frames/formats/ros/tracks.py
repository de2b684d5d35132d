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
from frames.findings import Severity
from frames.formats.ros import containers, decoding
from frames.formats.ros.batches import Batch
from frames.formats.ros.containers import JOINTS, TRANSFORMS, TYPES, Recording
from frames.formats.ros.wire import Integers, Wire, groups
from frames.formats.source import Source
from frames.ros import messages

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
        return [self.origins[k] for k in np.flatnonzero(np.bincount(self.which)).tolist()]

    def note(self, code: str, severity: Severity, message: str, fix: str = "") -> None:
        source = self.origins[self.which[0]].source
        source.note(code, severity, f"{self.label} {message}", frames=self.frames, fix=fix)


class _Growing:
    """A track while it is read: 80 bytes a pose, and no Python object."""

    def __init__(self) -> None:
        self.origins: dict[tuple[Any, ...], int] = {}
        self.integers, self.floats = array("q"), array("d")

    def number(self, origin: tuple[Any, ...]) -> int:
        return self.origins.setdefault(origin, len(self.origins))

    def add(self, integers: Integers, rows: Array) -> None:
        """Samples, each with the number of its origin, its stamp and the time it was received."""
        self.integers.frombytes(integers.tobytes())
        self.floats.frombytes(rows.tobytes())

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
            total=sum(connection.msgcount for connection in chosen),
            desc=source.path.name,
            unit=" messages",
            file=sys.stderr,
            disable=None,  # unless it is a terminal
            leave=False,
            delay=PATIENCE,
        )
        with bar:
            for batch in recording.messages(chosen):
                self._add(batch, recording)
                bar.update(len(batch.sizes))

    def _add(self, batch: Batch, recording: Recording) -> None:
        senders = [
            (recording.source, c.topic, getattr(c.ext, "callerid", None) or "") for c in batch.connections
        ]
        starts, sound = np.cumsum(batch.sizes) - batch.sizes, np.zeros(len(batch.sizes), bool)
        for kind, decode, tracks in (
            (TRANSFORMS, decoding.transforms, self.poses),
            (JOINTS, decoding.joint_states, self.joints),
        ):
            own = np.flatnonzero(
                np.array([TYPES.get(c.msgtype) == kind for c in batch.connections])[batch.which]
            )
            if len(own):
                wire = Wire(batch.data, starts[own], batch.sizes[own], recording.ros1)
                samples = decode(wire)
                sound[own], owners = wire.sound, own[samples.owners]
                self._deal(samples, tracks, senders, batch.which[owners], batch.received[owners])
        self._undecoded.update(senders[k][:2] for k in batch.which[~sound].tolist())

    def _deal(
        self,
        samples: decoding.Decoded,
        tracks: dict[str, _Growing],
        senders: Sequence[tuple[Source, str, str]],
        sent: Integers,
        received: Integers,
    ) -> None:
        """Add each sample to its track. Tracks, origins and names are noted in the order they first came."""
        names, count = samples.names, len(samples.names)
        streams = groups((sent * count + samples.parents) * count + samples.children)
        integers = np.stack([np.empty_like(sent), samples.times, received], axis=1)
        parts: dict[str, list[Integers]] = defaultdict(list)
        for _, where in sorted(streams, key=lambda stream: int(stream[1][0])):
            first = where[0]
            sender, parent, child = (
                senders[sent[first]],
                names[samples.parents[first]],
                names[samples.children[first]],
            )
            if tracks is self.poses:
                parent, child = self._frame(parent, sender[0]), self._frame(child, sender[0])
            integers[where, 0] = tracks[child].number((*sender, parent))
            parts[child].append(where)
        for child, part in parts.items():
            where = part[0] if len(part) == 1 else np.sort(np.concatenate(part))
            tracks[child].add(integers.take(where, axis=0), samples.rows.take(where, axis=0))

    def _frame(self, written: str, source: Source) -> str:
        name = messages.frame_name(written)
        if name != written and name.strip():
            self._slashed.setdefault(name, source)
        return name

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
