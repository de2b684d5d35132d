"""`diagnose` on bare rotations and misread quaternions, and its verdicts. Mistakes are made with SciPy."""

import itertools
import pickle

import numpy as np
import pytest
from scipy.spatial.transform import Rotation as Scipy

import frames
from frames import Rotation, Transform, diagnose

ARCSEC = np.radians(1 / 3600)
R = Scipy.from_euler("xyz", [0.3, -0.5, 1.1])


def pose(rotation, translation=(0, 0, 0)):
    return Transform("sky", "tracker", rotation, translation)


def codes(found):
    return [one.code for one in found]


@pytest.mark.parametrize("wrap", [Rotation.from_scipy, pose])
def test_a_conjugated_scalar_last_quaternion_read_as_scalar_first(wrap):
    rng = np.random.default_rng(3)
    for _ in range(80 if wrap is not pose else 10):
        true = Scipy.from_quat(rng.normal(size=4))
        sent = (true * Scipy.from_rotvec(rng.normal(scale=10 * ARCSEC, size=3))).inv().as_quat()
        found = diagnose(wrap(true), wrap(Scipy.from_quat(sent, scalar_first=True)))
        assert found[0].code == "transposed+quaternion-order"
        assert "written as xyzw was read as wxyz" in found[0].message
        assert "axis-convention" in codes(found)
        assert all(one.ambiguous and one.corrected.isclose(wrap(true), atol=1e-3) for one in found)


def test_a_translation_rules_the_change_of_axes_out():
    misread = Scipy.from_quat(R.inv().as_quat(), scalar_first=True)
    found = codes(diagnose(pose(R, [1, 2, 3]), pose(misread, [1, 2, 3])))
    assert found[0] == "transposed+quaternion-order"
    assert not {"axis-convention", "inverted+quaternion-order"} & set(found)


SIGNS = [(1, *signs) for signs in itertools.product((1, -1), repeat=3)]
NEIGHBOURS = [*itertools.product([(0, 1, 2, 3), (1, 2, 3, 0), (3, 0, 1, 2)], SIGNS)][1:]
NEIGHBOURS += itertools.product([(3, 2, 1, 0), (0, 2, 1, 3), (3, 1, 2, 0)], [SIGNS[0], SIGNS[-1]])


@pytest.mark.parametrize("shift", [(0, 0, 0), (0.1, -0.25, 0.4)])
@pytest.mark.parametrize(("order", "signs"), NEIGHBOURS)
def test_a_misread_quaternion_is_never_blamed_on_the_axes_alone(order, signs, shift):
    misread = Scipy.from_quat((R.as_quat(scalar_first=True) * signs)[list(order)], scalar_first=True)
    found = diagnose(pose(R, shift), pose(misread, shift))
    own = [one for one in found if set(one.codes) <= {"transposed", "quaternion-order", "quaternion-sign"}]
    assert own
    assert ("quaternion-order" in own[0].codes) == (order != (0, 1, 2, 3))
    assert all(one.ambiguous == (len(found) > 1) and one.corrected.isclose(pose(R, shift)) for one in found)


@pytest.mark.parametrize(
    ("actual", "wanted"),
    [
        (R.inv(), ["inverted", "transposed"]),
        (Scipy.from_quat(R.as_quat(), scalar_first=True), ["quaternion-order"]),
        (Scipy.from_euler("XYZ", R.as_euler("xyz")), ["euler-convention"]),
        (Scipy.from_euler("xyz", R.as_euler("xyz", degrees=True)), ["angle-unit"]),
        (R * Scipy.from_quat([-0.5, 0.5, -0.5, 0.5]), ["axis-convention"]),
    ],
)
def test_rotations_of_either_library(actual, wanted):
    for found in (diagnose(R, actual), diagnose(Rotation.from_scipy(R), actual)):
        assert (codes(found), found.verdict, found.distance) == (wanted, "slip", 0)
        for one in found:
            assert one.corrected.isclose(Rotation.from_scipy(R))
            assert not any(word in one.message + one.fix for word in ("translation", "transform", "{"))


def test_agreement_is_told_from_an_unexplained_difference():
    same, other = diagnose(pose(R), pose(R)), diagnose(pose(R), pose(R, [0.3, 0, 0.4]))
    assert same == other == [] and not other
    assert (same.verdict, other.verdict) == ("agree", "unexplained")
    assert (other.angle, other.distance) == (0, pytest.approx(0.5))
    assert str(other).startswith("unexplained: they differ by 0° and 0.5 m, beyond")
    assert str(pickle.loads(pickle.dumps(other))) == str(other)


@pytest.mark.parametrize("seconds", [30, 1, 0.002, 5e-6])
def test_arcseconds_are_seen(seconds):
    small = Scipy.from_rotvec(np.array([2, 3, 6]) / 7 * seconds * ARCSEC)
    loose, tight = diagnose(R, R * small), diagnose(R, R * small, tolerance=seconds * ARCSEC / 2)
    assert (loose.verdict, tight.verdict) == ("agree", "unexplained")
    assert loose.angle == pytest.approx(seconds * ARCSEC, rel=1e-4)
    assert f"differ by {seconds:g} arcsec" in loose.message
    assert "transposed" in codes(diagnose(small, small.inv(), tolerance=seconds * ARCSEC / 100))


def test_what_a_mistake_leaves_is_said():
    assert "That leaves 7 arcsec" in diagnose(R, (R * Scipy.from_rotvec([0, 7 * ARCSEC, 0])).inv()).message
    assert "leaves" not in diagnose(R, R.inv()).message


@pytest.mark.parametrize(
    ("actual", "options", "error", "words"),
    [
        (pose(R), {}, frames.InvalidTypeError, "not one of each"),
        (R.as_quat(), {}, frames.InvalidTypeError, "or a Rotation, not ndarray"),
        (Scipy.identity(2), {}, frames.InvalidInputError, "single rotation"),
        (R, {"length_tolerance": 1}, frames.InvalidInputError, "no translation"),
    ],
)
def test_refusals(actual, options, error, words):
    with pytest.raises(error, match=words):
        diagnose(R, actual, **options)


def test_an_exact_misreading_goes_before_what_fits_by_chance():
    rng = np.random.default_rng(99)
    for true in Scipy.from_quat(rng.normal(size=(240, 4))[160:]):
        misread = Scipy.from_quat(true.inv().as_quat(), scalar_first=True)
        found = diagnose(pose(true, [0.1, 0.2, 0.3]), pose(misread, [0.1, 0.2, 0.3]))
        assert found[0].code == "transposed+quaternion-order"


@pytest.mark.parametrize(("k", "name"), list(enumerate(["roll", "pitch", "yaw", "'s x", "'s y", "'s z"])))
def test_one_sign_comes_before_the_pairs_that_amount_to_it(k, name):
    numbers = np.array([0.3, -0.5, 1.1, 0.2, 0.7, -0.4])
    right, wrong = (
        pose(Scipy.from_euler("xyz", each[:3]), each[3:])
        for each in (numbers, numbers * (1 - 2 * np.eye(6)[k]))
    )
    first = diagnose(right, wrong)[0]
    assert first.code == "sign-flipped" and f"{name} has the other sign" in first.message
    assert first.corrected.isclose(right)
    if k < 3:
        assert diagnose(right.rotation, wrong.rotation)[0].code == "sign-flipped"
