"""Transform a chunked, timed point cloud on Dask workers, sending them the graph once.

Needs ``pip install "dask[array,distributed]"``. The cluster here is local; for a real one, give `Client` the
address of its scheduler and install `frames` on the workers.
"""

import dask.array as da
import numpy as np
from dask.distributed import Client, LocalCluster

from frames import FrameGraph, Rotation, Spin, Trajectory, Transform

START = np.datetime64("2024-05-01T12:00:00", "ns")


def survey():
    """A minute of a vehicle's climbing turn, with a scanner that spins on a tilted mount."""
    seconds = np.arange(601) / 10
    heading = 0.05 * seconds
    poses = Transform(
        "map",
        "vehicle",
        Rotation.from_rpy(np.stack([0.1 * np.sin(seconds), -0.02 + 0 * seconds, heading], axis=-1)),
        np.stack([200 * np.sin(heading), 200 * (1 - np.cos(heading)), 0.2 * seconds], axis=-1),
    )
    mount = Transform("vehicle", "scanner", Rotation.from_rpy([0.0, 0.3, 0.1]), [1.2, 0.0, 1.8])
    return FrameGraph(
        [
            Trajectory(START + np.arange(601) * np.timedelta64(100, "ms"), poses),
            Spin(mount, axis=[0, 0, 1], rate=20 * np.pi, epoch=START.astype("datetime64[s]").astype(float)),
        ]
    )


def scan(count):
    """Points in the scanner's frame, shape (count, 3), each with its own nanosecond stamp."""
    rng = np.random.default_rng(0)
    times = START + np.sort(rng.integers(0, 60 * 10**9, count)).astype("timedelta64[ns]")
    return rng.uniform(-50, 50, (count, 3)), times


def chunk_to_map(points, times, graph):
    return graph.transform_points("map", "scanner", points, time=times)


def to_map(client, graph, points, times):
    """A lazy array of the points in the map frame. `points` and `times` are Dask arrays, chunked by rows."""
    # Every task refers to this one copy on its worker, which also keeps the routes it has worked out.
    [shared] = client.scatter([graph], broadcast=True, hash=False)
    return da.blockwise(
        chunk_to_map, "ij", points.rechunk({1: 3}), "ij", times, "i", shared, None, meta=np.empty((0, 3))
    )


def local_cluster():
    """Two worker processes that listen on the loopback address only, with no dashboard."""
    return LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        # The scheduler serves a health page all the same; this puts it on any free port.
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )


if __name__ == "__main__":
    graph, (points, times) = survey(), scan(80_000)
    with local_cluster() as cluster, Client(cluster) as client:
        cloud = to_map(client, graph, da.from_array(points, (10_000, 3)), da.from_array(times, 10_000))
        result = cloud.compute()
    difference = abs(result - chunk_to_map(points, times, graph)).max()
    print(
        f"{len(result)} points in {cloud.npartitions} chunks; they differ from one process by {difference:.1e} m."
    )
