"""`diff` and ``frames diff``."""

import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation as Scipy

import frames
from frames import (
    Dynamic,
    Frame,
    FrameGraph,
    Joint,
    JointTrajectory,
    Mimic,
    Rotation,
    RotationOnly,
    Spin,
    Trajectory,
    Transform,
    diff,
)
from tests.support import load_quietly, real_files

TURN, SHIFT = Rotation.from_rpy([0.3, -0.5, 1.1]), np.array([0.1, -0.25, 0.4])
AB, BC = (
    Transform("a", "b", TURN, SHIFT),
    Transform("b", "c", Rotation.from_rpy([1, 0.2, -0.4]), [0.3, 0.1, 0]),
)
TIMES = np.linspace(10, 12, 21)
AXIS = np.array([0.6, 0, 0.8])


def compared(first, second, **options):
    return diff(
        *(side if isinstance(side, FrameGraph) else FrameGraph(side) for side in (first, second)), **options
    )


def told(first, second, **options):
    return [f"{f.severity} {f.code}" for f in compared(first, second, **options)]


def only(first, second, **options):
    (finding,) = compared(first, second, **options)
    return f"{finding.severity} {finding.code}: {finding.message} {finding.fix}"


def hinge(name="j", kind="revolute", origin=AB, axis=AXIS, **options):
    return Joint(name, kind, origin, axis, **options)


def swinging(times=TIMES, axis=AXIS, origin=AB, size=1.0, **options):
    """What a robot would publish for `hinge`."""
    turns = Rotation.from_scipy(
        origin.rotation.as_scipy() * Scipy.from_rotvec(size * np.sin(times)[:, None] * axis)
    )
    return Trajectory(times, Transform(origin.target, origin.source, turns, origin.translation), **options)


def wandering(times=TIMES):
    angles = np.column_stack([np.sin(times), 0.4 * np.cos(2 * times), 0.2 * times])
    return Transform("a", "b", Rotation.from_rpy(angles), angles[:, ::-1] + 1)


EDGES = {
    "fixed": AB,
    "joint": hinge(limits=(-1, 1)),
    "floating": Joint("j", "floating", AB),
    "trajectory": swinging(),
    "spin": Spin(AB, AXIS, 0.3),
    "dynamic": Dynamic("a", "b", wandering, vectorized=True, span=(9, 13)),
    "attitude": RotationOnly(swinging()),
    "rotation": RotationOnly(AB),
    "motion": FrameGraph([hinge()]).motion("b", "a", velocities={"j": 1.0}),
}


@pytest.mark.parametrize("kind", EDGES)
def test_every_kind_of_edge_against_every_other(kind):
    for other, edge in EDGES.items():
        found = told([EDGES[kind]], [edge])
        same = kind == other or {kind, other} == {"fixed", "motion"}
        assert (found == []) == same, other
        assert "warning not-compared" not in found, other


def test_an_edge_given_the_other_way_round_is_no_difference():
    assert told([AB, BC], [BC.inverse(), AB.inverse()]) == []
    assert told([swinging()], [Trajectory(TIMES, swinging().poses.inverse(), "screw")]) == []
    back = Joint("j", "revolute", AB.inverse(), -TURN.apply(AXIS), anchor=SHIFT)
    assert hinge().transform(0.7).isclose(back.transform(0.7).inverse())
    assert told([hinge()], [back]) == told([back], [hinge()]) == []
    assert "turns about a line" in only([hinge()], [Joint("j", "revolute", AB.inverse(), back.axis)])
    assert "other end" in only([Joint("j", "spherical", AB)], [Joint("j", "spherical", AB.inverse())])


def test_a_change_comes_with_its_amount_and_its_cause():
    words = only([AB], [Transform("a", "b", TURN, SHIFT * 1000)])
    assert words.startswith(
        "error pose-changed: a <- b differs by 481.7 m (position [0.1, -0.25, 0.4] to [100, "
    )
    assert "[length-unit]" in words and "divide the translation by 1000" in words
    assert "[inverted]" in only([AB], [Transform("b", "a", TURN, SHIFT)])
    assert "In the second" not in only([AB], [Transform("a", "b", TURN, SHIFT * 1.1)])


def test_a_slip_in_an_edge_that_points_the_other_way():
    back = AB.inverse()
    misread = Rotation.from_quaternion(back.rotation.as_quaternion(order="wxyz"), order="xyzw")
    assert "[quaternion-order]" in only([AB], [Transform("b", "a", misread, back.translation)])


def test_a_calibration_against_a_drawing():
    optical = TURN @ Rotation.from_axes("FLU", "RDF") @ Rotation.from_rotvec([0.004, -0.006, 0.003])
    assert "Roughly, in the second, the x, y, z of 'b'" in only(
        [AB], [Transform("a", "b", optical, SHIFT + 0.002)]
    )
    square = Transform("a", "b", Rotation.from_axes("FLU", "RDF"), [0, 0, 0.097])
    assert "Roughly" not in only([Transform("a", "b", translation=[0, 0, 0.1])], [square])


def test_tolerances_are_absolute():
    far = [Transform("a", "b", TURN, [7e6 + extra, 0, 0]) for extra in (0, 0.001)]
    assert told(far[:1], far[1:]) == ["error pose-changed"]
    assert told(far[:1], far[1:], length_tolerance=0.01) == []
    nudged = [Transform("a", "b", TURN @ Rotation.about("x", 1e-4), SHIFT)]
    assert told([AB], nudged) == ["error pose-changed"]
    assert told([AB], nudged, angle_tolerance=1e-3) == []
    assert told([AB], [AB.inverse()], angle_tolerance=0, length_tolerance=0) == []


def test_ok_means_that_the_second_can_stand_in_for_the_first():
    more = [AB, BC, Transform("c", "d")]
    assert compared([AB], more).ok and not compared(more, [AB]).ok
    assert only([AB], more).startswith(
        "warning frame-added: the second adds 2 frames (next to 'b'): 'c', 'd'."
    )
    assert compared(more, [AB]).findings[0].frames == ("c", "d")


def test_names():
    slashed = [Transform("/a", "/b", TURN, SHIFT)]
    assert told([AB], slashed) == told(slashed, [AB]) == ["info restated"]
    assert told([hinge()], [swinging().renamed("/{}".format)]) == ["info restated"] * 2
    assert told([AB], [AB, Transform("b", "/b")]) == ["warning frame-added"]
    assert "if 'B' is meant to be 'b'" in compared([AB], [Transform("a", "B")]).findings[0].fix


def test_a_cut_and_a_new_join():
    cut = [AB, Frame("c")]
    assert (told([AB, BC], cut), told(cut, [AB, BC])) == (["error edge-missing"], ["warning edge-added"])


def test_a_new_parent():
    assert "is 'b' in the first, and 'a' in the second; b <- c is the same" in only([AB, BC], [AB, AB @ BC])
    moved, _ = compared([AB, BC], [AB, Transform("a", "c", BC.rotation, BC.translation)])
    assert (moved.code, moved.severity) == ("pose-changed", "error")
    assert "numbers stayed as they were" in moved.fix
    loosened, _ = compared([hinge(), BC], [hinge(), AB @ BC])
    assert loosened.code == "motion-changed" and "moves it with 'j'" in loosened.message


def test_frames_in_between_are_seen_through():
    through = [Transform("a", "x", TURN, SHIFT), Transform("x", "c", BC.rotation, BC.translation)]
    assert told([AB @ BC], [AB, BC]) == ["warning frame-added", "warning reparented"]
    assert "error pose-changed" not in told([AB, BC], through)
    assert "error pose-changed" in told([AB, BC], [through[0], Transform("x", "c")])


@pytest.mark.parametrize(
    ("second", "expected"),
    [
        (hinge("k", limits=(-1, 1)), "error joint-renamed"),
        (
            hinge(kind="prismatic", limits=(-1, 1)),
            "error joint-changed: joint 'j' (a <- b) is revolute in the first",
        ),
        (hinge(kind="continuous"), "warning limits-changed"),
        (hinge(), "and no limits in the second"),
        (hinge(limits=np.degrees([-1, 1])), "Those of the second look like degrees"),
        (hinge(axis=-AXIS, limits=(-1, 1)), "reversed"),
        (hinge(axis=[0, 1, 0], limits=(-1, 1)), "and y in the second: 90° away"),
        (hinge(origin=Transform("a", "b", TURN.inverse(), SHIFT), limits=(-1, 1)), "[transposed]"),
        (hinge(mimic=Mimic("m", 2), limits=(-1, 1)), "error mimic-changed"),
        (hinge().transform(0.25), "fixed in the second, as if held at 0.25 rad"),
        (Transform("a", "b"), "from any that the joint can take"),
    ],
)
def test_joints(second, expected):
    assert expected in only([hinge(limits=(-1, 1))], [second])


@pytest.mark.parametrize(
    ("first", "second", "ending"),
    [
        ((-2.147, 1.047), np.radians([-2.147, 1.047]), "second look like radians that were read as degrees."),
        ((-5, 5), np.radians([-5, 5]), "first look like degrees."),
        ((-3.007, 3.007), (-3.00698, 3.00698), "in the second."),
    ],
)
def test_limits_are_blamed_on_the_right_side_or_on_none(first, second, ending):
    (finding,) = diff(FrameGraph([hinge(limits=first)]), FrameGraph([hinge(limits=second)]))
    assert finding.message.endswith(ending)


def test_a_models_scope_is_one_prefix():
    def arm(scope, turn):
        origin = Transform(f"{scope}upper", f"{scope}fore", Rotation.from_rpy([0, 0, turn]), SHIFT)
        return FrameGraph([Joint(f"{scope}elbow", "continuous", origin, [0, 0, 1])])

    report = diff(arm("", 0), arm("arm::", np.pi / 2))
    assert [finding.code for finding in report] == ["pose-changed", "frame-renamed"]
    assert "'arm::*'" in report.findings[1].message


def test_pitch_and_a_renamed_leader():
    assert "pitch" in only([hinge(kind="helical", pitch=0.01)], [hinge(kind="helical", pitch=-0.01)])
    pairs = [[hinge(name), hinge("f", origin=BC, mimic=Mimic(name, 2))] for name in "jk"]
    assert told(*pairs) == ["error joint-renamed"]


def test_declarations():
    flu, frd = ([Frame("b", axes=axes), AB] for axes in ("FLU", "FRD"))
    assert (told(flu, frd), told(flu, [AB])) == (["error declaration-changed"], ["info declaration-changed"])


@pytest.mark.parametrize(
    ("kind", "options", "width"),
    [
        ("revolute", {"axis": AXIS, "limits": (2.4, 5.6), "anchor": [0.1, 0.2, 0]}, 1),
        ("continuous", {"axis": AXIS}, 1),
        ("prismatic", {"axis": AXIS}, 1),
        ("helical", {"axis": AXIS, "pitch": 0.01}, 1),
        ("planar", {"axis": AXIS}, 3),
        ("spherical", {}, 3),
        ("floating", {}, 6),
    ],
)
def test_a_recording_that_the_joint_can_make(rng, kind, options, width):
    joint = Joint("j", kind, AB, **options)
    poses = joint.transform(rng.uniform(2.5, 5.5, (len(TIMES), width)).squeeze())
    for recording in (Trajectory(TIMES, poses), Trajectory(TIMES, poses.inverse())):
        assert told([joint], [recording]) == told([recording], [joint]) == ["info restated"]
    if kind != "floating":
        assert told([joint], [Trajectory(TIMES, wandering())]) == ["error motion-changed"]


def test_a_recording_that_the_joint_cannot_make():
    assert "The recording turns about y" in only([hinge()], [swinging(axis=np.array([0, 1, 0]))])
    assert "[length-unit]" in only([hinge()], [swinging(origin=Transform("a", "b", TURN, SHIFT * 1000))])
    assert told([hinge(limits=(-0.5, 0.5))], [swinging()]) == [
        "warning recorded-outside-limits",
        "info restated",
    ]


def test_a_recording_that_skips_a_frame():
    skipping = [Trajectory(TIMES, swinging().poses @ BC)]
    assert told([hinge(), BC], skipping) == ["error frame-missing", "warning reparented", "info restated"]
    assert "error motion-changed" in told([hinge(axis=[1, 0, 0]), BC], skipping)
    assert "warning not-compared" in told([hinge(), hinge("k", origin=BC)], skipping)


def test_a_recorded_follower_keeps_to_its_leader():
    model = [hinge(), hinge("f", origin=BC, mimic=Mimic("j", -0.5))]
    assert told(model, [swinging(), swinging(origin=BC, size=-0.5)]) == ["info restated"] * 2
    assert told(model, [swinging(), swinging(origin=BC, size=0.5)])[0] == "error mimic-changed"


def test_recorded_joint_values():
    def driven(size):
        return [hinge(), JointTrajectory("j", TIMES, size * np.sin(TIMES))]

    assert told(driven(1), [swinging()]) == told(driven(1), driven(1)) == []
    assert told(driven(1), driven(2)) == told(driven(2), [swinging()]) == ["error motion-changed"]
    assert told([hinge()], driven(1)) == ["warning recording-changed"]
    assert told(driven(1), [hinge()]) == ["error recording-changed"]


def test_fixed_against_sampled():
    assert told([AB], [swinging(size=0)]) == told([swinging(size=0)], [AB]) == ["info restated"]
    assert "stands still in the first and moves in the second" in only([AB], [swinging()])
    assert "[transposed]" in only([Transform("a", "b", TURN.inverse(), SHIFT)], [swinging(size=0)])


def test_two_trajectories():
    first, poses = [Trajectory(TIMES, wandering())], wandering()
    assert told(first, [Trajectory(TIMES[5:], poses[5:])]) == ["warning time-span-changed"]
    assert told(first, [Trajectory(TIMES + 100, poses)]) == ["error time-span-changed"]
    assert told(first, [Trajectory(TIMES[::2], poses[::2])]) == ["warning sampling-changed"]
    assert told(first, [Trajectory(TIMES, poses, "cubic")]) == ["warning sampling-changed"]
    kept = abs(TIMES - 11) > 0.25
    assert "has a gap at" in only(first, [Trajectory(TIMES[kept], poses[kept], max_gap=0.2)])
    misread = Rotation.from_quaternion(poses.rotation.as_quaternion(order="wxyz"), order="xyzw")
    assert "[quaternion-order]" in only(
        first, [Trajectory(TIMES, Transform("a", "b", misread, poses.translation))]
    )
    for frame, moved in (("a", Transform("a", "a", TURN) @ poses), ("b", poses @ Transform("b", "b", TURN))):
        assert f"same motion with '{frame}' displaced" in only(first, [Trajectory(TIMES, moved)])


def test_one_bad_sample_is_found():
    poses = wandering()
    shift = poses.translation * np.where(np.arange(21) == 7, -1, 1)[:, None]
    words = only([Trajectory(TIMES, poses)], [Trajectory(TIMES, Transform("a", "b", poses.rotation, shift))])
    assert "1 of 21 instants" in words and "most at 10.7 s" in words
    assert "In the second, at those instants, the translation is negated" in words


def test_edges_without_samples():
    assert told([Spin(AB, AXIS, 0.3)], [Spin(AB, -AXIS, -0.3)]) == []
    assert told([Spin(AB, AXIS, 7.2921e-5)], [Spin(AB, AXIS, 7.2722e-5)]) == ["error motion-changed"]
    assert "warning not-compared" in told([AB], [Dynamic("a", "b", lambda t: BC)])


def test_clocks():
    unix, et, plain = (
        FrameGraph([Trajectory(TIMES, wandering())], clock=clock) for clock in ("unix", "et", "plain")
    )
    assert told(unix, plain) == ["warning clock-changed"]
    assert told(unix, et)[0] == "error clock-changed"
    assert told(FrameGraph([AB], clock="et"), FrameGraph([AB], clock="unix")) == []


def test_edges_without_position():
    assert told([AB], [RotationOnly(AB)]) == ["error position-changed"]
    assert told([RotationOnly(AB)], [AB]) == ["warning position-changed"]
    assert told([RotationOnly(AB)], [RotationOnly(Transform("a", "b", TURN))]) == []
    assert "inverted" in only([RotationOnly(AB)], [RotationOnly(Transform("a", "b", TURN.inverse()))])


def test_a_parent_that_changes_at_another_time():
    def handed_over(when):
        graph = FrameGraph([AB])
        graph.add(BC, during=(None, when))
        graph.add(Transform("a", "c"), during=(when, None))
        return graph

    assert told(handed_over(5), handed_over(5)) == []
    assert not compared(handed_over(5), handed_over(6)).ok
    brief = FrameGraph()
    brief.add(AB, during=(1, 2))
    assert "warning time-span-changed" in told([AB], brief)


def test_redundant_edges():
    def surveyed(edge):
        graph = FrameGraph([AB, BC])
        graph.add(edge, redundant=True)
        return graph

    assert told(surveyed(AB @ BC), surveyed((AB @ BC).inverse())) == []
    assert "among the redundant edges" in only(surveyed(AB @ BC), surveyed(Transform("a", "c")))
    assert told(surveyed(AB @ BC), [AB, BC]) == ["warning edge-missing"]


def test_a_live_graph():
    live = FrameGraph()
    live.append(wandering(), TIMES)
    assert told(live, [Trajectory(TIMES, wandering())]) == []


@pytest.mark.parametrize(
    ("second", "options", "words"),
    [
        (AB, {}, "path"),
        (FrameGraph(), {"angle_tolerance": -1}, "negative"),
        (FrameGraph(), {"tolerance": 1}, "no keyword"),
    ],
)
def test_refusals(second, options, words):
    with pytest.raises(frames.FramesError, match=words):
        diff(FrameGraph([AB]), second, **options)


def test_the_command(tmp_path, cli):
    paths = [tmp_path / name for name in ("cad.urdf", "same.yaml", "more.yaml", "wrong.yaml")]
    for path, edges in zip(
        paths, ([AB], [AB], [AB, BC], [Transform("a", "b", TURN.inverse(), SHIFT)]), strict=True
    ):
        frames.save(FrameGraph(edges, name="robot"), path)
    cad, same, more, wrong = paths
    assert diff(cad, [str(same)]).findings == ()
    assert cli("diff", cad, same) == (0, "no differences\n", "")
    assert cli("diff", cad, more).status == 1
    assert cli("diff", cad, wrong, "--angle-tolerance", "179deg").status == 0
    status, out, _ = cli("diff", cad, wrong, "--json")
    document = json.loads(out)
    assert (status, document["same"], document["ok"], document["counts"]["error"]) == (1, False, False, 1)
    assert document["findings"][0]["location"].startswith(f"{wrong}:")
    assert cli("diff", cad, tmp_path / "absent.urdf").status == cli("diff", cad).status == 2


def test_info_alone_is_no_difference(tmp_path, cli):
    frames.save(FrameGraph([hinge()]), model := tmp_path / "model.yaml")
    frames.save(FrameGraph([swinging()]), run := tmp_path / "run.yaml")
    assert cli("diff", model, run)[:2] == (0, "no differences; 1 info (restated); --all lists everything\n")
    assert "can make" in cli("diff", model, run, "--all").out


@pytest.mark.parametrize("name", real_files("urdf/[bn]a*.urdf"))
def test_a_real_robot_equals_its_own_urdf(data, name, tmp_path):
    graph = load_quietly(data / name)
    frames.save(graph, tmp_path / "again.urdf")
    assert diff(graph, load_quietly(tmp_path / "again.urdf")).findings == ()


def test_a_real_robot_against_a_recording_of_another_build(data):
    report = diff(load_quietly(data / "urdf/turtlebot3_waffle.urdf"), load_quietly(data / "ros/tb3_clean"))
    changed = {
        code: {f.frames[-1] for f in report if f.code == code} for code in ("pose-changed", "restated")
    }
    assert changed == {
        "pose-changed": {"camera_link", "camera_rgb_frame"},
        "restated": {"wheel_left_link", "wheel_right_link"},
    }


def test_axes_are_blamed_at_a_frame_that_the_recording_lacks():
    skipping = [Trajectory(TIMES, swinging().poses @ BC)]
    optical = Transform("b", "b", Rotation.from_axes("FLU", "RDF"))
    assert "error motion-changed" in told([hinge(), optical @ BC], skipping)
