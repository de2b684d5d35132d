"""The project's format as .npz, and that nothing is saved that could not be loaded."""

import io
import json
import pickle
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings

import frames
from frames import (
    FileFormatError,
    FrameGraph,
    Instants,
    Joint,
    JointTrajectory,
    Rotation,
    Trajectory,
    Transform,
)
from frames.formats import source
from tests.formats.test_native import SAMPLE, graphs
from tests.support import ROOT, load_quietly, random_transform

COUNT = 300
TIMES = {
    "seconds": np.arange(COUNT) / 7,
    "nanoseconds": np.datetime64("2024-03-01T00:00:00.000000001") + 10_000_001 * np.arange(COUNT),
    "neither": Instants(1.7e9) + np.arange(COUNT) / 7,
}


def recording(rng, times=TIMES["seconds"]):
    poses = random_transform(rng, "a", "b", COUNT)
    matrices = Transform.from_matrix("b", "c", random_transform(rng, "b", "c", COUNT).as_matrix())
    return FrameGraph(
        [
            Trajectory(times, poses, "cubic", linear_velocity=rng.normal(size=(COUNT, 3))),
            Trajectory(times, matrices, max_gap=2.0),
            Joint("j", "continuous", Transform("c", "d", Rotation.from_rpy([1, 2, 3])), [1, 2, 3]),
            JointTrajectory("j", times, rng.normal(size=COUNT)),
        ],
        name="run",
    )


@pytest.mark.parametrize("times", TIMES.values(), ids=TIMES)
def test_long_series_are_exact_and_binary(times, rng, tmp_path):
    frames.save(graph := recording(rng, times), path := tmp_path / "run.npz")
    assert frames.load(path.rename(tmp_path / "told by content")) == graph
    frames.save(graph, path)
    assert path.read_bytes() == (tmp_path / "told by content").read_bytes()
    with np.load(path, allow_pickle=False) as archive:
        entry = json.loads(archive["graph"].tobytes())["frames"]["b"]["trajectory"]
        assert np.array_equal(archive[entry["translation"]["$array"]], graph.edge("a", "b").poses.translation)
        assert len(archive["graph"]) < 2000


@settings(max_examples=15)
@given(graphs())
def test_any_graph_comes_back(tmp_path_factory, graph):
    frames.save(graph, path := tmp_path_factory.mktemp("saved") / "g.npz")
    assert frames.load(path) == graph


def test_the_sample_archive():
    graph, t = load_quietly(ROOT / "tests/samples/version_1.npz"), np.arange(20.0)
    edge = graph.edge("long", "series")
    assert np.array_equal(edge.times, t) and np.array_equal(edge.poses.translation, np.outer(t, [1, 2, 3]))
    assert edge.poses.rotation.isclose(Rotation.about("z", t / 10), atol=1e-15)
    graph.remove("long"), graph.remove("series")
    assert (
        graph.frames == load_quietly(SAMPLE).frames
        and frames.diff(graph, load_quietly(SAMPLE)).findings == ()
    )


def test_the_command_converts_both_ways(cli, rng, tmp_path):
    frames.save(graph := recording(rng), tmp_path / "a.json")
    assert cli("convert", tmp_path / "a.json", "-o", tmp_path / "b.npz").status == 0
    assert cli("convert", tmp_path / "b.npz", "-o", tmp_path / "c.yaml").status == 0
    assert frames.load(tmp_path / "c.yaml") == graph


class Trap:
    def __reduce__(self):
        return pytest.fail, ("a pickle was run",)


def spoilt(arrays, name, index, value):
    arrays[name] = arrays[name].copy()
    arrays[name][index] = value


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda arrays: arrays.pop("graph"), "not saved by frames"),
        (lambda arrays: arrays.pop("array_1"), "'array_1', which is missing"),
        (lambda arrays: arrays.update(array_1=arrays["array_1"][1:]), r"must have shape \(300, 3\)"),
        (lambda arrays: arrays.update(array_0=np.array([Trap()])), "plain numbers"),
        (lambda arrays: spoilt(arrays, "array_1", 5, np.nan), "index .*5.* is not finite"),
        (lambda arrays: spoilt(arrays, "array_0", 5, 0.0), "must rise strictly"),
        (lambda arrays: spoilt(arrays, "array_2", 5, 0.0), "length"),
        (lambda arrays: spoilt(arrays, "graph", 3, 255), "UTF-8"),
    ],
)
def test_a_changed_archive_is_refused(change, words, rng, tmp_path):
    frames.save(recording(rng), path := tmp_path / "run.npz")
    arrays = dict(np.load(path))
    change(arrays)
    np.savez(path, **arrays)
    with pytest.raises(FileFormatError, match=rf"run\.npz: .*{words}"):
        frames.load(path)


def test_a_compressed_archive_loads_and_a_stray_array_is_reported(rng, tmp_path):
    frames.save(graph := recording(rng), path := tmp_path / "run.npz")
    np.savez_compressed(path, **np.load(path), extra=np.ones(3))
    assert (loaded := load_quietly(path)) == graph
    assert [found.code for found in loaded.findings] == ["array-unused"]


def test_damage_is_noticed(rng, write, tmp_path):
    frames.save(recording(rng), path := tmp_path / "run.npz")
    whole, header, huge = path.read_bytes(), io.BytesIO(), io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "<f8", "fortran_order": False, "shape": (10**12,)})
    with zipfile.ZipFile(huge, "w") as archive:
        archive.writestr("graph.npy", header.getvalue())
    flipped = whole[:9000] + bytes([whole[9000] ^ 1]) + whole[9001:]
    for data in (whole[:-30], whole[:9000], flipped, huge.getvalue(), pickle.dumps(Trap())):
        with pytest.raises(FileFormatError, match="damaged"):
            frames.load(write("bad.npz", data))


@pytest.mark.parametrize("suffix", ["yaml", "json", "csv", "tum"])
def test_text_that_is_too_long_to_load_is_not_written(suffix, rng, write, monkeypatch):
    monkeypatch.setattr(source, "MOST_BYTES", 20_000)
    path, graph = write(f"run.{suffix}", "earlier"), recording(rng)
    with pytest.raises(FileFormatError, match=r"save it as \.npz"):
        frames.save(graph, path, target="a", source="b")
    assert path.read_text() == "earlier"
    frames.save(graph, path.with_suffix(".npz"))
    assert frames.load(path.with_suffix(".npz")) == graph


def test_a_table_that_would_be_refused_is_not_written(rng, tmp_path):
    graph = FrameGraph([Trajectory([2e11, 3e11], random_transform(rng, "a", "b", 2))])
    with pytest.raises(FileFormatError, match="could not be read again"):
        frames.save(graph, tmp_path / "far.csv")
    assert not list(tmp_path.iterdir())
