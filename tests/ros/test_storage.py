"""Valid files that rosbags refuses, and files that were cut short. The mcap package is the reference."""

import io
import json
import shutil
import sqlite3
import struct

import pytest
import yaml
from mcap.exceptions import McapError
from mcap.records import Message
from mcap.stream_reader import StreamReader
from mcap.writer import CompressionType, IndexType, Writer
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from zstandard import ZstdError

import frames
from frames import FileFormatError
from tests.ros.bags import TF, at, codes, matrix, message, ns, slide, store, wander, write_bag
from tests.support import close, load_quietly

RUN = slide("odom", "base", range(200))
CUT = [("recording-incomplete", "warning")]


def write_mcap(path, channels, profile="ros2", **options):
    """Each channel is a topic, a type, an encoding, and payloads."""
    with path.open("wb") as file:
        writer = Writer(file, **{"chunk_size": 1000, **options})
        writer.start(profile)
        for topic, kind, encoding, payloads in channels:
            language = {"cdr": "ros2msg", "ros1": "ros1msg", "json": "jsonschema"}.get(encoding, encoding)
            text = b"\xff\xfe" if encoding == "protobuf" else b""
            channel = writer.register_channel(topic, encoding, writer.register_schema(kind, language, text))
            for k, data in enumerate(payloads):
                writer.add_message(channel, k + 1, bytes(data), k + 1)
        writer.finish()
    return path


def tf(ros1=False):
    serialize = store(True).serialize_ros1 if ros1 else store(False).serialize_cdr
    kind = "tf2_msgs/TFMessage" if ros1 else TF
    return "/tf", kind, "ros1" if ros1 else "cdr", [serialize(message(one, ros1), TF) for one in RUN]


def held(graph):
    """How many samples there are, which must be the first ones."""
    edge = graph.edge("odom", "base")
    assert edge.times_ns.tolist() == [ns(k) for k in range(len(edge))]
    close(graph.transform("odom", "base", time=at(range(len(edge)))).translation[:, 0], range(len(edge)))
    return len(edge)


@pytest.mark.parametrize(
    "options",
    [
        {"profile": ""},
        {"profile": "ros1", "compression": CompressionType.LZ4},
        {"use_chunking": False},
        {"index_types": IndexType.CHUNK},
        {"index_types": IndexType.NONE},
        {"use_statistics": False},
        {"repeat_channels": False, "repeat_schemas": False},
        {"repeat_schemas": False},
    ],
)
@pytest.mark.parametrize("beside", [[], [("/log", "Log", "json", [b"{}"])]], ids=["alone", "json"])
def test_valid_mcap(tmp_path, options, beside):
    graph = frames.load(
        write_mcap(tmp_path / "a.mcap", [*beside, tf(options.get("profile") == "ros1")], **options)
    )
    assert held(graph) == len(RUN) and not graph.findings


def as_json(one):
    seconds, rest = divmod(ns(one.seconds), 10**9)
    return {
        "timestamp": {"sec": seconds, "nsec": rest},
        "parent_frame_id": one.parent,
        "child_frame_id": one.child,
        "translation": dict(zip("xyz", one.xyz, strict=True)),
        "rotation": dict(zip("xyzw", one.xyzw, strict=True)),
    }


def varint(n):
    return bytes([n]) if n < 128 else bytes([n & 127 | 128]) + varint(n >> 7)


def field(number, data):
    return bytes([number << 3 | 2]) + varint(len(data)) + data


def as_protobuf(one):
    seconds, rest = divmod(ns(one.seconds), 10**9)
    numbers = [
        b"".join(struct.pack("<Bd", k << 3 | 1, x) for k, x in enumerate(values, 1) if x)
        for values in (one.xyz, one.xyzw)
    ]
    parts = [
        b"\x08" + varint(seconds) + b"\x10" + varint(rest),
        one.parent.encode(),
        one.child.encode(),
        *numbers,
    ]
    return b"".join(field(k, part) for k, part in enumerate(parts, 1))


def foxglove(one, encoding, several):
    if encoding == "json":
        return json.dumps({"transforms": [as_json(one)]} if several else as_json(one)).encode()
    if encoding == "protobuf":
        return field(1, as_protobuf(one)) if several else as_protobuf(one)
    types, name = get_typestore(Stores.EMPTY), "foxglove_msgs/msg/FrameTransform"
    known = ("builtin_interfaces/msg/Time", "geometry_msgs/msg/Vector3", "geometry_msgs/msg/Quaternion")
    types.register({kind: store(False).fielddefs[kind] for kind in known})
    text = "builtin_interfaces/Time timestamp\nstring parent_frame_id\nstring child_frame_id\n"
    text += "geometry_msgs/Vector3 translation\ngeometry_msgs/Quaternion rotation"
    types.register(get_types_from_msg(text, name))
    types.register(get_types_from_msg("foxglove_msgs/FrameTransform[] transforms", f"{name}s"))
    given = message(one).transforms[0]
    made = types.types[name](
        given.header.stamp, one.parent, one.child, given.transform.translation, given.transform.rotation
    )
    serialize = types.serialize_cdr if encoding == "cdr" else types.serialize_ros1
    return serialize(types.types[f"{name}s"]([made]), f"{name}s") if several else serialize(made, name)


@pytest.mark.parametrize("encoding", ["json", "protobuf", "cdr", "ros1"])
@pytest.mark.parametrize("several", [False, True])
def test_foxglove(tmp_path, rng, encoding, several):
    samples = [*slide("odom", "base", [0]), *wander(rng, "odom", "base", [1, 2])]
    kind = {"cdr": "foxglove_msgs/msg/", "ros1": "foxglove_msgs/"}.get(
        encoding, "foxglove."
    ) + "FrameTransform"
    payloads = [*(foxglove(one, encoding, several) for one in samples), b"junk"]
    graph = load_quietly(
        write_mcap(tmp_path / "a.mcap", [("/poses", kind + "s" * several, encoding, payloads)], "")
    )
    close(graph.transform("odom", "base", time=at([0, 1, 2])).as_matrix(), [matrix(one) for one in samples])
    assert codes(graph) == [("bad-message", "error")]


def test_an_encoding_that_cannot_be_decoded(tmp_path):
    other = ("/poses", "foxglove.FrameTransform", "flatbuffer", [b"x"])
    path = write_mcap(tmp_path / "a.mcap", [other, tf()])
    assert codes(load_quietly(path)) == [("topic-skipped", "warning")]
    with pytest.raises(FileFormatError, match="'/poses' is encoded as flatbuffer"):
        frames.load(path, topics=["/poses"])
    with pytest.raises(FileFormatError, match="'/poses' is encoded as flatbuffer"):
        frames.load(write_mcap(tmp_path / "b.mcap", [other]))


def whole_messages(data):
    count, size = 0, len(tf()[3][0])
    try:
        for record in StreamReader(io.BytesIO(data)).records:
            count += isinstance(record, Message) and len(record.data) == size
    except (McapError, struct.error, RuntimeError, ZstdError):
        pass
    return count


@pytest.mark.parametrize(
    "options", [{"compression": kind} for kind in CompressionType] + [{"use_chunking": False}]
)
@pytest.mark.parametrize("zeros", [0, 4096])
def test_mcap_cut_short(tmp_path, options, zeros):
    path = write_mcap(tmp_path / "a.mcap", [tf()], **options)
    data = path.read_bytes()
    for size in (len(data) // 3, len(data) // 2, len(data) - 1):
        path.write_bytes(data[:size] + bytes(zeros))
        graph = load_quietly(path)
        assert whole_messages(data[:size]) <= held(graph) + bool(zeros)
        assert codes(graph) == CUT or size == len(data) - 1
    assert held(graph) == len(RUN)


def test_a_damaged_chunk_is_refused(tmp_path):
    path = write_mcap(tmp_path / "a.mcap", [tf()], "", compression=CompressionType.NONE)
    path.write_bytes(path.read_bytes().replace(b"odom", b"Odom", 1))
    with pytest.raises(FileFormatError, match="checksum"):
        frames.load(path)


@pytest.mark.parametrize(("container", "part"), [("bag", 0.5), ("bag", 0.999), ("db3", 0.9), ("folder", 0.9)])
def test_other_files_cut_short(tmp_path, container, part):
    path = write_bag(tmp_path / "run", slide("odom", "base", range(600)), container)
    file = next(path.glob("*.db3")) if path.is_dir() else path
    file.write_bytes(file.read_bytes()[: int(file.stat().st_size * part)])
    graph = load_quietly(path)
    assert held(graph) > 200 and set(codes(graph)) == set(CUT) and "cut short" in graph.findings[0].message


@pytest.mark.parametrize("compression", [None, "BZ2", "LZ4"])
def test_a_bag_that_was_never_closed(tmp_path, compression):
    data = bytearray(write_bag(tmp_path / "run", RUN, compression=compression).read_bytes())
    place = data.index(b"index_pos=") + 10
    data[place : place + 8] = bytes(8)
    place = 13
    for _ in ("header", "padding"):
        place += 4 + int.from_bytes(data[place : place + 4], "little")
    place += 4 + int.from_bytes(data[place : place + 4], "little")
    size = int.from_bytes(data[place : place + 4], "little")
    data[place : place + 4] = bytes(4)
    (path := tmp_path / "run.bag.active").write_bytes(data[: place + 4 + size])
    graph = load_quietly(path)
    assert held(graph) == len(RUN) and codes(graph) == CUT


def test_messages_in_the_journal(tmp_path):
    path = write_bag(tmp_path / "run", RUN[:-1], "db3")
    database = sqlite3.connect(path)
    database.execute("PRAGMA journal_mode=WAL")
    database.execute("INSERT INTO messages VALUES (999, 1, 999, ?)", [bytes(tf()[3][-1])])
    database.commit()
    crashed = shutil.copytree(path.parent, tmp_path / "crashed")
    database.close()
    assert held(load_quietly(crashed)) == len(RUN)


def folder_with(tmp_path, change):
    folder = write_bag(tmp_path / "run", RUN, "folder")
    document = yaml.safe_load((folder / "metadata.yaml").read_text())
    change(document["rosbag2_bagfile_information"])
    (folder / "metadata.yaml").write_text(yaml.safe_dump(document))
    return folder


def topic(about):
    return about["topics_with_message_count"][0]["topic_metadata"]


@pytest.mark.parametrize(
    ("change", "found"),
    [
        (lambda about: about.update(storage_identifier=""), []),
        (lambda about: about.update(version=12, topics_with_message_count=[]), []),
        (lambda about: topic(about).update(offered_qos_profiles="- history: 1\n  depth: 5"), []),
        (lambda about: topic(about).update(type_description_hash="RIHS01_00"), []),
        (dict.clear, CUT),
    ],
)
def test_the_storage_counts_for_more_than_the_metadata(tmp_path, change, found):
    graph = load_quietly(folder_with(tmp_path, change))
    assert held(graph) == len(RUN) and codes(graph) == found


def test_files_that_the_metadata_omits_or_that_are_empty(tmp_path):
    folder = write_bag(tmp_path / "run", RUN, "folder")
    (folder / "run_1.db3").touch()
    assert "does not list run_1.db3" in load_quietly(folder).findings[0].message
    (folder / "metadata.yaml").unlink()
    assert "is empty" in load_quietly(folder).findings[0].message


def test_an_unknown_compression_is_refused(tmp_path):
    folder = folder_with(
        tmp_path, lambda about: about.update(compression_mode="FILE", compression_format="xz")
    )
    with pytest.raises(FileFormatError, match="compressed with 'xz'"):
        frames.load(folder)


@pytest.mark.parametrize("container", ["bag", "db3", "mcap", "unchunked"])
def test_a_recorder_on_a_clock_that_restarts(tmp_path, container):
    again = slide("odom", "base", [k + 0.5 for k in range(50)], 2.0)
    ros1, path = container == "bag", tmp_path / "run"
    serialize = store(True).serialize_ros1 if ros1 else store(False).serialize_cdr
    sent = [(ns(one.seconds), bytes(serialize(message(one, ros1), TF))) for one in RUN + again]
    if container in ("bag", "db3"):
        with rosbag1.Writer(path) if ros1 else rosbag2.Writer(path, version=9) as writer:
            connection = writer.add_connection("/tf", TF, typestore=store(ros1))
            for time, data in sent:
                writer.write(connection, time, data)
    else:
        with path.open("wb") as file:
            (writer := Writer(file, use_chunking=container == "mcap")).start("ros2")
            channel = writer.register_channel("/tf", "cdr", writer.register_schema(TF, "ros2msg", b""))
            for time, data in sent:
                writer.add_message(channel, time, data, time)
            writer.finish()
    graph = load_quietly(path)
    assert graph.edge("odom", "base").times_ns.tolist() == [ns(one.seconds) for one in again]
    assert codes(graph) == [("clock-restarted", "warning")]
