"""Graphs written as frame kernels, and loaded by SPICE."""

import itertools

import pytest

import frames
from frames import Frame, FrameGraph, Joint, Transform
from tests.spice.kernels import FRAMES, furnished
from tests.support import close, load_quietly, random_rotation, random_transform, real_files


@pytest.fixture
def save(tmp_path):
    def save(graph, words="holds no offsets"):
        with pytest.warns(frames.FramesWarning, match=words):
            frames.save(graph, tmp_path / "out.tf")
        return tmp_path / "out.tf"

    return save


def test_spice_loads_the_same_matrices(save, rng):
    pairs = ("base", "camera"), ("lidar", "base"), ("camera", "sa+x"), ("camera", "j2000")
    graph = FrameGraph([random_transform(rng, *pair) for pair in pairs])
    path = save(graph, "holds no offsets: those of .*camera.* are lost")
    again = frames.load(path)
    assert not again.findings
    with furnished(path) as spice:
        for target, source in itertools.permutations(graph.frames, 2):
            close(spice.pxform(source, target, 0.0), graph.rotation(target, source).as_matrix(), 1e-14)
            close(
                again.rotation(target, source).as_matrix(), graph.rotation(target, source).as_matrix(), 1e-14
            )


def test_a_lost_offset_does_not_come_back_as_zero(save):
    graph = FrameGraph([Transform("a", "b", translation=[1, 0, 0]), Transform("b", "c")])
    again = frames.load(save(graph))
    assert not again.transform("b", "c").translation.any()
    with pytest.raises(frames.UnavailableError):
        again.transform("a", "c")


def test_moving_edges_are_left_out(save, rng):
    graph = FrameGraph([Joint("j", "revolute", Transform("base", "arm"), [0, 0, 1])])
    graph.add(tool := random_transform(rng, "arm", "tool"))
    with furnished(path := save(graph, "moving edges base <- arm are left out")) as spice:
        close(spice.pxform("tool", "arm", 0.0), tool.rotation.as_matrix())
    with pytest.raises(frames.DisconnectedError, match="CK"):
        frames.load(path).rotation("base", "tool")


def test_names_that_spice_cannot_hold_are_changed(save, rng):
    names = [
        "cam",
        "CAM",
        "it's (é)",
        "x" * 30 + "a",
        "x" * 30 + "b",
        "1400000_NAME",
        "a\n\\begindata",
        "7",
        "cam_class",
    ]
    rotations = random_rotation(rng, len(names))
    graph = FrameGraph([Transform("base", name, r) for name, r in zip(names, rotations, strict=True)])
    path = save(graph, "26 plain capitals, so cam is CAM_1")
    assert not frames.load(path).findings
    with furnished(path) as spice:
        for id, rotation in enumerate(rotations, 1400001):
            close(spice.pxform(spice.frmnam(id), "base", 0.0), rotation.as_matrix())


def test_a_mission_keeps_its_ids_and_centres(save, write):
    graph = frames.load(write("a.tf", FRAMES))
    again = frames.load(save(graph, "ORBIT, DRIFT, BEST lose their definitions"))
    for name in ("BUS", "CAMERA", "BOOM", "SITE", "ROCK"):
        assert again.frames[name] == graph.frames[name]


def test_the_fixed_frames_of_a_live_set(save, probe):
    again = frames.load(save(probe, "moving edges"))
    assert again.rotation("IAU_MARS", "SITE").isclose(probe.rotation("IAU_MARS", "SITE", time=0))


def test_a_graph_of_built_in_frames_alone(save):
    assert "GALACTIC" in frames.load(save(FrameGraph([Frame("J2000")])))


@pytest.mark.parametrize(
    ("edges", "words"),
    [([], "without frames"), ([Transform("J2000", "GALACTIC")], "own definition of both")],
)
def test_refusals(tmp_path, edges, words):
    with pytest.raises(frames.FileFormatError, match=words):
        frames.save(FrameGraph(edges), tmp_path / "out.tf")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", real_files("spice/fk/*.[tT][fF]"))
def test_real_kernels_written_again(data, name, save):
    graph = load_quietly(data / name)
    with furnished(save(graph)) as spice:
        for edge in graph.edges:
            facts = graph.frames[edge.source].metadata
            ours = graph.rotation(edge.target, edge.source).as_matrix()
            if facts["spice_class"] == "tk":
                matrix, parent = spice.tkfram(spice.namfrm(edge.source))
                assert spice.frmnam(parent) == edge.target
                close(matrix, ours, 1e-14)
