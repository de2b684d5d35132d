"""The command as a shell meets it."""

import os
import signal
import subprocess
import sys

import pytest
from click.shell_completion import ShellComplete

import frames
from frames import cli as package
from frames.formats import loading
from tests.formats.support import SAMPLES

posix = pytest.mark.skipif(os.name != "posix", reason="it needs POSIX pipes and signals")


def test_convert_says_what_is_not_kept(write, tmp_path, cli):
    path = write("arm.urdf", SAMPLES["arm.urdf"])
    outcome = cli("convert", path, "-o", tmp_path / "out", "--to", "json")
    assert (outcome.status, outcome.out) == (0, "")
    assert "not inertia" in outcome.err
    assert frames.load(tmp_path / "out") == frames.load(path)


def test_a_bad_file_gets_one_line_and_status_2(write, cli):
    path = write("r.yaml", "version: 1\nframe: {}")
    assert cli("tree", path) == (
        2,
        "",
        f"error: {path}:2: unknown key 'frame' in the file. Did you mean 'frames' or 'name'?\n",
    )


@posix
@pytest.mark.parametrize("arguments", [["tree", "rig.json"], ["--help"]])
def test_a_closed_pipe_is_silent_and_no_status_1(write, tmp_path, arguments):
    write("rig.json", SAMPLES["rig.json"])
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing) as pipe:
        command = [sys.executable, "-m", "frames", *arguments]
        done = subprocess.run(command, stdout=pipe, stderr=subprocess.PIPE, cwd=tmp_path)
    assert (done.returncode, done.stderr) == (141, b"")


@posix
def test_ctrl_c_is_silent():
    code = (
        "import signal, time, frames.cli, frames.formats.loading;"
        "signal.signal(signal.SIGINT, signal.default_int_handler);"
        "frames.formats.loading.read = lambda *_: (print(flush=True), time.sleep(60)); frames.cli.main()"
    )
    command = [sys.executable, "-c", code, "tree", "slow"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as child:
        child.stdout.readline()
        child.send_signal(signal.SIGINT)
        assert (child.stderr.read().strip(), child.wait()) == (b"", 130)


@pytest.mark.parametrize(
    ("failure", "words"),
    [
        (MemoryError(), "out of memory"),
        (OSError("disk full"), "disk full"),
        (KeyError(), "a fault in frames"),
    ],
)
def test_no_failure_has_status_1(monkeypatch, capsys, failure, words):
    def fail(*arguments):
        raise failure

    monkeypatch.setattr(loading, "read", fail)
    monkeypatch.setattr(sys, "argv", ["frames", "tree", "file"])
    with pytest.raises(SystemExit, match="2"):
        package.main()
    assert words in capsys.readouterr().err


@pytest.mark.parametrize("shell", ["bash", "zsh", "fish"])
def test_completion_script(monkeypatch, cli, capsys, shell):
    monkeypatch.setenv("_FRAMES_COMPLETE", f"{shell}_source")
    with pytest.raises(SystemExit, match="0"):
        cli()
    assert f"_FRAMES_COMPLETE={shell}_complete" in capsys.readouterr().out


def completions(*words):
    completer = ShellComplete(package.group, {}, "frames", "_FRAMES_COMPLETE")
    return [item.value for item in completer.get_completions(list(map(str, words[:-1])), words[-1])]


def test_completion_of_commands_flags_frames_and_joints(write):
    path = write("rig.json", SAMPLES["rig.json"])
    assert completions("loo") == ["lookup"]
    assert completions("lookup", "--tar") == ["--target"]
    assert completions("lookup", path, "--target", "") == ["base", "caméra", "arm"]
    assert completions("motion", path, "--frame", "arm", "--relative-to", "b") == ["base"]
    assert completions("lookup", path, "--joint", "") == ["j="]


def test_completion_neither_complains_nor_runs_xacro(write):
    for path in ("absent", write("bad.yaml", "["), write("arm.xacro", SAMPLES["arm.xacro"])):
        assert completions("lookup", path, "--target", "") == []
