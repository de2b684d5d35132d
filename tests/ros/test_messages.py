"""Live messages in, and messages out."""

import pickle
import subprocess
import sys
import threading
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from frames import (
    FrameGraph,
    FramesError,
    FramesWarning,
    Joint,
    LoopError,
    Mimic,
    TimeRangeError,
    Trajectory,
    Transform,
)
from tests.ros import bags
from tests.ros.bags import States, Tf, at, interpolated, matrix, ns, slide, static, wander
from tests.support import close


def ros2(item):
    return bags.message(item)


def ros1(item):
    message = bags.message(item, ros1=True)
    for one in getattr(message, "transforms", [message]):
        one.header.stamp = SimpleNamespace(secs=one.header.stamp.sec, nsecs=one.header.stamp.nanosec)
    return message


def fed(items, graph=None):
    graph = FrameGraph() if graph is None else graph
    for item in items:
        graph.append_ros(ros2(item), static=item.topic == "/tf_static")
    return graph


def arm():
    return FrameGraph(
        [
            Joint("lift", "prismatic", Transform("base", "arm"), [0, 0, 1]),
            Joint("grip", "prismatic", Transform("arm", "finger"), [0, 1, 0], mimic=Mimic("lift", 2.0)),
        ]
    )


@pytest.mark.parametrize("make", [ros1, ros2])
def test_round_trip(make, rng):
    samples, camera = wander(rng, "/odom", "base", [0, 2, 1]), static("base", "/camera", (1.0, 2.0, 3.0))
    graph = FrameGraph()
    graph.append_ros(make(samples[0]).transforms[0])
    graph.append_ros(make(sample) for sample in samples[1:])
    graph.append_ros(make(camera), static=True)
    assert graph.clock == "unix" and graph.edge("odom", "base").times_ns.tolist() == [ns(0), ns(1), ns(2)]

    mine = make(Tf("", "", 0.25)).transforms[0]
    answer = graph.lookup_ros("/odom", "camera", time=mine.header.stamp)
    parent, child, stamp, xyz, xyzw = bags.plain(answer)
    assert (parent, child, stamp) == ("odom", "camera", ns(0.25))
    expected = interpolated(sorted(samples, key=lambda s: s.seconds), 0.25) @ matrix(camera)
    close(matrix(Tf(parent, child, 0, xyz, xyzw)), expected)

    assert graph.lookup_ros("odom", "camera", time=at(0.5), into=mine) is mine
    copy = FrameGraph()
    copy.append_ros(mine)
    assert copy.edge("odom", "camera").times_ns.tolist() == [ns(0.5)]
    assert copy.transform("odom", "camera", time="latest").isclose(
        graph.transform("odom", "camera", time=at(0.5))
    )


def test_times_of_a_lookup():
    graph = fed([*slide("a", "b", [0, 1]), static("b", "c")])
    stamp = graph.lookup_ros("a", "c").header.stamp
    assert (stamp.sec, stamp.nanosec) == (stamp.secs, stamp.nsecs) == divmod(ns(1), 10**9)
    assert graph.lookup_ros("b", "c").header.stamp.sec == 0
    assert (
        graph.lookup_ros("a", "b", time=SimpleNamespace(nanoseconds=ns(0.5))).transform.translation.x == 0.5
    )
    with pytest.raises(TimeRangeError):
        graph.lookup_ros("a", "b", time=SimpleNamespace(sec=0, nanosec=0))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"time": at([0, 1])}, "one pose"),
        ({"into": "text"}, "writable TransformStamped"),
        ({"time": SimpleNamespace(nanosec=1)}, "ROS time"),
        ({"joints": [1.0]}, "mapping"),
    ],
)
def test_refused_lookups(arguments, cause):
    with pytest.raises(FramesError, match=cause):
        fed(slide("a", "b", [0, 1])).lookup_ros("a", "b", **arguments)


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (ros2(Tf("b", "c", 1, (np.nan, 0, 0))), "'b' <- 'c' cannot be used: it holds the number nan"),
        (ros2(Tf("b", "c", 1, xyzw=(0, 0, 0, 0))), "length 0"),
        (ros2(Tf("b", "c", 1, ("1", 0, 0))), "real numbers"),
        (ros2(Tf("/c", "c", 1)), "its own parent"),
        (ros2(Tf("", "c", 1)), "frame_id is empty"),
        (ros2(Tf("b", "a", 1)), "loop"),
        (ros2(Tf("b", "arm", 1)), "cannot take the place of base <- arm"),
        (ros2(States(1, ["lift"], [1, 2])), "1 names but 2 positions"),
        (ros2(States(1, ["lift"], [np.inf])), "joint 'lift'"),
        (Transform("b", "c"), "not shaped like"),
        ({"header": {}}, "not shaped like"),
        (None, "not shaped like"),
    ],
)
def test_a_refusal_leaves_the_graph_as_it_was(bad, cause):
    graph = fed([Tf("a", "b", 0)], arm())
    before = graph.copy()
    with pytest.raises(FramesError, match=cause):
        graph.append_ros([ros2(Tf("a", "b", 1)), ros2(Tf("b", "new", 1)), bad])
    assert graph == before


def test_other_refusals():
    with pytest.raises(FramesError, match="cannot be static"):
        arm().append_ros(ros2(States(0, ["lift"], [1])), static=True)
    with pytest.raises(FramesError, match="'unix' clock"):
        FrameGraph(clock="et").append_ros(ros2(Tf("a", "b", 0)))
    with pytest.raises(LoopError):
        fed([static("a", "b"), static("b", "a")])
    cubic = FrameGraph([Trajectory(at([0]), Transform("a", "c")[None], "cubic")])
    with pytest.raises(FramesError, match="cubic"):
        fed([Tf("a", "c", 1), Tf("b", "c", 2)], cubic)


@pytest.mark.parametrize("make", [ros1, ros2])
def test_joint_states(make):
    graph = arm()
    with pytest.warns(FramesWarning, match="stands at zero until a JointState names 'lift'"):
        graph.append_ros(make(Tf("arm", "finger", 0)))
    graph.append_ros([make(States(t, ["grip", "lift"], [2 * t, t])) for t in (0, 1)])
    graph.append_ros([make(Tf("base", "arm", 1, (9, 9, 9))), make(States(5, ["lift"], []))])
    with pytest.warns(FramesWarning, match="no movable joint 'wheel'"):
        graph.append_ros(make(States(2, ["wheel", "lift"], [0, 2])))
    close(graph.transform("base", "finger", time=at(1.5)).translation, [0, 3, 1.5])
    assert graph.lookup_ros("base", "arm", joints={"lift": 7}).transform.translation.z == 7


def test_static_transforms():
    graph = fed([static("a", "c", (1.0, 0, 0)), static("a", "c", (2.0, 0, 0))])
    assert graph.transform("a", "c").translation[0] == 2
    fed([static("b", "c")], graph)
    assert [edge.target for edge in graph.edges] == ["b"]
    fed(slide("b", "c", [0, 1]), graph)
    with pytest.warns(FramesWarning, match="b <- c moves"):
        fed([static("b", "c")], graph)
    assert graph.lookup_ros("b", "c").transform.translation.x == 1


def test_a_trajectory_keeps_its_options():
    graph = FrameGraph([Trajectory(at([0]), Transform("a", "c")[None], "hold", extrapolate=2.0)])
    fed([Tf("a", "c", 1), Tf("b", "c", 2)], graph)
    assert {(edge.interpolation, edge.extrapolate) for edge in graph.edges} == {("hold", 2.0)}


@given(st.lists(st.tuples(st.sampled_from("aab"), st.integers(0, 12)), min_size=1, max_size=14))
def test_the_parent_of_each_instant_whatever_the_order(arrivals):
    items = [Tf(parent, "c", t, (float(k), 0.0, 0.0)) for k, (parent, t) in enumerate(arrivals)]
    graph = fed([static("world", "a"), static("world", "b", (100.0, 0.0, 0.0)), *items])
    kept = sorted({item.seconds: item for item in items}.values(), key=lambda item: item.seconds)
    times, expected = [], []
    for this, following in zip(kept, [*kept[1:], kept[-1]], strict=True):
        end = following if following.parent == this.parent else this
        times += [this.seconds, (this.seconds + following.seconds) / 2]
        expected += [x + 100 * (this.parent == "b") for x in (this.xyz[0], (this.xyz[0] + end.xyz[0]) / 2)]
    for one in (graph, pickle.loads(pickle.dumps(graph))):
        close(one.transform("world", "c", time=at(times)).translation[:, 0], expected)


def test_live_equals_recorded(load, rng):
    items = [s for k in range(6) for s in wander(rng, "ab"[k % 2], "c", [3 * k, 3 * k + 2, 3 * k + 1])]
    assert fed(items) == load(items)


def test_history_bounds_a_frame_that_keeps_changing_parent():
    items = [Tf("ab"[t // 3 % 2], "c", t, (float(t), 0, 0)) for t in range(90)]
    graph = fed([static("a", "b"), *items], FrameGraph(history=10))
    assert sum(len(edge) for edge in graph.edges if isinstance(edge, Trajectory)) < 20
    close(graph.transform("a", "c", time=at([79, 84.5, 89])).translation[:, 0], [79, 84.5, 89])


def test_steady_messages_are_no_edits():
    items = [static("a", "b"), Tf("a", "c", 0), Tf("b", "c", 1), States(1, ["lift"], [1])]
    graph = fed(items, arm())
    plans = graph._store.cache
    fed([items[0], Tf("b", "c", 3), Tf("b", "c", 2), States(2, ["lift"], [1])], graph)
    assert graph._store.cache is plans


def test_queries_never_see_half_a_message():
    def step(t):
        # All at one stamp, so that half an update would show as a sum other than zero.
        parent = ("left", "right")[t // 20 % 2]
        return [ros2(Tf(parent, "b", 0, (t, 0, 0))), ros2(Tf("b", "c", 0, (-t, 0, 0)))]

    graph, seen = fed([static("a", "left"), static("a", "right")]), []
    graph.append_ros(step(0))
    writer = threading.Thread(target=lambda: [graph.append_ros(step(t)) for t in range(400)])
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        writer.start()
        while writer.is_alive() or not seen:
            seen.append(graph.transform("a", "c", time=at(0)).translation[0])
            seen.append(graph.lookup_ros("a", "c").transform.translation.x)
    finally:
        writer.join()
        sys.setswitchinterval(interval)
    assert set(seen) == {0} and graph.lookup_ros("a", "b").transform.translation.x == 399


def test_nothing_of_ros_is_imported():
    code = (
        "import sys, frames; g = frames.FrameGraph([frames.Transform('a', 'b')]);"
        "g.append_ros(g.lookup_ros('a', 'b')); print([m for m in sys.modules if m.startswith(('ros', 'rcl'))])"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"
