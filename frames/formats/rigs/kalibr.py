"""Kalibr's chains of cameras and of IMUs, also as OpenVINS and MSCKF adapt them."""

from __future__ import annotations

import re

from frames.formats.base import LoadOptions
from frames.formats.native.nodes import Node
from frames.formats.rigs import documents
from frames.formats.rigs.building import Rig, note_ignored
from frames.formats.source import Source
from frames.geometry.transform import Transform
from frames.tree.transaction import Transaction

# The key of `Frame.metadata`: seconds to add to a camera's stamps to have them on the IMU's clock.
TIME_SHIFT = "timeshift_cam_imu"
_SENSOR = re.compile(r"(cam|imu)(\d{1,6})", re.ASCII)
_TELLING = re.compile(
    r"\b(?:T_cam_imu|T_imu_cam|T_cn_cnm1|T_i_b|camera_model|accelerometer_noise_density)\W?\s*:"
)
_LIKE_A_POSE = re.compile(r"(?i)t_(?:cam|imu|cn|body|i_).*|time_?shift.*|(?-i:T_.*|.*_T_.*)")
# For each key of a camera: its parent, and whether the matrix takes coordinates in that to the camera's.
_MOUNTS = {
    "T_cam_imu": ("imu", True),
    "T_imu_cam": ("imu", False),
    "T_cam_body": ("body", True),
    "T_body_cam": ("body", False),
}
_CHAINED = "T_cn_cnm1"


def _is_one_imu(keys: set[str]) -> bool:
    return bool({"T_i_b", "accelerometer_noise_density"} & keys) and "T_BS" not in keys


def recognises(source: Source) -> bool:
    keys = documents.top_keys(source)
    return _is_one_imu(keys) or (any(map(_SENSOR.fullmatch, keys)) and bool(_TELLING.search(source.head)))


def read(source: Source, edit: Transaction, options: LoadOptions) -> None:
    top, rig = documents.entries(source), Rig(edit)
    sensors: dict[str, dict[int, Node]] = {"cam": {}, "imu": {}}
    for key, node in top.items():
        if match := _SENSOR.fullmatch(key):
            if (twin := sensors[match[1]].setdefault(int(match[2]), node)) is not node:
                raise node.error(f"{key!r} has the number of {twin.name}, on line {twin.line}")
        elif isinstance(node.value, dict) and any(map(_LIKE_A_POSE.fullmatch, node.value)):
            note_ignored(source, key, node.line)
    known = ["T_imu_body"]
    if _is_one_imu(set(top)) and 0 not in sensors["imu"]:
        own = {key: top[key] for key in ("T_i_b", "time_offset") if key in top}
        sensors["imu"][0], known = Node(source, own, 1, "the file"), [*known, *own]
    if not sensors["cam"] and not sensors["imu"]:
        raise source.error("it has none of Kalibr's keys cam0, cam1, ... or imu0, imu1, ...", 1)
    _note_unread(top, *known)
    if body := top.get("T_imu_body"):
        rig.add(source, body.line, documents.pose(body, "imu", "body").inverse())
    _read_imus(sensors["imu"], rig)
    _read_cameras(sensors["cam"], rig)
    if "imu" in edit.tree.frames:
        rig.declare(source, None, "imu", "imu")


def _note_unread(entries: dict[str, Node], *known: str) -> None:
    for key, node in entries.items():
        if key not in known and _LIKE_A_POSE.fullmatch(key):
            note_ignored(node.source, key, node.line)


def _read_imus(imus: dict[int, Node], rig: Rig) -> None:
    # Kalibr's body frame is its first IMU, unless the file says otherwise.
    first = imus[0].entries().get("T_i_b") if 0 in imus else None
    apart = first and not documents.pose(first, "imu", "body").isclose(Transform("imu", "body"))
    body = "body" if apart else "imu"
    for number, imu in sorted(imus.items()):
        name, entries = f"imu{number or ''}", imu.entries()
        facts = {"time_offset": entries["time_offset"].number()} if "time_offset" in entries else {}
        rig.declare(imu.source, imu.line, name, "imu", metadata=facts)
        if name != body and (node := entries.get("T_i_b")):
            rig.add(node.source, node.line, documents.pose(node, name, body).inverse())
        _note_unread(entries, "T_i_b")


def _read_cameras(cameras: dict[int, Node], rig: Rig) -> None:
    for number, camera in sorted(cameras.items()):
        name, entries = f"cam{number}", camera.entries()
        facts = {TIME_SHIFT: entries[TIME_SHIFT].number()} if TIME_SHIFT in entries else {}
        rig.declare(camera.source, camera.line, name, "camera", metadata=facts)
        for key, (parent, inverse) in _MOUNTS.items():
            if node := entries.get(key):
                pose = documents.pose(node, *((name, parent) if inverse else (parent, name)))
                rig.add(node.source, node.line, pose.inverse() if inverse else pose)
        _note_unread(entries, *_MOUNTS, _CHAINED, TIME_SHIFT)
    # These come last, so that they are the redundant ones.
    for number, camera in sorted(cameras.items()):
        if not (node := camera.entries().get(_CHAINED)):
            continue
        pose = documents.pose(node, f"cam{number}", f"cam{number - 1}")
        if number - 1 in cameras:
            rig.add(node.source, node.line, pose.inverse())
        else:
            words = f"{_CHAINED} of cam{number} is not read, since the file has no camera just before it"
            node.source.note("rig-ignored", "warning", words, frames=[pose.target], line=node.line)
