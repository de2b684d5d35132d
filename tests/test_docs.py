"""The code in the docs, in the docstrings and in examples/ runs, and prints what the text says."""

import doctest
import importlib
import pkgutil
import re
import shlex
import shutil
import subprocess
import sys

import numpy as np
import pytest

import frames
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w+)(?: file=(\S+))?\n(.*?)^```$", re.MULTILINE | re.DOTALL)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


class Checker(doctest.OutputChecker):
    """Takes -0 for 0, with the padding that NumPy adds for the sign: which one rounding leaves varies by machine."""

    def check_output(self, want, got, optionflags):
        unsigned = (re.sub(r"-(?=0\.0*(?![\d.]))|(?<=\[) +", "", text) for text in (want, got))
        return super().check_output(want, got, optionflags) or super().check_output(*unsigned, optionflags)


@pytest.fixture(autouse=True)
def restore_print_options():
    with np.printoptions():
        yield


def skip_without_heavy_imports(code):
    for name in re.findall(r"^(?:>>> )?import (jax|dask)\b", code, re.MULTILINE):
        pytest.importorskip(name)


def run_doctest(test):
    said, runner = [], doctest.DocTestRunner(Checker(), optionflags=FLAGS)
    assert not runner.run(test, out=said.append, clear_globs=False).failed, "".join(said)


def test_only_the_sign_of_zero_is_overlooked():
    assert Checker().check_output("[0. 1.]\n", "[-0.  1.]\n", FLAGS)
    assert not Checker().check_output("[0.05]\n", "[-0.05]\n", FLAGS)
    assert not Checker().check_output("[10.]\n", "[-10.]\n", FLAGS)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_page(page, tmp_path, monkeypatch, cli):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text(encoding="utf-8"), {}
    skip_without_heavy_imports(text)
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
    skip_without_heavy_imports(script.read_text(encoding="utf-8"))
    done = subprocess.run(
        [sys.executable, "-W", "error::RuntimeWarning", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.strip()
