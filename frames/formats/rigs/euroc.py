"""The ``sensor.yaml`` of the EuRoC data sets: one sensor's pose in the body frame."""

from __future__ import annotations

import os
import re
from pathlib import Path

from frames.formats.base import LoadOptions
from frames.formats.rigs import documents
from frames.formats.rigs.building import Rig, note_ignored
from frames.formats.source import InMemory, Source
from frames.tree.transaction import Transaction

_BODY = "body"
# A sensor's folder, and not one such as run2 that holds the files of several.
_FOLDER = re.compile(r"(?:cam|depth|imu|leica|vicon|mocap|lidar|pointcloud|state_groundtruth_estimate)\d+")
# The keys that tell a kind of sensor where `sensor_type` does not.
_KINDS = {"camera_model": "camera", "intrinsics": "camera", "gyroscope_noise_density": "imu"}


def recognises(source: Source) -> bool:
    return "T_BS" in documents.top_keys(source)


def _name(source: Source, kind: str | None, options: LoadOptions) -> str:
    """The file does not name its sensor. The data sets keep each in a folder such as ``cam0``."""
    if isinstance(source, InMemory):
        if options.source != _BODY:
            return options.source
        name, fix = kind or "sensor", "name it with source="
    else:
        path = Path(os.path.abspath(source.path))
        folder = path.parent.name
        if folder and (path.stem.lower() == "sensor" or _FOLDER.fullmatch(folder)):
            return folder
        name, fix = path.stem, "to name it otherwise, save the file as NAME/sensor.yaml"
    words = f"the sensor is called {name!r}, since no folder names it"
    source.note("rig-unnamed", "info", words, frames=[name], fix=fix)
    return name


def read(source: Source, edit: Transaction, options: LoadOptions) -> None:
    top, rig = documents.entries(source, "|".join([r"T_\w+", "sensor_type", *_KINDS])), Rig(edit)
    if not (node := top.get("T_BS")):
        raise source.error("it needs the key 'T_BS'", 1)
    stated = top.get("sensor_type")
    kind = stated.text().lower() if stated and not stated.is_null else None
    if kind not in _KINDS.values():
        kind = next((told for key, told in _KINDS.items() if key in top), kind)
    name = _name(source, kind, options)
    rig.add(source, node.line, documents.pose(node, _BODY, name))
    rig.declare(source, node.line, name, kind if kind in _KINDS.values() else None)
    for key, other in top.items():
        if key.startswith("T_") and other is not node:
            note_ignored(source, key, other.line)
