"""What `calibrate` returns."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import attrs
import numpy as np

from frames._checks import Array, Mask
from frames._value import public
from frames.findings import Report
from frames.geometry.covariance import PoseCovariance
from frames.graph import FrameGraph
from frames.time.instants import Instants
from frames.validation import words

Pair = tuple[str, str]


@public
class Misfit(NamedTuple):
    """How far a loop is open, at the origin of its redundant edge's source.

    Attributes
    ----------
    positions, angles : ndarray, shape (N,)
        For each sample, in metres and radians. NaN where it had no data, as before a delay was undone.
    position, angle : float
        Their RMS over the samples that were used.

    Examples
    --------
    >>> import numpy as np
    >>> from frames import FrameGraph, Rotation, Trajectory, Transform, calibrate
    >>> times = np.arange(20.0)
    >>> base = Transform("map", "base", Rotation.from_rotvec(np.sin(np.outer(times, [1, 2, 3]))))
    >>> imu = base @ Transform("base", "imu", translation=[0.1, 0.2, 0.3])
    >>> graph = FrameGraph([Trajectory(times, base), Transform("base", "imu")])
    >>> graph.add(Trajectory(times, imu), redundant=True)
    >>> fit = calibrate(graph, [("base", "imu")])
    >>> print(f"{fit.residuals[0].after.position:.3f} m")
    0.000 m
    """

    positions: Array
    angles: Array
    position: float
    angle: float


@public
class Residuals(NamedTuple):
    """One loop of a `Calibration`.

    Attributes
    ----------
    target, source : str
        Of the redundant edge that closes it.
    times : Instants, shape (N,)
        The stamps of its sparsest series, where the others have data.
    used : ndarray of bool, shape (N,)
        False for the samples that were set aside.
    before, after : Misfit

    Examples
    --------
    >>> import numpy as np
    >>> from frames import FrameGraph, Rotation, Trajectory, Transform, calibrate
    >>> times = np.arange(20.0)
    >>> base = Transform("map", "base", Rotation.from_rotvec(np.sin(np.outer(times, [1, 2, 3]))))
    >>> imu = base @ Transform("base", "imu", translation=[0.1, 0.2, 0.3])
    >>> graph = FrameGraph([Trajectory(times, base), Transform("base", "imu")])
    >>> graph.add(Trajectory(times, imu), redundant=True)
    >>> fit = calibrate(graph, [("base", "imu")])
    >>> (loop,) = fit.residuals
    >>> loop.target, loop.source, loop.times.shape
    ('map', 'imu', (20,))
    """

    target: str
    source: str
    times: Instants
    used: Mask
    before: Misfit
    after: Misfit


@public
@attrs.frozen(eq=False, repr=False)
class Calibration:
    """What `calibrate` found. It prints as a summary.

    Attributes
    ----------
    graph : FrameGraph
        A copy with the estimates in it: edges with their covariances, zeros in the joints' origins, and stamps
        less their delays.
    edges : mapping of (target, source) to PoseCovariance
        Each pair as it was asked for, with its errors along the target's axes. For a joint, its origin.
    joints : mapping of str to float
        What must be added to each joint's readings, in radians or metres.
    delays : mapping of (target, source) to float
        Seconds by which those stamps are late.
    standard_deviations : mapping
        Of `joints` and `delays`, by the same keys.
    covariance : ndarray, shape (n, n)
        Of all estimates together, in the order of `edges`, `joints` and `delays`. An edge has six rows, as in
        `PoseCovariance`.
    residuals : tuple of Residuals
        One for each loop.
    report : Report
    overlay : FrameGraph
        The estimated edges and joints alone, to save for ``load(..., overlay=...)``.

    Examples
    --------
    >>> import numpy as np
    >>> from frames import FrameGraph, Rotation, Trajectory, Transform, calibrate
    >>> times = np.arange(20.0)
    >>> base = Transform("map", "base", Rotation.from_rotvec(np.sin(np.outer(times, [1, 2, 3]))))
    >>> imu = base @ Transform("base", "imu", translation=[0.1, 0.2, 0.3])
    >>> graph = FrameGraph([Trajectory(times, base), Transform("base", "imu")])
    >>> graph.add(Trajectory(times, imu), redundant=True)
    >>> fit = calibrate(graph, [("base", "imu")])
    >>> print("{:.3f} {:.3f} {:.3f}".format(*fit.edges["base", "imu"].transform.translation))
    0.100 0.200 0.300
    """

    graph: FrameGraph
    edges: Mapping[Pair, PoseCovariance]
    joints: Mapping[str, float]
    delays: Mapping[Pair, float]
    standard_deviations: Mapping[str | Pair, float]
    covariance: Array
    residuals: tuple[Residuals, ...]
    report: Report
    overlay: FrameGraph

    def __str__(self) -> str:
        lines = []
        for pair, found in self.edges.items():
            pose, sigmas = found.transform, np.sqrt(np.diag(found.matrix))
            lines += [
                " <- ".join(pair),
                f"  translation {words.numbers(pose.translation, 6)} m ± {_short(sigmas[:3] * 1e3)} mm",
                f"  {words.rpy(pose.rotation, 6)} ± {_short(np.degrees(sigmas[3:]))}° about x, y, z",
            ]
        for name, zero in self.joints.items():
            unit = "m" if self.graph.joints[name].kind == "prismatic" else "rad"
            lines.append(
                f"joint {name}: add {zero:.6f} ± {self.standard_deviations[name]:.2g} {unit} to its readings"
            )
        for pair, delay in self.delays.items():
            sigma = self.standard_deviations[pair]
            lines.append(
                f"{' <- '.join(pair)}: its stamps are late by {delay * 1e3:.3f} ± {sigma * 1e3:.2g} ms"
            )
        for one in self.residuals:
            before, after = (words.apart(part.angle, part.position) for part in (one.before, one.after))
            lines.append(
                f"loop of {one.target} <- {one.source}: {one.used.sum():,} samples, open by {after} RMS"
                + ("" if np.isnan(one.before.angle) else f"; before, by {before}")
            )
        return "\n".join([*lines, *map(str, self.report.findings)])

    def __repr__(self) -> str:
        counts = f"{len(self.edges)} edges, {len(self.joints)} joints, {len(self.delays)} delays"
        return f"<Calibration of {counts}; {len(self.report.findings)} findings>"


def _short(values: Array) -> str:
    return "[" + ", ".join(format(float(f"{x:.2g}"), "g") for x in values) + "]"
