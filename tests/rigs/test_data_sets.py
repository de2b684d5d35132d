"""KITTI, nuScenes and COLMAP."""

import json

import numpy as np
import pytest

import frames
from frames.graph.graph import view_of
from tests.rigs.support import A, B, C, codes, holds, inv, loads, pose, refused, words, wxyz
from tests.support import close, load_quietly, random_transform

K = np.array([[700.0, 0, 600], [0, 710, 170], [0, 0, 1]])
P = [
    K @ np.column_stack([np.eye(3), t])
    for t in ([0, 0, 0], [-0.5, 0, 0], [0.06, 1e-3, 5e-3], [-0.4, 2e-3, 3e-3])
]
RECTIFYING = np.eye(4)
RECTIFYING[:3, :3] = pose(4, 0.02)[:3, :3]
VELO_FROM_IMU = pose(5, 0.02)
POINT = np.array([7.0, 1, -2, 1])


def rows(colon=":", **keys):
    return "".join(f"{key}{colon} {words(value)}\n" for key, value in keys.items())


def parts(matrix, suffix=""):
    return rows(**{f"R{suffix}": matrix[:3, :3], f"T{suffix}": matrix[:3, 3]})


PROJECTIONS = rows(**{f"P{k}": matrix for k, matrix in enumerate(P)})
OBJECT = PROJECTIONS + rows(
    R0_rect=RECTIFYING[:3, :3], Tr_velo_to_cam=A[:3], Tr_imu_to_velo=VELO_FROM_IMU[:3]
)
TRACKING = PROJECTIONS + rows("", R_rect=RECTIFYING[:3, :3], Tr_velo_cam=A[:3], Tr_imu_velo=VELO_FROM_IMU[:3])
DATE = "calib_time: 01-Jan-2012 12:00:00\n"
RAW = {
    "calib_imu_to_velo.txt": DATE + parts(VELO_FROM_IMU),
    "calib_velo_to_cam.txt": DATE + parts(A) + "delta_f: 0 0\ndelta_c: 0 0\n",
    "calib_cam_to_cam.txt": DATE
    + parts(np.eye(4), "_00")
    + parts(B, "_02")
    + rows(K_00=K, R_rect_00=RECTIFYING[:3, :3], R_rect_02=np.eye(3))
    + rows(**{f"P_rect_0{k}": matrix for k, matrix in enumerate(P)}),
}


def projects_as_the_kit_does(graph):
    for k in range(4):
        seen = graph.transform(f"cam{k}_rect", "imu").apply(POINT[:3])
        close(K @ seen, P[k] @ RECTIFYING @ A @ VELO_FROM_IMU @ POINT, 1e-9)


@pytest.mark.parametrize("text", [OBJECT, TRACKING])
def test_kitti_benchmarks(text):
    projects_as_the_kit_does(graph := frames.loads(text))
    assert not frames.validate(graph).findings
    assert [graph.frames[name].axes for name in ("imu", "velo", "cam0", "cam3_rect")] == [
        "FLU",
        "FLU",
        "RDF",
        "RDF",
    ]


@pytest.mark.parametrize("renamed", [False, True])
def test_kitti_raw(write, renamed):
    graph = frames.load([write(f"{k}.txt" if renamed else name, RAW[name]) for k, name in enumerate(RAW)])
    projects_as_the_kit_does(graph)
    holds(graph, "cam2", "cam0", B)
    assert (graph.roots, codes(graph)) == (("imu",), ["rig-unnamed"] * renamed)


@pytest.mark.parametrize("first", [P[0], P[2]])
def test_kitti_odometry(first):
    graph = frames.loads(rows(P0=first, P1=P[1], Tr=A[:3]))
    for name, projection in (("cam0_rect", first), ("cam1_rect", P[1])):
        close(K @ graph.transform(name, "velo").apply(POINT[:3]), projection @ A @ POINT, 1e-9)


def test_kitti_oddities(write):
    graph = loads(OBJECT.replace(words(P[1]), words(0 * P[1])) + rows(Tr_cam_to_road=B[:3], Tr_radar=C[:3]))
    holds(graph, "road", "cam0", B)
    assert (codes(graph), "cam1_rect" in graph) == (["rig-placeholder", "rig-ignored"], False)
    holds(frames.load(write("calib_cam_to_velo.txt", parts(A))), "velo", "cam0", A)
    with pytest.raises(frames.FileFormatError, match="has the delta_f"):
        frames.load(write("calib_imu_to_velo.txt", RAW["calib_velo_to_cam.txt"]))


def test_kitti_poses_are_written_with_their_times(tmp_path, rng):
    times, poses = [0.0, 0.103, 0.25], random_transform(rng, "world", "body", 3)
    graph = frames.FrameGraph([frames.Trajectory(times, poses)])
    with pytest.warns(frames.FramesWarning, match="kitti-times"):
        frames.save(graph, tmp_path / "00.txt", format="kitti")
    frames.save(graph, tmp_path / "00_times.txt", format="kitti-times")
    close(np.loadtxt(tmp_path / "00.txt").reshape(3, 3, 4), poses.as_matrix()[:, :3], 0)
    close(np.loadtxt(tmp_path / "00_times.txt"), times, 0)
    close(
        frames.load(tmp_path / "00.txt").transform("world", "body", time=times).as_matrix(), poses.as_matrix()
    )


SENSORS = [
    {"token": "c", "channel": "CAM_FRONT", "modality": "camera"},
    {"token": "l", "channel": "LIDAR_TOP", "modality": "lidar"},
]


def table(*records):
    fields = [
        {
            "token": token,
            "sensor_token": token[0],
            "translation": matrix[:3, 3].tolist(),
            "rotation": wxyz(matrix),
        }
        for token, matrix in records
    ]
    return "[\n" + ",\n".join(map(json.dumps, fields)) + "\n]\n"


def test_nuscenes(write):
    names, path = (
        write("sensor.json", json.dumps(SENSORS)),
        write("calibrated_sensor.json", table(("c1", A), ("l1", B), ("c2", A))),
    )
    graph = frames.load(path)
    holds(graph, "ego", "CAM_FRONT", A)
    holds(graph, "LIDAR_TOP", "CAM_FRONT", inv(B) @ A)
    assert (graph.frames["CAM_FRONT"].axes, view_of(graph).bodies["LIDAR_TOP"].sensors) == ("RDF", ("ray",))
    assert graph == frames.load(names, path) == frames.load(path.parent) == frames.load(names)
    holds(alone := loads(path.read_text()), "ego", "c", A)
    assert codes(alone) == ["rig-unnamed"]


def test_nuscenes_with_several_scenes(write):
    write("sensor.json", json.dumps(SENSORS))
    path = write("calibrated_sensor.json", table(("c1", A), ("l1", B), ("c2", C)))
    with pytest.warns(frames.FramesWarning, match="several calibrations of CAM_FRONT;"):
        holds(frames.load(path), "ego", "CAM_FRONT", A)
    holds(frames.load(path, arguments={"calibration": "c2,l1"}), "LIDAR_TOP", "CAM_FRONT", inv(B) @ C)
    with pytest.raises(frames.FileFormatError, match=r"needs scene\.json"):
        frames.load(path, arguments={"scene": "night"})
    write("scene.json", json.dumps([{"name": "night", "first_sample_token": "s2"}]))
    write(
        "sample_data.json",
        json.dumps([{"sample_token": f"s{k}", "calibrated_sensor_token": f"c{k}"} for k in (1, 2)]),
    )
    holds(frames.load(path, arguments={"scene": "night"}), "ego", "CAM_FRONT", C)
    for arguments, cause in (
        ({"scene": "nigt"}, "Did you mean"),
        ({"calibration": "x"}, "no calibration has"),
    ):
        with pytest.raises(frames.FileFormatError, match=cause):
            frames.load(path, arguments=arguments)
    with pytest.raises(frames.FileFormatError, match=r"'r' is not in sensor\.json"):
        frames.load(write("other.json", table(("r1", A))))


def seven(matrix):
    return words([*wxyz(matrix), *matrix[:3, 3]])


IMAGES = f"1 {seven(A)} 1 left/a 1.jpg\n\n2 {seven(B @ A)} 2 b.png\n1.5 2.5 -1 3 4 7\n"
RIGS = f"1 2 CAMERA 1 CAMERA 2 1 {seven(B)}\n"


@pytest.mark.parametrize(
    "heading", ["", "# Image list with two lines of data per image:\n# Number of images: 2\n"]
)
def test_colmap(heading):
    with pytest.warns(frames.FramesWarning, match="scale of its own"):
        graph = frames.loads(heading + IMAGES)
    holds(graph, "left/a 1.jpg", "world", A)
    assert graph.frames["b.png"] == frames.Frame(
        "b.png", axes="RDF", metadata={"image_id": 2, "camera_id": 2}
    )
    assert (graph.roots, codes(graph)) == (("world",), ["rig-unit"])


@pytest.mark.parametrize("text", [IMAGES.replace("\n\n", "\n"), "# Number of images: 3\n" + IMAGES])
def test_an_incomplete_colmap_model(write, text):
    holds(graph := load_quietly(write("images.txt", text)), "b.png", "world", B @ A)
    assert codes(graph) == ["colmap-incomplete", "rig-unit"]


@pytest.mark.parametrize(("rig_from_world", "found"), [(A, []), (C, ["rig-inconsistent"])])
def test_colmap_rigs(write, rig_from_world, found):
    files = {
        "cameras": "1 PINHOLE 640 480 500 500 320 240\n",
        "frames": f"1 1 {seven(rig_from_world)} 2 CAMERA 1 1 CAMERA 2 2\n",
        "images": IMAGES,
        "rigs": RIGS,
    }
    paths = [write(f"{name}.txt", text) for name, text in files.items()]
    holds(load_quietly(paths), "camera2", "camera1", B)
    holds(graph := load_quietly(paths[0].parent), "b.png", "world", B @ A)
    assert codes(graph) == [*found, "rig-unit"]
    with pytest.raises(frames.FileFormatError, match=r"load its images\.txt"):
        frames.load(paths[:2])


def test_a_binary_colmap_model_is_refused(write):
    path = write("images.bin", b"\2\0\0\0")
    for given in (path, path.parent):
        with pytest.raises(frames.FileFormatError, match="model_converter"):
            frames.load(given)


def test_a_table_with_file_names_stays_a_table():
    text = "# t x y z qx qy qz qw id file\n" + "".join(f"{k} 1 2 3 0 0 0 1 {k} {k}.png\n" for k in (1, 2, 3))
    assert set(loads(text).frames) == {"world", "body"}


def test_real_colmap_points_land_on_their_features(data):
    folder = data / "rigs/kapture/samples/maupertuis/colmap/reconstruction"
    point = np.array((folder / "points3D.txt").read_text().split("\n")[3].split(), float)
    track = dict(point[8:].astype(int).reshape(-1, 2).tolist())
    feature = np.array((folder / "images.txt").read_text().split("\n")[5].split(), float).reshape(-1, 3)[
        track[4]
    ]
    seen = load_quietly(folder).transform("03.jpg", "world").apply(point[1:4])
    close(1847.53 * seen[:2] / seen[2] + [959.5, 539.5], feature[:2], 1.0)


REFUSED = {
    "a short row": (OBJECT.replace(words(A[:3]), words(A[:3].ravel()[:11])), 6, "not 11"),
    "a key twice": (OBJECT + rows(P2=P[2]), 8, "stands twice"),
    "two projections": (OBJECT + rows(P_rect_02=P[2]), 8, "both the projection"),
    "no key": (OBJECT + "1 2 3\n", 8, "must begin with a key"),
    "a turned projection": (rows(P0=P[0] @ A), 1, "no rectified projection"),
    "Waymo's": (PROJECTIONS + rows(Tr_velo_to_cam_0=A[:3]), 5, "is not KITTI's"),
    "no T": (DATE + rows(R=A[:3, :3]), 2, "needs both R and T"),
    "unknown ends": (DATE + parts(A), 2, "name the file"),
    "camera 0 moved": (parts(A, "_00"), 1, "must be the identity"),
    "a long quaternion": (table(("c", A)).replace('"rotation": [', '"rotation": [1'), 2, "length"),
    "no rotation": (table(("c", A), ("l", B)).replace("rotation", "rot"), 2, "needs the key 'rotation'"),
    "cut short": (table(("c", A), ("l", B))[:-30], 3, "not valid JSON"),
    "not closed": (table(("c", A))[:-2], 3, "one JSON list"),
    "a field twice": (table(("c", A)).replace('"token"', '"rotation"'), 2, "stands twice"),
    "deep": ('[{"sensor_token": ' + "[" * 100_000, 1, "cannot be read"),
    "an image twice": (IMAGES + f"3 {seven(C)} 1 b.png\n", 5, "stands twice"),
    "a short image": (IMAGES + f"3 {seven(C)} 1\n", 5, "before its NAME"),
    "points for an image": (IMAGES + f"3 {seven(C)} 1 2 3 4\n", 5, "only numbers"),
    "bad points": (IMAGES.replace(" 7\n", "\n"), 4, "second line"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_refusals(case):
    refused(*REFUSED[case])
