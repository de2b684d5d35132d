"""Importing, and compiling a route, each in a new process."""

import os
import subprocess
import sys
import tempfile

import numpy as np

from tests.benchmarks.harness import duration, report
from tests.support import ROOT


def timed(statement, setup="", **environment):
    code = (
        f"import time\n{setup}\nstart = time.perf_counter()\n{statement}\nprint(time.perf_counter() - start)"
    )
    return float(subprocess.check_output([sys.executable, "-c", code], env=os.environ | environment))


def run():
    statements = (
        "import numpy, networkx, attrs",
        "import frames",
        "from frames import FrameGraph, Joint, load",
    )
    with tempfile.TemporaryDirectory() as bytecode:
        # With bytecode, as after an install, even where the environment forbids writing it.
        cached = {"PYTHONPYCACHEPREFIX": bytecode, "PYTHONDONTWRITEBYTECODE": ""}
        rounds = [[timed(statement, **cached) for statement in statements] for _ in range(26)]
    times = np.array(rounds[1:])  # the first round writes the bytecode
    for k, statement in enumerate(statements[1:], 1):
        # Neighbours in time are compared, since a shared machine's speed drifts.
        ratio = np.median(times[:, k] / times[:, 0])
        words = f"{duration(np.median(times[:, k])):>9}  {ratio:.2f} times numpy, networkx and attrs (at most 1.3)"
        report(statement, words, ratio <= 1.3)
    setup = f"import frames; graph = frames.load({str(ROOT / 'examples' / 'panda.yaml')!r})"
    with tempfile.TemporaryDirectory() as cache:
        for state in ("compiling", "from the cache"):
            seconds = timed("graph.route('panda_link0', 'panda_hand')", setup, FRAMES_CACHE_DIR=cache)
            report(f"The first route of a process, {state}", f"{duration(seconds):>9}")
