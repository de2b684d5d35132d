"""Cameras and other sensors: how they are turned, where they look, and whether anything holds them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from frames._checks import Array
from frames.findings import Finding
from frames.geometry.bodies import Box
from frames.rotation import Rotation, axes
from frames.validation import naming, words
from frames.validation.analysis import Analysis
from frames.validation.conventions import letters_of
from frames.validation.naming import says, vocabulary
from frames.validation.parts import Parts, Z

_SENSOR = naming.CAMERA | vocabulary("laser lidar scan scanner imu sonar gps radar velodyne")
_INVERTED = frozenset({"inverted", "upside", "upsidedown", "flipped"})
# A camera that has its own robot nearer than this, in metres, across its whole view sees nothing else.
_BLOCKED = 0.1


def _is_sensor(parts: Parts, frame: str) -> bool:
    return says(frame, _SENSOR) or bool(parts.body(frame).sensors)


def _fixed_children(parts: Parts) -> Iterator[tuple[str, str]]:
    return (
        (parent, name) for parent, below in parts.children.items() for name in below if not parts.joint(name)
    )


def cameras(context: Analysis) -> Iterator[Finding]:
    parts = context.parts
    for parent, name in _fixed_children(parts):
        if not (parts.is_camera(name) and parts.is_camera(parent)) or parts.body(name).solids:
            continue
        # Those that are called optical, or declare their axes, are held to that. A mount may be turned any way.
        if (
            says(name, ["optical", "imu", "gyro", "accel"])
            or says(parent, ["optical", "mount", "bracket", "screw"])
            or context.tree.frames[name].axes
        ):
            continue
        letters = letters_of(parts.local(name)[0], "FLU")
        ends = not any(map(parts.is_camera, parts.children[name]))
        if (
            letters not in (None, "FLU", "RDF")
            and ends
            and letters_of(parts.place(name).axes, "FLU") not in ("FLU", "RDF")
        ):
            message = f"by REP 103 a camera's frame is FLU or RDF in its body, but {name!r} is {letters} in {parent!r}"
            fix = f"leave the rotation out, or for an optical frame write {words.rpy(Rotation.from_axes('FLU', 'RDF'))}"
            yield Finding("ros-camera", "warning", (parent, name), message, fix, context.location(name))


def _hit(box: Box, start: Array, way: Array) -> float:
    """How far along a ray it enters a box from outside; infinite if it does not."""
    at, along = (start - box.centre) @ box.axes, way @ box.axes
    ends = (np.array([[-0.5], [0.5]]) * box.extents - at) / np.where(abs(along) < 1e-12, 1e-12, along)
    enter, leave = ends.min(axis=0).max(), ends.max(axis=0).min()
    return float(enter) if 0 < enter < leave else np.inf


def views(context: Analysis) -> Iterator[Finding]:
    parts, seen = context.parts, set()
    solids: dict[str, list[tuple[str, Box]]] = defaultdict(list)
    optical = {name for name in context.order if says(name, ["optical"])}
    lenses = [
        name
        for name in context.order
        if name in optical and (parent := parts.parent(name)) and parent not in optical
    ]
    for name in parts.bodies if lenses else ():
        if not parts.is_camera(name) and all(solid.kind != "mesh" for solid in parts.body(name).solids):
            solids[parts.place(name).carrier] += [
                (name, box) for box in parts.boxes(name) if box.kind == "box"
            ]
    for name in lenses:
        place = parts.place(name)
        right, down, ahead = place.axes.T
        # One finding for the lenses of one camera; and one that is no optical frame has been named as that.
        key = (place.carrier, place.axes.round(2).tobytes())
        if key in seen or letters_of(parts.local(name)[0], "FLU") not in (None, "RDF"):
            continue
        seen.add(key)
        if place.turns <= 2 and abs(ahead @ Z) < 0.7 and (down @ Z > 0.7 or abs(right @ Z) > 0.7):
            message = f"the image of {name!r} is {'upside down' if down @ Z > 0.7 else 'on its side'} in {place.base!r}"
            yield Finding(
                "camera-rolled",
                "info",
                name,
                message,
                "unless it is mounted so, turn it about its optical axis",
                context.location(name),
            )
        rays = [ahead + 0.3 * across for across in (right, -right, down, -down)]
        for other, box in solids[place.carrier]:
            if (far := max(_hit(box, place.origin, ray) for ray in rays)) < _BLOCKED:
                message = f"{name!r} looks into {other!r}, which is fixed to it {words.length(far)} ahead"
                yield Finding(
                    "camera-blocked",
                    "warning",
                    (name, other),
                    message,
                    "check which way the camera is turned",
                    context.location(name),
                )
                break


def declarations(context: Analysis) -> Iterator[Finding]:
    parts, frames = context.parts, context.tree.frames
    for parent, name in _fixed_children(parts):
        own, theirs = frames[name].axes, frames[parent].axes
        if not own or not theirs or own == theirs or frames[name].aligned_with or not _alike(own, theirs):
            continue
        if np.allclose(parts.local(name)[0], np.eye(3), atol=1e-9):
            message = (
                f"{name!r} declares the axes {own} and {parent!r} {theirs}, but no rotation lies between "
                "them: a declaration turns nothing"
            )
            fix = (
                "if they face the same way, give it the rotation "
                f"{words.rpy(Rotation.from_axes(theirs, own))}; in YAML, 'rotation: axes'"
            )
            yield Finding("axes-ignored", "warning", (parent, name), message, fix, context.location(name))


def mounts(context: Analysis) -> Iterator[Finding]:
    parts = context.parts
    for parent, name in _fixed_children(parts):
        labels = [parent, *(solid.file.rpartition("/")[2] for solid in parts.body(parent).solids)]
        label = next((label for label in labels if says(label, _INVERTED)), None)
        if (
            label
            and _is_sensor(parts, name)
            and not says(name, _INVERTED)
            and parts.place(name).axes[:, 2] @ Z > 0.9
        ):
            message = f"{name!r} is upright, but hangs from a mount that {label!r} calls inverted"
            yield Finding(
                "mount-inverted", "warning", (parent, name), message, "roll it by π", context.location(name)
            )


def _alike(a: str, b: str) -> bool:
    """Whether both are axes of a body, or both of the compass."""
    try:
        axes.change(a, b)
    except ValueError:
        return False
    return True


def distances(context: Analysis) -> Iterator[Finding]:
    parts, carried = context.parts, defaultdict(list)
    for name in parts.bodies:
        carried[parts.place(name).carrier].append(name)
    for parent, children in parts.children.items() if carried else ():
        for name in children:
            joint = parts.joint(name)
            if not (joint.kind in ("revolute", "continuous") if joint else _is_sensor(parts, name)):
                continue
            origin = parts.pivot(name)
            around = {*carried[parts.place(parent).carrier], *([name] if joint else [])}
            around = {other for other in around if joint or not context.hangs_from(other, name)}
            solids = [solid for other in around for solid in parts.body(other).solids]
            # Reading every mesh would take far longer than all else.
            if (
                not parts.body(parent).solids
                or len(solids) > 100
                or any(solid.kind == "mesh" for solid in solids)
            ):
                continue
            boxes = [box for other in around for box in parts.boxes(other)]
            gap, size = min(box.distance(origin) for box in boxes), max(box.extents.max() for box in boxes)
            if gap > max(0.1, size):
                what = f"joint {joint.name!r}" if joint else repr(name)
                message = (
                    f"{what} is {words.length(gap)} from the nearest shape that could hold it, and the largest is "
                    f"{words.length(size)} long"
                )
                yield Finding(
                    "part-adrift",
                    "info",
                    name,
                    message,
                    "check its origin and its unit",
                    context.location(name),
                )


def cancelled_offsets(context: Analysis) -> Iterator[Finding]:
    parts, found = context.parts, []
    drawn = [name for name in parts.bodies if parts.parent(name) and parts.body(name).solids]
    for name in drawn:
        (turn, origin), visuals = (
            parts.local(name),
            [solid for solid in parts.body(name).solids if solid.visual],
        )
        size = float(np.linalg.norm(origin))
        if (
            size > 0.02
            and visuals
            and all(np.linalg.norm(origin + turn @ solid.xyz) < 1e-3 * size for solid in visuals)
        ):
            found.append((name, size))
    # Where many links do so, their meshes were all drawn in one frame.
    for name, size in found if len(found) <= max(1, len(drawn) // 10) else ():
        message = (
            f"{name!r} is offset by {words.length(size)}, and its visual moves back by just as much, so a "
            "picture would not show a mistake in it"
        )
        yield Finding(
            "offset-cancelled",
            "info",
            name,
            message,
            "check that the frame is where it should be",
            context.location(name),
        )
