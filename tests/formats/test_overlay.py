"""Overlays, and checking one file against another."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import frames
from frames import (
    FileFormatError,
    Frame,
    FrameGraph,
    Joint,
    JointTrajectory,
    Mimic,
    Rotation,
    Trajectory,
    Transform,
)
from frames.edges.joint import changed_joint
from frames.graph.graph import view_of
from tests.formats.support import LIMIT, ORIGIN, codes, joint, robot
from tests.support import close, random_transform

pytestmark = pytest.mark.filterwarnings("ignore::frames.FramesWarning")
MOUNTS = {"cam0": "base", "cam1": "base", "imu": "base", "chip": "imu", "lens": "cam0", "tool": "arm"}
URDF = robot(
    *(
        joint(f"to_{child}", "fixed", parent, child, f'<origin xyz="0.{k} 0.2 -0.1" rpy="0.3 -0.{k} 1.{k}"/>')
        for k, (child, parent) in enumerate(MOUNTS.items())
    ),
    joint("pan", parent="base", child="arm"),
    joint("grip", parent="arm", child="finger", inside=ORIGIN + LIMIT + '<mimic joint="pan"/>'),
    links=["base", "arm", "finger", *MOUNTS],
)
PLAIN = frames.loads(URDF)


def laid(*edges):
    return frames.loads(URDF, overlay=FrameGraph(edges))


def holds(graph, *poses):
    for pose in poses:
        close(graph.transform(pose.target, pose.source).as_matrix(), pose.as_matrix())


def moved(graph):
    """The frames whose mount differs; the tree must have its old shape."""
    assert [(e.target, e.source) for e in graph.edges][:8] == [(e.target, e.source) for e in PLAIN.edges]
    return {new.source for old, new in zip(PLAIN.edges, graph.edges, strict=False) if old != new}


def said(graph, code):
    (finding,) = (finding for finding in graph.findings if finding.code == code)
    return finding.message


def saved(path, *items):
    frames.save(FrameGraph(items), path)
    return path


@pytest.mark.parametrize(
    ("pairs", "mounts"),
    [
        ("base<imu", "imu"),
        ("imu<base", "imu"),
        ("cam0<imu", "imu"),
        ("imu<cam0", "cam0"),
        ("base<chip", "chip"),
        ("chip<base", "chip"),
        ("cam0<imu cam1<imu", "imu cam1"),
        ("cam0<imu cam1<imu imu<lens", "imu cam1 lens"),
        ("cam1<imu cam0<cam1", "imu cam1"),
        ("cam0<imu base<imu", "imu cam0"),
        ("base<lens cam0<lens", "lens cam0"),
        ("lens<chip imu<chip cam0<lens", "imu chip lens"),
        ("new<imu base<new", "imu"),
        ("new<cam0 new<imu", "imu"),
        ("cam0<new cam1<new", "cam1"),
        ("far<new new<imu", ""),
    ],
)
def test_which_mounts_move(rng, pairs, mounts):
    poses = [random_transform(rng, *pair.split("<")) for pair in pairs.split()]
    holds(graph := laid(*poses), *poses)
    assert moved(graph) == set(mounts.split())
    assert graph.roots == ("base",)
    assert codes(graph).count("overlay-changed") == len(mounts.split())
    assert {finding.severity for finding in graph.findings} == {"info"}


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 2**32))
def test_any_forest_holds_over_any_tree(seed):
    rng, names = np.random.default_rng(seed), list("abcdefghij")
    tree = [(names[rng.integers(k)], names[k]) for k in range(1, 8)]
    text = robot(*(joint(b, "fixed", a, b, ORIGIN) for a, b in tree), links=names[:8])
    names = rng.permutation(names).tolist()
    pairs = [rng.permutation([names[rng.integers(k)], names[k]]).tolist() for k in range(1, 10)]
    poses = [random_transform(rng, *pairs[k]) for k in rng.permutation(9)[: rng.integers(1, 10)]]
    holds(graph := frames.loads(text, overlay=FrameGraph(poses)), *poses)
    assert [(edge.target, edge.source) for edge in graph.edges[:7]] == tree
    assert len({edge.source for edge in graph.edges}) == len(graph.edges)


def test_the_size_and_place_of_a_change(write, tmp_path, cli):
    nudge = Transform("imu", "imu", Rotation.from_axis_angle([1, 2, 3], 0.5, degrees=True), [0.003, 0, 0.004])
    path = saved(tmp_path / "c.yaml", PLAIN.transform("cam0", "imu") @ nudge)
    (finding,) = frames.load(urdf := write("r.urdf", URDF), overlay=path).findings
    assert finding.message == "base <- imu moves by 5 mm and 0.5°, so that cam0 <- imu holds"
    assert finding.location.startswith(f"{path}:")
    outcome = cli("convert", urdf, "--overlay", path, "-o", new := tmp_path / "new.urdf")
    assert outcome == (0, "", f"note: {finding.location}: {finding.message}\n")
    assert len(set(new.read_text().split("\n")) - set(URDF.split("\n"))) == 1
    assert cli("check", urdf, "--overlay", path, "--all").out.count(finding.message) == 1
    assert cli("lookup", urdf, "--overlay", path, "cam0", "imu").out == cli("lookup", new, "cam0", "imu").out
    assert finding.message in cli("diff", urdf, new, "--overlay", path).err


def test_what_holds_already_changes_nothing():
    graph = laid(*(PLAIN.transform(*ends) for ends in [("lens", "chip"), ("cam1", "base"), ("arm", "base")]))
    assert (graph, graph.findings) == (PLAIN, ())


def test_a_root_may_get_a_parent(rng):
    assert laid(random_transform(rng, "world", "base")).roots == ("world",)
    assert laid(*(random_transform(rng, eye, "base") for eye in "xy")).roots == ("base",)


@pytest.mark.parametrize("ends", [("base", "arm"), ("arm", "base"), ("imu", "arm")])
def test_a_fixed_pose_over_a_joint_is_its_origin(rng, ends):
    holds(graph := laid(pose := random_transform(rng, *ends)), pose)
    assert changed_joint(graph.joints["pan"], origin=PLAIN.joints["pan"].origin) == PLAIN.joints["pan"]
    assert "with joint 'pan' at zero" in said(graph, "overlay-changed")
    assert ("overlay-partial" in codes(graph)) == ("imu" in ends)


@pytest.mark.parametrize("ends", [("base", "tool"), ("tool", "imu"), ("arm", "imu"), ("base", "finger")])
def test_a_fixed_pose_across_a_joint_is_refused(write, tmp_path, ends):
    path = saved(tmp_path / "c.yaml", Transform(*ends))
    with pytest.raises(FileFormatError, match=r"base <- arm lies between .*joint 'pan'") as caught:
        frames.loads(URDF, overlay=path)
    assert (caught.value.path, bool(caught.value.line)) == (str(path), True)
    report = frames.validate(write("r.urdf", URDF.replace('lower="-1"', 'lower="3"')), overlay=path)
    assert {"file-refused", "limits-inverted"} <= set(codes(report))


def test_a_joint_wins_whole(rng):
    new = Joint("grip", "revolute", PLAIN.joints["grip"].origin, [0, 1, 0], (0, np.pi), mimic=Mimic("pan", 2))
    assert (graph := laid(new)).joints["grip"] == new
    assert said(graph, "overlay-changed") == (
        "arm <- finger has its axis turned by 90°; has the limits 0° to 180° in place of the limits "
        "-57.29578° to 114.5916°; follows 2 × 'pan' +0 in place of 1 × 'pan' +0"
    )
    backwards = Joint("pan", "revolute", random_transform(rng, "arm", "base"), [1, 2, 3])
    graph = laid(backwards)
    close(
        graph.transform("arm", "base", joints={"pan": 0.7}).as_matrix(), backwards.transform(0.7).as_matrix()
    )
    assert graph.parent("arm") == "base"


def test_a_renamed_joint_keeps_its_values_and_followers(tmp_path):
    path = saved(tmp_path / "run.yaml", *PLAIN.edges, JointTrajectory("pan", [0, 1], [0, 0.8]))
    graph = frames.load(path, overlay=FrameGraph([changed_joint(PLAIN.joints["pan"], name="yaw")]))
    assert graph.transform("base", "finger", time=1).isclose(
        PLAIN.transform("base", "finger", joints={"pan": 0.8})
    )
    assert "is now the revolute joint 'yaw'" in said(graph, "overlay-replaced")


def test_a_joint_may_change_a_parent(rng):
    graph = laid(new := Joint("tilt", "continuous", random_transform(rng, "arm", "cam0"), [0, 1, 0]))
    assert (graph.edge("arm", "cam0"), graph.parent("cam0"), graph.parent("lens")) == (new, "arm", "cam0")
    assert "takes the place of base <- cam0" in said(graph, "overlay-replaced")


def sliding(target, source, far=1.0):
    return Trajectory([0, 1], Transform(target, source, translation=[[0, 0, 0], [far, 0, 0]]))


def test_moving_edges(tmp_path):
    run = saved(tmp_path / "run.yaml", sliding("map", "odom"), sliding("odom", "base"), *PLAIN.edges)

    def over(edge):
        return frames.load(run, overlay=FrameGraph([edge]))

    assert "moves by up to 250 mm and 0°" in said(over(sliding("odom", "base", 1.25)), "overlay-changed")
    assert "up to 1000 mm and 0°; was trajectory" in said(over(Transform("odom", "base")), "overlay-replaced")
    close(over(sliding("map", "base", 5)).transform("map", "base", time=1).translation, [5, 0, 0])
    with pytest.raises(FileFormatError, match="would tear 'imu' off its mount"):
        over(sliding("map", "imu"))
    with pytest.raises(FileFormatError, match="odom <- base lies between"):
        over(Transform("odom", "imu"))


def test_a_frame_that_changes_its_parent(tmp_path, rng):
    graph = PLAIN.copy()
    graph.add(Transform("base", "cup"), during=(None, 1))
    graph.add(Transform("tool", "cup"), during=(1, None))
    frames.save(graph, run := tmp_path / "run.yaml")
    holds(graph := frames.load(run, overlay=FrameGraph([pose := random_transform(rng, "base", "cup")])), pose)
    assert "takes the place of tool <- cup too" in said(graph, "overlay-replaced")
    with pytest.raises(FileFormatError, match="changes its parent"):
        frames.load(run, overlay=FrameGraph([Transform("imu", "cup")]))


def test_names(rng):
    pose = random_transform(rng, "cam0", "imu")
    slashed = Transform("/cam0", "/imu", pose.rotation, pose.translation)
    assert laid(slashed) == laid(pose)
    holds(
        frames.loads(
            URDF.replace('="imu"', '="/imu"').replace('="cam0"', '="/cam0"'), overlay=FrameGraph([pose])
        ),
        slashed,
    )
    for slip in ("IMU", "ium"):
        assert "Did you mean 'imu'" in said(laid(Transform("cam0", slip)), "overlay-unknown-frame")
    assert "Did you mean 'imu'" in said(laid(Transform("base", "imu_link")), "overlay-unknown-frame")
    assert "nothing joins the overlay's 'x', 'y'" in said(laid(Transform("x", "y")), "overlay-unknown-frame")
    assert codes(laid(Transform("base", "cam2"))) == ["overlay-added"]


def test_declared_axes_win(tmp_path):
    path = saved(tmp_path / "r.yaml", Frame("a", axes="FLU"), Transform("a", "b"))
    graph = frames.load(path, overlay=FrameGraph([Frame("a", axes="RDF")]))
    assert (graph.frames["a"].axes, codes(graph)) == ("RDF", ["overlay-replaced"])


def test_redundant_edges(rng, tmp_path):
    a, b = (random_transform(rng, cam, "imu") for cam in ("cam0", "cam1"))
    (sound := FrameGraph([a, b])).add(b @ a.inverse(), redundant=True)
    holds(graph := frames.loads(URDF, overlay=sound), a, b, *graph.redundant_edges)
    assert len(graph.redundant_edges) == 1
    sound.replace(Transform("cam1", "cam0"), redundant=True)
    with pytest.raises(FileFormatError, match="from what the overlay's other edges give"):
        frames.loads(URDF, overlay=sound)
    (idle := FrameGraph()).add(a, redundant=True)
    graph = frames.loads(URDF, overlay=idle)
    assert "changes nothing" in said(graph, "overlay-partial")
    assert not moved(graph)
    frames.save(graph, tmp_path / "r.yaml")
    idle.replace(a := PLAIN.transform("cam0", "imu"), redundant=True)
    graph = frames.load(tmp_path / "r.yaml", overlay=idle)
    assert graph.redundant_edges == (a,)
    assert said(graph, "overlay-changed").startswith("the redundant cam0 <- imu moves by")


def test_several_overlays_hold_together_and_the_later_wins(rng):
    a, b, c = (random_transform(rng, *ends) for ends in [("cam0", "imu"), ("base", "cam0"), ("base", "imu")])
    layers = [FrameGraph([pose]) for pose in (a, b, c)]
    holds(frames.loads(URDF, overlay=layers[:2]), a, b)
    holds(graph := frames.loads(URDF, overlay=layers), b, c)
    assert said(graph, "overlay-overruled").startswith(
        "cam0 <- imu gives way to a later overlay, and moves by"
    )
    assert codes(frames.loads(URDF, overlay=[layers[0], layers[0]])) == ["overlay-changed"]
    assert layers[0] == FrameGraph([a])


def test_a_covariance_is_kept_between_neighbours(rng, tmp_path):
    def measured(*ends):
        return frames.PoseCovariance(random_transform(rng, *ends), 1e-6 * np.eye(6), expressed_in=ends[0])

    overlay = FrameGraph([measured("base", "imu")])
    graph = frames.loads(URDF, overlay=overlay)
    assert view_of(graph).between("base", "imu")[0].edge is view_of(overlay).links[0].edge
    assert codes(graph) == codes(laid(measured("base", "arm"))) == ["overlay-changed"]
    assert laid(measured("base", "arm")).covariance("base", "arm").matrix.any()
    frames.save(graph, path := tmp_path / "r.yaml")
    again = frames.load(path, overlay=FrameGraph([Transform("cam0", "imu")]))
    assert "loses its covariance" in said(again, "overlay-changed")
    with pytest.warns(frames.FramesWarning, match="covariances are not kept"):
        frames.save(graph, tmp_path / "r.urdf")
    assert "only the pose" in said(laid(measured("cam0", "imu")), "overlay-partial")


def test_the_static_transforms_of_a_recording(tmp_path, rng):
    bags = pytest.importorskip("tests.ros.bags")
    items = [bags.static("base", "cam", (1.0, 0.0, 0.0)), bags.static("/base", "/imu", (0.0, 2.0, 0.0))]
    bag = bags.write_bag(tmp_path / "run", [*items, *bags.slide("odom", "base", [0, 1, 2])])
    graph = frames.load(bag, overlay=FrameGraph([pose := random_transform(rng, "cam", "imu")]))
    holds(graph, pose)
    close(graph.transform("odom", "imu", time=bags.at(2)).translation, pose.translation + np.array([3, 0, 0]))


def test_other_formats_as_overlays(write, tmp_path):
    newer = write("newer.urdf", URDF.replace('xyz="0.2 ', 'xyz="0.25 '))
    graph = frames.load(saved(tmp_path / "r.yaml", *PLAIN.edges), overlay=newer)
    assert said(graph, "overlay-changed") == "base <- imu moves by 50 mm and 0°"
    table = write("run.tum", "0 1 2 3 0 0 0 1\n1 2 2 3 0 0 0 1\n")
    graph = pickle.loads(pickle.dumps(frames.loads(URDF, format="urdf", overlay=table, source="base")))
    close(graph.transform("world", "base", time=0.5).translation, [1.5, 2, 3])


def test_what_is_no_overlay(tmp_path):
    with pytest.raises(frames.InvalidTypeError, match="a path or a FrameGraph"):
        frames.loads(URDF, overlay=Transform("a", "b"))
    with pytest.raises(FileNotFoundError):
        frames.loads(URDF, overlay=tmp_path / "none.yaml")


def test_check_compares_files_and_load_names_the_way_out(write, tmp_path):
    urdf, true = write("r.urdf", URDF), PLAIN.transform("cam0", "imu")
    assert frames.validate(urdf, saved(tmp_path / "same.yaml", true, *PLAIN.joints.values())).ok
    off = saved(tmp_path / "off.yaml", true @ Transform("imu", "imu", translation=[0, 0.004, 0]))
    (error,) = (finding for finding in frames.validate(urdf, off) if finding.severity == "error")
    assert (error.code, "open by 0° and 4 mm" in error.message) == ("loop-open", True)
    assert frames.validate(urdf, off, length_tolerance=0.005).ok
    with pytest.raises(FileFormatError, match=r"off\.yaml: .*give it as overlay="):
        frames.load(urdf, off)


def test_check_compares_joints_whole(write, tmp_path):
    other = saved(tmp_path / "j.yaml", changed_joint(PLAIN.joints["pan"], axis=[-1, 0, 0]))
    assert "axis turned by 180°" in said(frames.validate(write("r.urdf", URDF), other), "conflicting-edges")


def test_check_compares_a_format_that_is_read_together(write):
    files = write("r.urdf", URDF), write("run.tum", "0 1 2 3 0 0 0 1\n1 2 2 3 0 0 0 1\n")
    assert "loop-open" in codes(frames.validate(files, target="cam0", source="imu"))
    with pytest.raises(FileFormatError, match="overlay="):
        frames.load(files, target="cam0", source="imu")
