"""A compact track of samples for each frame and each joint."""

from __future__ import annotations

from array import array
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from frames._checks import Array, listed
from frames.findings import Severity
from frames.formats.ros.wire import Integers
from frames.formats.source import Source

# Seconds of reading before a progress bar appears.
PATIENCE = 0.5


def quoted(names: Any) -> str:
    return listed([repr(name) for name in names], ", ")


def split(topic: str) -> tuple[str, str]:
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
        return split(self.topic)[0]

    @property
    def static(self) -> bool:
        return split(self.topic)[1] == "tf_static"


class Track(NamedTuple):
    """The samples of one frame or joint."""

    label: str
    frames: tuple[str, ...]
    origins: Sequence[Origin]
    which: Any  # shape (N,), into `origins`
    times: Any  # shape (N,), nanoseconds
    rows: Array  # shape (N, 7) or (N, 1)
    received: Any  # shape (N,), nanoseconds on the recorder's clock

    def take(self, index: Any) -> Track:
        columns = self.which[index], self.times[index], self.rows[index], self.received[index]
        return Track(self.label, self.frames, self.origins, *columns)

    def each(self, field: str) -> Any:
        """A field of each sample's origin, shape (N,)."""
        return np.array([getattr(origin, field) for origin in self.origins], object)[self.which]

    def present(self) -> list[Origin]:
        """The origins that still have samples."""
        return [self.origins[k] for k in np.flatnonzero(np.bincount(self.which)).tolist()]

    def note(self, code: str, severity: Severity, message: str, fix: str = "") -> None:
        source = self.origins[self.which[0]].source
        source.note(code, severity, f"{self.label} {message}", frames=self.frames, fix=fix)


class Growing:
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
        track = Track("", (), [Origin(*origin) for origin in self.origins], which, times, rows, received)
        return track.take(np.argsort(received, kind="stable"))
