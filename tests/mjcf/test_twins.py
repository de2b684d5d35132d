"""`diff` between a URDF and the MJCF of the same robot."""

import pytest

import frames
from frames import FrameGraph, Rotation, Transform
from tests.mjcf.reference import model
from tests.support import load_quietly

KINEMATIC = {"pose-changed", "axis-changed", "joint-changed", "mimic-changed", "motion-changed"}


def joint(name, kind, parent, child, origin="", inside=""):
    limit = '<limit lower="-1" upper="1.972222054"/>' * (kind in ("revolute", "prismatic"))
    ends = f'<parent link="{parent}"/><child link="{child}"/>'
    return f'<link name="{child}"/><joint name="{name}" type="{kind}">{ends}<origin {origin}/>{limit}{inside}</joint>'


URDF = "".join(
    [
        '<robot name="r"><link name="world"/>',
        joint("footing", "fixed", "world", "trunk"),
        joint("roll", "revolute", "trunk", "between", 'xyz="0 .1 .2"', '<axis xyz="1 0 0"/>'),
        joint("pitch", "revolute", "between", "arm", "", '<axis xyz="0 1 0"/>'),
        joint("wrist", "revolute", "arm", "hand", 'xyz=".3 0 0" rpy="1.5708 0 0"', '<axis xyz="0 0 1"/>'),
        joint("grip", "prismatic", "hand", "finger", 'xyz="0 0 .1"', '<axis xyz="0 1 0"/>'),
        joint(
            "other",
            "prismatic",
            "hand",
            "thumb",
            'xyz="0 0 .1"',
            '<axis xyz="0 -1 0"/><mimic joint="grip" multiplier="2"/>',
        ),
        joint("nail", "fixed", "thumb", "nail", 'xyz=".01 .02 0"'),
        "</robot>",
    ]
)
MJCF = model(
    """<body name="trunk" pos="0 0 1"><freejoint/>
      <body name="arm" pos="0 .1 .2"><joint name="arm_x" axis="1 0 0"/><joint name="arm_y" axis="0 1 0"/>
        <body name="hand" pos=".3 0 0" quat="1 1 0 0"><joint name="wrist"/><site name="tcp"/>
          <body name="finger" pos="0 0 .1"><joint name="grip" type="slide" axis="0 1 0"/></body>
          <body name="opposed" pos="0 0 .1" quat="0 0 0 1"><joint name="other" type="slide" axis="0 1 0"/>
            <site name="nail" pos="-.01 -.02 0" quat="0 0 0 1"/></body>
    </body></body></body>""",
    '<compiler angle="radian"/><default><joint range="-1 1.97222"/></default>',
    '<equality><joint joint1="grip" joint2="other" polycoef="0 .5"/></equality>',
)


@pytest.fixture
def compare(write):
    def compare(mjcf=MJCF, backwards=False, **options):
        graphs = [load_quietly(write("r.urdf", URDF)), load_quietly(write("r.xml", mjcf))]
        return frames.diff(*graphs[:: -1 if backwards else 1], **options)

    return compare


def codes(report):
    return {finding.code for finding in report}


@pytest.mark.parametrize("backwards", [False, True])
def test_what_is_no_kinematic_difference(compare, backwards):
    report = compare(backwards=backwards)
    assert codes(report) == {
        *("base-changed", "leader-changed", "link-frame-changed", "rounded", "same-kinematics"),
        *("frame-missing", "frame-added", "frame-renamed", "joint-renamed", "reparented"),
    }
    assert not any(name.startswith("joint:") for f in report if f.code[:6] == "frame-" for name in f.frames)


@pytest.mark.parametrize(
    ("right", "wrong", "code"),
    [
        ('"arm_x" axis="1 0 0"', '"arm_x" axis="-1 0 0"', "motion-changed"),
        ('"arm_x" axis="1 0 0"', '"arm_x" axis="1 0 0" pos="0 0 .001"', "motion-changed"),
        (
            '"arm_x" axis="1 0 0"/><joint name="arm_y" axis="0 1 0"',
            '"pitch" axis="0 1 0"/><joint name="roll" axis="1 0 0"',
            "motion-changed",
        ),
        ('pos="0 .1 .2"', 'pos="0 .1 .20002"', "pose-changed"),
        ('quat="1 1 0 0"', 'euler="1.57 0 0"', "pose-changed"),
        ('name="wrist"', 'name="wrist" ref=".1"', "pose-changed"),
        ('polycoef="0 .5"', 'polycoef="0 2"', "mimic-changed"),
        ('polycoef="0 .5"', 'polycoef=".001 .5"', "mimic-changed"),
        ('"opposed" pos="0 0 .1"', '"opposed" pos="0 0 .11"', "pose-changed"),
        ('"other" type="slide" axis="0 1 0"', '"other" type="slide" axis="0 -1 0"', "pose-changed"),
        ('pos="-.01 -.02 0"', 'pos=".01 .02 0"', "pose-changed"),
        ('"finger" pos="0 0 .1"', '"finger" pos="0 0 .1" quat="0 0 1 0"', "pose-changed"),
    ],
)
def test_a_real_difference_is_not_hidden(compare, right, wrong, code):
    assert MJCF.count(right) == 1
    found = codes(compare(MJCF.replace(right, wrong)))
    assert code in found and "same-kinematics" not in found


def test_the_command_ends_with_the_verdict(write, cli):
    urdf = write("r.urdf", URDF)
    assert cli("diff", urdf, write("r.xml", MJCF)).out.splitlines()[-1].startswith("no kinematic difference")
    assert "no kinematic" not in cli("diff", urdf, write("r.xml", MJCF.replace(".3 0 0", ".4 0 0"))).out


def test_limits_behind_a_helper_frame(compare):
    report = compare(MJCF.replace('name="arm_x"', 'name="arm_x" range="-1 1"'))
    assert "limits-changed" in codes(report) and "though limits differ" in report.describe(everything=True)


def test_a_finer_tolerance_shows_rounding(compare):
    assert {"pose-changed", "limits-changed"} <= codes(compare(angle_tolerance=1e-9))


def test_a_small_change_of_an_exact_number_is_no_rounding():
    def graph(x=0.1, yaw=0.0):
        return FrameGraph([Transform("a", "b", Rotation.from_rpy([0, 0, yaw]), [x, 0, 0])])

    assert codes(frames.diff(graph(), graph(x=0.100004))) == {"pose-changed"}
    assert codes(frames.diff(graph(), graph(yaw=4e-6))) == {"pose-changed"}
    assert codes(frames.diff(graph(x=0.12346), graph(x=0.1234567))) == {"rounded"}


def test_a_free_base_that_starts_elsewhere(write):
    paths = [write(f"{k}.xml", MJCF.replace('pos="0 0 1"', f'pos="0 0 {k}"')) for k in (1, 2)]
    (finding,) = frames.diff(*paths)
    assert (finding.code, finding.severity) == ("base-changed", "error") and "1 m" in finding.message
    assert not list(frames.diff(paths[0], paths[0]))


@pytest.mark.parametrize(
    ("urdf", "mjcf", "shared"),
    [
        ("panda", "panda", 11),
        ("iiwa14_drake", "iiwa14", 8),
        ("h1", "h1_with_hand", 20),
        ("g1_inspire_ftp", "g1_29dof_rev_1_0", 32),
        ("go2", "go2", 18),
    ],
)
def test_real_twins(data, urdf, mjcf, shared):
    report = frames.diff(
        *map(load_quietly, (data / f"urdf/{urdf}.urdf", next(data.glob(f"mjcf/**/{mjcf}.xml"))))
    )
    assert not codes(report) & KINEMATIC
    assert f"among the {shared} frames that both have." in report.describe(everything=True)


def test_baxters_head_does_not_turn_in_mjcf(data):
    report = frames.diff(
        *map(load_quietly, (data / "urdf/baxter.urdf", next(data.glob("mjcf/**/baxter/robot.xml"))))
    )
    assert [(f.code, f.frames) for f in report if f.code in KINEMATIC] == [
        ("joint-changed", ("torso", "head"))
    ]
