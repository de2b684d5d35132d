"""Poses and motion of robots, beside Pinocchio and pytransform3d."""

import itertools
import tempfile
from pathlib import Path

import numpy as np
import pinocchio as pin
from pytransform3d.transform_manager import TransformManager

import frames
from frames.edges.joint import leader_of
from tests.benchmarks.harness import best_times, compare, compare_batch, duration, report
from tests.support import ROOT, data_folder, load_quietly, random_transform

BASE, HAND = "panda_link0", "panda_hand"


def panda_file(folder):
    """The real Panda's URDF where it is at hand, else one written from our own table."""
    if (real := data_folder() / "urdf" / "panda.urdf").exists():
        return real
    graph = frames.load(ROOT / "examples" / "panda.yaml")
    graph.replace(frames.Frame(BASE))
    frames.save(graph, Path(folder) / "panda.urdf")
    return Path(folder) / "panda.urdf"


def panda(path, rng):
    graph, model = frames.load(path), pin.buildModelFromUrdf(str(path))
    route, data, hand = graph.route(BASE, HAND), model.createData(), model.getFrameId(HAND)
    q, qd, qdd = rng.uniform(-2.5, 2.5, (3, 100_000, 7))
    full, full_d, full_dd = (np.pad(x, ((0, 0), (0, model.nq - 7))) for x in (q, qd, qdd))
    kinematics, placement, aligned = pin.forwardKinematics, pin.updateFramePlacement, pin.LOCAL_WORLD_ALIGNED

    def poses():
        out = np.empty((len(full), 4, 4))
        for k, row in enumerate(full):
            kinematics(model, data, row)
            out[k] = placement(model, data, hand).homogeneous
        return out

    def motions():
        out = np.empty((len(full), 2, 6))
        for k, state in enumerate(zip(full, full_d, full_dd, strict=True)):
            kinematics(model, data, *state)
            out[k, 0] = pin.getFrameVelocity(model, data, hand, aligned).vector
            out[k, 1] = pin.getFrameClassicalAcceleration(model, data, hand, aligned).vector
        return out.reshape(-1, 12)

    def rates(m):
        return np.hstack(
            [m.linear_velocity, m.angular_velocity, m.linear_acceleration, m.angular_acceleration]
        )

    compare_batch(
        "Panda hand, 100,000 poses",
        lambda: route.matrix(q),
        "Pinocchio",
        poses,
        floor=8,
        output=(100_000, 16),
    )
    compare_batch(
        "Panda hand, 100,000 velocities and accelerations",
        lambda: route.motion(q, qd, qdd),
        "Pinocchio",
        motions,
        floor=5,
        ours_as=rates,
        output=(100_000, 28),
    )


def fixed_edges(rng):
    edges = [random_transform(rng, f"f{k}", f"f{k + 1}") for k in range(8)]
    graph, manager = frames.FrameGraph(edges), TransformManager(check=False)
    for edge in edges:
        manager.add_transform(edge.source, edge.target, edge.as_matrix())
    compare(
        "8 fixed edges, looked up again",
        lambda: graph.transform("f0", "f8").as_matrix(),
        "pytransform3d",
        lambda: manager.get_transform("f8", "f0"),
        floor=15,
    )


def humanoid(path, rng, count=10_000):
    graph, model = load_quietly(path), pin.buildModelFromUrdf(str(path))
    joints = {name: rng.uniform(-1, 1, count) for name, joint in graph.joints.items() if not joint.mimic}
    followed = (leader_of(graph.joints[name], graph.joints) for name in model.names[1:])
    q = np.column_stack(
        [multiplier * joints[leader.name] + offset for leader, multiplier, offset in followed]
    )
    links = {frame.name: k for k, frame in enumerate(model.frames) if frame.type == pin.FrameType.BODY}
    data, root = model.createData(), next(iter(links))
    placements = [data.oMf[k] for k in links.values()]

    def theirs():
        out = np.empty((count, len(links), 4, 4))
        for k, row in enumerate(q):
            pin.framesForwardKinematics(model, data, row)
            out[k] = [placement.homogeneous for placement in placements]
        return out

    def unread():
        for row in q:
            pin.framesForwardKinematics(model, data, row)

    mine = compare_batch(
        f"G1 humanoid, all {len(links)} links, {count:,} configurations",
        lambda: graph.transforms(root, joints=joints),
        "Pinocchio",
        theirs,
        ours_as=lambda poses: np.stack([poses[name].as_matrix() for name in links], axis=1),
        output=(len(links), count, 16),
    )
    (bare,) = best_times(unread, rounds=3)
    report("  Pinocchio without reading its results", f"{duration(bare):>9}  ratio {bare / mine:.2f}")


def building():
    def chain(count):
        names = [f"f{k}" for k in range(count)]
        return frames.FrameGraph(
            frames.Transform(a, b, translation=[1, 0, 0]) for a, b in itertools.pairwise(names)
        )

    small, large = best_times(lambda: chain(10_000), lambda: chain(100_000), rounds=2)
    assert chain(100_000).transform("f0", "f99999").translation[0] == 99_999
    words = f"{duration(large):>9}  {large / small:.1f} times that of 10,000 (at most 15)"
    report("Building a chain of 100,000 frames", words, large / small <= 15)


def run():
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        panda(panda_file(folder), rng)
    fixed_edges(rng)
    if (g1 := data_folder() / "urdf" / "g1_inspire_ftp.urdf").exists():
        humanoid(g1, rng)
    else:
        report("G1 humanoid", f"skipped: {g1} is not there")
    building()
