import copy
import enum
import os
import pickle
import subprocess
import sys
import textwrap
import threading

import networkx as nx
import numpy as np
import pytest
from scipy.spatial.transform import Rotation as Scipy

import frames
from frames import (
    DisconnectedError,
    Frame,
    FrameGraph,
    InvalidInputError,
    Joint,
    LoopError,
    Mimic,
    Rotation,
    Transform,
    UnknownFrameError,
    UnknownJointError,
)
from tests.support import ROOT, close, random_transform


def homogeneous(rotvec=(0, 0, 0), shift=(0, 0, 0)):
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = Scipy.from_rotvec(rotvec).as_matrix(), shift
    return matrix


@pytest.fixture
def arm(rng):
    return FrameGraph(
        [
            random_transform(rng, "world", "base"),
            Joint("shoulder", "revolute", random_transform(rng, "base", "upper"), [1, 2, 3], limits=(-1, 1)),
            Joint("slide", "prismatic", random_transform(rng, "upper", "hand"), [0, 1, 0]),
            Joint(
                "finger",
                "revolute",
                random_transform(rng, "hand", "tip"),
                [1, 0, 0],
                mimic=Mimic("pan", 2, 0.1),
            ),
            Joint("pan", "continuous", random_transform(rng, "base", "camera"), [0, 0, 1]),
        ]
    )


PANDA = ROOT / "examples" / "panda.yaml"
AXIS = np.array([2, -1, 2]) / 3
U = np.array([1, 4, 1]) / 18**0.5


@pytest.mark.parametrize(
    ("kind", "options", "value", "motion"),
    [
        ("revolute", {"axis": 3 * AXIS}, 0.7, homogeneous(0.7 * AXIS)),
        ("continuous", {"axis": AXIS}, -40.0, homogeneous(-40 * AXIS)),
        ("prismatic", {"axis": AXIS}, 0.7, homogeneous(shift=0.7 * AXIS)),
        ("helical", {"axis": AXIS, "pitch": 0.1}, 7.0, homogeneous(7 * AXIS, 0.7 * AXIS)),
        (
            "revolute",
            {"axis": [0, 0, 1], "anchor": [1, 0, 5]},
            np.pi / 2,
            homogeneous([0, 0, np.pi / 2], [1, -1, 0]),
        ),
        ("planar", {}, [1, 2, 0.3], homogeneous([0, 0, 0.3], [1, 2, 0])),
        ("planar", {"axis": [1, 0, 0]}, [1, 2, 0.3], homogeneous([0.3, 0, 0], [0, 1, 2])),
        ("planar", {"axis": AXIS}, [1, 2, 0.3], homogeneous(0.3 * AXIS, U + 2 * np.cross(AXIS, U))),
        ("spherical", {}, [0.3, -2, 1], homogeneous([0.3, -2, 1])),
        ("floating", {}, [1, 2, 3, 0.3, -2, 1], homogeneous([0.3, -2, 1], [1, 2, 3])),
    ],
)
def test_each_joint_is_its_origin_times_its_motion(kind, options, value, motion, rng, backend):
    origin = random_transform(rng, "a", "b")
    joint = Joint("j", kind, origin, **options)
    graph, expected = FrameGraph([joint]), origin.as_matrix() @ motion
    close(joint.transform(value).as_matrix(), expected)
    close(graph.transform("a", "b").as_matrix(), origin.as_matrix())
    close(graph.transform("a", "b", joints={"j": [value] * 3}).as_matrix(), [expected] * 3)
    close(graph.route("b", "a").matrix(np.atleast_1d(value)), np.linalg.inv(expected))
    close(graph.route("a", "b").matrix({"j": value}), expected)


def test_poses_as_joint_values(rng):
    pose = random_transform(rng, "a", "b", 4)
    graph = FrameGraph(
        [
            Joint("free", "floating", random_transform(rng, "a", "b")),
            Joint("ball", "spherical", Transform("b", "c")),
        ]
    )
    assert graph.transform("a", "b", joints={"free": pose}).isclose(pose)
    assert graph.rotation("b", "c", joints={"ball": pose.rotation}).isclose(pose.rotation)
    assert graph.route("c", "a").coordinate_names[2:4] == ("ball.rz", "free.x")
    with pytest.raises(frames.FrameMismatchError):
        graph.transform("a", "b", joints={"free": pose.inverse()})


def test_mimic_chains_follow_a_leader_that_is_not_on_the_path(arm, backend):
    arm.add(Joint("nail", "prismatic", Transform("tip", "nail"), [0, 0, 1], mimic=Mimic("finger", -3, 0.5)))
    route = arm.route("upper", "nail")
    assert route.joint_names == ("slide", "pan")
    finger = 2 * 0.2 + 0.1
    expected = arm.joints["slide"].transform(0.4) @ arm.joints["finger"].transform(finger)
    expected = expected @ Transform("tip", "nail", translation=[0, 0, -3 * finger + 0.5])
    close(route.matrix(np.array([0.4, 0.2])), expected.as_matrix())
    assert route.transform({"slide": 0.4, "pan": 0.2, "finger": finger}).isclose(expected)
    arm.remove("camera")
    assert route.joint_names == ("slide", "finger")
    assert route.transform([0.4, finger]).isclose(expected)


def test_every_way_of_asking_gives_the_same(arm, rng, backend):
    route, q = arm.route("camera", "tip"), rng.uniform(-9, 9, (150, 3))
    assert route.joint_names == ("pan", "shoulder", "slide")
    assert arm.path(Frame("camera"), "tip") == ["camera", "base", "upper", "hand", "tip"]
    pan, shoulder, slide, finger = (
        arm.joints[name].transform for name in ("pan", "shoulder", "slide", "finger")
    )
    expected = (
        pan(q[:, 0]).inverse() @ shoulder(q[:, 1]) @ slide(q[:, 2]) @ finger(2 * q[:, 0] + 0.1)
    ).as_matrix()
    named = dict(zip(route.joint_names, q.T, strict=True))
    close(route.matrix(q), expected)
    close(route.matrix(np.asfortranarray(q).reshape(3, 50, 3)), expected.reshape(3, 50, 4, 4))
    close(arm.transform("camera", "tip", joints=named).as_matrix(), expected)
    close(arm.transforms("camera", joints=named)["tip"].as_matrix(), expected)
    close(route.rotation(q).as_matrix(), expected[:, :3, :3])
    first = {name: values[0] for name, values in named.items()}
    for one in (q[0], np.asfortranarray(q)[0], q[0].tolist(), q[0].astype(">f8"), first):
        close(route.matrix(one), expected[0])
    close(arm.transform("camera", "tip", joints=first).as_matrix(), expected[0])
    for values, out in ((q[0], np.empty((4, 4))), (q, np.empty((150, 4, 4)))):
        assert route.matrix(values, out=out) is out
        close(out, route.matrix(values), 0)
    assert route.matrix(q[:0]).shape == (0, 4, 4)
    close(route.matrix(np.array([1, 2, 3])), route.matrix([1.0, 2.0, 3.0]))


def test_very_large_and_very_small_angles(backend):
    route = FrameGraph([Joint("j", "continuous", Transform("a", "b"), [0, 0, 1])]).route("a", "b")
    for angles in (
        np.linspace(-1e6, 1e6, 2001),
        np.pi / 2 * np.arange(-9, 9),
        np.array([0.3, 1e7, -3e12, 1e300]),
    ):
        close(
            route.matrix(angles[:, None])[:, :2, 0], np.column_stack([np.cos(angles), np.sin(angles)]), 5e-16
        )
        close(route.matrix(angles[-1:])[:2, 0], [np.cos(angles[-1]), np.sin(angles[-1])], 5e-16)
    assert route.matrix(np.array([1e-12]))[1, 0] == 1e-12


def test_joints_and_times_off_the_path_still_give_their_shape(arm):
    assert arm.transform("world", "base", joints={"pan": np.zeros((5, 1))}, time=np.zeros(2)).shape == (5, 2)
    assert arm.transform("tip", "tip") == Transform("tip", "tip")


def test_all_frames_at_once(arm, rng, backend):
    joints = {name: rng.normal(size=70) for name in ("shoulder", "slide", "pan")}
    arm.add(Transform("elsewhere", "too"))
    for sources, names in (
        (None, set(arm.frames) - {"elsewhere", "too"}),
        (["tip", "world"], {"tip", "world"}),
    ):
        poses = arm.transforms("upper", sources, joints=joints)
        assert set(poses) == names
        assert all(
            pose.isclose(arm.transform("upper", name, joints=joints), atol=1e-13)
            for name, pose in poses.items()
        )
    with pytest.raises(DisconnectedError):
        arm.transforms("upper", ["too"])


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.slow
def test_no_answer_is_stale_after_random_edits(seed, backend):
    """The model is a plain NetworkX graph of matrices, searched afresh for each answer."""
    rng, graph, model, routes = np.random.default_rng(seed), FrameGraph(), nx.Graph(), {}
    for step in range(150):
        a, b = (str(name) for name in rng.choice(list("abcdefg"), 2, replace=False))
        origin, action = (
            random_transform(rng, a, b),
            rng.choice(["add"] * 4 + ["replace", "remove", "cut", "merge", "check"]),
        )
        edge = Joint(f"j{step}", "revolute", origin, AXIS) if step % 2 else origin
        matrix = origin.as_matrix() @ homogeneous(0.4 * AXIS * (step % 2))
        joined = a in model and b in model and nx.has_path(model, a, b)
        edit, works = {
            "add": (graph.add, not joined),
            "merge": (lambda edge: graph.merge(FrameGraph([edge])), not joined),
            "replace": (graph.replace, model.has_edge(a, b)),
            "remove": (lambda edge: graph.remove(edge.target), a in model),
            "cut": (lambda edge: graph.disconnect(edge.target, edge.source), model.has_edge(a, b)),
            "check": (lambda edge: graph.add(edge, redundant=True), True),
        }[action]
        if not works:
            before = graph.copy()
            with pytest.raises(frames.FramesError):
                edit(edge)
            assert graph == before
            continue
        edit(edge)
        if action == "remove":
            model.remove_node(a)
        elif action == "cut":
            model.remove_edge(a, b)
        elif action == "check":
            model.add_nodes_from([a, b])
        else:
            model.add_edge(a, b, matrices={a: matrix, b: np.linalg.inv(matrix)})
        assert set(graph.frames) == set(model)
        if b in model and a in model and nx.has_path(model, a, b):
            routes.setdefault((a, b), graph.route(a, b))
        joints = dict.fromkeys(graph.joints, 0.4)
        for (target, source), route in routes.items():
            if target in model and source in model and nx.has_path(model, target, source):
                path = nx.shortest_path(model, target, source)
                expected = np.linalg.multi_dot(
                    [np.eye(4), *(model[x][y]["matrices"][x] for x, y in nx.utils.pairwise(path))]
                )
                close(route.matrix(joints), expected)
                close(graph.transform(target, source, joints=joints).as_matrix(), expected)
            else:
                with pytest.raises((DisconnectedError, UnknownFrameError)):
                    route.matrix(joints)
                with pytest.raises((DisconnectedError, UnknownFrameError)):
                    graph.transform(target, source)


def revolute(name, target, source, **options):
    return Joint(name, "revolute", Transform(target, source), [0, 0, 1], **options)


def followers(count):
    return (revolute(f"m{k}", f"n{k}", f"n{k + 1}", mimic=Mimic(f"m{k - 1}")) for k in range(count))


@pytest.mark.parametrize(
    ("edit", "error", "words"),
    [
        (
            lambda g: g.add(Transform("camera", "hand")),
            LoopError,
            "camera - base - upper - hand.*redundant=True",
        ),
        (lambda g: g.add(Transform("base", "world")), LoopError, "graph.replace"),
        (lambda g: g.add(Transform("new", "new")), LoopError, "itself"),
        (lambda g: g.add(revolute("pan", "new", "newer")), InvalidInputError, "already a joint"),
        (lambda g: g.add(revolute("x", "new", "newer", mimic=Mimic("x"))), LoopError, "mimic each other"),
        (
            lambda g: g.replace(revolute("pan", "base", "camera", mimic=Mimic("finger"))),
            LoopError,
            "mimic each other",
        ),
        (
            lambda g: g.replace(Joint("pan", "spherical", Transform("base", "camera"))),
            InvalidInputError,
            "several",
        ),
        (lambda g: g.replace(revolute("slide", "world", "base")), InvalidInputError, "already a joint"),
        (lambda g: g.replace(Transform("world", "hand")), DisconnectedError, "directly"),
        (
            lambda g: g.add(Transform("new", "newer", translation=np.zeros((2, 3)))),
            InvalidInputError,
            "Trajectory",
        ),
        (lambda g: g.add(np.eye(4)), TypeError, "ndarray"),
        (
            lambda g: g.add(Transform(Frame("new", axes="FLU"), Frame("base", axes="FRD"))),
            InvalidInputError,
            "replace",
        ),
        (lambda g: g.remove("Hand"), UnknownFrameError, "Did you mean 'hand'"),
        (lambda g: g.merge(FrameGraph([Transform("x", "tip"), Transform("x", "world")])), LoopError, "loop"),
        (lambda g: g.merge(FrameGraph(followers(201))), InvalidInputError, "200 mimics"),
        (lambda g: g.merge("robot.urdf"), TypeError, "FrameGraph"),
    ],
)
def test_a_failed_edit_changes_nothing(arm, edit, error, words):
    arm.add(Frame("base", axes="FLU"))
    before, answer = arm.copy(), arm.transform("world", "tip", joints={"pan": 1})
    with pytest.raises(error, match=words):
        edit(arm)
    assert (arm, list(arm.frames), arm.edges, arm.joints) == (
        before,
        list(before.frames),
        before.edges,
        before.joints,
    )
    assert arm.transform("world", "tip", joints={"pan": 1}) == answer


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda g, r: g.transform("world", "/tip"), UnknownFrameError, "Did you mean 'tip'"),
        (lambda g, r: g.transform("world", ["tip"]), TypeError, "text"),
        (lambda g, r: g.transform("world", "base", joints={"sholder": 1}), UnknownJointError, "'shoulder'"),
        (lambda g, r: r.matrix({"sholder": 1.0}), UnknownJointError, "'shoulder'"),
        (lambda g, r: g.transform("world", "hand", joints=[1, 2]), TypeError, "mapping"),
        (
            lambda g, r: g.transform("world", "hand", joints={"slide": np.nan}),
            ValueError,
            "'slide' is not finite",
        ),
        (
            lambda g, r: g.transform("world", "hand", joints={"pan": np.inf}),
            ValueError,
            "'pan' is not finite",
        ),
        (lambda g, r: g.transform("world", "tip", joints={"finger": 1.0}), ValueError, "mimics 'pan'"),
        (
            lambda g, r: g.transform("world", "tip", joints={"finger": 1, "pan": 1}),
            ValueError,
            "mimics 'pan'",
        ),
        (
            lambda g, r: g.transform("world", "tip", joints={"pan": [1, 2], "slide": [1, 2, 3]}),
            ValueError,
            "broadcast",
        ),
        (lambda g, r: r.matrix(np.zeros(3)), ValueError, "shoulder, slide"),
        (lambda g, r: r.matrix(np.array([0, np.nan])), ValueError, "'slide' is not finite"),
        (lambda g, r: r.matrix(np.array([[0, 0], [np.inf, 0]])), ValueError, "'shoulder' at index 1"),
        (lambda g, r: r.matrix(np.zeros(2), time=np.nan), ValueError, "not finite"),
        (lambda g, r: r.matrix(np.zeros(2), out=np.empty((4, 4), "f4")), ValueError, "out must be"),
        (lambda g, r: r.matrix(np.zeros(2), out=np.empty((4, 4)).T), ValueError, "out must be"),
        (lambda g, r: r.matrix(np.zeros(2), missing="skip"), ValueError, "'raise', 'nan'"),
        (lambda g, r: Joint("j", "hinge", Transform("a", "b")), ValueError, "'revolute'"),
        (lambda g, r: Joint("j", "revolute", Transform("a", "b")), ValueError, "needs its axis"),
        (
            lambda g, r: Joint("j", "revolute", Transform("a", "b"), [0, 0, 0]),
            ValueError,
            "joint 'j' is zero",
        ),
        (lambda g, r: Joint("j", "helical", Transform("a", "b"), AXIS), ValueError, "needs its pitch"),
        (
            lambda g, r: Joint("j", "continuous", Transform("a", "b"), AXIS, (0, 1)),
            ValueError,
            "takes no limits",
        ),
        (lambda g, r: revolute("j", "a", "b", limits=(0, np.nan)), ValueError, "two numbers"),
        (lambda g, r: Mimic("j", np.nan), ValueError, "not finite"),
    ],
)
def test_refusals(arm, call, error, words, backend):
    with pytest.raises(error, match=words):
        call(arm, arm.route("world", "hand"))


def test_merge_with_a_prefix_renames_frames_joints_and_leaders(arm):
    arm.add(Frame("camera", axes="RDF", aligned_with="base"))
    both = arm.copy()
    both.merge(arm)
    assert both == arm
    both.merge(arm, prefix="two/")
    assert both.frames["two/camera"].aligned_with == "two/base"
    second = both.transform("two/world", "two/tip", joints={"two/pan": 0.3, "pan": 2})
    close(second.as_matrix(), arm.transform("world", "tip", joints={"pan": 0.3}).as_matrix(), 0)
    assert "two/tip" not in arm


def test_a_redundant_edge_is_kept_and_never_answers(arm):
    answer, survey = arm.transform("world", "camera"), Transform("world", "camera", translation=[9, 9, 9])
    arm.add(survey, redundant=True)
    arm.add(Transform("world", "island"), redundant=True)
    assert arm.transform("world", "camera") == answer
    assert arm.edge("camera", "world", redundant=True) == survey == arm.redundant_edges[0]
    with pytest.raises(DisconnectedError, match="6 frames under 'world', and 'island' stands alone"):
        arm.transform("tip", "island")
    exported = arm.to_networkx()
    assert exported["world"]["camera"][0] == {"edge": survey, "kind": "fixed", "redundant": True}
    exported.clear()
    assert len(arm.frames) == 7


def test_graphs_and_routes_pickle(arm, backend):
    route = arm.route("world", "tip")
    graph, copied = pickle.loads(pickle.dumps((arm, route)))
    assert graph == arm == copy.deepcopy(arm)
    close(copied.matrix(np.ones(3)), route.matrix(np.ones(3)), 0)
    graph.replace(Transform("world", "base"))
    close(copied.matrix(np.ones(3)), arm.route("base", "tip").matrix(np.ones(3)))


@pytest.mark.slow
def test_a_deep_chain_needs_no_recursion():
    depth = 5 * sys.getrecursionlimit()
    step = Rotation.about("z", 1e-3)
    graph = FrameGraph(Transform(f"f{k}", f"f{k + 1}", step, [0, 0, 1]) for k in range(depth))
    graph = pickle.loads(pickle.dumps(graph))
    close(
        graph.transform("f0", f"f{depth}").as_matrix(), homogeneous([0, 0, depth * 1e-3], [0, 0, depth]), 1e-8
    )


def test_queries_during_edits_see_the_old_graph_or_the_new(backend):
    def edge(x):
        return Transform("a", "b", translation=[x, 0, 0])

    graph = FrameGraph([edge(0), revolute("j", "b", "c")])
    route, done, seen, failures = graph.route("a", "c"), threading.Event(), set(), []

    def ask():
        try:
            while not done.is_set():
                seen.update([route.matrix(np.ones(1))[0, 3], graph.transform("a", "c").translation[0]])
        except Exception as error:
            failures.append(error)

    threads = [threading.Thread(target=ask) for _ in range(3)]
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        for thread in threads:
            thread.start()
        for x in range(1, 300):
            graph.replace(edge(x))
            assert route.matrix(np.ones(1))[0, 3] == x
    finally:
        done.set()
        sys.setswitchinterval(interval)
        for thread in threads:
            thread.join()
    assert not failures
    assert seen <= set(range(300))


def run_python(code, **environment):
    start = f"import sys, numpy as np, frames\ngraph = frames.load(panda := {str(PANDA)!r})\n"
    env = os.environ | {"FRAMES_NO_NUMBA": "0"} | environment
    done = subprocess.run(
        [sys.executable, "-c", start + textwrap.dedent(code)],
        env=env,
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, done.stderr


def test_single_queries_and_the_command_load_no_extra():
    run_python("""
        from frames.cli import run
        graph.transform("panda_link0", "panda_hand", joints={"panda_joint1": 0.3})
        graph.motion("panda_hand", "panda_link0", order=2)
        assert run(["lookup", panda, "--target", "panda_link0", "--source", "panda_hand"]) == 0
        extras = {"numba", "scipy", "matplotlib", "rosbags", "xacro", "spiceypy", "erfa", "viser"}
        assert not extras & set(sys.modules)
    """)


def test_routes_answer_when_numba_is_not_installed():
    run_python("""
        sys.modules["numba"] = None
        assert abs(graph.route("panda_link0", "panda_hand").matrix(np.zeros((30_000, 7)))[-1, 2, 3] - 0.926) < 1e-12
    """)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
@pytest.mark.slow
def test_threaded_kernels_work_after_a_fork():
    run_python(
        """
        import os
        route, q = graph.route("panda_link0", "panda_hand"), np.random.default_rng(0).normal(size=(50_001, 7))
        before = route.matrix(q)
        assert np.allclose(before[::5000], [route.matrix(one) for one in q[::5000]], rtol=0, atol=1e-14)
        if (child := os.fork()) == 0:
            os._exit(int(not np.array_equal(route.matrix(q), before)))
        assert os.waitpid(child, 0)[1] == 0
    """,
        FRAMES_THREADS="3",
    )


@pytest.mark.slow
def test_kernels_are_cached_on_disk_and_survive_a_damaged_or_unwritable_cache(tmp_path):
    pytest.importorskip("numba")
    code = """
        assert np.allclose(frames.Rotation.about("z", np.pi / 2).apply(np.ones((30_000, 3))), [-1, 1, 1])
        (kernel,) = [module.entry for name, module in sys.modules.items() if name.startswith("frames_kernel_")]
        assert bool(kernel.stats.cache_hits) == {}
    """
    for hit in (False, True):
        run_python(code.format(hit), FRAMES_CACHE_DIR=str(tmp_path))
    for stored in tmp_path.rglob("*.nb?"):
        stored.write_bytes(b"damaged")
    run_python(code.format(False), FRAMES_CACHE_DIR=str(tmp_path))
    run_python(code.format(False), FRAMES_CACHE_DIR=str(next(tmp_path.glob("*.py")) / "below a file"))


def test_frames_stand_for_their_names_and_keep_their_declarations():
    camera = Frame("camera", axes="RDF")
    pose = Transform("world", "base") @ Transform("base", camera)
    graph = FrameGraph([Transform.stack([pose, pose])[0].inverse()])
    assert Frame("camera") in graph.frames
    assert graph.frames[Frame("camera")] == graph.frames.get(camera) == camera
    with pytest.raises(UnknownFrameError, match="'camera'"):
        graph.frames["Camera"]


def test_numpy_strings_and_enumerations_are_plain_text(tmp_path):
    names = enum.Enum("names", {"A": "a"}, type=str)
    frame = Frame(names.A, metadata={np.str_("k"): np.float64(2), "s": np.str_("x")})
    graph = FrameGraph(
        [Joint("j", np.str_("revolute"), Transform(frame, "b"), AXIS, mimic=Mimic(np.str_("k")))]
    )
    assert list(graph.frames) == ["a", "b"]
    frames.save(graph, tmp_path / "graph.yaml")
    assert frames.load(tmp_path / "graph.yaml") == graph
