"""The edges of `frames.space` in the project's format."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from frames.edges.base import Edge
from frames.formats.native import values
from frames.formats.native.nodes import Node
from frames.formats.native.values import Context
from frames.formats.source import NUMBER
from frames.geometry.celestial import EARTH_AXES, INERTIAL_AXES
from frames.geometry.points import Vector
from frames.geometry.transform import Transform
from frames.space import Velocity, body_fixed, enu, kepler, ned, orbit_frames, tle
from frames.space.bodies import BodyFixed
from frames.space.conics import Kepler
from frames.space.earth_orientation import Orientation
from frames.space.elements import Elements
from frames.space.solar import Sun
from frames.space.terrestrial import EarthModel, earth_edge
from frames.space.two_vectors import POINTING, Aim, TwoVectors, pointed
from frames.time.instants import instants_from, stamps_of

if TYPE_CHECKING:
    from frames.formats.native.kinds import Entry

Written = tuple[None, dict[str, Any]]
EARTH_CHOICES = (*INERTIAL_AXES, *EARTH_AXES)
ORBIT_ANGLES = ("inclination", "ascending_node", "argument_of_periapsis")
ANOMALIES = ("mean_anomaly", "true_anomaly")
BODY_ANGLES = ("right_ascension", "declination", "prime_meridian")
BODY_TERMS = tuple(f"{key}_terms" for key in BODY_ANGLES)
SITES = {"ENU": enu, "NED": ned}


def read_orientation(node: Node, context: Context) -> Orientation:
    parts = node.mapping(("times", "times_ns", "rows"), ["rows"])
    rows = parts["rows"]
    if len(parts) == 1:
        return Orientation.of_rows(None, rows.numbers(1, 5))
    times = stamps_of(values.read_times(node, parts, context))
    if not len(times) or (times[1:] <= times[:-1]).any():
        raise node.error("the times of an Earth orientation table must be at least one, and rise strictly")
    return Orientation.of_rows(times, rows.numbers(len(times), 5))


def write_orientation(orientation: Orientation) -> dict[str, Any]:
    times = {} if orientation.times is None else values.write_times(orientation.times)
    return times | {"rows": values.numbers(orientation.rows)}


def read_earth(node: Node, entry: Entry) -> Edge:
    parts = node.mapping(("target_axes", "source_axes", "orientation"), ("target_axes", "source_axes"))
    axes = parts["target_axes"].choice(EARTH_CHOICES), parts["source_axes"].choice(EARTH_CHOICES)
    if axes[0] == axes[1] or set(axes) == set(INERTIAL_AXES):
        raise node.error(f"{axes[1]} does not move in {axes[0]}: write a fixed edge")
    orientation = Orientation.of_rows(None, np.zeros((1, 5)))
    if "orientation" in parts:
        if not 0 <= (number := parts["orientation"].integer()) < len(entry.context.orientations):
            raise parts["orientation"].error(
                f"the list 'earth_orientations' has no item {number}, counting from 0"
            )
        orientation = entry.context.orientations[number]
    return earth_edge(Transform(*entry.ends), axes, orientation)


def write_earth(edge: EarthModel) -> Written:
    """The writer puts the table's number in its place."""
    return None, {"target_axes": edge.axes[0], "source_axes": edge.axes[1], "orientation": edge.orientation}


def read_site(node: Node, entry: Entry) -> Transform:
    needed = ("axes", "latitude", "longitude")
    parts, context = node.mapping((*needed, "height", "ellipsoid"), needed), entry.context
    given: dict[str, Any] = {key: context.angles(parts[key]) for key in needed[1:]}
    if "height" in parts:
        given["height"] = context.length(parts["height"].number())
    if "ellipsoid" in parts:
        shape = _row(parts["ellipsoid"])
        given["ellipsoid"] = (
            (context.length(shape[0]), shape[1]) if len(shape) == 2 else context.length(shape)
        )
    return SITES[parts["axes"].choice(SITES)](*entry.ends, **given)


def read_tle(node: Node, entry: Entry) -> Edge:
    parts = node.mapping(*[("line1", "line2")] * 2)
    return tle(*entry.ends, parts["line1"].text(), parts["line2"].text())


def write_tle(edge: Elements) -> Written:
    return None, dict(zip(("line1", "line2"), edge.lines, strict=True))


def read_sun(node: Node, entry: Entry) -> Edge:
    node.mapping(())
    return Sun(Transform(*entry.ends))


def read_kepler(node: Node, entry: Entry) -> Edge:
    needed, context = ("semi_major_axis", "eccentricity", "epoch", "gm"), entry.context
    parts = node.mapping((*needed, *ORBIT_ANGLES, *ANOMALIES, "plane", "dated"), needed)
    if {*ORBIT_ANGLES, "plane"} & parts.keys() not in (set(ORBIT_ANGLES), {"plane"}):
        raise node.error(f"an orbit needs either 'plane' or all of {', '.join(ORBIT_ANGLES)}")
    epoch = parts["epoch"]
    dated = isinstance(epoch.value, str) and not NUMBER.fullmatch(epoch.value)
    dated = dated or ("dated" in parts and parts["dated"].boolean())
    angles: dict[str, Any] = dict.fromkeys(ORBIT_ANGLES, 0.0) | {
        key: context.angles(parts[key]) for key in (*ORBIT_ANGLES, *ANOMALIES) if key in parts
    }
    edge = kepler(
        *entry.ends,
        semi_major_axis=context.length(parts["semi_major_axis"].number()),
        eccentricity=parts["eccentricity"].number(),
        epoch=instants_from(values.read_stamp(epoch, Context(clock="et")), "et" if dated else None),
        gm=context.length(context.length(context.length(parts["gm"].number()))),
        degrees=False,
        **angles,
    )
    assert isinstance(edge, Kepler)
    if "plane" not in parts:
        return edge
    return edge.in_plane(values.read_rotation(parts["plane"], context, f"plane of {entry.ends[1]!r}"))


def write_kepler(edge: Kepler) -> Written:
    return None, {
        "semi_major_axis": edge.size if edge.eccentricity < 1 else -edge.size,
        "eccentricity": edge.eccentricity,
        "plane": values.write_rotation(edge.origin.rotation),
        "mean_anomaly": edge.mean_anomaly,
        "epoch": values.write_stamp(edge.epoch),
        "dated": edge.dated or None,
        "gm": edge.gm,
    }


def _row(node: Node) -> Any:
    return node.numbers(len(node.value)) if not isinstance(node.value, str) else node.numbers()[None]


def read_body_fixed(node: Node, entry: Entry) -> Edge:
    parts = node.mapping(("units", *BODY_ANGLES, *BODY_TERMS, "phases"), ("units", *BODY_ANGLES))
    given = {key: _row(parts[key]) for key in (*BODY_ANGLES, *BODY_TERMS) if key in parts}
    if "phases" in parts:
        given["phases"] = [_row(row) for row in parts["phases"].items()]
    return body_fixed(*entry.ends, units=parts["units"].text(), **given)


def write_body_fixed(edge: BodyFixed) -> Written:
    rows = zip(
        (*BODY_ANGLES, *BODY_TERMS, "phases"), (*edge.polynomials, *edge.amplitudes, edge.phases), strict=True
    )
    return None, {"units": "si"} | {key: values.numbers(row).tolist() for key, row in rows if len(row)}


def read_orbit_frame(node: Node, entry: Entry) -> Edge:
    parts, (centre, name) = node.mapping(("axes", "body", "inertial"), ("axes", "body")), entry.ends
    if "inertial" not in parts and orbit_frames.BODY_FIXED_NAME.search(centre):
        raise node.error(
            f"{centre!r} seems to turn: name the frame in which the velocity is taken with 'inertial'"
        )
    inertial = parts["inertial"].text() if "inertial" in parts else centre
    return orbit_frames.following(
        parts["axes"].choice(orbit_frames.AXES), centre, name, parts["body"].text(), inertial
    )


def is_orbit_frame(edge: object) -> bool:
    return isinstance(edge, TwoVectors) and edge.kind != POINTING


def write_orbit_frame(edge: TwoVectors) -> Written:
    inertial = next(aim.direction.frame for aim in edge.aims if aim.direction.rate)
    return None, {"axes": edge.kind, "body": edge.at, "inertial": inertial}


def _read_aim(node: Node) -> tuple[str, Any]:
    parts = node.mapping(("axis", "towards", "velocity_of", "relative_to", "vector", "frame"), ["axis"])
    axis, keys = parts["axis"].text(), parts.keys() - {"axis"}
    if keys == {"towards"}:
        return axis, parts["towards"].text()
    if keys == {"velocity_of", "relative_to"}:
        return axis, Velocity(parts["velocity_of"].text(), parts["relative_to"].text())
    if keys == {"vector", "frame"}:
        return axis, Vector(parts["vector"].numbers(3), parts["frame"].text())
    raise node.error(
        f"{node.name} needs 'towards', or 'velocity_of' and 'relative_to', or 'vector' and 'frame'"
    )


def _write_aim(aim: Aim) -> dict[str, Any]:
    axis, direction = {"axis": ("-" if aim.sign < 0 else "") + "xyz"[aim.axis]}, aim.direction
    if direction.fixed:
        return axis | {"vector": [x + 0.0 for x in direction.fixed], "frame": direction.frame}
    if direction.rate:
        return axis | {"velocity_of": direction.end, "relative_to": direction.frame}
    return axis | {"towards": direction.end}


def read_pointing(node: Node, entry: Entry) -> Edge:
    parts = node.mapping(("origin", "primary", "secondary"), ("primary", "secondary"))
    at = parts["origin"].text() if "origin" in parts else entry.ends[0]
    return pointed(*entry.ends, at, _read_aim(parts["primary"]), _read_aim(parts["secondary"]))


def write_pointing(edge: TwoVectors) -> Written:
    return None, {
        "origin": edge.at,
        "primary": _write_aim(edge.aims[0]),
        "secondary": _write_aim(edge.aims[1]),
    }
