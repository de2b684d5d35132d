"""What simulators and drivers really send: wraps, restarts, followers, and joints that nobody publishes."""

import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import frames
from frames import FrameGraph, FramesWarning, Joint, JointTrajectory, Trajectory, Transform
from frames.edges.encoders import unwrapped
from frames.ros import steady
from frames.time import stamps
from tests.ros.bags import States, Tf, at, static, wander
from tests.ros.test_messages import arm, fed, ros1, ros2
from tests.support import close

TAU = 2 * np.pi
WRAPS = {
    "at ±π": lambda q: (q + np.pi) % TAU - np.pi,
    "just below −π": lambda q: (q + np.pi + 0.01) % TAU - np.pi - 0.01,
    "at 2π": lambda q: q % TAU,
    "from 2π to −2π": lambda q: (q + TAU) % (2 * TAU) - TAU,
    "by fmod": lambda q: np.fmod(q, TAU),
    "after five turns": lambda q: q % (5 * TAU),
    "never": lambda q: q,
}


def said(work):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        work()
    assert all(each.category is FramesWarning and "tests" in Path(each.filename).parts for each in caught)
    return [str(each.message) for each in caught]


def wheel(kind, limits=None):
    return Joint("w", kind, Transform("a", "b"), [0, 0, 1], limits)


@pytest.mark.parametrize("wrap", WRAPS)
@pytest.mark.parametrize("joint", [wheel("continuous"), wheel("revolute"), wheel("revolute", (-3.14, 3.14))])
@pytest.mark.parametrize(("speed", "step"), [(5.0, 0.02), (-5.0, 0.1), (0.5, 1.0)])
def test_a_wheel_turns_steadily_however_its_angle_wraps(wrap, joint, speed, step):
    times = np.arange(0, 40 / abs(speed), step)
    readings = WRAPS[wrap](3.0 + speed * times)
    graph = FrameGraph([joint])
    assert not said(lambda: fed([States(t, ["w"], [q]) for t, q in zip(times, readings, strict=True)], graph))
    close(
        graph.motion("b", "a", time=at(times[1:] - step / 2)).angular_velocity[:, 2],
        np.full(len(times) - 1, speed),
    )
    close(
        np.diff(unwrapped(joint, stamps.from_seconds(times), readings)[0]),
        np.full(len(times) - 1, speed * step),
    )


@pytest.mark.parametrize(
    ("joint", "step", "readings"),
    [
        (wheel("revolute", (-2.9, 2.9)), 0.01, [2.9, 2.9, -2.9, -2.9]),
        (wheel("revolute", (-7, 7)), 2.0, [0, 0, TAU, TAU, 0, 4]),
        (wheel("continuous"), 0.01, 10 + 5.0 * np.arange(9)),
        (Joint("w", "prismatic", Transform("a", "b"), [0, 0, 1]), 0.01, [3.1, 3.1, -3.1]),
    ],
)
def test_true_leaps_are_no_wraps(joint, step, readings):
    times, readings = step * np.arange(len(readings)), np.array(readings, float)
    assert unwrapped(joint, stamps.from_seconds(times), readings)[1] == 0
    graph = fed([States(t, ["w"], [q]) for t, q in zip(times, readings, strict=True)], FrameGraph([joint]))
    close(graph.joint_trajectories["w"].values, readings, 0)


def test_a_follower_that_disagrees_is_named_once():
    graph = arm()
    items = [States(t, ["lift", "grip"], [0.02, 0.04 if t < 6 else 0.01]) for t in range(10)]
    (words,) = said(lambda: fed(items, graph))
    assert "'grip' is at 0.01, where mimicking 'lift' puts it at 0.04" in words


def test_a_follower_alone_moves_its_leader():
    graph = arm()
    assert not said(lambda: fed([States(t, ["grip"], [t]) for t in range(3)], graph))
    close(graph.transform("base", "finger", time=at(1.5)).translation, [0, 1.5, 0.75])
    (words,) = said(
        lambda: fed([States(3, ["lift"], [1.5]), States(4, ["grip"], [8]), States(5, ["grip"], [9])], graph)
    )
    assert "moved by the states of either" in words
    close(graph.transform("base", "finger", time="latest").translation, [0, 9, 4.5])


@pytest.mark.parametrize("kind", ["planar", "floating", "spherical"])
def test_a_joint_with_several_coordinates_costs_the_others_nothing(kind):
    graph = arm()
    graph.add(Joint("base", kind, Transform("odom", "base")))
    words = said(lambda: fed([States(t, ["base", "ghost", "lift"], [1, 2, t]) for t in range(4)], graph))
    assert len(words) == 2 and f"'base' is {kind}" in words[0] and "'ghost'" in words[1]
    assert graph.transform("base", "arm", time="latest").translation[2] == 3


def test_a_joint_that_has_had_no_state_is_named_once(backend):
    graph = arm()
    for name in ("pan", "tilt", "roll"):
        graph.add(Joint(name, "revolute", Transform("arm", name), [0, 0, 1]))
    assert not said(lambda: graph.transform("base", "pan"))
    fed([States(t, ["lift"], [t]) for t in range(3)], graph)
    route = graph.route("base", "pan")

    def asked(**given):
        return said(lambda: [route.matrix(time="latest", **given) for _ in range(20)])

    assert not asked(joints={"pan": 1.0}) and not asked(joints=[0, 1])
    assert ["'pan' has had no state" in words for words in asked()] == [True]
    graph.add(Transform("arm", "edit"))
    assert not asked() and not said(lambda: graph.transform("base", "finger", time="latest"))
    assert "'tilt'" in said(lambda: graph.lookup_ros("arm", "tilt"))[0]
    assert ["'roll'" in words for words in said(lambda: graph.transforms("base", time=at([0, 1])))] == [True]


def run_of(graph, how, seconds, x):
    for t in seconds:
        if how == "append":
            graph.append(
                [Transform("odom", "base", translation=[x + t, 0, 0]), Transform("arm", "tool")], at(t)
            )
            graph.append_joints({"lift": x}, at(t))
        else:
            parent = "map" if how == "parents" and t % 4 < 2 else "odom"
            fed(
                [Tf(parent, "base", t, (x + t, 0.0, 0.0)), Tf("arm", "tool", t), States(t, ["lift"], [x])],
                graph,
            )


@pytest.mark.parametrize("how", ["append", "ros", "parents"])
@pytest.mark.parametrize("length", [60, 8])
def test_with_a_history_a_restart_warns_once_and_the_new_run_answers(how, length, backend):
    graph = FrameGraph([*arm().edges, Transform("map", "odom")], history=10)
    for x in (0.0, 100.0, 200.0):
        words = said(lambda x=x: run_of(graph, how, np.arange(0, 1, 0.25), x))
        assert ["restart" in each for each in words] == [True] * bool(x)
        close(graph.transform("odom", "tool", time="latest").translation, [x + 0.75, 0, x])
        close(graph.transform("odom", "tool", time=at(0)).translation, [x, 0, x])
        assert not said(lambda x=x: run_of(graph, how, np.arange(1, length, 0.25), x))


def test_one_stray_stamp_is_named_and_costs_nothing():
    graph = FrameGraph(history=10)
    for start in (0, 30):
        items = [Tf("a", "b", t, (float(t), 0, 0)) for t in range(start, start + 30)]
        items.insert(25, static("a", "b", topic="/tf"))
        assert len(said(lambda items=items: fed(items, graph))) == 1
        assert graph.edge("a", "b").poses.translation[:, 0].tolist() == list(range(start + 19, start + 30))


@pytest.mark.parametrize("how", ["append", "ros", "parents"])
def test_without_a_history_a_restart_is_named_and_clear_makes_room(how, backend):
    graph = FrameGraph(
        [
            *arm().edges,
            Transform("map", "odom"),
            Trajectory(at([0]), Transform("arm", "tool")[None], max_gap=2),
        ]
    )
    graph.add(kept := Trajectory(at([0, 1]), Transform("map", "buoy", translation=np.eye(3)[:2])))
    assert not said(lambda: run_of(graph, how, [0, 0.5, 0.25, *np.arange(1, 20, 0.5), 19.25], 0.0))
    route = graph.route("odom", "tool")
    assert ["graph.clear()" in each for each in said(lambda: run_of(graph, how, [0.1, 0.2], 100.0))] == [True]
    names = list(graph.frames)
    graph.clear()
    assert list(graph.frames) == names and len(graph.edges) == 4 and kept in graph.edges
    assert not graph.joint_trajectories and "no state" in said(lambda: graph.transform("base", "arm"))[0]
    with pytest.raises(frames.DisconnectedError):
        route.matrix(time="latest")
    assert not said(lambda: run_of(graph, how, [0.1, 0.2], 100.0))
    close(route.matrix(time="latest")[:3, 3], [100.2, 0, 100])
    assert graph.edge("arm", "tool").max_gap == 2


def series_of(times):
    poses, graph = Transform("a", "b", translation=np.zeros((len(times), 3))), FrameGraph([wheel("revolute")])
    return [
        lambda: Trajectory(times, poses),
        lambda: JointTrajectory("w", times, np.zeros(len(times))),
        lambda: FrameGraph().append(poses, times),
        lambda: graph.append_joints({"w": np.zeros(len(times))}, times),
    ]


STEPS = np.arange(5)


@pytest.mark.parametrize(
    ("times", "words"),
    [
        (1_700_000_000 * 10**9 + 10**7 * STEPS, "datetime64[ns]"),
        (1.7e18 + 1e7 * STEPS, "datetime64[ns]"),
        ((1_700_000_000 * 10**6 + 10**4 * STEPS).tolist(), "datetime64[us]"),
        (1_700_000_000_000 + 10 * STEPS, "datetime64[ms]"),
        (10**7 * STEPS, "timedelta64[ns]"),
        (3 * 10**7 * STEPS, "timedelta64[ns]"),
        (10**4 * STEPS, "timedelta64[ns]"),
        ([0, *(1.7e9 + STEPS)], "54 years"),
        (np.array([0, *(1_700_000_000 + STEPS)], "M8[s]"), "54 years"),
        (STEPS, None),
        (86400 * STEPS, None),
        (1e7 * STEPS, None),
        (4e8 * STEPS, "-"),
        (1_700_000_000 + STEPS, None),
        ((10**7 * STEPS).astype("m8[ns]"), None),
    ],
)
def test_times_that_were_meant_otherwise(times, words):
    for make in series_of(times)[: 2 if words == "-" else 4]:
        assert [words in each for each in said(make)] == [True] * (words not in (None, "-"))


def test_one_time_in_nanoseconds_is_named_once():
    graph = FrameGraph()
    assert (
        len(said(lambda: [graph.append(Transform("a", "b"), 17 * 10**17 + k * 10**7) for k in range(5)])) == 1
    )


@given(st.integers(0, 10**6), st.sampled_from([ros1, ros2]), st.sampled_from([None, 3.0]))
def test_steady_messages_give_the_same_bits_by_either_path(seed, make, history):
    rng = np.random.default_rng(seed)
    times = np.arange(12) * 0.5 + rng.choice([0, 0, 0, -0.7], 12)
    items = [
        item._replace(xyzw=tuple(np.multiply(item.xyzw, 1.001)))
        for item in wander(rng, "/odom", "base", times)
    ]
    items += [States(t, ["grip", "w", "lift"], [2 * t, WRAPS["at ±π"](2 * t), t]) for t in times]
    quick, general = (FrameGraph([*arm().edges, wheel("continuous")], history=history) for _ in range(2))
    taken = 0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for item in items:
            general.append_ros(iter([make(item)]))
            taken += (done := steady.append(quick._store, make(item)))
            if not done:
                quick.append_ros(make(item))
    assert quick == general and taken > 4


@pytest.mark.parametrize(
    "bad",
    [
        Tf("a", "c", 2, (np.nan, 0, 0)),
        Tf("a", "c", 2, (1e200, 0, 0)),
        Tf("a", "c", 2, ("1", 0, 0)),
        Tf("a", "c", 2, xyzw=(0, 0, 0, 0.9)),
        Tf("a", "c", 2, xyzw=(np.inf, 0, 0, 1)),
        States(2, ["lift"], [np.nan]),
        States(2, ["lift", "grip"], [1, np.nan]),
        States(2, ["lift"], [1, 2]),
    ],
)
def test_a_bad_sample_in_a_steady_stream_is_refused_with_its_whole_call(bad):
    graph = fed(
        [
            item
            for t in (0, 1)
            for item in (Tf("a", "b", t), Tf("a", "c", t), States(t, ["lift", "grip"], [0, 0]))
        ],
        arm(),
    )
    before = graph.copy()
    with pytest.raises(frames.InvalidInputError):
        graph.append_ros([ros2(Tf("a", "b", 2)), ros2(bad)])
    assert graph == before


def test_a_child_that_is_written_in_two_ways_keeps_all_its_samples():
    graph = FrameGraph([frames.Frame("MOON_PA", aliases=["MOON_PA"])])
    graph.append_ros([ros2(Tf("w", name, t)) for t, name in enumerate(["moon_pa", "MOON_PA", "moon_pa"])])
    assert len(graph.edge("w", "MOON_PA")) == 3
