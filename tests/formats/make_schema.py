"""Writes the JSON Schema of the project's format: ``python -m tests.formats.make_schema``.

Choices come from the reader's own tables. A test fails if the shipped file is out of date.
"""

import json

from frames.edges.joint import _TAKES, COORDINATES
from frames.edges.joint_trajectory import JointTrajectory
from frames.edges.segment import METHODS
from frames.edges.timeline import SMOOTHNESS
from frames.formats.native import angles, kinds, reader, space, values
from frames.space.orbit_frames import AXES
from frames.time.instants import CLOCKS
from tests.support import ROOT

PATH = ROOT / "frames/formats/native/schema.json"
NUMBER, BOOLEAN = {"type": "number"}, {"type": "boolean"}


def ref(name):
    return {"$ref": f"#/definitions/{name}"}


def said(description, schema):
    # In this draft, whatever stands beside a reference is ignored.
    return {"description": description} | ({"allOf": [schema]} if "$ref" in schema else schema)


def choice(options):
    return {"enum": list(options)}


def row(item, count=None):
    return {"type": "array", "items": item} | ({"minItems": count, "maxItems": count} if count else {})


def record(properties, *required, **more):
    schema = {"type": "object", "properties": properties, "additionalProperties": False}
    return schema | ({"required": list(required)} if required else {}) | more


def by_name(item):
    return {"type": ["object", "null"], "additionalProperties": item}


def one_key(*keys):
    return {"oneOf": [{"required": [key]} for key in keys]}


def apart(key, others):
    return {"not": {"required": [key], "anyOf": [{"required": [other]} for other in others]}}


NAME, VECTOR, TIME = ref("name"), ref("vector"), ref("time")
ANGLE, ANGLES = ref("angle"), ref("angles")
TIMES = {"times": row(TIME) | {"minItems": 1}, "times_ns": row({"type": "integer"}) | {"minItems": 1}}
VELOCITIES = {"angular_velocity": row(ANGLES), "linear_velocity": row(VECTOR)}
SECONDS = {"type": "number", "minimum": 0}


def rotation(each):
    """`each` makes of one value's schema that of the key: itself, or a list for a trajectory."""
    sequence = {"type": ["string", "integer"], "pattern": "^(-*[XYZxyz123]){3}-*$"}
    forms = {
        "rpy": said("Roll, pitch and yaw about fixed x, y and z, as in URDF.", each(ANGLES)),
        "quaternion_wxyz": said("Hamilton, scalar first.", each(row(NUMBER, 4))),
        "quaternion_xyzw": said("Hamilton, scalar last.", each(row(NUMBER, 4))),
        "matrix": said("Rows of the active matrix: v_parent = A v_frame.", each(row(VECTOR, 3))),
        "dcm": said("Rows of the direction cosines: v_frame = C v_parent.", each(row(VECTOR, 3))),
        "euler": record(
            {"sequence": sequence, "angles": each(ANGLES), "intrinsic": BOOLEAN},
            "sequence",
            "angles",
            "intrinsic",
        ),
        "axis_angle": record({"axis": each(VECTOR), "angle": each(ANGLE)}, "axis", "angle"),
        "rotvec": said("Axis times angle.", each(ANGLES)),
        "crp": said("Axis times tan(angle / 2).", each(VECTOR)),
        "mrp": said("Axis times tan(angle / 4).", each(VECTOR)),
    }
    exact = said("Keep the digits of a matrix or quaternion, without projecting them.", BOOLEAN)
    return record(forms | {"exact": exact}, **one_key(*values.ROTATIONS))


def pose(each):
    return {
        "translation": said("The frame's origin in its parent.", each(VECTOR)),
        "rotation": rotation(each),
        "matrix": said("The whole pose, as a homogeneous matrix.", each(row(row(NUMBER, 4), 4))),
    }


def series(interpolations, own, *required, also=()):
    common = TIMES | {
        "interpolation": choice(interpolations),
        "extrapolate": said("Seconds beyond either end that are answered.", SECONDS),
        "max_gap": said("The most seconds between samples that are bridged.", SECONDS),
    }
    return record(common | own, *required, allOf=[one_key("times", "times_ns"), *also])


def joint():
    limit = {"type": ["number", "string"], "pattern": r"^[-+]?\.?[iI][nN][fF]([iI][nN][iI][tT][yY])?$"}
    keys = {
        "name": NAME,
        "type": choice(COORDINATES),
        "axis": said("In the frame's own axes.", VECTOR),
        "limits": row({"anyOf": [limit, ANGLE]}, 2),
        "pitch": said("Length for each unit of angle.", NUMBER),
        "anchor": said("A point on the axis, if that is not the frame's origin.", VECTOR),
        "mimic": record({"leader": NAME, "multiplier": NUMBER, "offset": ANGLE}, "leader"),
        "standard_deviation": said("Of its readings.", {"anyOf": [ANGLE, row(ANGLE)]}),
    }
    takes = {key: {"properties": {"type": choice(its)}} for key, its in _TAKES.items()}
    helical = {"if": {"properties": {"type": {"const": "helical"}}}, "then": {"required": ["pitch"]}}
    return record(keys, "name", "type", dependencies=takes, **helical)


def segment():
    keys = {"method": choice(METHODS), "degree": {"type": "integer"}, "usable": row(TIME, 2)} | TIMES
    keys |= {"adaptive": BOOLEAN, "translation": row(VECTOR), "rotation": ref("rotations")}
    keys |= VELOCITIES
    goes_with = {"linear_velocity": ["translation"], "angular_velocity": ["rotation"]}
    one_of_each = [one_key(*TIMES), one_key("translation", "rotation")]
    return record(keys, "method", "degree", allOf=one_of_each, dependencies=goes_with)


def space_kinds():
    numbers, text = {"anyOf": [NUMBER, row(NUMBER)]}, {"type": "string"}
    aim = {"axis": {"type": "string", "pattern": "^[-+]?[xyzXYZ]$"}, "vector": VECTOR}
    aim = record(aim | dict.fromkeys(("towards", "velocity_of", "relative_to", "frame"), NAME), "axis")
    sizes = dict.fromkeys(("semi_major_axis", "eccentricity", "gm"), NUMBER) | {"epoch": TIME}
    orbit = dict.fromkeys((*space.ORBIT_ANGLES, *space.ANOMALIES), ANGLE)
    body = dict.fromkeys((*space.BODY_ANGLES, *space.BODY_TERMS), numbers)
    axes = dict.fromkeys(("target_axes", "source_axes"), choice(space.EARTH_CHOICES))
    site = {"axes": choice(space.SITES), "latitude": ANGLE, "longitude": ANGLE}
    return {
        "earth": record(axes | {"orientation": {"type": "integer", "minimum": 0}}, *axes),
        "site": record(site | {"height": NUMBER, "ellipsoid": row(NUMBER)}, *site),
        "sun": record({}) | {"type": ["object", "null"]},
        "tle": record({"line1": text, "line2": text}, "line1", "line2"),
        "kepler": record(sizes | orbit | {"plane": ref("rotation"), "dated": BOOLEAN}, *sizes),
        "body_fixed": record(
            body | {"units": choice(["iau", "si"]), "phases": row(row(NUMBER))}, "units", *space.BODY_ANGLES
        ),
        "orbit_frame": record({"axes": choice(AXES), "body": NAME, "inertial": NAME}, "axes", "body"),
        "pointing": record({"origin": NAME, "primary": aim, "secondary": aim}, "primary", "secondary"),
    }


def edge_kinds():
    rates = {key: ANGLES if key.startswith("angular") else VECTOR for key in kinds.MOTION_RATES}
    return {
        "joint": joint(),
        "spin": record({"axis": VECTOR, "rate": ANGLE, "epoch": NUMBER}, "axis", "rate"),
        "motion": record({"expressed_in": NAME, "numerical": BOOLEAN} | rates),
        "ephemeris": record({"segments": row(segment()) | {"minItems": 1}}, "segments"),
        "trajectory": series(
            SMOOTHNESS,
            pose(row) | {"rotation": ref("rotations")} | VELOCITIES,
            also=[apart("matrix", ["translation", "rotation"])],
        ),
        **space_kinds(),
        "custom": said(
            "A kind of edge that another package registers.",
            record({"type": NAME, "fields": {"type": "object"}}, "type"),
        ),
    }


def rule():
    axis = {"anyOf": [VECTOR, {"type": "string"}]}
    pointing = {"frame": NAME, "axis": axis, "reference": NAME, "along": axis, "within_degrees": ANGLE}
    keys = {
        "required": row(NAME),
        "ancestry": row(NAME),
        "pointing": record(pointing, *pointing),
        "ignore": record({"code": {"type": "string"}, "frame": NAME}, "code"),
    }
    return record(keys, minProperties=1, maxProperties=1)


def schema():
    interval = row({"anyOf": [TIME, {"type": "null"}]}, 2)
    parts = pose(lambda item: item) | edge_kinds()
    change = said("The change between the axes that the two frames declare.", {"const": "axes"})
    parts |= {
        "dh": said(
            "The whole pose, as a Denavit-Hartenberg row.",
            record(
                {"a": NUMBER, "alpha": ANGLE, "d": NUMBER, "theta": ANGLE, "modified": BOOLEAN}, "modified"
            ),
        ),
        "covariance": said(
            "Of a fixed edge or a joint's origin: position, then rotation.",
            record(
                {
                    "expressed_in": NAME,
                    "matrix": row(row(NUMBER, 6), 6),
                    "position": said("Standard deviations.", VECTOR),
                    "rotation": said("Standard deviations.", ANGLES),
                    "shared": record({"name": NAME, "factor": row(row(NUMBER), 6)}, "name", "factor"),
                },
                "expressed_in",
            ),
        ),
        "rotation_only": said("The position is not known; text says why.", {"type": ["boolean", "string"]}),
        "during": said("When the edge exists.", {"anyOf": [interval, row(interval) | {"minItems": 1}]}),
    }
    link, names = {key: ref(key) for key in parts}, list(edge_kinds())
    link["rotation"] = {"anyOf": [link["rotation"], change]}
    exclusive = [
        apart("matrix", ["translation", "rotation"]),
        apart("dh", ["translation", "rotation", "matrix"]),
        *(apart(kind, values.POSE_KEYS) for kind in names if kind not in kinds.POSED),
        *(apart(kind, names[:k]) for k, kind in enumerate(names) if k),
    ]
    frame = {
        "parent": {"anyOf": [NAME, {"type": "null"}]},
        "axes": said(
            "Where x, y and z point, such as FLU, RDF, ENU or NED.",
            {"type": "string", "pattern": "^([FBLRUDfblrud]{3}|[EWNSUDewnsud]{3})$"},
        ),
        "aligned_with": said("A frame that faces the same way.", NAME),
        "metadata": by_name({"type": ["string", "number", "boolean"]}),
        "aliases": said("Other names by which it is found, in any letter case.", row(NAME)),
    }
    edge = {
        "target": NAME,
        "source": NAME,
        "redundant": said("It closes a loop, and is only checked.", BOOLEAN),
    }
    definitions = parts | {
        # A name such as 1 or true is text to the reader, and a number or a flag to other programs.
        "name": {"type": ["string", "number", "boolean"], "pattern": r"\S"},
        "rotations": rotation(row),
        "angle": said(
            "A number in the file's unit, or an angle with its own, such as -90deg or pi/2.",
            {"type": ["number", "string"], "pattern": angles.PATTERN},
        ),
        "angles": row(ANGLE, 3),
        "vector": row(NUMBER, 3),
        "time": {
            "description": "Seconds on the file's clock, or a UTC calendar time.",
            "anyOf": [
                {"type": ["number", "string"]},
                record({"ns": {"type": "integer"}}, "ns"),
                record({"whole": NUMBER, "fraction": NUMBER}, "whole", "fraction"),
            ],
        },
        "one_edge": {"allOf": exclusive},
        "frame": {
            "anyOf": [
                {"type": "null"},
                record(frame | link, allOf=[ref("one_edge")], dependencies={key: ["parent"] for key in link}),
            ]
        },
        "edge": record(edge | link, "target", "source", allOf=[ref("one_edge")]),
        "joint_trajectory": series(
            JointTrajectory._KINDS, {"values": row(ANGLE), "velocities": row(ANGLE)}, "values"
        ),
        "rule": rule(),
    }
    top = {
        "version": {"const": reader.VERSION},
        "name": NAME,
        "clock": said("What the times count from.", choice(CLOCKS)),
        "units": record({"length": choice(values.LENGTHS), "angle": choice(angles.ANGLES)}),
        "frames": by_name(ref("frame")),
        "edges": row(ref("edge")),
        "joint_trajectories": by_name(ref("joint_trajectory")),
        "rules": row(ref("rule")) | {"type": ["array", "null"]},
        "earth_orientations": row(record(TIMES | {"rows": row(row(NUMBER, 5))}, "rows")),
    }
    head = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "A graph of coordinate frames"}
    return head | record(top, "version") | {"definitions": definitions}


def text():
    """A line for each top-level key and each definition, which keeps the file short and its changes legible."""
    whole = schema()

    def lines(mapping, indent):
        return ",\n".join(f"{indent}{json.dumps(key)}: {json.dumps(value)}" for key, value in mapping.items())

    definitions = lines(whole.pop("definitions"), "    ")
    return f'{{\n{lines(whole, "  ")},\n  "definitions": {{\n{definitions}\n  }}\n}}\n'


if __name__ == "__main__":
    PATH.write_text(text(), encoding="utf-8")
