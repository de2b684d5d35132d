"""Geoms as solids."""

from __future__ import annotations

import os
from pathlib import Path, PureWindowsPath

import numpy as np

from frames.formats.mjcf.attributes import Array, Attributes
from frames.formats.mjcf.poses import ZERO, as_rotation, between, from_quaternion, pose_of
from frames.formats.mjcf.settings import Settings
from frames.formats.xmltree import Element
from frames.geometry.bodies import Solid

_KINDS = ("sphere", "capsule", "cylinder", "box", "ellipsoid", "mesh", "plane", "hfield", "sdf")
# MuJoCo's viewer starts with the groups up to this one shown.
_LAST_SHOWN = 2


class Shapes:
    """The geoms of one model, whose file lies in `folder`."""

    def __init__(self, settings: Settings, root: Element, folder: Path) -> None:
        self._settings, self._folder = settings, folder
        self._meshes = {
            mesh.attributes.get("name") or PureWindowsPath(mesh.attributes.get("file", "")).stem: mesh
            for section in root.all("asset")
            for mesh in section.all("mesh")
        }

    def solid(self, geom: Attributes, pose: Array) -> tuple[Array, Solid | None]:
        """The pose of a geom's solid, and the solid, not yet `placed`. A plane or a height field has none."""
        kind = geom.choice("type", *_KINDS)
        collides = geom.number("contype", 1) or geom.number("conaffinity", 1)
        visual = not collides or geom.number("group", 0) <= _LAST_SHOWN
        if kind in ("plane", "hfield") or (kind == "sdf" and "mesh" not in geom):
            return pose, None
        # A primitive that names a mesh is fitted to it.
        if kind == "mesh" or "mesh" in geom:
            return self._mesh(geom, pose, visual)
        x, y, z = 2 * geom.numbers("size", ZERO, (1, 2, 3))
        if "fromto" in geom:
            length = between(geom)[1]
            y, z = (length, z) if kind in ("capsule", "cylinder") else (x, length)
        size = {"sphere": (x, x, x), "capsule": (x, x, y + x), "cylinder": (x, x, y)}.get(kind, (x, y, z))
        if min(size) <= 0:
            raise geom.error(f"has no size that suits a {kind}", "size")
        return pose, Solid(kind, tuple(map(float, size)), ZERO, ZERO, visual)

    def _mesh(self, geom: Attributes, pose: Array, visual: bool) -> tuple[Array, Solid | None]:
        if (name := geom.text("mesh")) not in self._meshes:
            raise geom.error(f"names the mesh {name!r}, which is not among the assets", "mesh")
        mesh = self._settings.classed(self._meshes[name])
        # MuJoCo moves the vertices into the reference pose and then scales them; a solid is scaled first.
        turn = from_quaternion(mesh, "refquat", mesh.numbers("refquat", (1, *ZERO))).T
        scaled = mesh.numbers("scale", (1, 1, 1))[:, None] * turn
        scale = np.diag(stretch := turn.T @ scaled)
        if abs(stretch - np.diag(scale)).max() > 1e-4 * abs(scale).max():
            return pose, None
        solid = Solid("mesh", tuple(scale.tolist()), ZERO, ZERO, visual, self._file(mesh, name))
        return pose @ pose_of(turn, -scaled @ mesh.numbers("refpos", ZERO)), solid

    def _file(self, mesh: Attributes, name: str) -> str:
        if not (written := mesh.text("file")):
            return f"mjcf://{name}"
        compiler = self._settings.compiler
        if compiler.text("strippath") == "true":
            written = PureWindowsPath(written).name
        meshdir = compiler.text("meshdir").replace("\\", "/")
        places = self._settings.files.places(written, mesh.element, self._folder / meshdir)
        return str(next(filter(os.path.isfile, places), f"file://{Path(meshdir, written).as_posix()}"))


def placed(solid: Solid, pose: Array) -> Solid:
    turn = as_rotation(pose)
    rpy = ZERO if turn is None else tuple(turn.as_rpy().tolist())
    return solid._replace(xyz=tuple(pose[:3, 3].tolist()), rpy=rpy)
