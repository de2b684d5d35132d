"""An edge, a format and a check from outside the package, on the same footing as those inside."""

import ast
import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation as Peer

import frames
from frames import Coverage, Edge, FrameGraph, Instants, Rotation, Trajectory, Transform
from frames.formats import registry
from frames.formats.native import custom
from frames.validation import context
from tests.extending import acme_frames
from tests.extending.acme_frames import Winch
from tests.support import ROOT, close, load_quietly, random_transform

CRANE = "ACME CRANE\nmount ground jib 2 0 10\nwinch jib hook 0.3 0 1 2 5 4 4\n"
TIMES = np.arange(500) * 0.1


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    """The package is registered for one test only."""
    registry.formats("read"), context.checks_for(None)
    for module, name in ((registry, "_formats"), (custom, "_kinds"), (context, "_checks")):
        monkeypatch.setattr(module, name, dict(getattr(module, name)))
    acme_frames.register()


def logged(lengths=TIMES / 10):
    return FrameGraph([Winch("jib", "hook", TIMES, lengths, 0.3)])


class Still(Edge):
    """Gives, and saves, whatever it is told to."""

    def __init__(self, target, source, answer=None, **fields):
        super().__init__(target, source)
        self.answer, self.fields = answer, fields

    def evaluate(self, times, order):
        return Transform(self.target, self.source) if self.answer is None else self.answer

    def to_dict(self):
        return self.fields


def test_the_package_uses_public_names_only():
    tree = ast.parse(Path(acme_frames.__file__).read_text())
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            assert node.module == "frames" and {alias.name for alias in node.names} <= set(frames.__all__)
        if isinstance(node, ast.Attribute):
            assert node.attr == "__init__" or not node.attr.startswith("_")
            assert ast.unparse(node.value) != "frames" or node.attr in frames.__all__


def test_queries(write, backend, rng):
    graph = frames.load(write("a.txt", CRANE))
    graph.add(load := random_transform(rng, "hook", "load"))
    expected = np.eye(4)
    expected[:3, :3], expected[:3, 3] = Peer.from_rotvec([0, 0, 0.9]).as_matrix(), [2, 0, 7]
    close(graph.transform("ground", "load", time=1).as_matrix(), expected @ load.as_matrix())
    close(graph.route("hook", "ground").matrix(time=[1, 1]), [np.linalg.inv(expected)] * 2)
    close(graph.transforms("ground", time=1)["hook"].as_matrix(), expected)
    arm = expected[:3, :3] @ load.translation
    close(graph.motion("load", "ground", time=1).linear_velocity, np.cross([0, 0, 0.6], arm) - [0, 0, 2])
    assert graph.time_range("ground", "load") == (0, 4)
    assert graph.transform("ground", "hook", time="latest").translation[2] == 6
    assert graph.covers("ground", "hook", [-1, 4]).tolist() == [False, True]
    with pytest.raises(
        frames.TimeRangeError, match=r"jib <- hook has data from 0\.0 s to 4\.0 s; 5\.0 s is 1 s after"
    ):
        graph.transform("ground", "load", time=5)
    with pytest.raises(frames.UnavailableError, match="cannot give acceleration"):
        graph.motion("load", "ground", time=1, order=2)


@pytest.mark.parametrize("suffix", ["yaml", "json", "npz", "crane"])
def test_saved(suffix, tmp_path):
    graph = logged()
    graph.add(Transform("ground", "jib", translation=[2, 0, 10]))
    frames.save(graph, path := tmp_path / f"crane.{suffix}")
    assert frames.load(path) == graph != logged()
    assert isinstance(frames.load(path).edge("jib", "hook"), Winch)


def test_copied_merged_pickled_and_sampled(tmp_path):
    graph, both = logged(), FrameGraph()
    assert pickle.loads(pickle.dumps(graph)) == graph == graph.copy()
    both.merge(graph, prefix="left/")
    assert both.transform("left/jib", "left/hook", time=10).translation[2] == -1
    frames.save(graph, tmp_path / "hook.csv", target="jib", source="hook")
    close(frames.load(tmp_path / "hook.csv").edge("jib", "hook").times, TIMES)


@pytest.mark.parametrize("sample", [0, 1, 137, 499])
def test_diff_looks_at_every_sample(sample):
    (found,) = frames.diff(logged(), logged(TIMES / 10 + 0.01 * (np.arange(500) == sample)))
    assert (found.code, found.severity) == ("motion-changed", "error")
    assert f"most at {TIMES[sample]:.1f} s" in found.message
    same = Trajectory(TIMES, logged().transform("jib", "hook", time=TIMES))
    assert not frames.diff(logged(), FrameGraph([same])).findings


def test_built_in_checks_see_it_and_its_own_check_runs(write):
    assert [found.code for found in frames.validate(logged(TIMES / 10 + 2.0 * (TIMES > 20)))] == ["time-jump"]
    path = write("a.crane", CRANE.replace("2 5", "2 12"))
    assert frames.validate(path).ok
    (found,) = frames.validate(path, profile="crane")
    assert (found.code, found.location) == ("acme-underground", f"{path}:3")
    assert frames.validate(path, profile="crane", ignore=["acme-underground"]).ok


def test_a_check_cannot_change_the_graph():
    frames.register_check("vandal", lambda context: context.graph.remove("hook"))
    frames.validate(graph := logged())
    assert "hook" in graph


def test_plotted():
    pytest.importorskip("matplotlib")
    graph = logged(TIMES / 10 + 1.0 * (np.arange(500) == 137))
    height = frames.plot.history(graph, "jib", "hook").axes[0].lines[2].get_xydata()
    assert [TIMES[137], pytest.approx(-2.37)] in height.tolist()
    assert frames.plot.scene(graph).axes
    assert "winch" in frames.plot.to_dot(graph)


def test_a_readers_faults_name_the_line(write):
    assert (
        load_quietly(write("a.crane", CRANE + "magnet hook load\n"))
        .findings[0]
        .location.endswith("a.crane:4")
    )
    for text, words in (("mount\n", "no edge"), ("mount hook ground 0 0 0\n", "close a loop")):
        with pytest.raises(frames.FileFormatError, match=rf"a\.crane:4: .*{words}"):
            frames.load(write("a.crane", CRANE + text))


def test_entry_points_reach_the_command(tmp_path, write):
    write("acme-1.dist-info/METADATA", "Name: acme\nVersion: 1\n")
    write(
        "acme-1.dist-info/entry_points.txt",
        "[frames.plugins]\nacme = acme_frames:register\nbroken = no_such_module\n",
    )
    crane = write("a.crane", CRANE.replace("2 5", "2 12"))
    paths = os.pathsep.join(map(str, (tmp_path, Path(__file__).parent, ROOT)))

    def run(*arguments):
        command = [sys.executable, "-m", "frames", *map(str, arguments)]
        return subprocess.run(command, env=os.environ | {"PYTHONPATH": paths}, capture_output=True, text=True)

    assert run("convert", crane, "-o", tmp_path / "a.npz").returncode == 0
    checked = run("check", tmp_path / "a.npz", "--profile", "crane")
    assert checked.returncode == 1 and "'hook' goes 2 m below 'ground'" in checked.stdout
    assert "the plug-in 'broken' (no_such_module) could not be loaded" in checked.stderr


@pytest.mark.parametrize("suffix", ["yaml", "json", "npz"])
def test_fields_come_back_as_they_were(suffix, tmp_path, rng):
    frames.register_edge("still", Still)
    fields = {
        "words": ["1e3", "true", "null", "", " é ", "~"],
        "numbers": [1, 1.0, 1e-300, True, None, -np.inf, {"deep": []}],
        "arrays": [rng.normal(size=(5, 4)), np.arange(20) + 2**60, np.array([True, False]), np.zeros((0, 3))],
        "times": [
            Instants(np.datetime64("2024-01-01T00:00:00.000000001") + np.arange(20)),
            Instants(1.5, "et"),
        ],
    }
    frames.save(FrameGraph([Still("a", "b", **fields)]), path := tmp_path / f"a.{suffix}")
    back = frames.load(path).edge("a", "b")
    assert back == Still("a", "b", **fields)
    assert list(map(type, back.fields["numbers"])) == list(map(type, fields["numbers"]))
    assert [a.dtype for a in back.fields["arrays"]] == [a.dtype for a in fields["arrays"]]
    assert [times.clock for times in back.fields["times"]] == ["unix", "et"]


@pytest.mark.parametrize("value", [np.nan, print, {1: 2}, {"$numbers": 1}, np.array(["a"]), 10**40])
def test_fields_that_no_file_holds_are_refused(value, tmp_path):
    frames.register_edge("still", Still)
    with pytest.raises(frames.FileFormatError):
        frames.save(FrameGraph([Still("a", "b", field=value)]), tmp_path / "a.yaml")
    assert not list(tmp_path.iterdir())


def test_an_edge_that_is_not_registered(tmp_path):
    with pytest.raises(frames.FileFormatError, match="register_edge"):
        frames.save(FrameGraph([Still("a", "b")]), tmp_path / "a.yaml")
    frames.save(logged(), tmp_path / "a.yaml")
    del custom._kinds["acme.winch"]
    with pytest.raises(
        frames.FileFormatError, match=r"a\.yaml:\d+: no kind of edge 'acme\.winch' is registered"
    ):
        frames.load(tmp_path / "a.yaml")


def test_no_file_is_written_that_its_own_reader_refuses(write):
    frames.register_format(
        "torn", suffixes=".torn", read=acme_frames.read, write=lambda tree: "ACME\nmount\n"
    )
    with pytest.raises(frames.FileFormatError, match="could not be read again: this is no edge"):
        frames.save(logged(), path := write("a.torn", "earlier"))
    assert path.read_text() == "earlier"


def test_an_edge_without_a_position_or_a_time_or_with_a_fast_form(rng, backend):
    class Attitude(Still):
        def has_position(self):
            return False

        def coverage(self):
            return None

    graph = FrameGraph([Attitude("a", "b", turn := Rotation.from_rpy([0.1, 0.2, 0.3]))])
    assert graph.rotation("b", "a").isclose(turn.inverse())
    with pytest.raises(frames.UnavailableError, match="a <- b holds a rotation only"):
        graph.transform("a", "b")

    inner = Trajectory([0, 1], random_transform(rng, "a", "b", 2))

    class Quick(Still):
        def coverage(self):
            return Coverage(0, 1, gaps=[(0.2, 0.4)])

        def fast_form(self):
            return inner.fast_form()

    route = FrameGraph([Quick("a", "b")]).route("a", "b")
    for time in (0.7, [0.2, 0.7]):
        close(route.matrix(time=time), inner.evaluate(Instants(time), 0).as_matrix())
    for time in (0.3, [0.3, 0.7]):
        with pytest.raises(frames.TimeRangeError, match=r"in a gap of 0\.2 s"):
            route.matrix(time=time)


def asked(answer, order=0):
    graph = FrameGraph([Still("a", "b", answer)])
    return graph.motion("b", "a", time=0) if order else graph.transform("a", "b", time=[0, 1])


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: asked(Transform("b", "a")), frames.FrameMismatchError, "a <- b with b <- a"),
        (lambda: asked(np.eye(4)), TypeError, "must return a Transform"),
        (lambda: asked(Rotation.identity()), TypeError, "must return a Transform"),
        (lambda: asked(Transform("a", "b", translation=np.zeros((3, 3)))), ValueError, r"shape \(3,\)"),
        (lambda: asked(None, 1), frames.UnavailableError, "Return a Motion"),
        (lambda: FrameGraph([type("Bare", (Edge,), {})("a", "b")]), TypeError, "evaluate"),
        (lambda: FrameGraph([object.__new__(Still)]), TypeError, "target"),
        (lambda: FrameGraph([type("Odd", (Still,), {"coverage": (0, 1)})("a", "b")]), TypeError, "coverage"),
        (lambda: Coverage(2, 1), ValueError, "start before"),
        (lambda: frames.register_format("urdf", read=print), ValueError, "already a format"),
        (lambda: frames.register_format("x", suffixes=["x"], read=print), ValueError, "dot"),
        (lambda: frames.register_format("x"), TypeError, "read or write"),
        (lambda: frames.register_edge("x", Edge), TypeError, "to_dict"),
        (lambda: frames.register_edge("acme.winch", Still), ValueError, "already a kind"),
        (lambda: frames.register_check("x", None), TypeError, "function"),
        (
            lambda: (frames.register_check("x", lambda _: ["bad"]), frames.validate(logged())),
            TypeError,
            "'x'",
        ),
    ],
)
def test_refusals(call, error, words):
    with pytest.raises(error, match=words):
        call()
