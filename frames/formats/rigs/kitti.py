"""KITTI's calibration files: object, tracking, road, odometry, and the three of the raw data."""

from __future__ import annotations

import math
import re

import numpy as np

from frames._checks import Array
from frames.formats.base import LoadOptions
from frames.formats.native.nodes import Node
from frames.formats.rigs import documents
from frames.formats.rigs.building import Rig, note_ignored
from frames.formats.source import Source
from frames.geometry.transform import Transform
from frames.tree.transaction import Transaction

# Each benchmark has its own word for these: the frames that the matrix takes coordinates to, and from.
_POSES = {
    "Tr_imu_to_velo": ("velo", "imu"),
    "Tr_imu_velo": ("velo", "imu"),
    "Tr_velo_to_cam": ("cam0", "velo"),
    "Tr_velo_cam": ("cam0", "velo"),
    "Tr_cam_to_road": ("road", "cam0"),
}
_RECTIFYING = ("R0_rect", "R_rect", "R_rect_00")
_PROJECTION = re.compile(r"P(?:_rect_0)?(\d)")
_UNRECTIFIED = re.compile(r"[RT]_0(\d)")
# Intrinsics; and the other cameras' rectifying rotations, which the projections already account for.
_UNUSED = re.compile(r"calib_time|corner_dist|delta_[fc]|(?:[SKD]|[SR]_rect)_0\d")
_TELLING = re.compile(
    r"^[ \t]*+(?:(?:P\d|P_rect_0\d|R0?_rect(?:_00)?|R_0\d|Tr\w*+)(?: *:[ \t]*+|[ \t]++)(?:[-+.\deE]++[ \t]++){8}"
    r"|R *:[ \t]*+(?:[-+.\deE]++[ \t]++){8})[-+.\d]",
    re.MULTILINE,
)
_ROW = re.compile(r"\s*+([A-Za-z_]\w*+)(?:\s*+:|\s|$)(.*)")
_NAMED = re.compile(r"(imu|velo|cam)_?(?:to|2)_?(imu|velo|cam)")
_SENSORS = {"imu": ("imu", "FLU"), "velo": ("ray", "FLU"), "road": (None, None)}
_REFERENCE = "cam0_rect"


def recognises(source: Source) -> bool:
    head = source.head[:10_000]
    first = next((line for line in head.split("\n") if line.strip()[:1] not in ("", "#")), "")
    return "\0" not in head and bool(_ROW.match(first) and _TELLING.search(head))


def _rows(source: Source) -> dict[str, Node]:
    rows: dict[str, Node] = {}
    for line, text in enumerate(source.text.split("\n"), 1):
        if not (text := text.partition("#")[0]).strip():
            continue
        if not (match := _ROW.match(text)):
            raise source.error(
                f"a line must begin with a key, such as P0 or R, not {text.strip()!r:.40}", line
            )
        key = match[1]
        if key in rows:
            raise source.error(f"{key!r} stands twice; the first is on line {rows[key].line}", line)
        if re.fullmatch(r"Tr_velo_to_cam_\d", key):
            raise source.error(f"{key} is not KITTI's: its P matrices would not place the cameras", line)
        words = [Node(source, word, line, repr(key)) for word in match[2].split()]
        rows[key] = Node(source, words, line, repr(key))
    return rows


def read(source: Source, edit: Transaction, options: LoadOptions) -> None:
    rows, rig = _rows(source), Rig(edit)
    offsets = _offsets(rows)
    # The projections start from one rectified frame, which in KITTI itself is camera 0's.
    to_first = Transform(_REFERENCE, _REFERENCE, translation=offsets.get(0, (None, np.zeros(3)))[1])
    poses: list[tuple[Node, Transform]] = []
    for key, node in rows.items():
        if key in _POSES:
            poses.append((node, documents.pose(node, *_POSES[key])))
        elif key == "Tr":
            poses.append((node, to_first @ documents.pose(node, _REFERENCE, "velo")))
        elif key in _RECTIFYING:
            poses.append((node, to_first @ _rectifying(node)))
        elif key in ("R", "T") or _UNRECTIFIED.fullmatch(key):
            poses += _in_parts(rows, key)
        elif not _PROJECTION.fullmatch(key) and not _UNUSED.fullmatch(key):
            note_ignored(source, key, node.line)
    for number, (node, offset) in offsets.items():
        if number:
            pose = Transform(f"cam{number}_rect", _REFERENCE, translation=offset - to_first.translation)
            poses.append((node, pose))
        else:
            rig.declare(source, node.line, _REFERENCE, "camera")
    for node, pose in poses:
        rig.add(source, node.line, pose.inverse())
        for name in (pose.source, pose.target):
            rig.declare(source, node.line, name, *_SENSORS.get(name, ("camera", None)))
    if not edit.tree.frames:
        raise source.error("it holds no pose and no projection", 1)


def _rectifying(node: Node) -> Transform:
    if len(node.items()) != 9:
        return documents.pose(node, _REFERENCE, "cam0")
    with node.source.at(node.line, node.name):
        return Transform.from_matrix(_REFERENCE, "cam0", documents.matrix(node, (3, 3)) @ np.eye(3, 4))


def _offsets(rows: dict[str, Node]) -> dict[int, tuple[Node, Array]]:
    """For each camera, the ``t`` of its projection ``K [I | t]``."""
    offsets: dict[int, tuple[Node, Array]] = {}
    for key, node in rows.items():
        if not (match := _PROJECTION.fullmatch(key)):
            continue
        projection, number = documents.matrix(node, (3, 4)), int(match[1])
        intrinsics = projection[:, :3]
        if number in offsets:
            raise node.error(
                f"{key} and {offsets[number][0].name} are both the projection of camera {number}"
            )
        if not projection.any():
            words = f"{key} is all zeros, so camera {number} is left out"
            node.source.note("rig-placeholder", "info", words, line=node.line)
        elif abs(np.tril(intrinsics, -1)).max() > 1e-9 or np.diag(intrinsics).min() <= 1e-9:
            raise node.error(
                f"{key} is no rectified projection: its first three columns are no camera matrix"
            )
        else:
            offsets[number] = node, np.linalg.solve(intrinsics, projection[:, 3]).astype(np.float64)
    return offsets


def _in_parts(rows: dict[str, Node], key: str) -> list[tuple[Node, Transform]]:
    """The pose of a pair of rows such as ``R_01`` and ``T_01``, once: for the first of them."""
    keys = f"R{key[1:]}", f"T{key[1:]}"
    if not all(each in rows for each in keys):
        raise rows[key].error(f"it needs both {' and '.join(keys)}")
    if key != keys[0]:
        return []
    rotation, translation = (rows[each] for each in keys)
    documents.matrix(rotation, (3, 3))
    ends = _raw_ends(rotation, "delta_f" in rows) if key == "R" else (f"cam{key[-1]}", "cam0")
    pose = documents.pose_in_parts(rotation, translation, *ends)
    if key != "R_00":
        return [(rotation, pose)]
    if not pose.isclose(Transform(*ends), atol=1e-6):
        raise rotation.error("R_00 and T_00 place camera 0 in itself, and so must be the identity and zero")
    return []


def _raw_ends(rotation: Node, has_deltas: bool) -> tuple[str, str]:
    """Two files of the raw data have a bare ``R`` and ``T``. Only the one of the camera has ``delta_f``."""
    source = rotation.source
    if (named := _NAMED.search(source.path.name.lower())) and named[1] != named[2]:
        if has_deltas and "cam" not in named.groups():
            raise rotation.error(
                f"the file is named {named[0]}, but has the delta_f of calib_velo_to_cam.txt"
            )
        return named[2].replace("cam", "cam0"), named[1].replace("cam", "cam0")
    if has_deltas:
        return "cam0", "velo"
    # The IMU and the lidar both have x forward and z up; a camera is turned by 120° from them.
    if np.trace(documents.matrix(rotation, (3, 3))) < 1 + 2 * math.cos(math.radians(30)):
        raise rotation.error(
            "nothing says which frames R and T join; name the file calib_velo_to_cam.txt or calib_imu_to_velo.txt"
        )
    words = (
        "R and T are taken as those of calib_imu_to_velo.txt, since there is no delta_f and R turns little"
    )
    source.note("rig-unnamed", "info", words, frames=("imu", "velo"), line=rotation.line)
    return "velo", "imu"
