"""The samples of a link, as the checks of time look at them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from frames._checks import Array, Mask
from frames.edges.facts import sampled_poses
from frames.geometry.transform import Transform
from frames.time.instants import Instants
from frames.tree.links import Link, Timed
from frames.validation import words


class Series(NamedTuple):
    """The samples of a link, and the steps from each to the next."""

    label: str
    times: Instants
    durations: Array
    turns: Array  # the angles
    shifts: Array  # the distances
    samples: Transform | Array  # the poses, or a joint's values
    bridged: Mask  # False for a step that no query interpolates over, which is neither a gap nor a jump


class Fault(NamedTuple):
    """The words of a finding about a series."""

    message: str
    fix: str


def series_of(link: Link, part: Timed) -> Series | None:
    times = part.data.sample_times()
    if times is None or len(times) < 2:
        return None
    durations = times[1:] - times[:-1]
    if link.joint:
        samples = part.data.values
        steps = abs(np.diff(samples))
        turns, shifts = (0 * steps, steps) if link.joint.kind == "prismatic" else (steps, 0 * steps)
    else:
        samples = sampled_poses(link.edge, times)
        turns = samples.rotation[:-1].angle_to(samples.rotation[1:])
        shifts = np.hypot.reduce(np.diff(samples.translation, axis=0), axis=1)
    middles = times[:-1] + durations / 2
    bridged = part.coverage.covers(middles) & link.exists(middles)
    return Series(part.label, times, durations, turns, shifts, samples, bridged)


def roughness(values: Array, durations: Array) -> Array:
    """How far each row, but the first and last, lies from the line between its neighbours."""
    share = (durations[:-1] / (durations[:-1] + durations[1:]))[:, None]
    off = values[1:-1] - values[:-2] - share * (values[2:] - values[:-2])
    distances: Array = np.sqrt(np.einsum("ij,ij->i", off, off))
    return distances


def movement(turn: float, shift: float) -> str:
    parts = ((words.length, shift), (words.angle, turn))
    return " and ".join(told(amount) for told, amount in parts if amount > 1e-6) or "nothing"
