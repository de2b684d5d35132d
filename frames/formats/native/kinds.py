"""Each kind of edge in the project's format. A new kind with keys of its own is a row of `KINDS`."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from frames import _checks as check
from frames.edges.base import Edge
from frames.edges.ephemeris import Ephemeris, ephemeris_from, segments_of
from frames.edges.joint import COORDINATES, Joint, Mimic, changed_joint
from frames.edges.joint_trajectory import JointTrajectory
from frames.edges.moving import RotationOnly, Spin, as_edge
from frames.edges.segment import (
    METHODS,
    Segment,
    require_degree,
    too_close,
)
from frames.edges.series import TimeSeries
from frames.edges.trajectory import Trajectory
from frames.formats.native import covariance, custom, space, values
from frames.formats.native.nodes import Node
from frames.formats.native.values import POSE_KEYS, Context
from frames.geometry.covariance import PoseCovariance
from frames.geometry.motion import RATES, Motion, as_numerical, named_rates
from frames.geometry.transform import Transform
from frames.rotation import Rotation
from frames.rotation.core import quaternions_of, rotation_from
from frames.space.bodies import BodyFixed
from frames.space.conics import Kepler
from frames.space.elements import Elements
from frames.space.solar import Sun
from frames.space.terrestrial import EarthModel
from frames.space.two_vectors import TwoVectors
from frames.time.instants import stamps_of
from frames.tree.view import TreeView

SERIES_KEYS = ("times", "times_ns", "interpolation", "extrapolate", "max_gap")
MOTION_RATES = tuple(f"{side}_{rate}" for rate in RATES for side in ("angular", "linear"))


class Entry(NamedTuple):
    """One edge's keys in the file, with what is needed to read them."""

    keys: dict[str, Node]
    ends: tuple[str, str]
    context: Context
    joint_kinds: Mapping[str, str]  # of every joint in the file, since a mimic's units are its leader's
    tree: TreeView  # with all that the file declares of its frames

    def pose(self) -> Transform:
        node = self.keys.get("rotation")
        if node is None or node.value != "axes" or self.keys.keys() & {"matrix", "dh"}:
            return values.read_pose(self.keys, self.ends, self.context)
        declared = [
            self.tree.frames[name].axes if (name := self.tree.find(end)) else None for end in self.ends
        ]
        if not (declared[0] and declared[1]):
            raise node.error(
                f"'rotation: axes' needs the axes of both frames, and {self.ends[declared.index(None)]!r} "
                "declares no axes"
            )
        shift = values.read_pose(
            {key: part for key, part in self.keys.items() if part is not node}, self.ends, self.context
        )
        with node.source.at(node.line):
            return Transform(*self.ends, Rotation.from_axes(declared[0], declared[1]), shift.translation)

    def rate(self, key: str, node: Node, *shape: int) -> Any:
        if key.startswith("angular"):
            return self.context.angles(node, *shape)
        return self.context.length(node.numbers(*shape))


def _read_joint(node: Node, entry: Entry) -> Joint:
    parts = node.mapping(
        ("name", "type", "axis", "limits", "pitch", "anchor", "mimic", "standard_deviation"), ("name", "type")
    )
    name, kind, context = parts["name"].text(), parts["type"].choice(COORDINATES), entry.context
    given: dict[str, Any] = {}
    if "limits" in parts:
        given["limits"] = [
            context.length(end.number(infinite=True))
            if kind == "prismatic"
            else end.angle(context.angle(1.0), infinite=True)
            for end in parts["limits"].items()
        ]
    if "pitch" in parts:
        given["pitch"] = context.length(parts["pitch"].number()) / context.angle(1.0)
    if "mimic" in parts:
        mimic = parts["mimic"].mapping(("leader", "multiplier", "offset"), ["leader"])
        leader = mimic["leader"].text()
        units = context.coordinate(kind, 1.0) / context.coordinate(entry.joint_kinds.get(leader, kind), 1.0)
        multiplier = mimic["multiplier"].number() if "multiplier" in mimic else 1.0
        offset = float(context.coordinates(kind, mimic["offset"])) if "offset" in mimic else 0.0
        given["mimic"] = Mimic(leader, multiplier * units, offset)
    deviation: Any = parts.get("standard_deviation")
    if deviation:
        count = len(COORDINATES[kind])
        items = deviation.items() if isinstance(deviation.value, list) else [deviation] * count
        if len(items) != count:
            raise deviation.error(f"a {kind} joint has one standard deviation, or a list of {count}")
        kinds = [
            "revolute" if part in ("angle", "rx", "ry", "rz") else "prismatic" for part in COORDINATES[kind]
        ]
        each = [float(context.coordinates(unit, item)) for unit, item in zip(kinds, items, strict=True)]
        deviation = each if isinstance(deviation.value, list) or len(set(each)) > 1 else each[0]
    origin = entry.pose()
    if "dh" in entry.keys:
        for key in {"axis", "anchor"} & set(parts):
            raise parts[key].error(f"joint {name!r} takes its {key} from its 'dh' row")
        row = values.read_dh(entry.keys["dh"], context)
        joint = Joint.from_dh(name, kind, origin.target, origin.source, **row, **given)
        return joint if deviation is None else changed_joint(joint, standard_deviation=deviation)
    if "anchor" in parts:
        given["anchor"] = context.length(parts["anchor"].numbers(3))
    axis = parts["axis"].numbers(3) if "axis" in parts else None
    return Joint(name, kind, origin, axis, standard_deviation=deviation, **given)


def _write_joint(joint: Joint) -> tuple[Transform | None, dict[str, Any]]:
    mimic = joint.mimic and {key: getattr(joint.mimic, key) for key in ("leader", "multiplier", "offset")}
    return joint.origin, {
        "name": joint.name,
        "type": joint.kind,
        "axis": None if joint.axis is None else values.numbers(joint.axis),
        # JSON has no infinity.
        "limits": joint.limits and [end if math.isfinite(end) else str(end) for end in joint.limits],
        "pitch": joint.pitch,
        "anchor": None if joint.anchor is None else values.numbers(joint.anchor),
        "mimic": mimic,
        "standard_deviation": np.asarray(joint.standard_deviation).tolist(),
    }


def _read_spin(node: Node, entry: Entry) -> Spin:
    parts = node.mapping(("axis", "rate", "epoch"), ("axis", "rate"))
    epoch = parts["epoch"].number() if "epoch" in parts else 0.0
    return Spin(entry.pose(), parts["axis"].numbers(3), entry.context.angles(parts["rate"]), epoch=epoch)


def _write_spin(spin: Spin) -> tuple[Transform | None, dict[str, Any]]:
    return spin.origin, {"axis": values.numbers(spin.axis), "rate": spin.rate, "epoch": spin.epoch or None}


def _read_motion(node: Node, entry: Entry) -> Motion:
    parts = node.mapping(("expressed_in", "numerical", *MOTION_RATES))
    axes = parts["expressed_in"].text() if "expressed_in" in parts else None
    rates = {key: entry.rate(key, parts[key], 3) for key in MOTION_RATES if key in parts}
    motion = Motion(entry.pose(), expressed_in=axes, **rates)
    return as_numerical(motion) if "numerical" in parts and parts["numerical"].boolean() else motion


def _write_motion(motion: Motion) -> tuple[Transform | None, dict[str, Any]]:
    rates = {key: values.numbers(rate) for key, rate in named_rates(motion).items()}
    return motion.transform, {
        "expressed_in": motion.expressed_in,
        **rates,
        "numerical": motion.numerical or None,
    }


def _read_options(parts: dict[str, Node]) -> dict[str, Any]:
    options = {key: parts[key].number() for key in ("extrapolate", "max_gap") if key in parts}
    return options | ({"interpolation": parts["interpolation"].text()} if "interpolation" in parts else {})


def _write_options(series: TimeSeries) -> dict[str, Any]:
    options = {
        "interpolation": series.interpolation,
        "extrapolate": series.extrapolate or None,
        "max_gap": series.max_gap,
    }
    return options | values.write_times(stamps_of(series.sample_times()))


def _read_trajectory(node: Node, entry: Entry) -> Trajectory:
    parts = node.mapping((*SERIES_KEYS, "translation", "rotation", "matrix", *MOTION_RATES[:2]))
    times = values.read_times(node, parts, entry.context)
    count = len(times)
    rates = {key: entry.rate(key, parts[key], count, 3) for key in MOTION_RATES[:2] if key in parts}
    return Trajectory(
        times, values.read_pose(parts, entry.ends, entry.context, count), **rates, **_read_options(parts)
    )


def _write_trajectory(trajectory: Trajectory) -> tuple[Transform | None, dict[str, Any]]:
    rates = {
        key: values.numbers(rate)
        for key in MOTION_RATES[:2]
        if (rate := getattr(trajectory, key)) is not None
    }
    return None, _write_options(trajectory) | values.write_pose(trajectory.poses) | rates


def read_joint_trajectory(name: str, node: Node, kind: str, context: Context) -> JointTrajectory:
    parts = node.mapping((*SERIES_KEYS, "values", "velocities"), ["values"])
    times = values.read_times(node, parts, context)
    rows = {
        key: context.coordinates(kind, parts[key], len(times))
        for key in ("values", "velocities")
        if key in parts
    }
    return JointTrajectory(name, times, **rows, **_read_options(parts))


def write_joint_trajectory(series: JointTrajectory) -> dict[str, Any]:
    velocities = None if series.velocities is None else values.numbers(series.velocities)
    return _present(
        _write_options(series) | {"values": values.numbers(series.values), "velocities": velocities}
    )


def _read_segment(node: Node, entry: Entry) -> tuple[Segment, str | None]:
    """One segment of an ephemeris, and its clock."""
    turns = "rotation" in node.entries()
    key, rate = ("rotation", "angular_velocity") if turns else ("translation", "linear_velocity")
    needed = ("method", "degree", key)
    parts = node.mapping((*needed, "times", "times_ns", "usable", "adaptive", rate), needed)
    exact = values.read_times(node, parts, entry.context)
    times, count = stamps_of(exact), len(exact)
    if not count or too_close(times).any():
        raise node.error("the times of a segment must be at least one, and rise strictly")
    method, degree = parts["method"].choice(METHODS), parts["degree"].integer()
    with node.source.at(parts["degree"].line):
        require_degree(method, degree, count)
    if method == "hermite" and rate not in parts:
        raise node.error(f"a hermite segment needs {rate!r}")
    usable = times[[0, -1]]
    if "usable" in parts:
        usable = np.array([values.read_stamp(end, entry.context) for end in parts["usable"].items()])
        if len(usable) != 2 or not times[0] <= usable[0] <= usable[1] <= times[-1]:
            raise parts["usable"].error("'usable' must be a start and a stop within the segment's times")
    pose = values.read_pose({key: parts[key]}, entry.ends, entry.context, count)
    rates = check.finite(entry.rate(rate, parts[rate], count, 3), rate) if rate in parts else None
    samples = quaternions_of(pose.rotation) if turns else pose.translation
    adaptive = "adaptive" in parts and parts["adaptive"].boolean()
    return Segment(times, samples, rates, method, degree, usable, adaptive), exact.clock


def _read_ephemeris(node: Node, entry: Entry) -> Ephemeris:
    found = [_read_segment(item, entry) for item in node.mapping(*[["segments"]] * 2)["segments"].items()]
    if len({segment.turns for segment, _ in found}) != 1:
        raise node.error("an ephemeris needs segments, all with 'translation' or all with 'rotation'")
    return ephemeris_from(*entry.ends, (segment for segment, _ in found), found[0][1])


def _write_segment(segment: Segment) -> dict[str, Any]:
    whole = np.array_equal(segment.usable, segment.stamps[[0, -1]])
    rates = None if segment.rates is None else values.numbers(segment.rates)
    samples = (
        {"rotation": values.write_rotation(rotation_from(segment.values)), "angular_velocity": rates}
        if segment.turns
        else {"translation": values.numbers(segment.values), "linear_velocity": rates}
    )
    usable = None if whole else [values.write_stamp(end) for end in segment.usable]
    head = {
        "method": segment.method,
        "degree": segment.degree,
        "adaptive": segment.adaptive or None,
        "usable": usable,
    }
    return _present(head | values.write_times(segment.stamps) | samples)


def _write_ephemeris(ephemeris: Ephemeris) -> tuple[Transform | None, dict[str, Any]]:
    return None, {"segments": [_write_segment(segment) for segment in segments_of(ephemeris)]}


def _read_custom(node: Node, entry: Entry) -> Edge:
    return custom.read(node, entry.ends, entry.context)


class Kind(NamedTuple):
    type: Any  # or a test of the edge
    read: Callable[[Node, Entry], Any]
    # The pose that stands beside the kind's key, if any, and what goes under that key; None is left out.
    write: Callable[[Any], tuple[Transform | None, dict[str, Any]]]

    def holds(self, edge: object) -> bool:
        return isinstance(edge, self.type) if isinstance(self.type, type) else bool(self.type(edge))


KINDS = {
    "joint": Kind(Joint, _read_joint, _write_joint),
    "spin": Kind(Spin, _read_spin, _write_spin),
    "motion": Kind(Motion, _read_motion, _write_motion),
    "trajectory": Kind(Trajectory, _read_trajectory, _write_trajectory),
    "ephemeris": Kind(Ephemeris, _read_ephemeris, _write_ephemeris),
    "earth": Kind(EarthModel, space.read_earth, space.write_earth),
    # A site is a fixed edge, and is written as one.
    "site": Kind(lambda edge: False, space.read_site, lambda edge: (edge, {})),
    "sun": Kind(Sun, space.read_sun, lambda edge: (None, {})),
    "tle": Kind(Elements, space.read_tle, space.write_tle),
    "kepler": Kind(Kepler, space.read_kepler, space.write_kepler),
    "body_fixed": Kind(BodyFixed, space.read_body_fixed, space.write_body_fixed),
    "orbit_frame": Kind(space.is_orbit_frame, space.read_orbit_frame, space.write_orbit_frame),
    "pointing": Kind(TwoVectors, space.read_pointing, space.write_pointing),
    "custom": Kind(Edge, _read_custom, lambda edge: (None, custom.write(edge))),
}
# The kinds that start from the pose beside their key. The others hold their own.
POSED = ("joint", "spin", "motion")
EDGE_KEYS = (*POSE_KEYS, *KINDS, "covariance", "rotation_only")


def read_edge(entry: Entry) -> Any:
    """The edge that an entry describes."""
    given = [key for key in KINDS if key in entry.keys]
    if len(given) > 1:
        raise entry.keys[given[1]].error(
            f"the edge of {entry.ends[1]!r} cannot be both a {given[0]} and a {given[1]}"
        )
    if given:
        node = entry.keys[given[0]]
        if given[0] not in POSED and (pose := [key for key in POSE_KEYS if key in entry.keys]):
            raise node.error(f"{node.name} holds its own poses, so {pose[0]!r} cannot stand beside it")
        with node.source.at(node.line):
            edge = KINDS[given[0]].read(node, entry)
    else:
        edge = entry.pose()
    if "covariance" in entry.keys:
        edge = covariance.read(entry.keys["covariance"], as_edge(edge), entry.context)
    reason = entry.keys["rotation_only"].fact() if "rotation_only" in entry.keys else False
    return edge if reason is False else RotationOnly(edge, "" if reason is True else str(reason))


def write_edge(edge: Any) -> dict[str, Any]:
    """The keys that describe an edge, without its frames."""
    if custom.name_of_kind(edge):
        return {"custom": custom.write(edge)}
    if isinstance(edge, RotationOnly):
        return write_edge(edge.edge) | {"rotation_only": edge.reason or True}
    if isinstance(edge, Transform | PoseCovariance):
        return values.write_pose(edge if isinstance(edge, Transform) else edge.transform)
    key, kind = next((key, kind) for key, kind in KINDS.items() if kind.holds(edge))
    pose, parts = kind.write(edge)
    return ({} if pose is None else values.write_pose(pose)) | {key: _present(parts)}


def _present(parts: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in parts.items() if value is not None}
