"""The code in the docs, in the docstrings and in examples/ runs, and prints what the text says."""

import doctest
import importlib
import pkgutil
import re
import shlex
import shutil
import subprocess
import sys

import pytest

import frames
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w+)(?: file=(\S+))?\n(.*?)^```$", re.MULTILINE | re.DOTALL)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def run_doctest(test):
    said = []
    assert (
        not doctest.DocTestRunner(optionflags=FLAGS).run(test, out=said.append, clear_globs=False).failed
    ), "".join(said)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, tmp_path, monkeypatch, cli):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text(encoding="utf-8"), {}
    for language, file, code in BLOCK.findall(text):
        if file:
            (tmp_path / file).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(code, names, page.name, page.name, 0)
            run_doctest(test)
            names = test.globs
        elif language == "console":
            for command, expected in re.findall(r"^\$ frames (.*)\n((?:(?!\$ ).*\n)*)", code, re.MULTILINE):
                outcome = cli(*shlex.split(command))
                printed = outcome.err + outcome.out
                assert doctest.OutputChecker().check_output(expected, printed, FLAGS), f"{command}\n{printed}"
    for link in re.findall(r"\]\((?!https?:|#)([^)#]+)", BLOCK.sub("", text)):
        assert (page.parent / link).exists(), link


def test_docstrings():
    public = {name: getattr(frames, name) for name in frames.__all__}
    skipped = ("frames.__main__", "frames.compiler.intrinsics", "frames.compiler.interpreter")
    modules = [m.name for m in pkgutil.walk_packages(frames.__path__, "frames.") if m.name not in skipped]
    tests = [
        t
        for name in modules
        for t in doctest.DocTestFinder().find(importlib.import_module(name), extraglobs=public)
    ]
    # A public class gives the module that users import it from, and so is not found in its own.
    classes = [value for value in public.values() if isinstance(value, type)]
    tests += [t for cls in classes for t in doctest.DocTestFinder().find(cls, module=False, globs=public)]
    assert {"Transform", "load"} <= {test.name.rpartition(".")[2] for test in tests}
    for test in tests:
        run_doctest(test)


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda script: script.name)
def test_example_runs(script, tmp_path):
    done = subprocess.run(
        [sys.executable, "-W", "error::RuntimeWarning", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.strip()
