"""Pose topics, the choice of topics, and the description that a recording holds."""

import numpy as np
import pytest
from rosbags.highlevel import AnyReader
from scipy.spatial.transform import Rotation

import frames
from frames import FileFormatError
from tests.ros.bags import (
    Raw,
    States,
    at,
    codes,
    matrices,
    matrix,
    message,
    slide,
    static,
    store,
    wander,
    write_bag,
)
from tests.ros.test_description import TIMES, URDF, assert_follows, everything, pose, states, tf
from tests.support import close, load_quietly

ODOMETRY = "nav_msgs/msg/Odometry"


def raw(topic, kind, made, ros1):
    return Raw(topic, kind, (store(ros1).serialize_ros1 if ros1 else store(ros1).serialize_cdr)(made, kind))


def posed(samples, topic="/odom", kind=ODOMETRY, ros1=True):
    def new(name, *fields):
        return store(ros1).types[f"geometry_msgs/msg/{name}"](*fields)

    for one in samples:
        given, still = message(one, ros1).transforms[0], new("Vector3", 9.0, 9.0, 9.0)
        place = new("Pose", new("Point", *one.xyz), given.transform.rotation)
        unsure = new("PoseWithCovariance", place, np.ones(36))
        twist = new("TwistWithCovariance", new("Twist", still, still), np.ones(36))
        fields = {
            "Odometry": (one.child, unsure, twist),
            "PoseStamped": (place,),
            "PoseWithCovarianceStamped": (unsure,),
            "TransformStamped": (one.child, given.transform),
        }[kind.rpartition("/")[2]]
        yield raw(topic, kind, store(ros1).types[kind](given.header, *fields), ros1)


def described(text=URDF, topic="/robot_description"):
    return raw(topic, "std_msgs/msg/String", store(True).types["std_msgs/msg/String"](text), True)


def x(graph, source="base"):
    return graph.transform("odom", source, time=at(1)).translation[0]


@pytest.mark.parametrize("container", ["bag", "mcap"])
@pytest.mark.parametrize(
    ("kind", "child"),
    [
        (ODOMETRY, "base"),
        ("geometry_msgs/msg/TransformStamped", "base"),
        ("geometry_msgs/msg/PoseStamped", "mocap/pose"),
        ("geometry_msgs/msg/PoseWithCovarianceStamped", "mocap/pose"),
    ],
)
def test_pose_topics(load, rng, container, kind, child):
    samples = wander(rng, "odom", "base", TIMES)
    items = [*posed(samples, "/mocap/pose", kind, container == "bag"), static(child, "laser")]
    graph = load(items, container=container)
    close(graph.transform("odom", "laser", time=at(TIMES)).as_matrix(), [matrix(one) for one in samples])
    assert not graph.findings


def test_real_odometry(data):
    graph = frames.load(path := data / "pose_topics/odometry_only.bag")
    with AnyReader([path]) as reader:
        chosen = [c for c in reader.connections if c.msgtype == ODOMETRY]
        *_, (_, _, payload) = reader.messages(chosen)
        last = reader.deserialize(payload, ODOMETRY)
    p, q = last.pose.pose.position, last.pose.pose.orientation
    expected = matrices([p.x, p.y, p.z], Rotation.from_quat([q.x, q.y, q.z, q.w]))
    close(graph.transform(last.header.frame_id, last.child_frame_id, time="latest").as_matrix(), expected)


def test_a_pose_without_a_frame(load):
    graph = load([*posed(slide("", "", TIMES), "/gps")], target="odom")
    assert x(graph, "gps") == 1 and codes(graph) == [("frame-unnamed", "warning")]


def test_a_named_topic_answers_in_place_of_tf(load, write):
    items = [*slide("odom", "foot", TIMES), *posed(slide("odom", "base", TIMES, 2.0))]
    assert x(load([*items, static("foot", "base")])) == 1
    joint = '<joint name="j" type="fixed"><parent link="foot"/><child link="base"/></joint>'
    urdf = write("r.urdf", f'<robot name="r"><link name="foot"/><link name="base"/>{joint}</robot>')
    for graph in (load([*items, static("foot", "base")], topics=["odom"]), load(items, urdf, topics="/odom")):
        assert x(graph) == x(graph, "foot") == 2 and codes(graph) == [("pose-topic-overlaps", "info")]


def test_two_topics_for_one_pose(load):
    items = [*posed(slide("odom", "base", TIMES)), *posed(slide("odom", "base", TIMES, 2.0), "/ekf")]
    with pytest.raises(FileFormatError, match=r"'/odom' and '/ekf' both give.*topics="):
        load(items)
    assert x(load(items, topics=["/ekf"])) == 2
    graph = load(items, topics=["/ekf", "/odom"])
    assert x(graph) == 2 and codes(graph) == [("pose-topic-overlaps", "warning")]


def test_a_named_topic_of_transforms(load):
    items = [*slide("odom", "base", TIMES), *slide("odom", "base", TIMES, 2.0, topic="/tf_old")]
    assert x(load([*items, static("base", "laser")], topics=["/tf_old"]), "laser") == 2


@pytest.mark.parametrize(
    ("name", "cause"),
    [("/odon", "no message on '/odon'. Did you mean '/odom'"), ("/n", "type std_msgs/msg/Bool")],
)
def test_topics_that_cannot_be_read(load, name, cause):
    with pytest.raises(FileFormatError, match=cause):
        load([*posed(slide("odom", "base", TIMES)), Raw("/n", "std_msgs/msg/Bool", b"\0")], topics=[name])


def test_the_topics_of_all_parts_decide(tmp_path):
    first = write_bag(tmp_path / "a", [*states(), *posed(slide("odom", "base", TIMES, 2.0))])
    graph = load_quietly(first, write_bag(tmp_path / "b", [described(), *slide("odom", "base", TIMES)]))
    assert x(graph) == 1
    assert_follows(graph)


def test_the_recorded_description(load, write):
    graph = load([described(), *states()])
    assert_follows(graph)
    assert codes(graph) == [("description-recorded", "info")]
    assert_follows(load([described(URDF.replace("0.4 0 0.1", "9 9 9")), *states()], write("arm.urdf", URDF)))
    graph = load([described(URDF.replace("0.4 0 0.1", "9 9 9")), described(), *states()])
    assert_follows(graph)
    assert codes(graph) == [("description-recorded", "warning")]


def test_the_recorded_description_only_fills_in(load):
    assert load([described(), *states(), *everything()]) == load(everything())
    graph = load([described(), *states(), *tf("upper", "slider", off=0.02)])
    close(
        graph.transform("upper", "slider", time=at(1)).translation[2], pose("upper", "slider", 1)[2, 3] + 0.02
    )
    # The finger mimics the joint that gave way.
    close(graph.transform("tool", "finger", time=at(2)).as_matrix(), pose("tool", "finger", 2))
    assert codes(graph) == [("description-recorded", "info"), ("description-differs", "warning")]


def test_the_recorded_description_takes_the_frame_prefix(load):
    graph = load([described(), *states(), *slide("odom", "r1/base", TIMES)])
    close(graph.transform("r1/base", "r1/finger", time=at(1)).as_matrix(), pose("base", "finger", 1))
    assert "base" not in graph


@pytest.mark.parametrize(
    "texts",
    [
        [described("<robot")],
        [described("")],
        [described(topic="/r2/robot_description")],
        [described(), described(URDF.replace("0.4", "9"), "/r1/robot_description")],
    ],
)
def test_a_description_that_cannot_be_used(load, texts):
    graph = load([*texts, *states(), *slide("odom", "base", TIMES, topic="/r1/tf")])
    assert list(graph.frames) == ["odom", "base"] and codes(graph) == [("description-unused", "warning")]


def test_joint_states_of_another_robot(load, write):
    urdf, other = write("arm.urdf", URDF), [States(t, ["shoulder"], [1.0], "/r2/joint_states") for t in TIMES]
    items = [*(one._replace(topic="/r1/tf") for one in everything()), *other]
    for graph in (load(items, urdf), load([*everything(), *other], urdf)):
        assert_follows(graph)
        assert codes(graph) == [("topic-skipped", "warning")]
    assert set(load(items, urdf, topics=["/r2/joint_states"]).joint_trajectories["shoulder"].values) == {1.0}
    root = [one._replace(topic="/joint_states") for one in other]
    assert_follows(
        load([*slide("odom", "base", TIMES, topic="/r1/tf"), *states(topic="/r1/joint_states"), *root], urdf)
    )


def test_a_pose_topic_that_changes_its_frame(load):
    goals = posed([*slide("odom", "", [0, 1]), *slide("base", "", [2, 3])], "/goal")
    graph = load([*slide("odom", "base", TIMES), *goals], topics=["/goal"])
    close(graph.transform("odom", "goal", time=at([1, 3])).translation[:, 0], [1, 6])
    assert not graph.findings
