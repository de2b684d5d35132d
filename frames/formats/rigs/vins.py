"""The configuration of VINS-Mono and VINS-Fusion, with its frames named as Kalibr's are."""

from __future__ import annotations

import re

from frames.formats.base import LoadOptions
from frames.formats.rigs import documents
from frames.formats.rigs.building import Rig, note_ignored
from frames.formats.rigs.kalibr import TIME_SHIFT
from frames.formats.source import Source
from frames.tree.transaction import Transaction

_CAMERA = re.compile(r"body_T_(cam\d+)")
_PARTS = ("extrinsicRotation", "extrinsicTranslation")
_SETTINGS = ("td", "imu", "estimate_extrinsic")


def recognises(source: Source) -> bool:
    return any(key in _PARTS or _CAMERA.fullmatch(key) for key in documents.top_keys(source))


def read(source: Source, edit: Transaction, options: LoadOptions) -> None:
    top, rig = documents.entries(source, "|".join([r"\w+_T_\w+", r"extrinsic[RT]\w+", *_SETTINGS])), Rig(edit)
    settings = {key: top[key].number() for key in _SETTINGS if key in top}
    body = "imu" if settings.get("imu", 1) else "body"
    poses = []
    for key, node in top.items():
        if match := _CAMERA.fullmatch(key):
            poses.append((node.line, documents.pose(node, body, match[1])))
        elif key not in (*_PARTS, *_SETTINGS):
            note_ignored(source, key, node.line)
    if parts := [top[key] for key in _PARTS if key in top]:
        if len(parts) == 1:
            raise parts[0].error(f"it needs both {' and '.join(_PARTS)}")
        poses.append((parts[0].line, documents.pose_in_parts(parts[0], parts[1], body, "cam0")))
    if not poses:
        raise source.error(f"it has neither body_T_cam0 nor {_PARTS[0]}", 1)
    rig.declare(source, poses[0][0], body, "imu" if body == "imu" else None)
    for line, pose in poses:
        rig.add(source, line, pose)
        facts = {TIME_SHIFT: settings["td"]} if "td" in settings else {}
        rig.declare(source, line, pose.source, "camera", metadata=facts)
    if settings.get("estimate_extrinsic") == 2:
        source.note(
            "rig-placeholder",
            "warning",
            "estimate_extrinsic is 2, so VINS does not use these poses, and they may be no calibration",
            frames=[pose.source for _, pose in poses],
            line=top["estimate_extrinsic"].line,
            fix="load the result that VINS writes",
        )
