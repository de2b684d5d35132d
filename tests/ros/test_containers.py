"""Each kind of file, how it is found, and what is said when it is broken."""

import io
import shutil
import sqlite3
import sys

import numpy as np
import pytest

import frames
from frames import FileFormatError, FramesError
from frames.formats.ros import tracks
from tests.ros.bags import (
    CONTAINERS,
    TF,
    Raw,
    States,
    at,
    codes,
    interpolated,
    matrix,
    ns,
    slide,
    static,
    wander,
    write_bag,
)
from tests.support import close, load_quietly

CHATTER = Raw("/chatter", "std_msgs/msg/String", b"never decoded")
RUN = slide("odom", "base", range(5))


@pytest.mark.parametrize(
    ("container", "options"),
    [
        *((container, {}) for container in CONTAINERS),
        ("bag", {"compression": "BZ2"}),
        ("bag", {"compression": "LZ4"}),
        ("bag", {"tf_type": "tf/msg/tfMessage"}),
        ("folder", {"compression": "FILE"}),
        ("folder", {"compression": "MESSAGE"}),
        ("mcap", {"compression": "STORAGE"}),
    ],
)
def test_poses_agree_with_scipy(tmp_path, rng, container, options):
    base = wander(rng, "odom", "base", [0, 0.5, 1.25, 2])
    arm = wander(rng, "base", "arm", [0, 0.75, 2])
    camera = static("arm", "camera", (0.1, 0.2, 0.3), (0.1, -0.5, 0.5, 0.7))
    graph = frames.load(write_bag(tmp_path / "run", [camera, CHATTER, *base, *arm], container, **options))
    times = np.linspace(0, 2, 33)
    expected = interpolated(base, times) @ interpolated(arm, times) @ matrix(camera)
    close(graph.transform("odom", "camera", time=at(times)).as_matrix(), expected)
    assert graph.clock == "unix" and not graph.findings
    assert graph.edge("odom", "base").times_ns.tolist() == [ns(s.seconds) for s in base]


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("name", ["café run.DAT", "take #2?.db3", "50%20.bag"])
def test_the_name_does_not_matter(tmp_path, container, name):
    path = write_bag(tmp_path / "run", RUN, container)
    expected = frames.load(path)
    assert frames.load(path.rename(tmp_path / name)) == expected


def test_ways_to_name_a_folder(tmp_path):
    folder = write_bag(tmp_path / "run", RUN, "folder")
    expected = frames.load(folder)
    assert frames.load(folder / "metadata.yaml") == expected
    assert not frames.load(folder, folder / "metadata.yaml").findings
    (folder / "metadata.yaml").unlink()
    assert frames.load(folder) == expected


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
def test_metadata_saved_by_an_editor(tmp_path, encoding):
    folder = write_bag(tmp_path / "run", RUN, "folder")
    expected, metadata = frames.load(folder), folder / "metadata.yaml"
    metadata.write_text(metadata.read_text() + "# café", encoding=encoding, newline="\r\n")
    assert frames.load(folder) == frames.load(metadata) == expected


def test_a_database_without_definitions(tmp_path):
    path = write_bag(tmp_path / "run", RUN, "db3")
    expected = frames.load(path)
    with sqlite3.connect(path) as database:
        database.executescript("DROP TABLE schema; DROP TABLE message_definitions")
    database.close()
    assert frames.load(path) == expected


def test_split_recordings_join_in_any_order(tmp_path, rng):
    samples = wander(rng, "odom", "base", range(8))
    fixed = static("base", "laser", (1.0, 0.0, 0.0))
    paths = [
        write_bag(tmp_path / f"part{4 - k}", [fixed, *samples[2 * k : 2 * k + 2]], container, start=10 * k)
        for k, container in enumerate(CONTAINERS)
    ]
    whole = frames.load(write_bag(tmp_path / "whole", [fixed, *samples]))
    for order in (paths, paths[::-1]):
        graph = frames.load(order)
        assert graph == whole and not graph.findings


def test_recordings_of_different_runs_are_reported(tmp_path):
    one = write_bag(tmp_path / "one", RUN)
    other = write_bag(tmp_path / "other", slide("odom", "base", [0.5, 1.5, 2.5], speed=2.0), start=100)
    (finding,) = load_quietly(one, other).findings
    assert (finding.code, finding.severity) == ("two-publishers", "warning")
    assert "one.bag" in finding.message and "other.bag" in finding.message


def test_saving_keeps_it_exactly(load, tmp_path, rng):
    graph = load([*wander(rng, "a", "c", [0, 1]), *wander(rng, "b", "c", [2, 3]), static("a", "b")])
    frames.save(graph, tmp_path / "run.yaml")
    assert frames.load(tmp_path / "run.yaml") == graph


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize(
    ("items", "cause"),
    [
        ([], "no other messages either"),
        ([CHATTER], "no TFMessage on /tf or /tf_static. The topics are '/chatter'"),
        (slide("a", "b", [0], topic="/tf_old"), "The topics are '/tf_old'"),
        ([States(0, ["elbow"], [1])], "only joint states on '/joint_states': load the robot's URDF"),
        ([Raw("/tf", TF, b"\0\1\0\0\xff\xff\xff\xff")], "no message on '/tf' can be decoded"),
    ],
)
def test_no_transforms(load, container, items, cause):
    with pytest.raises(FileFormatError, match=f"run0.*holds no transforms.*{cause}"):
        load(items, container=container)


def test_damaged_messages_are_one_finding(load):
    graph = load([*RUN, *[Raw("/tf", TF, b"\1\0\0\0junk")] * 3])
    assert codes(graph) == [("bad-message", "error")] and graph.findings[0].message.startswith("3 of")
    assert len(graph.edge("odom", "base")) == len(RUN)


@pytest.mark.parametrize(
    ("container", "remedy"), [("bag", "rosbag reindex"), ("db3", ".recover"), ("mcap", "mcap recover")]
)
def test_cut_short(tmp_path, container, remedy):
    path = write_bag(tmp_path / "run", RUN, container)
    expected, data = frames.load(path), path.read_bytes()
    path.write_bytes(data[: len(data) * 7 // 8 - 100])
    graph = load_quietly(path)
    assert graph == expected and codes(graph) == [("recording-incomplete", "warning")]
    assert remedy in graph.findings[0].fix
    path.write_bytes(data[:200])
    with pytest.raises(FileFormatError, match=f"{path.name}: .*cut short"):
        frames.load(path)


def test_an_index_that_trips_an_assertion(tmp_path):
    path = write_bag(tmp_path / "run", RUN)
    data = path.read_bytes()
    entries = b"count=\5\0\0\0"
    assert entries + bytes([5 * 12]) in data
    path.write_bytes(data.replace(entries + bytes([5 * 12]), entries + bytes([5 * 20])))
    with pytest.raises(FileFormatError, match="index cannot be read: it is damaged"):
        frames.load(path)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("old.bag", b"#ROSRECORD V1.2\n\0\0", "only bags of format 2.0"),
        ("text.bag", b"hello", "does not begin as a ROS 1 bag"),
        ("other.db3", b"SQLite format 3\0" + bytes(200), "cannot be read"),
    ],
)
def test_other_files(write, name, content, cause):
    with pytest.raises(FileFormatError, match=cause):
        frames.load(write(name, content))


def test_broken_folders(tmp_path):
    with pytest.raises(FileFormatError, match=r"holds no metadata\.yaml"):
        frames.load(tmp_path, format="ros")
    folder = write_bag(tmp_path / "run", RUN, "folder")
    next(folder.glob("*.db3")).unlink()
    with pytest.raises(FileFormatError, match="files are missing"):
        frames.load(folder)


def test_messages_that_are_missing_are_reported(tmp_path):
    folder = write_bag(tmp_path / "run", RUN, "folder")
    path = next(folder.glob("*.db3"))
    with sqlite3.connect(path) as database:
        database.execute("DELETE FROM messages WHERE timestamp > 3")
    database.close()
    assert codes(load_quietly(folder)) == [("recording-incomplete", "warning")]


def test_an_unclosed_database_is_reported(tmp_path):
    path = write_bag(tmp_path / "run", RUN, "db3")
    database = sqlite3.connect(path)
    database.executescript("PRAGMA journal_mode=WAL; UPDATE messages SET timestamp = timestamp + 1")
    crashed = shutil.copytree(path.parent, tmp_path / "crashed")
    database.close()
    assert codes(load_quietly(crashed)) == [("recording-incomplete", "warning")]


@pytest.mark.parametrize("container", CONTAINERS)
def test_mutations_give_a_graph_or_an_error(tmp_path, rng, container):
    items = [static("base", "laser"), *wander(rng, "odom", "base", range(4)), *slide("map", "base", [5, 6])]
    path = write_bag(tmp_path / "run", items, container)
    file = path / "metadata.yaml" if container == "folder" else path
    original = np.frombuffer(file.read_bytes(), np.uint8)
    # Padding and the text of definitions would soak up most changes.
    places = np.flatnonzero((original != 0) & ((original < 32) | (original > 126) | (container == "folder")))
    outcomes = set()
    for _ in range(80):
        data = original.copy()
        chosen = np.minimum(rng.choice(places, 2) + rng.integers(0, 4, 2), len(data) - 1)
        data[chosen] = rng.integers(32, 127, 2) if container == "folder" else rng.integers(0, 256, 2)
        file.write_bytes(data.tobytes())
        try:
            outcomes.add(bool(load_quietly(path).frames))
        except FramesError as error:
            assert "run" in str(error)
            outcomes.add(False)
    assert outcomes == {True, False}


def test_progress_only_on_a_terminal(tmp_path, monkeypatch):
    path = write_bag(tmp_path / "run", RUN)
    monkeypatch.setattr(tracks, "PATIENCE", 0)
    for terminal in (True, False):
        monkeypatch.setattr(sys, "stderr", stream := io.StringIO())
        stream.isatty = lambda terminal=terminal: terminal
        frames.load(path)
        assert ("0/5" in stream.getvalue()) == bool(stream.getvalue()) == terminal


def test_the_missing_extra_is_named(tmp_path, monkeypatch):
    path = write_bag(tmp_path / "run", RUN)
    monkeypatch.setitem(sys.modules, "rosbags.rosbag1", None)
    with pytest.raises(ImportError, match=r"frames\[ros\]"):
        frames.load(path)


def test_the_command(tmp_path, cli):
    path = write_bag(tmp_path / "run", [*RUN, *slide("odom", "base", [0, 1], 3.0, topic="/b/tf")], "mcap")
    assert cli("tree", path).status == 2
    assert "2 samples" in cli("tree", path, "--namespace", "b").out
