"""Pickles of the first release still load, and new ones name public classes only."""

import copy
import importlib
import io
import pickle
import subprocess
import sys

import numpy as np
import pytest

import frames
from tests import pickled
from tests.support import ROOT, close

pytest.importorskip("erfa")
pytest.importorskip("spiceypy")

SAMPLE = ROOT / "tests/samples/release_0_1.pickle"
RELEASED = pickle.loads(SAMPLE.read_bytes())


@pytest.fixture(scope="module")
def graphs(tmp_path_factory):
    return pickled.graphs(tmp_path_factory.mktemp("files"))


class PublicOnly(pickle.Unpickler):
    def find_class(self, module, name):
        if module.partition(".")[0] == "frames":
            assert module in ("frames", "frames.rates", "frames.rules", "frames.space"), f"{module}.{name}"
            assert name in importlib.import_module(module).__all__
        return super().find_class(module, name)


def again(value):
    return PublicOnly(io.BytesIO(pickle.dumps(value))).load()


@pytest.mark.parametrize("name", pickled.values())
def test_values(name):
    value, old = pickled.values()[name], pickle.loads(RELEASED[name])
    # What a query worked out may differ in its last bit.
    assert old.isclose(value, atol=1e-14) if name in ("answer", "explanation") else old == value
    assert again(old) == old and again(value) == value == copy.deepcopy(value)
    assert repr(old) == repr(value)


@pytest.mark.parametrize("name", pickled.errors())
def test_errors(name):
    error = pickled.errors()[name]
    for other in (pickle.loads(RELEASED[name]), again(error)):
        assert (type(other), str(other), vars(other)) == (type(error), str(error), vars(error))


@pytest.mark.parametrize("name", ["every kind", "live", "orbiting", "ccsds", "spice"])
def test_graphs(name, graphs):
    graph, question = graphs[name]
    for other in (pickle.loads(RELEASED[name]), again(graph)):
        assert other == graph
        assert [found.code for found in other.findings] == [found.code for found in graph.findings]
        if question:
            target, source, time = question
            assert other.rotation(target, source, time=time) == graph.rotation(target, source, time=time)


def test_routes_and_edges_of_a_graph(graphs):
    live, orbiting = graphs["live"][0], graphs["orbiting"][0].copy()
    for route in (pickle.loads(RELEASED["route"]), again(live.route("a", "d"))):
        close(route.matrix(time=2.0), live.transform("a", "d", time=2.0).as_matrix())
    expected = orbiting.transform("GCRS", "rtn", time=5.0)
    for edge in (pickle.loads(RELEASED["derived edge"]), again(orbiting.edge("GCRS", "rtn"))):
        orbiting.replace(edge)
        assert orbiting.transform("GCRS", "rtn", time=5.0) == expected
    assert pickle.loads(RELEASED["ephemeris"]) == graphs["ccsds"][0].edges[0]


def test_a_pickle_keeps_calendar_times_and_read_only_arrays():
    for edge in (pickle.loads(RELEASED["dated trajectory"]), again(pickled.values()["dated trajectory"])):
        graph = frames.FrameGraph([edge], clock="et")
        close(graph.transform("a", "b", time=pickled.DATES).translation, pickled.POSES.translation)
        assert not edge.poses.translation.flags.writeable


def test_each_loads_as_the_first_thing_that_a_process_does(graphs, tmp_path):
    (tmp_path / "new").write_bytes(pickle.dumps({name: pickle.dumps(graphs[name][0]) for name in graphs}))
    code = "import pickle, sys; pickle.loads(pickle.load(open(sys.argv[1], 'rb'))[sys.argv[2]])"
    cases = [(SAMPLE, name) for name in ("trajectory", "spice", "derived edge")] + [
        (tmp_path / "new", "orbiting")
    ]
    for case in cases:
        subprocess.run([sys.executable, "-c", code, *case], check=True, cwd=ROOT)


def test_a_copy_of_a_trajectory_does_not_rest_on_the_original(backend):
    route = frames.FrameGraph([copy.deepcopy(frames.Trajectory([0, 1, 3], pickled.POSES))]).route("a", "b")
    clutter = [np.ones((3, 7)) for _ in range(100)]
    close(route.matrix(time=[0.0, 3.0]), pickled.POSES[::2].as_matrix())
    assert all((array == 1).all() for array in clutter)
