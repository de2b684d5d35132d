"""A rig's file over a URDF whose frames are no neighbours."""

import difflib

import numpy as np
import pytest

import frames
from tests.rigs.support import A, B, from_rpy, holds, inv, opencv, words
from tests.rigs.test_yaml_rigs import block, chain
from tests.support import load_quietly

MOUNTS = [([0.1 * k, 0.2, -0.1], [0.3, -0.2 * k, 0.1]) for k in range(3)]
FIRST, SECOND = (from_rpy(*mount) for mount in MOUNTS[:2])


def robot(*sensors, base="base"):
    lines = [
        f'<link name="{name}"/><joint name="to_{name}" type="fixed"><parent link="{base}"/><child link="{name}"/>'
        f'<origin xyz="{words(xyz)}" rpy="{words(rpy)}"/></joint>'
        for name, (xyz, rpy) in zip(sensors, MOUNTS, strict=False)
    ]
    return "\n".join([f'<robot name="r"><link name="{base}"/>', *lines, "</robot>"])


@pytest.mark.filterwarnings("ignore::frames.FramesWarning")
@pytest.mark.parametrize("given", ["path", "graph", "text"])
@pytest.mark.parametrize(
    ("text", "target", "source"),
    [
        (block("cam0", T_cam_imu=A), "cam0", "imu"),
        (block("cam0", T_imu_cam=inv(A)), "cam0", "imu"),
        (block("cam0", camera_model="pinhole") + block("cam1", T_cn_cnm1=A), "cam1", "cam0"),
        (f"Tr_velo_to_cam: {words(A[:3])}\n", "cam0", "velo"),
        (opencv("R", A[:3, :3]) + opencv("T", A[:3, 3:]), "camera2", "camera1"),
        (f"T_BS: {A.ravel().tolist()}\n", "body", "lidar0"),
    ],
    ids=["Kalibr", "Kalibr's inverse", "stereo", "KITTI", "OpenCV", "EuRoC"],
)
def test_the_source_of_the_formats_matrix_moves(write, tmp_path, text, target, source, given):
    urdf, rig = robot(target, source), write("lidar0.yaml", text)
    # EuRoC names a sensor after its file.
    loaded = frames.loads(text) if given == "text" and source != "lidar0" else frames.load(rig)
    graph = frames.load(write("r.urdf", urdf), overlay=rig if given == "path" else loaded)
    frames.save(graph, path := tmp_path / "new.urdf")
    holds(frames.load(path), "base", target, FIRST)
    holds(frames.load(path), "base", source, FIRST @ A)
    changed = [row for row in difflib.ndiff(urdf.split("\n"), path.read_text().split("\n")) if row[0] == "+"]
    assert len(changed) == 1


def test_a_stereo_rig_keeps_its_first_camera(write):
    graph = frames.load(write("r.urdf", robot("cam0", "cam1", "imu")), overlay=write("k.yaml", chain()))
    holds(graph, "base", "cam0", FIRST)
    holds(graph, "base", "imu", FIRST @ A)
    holds(graph, "base", "cam1", FIRST @ A @ inv(B))


@pytest.mark.parametrize("urdf", [robot("imu"), robot("plate", base="imu"), robot("cam0", base="imu")])
def test_cameras_hang_from_the_imu(write, urdf):
    graph = load_quietly(write("r.urdf", urdf), overlay=write("k.yaml", chain()))
    assert graph.parent("cam0") == graph.parent("cam1") == "imu"
    holds(graph, "cam0", "imu", A)
    holds(graph, "cam1", "imu", B)


def test_a_later_overlay_keeps_its_own_direction(write):
    later = frames.FrameGraph([frames.Transform.from_matrix("imu", "cam0", B)])
    overlays = [write("k.yaml", block("cam0", T_cam_imu=np.eye(4))), later]
    graph = load_quietly(write("r.urdf", robot("cam0", "imu")), overlay=overlays)
    holds(graph, "base", "imu", SECOND)
    holds(graph, "base", "cam0", SECOND @ B)


def test_a_rig_is_read_after_a_native_description(write, tmp_path):
    frames.save(frames.loads(robot("cam0", "imu")), native := tmp_path / "robot.yaml")
    with pytest.raises(frames.FileFormatError, match=r"k\.yaml: .* give it as overlay"):
        frames.load(native, write("k.yaml", chain()))


def test_aliases_give_a_rig_the_names_of_the_robot(write, cli):
    urdf = write("r.urdf", robot("eye", "imu_link"))
    names = write("n.yaml", "version: 1\nframes: {eye: {aliases: [cam0]}, imu_link: {aliases: [imu]}}\n")
    right, wrong = (
        write(f"{k}.yaml", block("cam0", T_cam_imu=m)) for k, m in enumerate([inv(FIRST) @ SECOND, A])
    )
    assert cli("check", urdf, names, right)[:2] == (0, "no findings\n")
    assert "loop-open" in cli("check", urdf, names, wrong).out
    holds(frames.load(urdf, names, overlay=wrong), "base", "imu_link", FIRST @ A)
