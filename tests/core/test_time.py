import datetime as dt
import pickle
import threading
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import CubicHermiteSpline
from scipy.linalg import expm, logm
from scipy.spatial.transform import RotationSpline, Slerp

from frames import (
    DisconnectedError,
    FrameGraph,
    InvalidInputError,
    Joint,
    JointTrajectory,
    LoopError,
    Mimic,
    Rotation,
    Spin,
    TimeRangeError,
    Trajectory,
    Transform,
    UnavailableError,
    UnknownJointError,
)
from frames.graph.graph import plan_of
from frames.query.plan import Plan
from frames.time import stamps
from tests.support import close, random_transform

TODAY = np.datetime64("2026-03-01T12:00:00.123456789", "ns")
NS = np.timedelta64(1, "ns")


def sliding(target, source, x):
    return Transform(target, source, translation=np.multiply.outer(x, [1.0, 0, 0]))


def ramp(target, source, times, *arguments, **options):
    """An edge whose x is the time."""
    return Trajectory(times, sliding(target, source, times), *arguments, **options)


def x_of(graph, target, source, time):
    return graph.transform(target, source, time=time).translation[..., 0]


def wandering(rng, target, source, count=12, *arguments, **options):
    times = np.concatenate([[0], np.sort(rng.uniform(0, 10, count - 2)), [10]])
    return Trajectory(times, random_transform(rng, target, source, count), *arguments, **options)


def by_scipy(trajectory, t):
    matrix = np.tile(np.eye(4), (len(t), 1, 1))
    matrix[:, :3, :3] = Slerp(trajectory.times, trajectory.poses.rotation.as_scipy())(t).as_matrix()
    matrix[:, :3, 3] = np.transpose(
        [np.interp(t, trajectory.times, x) for x in trajectory.poses.translation.T]
    )
    return matrix


@pytest.mark.parametrize("count", [2, 3, 200])
def test_linear_edges_match_scipy_in_any_order_of_times(count, rng, backend):
    edges = [wandering(rng, *ends, count) for ends in ("ab", "bc", "dc")]
    graph = FrameGraph([*edges, Joint("j", "revolute", random_transform(rng, "d", "e"), [1, 1, 0])])
    route, last = graph.route("a", "e"), graph.joints["j"].transform(0.3).as_matrix()
    scattered = np.concatenate([rng.uniform(0, 10, 300), edges[1].times])
    for t in (scattered, np.sort(scattered)):
        expected = by_scipy(edges[0], t) @ by_scipy(edges[1], t) @ np.linalg.inv(by_scipy(edges[2], t)) @ last
        close(graph.transform("a", "e", time=t, joints={"j": 0.3}).as_matrix(), expected)
        close([route.matrix(np.array([0.3]), one) for one in t[::7]], expected[::7])
        close(graph.transform("a", "e", time=t[-1], joints={"j": 0.3}).as_matrix(), expected[-1])
    close(route.matrix([[0.3]] * 3, t[5]), [expected[5]] * 3)


@pytest.mark.parametrize("kind", ["linear", "screw", "cubic"])
def test_motion_is_the_derivative_of_the_interpolant(kind, rng, backend):
    graph = FrameGraph(
        [Trajectory(np.arange(8), random_transform(rng, *ends, 8), kind) for ends in ("ab", "cb")]
    )
    t, h, order = np.arange(7) + rng.uniform(0.1, 0.9, 7), 1e-6, 2 if kind == "cubic" else 1
    now, before, after = (graph.route("a", "c").motion(time=t + step, order=order) for step in (0, -h, h))
    close(now.linear_velocity, (after.transform.translation - before.transform.translation) / (2 * h), 1e-7)
    close(now.angular_velocity, (after.rotation @ before.rotation.inverse()).as_rotvec() / (2 * h), 1e-7)
    if kind == "cubic":
        close(now.linear_acceleration, (after.linear_velocity - before.linear_velocity) / (2 * h), 1e-6)
        close(now.angular_acceleration, (after.angular_velocity - before.angular_velocity) / (2 * h), 1e-6)
    assert graph.motion("c", "a", time=t[2], order=order).isclose(now[2], atol=1e-11)
    assert graph.transform("a", "b", time=np.arange(8)).isclose(graph.edge("a", "b").poses, atol=1e-13)


def test_screw_follows_the_matrix_logarithm(rng):
    poses = random_transform(rng, "a", "b", 2)
    first, second = poses.as_matrix()
    expected = first @ expm(0.3 * logm(np.linalg.inv(first) @ second)).real
    close(
        FrameGraph([Trajectory([1, 3], poses, "screw")]).transform("a", "b", time=1.6).as_matrix(), expected
    )


def test_cubic_with_given_velocities_matches_scipy(rng):
    times, t = np.array([0, 1, 2.5, 3, 5]), rng.uniform(0, 5, 40)
    poses = Transform("a", "b", Rotation.from_rotvec(0.6 * rng.normal(size=(5, 3))), rng.normal(size=(5, 3)))
    turning, speeds = RotationSpline(times, poses.rotation.as_scipy()), rng.normal(size=(5, 3))
    omega = poses.rotation.apply(turning(times, 1))  # SciPy's is in body axes
    graph = FrameGraph([Trajectory(times, poses, "cubic", linear_velocity=speeds, angular_velocity=omega)])
    motion, moving = (
        graph.motion("b", "a", time=t, order=2),
        CubicHermiteSpline(times, poses.translation, speeds),
    )
    close(
        [motion.transform.translation, motion.linear_velocity, motion.linear_acceleration],
        [moving(t, n) for n in range(3)],
    )
    close(motion.rotation.as_matrix(), turning(t).as_matrix(), 1e-8)


def test_cubic_is_smooth_and_converges_at_fourth_order():
    truth = FrameGraph(
        [Spin(Transform("a", "m"), [0, 0, 1], 1), Spin(sliding("m", "b", 2.0), [1, 0, 0], 1.7)]
    )
    errors = []
    for count in (41, 81):
        times, t = np.linspace(0, 4, count), np.linspace(0.5, 3.5, 301)
        graph = FrameGraph([Trajectory(times, truth.transform("a", "b", time=times), "cubic")])
        ours, exact = graph.transform("a", "b", time=t), truth.transform("a", "b", time=t)
        errors.append(
            [ours.rotation.angle_to(exact.rotation).max(), abs(ours.translation - exact.translation).max()]
        )
        left, right = (graph.motion("b", "a", time=times[1:-1] + side) for side in (-1e-10, 1e-10))
        assert left.isclose(right, atol=1e-8)
    assert (np.log2(np.divide(*errors)) > 3.8).all()


@pytest.mark.parametrize("kind", ["linear", "screw", "cubic"])
@pytest.mark.parametrize("rate", [0, 1e-13, 2.9])
def test_steady_turns_across_sign_flips_and_between_nearly_equal_poses(kind, rate, backend):
    times, t = np.arange(7.0), np.linspace(0, 6, 25)
    q = Rotation.about("y", rate * times).as_quaternion(order="wxyz") * (-1.0) ** times[:, None]
    graph = FrameGraph(
        [Trajectory(times, Transform("a", "b", Rotation.from_quaternion(q, order="wxyz")), kind)]
    )
    motion = graph.motion("b", "a", time=t)
    close(motion.angular_velocity, [[0, rate, 0]] * 25, 1e-13 * rate)
    assert motion.rotation.isclose(Rotation.about("y", rate * t), atol=1e-13 * rate)


def test_hold():
    graph = FrameGraph([ramp("a", "b", [0.0, 1, 2], "hold")])
    close(x_of(graph, "a", "b", [0, 0.999, 1, 2]), [0, 0, 1, 2], 0)


@pytest.mark.parametrize(
    ("kind", "order", "hint"),
    [("hold", 1, "linear"), ("linear", 2, "cubic"), ("screw", 2, "cubic"), ("cubic", 3, "no meaning")],
)
def test_derivatives_without_meaning_raise(kind, order, hint, backend):
    with pytest.raises(UnavailableError, match=f"a <- b.*{hint}"):
        FrameGraph([ramp("a", "b", [0.0, 1, 2], kind)]).route("a", "b").motion(time=[0.5, 0.6], order=order)


@given(st.integers(-(2**63) + 1, 2**63 - 1), st.floats(-1e12, 1e12), st.floats(-1e6, 1e6))
def test_stamps_are_exact(count, seconds, step):
    assert stamps.nanoseconds(stamps.from_nanoseconds(count)) == count
    assert stamps.seconds(stamps.from_seconds(seconds)) == seconds
    assert (stamps.from_seconds(seconds) < stamps.from_seconds(step)) == (seconds < step)
    moved = stamps.shifted(stamps.from_seconds(seconds), step)
    assert (
        abs(Fraction(float(moved.real)) + Fraction(float(moved.imag)) - Fraction(seconds) - Fraction(step))
        < 3e-16
    )
    assert abs(moved.imag) < 1 and moved.real * moved.imag >= 0


def test_nanosecond_stamps_stay_exact(backend):
    times = TODAY + np.array([0, 4, 8, 10**9]) * NS
    graph = FrameGraph([Trajectory(times, sliding("a", "b", [0, 4, 0, 1]))])
    assert graph.clock == "unix"
    assert np.array_equal(graph.edges[0].times_ns, times.astype(np.int64))
    close(x_of(graph, "a", "b", TODAY + np.arange(9) * NS), [0, 1, 2, 3, 4, 3, 2, 1, 0], 1e-7)
    close(x_of(graph, "a", "b", "2026-03-01T13:00:00.123456790+01:00"), 1, 1e-7)
    assert x_of(graph, "a", "b", "latest") == pytest.approx(1, abs=1e-15)
    with pytest.raises(TimeRangeError, match=r"from 1772366400\.123456789 s") as caught:
        graph.transform("a", "b", time=TODAY - NS)
    assert caught.value.offset == pytest.approx(-1e-9)
    with pytest.raises(TimeRangeError, match="nanoseconds"):
        graph.transform("a", "b", time=times[1].astype(np.int64))


@pytest.mark.parametrize(
    "options", [{}, {"interpolation": "hold"}, {"interpolation": "cubic"}, {"max_gap": 0.01}]
)
def test_the_floats_that_a_trajectory_reports_can_be_asked_for(options, rng, backend):
    for start in rng.integers(0, 10**9, 8):
        edge = Trajectory(
            TODAY + (start + 99_999_937 * np.arange(6)) * NS, sliding("a", "b", np.arange(6)), **options
        )
        graph = FrameGraph([edge])
        close(x_of(graph, "a", "b", edge.times), np.arange(6), 2e-6)
        close(
            [graph.route("a", "b").matrix(time=end)[0, 3] for end in graph.time_range("a", "b")], [0, 5], 2e-6
        )


def test_float_seconds_are_not_rounded_and_zero_is_a_time(backend):
    graph = FrameGraph([Trajectory([-1e-12, 3e-12], sliding("a", "b", [0, 4]))])
    close(x_of(graph, "a", "b", [0, 1e-12]), [1, 2], 1e-15)
    close(graph.route("a", "b").matrix(time=0.0)[0, 3], 1, 1e-15)


def test_calendar_times_in_every_form():
    graph = FrameGraph([ramp("a", "b", [0.0, 2e9])], clock="unix")
    noon = dt.datetime(2024, 3, 1, 12, 0, 0, 500_000)
    eastern = (noon + dt.timedelta(hours=2)).replace(tzinfo=dt.timezone(dt.timedelta(hours=2)))
    for time in (
        noon,
        eastern,
        np.datetime64(noon),
        noon.isoformat(),
        "2024-061T12:00:00.5Z",
        SimpleNamespace(sec=1709294400, nanosec=500_000_000),
        "2024-03-01 07:00:00.5-05:00",
    ):
        assert x_of(graph, "a", "b", time) == 1709294400.5
        close(x_of(graph, "a", "b", [time, time]), [1709294400.5] * 2, 0)


def test_only_edges_on_the_path_are_blamed(backend):
    graph = FrameGraph(
        [ramp("map", "odom", [0.0, 200]), ramp("odom", "base", [10.0, 96.7]), ramp("map", "other", [0.0, 1])]
    )
    assert graph.time_range("base", "map") == (10.0, 96.7)
    assert graph.time_range("map", "map") == (-np.inf, np.inf)
    assert x_of(graph, "map", "base", "latest") == pytest.approx(2 * 96.7)
    for time in (97.2, [50, 97.2, 60]):
        with pytest.raises(TimeRangeError) as caught:
            graph.route("base", "map").matrix(time=time)
        error = caught.value
        assert str(error) == "odom <- base has data from 10.0 s to 96.7 s; 97.2 s is 0.5 s after its end."
        assert (error.target, error.source, error.start, error.end, error.time) == (
            "odom",
            "base",
            10,
            96.7,
            97.2,
        )
    with pytest.raises(TimeRangeError, match=r"map <- other ends at 1\.0 s, before odom <- base starts"):
        graph.time_range("other", "base")
    with pytest.raises(TimeRangeError, match=r"needs a time.*from 10\.0 s to 96\.7 s, or 'latest'"):
        graph.route("map", "base").matrix()


@pytest.mark.parametrize("kind", ["linear", "screw", "cubic"])
def test_extrapolation_and_gaps_are_opt_in(kind, backend):
    times = np.array([0, 0.1, 0.2, 0.3, 5, 5.1, 9, 12, 12.1])
    poses = sliding("a", "b", np.where(times < 1, times, 100 - 2 * times))
    graph = FrameGraph([Trajectory(times, poses, kind, extrapolate=0.5, max_gap=0.1)])
    t = np.array([-0.6, -0.5, 0.25, 0.3, 0.31, 5, 9, 9.01, 12.5, 12.7])
    expected = [np.nan, -0.5, 0.25, 0.3, np.nan, 90, 82, np.nan, 75, np.nan]
    np.testing.assert_allclose(
        graph.route("a", "b").matrix(time=t, missing="nan")[:, 0, 3], expected, atol=1e-12
    )
    np.testing.assert_array_equal(graph.covers("a", "b", t), np.isfinite(expected))
    close(graph.motion("b", "a", time=[-0.5, 0.3, 5, 5.1, 12.5]).linear_velocity[:, 0], [1, 1, -2, -2, -2])
    with pytest.raises(TimeRangeError, match=r"gap of 4\.7 s that begins at 0\.3 s"):
        graph.transform("a", "b", time=[0, 1, 12])
    with pytest.raises(UnavailableError, match="no neighbour"):
        graph.motion("b", "a", time=9)
    graph.replace(graph.edges[0].with_options(max_gap=None))
    assert graph.covers("a", "b", 1.0)
    close(
        graph.route("a", "b").matrix(time=[-0.5, -0.1])[:, 0, 3],
        graph.transform("a", "b", time=[-0.5, -0.1]).translation[:, 0],
    )


def test_two_instants_and_a_cloud_with_a_time_for_each_point(rng, backend):
    graph = FrameGraph([wandering(rng, "odom", "base"), random_transform(rng, "base", "lidar")])
    wall, times = rng.normal(size=(50, 3)), np.linspace(1, 2, 50)
    seen = graph.transform("lidar", "odom", time=times).apply(wall)
    expected = graph.transform("base", "odom", time=2).apply(wall)
    close(graph.transform("base", "lidar", time=2, source_time=times, fixed="odom").apply(seen), expected)
    close(graph.transform_points("odom", "lidar", seen, time=times), wall)
    times[7] = 11
    points = graph.transform_points(
        "base", "lidar", seen, time=2, source_time=times, fixed="odom", missing="nan"
    )
    assert np.isnan(points[7]).all()
    close(np.delete(points, 7, 0), np.delete(expected, 7, 0))


@pytest.fixture
def driven():
    return FrameGraph(
        [
            Joint("lift", "prismatic", Transform("a", "b"), [1, 0, 0]),
            Joint("twin", "prismatic", Transform("b", "c"), [1, 0, 0], mimic=Mimic("lift", 2)),
            Joint("wheel", "continuous", Transform("c", "d"), [1, 0, 0]),
            JointTrajectory("lift", [0, 1, 2, 3, 4], [0, 1, 8, 27, 64], "cubic"),
            JointTrajectory("wheel", [0, 1, 2], np.unwrap([3, -3, -2])),
        ]
    )


def test_joints_driven_by_time_series(driven, backend):
    t = np.array([0.5, 1.5, 3.7])
    motion = driven.motion("c", "a", time=t, order=2)
    close(
        [motion.transform.translation[:, 0], motion.linear_velocity[:, 0], motion.linear_acceleration[:, 0]],
        [3 * t**3, 9 * t**2, 18 * t],
    )
    assert driven.route("a", "c").matrix(time=1.5)[0, 3] == pytest.approx(3 * 1.5**3)
    assert (
        driven.transform("a", "c", joints={"lift": 1}).translation[0]
        == driven.route("a", "c").matrix(np.ones(1))[0, 3]
        == 3
    )
    wheel = driven.motion("d", "c", time=0.5)
    assert wheel.rotation.isclose(Rotation.about("x", np.pi))
    close(wheel.angular_velocity, [2 * np.pi - 6, 0, 0])
    assert (driven.time_range("a", "c"), driven.time_range("a", "d")) == ((0, 4), (0, 2))
    assert driven.transforms("a", time="latest")["d"].translation[0] == pytest.approx(24)
    close(driven.route("a", "d").jacobian(time=1.0)[[0, 3]], [[3, 0], [0, 1]])
    with pytest.raises(TimeRangeError, match=r"joint 'wheel' \(c <- d\)"):
        driven.transform("a", "d", time=3)
    driven.replace(Joint("lift", "prismatic", Transform("a", "b"), [-1, 0, 0]))
    assert x_of(driven, "a", "b", 2) == pytest.approx(-8)


def test_a_child_that_changes_parent_answers_with_the_parent_of_that_instant(backend):
    graph = FrameGraph([ramp("world", "hand", [0.0, 10]), sliding("world", "table", 100.0)])
    graph.add(sliding("table", "cup", 1.0), during=[(None, 2), (6, 8)])
    graph.add(sliding("hand", "cup", 0.5), during=(2, 6))
    t = [-5, 2, 5.5, 6]
    close(x_of(graph, "world", "cup", t), [101, 2.5, 6, 101])
    close(graph.transforms("world", ["cup"], time=t)["cup"].translation[:, 0], [101, 2.5, 6, 101])
    close(graph.route("world", "cup").motion(time=t).linear_velocity[:, 0], [0, 1, 1, 0])
    assert graph.path("world", "cup", time=3) == ["world", "hand", "cup"]
    assert graph.covers("hand", "cup", [-1, 1, 8]).tolist() == [False, True, False]
    assert x_of(graph, "hand", "cup", "latest") == pytest.approx(93)
    assert pickle.loads(pickle.dumps(graph)) == graph
    with pytest.raises(DisconnectedError, match=r"at 8\.0 s"):
        graph.transform("world", "cup", time=[1, 8])
    with pytest.raises(TimeRangeError, match="needs a time"):
        graph.transform("table", "cup")
    for during in (None, (7.9, 9), (3, 4)):
        with pytest.raises(LoopError):
            graph.add(Transform("world", "cup"), during=during)
    graph.add(Transform("world", "cup"), during=(8, None))
    assert x_of(graph, "world", "cup", 8) == 0


@pytest.mark.parametrize("kind", ["linear", "cubic", "hold"])
def test_appending_in_any_order_gives_the_same_trajectory(kind, rng, backend):
    whole = wandering(rng, "a", "b", 60, kind)
    graph, reference = (
        FrameGraph([Trajectory(whole.times[30:32], whole.poses[30:32], kind)]),
        FrameGraph([whole]),
    )
    route = graph.route("a", "b")
    for k in rng.permutation(60):
        graph.append(Transform("a", "b"), whole.times[k])
        graph.append(whole.poses[k], whole.times[k])
    assert graph == reference == pickle.loads(pickle.dumps(graph))
    t = rng.uniform(0, 10, 30)
    expected = reference.transform("a", "b", time=t).as_matrix()
    close(route.matrix(time=t), expected)
    close([route.matrix(time=one) for one in t], expected)
    graph.append(sliding("b", "a", [1.0, 2]), [11, 12])
    assert route.matrix(time="latest")[0, 3] == pytest.approx(-2)


def test_history_bounds_memory(driven):
    graph = FrameGraph([Joint("j", "prismatic", Transform("b", "c"), [1, 0, 0])], history=5)
    for t in np.arange(0, 500, 0.5):
        graph.append(sliding("a", "b", t), t)
        graph.append_joints({"j": 2 * t}, t)
    graph.append(sliding("a", "b", 0.0), 3.0)
    assert graph.time_range("a", "c") == (494.5, 499.5)
    assert x_of(graph, "a", "c", 497.25) == 3 * 497.25
    assert len(graph._store.joint_trajectories["j"].samples._stamps) < 50
    with pytest.raises(TimeRangeError, match=r"from 494\.5 s to 499\.5 s"):
        graph.transform("a", "b", time=100)


def test_queries_never_see_half_an_update(backend):
    """Each update moves two edges by opposite amounts, also at stamps that are already there."""
    graph, done, seen = FrameGraph(history=20), threading.Event(), []
    graph.append([sliding("a", "b", 0.0), sliding("b", "c", 0.0)], 0)
    route = graph.route("a", "c")

    def ask():
        while not done.is_set():
            try:
                seen.append(route.matrix(time="latest")[0, 3])
            except Exception as error:
                seen.append(error)

    threads = [threading.Thread(target=ask) for _ in range(2)]
    for thread in threads:
        thread.start()
    try:
        for k in range(1, 400):
            graph.append([sliding("a", "b", float(k)), sliding("b", "c", -float(k))], k // 3)
    finally:
        done.set()
        for thread in threads:
            thread.join()
    assert set(seen) == {0}


def test_clocks_must_agree():
    unix, plain = (
        FrameGraph([Trajectory([TODAY], sliding("a", "b", [0]))]),
        FrameGraph([ramp("b", "c", [0.0, 1])]),
    )
    with pytest.raises(InvalidInputError, match="'plain' clock"):
        unix.merge(plain)
    with pytest.raises(InvalidInputError, match="'unix' clock"):
        plain.add(unix.edges[0])
    with pytest.raises(InvalidInputError, match="'plain' clock"):
        plain.transform("b", "c", time=TODAY)
    untimed = FrameGraph([Transform("x", "a")], clock="et")
    unix.merge(untimed)
    untimed.merge(unix)
    assert (unix.clock, untimed.clock, plain.clock) == ("unix", "et", "plain")


TWO = sliding("x", "y", [0, 1])


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda g: Trajectory([1, 1], TWO), ValueError, "x <- y must rise strictly.*index 1"),
        (lambda g: Trajectory([0, np.nan], TWO), ValueError, "not finite"),
        (lambda g: Trajectory(np.array([TODAY, "NaT"], "M8[ns]"), TWO), ValueError, "NaT"),
        (lambda g: Trajectory([], TWO[:0]), ValueError, "at least one"),
        (lambda g: Trajectory([0, 1, 2], TWO), ValueError, "3 times"),
        (lambda g: Trajectory([0, 1], TWO.as_matrix()), TypeError, "Transform"),
        (lambda g: Trajectory([0, 1], TWO, "spline"), ValueError, "'cubic'"),
        (lambda g: Trajectory([0, 1], TWO, extrapolate=np.inf), ValueError, "extrapolate"),
        (lambda g: Trajectory([0, 1], TWO, linear_velocity=[1, 0, 0]), ValueError, "one for each time"),
        (lambda g: Trajectory([0, 1], TWO).with_options(gap=1), ValueError, "max_gap"),
        (lambda g: JointTrajectory("lift", [0, 1], [0]), ValueError, "one for each time"),
        (lambda g: g.add(JointTrajectory("left", [0], [0])), UnknownJointError, "'lift'"),
        (lambda g: g.add(JointTrajectory("lift", [0], [0])), ValueError, "already has one"),
        (lambda g: g.add(JointTrajectory("twin", [0], [0])), ValueError, "mimics 'lift'"),
        (lambda g: g.add(TWO[0], during=(2, 1)), ValueError, "start before"),
        (lambda g: g.add(TWO[0], during=5), ValueError, "pairs"),
        (lambda g: g.transform("a", "b"), TimeRangeError, "needs a time"),
        (lambda g: g.transform("a", "b", time="noon"), ValueError, "noon"),
        (lambda g: g.transform("a", "b", time=1, source_time=0), ValueError, "fixed"),
        (lambda g: g.motion("b", "a", time=1, velocities={"lift": 1}), ValueError, "time series"),
        (lambda g: g.append([TWO[0], Transform("a", "b")], 1), ValueError, "a <- b, which is prismatic"),
        (lambda g: g.append([TWO[0], Transform("a", "d")], 1), LoopError, "loop"),
        (lambda g: g.append(TWO, 1), ValueError, "one sample for each time"),
        (lambda g: g.append(np.eye(4), 1), TypeError, "Transform"),
        (lambda g: g.append_joints({"lift": 1, "wheel": np.nan}, 5), ValueError, "'wheel'"),
        (lambda g: g.append_joints({"lift": 1, "lid": 1}, 5), UnknownJointError, "'lid'"),
    ],
)
def test_refusals_change_nothing(driven, call, error, words):
    before = driven.copy()
    with pytest.raises(error, match=words):
        call(driven)
    assert driven == before


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize("kind", ["linear", "screw"])
def test_single_queries_agree_with_batches(kind, live, rng):
    edges = [wandering(rng, "a", "b", 12, kind), wandering(rng, "c", "b", 12, kind)]
    wheel = JointTrajectory("wheel", np.arange(11), rng.uniform(-3, 3, 11))
    graph = FrameGraph(
        [*edges, Joint("wheel", "continuous", random_transform(rng, "c", "d"), [1, 2, 3]), wheel]
    )
    if live:
        graph.append([edge.poses[-1] for edge in edges], 10)
        graph.append_joints({"wheel": 0.5}, 10)
    t = np.concatenate([edges[0].times, rng.uniform(0, 10, 40)])
    for joints in (None, {"wheel": 0.2}):
        expected = graph.transform("a", "d", time=t, joints=joints).as_matrix()
        close([graph.transform("a", "d", time=one, joints=joints).as_matrix() for one in t], expected)
        close(graph.transform("a", "d", time="latest", joints=joints).as_matrix(), expected[11])
    for outside in (-1e-300, np.nextafter(10, 11)):
        with pytest.raises(TimeRangeError):
            graph.transform("a", "d", time=outside)


def test_a_query_overtaken_by_an_edit_does_not_mix_old_and_new_samples():
    graph = FrameGraph([ramp("b", "c", [0.0])])
    graph.append(sliding("a", "b", 0.0), 0)
    taken = plan_of(graph, "a", "c")
    graph.append([sliding("a", "b", [5.0, 5]), sliding("b", "c", [-5.0, -5])], [0, 1])
    assert taken.transform(None, 0.0).translation[0] == taken.transform(None, [0.0]).translation[0, 0] == 0


def joint_state(second, angle):
    return SimpleNamespace(
        header=SimpleNamespace(stamp=SimpleNamespace(sec=second, nanosec=0)), name=["w"], position=[angle]
    )


def test_only_ros_joint_states_are_unwrapped_and_no_answer_depends_on_its_batch():
    joints = [
        Joint("w", "continuous", Transform("a", "b"), [0, 0, 1]),
        Joint("half", "continuous", Transform("a", "c"), [0, 0, 1], mimic=Mimic("w", 0.5)),
    ]
    given, encoder, fast = FrameGraph(joints), FrameGraph(joints), FrameGraph(joints)
    given.append_joints({"w": [0, 2 * np.pi]}, [0, 1])
    close(given.motion("b", "a", time=0.5).angular_velocity, [0, 0, 2 * np.pi])
    for second in (0, 1, 2, 3, 5, 4, 6, 7, 8, 9):
        encoder.append_ros(joint_state(second, (second + np.pi) % (2 * np.pi) - np.pi))
        fast.append_ros(joint_state(second, 20.0 - 4 * second))
    for time in (7.5, [7.5], [0, 7.5]):
        close(encoder.motion("c", "a", time=time).rotation.angle_to(Rotation.about("z", 3.75)).ravel()[-1], 0)
    close(fast.motion("b", "a", time=np.arange(9) + 0.5).angular_velocity[:, 2], [-4] * 9)


@pytest.mark.parametrize("burst", [2, 4])
def test_noise_between_nearly_equal_stamps_does_not_throw_a_cubic_off(burst, rng):
    times = (np.arange(12)[:, None] * 0.1 + np.arange(burst) * 1e-6).ravel()
    edge = Trajectory(times, sliding("a", "b", times + rng.normal(scale=1e-3, size=len(times))), "cubic")
    graph, t = FrameGraph([edge]), np.linspace(0, 1.1, 200)
    batch = x_of(graph, "a", "b", t)
    close(batch, t, 1e-2)
    graph.append(edge.poses[-1], times[-1])
    close([x_of(graph, "a", "b", one) for one in t[::9]], batch[::9])


def test_two_instants_see_one_state_of_live_data(monkeypatch):
    graph, answer = FrameGraph(), Plan.answer

    def feed(x):
        graph.append([sliding("w", "a", x), sliding("w", "b", x)], x)

    def interrupted(*arguments, **options):
        feed(graph.time_range("w", "a")[1] + 1)
        return answer(*arguments, **options)

    feed(0.0)
    monkeypatch.setattr(Plan, "answer", interrupted)
    assert graph.transform("a", "b", time="latest", source_time="latest", fixed="w").isclose(
        Transform("a", "b")
    )


def test_edges_that_exist_at_times_take_their_own_samples_and_give_a_usable_range():
    graph, start = FrameGraph(), 1.7e9
    for first in (start, start + 2):
        graph.add(Trajectory([first, first + 1], sliding("a", "b", [0, 0])), during=(first, first + 1))
    graph.append(sliding("a", "b", 7.0), start + 0.5)
    close(x_of(graph, "a", "b", [start + 0.5, start + 2.5, *graph.time_range("a", "b")]), [7, 0, 0, 0])
    with pytest.raises(InvalidInputError, match="exists"):
        graph.append(sliding("a", "b", 7.0), start + 1.5)


def test_latest_counts_the_frame_whose_axes_are_wanted():
    graph = FrameGraph([ramp("a", "b", [0.0, 9]), ramp("a", "c", [0.0, 4])])
    assert graph.motion("b", "a", expressed_in="c", time="latest").transform.translation[0] == 4
