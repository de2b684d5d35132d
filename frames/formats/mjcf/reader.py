"""Reading MJCF."""

from __future__ import annotations

import re
from collections import defaultdict

from frames.edges.joint import Joint
from frames.formats import xmltree
from frames.formats.base import LoadOptions
from frames.formats.mjcf import joints
from frames.formats.mjcf.bodies import Names, Rigid, bodies_of
from frames.formats.mjcf.equalities import Equalities
from frames.formats.mjcf.files import Files, parse
from frames.formats.mjcf.model import SENSORS, Model
from frames.formats.mjcf.parts import Key, Part
from frames.formats.mjcf.poses import as_transform
from frames.formats.mjcf.shapes import placed
from frames.formats.source import Source
from frames.geometry.bodies import Body
from frames.geometry.frame import Frame
from frames.geometry.transform import Transform
from frames.tree.transaction import Transaction

NOT_KEPT = "inertia, geoms, ranges of ball joints, tendons, actuators, sensors and keyframes"
# A camera looks along -z, with y up.
CAMERA_AXES = "RUB"
_OPENING = re.compile(r"(?:[^<\0{]{0,200}+(?=<\?xml))?(?:<[?!][^<]*+)*+<mujoco(?:include)?[\s>/]")
_MODES = {
    "track": "keeps its orientation in the world and follows its body",
    "trackcom": "keeps its orientation in the world and follows a centre of mass",
    "targetbody": "turns to look at a body",
    "targetbodycom": "turns to look at a centre of mass",
}


def recognises(source: Source) -> bool:
    return _OPENING.match(xmltree.without_comments(source.head).lstrip()) is not None


def read(source: Source, edit: Transaction, options: LoadOptions) -> None:
    root = parse(source)
    if root.tag == "mujocoinclude" or (
        root.tag == "mujoco" and root.all("body") and not root.all("worldbody")
    ):
        raise source.error("this is a part of an MJCF model; load the file that includes it", root.line)
    if root.tag != "mujoco":
        raise source.error(f"the root of an MJCF model is <mujoco>, not <{root.tag}>", root.line)
    _Builder(Model(Files(source), root, source.path), edit).build()
    if (name := root.attributes.get("model", "")).strip():
        edit.set_name(name)


class _Builder:
    """Fills an empty graph from a model."""

    def __init__(self, model: Model, edit: Transaction) -> None:
        self.files, self.source, self.edit = model.files, model.files.source, edit
        self.bodies = list(bodies_of(self.files, model.world))
        self.names = Names(self.bodies)
        self.equalities = Equalities(model, self.bodies, self.names)
        self.sensors: dict[Key, list[str]] = defaultdict(list)
        for reference in model.references:
            for key in reference.parts.values() if reference.given.element.tag in SENSORS else ():
                self.sensors[key].append(SENSORS[reference.given.element.tag])

    def build(self) -> None:
        world, mimics = self.bodies[0], self.equalities.mimics()
        self.edit.declare(Frame(self.names[world.part]), self.source.location(world.part.given.element.line))
        made: list[Joint] = []
        for body in self.bodies:
            name = self.names[body.part]
            for edge, part in joints.edges(self.files, body, self.names, mimics) if body.parent else ():
                self._add(edge, part.given.element.line, helper=edge.source != name)
                made += [edge] if isinstance(edge, Joint) else []
            self._describe(body, name)
            for part in body.all("site", "camera"):
                self._mount(part, name)
        written = list(zip((joint for body in self.bodies for joint in body.all("joint")), made, strict=True))
        for joint, edge in written:
            if edge.axis is not None and (ref := joints.ref_of(joint)):
                self.edit.declare(Frame(edge.source, metadata={"joint_ref": ref}))
        joints.note_radians(self.files, [joint for joint, edge in written if edge.kind == "revolute"])
        for edge, redundant, equality in self.equalities.loops():
            self._add(edge, equality.given.element.line, helper=not redundant, redundant=redundant)
        self.equalities.note_others()

    def _add(
        self, edge: Transform | Joint, line: int | None, *, helper: bool = False, redundant: bool = False
    ) -> None:
        with self.source.at(line):
            self.edit.add(edge, redundant=redundant, location=self.source.location(line))
        if helper:
            self.edit.declare(Frame(edge.source, metadata={"helper": True}))

    def _describe(self, body: Rigid, name: str) -> None:
        given = body.part.given
        if given.choice("mocap", "false", "true") == "true":
            words = f"{name!r} is a mocap body, which a program moves; here it stays where it is written"
            self.files.note("mjcf-mocap", "info", words, given.element, frames=[name])
        solids = tuple(placed(geom.solid, geom.pose) for geom in body.all("geom") if geom.solid)
        centre = tuple(inertial.pose[:3, 3].tolist()) if (inertial := body.inertial) else None
        if solids or centre:
            self.edit.attach(name, Body(solids, centre))

    def _mount(self, part: Part, body: str) -> None:
        """Add a site or a camera."""
        name, given, sensors = self.names[part], part.given, self.sensors.get((part.kind, part.name), [])
        self._add(as_transform(body, name, part.pose), given.element.line)
        if part.kind == "camera":
            mode = given.choice("mode", "fixed", *_MODES)
            # One that has no target has nothing to turn to.
            if mode == "fixed" or (mode.startswith("target") and "target" not in given):
                self.edit.declare(Frame(name, axes=CAMERA_AXES))
                sensors = ["camera", *sensors]
            else:
                self.edit.declare(Frame(name, axes=CAMERA_AXES, metadata={"mjcf_mode": mode}))
                words = (
                    f"in MuJoCo the camera {name!r} {_MODES[mode]}; here it is fixed to {body!r} as written"
                )
                self.files.note("mjcf-camera-mode", "info", words, given.element, frames=[name])
        if sensors:
            self.edit.attach(name, Body(sensors=tuple(dict.fromkeys(sensors))))
