import errno
import os
import subprocess
import sys

import pytest

import frames
from frames import FileFormatError, FrameGraph, Transform

GRAPH = FrameGraph([Transform("a", "b", translation=[1, 2, 3])])
posix = pytest.mark.skipif(os.name != "posix", reason="it needs POSIX files and signals")


@pytest.mark.parametrize("step", ["fsync", "replace"])
@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left on device")])
def test_a_failure_leaves_the_old_file_and_no_other(write, tmp_path, monkeypatch, step, failure):
    def fail(*arguments):
        raise failure

    path = write("g.yaml", "old")
    monkeypatch.setattr(os, step, fail)
    with pytest.raises(FileFormatError if isinstance(failure, OSError) else KeyboardInterrupt):
        frames.save(GRAPH, path)
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


@posix
@pytest.mark.parametrize(
    "mishap",
    [
        "os.fsync = lambda _: os.kill(os.getpid(), signal.SIGKILL)",
        "resource.setrlimit(resource.RLIMIT_FSIZE, (10, 10))",
    ],
)
def test_a_killed_process_or_a_full_disk_leaves_the_old_file(write, mishap):
    path = write("g.yaml", "old")
    code = (
        f"import os, resource, signal, sys, frames; {mishap}; frames.save(frames.FrameGraph(), sys.argv[1])"
    )
    done = subprocess.run([sys.executable, "-B", "-c", code, path], capture_output=True, text=True)
    assert done.returncode == -9 or "cannot be written: File too large" in done.stderr
    assert path.read_text() == "old"


@posix
def test_links_and_permissions_are_kept(write, tmp_path):
    path, link = write("g.yaml", "old"), tmp_path / "link.yaml"
    path.chmod(0o640)
    link.symlink_to(path)
    frames.save(GRAPH, link)
    assert link.is_symlink()
    assert (frames.load(path), path.stat().st_mode & 0o777) == (GRAPH, 0o640)


def test_a_read_only_file_is_not_replaced(write, monkeypatch):
    path = write("g.yaml", "old")
    monkeypatch.setattr(os, "access", lambda *arguments: False)  # chmod would not stop a superuser
    with pytest.raises(FileFormatError, match="read-only"):
        frames.save(GRAPH, path)
    assert path.read_text() == "old"


@pytest.mark.parametrize(
    ("name", "words"),
    [("absent/g.yaml", "cannot be written"), ("g.doc", "which format"), ("taken.yaml", "folder")],
)
def test_places_that_cannot_be_written(tmp_path, name, words):
    (tmp_path / "taken.yaml").mkdir()
    with pytest.raises(FileFormatError, match=words):
        frames.save(GRAPH, tmp_path / name)


@pytest.mark.parametrize("name", ["g.yaml", "g.json", "g.urdf"])
def test_a_name_that_is_no_unicode_is_refused(tmp_path, name):
    with pytest.raises(FileFormatError, match="surrogate"):
        frames.save(FrameGraph([Transform("a", "b\udc80")]), tmp_path / name)


def test_format_overrules_the_suffix(tmp_path):
    frames.save(GRAPH, tmp_path / "g.yaml", format="json")
    frames.save(GRAPH, tmp_path / "G.URDF")
    assert (tmp_path / "g.yaml").read_text()[0] + (tmp_path / "G.URDF").read_text()[0] == "{<"
