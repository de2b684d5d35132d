"""Sensors as frames."""

from __future__ import annotations

import math
import re
from collections import Counter

from frames.formats.sdf.layout import Layout
from frames.formats.sdf.scopes import Node, Scene
from frames.formats.sdf.values import Values
from frames.formats.xmltree import Element
from frames.geometry.bodies import Body
from frames.geometry.frame import Frame
from frames.geometry.transform import Transform
from frames.rotation import Rotation
from frames.tree.transaction import Transaction

# Gazebo's cameras look along x, with z up.
CAMERA_AXES = "FLU"
_CAMERA = re.compile(r".*camera|depth|rgbd|thermal|segmentation|boundingbox")
_OPTICAL = re.compile(r"_optical(_frame|_link)?$")
# Where a sensor names the frame of its messages.
_FRAME_IDS = ("frame_id", "gz_frame_id", "ignition_frame_id")
_ASKEW = math.radians(1)


class Sensors:
    def __init__(self, scene: Scene, layout: Layout, edit: Transaction) -> None:
        self.source, self.layout, self.edit = scene.source, layout, edit
        holders = [*scene.of_kind("link"), *layout.ends]
        self._all = [(node, element) for node in holders for element in node.element.all("sensor")]
        self._uses = Counter(
            node.scope.prefix + e.attributes.get("name", "").strip() for node, e in self._all
        )

    def add(self) -> None:
        for holder, element in self._all:
            self._add(holder, element)

    def _free(self, name: str, values: Values, element: Element) -> str:
        """Gazebo runs with two sensors of one name, so they get numbers."""
        free, count = name, 1
        while free in self.edit.tree.frames:
            free = f"{name}:{(count := count + 1)}"
        if free != name:
            words = f"has a name that is taken, and is called {free!r}"
            values.note("sdf-duplicate", "warning", words, element, "rename it")
        return free

    def _add(self, holder: Node, element: Element) -> None:
        own, kind = (element.attributes.get(key, "").strip() for key in ("name", "type"))
        short, full = holder.scope.prefix + own, f"{holder.name}::{own or 'sensor'}"
        values = Values(self.source, f"sensor {full!r}", holder.values.version)
        values.spelt(element, ("pose",))
        unique = own and self._uses[short] == 1 and short not in self.edit.tree.frames
        name = short if unique else self._free(full, values, element)
        link = self.layout.link_of(holder)
        in_holder = self.layout.place(element, holder, values, name)
        pose = self.layout.between(link, holder) @ in_holder
        frame_id = next(filter(None, (values.text(element, tag) for tag in _FRAME_IDS)), "")
        ids = {"frame_id": frame_id} if frame_id else {}
        self._put(pose, Frame(name, metadata=ids, aliases=[full] if unique else []), kind, element)
        if not _CAMERA.fullmatch(kind):
            return
        cameras = element.all("camera") or [Element("camera", {}, element.line)]
        for camera in cameras if kind == "multicamera" else cameras[:1]:
            values.spelt(camera, ("pose",))
            lens = (
                f"{name}::{camera.attributes.get('name', '').strip().replace('__default__', '') or 'camera'}"
            )
            if values.relative_to(part := values.first(camera, "pose")):
                inner = in_holder.inverse() @ self.layout.place(camera, holder, values, lens)
            else:
                inner = values.pose(part, name, lens)
            if kind == "multicamera" or inner.translation.any() or inner.rotation.as_rotvec().any():
                inner = Transform(name, self._free(lens, values, camera), inner.rotation, inner.translation)
                self._put(inner, Frame(inner.source), "camera" if kind == "multicamera" else kind, camera)
                self._camera(pose @ inner, camera, holder, values)
            else:
                self._camera(pose, camera, holder, values)

    def _put(self, pose: Transform, frame: Frame, kind: str, element: Element) -> None:
        location = self.source.location(element.line)
        with self.source.at(element.line):
            self.edit.declare(frame, location)
            self.edit.add(pose, location=location)
        self.edit.attach(frame.name, Body(sensors=(kind,) if kind else ()))

    def _camera(self, pose: Transform, element: Element, holder: Node, values: Values) -> None:
        """Declare a camera, given its pose in its link, and hold it against the optical frame of its images."""
        stated, link = values.text(element, "optical_frame_id"), self.layout.link_of(holder)
        metadata = {"optical_frame_id": stated} if stated else {}
        self.edit.declare(Frame(pose.source, axes=CAMERA_AXES, metadata=metadata))
        # Whatever it renders, the checks of cameras apply.
        kinds = dict.fromkeys([*self.edit.tree.bodies[pose.source].sensors, "camera"])
        self.edit.attach(pose.source, Body(sensors=tuple(kinds)))
        frame_id = str(self.edit.tree.frames[pose.source].metadata.get("frame_id", ""))
        name = stated or (frame_id if _OPTICAL.search(frame_id) else "")
        optical = [node for node in holder.scope.find(name) if node.kind in ("link", "frame")]
        for node in optical[:1] or ([link] if _OPTICAL.search(link.name) else []):
            turn = pose.rotation.inverse() @ self.layout.between(link, node).rotation
            if (angle := float(turn.angle_to(Rotation.from_axes(CAMERA_AXES, "RDF")))) > _ASKEW:
                self.source.note(
                    "sdf-optical-frame",
                    "warning",
                    f"the camera {pose.source!r} looks along its x axis with z up, and its optical frame "
                    f"{node.name!r} is {math.degrees(angle):.4g}° from looking that way along z with y down",
                    frames=[pose.source, node.name],
                    line=element.line,
                    fix="turn one of them, so that the optical frame has the rpy -π/2 0 -π/2 in the camera",
                )
