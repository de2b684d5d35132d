"""No save replaces a file that the graph came from with less than it held."""

import copy
import pickle
import shutil

import pytest
import yaml

import frames
from frames import FileFormatError, Transform
from tests.formats.support import ORIGIN, SAMPLES, joint, robot, xacro

pytestmark = pytest.mark.filterwarnings("ignore::frames.FramesWarning")
BARE = robot(joint(kind="fixed", inside=ORIGIN))
RICH = BARE.replace('<link name="a"/>', '<link name="a"><inertial><mass value="2"/></inertial></link>')
ROWS = "0 1 2 3 0 0 0 1\n1 2 2 3 0 0 0 1\n2 4 2 3 0 0 0 1\n"
PAIR = {"target": "world", "source": "body"}
RIG = """\
# Measured in May
version: 1
frames:
  base: {metadata: {tag: "no #comment"}}
  # the left one
  eye:
    parent: base
    translation: [1, 2, 3]  # by tape
# the end
"""


def kept(graph, path, words="", **options):
    before = path.read_bytes()
    with pytest.raises(FileFormatError, match=f"loaded from it.*{words}"):
        frames.save(graph, path, **options)
    assert path.read_bytes() == before


def test_convert_onto_its_input(write, cli):
    path = write("r.urdf", RICH)
    assert "would not put back inertia" in cli("convert", path, "-o", path, "--to", "yaml").err
    assert cli("convert", path, "-o", path) == (0, "", "")
    assert path.read_text() == RICH


def test_a_urdf_that_has_gained_something_since(write):
    graph = frames.load(path := write("r.urdf", RICH))
    for now, words in ((RICH.replace('"2"', '"3"'), "<inertial>"), (RICH + "<!-- new -->", "comments")):
        path.write_text(now)
        kept(graph, path, words)


def test_a_urdf_whose_document_is_not_the_one_written(write):
    rich, bare = write("rich.urdf", RICH), write("bare.urdf", BARE)
    kept(frames.load(bare, overlay=rich), rich, "<inertial>")
    kept(frames.load(write("other.urdf", RICH.replace('"2"', '"3"')), rich), rich, "<inertial>")


def test_a_urdf_is_saved_back_again_and_again(write):
    graph = frames.load(path := write("r.urdf", RICH + "<!-- measured -->"))
    for x in (1, 2):
        graph.replace(Transform("a", "b", graph.edge("a", "b").rotation, [x, -0.2, 0.3]))
        frames.save(graph, path)
        assert path.read_text() == RICH.replace('"0.1 ', f'"{x} ') + "<!-- measured -->"
    graph.remove("a")
    frames.save(graph, path)
    assert list(frames.load(path).frames) == ["b"]


def test_by_any_path_and_from_any_copy(write, tmp_path, monkeypatch):
    path = write("in/r.urdf", RICH)
    monkeypatch.chdir(path.parent)
    graph, merged = frames.load("r.urdf"), frames.FrameGraph()
    monkeypatch.chdir(tmp_path)
    merged.merge(graph, prefix="left_")
    (tmp_path / "soft.urdf").symlink_to(path)
    (tmp_path / "hard.urdf").hardlink_to(path)
    for other in (graph.copy(), copy.deepcopy(graph), pickle.loads(pickle.dumps(graph)), merged):
        for name in ("in/../in/r.urdf", "soft.urdf", "hard.urdf"):
            kept(other, tmp_path / name, format="yaml")
    frames.save(graph, other := write("r.urdf", RICH))
    assert frames.load(other) == graph


@pytest.mark.parametrize(
    ("name", "text", "options"),
    [
        ("r.urdf", RICH, {"format": "yaml"}),
        ("r.yaml", RIG, {"format": "json"}),
        ("r.yaml", RIG, {"format": "urdf"}),
        ("r.yaml", RIG, {"target": "base", "source": "eye", "times": [0, 1]}),
        ("r.tum", ROWS, PAIR | {"times": [0, 0.5, 1.5, 2]}),
        ("r.tum", "# second floor\n" + ROWS, {}),
        ("r.tum", ROWS + "2 5 2 3 0 0 0 1\n", {}),
        ("r.csv", "time,x,y,z,qx,qy,qz,qw,heat\n" + ROWS.replace(" ", ",").replace("\n", ",20\n"), {}),
        ("00.txt", SAMPLES["00.txt"], {}),
    ],
)
def test_what_would_be_lost(write, name, text, options):
    kept(frames.load(path := write(name, text)), path, **options)


def test_files_that_another_drew_in(write):
    times = write("times.txt", "5\n6\n")
    kept(frames.load(write("00.txt", SAMPLES["00.txt"])), times, "as a part")
    kept(frames.load(times.with_name("00.txt"), times), times, "times of another")
    pytest.importorskip("xacro")
    part, sizes = write("part.urdf", BARE), write("sizes.yaml", "x: 1")
    text = xacro('<xacro:include filename="part.urdf"/>', "${xacro.load_yaml('sizes.yaml')['x']}", links="")
    graph = frames.load(top := write("r.xacro", text))
    for path in (part, sizes, top):
        kept(graph, path, format="urdf")


def test_folder_recording(data, tmp_path):
    pytest.importorskip("rosbags")
    folders = [path.parent for path in data.glob("ros/**/metadata.yaml")]
    smallest = min(folders, key=lambda folder: sum(path.stat().st_size for path in folder.iterdir()))
    graph = frames.load(folder := shutil.copytree(smallest, tmp_path / "run", copy_function=shutil.copyfile))
    for path in folder.iterdir():
        kept(graph, path, format="npz")


@pytest.mark.parametrize("name", ["r.yaml", "r.json", "r.npz", "r.urdf"])
def test_edits_are_saved_back(write, tmp_path, name):
    frames.save(
        frames.load(write("first.urdf", robot(joint(kind="continuous", inside="")))), path := tmp_path / name
    )
    graph = frames.load(path)
    for frame in "cd":
        graph.add(Transform("b", frame, translation=[1, 0, 0]))
        frames.save(graph, path)
    graph.remove("c")
    frames.save(graph, path)
    assert list(frames.load(path).frames) == ["a", "b", "d"]


@pytest.mark.parametrize("options", [{}, PAIR])
def test_plain_table_is_saved_back(write, options):
    graph = frames.load(path := write("r.tum", ROWS))
    frames.save(graph, path, **options)
    assert frames.load(path) == graph


def test_yaml_keeps_its_comments(write):
    graph = frames.load(path := write("r.yaml", RIG))
    for frame in "cd":
        graph.add(Transform("eye", frame))
        frames.save(graph, path)
    lines = [line.strip() for line in path.read_text().splitlines()]
    assert sorted(line for line in lines if line.startswith("#")) == [
        "# Measured in May",
        "# by tape",
        "# the end",
        "# the left one",
    ]
    assert lines[lines.index("# the left one") + 1].startswith("eye:")
    assert lines[lines.index("# by tape") + 1].startswith("translation:")
    assert frames.load(path) == graph
    assert yaml.safe_load(path.read_text())["frames"]["base"]["metadata"] == {"tag": "no #comment"}


def test_comments_may_speak_of_other_units(write):
    graph = frames.load(path := write("rig.yaml", SAMPLES["rig.yaml"]))
    with pytest.warns(frames.FramesWarning, match="now in metres"):
        frames.save(graph, path)
    assert frames.load(path) == graph
