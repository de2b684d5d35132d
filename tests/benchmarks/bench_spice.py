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


def _one_time(graph, kind, target, source, time):
    route, floor = graph.route(target, source), 0.25
    for name, ours in (
        ("graph.rotation", lambda: graph.rotation(target, source, time=time)),
        ("route.rotation", lambda: route.rotation(time=time)),
    ):
        peer = lambda: spice.pxform(source, target, time)  # noqa: E731
        compare(f"live {name}, {kind}", ours, "pxform", peer, floor=floor, ours_as=lambda r: r.as_matrix())
    compare(
        f"live graph.motion, {kind}",
        lambda: graph.motion(source, target, time=time),
        "sxform",
        lambda: spice.sxform(source, target, time),
        floor=floor,
        ours_as=lambda motion: motion.angular_velocity,
        peer_as=angular_velocity,
    )


def _one_position(graph, target, source, time):
    route, (observer, body) = graph.route(target, source), map(spice.bods2c, (target, source))
    for name, ours, position in (
        ("graph.transform", lambda: graph.transform(target, source, time=time), lambda t: t.translation),
        ("route.matrix", lambda: route.matrix(time=time), lambda matrix: matrix[:3, 3]),
        ("graph.motion", lambda: graph.motion(source, target, time=time), lambda m: m.transform.translation),
    ):
        compare(
            f"live {name}, SPK",
            ours,
            "spkgeo",
            lambda: spice.spkgeo(body, time, "J2000", observer),
            floor=0.25,
            ours_as=position,
            peer_as=lambda found: 1000 * found[0][:3],
        )


def _live(paths, target, source, bodies, start, stop):
    graph, times = load_quietly(paths), np.linspace(start, stop, 1000)
    with furnished(*paths):
        _one_time(graph, "CK", target, source, start)
        _one_time(graph, "PCK", "J2000", "IAU_MARS", start)
        _one_position(graph, *bodies, start)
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
            _live(
                paths,
                "IAU_MARS",
                "MRO_HIRISE_OPTICAL_AXIS",
                ("MARS BARYCENTER", "MRO"),
                678816070.0,
                678816669.0,
            )
        else:
            path = Path(folder, "generated.tf")
            path.write_text(kernel(BUS, *(fixed(f"F{n}", 5000 + n) for n in range(80))))
            _frame_kernel(path, "F0", "F1")
            _live(
                list(write_mission(Path(folder)).values()), "LOST", "CAMERA", ("MARS", "PROBE"), 60.0, 290.0
            )
