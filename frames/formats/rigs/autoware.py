"""Autoware's sensor calibrations: under each parent its children, each with x, y, z, roll, pitch and yaw."""

from __future__ import annotations

import re

from frames.formats.base import LoadOptions
from frames.formats.rigs import documents
from frames.formats.rigs.building import Rig, note_ignored
from frames.formats.source import Source
from frames.geometry.transform import Transform
from frames.rotation import Rotation
from frames.tree.transaction import Transaction

_POSE = ("x", "y", "z", "roll", "pitch", "yaw")
# Some kits say which model of sensor is mounted there, and what its driver calls its own frame.
_LABELS = ("type", "frame_id")
_NESTED = re.compile(
    rf"^[^\s:]++ *+: *+\n\s*+(?<=[ \t])(?!ros__parameters)[^\s:]++ *+:\s*+(?:&\S++\s++)?(?:\{{\s*+)?"
    rf"(?:{'|'.join(_POSE + _LABELS)}) *+:",
    re.MULTILINE,
)
_OF_OUR_FORMAT = {"version", "frames", "edges"}


def recognises(source: Source) -> bool:
    head = documents.mapping_head(source)
    return bool(
        re.search(r"(?:roll|pitch|yaw) *:", head)
        and _NESTED.search(head)
        and not _OF_OUR_FORMAT & documents.top_keys(source)
    )


def read(source: Source, edit: Transaction, options: LoadOptions) -> None:
    rig = Rig(edit)
    for parent, children in documents.entries(source).items():
        for child, node in children.entries().items():
            given = node.entries()
            if missing := [key for key in _POSE if key not in given]:
                raise node.error(f"the pose of {child!r} in {parent!r} needs the key {missing[0]!r}")
            numbers = [given[key].number() for key in _POSE]
            with source.at(node.line):
                pose = Transform(
                    parent.removeprefix("/"),
                    child.removeprefix("/"),
                    Rotation.from_rpy(numbers[3:]),
                    numbers[:3],
                )
            rig.add(source, node.line, pose)
            if child.endswith("camera_link"):
                rig.declare(source, node.line, pose.source, "camera", "FLU")
            for key, other in given.items():
                if key not in _POSE + _LABELS:
                    note_ignored(source, key, other.line)
    if not edit.tree.links:
        raise source.error("it holds no pose", 1)
