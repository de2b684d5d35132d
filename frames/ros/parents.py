"""A frame's samples, each in some parent, as the links that answer with the parent of each instant.

As in tf2, a parent holds from its first sample up to the first sample of the next parent, and after its
last sample the pose stands still. So each parent's trajectory repeats that last pose at the instant of
the change, which lies just outside the link's intervals.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from frames._checks import Array
from frames.edges.slopes import slopes
from frames.edges.trajectory import Trajectory
from frames.geometry.transform import pose_from_rows, rows_of
from frames.time import stamps
from frames.time.instants import instants_from, stamps_of
from frames.time.stamps import Stamps
from frames.tree.links import Link


class Parented(NamedTuple):
    """The samples of one frame, each with its parent."""

    parents: Any  # shape (N,), names
    times: Stamps
    rows: Array  # shape (N, 7): a unit quaternion, scalar first, and a translation

    def take(self, which: Any) -> Parented:
        return Parented(self.parents[which], self.times[which], self.rows[which])


def joined(links: Sequence[Link], new: Parented) -> Parented:
    """The samples that `links` were made from, with `new` ones, in order."""
    parts = []
    for link in links:
        edge = link.edge.as_given()
        times = edge.sample_times()
        own = Parented(np.full(len(times), edge.target, object), stamps_of(times), rows_of(edge.poses))
        parts.append(own.take(link.exists(times)))
    every = Parented(*map(np.concatenate, zip(*parts, new, strict=True)))
    return every.take(stamps.last_of_each(every.times))


def links_of(child: str, samples: Parented, **options: Any) -> list[Link]:
    """A link for each parent. The times must rise strictly; `options` are those of `Trajectory`."""
    parents, times, rows = samples
    starts = np.append(0, np.flatnonzero(parents[1:] != parents[:-1]) + 1)
    if len(starts) == 1:
        return [
            Link(
                Trajectory(
                    instants_from(times, "unix"), pose_from_rows(parents[0], child, rows.copy()), **options
                )
            )
        ]
    stops = np.append(starts[1:], len(times))
    bounds = np.concatenate([stamps.ALWAYS[:1], times[starts[1:]], stamps.ALWAYS[1:]])
    runs: dict[str, list[int]] = {}
    for run, parent in enumerate(parents[starts]):
        runs.setdefault(parent, []).append(run)
    links = []
    for parent, own in runs.items():
        spans = [np.arange(starts[run], min(stops[run] + 1, len(times))) for run in own]
        at = np.concatenate(spans)
        poses = pose_from_rows(parent, child, rows[at - (parents[at] != parent)])
        given: dict[str, Any] = {}
        if options.get("interpolation") == "cubic":
            rates = np.vstack([_slopes(samples.take(span), parent) for span in spans])
            given = {"linear_velocity": rates[:, :3], "angular_velocity": rates[:, 3:]}
        during = instants_from(np.stack([bounds[:-1][own], bounds[1:][own]], axis=1))
        links.append(
            Link(Trajectory(instants_from(times[at], "unix"), poses, **options, **given), during=during)
        )
    return links


def _slopes(run: Parented, parent: str) -> Array:
    """A cubic's velocities within one run, which the samples beyond a change of parent must not bend."""
    rates, own = np.zeros((len(run.times), 6)), run.parents == parent
    if own.sum() > 1:
        rates[own] = slopes(run.times[own], run.rows[own], np.arange(own.sum()) < own.sum() - 1, (None, None))
    return rates
