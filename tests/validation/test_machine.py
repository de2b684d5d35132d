"""A robot's description, checked against itself. Each mistake is planted in one that has no finding."""

import csv
import pickle
import re

import pytest

import frames
from frames import Frame, FrameGraph, Joint, Rotation, Transform
from frames.validation.naming import Twins, twins_among

OPTICAL = "-1.5707963267948966 0 -1.5707963267948966"
QUARTER = "1.5707963267948966"


def shape(text, xyz="0 0 0", rpy="0 0 0"):
    return f'<visual><origin xyz="{xyz}" rpy="{rpy}"/><geometry><{text}/></geometry></visual>'


def robot():
    """By each link's name: its parent, and the fields of its joint."""
    parts = {}

    def part(name, /, parent, xyz, kind="fixed", axis="0 0 1", limits=None, **more):
        parts[name] = {"parent": parent, "xyz": xyz, "type": kind, "axis": axis, "limits": limits} | more

    small = shape('box size="0.3 0.3 0.3"')
    part("base_link", "base_footprint", "0 0 0.1", body=shape('box size="0.6 0.4 0.2"'))
    part("mast", "base_link", "0.1 0 0.3", body=shape('box size="0.04 0.4 0.6"'))
    for side, y in (("left", ""), ("right", "-")):
        tyre = shape('cylinder radius="0.1" length="0.03"', rpy=f"{QUARTER} 0 0")
        for end, x in (("front", ""), ("rear", "-")):
            part(f"{end}_{side}_wheel", "base_link", f"{x}0.2 {y}0.22 0", "continuous", "0 1 0", body=tyre)
        above, roll = "mast", ("-0.2 1.5", "-1.5 0.2")[bool(y)]
        for name, xyz, axis, limits in (
            ("shoulder", f"0 {y}0.21 0.2", "0 1 0", "-1 2"),
            ("upper_arm", f"0.012 {y}0.05 0", "1 0 0", roll),
            ("elbow", "0.0137 0 -0.2", "0 1 0", "-2 0.1"),
            ("forearm", "0 0 -0.1", "0 0 1", "-1 1"),
            ("wrist", "0.02 0 -0.12", "0 1 0", "-1 1"),
            ("palm", "0 0 -0.05", "1 0 0", "-1 1"),
        ):
            part(f"{side}_{name}", above, xyz, "revolute", axis, limits, body=small)
            above = f"{side}_{name}"
    for k in range(4):
        part(f"digit_{k}_base", "left_palm", f"0 0.0{k} -0.05", "revolute", "0 1 0", "0 1", body=small)
        part(f"digit_{k}_end", f"digit_{k}_base", "0 0 -0.034", "revolute", "0 1 0", "0 1.2", body=small)
    part("flange", "right_palm", "0.03 0 0")
    part("tool0", "flange", "0 0 0", rpy=f"0 {QUARTER} 0")
    part(
        "boom",
        "mast",
        "0 0 0.2",
        "prismatic",
        "0 0 1",
        "0 0.3",
        name="boom_extension",
        body=shape('cylinder radius="0.01" length="0.4"'),
    )
    part("head_pan", "mast", "0 0 0.3", "revolute", "0 0 1", "-1 1", body=small)
    part("head_tilt", "head_pan", "0 0 0.05", "revolute", "0 1 0", "-1 1", body=small)
    part(
        "flap",
        "head_pan",
        "0 0 0.1",
        "revolute",
        "0 1 0",
        "-2 0",
        mimic='joint="digit_0_base_joint" multiplier="-2"',
        body=small,
    )
    part("camera_link", "mast", "0.04 0 0", body=shape('box size="0.02 0.2 0.02"'))
    for side, y in (("left", ""), ("right", "-")):
        part(f"camera_{side}_frame", "camera_link", f"0.0042 {y}0.06 0")
        part(f"camera_{side}_optical_frame", f"camera_{side}_frame", "0 0 0", rpy=OPTICAL)
    part("camera_depth_frame", "camera_link", "0.0042 0 0")
    part("laser_mount", "base_link", "0.25 0 0.1", body=shape('mesh filename="bracket.stl"'))
    part("laser", "laser_mount", "0 0 0.05")
    part("imu", "base_link", "0.1 0 0")
    return parts


def urdf(parts):
    text = '<robot name="r"><link name="base_footprint"/>\n'
    for name, p in parts.items():
        limit = (
            '<limit lower="{}" upper="{}" effort="1" velocity="1"/>'.format(*p["limits"].split())
            if p["limits"]
            else ""
        )
        text += (
            f'<link name="{name}">{p.get("body", "")}</link><joint '
            f'name="{p.get("name", name + "_joint")}" type="{p["type"]}">'
            f'<parent link="{p["parent"]}"/><child link="{name}"/><origin xyz="{p["xyz"]}" '
            f'rpy="{p.get("rpy", "0 0 0")}"/>'
            f'<axis xyz="{p["axis"]}"/>{limit}{"<mimic " + p["mimic"] + "/>" if "mimic" in p else ""}</joint>\n'
        )
    return text + "</robot>"


def planted(write, **changes):
    parts = robot()
    for name, fields in changes.items():
        parts[name] |= fields
    return write("robot.urdf", urdf(parts))


def test_a_sound_robot_has_no_finding(write):
    assert list(frames.validate(planted(write), profile="ros")) == []


@pytest.mark.parametrize(
    ("changes", "code", "words", "needs_ros"),
    [
        (
            {"front_left_wheel": {"xyz": "0.2 -0.22 0"}, "front_right_wheel": {"xyz": "0.2 0.22 0"}},
            "name-misplaced",
            "0.44 m to the right",
            False,
        ),
        (
            {
                f"{end}_{side}_wheel": {"xyz": f"{x}0.2 {y}0.22 0"}
                for end, x in (("front", "-"), ("rear", ""))
                for side, y in (("left", ""), ("right", "-"))
            },
            "name-misplaced",
            "0.4 m behind",
            True,
        ),
        ({"front_right_wheel": {"xyz": "0.2 0.22 0"}}, "name-misplaced", "put 'front_right_wheel' on", False),
        ({"rear_left_wheel": {"xyz": "-0.2 -0.22 0"}}, "name-misplaced", "put 'rear_left_wheel' on", False),
        ({"rear_left_wheel": {"axis": "0 0 1", "body": ""}}, "wheel-axis", "the line to", False),
        ({"camera_left_optical_frame": {"xyz": "0 -0.12 0"}}, "stereo-baseline", "no baseline", False),
        ({"camera_left_optical_frame": {"xyz": "0 -0.2 0"}}, "stereo-baseline", "as they see it", False),
        ({"head_pan": {"axis": "1 0 0"}}, "joint-direction", r"a pan joint turns about z.*\[0, 0, 1\]", True),
        ({"head_tilt": {"axis": "0 0 1"}}, "joint-direction", "a tilt joint turns across z", True),
        (
            {"right_elbow": {"xyz": "0.0173 0 -0.2"}},
            "symmetry-origin",
            r"\[0.0137, 0, -0.2\], which differs by two digits",
            False,
        ),
        ({"right_elbow": {"xyz": "-0.0137 0 -0.2"}}, "symmetry-origin", "a sign", False),
        ({"left_elbow": {"xyz": "0.137 0 -0.2"}}, "symmetry-origin", "a decimal point", False),
        ({"right_wrist": {"axis": "0 -1 0"}}, "symmetry-axis", "negate the axis", False),
        ({"right_wrist": {"axis": "0 0 1"}}, "symmetry-axis", "90° from the mirror image", False),
        ({"right_elbow": {"axis": "0 -1 0"}}, "symmetry-limits", r"\[-0.1, 2\] would mirror", False),
        (
            {"right_upper_arm": {"limits": "-0.2 1.5"}},
            "symmetry-limits",
            r"\[-1.5, 0.2\] would mirror",
            False,
        ),
        (
            {"right_forearm": {"type": "continuous", "limits": None}},
            "symmetry-type",
            "'right_forearm_joint' is continuous",
            False,
        ),
        ({"digit_2_end": {"xyz": "0 0 -0.043"}}, "symmetry-origin", r"the 3 like it \[0, 0, -0.034\]", False),
        ({"digit_2_end": {"axis": "0 -1 0"}}, "symmetry-axis", "a sign", False),
        ({"camera_depth_frame": {"xyz": "0.042 0 0"}}, "decimal-point", "x = 0.042 m", False),
        ({"rear_left_wheel": {"axis": "1 0 0"}}, "wheel-axis", r"its round shape.*\[0, 1, 0\]", False),
        (
            {
                f"rear_{side}_wheel": {"axis": "0 0 1", "body": shape('sphere radius="0.1"')}
                for side in ("left", "right")
            },
            "wheel-axis",
            "the line to",
            False,
        ),
        ({"rear_left_wheel": {"axis": "0 -1 0"}}, "wheel-sense", "against each other", True),
        (
            {"base_link": {"xyz": "0 0 0"}},
            "ros-footprint",
            "0.1 m above the bottom.*put it 0.1 m below",
            True,
        ),
        ({"camera_depth_frame": {"rpy": f"{QUARTER} 0 0"}}, "ros-camera", "is FUR in 'camera_link'", True),
        ({"camera_link": {"rpy": "3.141592653589793 0 0"}}, "camera-rolled", "upside down", True),
        ({"camera_link": {"rpy": f"{QUARTER} 0 0"}}, "camera-rolled", "on its side", True),
        ({"camera_link": {"rpy": "0 0 3.141592653589793"}}, "camera-blocked", "looks into 'mast'", True),
        (
            {"laser_mount": {"body": shape('mesh filename="upside_down_bracket.stl"')}},
            "mount-inverted",
            "'laser' is upright",
            False,
        ),
        ({"digit_1_end": {"xyz": "0 0 -3.4"}}, "symmetry-origin", "a decimal point", False),
        (
            {"head_tilt": {"xyz": "0 0 5", "body": shape('box size="0.1 0.1 0.1"', "0 0 -4")}},
            "part-adrift",
            "3.95 m from the nearest",
            False,
        ),
        (
            {"camera_link": {"body": shape('box size="0.02 0.2 0.02"', "-0.04 0 0")}},
            "offset-cancelled",
            "0.04 m",
            False,
        ),
        ({"tool0": {"rpy": "0 0 0"}}, "ros-tool", r"z of 'tool0'.*90° from it.*1.570796327", True),
        ({"tool0": {"rpy": f"0 -{QUARTER} 0"}}, "ros-tool", "back into the arm", True),
        ({"flange": {"rpy": f"0 0 {QUARTER}"}}, "ros-tool", "x of 'flange'", True),
        ({"head_pan": {"limits": "1 1"}}, "limits-equal", r"write \[-1, 1\]", False),
        ({"flap": {"limits": "0 2"}}, "mimic-limits", r"limits \[-2, 0\], or negate", False),
        ({"head_tilt": {"body": ""}}, "joint-idle", "nothing hangs from it", False),
        ({"boom": {"axis": "1 0 0"}}, "slide-axis", r"90° to its length.*\[0, 0, 1\]", False),
        ({"imu": {"xyz": "0 0 0", "rpy": "0.1 0 0.25"}}, "position-as-rpy", "looks like a position", False),
    ],
)
def test_each_mistake_is_named_with_its_frame_its_evidence_and_its_fix(
    changes, code, words, needs_ros, write
):
    path = planted(write, **changes)
    found = [each for each in frames.validate(path, profile="ros") if each.code == code]
    assert any(re.search(words, f"{each.message} {each.fix}") for each in found)
    assert all(each.fix and each.location.startswith(str(path)) for each in found)
    assert (
        code == "camera-rolled"
        or code == "camera-blocked"
        or any(set(each.frames) & set(changes) for each in found)
    )
    assert (found[0].code in {each.code for each in frames.validate(path)}) != needs_ros


def test_link_frames_and_the_place_in_the_world_do_not_matter(write):
    graph = frames.load(planted(write))
    graph.add(Transform("world", "base_footprint", Rotation.from_rpy([0, 0, 3]), [5, 6, 0]))
    # The right elbow's frame turns, and its axis and its child turn back.
    turn, elbow, forearm = (
        Rotation.from_rpy([1, 2, 3]),
        *(graph.joints[f"right_{n}_joint"] for n in ("elbow", "forearm")),
    )
    step = Transform("right_elbow", "right_elbow", turn)
    graph.replace(
        Joint(elbow.name, "revolute", elbow.origin @ step, turn.inverse().apply(elbow.axis), elbow.limits)
    )
    graph.replace(
        Joint(forearm.name, "revolute", step.inverse() @ forearm.origin, forearm.axis, forearm.limits)
    )
    assert list(frames.validate(graph, profile="ros")) == []


def test_a_base_that_faces_backwards_is_one_note():
    def sides(y):
        return [
            Transform("root", f"{side}_{name}", translation=[0, sign * y, 0])
            for name in "abc"
            for side, sign in (("l", 1), ("r", -1))
        ]

    assert [(each.code, each.severity) for each in frames.validate(FrameGraph(sides(-1)), profile="ros")] == [
        ("base-turned", "info")
    ]
    assert not list(frames.validate(FrameGraph([Frame("root", axes="FRD"), *sides(-1)])))
    assert [
        each.code for each in frames.validate(FrameGraph([Frame("root", axes="FRD"), *sides(1)[:2]]))
    ] == ["name-misplaced"]


@pytest.mark.parametrize(
    ("direction", "first", "second"),
    [
        ("left", "LHipYaw", "RHipYaw"),
        ("left", "leftShoulder", "rightShoulder"),
        ("left", "FL_foot", "FR_foot"),
        ("left", "LH_HIP", "RH_HIP"),
        ("left", "wheel-l", "wheel-r"),
        ("left", "leftwheel", "rightwheel"),
        ("forward", "FL_foot", "RL_foot"),
        ("forward", "front_bumper", "back_bumper"),
        ("up", "TopPlate", "BottomPlate"),
    ],
)
def test_spellings(direction, first, second):
    assert list(twins_among([second, first, "link_k", "link_l", "link_r"])) == [
        Twins(direction, first, second)
    ]


def test_fingers_have_no_left():
    graph = FrameGraph(
        Transform("hand", f"{side}_finger", translation=[0, y, 0]) for side, y in (("left", -1), ("right", 1))
    )
    assert not list(frames.validate(graph, profile="ros"))


def test_declared_axes_turn_nothing_and_degrees_are_no_radians(write):
    text = "version: 1\nframes:\n  base: {axes: FLU}\n  camera: {parent: base, axes: RDF%s}\n"
    (found,) = frames.validate(write("a.yaml", text % ""))
    assert (found.code, found.frames) == ("axes-ignored", ("base", "camera")) and "-1.570796327" in found.fix
    turned = frames.load(write("b.yaml", text % ", rotation: axes"))
    assert turned.rotation("base", "camera") == Rotation.from_axes("FLU", "RDF") and not list(
        frames.validate(turned)
    )
    with pytest.raises(frames.FileFormatError, match=r"c\.yaml:4.*'base' declares no axes"):
        frames.load(write("c.yaml", (text % ", rotation: axes").replace("axes: FLU", "")))
    graph = FrameGraph([Transform("a", "b", Rotation.from_rpy([1.5708, 0, -3.14], degrees=True))])
    assert [each.code for each in frames.validate(graph)] == ["radians-as-degrees"]


def test_a_mesh_is_measured_where_its_file_is_found(write):
    trimesh = pytest.importorskip("trimesh")
    mesh = shape('mesh filename="package://bot/meshes/tyre.stl" scale="0.001 0.001 0.001"')
    path = planted(write, rear_left_wheel={"body": mesh})
    assert not list(frames.validate(path, profile="ros"))
    write("meshes/tyre.stl", trimesh.creation.cylinder(radius=100, height=30).export(file_type="stl"))
    graph = frames.load(path)
    merged = FrameGraph()
    merged.merge(graph, prefix="one/")
    for each in (graph, pickle.loads(pickle.dumps(graph)), merged):
        assert [found.code for found in frames.validate(each)] == ["wheel-axis"]


@pytest.mark.parametrize(
    "body",
    [
        shape("box"),
        shape('box size="1 x 1"'),
        shape('cylinder radius="nan" length="1"'),
        shape("capsule"),
        "<visual/>",
    ],
)
def test_a_shape_that_cannot_be_read_is_no_evidence(body, write):
    assert {each.code for each in frames.validate(planted(write, imu={"body": body}), profile="ros")} == set()


def test_real_mistakes(data):
    """Of those labelled as visible from the earlier file, each has a warning at its frame that the fix removes."""
    missed = []
    with (data / "mistakes/SOURCES.tsv").open(encoding="utf-8") as table:
        rows = [
            row
            for row in csv.DictReader(table, delimiter="\t")
            if row["visible_from_before"].startswith("yes")
        ]
    for row in rows:
        before, after = (
            frames.validate(data / "mistakes" / row["id"] / f"{n}.urdf", profile="ros")
            for n in ("before", "after")
        )
        found = [
            f for f in before if f.severity != "info" and f.message not in {kept.message for kept in after}
        ]
        if not any(
            name in f.frames or repr(name) in f.message for f in found for name in row["at_fault"].split(",")
        ):
            missed.append(row["id"])
    assert (len(rows), missed) == (30, [])


def test_all_sides_exchanged_is_no_turned_base_if_the_front_is_right():
    graph = FrameGraph(
        Transform("base_link", f"{end}_{side}", translation=[x, y, 0])
        for end, x in (("front", 1), ("rear", -1))
        for side, y in (("left", -1), ("right", 1))
    )
    assert [each.code for each in frames.validate(graph, profile="ros")] == ["name-misplaced"] * 2
