"""`diff` says what matters: the tips, the machine, and frames under other names."""

import numpy as np
import pytest

import frames
from frames import FrameGraph, Joint, Mimic, Rotation, Transform, diff
from tests.support import load_quietly

Z = np.array([0, 0, 1.0])


def arm(upper=1.0, elbow=Z, limits=(-0.5, 0.5), link=None, name=str, mimic=None):
    """A planar arm. `link` gives the forearm another frame."""
    base, a, b, tool = map(name, ("base", "upper", "fore", "tool"))
    link = link or Rotation.from_rpy([0, 0, 0])
    back = link.inverse()
    origin = Transform(a, b, link, [upper, 0, 0])
    return FrameGraph(
        [
            Joint(name("shoulder"), "continuous", Transform(base, a), Z),
            Joint(name("elbow"), "revolute", origin, back.apply(elbow), limits, mimic=mimic),
            Transform(b, tool, back, back.apply([0.5, 0, 0])),
        ]
    )


def codes(*graphs, **options):
    return [finding.code for finding in diff(*graphs, **options)]


def test_the_effect_at_the_tip_is_the_largest_over_the_range():
    # Turning by q for -q parts the tips by the chord 2 r sin q.
    assert f"base <- tool moves by up to 57.3° and {np.sin(0.5):.4g} m" in str(diff(arm(), arm(elbow=-Z)))
    # Here the worst lies inside the range.
    assert "up to 180° and 1 m" in str(diff(arm(limits=(-2, 2)), arm(elbow=-Z, limits=(-2, 2))))
    assert "moves by up to 0.25 m" in str(diff(arm(), arm(upper=1.25)))
    assert "up to 180° and 1 m" in str(diff(*(arm(mimic=Mimic("shoulder", k)) for k in (1, 2))))


def test_the_same_machine():
    link = Rotation.from_rpy([np.pi / 2, 0, 0])
    report = diff(arm(), arm(link=link))
    (same,) = (finding for finding in report if finding.code == "same-machine")
    assert (
        "2 joints" in same.message and "base <- tool agrees" in same.message and "limits" not in same.message
    )
    assert not report.ok and "In the second" not in str(report)
    assert "values of 'elbow' are negated" in str(diff(arm(), arm(link=link, elbow=-Z)))
    assert "limits of 'elbow' differ" in str(diff(arm(), arm(link=link, limits=(-1, 1))))
    for other in ({"upper": 1.001}, {"elbow": [0, 0.01, 1]}, {"mimic": Mimic("shoulder")}):
        assert "same-machine" not in codes(arm(), arm(link=link, **other))


def test_two_descriptions_of_a_real_arm(data):
    report = diff(*(load_quietly(data / f"urdf/{name}.urdf") for name in ("ur5", "ur5_rosi")))
    assert (
        "same machine" in str(report) and "base_link <- tool0" in str(report) and "6e-10 rad" in str(report)
    )


def test_real_changes_come_first():
    assert codes(FrameGraph([*arm().edges, Transform("base", "x")]), arm(upper=2)) == [
        "pose-changed",
        "frame-missing",
    ]


@pytest.mark.parametrize(("old", "new"), [("{}", "r1/{}"), ("{}_link", "{}"), ("l_{}", "right_{}_0")])
def test_prefixes_and_suffixes(old, new):
    assert codes(arm(name=old.format), arm(name=new.format)) == ["frame-renamed"]
    assert codes(arm(name=old.format), arm(2, name=new.format)) == ["pose-changed", "frame-renamed"]


def test_doubtful_names_are_not_matched():
    two = FrameGraph([*arm(name="left_{}".format).edges, *arm(name="right_{}".format).edges])
    assert set(codes(arm(), two)) == {"frame-missing", "frame-added"}
    imu, gps = (
        FrameGraph(
            [*arm().edges, Transform("base", f"{part}_link"), Transform(f"{part}_link", f"{part}_frame")]
        )
        for part in ("imu", "gps")
    )
    assert codes(imu, gps) == ["frame-missing", "frame-added"]


def test_a_map_of_names():
    names = {"fore": "forearm", "elbow": "j2"}
    assert codes(arm(), arm(name=lambda n: names.get(n, n)), names=names) == ["restated"]
    swapped = {"fore": "upper", "upper": "fore"}
    assert codes(arm(), arm(name=lambda n: swapped.get(n, n)), names=swapped) == ["restated"]
    longer = FrameGraph([*arm().edges, Transform("fore", "tcp", translation=[0.5, 0, 0])])
    assert codes(arm(), longer, names={"tool": "tcp"}) == ["frame-added", "restated"]


@pytest.mark.parametrize(
    ("names", "words"),
    [
        ({"x": "tool"}, "first has no frame or joint 'x'"),
        ({"tool": "x"}, "second has no frame 'x'"),
        ({"elbow": "tool"}, "second has no joint 'tool'"),
        ({"tool": "fore", "base": "fore"}, "both 'tool' and 'base'"),
        (["tool"], "must map"),
        ({"tool": 3}, "each name"),
    ],
)
def test_a_bad_map(names, words):
    with pytest.raises(frames.FramesError, match=words):
        diff(arm(), arm(), names=names)
