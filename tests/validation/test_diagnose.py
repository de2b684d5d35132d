"""`diagnose` on the mistakes that people make, each written out as they would make it."""

import pickle

import numpy as np
import pytest
from scipy.spatial.transform import Rotation as Scipy

import frames
from frames import Rotation, Transform, diagnose

RPY, SHIFT = np.array([0.3, -0.5, 1.1]), np.array([0.1, -0.25, 0.4])
R = Scipy.from_euler("xyz", RPY)
OPTICAL = Scipy.from_quat([-0.5, 0.5, -0.5, 0.5])
NED, FRD = Scipy.from_quat([1, 1, 0, 0]), Scipy.from_quat([1, 0, 0, 0])


def pose(rotation=R, translation=SHIFT):
    return Transform("base", "camera", Rotation.from_scipy(rotation), translation)


def rpy(angles, **options):
    return Scipy.from_euler("xyz", angles, **options)


def codes(expected, actual, **options):
    return [found.code for found in diagnose(expected, actual, **options)]


MISTAKES = [
    ("inverted", "pose of 'base' in 'camera'", pose(R.inv(), -R.inv().apply(SHIFT))),
    ("transposed", "passive", pose(R.inv())),
    ("quaternion-order", "as wxyz was read as xyzw", pose(Scipy.from_quat(-R.as_quat(scalar_first=True)))),
    ("quaternion-order", "as xyzw was read as wxyz", pose(Scipy.from_quat(R.as_quat(), scalar_first=True))),
    ("angle-unit", "yaw in degrees were read as radians", pose(rpy(np.degrees(RPY)))),
    ("angle-unit", "yaw in degrees were read as radians", pose(rpy(np.degrees(RPY) % 360))),
    ("angle-unit", "yaw in radians were read as degrees", pose(rpy(RPY, degrees=True))),
    (
        "angle-unit",
        "ZXZ Euler angles in degrees",
        pose(Scipy.from_euler("ZXZ", R.as_euler("ZXZ", degrees=True))),
    ),
    ("angle-unit", "about an axis in degrees", pose(Scipy.from_rotvec(R.as_rotvec(degrees=True)))),
    ("euler-convention", "roll and yaw are swapped", pose(rpy(RPY[::-1]))),
    ("euler-convention", "read as intrinsic XYZ", pose(Scipy.from_euler("XYZ", RPY))),
    (
        "euler-convention",
        "ZXZ Euler angles were read as ZYZ",
        pose(Scipy.from_euler("ZYZ", R.as_euler("ZXZ"))),
    ),
    ("euler-convention", "in the order YXZ", pose(Scipy.from_euler("YXZ", RPY[[1, 0, 2]]))),
    ("length-unit", "millimetres were read as metres", pose(R, SHIFT * 1000)),
    ("length-unit", "kilometres were read as metres", pose(R, SHIFT / 1000)),
    ("length-unit", "centimetres were read as metres", pose(R, SHIFT * 100)),
    ("length-unit", "inches were read as metres", pose(R, SHIFT / 0.0254)),
    (
        "axis-convention",
        "'camera' lie along the expected -y, -z, x (optical RDF for body FLU)",
        pose(R * OPTICAL),
    ),
    ("axis-convention", "body FLU for optical RDF", pose(R * OPTICAL.inv())),
    ("axis-convention", "'base' lie along the expected y, x, -z (NED", pose(NED * R, NED.apply(SHIFT))),
    (
        "axis-convention",
        "'camera' lie along the expected x, -y, -z (FRD",
        pose(NED * R * FRD, NED.apply(SHIFT)),
    ),
    ("axis-convention", "both 'base' and 'camera'", pose(FRD * R * FRD, FRD.apply(SHIFT))),
    ("axis-convention", "in the translation alone", pose(R, NED.apply(SHIFT))),
    ("axis-convention", "in the rotation alone", pose(NED * R)),
    ("translation-frame", "negated", pose(R, -SHIFT)),
    ("translation-frame", "in the axes of 'camera'", pose(R, R.inv().apply(SHIFT))),
    ("translation-frame", "position of 'base' in 'camera'", pose(R, -R.inv().apply(SHIFT))),
    (
        "quaternion-order+length-unit",
        "millimetres",
        pose(Scipy.from_quat(R.as_quat(scalar_first=True)), SHIFT * 1e3),
    ),
    ("angle-unit+length-unit", "degrees", pose(rpy(np.degrees(RPY)), SHIFT * 1e3)),
    ("angle-unit+euler-convention", "swapped", pose(rpy(np.degrees(RPY[::-1])))),
    ("inverted+axis-convention", "optical", pose((R * OPTICAL).inv(), -(R * OPTICAL).inv().apply(SHIFT))),
]


@pytest.mark.parametrize(("code", "words", "actual"), MISTAKES, ids=[words for _, words, _ in MISTAKES])
def test_a_mistake_is_named_and_undone(code, words, actual):
    (found,) = diagnose(pose(), actual)
    assert (found.code, found.codes, found.ambiguous) == (code, tuple(code.split("+")), False)
    assert words in found.message
    assert found.corrected.isclose(pose())
    assert "{" not in found.message + found.fix


def test_the_correction_keeps_what_was_measured():
    measured = R * Scipy.from_rotvec([2e-4, 0, 3e-4])
    (found,) = diagnose(pose(), pose(measured.inv(), SHIFT + 2e-4))
    assert found.corrected.isclose(pose(measured, SHIFT + 2e-4))


@pytest.mark.parametrize(
    "degrees", [(0, 0, 90), (90, 90, 0), (-90, 0, -90), (0, 15, 0), (0, 0, -270), (180, 0, 22.5)]
)
def test_typed_degrees_against_a_noisy_measurement(degrees):
    measured = rpy(degrees, degrees=True) * Scipy.from_rotvec([1e-4, -2e-4, 1e-4])
    found = diagnose(pose(measured), pose(rpy(degrees)))[0]
    assert found.code == "angle-unit"
    assert found.corrected.isclose(pose(rpy(degrees, degrees=True)), atol=1e-3)


def test_euler_angles_in_gimbal_lock():
    angles = [0.4, np.pi / 2, 1.3]
    assert codes(pose(rpy(angles)), pose(Scipy.from_euler("ZXZ", angles))) == ["euler-convention"]


def test_agreement_and_mere_drift_give_nothing():
    assert diagnose(pose(), pose()) == []
    assert diagnose(pose(), pose(R * Scipy.from_rotvec([5e-4, 0, 0]), SHIFT + 3e-4)) == []
    assert diagnose(pose(), pose(R, SHIFT * 1.7)) == []
    assert diagnose(pose(rpy([0, 0, 0.03])), pose(Scipy.identity())) == []
    assert diagnose(pose(R, [0.3, 0, 0]), pose(R, [0, 0, 0])) == []
    assert diagnose(pose(R, [0, 0, 0]), pose(R, [0.3, 0, 0])) == []


def test_without_a_translation_inverted_and_transposed_are_one():
    found = diagnose(pose(R, [0, 0, 0]), pose(R.inv(), [0, 0, 0]))
    assert [one.code for one in found] == ["inverted", "transposed"]
    assert all(one.ambiguous for one in found)
    assert "transposed would fit too" in found[0].message


def test_a_half_turn_from_the_identity_has_several_explanations():
    found = diagnose(pose(Scipy.identity(), [0, 0, 0]), pose(FRD, [0, 0, 0]))
    assert [one.code for one in found] == ["quaternion-order", "axis-convention", "axis-convention"]
    assert "'camera'" in found[1].message and "'base'" in found[2].message
    assert all("ambiguous" in one.message for one in found)


def test_swapped_labels():
    assert diagnose(pose(), pose().inverse()) == []
    (found,) = diagnose(pose(), Transform("camera", "base", pose().rotation, SHIFT))
    assert found.code == "inverted"
    assert found.corrected.isclose(pose().inverse())


@pytest.mark.parametrize("scale", [5e-3, 1.0, 1e7, 1e11])
def test_translations_of_any_size(scale):
    noisy, t = R * Scipy.from_rotvec([1e-4, 1e-4, 0]), SHIFT * scale
    assert codes(pose(R, t), pose(noisy.inv(), -noisy.inv().apply(t))) == ["inverted"]
    assert codes(pose(R, t), pose(noisy, -t))[0] == "translation-frame"
    assert codes(pose(R, t), pose(noisy, t / 1000)) == ["length-unit"]


def test_a_length_tolerance_is_absolute():
    far, tiny = SHIFT * 1e7, SHIFT * 1e-4
    assert codes(pose(R, far), pose(R.inv(), far + 50)) == ["transposed"]
    assert codes(pose(R, far), pose(R.inv(), far + 50), length_tolerance=1.0) == []
    assert codes(pose(R, tiny), pose(R, -tiny)) == []
    assert codes(pose(R, tiny), pose(R, -tiny), length_tolerance=1e-7) == ["translation-frame"]


def test_a_wider_tolerance_admits_a_rough_calibration():
    rough = pose(R * OPTICAL * Scipy.from_rotvec([0.004, -0.006, 0.003]), SHIFT + 0.002)
    assert codes(pose(), rough) == []
    assert codes(pose(), rough, tolerance=0.02) == ["axis-convention"]


def test_extreme_numbers():
    assert codes(pose(R, SHIFT * 1e300), pose(R, SHIFT * 1e-300)) == []
    assert codes(pose(), pose(R.inv()), tolerance=1e-12) == ["transposed"]


def test_explanations_are_values():
    (found,) = diagnose(pose(), pose(R.inv()))
    assert pickle.loads(pickle.dumps(found)) == found
    assert str(found).startswith("[transposed] ")
    assert not found.corrected.translation.flags.writeable


@pytest.mark.parametrize(
    ("actual", "options", "error", "words"),
    [
        (Transform("base", "lidar"), {}, frames.FrameMismatchError, "'camera' is not 'lidar'"),
        (np.eye(4), {}, frames.InvalidTypeError, "must be a Transform"),
        (pose()[None], {}, frames.InvalidInputError, "single pose"),
        (pose(), {"tolerance": 0}, frames.InvalidInputError, "more than zero"),
        (pose(), {"tolerance": 1}, frames.InvalidInputError, "radians"),
        (pose(), {"length_tolerance": np.nan}, frames.InvalidInputError, "not finite"),
    ],
)
def test_refusals(actual, options, error, words):
    with pytest.raises(error, match=words):
        diagnose(pose(), actual, **options)


def test_shrunk_angles_do_not_hide_a_second_slip():
    """The unit alone fits within the tolerance here, but mending only that would leave 0.01 rad."""
    angles = RPY / 1.5
    actual = pose(Scipy.from_euler("XYZ", angles, degrees=True))
    assert (rpy(angles, degrees=True).inv() * actual.rotation.as_scipy()).magnitude() < 4e-4
    assert codes(pose(rpy(angles)), actual)[0] == "angle-unit+euler-convention"


def test_a_pair_with_shrunk_angles_about_one_axis_must_be_all_but_exact():
    def yaw(angle):
        return pose(rpy([0, 0, angle]), [0, 0, 0])

    slipped = np.pi / 2 + np.radians(2.2)
    assert "angle-unit+axis-convention" in codes(yaw(2.2), yaw(slipped))
    assert not codes(yaw(2.2), yaw(slipped + 5e-4))
