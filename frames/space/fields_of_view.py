"""An instrument's boresight and field of view, and what lies in it."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from frames import _checks as check
from frames._checks import Array, Mask, listed
from frames._value import Value, public_in
from frames.errors import InvalidInputError, InvalidTypeError, UnavailableError
from frames.geometry.frame import Fact, Frame, FrameLike, name_of, require_frame
from frames.geometry.points import Point, Vector, bare
from frames.graph import FrameGraph
from frames.graph.graph import view_of
from frames.query.coordinates import JointsByName
from frames.time.instants import TimeLike

# Followed by an instrument's id, a key of `Frame.metadata`.
_KEY = "field_of_view:"
# How many bounds each shape has: the least and the most.
_SHAPES = {"circle": (1, 1), "ellipse": (2, 2), "rectangle": (4, 4), "polygon": (3, 10_000)}
# Radians: what rounding may add to an angle, and how far from square an ellipse's axes may be.
_ROUNDING, _SKEW = 1e-14, 1e-2


@public_in("frames.space")
@attrs.frozen(eq=False, init=False, repr=False)
class FieldOfView(Value):
    """The directions that an instrument sees, as a cone from the origin of its frame.

    Parameters
    ----------
    frame : str or Frame
    shape : {"circle", "ellipse", "rectangle", "polygon"}
    boresight : Vector or array_like, shape (3,)
        Along the axes of `frame`, of any length. It is the axis of a circle or an ellipse.
    bounds : Vector or array_like, shape (N, 3)
        Directions on the rim, as SPICE's ``getfov`` gives them: one for a circle; the ends of the two
        semi-axes for an ellipse; else the corners in their order round it, which may be concave.

    Attributes
    ----------
    frame, shape : str
    boresight, bounds : Vector

    Examples
    --------
    >>> from frames import Vector, space
    >>> view = space.FieldOfView("camera", "circle", [0, 0, 1], [[0.1, 0, 1]])
    >>> view.contains(Vector([[0, 0.05, 1], [0, 0.2, 1], [0, 0, -1]], "camera"))
    array([ True, False, False])
    """

    frame: str
    shape: str
    boresight: Vector
    bounds: Vector

    def __init__(
        self, frame: FrameLike, shape: str, boresight: Vector | ArrayLike, bounds: Vector | ArrayLike
    ) -> None:
        name = name_of(frame)
        shape = check.choice(check.text(shape, "the shape").lower(), tuple(_SHAPES), "the shape")
        axis, rim = bare(boresight, Vector, name, "the boresight"), bare(bounds, Vector, name, "the bounds")
        rim, (least, most) = np.atleast_2d(rim), _SHAPES[shape]
        if axis.ndim > 1:
            raise InvalidInputError(f"the boresight must be one vector, not shape {axis.shape}")
        if rim.ndim > 2 or not least <= len(rim) <= most:
            count = least if least == most else f"from {least} to {most}"
            raise InvalidInputError(
                f"the bounds of the {shape} must be {count} vectors, not shape {rim.shape}"
            )
        self._set(frame=name, shape=shape, boresight=Vector(axis, name), bounds=Vector(rim, name))
        self._holds(self.boresight.xyz)  # refuses bounds that enclose nothing

    def contains(
        self,
        target: Vector | Point | FrameLike,
        graph: FrameGraph | None = None,
        *,
        time: TimeLike | None = None,
        joints: JointsByName | None = None,
    ) -> Mask:
        """Whether a direction, a point or the origin of a frame is in view. The rim counts as inside.

        It is geometric: there is no light time or aberration, and nothing hides the target.

        Parameters
        ----------
        target : Vector, Point, str or Frame
            A `Vector` is a direction, and needs no positions. A `Point` is in metres.
        graph : FrameGraph, optional
            Needed unless the target is a vector or a point in the instrument's own frame.
        time, joints
            As in `FrameGraph.transform`.

        Returns
        -------
        ndarray of bool
            Its shape is that of the target, the times and the joint values, broadcast together.
        """
        if not isinstance(target, Vector | Point):
            if not isinstance(target, str | Frame):
                raise InvalidTypeError(
                    f"the target must be a Vector, a Point or a frame, not {type(target).__name__}"
                )
            target = Point([0, 0, 0], target)
        xyz = target.xyz
        if graph is None:
            problem = "the target is not in the frame of the field of view"
            require_frame(self.frame, target.frame, problem, "Give the graph that joins them.")
        else:
            check.instance(graph, FrameGraph, "the graph")
            ask = graph.rotation if isinstance(target, Vector) else graph.transform
            pose: Any = ask(self.frame, target.frame, time=time, joints=joints)
            check.broadcast("the target and its times", pose.shape, target.shape)
            xyz = pose.apply(xyz)
        if not xyz.any(axis=-1).all():
            raise InvalidInputError(
                f"the target lies in no direction from {self.frame!r}: it is a zero vector, or at that frame's origin"
            )
        return self._holds(xyz)

    def _holds(self, xyz: Array) -> Mask:
        axis = check.direction(self.boresight.xyz, "the boresight")
        rim, rays = check.direction(self.bounds.xyz, "a bound"), check.direction(xyz, "the target")
        test = {"circle": _in_circle, "ellipse": _in_ellipse}.get(self.shape, _in_polygon)
        return test(axis, rim, rays)

    def __repr__(self) -> str:
        return f"FieldOfView({self.frame!r}, {self.shape!r}, {self.boresight.xyz.tolist()}, {self.bounds.xyz.tolist()})"


def _angle(axis: Array, rays: Array) -> Array:
    angle: Array = np.arctan2(np.linalg.norm(np.cross(rays, axis), axis=-1), rays @ axis)
    return angle


def _in_circle(axis: Array, rim: Array, rays: Array) -> Mask:
    if (radius := _angle(axis, rim[0])) < _ROUNDING:
        raise InvalidInputError("the bound of the circle lies along the boresight")
    inside: Mask = _angle(axis, rays) <= radius + _ROUNDING
    return inside


def _in_ellipse(axis: Array, rim: Array, rays: Array) -> Mask:
    angles = _angle(axis, rim)
    if angles.min() < _ROUNDING or angles.max() > np.pi / 2 - _ROUNDING:
        raise InvalidInputError("each bound of an ellipse must be between 0° and 90° from the boresight")
    across, other = check.direction(np.cross(axis, rim), "a bound")
    if abs(across @ other) > _SKEW:
        apart = np.degrees(_angle(across, other))
        raise InvalidInputError(f"the two semi-axes of the ellipse are {apart:.4g}° apart, not 90°")
    first, second = np.tan(angles + _ROUNDING)
    inside: Mask = np.hypot(rays @ np.cross(across, axis) / first, rays @ across / second) <= rays @ axis
    return inside


def _facing(rim: Array) -> Array:
    """A direction less than 90° from all the corners: towards the point of their hull nearest the origin."""
    near = rim.mean(axis=0)
    for _ in range(2000):
        worst = rim[np.argmin(rim @ near)]
        if worst @ near > 0.5 * (near @ near) > 1e-18:
            return check.direction(near, "the bounds")
        step = worst - near
        near = near - (near @ step) / (step @ step) * step
    raise InvalidInputError("the corners do not lie within one half of the sky")


def _side(start: Array, end: Array, points: Array) -> Array:
    """In a plane: positive for points to the left of a line."""
    along, offset = end - start, points - start
    side: Array = along[..., 0] * offset[..., 1] - along[..., 1] * offset[..., 0]
    return side


def _in_polygon(axis: Array, rim: Array, rays: Array) -> Mask:
    """Seen from the apex, the sides are straight lines on any plane in front of it."""
    normal = _facing(rim)
    x = check.direction(np.cross(normal, np.eye(3)[np.argmin(abs(normal))]), "the bounds")
    plane = np.stack([x, np.cross(normal, x)], axis=-1)
    corners = rim @ plane / (rim @ normal)[:, None]
    following = np.roll(corners, -1, axis=0)
    _require_simple(corners, following)
    depth = rays @ normal
    ahead = depth > _ROUNDING
    points = rays @ plane / np.where(ahead, depth, 1)[..., None]
    inside = on_rim = np.zeros(depth.shape, bool)
    for start, end in zip(corners, following, strict=True):
        side, along = _side(start, end, points), end - start
        spans = (start[1] <= points[..., 1]) != (end[1] <= points[..., 1])
        inside = inside ^ (spans & ((side > 0) == (along[1] > 0)))
        nearest = (
            start + np.clip((points - start) @ along / max(along @ along, 1e-300), 0, 1)[..., None] * along
        )
        on_rim = on_rim | (np.linalg.norm(points - nearest, axis=-1) * depth <= _ROUNDING)
    found: Mask = ahead & (inside | on_rim)
    return found


def _require_simple(corners: Array, following: Array) -> None:
    size = np.ptp(corners, axis=0).max()
    noise = _ROUNDING * size * max(size, 1)
    for k, (start, end) in enumerate(zip(corners, following, strict=True)):
        sides = _side(start, end, corners), _side(start, end, following)
        others = _side(corners, following, start), _side(corners, following, end)
        crossed = [(np.minimum(*pair) < -noise) & (np.maximum(*pair) > noise) for pair in (sides, others)]
        if (both := crossed[0] & crossed[1]).any():
            raise InvalidInputError(
                f"the sides that begin at corners {k + 1} and {np.argmax(both) + 1} cross: "
                "the corners must be in their order round the field"
            )
    if abs(_side(corners[0], corners, following).sum()) <= noise:
        raise InvalidInputError("the corners enclose nothing")


def facts_of(view: FieldOfView, id: int, names: Iterable[str]) -> dict[str, Fact]:
    """The metadata with which a frame keeps an instrument's field of view."""
    numbers = {"boresight": view.boresight.xyz.tolist(), "bounds": view.bounds.xyz.tolist()}
    return {f"{_KEY}{id}": json.dumps({"names": list(names), "shape": view.shape, **numbers})}


def field_of_view(graph: FrameGraph, instrument: FrameLike | int) -> FieldOfView:
    r"""The field of view that a SPICE instrument kernel (IK) gave an instrument.

    Parameters
    ----------
    graph : FrameGraph
        Loaded with the instrument kernel, or saved from a graph that was.
    instrument : str, int or Frame
        Its NAIF id or name, in any letter case; or a frame that has just one field of view.

    Returns
    -------
    FieldOfView

    Raises
    ------
    UnavailableError
        If the graph has none for it, or several.

    Examples
    --------
    >>> from frames import loads, space
    >>> kernel = '''KPL/IK
    ... \\begindata
    ... INS-999001_FOV_FRAME = 'J2000'
    ... INS-999001_FOV_SHAPE = 'CIRCLE'
    ... INS-999001_BORESIGHT = (0 0 1)
    ... INS-999001_FOV_BOUNDARY_CORNERS = (0.1 0 1)
    ... '''
    >>> space.field_of_view(loads(kernel), -999001).shape
    'circle'
    """
    tree = view_of(check.instance(graph, FrameGraph, "the graph"))
    wanted = str(instrument) if isinstance(instrument, int | np.integer) else name_of(instrument)
    held = [
        (frame.name, key.removeprefix(_KEY), _fields(frame, key))
        for frame in tree.frames.values()
        for key in frame.metadata
        if key.startswith(_KEY)
    ]
    word = " ".join(wanted.upper().split())
    found = [each for each in held if word == each[1] or word in each[2]["names"]]
    found = found or [each for each in held if each[0] == wanted] or [e for e in held if e[0].upper() == word]
    if len(found) == 1:
        name, _, fields = found[0]
        return FieldOfView(name, fields["shape"], fields["boresight"], fields["bounds"])
    labels = [
        f"{' '.join(fields['names'][:1])} ({id}, in {name})".strip() for name, id, fields in found or held
    ]
    if found:
        raise UnavailableError(f"{wanted!r} has several fields of view: {listed(labels, ', ')}. Name one.")
    mentions = re.compile(rf"instrument (-?\d+, )?{re.escape(word)}[,:]").match
    broken = [found.message for found in graph.findings if mentions(found.message)]
    known = f"It has those of {listed(labels, ', ')}." if held else "Load its instrument kernel (IK)."
    raise UnavailableError(
        f"the graph has no field of view for {wanted!r}. {broken[0] + '.' if broken else known}"
    )


def _fields(frame: Frame, key: str) -> dict[str, Any]:
    try:
        given = json.loads(str(frame.metadata[key]))
        return {"names": list(map(str, given["names"]))} | {
            k: given[k] for k in ("shape", "boresight", "bounds")
        }
    except (ValueError, KeyError, TypeError):
        raise InvalidInputError(
            f"the metadata {key!r} of frame {frame.name!r} are no field of view"
        ) from None
