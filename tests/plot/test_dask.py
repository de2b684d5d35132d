import runpy

import numpy as np
import pytest

from tests.support import ROOT, close

da = pytest.importorskip("dask.array")
distributed = pytest.importorskip("distributed")


def test_workers_give_the_answer_of_one_process():
    import psutil  # comes with distributed

    example = runpy.run_path(str(ROOT / "examples" / "dask_cloud.py"))
    graph, (points, times) = example["survey"](), example["scan"](5000)
    with example["local_cluster"]() as cluster, distributed.Client(cluster) as client:
        cloud = example["to_map"](client, graph, da.from_array(points, (700, 1)), da.from_array(times, 700))
        result = cloud.compute()
        workers = [psutil.Process(nanny.pid) for nanny in cluster.workers.values()]
        sockets = [socket for process in (psutil.Process(), *workers) for socket in process.net_connections()]
    assert len(workers) == 2
    assert {socket.laddr.ip for socket in sockets if socket.status == "LISTEN"} == {"127.0.0.1"}
    close(result, graph.transform("map", "scanner", time=times).apply(points))
    assert np.ptp(result[:, 1]) > 300
