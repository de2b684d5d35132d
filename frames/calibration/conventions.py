"""Whether measurements that fit badly would fit once a convention error in them is undone."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from frames.calibration.loops import Loop, Stream
from frames.calibration.model import DELAY, Unknown, as_given
from frames.calibration.search import GOOD, POOR, Rough, Search, likely_delays
from frames.edges.joint_trajectory import JointTrajectory
from frames.edges.series import options_of
from frames.edges.trajectory import Trajectory
from frames.findings import Finding
from frames.geometry.transform import Transform
from frames.rotation import Rotation
from frames.tree.links import Link

# How many times smaller the misfit must become.
_FAR_BETTER = 4.0
_LENGTHS = {"millimetres": 1e-3, "centimetres": 1e-2, "inches": 0.0254}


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
    for unit, factor in _LENGTHS.items():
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


def convention_errors(loops: Sequence[Loop], unknowns: Sequence[Unknown], fit: Rough) -> list[Finding]:
    if fit.misfit < 2 * GOOD:
        return []
    found = []
    start = tuple(
        now if one.kind == DELAY else was
        for one, now, was in zip(unknowns, fit.state, as_given(unknowns), strict=True)
    )
    for streams, remedy in _trials(loops):
        changed = [loop.thinned(24) for loop in loops]
        for one in streams:
            changed = [loop.with_series(remedy.change, one.key) for loop in changed]
        misfit = Search(changed, unknowns, start).best(2).misfit
        if misfit < min(fit.misfit / _FAR_BETTER, POOR):
            found.append((misfit, streams, remedy))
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


def hidden_delay(loops: Sequence[Loop], unknowns: Sequence[Unknown], fit: Rough) -> list[Finding]:
    """A warning if the first loop would close far better with a delay that was not asked for."""
    loop = loops[0]
    key = next((key for key, one in loop.streams.items() if one.step), None)
    if (
        fit.misfit < GOOD / 3
        or len(loop.streams) < 2
        or key is None
        or any(one.kind == DELAY for one in unknowns)
    ):
        return []
    late = Unknown(DELAY, "", streams=(key,))
    for delay in likely_delays(loops, late)[:1]:
        search = Search(loops, [*unknowns, late], (*fit.state, np.asarray(delay)))
        if search.count >= 12 and search.best(1).misfit < fit.misfit / 2:
            label = loop.streams[key].label
            words = f"the stamps of {label} seem to be late by about {delay:.2g} s, which spoils the fit"
            fix = "estimate it, with delays= or --delay"
            return [
                Finding("delay-suspected", "warning", loop.closing.ends, words, fix, loop.closing.location)
            ]
    return []
