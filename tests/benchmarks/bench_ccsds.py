"""An orbit file and calendar times; the orbit beside SPICE on the same samples."""

import tempfile
from pathlib import Path

import numpy as np
import spiceypy as spice

import frames
from tests.benchmarks.harness import best_times, compare, duration, report
from tests.ccsds.messages import ZERO, oem, states


def run():
    t = np.arange(20_000) * 60.0
    asked = ZERO + np.random.default_rng(0).uniform(0, t[-1], 20_000)
    with tempfile.TemporaryDirectory() as folder:
        path, kernel = Path(folder, "orbit.oem"), str(Path(folder, "orbit.bsp"))
        path.write_text(oem(t))
        report("load an OEM of 20,000 states", duration(best_times(lambda: frames.load(path), rounds=3)[0]))
        free = Path(folder, "free.oem")
        free.write_text(oem(t, INTERPOLATION=None))
        report(
            "the same, choosing its stencils", duration(best_times(lambda: frames.load(free), rounds=3)[0])
        )
        graph, out = frames.load(path), Path(folder, "out.oem")
        report("save it as an OEM", duration(best_times(lambda: frames.save(graph, out), rounds=3)[0]))
        handle = spice.spkopn(kernel, "bench", 0)
        spice.spkw13(
            handle, -9, 399, "J2000", ZERO, ZERO + t[-1], "bench", 7, len(t), states(t).tolist(), ZERO + t
        )
        spice.spkcls(handle)
        handle, route = spice.spklef(kernel), frames.load(path).route("EME2000", "SAT/EME2000")
        try:
            compare(
                "20,000 positions from an OEM, Hermite of degree 7",
                lambda: route.matrix(time=asked),
                "spkpos",
                lambda: spice.spkpos("-9", asked, "J2000", "NONE", "399")[0],
                ours_as=lambda poses: poses[:, :3, 3] / 1000,
                rounds=3,
            )
        finally:
            spice.spkuef(handle)
    dates = np.datetime64("2024-03-01", "s") + np.arange(1_000_000)
    report(
        "a million UTC times onto the et clock",
        duration(best_times(lambda: frames.Instants(dates, "et"), rounds=3)[0]),
    )
