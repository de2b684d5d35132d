"""Redundant edges: residuals against SciPy, blame, joints and time."""

import math
import re

import numpy as np
import pytest
from scipy.spatial.transform import Rotation as Reference

import frames
from frames import (
    Dynamic,
    FrameGraph,
    Joint,
    JointTrajectory,
    Rotation,
    RotationOnly,
    Spin,
    Trajectory,
    Transform,
)
from tests.support import random_transform
from tests.validation.findings import codes, only


def tree(rng, *pairs):
    return FrameGraph(random_transform(rng, *pair) for pair in pairs)


def closed(graph, *pairs, **when):
    for pair in pairs:
        graph.add(graph.transform(*pair, **when), redundant=True)
    return graph


def spoilt(pose, rotvec=(0.02, -0.05, 0.03), shift=(0.03, 0.01, -0.02)):
    return pose @ Transform(pose.source, pose.source, Rotation.from_rotvec(rotvec), shift)


def test_the_residual_is_an_angle_and_a_distance(rng):
    graph = tree(rng, "ab", "cb", "cd")
    graph.add(survey := spoilt(graph.transform("a", "d")), redundant=True)
    ab, cb, cd = (edge.as_matrix() for edge in graph.edges)
    error = np.linalg.inv(ab @ np.linalg.inv(cb) @ cd) @ survey.as_matrix()
    found = only(graph)
    angle, distance = map(
        float, re.search(r"a - b - c - d - a is open by (\S+)° and (\S+) m", found.message).groups()
    )
    assert angle == pytest.approx(math.degrees(Reference.from_matrix(error[:3, :3]).magnitude()), rel=1e-3)
    assert distance == pytest.approx(np.linalg.norm(error[:3, 3]), rel=1e-3)
    assert (found.code, found.severity, set(found.frames)) == ("loop-open", "error", set("abcd"))
    assert "blame" not in found.message


@pytest.mark.parametrize(("size", "miss"), [(7e6, 50.0), (7e6, 0.002), (1.5e11, 1.0)])
def test_tolerances_are_absolute(rng, size, miss):
    graph = FrameGraph(
        Transform(*pair, random_transform(rng, *pair).rotation, size * rng.normal(size=3))
        for pair in ("ab", "bc")
    )
    assert not codes(closed(graph.copy(), "ac"))
    graph.add(spoilt(graph.transform("a", "c"), (0, 0, 0), (0, miss, 0)), redundant=True)
    assert codes(graph) == ["loop-open"]
    assert not codes(graph, length_tolerance=1.1 * miss)


def test_a_small_loop_far_from_the_root_is_measured_as_finely(rng):
    graph = tree(rng, "bc", "cd")
    graph.add(Transform("sun", "b", translation=[3e15, 1e15, 2e15]))
    assert not codes(closed(graph.copy(), "bd"))
    graph.add(spoilt(graph.transform("b", "d"), (0, 0, 0), (0.002, 0, 0)), redundant=True)
    assert "2 mm" in only(graph).message


def test_the_angle_tolerance_and_no_tolerance_at_all(rng):
    graph = closed(tree(rng, "ab", "bc"), "ac")
    assert not codes(graph, angle_tolerance=0, length_tolerance=0)
    graph.replace(spoilt(graph.transform("a", "c"), (0, 0.002, 0), (0, 0, 0)), redundant=True)
    assert codes(graph) == ["loop-open"]
    assert not codes(graph, angle_tolerance=0.003)


def test_overlapping_loops_single_out_any_one_bad_edge_and_give_its_value(rng):
    # Every pair of five frames is measured, in either direction.
    for trial in range(20):
        pairs = [(f"f{rng.integers(k)}", f"f{k}")[:: rng.choice([1, -1])] for k in range(1, 5)]
        graph = tree(rng, *pairs)
        others = [(f"f{i}", f"f{k}") for k in range(5) for i in range(k)]
        closed(graph, *(p[:: rng.choice([1, -1])] for p in others if p not in pairs and p[::-1] not in pairs))
        assert not codes(graph)
        right = (*graph.edges, *graph.redundant_edges)[trial % 10]
        graph.replace(spoilt(right), redundant=trial % 10 >= 4)
        report = frames.validate(graph)
        assert not report.ok
        for found in report:
            assert found.frames[:2] == (right.target, right.source)
            assert f"{right.target} <- {right.source} is to blame" in found.message
            shift, rpy = (np.array(text.split(","), float) for text in re.findall(r"\[(.*?)\]", found.fix))
            assert Transform(*found.frames[:2], Rotation.from_rpy(rpy), shift).isclose(right, atol=1e-7)


def test_a_shared_edge_is_not_blamed_for_two_separate_mistakes(rng):
    graph = tree(rng, "ab", "bc", "bd")
    graph.add(spoilt(graph.transform("a", "c")), redundant=True)
    graph.add(spoilt(graph.transform("a", "d"), (0.3, 0, 0.1)), redundant=True)
    assert ["blame" in found.message for found in frames.validate(graph)] == [False, False]


def test_edges_in_series_are_both_named(rng):
    graph = closed(tree(rng, "ab", "bc", "cd", "ce"), "ad", "ae", "de")
    graph.replace(spoilt(graph.edge("a", "b")))
    assert all(found.message.endswith("narrow it to a <- b, b <- c.") for found in frames.validate(graph))
    assert codes(graph) == ["loop-open"] * 2


@pytest.mark.parametrize("pair", ["ab", "cb", "cd", "ad"])
def test_a_slip_names_its_edge_in_a_single_loop(rng, pair):
    graph, redundant = closed(tree(rng, "ab", "cb", "cd"), "ad"), pair == "ad"
    back = graph.edge(*pair, redundant=redundant).inverse()
    graph.replace(Transform(*pair, back.rotation, back.translation), redundant=redundant)
    found = only(graph)
    assert found.frames[:2] == tuple(pair)
    assert "[inverted]" in found.message


def arm(rng):
    joint = Joint("j", "revolute", random_transform(rng, "a", "b"), [1, 2, 3])
    return FrameGraph([joint, random_transform(rng, "b", "c")])


def test_a_loop_through_a_joint_is_an_error_only_in_a_given_configuration(rng):
    graph = closed(arm(rng), "ac", joints={"j": 0.4})
    assert not codes(graph, joints={"j": 0.4})
    assert only(graph, joints={"j": 0.5}).severity == "error"
    assert only(graph).severity == "warning"
    assert "with 'j' at zero" in only(graph).message


def test_the_origin_of_a_turned_joint_can_be_the_slip(rng):
    graph = closed(arm(rng), "ac", joints={"j": 0.4})
    right = graph.joints["j"].origin
    graph.replace(
        Joint("j", "revolute", Transform("a", "b", right.rotation.inverse(), right.translation), [1, 2, 3])
    )
    assert (
        "A convention error in a <- b would explain it: [transposed]"
        in only(graph, joints={"j": 0.4}).message
    )


@pytest.mark.parametrize(
    ("kind", "value", "more"),
    [
        ("revolute", 2.5, {"axis": [1, 2, 3], "anchor": [0.1, 0, 0.2]}),
        ("prismatic", -0.7, {"axis": [1, 2, 3]}),
        ("helical", 15.0, {"axis": [1, 2, 3], "pitch": 0.01}),
        ("planar", [0.3, -0.2, 1.0], {"axis": [1, 2, 3]}),
        ("spherical", [0.3, -0.2, 1.0], {}),
        ("floating", [1, 2, 3, 0.3, -0.2, 1.0], {}),
    ],
)
def test_a_joint_that_closes_a_linkage_takes_the_value_that_fits(rng, kind, value, more):
    pin = Joint("pin", kind, random_transform(rng, "a", "b"), **more)
    graph = FrameGraph([pin.transform(value)])
    graph.add(pin, redundant=True)
    assert not codes(graph)
    graph.replace(spoilt(pin.transform(value)))
    assert codes(graph) == ["loop-open"] * (kind != "floating")


def test_a_timed_loop_is_checked_at_every_sample(rng):
    graph = FrameGraph(
        [Spin(random_transform(rng, "a", "b"), [1, 2, 3], 0.3), random_transform(rng, "b", "c")]
    )
    times = np.arange(500) / 10
    poses = graph.transform("a", "c", time=times)
    graph.add(Trajectory(times, poses), redundant=True)
    assert not codes(graph)
    shifted = poses.translation + np.outer(times == 31.7, [0, 0.02, 0])
    graph.replace(Trajectory(times, Transform("a", "c", poses.rotation, shifted)), redundant=True)
    assert "0.02 m at 31.7 s (the worst of 500 instants)" in only(graph).message
    assert not codes(graph, time=3.0)
    assert not codes(graph, time="latest")
    assert codes(graph, time=60.0) == ["not-checked"]


def test_a_fixed_measurement_of_a_moving_pair_holds_during_its_interval(rng):
    graph = arm(rng)
    graph.add(JointTrajectory("j", [0, 1, 2, 3], [0, 0.4, 0.4, 1]))
    survey = graph.transform("a", "c", time=1.5)
    for during, expected in (
        ((1, 2), []),
        ((1.2, 1.3), []),
        ((1.2, 2.5), ["loop-open"]),
        (None, ["loop-open"]),
    ):
        other = graph.copy()
        other.add(survey, redundant=True, during=during)
        assert codes(other) == expected
    assert not codes(other, joints={"j": 0.4})


def test_a_loop_is_checked_under_each_parent(rng):
    graph = tree(rng, "wa", "wb")
    graph.add(random_transform(rng, "a", "cup"), during=(None, 5))
    graph.add(random_transform(rng, "b", "cup"), during=(5, None))
    for time, blamed in ((1, "w - b - cup"), (6, "w - a - cup")):
        report = frames.validate(closed(graph.copy(), ("w", "cup"), time=time))
        assert not report.ok
        assert blamed in report.findings[0].message


def test_a_function_is_probed_across_its_span():
    graph = FrameGraph(
        [Dynamic("a", "b", lambda t: Transform("a", "b", translation=[t * (2 - t), 0, 0]), span=(0, 2))]
    )
    graph.add(Transform("a", "b"), redundant=True)
    assert "1 m at 1.0 s" in only(graph).message


def test_without_positions_only_the_angle_counts(rng):
    graph = FrameGraph([RotationOnly(pose := random_transform(rng, "a", "b"))])
    graph.add(spoilt(pose, (0, 0, 0)), redundant=True)
    assert not codes(graph)
    graph.replace(spoilt(pose, (0, 0.1, 0)), redundant=True)
    assert "open by 5.73°." in only(graph).message


def test_a_loop_that_cannot_be_checked_says_so(rng):
    graph = FrameGraph([Spin(Transform("a", "b"), [0, 0, 1], 1.0)])
    graph.add(Transform("a", "b"), redundant=True)
    assert "a time must be given" in only(graph).message
    assert not codes(graph, time=0.0)
    assert "no latest time" in only(graph, time="latest").message
    apart = tree(rng, "ab", "cd")
    apart.add(Transform("a", "c"), redundant=True)
    assert codes(apart) == ["not-checked", "separate-trees"]


def test_the_fix_closes_a_loop_of_orbital_size(rng):
    def edge(target, source):
        return Transform(target, source, Rotation.from_rotvec(rng.normal(size=3)), rng.normal(0, 3e7, 3))

    first, second = edge("earth", "relay"), edge("relay", "probe")

    def graph(pose):
        made = FrameGraph([pose, second])
        made.add(first @ second, redundant=True)
        return made

    found = only(graph(Transform("earth", "relay", first.rotation.inverse(), first.translation)))
    assert re.search(r"and \d+,\d{3} km", found.message)
    xyz, rpy = (np.array(text.split(","), float) for text in re.findall(r"\[(.*?)\]", found.fix))
    assert not codes(graph(Transform("earth", "relay", Rotation.from_rpy(rpy), xyz)))


def test_what_a_slip_leaves_is_told_and_twin_edges_are_told_apart():
    turn, place = Rotation.from_rpy([0.3, -0.5, 1.1]), np.array([6.9e6, 1e6, -2e5])
    right, wrong = (
        Transform("e", "s", turn, place),
        Transform("e", "s", turn.inverse(), np.add(place, [600, 800, 0])),
    )
    graph = FrameGraph([right])
    graph.add(wrong, redundant=True)
    found = only(graph)
    assert "[transposed]" in found.message and "Undoing that leaves 0° and 1000 m." in found.message
    assert "in the redundant e <- s, transpose" in found.fix and "or in e <- s, transpose" in found.fix
    (found,) = frames.diff(FrameGraph([right]), FrameGraph([wrong]))
    assert found.message.endswith("[transposed]. Undoing that leaves 1000 m.")


def drawn_and_measured(rng, rpy, slip):
    """A camera and an IMU on a base, and a calibration between them that is 2° and 4 mm from that."""
    graph = tree(rng, ("base", "imu"))
    mount = Transform("imu", "camera", Rotation.from_rpy(rpy), [-0.02, -0.06, 0.03])
    graph.add(graph.transform("base", "imu") @ mount)
    true = (
        mount @ Transform("camera", "camera", Rotation.from_rpy([0.02, -0.02, 0.02]), [0, 0.004, 0])
    ).as_matrix()
    graph.add(Transform.from_matrix("imu", "camera", slip(true)), redundant=True)
    return only(graph), true


@pytest.mark.parametrize("rpy", [(0, 0, math.pi / 2), (-math.pi / 2, 0, -math.pi / 2), (0.3, -0.5, 1.1)])
def test_an_inverted_calibration_is_named_beside_a_drawing(rpy, rng):
    found, true = drawn_and_measured(rng, rpy, np.linalg.inv)
    assert "[inverted]" in found.message and "Undoing that leaves" in found.message
    assert found.frames[:2] == ("imu", "camera")
    translation = re.search(r"translation \[(.*?)\]", found.fix)[1]
    np.testing.assert_allclose(np.array(translation.split(","), float), true[:3, 3], atol=1e-8)

    def transposed(matrix):
        return np.block([[matrix[:3, :3].T, matrix[:3, 3:]], [matrix[3:]]])

    for slip in (transposed, *[lambda _: random_transform(rng, "a", "b").as_matrix()] * 10):
        assert "[inverted]" not in drawn_and_measured(rng, rpy, slip)[0].message
