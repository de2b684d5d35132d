"""Frames given after the files, and names that a terminal would obey."""

import json

import pytest

ODD = "b\x1b[2J\r\x9b\u202e\nc"
SHOWN = r"b\x1b[2J\r\x9b\u202e\nc"


@pytest.fixture
def robot(write):
    joint = {"name": "j", "type": "continuous", "axis": [0, 0, 1]}
    named = {"a": {}, "b": {"parent": "a", "translation": [1, 0, 0], "joint": joint}}
    named[ODD] = {"parent": "a", "rotation": {"rpy": [0, 90, 0]}}
    return write("robot.json", json.dumps({"version": 1, "frames": named}))


def test_frames_may_follow_the_files(cli, robot):
    flagged = cli("lookup", robot, "--target", "a", "--source", "b")
    assert flagged.status == 0
    assert cli("lookup", robot, "a", "b") == flagged
    flagged = cli("motion", robot, "--frame", "b", "--relative-to", "a", "--velocity", "j=1")
    assert flagged.status == 0
    assert cli("motion", robot, "b", "a", "--velocity", "j=1") == flagged


def test_a_file_is_not_taken_for_a_frame(cli, robot):
    for words, said in [
        (["other.yml", "b"], "'other.yml'"),
        (["other.yml", "a", "b"], "other.yml"),
        ([robot, "b"], "is a file, and no frame"),
        (["a"], "Missing option '--target'"),
        (["b", "--target", "a"], "Missing option '--source'"),
    ]:
        status, out, err = cli("lookup", robot, *words)
        assert (status, out) == (2, "")
        assert said in err


@pytest.mark.parametrize(
    "words", [["tree"], ["check"], ["lookup", "a", ODD], ["motion", ODD, "a", "--order=1"]]
)
def test_control_characters_are_escaped(cli, robot, words):
    _, out, err = cli(words[0], robot, *words[1:])
    assert SHOWN in out
    assert (out + err).replace("\n", "").isprintable()


def test_errors_are_escaped(cli, robot):
    for words in (["tree", "no\r\u202e.yaml"], ["tree", robot, "--no\r\u202e"]):
        err = cli(*words).err
        assert r"no\r\u202e" in err
        assert err.replace("\n", "").isprintable()


def test_json_is_exact(cli, robot):
    out = cli("lookup", robot, "a", ODD, "--json").out
    assert out.isascii()
    assert json.loads(out)["source"] == ODD
