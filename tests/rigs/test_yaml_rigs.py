"""Kalibr, VINS, EuRoC, Autoware and OpenCV."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import frames
from frames.graph.graph import view_of
from tests.rigs.support import A, B, C, codes, from_rpy, holds, inv, loads, opencv, pose, refused, words
from tests.support import close, load_quietly


def block(name, **keys):
    return f"{name}:\n" + "".join(f"  {key}: {np.asarray(value).tolist()}\n" for key, value in keys.items())


def chain(first=A, second=B):
    return block("cam0", T_cam_imu=first, timeshift_cam_imu="-1e-5") + block(
        "cam1", T_cam_imu=second, T_cn_cnm1=B @ inv(A)
    )


def test_kalibr():
    graph = frames.loads(chain())
    holds(graph, "cam0", "imu", A)
    holds(graph, "cam1", "imu", B)
    assert graph.frames["cam0"] == frames.Frame("cam0", axes="RDF", metadata={"timeshift_cam_imu": -1e-5})
    assert (graph.roots, len(graph.redundant_edges)) == (("imu",), 1)
    bodies = view_of(graph).bodies
    assert (bodies["cam1"].sensors, bodies["imu"].sensors) == (("camera",), ("imu",))
    assert not frames.validate(graph).findings


@pytest.mark.parametrize(("text", "camera"), [(chain(first=inv(A)), "cam0"), (chain(second=inv(B)), "cam1")])
def test_an_inverted_camera_is_named(text, camera):
    graph = loads(text)
    assert codes(graph) == ["rig-inconsistent"]
    (error,) = [f for f in frames.validate(graph).findings if f.severity == "error"]
    assert (error.code, error.frames[:2]) == ("loop-open", ("imu", camera))
    assert "inverted" in error.message


@given(st.integers(0, 2**32), st.integers(2, 6))
def test_a_chain_of_cameras_alone(seed, count):
    steps = [pose(seed + k) for k in range(1, count)]
    blocks = [block(f"cam{k}", T_cn_cnm1=step) for k, step in enumerate(steps, 1)]
    graph = frames.loads("".join(reversed(blocks)) + "cam0: {camera_model: pinhole}\n")
    holds(graph, f"cam{count - 1}", "cam0", np.linalg.multi_dot([*steps[::-1], np.eye(4)]))
    assert "imu" not in graph


def test_openvins_and_msckf():
    text = "%YAML:1.0 # first\n\n" + block("cam0", T_imu_cam=A) + block("cam1", T_cam_imu=B.ravel())
    graph = frames.loads(f"{text}version: 2\nT_imu_body: {C.ravel().tolist()}\n")
    holds(graph, "imu", "cam0", A)
    holds(graph, "cam1", "body", B @ C)


def test_kalibr_imus(write):
    imus = block("imu0", T_i_b=np.eye(4), time_offset=0) + block("imu1", T_i_b=C, time_offset=0.002)
    graph = frames.load(write("camchain.yaml", chain()), write("imu.yaml", imus))
    holds(graph, "imu1", "cam0", C @ inv(A))
    assert graph.frames["imu1"].metadata == {"time_offset": 0.002}
    holds(frames.loads(block("imu0", T_i_b=A) + block("imu1", T_i_b=C)), "imu1", "imu", C @ inv(A))
    assert list(frames.loads("accelerometer_noise_density: 0.01\nrostopic: /imu0\n").frames) == ["imu"]


@pytest.mark.parametrize(
    "more",
    [block("cam2", T_cam_IMU=C), block("cam3", T_cn_cnm1=C), block("lidar", T_cam_imu=C), "T_a_b: [1]\n"],
)
def test_what_kalibr_passes_over_is_reported(more):
    assert codes(loads(chain() + more)) == ["rig-ignored"]


def test_vins():
    text = "%YAML:1.0\nfreq: 1\nfreq: 2\ntd:0.003\n" + opencv("body_T_cam0", A) + opencv("body_T_cam1", B)
    graph = frames.loads(text)
    holds(graph, "imu", "cam1", B)
    assert graph.frames["cam0"].metadata == {"timeshift_cam_imu": 0.003}
    holds(frames.loads(text + "imu: 0\n"), "body", "cam0", A)
    mono = opencv("extrinsicRotation", A[:3, :3]) + opencv("extrinsicTranslation", A[:3, 3:])
    holds(graph := loads(mono + "estimate_extrinsic: 2\n"), "imu", "cam0", A)
    assert codes(graph) == ["rig-placeholder"]


def sensor(kind, matrix):
    return f"%YAML:1.0\nsensor_type: {kind}\ncomment: a: b\n" + opencv("T_BS", matrix).replace(
        " !!opencv-matrix", ""
    )


def test_euroc_sensors_are_named_by_their_folders(write, monkeypatch):
    files = {"cam0": sensor("camera", A), "imu0": sensor("imu", B), "leica": sensor("position", C)}
    paths = [write(f"mav0/{name}/sensor.yaml", text) for name, text in files.items()]
    graph = frames.load(paths)
    holds(graph, "imu0", "cam0", inv(B) @ A)
    holds(graph, "body", "leica", C)
    assert [graph.frames[name].axes for name in files] == ["RDF", None, None]
    monkeypatch.chdir(paths[0].parent)
    assert "cam0" in frames.load("sensor.yaml")


def test_euroc_sensors_without_folders(write):
    graph = frames.load(
        write("params/Left.yaml", sensor("camera", A)), write("params/Right.yaml", sensor("", B))
    )
    holds(graph, "Left", "Right", inv(A) @ B)
    assert codes(graph) == ["rig-unnamed"] * 2
    holds(frames.loads(sensor("camera", A), source="eye"), "body", "eye", A)
    holds(frames.loads(sensor("camera", A)), "body", "camera", A)
    assert frames.loads(sensor("mono", A) + "camera_model: pinhole\n").frames["camera"].axes == "RDF"


def test_a_numbered_folder_is_no_sensor(write):
    graph = frames.load(
        write("run2/cam0.yaml", sensor("camera", A)), write("run2/imu0.yaml", sensor("imu", B))
    )
    holds(graph, "imu0", "cam0", inv(B) @ A)
    assert "cam1" in frames.load(write("cam1/sensor_new.yaml", sensor("camera", A)))


MOUNT = "{x: 1, y: 2e-1, z: 3, roll: 0.1, pitch: -0.2, yaw: 0.3}"
KIT = "kit:\n  front/camera_link:\n    x: 0.5\n    y: 0\n    z: 0\n    roll: 0.4\n    pitch: 0.5\n    yaw: 0.6\n"


def test_autoware(write):
    graph = frames.load(
        write("a.yaml", KIT + "    type: monocular\n"), write("b.yaml", f"/base:\n  kit: {MOUNT}\n")
    )
    expected = from_rpy([1, 0.2, 3], [0.1, -0.2, 0.3]) @ from_rpy([0.5, 0, 0], [0.4, 0.5, 0.6])
    holds(graph, "base", "front/camera_link", expected)
    assert graph.frames["front/camera_link"].axes == "FLU"
    assert codes(loads(KIT + "    unit: deg\n")) == ["rig-ignored"]


def as_xml(key, matrix):
    sizes = "<rows>{}</rows><cols>{}</cols>".format(*matrix.shape)
    return f'<{key} type_id="opencv-matrix">{sizes}<dt>d</dt><data>\n{words(matrix)}</data></{key}>\n'


def as_json(matrix):
    return {"type_id": "opencv-matrix", "rows": 3, "cols": matrix.shape[1], "data": matrix.ravel().tolist()}


R, T = A[:3, :3], A[:3, 3:]
STEREO = {
    "yaml": "%YAML:1.0\n---\n" + opencv("R", R) + opencv("T", T) + "Q: !!binary |\n  AAAA\n",
    "rodrigues": "%YAML 1.2\n---\n"
    + opencv("R", Rotation.from_matrix(R).as_rotvec()[None])
    + opencv("T", T.T),
    "a plain vector": "%YAML:1.0\n" + opencv("R", R) + f"---\nT: {T.ravel().tolist()}\n",
    "one dimension": opencv("R", R) + f"T: !!opencv-nd-matrix\n  sizes: [3]\n  data: {T.ravel().tolist()}\n",
    "xml": f'<?xml version="1.0"?>\n<opencv_storage>\n{as_xml("R", R)}{as_xml("T", T)}</opencv_storage>\n',
    "json": json.dumps({"R": as_json(R), "T": as_json(T)}, indent=4),
}


@pytest.mark.parametrize("kind", STEREO)
def test_opencv(kind):
    graph, point = frames.loads(STEREO[kind]), np.array([0.3, -0.1, 2.0])
    # OpenCV's manual: a point of the first camera is R @ point + T in the second.
    close(graph.transform("camera2", "camera1").apply(point), R @ point + T[:, 0])
    assert [(f.code, f.severity) for f in graph.findings] == [("rig-unit", "info")]


@pytest.mark.parametrize("suffix", ["yml", "xml", "json"])
@pytest.mark.parametrize("shape", [(3,), (3, 1), (1, 3)])
def test_what_opencv_writes(tmp_path, suffix, shape):
    cv2 = pytest.importorskip("cv2")
    storage = cv2.FileStorage(str(path := tmp_path / f"stereo.{suffix}"), cv2.FILE_STORAGE_WRITE)
    storage.write("R", R.copy())
    storage.write("T", T.reshape(shape).copy())
    storage.release()
    holds(frames.load(path), "camera2", "camera1", A)


def test_opencv_in_millimetres_and_with_its_intrinsics(write):
    paths = write("in.yml", opencv("M1", np.eye(3))), write("ex.yml", opencv("R", R) + opencv("T", 1000 * T))
    with pytest.warns(frames.FramesWarning, match="unit of the calibration target"):
        assert sorted(codes(frames.load(paths))) == ["rig-ignored", "rig-unit"]


REFUSED = {
    "transposed": (block("cam0", T_cam_imu=A.T), 2, "looks transposed"),
    "mirrored": (block("cam0", T_cam_imu=np.diag([1, 1, -1, 1]) @ A), 2, "reflection"),
    "small": (block("cam0", T_cam_imu=R), 2, "must be 4×4 or 3×4 numbers, not 3×3"),
    "nan": (block("cam0", T_cam_imu=A * np.nan), 2, "finite number"),
    "twice": (chain() + block("cam0", T_cam_imu=A), 7, "stands twice"),
    "one number twice": (chain() + block("cam01", T_cam_imu=A), 7, "has the number of 'cam1'"),
    "a shift": (block("cam0", T_cam_imu=A, timeshift_cam_imu="3 ms"), 3, "finite number"),
    "half of VINS": (opencv("extrinsicRotation", R), 1, "needs both"),
    "miscounted": (sensor("imu", A).replace("rows: 4", "rows: 3"), 4, "said to be 3×4, and has 16"),
    "no data": (sensor("imu", A).replace("data", "date"), 4, "needs the key 'data'"),
    "no yaw": (KIT.replace("yaw", "jaw"), 2, "needs the key 'yaw'"),
    "its own child": (f"a:\n  a: {MOUNT}\n", 2, "itself"),
    "intrinsics": (opencv("M1", R), 1, "no stereo pose"),
    "two R": (STEREO["xml"].replace("<T ", as_xml("R", R) + "<T "), 5, "stands twice"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_refusals(case):
    refused(*REFUSED[case])


@pytest.mark.parametrize(
    "name", ["kalibr", "vins", "euroc-sensor", "autoware", "opencv", "kitti-calib", "colmap"]
)
def test_a_named_format_refuses_a_file_without_poses(name):
    with pytest.raises(frames.FileFormatError):
        frames.loads("# nothing\n", format=name)


def test_our_own_format_may_use_their_words():
    text = "version: 1\nframes:\n  cam0:\n    metadata: {camera_model: opencv-matrix, x: 1, roll: 2}\n  T_BS: {}\n"
    assert list(frames.loads(text).frames) == ["cam0", "T_BS"]


def test_real_files(data):
    rigs = data / "rigs"
    (error,) = [
        f
        for f in frames.validate(rigs / "msckf_mono/euroc/MH_03_kalibr.yaml").findings
        if f.code == "loop-open"
    ]
    assert error.frames[:2] == ("imu", "cam0")
    assert "inverted" in error.message
    for pattern in (
        "euroc_camchain.yaml",
        "kalibr_imucam_chain.yaml",
        "sensor.yaml",
        "sensor*_calibration.yaml",
    ):
        assert not frames.validate(frames.load(sorted(rigs.rglob(pattern)))).findings
    # Two tools' files of one rig.
    kalibr = load_quietly(rigs / "msckf_mono/euroc/MH_03_kalibr.yaml")
    holds(
        frames.load(sorted(rigs.rglob("sensor.yaml"))),
        "imu0",
        "cam1",
        kalibr.transform("imu", "cam1").as_matrix(),
        1e-9,
    )
    # The second projection holds the focal length times the baseline.
    stereo = load_quietly(rigs / "HexapodStereovision/extrinsics.yml").transform("camera1", "camera2")
    assert np.linalg.norm(stereo.translation) == pytest.approx(3868.086096115454 / 541.9336775951955)
    assert stereo.translation[0] > 0
