"""`check` is quiet on healthy models, and finds in MJCF what it finds in URDF."""

import pytest

import frames
from tests.mjcf.reference import model, read
from tests.support import load_quietly

FORWARD = 'xyaxes="0 -1 0 0 0 1"'


def leg(side, sign):
    return f"""
    <body name="{side}_thigh" pos="0 {0.1 * sign} -.1">
      <joint name="{side}_hip_x" axis="{sign} 0 0" range="-20 40"/>
      <joint name="{side}_hip_y" axis="0 1 0" range="-100 20"/>
      <body name="{side}_shin" pos=".02 {0.013 * sign} -.4"><joint name="{side}_knee" axis="0 1 0" range="0 150"/>
        <body name="{side}_foot" pos="0 0 -.4"><joint name="{side}_ankle" axis="0 1 0" range="-40 30"/>
          <body name="{side}_toe" pos=".1 0 0"><joint name="{side}_toe" axis="0 1 0" range="-10 30"/></body>
    </body></body></body>
    <body name="{side}_wheel" pos="0 {0.3 * sign} 0">
      <joint name="{side}_drive" axis="0 1 0"/><geom type="cylinder" size=".1 .02" zaxis="0 1 0"/>
    </body>"""


ROBOT = model(
    f"""<body name="torso" pos="0 0 1"><freejoint/><geom type="box" size=".2 .25 .1"/>
    <camera name="eye" pos=".21 0 0" {FORWARD}/>
    <body name="head" pos="0 0 .3"><geom size=".09"/><camera name="gaze" pos=".09 0 0" {FORWARD}/></body>
    <body name="rgb_optical" pos=".21 0 .05" xyaxes="0 -1 0 0 0 -1"><camera name="rgb" quat="0 1 0 0"/></body>
    {leg("left", 1)}{leg("right", -1)}</body>"""
)


def serious(graph):
    return [finding.code for finding in frames.validate(graph) if finding.severity != "info"]


def test_the_healthy_robot():
    assert serious(read(ROBOT)) == [] and "camera-rolled" not in str(frames.validate(read(ROBOT)))


@pytest.mark.parametrize(
    ("right", "wrong", "code"),
    [
        (f'pos=".21 0 0" {FORWARD}', 'pos=".21 0 0" xyaxes="0 1 0 0 0 1"', "camera-blocked"),
        (f'pos=".09 0 0" {FORWARD}', 'pos=".09 0 0" xyaxes="0 1 0 0 0 1"', "camera-blocked"),
        (f'pos=".21 0 0" {FORWARD}', 'pos=".21 0 0" xyaxes="0 1 0 0 0 -1"', "camera-rolled"),
        ('name="rgb" quat="0 1 0 0"', 'name="rgb"', "camera-reversed"),
        ('pos=".02 -0.013 -.4"', 'pos=".02 -0.031 -.4"', "symmetry-origin"),
        ('"right_knee" axis="0 1 0"', '"right_knee" axis="0 -1 0"', "symmetry-limits"),
        ('"right_hip_x" axis="-1 0 0"', '"right_hip_x" axis="0 0 1"', "symmetry-axis"),
        ('"right_drive" axis="0 1 0"', '"right_drive"', "wheel-axis"),
        ('pos="0 -0.3 0"', 'pos="0 0.3 0"', "name-misplaced"),
        ('name="head"', 'name="head" euler="0 0 1.57"', "radians-as-degrees"),
    ],
)
def test_planted_mistakes(right, wrong, code):
    assert ROBOT.count(right) == 1
    assert code in [finding.code for finding in frames.validate(read(ROBOT.replace(right, wrong)))]


@pytest.mark.parametrize(
    "name",
    [
        "cassie",
        "22_humanoids",
        "go2",
        "stretch",
        "spot_arm",
        "aloha",
        "h1_with_hand",
        "robotiq_2f85",
        "quadruped",
        "humanoid_CMU",
    ],
)
def test_real_models_are_quiet(data, name):
    assert serious(load_quietly(next(data.glob(f"mjcf/**/{name}.xml")))) == []
