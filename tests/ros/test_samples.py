"""The rule for each oddity in a stream of transforms."""

import numpy as np
import pytest

from frames import DisconnectedError, FileFormatError, TimeRangeError
from frames.formats.ros import reader
from tests.ros.bags import Tf, at, codes, interpolated, matrix, slide, static, wander
from tests.support import close


def x(graph, target, source, seconds):
    return graph.transform(target, source, time=at(seconds)).translation[..., 0]


def test_ends_are_inclusive_to_the_nanosecond(load):
    graph = load(slide("a", "b", [1, 2]))
    assert graph.covers("a", "b", at([1 - 1e-9, 1, 2, 2 + 1e-9])).tolist() == [False, True, True, False]


def test_one_leading_slash_is_stripped(load):
    graph = load([*slide("/a", "b", [0, 1]), *slide("a", "/b", [2, 3]), static("/b", "//c")])
    assert list(graph.frames) == ["a", "b", "/c"] and len(graph.edge("a", "b")) == 4
    assert codes(graph) == [("name-slash", "info")]


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        ({"xyz": (np.nan, 0, 0)}, "number nan"),
        ({"xyz": (0, -np.inf, 0)}, "number -inf"),
        ({"xyz": (0, 0, 1e300)}, "number 1e+300"),
        ({"xyzw": (0, np.nan, 0, 1)}, "number nan"),
        ({"xyzw": (0, 0, 0, 0)}, "length 0"),
        ({"xyzw": (0, 0, 0, 1.02)}, "length 1.02"),
        ({"parent": ""}, "frame_id is empty"),
        ({"parent": "b"}, "its own parent"),
    ],
)
def test_bad_samples_are_dropped_with_one_finding(load, bad, cause):
    graph = load([s._replace(**bad) if s.seconds % 2 else s for s in slide("a", "b", range(9))])
    assert codes(graph) == [("bad-sample", "error")]
    assert "lost 4 of its 9" in graph.findings[0].message and cause in graph.findings[0].message
    close(x(graph, "a", "b", [1, 7]), [1, 7])


def test_frames_with_no_good_sample(load):
    graph = load([static("world", "talk", xyzw=(0, 0, 0, 0.047))] * 3 + [Tf("world", "", 0)])
    assert codes(graph) == [("bad-sample", "error")] * 2 and list(graph.frames) == ["world", "talk"]
    with pytest.raises(DisconnectedError, match="Every recorded sample of world <- talk was bad"):
        graph.transform("world", "talk")


def test_a_rounded_quaternion_is_normalised(load):
    sample = static("a", "b", xyzw=(0.18, 0.37, 0.55, 0.73))
    graph = load([sample])
    close(graph.transform("a", "b").as_matrix(), matrix(sample))
    assert not graph.findings


def test_repeated_stamps(load, rng):
    samples = wander(rng, "a", "b", range(4))
    flipped = [s._replace(xyzw=tuple(-np.array(s.xyzw))) for s in samples]
    assert codes(load(samples + flipped)) == [("stamps-repeated", "info")]
    graph = load([*slide("a", "b", [0, 1, 2]), *slide("a", "b", [1, 2], speed=5.0)])
    assert codes(graph) == [("stamps-repeated", "warning")] and "8 m" in graph.findings[0].message
    close(x(graph, "a", "b", [0.5, 1, 2]), [2.5, 5, 10])


def test_stamps_out_of_order(load, rng):
    samples = wander(rng, "a", "b", range(6))
    graph = load([samples[k] for k in (0, 3, 1, 2, 5, 4, 4)])
    assert graph == load(samples) and codes(graph) == [("stamps-backwards", "warning")]
    assert "2 of its stamps out of order, by up to 2 s" in graph.findings[0].message


@pytest.mark.parametrize(("speed", "severity"), [(1.0, "info"), (1.5, "warning")])
def test_two_publishers_are_one_finding(load, speed, severity):
    one, other = slide("a", "b", range(5), node="/ekf"), slide("a", "b", [0.5, 1, 2.5], speed, node="/wheels")
    graph = load(one + other)
    assert codes(graph) == [("two-publishers", severity)] and len(graph.edge("a", "b")) == 7
    assert "/ekf" in graph.findings[0].message and "/wheels" in graph.findings[0].message


def test_a_publisher_may_hand_over_to_another(load):
    assert not load([*slide("a", "b", [0, 1], node="/one"), *slide("a", "b", [2, 3], node="/two")]).findings


def test_publishers_that_disagree_on_the_parent(load):
    items = [Tf("ab"[t % 2], "c", t, node=f"/node{t % 2}") for t in range(20)]
    (finding,) = load(items).findings
    assert finding.code == "two-publishers" and "different parents" in finding.message


def test_the_last_static_transform_wins(load):
    first, last = static("a", "b", (1.0, 0, 0)), static("a", "b", (2.0, 0, 0))
    assert not load([first, first]).findings
    graph = load([first, last])
    assert codes(graph) == [("static-changed", "warning")] and x(graph, "a", "b", -1e6) == 2
    assert codes(load([first._replace(node="/n"), last])) == [("two-publishers", "warning")]
    graph = load([first, static("c", "b")])
    assert codes(graph) == [("static-changed", "warning")] and list(graph.frames) == ["c", "b"]


@pytest.mark.parametrize("step", [1, -1])
def test_moving_wins_over_static(load, step):
    graph = load([item for part in [[static("a", "b")], slide("a", "b", [1, 2])][::step] for item in part])
    assert codes(graph) == [("static-and-moving", "warning")] and x(graph, "a", "b", 1.5) == 1.5


def test_a_loop_is_cut_at_its_last_edge(load):
    graph = load([static("a", "b", (1.0, 0, 0)), *slide("b", "c", [0, 1]), static("c", "a")])
    assert codes(graph) == [("tf-loop", "error")]
    assert [(edge.target, edge.source) for edge in graph.redundant_edges] == [("c", "a")]
    assert x(graph, "a", "c", 1) == 2


def test_a_change_of_parent(load, rng, backend):
    table, hand = wander(rng, "world", "table", [0, 9]), wander(rng, "world", "hand", [0, 9])
    runs = [
        wander(rng, parent, "cup", times)
        for parent, times in (("table", [1, 2]), ("hand", [3, 4, 5]), ("table", [6, 7]))
    ]
    graph = load([*table, *hand, *(sample for run in runs for sample in run)])
    for holder, run, times in zip(
        (table, hand, table), runs, ([1, 1.5, 2, 2.5, 3 - 1e-9], [3, 4.5, 5.9], [6, 6.5, 7]), strict=True
    ):
        # As in tf2, the last pose stands until the first sample in the next parent.
        expected = interpolated(holder, times) @ interpolated(run, np.minimum(times, run[-1].seconds))
        close(graph.transform("world", "cup", time=at(times)).as_matrix(), expected)
        assert graph.path("world", "cup", time=at(times[-1]))[1] == run[0].parent
    assert not graph.findings
    for time in (0.5, 7.5):
        with pytest.raises(TimeRangeError, match="table <- cup"):
            graph.transform("world", "cup", time=at(time))


def test_a_cubic_does_not_reach_across_a_change_of_parent(load, rng):
    early = wander(rng, "a", "c", range(4))
    graph = load([*early, *wander(rng, "b", "c", [4]), *wander(rng, "a", "c", [5, 6])], interpolation="cubic")
    times = at(np.linspace(0, 3, 13))
    expected = load(early, interpolation="cubic").transform("a", "c", time=times)
    close(graph.transform("a", "c", time=times).as_matrix(), expected.as_matrix())


STACKING = [
    *(Tf(parent, "red", t, (1.0, 0, 0)) for t, parent in enumerate(["table", "table", "blue", "blue"])),
    *(Tf(parent, "blue", t, (2.0, 0, 0)) for t, parent in enumerate(["red", "table", "table", "table"])),
]


def test_frames_may_take_turns_as_each_others_parent(load, monkeypatch):
    graph = load(STACKING)
    assert not graph.findings
    close(x(graph, "table", "red", [0, 1, 2]), [1, 1, 3])
    close(x(graph, "table", "blue", [0, 1, 2]), [3, 2, 2])
    assert codes(load([*STACKING, Tf("red", "blue", 2.5)])) == [
        ("stamps-backwards", "warning"),
        ("tf-loop", "error"),
    ]
    monkeypatch.setattr(reader, "MOST_TANGLED", 1)
    with pytest.raises(FileFormatError, match="each other as parents make more than 1 edges"):
        load(STACKING)


def test_too_many_parents(load, monkeypatch):
    monkeypatch.setattr(reader, "MOST_CHANGING", 3)
    with pytest.raises(FileFormatError, match=r"run0\.bag: .* more than 3 edges"):
        load([Tf(f"parent{t}", "c", t) for t in range(4)])


def test_namespaces_merge_where_their_frames_differ(load):
    graph = load(
        [
            *slide("map", "one/base", [0, 1], topic="/one/tf"),
            static("one/base", "one/laser", topic="/one/tf_static"),
            *slide("map", "two/base", [0, 1], 3.0, topic="fleet/two/tf"),
            *slide("map", "old", [0, 1], topic="/tf_old"),
        ]
    )
    assert x(graph, "one/laser", "two/base", 1) == 2 and "old" not in graph
    assert codes(graph) == [("topic-skipped", "info")]


@pytest.mark.parametrize("times", [[0, 1], [0.25, 0.75], [5, 6]])
def test_robots_with_the_same_frames_need_a_choice(load, times):
    items = [*slide("odom", "base", [0, 1]), *slide("odom", "base", times, 3.0, topic="/two/tf")]
    with pytest.raises(FileFormatError, match=r"namespaces '/', '/two'.*namespace='/two'"):
        load(items)
    assert x(load(items, namespace="/"), "odom", "base", 1) == 1
    assert x(load(items, namespace="two/"), "odom", "base", times[1]) == 3 * times[1]
    with pytest.raises(FileFormatError, match="namespace '/three'; there are some in '/', '/two'"):
        load(items, namespace="three")


def test_a_relayed_topic_is_harmless(load):
    graph = load([*slide("a", "b", range(4), topic="/robot/tf"), *slide("a", "b", range(1, 4))])
    assert codes(graph) == [("two-publishers", "info")] and len(graph.edge("a", "b")) == 4
