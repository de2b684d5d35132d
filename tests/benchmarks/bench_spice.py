"""SPICE kernels, beside SpiceyPy."""

import tempfile
from pathlib import Path

import numpy as np
import spiceypy as spice

from tests.benchmarks.harness import compare
from tests.spice.kernels import BUS, angular_velocity, fixed, furnished, kernel, write_mission
from tests.support import data_folder, load_quietly


def _frame_kernel(path, target, source):
    def theirs():
        spice.kclear()
        spice.furnsh(str(path))
        return spice.pxform(source, target, 0.0)

    compare(
        f"load {path.name} ({path.stat().st_size // 1000} kB), one lookup",
        lambda: load_quietly(path).rotation(target, source),
        "SpiceyPy",
        theirs,
        atol=1e-12,
    )
    graph = load_quietly(path)
    compare(
        f"fixed-frame rotation, {len(graph.path(target, source)) - 1} edges, as a matrix",
        lambda: graph.rotation(target, source).as_matrix(),
        "pxform",
        lambda: spice.pxform(source, target, 0.0),
        floor=1,
        atol=1e-12,
    )


def _live(paths, target, source, start, stop):
    graph, times = load_quietly(paths), np.linspace(start, stop, 1000)
    with furnished(*paths):
        compare(
            "live rotation, one time",
            lambda: graph.rotation(target, source, time=start),
            "pxform",
            lambda: spice.pxform(source, target, start),
            atol=1e-11,
        )
        compare(
            "live motion, 1000 times",
            lambda: graph.motion(source, target, time=times),
            "sxform",
            lambda: spice.sxform(source, target, times),
            ours_as=lambda motion: motion.angular_velocity,
            peer_as=lambda states: [angular_velocity(state) for state in states],
            atol=1e-11,
        )


def run():
    real = data_folder() / "spice"
    with tempfile.TemporaryDirectory() as folder, furnished():
        if real.is_dir():
            _frame_kernel(real / "fk" / "msl_v08.tf", "MSL_MASTCAM_RIGHT", "MSL_MASTCAM_LEFT")
            paths = sorted(path for path in (real / "mro").iterdir() if path.suffix != ".tsv")
            _live(paths, "IAU_MARS", "MRO_HIRISE_OPTICAL_AXIS", 678816070.0, 678816669.0)
        else:
            path = Path(folder, "generated.tf")
            path.write_text(kernel(BUS, *(fixed(f"F{n}", 5000 + n) for n in range(80))))
            _frame_kernel(path, "F0", "F1")
            _live(list(write_mission(Path(folder)).values()), "LOST", "CAMERA", 60.0, 290.0)
