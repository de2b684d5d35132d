"""Joint states that wrap, stop early or disagree, and stamps that are not on one clock."""

import numpy as np
import pytest

import frames
from tests.ros.bags import EPOCH, States, Tf, at, codes, ns, slide, write_bag
from tests.ros.test_description import URDF, everything, pose, states, tf
from tests.support import close

TIMES = np.arange(200) / 20
ZERO = -EPOCH / 1e9 - 1


def wheel(write, kind="continuous"):
    limit = '<limit lower="-3.1416" upper="3.1416" effort="1" velocity="9"/>' * (kind == "revolute")
    joint = (
        f'<joint name="j" type="{kind}"><parent link="a"/><child link="b"/><axis xyz="0 0 1"/>{limit}</joint>'
    )
    return write("wheel.urdf", f'<robot name="r"><link name="a"/><link name="b"/>{joint}</robot>')


def spinning(times):
    return [Tf("a", "b", t, xyzw=(0, 0, np.sin(2.5 * t), np.cos(2.5 * t))) for t in times]


def readings(times, half=np.pi):
    return [States(t, ["j"], [(5 * t + half) % (2 * half) - half]) for t in times]


def assert_spins(graph):
    between = TIMES[:-1] + 0.025
    close(graph.motion("b", "a", time=at(between)).angular_velocity[:, 2], np.full(199, 5.0), atol=1e-9)
    close(graph.transform("a", "b", time=at(between)).as_matrix()[:, 0, 0], np.cos(5 * between), atol=1e-9)


@pytest.mark.parametrize("kind", ["continuous", "revolute"])
@pytest.mark.parametrize("half", [np.pi, 2 * np.pi])
def test_states_that_wrap(load, write, kind, half):
    graph = load([*readings(TIMES, half), *spinning(TIMES)], wheel(write, kind))
    assert_spins(graph)
    assert codes(graph) == [("joint-wrapped", "info")]


@pytest.mark.parametrize("part", [TIMES[:40], TIMES[150:], TIMES[90:91], [*TIMES[10:30], *TIMES[90:120]]])
def test_transforms_give_the_values_where_states_lack(load, write, part):
    graph = load([*readings(part), *spinning(TIMES)], wheel(write))
    assert_spins(graph)
    assert "j" in graph.joints and ("joint-completed", "info") in codes(graph)
    assert {severity for _, severity in codes(graph)} == {"info"}


@pytest.mark.parametrize("recorded", [everything(), tf("base", "finger")], ids=["each", "across"])
def test_a_description_does_not_shorten_the_time(load, write, recorded):
    graph = load([*states([1, 2]), *recorded], write("arm.urdf", URDF))
    for t in (0, 3):
        close(graph.transform("base", "finger", time=at(t)).as_matrix(), pose("base", "finger", t))


def test_transforms_that_differ_for_part_of_a_run(load, write):
    late = [
        one._replace(xyzw=(0, 0, 0, 1)) if one.seconds > 7 else one for one in spinning(TIMES[:-1] + 0.01)
    ]
    assert ("description-differs", "warning") in codes(load([*readings(TIMES), *late], wheel(write)))


def test_a_finger_that_is_held_back(load, write):
    items = [States(t, ["shoulder", "reach", "grip"], [1, 0.08, 0.01 if t >= 6 else 0.04]) for t in range(10)]
    graph = load(items, write("arm.urdf", URDF))
    close(graph.transform("tool", "finger", time=at([2, 8])).translation[:, 1], [0.04, 0.01])
    assert codes(graph) == [("mimic-differs", "warning")] and "4 of 10" in graph.findings[0].message


def test_a_follower_alone_or_for_longer(load, write):
    urdf, grip = write("arm.urdf", URDF), [States(t, ["shoulder", "grip"], [1, 0.1 * t]) for t in range(4)]
    close(load(grip, urdf).joint_trajectories["reach"].values, [0, 0.2, 0.4, 0.6])
    graph = load([*grip, *(States(t, ["reach"], [0.2 * t]) for t in (0, 1))], urdf)
    close(graph.transform("tool", "finger", time=at(3)).translation[1], 0.3)
    assert codes(graph) == [("mimic-differs", "info")]


@pytest.mark.parametrize("kind", ["planar", "floating"])
def test_one_number_for_a_joint_of_several(load, write, kind):
    graph = load(readings([0, 1]), wheel(write, kind))
    assert codes(graph)[0] == ("joint-unknown", "warning") and f"it is {kind}" in graph.findings[0].message


@pytest.mark.parametrize("again", [TIMES[:50], TIMES[:50] + 0.01, TIMES[:50] - 100, np.arange(300) / 20])
def test_a_clock_that_restarts(load, write, again):
    items = [*slide("odom", "a", TIMES), *readings(TIMES, 99), *slide("odom", "a", again, 2.0)]
    graph = load([*items, *(States(t, ["j"], [0.5]) for t in again)], wheel(write))
    assert graph.edge("odom", "a") == load(slide("odom", "a", again, 2.0)).edge("odom", "a")
    assert set(graph.joint_trajectories["j"].values) == {0.5}
    assert codes(graph) == [("clock-restarted", "warning")] * 2


def test_a_clock_that_is_corrected_loses_only_the_time_that_came_twice(load):
    graph = load(slide("a", "b", [*TIMES, *(TIMES + 9.01)]))
    assert len(graph.edge("a", "b")) == 400 - 19 and codes(graph) == [("clock-restarted", "warning")]


def test_late_samples_are_no_restart(load):
    graph = load(slide("a", "b", [*TIMES[:20], *TIMES[30:100], *TIMES[20:30], *TIMES[100:]]))
    assert len(graph.edge("a", "b")) == 200 and codes(graph) == [("stamps-backwards", "warning")]


@pytest.mark.parametrize("stamps", [[ZERO, 1, 2], [1, ZERO, 2], [ZERO] * 5 + [1, 2], [ZERO + 9, 1, 2]])
def test_stray_stamps_are_dropped(load, write, stamps):
    items = [*(Tf("odom", "a", t) for t in stamps), *(States(t, ["j"], [0]) for t in stamps)]
    graph = load(items, wheel(write))
    for series in (graph.edge("odom", "a"), graph.joint_trajectories["j"]):
        assert series.times_ns.tolist() == [ns(1), ns(2)]
    assert codes(graph) == [("stamps-unset", "warning")] * 2


def test_states_without_stamps(tmp_path, write):
    path = write_bag(tmp_path / "run", [States(ZERO, ["j"], [k]) for k in range(3)], start=EPOCH)
    with pytest.warns(frames.FramesWarning, match="only stamps of zero"):
        series = frames.load(wheel(write), path).joint_trajectories["j"]
    assert series.times_ns.tolist() == [EPOCH + 1, EPOCH + 2, EPOCH + 3] and series.values.tolist() == [
        0,
        1,
        2,
    ]


def test_a_reading_just_beyond_the_wrap(load, write):
    angles = (5 * TIMES + 0.1316 + np.pi + 0.02) % (2 * np.pi) - np.pi - 0.02
    assert angles.min() < -np.pi
    graph = load([States(t, ["j"], [q]) for t, q in zip(TIMES, angles, strict=True)], wheel(write))
    close(np.diff(graph.joint_trajectories["j"].values), np.full(199, 0.25))
