"""``python -m tests.benchmarks [NAME]...`` runs the `run` of each ``bench_NAME.py`` here, or of all."""

import importlib
import os
import platform
import sys
from pathlib import Path

from tests.benchmarks import harness

names = sys.argv[1:] or sorted(
    path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py")
)
print(
    f"Python {platform.python_version()} on {platform.machine()}, {os.cpu_count()} cores. Ratio: peer time over ours."
)
for name in names:
    print(f"\n{name}")
    importlib.import_module(f"tests.benchmarks.bench_{name}").run()
sys.exit(f"\nBelow the floor: {'; '.join(harness.missed)}" if harness.missed else 0)
