"""Uncertainty along a path, against Monte Carlo."""

import pickle
import warnings

import attrs
import numpy as np
import pytest
from scipy.spatial.transform import RigidTransform as Pose
from scipy.spatial.transform import Rotation as Peer

import frames
from frames import (
    FileFormatError,
    FrameGraph,
    InvalidInputError,
    Joint,
    Mimic,
    PoseCovariance,
    Transform,
    Vector,
    space,
)
from tests.calibration.rigs import EDGES, error_of, hand_eye, random_pose
from tests.support import ROOT, close

COUNT = 40_000


def uncertain(rng, target, source, own_axes):
    """An edge, and samples of its pose."""
    mean, root = random_pose(rng, 1.0), rng.normal(size=(6, 6)) * 1e-4
    errors = rng.normal(size=(COUNT, 6)) @ root.T
    turn = Peer.from_rotvec(errors[:, 3:])
    drawn = (
        mean * Pose.from_components(errors[:, :3], turn)
        if own_axes
        else Pose.from_components(mean.translation + errors[:, :3], turn * mean.rotation)
    )
    pose = Transform.from_matrix(target, source, mean.as_matrix())
    return PoseCovariance(pose, root @ root.T, expressed_in=source if own_axes else target), drawn


def assert_like(found, errors, within):
    """Entries are compared in units of the two standard deviations."""
    scale = np.outer(*[np.sqrt(np.diag(found))] * 2)
    close(errors.T @ errors / len(errors) / scale, found / scale, within)


@pytest.fixture
def rig(rng):
    edges = [
        uncertain(rng, *ends)
        for ends in (
            ("world", "bus", False),
            ("bus", "tracker", True),
            ("base", "bus", False),
            ("tip", "camera", True),
        )
    ]
    graph = FrameGraph(edge for edge, _ in edges)
    graph.add(
        Joint(
            "pan",
            "revolute",
            Transform("base", "arm", translation=[0.3, 0, 1]),
            [1, 2, 2],
            standard_deviation=3e-4,
        )
    )
    graph.add(Joint("slide", "prismatic", Transform("arm", "sled"), [0, 1, 0], mimic=Mimic("pan", -2.0, 0.1)))
    graph.add(Joint("ball", "spherical", Transform("sled", "tip"), standard_deviation=[1e-4, 2e-4, 0]))
    return graph, [drawn for _, drawn in edges]


JOINTS = {"pan": 0.7, "ball": [0.3, -0.5, 0.9]}


def test_it_matches_monte_carlo(rig, rng):
    graph, (_, tracker, bus, camera) = rig
    pan, ball = (
        0.7 + rng.normal(size=COUNT) * 3e-4,
        JOINTS["ball"] + rng.normal(size=(COUNT, 3)) * [1e-4, 2e-4, 0],
    )
    arm = Pose.from_components([0.3, 0, 1], Peer.from_rotvec(np.outer(pan, [1, 2, 2]) / 3))
    tip = arm * Pose.from_components(np.outer(0.1 - 2 * pan, [0, 1, 0]), Peer.from_rotvec(ball))
    drawn, found = (
        tracker.inv() * bus.inv() * tip * camera,
        graph.covariance("tracker", "camera", joints=JOINTS),
    )
    mean = Pose.from_matrix(found.transform.as_matrix())
    errors = np.hstack(
        [drawn.translation - mean.translation, (drawn.rotation * mean.rotation.inv()).as_rotvec()]
    )
    assert_like(found.matrix, errors, 0.03)
    assert graph.covariance("camera", "tracker", joints=JOINTS).isclose(found.inverse(), atol=1e-14)
    budget = graph.budget("tracker", "camera", joints=JOINTS, boresight=Vector([0, 0, 2], "camera"))
    assert [line.name for line in budget.lines] == [
        "bus <- tracker",
        "base <- bus",
        "tip <- camera",
        "joint pan",
        "joint ball",
    ]
    missed = drawn.rotation.apply([0, 0, 1]) - mean.rotation.apply([0, 0, 1])
    for k, wanted in ((1, errors[:, :3]), (2, missed)):
        assert budget.total[k] == pytest.approx(np.sqrt(3 * np.mean(wanted**2)), rel=0.02)
        assert budget.total[k] == pytest.approx(np.linalg.norm([line[k] for line in budget.lines]), rel=1e-12)


def test_batches_and_exact_paths(rig):
    graph, _ = rig
    found = graph.covariance("tracker", "camera", joints=JOINTS | {"pan": [0.1, 0.7]})
    assert found[1].isclose(graph.covariance("tracker", "camera", joints=JOINTS), atol=1e-15)
    assert not FrameGraph([Transform("a", "b")]).covariance("a", "b").matrix.any()
    assert not graph.covariance("bus", "bus").matrix.any()
    assert isinstance(graph.edge("world", "bus"), PoseCovariance)


def test_estimates_made_together_stay_correlated(tmp_path):
    errors, stated, apart = [], [], []
    for seed in range(25):
        graph, (x, y) = hand_eye(np.random.default_rng(seed), 40, turn=0.15)
        fit = frames.calibrate(graph, EDGES)
        found, hand = (
            fit.graph.covariance("board", "eye", time=7),
            Pose.from_matrix(graph.transform("base", "hand", time=7).as_matrix()),
        )
        errors.append(
            np.linalg.solve(np.linalg.cholesky(found.matrix), error_of(found.transform, y.inv() * hand * x))
        )
        independent = (
            fit.edges[EDGES[1]].inverse() @ graph.transform("base", "hand", time=7) @ fit.edges[EDGES[0]]
        )
        stated.append(np.trace(found.matrix))
        apart.append(np.trace(independent.matrix))
    assert 0.75 < np.std(errors) < 1.15 and np.mean(apart) > 3 * np.mean(stated)
    frames.save(fit.graph, tmp_path / "fit.json")
    assert frames.load(tmp_path / "fit.json").covariance("board", "eye", time=7) == found
    two = FrameGraph([Transform("a/eye", "b/eye")])
    for prefix in ("a/", "b/"):
        two.merge(fit.overlay, prefix=prefix)
    assert len(two.budget("a/hand", "b/hand").lines) == 2


@pytest.mark.parametrize("suffix", ["yaml", "json", "npz"])
def test_it_is_saved(suffix, rig, tmp_path):
    frames.save(rig[0], tmp_path / f"rig.{suffix}")
    assert frames.load(tmp_path / f"rig.{suffix}") == rig[0] == pickle.loads(pickle.dumps(rig[0]))


def test_other_formats_and_checks_take_it_as_fixed(rig, tmp_path):
    graph = FrameGraph([rig[0].edge("world", "bus")])
    for name in ("a.urdf", "a.tf", "a.launch"):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", frames.FramesWarning)
            frames.save(graph, tmp_path / name)
        assert frames.load(tmp_path / name).rotation("world", "bus").isclose(graph.rotation("world", "bus"))
    assert (
        frames.validate(graph).ok
        and not frames.diff(graph, FrameGraph([graph.transform("world", "bus")])).findings
    )


def test_the_saved_sample_still_opens():
    graph = frames.load(ROOT / "tests" / "samples" / "version_1_covariance.yaml")
    # Both edges have the same error along x, which cancels between them.
    close(np.diag(graph.covariance("left", "right").matrix), [0, 2e-6, 0, 0, 0, 0])
    close(
        np.sqrt(np.diag(graph.covariance("base", "tool").matrix)),
        [1e-3, 2e-3, 3e-3, 0, np.radians(0.5), np.radians(0.1)],
    )


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ("covariance: {expressed_in: a}", "either 'matrix'"),
        ("covariance: {expressed_in: c, position: [1, 1, 1]}", "one of those frames"),
        (
            "covariance: {expressed_in: a, position: [1, 1, 1]}, spin: {axis: [0, 0, 1], rate: 1}",
            "only a fixed edge",
        ),
        (
            "covariance: {expressed_in: a, position: [1, 0, 0], shared: "
            "{name: f, factor: [[2], [0], [0], [0], [0], [0]]}}",
            "delete 'shared'",
        ),
        ("joint: {name: j, type: spherical, standard_deviation: [1, 2]}", "list of 3"),
    ],
)
def test_wrong_entries_are_refused(entry, words):
    with pytest.raises(FileFormatError, match=words):
        frames.loads(f"version: 1\nframes:\n  b: {{parent: a, {entry}}}")


def test_a_pointing_frame_brings_in_the_edges_that_it_aims_by(rng):
    (site, here), (mark, there) = (uncertain(rng, "world", name, False) for name in ("site", "mark"))
    graph, up = FrameGraph([site, mark]), np.array([0, 0.6, 0.8])
    aims = {"primary": ("z", "mark"), "secondary": ("x", Vector(up, "world"))}
    graph.add(space.pointing(graph, "aim", origin="site", **aims))
    z = there.translation - here.translation
    y = np.cross(z, up)
    axes = np.stack([np.cross(y, z), y, z], axis=-1)
    drawn = Peer.from_matrix(axes / np.linalg.norm(axes, axis=1, keepdims=True))
    errors = np.hstack(
        [here.translation - here.translation.mean(0), (drawn * drawn.mean().inv()).as_rotvec()]
    )
    assert_like(graph.covariance("world", "aim").matrix, errors, 0.03)


def test_wrong_arguments_are_refused():
    for keywords, words in [
        ({"standard_deviation": -1}, "not negative"),
        ({"standard_deviation": [1, 2]}, "one for each coordinate"),
        ({"standard_deviation": 1, "mimic": Mimic("other")}, "no readings"),
    ]:
        with pytest.raises(InvalidInputError, match=words):
            Joint("j", "revolute", Transform("a", "b"), [0, 0, 1], **keywords)
    with pytest.raises(InvalidInputError, match="single pose"):
        FrameGraph([PoseCovariance(Transform("a", "b"), np.zeros((2, 6, 6)), expressed_in="a")])


def test_a_joint_still_evolves():
    joint = Joint("j", "revolute", Transform("a", "b"), [0, 0, 1], standard_deviation=0.1)
    assert attrs.evolve(joint, limits=(0, 1)).standard_deviation == 0.1
