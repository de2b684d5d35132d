"""Four moving edges of 10,000 samples each, beside transform-tree."""

import numpy as np
import tf_tree

import frames
from frames import Rotation, Transform
from tests.benchmarks.harness import best_times, compare, compare_batch, duration, report, settings

SAMPLES, QUERIES = 10_000, 100_000


def both(rng, interpolation, theirs):
    """The same random walks as our graph and as their plan."""
    pairs = [(f"f{k}", f"f{k + 1}") for k in range(4)]
    graph, tree = frames.FrameGraph(), tf_tree.build(pairs, capacity=2 * SAMPLES, interp=theirs)
    for parent, child in pairs:
        stamps = 10**7 * np.arange(SAMPLES) + rng.integers(-(10**6), 10**6, SAMPLES) + 10**9
        walk = np.cumsum(rng.normal(scale=0.01, size=(2, SAMPLES, 3)), axis=1)
        poses = Transform(parent, child, Rotation.from_rotvec(walk[0]), walk[1])
        graph.add(frames.Trajectory(stamps.astype("m8[ns]"), poses, interpolation))
        rows = np.hstack([poses.rotation.as_quaternion(order="wxyz"), poses.translation])
        tree.publisher(child, parent).push_many(stamps, rows)
    return graph, tree.plan("f0", "f4"), tree


def as_twist(motion):
    return np.hstack([motion.transform.translation, motion.angular_velocity, motion.linear_velocity])


def run():
    rng = np.random.default_rng(0)
    scattered = rng.integers(2 * 10**9, 100 * 10**9, QUERIES)
    ordered = np.sort(scattered)
    seconds, shuffled = ordered / 1e9, scattered / 1e9
    graph, plan, _ = both(rng, "linear", "lerpslerp")
    route, peer, size = graph.route("f0", "f4"), "transform-tree", (QUERIES, 16)
    compare_batch(
        "100,000 sorted times",
        lambda: route.matrix(time=seconds),
        peer,
        lambda: plan.at(ordered),
        floor=3.5,
        output=size,
    )
    compare("100,000 unsorted times", lambda: route.matrix(time=shuffled), peer, lambda: plan.at(scattered))
    stamp, second = int(scattered[0]), float(shuffled[0])
    compare("One time", lambda: route.matrix(time=second), peer, lambda: plan.at(stamp), floor=0.5)
    with settings(FRAMES_NO_NUMBA="1"):
        plain = graph.copy().route("f0", "f4")
        compare("  without Numba", lambda: plain.matrix(time=second), peer, lambda: plan.at(stamp))

    # The peer gives velocities only with screw interpolation, and only in the moving frame's axes.
    graph, plan, _ = both(rng, "screw", "sclerp")
    route = graph.route("f0", "f4")
    for name, times, stamps, floor in (
        ("sorted", seconds, ordered, 2.5),
        ("unsorted", shuffled, scattered, None),
    ):
        (compare_batch if floor else compare)(
            f"100,000 {name} times, with velocities",
            lambda times=times: route.motion(time=times, expressed_in="f4"),
            peer,
            lambda stamps=stamps: plan.at(stamps, layout="quat_twist"),
            floor=floor,
            ours_as=as_twist,
            peer_as=lambda rows: rows[:, 4:],
            **({"output": (QUERIES, 22)} if floor else {}),
        )

    pose = Transform("a", "b")

    def record(count):
        live = frames.FrameGraph()
        for k in range(count):
            live.append(pose, k - 5.5 * (k % 10 == 9))

    short, long = best_times(lambda: record(2_000), lambda: record(20_000), rounds=3)
    words = f"{duration(long / 20_000):>9}  a sample; {duration(short / 2_000)} with a tenth as many"
    report("Appending 20,000 samples, one in ten late", words)
