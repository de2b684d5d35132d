"""`Route.function`, on NumPy and under JAX."""

import sys

import numpy as np
import pytest
from scipy.spatial.transform import Rotation as Scipy

import frames
from frames import FrameGraph, Joint, Motion, Rotation, Transform
from tests.core.test_quick_paths import moving, robot
from tests.support import close, random_transform

pytest.importorskip("array_api_compat")


@pytest.fixture(scope="module")
def jax():
    module = pytest.importorskip("jax")
    module.config.update("jax_enable_x64", True)
    return module


def offset(numbers):
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = Scipy.from_rotvec(numbers[3:]).as_matrix(), numbers[:3]
    return matrix


def twists(pose, slopes):
    """Derivatives of a matrix, shape (4, 4, n), as the columns of a Jacobian."""
    spin = np.einsum("ijn,kj->ikn", slopes[:3, :3], pose[:3, :3])
    return np.vstack([slopes[:3, 3], spin[[2, 0, 1], [1, 2, 0]]])


def test_numpy_arrays_of_any_shape_and_type(rng):
    route = robot(rng).route("f0", "tip")
    function, q = route.function(), rng.normal(size=(2, 3, 15))
    close(function(q), route.matrix(q))
    close(function(q[0, 0].tolist()), route.matrix(q[0, 0]))
    close(function(np.ones(15, int)), route.matrix(np.ones(15)))
    short = function(q.astype(np.float32))
    assert short.dtype == np.float32
    close(short, route.matrix(q), 1e-4)
    fixed = FrameGraph([pose := random_transform(rng, "a", "b")]).route("a", "b").function()
    close(fixed(np.zeros((2, 0))), [pose.as_matrix()] * 2)


@pytest.mark.parametrize("scale", [0.0, 1e-9, 1.0, 3.0])
def test_jax_gradients_are_the_jacobian_even_at_zero_rotation(scale, rng, jax):
    route = robot(rng).route("tip", "f0")
    function, q = route.function(), scale * rng.normal(size=15)
    for differentiate in (jax.jacfwd, jax.jacrev):
        close(twists(route.matrix(q), np.asarray(differentiate(function)(q))), route.jacobian(q), 1e-11)


def test_jax_jit_vmap_second_derivatives_and_float32(rng, jax):
    route = robot(rng).route("f4", "f6")
    function, q = route.function(), rng.normal(size=(5, 4))
    found = jax.jit(jax.vmap(function))(jax.numpy.asarray(q))
    assert isinstance(found, jax.Array) and found.dtype == np.float64
    close(found, route.matrix(q))
    assert jax.jit(function)(jax.numpy.asarray(q, np.float32)).dtype == np.float32
    curvature = jax.hessian(lambda q: function(q)[:3, 3])(np.zeros(4))
    close(curvature @ q[0] @ q[0], route.motion(np.zeros(4), q[0], np.zeros(4)).linear_acceleration, 1e-11)


def test_offsets_follow_the_second_frame_of_their_pair(rng, jax):
    first, last = random_transform(rng, "a", "b"), random_transform(rng, "d", "c")
    joint = Joint("j", "revolute", random_transform(rng, "b", "c"), [1, 2, 3])
    route, numbers = FrameGraph([first, joint, last]).route("a", "d"), rng.normal(size=(2, 6))
    function, middle = route.function(offsets=[("d", "c"), ("a", "b")]), joint.transform(0.4).as_matrix()
    expected = (
        first.as_matrix() @ offset(numbers[1]) @ middle @ np.linalg.inv(last.as_matrix() @ offset(numbers[0]))
    )
    close(function([0.4], numbers), expected)
    close(function(np.full((3, 1), 0.4), jax.numpy.asarray(numbers)), [expected] * 3)
    # At zero, an offset at the far end moves the source along and about its own axes.
    slopes = jax.jacrev(route.function([("c", "d")]), 1)([0.4], np.zeros((1, 6)))[..., 0, :]
    pose = route.matrix([0.4])
    close(twists(pose, np.asarray(slopes)), np.kron(np.eye(2), pose[:3, :3]))


def test_it_keeps_the_graph_as_it_was_and_takes_a_motion_as_its_pose(rng):
    pose = random_transform(rng, "a", "b")
    graph = FrameGraph([Motion(pose, angular_velocity=[1, 2, 3], linear_velocity=[0, 0, 1])])
    function = graph.route("b", "a").function()
    graph.replace(Transform("a", "b"))
    close(function([]), pose.inverse().as_matrix())


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda g: g.route("world", "tip").function(), "f0 <- world depends on the time"),
        (lambda g: g.route("f0", "sometimes").function(), "f0 <- sometimes exists only at times"),
        (lambda g: g.route("f0", "star").function(), "position of 'star'"),
        (lambda g: g.route("f1", "tip").function([("f1", "f2")]), "revolute, not fixed"),
        (lambda g: g.route("f1", "f3").function([("f7", "tip")]), "no edge of f1 <- f3"),
        (lambda g: g.route("f1", "tip").function([("f7", "tip"), ("tip", "f7")]), "twice"),
        (lambda g: g.route("f1", "tip").function(("f7", "tip")), "list of pairs"),
        (lambda g: g.route("f1", "tip").function([("f7", "top")]), "no frame 'top'"),
        (lambda g: g.route("f1", "f2").function()(np.zeros(2)), r"\(\.\.\., 1\), for revolute"),
        (lambda g: g.route("f1", "f2").function()(np.zeros(1, complex)), "real numbers"),
        (lambda g: g.route("f1", "f2").function()({"revolute": 1.0}), "real numbers"),
        (lambda g: g.route("f7", "tip").function([("f7", "tip")])([], np.zeros(6)), r"\(\.\.\., 1, 6\)"),
        (
            lambda g: g.route("f6", "tip").function([("f7", "tip")])(np.zeros((2, 1)), np.zeros((3, 1, 6))),
            "broadcast",
        ),
    ],
)
def test_refusals(call, words, rng):
    graph = moving(rng, "linear")
    graph.add(Transform("f0", "sometimes"), during=(0, 1))
    graph.add(frames.RotationOnly(Transform("f0", "star", Rotation.about("x", 1))))
    with pytest.raises(frames.FramesError, match=words):
        call(graph)


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "array_api_compat", None)
    with pytest.raises(frames.MissingExtraError, match="arrays"):
        FrameGraph([Transform("a", "b")]).route("a", "b").function()
