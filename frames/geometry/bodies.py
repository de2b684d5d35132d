"""What a description says of the body at a frame, beside its kinematics. Checks use it as evidence."""

from __future__ import annotations

import functools
import importlib.util
from typing import Any, NamedTuple

import numpy as np

from frames._checks import Array
from frames._value import public
from frames.geometry import meshes
from frames.rotation import Rotation

Triple = tuple[float, ...]


@public
class Solid(NamedTuple):
    """A visual or a collision shape of a `Body`.

    Parameters
    ----------
    kind : {"box", "cylinder", "capsule", "sphere", "ellipsoid", "mesh"}
        A cylinder or a capsule lies along its own z.
    size : (float, float, float)
        Its whole extents along its own axes, in metres; for a mesh, its scale.
    xyz, rpy : (float, float, float)
        Its pose in the body's frame, as in URDF: metres, and radians about fixed x, y and z.
    visual : bool
        False for a collision shape.
    file : str
        Of a mesh: its path if it was found, else a URI.

    Examples
    --------
    >>> from frames import Solid
    >>> wheel = Solid("cylinder", size=(0.2, 0.2, 0.05), xyz=(0, 0, 0), rpy=(1.5708, 0, 0), visual=True)
    >>> print(f"a radius of {wheel.size[0] / 2} m")
    a radius of 0.1 m
    """

    kind: str
    size: Triple
    xyz: Triple
    rpy: Triple
    visual: bool
    file: str = ""


def box_around(solid: Solid) -> Box | None:
    """None for a mesh that cannot be read."""
    bounds = _bounds(solid.file) if solid.kind == "mesh" else np.array([[-0.5] * 3, [0.5] * 3])
    if bounds is None:
        return None
    axes, (low, high) = Rotation.from_rpy(solid.rpy).as_matrix(), bounds * solid.size
    return Box(solid.kind, axes, solid.xyz + axes @ (low + high) / 2, abs(high - low))


class Box(NamedTuple):
    kind: str
    axes: Array  # as columns
    centre: Array
    extents: Array

    def moved(self, axes: Array, origin: Array) -> Box:
        return self._replace(axes=axes @ self.axes, centre=origin + axes @ self.centre)

    def distance(self, point: Array) -> float:
        return float(np.linalg.norm(np.maximum(abs((point - self.centre) @ self.axes) - self.extents / 2, 0)))


@public
class Body(NamedTuple):
    """What a description says of the body at a frame. Checks and pictures use it; it is not compared or saved.

    Parameters
    ----------
    solids : tuple of Solid
    centre_of_mass : (float, float, float), optional
        In the frame, in metres.
    sensors : tuple of str
        The kinds of sensor at the frame, by Gazebo's names: ``"camera"``, ``"depth"``, ``"imu"``, ``"ray"``.

    Examples
    --------
    >>> from frames import Body, Solid
    >>> camera = Body((Solid("box", (0.03, 0.09, 0.02), (0, 0, 0), (0, 0, 0), visual=True),), sensors=("camera",))
    >>> camera.solids[0].kind, camera.sensors
    ('box', ('camera',))
    """

    solids: tuple[Solid, ...] = ()
    centre_of_mass: Triple | None = None
    sensors: tuple[str, ...] = ()


def together(old: Body, new: Body) -> Body:
    """What two descriptions say of one body. A calibration names its sensors, and has no shapes."""
    sensors = tuple(dict.fromkeys(old.sensors + new.sensors)) if old.sensors else new.sensors
    return Body(new.solids or old.solids, new.centre_of_mass or old.centre_of_mass, sensors)


def as_plain(body: Body) -> tuple[Any, ...]:
    """As nested tuples, which a pickle can hold for good."""
    return tuple(map(tuple, body.solids)), *body[1:]


def body_from(plain: tuple[Any, ...]) -> Body:
    """The inverse of `as_plain`."""
    return Body(tuple(Solid(*solid) for solid in plain[0]), *plain[1:])


@functools.lru_cache(maxsize=256)
def _bounds(file: str) -> Any:
    if "://" in file or not importlib.util.find_spec("trimesh"):
        return None
    mesh = meshes.from_file(file)
    return mesh and np.array([mesh.vertices.min(axis=0), mesh.vertices.max(axis=0)])
