import warnings

import pytest

import frames
from frames import FileFormatError
from tests.formats.support import SAMPLES, joint, robot
from tests.support import load_quietly

pytestmark = pytest.mark.filterwarnings("ignore::frames.FramesWarning")


@pytest.mark.parametrize("encoding", [None, "utf-8", "utf-16"])
@pytest.mark.parametrize("name", SAMPLES)
def test_text_gives_what_its_file_gives(write, name, encoding):
    text, options = SAMPLES[name].replace("\n", "\r\n"), {"target": "map", "max_gap": 5}
    if name.endswith(".xacro"):
        pytest.importorskip("xacro")
        options["format"] = "xacro"
    graph = frames.loads(text.encode(encoding) if encoding else text, **options)
    assert graph == load_quietly(write(name, SAMPLES[name]), **options)
    assert all(finding.location.startswith("<text>") for finding in graph.findings)


def test_a_string_is_not_decoded_again():
    text = '\ufeff<?xml version="1.0" encoding="ISO-8859-1"?>' + robot(links=["é"])
    assert list(frames.loads(text).frames) == ["é"]


def test_xacro_is_not_run_unasked():
    with pytest.raises(FileFormatError, match=r"^<text>:\d+: .*this is xacro"):
        frames.loads(SAMPLES["arm.xacro"])


def test_files_in_the_working_folder_are_not_read(write, tmp_path, monkeypatch):
    write("times.txt", "5\n6\n")
    monkeypatch.chdir(tmp_path)
    assert "kitti-no-times" in [finding.code for finding in frames.loads(SAMPLES["00.txt"]).findings]


def test_the_warning_points_at_the_caller():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        frames.loads(robot(joint(inside="")))
    assert [warning.filename for warning in caught] == [__file__]


LONG = robot(*(joint(f"j{k}", child=f"c{k}") for k in range(100)))


@pytest.mark.parametrize(
    ("read", "given", "words"),
    [
        (frames.load, LONG, "frames.loads"),
        (frames.load, LONG.replace("\n", ""), "frames.loads"),
        (frames.load, LONG.encode(), "frames.loads"),
        (frames.load, SAMPLES["rig.yaml"], "frames.loads"),
        (frames.loads, __file__, "frames.load"),
        (frames.loads, 7, "text or bytes"),
        (frames.loads, "", "empty"),
        (frames.loads, "\ud800", "not valid text"),
        (frames.loads, b"#ROSBAG V2.0\n", "binary format"),
        (frames.loads, robot(joint(kind="x" * 20_000)), "has the type"),
    ],
    ids=range(10),
)
def test_errors_are_brief(read, given, words):
    with pytest.raises(frames.FramesError, match=words) as caught:
        read(given)
    assert len(str(caught.value)) < 1000
