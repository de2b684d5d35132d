"""Structure, declared conventions, rules, plausibility and the ROS profile."""

import json
import math
import pickle
import re

import numpy as np
import pytest
from scipy.spatial.transform import Rotation as Reference

import frames
from frames import Frame, FrameGraph, Joint, JointTrajectory, Mimic, Rotation, RotationOnly, Spin, Transform
from frames.rules import Ancestry, Ignore, Pointing, Required
from tests.support import load_quietly, random_transform
from tests.validation.findings import codes, only, yaml

# As REP 103 gives them.
OPTICAL = Rotation.from_quaternion([-0.5, 0.5, -0.5, 0.5], order="xyzw")
NED = Rotation.from_quaternion([0.5**0.5, 0.5**0.5, 0, 0], order="xyzw")


def chain(*names):
    return FrameGraph(map(Transform, names, names[1:]))


def hinge(name="j", ends="ab", kind="revolute", axis=(0, 0, 1), **more):
    return Joint(name, kind, Transform(*ends), axis, **more)


def turned(rpy, target="a", source="b"):
    return Transform(target, source, Rotation.from_rpy(rpy))


def test_sound_random_graphs_have_no_findings(rng):
    graph = FrameGraph(random_transform(rng, f"link{rng.integers(k)}", f"link{k}") for k in range(1, 500))
    before = graph.copy()
    assert not codes(graph, profile="ros")
    assert graph == before
    assert not codes(FrameGraph())


def test_separate_trees_are_one_finding():
    graph = FrameGraph([Transform("a", "b"), Transform("b", "c"), Transform("d", "e"), Frame("f")])
    assert only(graph).frames == ("a", "d", "f")
    graph.add(Transform("c", "d"), during=(0, 1))
    graph.add(Frame("f", metadata={"unconnected": "Load its attitude."}))
    assert not codes(graph)


@pytest.mark.parametrize("twin", ["Base_Link", "/base_link", "base_link ", "base link", "base_link/"])
def test_names_that_differ_by_case_slash_or_space(twin):
    assert only(chain("base_link", twin)).frames == ("base_link", twin)


def test_names_that_differ_otherwise_are_left_alone():
    assert not codes(chain("link1_1", "link_11", "left/cam", "right/cam", "cam"))


def test_joint_definitions():
    assert only(FrameGraph([hinge(limits=(1, -1))])).code == "limits-inverted"
    assert only(FrameGraph([hinge(axis=[0.01, 0, 1])])).code == "joint-axis"
    assert not codes(FrameGraph([hinge(axis=[1, 0, 1])]))
    lost = only(FrameGraph([hinge("finger"), hinge("k", "bc", mimic=Mimic("fingre"))]))
    assert lost.code == "mimic-leader"
    assert "Did you mean 'finger'?" in lost.fix


URDF = """<robot name="r"><link name="a"/><link name="b"/><link name="c"/>
<joint name="j" type="revolute"><parent link="a"/><child link="b"/><axis xyz="0 0.01 2"/>
<limit lower="1" upper="-1"/><mimic joint="gone"/></joint></robot>"""


def test_what_a_reader_said_is_said_once_and_only_while_it_is_true(write):
    path = write("r.urdf", URDF)
    graph = load_quietly(path)
    assert set(frames.validate(path)) == set(graph.findings)
    assert codes(graph) == ["joint-axis", "limits-inverted", "mimic-leader", "separate-trees"]
    graph.add(Transform("b", "c"))
    graph.replace(hinge(limits=(-1, 1)))
    assert not {"limits-inverted", "separate-trees"} & set(codes(graph))


def test_a_configuration_outside_its_limits():
    graph = FrameGraph([hinge(limits=(-1, 1)), hinge("k", "bc", limits=(-1, 1), mimic=Mimic("j", 2.0))])
    assert not codes(graph, joints={"j": 0.5})
    follower = only(graph, joints={"j": 0.75})
    assert (follower.code, follower.severity, follower.frames) == ("outside-limits", "error", ("c",))
    assert "0.5 rad outside" in follower.message
    assert "degrees" in frames.validate(graph, joints={"j": 20}).findings[0].fix
    assert only(FrameGraph([hinge(limits=(1, 2))])).code == "zero-outside-limits"


def test_a_recorded_joint_may_touch_its_limits():
    graph = FrameGraph([hinge(limits=(-1, 1)), JointTrajectory("j", [0, 1, 2], [0, 1.005, 0])])
    assert not codes(graph)
    graph.replace(JointTrajectory("j", [0, 1, 2], [0, 1.3, 0]))
    assert "1 of 3 samples, at worst 1.3 rad at 1.0 s" in only(graph).message


def camera(rotation, body="FLU"):
    optical = Frame("eye", axes="RDF", aligned_with="body")
    return FrameGraph([Transform(Frame("body", axes=body), optical, rotation, [0.1, 0, 0])])


def test_declared_axes():
    assert not codes(camera(OPTICAL))
    assert codes(camera(Rotation.from_rpy([-1.57, 0, -1.57]))) == ["rounded-angle"]
    assert "not turned at all" in only(camera(Rotation.identity())).message
    assert "the inverse of the right turn" in only(camera(OPTICAL.inverse())).message
    tilted = camera(Rotation.about("y", 2, degrees=True) @ OPTICAL)
    assert (only(tilted).code, only(tilted).severity) == ("axes-misaligned", "error")
    assert only(tilted).message.endswith("is 2° off")
    assert not codes(tilted, angle_tolerance=0.04)
    rpy = np.array(re.search(r"\[(.*)\]", only(tilted).fix)[1].split(","), float)
    assert not codes(camera(Rotation.from_rpy(rpy)))


def test_alignment_holds_across_edges_and_without_positions(rng):
    first = random_transform(rng, "mount", Frame("enu", axes="ENU"))
    ned = Frame("ned", axes="NED", aligned_with="enu")
    assert not codes(FrameGraph([RotationOnly(first), Transform("mount", ned, first.rotation @ NED)]))
    assert codes(FrameGraph([RotationOnly(first), Transform("mount", ned, NED)])) == ["axes-misaligned"]


def test_alignment_that_cannot_be_checked_is_not_guessed():
    assert "'body' declares no axes" in only(camera(OPTICAL, None)).message
    assert not codes(camera(OPTICAL, None), profile="ros")
    assert only(camera(OPTICAL, "ENU")).code == "not-checked"
    assert only(FrameGraph([Frame("a", aligned_with="b")])).code == "missing-frame"
    assert "5.73° off" in only(FrameGraph([turned([0.1, 0, 0], "a", Frame("b", aligned_with="a"))])).message


def test_required_frames_and_ancestry():
    graph = chain("map", "odom", "footprint", "base")
    graph.add(Transform("map", "dock"))
    assert not codes(graph, rules=[Required("map", Frame("base")), Ancestry("map", "odom", "base")])
    assert "Did you mean 'odom'?" in only(graph, rules=[Required("odon")]).message
    assert "descendant" in only(graph, rules=[Ancestry("odom", "map")]).message
    graph.add(Ancestry("dock", "base"))
    assert "another branch" in only(graph).message


def test_pointing_against_scipy(rng):
    for _ in range(20):
        pose, axis = random_transform(rng, "a", "b"), rng.normal(size=3)
        actual = Reference.from_matrix(pose.rotation.as_matrix()).apply(axis / np.linalg.norm(axis))
        angle = math.degrees(math.acos(-actual[1]))
        for within, expected in ((angle + 1e-3, []), (angle - 1e-3, ["rule-pointing"])):
            assert (
                codes(FrameGraph([pose]), rules=[Pointing("b", axis, "a", "-y", within_degrees=within)])
                == expected
            )


def test_pointing_follows_joints_and_time():
    rule = Pointing("b", "x", "a", "y", within_degrees=1)
    assert not codes(FrameGraph([hinge(), rule]), joints={"j": math.pi / 2})
    assert "its y axis points the right way" in only(FrameGraph([hinge(), rule])).message
    spinning = FrameGraph([Spin(Transform("a", "b"), [0, 0, 1], math.pi / 2), rule])
    assert [codes(spinning, time=t) for t in (None, 1, [1, 2])] == [["not-checked"], [], ["rule-pointing"]]


RULES = (
    Required("no", "010"),
    Ancestry("no", "010"),
    Pointing("010", "-z", "no", [0.1, 1 / 3, 2], within_degrees=100 / 3),
    Ignore("time-gap"),
    Ignore("time-jump", "0*"),
)


@pytest.mark.parametrize("suffix", ["yaml", "json"])
def test_rules_are_saved_exactly(tmp_path, suffix):
    graph = FrameGraph([Transform("no", "010"), *RULES])
    frames.save(graph, tmp_path / f"a.{suffix}")
    assert frames.load(tmp_path / f"a.{suffix}").rules == RULES == pickle.loads(pickle.dumps(graph)).rules


def test_rules_take_a_prefix():
    graph = FrameGraph()
    graph.merge(FrameGraph(RULES), prefix="r/")
    assert graph.rules == (
        Required("r/no", "r/010"),
        Ancestry("r/no", "r/010"),
        Pointing("r/010", "-z", "r/no", [0.1, 1 / 3, 2], within_degrees=100 / 3),
        Ignore("time-gap", "r/*"),
        Ignore("time-jump", "r/0*"),
    )


@pytest.mark.parametrize(
    "make",
    [
        Required,
        lambda: Required(3),
        lambda: Ancestry("a"),
        lambda: Ancestry("a", "b", "a"),
        lambda: Pointing("a", "w", "b", "x", within_degrees=1),
        lambda: Pointing("a", [0, 0, 0], "b", "x", within_degrees=1),
        lambda: Pointing("a", "x", "b", np.eye(3), within_degrees=1),
        lambda: Pointing("a", "x", "b", "x", within_degrees=-1),
        lambda: Pointing("a", "x", "b", "x", within_degrees=180),
        lambda: Ignore("Time Gap"),
    ],
)
def test_bad_rules_are_refused(make):
    with pytest.raises(frames.InvalidInputError):
        make()


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ("{required: [a], ancestry: [a, b]}", "exactly one"),
        ("required: a", "must be a list"),
        ("ancestry: [a]", "2 or more"),
        ("pointing: {frame: a, axis: x, reference: b, along: x, within: 3}", "within_degrees"),
        ("ignore: {frame: a}", "needs the key 'code'"),
    ],
)
def test_bad_rules_in_a_file_are_refused_with_their_line(write, rule, words):
    with pytest.raises(frames.FileFormatError, match=f":3: .*{words}"):
        frames.load(write("a.yaml", f"version: 1\nrules:\n- {rule}\n"))


@pytest.mark.parametrize(
    "rpy", [[90, 0, 0], [0, 15, 0], [-90, 0, -90], [0, 180, 22.5], [0.1, 45, 0.2], [0, 5, 0]]
)
def test_degrees_as_radians(rpy):
    found = only(FrameGraph([turned(rpy)]))
    assert (found.code, found.severity) == ("degrees-as-radians", "warning")
    assert f"rpy {rpy}" in found.message


def test_degrees_in_other_forms_and_in_limits(write):
    for rotation in (
        Rotation.from_axis_angle([1, 2, 3], 30),
        Rotation.from_euler("ZXZ", [30, 40, 50], intrinsic=True),
    ):
        assert codes(FrameGraph([Transform("a", "b", rotation)])) == ["degrees-as-radians"]
    assert codes(FrameGraph([hinge(limits=(-170, 170))])) == ["degrees-as-radians"]
    for most in (10, 6 * math.pi, 100, 1e16, math.inf):
        assert not codes(FrameGraph([hinge(limits=(-most, most))]))
    text = yaml("a:", "b: {parent: a, rotation: {rpy: [90, 15, 44]}}")
    assert not codes(write("a.yaml", text + "units: {angle: deg}"))


def test_honest_angles_are_left_alone():
    angles = [*np.radians(np.arange(-360, 361, 0.5)), *np.arange(-3, 3.01, 0.05).round(2), 1.5708, 3.14159]
    assert not codes(FrameGraph(turned(np.roll([x, 0, 0], k), "a", f"b{k}") for k, x in enumerate(angles)))


@pytest.mark.parametrize(
    ("rpy", "meant"),
    [
        ([1.57, 0, 0], [90, 0, 0]),
        ([0, -1.571, 0], [0, -90, 0]),
        ([3.14, 1.57, 0], [180, 90, 0]),
        ([-1.57, 0, 4.71], [-90, 0, 270]),
    ],
)
def test_a_rounded_angle_gives_the_displacement_of_the_farthest_child(rpy, meant):
    near, far = np.array([0.1, 0.1, 0.1]), np.array([1.0, 0.7, -0.4])
    graph = FrameGraph([turned([0.3, 0.2, 0.1], "root", "a"), turned(rpy)])
    graph.add(Transform("b", "near", translation=near))
    graph.add(Transform("near", "far", translation=far - near))
    moved = Reference.from_euler("xyz", rpy).apply(far) - Reference.from_euler(
        "xyz", meant, degrees=True
    ).apply(far)
    found = only(graph)
    assert (found.code, found.severity) == ("rounded-angle", "info")
    assert float(re.search(r"moves 'far' by (\S+) mm", found.message)[1]) == pytest.approx(
        1e3 * np.linalg.norm(moved), rel=1e-3
    )


def shifts(*rows):
    return FrameGraph(Transform(target, source, translation=[size, 0, 0]) for target, source, size in rows)


def test_millimetres_as_metres():
    one = only(shifts(("a", "b", 0.2), ("b", "c", 0.3), ("b", "d", 250)))
    assert (one.code, one.frames, one.fix) == ("millimetres-as-metres", ("d",), "write [0.25, 0, 0] m")
    either = only(shifts(("a", "b", 0.2), ("b", "c", 0.3), ("b", "d", 25)))
    assert either.fix == "write [0.025, 0, 0] m, or [0.25, 0, 0] m if they are centimetres"
    whole = only(shifts(*((f"link{k}", f"link{k + 1}", 100 * k) for k in range(6))))
    assert whole.message.startswith("5 of 5 offsets")
    assert codes(FrameGraph([hinge(kind="prismatic", limits=(0, 40))])) == ["millimetres-as-metres"]


def test_honest_distances_are_left_alone():
    robot = [("base_link", "b", 0.2), ("b", "c", 0.3), ("b", "d", 0.1)]
    for place in ("map", "world", "hall", "robot1/odom"):
        assert not codes(shifts((place, "base_link", 250), *robot))
    assert not codes(shifts(("p1", "p2", 120), ("p2", "p3", 340), ("p3", "p4", 90)))
    assert not codes(shifts(("base_link", "satellite", 7e6), *robot))


def test_optical_frames():
    def rig(first, second=None):
        edges = [
            Transform("cam", "left_optical", first),
            Transform("left_optical", "right_optical_frame", second),
        ]
        return FrameGraph(edges)

    assert not codes(rig(Rotation.about("y", 0.1, degrees=True) @ OPTICAL), profile="ros")
    assert not codes(rig(Rotation.identity()))
    upside_down = only(rig(OPTICAL @ Rotation.about("z", math.pi)), profile="ros")
    assert (upside_down.code, upside_down.severity) == ("ros-optical", "error")
    assert "180° off: it has x left, y up, z forward" in upside_down.message
    assert only(rig(OPTICAL, OPTICAL), profile="ros").frames == ("cam", "right_optical_frame")
    assert only(rig(Rotation.about("y", 0.3) @ OPTICAL), profile="ros").severity == "warning"
    assert not codes(FrameGraph([Spin(Transform("world", "cam_optical"), [0, 0, 1], 1.0)]), profile="ros")


def test_ned_frames():
    assert not codes(FrameGraph([Transform("map", "map_ned", NED)]), profile="ros")
    assert not codes(FrameGraph([Transform("map_ned", "map", NED)]), profile="ros")
    assert not codes(FrameGraph([turned([math.pi, 0, 0], "imu_link", "imu_link_ned")]), profile="ros")
    assert codes(FrameGraph([turned([math.pi, 0, 0], "map", "local_ned")]), profile="ros") == ["ros-ned"]


def test_the_order_of_ros_frames():
    for names in (
        ("earth", "map", "odom", "base_footprint", "base_link"),
        ("map", "odom", "base_link", "base_footprint"),
        ("map", "r1/odom", "r1/base_link", "r2/odom", "r2/base_link"),
    ):
        assert not codes(chain(*names), profile="ros")
    assert only(chain("odom", "map", "base_link"), profile="ros").frames == ("map", "odom")
    assert only(chain("r1/base_link", "map"), profile="ros").code == "ros-ancestry"
    both = FrameGraph([Transform("a", "c"), Transform("b", "c")])
    assert (codes(both), codes(both, profile="ros")) == ([], ["ros-two-parents"])


@pytest.mark.parametrize("rpy", [[12.3, -4.7, 88.2], [4, 0, 90], [-0.35, 1.2, -179.86], [6, 30, -3.5]])
def test_the_fix_for_degrees_holds_the_angles_that_were_typed(rpy):
    found = only(FrameGraph([turned(rpy)]))
    written = json.loads(found.fix[found.fix.index("[") : found.fix.index("]") + 1])
    assert found.code == "degrees-as-radians"
    assert written == pytest.approx(np.radians(rpy), abs=1e-9)


def test_degrees_that_cannot_be_read_back_get_no_numbers():
    assert only(FrameGraph([turned([47.12345, 0, 90])])).fix.startswith("multiply the angles as written")


def test_turns_in_radians_and_random_rotations_are_not_degrees(rng):
    assert not codes(FrameGraph([turned([0, 0, 7.85])])) and not codes(FrameGraph([turned([9.42, 0, 12.57])]))
    turns = Rotation.from_rpy(rng.uniform(-3, 3, (1000, 3)).round(6))
    assert not codes(FrameGraph(Transform("a", f"b{k}", turn) for k, turn in enumerate(turns)))
