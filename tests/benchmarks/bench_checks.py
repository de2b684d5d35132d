"""`validate` grows linearly, and checks 10,000 frames in about a second."""

import numpy as np

import frames
from frames import Frame, FrameGraph, Joint, Rotation, Transform
from tests.benchmarks.harness import best_times, duration, report
from tests.support import random_transform


def machine(count, deep):
    """A third of the edges are joints. Of each twenty frames one closes a loop, one is declared aligned,
    and one has a rounded angle. In the chain, each loop reaches back to the root. One loop is open."""
    rng, graph = np.random.default_rng(0), FrameGraph([Frame("f0")])
    poses = [np.eye(4)]
    for k in range(1, count):
        parent = k - 1 if deep else int(rng.integers(k))
        pose = random_transform(rng, f"f{parent}", f"f{k}")
        if k % 20 == 1:
            pose = Transform(pose.target, Frame(pose.source, aligned_with=pose.target))
        elif k % 20 == 2:
            pose = Transform(pose.target, pose.source, Rotation.from_rpy([1.57, 0, 0]), pose.translation)
        graph.add(pose if k % 3 else Joint(f"j{k}", "revolute", pose, [0, 0, 1], (-2, 2)))
        poses.append(poses[parent] @ pose.as_matrix())
        if k % 20 == 0:
            graph.add(Transform.from_matrix("f0", f"f{k}", poses[k]), redundant=True)
    graph.add(Transform("f0", f"f{count // 2}"), redundant=True)
    return graph


def run():
    for shape, deep in (("bushy tree", False), ("chain", True)):
        graphs = [machine(count, deep) for count in (2_500, 10_000)]
        for graph in graphs:
            serious = [f.code for f in frames.validate(graph, profile="ros") if f.severity != "info"]
            assert serious == ["loop-open"], serious
        small, large = best_times(*(lambda g=g: frames.validate(g, profile="ros") for g in graphs), rounds=3)
        words = f"{duration(large):>9}  {large / small:.1f} times the time of 2,500"
        report(f"validate, 10,000 frames in a {shape}, 500 loops", words, large < 1.5 and large / small < 6)
