"""`calibrate`."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from frames import _checks as check
from frames._checks import Array, Mask
from frames.calibration import problem, remarks, updates
from frames.calibration.conventions import convention_errors, hidden_delay
from frames.calibration.model import (
    Sampled,
    Unknown,
    as_given,
    columns_of,
    origins_in,
    sizes_of,
)
from frames.calibration.results import Calibration, Misfit, Residuals
from frames.calibration.scale import wrong_scale
from frames.calibration.search import Search, first_fit
from frames.calibration.solver import Solution, Solver
from frames.compiler import jit
from frames.errors import TimeRangeError
from frames.findings import Report
from frames.geometry.covariance import covariance_from, inverse_map
from frames.geometry.frame import FrameLike, label_of
from frames.graph import FrameGraph
from frames.graph.graph import view_of

Pairs = Iterable[tuple[FrameLike, FrameLike]]


def calibrate(
    graph: FrameGraph, edges: Pairs = (), *, joints: Iterable[str] = (), delays: Pairs = ()
) -> Calibration:
    """Estimate fixed edges, joint zeros and delays so that the graph's loops close. Needs the extra ``calibrate``.

    This is hand-eye calibration, either way round, robot-to-world, sensor-to-sensor and the alignment of two
    trajectories. It needs no first guess, weighs rotation against position by the noise that it finds, and sets
    wild samples aside.

    Parameters
    ----------
    graph : FrameGraph
        With the measurements as edges, and those that close a loop as redundant ones. It is left as it is.
    edges : list of (target, source)
        The fixed edges to estimate; of a joint, its origin. One that the graph lacks is added.
    joints : list of str
        The joints whose zero is to be estimated.
    delays : list of (target, source)
        The sampled edges whose stamps may be late. For two frames that joints lead between, the joints' stamps.

    Returns
    -------
    Calibration
        Read its `report`: it says what the data do not determine, and whether they fit at all.

    Examples
    --------
    >>> import numpy as np
    >>> from frames import FrameGraph, Rotation, Trajectory, Transform, calibrate
    >>> times = np.arange(20.0)
    >>> hand = Transform("base", "hand", Rotation.from_rotvec(np.sin(np.outer(times, [1, 2, 3]))))
    >>> eye = hand @ Transform("hand", "eye", translation=[0.05, 0.02, 0.1])
    >>> seen = Transform("base", "board", translation=[1, 0, 0]).inverse() @ eye
    >>> graph = FrameGraph([Trajectory(times, hand), Trajectory(times, seen)])
    >>> fit = calibrate(graph, [("hand", "eye"), ("base", "board")])
    >>> print("{:.3f} {:.3f} {:.3f}".format(*fit.graph.transform("hand", "eye").translation))
    0.050 0.020 0.100
    """
    graph = check.instance(graph, FrameGraph, "the first argument").copy()
    tree, names = view_of(graph), [joints] if isinstance(joints, str) else list(joints)
    pairs, late = problem.pairs_in(tree, edges, "edges"), problem.pairs_in(tree, delays, "delays")
    # A few passes over the samples would not repay the wait for the compiler.
    with jit.switched_off():
        problem.add_missing(graph, pairs)
        unknowns = problem.unknowns_for(graph, pairs, names, late)
        loops, given = problem.loops_for(graph, unknowns), as_given(unknowns)
        search, rough = first_fit(loops, unknowns, given)
        if not search.count:
            link = loops[0].closing
            words = (
                f"the edges of the loop of {label_of(link)} have no time in common. Are they on one clock?"
            )
            raise TimeRangeError(words, target=link.target, source=link.source)
        solver = Solver(loops, unknowns, given, search)
        solution = solver.solve(rough.state)
        search = Search(loops, unknowns, solution.state)
        rough = search.measured(solution.state)
        residuals = tuple(_residuals(unknowns, solution, k) for k in range(len(loops)))
        # What a fit leaves counts as noise, so after a poor one everything would seem unobservable.
        findings = convention_errors(loops, unknowns, rough) or [
            *(
                [*remarks.poor_fit(rough, residuals)]
                or remarks.unobservable(unknowns, solution, solver.units)
            ),
            *(hidden_delay(loops, unknowns, rough) or wrong_scale(search.samples, unknowns, solution.state)),
        ]
        findings += remarks.on_samples(solution, residuals)
        changed = list(updates.put_origins(graph, unknowns, solution).values())
        updates.put_delays(graph, unknowns, solution)
    factor, estimates = solution.factor.copy(), {}
    for pair, edge, own in zip(pairs, changed, columns_of(unknowns), strict=False):
        pose = edge.origin  # type: ignore[attr-defined]
        if pose.target != pair[0]:
            factor[own], pose = inverse_map(pose) @ factor[own], pose.inverse()
        estimates[pair] = covariance_from(pose, factor[own] @ factor[own].T)
    keys: list[Any] = [*names, *late]
    values = dict(zip(keys, map(float, solution.state[len(pairs) :]), strict=True))
    sigmas = np.linalg.norm(factor[6 * len(pairs) :], axis=1).tolist()
    return Calibration(
        graph,
        estimates,
        {name: values[name] for name in names},
        {pair: values[pair] for pair in late},
        dict(zip(keys, sigmas, strict=True)),
        factor @ factor.T,
        residuals,
        Report(findings),
        updates.overlay_of(changed),
    )


def _misfit(residuals: Array, known: Mask, used: Mask) -> Misfit:
    sizes = [np.where(known, part, np.nan) for part in sizes_of(residuals)]
    position, angle = (
        float(np.sqrt(np.mean(part[known & used] ** 2))) if (known & used).any() else np.nan for part in sizes
    )
    return Misfit(sizes[0], sizes[1], position, angle)


def _residuals(unknowns: Sequence[Unknown], solution: Solution, k: int) -> Residuals:
    after, used = solution.samples[k], solution.noises[k].kept[solution.samples[k].valid]
    before, valid = Sampled(after.loop, {}) if after.delays else after, after.valid
    return Residuals(
        *after.loop.closing.ends,
        after.loop.times[valid],
        used,
        _misfit(before.residuals({})[valid], before.valid[valid], used),
        _misfit(after.residuals(origins_in(unknowns, solution.state))[valid], valid[valid], used),
    )
