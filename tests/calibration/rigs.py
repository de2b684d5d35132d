"""Simulated measurements, made with SciPy alone, and the real ones."""

import io
import zipfile

import numpy as np
import yaml
from scipy.spatial.transform import RigidTransform as Pose
from scipy.spatial.transform import Rotation as Peer

from frames import FrameGraph, Trajectory, Transform, calibrate

EDGES = [("hand", "eye"), ("base", "board")]


def random_pose(rng, size=0.3):
    return Pose.from_components(rng.normal(size=3) * size, Peer.random(rng=rng))


def wandering(rng, turn=0.5, shift=0.2, planar=False):
    """A smooth motion, as a function of the times."""
    rates, phases = rng.uniform(0.3, 2.5, (3, 6)), rng.uniform(0, 7, (3, 6))
    sizes = np.array([shift, shift, 0, 0, 0, turn] if planar else [shift] * 3 + [turn] * 3)
    start = Pose.identity() if planar else random_pose(rng)

    def poses(times):
        x = np.sin(np.asarray(times)[:, None, None] * rates + phases).sum(axis=1) * sizes / 1.5
        return start * Pose.from_components(x[:, :3], Peer.from_rotvec(x[:, 3:]))

    return poses


def noisy(rng, poses, position, angle, wild=0.0):
    errors = rng.normal(size=(len(poses), 6)) * np.repeat([position, angle], 3)
    errors[rng.random(len(poses)) < wild] *= np.repeat([0.3 / (position or 1), 0.7 / (angle or 1)], 3)
    return poses * Pose.from_components(errors[:, :3], Peer.from_rotvec(errors[:, 3:]))


def track(target, source, times, poses):
    return Trajectory(times, Transform.from_matrix(target, source, poses.as_matrix()))


def hand_eye(
    rng,
    count=50,
    noise=(1e-3, 2e-3),
    hand_noise=(0, 0),
    wild=0.0,
    delay=0.0,
    rates=None,
    backwards=False,
    **motion,
):
    """A graph of two trajectories, and the true poses of `EDGES`. With `rates`, each has stamps of its own."""
    x, y, hand = random_pose(rng, 0.1), random_pose(rng, 0.7), wandering(rng, **motion)
    times = hand_times = np.arange(float(count))
    if rates:
        times = np.arange(count) / rates[1] + rng.random()
        hand_times = np.arange(-1.0, times[-1] + 1, 1 / rates[0])
    eye = y.inv() * hand(times) * x
    ends, eye = (("eye", "board"), eye.inv()) if backwards else (("board", "eye"), eye)
    seen = track(*ends, times + delay, noisy(rng, eye, *noise, wild))
    return FrameGraph([track("base", "hand", hand_times, noisy(rng, hand(hand_times), *hand_noise)), seen]), (
        x,
        y,
    )


def error_of(found, truth):
    """As a `PoseCovariance` along the target's axes counts it."""
    turn = Peer.from_matrix(found.rotation.as_matrix()) * truth.rotation.inv()
    return np.append(found.translation - truth.translation, turn.as_rotvec())


def scores(fit, truths):
    """The errors in units of their own standard deviations."""
    found = zip(fit.edges.values(), truths, strict=True)
    return np.concatenate(
        [error_of(one.transform, truth) / np.sqrt(np.diag(one.matrix)) for one, truth in found]
    )


def eth_streams(data):
    """Times and poses of the hand in the base, and of the eye in the board."""
    with zipfile.ZipFile(next(data.glob("handeye/**/robot_arm*.zip"))) as archive:
        names = sorted(name for name in archive.namelist() if name.endswith(".csv"))
        tables = [np.loadtxt(io.BytesIO(archive.read(name)), delimiter=",") for name in names]
    return [(rows[:, 0], Pose.from_components(rows[:, 1:4], Peer.from_quat(rows[:, 4:]))) for rows in tables]


def camodocal_pairs(data):
    """Poses of the hand in the base, and of the tag that it carries in the camera."""
    text = next(data.glob("handeye/**/TransformPairsInput.yml")).read_text()
    found = yaml.safe_load(text.split("\n", 1)[1].replace("!!opencv-matrix", ""))
    return [
        Pose.from_matrix(
            np.reshape([found[f"{key}_{k}"]["data"] for k in range(found["frameCount"])], (-1, 4, 4)).astype(
                float
            )
        )
        for key in ("T1", "T2")
    ]


def scatter(hand, x, eye):
    """RMS about their mean, in metres and radians, of the board's poses that pairs of poses give."""
    boards = hand * x * eye.inv()
    angles = (boards.rotation * boards.rotation.mean().inv()).magnitude()
    return np.sqrt([boards.translation.var(axis=0).sum(), np.mean(angles**2)])


def opencv_answers(hand, eye):
    import cv2

    board, found = eye.inv(), {}
    given = [list(part) for pose in (hand, board) for part in (pose.rotation.as_matrix(), pose.translation)]
    for name in ("TSAI", "PARK", "HORAUD", "ANDREFF", "DANIILIDIS"):
        rotation, shift = cv2.calibrateHandEye(*given, method=getattr(cv2, f"CALIB_HAND_EYE_{name}"))
        found[name] = Pose.from_components(shift.ravel(), Peer.from_matrix(rotation))
    return found


def real_pairs(data, name):
    """Poses of the hand and of the eye at the same instants."""
    if name == "camodocal":
        return camodocal_pairs(data)
    (hand_times, hand), (times, eye) = eth_streams(data)
    shared = (times > hand_times[0]) & (times < hand_times[-1])
    poses = FrameGraph([track("base", "hand", hand_times, hand)]).transform(
        "base", "hand", time=times[shared]
    )
    return Pose.from_matrix(poses.as_matrix()), eye[shared]


def held_out(hand, eye, others=lambda hand, eye: {}):
    """By method: the mean `scatter` of the poses that eight fits left out. All get the same, up to 240."""
    every, rng, found = np.arange(len(hand)), np.random.default_rng(0), {}
    halves = [every % 2 == 0, every < len(hand) // 2]
    for used in [*halves, *(~half for half in halves), *(rng.permutation(every) % 3 > 0 for _ in range(4))]:
        some = every[used][:: max(1, used.sum() // 120)]
        pair = track("base", "hand", 1.0 * some, hand[some]), track("board", "eye", 1.0 * some, eye[some])
        fit = calibrate(FrameGraph(pair), EDGES)
        answers = {"frames": Pose.from_matrix(fit.graph.transform("hand", "eye").as_matrix())}
        for name, x in (answers | others(hand[some], eye[some])).items():
            found.setdefault(name, []).append(scatter(hand[~used], x, eye[~used]))
    return {name: np.mean(each, axis=0) for name, each in found.items()}
