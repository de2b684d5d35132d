import numpy as np
import pytest
from scipy.spatial.transform import Rotation as Reference

import frames
from frames import FrameGraph, Rotation, RotationOnly, Spin, Trajectory, Transform, plot
from tests.plot.support import arm, base_in_world, drive, tool_in_base, words
from tests.support import close

pytest.importorskip("matplotlib")


def curves(axes):
    return axes.lines[0].get_xdata(), np.transpose([line.get_ydata() for line in axes.lines])


def test_curves_hold_the_right_numbers():
    graph = FrameGraph([drive(), *arm()])
    figure = plot.history(graph, "world", "tool", joints={"shoulder": 0.4}, start=1, end=5)
    times, positions = curves(figure.axes[0])
    expected = np.array([base_in_world(time) @ tool_in_base(0.4) for time in times])
    assert (times[0], times[-1]) == (1, 5)
    close(positions, expected[:, :3, 3])
    close(
        Reference.from_euler("xyz", curves(figure.axes[1])[1], degrees=True).as_matrix(), expected[:, :3, :3]
    )
    close(curves(figure.axes[2])[1], np.tile([0, 0, np.degrees(0.25)], (len(times), 1)), 1e-10)
    ahead, behind = (
        [(base_in_world(t + h) @ tool_in_base(0.4))[:3, 3] for t in times] for h in (1e-5, -1e-5)
    )
    close(curves(figure.axes[3])[1][:, 0], np.linalg.norm(np.subtract(ahead, behind), axis=1) / 2e-5, 1e-8)


def test_a_spinning_attitude_breaks_as_angles_and_not_as_a_quaternion():
    graph = FrameGraph([Spin(Transform("a", "b"), [0, 0, 1], 1.0)])
    yaw = plot.history(graph, "a", "b", start=0, end=13).axes[1].lines[2].get_ydata()
    assert np.isnan(yaw).sum() == 2
    assert np.nanmax(abs(np.diff(yaw))) < 1
    times, q = curves(plot.history(graph, "a", "b", start=0, end=13, attitude="quaternion").axes[1])
    close(q[:, 2:], np.transpose([np.sin(times / 2), np.cos(times / 2)]))


def test_an_angle_about_a_half_turn_stays_in_one_piece():
    poses = Transform("a", "b", Rotation.about("x", [170, 190, 175], degrees=True))
    roll = plot.history(FrameGraph([Trajectory([0, 1, 2], poses)]), "a", "b").axes[1].lines[0].get_ydata()
    close([roll.min(), roll.max()], [170, 190], 1e-9)


def test_no_spike_and_no_gap_is_missed():
    times, xyz = np.delete(np.arange(20_000.0), [7003, 7004]), np.zeros((19_998, 3))
    xyz[12_345, 0] = 9
    graph = FrameGraph([Trajectory(times, Transform("a", "b", translation=xyz), max_gap=1.5)])
    seconds, positions = curves(plot.history(graph, "a", "b").axes[0])
    assert np.nanmax(positions) == 9
    assert seconds[np.isnan(positions[:, 0])].tolist() == [7003.5]


def test_long_stamps_count_from_a_date():
    figure = plot.history(FrameGraph([drive(start=1.7e9)], clock="unix"), "world", "base")
    assert "since 2023-11-14T22:13:20" in figure.axes[2].get_xlabel()
    assert figure.axes[2].get_xlim() == (0, 10)


def test_a_panel_says_why_it_is_empty():
    figure = plot.history(
        FrameGraph([RotationOnly(drive(interpolation="hold"), "no $\\x$")]), "world", "base"
    )
    assert [len(axes.lines) for axes in figure.axes] == [0, 3, 0, 0]
    position, rate, speed = words(figure)
    assert "no $\\x$" in position
    assert "cannot give velocity" in rate
    assert "no $\\x$" in speed or "cannot give velocity" in speed
    figure.draw_without_rendering()


@pytest.mark.parametrize(
    ("pair", "options", "message"),
    [
        (("base", "tool"), {}, "does not change with time"),
        (("tool", "fan"), {"start": 0}, "give a start and an end"),
        (("world", "base"), {"start": 5, "end": 5}, "no time"),
        (("world", "base"), {"start": 50, "end": 60}, "after its end"),
        (("world", "base"), {"attitude": "euler"}, "attitude must be one of"),
    ],
)
def test_refusals(pair, options, message):
    graph = FrameGraph([drive(), *arm(), Spin(Transform("tool", "fan"), [0, 0, 1], 1.0)])
    with pytest.raises(frames.FramesError, match=message):
        plot.history(graph, *pair, **options)


@pytest.mark.parametrize(("axis", "locked"), [([0, 1, 0], True), ([0, 0, 1], False)])
def test_gimbal_lock_is_pointed_out(axis, locked):
    graph = FrameGraph([Spin(Transform("a", "b"), axis, 1.0)])
    title = plot.history(graph, "a", "b", start=0, end=3).axes[1].get_title(loc="left")
    assert ("gimbal lock" in title) == locked
