"""Gaps, jumps, constant edges, changes of parent and time in common."""

import numpy as np
import pytest

from frames import FrameGraph, Joint, JointTrajectory, Rotation, Trajectory, Transform
from tests.ros.bags import Tf, slide, write_bag
from tests.validation.findings import codes, only

TIMES = np.arange(200) / 20


def drive(times=TIMES, ends=("a", "b"), shift=0.0, turn=0.0, speed=0.5, **options):
    x = speed * (times - times[0]) + shift
    poses = Transform(*ends, Rotation.about("z", 0.1 * (times - times[0]) + turn), np.outer(x, [1, 0, 0]))
    return Trajectory(times, poses, **options)


def test_steady_jittered_and_bursty_samples_are_sound(rng):
    bursts = np.repeat(np.arange(40) / 2, 5) + np.tile(np.arange(5) * 1e-4, 40)
    for times in (TIMES, TIMES + rng.uniform(0, 0.045, 200), bursts, TIMES[:2], TIMES[:1], TIMES * 1200):
        assert not codes(FrameGraph([drive(times, speed=30.0, shift=rng.normal(0, 0.01, len(times)))]))


def test_a_gap():
    times = np.delete(TIMES, slice(61, 100))
    found = only(FrameGraph([drive(times)]))
    assert (found.code, found.severity, found.frames) == ("time-gap", "warning", ("a", "b"))
    assert "in 2 s from 3.0 s it moves by 1 m and 11.46°" in found.message
    assert not codes(FrameGraph([drive(times, max_gap=0.5)]))


def test_a_gap_at_rest_is_info():
    times = np.delete(TIMES, slice(61, 100))
    joint = Joint("j", "revolute", Transform("a", "b"), [0, 0, 1])
    assert only(FrameGraph([joint, JointTrajectory("j", times, np.minimum(times, 2))])).severity == "info"


@pytest.mark.parametrize("at", [1, 80, 199])
def test_a_jump_and_a_wild_sample(at):
    after, one = np.arange(200) >= at, np.arange(200) == at
    for edge in (drive(shift=2.0 * after), drive(turn=1.0 * after), drive(shift=2.0 * one)):
        assert codes(FrameGraph([edge])) == ["time-jump"]
    assert f"at {TIMES[at - 1]} s it moves by 2.025 m" in only(FrameGraph([drive(shift=2.0 * after)])).message


def test_setting_off_and_holding_are_no_jumps():
    assert not codes(FrameGraph([drive(speed=0, shift=5 * np.maximum(TIMES - 4, 0))]))
    assert not codes(FrameGraph([drive(shift=2.0 * (TIMES > 4), interpolation="hold")]))


def test_an_angle_that_wraps_round_is_named():
    wheel, angles = Joint("j", "continuous", Transform("a", "b"), [0, 0, 1]), (3 * TIMES) % (2 * np.pi)
    found = only(FrameGraph([wheel, JointTrajectory("j", TIMES, angles)]))
    assert found.code == "time-jump" and "numpy.unwrap" in found.fix
    assert not codes(FrameGraph([wheel, JointTrajectory("j", TIMES, np.unwrap(angles))]))


def test_the_map_may_jump_and_odometry_may_not():
    def jumping(*ends):
        return FrameGraph([drive(ends=ends, shift=2.0 * (TIMES > 4))])

    assert only(jumping("map", "odom"), profile="ros").severity == "info"
    assert only(jumping("odom", "base_link")).severity == "warning"
    found = only(jumping("odom", "base_link"), profile="ros")
    assert (found.code, found.severity) == ("ros-odom-jump", "error")


def test_a_constant_edge_that_is_being_appended_to():
    graph = FrameGraph()
    for time in range(5):
        graph.append(Transform("a", "b", Rotation.from_rpy([0.1, 0.2, 0.3]), [1, 2, 3]), time)
    assert (only(graph).code, only(graph).severity) == ("constant-edge", "info")


def handed(periods):
    graph = FrameGraph([Transform("table", "hand")])
    graph.add(Transform("table", "cup"), during=periods[0::2])
    graph.add(Transform("hand", "cup"), during=periods[1::2])
    return graph


def test_a_change_of_parent_is_info_unless_it_flaps():
    once = only(handed([(None, 5), (5, None)]), profile="ros")
    assert (once.code, once.severity) == ("parent-change", "info")
    assert "from 'table' to 'hand' at 5.0 s" in once.message
    assert only(handed([(k / 8, (k + 1) / 8) for k in range(40)])).severity == "warning"


def test_time_spent_under_another_parent_is_no_gap_or_jump():
    times = np.delete(TIMES, slice(61, 100))
    graph = FrameGraph([Transform("a", "hand")])
    graph.add(drive(times, shift=9.0 * (times > 4)), during=[(0, 3.05), (5, None)])
    graph.add(Transform("hand", "b"), during=(3.05, 5))
    assert codes(graph) == ["parent-change"]


def test_edges_with_no_time_in_common():
    for ends in ("bc", "ac"):
        assert not codes(FrameGraph([drive(), drive(TIMES + 9, ends)]))
        late = only(FrameGraph([drive(), drive(TIMES[:100] + 12, ends)]))
        assert late.message.startswith("a <- b ends at 9.95 s, 2.05 s before")
    assert "same clock" in only(FrameGraph([drive(), drive(TIMES[:99] + 1.7e9, "bc")])).fix
    assert not codes(FrameGraph([drive(extrapolate=3), drive(TIMES + 12, "bc")]))


def test_things_seen_at_different_times_are_sound():
    assert not codes(FrameGraph([drive(), drive(TIMES[:20], "bc"), drive(TIMES[100:120], "bd")]))


def test_each_fault_of_a_recording_is_one_finding(tmp_path):
    times = TIMES[:60]
    items = [Tf("odom", "base_link", t, (t + 3.0 * (t > 1), 0, 0)) for t in times]
    items += slide("base_link", "lift", np.delete(times, slice(20, 40)))
    items += slide("base_link", "box", times[:30]) + slide("odom", "box", times[30:], speed=2.0)
    items += slide("base_link", "laser", times, speed=0.0) + slide("base_link", "late", times[:20] + 500)
    items += [
        *slide("base_link", "arm", times, node="/a"),
        Tf("base_link", "arm", 1.01, (9, 0, 0), node="/b"),
    ]
    assert codes(write_bag(tmp_path / "run", items), profile="ros") == [
        "constant-edge",
        "no-common-time",
        "parent-change",
        "ros-odom-jump",
        "time-gap",
        "two-publishers",
    ]


def along(xyz, times=TIMES):
    return FrameGraph([Trajectory(times, Transform("odom", "base_link", translation=xyz))])


def test_a_sideways_jump_at_speed():
    road = np.column_stack([30 * TIMES, 2.0 * (TIMES > 4), 0 * TIMES])
    found = only(along(road), profile="ros")
    assert found.code == "ros-odom-jump"
    assert "at 4.0 s it moves by 2.5 m in 0.05 s, 2 m of it sideways" in found.message
    orbit = np.column_stack([7e6 * np.cos(TIMES / 5), 7e6 * np.sin(TIMES / 5), 2e4 * (TIMES > 4)])
    assert "20 km of it sideways" in only(along(orbit, 200 * TIMES)).message


def test_corners_noise_and_late_stamps_at_speed_are_no_jumps(rng):
    for at in (4.0, 4.01, 4.025):
        corner = 30 * np.column_stack([np.minimum(TIMES, at), np.maximum(TIMES - at, 0), 0 * TIMES])
        assert not codes(along(corner))
    road = np.outer(30 * TIMES, [0.6, 0.8, 0])
    assert not codes(along(road, TIMES + 0.04 * (np.arange(200) == 80)))
    for noise in (0.01, 0.1, 1, 10):
        assert not codes(along(road + rng.normal(0, noise, road.shape)))
