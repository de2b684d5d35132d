"""Naming slips and comparing graphs. No peer does either."""

import numpy as np

from frames import FrameGraph, Rotation, Transform, diagnose, diagnose_rates, diff
from tests.benchmarks.harness import best_times, duration, report

TURN, SHIFT = Rotation.from_rpy([0.3, -0.5, 1.1]), np.array([0.1, -0.25, 0.4])


def tree(size, nudge):
    return FrameGraph(Transform(f"f{k // 2}", f"f{k + 1}", TURN, SHIFT + nudge) for k in range(size - 1))


def run():
    pose, inverse, other = (Transform("a", "b", r, SHIFT) for r in (TURN, TURN.inverse(), TURN @ TURN))
    assert diagnose(pose, inverse)[0].code == "transposed" and not diagnose(pose, other)
    times = np.arange(60_000) * 0.01
    spin, rates = Rotation.about("z", times), np.tile([0, 0, 180 / np.pi], (len(times), 1))
    first, second = tree(10_000, 0), tree(10_000, 1e-9)
    for workload, work in {
        "diagnose, one slip": lambda: diagnose(pose, inverse),
        "diagnose, nothing fits": lambda: diagnose(pose, other),
        "diagnose_rates, 60,000 samples": lambda: diagnose_rates(spin, rates, axes="body", times=times),
        "diff, 10,000 frames that differ by rounding": lambda: diff(first, second),
    }.items():
        report(workload, f"{duration(best_times(work, rounds=2)[0]):>9}")
