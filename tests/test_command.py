"""`tree`, `lookup`, `motion` and `convert`, as a user runs them."""

import json
import subprocess
import sys

import numpy as np
import pinocchio as pin
import pytest
from scipy.spatial.transform import Rotation as Scipy

import frames
from frames import FrameGraph, Joint, Rotation, RotationOnly, Spin, Trajectory, Transform
from tests.support import ROOT, close

PANDA = ROOT / "examples" / "panda.yaml"
HAND = ("lookup", PANDA, "--target", "panda_link0", "--source", "panda_hand")


@pytest.fixture
def rover(tmp_path):
    stamps = np.datetime64("2026-01-01T00:00:00.000000001", "ns") + np.array([0, 10, 10**9], "m8[ns]")
    graph = FrameGraph(
        [
            Trajectory(stamps, Transform("odom", "base", translation=[[0, 0, 0], [1, 0, 0], [3, 0, 0]])),
            Joint("a=b", "planar", Transform("base", "table")),
            RotationOnly(Spin(Transform("base", "dish"), [0, 0, 1], 0.5), "no survey"),
            Transform("mast", "base", Rotation.from_rpy([0.1, 0.2, 0.3])),
        ]
    )
    graph.add(Transform("mast", "table"), redundant=True)
    frames.save(graph, tmp_path / "rover.yaml")
    return tmp_path / "rover.yaml"


def test_lookup_gives_pinocchios_answer(cli, data):
    path = data / "urdf" / "panda.urdf"
    model = pin.buildModelFromUrdf(str(path))
    state = model.createData()
    pin.framesForwardKinematics(model, state, 0.3 * np.eye(model.nq)[0])
    answer = json.loads(cli("lookup", path, *HAND[2:], "--joint", "panda_joint1=0.3", "--json").out)
    assert (answer["target"], answer["source"], answer["joints"]) == (
        "panda_link0",
        "panda_hand",
        {"panda_joint1": 0.3},
    )
    close(answer["matrix"], state.oMf[model.getFrameId("panda_hand")].homogeneous)


def test_each_form_of_rotation(cli):
    forms = [
        "wxyz",
        "xyzw",
        "rpy",
        "matrix",
        "dcm",
        "rotvec",
        "mrp",
        "crp",
        "axis-angle",
        "intrinsic:313",
        "extrinsic:zyx",
    ]
    arguments = [*HAND, "--joint", "panda_joint2=30deg", "--joint", "panda_joint5=1", "--degrees"]
    arguments += [word for form in forms for word in ("--as", form)]
    answer = json.loads(cli(*arguments, "--json").out)
    assert answer["joints"]["panda_joint2"] == np.radians(30)
    r = Scipy.from_matrix(np.array(answer["matrix"])[:3, :3])
    axis = r.as_rotvec() / r.magnitude()
    expected = [
        r.as_quat(canonical=True, scalar_first=True),
        r.as_quat(canonical=True),
        r.as_euler("xyz", degrees=True),
        r.as_matrix(),
        r.inv().as_matrix(),
        r.as_rotvec(degrees=True),
        r.as_mrp(),
        axis * np.tan(r.magnitude() / 2),
        [*axis, np.degrees(r.magnitude())],
        r.as_euler("ZXZ", degrees=True),
        r.as_euler("zyx", degrees=True),
    ]
    for form, numbers in zip(forms, expected, strict=True):
        close(answer["rotation"][form], numbers, 1e-11)
    text = cli(*arguments).out
    assert all(
        words in text for words in ("scalar first", "intrinsic ZXZ", "deg; in that order", "5 more at zero")
    )


@pytest.mark.parametrize(
    ("time", "x"), [("1767225600.000000006", 0.5), ("2026-01-01T00:00:00.000000011Z", 1), ("latest", 3)]
)
def test_times_keep_their_nanoseconds(cli, rover, time, x):
    answer = cli(
        "lookup",
        rover,
        "--target",
        "odom",
        "--source",
        "table",
        "--joint",
        "a=b=0,2,90deg",
        "--time",
        time,
        "--json",
    )
    close(json.loads(answer.out)["translation"], [x, 2, 0], 1e-9)


def test_motion_and_what_is_not_known(cli, rover):
    arguments = ("motion", rover, "--frame", "dish", "--relative-to", "odom", "--time", "latest")
    answer = json.loads(cli(*arguments, "--json", "--degrees").out)
    close(answer["angular_velocity"], [0, 0, np.degrees(0.5)])
    assert answer["linear_velocity"] is answer["matrix"] is None
    assert "not known  (no survey" in cli(*arguments).out
    lookup = ("lookup", rover, "--target", "base", "--source", "dish", "--time", "0")
    assert cli(*lookup).status == 2
    assert cli(*lookup, "--rotation-only").out.startswith("Attitude of dish in base")
    arm = cli(
        "motion",
        PANDA,
        "--frame",
        "panda_hand",
        "--relative-to",
        "panda_link0",
        "--jerk",
        "panda_joint1=1",
        "--json",
    )
    close(json.loads(arm.out)["linear_jerk"], [0, 0.088, 0])


def test_tree_shows_every_edge(cli, rover):
    assert cli("tree", rover).out.splitlines() == [
        "odom",
        "└─ base  [trajectory, linear, 3 samples at 2 Hz from 1767225600.000000001 s to 1767225601.000000001 s]",
        "   ├─ table  [a=b: planar normal to z]",
        "   ├─ dish  [spin, rotation only, 0.5 rad/s about z]",
        "   └─ mast  [fixed, given the other way]",
        "redundant: mast <- table  [fixed]",
    ]


def test_convert_says_what_is_not_kept(cli, tmp_path):
    assert "declared axes are not kept" in cli("convert", PANDA, "-o", tmp_path / "a.urdf").err
    outcome = cli("convert", tmp_path / "a.urdf", "-o", tmp_path / "b.json")
    assert (outcome.status, outcome.out) == (0, "")
    assert "only the kinematics" in outcome.err
    assert frames.load(tmp_path / "b.json") == frames.load(tmp_path / "a.urdf")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("tree", "nowhere.urdf"), "nowhere.urdf: cannot be read"),
        (("lookup", PANDA, "--target", "panda_link0", "--source", "hand"), "Did you mean 'panda_hand'"),
        (HAND[:-2], "--source"),
        ((*HAND, "--joint", "panda_joint1"), "NAME=VALUE"),
        ((*HAND, "--joint", "joint1=1"), "Did you mean 'panda_joint1'"),
        ((*HAND, "--joint", "panda_joint1=nan"), "must be a number"),
        ((*HAND, "--joint", "panda_joint1=1e999"), "not finite"),
        ((*HAND, "--joint", "panda_joint1=0,3"), "2 numbers"),
        ((*HAND, "--joint", "panda_joint1=1", "--joint", "panda_joint1=2"), "twice"),
        ((*HAND, "--as", "ZYX"), "intrinsic:ZYX"),
        ((*HAND, "--time", "soon"), "soon"),
        (("convert", PANDA, "-o", "panda.doc"), "which format"),
        (("lokup",), "No such command"),
    ],
)
def test_bad_input_gets_a_sentence_and_status_2(cli, arguments, words):
    outcome = cli(*arguments)
    assert (outcome.status, outcome.out) == (2, "")
    assert words in outcome.err


def test_python_dash_m():
    assert (
        subprocess.check_output([sys.executable, "-m", "frames", "--version"], text=True)
        == f"frames {frames.__version__}\n"
    )


def test_notebooks_show_names_as_text():
    pose = Transform("<b>", "a&b", translation=[1, 2, 3.5])
    for shown in (pose._repr_html_(), FrameGraph([pose], name="<i>")._repr_html_()):
        assert "&lt;b&gt;" in shown and "a&amp;b" in shown and "<b>" not in shown and "<i>" not in shown
    assert "<td>3.5</td>" in pose._repr_html_()
