"""``frames lookup``."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import click
import numpy as np

from frames import _checks as check
from frames import space
from frames.cli import inputs, output, pairs
from frames.errors import UnavailableError
from frames.formats.source import NUMBER
from frames.geometry.points import Vector
from frames.geometry.transform import Transform
from frames.graph import FrameGraph
from frames.graph.graph import plan_of
from frames.rotation import Rotation, euler

_FORMS = ("xyzw", "wxyz", "rpy", "matrix", "dcm", "axis-angle", "rotvec", "crp", "mrp")


def _written(rotation: Rotation, form: str, degrees: bool) -> output.Row:
    """The rotation in one form, with that form's convention stated."""
    unit = "deg" if degrees else "rad"
    kind, colon, sequence = form.partition(":")
    if colon:
        check.choice(kind, ("intrinsic", "extrinsic"), "the kind of Euler angles")
        angles = rotation.as_euler(sequence, intrinsic=kind == "intrinsic", degrees=degrees)
        about = "turned" if kind == "intrinsic" else "fixed"
        return f"{kind} {euler.canonical(sequence)}", angles, f"{unit}; in that order, about {about} axes"
    match check.choice(form, (*_FORMS, "intrinsic:ZYX", "extrinsic:XYZ"), "--as"):
        case "xyzw" | "wxyz":
            where = "first" if form == "wxyz" else "last"
            return (
                "quaternion",
                rotation.as_quaternion(order=form, canonical=True),
                f"{' '.join(form)}; Hamilton, scalar {where}",
            )
        case "rpy":
            return (
                "roll pitch yaw",
                rotation.as_rpy(degrees=degrees),
                f"{unit}; about fixed x, y, z in turn, as in URDF",
            )
        case "matrix":
            return "matrix", rotation.as_matrix(), "active: v_target = A v_source"
        case "dcm":
            return "dcm", rotation.as_dcm(), "direction cosines: v_source = C v_target"
        case "axis-angle":
            return (
                "axis, angle",
                np.append(*rotation.as_axis_angle(degrees=degrees)),
                f"x y z, then {unit}; right-handed",
            )
        case "rotvec":
            return "rotation vector", rotation.as_rotvec(degrees=degrees), f"{unit}; axis times angle"
        case "crp":
            return "crp", rotation.as_crp(), "axis times tan(angle / 2)"
    return "mrp", rotation.as_mrp(), "axis times tan(angle / 4)"


def _sight(
    graph: FrameGraph,
    pair: tuple[str, str],
    when: dict[str, Any],
    asked: tuple[bool, bool, str | None],
    degrees: bool,
) -> dict[str, Any]:
    """The named tuples that the options for a site or a body ask for."""
    (target, source), (look_angles, geodetic, ray) = pair, asked
    found: dict[str, Any] = {}
    places = {}
    if look_angles:
        found["look_angles"] = space.look_angles(graph, target, source, degrees=degrees, **when)
    if geodetic:
        places["geodetic"] = graph.transform(target, source, **when).translation
    if ray is not None:
        if len(words := ray.split(",")) != 3 or not all(NUMBER.fullmatch(word.strip()) for word in words):
            raise click.UsageError(f"--intercept takes three numbers, such as 0,0,1, not {ray!r}")
        direction = Vector(list(map(float, words)), source)
        places["intercept"] = space.intercept(graph, direction, body=target, **when).xyz
    for key, xyz in places.items():
        found[key] = space.geodetic(xyz, ellipsoid=space.radii(graph, target), degrees=degrees)
    return found


@click.command("lookup", short_help="Print the transform between two frames.")
@inputs.files
@inputs.reading
@click.option("--target", metavar="FRAME", help="The frame that the answer is given in.")
@click.option("--source", metavar="FRAME", help="The frame whose pose is wanted.")
@inputs.joint
@inputs.time
@click.option(
    "--as",
    "forms",
    multiple=True,
    metavar="FORM",
    help=f"Print the rotation as {', '.join(_FORMS)}, or Euler angles such as intrinsic:ZXZ or extrinsic:321.",
)
@click.option("--rotation-only", is_flag=True, help="Leave out the position, which the files may not hold.")
@click.option(
    "--look-angles", is_flag=True, help="Also print the azimuth, elevation and range from TARGET, a site."
)
@click.option(
    "--geodetic", is_flag=True, help="Also print the latitude, longitude and height over TARGET, a body."
)
@click.option(
    "--intercept",
    "ray",
    metavar="X,Y,Z",
    help="Also print where this direction of SOURCE meets the ellipsoid of TARGET, a body.",
)
@inputs.degrees
@inputs.as_json
def command(
    files: Sequence[str],
    load: inputs.Loader,
    target: str | None,
    source: str | None,
    joints: dict[str, str],
    time: Any,
    forms: Sequence[str],
    rotation_only: bool,
    look_angles: bool,
    geodetic: bool,
    ray: str | None,
    degrees: bool,
    as_json: bool,
) -> None:
    """Print the pose of SOURCE in TARGET: the transform from SOURCE coordinates to TARGET coordinates.

    The frames may follow the files, in place of the flags: frames lookup FILE... TARGET SOURCE
    """
    graph, target, source = pairs.load_with_pair(load, files, {"--target": target, "--source": source})
    values = inputs.joint_values(graph, joints)
    instant = plan_of(graph, target, source).instants(time, values)
    pose: Transform | None = None
    if not rotation_only:
        try:
            pose = graph.transform(target, source, joints=values, time=instant)
        except UnavailableError as error:
            if error.quantity != "position":
                raise
            raise UnavailableError(f"{error} Add --rotation-only to print the rotation.") from error
    rotation = pose.rotation if pose else graph.rotation(target, source, joints=values, time=instant)
    facts, notes = output.circumstances(graph, target, source, values, instant)
    target, source = facts["path"][0], facts["path"][-1]
    sight = _sight(
        graph, (target, source), {"joints": values, "time": instant}, (look_angles, geodetic, ray), degrees
    )
    if as_json:
        output.print_json(
            {
                "target": target,
                "source": source,
                "matrix": pose and pose.as_matrix(),
                "translation": pose and pose.translation,
                "quaternion_xyzw": rotation.as_quaternion(order="xyzw", canonical=True),
                "rpy": rotation.as_rpy(degrees=degrees),
                "rotation": {form: _written(rotation, form, degrees)[1] for form in forms or ["matrix"]},
                "angle_unit": "deg" if degrees else "rad",
            }
            | {key: found._asdict() for key, found in sight.items()}
            | facts
        )
        return
    position = [("position", pose.translation, "m; x y z")] if pose else []
    turned = [_written(rotation, form, degrees) for form in forms or ("xyzw", "rpy")]
    unit = "deg" if degrees else "rad"
    turned += [
        (key.replace("_", " "), found, "{} and {} in {unit}, {} in m".format(*found._fields, unit=unit))
        for key, found in sight.items()
    ]
    what = "Pose" if pose else "Attitude"
    title = f"{what} of {source} in {target} (turns {source} coordinates into {target} coordinates)"
    output.print_rows(title, position + turned + notes)
