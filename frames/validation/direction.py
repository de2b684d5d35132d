"""Poses that would interpolate far better the other way round, such as camera <- world."""

from __future__ import annotations

import numpy as np

from frames.geometry.transform import Transform
from frames.tree.links import Link
from frames.validation import words
from frames.validation.series import Fault, Series, roughness

# How many times smoother the inverse must be, and by how many metres an interpolated place must be off.
_SMOOTHER, _OFF = 10.0, 0.005


def rough_direction(link: Link, series: Series) -> Fault | None:
    poses, durations = series.samples, series.durations
    if not isinstance(poses, Transform) or len(durations) < 2:
        return None
    if (given := roughness(poses.translation, durations)).max() < _OFF:
        return None
    places = poses.inverse().translation
    inverse = roughness(places, durations)
    # Counted, not summed, so that neither a long rest nor one jump decides.
    smoother = (given > _OFF) & (given > _SMOOTHER * inverse)
    if 2 * smoother.sum() <= (np.maximum(given, inverse) > _OFF).sum():
        return None
    steps = np.flatnonzero((np.append(smoother, False) | np.append(False, smoother)) & series.bridged)
    if not len(steps):
        return None
    middles = series.times[steps] + durations[steps] / 2
    if not isinstance(between := link.edge.evaluate(middles, 0), Transform):
        return None
    answered = between.inverse().translation
    off = np.linalg.norm(answered - (places[steps] + places[steps + 1]) / 2, axis=1)
    # The true path may bend between samples as much as the inverse does at them.
    if off.max() < max(_OFF, np.median(inverse[smoother])):
        return None
    target, source = poses.target, poses.source
    return Fault(
        f"{series.label} is far smoother the other way round: between samples, {target!r} is put up to "
        f"{words.length(off.max())} off its path in {source!r}, at {middles[off.argmax()]}",
        f"store the poses as {source} <- {target}, with poses.inverse(); or use the interpolation 'screw', "
        "which is the same in both directions",
    )
