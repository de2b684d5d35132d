import pickle
import runpy

import attrs
import mpmath
import numpy as np
import pinocchio as pin
import pytest
from scipy.spatial.transform import RigidTransform

import frames
from frames import (
    DisconnectedError,
    Frame,
    FrameMismatchError,
    Inertia,
    Motion,
    Point,
    PointCovariance,
    PoseCovariance,
    Rotation,
    Transform,
    Vector,
    Wrench,
)
from tests.support import ROOT, close, random_transform


def test_transforms_match_scipy(rng, backend):
    a, b, points = (
        random_transform(rng, "a", "b", 5, 1),
        random_transform(rng, "b", "c", 4),
        rng.normal(size=(4, 3)),
    )
    both = a @ b
    assert (both.target, both.source, both.shape) == ("a", "c", (5, 4))
    close(both.as_matrix(), a.as_matrix() @ b.as_matrix())
    close(both.inverse().as_matrix(), np.linalg.inv(both.as_matrix()))
    theirs = RigidTransform.from_components(np.array(b.translation), b.rotation.as_scipy())
    close(b.apply(points), theirs.apply(points))
    close(b[0].apply(points), theirs[0].apply(points))
    close((b @ Point(points, "c")).xyz, theirs.apply(points))
    close((b @ Vector(points, Frame("c"))).xyz, theirs.rotation.apply(points))
    close(b.as_scipy().as_matrix(), theirs.as_matrix())
    assert Transform.from_scipy("b", "c", theirs).isclose(b)
    assert Transform.stack(list(b)) == b


@pytest.mark.parametrize("size", [0, 1e-12, 1e-5, 0.5, 3.1, np.pi - 1e-9, 20])
def test_exp_and_log(size, rng):
    linear, angular = rng.normal(size=(2, 3))
    angular *= size / np.linalg.norm(angular)
    generator = np.zeros((4, 4))
    generator[:3, :3], generator[:3, 3] = pin.skew(angular), linear
    pose = Transform.exp("a", "b", linear=linear, angular=angular)
    with mpmath.workdps(40):
        close(pose.as_matrix(), np.array(mpmath.expm(mpmath.matrix(generator)).tolist(), float), 1e-14)
    assert Transform.exp("a", "b", **pose.log()).isclose(pose, atol=1e-14)
    if size < np.pi:
        close(pose.log()["linear"], linear, 1e-14)


def test_denavit_hartenberg_matches_the_textbook_matrices():
    a, alpha, d, theta = 0.3, 0.7, -0.2, 1.9
    ca, sa, ct, st = np.cos(alpha), np.sin(alpha), np.cos(theta), np.sin(theta)
    standard = [
        [ct, -st * ca, st * sa, a * ct],
        [st, ct * ca, -ct * sa, a * st],
        [0, sa, ca, d],
        [0, 0, 0, 1],
    ]
    craig = [[ct, -st, 0, a], [st * ca, ct * ca, -sa, -sa * d], [st * sa, ct * sa, ca, ca * d], [0, 0, 0, 1]]
    for modified, expected in ((False, standard), (True, craig)):
        row = {"a": a, "alpha": alpha, "d": d, "theta": theta, "modified": modified}
        close(Transform.from_dh("0", "1", **row).as_matrix(), expected)
        turning = frames.Joint.from_dh("j", "revolute", "0", "1", **row | {"theta": 0.4})
        sliding = frames.Joint.from_dh("j", "prismatic", "0", "1", **row | {"d": 0.4})
        close(turning.transform(theta - 0.4).as_matrix(), expected)
        close(sliding.transform(d - 0.4).as_matrix(), expected)


def test_wedge():
    graph = runpy.run_path(ROOT / "examples" / "wedge.py")["wedge"](a=2, b=3, c=5, theta=0.4)
    close(graph.transform("2", "3").as_matrix(), [[0, 0, 1, 0], [0, 1, 0, 0], [-1, 0, 0, 2], [0, 0, 0, 1]], 0)
    with pytest.raises(DisconnectedError):
        graph.transform("1", "6")
    graph.add(Transform("3", "4"))
    close(graph.transform("1", "6").translation, [3 - 2, -5, 2 + 3])


def test_point_and_vector_arithmetic():
    p, q, v = Point([1, 2, 3], "a"), Point([0, 2, 1], "a"), Vector([0, 3, 4], "a")
    assert p - q == Vector([1, 0, 2], "a")
    assert p + v == v + p == Point([1, 5, 7], "a")
    assert p - v == Point([1, -1, -1], "a")
    assert np.float64(2) * v - v / 2 + -v == Vector([0, 1.5, 2], "a")
    assert (v.norm(), v.dot(p - q), p.distance_to(p + v)) == (5, 8, 5)
    assert v.cross(Vector([1, 0, 0], "a")) == Vector([0, 4, -3], "a")
    assert v.unit().isclose(Vector([0, 0.6, 0.8], "a"))
    assert p != Vector(p.xyz, "a")
    assert not p.isclose(Point(p.xyz, "b"))


AB, P, V = Transform("a", "b"), Point([1, 2, 3], "a"), Vector([1, 2, 3], "b")
W = Wrench(force=[1, 0, 0], torque=[0, 0, 0], frame="a")


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: AB @ Transform("c", "b"), FrameMismatchError, "invert the second"),
        (lambda: AB @ Transform("a", "c"), FrameMismatchError, "invert the first"),
        (lambda: AB @ Transform("c", "a"), FrameMismatchError, "other order"),
        (lambda: AB @ P, FrameMismatchError, "invert the transform"),
        (lambda: P + V, FrameMismatchError, "'a' is not 'b'"),
        (lambda: P - Point([0, 0, 0], "b"), FrameMismatchError, "subtract"),
        (lambda: V.dot(Vector([0, 0, 1], "a")), FrameMismatchError, "multiply"),
        (lambda: Transform("a", "b", translation=V), FrameMismatchError, "target frame"),
        (lambda: Transform.stack([AB, AB.inverse()]), FrameMismatchError, "stack"),
        (lambda: P + P, TypeError, "takes a Vector"),
        (lambda: V + np.ones(3), TypeError, "takes a Vector"),
        (lambda: np.ones(3) + V, TypeError, None),
        (lambda: 2 * P, TypeError, None),
        (lambda: V / 0, ValueError, "zero"),
        (lambda: AB @ np.ones(3), TypeError, "apply"),
        (lambda: AB.apply(P), TypeError, "unchecked"),
        (lambda: AB.apply([P, P]), TypeError, "unchecked"),
        (lambda: AB.apply([[0, 0, 0], P]), TypeError, "unchecked"),
        (lambda: Rotation.from_dcm(AB.rotation), TypeError, "not a Rotation"),
        (lambda: frames.rates.Dcm().rate(AB.rotation, [0, 0, 1], axes="body"), TypeError, "not a Rotation"),
        (lambda: Transform("a", "b", translation=AB.rotation.as_scipy()), TypeError, "not a Rotation"),
        (lambda: Rotation.identity(-1), ValueError, "shape"),
        (lambda: Point([0, np.nan, 0], "a"), ValueError, "not finite"),
        (lambda: Transform("a", "b", np.eye(3)), TypeError, "from_matrix"),
        (lambda: Transform("a", "b", translation=[0, np.inf, 0]), ValueError, "a <- b is not finite"),
        (lambda: Transform("a", "b", Rotation.identity(2), np.zeros((3, 3))), ValueError, "broadcast"),
        (lambda: Transform("a", 1), TypeError, "text"),
        (lambda: Transform("a", " "), ValueError, "blank"),
        (lambda: Transform.from_matrix("a", "b", np.eye(4) + np.eye(4, k=-3)), ValueError, "transposed"),
        (
            lambda: Transform.from_matrix("a", "b", np.diag([1, 1, -1, 1])),
            ValueError,
            "a <- b is a reflection",
        ),
        (lambda: Frame("a", axes="FRU"), ValueError, "left-handed.*'FRD'"),
        (lambda: Frame("a", axes="NEU"), ValueError, "left-handed"),
        (lambda: Frame("a", axes="FBU"), ValueError, "same line"),
        (lambda: Frame("a", axes="FNU"), ValueError, "three letters"),
        (lambda: Frame("a", aligned_with="a"), ValueError, "itself"),
        (lambda: Frame("a", metadata={"k": [1]}), TypeError, "metadata"),
        (lambda: AB @ W, FrameMismatchError, "Wrench"),
        (lambda: W + AB.inverse() @ W, FrameMismatchError, "add"),
        (lambda: Wrench(force=V, torque=V, frame="a"), FrameMismatchError, "force"),
        (lambda: Inertia(mass=0, center_of_mass=P, tensor=np.eye(3), frame="a"), ValueError, "positive"),
        (lambda: PointCovariance(np.triu(np.ones((3, 3))), "a"), ValueError, "not symmetric"),
        (lambda: PointCovariance(np.diag([1, -1, 1]), "a"), ValueError, "semi-definite"),
        (lambda: PoseCovariance(AB, np.eye(6), expressed_in="c"), FrameMismatchError, "one of those"),
        (lambda: PoseCovariance(AB, np.eye(6), expressed_in="a") @ AB, FrameMismatchError, "compose"),
    ],
)
def test_refusals(call, error, words):
    with pytest.raises(error, match=words):
        call()


def arrays_in(value):
    if isinstance(value, np.ndarray):
        yield value
    elif isinstance(value, tuple) or attrs.has(type(value)):
        for part in value if isinstance(value, tuple) else attrs.astuple(value, recurse=False):
            yield from arrays_in(part)


@pytest.mark.parametrize(
    "build",
    [
        lambda x: Point(x, "a"),
        lambda x: Vector(x, "a"),
        lambda x: Transform("a", "b", Rotation.from_matrix(np.eye(3)), x),
        lambda x: Motion(AB, angular_velocity=x),
        lambda x: Wrench(force=x, torque=x[0], frame="a"),
        lambda x: Inertia(mass=x[:, 0], center_of_mass=x, tensor=np.eye(3), frame="a"),
        lambda x: PointCovariance(x @ x.T, "a"),
        lambda x: PoseCovariance(Transform("a", "b", translation=x), np.eye(6), expressed_in="b"),
        lambda x: frames.Joint("j", "revolute", AB, x[0], anchor=x[1]),
        lambda x: frames.Spin(AB, x[0], 2),
        lambda x: frames.Trajectory(x[0], Transform("a", "b", translation=x), linear_velocity=x),
        lambda x: frames.JointTrajectory("j", x[0], x[1]),
    ],
)
def test_values_are_frozen_and_own_their_memory(build):
    given = np.arange(1.0, 10).reshape(3, 3)
    value, twin = build(given), build(given.copy())
    given[0, 0] = 0.5
    copy = pickle.loads(pickle.dumps(value))
    assert value == twin == copy != build(given)
    assert hash(value) == hash(copy)
    assert value.isclose(build(np.arange(1.0, 10).reshape(3, 3) + 1e-12)) and not value.isclose(build(given))
    assert type(value).__name__ in repr(value)
    assert not any(array.flags.writeable for array in arrays_in((value, copy)))
    with pytest.raises(attrs.exceptions.FrozenInstanceError):
        setattr(value, attrs.fields(type(value))[0].name, None)


def test_evolve_goes_through_the_checks():
    assert attrs.evolve(AB, translation=[1, 2, 3]) == Transform("a", "b", translation=[1, 2, 3])
    assert attrs.evolve(Frame("a", axes="FLU"), name="b") == Frame("b", axes="FLU")


def test_errors_pickle_with_their_facts():
    for error in (frames.UnknownFrameError("no such", name="x"), frames.FileFormatError("bad", "f.urdf", 3)):
        copy = pickle.loads(pickle.dumps(error))
        assert (type(copy), str(copy), vars(copy)) == (type(error), str(error), vars(error))


def test_wrench_and_inertia_match_pinocchio(rng):
    pose, (force, torque, center) = random_transform(rng, "a", "b"), rng.normal(size=(3, 3))
    se3, root = pin.SE3(pose.as_matrix()), rng.normal(size=(3, 3))
    wrench, theirs = pose @ Wrench(force=force, torque=torque, frame="b"), se3.act(pin.Force(force, torque))
    close([wrench.force, wrench.torque], [theirs.linear, theirs.angular])
    assert (wrench + wrench - wrench).isclose(wrench)
    body = Inertia(mass=2.5, center_of_mass=center, tensor=root @ root.T, frame="b")
    other = Inertia(mass=1.5, center_of_mass=force, tensor=np.eye(3), frame="a")
    ours = pose @ body + other
    theirs = se3.act(pin.Inertia(2.5, center, root @ root.T)) + pin.Inertia(1.5, force, np.eye(3))
    close([ours.mass, *ours.center_of_mass], [theirs.mass, *theirs.lever])
    close(ours.tensor, theirs.inertia)
    close(ours.about(), theirs.matrix()[3:, 3:])


def pushed_through(function, pose, covariance):
    """The covariance of function(pose), by differencing SciPy's transforms."""

    def perturbed(error):
        rotation = Rotation.from_rotvec(error[3:]).as_scipy() * pose.rotation.as_scipy()
        return function(RigidTransform.from_components(pose.translation + error[:3], rotation))

    def change(high, low):
        return np.append(high.translation - low.translation, (high.rotation * low.rotation.inv()).as_rotvec())

    jacobian = np.array([change(perturbed(step), perturbed(-step)) / 2e-6 for step in 1e-6 * np.eye(6)]).T
    return jacobian @ covariance @ jacobian.T


def test_covariances_follow_small_perturbations(rng):
    ab, bc = random_transform(rng, "a", "b"), random_transform(rng, "b", "c")
    first, second = (root @ root.T for root in rng.normal(size=(2, 6, 6)))
    uncertain_ab, uncertain_bc = (
        PoseCovariance(ab, first, expressed_in="a"),
        PoseCovariance(bc, second, expressed_in="b"),
    )
    from_first = pushed_through(lambda t: t * bc.as_scipy(), ab, first)
    from_second = pushed_through(lambda t: ab.as_scipy() * t, bc, second)
    close((uncertain_ab @ bc).matrix, from_first, 1e-7)
    close((ab @ uncertain_bc).matrix, from_second, 1e-7)
    close(
        (uncertain_ab.express_in("b") @ uncertain_bc.express_in("c")).matrix, from_first + from_second, 1e-7
    )
    close(uncertain_ab.inverse().matrix, pushed_through(lambda t: t.inv(), ab, first), 1e-7)
    close(uncertain_ab.of_point(Point(bc.translation, "b")).matrix, from_first[:3, :3], 1e-7)
    close((ab @ PointCovariance(second[:3, :3], "b")).matrix, from_second[:3, :3], 1e-7)
    close(
        (ab.inverse() @ PointCovariance(first[3:, 3:], "a")).matrix,
        uncertain_ab.express_in("b").matrix[3:, 3:],
    )
