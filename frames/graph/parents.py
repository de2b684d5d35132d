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
from frames._value import sealed
from frames.edges import stamps
from frames.edges.instants import Exact
from frames.edges.stamps import Stamps
from frames.edges.timeline import Indices
from frames.edges.trajectory import Trajectory
from frames.geometry.transform import Transform
from frames.graph.editing import EditableGraph
from frames.graph.topology import Link, answering
from frames.rotation import Rotation


class Samples(NamedTuple):
    """Of one frame."""

    parents: Any  # shape (N,), names
    times: Stamps
    rows: Array  # shape (N, 7): a unit quaternion, scalar first, and a translation

    def take(self, which: Any) -> Samples:
        return Samples(self.parents[which], self.times[which], self.rows[which])


def last_wins(times: Any) -> Indices:
    """The indices that put `times` in order and keep the last of each repeated one."""
    order = np.argsort(times, kind="stable")
    kept: Indices = order[np.append(times[order][1:] != times[order][:-1], True)]
    return kept


def pose_of(parent: str, child: str, rows: Array) -> Transform:
    """From one row of `Samples`, or from many."""
    return Transform._wrap(parent, child, Rotation._wrap(sealed(rows[..., :4].copy())), rows[..., 4:].copy())


def rows_of(pose: Transform) -> Array:
    """The inverse of `pose_of`."""
    return np.concatenate([pose.rotation._quaternion, pose.translation], axis=-1)


def joined(links: Sequence[Link], new: Samples) -> Samples:
    """The samples that `links` were made from, with `new` ones, in order."""
    parts = []
    for link in links:
        edge = link.edge._frozen()
        times = edge._timeline.stamps
        parts.append(
            Samples(np.full(len(times), edge.target, object), times, edge._rows()).take(link.exists(times))
        )
    every = Samples(*map(np.concatenate, zip(*parts, new, strict=True)))
    return every.take(last_wins(every.times))


def links_of(child: str, samples: Samples, **options: Any) -> list[Link]:
    """A link for each parent. The times must rise strictly; `options` are those of `Trajectory`."""
    parents, times, rows = samples
    starts = np.append(0, np.flatnonzero(parents[1:] != parents[:-1]) + 1)
    if len(starts) == 1:
        return [Link(Trajectory(Exact(times, "unix"), pose_of(parents[0], child, rows), **options))]
    stops = np.append(starts[1:], len(times))
    bounds = np.concatenate([stamps.ALWAYS[:1], times[starts[1:]], stamps.ALWAYS[1:]])
    runs: dict[str, list[int]] = {}
    for run, parent in enumerate(parents[starts]):
        runs.setdefault(parent, []).append(run)
    links = []
    for parent, own in runs.items():
        spans = [np.arange(starts[run], min(stops[run] + 1, len(times))) for run in own]
        at = np.concatenate(spans)
        poses = pose_of(parent, child, rows[at - (parents[at] != parent)])
        slopes: dict[str, Any] = {}
        if options.get("interpolation") == "cubic":
            rates = np.vstack([_slopes(samples.take(span), parent) for span in spans])
            slopes = {"linear_velocity": rates[:, :3], "angular_velocity": rates[:, 3:]}
        during = sealed(np.stack([bounds[:-1][own], bounds[1:][own]], axis=1))
        links.append(Link(Trajectory(Exact(times[at], "unix"), poses, **options, **slopes), during=during))
    return links


def stands_apart(graph: EditableGraph, links: Sequence[Link]) -> bool:
    """Whether nothing yet joins a child to any of its parents, so that its links cannot close a loop."""
    topology = graph._topology
    known = (link.edge._ends for link in links if all(name in topology.graph for name in link.edge._ends))
    return all(topology.walk(parent, child, answering) is None for parent, child in known)


def _slopes(run: Samples, parent: str) -> Array:
    """A cubic's velocities within one run, which the samples beyond a change of parent must not bend."""
    rates, own = np.zeros((len(run.times), 6)), run.parents == parent
    if own.sum() > 1:
        alone = Trajectory(Exact(run.times[own]), pose_of("parent", "child", run.rows[own]))
        rates[own] = np.hstack([alone._linear_slopes, alone._angular_slopes])
    return rates
