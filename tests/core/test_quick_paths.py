"""However often a thing is asked, and in whatever form, the answer and the refusal stay the same."""

import collections
import copy
import pickle
import types
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import RigidTransform
from scipy.spatial.transform import Rotation as Scipy

import frames
from frames import Ephemeris, FrameGraph, Joint, JointTrajectory, Mimic, Rotation, Trajectory, Transform
from frames.compiler import jit, single
from frames.edges.ephemeris import ephemeris_from
from frames.edges.segment import Segment
from frames.geometry.motion import named_rates
from frames.kernels import singles
from frames.query.plan import Plan
from frames.time import stamps
from tests.core.test_graph import run_python
from tests.support import close, random_transform

START = 1_700_000_000
STAMPS = (START * 10**9 + 123_456_789 + np.cumsum([0, 4, 3, 5, 4, 9, 3, 4, 5, 4, 3]) * 10**8).astype("M8[ns]")
SECONDS = STAMPS.astype(np.int64) / 1e9
# More than enough for a query to reach its quickest form.
OFTEN = 50


def robot(rng):
    """Every kind of joint, a follower, a side branch, and a joint that moves nothing on the way."""
    kinds = ["floating", "revolute", "planar", "prismatic", "spherical", "helical", "continuous"]
    graph = FrameGraph(clock="unix")
    for k, kind in enumerate(kinds):
        options = {} if kind in ("floating", "spherical") else {"axis": rng.normal(size=3)}
        options |= {"helical": {"pitch": 0.2}, "continuous": {"mimic": Mimic("revolute", -2, 0.3)}}.get(
            kind, {}
        )
        ends = (f"f{k + 1}", f"f{k}") if kind == "spherical" else (f"f{k}", f"f{k + 1}")
        graph.add(Joint(kind, kind, random_transform(rng, *ends), **options))
    graph.add(random_transform(rng, "f7", "tip"))
    graph.add(Joint("side", "revolute", random_transform(rng, "f2", "side"), [1, 2, 3]))
    return graph


def state(rng, graph, *shape):
    widths = {name: len(joint.coordinates) for name, joint in graph.joints.items() if not joint.mimic}
    return {name: rng.normal(size=(*shape, *[n] * (n > 1)) or None) for name, n in widths.items()}


def attitudes(rng, method, first, last):
    times = stamps.from_nanoseconds(STAMPS.astype(np.int64))[first:last]
    turns = Scipy.from_rotvec(np.cumsum(rng.normal(scale=0.2, size=(len(times), 3)), axis=0))
    rates = rng.normal(scale=0.2, size=(len(times), 3))
    return Segment(times, turns.as_quat(scalar_first=True), rates, method, 3, times[[0, -1]])


def moving(rng, kind):
    """The robot on a base that moves in some way."""
    graph, poses = robot(rng), random_transform(rng, "f0", "world", len(STAMPS))
    if kind in ("hermite", "lagrange"):
        rates = poses.translation[::-1] if kind == "hermite" else None
        graph.add(Ephemeris("world", "f0", frames.Instants(STAMPS), poses.translation, rates, degree=5))
    elif kind == "segments":
        parts = [
            attitudes(rng, "lagrange", 0, 5),
            attitudes(rng, "hermite", 6, 11),
            attitudes(rng, "hermite", 2, 4),
        ]
        graph.add(ephemeris_from("world", "f0", parts, "unix"))
    elif kind == "live":
        graph.append(poses, STAMPS)
        graph.append_joints({"revolute": rng.normal(size=len(STAMPS))}, STAMPS)
    elif kind == "parents":
        graph.add(Trajectory(STAMPS, poses), during=(None, STAMPS[5]))
        graph.add(random_transform(rng, "world", "f3"), during=(STAMPS[6], None))
    else:
        interpolation, _, option = kind.partition(" ")
        options = {"gap": {"max_gap": 0.6}, "beyond": {"extrapolate": 0.25}}.get(option, {})
        graph.add(Trajectory(STAMPS, poses, interpolation, **options))
        for name in ("revolute", "side"):
            values = rng.normal(size=len(STAMPS))
            graph.add(
                JointTrajectory(name, STAMPS, values, interpolation.replace("screw", "linear"), **options)
            )
    return graph


def outcome(call):
    """What a call gives, as numbers, or how it fails."""
    try:
        found = call()
        if isinstance(found, frames.Motion):
            _ = found.transform  # an orbit that does not cover the time raises only now
    except frames.FramesError as error:
        return type(error), str(error)
    if isinstance(found, frames.Motion):
        back = found.express_in(found.relative_to).linear_velocity
        parts = [found.transform.as_matrix(), *named_rates(found).values(), back]
        return [np.array(found.expressed_in == "side"), *parts]
    return [pose.as_matrix() for pose in found.values()] if isinstance(found, dict) else [np.asarray(found)]


def general(graph, ask):
    """The answer of the general path, on NumPy."""
    with jit.switched_off():
        return outcome(lambda: ask(graph.copy()))


def require_same(found, expected, atol):
    if isinstance(expected, tuple) or isinstance(found, tuple):
        assert found == expected
    else:
        for mine, theirs in zip(found, expected, strict=True):
            assert mine.shape == theirs.shape
            close(mine * 1.0, theirs * 1.0, atol * max(1.0, np.abs(theirs * 1.0).max(initial=0)))


def warmed(graph, ask):
    for _ in range(OFTEN):
        outcome(lambda: ask(graph))
    return graph


def queries(joints, rates, time):
    given = {"joints": joints, "time": time}
    return [
        lambda g: g.transform("world", "tip", **given),
        lambda g: g.route("side", "world").matrix(**given),
        lambda g: g.transforms("f3", **given),
        lambda g: g.routes("world", ["tip", "side", "world"]).matrix(**given),
        lambda g: g.motion("tip", "world", velocities=rates, **given),
        lambda g: g.motion(
            "world", "tip", velocities=rates, accelerations=rates, expressed_in="world", **given
        ),
        lambda g: g.route("world", "tip").motion(velocities=rates, expressed_in="side", **given),
        lambda g: g.route("world", "tip").jacobian(**given),
        lambda g: g.route("tip", "world").jacobian(expressed_in="side", **given),
        lambda g: g.route("world", "tip").jacobian_derivative(velocities=rates, expressed_in="tip", **given),
    ]


KINDS = ["linear", "linear gap", "screw beyond", "cubic", "cubic beyond", "hold", "hold gap", "live"]
KINDS += ["hermite", "lagrange", "segments", "parents"]


@pytest.mark.parametrize("kind", KINDS)
def test_every_query_of_every_edge_agrees_with_the_general_path(kind, rng, backend):
    graph = moving(rng, kind)
    joints, rates = (state(rng, graph) for _ in range(2))
    free = [
        {name: value for name, value in each.items() if name not in ("revolute", "side")}
        for each in (joints, rates)
    ]
    inside, ends = SECONDS[7] + 0.1, SECONDS[[0, -1]]
    edges = [
        *STAMPS[[0, 1, 3, 4, 5, 10]],
        *SECONDS,
        *np.nextafter(ends, [0, np.inf]),
        ends[0] - 0.2,
        ends[1] + 0.2,
        ends[1] + 0.3,
    ]
    batches = [np.sort(rng.uniform(*SECONDS[[6, 10]], 150)), rng.uniform(*ends, 70), STAMPS[6:], SECONDS[6:]]
    for number, ask in enumerate(queries(*free, inside)):
        warmed(graph, ask)
        times = [inside, None, "latest", *edges, *batches] if number in (0, 4) else [inside, batches[0]]
        for arguments in [(*free, time) for time in times] + [
            (joints, rates, inside),
            (free[0], rates, inside),
        ]:
            ask = queries(*arguments)[number]
            require_same(outcome(lambda ask=ask: ask(graph)), general(graph, ask), 1e-12)


@pytest.mark.parametrize("kind", KINDS)
def test_single_queries_take_the_quick_path_and_keep_their_bits(kind, rng, backend, monkeypatch):
    graph = moving(rng, kind)
    joints = {"prismatic": 0.3, "floating": rng.normal(size=6)}
    asks = queries(joints, joints, SECONDS[7] + 0.1)
    expected = [general(graph, ask) for ask in asks]
    answered = [k for k, found in enumerate(expected) if isinstance(found, list)]
    # Each new Routes starts afresh, and the axes of a third frame across a change of parent have no shortcut.
    answered = [k for k in answered if k != 3 and not (kind == "parents" and k in (6, 8))]
    for k in answered:
        warmed(graph, asks[k])
    monkeypatch.setattr(Plan, "request", None)
    for k in answered:
        require_same(outcome(lambda k=k: asks[k](graph)), expected[k], 0 if k < 5 else 1e-13)
    assert len(answered) >= 4


class Stamp(collections.namedtuple("Stamp", ["sec", "nanosec"])):
    pass


@pytest.mark.parametrize(
    "time",
    [
        START + 2,
        np.int32(START + 2),
        np.float32(START + 2),
        np.array(START + 2.5),
        [START + 1, START + 2.5],
        np.array([START + 1, START + 2]),
        np.full((2, 2), START + 2.0),
        np.array([START + 2.0]),
        np.zeros(0),
        SimpleNamespace(sec=START + 2, nanosec=5),
        SimpleNamespace(secs=START + 2, nsecs=5),
        SimpleNamespace(nanoseconds=(START + 2) * 10**9 + 5),
        SimpleNamespace(sec=START + 2.0, nanosec=5),
        Stamp(START + 2, 5),
        STAMPS[3].astype("M8[ms]"),
        np.datetime64("NaT", "ns"),
        "2023-11-14T22:13:22.5Z",
        frames.Instants(STAMPS[3]),
        frames.Instants(STAMPS[3], "et"),
        complex(START + 2, 0.5),
        np.array([complex(START + 2, 0.5)]),
        np.ma.array([START + 2.0], mask=True),
        10**400,
        np.nan,
        np.inf,
        True,
        "soon",
    ],
    ids=lambda time: type(time).__name__,
)
def test_every_form_of_time(time, rng, backend):
    graph = moving(rng, "linear")
    for target in ("world", "f7"):
        warmed(graph, lambda g, target=target: g.route(target, "tip").matrix(time=START + 2.0))
        for ask in (
            lambda g, target=target: g.route(target, "tip").matrix(time=time),
            lambda g, target=target: g.transform(target, "tip", time=time),
        ):
            require_same(outcome(lambda ask=ask: ask(graph)), general(graph, ask), 1e-13)


def test_a_named_tuple_stamp_is_one_instant():
    assert frames.Instants(Stamp(5, 250_000_000)).seconds == 5.25


Q = np.array([0.3, -1.0, 2.0, 0.5, 0.25])
MANY = np.arange(50.0).reshape(10, 5) / 7


@pytest.mark.parametrize(
    "joints",
    [
        Q.tolist(),
        tuple(Q),
        [1, 2, np.float32(0.5), np.int64(3), 0.5],
        Q.astype(np.float32),
        Q.astype(">f8"),
        Q.astype(np.float16),
        Q.astype(complex),
        Q.astype(object),
        np.arange(5),
        np.arange(5, dtype=np.int32),
        np.arange(5, dtype=np.uint8),
        Q[::-1],
        np.frombuffer(b"x" + Q.tobytes(), offset=1),
        pickle.loads(pickle.dumps(Q)),
        Q[:4],
        Q[None],
        Q[:, None],
        Q[0],
        MANY,
        MANY[:0],
        MANY[::-2],
        MANY.tolist(),
        np.asfortranarray(MANY, np.float32),
        MANY.reshape(2, 5, 5),
        np.broadcast_to(Q, (9, 5)),
        np.ma.array(Q, mask=[0, 1, 0, 0, 0]),
        np.where(MANY == 7, np.nan, MANY),
        Q * 1e200,
        Q * 1e9,
        MANY * 1e9,
        [*Q[:4], "1"],
        [*Q[:4], None],
        [*Q[:4], 10**400],
        "12345",
        {},
        {"revolute": 1},
        {"revolute": True},
        {"revolute": Fraction(1, 3)},
        {"revolute": np.array(0.5)},
        {"revolute": [0.5]},
        {"revolute": [0.5, 1], "planar": [1, 2, 3]},
        {"revolute": Q, "planar": MANY[:, :3]},
        {"revolute": MANY[:, 0], "planar": MANY[:1, :3], "prismatic": 2},
        {np.str_("revolute"): 0.5},
        {"revolute": np.nan},
        {"revolute": "0.5"},
        {"revolute": None},
        {"revolte": 0.5},
        {3: 0.5},
        {"planar": 0.5},
        {"planar": [1, 2]},
        {"side": Q},
        {"side": np.inf},
        {"side": np.array([0.0, np.nan])},
        {"spherical": Rotation.from_rpy([1, 2, 3])},
        {"floating": [1, 2, 3, 4, 5, np.nan]},
        {"continuous": 0.3},
        {"continuous": -0.7, "revolute": 0.5},
        {"continuous": -0.7001, "revolute": 0.5},
        {"continuous": 0.3 - 2 * Q, "revolute": Q},
        {"continuous": 0.3 - 2 * Q, "revolute": Q[::-1]},
        collections.OrderedDict(revolute=0.5),
        types.MappingProxyType({"revolute": 0.5}),
    ],
    ids=lambda joints: type(joints).__name__,
)
def test_every_form_of_joints(joints, rng, backend):
    graph = robot(rng)

    def asks(values):
        return [
            lambda g: g.route("f1", "f4").matrix(values),
            lambda g: g.route("f1", "f4").jacobian(values),
            lambda g: g.route("f1", "f4").motion(Q, values),
            lambda g: g.transform("f1", "f4", joints=values),
            lambda g: g.motion("f4", "f1", velocities=values),
        ]

    for usual, ask in zip(asks({"revolute": 0.1}), asks(joints), strict=True):
        warmed(graph, usual)
        for _ in range(2):
            require_same(outcome(lambda ask=ask: ask(graph)), general(graph, ask), 1e-12)


@pytest.mark.parametrize("count", [None, 3, 100])
def test_out_is_filled_or_refused(count, rng, backend):
    graph, shape = robot(rng), () if count is None else (count,)
    for asked, tail in ((graph.route("f1", "f4"), (4, 4)), (graph.routes("f1", ["f4", "f2"]), (2, 4, 4))):
        for _ in range(OFTEN):
            asked.matrix(Q)
        q, out = rng.normal(size=(*shape, 5)), np.zeros((*shape, *tail))
        assert asked.matrix(q, out=out) is out
        close(out, asked.matrix(q), 0)
        frozen = np.broadcast_to(out, out.shape)
        for wrong in (
            out.reshape(-1),
            out[None],
            out.astype("f4"),
            out.swapaxes(-1, -2),
            frozen,
            out.tolist(),
        ):
            with pytest.raises(frames.InvalidInputError, match="out must be"):
                asked.matrix(q, out=wrong)
        before, inside = out.copy(), out.reshape(*shape, -1)[..., :5]
        for joints in (inside, {"planar": inside[..., :3]}):
            with pytest.raises(frames.InvalidInputError, match="shares memory"):
                asked.matrix(joints, out=out)
        close(out, before, 0)


def test_answers_are_frozen_and_survive_copies(rng, backend):
    graph = warmed(robot(rng), lambda g: g.route("f1", "f4").motion(Q, Q, expressed_in="side"))
    route = graph.route("f1", "f4")
    for q in (Q, MANY):
        motion, pose = route.motion(q, q, expressed_in="side"), route.transform(q)
        for value in (motion, pose, pose.inverse(), pose.inverse() @ pose):
            assert pickle.loads(pickle.dumps(value)) == value == copy.deepcopy(value)
            with pytest.raises(AttributeError):
                value.source = "x"
        assert not any(
            a.flags.writeable
            for a in (motion.linear_velocity, motion.transform.translation, pose.translation)
        )
        pose.as_matrix()[:] = 0
        assert pose == route.transform(q)
        with pytest.raises(frames.UnavailableError, match="order=2"):
            motion.linear_acceleration  # noqa: B018


def test_routes_give_all_frames_as_one_array(rng, backend):
    graph = robot(rng)
    tree, joints = graph.routes("f2"), state(rng, graph, 2, 3)
    assert tree.sources[0] == tree.target == "f2" and set(tree.sources) == set(graph.frames)
    assert set(tree.joint_names) == set(joints) and len(tree.coordinate_names) == 16
    expected = np.stack(
        [graph.transform("f2", name, joints=joints).as_matrix() for name in tree.sources], axis=2
    )
    q = np.concatenate([joints[name].reshape(2, 3, -1) for name in tree.joint_names], axis=-1)
    for found, wanted in (
        (tree.matrix(joints), expected),
        (tree.matrix(q[1]), expected[1]),
        (tree.matrix(q[1, 2]), expected[1, 2]),
    ):
        assert found.flags.c_contiguous
        close(found, wanted)
    close(pickle.loads(pickle.dumps(tree)).matrix(q), expected)
    graph.replace(shift := Transform("f7", "tip", translation=[1, 2, 3]))
    graph.add(Transform("tip", "new"))
    moved = tree.matrix(q[0, 0])
    close(moved[tree.sources.index("tip")], moved[tree.sources.index("f7")] @ shift.as_matrix())
    assert "new" not in tree.sources and graph.routes("f2", "tip").matrix().shape == (1, 4, 4)
    assert graph.routes("f2", []).matrix().shape == (0, 4, 4)
    with pytest.raises(frames.InvalidInputError, match="'tip' more than once"):
        graph.routes("f2", ["tip", "f1", "tip"])
    graph.remove("tip")
    with pytest.raises(frames.UnknownFrameError, match="'tip'"):
        tree.matrix()


def test_routes_skip_or_refuse_what_is_not_known(rng, backend):
    graph = moving(rng, "linear")
    found = graph.routes("world").matrix(time=[START + 2, 0], missing="nan")
    assert np.isfinite(found[0]).all() and np.isnan(found[1]).all()
    graph.add(frames.RotationOnly(Transform("tip", "star")))
    for sources in (None, ["star"]):
        with pytest.raises(frames.UnavailableError, match="'star'"):
            graph.routes("world", sources).matrix(time=START + 2)


numbers = st.floats(-3, 3, allow_subnormal=False)
triples = st.tuples(numbers, numbers, numbers)


@given(triples, triples, triples, triples, st.booleans(), st.booleans())
def test_single_poses_match_scipy_and_their_own_batches(a, p, b, q, as_matrix, other_as_matrix):
    def pose(ends, rotvec, shift, from_matrix):
        turn = Scipy.from_rotvec(rotvec)
        mine = (
            Rotation.from_matrix(turn.as_matrix())
            if from_matrix
            else Rotation.from_quaternion(turn.as_quat(), order="xyzw")
        )
        return Transform(*ends, mine, shift), RigidTransform.from_components(shift, turn)

    (x, theirs_x), (y, theirs_y) = pose("ab", a, p, as_matrix), pose("bc", b, q, other_as_matrix)
    close((x @ y).as_matrix(), (theirs_x * theirs_y).as_matrix())
    close(x.inverse().as_matrix(), theirs_x.inv().as_matrix())
    close(x.apply(q), theirs_x.apply(q))
    close(x.rotation.apply(q), theirs_x.rotation.apply(q))
    assert x @ y == (x[None] @ y)[0] and x.inverse() == x[None].inverse()[0]
    signs = [
        each.as_quaternion(order="wxyz")
        for each in ((x @ y).rotation, x.rotation @ y.rotation, (x[None] @ y)[0].rotation)
    ]
    close(signs[:2], [signs[2]] * 2, 0)


@pytest.mark.parametrize("compiled", [False, True])
def test_a_single_formula_reads_only_what_has_its_shape(compiled):
    formula, turn = single.Single(singles.pose, (3, 3), (3,)), Scipy.from_rotvec([1, 2, 3]).as_matrix()
    if compiled:
        pytest.importorskip("numba")
        formula._compile(3)
    out = np.empty((4, 4))
    with jit.switched_off():
        for rotation in (turn, np.asfortranarray(turn), np.pad(turn, 1)[1:4, 1:4]):
            for shift in (
                [1, 2, 3],
                (1.0, np.float32(2), 3),
                np.arange(1, 4),
                np.arange(6.0)[::-1][2:5][::-1],
            ):
                out[:] = 0
                assert formula.run(rotation, shift, out)
                close(out, np.block([[turn, np.c_[[1, 2, 3]]], [0, 0, 0, 1]]), 0)
        for shift in (
            [1, 2],
            [1, 2, "3"],
            [1, 2, np.nan],
            [1, 2, 10**400],
            np.ones((1, 3)),
            np.ones((3, 1)),
            1.0,
            None,
        ):
            assert not formula.run(turn, shift, out)
        for rotation in (turn.ravel(), turn[None], turn[:2], turn.astype(complex), turn.tolist(), None):
            assert not formula.run(rotation, [1, 2, 3], out)


LOOP = """
    import threading, time
    joints = {"panda_joint1": 0.3}
    def ask():
        return graph.transform("panda_link0", "panda_hand", joints=joints).as_matrix()
    def compiled():
        return graph._store.cache["panda_link0", "panda_hand"].poses._compiled
    first = ask()
"""


def test_a_short_script_never_loads_the_compiler_and_a_long_one_does():
    pytest.importorskip("numba")
    run_python(f"""{LOOP}
    for _ in range(2_000):
        assert np.array_equal(ask(), first)
    assert "numba" not in sys.modules
    assert any(np.array_equal(ask(), first) and compiled() for _ in range(2_000_000))
    """)


def test_a_control_loop_is_not_held_up_by_the_compiler():
    pytest.importorskip("numba")
    run_python(f"""{LOOP}
    from frames.compiler import backends, demand
    threads, load = [], backends.compiled
    backends.compiled = lambda *given: threads.append(threading.current_thread()) or load(*given)
    demand.spend(1.0)
    while not compiled():
        assert np.array_equal(ask(), first)
        time.sleep(0.002)
    assert np.array_equal(ask(), first) and threads[0] is not threading.main_thread()
    """)


def test_a_compiler_that_fails_unasked_costs_a_warning():
    pytest.importorskip("numba")
    run_python(f"""{LOOP}
    import warnings
    from frames.compiler import backends, demand
    backends.compiled = None
    demand.spend(1.0)
    with warnings.catch_warnings(record=True) as caught:
        assert all(np.array_equal(ask(), first) for _ in range(20_000))
        for thread in set(threading.enumerate()) - {{threading.current_thread()}}:
            thread.join()
    assert ["compiling failed" in str(each.message) for each in caught] == [True]
    """)
