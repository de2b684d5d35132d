import runpy

import numpy as np
import pytest
from mpmath import mp

from frames import (
    Dynamic,
    FrameGraph,
    FrameMismatchError,
    Joint,
    Mimic,
    Motion,
    Point,
    Rotation,
    RotationOnly,
    Spin,
    TimeRangeError,
    Transform,
    UnavailableError,
    UnknownJointError,
    Vector,
)
from frames.edges.joint import COORDINATES
from frames.geometry.motion import RATES, named_rates
from tests.core import precise
from tests.support import ROOT, close, random_transform

KEYWORDS = ("joints", "velocities", "accelerations", "jerks", "snaps")
NOW = 0.7


def parts(motion, order=4):
    return tuple(
        np.array([getattr(motion, f"{side}_{rate}") for rate in RATES[:order]])
        for side in ("angular", "linear")
    )


class RandomTree:
    """Every kind of joint, a mimic chain and a spin, some edges given child first; and its twin in mpmath."""

    def __init__(self, seed, kinds=(*COORDINATES, "spin", "fixed", "mimic", "mimic")):
        rng = np.random.default_rng(seed)
        self.graph, self.state, self.parents, self.values = FrameGraph(), {}, {}, {}
        self.leader = None
        for k, kind in enumerate(["revolute", *rng.permutation(kinds)], 1):
            parent, backwards = f"f{rng.integers(max(k - 3, 0), k)}", rng.random() < 0.3
            ends = (f"f{k}", parent) if backwards else (parent, f"f{k}")
            self.parents[f"f{k}"] = (parent, backwards, self.add(rng, f"j{k}", str(kind), ends))
        self.given = {
            key: {name: d[n].squeeze() for name, d in self.state.items()} for n, key in enumerate(KEYWORDS)
        }

    def add(self, rng, name, kind, ends):
        rotvec, shift, axis = rng.normal(size=(3, 3))
        axis = np.array([0, 0, 1.0]) if kind == "planar" else axis / np.linalg.norm(axis)
        origin, options = Transform(*ends, Rotation.from_rotvec(rotvec), shift), {}
        if kind == "fixed":
            self.graph.add(origin)
            return lambda t: precise.pose(rotvec, shift)
        if kind == "spin":
            self.graph.add(Spin(origin, axis, 1.3, epoch=0.25))
            return lambda t: (
                precise.pose(rotvec, shift) * precise.pose([1.3 * (t + NOW - 0.25) * x for x in axis])
            )
        if kind == "mimic":
            kind, leader = rng.choice(["revolute", "prismatic"]), self.values[self.leader]
            options["mimic"] = Mimic(self.leader, -0.75, 0.25)
            self.values[name] = lambda t: [-0.75 * leader(t)[0] + 0.25]
        else:
            self.state[name] = rng.uniform(-1, 1, (5, len(COORDINATES[kind])))
            self.values[name] = lambda t: precise.taylor(self.state[name], t)
        self.leader = name if kind == "revolute" or options else self.leader
        options |= {"pitch": 0.25} if kind == "helical" else {}
        self.graph.add(
            Joint(name, str(kind), origin, None if kind in ("spherical", "floating") else axis, **options)
        )

        def moved(t):
            q = self.values[name](t)
            along = [q[0] * x for x in axis]
            motion = {
                "prismatic": lambda: precise.pose(shift=along),
                "helical": lambda: precise.pose(along, [0.25 * x for x in along]),
                "planar": lambda: precise.pose([0, 0, q[2]], [q[0], q[1], 0]),
                "spherical": lambda: precise.pose(q),
                "floating": lambda: precise.pose(q[3:], q[:3]),
            }.get(kind, lambda: precise.pose(along))
            return precise.pose(rotvec, shift) * motion()

        return moved

    def in_root(self, frame, t):
        if frame == "f0":
            return mp.eye(4)
        parent, backwards, edge = self.parents[frame]
        return self.in_root(parent, t) * (edge(t) ** -1 if backwards else edge(t))

    def expected(self, frame, relative_to, order=4):
        return precise.rates(lambda t: self.in_root(relative_to, t) ** -1 * self.in_root(frame, t), order)

    def motion(self, frame, relative_to, **options):
        return self.graph.motion(frame, relative_to, time=NOW, **self.given, **options)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.slow
def test_every_order_matches_mpmath_with_both_frames_moving(seed):
    tree = RandomTree(seed)
    for frame, relative_to in (("f12", "f1"), ("f10", "f11")):
        expected = np.array(tree.expected(frame, relative_to))
        close(parts(tree.motion(frame, relative_to)), expected, 1e-9)
        for axes in (frame, "f6"):
            turn = tree.graph.rotation(axes, relative_to, joints=tree.given["joints"], time=NOW)
            close(parts(tree.motion(frame, relative_to, expressed_in=axes)), turn.apply(expected), 1e-9)


@pytest.mark.parametrize("order", [1, 2, 4])
def test_batches_of_single_axis_joints(order, backend, rng):
    tree = RandomTree(3, ("helical", "prismatic", "planar", "mimic", "fixed", "continuous"))
    route = tree.graph.route("f7", "f0")
    rows = [np.hstack([tree.state[name][n] for name in route.joint_names]) for n in range(order + 1)]
    arrays = [np.vstack([rng.normal(size=(99, len(row))), row]) for row in rows[:-1]]
    motion = route.motion(*arrays, rows[-1])
    assert (motion.order, motion.shape) == (order, (100,))
    close(parts(motion[-1], order), tree.expected("f0", "f7", order), 1e-9)
    assert motion[5].isclose(route.motion(*(array[5] for array in arrays), rows[-1]), atol=1e-11)
    third = route.motion(*arrays, rows[-1], expressed_in="f3")[-1]
    named = {key: tree.given[key] for key in KEYWORDS[: order + 1]}
    named["joints"] = {name: named["joints"][name] for name in route.joint_names}
    assert third.isclose(tree.graph.motion("f0", "f7", expressed_in="f3", **named), atol=1e-11)


def test_a_ball_joint_is_smooth_through_zero():
    rates = np.array([[0, 0, 0], [1, -2, 0.5], [0.3, 0.2, 1], [-1, 0, 2], [0.5, 1, 1]])
    graph = FrameGraph([Joint("j", "spherical", Transform("a", "b"))])
    motion = graph.motion("b", "a", **{key: {"j": rate} for key, rate in zip(KEYWORDS, rates, strict=True)})
    close(parts(motion), precise.rates(lambda t: precise.pose(precise.taylor(rates, t))))


@pytest.mark.parametrize("seed", range(4))
def test_motions_compose_invert_and_shift_as_the_graph_does(seed):
    tree = RandomTree(seed)
    ab, bc = tree.motion("f5", "f11", expressed_in="f2"), tree.motion("f12", "f5", expressed_in="f12")
    assert (ab @ bc).isclose(tree.motion("f12", "f11"), atol=1e-8)
    assert ab.inverse().isclose(tree.motion("f11", "f5"), atol=1e-9)
    tree.graph.add(Transform("f5", "mark", translation=[0.3, -1, 2]))
    assert ab.shift(Point([0.3, -1, 2], "f5"), "mark").isclose(
        tree.motion("mark", "f11", expressed_in="f2"), atol=1e-9
    )
    for known in ("f2", "f5", "f11"):
        into = tree.graph.transform("f8", known, joints=tree.given["joints"], time=NOW)
        assert ab.express_in(into).isclose(tree.motion("f5", "f11", expressed_in="f8"), atol=1e-9)
    by_hand = Motion(bc.transform, expressed_in="f12", **named_rates(bc))
    assert (
        FrameGraph([by_hand, ab]).motion("f11", "f12", order=4).isclose(tree.motion("f11", "f12"), atol=1e-8)
    )


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("axes", ["f12", "f0", "f4"])
def test_jacobian_and_its_derivative_give_the_motion(seed, axes):
    tree = RandomTree(seed, (*COORDINATES, "fixed", "mimic", "mimic", "mimic"))
    route = tree.graph.route("f12", "f0")
    q, qd, qdd = (np.hstack([tree.state[name][n] for name in route.joint_names]) for n in range(3))
    motion, jacobian = route.motion(q, qd, qdd, expressed_in=axes), route.jacobian(q, expressed_in=axes)
    close(jacobian @ qd, np.append(motion.linear_velocity, motion.angular_velocity))
    rate = route.jacobian_derivative(q, qd, expressed_in=axes)
    close(jacobian @ qdd + rate @ qd, np.append(motion.linear_acceleration, motion.angular_acceleration))
    nearby = route.jacobian([q - 1e-6 * qd, q + 1e-6 * qd])
    close(route.jacobian_derivative(q, qd), (nearby[1] - nearby[0]) / 2e-6, 1e-7)


def test_a_point_moving_in_a_moving_frame(rng):
    tree, path = RandomTree(1), rng.normal(size=(3, 3))
    seen = tree.motion("f9", "f2").point(Point(path[0], "f9"), Vector(path[1], "f9"), path[2])
    _, expected = precise.rates(
        lambda t: (
            tree.in_root("f2", t) ** -1 * tree.in_root("f9", t) * precise.pose(shift=precise.taylor(path, t))
        ),
        2,
    )
    close([seen.velocity, seen.acceleration], expected, 1e-10)
    own = tree.motion("f9", "f2", expressed_in="f9")
    close(own.rotation.apply(own.point(*path).acceleration), expected[1], 1e-10)
    assert seen.position == own.transform @ Point(path[0], "f9")


def test_the_terms_of_a_walk_on_a_turntable():
    table = Motion(Transform("room", "table"), angular_velocity=[0, 0, 2], angular_acceleration=[0, 0, 5])
    walker = table.point([3, 0, 0], velocity=[0.5, 0, 0])
    close([walker.centripetal, walker.coriolis, walker.euler], [[-12, 0, 0], [0, 2, 0], [0, 15, 0]])
    with pytest.raises(UnavailableError, match="linear acceleration"):
        _ = walker.acceleration


def test_an_imu_on_a_tilted_arm_of_a_centrifuge():
    graph = FrameGraph(
        [
            Spin(Transform("lab", "arm"), [0, 0, 1], 3),
            Transform("arm", "imu", Rotation.about("x", np.pi / 2), [2, 0, 0]),
        ]
    )
    reading = graph.motion("imu", "lab", order=2, time=[0, 1.1]).imu(gravity=[0, 0, -9.81])
    close(reading.angular_velocity, [[0, 3, 0]] * 2)
    close(reading.specific_force, [[-18, 9.81, 0]] * 2)


def wobble(t):
    t = np.asarray(t)
    return Transform(
        "a",
        "b",
        Rotation.from_rotvec(np.stack([t, 3 + t * t, 0 * t], -1)),
        np.stack([t**3, t, np.sin(t)], -1),
    )


@pytest.mark.parametrize("vectorized", [False, True])
def test_numerical_derivatives_are_opt_in_and_labelled(vectorized):
    graph = FrameGraph([Dynamic("a", "b", wobble, vectorized=vectorized), Transform("b", "c")])
    assert graph.transform("a", "b", time=[0.1, 0.2]).isclose(wobble([0.1, 0.2]))
    with pytest.raises(UnavailableError, match=r"a <- b cannot give velocity.*numerical_step"):
        graph.motion("c", "a", time=0.0)
    graph.replace(Dynamic("a", "b", wobble, vectorized=vectorized, span=(0, 1), numerical_step=1e-2))
    motion = graph.motion("c", "a", time=[0, 0.5, 1], order=2)
    assert motion.numerical and motion.inverse().numerical and "finite differences" in repr(motion)
    assert not graph.motion("c", "b", time=0).numerical
    for k, start in enumerate((0, 0.5, 1)):
        exact = precise.rates(
            lambda t, s=start: precise.pose([t + s, 3 + (t + s) ** 2, 0], [(t + s) ** 3, t, mp.sin(t + s)]), 2
        )
        close(parts(motion[k], 2), exact, 1e-6)
    with pytest.raises(TimeRangeError, match=r"0\.5 s after"):
        graph.transform("a", "c", time=1.5)


def test_a_dynamic_edge_that_returns_motions_is_exact_and_survives_a_prefix(rng):
    inner = FrameGraph([Spin(random_transform(rng, "a", "b"), [1, 2, 3], 0.8)])
    graph = FrameGraph()
    graph.merge(
        FrameGraph([Dynamic("a", "b", lambda t: inner.motion("b", "a", time=t, order=3, expressed_in="b"))]),
        prefix="x/",
    )
    ours = graph.motion("x/a", "x/b", time=[1, 2], order=3)
    close(parts(ours, 3), parts(inner.motion("a", "b", time=[1, 2], order=3), 3))
    assert not ours.numerical
    with pytest.raises(UnavailableError, match="stops at jerk"):
        graph.motion("x/b", "x/a", time=1, order=4)


def test_what_is_not_known_raises_and_the_rest_answers(rng, backend):
    gyro = Motion(random_transform(rng, "world", "body"), angular_velocity=[1, 2, 3], expressed_in="body")
    graph = FrameGraph(
        [gyro, RotationOnly(random_transform(rng, "body", "tracker"), "it was never surveyed")]
    )
    graph.add(Joint("j", "revolute", Transform("tracker", "lens"), [0, 0, 1]))
    close(graph.motion("tracker", "world", expressed_in="body").angular_velocity, [1, 2, 3])
    assert (
        graph.route("world", "lens")
        .rotation()
        .isclose(gyro.rotation @ graph.edge("body", "tracker").edge.rotation)
    )
    for call, words in (
        (lambda: graph.motion("body", "world").linear_velocity, "holds only angular_velocity"),
        (lambda: graph.motion("body", "world", order=2), "cannot give acceleration"),
        (lambda: graph.motion("lens", "tracker").angular_acceleration, "order=2"),
        (lambda: graph.transform("body", "tracker"), "never surveyed"),
        (lambda: graph.transforms("body"), "never surveyed"),
        (lambda: graph.route("lens", "body").matrix(np.zeros(1)), "never surveyed"),
        (lambda: graph.route("lens", "body").jacobian(), "never surveyed"),
        (lambda: graph.motion("lens", "body").inverse().transform, "never surveyed"),
        (lambda: graph.motion("lens", "body").shift([1, 0, 0], "p").linear_velocity, "never surveyed"),
    ):
        with pytest.raises(UnavailableError, match=words):
            call()


AB = Transform("a", "b")
STILL = Motion.fixed(AB)
HINGE = FrameGraph([Joint("j", "revolute", AB, [0, 0, 1])])


def asked(function):
    return FrameGraph([Dynamic("a", "b", function)]).transform("a", "b", time=0)


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: STILL @ STILL, FrameMismatchError, "compose"),
        (lambda: STILL @ AB.inverse(), TypeError, "Motion.fixed"),
        (lambda: AB.inverse() @ STILL, TypeError, "Motion.fixed"),
        (lambda: STILL.express_in("c"), FrameMismatchError, "third frame"),
        (lambda: STILL.express_in(Transform("d", "c")), FrameMismatchError, "third frame"),
        (lambda: STILL.shift(Point([1, 0, 0], "a"), "p"), FrameMismatchError, "point"),
        (lambda: STILL.point([0, 0, 0], Vector([1, 0, 0], "a")), FrameMismatchError, "velocity"),
        (lambda: STILL.imu(gravity=Vector([0, 0, 1], "b")), FrameMismatchError, "gravity"),
        (lambda: Motion(AB), ValueError, "Motion.fixed"),
        (lambda: Motion(AB, linear_jerk=[0, 0, 1]), ValueError, "needs linear_velocity"),
        (lambda: Motion(AB, angular_velocity=Vector([0, 0, 1], "b")), FrameMismatchError, "angular_velocity"),
        (lambda: HINGE.motion("b", "a", order=5), ValueError, "order must be"),
        (lambda: HINGE.motion("b", "a", order=1, jerks={"k": 1}), UnknownJointError, "'k'"),
        (lambda: HINGE.motion("b", "a", velocities={"j": np.nan}), ValueError, "velocity of joint 'j'"),
        (lambda: Spin(AB, [0, 0, 0], 1), ValueError, "zero"),
        (lambda: FrameGraph([Spin(AB, [0, 0, 1], 1)]).transform("a", "b"), TimeRangeError, "needs a time"),
        (
            lambda: FrameGraph([Spin(AB, [0, 0, 1], 1)]).transform("a", "b", time="latest"),
            TimeRangeError,
            "for ever",
        ),
        (lambda: Dynamic("a", "b", AB), TypeError, "callable"),
        (lambda: Dynamic("a", "b", wobble, span=(1, 0)), ValueError, "span"),
        (lambda: Dynamic("a", "b", wobble, numerical_step=0), ValueError, "positive"),
        (lambda: asked(lambda t: np.eye(4)), TypeError, "must return"),
        (lambda: asked(lambda t: AB.inverse()), FrameMismatchError, "b <- a"),
        (lambda: asked(lambda t: wobble([t, t])), ValueError, "returned shape"),
        (lambda: RotationOnly(HINGE.joints["j"]), TypeError, "joint"),
    ],
)
def test_refusals(call, error, words):
    with pytest.raises(error, match=words):
        call()


def test_the_examples_give_what_mechanics_says():
    antenna = runpy.run_path(ROOT / "examples" / "spinning_antenna.py")
    spin, feed = antenna["SPIN"], antenna["feed"]
    close(np.linalg.norm(feed(7.0, 0.0).linear_acceleration), spin**2 * 0.6 * np.cos(np.pi / 6))
    close(parts(feed(7.0, -spin), 2), np.zeros((2, 2, 3)))
    motion = runpy.run_path(ROOT / "examples" / "tool_speed.py")["move"](2.0)
    close(np.gradient(motion.transform.translation, 2 / 500, axis=0), motion.linear_velocity, 1e-4)


def test_a_snapshot_answers_for_the_side_that_it_holds():
    graph = FrameGraph([Motion(AB, linear_velocity=[1, 0, 0]), Transform("b", "c", Rotation.about("x", 1))])
    graph.add(RotationOnly(RotationOnly(Transform("b", "d"))))
    close(graph.motion("c", "a").linear_velocity, [1, 0, 0])
    assert graph.rotation("a", "d") == AB.rotation
    graph.replace(Transform("b", "c", translation=[0, 1, 0]))
    with pytest.raises(UnavailableError, match="holds only linear_velocity"):
        _ = graph.motion("c", "a").linear_velocity
