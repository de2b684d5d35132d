"""Whether measurements that fit badly would fit once a convention error in them is undone."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from frames.calibration.edits import LENGTH_UNITS, NEAR_UNIT
from frames.calibration.loops import Loop, Stream
from frames.calibration.model import DELAY, Sampled, State, Unknown, as_given, sizes_of
from frames.calibration.noise import robust_fit
from frames.calibration.scale import factors
from frames.calibration.search import GOOD, POOR, SAMPLES, Rough, Search, likely_delays
from frames.edges.joint_trajectory import JointTrajectory
from frames.edges.series import options_of
from frames.edges.trajectory import Trajectory
from frames.findings import Finding
from frames.geometry.transform import Transform
from frames.rotation import Rotation
from frames.tree.links import Link

# How many times smaller the misfit must become.
_FAR_BETTER = 4.0
# Fewer samples would fit some delay by chance.
_FEWEST = 12


class _Remedy(NamedTuple):
    code: str
    what: str
    fix: str
    change: Callable[[Any], Any]


def _poses(change: Callable[[Transform], tuple[Rotation, Any]], series: Trajectory) -> Trajectory:
    poses = Transform(series.target, series.source, *change(series.poses))
    return Trajectory(series.sample_times(), poses, **options_of(series))


def _reordered(read: str, meant: str, pose: Transform) -> tuple[Rotation, Any]:
    return Rotation.from_quaternion(pose.rotation.as_quaternion(order=read), order=meant), pose.translation


def _scaled(factor: float, pose: Transform) -> tuple[Rotation, Any]:
    return pose.rotation, pose.translation * factor


def _of_poses(link: Link) -> Iterator[_Remedy]:
    def remedy(code: str, what: str, fix: str, change: Callable[..., Any], *arguments: Any) -> _Remedy:
        return _Remedy(code, what, fix, functools.partial(_poses, functools.partial(change, *arguments)))

    yield remedy(
        "inverted",
        f"are those of {link.target!r} in {link.source!r}",
        "swap their target and source",
        lambda pose: (pose.inverse().rotation, pose.inverse().translation),
    )
    for unit, factor in LENGTH_UNITS.items():
        yield remedy(
            "length-unit", f"are in {unit}", f"multiply their positions by {factor:g}", _scaled, factor
        )
    yield remedy(
        "length-unit",
        "are in kilometres, or were converted twice",
        "multiply their positions by 1000",
        _scaled,
        1e3,
    )
    for read, meant in (("xyzw", "wxyz"), ("wxyz", "xyzw")):
        words = f"have quaternions in the order {meant}, which were read as {read}"
        yield remedy("quaternion-order", words, f"read them as {meant}", _reordered, read, meant)
    yield remedy(
        "transposed",
        "have their rotations alone inverted",
        "transpose their matrices, or conjugate their quaternions",
        lambda pose: (pose.rotation.inverse(), pose.translation),
    )


def _in_radians(series: JointTrajectory) -> JointTrajectory:
    return JointTrajectory(
        series.name, series.sample_times(), np.radians(series.values), **options_of(series)
    )


def _trials(loops: Sequence[Loop]) -> Iterator[tuple[list[Stream], _Remedy]]:
    """The redundant edges come first, as the likelier culprits."""
    streams = {key: one for loop in loops for key, one in loop.streams.items() if one.times}
    for one in streams.values():
        if isinstance(one.data, Link):
            yield from (([one], remedy) for remedy in _of_poses(one.data))
    tree = next(iter(streams.values())).tree if streams else None
    turning = [
        one
        for one in streams.values()
        if tree and isinstance(one.data, JointTrajectory) and tree.joints[one.data.name].kind != "prismatic"
    ]
    if turning:
        yield turning, _Remedy("angle-unit", "are in degrees", "multiply them by π/180", _in_radians)


def _starts(loops: Sequence[Loop], unknowns: Sequence[Unknown], fit: Rough) -> list[State]:
    """With the delays of the fit; and with those that the speeds suggest, since a poor fit lets them wander."""
    fitted, likely = list(as_given(unknowns)), list(as_given(unknowns))
    for k, one in enumerate(unknowns):
        if one.kind == DELAY:
            fitted[k], likely[k] = fit.state[k], np.asarray([*likely_delays(loops, one), fit.state[k]][0])
    apart = any(abs(a - b).max() > 0.01 for a, b in zip(fitted, likely, strict=True))
    return [tuple(fitted), tuple(likely)][: 1 + apart]


def convention_errors(loops: Sequence[Loop], unknowns: Sequence[Unknown], fit: Rough) -> list[Finding]:
    if fit.misfit < 2 * GOOD:
        return []
    found = []
    for streams, remedy in _trials(loops):
        changed = list(loops)
        for one in streams:
            changed = [loop.with_series(remedy.change, one.key) for loop in changed]
        few = [loop.thinned(24) for loop in changed]
        searches = [Search(few, unknowns, start) for start in _starts(changed, unknowns, fit)]
        # A few samples fit anything.
        enough = max(search.count for search in searches) / 2
        tried = ((search, search.best(2)) for search in searches if search.count >= enough)
        search, best = min(tried, key=lambda pair: pair[1].misfit)
        # Any scale is within some factor of a unit.
        left = factors(search.samples, unknowns, best.state) if remedy.code == "length-unit" else ()
        if best.misfit < min(fit.misfit / _FAR_BETTER, POOR) and all(abs(x - 1) < NEAR_UNIT for _, x in left):
            found.append((best.misfit, streams, remedy))
    least = min((misfit for misfit, _, _ in found), default=0.0)
    alike = [(streams, remedy) for misfit, streams, remedy in found if misfit <= 2 * least + 1e-6]
    # That one recording is in millimetres is likelier than that the other is in kilometres.
    alike.sort(key=lambda pair: "kilometres" in pair[1].what)
    if not alike:
        return []

    def said(streams: Sequence[Stream], remedy: _Remedy) -> str:
        noun = "poses" if isinstance(streams[0].data, Link) else "values"
        return f"the {noun} of {' and '.join(one.label for one in streams)} {remedy.what}"

    (streams, remedy), data = alike[0], alike[0][0][0].data
    words = (
        f"{said(streams, remedy)}, it seems: so read, the fit leaves {least:.1%} of the motion, and as they are "
        f"{min(fit.misfit, 1):.0%}. The estimates are from the data as they are, and mean nothing"
    )
    words += "".join(f". It would fit as well if {said(*other)}" for other in alike[1:])
    at = (data.ends, data.location) if isinstance(data, Link) else ((), None)
    return [Finding(remedy.code, "error", at[0], words, f"{remedy.fix}, and calibrate again", at[1])]


def _small_delay(loop: Loop, unknowns: Sequence[Unknown], fit: Rough) -> list[float]:
    """By one linear step from none, if that shows it. The delay is the last of the `unknowns`."""
    reach = min(one.step for one in loop.streams.values() if one.step)
    opening = Sampled(loop.thinned(SAMPLES), {}).opening(unknowns, (*fit.state, np.zeros(())), reach=reach)
    if opening.valid.sum() < _FEWEST:
        return []
    errors, rates = opening.residuals[opening.valid], opening.jacobian[opening.valid]
    weights = np.repeat(1 / np.maximum(np.median(sizes_of(errors), axis=1), 1e-6), 3)
    step, left = robust_fit(rates * weights[:, None], errors * weights)
    return [float(step[-1])] if left < 1 and abs(step[-1]) > 1e-4 else []


def hidden_delay(loops: Sequence[Loop], unknowns: Sequence[Unknown], fit: Rough) -> list[Finding]:
    """A warning if the first loop would close far better with a delay that was not asked for."""
    loop = loops[0]
    key = next((key for key, one in loop.streams.items() if one.step), None)
    if len(loop.streams) < 2 or key is None or any(one.kind == DELAY for one in unknowns):
        return []
    more = [*unknowns, Unknown(DELAY, "", streams=(key,))]
    large = likely_delays(loops, more[-1])[:1] if fit.misfit > GOOD / 3 else []
    for delay in (*large, *_small_delay(loop, more, fit)):
        search = Search(loops, more, (*fit.state, np.asarray(delay)))
        if search.count >= _FEWEST and search.best(1).misfit < min(fit.misfit / 2, POOR):
            label = loop.streams[key].label
            words = f"the stamps of {label} seem to be late by about {delay:.2g} s, which spoils the fit"
            fix = "estimate it, with delays= or --delay"
            return [
                Finding("delay-suspected", "warning", loop.closing.ends, words, fix, loop.closing.location)
            ]
    return []
