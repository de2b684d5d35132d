import itertools
import pickle

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as hnp
from scipy.spatial.transform import Rotation as Scipy
from scipy.spatial.transform import Slerp

from frames import InvalidInputError, InvalidRotationError, Rotation, SingularityError
from frames.rotation.euler import SEQUENCES
from tests.support import close, random_rotation

CONVENTIONS = list(itertools.product(SEQUENCES, (True, False)))
ROUND_TRIP = 5e-15
THROUGH = {
    "matrix": lambda r: Rotation.from_matrix(r.as_matrix()),
    "dcm": lambda r: Rotation.from_dcm(r.as_dcm()),
    "wxyz": lambda r: Rotation.from_quaternion(r.as_quaternion(order="wxyz"), order="wxyz"),
    "xyzw": lambda r: Rotation.from_quaternion(r.as_quaternion(order="xyzw", canonical=True), order="xyzw"),
    "rpy": lambda r: Rotation.from_rpy(r.as_rpy()),
    "zxz": lambda r: Rotation.from_euler("zxz", r.as_euler("313", intrinsic=True), intrinsic=True),
    "axis-angle": lambda r: Rotation.from_axis_angle(*r.as_axis_angle()),
    "rotvec": lambda r: Rotation.from_rotvec(r.as_rotvec()),
    "mrp": lambda r: Rotation.from_mrp(r.as_mrp()),
}
vectors = hnp.arrays(float, 3, elements=st.floats(-4, 4))


def unit_axes(rng, count):
    axes = np.vstack([np.eye(3), -np.eye(3), rng.normal(size=(count, 3))])
    return axes / np.linalg.norm(axes, axis=1, keepdims=True)


def test_conversions_match_scipy(rng, backend):
    theirs = Scipy.random(200, rng=rng)
    ours = Rotation.from_matrix(theirs.as_matrix())
    close(ours.as_quaternion(order="xyzw"), theirs.as_quat(canonical=True))
    close(ours.as_quaternion(order="wxyz"), theirs.as_quat(canonical=True, scalar_first=True))
    close(ours.as_dcm(), theirs.inv().as_matrix())
    close(ours.as_rotvec(degrees=True), theirs.as_rotvec(degrees=True))
    close(ours.as_mrp(), theirs.as_mrp())
    close(ours.as_rpy(), theirs.as_euler("xyz"))
    close(ours.magnitude(), theirs.magnitude())
    axis, angle = ours.as_axis_angle()
    close(ours.as_crp() * np.cos(angle / 2)[:, None], axis * np.sin(angle / 2)[:, None])
    for built in (
        Rotation.from_quaternion(theirs.as_quat(), order="xyzw"),
        Rotation.from_rotvec(theirs.as_rotvec()),
        Rotation.from_mrp(theirs.as_mrp()),
        Rotation.from_mrp(ours.as_mrp(shadow=True)),
        Rotation.from_crp(ours.as_crp()),
        Rotation.from_scipy(theirs),
        ours.as_scipy(),
    ):
        close(built.as_matrix(), theirs.as_matrix(), ROUND_TRIP)
    v = rng.normal(size=(200, 3))
    close((ours @ ours[::-1].inverse()).apply(v), (theirs * theirs[::-1].inv()).apply(v))


@pytest.mark.parametrize(("sequence", "intrinsic"), CONVENTIONS)
def test_euler_matches_scipy(sequence, intrinsic, rng):
    angles, name = rng.uniform(-4, 4, (50, 3)), sequence if intrinsic else sequence.lower()
    ours, theirs = Rotation.from_euler(sequence, angles, intrinsic=intrinsic), Scipy.from_euler(name, angles)
    close(ours.as_matrix(), theirs.as_matrix(), 2e-15)
    close(ours.as_euler(sequence, intrinsic=intrinsic), theirs.as_euler(name))


def near_lock(rng, sequence):
    distances = np.append(0, 10.0 ** np.arange(-18, 0, 0.25))
    poles = (0, np.pi) if sequence[0] == sequence[2] else (np.pi / 2, -np.pi / 2)
    middles = np.repeat([pole + side * distances for pole in poles for side in (1, -1)], 6)
    return np.column_stack(
        [rng.uniform(-np.pi, np.pi, len(middles)), middles, rng.uniform(-np.pi, np.pi, len(middles))]
    )


def check_lock(rng, sequence, intrinsic):
    matrix = Scipy.from_euler(
        sequence if intrinsic else sequence.lower(), near_lock(rng, sequence)
    ).as_matrix()
    angles = Rotation.from_matrix(matrix).as_euler(sequence, intrinsic=intrinsic)
    close(Rotation.from_euler(sequence, angles, intrinsic=intrinsic).as_matrix(), matrix, ROUND_TRIP)
    for one in matrix[::97]:
        angles = Rotation.from_matrix(one).as_euler(sequence, intrinsic=intrinsic)
        close(Rotation.from_euler(sequence, angles, intrinsic=intrinsic).as_matrix(), one, ROUND_TRIP)


@pytest.mark.parametrize(("sequence", "intrinsic"), CONVENTIONS)
def test_euler_rebuilds_the_matrix_at_every_distance_from_gimbal_lock(sequence, intrinsic, rng):
    check_lock(rng, sequence, intrinsic)


@pytest.mark.parametrize(("sequence", "intrinsic"), [("XYZ", False), ("ZXZ", True)])
def test_gimbal_lock_on_each_path(sequence, intrinsic, rng, backend):
    check_lock(rng, sequence, intrinsic)


def test_roll_is_zero_at_gimbal_lock():
    close(Rotation.from_rpy([0.3, np.pi / 2, 0.8]).as_rpy(), [0, np.pi / 2, 0.5])


@pytest.mark.parametrize("form", THROUGH)
def test_round_trips_at_zero_and_a_half_turn(form, rng, backend):
    small = np.append(0, 10.0 ** np.arange(-17.0, 0))
    angles = np.concatenate([small, np.pi - small, np.pi + small, rng.uniform(0, 7, 30)])
    matrix = Scipy.from_rotvec((angles[:, None, None] * unit_axes(rng, 20)).reshape(-1, 3)).as_matrix()
    close(THROUGH[form](Rotation.from_matrix(matrix)).as_matrix(), matrix, ROUND_TRIP)


@pytest.mark.parametrize("form", [*(form for form in THROUGH if form != "zxz"), "crp"])
def test_tiny_angles_keep_their_relative_accuracy(form):
    rotvec = np.array([1e-12, -2e-12, 0.5e-12])
    through = THROUGH.get(form, lambda r: Rotation.from_crp(r.as_crp()))
    np.testing.assert_allclose(through(Rotation.from_rotvec(rotvec)).as_rotvec(), rotvec, rtol=2e-15)


def test_tiny_rotation_matches_mpmath():
    rotvec = [1e-12, -2e-12, 3e-12]
    with mpmath.workdps(60):
        x, y, z = map(mpmath.mpf, rotvec)
        exact = np.array(mpmath.expm(mpmath.matrix([[0, -z, y], [z, 0, -x], [-y, x, 0]])).tolist(), float)
    np.testing.assert_allclose(Rotation.from_rotvec(rotvec).as_matrix(), exact, rtol=1e-15)
    np.testing.assert_allclose(Rotation.from_matrix(exact * (1 + 1e-4)).as_rotvec(), rotvec, rtol=2e-15)
    np.testing.assert_allclose(
        Rotation.identity().angle_to(Rotation.from_matrix(exact)), 14**0.5 * 1e-12, rtol=1e-15
    )


@pytest.mark.parametrize(
    ("matrix", "expected"),
    [
        (
            [[0.5449, -0.5549, 0.6285], [0.3111, 0.8299, 0.4629], [-0.7785, -0.0567, 0.6249]],
            [0.866, -0.150, 0.406, 0.250],
        ),
        (
            [[-0.280, -0.600, -0.749], [-0.600, -0.500, 0.625], [-0.749, 0.625, -0.220]],
            [0, 0.600, -0.500, -0.624],
        ),
    ],
)
def test_worked_examples(matrix, expected):
    rotation = Rotation.from_matrix(matrix)
    q = rotation.as_quaternion(order="wxyz")
    close(q * np.sign(q @ expected), expected, 1e-3)
    close(rotation.as_matrix(), Scipy.from_matrix(matrix).as_matrix(), 2e-15)


@given(vectors, vectors, vectors, st.sampled_from([1, 1e-9]))
def test_group_laws(a, b, c, size):
    a, b, c = Rotation.from_rotvec(a * size), THROUGH["matrix"](Rotation.from_rotvec(b)), Rotation.from_rpy(c)
    assert ((a @ b) @ c).isclose(a @ (b @ c), atol=1e-14)
    assert (a @ c).inverse().isclose(c.inverse() @ a.inverse(), atol=1e-14)
    close((a @ c).as_matrix(), a.as_matrix() @ c.as_matrix(), 1e-14)


@given(hnp.array_shapes(min_dims=0, max_dims=3, min_side=0, max_side=3), st.sampled_from(list(THROUGH)))
def test_any_batch_shape_agrees_with_single_values(shape, form):
    rotation = random_rotation(np.random.default_rng(1), *shape)
    result = THROUGH[form](rotation)
    assert result.shape == shape
    for index in np.ndindex(shape):
        close(result[index].as_matrix(), THROUGH[form](rotation[index]).as_matrix(), 1e-15)


def test_batches_broadcast_and_index_only_their_own_axes(rng):
    a, b = random_rotation(rng, 4, 1), random_rotation(rng, 3)
    close((a @ b).as_matrix(), a.as_matrix() @ b.as_matrix())
    assert (a @ b)[..., 1] == a[:, 0] @ b[1]
    assert Rotation.stack(list(b)) == b
    with pytest.raises(IndexError):
        b[0, 0]
    with pytest.raises(TypeError, match="no length"):
        len(b[0])
    with pytest.raises(InvalidInputError, match="do not broadcast"):
        b @ random_rotation(rng, 2)


def test_slerp_matches_scipy_and_takes_the_short_arc(rng):
    a, b = random_rotation(rng), random_rotation(rng)
    flipped = Rotation.from_quaternion(-b.as_quaternion(order="wxyz"), order="wxyz")
    fractions = np.linspace(0, 1, 7)
    expected = Slerp([0, 1], Rotation.stack([a, b]).as_scipy())(fractions).as_matrix()
    close(a.slerp(b, fractions).as_matrix(), expected)
    close(a.slerp(flipped, fractions).as_matrix(), expected)
    close(a.angle_to(b), (a.as_scipy().inv() * b.as_scipy()).magnitude())


@pytest.mark.parametrize("gap", [0, 1e-16, 1e-12, 1e-8, 1e-3, 1])
@pytest.mark.parametrize("side", [1, -1])
def test_from_two_vectors_even_when_nearly_in_line(gap, side, rng):
    a = unit_axes(rng, 100)
    b = side * a + gap * rng.normal(size=a.shape)
    b /= np.linalg.norm(b, axis=1, keepdims=True)
    rotation = Rotation.from_two_vectors(3 * a, 0.2 * b)
    close(rotation.apply(a), b, ROUND_TRIP)
    close(rotation.magnitude(), np.arctan2(np.linalg.norm(np.cross(a, b), axis=1), (a * b).sum(axis=1)))


def test_from_vector_pairs_matches_scipy(rng):
    target, source = rng.normal(size=(2, 2, 3))
    theirs, _ = Scipy.align_vectors(target, source, weights=[np.inf, 1])
    close(Rotation.from_vector_pairs(target=target, source=source).as_matrix(), theirs.as_matrix())


def test_single_axes_and_axis_conventions():
    close(Rotation.about("y", 90, degrees=True).apply([0, 0, 1]), [1, 0, 0])
    assert Rotation.from_axes("FLU", "RDF").isclose(
        Rotation.from_quaternion([-0.5, 0.5, -0.5, 0.5], order="xyzw")
    )
    assert Rotation.from_axes("enu", "NED").isclose(
        Rotation.from_quaternion([0.5**0.5, 0.5**0.5, 0, 0], order="xyzw")
    )


def test_nearest_is_closer_than_any_neighbour(rng):
    for matrix in rng.normal(size=(20, 3, 3)):
        best = Rotation.nearest(matrix)
        others = best @ Rotation.from_rotvec(1e-3 * rng.normal(size=(50, 3)))
        assert np.linalg.det(best.as_matrix()) == pytest.approx(1)
        assert (
            np.linalg.norm(others.as_matrix() - matrix, axis=(1, 2))
            > np.linalg.norm(best.as_matrix() - matrix)
        ).all()


GOOD = Scipy.from_rotvec([0.3, -0.5, 0.9]).as_matrix()


@pytest.mark.parametrize(
    ("matrix", "problem"),
    [
        (GOOD * [1, 1, -1], "reflection"),
        (GOOD * 1.01, "scaled"),
        (GOOD * 1e200, "scaled"),
        (GOOD @ [[1, 0.01, 0], [0, 1, 0], [0, 0, 1]], "sheared"),
        (np.zeros((3, 3)), "singular"),
        ([[0, 0, -1], [0, 0, 0], [-1, 0, 0]], "singular"),
        (GOOD * [1, np.nan, 1], "non-finite"),
        (GOOD * [np.inf, 1, 1], "non-finite"),
    ],
)
def test_bad_matrices_are_named(matrix, problem, backend):
    for given_matrix, index in ((matrix, ()), ([GOOD, matrix, GOOD], (1,))):
        with pytest.raises(InvalidRotationError) as caught:
            Rotation.from_matrix(given_matrix)
        assert (caught.value.problem, caught.value.index) == (problem, index)


@pytest.mark.parametrize(
    "q", [[0, 0, 0, 0], [1.02, 0, 0, 0], [np.nan, 0, 0, 1], [np.inf, 0, 0, 1], [1e200, 0, 0, 0]]
)
def test_bad_quaternions_are_refused(q, backend):
    for given_q in (q, [[1, 0, 0, 0], q]):
        with pytest.raises(InvalidRotationError):
            Rotation.from_quaternion(given_q, order="wxyz")


def test_tolerance_moves_the_bound_but_never_admits_a_reflection():
    close(Rotation.from_matrix(GOOD * 1.2, tolerance=0.5).as_matrix(), GOOD)
    close(Rotation.from_quaternion([0, 0, 0, 3], order="xyzw", tolerance=5).as_matrix(), np.eye(3))
    for refused in (
        lambda: Rotation.from_matrix(GOOD * 1.0001, tolerance=1e-6),
        lambda: Rotation.from_matrix(-GOOD, tolerance=10),
        lambda: Rotation.from_quaternion([0, 0, 0, 0], order="xyzw", tolerance=5),
    ):
        with pytest.raises(InvalidRotationError):
            refused()


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: Rotation(GOOD), TypeError, "from_matrix"),
        (lambda: Rotation.from_quaternion([1, 0, 0, 0]), TypeError, "order"),
        (lambda: Rotation.from_quaternion([1, 0, 0, 0], order="wzyx"), ValueError, "'wxyz', 'xyzw'"),
        (lambda: Rotation.from_euler("ZYX", [0, 0, 0]), TypeError, "intrinsic"),
        (lambda: Rotation.from_euler("ZYX", [0, 0, 0], intrinsic="no"), TypeError, "True or False"),
        (lambda: Rotation.from_euler("ZZX", [0, 0, 0], intrinsic=True), ValueError, "no Euler sequence"),
        (lambda: Rotation.from_rpy([0, 0]), ValueError, r"\(\.\.\., 3\)"),
        (lambda: Rotation.from_rpy([0, np.nan, 0]), InvalidRotationError, "not finite"),
        (lambda: Rotation.from_rpy([0, 1j, 0]), TypeError, "real numbers"),
        (lambda: Rotation.from_rpy(["0", "0", "1"]), TypeError, "real numbers"),
        (lambda: Rotation.from_rpy([0, None, 0]), TypeError, "real numbers"),
        (lambda: Rotation.from_rpy(np.ma.array([0, 1, 0], mask=[0, 1, 0])), ValueError, "masked"),
        (lambda: Rotation.from_axis_angle([0, 0, 0], 1), InvalidRotationError, "zero"),
        (lambda: Rotation.about("w", 1), ValueError, "'x', 'y' or 'z'"),
        (lambda: Rotation.from_two_vectors([0, 0, 0], [1, 0, 0]), InvalidRotationError, "zero"),
        (
            lambda: Rotation.from_vector_pairs(target=np.eye(3)[:2], source=np.ones((2, 3))),
            ValueError,
            "parallel",
        ),
        (lambda: Rotation.from_axes("FLU", "ENU"), ValueError, "which way the body faces"),
        (lambda: Rotation.nearest(np.diag([1, 1, -1])), InvalidRotationError, "no single nearest"),
        (lambda: Rotation.about("x", np.pi).as_crp(), SingularityError, "half turn"),
        (lambda: Rotation.identity().as_mrp(shadow=True), SingularityError, "identity"),
        (lambda: Rotation.identity() @ np.ones(3), TypeError, "apply"),
        (lambda: Rotation.stack([]), ValueError, "at least one"),
    ],
)
def test_refusals(call, error, words):
    with pytest.raises(error, match=words):
        call()


def test_rotations_are_values():
    matrix = GOOD.copy()
    rotation = Rotation.from_matrix(matrix)
    matrix[:] = rotation.as_matrix()[:] = np.asarray(rotation)[:] = 0
    assert np.array_equal(rotation.as_matrix(), GOOD)
    assert {pickle.loads(pickle.dumps(rotation))} == {rotation}
    assert rotation != rotation @ Rotation.about("x", 1e-14)
    assert eval(repr(rotation)).isclose(rotation, atol=1e-8)
    q = np.array([-0.5, 0.5, 0.5, 0.5])
    assert np.array_equal(Rotation.from_quaternion(q, order="wxyz").as_quaternion(order="wxyz"), q)
    assert Rotation.from_quaternion(q, order="wxyz") == Rotation.from_quaternion(-q, order="wxyz")
