"""The quicker readers give the messages that those of rosbags give, in their order."""

import itertools
import re
import struct

import numpy as np
import pytest
from rosbags import rosbag1, rosbag2
from rosbags.rosbag2 import storage_mcap

from frames.formats.ros import records
from tests.ros.bags import TF, store

TOPICS = ("/tf", "/tf_static", "/other")
CASES = pytest.mark.parametrize(
    ("container", "compression"),
    [
        ("bag", None),
        ("bag", "LZ4"),
        ("mcap", None),
        ("mcap", "STORAGE"),
        ("unchunked", None),
        ("folder", None),
        ("folder", "MESSAGE"),
    ],
)


def unchunked(path, rng, count, size):
    """An MCAP file with neither chunks nor a summary."""

    def record(opcode, *fields):
        data = b"".join(struct.pack("<I", len(f)) + f.encode() if isinstance(f, str) else f for f in fields)
        return struct.pack("<BQ", opcode, len(data)) + data

    records = [record(1, "ros2", ""), record(3, b"\1\0", TF, "ros2msg", "")]
    records += [record(4, struct.pack("<HH", k, 1), topic, "cdr", "") for k, topic in enumerate(TOPICS)]
    for k in range(count):
        fields = struct.pack("<HIQQ", rng.integers(3), k, k // 2, 0)
        records.append(record(5, fields, rng.bytes(rng.integers(4 * size))))
    magic = b"\x89MCAP0\r\n"
    path.write_bytes(b"".join([magic, *records, record(15, bytes(4)), record(2, bytes(20)), magic]))
    return path


def shuffled(path, rng, container, compression, count=60, size=100_000):
    """A recording whose chunks overlap in time, with many messages at one time."""
    if container == "unchunked":
        return unchunked(path.with_suffix(".mcap"), rng, count, size)
    if ros1 := container == "bag":
        writer = rosbag1.Writer(path := path.with_suffix(".bag"))
        writer.chunk_threshold = 300
        if compression:
            writer.set_compression(writer.CompressionFormat[compression])
    else:
        writer = rosbag2.Writer(path, version=9, storage_plugin=rosbag2.StoragePlugin.MCAP)
        if compression:
            writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    with writer:
        connections = [writer.add_connection(topic, TF, typestore=store(ros1)) for topic in TOPICS]
        for k in range(count):
            # The writer of MCAP ends a chunk only at a megabyte.
            data = rng.bytes(rng.integers(20 if ros1 else 2 * size))
            writer.write(connections[rng.integers(3)], int(k // 10 + rng.integers(4)), data)
    return next(path.glob("*.mcap")) if container == "mcap" else path


def readers(container):
    if container == "bag":
        return records.ros1_reader(rosbag1), rosbag1.Reader
    return records.ros2_reader(rosbag2), rosbag2.Reader


def read(reader, path):
    """The messages, and after them the error if there is one."""
    found = []
    try:
        with reader(path) as opened:
            for connection, time, data in opened.messages(opened.connections[:2]):
                found.append((connection.topic, time, data))
    except Exception as error:
        found.append(repr(error))
    return found


@CASES
def test_sound_files_need_no_help(tmp_path, rng, monkeypatch, container, compression):
    path = shuffled(tmp_path / "run", rng, container, compression)
    ours, theirs = readers(container)
    expected = read(theirs, path)
    monkeypatch.delattr(rosbag1.Reader, "messages")
    monkeypatch.delattr(storage_mcap.McapReader, "messages")
    assert len(expected) > 20 and read(ours, path) == expected


def reorder(path, order, which):
    """Put the three fields in the headers of some messages of a bag in another order."""
    data = bytearray(original := path.read_bytes())
    headers = list(re.finditer(b"(\4\0\0\0op=\2)(\t\0\0\0conn=.{4})(.{17})", original, re.DOTALL))[which]
    for header in headers:
        data[header.start() : header.end()] = b"".join(header.group(*order))
    assert headers
    path.write_bytes(data)


@pytest.mark.parametrize("order", list(itertools.permutations([1, 2, 3])))
def test_writers_order_the_fields_as_they_like(tmp_path, rng, monkeypatch, order):
    reorder(path := shuffled(tmp_path / "run", rng, "bag", None), order, slice(None))
    ours, theirs = readers("bag")
    expected = read(theirs, path)
    monkeypatch.delattr(rosbag1.Reader, "messages")
    assert len(expected) > 20 and read(ours, path) == expected


def test_rosbags_takes_over_where_we_stop(tmp_path, rng):
    reorder(path := shuffled(tmp_path / "run", rng, "bag", None), (3, 1, 2), slice(40, None, 2))
    ours, theirs = readers("bag")
    expected = read(theirs, path)
    assert len(expected) > 20 and read(ours, path) == expected


@pytest.mark.parametrize("container", ["bag", "mcap", "unchunked"])
def test_damage_gives_the_same_messages_or_error(tmp_path, rng, container):
    path = shuffled(tmp_path / "run", rng, container, None, count=20, size=10)
    original = np.frombuffer(path.read_bytes(), np.uint8)
    places = np.flatnonzero((original > 0) & (original < 32) & (original != ord("\n")))
    ours, theirs = readers(container)
    for _ in range(150):
        data = original.copy()
        data[min(rng.choice(places) + rng.integers(2), len(data) - 1)] = rng.integers(40)
        path.write_bytes(data.tobytes())
        assert read(ours, path) == read(theirs, path)
