"""Tables as trackers, spreadsheets and the tools around ROS write them."""

from unittest import mock

import numpy as np
import pytest
from scipy.spatial.transform import Rotation as Reference

import frames
from frames.formats.tables import quick
from tests.formats.support import codes, refused
from tests.formats.test_tables import HEADER, NANOSECONDS, POSITIONS, TUM, XYZW, check, rows
from tests.formats.test_tables_quick import outcome
from tests.support import close, load_quietly

Q = "qx,qy,qz,qw"
MM = rows("t X Y Z i j k w", ",")
PARTS = [*(f"position.{a}" for a in "xyz"), *(f"orientation.{a}" for a in "xyzw")]
M44 = "t," + ",".join(f"m{r}{c}" for r in range(4) for c in range(4)) + "\n"
TRANSPOSED = M44 + rows("t 00 10 20 n 01 11 21 n 02 12 22 n x y z", ",", ",1")
ROW_VECTORS = TRANSPOSED.replace(",7,", ",0,").replace(",8,", ",0,").replace(",9,", ",0,")
FORMS = {
    "world": ("# timestamp x_world y_world z_world rot_w rot_x rot_y rot_z\n" + rows("t x y z w i j k"), []),
    "one unit": (f"time,x [mm],y,z,{Q}\n" + MM, ["table-length-unit"]),
    "unit column": (f"time,x,y,z,{Q},unit\n" + MM.replace("\n", ",mm\n"), []),
    "spelt out": (f"Time (seconds),x (meters),y (metres),z (m),{Q}\n" + rows(TUM, ","), []),
    "suffixes": ("t,x_pos,y_pos,z_pos,RotX,RotY,RotZ,RotW\n" + rows(TUM, ","), []),
    "copy of the time": (f"time,time_msec,x,y,z,{Q}\n" + rows("t ms x y z i j k w", ","), []),
    "utc": (f"Time (UTC),x,y,z,{Q}\n" + rows("iso x y z i j k w", ","), []),
    "bottom row": (ROW_VECTORS, ["table-transposed"]),
    "title above a header": ("Run 3 of 5 on 1 3 2024 at 120 Hz\n2024\n" + HEADER + rows(TUM, ","), []),
    "title above rows": ("Run 3 of 5 on 1 3 2024 at 120 Hz\n" + rows(), []),
    "title in cells": ("Run,1,2,3,4,5\n" + rows(TUM, ","), []),
    "date as a title": ("2024 03 01\n" + rows(), []),
    "bagpy": (
        "Time,header.seq,header.stamp.secs,header.stamp.nsecs,"
        + ",".join(f"pose.pose.{part}" for part in PARTS)
        + "\n"
        + rows("n n sec rest x y z i j k w", ","),
        [],
    ),
    "plotjuggler": (
        "__time,/odom/header/stamp,"
        + ",".join(f"/odom/pose/pose/{part.replace('.', '/')}" for part in PARTS)
        + ",/odom/pose/pose/orientation/yaw,/odom/twist/twist/linear/x\n6,,,,,,,,,,3\n"
        + rows(f"n {TUM} n n", ","),
        [],
    ),
    "stamp of zero": ("0 9 9 9 0 0 0 1\n" + rows(), ["table-unset-time"]),
    "zero above nanoseconds": (
        HEADER + "0,9,9,9,0,0,0,1\n" + rows("ns x y z i j k w", ","),
        ["table-time-unit", "table-unset-time"],
    ),
    "nan below the header": (HEADER + ("nan," * 7 + "nan\n") * 2 + rows(TUM, ","), ["table-lost-rows"]),
    "blank below the header": (HEADER + "1699999999,,,,,,,\n" + rows(TUM, ","), ["table-lost-rows"]),
    "blank without a header": ("1699999999,,,,,,,\n" + rows(TUM, ","), ["table-lost-rows"]),
    "kitti with times": (rows("t 00 01 02 x 10 11 12 y 20 21 22 z"), []),
}


@pytest.mark.parametrize(("text", "found"), FORMS.values(), ids=FORMS)
def test_form(write, text, found):
    check(graph := load_quietly(path := write("p.csv", text)))
    assert codes(graph) == found
    with mock.patch.object(quick, "read", return_value=None):
        slowly = outcome(path)
    assert outcome(path) == slowly


@pytest.mark.parametrize("mu", ["\u00b5", "\u03bc", "u"])
def test_either_mu(write, mu):
    text = HEADER + f"{mu}s,{mu}m,{mu}m,{mu}m,,,,\n500000,2000000,0,0,0,0,0,1\n"
    (edge,) = frames.load(write("p.csv", text)).edges
    assert (edge.times[0], edge.poses.translation[0, 0]) == (0.5, 2)


def test_a_unit_for_each_row(write):
    text = f"t,x,y,z,{Q},units\n0,5,0,0,0,0,0,1,mm\n1,5,0,0,0,0,0,1,cm\n"
    assert frames.load(write("p.csv", text)).edges[0].poses.translation[:, 0].tolist() == [0.005, 0.05]


@pytest.mark.parametrize(("name", "count"), [("usec", 250000), ("msec", 250), ("tv_usec", 250000)])
def test_fractions_of_a_second(write, name, count):
    text = f"sec,{name},x,y,z,{Q}\n7,{count},0,0,0,0,0,0,1\n"
    assert frames.load(write("p.csv", text)).edges[0].times[0] == 7.25


@pytest.mark.parametrize("date", ["2024/03/01 12:00:00", "1 Mar 2024 12:00", "March 1 2024 12:00:00 PM"])
def test_dates(write, date):
    text = f"datetime,x,y,yaw [deg]\n{date},1,2,0\n"
    assert frames.load(write("p.csv", text)).edges[0].times[0] == 1709294400


@pytest.mark.parametrize(
    "lost", ["2,,,,,,,", "2" + ",NaN" * 7, "2,2,0,0,,,,", "nan" + ",nan" * 7, "2", ",,,,,,,"]
)
@pytest.mark.parametrize("mark", [",", "\t", ";"])
def test_a_lost_row_is_a_gap(write, lost, mark):
    lines = [lost if k == 2 else f"{k},{k},0,0,0,0,0,1" for k in range(5)]
    graph = load_quietly(path := write("p.csv", (HEADER + "\n".join(lines)).replace(",", mark)))
    assert codes(graph) == ["table-lost-rows"]
    close(graph.transform("world", "body", time=[0.5, 1, 3, 3.5]).translation[:, 0], [0.5, 1, 3, 3.5])
    with pytest.raises(frames.TimeRangeError, match="gap"):
        graph.transform("world", "body", time=1.1)
    close(load_quietly(path, max_gap=9).transform("world", "body", time=2).translation[0], 2)


def test_a_spreadsheets_count_of_days_is_pointed_out(write):
    text = "datetime,x,y,yaw [deg]\n{},1,2,3\n{},1,2,3\n"
    assert codes(frames.load(write("p.csv", text.format("1 Mar 2024", "2 Mar 2024")))) == []
    with pytest.warns(frames.FramesWarning, match="count of days"):
        frames.load(write("p.csv", text.format(45352.5, 45352.6)))


def test_a_leap_to_unix_time_is_a_gap(write):
    graph = load_quietly(write("p.tum", "0.25 9 9 9 0 0 0 1\n" + rows()))
    assert codes(graph) == ["table-unset-time"]
    with pytest.raises(frames.TimeRangeError, match="gap"):
        graph.transform("world", "body", time=1e9)


@pytest.mark.parametrize("step", [10, 10**4, 10**7])
def test_whole_times_far_apart_are_pointed_out(write, step):
    text = "".join(f"{k * step},{k},0,0,0,0,0,1\n" for k in range(4))
    with pytest.warns(frames.FramesWarning, match="read as seconds"):
        frames.load(write("p.csv", HEADER + text))
    assert codes(frames.load(write("p.csv", f"t [s],x,y,z,{Q}\n" + text))) == []


@pytest.mark.parametrize(("unit", "degrees"), [(" [deg]", True), ("_rad", False), ("", True)])
def test_roll_pitch_yaw(write, unit, degrees):
    graph = load_quietly(write("p.csv", f"t,x,y,z,roll{unit},pitch{unit},yaw{unit}\n0,1,2,3,10,20,90\n"))
    expected = Reference.from_euler("xyz", [[10, 20, 90]], degrees=degrees)
    close(graph.edges[0].poses.rotation.as_matrix(), expected.as_matrix())
    assert codes(graph) == ([] if unit else ["table-angle-unit"])


def test_a_planar_pose_that_wraps_is_in_radians(write):
    text = "t x y yaw\n" + "".join(f"{k} 1 2 {yaw}\n" for k, yaw in enumerate([2.9, 3, 3.1, -3.1]))
    pose = load_quietly(write("p", text)).transform("world", "body", time=1)
    close(pose.as_matrix()[:3, [0, 3]].T, [[np.cos(3), np.sin(3), 0], [1, 2, 0]])


def test_kitti_with_an_index(write):
    write("times.txt", "0\n0.1\n")
    text = "".join(f"{k} 1 0 0 {k} 0 1 0 0 0 0 1 0\n" for k in range(2))
    close(frames.load(write("00.txt", text)).transform("world", "body", time=0.05).translation, [0.5, 0, 0])


def test_an_export_of_tf(write):
    names = ["header.seq", "header.stamp", "header.frame_id", "child_frame_id"]
    names += [*(f"transform.translation.{a}" for a in "xyz"), *(f"transform.rotation.{a}" for a in "xyzw")]
    text = "%time," + ",".join(f"field.transforms0.{name}" for name in names)
    text += "\n9,0,1000000000,/map,odom,1,0,0,0,0,0,1"
    text += "\n9,0,2000000000,map,odom,2,0,0,0,0,0,1,0,2000000000,odom,base,0,5,0,0,0,0,1\n"
    close(frames.load(write("tf.csv", text)).transform("map", "base", time=2).translation, [2, 5, 0])


MOTIVE = (
    "Format Version,1.23,Take Name,a,Capture Frame Rate,120.0,Export Frame Rate,120.0,Capture Start Frame,5,"
    "Total Frames in Take,3,Rotation Type,Quaternion,Length Units,Millimeters,Coordinate Space,Global\n\n"
    f",Type{',Rigid Body' * 14},Marker\n,Name{',wand' * 7}{',cup' * 7},m\n,ID{',1' * 7}{',2' * 7},3\n"
    f",{(',Rotation' * 4 + ',Position' * 3) * 2},Position\nFrame,Time (Seconds){',X,Y,Z,W,X,Y,Z' * 2},X\n"
    "0,0.0,,,,,,,,0,0,0,1,0,0,0,\n1,0.5,0.6,0,0,0.8,100,200,300,0,0,0,1,0,0,0,7\n"
)


def test_motive(write):
    graph = load_quietly(write("take.csv", MOTIVE))
    assert ([(e.source, len(e)) for e in graph.edges], codes(graph)) == (
        [("wand", 1), ("cup", 2)],
        ["table-lost-rows"],
    )
    pose = graph.transform("world", "wand", time=0.5)
    close(pose.translation, [0.1, 0.2, 0.3])
    close(pose.rotation.as_matrix(), Reference.from_quat([0.6, 0, 0, 0.8]).as_matrix())


BODIES = "".join(f"{'ab'[k % 2]},{k},{k % 2},0,0,0,0,0,1\n" for k in range(4))
REFUSED = {
    "subjects": ("subject," + HEADER + BODIES, 1, "holds 'a' and 'b'"),
    "unknown names": ("# zeit x_a y_a z_a o_w o_x o_y o_z\n" + rows(), 1, "names no column"),
    "unknown unit in a column": (f"t,x,y,z,{Q},unit\n" + rows(TUM, ",", ",yd"), 1, "holds yd"),
    "unknown unit in a row": (HEADER + ",yd,yd,yd\n" + MM, 1, "the unit 'yd'"),
    "two units and none": (f"t,x [mm],y [m],z,{Q}\n" + MM, 1, "z has no unit"),
    "row and column": (TRANSPOSED, 2, "bottom row"),
    "day or month": (HEADER + "01/03/2024,0,0,0,0,0,0,1\n", 2, "day or its month"),
    "all lost": (HEADER + "1" + ",nan" * 7 + "\n", 2, "no row holds a pose"),
    "motive with angles": (MOTIVE.replace(",W,", ",,"), 1, "quaternions"),
    "motive cut short": (MOTIVE[:-12], 9, "cells"),
    "prose": ("Notes\nwe ran 1 2 3 4 5 laps today\nand then went home\nfor tea\n", 4, "no table of poses"),
    "log": ("Log\n1 2 3 4 5 laps were run today\nand then home\nfor tea\n", 2, "no table of poses"),
}


@pytest.mark.parametrize(("text", "line", "words"), REFUSED.values(), ids=REFUSED)
def test_refusal(write, text, line, words):
    refused(write("p.csv", text), line, words)


def test_any_text_that_alternates_is_pointed_out(write):
    assert codes(load_quietly(write("p.csv", "who," + HEADER + BODIES))) == ["table-mixed"]


@pytest.mark.parametrize("kind", ["named", "datetime", "zoned", "timedelta"])
def test_a_dataframe_loses_nothing(kind):
    pd = pytest.importorskip("pandas")
    index = {
        "named": pd.Index(NANOSECONDS, name="time [ns]"),
        "datetime": pd.to_datetime(NANOSECONDS),
        "zoned": pd.to_datetime(NANOSECONDS, utc=True).tz_convert("+02:00"),
        "timedelta": pd.to_timedelta(NANOSECONDS),
    }[kind]
    table = pd.DataFrame(np.hstack([POSITIONS, XYZW]), index, HEADER.strip().split(",")[1:])
    check(frames.load(table))
    check(frames.load([table]))
    assert frames.validate(table).ok
    assert not frames.diff(table, table).findings
    table["x"] = [0.1 + 0.2, np.nan, 1 / 3]
    assert load_quietly(table).edges[0].poses.translation[:, 0].tolist() == [
        0.1 + 0.2,
        1 / 3,
    ]


def test_a_dataframe_of_no_poses_is_refused_by_that_name():
    pd = pytest.importorskip("pandas")
    with pytest.raises(frames.FileFormatError, match="<DataFrame>"):
        frames.load(pd.DataFrame({"time": [0.0, 1.0], "price": [3.0, 4.0]}))


@pytest.mark.parametrize("name", ["theta [deg]", "pose.theta_deg", "/pose2d/theta (deg)"])
def test_theta_is_the_heading_of_a_planar_pose(write, name):
    graph = frames.load(write("p.csv", f"t,x,y,{name}\n0,1,2,30\n"))
    close(graph.edges[0].poses.rotation.as_rpy(), [[0, 0, np.pi / 6]])
    assert codes(graph) == []


@pytest.mark.parametrize("names", ["z,theta [deg]", "phi [deg],theta [deg]"])
def test_theta_in_space_may_be_any_angle(write, names):
    refused(write("p.csv", f"t,x,y,{names}\n0,1,2,3,30\n"), 1, "or roll, pitch, yaw")


@pytest.mark.parametrize(
    ("name", "told"),
    [
        *((name, True) for name in ("height", "altitude [m]", "Depth_m", "z_est", "relAlt", "pitch_angle")),
        *((name, False) for name in ("battery", "vel_z", "yaw_rate", "pitch_rate", "twist.linear.z")),
    ],
)
def test_a_planar_pose_beside_a_height_or_a_tilt(write, name, told):
    graph = load_quietly(write("p.csv", f"t,x,y,{name},yaw_deg\n0,0,0,5,0\n1,1,0,5,90\n"))
    assert codes(graph) == ["table-ignored"] * told
    assert all(repr(name) in finding.message for finding in graph.findings)
