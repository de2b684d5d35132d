"""`diff` says the plainest true thing."""

import re

import numpy as np
import pytest
from scipy.spatial.transform import Rotation as Scipy

import frames
from frames import Frame, FrameGraph, Joint, Rotation, Transform, diff
from tests.support import load_quietly

H, ODD, AT = np.pi / 2, (0.3, -0.5, 1.1), (0.1, -0.25, 0.4)
OPTICAL = (-H, 0, -H)


def pose(xyz=(0, 0, 0), rpy=(0, 0, 0), child="b"):
    return Transform("a", child, Rotation.from_scipy(Scipy.from_euler("xyz", rpy)), xyz)


def said(first, second, *more):
    (finding,) = diff(FrameGraph([*more, first]), FrameGraph([*more, second]))
    return finding.message


def codes(text):
    return re.findall(r"\[([a-z+-]+)\]", text)


@pytest.mark.parametrize(
    ("first", "second", "code", "words"),
    [
        (pose(AT), pose((0.1, 0.25, 0.4)), "sign-flipped", "y has the other sign"),
        (pose((0, 0, 0.2)), pose((0, 0, -0.2)), "sign-flipped", "z has"),
        (pose(AT, ODD), pose(AT, (0.3, 0.5, 1.1)), "sign-flipped", "pitch has"),
        (pose(AT, (0, H, 0)), pose(AT, (0, -H, 0)), "sign-flipped", "pitch has"),
        (pose(AT, (0, 2, 0)), pose(AT, (0, -2, 0)), "sign-flipped", "pitch has"),
        (pose(AT, (0.4, 0, 0)), pose((0.1, 0.25, 0.4), (-0.4, 0, 0)), "sign-flipped", "sign, and roll has"),
        (pose((0.7, 0, 0)), pose((0, 0.7, 0)), "components-exchanged", "x and y"),
        (pose(AT, (0.3, 0, 0)), pose(AT, (0, 0.3, 0)), "components-exchanged", "roll and pitch"),
        (pose(AT, ODD), pose(AT, ODD[::-1]), "euler-convention", "roll and yaw are exchanged"),
        (pose(AT), pose((0.1, -0.025, 0.4)), "digit-changed", "decimal point of y"),
        (pose((0.4275, 0, 0)), pose((0.4725, 0, 0)), "digit-changed", "two digits exchanged"),
        (pose((0.4275, 0, 0)), pose((0.4875, 0, 0)), "digit-changed", "one other digit"),
        (pose((0.4275, 0, 0)), pose((0.44275, 0, 0)), "digit-changed", "a digit too many"),
        (pose((0.4, 0, 0)), pose((400, 0, 0)), "length-unit", "millimetres"),
        (pose(AT, (0, 0, H)), pose(AT, (0, 0, 90)), "angle-unit", "degrees"),
        (pose(AT, (0, 0.26, 0)), pose(AT, (0, 15, 0)), "angle-unit", "[0, 15, 0]"),
        (pose(AT, (0, 0, -0.8)), pose(AT, (0, 0, -45)), "angle-unit", "[0, 0, -45]"),
        (pose(AT, (0, 2, 0)), pose(AT, (0, -2, 0)), "sign-flipped", "rpy [0, 2, 0] to [0, -2, 0]"),
        (pose(AT, (0, 0, np.pi)), pose(AT), "rotation-left-out", "180° about its z axis"),
        (pose(AT, ODD), pose(AT), "rotation-left-out", "is left out"),
        (pose(), pose(rpy=(0, 1.57, 0)), "frame-turned", "'b' is turned by 90° about its y axis (to within"),
        (pose(rpy=(np.pi, 0, np.pi)), pose(rpy=(np.pi, 0, 0)), "frame-turned", "180° about its z axis"),
    ],
)
def test_plain_edits(first, second, code, words):
    text = said(first, second)
    assert codes(text) == [code] and words in text


@pytest.mark.parametrize("degrees", [(-90, 0, -90), (0, 15, 0), (180, 0, 45), (0, 0, -180), (10, -20, 32.5)])
def test_degrees_read_as_radians_are_named_in_the_first_too(degrees):
    text = said(pose(AT, degrees), pose(AT, np.radians(degrees).round(6)))
    assert codes(text) == ["angle-unit"] and f"In the first, the rpy is {list(degrees)}" in text


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (pose((0, 0, 0.52)), pose((0, 0, 0.55))),
        (pose(rpy=(0, 0, 0.02)), pose(rpy=(0, 0, 1))),
        (pose((0.4275, 0, 0)), pose((0.4276, 0, 0))),
        (pose((0.2, 0, 0)), pose((0, -0.2, 0), (H, 0, 0))),
        (pose(rpy=(H, 0.004, H)), pose(rpy=(H + 0.007, 0, H))),
    ],
)
def test_new_measurements_and_chance_fits_have_no_cause(first, second):
    assert codes(said(first, second)) == []


def test_siblings():
    def wheels(y, rolls):
        return FrameGraph([pose((0, y, 0), (rolls[0], 0, 0), "p"), pose((0, -y, 0), (rolls[1], 0, 0), "q")])

    assert "'p' and 'q' are exchanged" in str(diff(wheels(0.3, (0, 1)), wheels(-0.3, (1, 0))))
    assert "positions of 'p' and 'q' are exchanged [" in str(diff(wheels(0.3, (0, 1)), wheels(-0.3, (0, 1))))
    assert "rotation differs too" in str(diff(wheels(0.3, (0, 1)), wheels(-0.3, (2, 1))))


def test_conventions_are_named_only_with_support():
    assert "optical" not in said(pose(), pose(rpy=OPTICAL))
    assert "optical RDF" in said(pose(child="leftCamera"), pose(rpy=OPTICAL, child="leftCamera"))
    assert "optical RDF" in said(pose(), pose(rpy=OPTICAL), Frame("b", axes="RDF"))
    assert "NED" not in said(pose(child="turned"), pose(rpy=(np.pi, 0, H), child="turned"))
    assert "NED for ENU" in said(pose(child="map_ned"), pose(rpy=(np.pi, 0, H), child="map_ned"))


def test_the_child_is_turned_before_the_parent():
    assert "x, y, z of 'b'" in said(pose(rpy=(0, H, 0)), pose(rpy=(0, 0, np.pi)))


def test_a_quaternion_is_blamed_only_where_one_is_written(tmp_path):
    right = pose(AT, ODD)
    q = right.rotation.as_quaternion(order="wxyz")
    wrong = Transform("a", "b", Rotation.from_quaternion(q, order="xyzw"), AT)

    def blamed(suffix, write):
        paths = [tmp_path / f"{name}.{suffix}" for name in "pq"]
        for path, edge in zip(paths, (right, wrong), strict=True):
            write(edge, path)
        return "quaternion-order" in str(diff(*paths))

    def save(edge, path):
        frames.save(FrameGraph([edge], name="r"), path)

    def as_rpy(edge, path):
        rpy = edge.rotation.as_rpy().tolist()
        text = f"  b:\n    parent: a\n    translation: {list(AT)}\n    rotation: {{rpy: {rpy}}}\n"
        path.write_text(f"version: 1\nframes:\n  a: {{}}\n{text}  quaternion: {{parent: a}}\n")

    assert blamed("yaml", save) and not blamed("urdf", save) and not blamed("yml", as_rpy)


@pytest.mark.parametrize(
    ("limits", "words"), [((-2, 1), "mirrored"), ((1, 2), "The lower has"), ((2, -1), "exchanged")]
)
def test_edits_of_limits(limits, words):
    assert words in said(*(Joint("j", "revolute", pose(), [0, 0, 1], pair) for pair in ((-1, 2), limits)))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("magni_wheels_lr", {"siblings-exchanged"}),
        ("ur_base", {"rotation-left-out"}),
        ("kuka_kr6_offset", {"components-exchanged"}),
        ("nao_digits", {"digit-changed"}),
        ("kuka_iiwa7_offset", set()),
    ],
)
def test_real_mistakes(data, name, expected):
    report = diff(*(load_quietly(data / f"mistakes/{name}/{side}.urdf") for side in ("after", "before")))
    assert not report.ok and {code for f in report for code in codes(f.message)} == expected


@pytest.mark.parametrize("shift", [0, 1])
def test_a_star_trackers_quaternion_is_not_blamed_on_axes(shift):
    rng = np.random.default_rng(4)
    for attitude in Scipy.from_euler("xyz", rng.uniform(0.2, 1.3, (5, 3)) * [2, 1, -1]):
        misread = Scipy.from_quat(attitude.inv().as_quat(), scalar_first=True)
        place = shift * rng.normal(size=3)
        first, second = (FrameGraph([Transform("a", "b", turn, place)]) for turn in (attitude, misread))
        (finding,) = diff(first, second).findings
        assert "[transposed+quaternion-order]" in finding.message


@pytest.mark.parametrize("amplitude", [0.002, 0.02, 0.08, 0.5])
@pytest.mark.parametrize("hertz", [0.41, 0.5, 1.4])
def test_a_cause_must_fit_the_whole_of_a_small_motion(amplitude, hertz):
    def swaying(hertz):
        times = np.arange(0, 60, 0.05)
        angles = np.outer(amplitude * np.sin(2 * np.pi * hertz * times), [1, 0, 0])
        return frames.Trajectory(times, Transform("a", "b", Rotation.from_rotvec(angles), [0, 1.5, 0]))

    assert codes(said(swaying(0.4), swaying(hertz))) == []
    assert amplitude < 0.02 or codes(said(swaying(hertz), swaying(-hertz))) == ["transposed"]
