"""Small files, and ways to look at what becomes of them."""

import pytest

import frames
from frames import FileFormatError

ORIGIN = '<origin xyz="0.1 -0.2 0.3" rpy="0.4 -0.5 0.6"/>'
LIMIT = '<limit lower="-1" upper="2" effort="1" velocity="1"/>'
# The real URDF files whose kinematics are ambiguous, with line and cause.
REFUSED = {
    "husky_bullet": (97, "this is xacro"),
    "jsp_mimic_cycle": (21, "cycle of joints that mimic each other"),
    "microtaur": (300, "must be 3 numbers"),
    "rosurdf_loop": (22, "cycle of links"),
    "rosurdf_pr2_planar": (2297, "has no <parent"),
    "ur3_empty": (6, "no links"),
}


def joint(name="j", kind="revolute", parent="a", child="b", inside=ORIGIN + LIMIT):
    return (
        f'<joint name="{name}" type="{kind}"><parent link="{parent}"/><child link="{child}"/>{inside}</joint>'
    )


def robot(*parts, links="ab"):
    """The links are on line 2, and each part has a line of its own from line 3."""
    declared = "".join(f'<link name="{name}"/>' for name in links)
    return "\n".join(['<robot name="r">', declared, *parts, "</robot>\n"])


def xacro(*parts, links="ab"):
    return robot(*parts, links=links).replace("<robot", '<robot xmlns:xacro="http://www.ros.org/wiki/xacro"')


def codes(graph):
    return sorted(finding.code for finding in graph.findings)


def refused(path, line, words, *others, **options):
    with pytest.raises(FileFormatError) as caught:
        frames.load(path, *others, **options)
    error = caught.value
    assert (error.path, error.line) == (str(path), line), error
    assert words in error.cause, error
    return error


# One sound file of each format, with accents in its names.
SAMPLES = {
    "arm.urdf": '<?xml version="1.0"?>\n'
    + robot(
        "  <!-- the shoulder -->",
        joint(child="épaule", inside=f'\n  {ORIGIN}\n  <axis xyz="0 0.6 0.8"/>\n  {LIMIT}\n'),
        joint("k", "prismatic", "épaule", "c", f'{LIMIT}<mimic joint="j" multiplier="2" offset="0.1"/>'),
        joint("f", "fixed", "c", "d", '<origin quat_xyzw="0.1 0.7 0.1 0.7"/>'),
        links=["a", "épaule", "c", "d"],
    ),
    "arm.xacro": xacro(
        '<xacro:property name="reach" value="0.25"/>',
        '<xacro:macro name="limb" params="end">',
        joint("to_${end}", child="${end}", inside=f'\n  <origin xyz="${{2 * reach}} 0 1"/>{LIMIT}'),
        "</xacro:macro>",
        '<xacro:limb end="épaule"/>',
        links=["a", "épaule"],
    ),
    "rig.yaml": """\
# a rig
version: 1
clock: unix
units: {length: mm, angle: deg}
frames:
  base: &base {axes: FLU, metadata: {serial: 7}}
  caméra:
    parent: base
    translation: [100, -20, 3e2]
    rotation:
      euler: {sequence: ZXZ, angles: [10, 20, 30], intrinsic: true}
  arm:
    parent: base
    dh: {a: 5, alpha: 90, modified: false}
    joint: {name: j, type: revolute, limits: [-90, .inf]}
  wheel: {<<: *base, parent: base, spin: {axis: [0, 1, 0], rate: 30}, during: [0, null]}
edges:
  - target: arm
    source: tool
    trajectory:
      times_ns: [1700000000000000001, 1700000001000000002]
      rotation: {quaternion_xyzw: [[0, 0, 0, 1], [0.1, 0.7, 0.1, 0.7]]}
  - {target: tool, source: base, redundant: true, motion: {angular_velocity: [1, 2, 3]}}
joint_trajectories:
  j: {times: ["2024-01-01T00:00:00Z", {ns: 1800000000000000000}], values: [1, 2]}
""",
    "rig.json": """\
{
  "version": 1,
  "frames": {
    "base": {},
    "caméra": {"parent": "base", "translation": [0.1, -2e-2, 3], "rotation": {"rpy": [0.4, -0.5, 0.6]}},
    "arm": {"parent": "base", "joint": {"name": "j", "type": "helical", "axis": [0, 1, 0], "pitch": 0.1}}
  }
}
""",
    "run.tum": """\
# café run
# timestamp tx ty tz qx qy qz qw
1700000000.000000001 1.5 -2.25 3.125 0.1 0.7 -0.5 0.5
1700000000.5 1.75 -2.5 3.25 0.2 0.4 -0.4 0.8
1700000001.999999999 2.5 -2.75 3.5 0.36 0.48 0 0.8
""",
    "run.csv": """\
time [ns],qw,qx,qy,qz,x [mm],y [mm],z [mm],source
1700000000000000001,0.5,0.1,0.7,-0.5,1500,-2250,3125,caméra
1700000000500000000,0.8,0.2,0.4,-0.4,1750,-2500,3250,caméra
1700000001999999999,0.8,0.36,0.48,0,2500,-2750,3500,caméra
""",
    "00.txt": """\
1 0 0 0.5 0 1 0 -0.25 0 0 1 2
0.36 0.48 -0.8 1.5 -0.8 0.6 0 2.5 0.48 0.64 0.6 3.5
""",
}
