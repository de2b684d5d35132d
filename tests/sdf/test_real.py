"""Public models and worlds, against libsdformat."""

import json
import warnings

import numpy as np
import pytest

import frames
from tests.sdf.support import codes
from tests.support import close, data_folder, load_quietly

POSES = data_folder() / "sdf/libsdformat_poses.json"
REFERENCE = json.loads(POSES.read_text()) if POSES.is_file() else {}
WAFFLE = "sdf/turtlebot3_simulations/turtlebot3_gazebo/models/turtlebot3_waffle"


@pytest.mark.parametrize("name", REFERENCE)
def test_poses_are_those_of_libsdformat_and_survive_saving(data, name, tmp_path):
    graph, reference = load_quietly(data / "sdf" / name), REFERENCE[name]
    frames.save(graph, tmp_path / "saved.yaml")
    assert frames.load(tmp_path / "saved.yaml") == graph
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", frames.FramesWarning)
        frames.save(graph, tmp_path / "saved.urdf")
    for each in (graph, load_quietly(tmp_path / "saved.urdf")):
        for link, rows in reference["poses"].items():
            pose = each.transform(reference["root"], link, joints=reference["joints"])
            close(pose.as_matrix()[:3], np.reshape(rows, (3, 4)), 1e-9)


@pytest.mark.parametrize("name", [n for n in REFERENCE if not n.startswith(("sdformat/", "underactuated/"))])
def test_healthy_models_get_no_warning(data, name):
    report = frames.validate(frames.load(data / "sdf" / name), profile="ros")
    assert [finding for finding in report if finding.severity != "info"] == []


def test_the_iiwa_differs_from_its_urdf_only_by_frames_that_it_lacks(data):
    twin = data / "sdf/models/iiwa_description/sdf/iiwa14_no_collision.sdf"
    report = frames.diff(load_quietly(data / "urdf/iiwa14_drake.urdf"), twin)
    assert {finding.code for finding in report if finding.severity != "info"} == {"frame-missing"}


def test_the_waffle_has_the_wheels_of_its_urdf_with_other_link_frames(data):
    report = frames.diff(load_quietly(data / "urdf/turtlebot3_waffle.urdf"), data / WAFFLE)
    assert [f.frames[1] for f in report if f.code == "same-joint"] == ["wheel_left_link", "wheel_right_link"]
    assert "axis-changed" not in codes(report)
