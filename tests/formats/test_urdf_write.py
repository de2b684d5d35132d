import warnings
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import frames
from frames import FileFormatError, Frame, FrameGraph, FramesWarning, Joint, Mimic, Rotation, Spin, Transform
from tests.formats.support import REFUSED, SAMPLES
from tests.support import close, load_quietly, random_transform, real_files


def save_quietly(graph, path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FramesWarning)
        frames.save(graph, path)
    return path


def same_poses(graph, copy, rng):
    values = {
        name: rng.uniform(-1, 1, len(joint.coordinates)).squeeze()
        for name, joint in graph.joints.items()
        if not joint.mimic
    }
    for edge in graph.edges:
        a, b = (g.transform(edge.target, edge.source, joints=values).as_matrix() for g in (graph, copy))
        close(a, b, 1e-14 * max(1, abs(a).max()))


@pytest.mark.parametrize("name", [n for n in real_files("urdf/*.urdf") if Path(n).stem not in REFUSED][::6])
def test_real_file_survives(data, name, tmp_path, rng):
    graph = load_quietly(data / name)
    copy = load_quietly(save_quietly(graph, tmp_path / "copy.urdf"))
    assert copy.frames == graph.frames
    assert list(copy.joints) == list(graph.joints)
    same_poses(graph, copy, rng)


def test_typed_numbers_and_names_come_back_as_typed(write, tmp_path):
    graph = frames.load(write("arm.urdf", SAMPLES["arm.urdf"]))
    frames.save(graph, tmp_path / "copy.urdf")
    assert frames.load(tmp_path / "copy.urdf").joints == graph.joints
    joints = {j.get("name"): j for j in ElementTree.parse(tmp_path / "copy.urdf").findall("joint")}
    assert list(joints) == ["j", "k", "f"]
    assert joints["j"].find("origin").attrib == {"xyz": "0.1 -0.2 0.3", "rpy": "0.4 -0.5 0.6"}


@pytest.mark.parametrize("distance", [0, 1e-12, 1e-8, 1e-4])
def test_origin_at_gimbal_lock(tmp_path, rng, distance):
    turn = Rotation.from_rpy([0.3, np.pi / 2 - distance, -1.1])
    graph = FrameGraph(
        [Transform("a", "b", Rotation.from_quaternion(turn.as_quaternion(order="wxyz"), order="wxyz"))]
    )
    same_poses(graph, frames.load(save_quietly(graph, tmp_path / "r.urdf")), rng)


def awkward(rng, kind, turned, **more):
    """The joint under test, which must be turned round if `turned`: two others then point at its source."""
    axes = rng.normal(size=(3, 3))
    first, second = ("mid", "tip") if turned else ("tip", "mid")
    return FrameGraph(
        [
            Joint("one", "revolute", random_transform(rng, "base", "link"), axes[0], (-2, 2)),
            Joint("two", "prismatic", random_transform(rng, "link", "mid"), axes[1], (-2, 2)),
            Joint("it", kind, random_transform(rng, second, first), axes[2], **more),
            random_transform(rng, "tool", "tip"),
        ]
    )


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize(
    ("kind", "more"),
    [
        ("revolute", {"limits": (-1, 2)}),
        ("prismatic", {}),
        ("continuous", {"anchor": [0.3, -0.2, 0.5]}),
        ("helical", {"pitch": -0.07, "limits": (-1, 2)}),
        ("helical", {"pitch": 0.07, "anchor": [0.3, -0.2, 0.5]}),
        ("revolute", {"mimic": Mimic("one", -1.5, 0.2), "limits": (-9, 9)}),
    ],
)
def test_pinocchio_reads_back_the_same_poses(tmp_path, rng, kind, more, turned):
    pin = pytest.importorskip("pinocchio")
    graph = awkward(rng, kind, turned, **more)
    path = save_quietly(graph, tmp_path / "r.urdf")
    same_poses(graph, frames.load(path), rng)

    given = {name: rng.uniform(-1, 1) for name, joint in graph.joints.items() if not joint.mimic}
    values = dict(given)
    for element in ElementTree.parse(path).findall("joint[mimic]"):
        mimic = element.find("mimic").attrib
        values[element.get("name")] = float(mimic["multiplier"]) * values[mimic["joint"]] + float(
            mimic["offset"]
        )
    model = pin.buildModelFromUrdf(str(path))
    q = []
    for name, joint in list(zip(model.names, model.joints, strict=True))[1:]:
        q += [values[name]] if joint.nq == 1 else [np.cos(values[name]), np.sin(values[name])]
    state = model.createData()
    pin.framesForwardKinematics(model, state, np.array(q))
    for name in graph.frames:
        base, link = (state.oMf[model.getFrameId(n, pin.BODY)] for n in ("base", name))
        close(graph.transform("base", name, joints=given).as_matrix(), base.actInv(link).homogeneous)


@pytest.mark.parametrize("kind", ["planar", "floating", "spherical"])
def test_joints_of_several_coordinates(tmp_path, rng, kind):
    axis = [1, 2, 3] if kind == "planar" else None
    graph = FrameGraph(
        [Joint("j", kind, random_transform(rng, "a", "b"), axis), random_transform(rng, "c", "b")]
    )
    same_poses(graph, frames.load(save_quietly(graph, tmp_path / "r.urdf")), rng)


def test_one_warning_says_what_changes(tmp_path):
    graph = FrameGraph(
        [
            Frame("a", axes="FLU"),
            Frame("b_axis"),
            Joint("j", "helical", Transform("a", "b"), [0, 0, 1], pitch=0.1),
        ]
    )
    graph.add(Transform("a", "b"), redundant=True)
    with pytest.warns(FramesWarning) as caught:
        frames.save(graph, tmp_path / "r.urdf")
    (warning,) = caught
    assert warning.filename == __file__
    for words in (
        "redundant edges, declared axes",
        "b_axis_ are added",
        "unlimited slides",
        "2 separate trees",
    ):
        assert words in str(warning.message)


@pytest.mark.parametrize(
    ("items", "words"),
    [
        ([], "without frames"),
        ([Spin(Transform("a", "b"), [0, 0, 1], 1)], "which is spin"),
        ([frames.RotationOnly(Transform("a", "b"))], "rotation only"),
        ([Transform("a", "b\x01")], "the name"),
        ([Transform("a", "${b}")], "the name"),
        ([Joint(n, "floating", Transform(n, "c")) for n in "ab"], "cannot be turned round"),
    ],
)
def test_what_urdf_cannot_hold_is_refused(tmp_path, items, words):
    with pytest.raises(FileFormatError, match=words):
        frames.save(FrameGraph(items), tmp_path / "r.urdf")
    assert not list(tmp_path.iterdir())
