"""Loading tables of poses in their common spellings beside `numpy.loadtxt`, and long recordings as .npz."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import frames
from tests.benchmarks.harness import best_times, compare, duration, report

ROWS = 200_000
HEADER = "time,x,y,z,qx,qy,qz,qw"


def recording(count):
    rng = np.random.default_rng(0)
    stamps = 1_700_000_000 * 10**9 + np.arange(count) * 5_000_000 + rng.integers(0, 10**6, count)
    q = rng.normal(size=(count, 4))
    rotation = frames.Rotation.from_quaternion(q / np.linalg.norm(q, axis=1)[:, None], order="xyzw")
    poses = frames.Transform("world", "body", rotation, rng.normal(size=(count, 3)) * 10)
    return frames.FrameGraph([frames.Trajectory(stamps.view("M8[ns]"), poses)])


def written(numbers, form, between=" "):
    pattern = between.join([form] * numbers.shape[1])
    return [pattern % tuple(row) for row in numbers.tolist()]


def joined(*columns, between=" "):
    return "".join(between.join(row) + "\n" for row in zip(*columns, strict=True))


def spellings(edge):
    """Each one's name and text, the columns of its positions, and the keywords that `loadtxt` needs."""
    counts, position = edge.times_ns.tolist(), edge.poses.translation
    numbers = np.hstack([position, edge.poses.rotation.as_quaternion(order="xyzw")])
    stamps, poses = [f"{n // 10**9}.{n % 10**9:09d}" for n in counts], written(numbers, "%.6f")
    tum, xyz = joined(stamps, poses), [1, 2, 3]
    commas = tum.replace(" ", ",")
    yield "TUM, stamps to the nanosecond", tum, xyz, {}
    yield "6 decimals", joined([stamp[:-3] for stamp in stamps], poses), xyz, {}
    yield "4 decimals", joined([stamp[:-5] for stamp in stamps], written(numbers, "%.4f")), xyz, {}
    yield "small float times", joined([repr(k / 30) for k in range(ROWS)], poses), xyz, {}
    yield "as numpy.savetxt writes", joined(written(np.c_[edge.times, numbers], "%.18e")), xyz, {}
    yield "tabs", tum.replace(" ", "\t"), xyz, {}
    yield "commas", commas, xyz, {"delimiter": ","}
    yield "CRLF", tum.replace("\n", "\r\n"), xyz, {}
    marked = [stamp if k % 100 else f"# lap {k // 100} begins\n{stamp}" for k, stamp in enumerate(stamps)]
    yield "a comment every 100 rows", joined(marked, poses), xyz, {}
    named = {"delimiter": ",", "skiprows": 1, "usecols": range(8)}
    extra = joined(commas.split(), map(str, range(ROWS)), ["fine"] * ROWS, between=",")
    yield "extra columns", f"{HEADER},id,state\n{extra}", xyz, named
    state = written(np.c_[numbers[:, [0, 1, 2, 6, 3, 4, 5]], np.tile(position / 100, 3)], "%.6f", ",")
    yield "EuRoC", joined(map(str, counts), state, between=","), xyz, {"delimiter": ","}
    yield "KITTI", joined(written(edge.poses.as_matrix()[:, :3].reshape(-1, 12), "%e")), [3, 7, 11], {}


def beside_loadtxt(name, paths, columns, keywords):
    compare(
        name,
        partial(frames.load, paths),
        "numpy.loadtxt",
        lambda: [np.loadtxt(path, **keywords) for path in paths],
        floor=0.5,
        atol=0,
        ours_as=lambda graph: graph.edges[0].poses.translation,
        peer_as=lambda tables: tables[0][:, columns],
        rounds=3,
    )


def run():
    graph = recording(ROWS)
    with tempfile.TemporaryDirectory() as folder:
        path, times, saved = (Path(folder, name) for name in ("poses.txt", "stamps.txt", "saved.csv"))
        np.savetxt(times, np.arange(ROWS) * 0.1037, "%e")
        for k, (name, text, columns, keywords) in enumerate(spellings(graph.edges[0])):
            path.write_bytes(text.encode())
            workload = f"  {name}" if k else f"load {ROWS:,} poses: {name}"
            beside_loadtxt(workload, [path, times] if name == "KITTI" else [path], columns, keywords)
        frames.save(graph, saved)
        keywords = {"delimiter": ",", "skiprows": 1, "usecols": range(8)}
        beside_loadtxt("  the CSV that frames.save writes", [saved], [1, 2, 3], keywords)

        graph, archive = recording(1_000_000), Path(folder, "run.npz")
        save, load = best_times(partial(frames.save, graph, archive), partial(frames.load, archive), rounds=3)
        assert frames.load(archive) == graph
        report("a million poses as .npz", f"save {duration(save)}, load {duration(load)}")
