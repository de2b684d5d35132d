"""What other packages ask of any edge, beyond the protocol. Only this package tells kinds of edge apart."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from frames._checks import Array
from frames.edges.base import Edge
from frames.edges.fixed import Fixed
from frames.edges.joint import Joint, changed_joint, with_uncertain_origin
from frames.edges.moving import RotationOnly, Spin
from frames.edges.trajectory import Trajectory
from frames.edges.uncertainty import Uncertain, Uncertainty
from frames.errors import InvalidInputError
from frames.geometry.frame import label_of
from frames.geometry.motion import Motion, pose_of
from frames.geometry.transform import Transform, pose_from_matrix, spread_pose
from frames.rotation import Rotation
from frames.time.instants import Instants


def _inner(edge: Edge) -> Edge:
    return edge._inner if isinstance(edge, RotationOnly) else edge


def with_trajectory(edge: Edge, change: Callable[[Trajectory], Trajectory]) -> Edge:
    """`edge`, with the trajectory that it is or holds, if any, passed through `change`."""
    if isinstance(edge, RotationOnly):
        return edge._holding(with_trajectory(edge._inner, change))
    return change(edge) if isinstance(edge, Trajectory) else edge


def joint_of(edge: Edge) -> Joint | None:
    return edge if isinstance(edge, Joint) else None


def fixed_pose(edge: Edge) -> Transform | None:
    given = edge.origin if isinstance(edge, Fixed) else None if edge.coverage() else edge.as_given()
    return given if isinstance(given, Transform) else None


def uncertainty_of(edge: Edge) -> Uncertainty | None:
    """Of a fixed edge, or of the origin of a joint."""
    edge = _inner(edge)
    return (
        edge.uncertainty
        if isinstance(edge, Uncertain)
        else edge._uncertainty
        if isinstance(edge, Joint)
        else None
    )


def with_uncertainty(edge: Edge, known: Uncertainty) -> Edge:
    """For a fixed edge or a joint."""
    if isinstance(edge, Joint):
        return with_uncertain_origin(edge, known)
    if not isinstance(edge, Fixed):
        raise InvalidInputError(
            f"only a fixed edge or a joint can have a covariance, and {label_of(edge)} is neither"
        )
    return Uncertain(edge.origin, known)


def origin_of(edge: Edge) -> Transform | None:
    """The constant pose from which an edge's motion starts, if it has one."""
    origin = getattr(_inner(edge), "origin", None)
    return origin if isinstance(origin, Transform) and not origin.shape else None


def with_origin(edge: Edge, origin: Array) -> Edge:
    """A fixed edge or a joint with another origin, and without what was known of the old one's error."""
    if isinstance(edge, RotationOnly):
        return edge._holding(with_origin(edge._inner, origin))
    pose = pose_from_matrix(edge.target, edge.source, origin.copy())
    return changed_joint(edge, origin=pose) if isinstance(edge, Joint) else Fixed(pose)


def rests_on_others(edge: Edge) -> bool:
    """Whether it is worked out from other edges of its graph."""
    return type(_inner(edge)).bind is not Edge.bind


def sampled_poses(edge: Edge, times: Instants) -> Transform:
    """The poses at `times`, its sample times; with no translation if it has no position."""
    inner = _inner(edge)
    found = inner.poses if isinstance(inner, Trajectory) else inner.evaluate(times, 0)
    pose = pose_of(found) if isinstance(found, Motion) else found
    if isinstance(pose, Rotation) or not edge.has_position():
        pose = Transform(edge.target, edge.source, pose if isinstance(pose, Rotation) else pose.rotation)
    return spread_pose(pose, times.shape)


def format_axis(axis: Array) -> str:
    """A direction as ``-z`` or the like where it is one, else as three numbers."""
    if np.count_nonzero(axis) == 1:
        return ("-" if axis.sum() < 0 else "") + "xyz"[np.argmax(abs(axis))]
    return f"({', '.join(f'{x:.3g}' for x in axis)})"


def details_of(edge: Edge) -> str:
    """What a listing says of an edge: its kind, and the axis and rate where it has them."""
    inner = _inner(edge)
    if isinstance(inner, Joint):
        how = {"prismatic": "along", "planar": "normal to"}.get(inner.kind, "about")
        axis = "" if inner.axis is None else f" {how} {format_axis(inner.axis)}"
        return f"{inner.name}: {inner.kind}{axis}" + (f", mimics {inner.mimic.leader}" if inner.mimic else "")
    return edge.describe() + (
        f", {inner.rate:.6g} rad/s about {format_axis(inner.axis)}" if isinstance(inner, Spin) else ""
    )
