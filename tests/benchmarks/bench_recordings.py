"""Loading a recording: the cost of a sample beside decoding by rosbags, and its growth with length."""

import functools
import tempfile
from pathlib import Path

import numpy as np
from rosbags import rosbag1, rosbag2

import frames
from tests.benchmarks.harness import best_times, duration, peak_memory, report
from tests.ros import bags, payloads
from tests.support import close

EDGES, SHORT = 4, 500
# How many times as much ten times the length may cost.
CEILING = 13

SAMPLES = 100_000
# A container and its compression.
PLAIN = (("db3", None), ("mcap", None), ("bag", None))
COMPRESSED = (("mcap", "STORAGE"), ("folder", "FILE"), ("folder", "MESSAGE"), ("bag", "LZ4"))
# What is sent, the containers, how many samples each publisher puts in a message, and options of `traffic`.
CASES = (
    ("1 a message", PLAIN + COMPRESSED, [1], {}),
    ("4 a message", PLAIN + COMPRESSED, [4], {}),
    ("20 a message", PLAIN + COMPRESSED, [20], {}),
    ("5 publishers", PLAIN, [1, 1, 2, 4, 12], {}),
    ("names of up to 200 bytes", PLAIN, [4, 16], {"longer": 10}),
    ("random padding", PLAIN[:2], [4], {"dirty": True}),
    ("big-endian", PLAIN[:2], [4], {"form": ">"}),
    ("states of 7 joints", PLAIN, [7], {"joints": True}),
)


def recording(folder, container, count):
    rng, times = np.random.default_rng(1), np.arange(count) / 100
    edges = [bags.wander(rng, f"link{k}", f"link{k + 1}", times) for k in range(EDGES)]
    items = [sample for samples in zip(*edges, strict=True) for sample in samples]
    path = bags.write_bag(Path(folder, f"{container}{count}"), items, container)
    asked = times[::50] + 0.005
    answer = frames.load(path).transform("link0", "link1", time=bags.at(asked))
    close(answer.as_matrix(), bags.interpolated(edges[0], asked), atol=1e-9)
    return path


def traffic(counts, form="<", longer=0, dirty=False, joints=False):
    """The publishers' messages in turn. Publishers share a topic, and each has its own frames or joints."""
    rng, steps = np.random.default_rng(1), SAMPLES // sum(counts)
    names = [f"link{k}" + "x" * (longer * k) for k in range(sum(counts) + 1)]
    poses = rng.normal(size=(steps, sum(counts), 7))
    poses[..., 3:] /= np.linalg.norm(poses[..., 3:], axis=-1, keepdims=True)
    items = []
    for step, rows in enumerate(poses.tolist()):
        stamp = bags.ns(step / 100)
        for own in np.split(np.arange(sum(counts)), np.cumsum(counts)[:-1]):
            if joints:
                values = [rows[k][0] for k in own]
                data = payloads.states(form, stamp, [f"joint{k}" for k in own], values, values, values)
                items.append(bags.Raw("/joint_states", bags.STATES, data))
            else:
                samples = [(names[k], names[k + 1], stamp, rows[k]) for k in own]
                items.append(
                    bags.Raw("/tf", bags.TF, payloads.transforms(form, samples, rng if dirty else None))
                )
    return items, poses[:, 0]


def arm(folder, count):
    links = "".join(f'<link name="link{k}"/>' for k in range(count + 1))
    joints = "".join(
        f'<joint name="joint{k}" type="prismatic"><parent link="link{k}"/><child link="link{k + 1}"/>'
        '<limit lower="-9" upper="9" effort="1" velocity="1"/></joint>'
        for k in range(count)
    )
    (path := Path(folder, "arm.urdf")).write_text(f'<robot name="arm">{links}{joints}</robot>')
    return path


def decode_only(path):
    ros1 = path.suffix == ".bag"
    decode = bags.store(ros1).deserialize_ros1 if ros1 else bags.store(ros1).deserialize_cdr
    with (rosbag1 if ros1 else rosbag2).Reader(path) as reader:
        for connection, _, data in reader.messages():
            decode(data, connection.msgtype)


def cases(folder):
    """Each workload's name, the files to load with the recording last, and its number of samples."""
    for number, (name, containers, counts, options) in enumerate(CASES):
        sent = {False: traffic(counts, **options), True: traffic(counts, **{**options, "form": "ros1"})}
        others = [arm(folder, sum(counts))] if options.get("joints") else []
        for container, compression in containers:
            items, first = sent[container == "bag"]
            path = Path(folder, f"case{number}{container}{compression}")
            files = [*others, bags.write_bag(path, items, container, compression=compression)]
            graph = frames.load(files)
            child = next(name for name in graph.frames if name.rstrip("x") == "link1")
            answer = graph.transform("link0", child, time=bags.at(np.arange(len(first)) / 100))
            close(answer.as_matrix()[:, 0, 3], first[:, 0], atol=1e-9)
            packing = f" ({compression.lower()} compression)" if compression else ""
            yield f"load {container}{packing}, {name}", files, len(first) * sum(counts)


def run():
    with tempfile.TemporaryDirectory() as folder:
        for workload, files, count in cases(folder):
            load, decode = functools.partial(frames.load, files), functools.partial(decode_only, files[-1])
            ours, peer = best_times(load, decode, rounds=3) / count
            report(
                workload,
                f"{duration(ours):>9} a sample  rosbags decoding alone {duration(peer):>9}  ratio {peer / ours:5.2f}",
            )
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
