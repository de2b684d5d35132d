"""Angles with a unit of their own in the project's format."""

import json
from math import pi

import numpy as np
import pytest

import frames
from tests.formats.make_schema import schema

EVERYWHERE = """version: 1
units: {angle: mrad, length: mm}
frames:
  a: {}
  b: {parent: a, rotation: {euler: {sequence: ZYX, intrinsic: true, angles: [@, 0, 0]}}}
  c: {parent: a, rotation: {axis_angle: {axis: [0, 0, 1], angle: @}}}
  d: {parent: a, rotation: {rotvec: [0, @, 0]}}
  e: {parent: a, dh: {a: 1, alpha: @, theta: @, modified: false}}
  f: {parent: a, joint: {name: j, type: revolute, axis: [0, 0, 1], limits: [-.inf, @]}}
  g: {parent: a, joint: {name: k, type: revolute, axis: [0, 0, 1], mimic: {leader: j, offset: @}}}
  h: {parent: a, spin: {axis: [0, 0, 1], rate: @}}
  i: {parent: a, motion: {angular_velocity: [@, 0, 0]}}
  l: {parent: a, trajectory: {times: [0, 1], rotation: {rpy: [[0, 0, 0], [0, 0, @]]}}}
joint_trajectories:
  j: {times: [0, 1], values: [0, @], velocities: [@, @]}
"""


def one(keys, unit="rad"):
    return f"version: 1\nunits: {{angle: {unit}}}\nframes:\n  a: {{}}\n  b: {{parent: a, {keys}}}\n"


@pytest.mark.parametrize("unit", ["rad", "deg"])
@pytest.mark.parametrize(
    ("text", "radians"),
    [
        *{"-90deg": -pi / 2, "90 deg": pi / 2, "90°": pi / 2, "1.5rad": 1.5, "-pi / 2": -pi / 2}.items(),
        *{"pi/2": pi / 2, "3*pi/4": 0.75 * pi, "0.5pi": pi / 2, "π/3": pi / 3, "pi*2/3": pi / 1.5}.items(),
    ],
)
def test_an_angle_keeps_its_own_unit(write, text, radians, unit):
    graph = frames.load(write("r.yaml", one(f"rotation: {{rpy: [0, 0, {text}]}}", unit)))
    assert graph.rotation("a", "b").as_rpy() == pytest.approx([0, 0, radians], abs=1e-15)


def test_every_key_that_takes_an_angle(write):
    saved = []
    for text in ("0.5rad", "500"):
        frames.save(frames.load(write("r.yaml", EVERYWHERE.replace("@", text))), path := write("r.json", ""))
        saved.append(path.read_text())
    assert saved[0] == saved[1]


def test_json_and_the_schema(write):
    pose = {"parent": "a", "rotation": {"rpy": ["-90deg", 0, "pi/2"]}}
    document = {"version": 1, "frames": {"a": {}, "b": pose}}
    graph = frames.load(write("r.json", json.dumps(document)))
    assert np.allclose(graph.rotation("a", "b").as_rpy(), [-pi / 2, 0, pi / 2])
    validator = pytest.importorskip("jsonschema").Draft7Validator(schema())
    assert validator.is_valid(document)
    pose["translation"] = ["pi", 0, 0]
    assert not validator.is_valid(document)


@pytest.mark.parametrize("text", ["30", "30deg", "pi/6"])
def test_a_key_that_says_degrees(write, text):
    rule = f"pointing: {{frame: a, axis: z, reference: b, along: x, within_degrees: {text}}}"
    assert frames.load(write("r.yaml", f"version: 1\nrules:\n  - {rule}\n")).rules[0].within_degrees == 30


@pytest.mark.parametrize(
    "keys",
    [
        "translation: [pi/2, 0, 0]",
        "rotation: {mrp: [10deg, 0, 0]}",
        "dh: {d: 90deg, modified: true}",
        "joint: {name: j, type: prismatic, axis: [0, 0, 1], limits: [0, 90deg]}",
    ],
)
def test_only_an_angle_may_be_written_as_one(write, keys):
    with pytest.raises(frames.FileFormatError, match=r"r\.yaml:5: .* not the angle"):
        frames.load(write("r.yaml", one(keys)))


@pytest.mark.parametrize("text", ["pi/0", "pi+1", "pi/2deg", "90mm", "1e999deg", "1/2", "deg"])
def test_other_text_is_refused(write, text):
    with pytest.raises(frames.FileFormatError, match=r"r\.yaml:5: .* 90deg or pi/2"):
        frames.load(write("r.yaml", one(f"rotation: {{rpy: [0, 0, {text}]}}")))
