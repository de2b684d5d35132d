"""Decoding in bulk gives what rosbags gives for each message, and rejects what it rejects."""

import sqlite3
import subprocess
import sys

import numpy as np
import pytest
from rosbags.serde import SerdeError

from frames.formats.ros import batches, decoding
from frames.formats.ros.wire import Wire
from tests.ros import payloads
from tests.ros.bags import CONTAINERS, STATES, TF, Raw, codes, ns, slide, store, wander, write_bag
from tests.support import load_quietly


def nanoseconds(header):
    return header.stamp.sec * 10**9 + header.stamp.nanosec


def by_rosbags(data, ros1, joints):
    """A message's samples, with numbers as bytes so that NaNs compare. None if it is unusable."""
    types = store(ros1)
    try:
        message = (types.deserialize_ros1 if ros1 else types.deserialize_cdr)(data, STATES if joints else TF)
    except SerdeError:
        return None
    if joints:
        if len(message.position) not in (0, len(message.name)):
            return None
        pairs = zip(message.name, message.position, strict=False)
        return [("", name, nanoseconds(message.header), value.tobytes()) for name, value in pairs]
    samples = []
    for one in message.transforms:
        q, p = one.transform.rotation, one.transform.translation
        row = np.array([q.w, q.x, q.y, q.z, p.x, p.y, p.z])
        samples.append((one.header.frame_id, one.child_frame_id, nanoseconds(one.header), row.tobytes()))
    return samples


def in_bulk(messages, ros1, joints):
    sizes = np.array([len(data) for data in messages])
    wire = Wire(b"".join(messages), np.cumsum(sizes) - sizes, sizes, ros1)
    names, *columns = (decoding.joint_states if joints else decoding.transforms)(wire)
    found = [[] if sound else None for sound in wire.sound]
    for owner, parent, child, time, row in zip(*columns, strict=True):
        found[owner].append((names[parent], names[child], time, row.tobytes()))
    return found


FORMS = pytest.mark.parametrize("forms", [["<"], [">"], ["<", ">"], ["ros1"]], ids="".join)
KINDS = pytest.mark.parametrize("joints", [False, True], ids=["transforms", "states"])


@FORMS
@KINDS
def test_any_layouts_together_with_damaged_ones(rng, forms, joints):
    messages = [payloads.arbitrary(rng, rng.choice(forms), joints) for _ in range(400)]
    messages = [payloads.damaged(rng, data) if rng.random() < 0.6 else data for data in messages]
    expected = [by_rosbags(data, forms == ["ros1"], joints) for data in messages]
    assert 80 < expected.count(None) < 320
    assert in_bulk(messages, forms == ["ros1"], joints) == expected


@pytest.mark.parametrize("form", ["<", ">", "ros1"])
@KINDS
def test_every_cut_and_every_byte(rng, form, joints):
    if joints:
        data = payloads.states(form, ns(0), ["a", "elbow"], [1, 2], [], [3], "é", rng)
    else:
        data = payloads.transforms(form, [("map", "é", ns(0), range(7)), ("", "abcde", -1, range(7))], rng)
    cuts = [(data + bytes(5))[:size] for size in range(len(data) + 6)]
    changes = [data[:k] + bytes([new]) + data[k + 1 :] for k in range(len(data)) for new in (0, 1, 3, 255)]
    expected = [by_rosbags(one, form == "ros1", joints) for one in cuts + changes]
    assert in_bulk(cuts + changes, form == "ros1", joints) == expected
    # Alone, a message has no neighbour to read into.
    assert [in_bulk([one], form == "ros1", joints)[0] for one in cuts] == expected[: len(cuts)]


@pytest.mark.parametrize("container", CONTAINERS)
def test_the_size_of_a_batch_does_not_matter(tmp_path, rng, monkeypatch, container):
    edges = [
        wander(rng, "odom", "base", range(9)),
        wander(rng, "/odom", "/base", range(9)),
        wander(rng, "map", "/odom", range(9, 0, -1), topic="/robot/tf"),
        [Raw("/tf", TF, b"junk")] * 9,
    ]
    path = write_bag(tmp_path / "run", [one for step in zip(*edges, strict=True) for one in step], container)
    expected = load_quietly(path)
    assert len(expected.findings) == 4
    monkeypatch.setattr(batches, "HANDFUL", 3)
    monkeypatch.setattr(batches, "BYTES", 1)
    graph = load_quietly(path)
    assert graph == expected and list(graph.frames) == list(expected.frames)
    assert list(graph.findings) == list(expected.findings)


def test_values_of_other_types_in_a_database(tmp_path):
    path = write_bag(tmp_path / "run", slide("odom", "base", range(5)), "db3")
    with sqlite3.connect(path) as database:
        for k, change in enumerate(["timestamp = 1.5", "data = 'text'", "data = 7"], 1):
            database.execute(f"UPDATE messages SET {change} WHERE id = {k}")
    database.close()
    graph = load_quietly(path)
    assert codes(graph) == [("bad-message", "error")]
    assert graph.edge("odom", "base").times_ns.tolist() == [ns(0), ns(3), ns(4)]


def test_a_long_recording_does_not_import_numba(tmp_path):
    samples = [("odom", "base", ns(k), (0, 0, 0, 0, 0, 0, 1)) for k in range(100_000)]
    items = [
        Raw("/tf", TF, payloads.transforms("<", samples[k : k + 50])) for k in range(0, len(samples), 50)
    ]
    path = write_bag(tmp_path / "run", items, "mcap")
    code = "import sys, frames; frames.load(sys.argv[1]); sys.exit('numba' in sys.modules)"
    subprocess.run([sys.executable, "-c", code, path], check=True)
