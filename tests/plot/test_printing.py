"""What `print` and a notebook show."""

import json
import re

from scipy.spatial.transform import Rotation as Reference

from frames import Finding, FrameGraph, Joint, Mimic, Report, Transform
from tests.plot.support import MOUNT, TOOL, arm
from tests.support import close


def test_a_transform_prints_its_angles_and_says_which():
    pose = Transform.from_matrix("base", "arm", MOUNT)
    xyz, quaternion, rpy = map(json.loads, re.findall(r"\[.*\]", str(pose)))
    reference = Reference.from_matrix(MOUNT[:3, :3])
    close(xyz, MOUNT[:3, 3])
    close(quaternion, reference.as_quat(canonical=True), 1e-8)
    close(rpy, reference.as_euler("xyz", degrees=True), 1e-6)
    assert str(pose).startswith("Pose of 'arm' in 'base'\n") and "deg (about fixed x, y, z)" in str(pose)
    assert "17.1887339°, -11.4591559°, 51.5662016°" in pose._repr_html_()
    assert repr(pose).startswith("Transform('base', 'arm', rotation=Rotation.from_quaternion(")


def test_rounding_noise_and_long_batches_stay_short():
    pose = Transform.from_matrix("a", "b", MOUNT @ TOOL)
    assert "e-" not in str(pose @ pose.inverse())
    lines = str(Transform.from_matrix("a", "b", [MOUNT] * 1000)).splitlines()
    assert len(lines) == 4 and "shape (1000,)" in lines[0] and max(map(len, lines)) < 500


def test_a_graph_lists_its_joints_in_a_notebook():
    twin = Joint("<i>", "prismatic", Transform("base", "jaw"), [1, 0, 0], mimic=Mimic("shoulder"))
    page = FrameGraph([*arm(), twin])._repr_html_()
    assert re.findall("<td[^>]*>(.*?)</td>", page) == [
        *("shoulder", "revolute", "base", "arm", "-2 to 2", ""),
        *("&lt;i&gt;", "prismatic", "base", "jaw", "", "shoulder"),
    ]


def test_a_long_report_is_cut_short_in_a_notebook():
    page = Report([Finding("odd", "warning", f"f{k}", "hm") for k in range(250)])._repr_html_()
    assert page.count("<li>") == 101 and "and 150 more [odd]" in page
