"""What the store, its one resolver of names, the plan and the buffer of samples promise together."""

import gc
import itertools
import os
import signal
import sys
import threading
import tracemalloc

import numpy as np
import pytest
from scipy.spatial.transform import Rotation as Peer

import frames
from frames import Frame, FrameGraph, Instants, Joint, Rotation, Trajectory, Transform
from frames.graph.graph import view_of
from frames.query.plan import plan_for_all
from tests import pickled
from tests.support import ROOT, close, load_quietly, random_transform


def named():
    body = Frame("SAT/BODY", axes="FRD", aliases=["SAT/BODY", "BODY"])
    return FrameGraph([Transform(Frame("J2000", aliases=["J2000"]), body, translation=[1, 2, 3])])


@pytest.mark.parametrize("name", ["BODY", "body", "sat/body"])
def test_every_edit_takes_a_name_as_a_query_does(name):
    graph, other = named(), FrameGraph([Transform(name, "merged", translation=[0, 0, 1])])
    graph.add(Transform(name, Frame("tracker", axes="RDF")))
    graph.add(Joint(name, "prismatic", Transform(name, "boom"), [0, 0, 1]))
    graph.add(Frame(name, metadata={"mass": 3}))
    graph.append(Transform(name, "wheel", translation=[1, 0, 0]), 0)
    graph.append(Transform("wheel", name, translation=[-3, 0, 0]), 2)
    graph.merge(other)
    other.merge(named())
    graph.replace(Transform("j2000", name, translation=[4, 5, 6]))
    assert list(graph.frames) == ["J2000", "SAT/BODY", "tracker", "boom", "wheel", "merged"]
    assert list(graph.joints) == [name]
    assert (graph.frames["SAT/BODY"].axes, graph.frames["tracker"].axes) == ("FRD", "RDF")
    assert dict(graph.frames["SAT/BODY"].metadata) == {"mass": 3}
    close(graph.transform("j2000", "wheel", time=1).translation, [6, 5, 6])
    close(other.transform("j2000", "merged").translation, [1, 2, 4])
    assert graph.copy() == graph
    graph.replace(Frame(name, axes="FLU"))
    assert graph.frames[graph.path(name, name)[0]].axes == "FLU"
    graph.disconnect(name, "tracker")
    graph.remove(name)
    with pytest.raises(frames.UnknownFrameError):
        graph.path(name, "wheel")


def test_a_failed_edit_leaves_the_aliases_as_they_were():
    graph = named()
    with pytest.raises(frames.LoopError):
        graph.merge(FrameGraph([Transform(Frame("x", aliases=["new"]), "J2000"), Transform("x", "SAT/BODY")]))
    assert graph == named()
    graph.add(Transform("body", "new"))
    assert "new" in graph


def test_an_alias_of_two_frames_is_refused_in_edits_too():
    graph = named()
    graph.merge(named(), prefix="other/")
    with pytest.raises(frames.UnknownFrameError, match="several frames"):
        graph.add(Transform("BODY", "tracker"))
    assert graph.path("other/j2000", "OTHER/sat/body") == ["other/J2000", "other/SAT/BODY"]


def test_a_merge_does_not_take_one_centres_frame_for_anothers():
    moon = FrameGraph([Transform(Frame("MOON/ICRF", aliases=["ICRF"]), "lander")])
    moon.merge(FrameGraph([frames.Spin(Transform("ICRF", "ITRS"), [0, 0, 1], 7e-5)]))
    with pytest.raises(frames.DisconnectedError):
        moon.transform("ITRS", "lander", time=0)
    assert [found.code for found in moon.findings] == ["alias-shadowed"]


@pytest.mark.parametrize("suffix", ["yaml", "npz"])
def test_metadata_are_the_users_own(suffix, tmp_path):
    facts = {"any_case": True, "alias:D": True, "unconnected": True}
    graph = named()
    graph.add(Frame("C", metadata=facts))
    frames.save(graph, path := tmp_path / f"a.{suffix}")
    for one in (graph, frames.load(path)):
        assert one == graph and dict(one.frames["C"].metadata) == facts
        assert [found.code for found in frames.validate(one)] == ["separate-trees"]
        assert one.path("body", "j2000") == ["SAT/BODY", "J2000"]
        for name in "cD":
            with pytest.raises(frames.UnknownFrameError):
                one.path(name, "C")


def test_a_file_of_the_first_release_keeps_its_aliases(tmp_path):
    pytest.importorskip("erfa"), pytest.importorskip("spiceypy")
    old = load_quietly(ROOT / "tests/samples/version_1_aliases.yaml")
    assert old == pickled.graphs(tmp_path)["ccsds"][0]
    assert not old.frames[old.path("sc_body_1", "EME2000")[0]].metadata


def changing():
    graph = FrameGraph([Transform("world", "hand"), Transform("world", "table")])
    graph.add(Trajectory([0, 5], Transform("table", "cup", translation=np.eye(3)[:2])), during=(0, 5))
    graph.add(Trajectory([6, 9], Transform("hand", "cup", translation=np.eye(3)[1:])), during=(6, None))
    return graph


def test_a_parent_that_changes():
    graph, times = changing(), [1.0, 7.5, 2.5]
    assert graph.path("world", "cup", time="latest") == ["world", "hand", "cup"]
    assert graph.transforms("world", time=times)["cup"] == graph.transform("world", "cup", time=times)
    close(graph.transforms("world", time="latest")["cup"].translation, [0, 0, 1])
    for ask in (lambda: graph.transforms("world", time=5.5), lambda: graph.path("world", "cup", time=5.5)):
        with pytest.raises(frames.DisconnectedError, match=r"'world' and 'cup' at 5\.5 s"):
            ask()


def test_the_view_is_rooted_and_read_only():
    tree = view_of(changing())
    assert [(name, branch.parent, branch.depth) for name, branch in tree.rooted().items()] == [
        ("world", None, 0),
        ("hand", "world", 1),
        ("cup", "hand", 2),
        ("table", "world", 1),
    ]
    assert tree.rooted(lambda link: link.permanent)["cup"].root == "cup"
    assert [link.target for link in tree.parent_links("cup")] == ["table", "hand"]
    for mapping in (tree.rooted(), tree.frames, tree.joints, tree.rules):
        with pytest.raises(TypeError):
            mapping["x"] = None


@pytest.mark.parametrize("live", [False, True])
def test_routes_hold_no_copy_of_the_samples(live, rng, backend):
    names, times = [f"f{k}" for k in range(9)], np.arange(20_000.0)
    graph = FrameGraph(
        Trajectory(times, random_transform(rng, *pair, len(times))) for pair in itertools.pairwise(names)
    )
    if live:
        graph.append([edge.poses[0] for edge in graph.edges], len(times))
    graph.route("f0", "f8").matrix(time=[1.5, 2.5])
    gc.collect()
    tracemalloc.start()
    try:
        for pair in itertools.combinations(names, 2):
            graph.route(*pair).matrix(time=[0.5, 19_000.5])
        held = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    # The samples of one edge alone are 1.4 MB.
    assert held < 1e6


@pytest.mark.parametrize("tips_only", [False, True])
def test_the_work_for_many_frames_is_linear(tips_only, backend):
    count, turn = 400, Rotation.from_rpy([0.1, 0.2, 0.3])
    graph = FrameGraph(
        Joint(f"j{k}", "revolute", Transform(f"f{k}", f"f{k + 1}", turn), [0, 0, 1]) for k in range(count)
    )
    tips = [f"tip{k}" for k in range(count)]
    for k, tip in enumerate(tips):
        graph.add(Transform(f"f{k + 1}", tip, translation=[1, 0, 0]))
    sources, joints = tips if tips_only else None, {"j0": [0.5, 0.5], "j7": 1.0}
    assert len(plan_for_all(graph._store, "f0", sources).chain.stages) <= 2 * count + 1
    poses = graph.transforms("f0", sources, joints=joints)
    for tip in tips[::57]:
        assert poses[tip].isclose(graph.transform("f0", tip, joints=joints), atol=1e-12)


def busy(work):
    """Runs `work` again and again in a thread, until the result is set."""
    done = threading.Event()

    def run():
        for step in itertools.count():
            if done.is_set():
                return
            work(step)

    threading.Thread(target=run, daemon=True).start()
    return done


@pytest.fixture
def switching():
    before = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(before)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
@pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning")
def test_a_child_forked_during_an_append_sees_whole_updates(switching):
    graph = FrameGraph(history=10)

    def feed(step):
        graph.append([Transform("w", name, translation=[step, 0, 0]) for name in "ab"], step)

    feed(0)
    done = busy(feed)
    try:
        for _ in range(20):
            if (child := os.fork()) == 0:
                try:
                    signal.signal(signal.SIGALRM, signal.SIG_DFL), signal.alarm(20)
                    whole = graph.time_range("w", "a") == graph.time_range("w", "b")
                    feed(1e9)
                    os._exit(
                        0 if whole and not graph.transform("a", "b", time="latest").translation.any() else 1
                    )
                finally:
                    os._exit(2)
            assert os.waitpid(child, 0)[1] == 0
    finally:
        done.set()


def test_many_frames_are_read_from_one_state(switching):
    graph = changing()
    graph.append(Transform("world", "cart", translation=np.eye(3)[:2]), [0, 9])

    def edit(step):
        graph.add(Transform("cart", "guest"), during=(0, None) if step % 2 else None)
        graph.remove("guest")

    done = busy(edit)
    try:
        for _ in range(300):
            assert graph.transforms("world", time=1).keys() - {"guest"} == {
                "world",
                "hand",
                "table",
                "cup",
                "cart",
            }
    finally:
        done.set()


def test_appending_goes_on_while_a_query_waits_for_a_function():
    graph = FrameGraph()
    graph.append(Transform("a", "b", translation=np.eye(3)[:2]), [0, 1])

    def slow(time):
        (writer := threading.Thread(target=graph.append, args=(Transform("a", "b"), 0))).start()
        writer.join(20)
        assert not writer.is_alive()
        return Transform("b", "c")

    graph.add(frames.Dynamic("b", "c", slow))
    close(graph.transform("a", "c", time=0).translation, [1, 0, 0])


def test_every_built_in_edge_answers_the_protocol(tmp_path):
    pytest.importorskip("erfa"), pytest.importorskip("spiceypy")
    kinds = set()
    for graph, _ in pickled.graphs(tmp_path).values():
        for link in view_of(graph).tree_links:
            edge, covered = link.edge, link.edge.coverage()
            times = edge.sample_times() or Instants(
                [float(np.clip(1.0, *covered.span.seconds)) if covered else 0.0]
            )
            times = times[link.exists(times)]
            if link.joint or not len(times):
                continue
            kinds.add(type(edge).__name__)
            found = edge.evaluate(times, 0)
            assert isinstance(found, Transform) == edge.has_position()
            ask = graph.transform if edge.has_position() else graph.rotation
            assert found.isclose(ask(*link.ends, time=times), atol=1e-6)
    assert {
        "Fixed",
        "Spin",
        "Ephemeris",
        "SpiceEdge",
        "TwoVectors",
        "LiveTrajectory",
        "RotationOnly",
    } <= kinds


def test_an_ephemeris_from_states():
    def orbit(t):
        return 7e6 * Peer.from_rotvec(np.outer(t, [0, 6e-4, 8e-4])).apply([1, 0, 0])

    t, between = np.arange(0.0, 1200, 60), np.arange(30.0, 1100, 60)
    for velocities in (None, np.cross([0, 6e-4, 8e-4], orbit(t))):
        edge = frames.Ephemeris("GCRS", "sat", t, orbit(t), velocities, degree=9)
        close(FrameGraph([edge]).transform("GCRS", "sat", time=between).translation, orbit(between), 1e-6)
    for times, rates, degree, words in (
        (t, orbit(t), 4, "no hermite"),
        (t[::-1], None, 1, "rises"),
        (t[1:], None, 1, "shape"),
    ):
        with pytest.raises(frames.InvalidInputError, match=words):
            frames.Ephemeris("GCRS", "sat", times, orbit(t), rates, degree=degree)


def test_instants_are_exact_and_keep_their_clock():
    pytest.importorskip("erfa")
    ticks = Instants(np.datetime64("2024-03-01T12:00:00", "ns") + np.arange(3))
    assert (ticks.clock, ticks.shape, str(ticks[1])) == ("unix", (3,), "1709294400.000000001 s")
    close(ticks - ticks[0], [0, 1e-9, 2e-9], 1e-24)
    assert (ticks > ticks[1]).tolist() == [False, False, True] and ticks[0] + 1e-9 == ticks[1]
    assert FrameGraph(clock="et").calendar(ticks[1]) == "2024-03-01T12:00:00.000000001Z"
    assert Instants(Instants(ticks, "et"), "unix").nanoseconds.tolist() == ticks.nanoseconds.tolist()
    for wrong in (
        lambda: Instants(np.nan),
        lambda: Instants(0, "gps"),
        lambda: Instants("2024-01-01", "plain"),
    ):
        with pytest.raises(frames.InvalidInputError):
            wrong()


def test_a_merge_takes_a_short_name_whatever_hangs_from_it_and_only_once():
    rig = FrameGraph([frames.Spin(Transform("BODY", "wheel"), [0, 0, 1], 1), Transform("bus", "BODY")])
    rig.add(Joint("j", "prismatic", Transform("BODY", "boom"), [0, 0, 1]))
    graph, other = named(), rig.copy()
    route = other.route("BODY", "boom")
    for _ in range(2):
        graph.merge(rig)
        other.merge(named())
    assert graph == other and graph.path("j2000", "wheel") == ["J2000", "SAT/BODY", "wheel"]
    assert ([found.code for found in other.findings], graph.findings) == (["alias-joined"], ())
    assert route.transform().target == route.motion().relative_to == "SAT/BODY"


def test_axes_without_their_centre_never_join_in_silence():
    mars = FrameGraph([Transform(Frame("MARS/EME2000", aliases=["EME2000"]), "orbiter")])
    merged = mars.copy()
    merged.merge(FrameGraph([Transform("EME2000", "geo")]))
    assert [(found.code, found.severity) for found in merged.findings] == [("alias-shadowed", "warning")]
    with pytest.raises(frames.DisconnectedError):
        merged.transform("geo", "orbiter")
    with pytest.warns(frames.FramesWarning, match="'EME2000' of EME2000 <- geo is taken as 'MARS/EME2000'"):
        mars.add(Transform("EME2000", "geo"))


def test_all_frames_of_live_data_are_those_of_one_moment():
    graph = FrameGraph([Transform("b", "gone")])
    graph.append(Transform("a", "b"), 0)
    taken = plan_for_all(graph._store, "a", None)
    graph.remove("gone")
    assert list(taken.transforms(None, 0.0)) == ["a", "b"]
