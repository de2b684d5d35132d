"""SPICE's one pool must not show: other graphs, the caller, threads, forks and crashes."""

import concurrent.futures
import multiprocessing
import os
import pickle
import shutil
import sys

import numpy as np
import pytest

import frames
from frames.formats.spice import session, worker
from tests.spice.kernels import FRAMES, LEAP_SECONDS, constants, furnished, load_mission, toolkit
from tests.support import close


def mars(write, meridian):
    toolkit()
    return frames.load(write(f"{meridian}.tpc", constants(meridian)))


def meridian_of(graph):
    return round(
        graph.rotation("J2000", "IAU_MARS", time=0).as_euler("ZXZ", intrinsic=True, degrees=True)[2], 9
    )


@pytest.fixture
def one_process(monkeypatch):
    monkeypatch.setattr(session, "MOST_PROCESSES", 1)
    monkeypatch.setattr(session, "_processes", processes := session._Processes())
    yield processes
    processes.stop()


def test_the_callers_kernels_are_neither_used_nor_touched(write, mission):
    with furnished(mission["ck"], mission["sclk"], own := write("own.tpc", constants(99))) as spice:
        spice.pdpool("MINE", [4.0])
        before = spice.pxform("IAU_MARS", "J2000", 0.0)
        graph = load_mission(mission, "ck")
        assert meridian_of(graph) == 170
        assert not graph.rotation("ORBIT", "BEST", time=100).magnitude() > 1e-14
        assert (spice.ktotal("ALL"), spice.kdata(2, "ALL")[0], spice.gdpool("MINE", 0, 1)) == (
            3,
            str(own),
            [4.0],
        )
        close(spice.pxform("IAU_MARS", "J2000", 0.0), before, 0)
    assert meridian_of(graph) == 170


def test_threads_and_graphs_do_not_mix(write):
    graphs = {meridian: mars(write, meridian) for meridian in (10, 20)}
    wanted = [10, 20] * 100
    with concurrent.futures.ThreadPoolExecutor(8) as pool:
        assert list(pool.map(lambda meridian: meridian_of(graphs[meridian]), wanted)) == wanted


def test_sets_that_share_a_process_take_turns(write, mission, one_process):
    full, bare, other = load_mission(mission), load_mission(mission, "ck"), mars(write, 30)
    asks = [
        lambda: full.rotation("ORBIT", "BEST", time=100).magnitude() > 0.1,
        lambda: bare.rotation("ORBIT", "BEST", time=100).magnitude() < 1e-14,
        lambda: meridian_of(other) == 30,
        lambda: meridian_of(full) == 170,
    ]
    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        assert all(pool.map(lambda ask: ask(), asks * 4))
    assert len(one_process.all) == 1


def test_pickles_and_second_loads_are_equal(mission, probe):
    twin = pickle.loads(pickle.dumps(probe))
    assert twin == probe == load_mission(mission) != load_mission(mission, "bpc")
    assert twin.transform("SITE", "FEED", time=100) == probe.transform("SITE", "FEED", time=100)
    twin.merge(probe)
    assert twin == probe


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("method", sorted({"fork", "spawn"} & set(multiprocessing.get_all_start_methods())))
def test_child_processes(probe, method):
    times = np.linspace(60, 290, 50)
    expected = probe.transform("SITE", "FEED", time=times)
    with concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context(method)) as pool:
        future = pool.submit(probe.transform, "SITE", "FEED", time=times)
        assert probe.transform("SITE", "FEED", time=times) == expected == future.result(60)
    assert probe.transform("SITE", "FEED", time=times) == expected


def test_a_lost_process_or_an_interrupted_call_leaves_no_trace(probe, one_process, monkeypatch):
    expected = probe.rotation("J2000", "FEED", time=100)
    child = one_process.all[0].child
    child.kill()
    child.wait()
    assert probe.rotation("J2000", "FEED", time=100) == expected
    for fault, raised in ((KeyboardInterrupt, KeyboardInterrupt), (EOFError, frames.FileFormatError)):

        def fail(pipe, fault=fault):
            raise fault

        with monkeypatch.context() as patch, pytest.raises(raised):
            patch.setattr(worker, "receive", fail)
            probe.rotation("J2000", "FEED", time=200)
        assert probe.rotation("J2000", "FEED", time=100) == expected


def test_files_may_move_or_change(mission, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    graph = frames.load([os.path.basename(shutil.copy(path, ".")) for path in mission.values()])
    monkeypatch.chdir(tmp_path.parent)
    (tmp_path / "pck.txt").unlink()
    assert meridian_of(graph) == 170
    os.utime(tmp_path / "probe.bc", (0, 0))
    with pytest.raises(frames.FileFormatError, match=r"probe\.bc: it has changed since"):
        meridian_of(graph)


def test_a_change_is_noticed_between_two_quick_queries(mission, tmp_path):
    graph = frames.load([shutil.copy(path, tmp_path) for path in mission.values()])
    route, path = graph.route("J2000", "FEED"), str(tmp_path / "probe.bsp")
    route.rotation(time=100.0)
    with pytest.raises(frames.FileFormatError, match=r"probe\.bsp: it is gone"):
        _ = route.rotation(time=100.0), os.unlink(path), route.rotation(time=100.0)


def test_without_spiceypy(write, one_process, monkeypatch):
    monkeypatch.setitem(sys.modules, "spiceypy", None)
    path = write("a.tf", FRAMES)
    assert "CAMERA" in frames.load(path)
    with pytest.raises(frames.MissingExtraError, match="'space'"):
        frames.load(path, write("a.tls", LEAP_SECONDS))


def test_without_an_interpreter(write, one_process, monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "none"))
    with pytest.raises(frames.UnavailableError, match="could not start"):
        mars(write, 40)
