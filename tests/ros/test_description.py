"""A URDF with a recording. Pinocchio says where the links are."""

import numpy as np
import pinocchio as pin
import pytest
from scipy.spatial.transform import Rotation

import frames
from frames import FileFormatError, FrameGraph, Trajectory, Transform
from tests.ros.bags import CONTAINERS, States, Tf, at, codes, interpolated, matrix, slide, static, wander
from tests.support import close

URDF = """<robot name="arm">
  <link name="base"/><link name="upper"/><link name="slider"/><link name="tool"/><link name="finger"/>
  <joint name="shoulder" type="revolute">
    <parent link="base"/><child link="upper"/><origin xyz="0.1 0.2 0.3" rpy="0.3 -0.2 0.5"/>
    <axis xyz="0 0.6 0.8"/><limit lower="0" upper="6" effort="1" velocity="1"/>
  </joint>
  <joint name="reach" type="prismatic">
    <parent link="upper"/><child link="slider"/><origin xyz="0.4 0 0.1" rpy="0.1 0.7 -0.4"/>
    <axis xyz="1 0 0"/><limit lower="0" upper="1" effort="1" velocity="1"/>
  </joint>
  <joint name="mount" type="fixed">
    <parent link="slider"/><child link="tool"/><origin xyz="0 0.05 0.2" rpy="1 0.2 0.3"/>
  </joint>
  <joint name="grip" type="prismatic">
    <parent link="tool"/><child link="finger"/><axis xyz="0 1 0"/>
    <limit lower="0" upper="1" effort="1" velocity="1"/><mimic joint="reach" multiplier="0.5"/>
  </joint>
</robot>
"""
MODEL = pin.buildModelFromXML(URDF)
EDGES = [("base", "upper"), ("upper", "slider"), ("slider", "tool"), ("tool", "finger")]
TIMES = [0, 1, 2, 3]


def values(t):
    return [3.5 + 0.7 * t, 0.2 * t, 0.1 * t]


def pose(parent, child, t):
    data = MODEL.createData()
    pin.framesForwardKinematics(MODEL, data, np.array(values(t)))
    a, b = (data.oMf[MODEL.getFrameId(name)] for name in (parent, child))
    return (a.inverse() * b).homogeneous


def tf(parent, child, times=TIMES, off=0.0, **more):
    """What robot_state_publisher would send, shifted along z by `off`."""
    poses = [pose(parent, child, t) for t in times]
    return [
        Tf(parent, child, t, p[:3, 3] + [0, 0, off], Rotation.from_matrix(p[:3, :3]).as_quat(), **more)
        for t, p in zip(times, poses, strict=True)
    ]


def states(times=TIMES, **more):
    return [States(t, ["shoulder", "reach", "grip"], values(t), **more) for t in times]


def everything(times=TIMES):
    return [sample for edge in EDGES for sample in tf(*edge, times)]


@pytest.fixture
def urdf(write):
    return write("arm.urdf", URDF)


def assert_follows(graph):
    close(graph.transform("base", "finger", time=at(1.25)).as_matrix(), pose("base", "finger", 1.25))


@pytest.mark.parametrize("container", CONTAINERS)
def test_joint_states_drive_the_joints(load, urdf, container):
    graph = load(states(), urdf, container=container)
    assert_follows(graph)
    assert not graph.findings and graph.clock == "unix"
    motion = graph.motion("upper", "base", expressed_in="upper", time=at(0.5))
    close(motion.angular_velocity, [0, 0.42, 0.56])


@pytest.mark.parametrize("times", [TIMES, [0.5, 1.5]])
def test_transforms_that_repeat_the_description(load, urdf, times):
    graph = load([*states(), *everything(times)], urdf)
    assert graph == load(states(), urdf) and not graph.findings


def test_transforms_drive_joints_that_have_no_states(load, urdf):
    graph = load(everything(), urdf)
    assert_follows(graph)
    assert not graph.findings and list(graph.joints) == ["shoulder", "reach", "grip"]
    # More than half a turn, as the limits call for.
    close(graph.joint_trajectories["shoulder"].values, [values(t)[0] for t in TIMES])


def test_an_edge_recorded_the_other_way(load, urdf):
    graph = load([*tf("upper", "base"), *tf("upper", "slider")], urdf)
    assert_follows(graph)
    assert not graph.findings


@pytest.mark.parametrize(
    "repeat",
    [
        tf("slider", "tool", [0], 0.02, topic="/tf_static"),
        tf("slider", "tool", off=0.02),
        tf("base", "upper", off=0.02),
        tf("base", "upper", [0.5, 1.5], 0.02),
        tf("base", "tool", off=0.02),
    ],
)
def test_the_description_gives_the_geometry(load, urdf, repeat):
    graph = load([*states(), *repeat], urdf)
    assert_follows(graph)
    assert codes(graph) == [("description-differs", "warning")]
    assert "0.02 m and 0°" in graph.findings[0].message
    assert graph.findings[0] in frames.validate(graph).findings


def test_the_recording_moves_a_fixed_edge(load, urdf, rng):
    samples = wander(rng, "slider", "tool", TIMES)
    graph = load([*states(), *samples], urdf)
    close(graph.transform("slider", "tool", time=at(0.5)).as_matrix(), interpolated(samples, 0.5))
    assert codes(graph) == [("description-differs", "warning")] and "arm.urdf:" in graph.findings[0].message


def test_transforms_that_no_joint_value_explains(load, urdf):
    samples = tf("base", "upper", off=0.03)
    graph = load([*samples, *tf("upper", "slider")], urdf)
    close(graph.transform("base", "upper", time=at(1)).as_matrix(), matrix(samples[1]))
    assert codes(graph) == [("description-differs", "warning")] and "0.03 m" in graph.findings[0].message


def test_states_from_another_time_give_way(load, urdf):
    graph = load([*states([-9, -8]), *tf("base", "upper")], urdf)
    assert codes(graph) == [("description-differs", "warning")] and "shoulder" not in graph.joints


def test_a_static_transform_for_a_joint(load, urdf):
    frozen = tf("base", "upper", [1], topic="/tf_static")
    graph = load([*states(), *frozen], urdf)
    assert_follows(graph)
    assert codes(graph) == [("static-and-moving", "warning")]
    graph = load([*frozen, *tf("upper", "slider")], urdf)
    close(graph.transform("base", "upper").as_matrix(), pose("base", "upper", 1))
    assert not graph.findings


@pytest.mark.parametrize(
    ("kind", "xyz", "xyzw", "fits"),
    [
        ("floating", (1, 2, 3), (0.6, 0, 0, 0.8), True),
        ("planar", (1, 2, 0), (0, 0, 0.6, 0.8), True),
        ("planar", (1, 2, 0.1), (0, 0, 0.6, 0.8), False),
        ("planar", (1, 2, 0), (0.6, 0, 0, 0.8), False),
    ],
)
def test_joints_of_several_coordinates_become_trajectories(load, write, kind, xyz, xyzw, fits):
    joint = f'<joint name="j" type="{kind}"><parent link="a"/><child link="b"/><axis xyz="0 0 1"/></joint>'
    path = write("free.urdf", f'<robot name="r"><link name="a"/><link name="b"/>{joint}</robot>')
    graph = load([Tf("a", "b", 0), sample := Tf("a", "b", 1, xyz, xyzw)], path)
    close(graph.transform("a", "b", time=at(1)).as_matrix(), matrix(sample))
    assert ("description-differs" in dict(codes(graph))) != fits


def test_a_described_frame_that_changes_parent(load, urdf):
    graph = load([*states(), *tf("slider", "tool", [0, 1]), *slide("base", "tool", [2, 3])], urdf)
    assert graph.path("base", "tool", time=at(2.5)) == ["base", "tool"]
    assert graph.path("base", "tool", time=at(0.5)) == ["base", "upper", "slider", "tool"]
    assert codes(graph) == [("description-differs", "warning")]


def test_a_recorded_parent_for_a_described_child_joins_the_trees(load, urdf):
    graph = load([*states(), *slide("odom", "tool", TIMES)], urdf)
    assert graph.path("odom", "base") == ["odom", "tool", "slider", "upper", "base"] and not graph.findings


def test_joints_that_are_not_recorded_or_not_described(load, urdf):
    graph = load([States(t, ["Shoulder", "reach"], [1, 0.5]) for t in TIMES], urdf)
    assert codes(graph) == [("joint-unknown", "info"), ("joint-not-recorded", "warning")]
    assert "Did you mean 'shoulder'" in graph.findings[0].message and graph.findings[1].frames == ("upper",)


def test_odd_joint_states(load, urdf):
    odd = [States(0.5, ["reach"], [np.nan]), States(0.6, ["reach"], []), States(0.7, ["reach"], [1, 2])]
    graph = load([*states([0, 2, 1, 3]), *odd], urdf)
    assert_follows(graph)
    assert sorted(code for code, _ in codes(graph)) == [
        "bad-message",
        "bad-sample",
        *["stamps-backwards"] * 2,
    ]


def test_joint_states_in_namespaces(load, urdf):
    driver = states(topic="/arm/joint_states")
    other = [States(t, ["reach"], [9], topic="/other/joint_states") for t in (0.5, 1.5)]
    assert_follows(load(driver, urdf))
    assert_follows(load([*states(), *other], urdf))
    assert_follows(load([*driver, *other], urdf, namespace="arm"))
    with pytest.raises(FileFormatError, match="joint 'reach' is recorded in the namespaces"):
        load([*driver, *other], urdf)


def test_a_saved_graph_with_its_own_recording(load, urdf, tmp_path):
    items = [*states(), *slide("odom", "base", TIMES), static("odom", "map")]
    graph = load(items, urdf)
    frames.save(graph, saved := tmp_path / "saved.yaml")
    again = load(items, saved)
    assert again == graph and not again.findings
    assert set(codes(load(states([0, 1]), saved))) == {("description-differs", "warning")}


def test_another_clock_is_refused(load, tmp_path):
    plain = FrameGraph([Trajectory([0, 1], Transform("a", "b", translation=np.eye(3)[:2]))])
    frames.save(plain, tmp_path / "plain.yaml")
    with pytest.raises(FileFormatError, match="'unix' clock"):
        load(slide("b", "c", TIMES), tmp_path / "plain.yaml")


@pytest.mark.parametrize(
    ("names", "positions", "words", "finger"),
    [
        (["shoulder", "reach", "grip"], [1, 0.4, 0.2], None, 0.2),
        (["shoulder", "reach", "grip"], [1, 0.4, 0.5], "0.3 m away from mimicking 'reach'", 0.5),
        (["shoulder", "grip"], [1, 0.5], "not 'reach', which it mimics", 0.5),
    ],
)
def test_the_states_of_a_mimic_are_not_dropped_in_silence(load, write, names, positions, words, finger):
    graph = load([States(t, names, positions) for t in (0, 1)], write("arm.urdf", URDF))
    close(graph.transform("tool", "finger", time=at(0.5)).translation, [0, finger, 0])
    said = [finding.message for finding in graph.findings if finding.code == "mimic-differs"]
    assert [words in message for message in said] == [True] * bool(words)
