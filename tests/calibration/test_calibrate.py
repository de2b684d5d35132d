"""`calibrate`, against simulations made with SciPy, and against OpenCV on real data."""

import json
import pickle

import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import RigidTransform as Pose
from scipy.spatial.transform import Rotation as Peer

import frames
from frames import (
    FrameGraph,
    InvalidInputError,
    Joint,
    JointTrajectory,
    Mimic,
    PoseCovariance,
    RotationOnly,
    Trajectory,
    Transform,
    calibrate,
)
from frames.calibration import model, problem
from frames.edges.facts import with_uncertainty
from frames.edges.uncertainty import Uncertainty
from tests.calibration import rigs
from tests.calibration.rigs import EDGES, error_of, hand_eye, noisy, random_pose, scores, track, wandering
from tests.support import ROOT, close

LATE = [("board", "eye")]


def codes(fit):
    return [finding.code for finding in fit.report.findings]


def pose(target, source, given):
    return Transform.from_matrix(target, source, given.as_matrix())


@settings(max_examples=12)
@given(st.integers(0, 2**32), st.booleans(), st.sampled_from([3, 4, 20]))
def test_exact_data_give_the_truth_from_no_guess(seed, backwards, count):
    graph, truths = hand_eye(np.random.default_rng(seed), count, noise=(0, 0), backwards=backwards)
    before, fit = graph.copy(), calibrate(graph, EDGES)
    for pair, truth in zip(EDGES, truths, strict=True):
        close(fit.graph.transform(*pair).as_matrix(), truth.as_matrix(), 1e-8)
    assert graph == before and not codes(fit) and frames.validate(fit.graph).ok


@pytest.mark.parametrize(
    "case",
    [
        {"count": 15},
        {"count": 40, "wild": 0.1},
        {"count": 60, "backwards": True, "noise": (1e-3, 1e-2)},
        {"count": 200, "hand_noise": (5e-4, 3e-3)},
    ],
)
def test_the_errors_are_as_large_as_their_covariances_say(case):
    found = []
    for seed in range(10):
        graph, truths = hand_eye(np.random.default_rng(seed), **case)
        found.append(scores(calibrate(graph, EDGES), truths))
    assert np.mean(np.abs(found) < 3) >= 0.98 and 0.7 < np.std(found) < 1.25


@pytest.mark.parametrize(
    "case",
    [
        {"rates": (100, 30), "delay": 0.083, "wild": 0.1},
        {"rates": (50, 50), "delay": -0.4, "hand_noise": (1e-3, 2e-3)},
        {"rates": (10, 100), "delay": 0.03, "wild": 0.1, "count": 1500},
        {"rates": (100, 30), "delay": 3600.25},
    ],
)
def test_a_delay_is_found_to_a_millisecond(case, rng):
    graph, truths = hand_eye(rng, **{"count": 400} | case)
    fit = calibrate(graph, EDGES, delays=LATE)
    error = fit.delays["board", "eye"] - case["delay"]
    assert (
        abs(error) < min(1e-3, 4 * fit.standard_deviations["board", "eye"])
        and abs(scores(fit, truths)).max() < 4
    )
    stamps = [g.edge("board", "eye", redundant=g is fit.graph).times for g in (graph, fit.graph)]
    close(stamps[0] - stamps[1], np.full(len(stamps[0]), fit.delays["board", "eye"]), 1e-9)
    assert (
        abs(calibrate(graph, EDGES, delays=[("base", "hand")]).delays["base", "hand"] + case["delay"]) < 1e-3
    )


def test_wild_samples_are_named(rng):
    graph, _ = hand_eye(rng)
    seen = graph.edge("board", "eye")
    poses = seen.poses.as_matrix().copy()
    poses[[3, 30], :3, 3] += 0.05
    graph.replace(Trajectory(seen.times, Transform.from_matrix("board", "eye", poses)))
    fit = calibrate(graph, EDGES)
    (loop,) = fit.residuals
    assert loop.times[~loop.used].seconds.tolist() == [3, 30] and "3.000 s, 30.000 s" in str(fit)
    assert loop.after.position == pytest.approx(3**0.5 * 1e-3, rel=0.2) and loop.before.position > 0.1


def test_pairs_may_be_asked_for_either_way(rng):
    graph, truths = hand_eye(rng)
    graph.add(Transform("hand", "eye"))
    graph.add(Transform("base", "board"), redundant=True)
    there, back = calibrate(graph, EDGES), calibrate(graph, [pair[::-1] for pair in EDGES])
    for pair in EDGES:
        assert back.edges[pair[::-1]].isclose(there.edges[pair].inverse(), atol=1e-10)
    close(back.covariance[:6, :6], back.edges["eye", "hand"].matrix)
    assert abs(scores(there, truths)).max() < 4


def test_a_path_is_aligned_with_ground_truth(rng):
    path, truth, times = wandering(rng, shift=30), random_pose(rng, 1e3), np.arange(300) / 10
    graph = FrameGraph([track("world", "body", times, path(times))])
    graph.add(track("map", "body", times[::3], noisy(rng, truth.inv() * path(times[::3]), 0.05, 0.01)))
    assert abs(scores(calibrate(graph, ("world", "map")), [truth])).max() < 3.5


def test_attitudes_alone_give_the_rotations(rng):
    graph, truths = hand_eye(rng)
    graph.replace(RotationOnly(graph.edge("board", "eye")))
    fit = calibrate(graph, EDGES)
    assert abs(error_of(fit.edges["hand", "eye"].transform, truths[0])[3:]).max() < 2e-3
    assert "translation along any direction of hand <- eye" in fit.report.findings[0].message


@pytest.mark.parametrize("noise", [0.0, 2e-3])
def test_a_car_cannot_tell_the_height(noise, rng):
    graph, truths = hand_eye(rng, 200, (noise, noise), (noise, noise), planar=True)
    graph.add(Transform("hand", "eye", translation=[0, 0, 1.25]))
    fit = calibrate(graph, EDGES)
    found = fit.edges["hand", "eye"]
    assert codes(fit) == ["unobservable"] * 2 and fit.report.findings[0].frames == ("hand", "eye")
    assert "translation along [0, 0, 1] of hand <- eye" in fit.report.findings[0].message.replace(
        "0.001", "0"
    ).replace("-0", "0")
    assert abs(found.transform.translation[2] - 1.25) < 1e-3 and found.matrix[2, 2] > 1
    close(error_of(found.transform, truths[0])[[0, 1, 3, 4, 5]], np.zeros(5), 2 * noise + 1e-8)
    # What the two edges share cancels round the loop.
    assert np.trace(fit.graph.covariance("board", "eye", time=5).matrix) < 1e-3


def test_a_steady_turn_hides_its_delay(rng):
    times = np.arange(200) / 10
    hand = Pose.from_rotation(Peer.from_rotvec(np.outer(times, [0, 0, 0.5])))
    eye = noisy(rng, hand * random_pose(rng), 1e-3, 1e-3)
    fit = calibrate(
        FrameGraph([track("base", "hand", times, hand), track("board", "eye", times, eye)]),
        EDGES,
        delays=LATE,
    )
    assert any("determine the delay of board <- eye" in finding.message for finding in fit.report.findings)
    assert fit.standard_deviations["board", "eye"] > 0.1


def spoiled(poses, code):
    q, t = poses.rotation.as_quat(), poses.translation
    return {
        "inverted": poses.inv(),
        "length-unit": Pose.from_components(t * 1000, poses.rotation),
        "quaternion-order": Pose.from_components(t, Peer.from_quat(np.roll(q, 1, axis=1))),
        "transposed": Pose.from_components(t, poses.rotation.inv()),
        "fit-poor": poses[::-1],
    }[code]


@pytest.mark.parametrize("code", ["inverted", "length-unit", "quaternion-order", "transposed", "fit-poor"])
def test_convention_errors_are_named(code, rng):
    graph, _ = hand_eye(rng, 40)
    seen = graph.edge("board", "eye")
    graph.replace(track("board", "eye", seen.times, spoiled(Pose.from_matrix(seen.poses.as_matrix()), code)))
    first = calibrate(graph, EDGES).report.findings[0]
    assert (first.code, first.severity, first.frames) == (code, "error", ("board", "eye"))


def tracked_arm(rng, zeros, delay=0.0, unit=1.0):
    graph, times = frames.load(ROOT / "examples" / "panda.yaml"), np.arange(600) / 50
    names = graph.route("panda_link0", "panda_hand").joint_names
    values = dict(
        zip(names, np.sin(np.outer(rng.uniform(0.5, 2, 7), times) + rng.uniform(0, 7, (7, 1))), strict=True)
    )
    truths = random_pose(rng, 2.0), random_pose(rng, 0.05)
    hand = Pose.from_matrix(graph.transform("panda_link0", "panda_hand", joints=values).as_matrix())
    graph.add(
        track("tracker", "marker", times[::3], noisy(rng, (truths[0] * hand * truths[1])[::3], 2e-4, 5e-4))
    )
    for name in names:
        graph.add(JointTrajectory(name, times + delay, (values[name] - zeros.get(name, 0.0)) * unit))
    return graph, truths


MARKER = [("tracker", "panda_link0"), ("panda_hand", "marker")]


def test_zeros_mounts_and_the_delay_of_the_joints_together(rng, tmp_path):
    zeros = {"panda_joint2": 0.02, "panda_joint4": -0.3}
    graph, truths = tracked_arm(rng, zeros, delay=0.05)
    fit = calibrate(graph, MARKER, joints=zeros, delays=[("panda_link0", "panda_hand")])
    assert not codes(fit) and abs(scores(fit, truths)).max() < 4
    for name, zero in zeros.items():
        assert abs(fit.joints[name] - zero) < 4 * fit.standard_deviations[name] < 1e-3
    assert abs(fit.delays["panda_link0", "panda_hand"] - 0.05) < 1e-3
    assert "loop-open" not in [
        f.code for f in frames.validate(fit.graph, angle_tolerance=3e-3, length_tolerance=2e-3).findings
    ]
    frames.save(fit.graph, tmp_path / "arm.yaml")
    assert frames.load(tmp_path / "arm.yaml") == fit.graph == pickle.loads(pickle.dumps(fit.graph))


def linkage(variance=0.0):
    """A boom whose second joint mimics the first."""
    origin = Transform("base", "boom", translation=[0, 0, 0.5])
    lift = Joint("lift", "revolute", origin, [0, 1, 0])
    if variance:
        known = PoseCovariance(origin, np.eye(6) * variance, expressed_in="base")
        lift = with_uncertainty(lift, Uncertainty.of(known))
    elbow = Transform("boom", "stick", frames.Rotation.from_rpy([0.3, 0, 0.2]), [0.8, 0.1, 0])
    return FrameGraph(
        [
            lift,
            Joint("fold", "revolute", elbow, [0, 1, 0], mimic=Mimic("lift", -0.7, 0.1)),
            Transform("stick", "tip", translation=[0.6, 0, 0]),
        ]
    )


def watched(graph, rng, zero):
    times, values = np.arange(40.0), rng.uniform(-1, 1, 40)
    truth = Pose.from_matrix(linkage().transform("base", "tip", joints={"lift": values}).as_matrix())
    graph.add(JointTrajectory("lift", times, values - zero))
    graph.add(track("base", "tip", times, noisy(rng, truth, 1e-4, 1e-4)), redundant=True)
    return graph, truth


def test_a_zero_moves_the_joints_that_mimic_it(rng):
    graph, truth = watched(linkage(), rng, 0.05)
    fit = calibrate(graph, joints=["lift"])
    assert not codes(fit) and abs(fit.joints["lift"] - 0.05) < 4 * fit.standard_deviations["lift"] < 3e-4
    close(fit.graph.transform("base", "tip", time=np.arange(40.0)).as_matrix(), truth.as_matrix(), 3e-4)
    again = pickle.loads(pickle.dumps(fit))
    assert again.joints == fit.joints and again.graph == fit.graph and str(again) == str(fit)


def test_a_zero_leaves_the_rest_of_an_origin_as_uncertain_as_it_was(rng):
    fit = calibrate(watched(linkage(1e-4), rng, 0.05)[0], joints=["lift"])
    wanted = np.full(6, 1e-4)
    wanted[4] = fit.standard_deviations["lift"] ** 2
    close(np.diag(fit.graph.covariance("base", "boom", time=0).matrix), wanted, 1e-14)


@pytest.mark.parametrize("moving", [0.05, 0.3])
def test_a_long_rest_does_not_outvote_the_motion(moving, rng):
    truths, times = (random_pose(rng, 0.1), random_pose(rng, 0.7)), np.arange(3000) / 10
    hand = wandering(rng)(np.maximum(times - times[-1] * (1 - moving), 0))
    # At rest, a camera repeats the error that its one view of the board has.
    eye = noisy(rng, truths[1].inv() * hand * truths[0], 1e-3, 2e-3).as_matrix()
    eye[times < times[-1] * (1 - moving)] = eye[0]
    graph = FrameGraph(
        [track("base", "hand", times, hand), track("board", "eye", times, Pose.from_matrix(eye))]
    )
    fit = calibrate(graph, EDGES)
    assert not codes(fit) and abs(scores(fit, truths)).max() < 4


def test_a_first_zero_trades_off_against_the_base(rng):
    fit = calibrate(tracked_arm(rng, {})[0], MARKER, joints="panda_joint1")
    assert codes(fit) == ["unobservable"] * 2 and "zero of joint 'panda_joint1'" in str(fit.report)
    assert abs(fit.joints["panda_joint1"]) < 1e-3


def test_joints_in_degrees_are_named(rng):
    assert codes(calibrate(tracked_arm(rng, {}, unit=180 / np.pi)[0], MARKER))[0] == "angle-unit"


def test_the_jacobian_is_the_slope_of_the_residuals(rng):
    graph, _ = tracked_arm(rng, {})
    graph.add(
        Joint(
            "screw",
            "helical",
            pose("panda_hand", "nut", random_pose(rng)),
            [1, 2, 3],
            pitch=0.1,
            anchor=[0.1, 0, 0.2],
        )
    )
    graph.add(JointTrajectory("screw", [0, 12], [0, 2.0]))
    edges = [MARKER[0], ("marker", "nut"), ("panda_link2", "panda_link3")]
    problem.add_missing(graph, edges)
    unknowns = problem.unknowns_for(graph, edges, ["screw"], [("tracker", "marker")])
    loop = problem.loops_for(graph, unknowns)[0]
    loop = attrs.evolve(loop, times=loop.times[5:-5:20])
    state = model.moved(model.as_given(unknowns), np.append(rng.normal(size=19) * 0.3, 0.007))

    def opening(at, pivot):
        return model.Sampled(loop, model.delays_in(unknowns, at)).opening(unknowns, at, pivot, 1e-6)

    for pivot in (0, 4):
        ahead, behind = (
            np.array([opening(model.moved(state, step), pivot).residuals for step in sign * np.eye(20)])
            for sign in (1e-6, -1e-6)
        )
        close(opening(state, pivot).jacobian, np.moveaxis(ahead - behind, 0, -1) / 2e-6, 1e-7)


def test_single_measurements_are_fitted_but_say_nothing_of_noise(rng):
    a, b = random_pose(rng), random_pose(rng)
    graph = FrameGraph([pose("base", "lidar", a), Transform("base", "camera")])
    graph.add(pose("lidar", "camera", b), redundant=True)
    fit = calibrate(graph, [("base", "camera")])
    close(fit.graph.transform("base", "camera").as_matrix(), (a * b).as_matrix(), 1e-9)
    assert codes(fit) == ["too-few-samples"] and np.diag(fit.covariance).min() == pytest.approx(1)


def test_joints_without_values_are_named(rng):
    graph, _ = hand_eye(rng)
    graph.add(Joint("wrist", "revolute", Transform("hand", "palm"), [0, 0, 1]))
    assert codes(calibrate(graph, [("palm", "eye"), EDGES[1]])) == ["joints-idle"]


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({}, InvalidInputError, "nothing to estimate"),
        ({"edges": EDGES[:1]}, InvalidInputError, "hand <- eye is in no loop"),
        ({"edges": ["hand"]}, TypeError, "pairs of frames"),
        ({"edges": [("hand", "eyes")]}, KeyError, "Did you mean 'eye'"),
        ({"edges": [("base", "hand")]}, InvalidInputError, "is a trajectory edge"),
        ({"edges": [("hand", "tip")]}, InvalidInputError, "among hand <- tool, tool <- tip"),
        ({"edges": [*EDGES, ("eye", "hand")]}, InvalidInputError, "asked for too"),
        ({"edges": EDGES, "joints": ["elbow"]}, KeyError, "elbow"),
        ({"edges": EDGES, "joints": ["ball"]}, InvalidInputError, "no one zero"),
        ({"edges": EDGES, "delays": [("hand", "tool")]}, InvalidInputError, "no delay"),
    ],
)
def test_refusals(arguments, error, words, rng):
    graph, _ = hand_eye(rng, 5)
    for edge in (
        Transform("hand", "tool"),
        Transform("tool", "tip"),
        Joint("ball", "spherical", Transform("tip", "end")),
    ):
        graph.add(edge)
    with pytest.raises(error, match=words):
        calibrate(graph, **arguments)


def test_recordings_with_no_time_in_common(rng):
    with pytest.raises(frames.TimeRangeError, match="no time in common"):
        calibrate(hand_eye(rng, 50, rates=(10, 10), delay=100)[0], EDGES)


@pytest.mark.parametrize("name", ["eth", "camodocal"])
def test_real_poses_left_out_scatter_no_more_than_with_opencv(name, data):
    pytest.importorskip("cv2")
    found = rigs.held_out(*rigs.real_pairs(data, name), rigs.opencv_answers)
    ours, (position, angle) = found.pop("frames"), np.min(list(found.values()), axis=0)
    # Park's method minimises the scatter of the angle and nothing else.
    assert ours[0] <= position and ours[1] <= 1.02 * angle


URDF = """<robot name="r">
  <link name="hand"><visual><geometry><box size="1 1 1"/></geometry></visual></link>
  <link name="eye"/>
  <joint name="mount" type="fixed">
    <origin xyz="0 0 0.1"/>
    <parent link="hand"/><child link="eye"/>
  </joint>
</robot>
"""


def test_the_command_writes_an_overlay_that_goes_back_into_the_urdf(rng, cli, write, tmp_path):
    graph, truths = hand_eye(rng, 40, wild=0.1)
    urdf, overlay, picture = write("robot.urdf", URDF), tmp_path / "fit.yaml", tmp_path / "fit.png"
    arguments = ["calibrate", urdf, "--edge", "hand", "eye", "--edge", "base", "board"]
    for pair in (("base", "hand"), ("board", "eye")):
        frames.save(graph, tmp_path / f"{pair[1]}.tum", target=pair[0], source=pair[1])
        arguments += ["--poses", *pair, tmp_path / f"{pair[1]}.tum"]
    done = cli(*arguments, "-o", overlay, "--plot", picture)
    assert done.status == 0 and picture.read_bytes().startswith(b"\x89PNG")
    assert cli("convert", urdf, "--overlay", overlay, "-o", tmp_path / "new.urdf").status == 0
    pasted = next(line.split(None, 1)[1] for line in done.out.splitlines() if "<origin" in line)
    printed = json.loads(cli(*arguments, "--json").out)["edges"][0]["matrix"]
    for found in (
        frames.load(tmp_path / "new.urdf"),
        frames.loads(URDF.replace('<origin xyz="0 0 0.1"/>', pasted)),
    ):
        close(found.transform("hand", "eye").as_matrix(), printed, 1e-6)
    close(printed, truths[0].as_matrix(), 3e-3)
    assert "<box" in (tmp_path / "new.urdf").read_text()
    for wrong, words in ((["-o", urdf], "would be lost"), (["--plot", "x.txt"], "must end in")):
        assert words in cli(*arguments, *wrong).err
    overlay.unlink()
    arguments[-3:-1] = "eye", "board"
    done = cli(*arguments, "-o", overlay)
    assert done.status == 1 and "[inverted]" in done.out and not overlay.exists()


@pytest.mark.parametrize("case", [{"turn": 0}, {"turn": 0, "shift": 0}, {"count": 2}])
def test_too_little_motion_is_unobservable(case, rng):
    graph, truths = hand_eye(rng, **case)
    fit = calibrate(graph, EDGES)
    assert "unobservable" in codes(fit) and fit.report.ok and abs(scores(fit, truths)).max() < 4
    assert fit.residuals[0].after.position < 3e-3


def test_a_drive_in_map_coordinates(rng):
    times = np.arange(1500) / 5
    yaw = 2 * np.sin(times / 7) + np.sin(times / 3.1)
    road = np.cumsum(np.c_[np.cos(yaw), np.sin(yaw), 0 * yaw], axis=0) * 2 + [5e5, 4e6, 0]
    car = Pose.from_components(road, Peer.from_rotvec(np.outer(yaw, [0, 0, 1])))
    x = Pose.from_components([1.2, 0.1, 1.7], Peer.from_rotvec([0.02, -0.03, 2.5]))
    for y in (car[0] * x, random_pose(rng)):
        paths = noisy(rng, car, 0.02, 2e-3), noisy(rng, y.inv() * car * x, 0.02, 2e-3)
        fit = calibrate(
            FrameGraph([track("base", "hand", times, paths[0]), track("board", "eye", times, paths[1])]),
            EDGES,
        )
        assert set(codes(fit)) == {"unobservable"}
        assert abs(error_of(fit.edges[EDGES[0]].transform, x)[[0, 1, 3, 4, 5]]).max() < 5e-3


def test_a_delay_that_was_not_asked_for_is_suspected(rng):
    (found,) = calibrate(hand_eye(rng, 300, rates=(100, 30), delay=0.1)[0], EDGES).report.findings
    assert found.code == "delay-suspected"
    assert float(found.message.split("about ")[1].split()[0]) == pytest.approx(0.1, abs=0.03)


def test_a_real_delay_is_found_and_a_planted_one_adds_to_it(data):
    (hand_times, hand), (times, eye) = rigs.eth_streams(data)
    found = []
    for planted in (0.0, 0.25):
        graph = FrameGraph(
            [track("base", "hand", hand_times, hand), track("board", "eye", times + planted, eye)]
        )
        fit = calibrate(graph, EDGES, delays=LATE)
        assert codes(fit) == ["samples-set-aside"] and fit.standard_deviations["board", "eye"] < 5e-3
        found.append(fit.delays["board", "eye"] - planted)
    assert abs(found[1] - found[0]) < 1e-3


def test_a_delay_of_a_few_milliseconds_is_suspected(rng):
    (found,) = calibrate(hand_eye(rng, 300, rates=(100, 30), delay=-0.015)[0], EDGES).report.findings
    assert float(found.message.split("about ")[1].split()[0]) == pytest.approx(-0.015, abs=1e-3)


def misread(graph, change):
    """With the camera's poses passed through `change`."""
    seen = graph.edge("board", "eye")
    poses = change(Pose.from_matrix(seen.poses.as_matrix()))
    return FrameGraph([graph.edge("base", "hand"), track("board", "eye", seen.times, poses)])


def scaled(factor):
    return lambda poses: Pose.from_components(poses.translation * factor, poses.rotation)


@pytest.mark.parametrize("backwards", [False, True])
@pytest.mark.parametrize("factor", [0.97, 1.3, 3.0])
def test_positions_of_another_scale_are_suspected(factor, backwards, rng):
    graph, _ = hand_eye(rng, 60, wild=0.1)
    graph = misread(graph, scaled(factor))
    if backwards:
        seen = graph.edge("board", "eye")
        graph = FrameGraph([graph.edge("base", "hand"), Trajectory(seen.times, seen.poses.inverse())])
    fit = calibrate(graph, EDGES)
    (found,) = (finding for finding in fit.report.findings if finding.code == "scale-suspected")
    assert set(found.frames) == {"board", "eye"} and "length-unit" not in codes(fit)
    assert float(found.message.split("to be ")[1].split()[0]) == pytest.approx(factor, rel=5e-3)


@pytest.mark.parametrize("motion", [{"shift": 0}, {"shift": 0, "planar": True}, {"count": 9}])
def test_noise_is_no_scale(motion, rng):
    for _ in range(3):
        assert "scale-suspected" not in codes(calibrate(hand_eye(rng, **motion)[0], EDGES))


def test_a_convention_error_is_named_in_spite_of_a_delay():
    graph, _ = hand_eye(np.random.default_rng(3), 300, rates=(100, 30), delay=0.2)
    graph = misread(graph, lambda poses: Pose.from_components(poses.translation, poses.rotation.inv()))
    assert codes(calibrate(graph, EDGES, delays=LATE))[0] == "transposed"


def test_a_convention_error_is_no_delay():
    for seed in range(2):
        graph = misread(hand_eye(np.random.default_rng(seed), 100)[0], Pose.inv)
        assert set(codes(calibrate(graph, EDGES))) - {"samples-set-aside"} == {"inverted"}


def test_noise_along_one_axis_is_not_wild(rng):
    def deep(poses):
        errors = rng.normal(size=(len(poses), 6)) * [3e-4, 3e-4, 5e-3, 1e-3, 1e-3, 1e-2]
        return poses * Pose.from_components(errors[:, :3], Peer.from_rotvec(errors[:, 3:]))

    assert not codes(calibrate(misread(hand_eye(rng, 400, noise=(0, 0))[0], deep), EDGES))


def test_map_coordinates_are_pasted_whole(cli, tmp_path, rng):
    times, shift = np.arange(20.0), [512345.6789, 5412345.6789, 400.125]
    path, arguments = rigs.wandering(rng)(times), ["calibrate", "--edge", "utm", "map"]
    for name, poses in (("utm", Pose.from_translation(shift) * path), ("map", path)):
        file = tmp_path / f"{name}.tum"
        frames.save(FrameGraph([track(name, "body", times, poses)]), file, target=name, source="body")
        arguments += ["--poses", name, "body", file]
    out = cli(*arguments).out
    for start in ('xyz="', 'pos="'):
        close(np.array(out.split(start)[1].split('"')[0].split(), float), shift, 1e-6)


MJCF = """<mujoco><worldbody><body name="arm" {}>
  <joint name="elbow" axis="0 1 0" pos="0.1 0 0" ref="40"/>
</body></worldbody></mujoco>"""


def test_a_body_is_pasted_with_its_joint_at_ref(cli, tmp_path):
    times, graph = np.arange(10.0), frames.loads(MJCF.format('pos="0 0 1"'))
    measured = graph.transform("world", "arm", joints={"elbow": np.sin(times) + 0.05})
    graph.add(JointTrajectory("elbow", times, np.sin(times)))
    graph.add(Trajectory(times, measured), redundant=True)
    frames.save(graph, tmp_path / "run.yaml")
    out = cli("calibrate", tmp_path / "run.yaml", "--zero", "elbow").out
    mended = frames.loads(MJCF.format(out.split("MJCF")[1].splitlines()[0]))
    close(
        mended.transform("world", "arm", joints={"elbow": np.sin(times)}).as_matrix(),
        measured.as_matrix(),
        1e-7,
    )
    assert "<origin" not in out
