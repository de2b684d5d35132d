"""Interleaved sources, poses stored the rough way round, stamps in the wrong unit, and wraps."""

import numpy as np
import pytest

import frames
from frames import FrameGraph, Joint, JointTrajectory, Rotation, Trajectory, Transform
from tests.ros.bags import Tf, write_bag
from tests.validation.findings import codes, only


def merged(rates, phase=0.0037):
    """The stamps of sources at these rates over 6 s, and the source of each."""
    each = [np.arange(0, 6, 1 / rate) + k * phase for k, rate in enumerate(rates)]
    times, source = np.concatenate(each), np.repeat(np.arange(len(each)), list(map(len, each)))
    return np.sort(times), source[np.argsort(times)]


def body(times, x, yaw=0.0, **options):
    rotation = Rotation.about("z", yaw + 0 * x)
    return FrameGraph([Trajectory(times, Transform("a", "b", rotation, np.outer(x, [1, 0, 0])), **options)])


def joint(times, values, kind="continuous"):
    return FrameGraph([Joint("j", kind, Transform("a", "b"), [0, 0, 1]), JointTrajectory("j", times, values)])


@pytest.mark.parametrize("speed", [0, 2])
@pytest.mark.parametrize(
    ("rates", "phase"), [((50, 30), 0.0037), ((50, 50), 0.0037), ((50, 50), 0.01), ((100, 2), 0.0037)]
)
def test_two_sources_are_named_by_rate_and_offset(rates, phase, speed):
    times, source = merged(rates, phase)
    found = only(body(times, speed * np.sin(times) + 0.3 * source))
    assert (found.code, found.severity, found.frames) == ("two-publishers", "warning", ("a", "b"))
    assert f"two sources, at about {rates[0]} Hz and {rates[1]} Hz, that are 0.3 m apart" in found.message


@pytest.mark.parametrize("degrees", [10, 180])
def test_sources_that_differ_in_attitude(degrees):
    times, source = merged((50, 30))
    assert f"are {degrees}° apart" in only(body(times, times, np.radians(degrees) * source)).message


@pytest.mark.parametrize(("kind", "apart"), [("continuous", "11.46°"), ("prismatic", "0.2 m")])
def test_two_sources_of_a_joint(kind, apart):
    times, source = merged((50, 30))
    message = only(joint(times, np.sin(times) + 0.2 * source, kind)).message
    assert f"50 Hz and 30 Hz, that are {apart} apart" in message


def test_two_nodes_in_a_ros2_recording(tmp_path, cli):
    pytest.importorskip("rosbags")
    sent = [
        Tf("odom", "base_link", 100 + t, (t, 0.3 * k, 0.0)) for t, k in zip(*merged((50, 30)), strict=True)
    ]
    out = cli("check", write_bag(tmp_path / "run", sent, "db3")).out
    assert "odom <- base_link alternates between two sources, at about 50 Hz and 30 Hz, that are 0.3 m" in out


def test_three_sources():
    times, source = merged((50, 30, 20))
    message = only(body(times, times + 0.3 * source)).message
    assert "three sources, at about 50 Hz, 30 Hz and 20 Hz, the furthest 0.6 m apart" in message


def test_sources_that_drift_jitter_or_leave(rng):
    times, source = merged((50, 30))
    assert " m to " in only(body(times, times + 0.2 * times * source)).message
    keep = (source == 0) | (abs(times - 3) < 0.6)
    assert "5 m apart; seen between 2." in only(body(times[keep], (times + 5 * source)[keep])).message
    late = times + rng.uniform(0, 0.006, len(times))
    x = late + 0.3 * source + rng.normal(0, 0.005, len(times))
    assert codes(body(np.sort(late), x[np.argsort(late)])) == ["two-publishers"]


def test_two_sources_hide_no_larger_jump():
    times, source = merged((50, 30))
    assert codes(body(times, 0.3 * source + 20 * (times > 3))) == ["time-jump", "two-publishers"]


@pytest.mark.parametrize("jitter", [0, 0.001, 0.004])
def test_noise_vibration_and_flicker_are_one_source(jitter, rng):
    times = np.arange(400) / 100 + rng.uniform(-jitter, jitter, 400)
    shakes = [0.005 * np.sin(2 * np.pi * hertz * times + 0.7) for hertz in (10, 25, 100 / 3, 45)]
    for x in (*shakes, rng.normal(0, 0.02, 400), 0.05 * rng.integers(0, 2, 400)):
        assert not codes(body(times, x))


@pytest.mark.parametrize("burst", [2, 3])
def test_stamps_in_bursts_are_one_source(burst):
    count = np.arange(300)
    assert not codes(body(count // burst * burst / 50 + count % burst * 1e-4, count / 25))


def panning(inverted, **options):
    poses = Transform("world", "camera", Rotation.about("z", np.radians(np.arange(10) * 10)), [100, 0, 0])
    return FrameGraph([Trajectory(np.arange(10.0), poses.inverse() if inverted else poses, **options)])


def test_poses_stored_the_rough_way_round():
    found = only(panning(True))
    assert (found.code, found.severity) == ("inverse-smoother", "warning")
    assert f"'camera' is put up to {100 * (1 - np.cos(np.radians(5))):.4g} m off" in found.message
    assert "world <- camera" in found.fix
    assert not codes(panning(False))
    assert not codes(panning(True, interpolation="screw"))


@pytest.mark.filterwarnings("ignore::frames.FramesWarning")
@pytest.mark.parametrize(
    ("start", "scale", "unit"),
    [(1.7e9, 1e3, "milli"), (1.7e9, 1e6, "micro"), (1.7e9, 1e9, "nano"), (0, 1e6, "micro"), (0, 1e9, "nano")],
)
def test_times_in_another_unit(start, scale, unit):
    count = np.arange(50)
    times = start * scale + count * (scale / 100)
    for graph in (body(times, count / 100), joint(times, count / 100)):
        found = only(graph)
        assert found.code == "time-unit"
        assert f"{unit}seconds (100 Hz)" in found.message


def test_slow_series_are_in_seconds():
    for step in (60, 3600, 86400, 30 * 86400):
        assert not codes(body(np.arange(50.0) * step, np.arange(50) / 100))


@pytest.mark.filterwarnings("ignore::frames.FramesWarning")
@pytest.mark.parametrize("count", [2, 50])
def test_a_stamp_of_zero_among_unix_times(count):
    found = only(joint(np.append(0, 1.7e9 + np.arange(count) / 10), np.zeros(count + 1)))
    assert (found.code, found.severity) == ("time-gap", "warning")
    assert "a stamp of zero among Unix times, and queries interpolate over the 54 years" in found.message


@pytest.mark.filterwarnings("ignore::frames.FramesWarning")
@pytest.mark.parametrize(
    ("speed", "count", "wraps"), [(5, 100, "8 times"), (15, 100, "24 times"), (15, 4, "1 time")]
)
def test_a_wrap_is_found_however_fast_the_wheel(speed, count, wraps):
    times = np.arange(count) / 10
    found = only(joint(times, np.angle(np.exp(1j * speed * times))))
    assert f"wraps round {wraps}" in found.message
    assert not codes(joint(times, speed * times))


def test_waypoints_may_take_the_long_way():
    assert not codes(joint([0, 2, 4], [0, 4, 0]))


def test_wild_samples_do_not_hide_each_other():
    times = np.arange(100) / 20
    assert codes(body(times, times / 2 + 3 * np.isin(np.arange(100), [40, 42]))) == ["time-jump"]


@pytest.mark.parametrize("pattern", ["ros/*.bag", "ros/tb3_*", "trajectories/*groundtruth*", "ccsds/*.oem"])
def test_real_data_raise_no_alarm(data, pattern):
    paths = list(data.glob(pattern))
    assert paths
    for found in (found for path in paths for found in frames.validate(path)):
        assert found.code not in ("time-unit", "inverse-smoother")
        assert "alternates between" not in found.message
