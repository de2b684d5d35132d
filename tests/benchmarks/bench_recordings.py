"""Loading a recording: time and memory grow in proportion to its length."""

import functools
import tempfile
from pathlib import Path

import numpy as np

import frames
from tests.benchmarks.harness import best_times, duration, peak_memory, report
from tests.ros import bags
from tests.support import close

EDGES, SHORT = 4, 500
# How many times as much ten times the length may cost.
CEILING = 13


def recording(folder, container, count):
    rng, times = np.random.default_rng(1), np.arange(count) / 100
    edges = [bags.wander(rng, f"link{k}", f"link{k + 1}", times) for k in range(EDGES)]
    items = [sample for samples in zip(*edges, strict=True) for sample in samples]
    path = bags.write_bag(Path(folder, f"{container}{count}"), items, container)
    asked = times[::50] + 0.005
    answer = frames.load(path).transform("link0", "link1", time=bags.at(asked))
    close(answer.as_matrix(), bags.interpolated(edges[0], asked), atol=1e-9)
    return path


def decode_only(path):
    return sum(1 for _ in bags.transforms_in(path))


def run():
    with tempfile.TemporaryDirectory() as folder:
        for container in ("bag", "db3", "mcap"):
            paths = [recording(folder, container, count) for count in (SHORT, 10 * SHORT)]
            loads = [functools.partial(frames.load, path) for path in paths]
            short, long, peer = best_times(*loads, functools.partial(decode_only, paths[1]), rounds=3)
            small, large = map(peak_memory, loads)
            report(
                f"load .{container}, {EDGES * SHORT:,} and {10 * EDGES * SHORT:,} transforms",
                f"{duration(short)} and {duration(long)} (×{long / short:.1f}), peak {small / 1e6:.1f} and "
                f"{large / 1e6:.1f} MB (×{large / small:.1f}); rosbags decoding alone {duration(peer)}",
                max(long / short, large / small) <= CEILING,
            )
