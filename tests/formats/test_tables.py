import csv
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation as Reference
from scipy.spatial.transform import Slerp

import frames
from frames import (
    FileFormatError,
    FrameGraph,
    FramesError,
    FramesWarning,
    Joint,
    JointTrajectory,
    TimeRangeError,
    Trajectory,
    Transform,
)
from tests.formats.support import SAMPLES, codes, refused
from tests.support import close, load_quietly, random_transform

NANOSECONDS = [1700000000000000001, 1700000000500000000, 1700000001999999999]
POSITIONS = [[1.5, -2.25, 3.125], [1.75, -2.5, 3.25], [2.5, -2.75, 3.5]]
XYZW = [[0.1, 0.7, -0.5, 0.5], [0.2, 0.4, -0.4, 0.8], [0.36, 0.48, 0, 0.8]]
MATRICES = Reference.from_quat(XYZW).as_matrix()
COLUMNS = {
    "t": [f"{n // 10**9}.{n % 10**9:09d}" for n in NANOSECONDS],
    "ns": NANOSECONDS,
    "ms": [f"{n // 10**6}.{n % 10**6:06d}" for n in NANOSECONDS],
    "iso": [f"{np.datetime64(n, 'ns')}Z" for n in NANOSECONDS],
    "sec": [n // 10**9 for n in NANOSECONDS],
    "rest": [n % 10**9 for n in NANOSECONDS],
    "n": [7, 8, 9],
    "note": ["fine", "", "lost it"],
    **dict(zip("xyz", np.transpose(POSITIONS), strict=True)),
    **dict(zip("XYZ", np.transpose(POSITIONS) * 1000, strict=True)),
    **dict(zip("ijkw", np.transpose(XYZW), strict=True)),
    **{f"{r}{c}": MATRICES[:, r, c] for r in range(3) for c in range(3)},
}
TUM, EUROC = "t x y z i j k w", "ns x y z w i j k n n n n n n n n n"


def rows(order=TUM, between=" ", end=""):
    lines = zip(*(COLUMNS[key] for key in order.split()), strict=True)
    return "".join(between.join(map(str, line)) + end + "\n" for line in lines)


def check(graph):
    edge = graph.edge("world", "body")
    assert (edge.target, graph.clock) == ("world", "unix")
    assert edge.times_ns.tolist() == NANOSECONDS
    assert edge.poses.translation.tolist() == POSITIONS
    close(edge.poses.rotation.as_matrix(), MATRICES)


FORMS = {
    "tum": rows(),
    "euroc": rows(EUROC, ","),
    "commas": rows(TUM, ","),
    "commas and spaces": rows(TUM, ", "),
    "tabs": rows(TUM, "\t"),
    "aligned": rows(TUM, " \t\t "),
    "indented with tabs": "\t" + rows(TUM, "\t").replace("\n", "\n\t"),
    "quoted": '"' + rows(TUM, '","', '"').replace("\n1", '\n"1'),
    "decimal commas": rows(TUM, ";").replace(".", ","),
    "decimal commas and tabs": rows(TUM, "\t").replace(".", ","),
    "decimal commas and spaces": rows().replace(".", ","),
    "empty columns": "time,x,y,z,qx,qy,qz,qw,,\n" + rows(TUM, ",", ",,") + ",,,,,,,,,\n",
    "titles": "sep=;\nRun 3 of 2024;;;\n\nx forward, z up, at the time of the run\n" + rows(TUM, ";"),
    "title of eight words": "ground truth of the first run with markers\n" + rows(),
    "prose that agrees": "# Each line is timestamp tx ty tz qx qy qz qw in SI\n" + rows(),
    "prose with a unit": "# Each line is timestamp in sec, then tx ty tz qx qy qz qw\n" + rows(),
    "prose below a header": "# t x y z qx qy qz qw\n# recorded in the hall with all ten cameras\n" + rows(),
    "comment among rows": rows().replace("\n", "\n# pause\n", 1),
    "scalar first": "# t x y z qw qx qy qz\n" + rows("t x y z w i j k"),
    "label before header": "# format: qw qx qy qz t x y z\n" + rows("w i j k t x y z"),
    "header parted otherwise": "# t, x, y, z, qw, qx, qy, qz\n" + rows("t x y z w i j k"),
    "units": "Time (ms) X [mm] Y [mm] Z [mm] QX QY QZ QW\n" + rows("ms X Y Z i j k w"),
    "units as suffixes": "t_ns,pos_x_mm,pos_y_mm,pos_z_mm,q_x,q_y,q_z,q_w\n" + rows("ns X Y Z i j k w", ","),
    "row of units": "time,x,y,z,qx,qy,qz,qw\nms,mm,mm,mm,,,,\n" + rows("ms X Y Z i j k w", ","),
    "row of units in brackets": "# t x y z qx qy qz qw\n# [ms] [mm] [mm] [mm] - - - -\n"
    + rows("ms X Y Z i j k w"),
    **{
        f"stamp as {names}": f"{names},x,y,z,qx,qy,qz,qw\n" + rows("sec rest x y z i j k w", ",")
        for names in ("sec,nanosec", "seconds,nanoseconds", "header.stamp.secs,header.stamp.nsecs")
    },
    "nanoseconds alone": "time_nsec,x,y,z,qx,qy,qz,qw\n" + rows("ns x y z i j k w", ","),
    "other columns": "id,stamp,x,y,z,qx,qy,qz,qw,remark\n" + rows(f"n {TUM} note", ","),
    "pandas index": ",time,x,y,z,qx,qy,qz,qw\n" + rows(f"n {TUM}", ","),
    "calendar times": "time,x,y,z,qx,qy,qz,qw\n" + rows("iso x y z i j k w", ","),
    "nanoseconds by size": "time,x,y,z,qx,qy,qz,qw\n" + rows("ns x y z i j k w", ","),
    "euroc header": "#timestamp, p_RS_R_x [m], p_RS_R_y [m], p_RS_R_z [m], q_RS_w [], q_RS_x [], q_RS_y [], q_RS_z []\n"
    + rows("ns x y z w i j k", ","),
    "rostopic": "%time,field.header.stamp,"
    + ",".join(
        [*(f"field.pose.position.{a}" for a in "xyz"), *(f"field.pose.orientation.{a}" for a in "xyzw")]
    )
    + "\n"
    + rows("n ns x y z i j k w", ","),
    "matrix by columns": "t r11 r21 r31 r12 r22 r32 r13 r23 r33 tx ty tz\n"
    + rows("t 00 10 20 01 11 21 02 12 22 x y z"),
    "matrix from zero": "t m00 m01 m02 m03 m10 m11 m12 m13 m20 m21 m22 m23\n"
    + rows("t 00 01 02 x 10 11 12 y 20 21 22 z"),
}


@pytest.mark.parametrize("text", FORMS.values(), ids=FORMS)
def test_form(write, text):
    check(frames.load(write("poses", text)))


def test_exponents_keep_every_nanosecond(write):
    check(frames.load(write("p.tum", rows().replace("1700000000.000000001", "1.700000000000000001e+09"))))


def test_a_named_format_settles_only_what_the_file_leaves_open(write):
    check(frames.load(write("p", rows("ns x y z i j k w")), format="tum"))
    check(frames.load(write("p", rows("ns x y z w i j k")), format="euroc"))
    check(frames.load(write("p", "Zeit x y z q1 q2 q3 q4\n" + rows()), format="tum"))
    check(frames.load(write("p", FORMS["scalar first"]), format="tum"))
    refused(write("p", "Zeit x y z qw qx qy qz\n" + rows()), 1, "no column for time", format="tum")
    refused(write("p", rows()), 1, "KITTI 12", format="kitti")


HEADER = "time,x,y,z,qx,qy,qz,qw\n"
REFUSED = {
    "numbered quaternion": ("t x y z q0 q1 q2 q3\n" + rows(), 1, "no column for qx, qy, qz, qw"),
    "unknown names": ("a,b,c,d,e,f,g,h\n" + rows(TUM, ","), 1, "no column for time"),
    "unknown names between tabs": ("a\tb\tc\td\te\tf\tg\th\n" + rows(TUM, "\t"), 1, "no column for time"),
    "angles": ("t,x,y,z,roll,pitch,yaw\n" + rows("t x y z i j k", ","), 2, "degrees or radians"),
    "order in prose": ("# the quaternion is wxyz\n" + rows(), 1, "seems to describe the columns"),
    "order in words": ("# Scalar-first quaternions\n" + rows(), 1, "seems to describe the columns"),
    "order in brackets": ("# time position(x,y,z) attitude(w,x,y,z)\n" + rows(), 1, "seems to describe"),
    "groups in another order": (
        "# timestamp quaternion position\n" + rows("t i j k w x y z"),
        2,
        "has length",
    ),
    "header too short": ("# x y z qw qx qy qz\n" + rows(), 1, "seems to describe"),
    "two headers": (
        HEADER + rows(TUM, ",") + "#time,x,y,z,qw,qx,qy,qz\n",
        5,
        "differs from the one on line 1",
    ),
    "header below rows": (rows() + "# t x y z qw qx qy qz\n" + rows(), 4, "move it to the top"),
    "two units": ("t,x [m],y,z,qx,qy,qz,qw\ns,mm,mm,mm\n" + rows(TUM, ","), 2, "'mm' here and 'm' above"),
    "unknown unit below": (HEADER + "min,m,m,m\n" + rows(TUM, ","), 1, "the unit 'min'"),
    "fraction in both halves": (
        "sec,nanosec,x,y,z,qx,qy,qz,qw\n" + rows("t rest x y z i j k w", ","),
        2,
        "whole",
    ),
    "two bodies": (
        "child_frame_id," + HEADER + "".join(f"{'ab'[k % 2]},{k},{k % 2},0,0,0,0,0,1\n" for k in range(4)),
        1,
        "holds 'a' and 'b'",
    ),
    "two times": ("t,stamp,x,y,z,qx,qy,qz,qw\n" + rows(f"n {TUM}", ","), 1, "'t' and 'stamp' could each"),
    "unknown unit": ("t,x [yd],y,z,qx,qy,qz,qw\n" + rows(TUM, ","), 1, "the unit 'yd'"),
    "eight columns of nanoseconds": (rows("ns x y z w i j k", ","), 1, "xyzw or wxyz"),
    "milliseconds": (rows("ms x y z i j k w"), 1, "state its unit"),
    "nine columns": (rows(f"n {TUM}"), 1, "9 cells"),
    "cut short": (rows()[:-9], 3, "6 cells, and line 1 has 8"),
    "long row": (HEADER + rows(TUM, ",")[:-1] + ",1\n", 4, "9 cells, and the header has 8"),
    "damaged first row": (rows().replace("1.5", "1.5x"), 1, "x must be a finite number, not '1.5x'"),
    "spreadsheet error for a time": (rows(TUM, ",").replace(COLUMNS["t"][1], "#DIV/0!"), 2, "not '#DIV/0!'"),
    "spreadsheet error in row one": (rows(TUM, ";").replace(COLUMNS["t"][0], "#N/A"), 1, "not '#N/A'"),
    "underscore": (rows().replace("1.75", "1_75"), 2, "not '1_75'"),
    "both decimal marks": (rows(TUM, ";").replace("1.75", "1,750"), 2, "group thousands"),
    "zero quaternion": (rows().replace("0.2 0.4 -0.4 0.8", "0 0 0 0"), 2, "the quaternion has length 0"),
    "reflection": (SAMPLES["00.txt"].replace("0.48 0.64 0.6", "-0.48 -0.64 -0.6"), 2, "reflection"),
    "stamps rounded by a spreadsheet": (HEADER + "1.7E+18,0,0,0,0,0,0,1\n" * 5, 3, "lost digits"),
    "unknown clock": ("clock," + HEADER + "gps,0,0,0,0,0,0,0,1\n", 2, "not 'gps'"),
    "header alone": (HEADER, 1, "no row of numbers"),
    "times alone": ("0.0\n0.1\n", 1, "KITTI's times"),
}


@pytest.mark.parametrize(("text", "line", "words"), REFUSED.values(), ids=REFUSED)
def test_refusal(write, text, line, words):
    refused(write("p.csv", text), line, words)


@given(st.permutations(range(8)), st.sampled_from([" ", ",", ";", "\t"]), st.sampled_from(["", "# "]))
def test_any_order_in_a_header_is_obeyed(tmp_path_factory, order, between, mark):
    names, keys = HEADER.strip().split(","), TUM.split()
    path = tmp_path_factory.mktemp("order") / "p.tum"
    path.write_text(
        mark + between.join(names[k] for k in order) + "\n" + rows(" ".join(keys[k] for k in order), between)
    )
    check(frames.load(path))


def test_rows_are_sorted_and_the_last_of_a_time_counts(write):
    a, b, c = rows().splitlines(keepends=True)
    graph = load_quietly(write("p.tum", a + b.replace("1.75", "9") + c + b))
    check(graph)
    assert codes(graph) == ["table-repeated-time", "table-unsorted"]
    assert all(finding.location.endswith("p.tum:4") for finding in graph.findings)


def test_a_unit_in_prose_is_not_obeyed_in_silence(write):
    with pytest.warns(FramesWarning, match="p.tum:1: this line mentions 'mm'"):
        check(frames.load(write("p.tum", "# positions in mm\n" + rows())))


def test_a_short_time_is_the_float_that_a_query_gives(write):
    graph = frames.load(
        write("p.tum", "0 0 0 0 0 0 0 1\n1.14 5 0 0 0 0 0 1\n2 9 0 0 0 0 0 1"), interpolation="hold"
    )
    assert graph.transform("world", "body", time=1.14).translation[0] == 5


def test_euroc_counts_nanoseconds_even_from_zero(write):
    text = FORMS["euroc header"].splitlines()[0] + "\n0,0,0,0,1,0,0,0\n5000000,0,0,0,1,0,0,0\n"
    assert frames.load(write("data.csv", text)).time_range("world", "body") == (0, 0.005)


def test_names_of_the_frames(write, cli):
    path = write("p.tum", rows())
    assert list(frames.load(path, target="map", source=frames.Frame("imu")).frames) == ["map", "imu"]
    assert cli("tree", path, "--trajectory-target", "map", "--trajectory-source", "imu").out.startswith(
        "map\n└─ imu"
    )
    with pytest.raises(FileFormatError, match="world <- body is already given"):
        frames.load(path, write("q.tum", rows()))


def test_columns_may_name_several_pairs(write):
    text = "source," + HEADER + "".join(f"{name},{t},{t},0,0,0,0,0,1\n" for t in (0, 1) for name in "ab")
    graph = frames.load(write("p.csv", text))
    assert [(edge.source, len(edge)) for edge in graph.edges] == [("a", 2), ("b", 2)]
    with pytest.warns(FramesWarning, match="'A.' and 'a' are read as two frames"):
        frames.load(write("p.csv", text + "A.,2,0,0,0,0,0,0,1"))


@pytest.mark.parametrize("times", ["poses/00_times.txt", "poses/times.txt", "sequences/00/times.txt"])
def test_kitti_times_are_found_beside_the_poses(write, times):
    write(times, "0.000000e+00\n1.037359e-01\n")
    graph = frames.load(write("poses/00.txt", SAMPLES["00.txt"]))
    assert (graph.clock, codes(graph), graph.edges[0].times.tolist()) == (
        "plain",
        ["kitti-times"],
        [0, 0.1037359],
    )
    close(graph.transform("world", "body", time="latest").as_matrix()[0], [0.36, 0.48, -0.8, 1.5])


def test_kitti_times_given_as_a_path_come_first(write):
    write("times.txt", "0\n1\n")
    poses, times = write("00.txt", SAMPLES["00.txt"]), write("stamps", "1700000000.000000001\n1700000000.5\n")
    for graph in (frames.load(poses, times), frames.load(times, poses, format="kitti")):
        assert (graph.clock, graph.edges[0].times_ns.tolist()) == ("unix", NANOSECONDS[:2])
    refused(write("short.txt", "0\n"), 1, "each of the 2 poses", poses)


def test_kitti_joins_a_unix_clock(write):
    estimate = write("run.csv", "source," + HEADER + "estimate,0,0,0,0,0,0,0,1\n")
    graph = frames.load(write("00.txt", SAMPLES["00.txt"]), write("t.txt", "0\n1\n"), estimate)
    close(graph.transform("estimate", "body", time=0).translation, [0.5, -0.25, 2])


def test_kitti_without_times_says_what_they_are(write):
    with pytest.warns(FramesWarning, match="the times are the row numbers"):
        assert frames.load(write("00.txt", SAMPLES["00.txt"])).edges[0].times.tolist() == [0, 1]


def test_real_tum(data):
    path = data / "trajectories/tum_fr1_xyz_groundtruth.txt"
    table, graph = np.loadtxt(path), frames.load(path)
    stamps = np.array(
        [int(t.replace(".", "").ljust(19, "0")) for t in re.findall(r"(?m)^[\d.]+", path.read_text())]
    )
    assert np.array_equal(graph.edges[0].times_ns, stamps)
    between = stamps[:-1] + np.diff(stamps) // 3
    poses, known, asked = (
        graph.transform("world", "body", time=between.view("M8[ns]")),
        stamps - stamps[0],
        between - stamps[0],
    )
    close(poses.rotation.as_matrix(), Slerp(known, Reference.from_quat(table[:, 4:]))(asked).as_matrix())
    close(poses.translation, np.transpose([np.interp(asked, known, x) for x in table.T[1:4]]))


def test_real_kitti(data):
    path = data / "trajectories/kitti_00_gt.txt"
    times = np.loadtxt(path.with_name("kitti_00_gt_times.txt"))
    poses = frames.load(path).transform("world", "body", time=times)
    # The file's rotations have seven digits.
    close(poses.as_matrix()[:, :3], np.loadtxt(path).reshape(-1, 3, 4), 1e-6)


def test_real_euroc_velocities_agree_with_motion(data):
    path = data / "trajectories/euroc_V102_groundtruth.csv"
    table, stamps = np.loadtxt(path, delimiter=","), np.loadtxt(path, np.int64, delimiter=",", usecols=0)
    graph = frames.load(path)
    (edge,) = graph.edges
    assert edge.interpolation == "linear"  # which takes velocity from the positions alone
    assert np.array_equal(edge.times_ns, stamps)
    assert np.array_equal(edge.linear_velocity, table[:, 8:11])
    close(edge.poses.rotation.as_matrix(), Reference.from_quat(table[:, 4:8], scalar_first=True).as_matrix())
    error = graph.motion("body", "world", time=stamps.view("M8[ns]")).linear_velocity - table[:, 8:11]
    assert 0 < np.sqrt((error**2).sum(axis=1).mean()) < 0.01


@pytest.fixture
def rig(rng):
    return FrameGraph(
        [
            Trajectory([0, 1, 2, 3], random_transform(rng, "world", "base", 4)),
            Joint("j", "revolute", random_transform(rng, "base", "arm"), [0, 0.6, 0.8]),
            Joint("k", "prismatic", random_transform(rng, "arm", "tool"), [1, 0, 0]),
            JointTrajectory("j", [0.5, 1, 2.7, 4], [0.1, 0.9, -0.3, 0]),
        ]
    )


@pytest.mark.parametrize("name", ["p.tum", "p.csv", "p.yaml"])
def test_any_pair_is_saved_at_the_samples_on_its_way(rig, tmp_path, name):
    frames.save(rig, tmp_path / name, target="tool", source="world", joints={"k": 0.2})
    graph = frames.load(tmp_path / name, target="tool", source="world")
    times = [0.5, 1, 2, 2.7, 3]
    assert (graph.clock, graph.edges[0].times.tolist()) == ("plain", times)
    close(
        graph.edges[0].poses.as_matrix(),
        rig.transform("tool", "world", time=times, joints={"k": 0.2}).as_matrix(),
    )


def test_other_programs_read_what_is_saved(rig, tmp_path):
    times = np.linspace(0.5, 3, 50)
    for name in ("p.tum", "p.csv"):
        frames.save(rig, tmp_path / name, target="world", source="tool", times=times)
    table, expected = np.loadtxt(tmp_path / "p.tum"), rig.transform("world", "tool", time=times)
    assert np.array_equal(table[:, 0], times)
    close(table[:, 1:4], expected.translation)
    close(Reference.from_quat(table[:, 4:]).as_matrix(), expected.rotation.as_matrix())
    assert ((table[1:, 4:] * table[:-1, 4:]).sum(axis=1) > 0).all()
    found = list(csv.DictReader((tmp_path / "p.csv").read_text().splitlines()))
    assert [[float(row[key]) for key in HEADER.strip().split(",")] for row in found] == table.tolist()
    assert (found[0]["target"], found[0]["source"], found[0]["clock"]) == ("world", "tool", "plain")


@pytest.mark.filterwarnings("ignore:.*leaps from near zero")
@given(
    st.sets(st.integers(-(2**62), 2**62) | st.integers(-(10**10), 10**10), min_size=1, max_size=5),
    st.sampled_from(["p.tum", "p.csv"]),
)
def test_nanoseconds_survive(tmp_path_factory, counts, name):
    stamps, path = np.array(sorted(counts)), tmp_path_factory.mktemp("stamps") / name
    poses = Transform("world", "body", translation=np.ones((len(stamps), 3)))
    frames.save(FrameGraph([Trajectory(stamps.view("M8[ns]"), poses)]), path)
    assert np.array_equal(frames.load(path).edges[0].times_ns, stamps)


@pytest.mark.parametrize("name", ["p.tum", "p.csv"])
def test_the_clock_survives(tmp_path, name):
    graph = FrameGraph([Transform("world", "body")], clock="et")
    frames.save(graph, tmp_path / name, target="world", source="body", times=[678816070.1, 678816071.3])
    copy = frames.load(tmp_path / name)
    assert (copy.clock, copy.edges[0].times.tolist()) == ("et", [678816070.1, 678816071.3])


def test_saving_says_what_is_lost(write, tmp_path):
    with pytest.warns(FramesWarning, match="not cubic interpolation, max_gap"):
        frames.save(frames.load(write("p.tum", rows()), interpolation="cubic", max_gap=1), tmp_path / "q.tum")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "say which"),
        ({"target": "world"}, "both target and source"),
        ({"target": "arm", "source": "tool"}, "give times="),
        ({"target": "world", "source": "tool", "times": [0, 1]}, "before its start"),
        ({"target": "world", "source": "tool", "times": [2, 1]}, "rise strictly"),
        ({"target": "world", "source": "tol"}, "Did you mean 'tool'"),
    ],
)
def test_refusals_to_save(rig, tmp_path, options, words):
    with pytest.raises(FramesError, match=words):
        frames.save(rig, tmp_path / "p.csv", **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("flags", "times"),
    [
        ([], [0.5, 1, 2, 2.7, 3]),
        (["--start", 1, "--end", 2.7], [1, 2, 2.7]),
        (["--step", 1], [0.5, 1.5, 2.5]),
        (["--step", 0.1, "--start", 2.7], [2.7, 2.8, 2.9, 3]),
    ],
)
def test_convert(rig, tmp_path, cli, flags, times):
    frames.save(rig, tmp_path / "rig.yaml")
    pair = ["--target", "world", "--source", "tool", "--joint", "k=0.2"]
    assert cli("convert", tmp_path / "rig.yaml", "-o", tmp_path / "p.csv", *pair, *flags) == (0, "", "")
    (edge,) = frames.load(tmp_path / "p.csv").edges
    assert edge.times.tolist() == times
    close(edge.poses.as_matrix(), rig.transform("world", "tool", time=times, joints={"k": 0.2}).as_matrix())


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--step 1", "both --target and --source"),
        ("--target arm --source tool --step 1", "needs --start and --end"),
        ("--target world --source tool --step 0", "must go forwards"),
        ("--target world --source tool --step nan", "must go forwards"),
        ("--target world --source tool --step 1e-8", "fewer than"),
        ("--target world --source tool --start 1.1 --end 1.2", "no sample lies between"),
    ],
)
def test_convert_refuses(rig, tmp_path, cli, flags, words):
    frames.save(rig, tmp_path / "rig.yaml")
    outcome = cli("convert", tmp_path / "rig.yaml", "-o", tmp_path / "p.csv", *flags.split())
    assert outcome.status == 2
    assert words in outcome.err


def test_sampling_options_reach_every_series(rig, rng, tmp_path, cli):
    rig.add(frames.RotationOnly(Trajectory([0, 1], random_transform(rng, "world", "star", 2), max_gap=7)))
    frames.save(rig, tmp_path / "rig.yaml")
    graph = frames.load(tmp_path / "rig.yaml", interpolation="screw", extrapolate=0.5)
    series = [graph.edge("world", "base"), graph.edge("world", "star").edge, graph.joint_trajectories["j"]]
    settings = [(s.interpolation, s.extrapolate, s.max_gap) for s in series]
    assert settings == [("screw", 0.5, None), ("screw", 0.5, 7), ("linear", 0.5, None)]
    with pytest.raises(TimeRangeError, match="gap"):
        frames.load(tmp_path / "rig.yaml", max_gap=0.9).transform("world", "base", time=0.5)
    lookup = ["lookup", tmp_path / "rig.yaml", "--target", "world", "--source", "base", "--time", 3.2]
    assert (cli(*lookup).status, cli(*lookup, "--extrapolate", 0.3).status) == (2, 0)


@pytest.mark.parametrize(
    "options",
    [{"interpolation": "spline"}, {"max_gap": -1}, {"target": ""}, {"namespace": 3}, {"arguments": ["a"]}],
)
def test_wrong_options_are_refused(write, options):
    with pytest.raises(frames.InvalidInputError):
        frames.load(write("rig.json", SAMPLES["rig.json"]), **options)


def test_rostopic_counts_nanoseconds_also_early_in_a_simulation(write):
    names = [*(f"field.position.{a}" for a in "xyz"), *(f"field.orientation.{a}" for a in "xyzw")]
    graph = frames.load(write("p.csv", f"%time,{','.join(names)}\n1500000000,1,2,3,0,0,0,1\n"))
    assert graph.time_range("world", "body") == (1.5, 1.5)


@pytest.mark.parametrize(
    "title", ["# time in milliseconds", "# timestamps are in us", "# time [ms], position"]
)
def test_a_unit_of_time_in_a_title_is_pointed_out(write, title):
    with pytest.warns(FramesWarning, match="times are not read by it"):
        check(frames.load(write("p.txt", f"{title}\n{rows()}")))
    check(frames.load(write("p.txt", f"# one pose every 500 ms\n{rows()}")))
