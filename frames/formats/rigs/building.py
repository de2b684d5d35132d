"""Putting sensors and the fixed poses between them into a graph."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Mapping
from pathlib import Path

from networkx.utils import UnionFind

from frames.errors import FramesError
from frames.formats.source import Source
from frames.geometry.bodies import Body
from frames.geometry.frame import Fact, Frame, label_of
from frames.geometry.transform import Transform
from frames.graph.graph import graph_of
from frames.tree.transaction import Transaction

OPTICAL = "RDF"
# Two calibrations of one rig differ by less. Finer differences are left to the check of loops.
_ANGLE, _LENGTH = math.radians(1), 0.01
# Each comparison takes a pass over the graph.
_MOST_COMPARED = 100


def difference(a: Transform, b: Transform) -> tuple[float, float]:
    """The angle and the distance between two poses."""
    return float(a.rotation.angle_to(b.rotation)), math.dist(a.translation, b.translation)


def in_words(angle: float, distance: float) -> str:
    return f"{math.degrees(angle):.4g}° and {distance:.3g} m"


def beside(source: Source, name: str) -> Source | None:
    """The file of this name in the folder of `source`, or in `source` if that is a folder."""
    path = Path(source.path if source.is_folder else source.path.parent, name)
    return Source(path) if path.is_file() else None


def note_ignored(source: Source, key: str, line: int | None) -> None:
    words = f"{key!r:.80} may hold a pose, but is no key of this format, and is not read"
    source.note("rig-ignored", "warning", words, line=line, fix="check its spelling")


class Rig:
    """Adds to a graph. A pose between frames that are joined already becomes a redundant edge."""

    def __init__(self, edit: Transaction) -> None:
        self._edit, self._compared = edit, 0
        self._joined: UnionFind[str] = UnionFind()
        self._bodies = dict(edit.tree.bodies)
        for link in edit.tree.tree_links:
            self._joined.union(*link.ends)

    def add(self, source: Source, line: int | None, pose: Transform) -> None:
        """The target of `pose` is the parent."""
        redundant = self._joined[pose.target] == self._joined[pose.source]
        with source.at(line):
            self._edit.add(pose, redundant=redundant, location=source.location(line))
        self._joined.union(pose.target, pose.source)
        if redundant and self._compared < _MOST_COMPARED:
            self._compared += 1
            self._compare(source, line, pose)

    def _compare(self, source: Source, line: int | None, pose: Transform) -> None:
        # A path through joints or samples has no one pose.
        with contextlib.suppress(FramesError):
            angle, distance = difference(pose, graph_of(self._edit.tree).transform(pose.target, pose.source))
            if angle > _ANGLE or distance > _LENGTH:
                source.note(
                    "rig-inconsistent",
                    "warning",
                    f"{label_of(pose)} is {in_words(angle, distance)} from what the other poses give, "
                    "and queries use those",
                    frames=(pose.target, pose.source),
                    line=line,
                    fix="correct the pose that `frames check` blames for the open loop",
                )

    def declare(
        self,
        source: Source,
        line: int | None,
        name: str,
        sensor: str | None = None,
        axes: str | None = None,
        metadata: Mapping[str, Fact] | None = None,
    ) -> None:
        """A frame, and the kind of sensor at it. A camera is optical unless it has other `axes`."""
        with source.at(line):
            frame = Frame(name, axes=axes or (OPTICAL if sensor == "camera" else None), metadata=metadata)
            self._edit.declare(frame, source.location(line))
            if sensor:
                body = self._bodies.get(name, Body())
                self._edit.attach(name, body._replace(sensors=tuple(dict.fromkeys([*body.sensors, sensor]))))
