"""Where every frame is at one instant, as far as the data say."""

from __future__ import annotations

import contextlib
from typing import NamedTuple

import numpy as np

from frames._checks import Array
from frames.errors import DisconnectedError, InvalidInputError, TimeRangeError, UnavailableError
from frames.graph import FrameGraph
from frames.graph.graph import plan_of, view_of
from frames.plot.outline import Outline, outline
from frames.query.coordinates import Coordinates, JointsByName, by_name
from frames.time.instants import Instants, evenly, is_finite, is_latest, union
from frames.tree.links import Link, Timed
from frames.tree.view import store_of, timed_part

_MOST_CANDIDATES = 400
_MOST_TRAILS, _PROBE_POINTS, _TRAIL_POINTS = 4, 98, 2000


class Place(NamedTuple):
    """A frame's pose in the highest ancestor that it is known in, and likewise its attitude."""

    anchor: str
    pose: Array  # (4, 4)
    base: str
    attitude: Array  # (3, 3)


def one_configuration(graph: FrameGraph, joints: JointsByName | None) -> JointsByName:
    """`joints`, checked."""
    if Coordinates(graph.joints).read(by_name(joints), 0).ndim > 1:
        raise InvalidInputError("a picture takes one value for each joint, not an array of them")
    return joints or {}


def timed_parts(graph: FrameGraph, joints: JointsByName) -> list[Timed]:
    """All that changes with time, less the recorded joints that `joints` overrides."""
    parts = (timed_part(view_of(graph), link) for link in view_of(graph).tree_links)
    return [part for part in parts if part and part.joint not in joints]


def _temporary(graph: FrameGraph) -> list[Link]:
    return [link for link in view_of(graph).tree_links if link.during]


def milestones(graph: FrameGraph, joints: JointsByName) -> Instants:
    """The instants at which data begin or end, ascending."""
    spans = (part.coverage.span for part in timed_parts(graph, joints))
    return union(*spans, *(link.during for link in _temporary(graph) if link.during))


def one_instant(graph: FrameGraph, time: object, what: str = "the time") -> Instants:
    instant = store_of(view_of(graph)).instants(time, what)
    if instant.shape:
        raise InvalidInputError(f"{what} of a picture must be one instant, not shape {instant.shape}")
    return instant


def settle(graph: FrameGraph, joints: JointsByName, time: object) -> Instants | None:
    """The instant to draw: `time`, or the latest that the most edges cover. None if nothing is timed."""
    parts = timed_parts(graph, joints)
    instant = None if time is None or is_latest(time) else one_instant(graph, time)
    if not parts and not _temporary(graph):
        return None
    if instant is not None:
        bounded = [part for part in parts if is_finite(part.coverage.span).any()]
        if bounded and not any(part.coverage.covers(instant[None])[0] for part in bounded):
            bounded[0].require(instant[None])
        return instant
    candidates = milestones(graph, joints)[::-1]
    if not len(candidates):
        return Instants(0.0)
    candidates = candidates[:: len(candidates) // _MOST_CANDIDATES + 1]
    answered = np.zeros(len(candidates), int)
    for part in parts:
        answered += part.coverage.covers(candidates)
    for link in _temporary(graph):
        answered += link.exists(candidates)
    return candidates[np.argmax(answered)]


def outline_at(graph: FrameGraph, instant: Instants | None) -> Outline:
    """The trees as they are at `instant`, since a frame may change its parent."""
    return outline(
        graph, lambda link: link.permanent or bool(instant and not link.redundant and link.exists(instant))
    )


def place(
    graph: FrameGraph, trees: Outline, joints: JointsByName, instant: Instants | None
) -> tuple[dict[str, Place], list[str]]:
    """Each frame's place, and the frames whose edge has no data at `instant`.

    An edge that lacks a position starts a new anchor, and one that lacks data a new base as well, so that
    nothing is ever drawn where the data do not put it.
    """
    places: dict[str, Place] = {}
    silent = []
    for name, (parent, *_) in trees.items():
        places[name] = Place(name, np.eye(4), name, np.eye(3))
        if parent is None:
            continue
        plan, above = plan_of(graph, parent, name), places[parent]
        own = {joint: joints[joint] for joint in plan.coordinates.columns if joint in joints}
        try:
            step = plan.matrix(own, instant, position=False)
        except (TimeRangeError, UnavailableError):
            silent.append(name)
            continue
        places[name] = places[name]._replace(base=above.base, attitude=above.attitude @ step[:3, :3])
        with contextlib.suppress(TimeRangeError, UnavailableError):
            pose = above.pose @ plan.matrix(own, instant)
            places[name] = places[name]._replace(anchor=above.anchor, pose=pose)
    return places, silent


def trails(
    graph: FrameGraph, trees: Outline, names: list[str], anchor: str, joints: JointsByName
) -> dict[str, Array]:
    """The paths in `anchor`, NaN in gaps, of those of `names` that travel furthest in their parents."""

    def path(target: str, source: str, count: int) -> Array:
        plan = plan_of(graph, target, source)
        with contextlib.suppress(TimeRangeError, UnavailableError, DisconnectedError):
            if is_finite(span := plan.span(joints)).all():
                return plan.matrix(joints, evenly(span[0], span[1], count), skip=True)[:, :3, 3]
        return np.full((1, 3), np.nan)

    travel = {}
    for name in names:
        parent, link, *_ = trees[name]
        if parent is not None and link is not None and name != anchor and link.edge.coverage():
            points = path(parent, name, _PROBE_POINTS)
            if len(points := points[np.isfinite(points[:, 0])]):
                travel[name] = np.ptp(points, axis=0).max()
    far = [name for name in travel if travel[name] > max(1e-9, 0.2 * max(travel.values()))]
    paths = {
        name: path(anchor, name, _TRAIL_POINTS)
        for name in sorted(far, key=lambda n: -travel[n])[:_MOST_TRAILS]
    }
    return {name: points for name, points in paths.items() if np.isfinite(points).any()}


def bounds(points: Array) -> tuple[Array, float]:
    """The middle and the longest side of the box around `points`, shape (N, 3), which may hold NaN."""
    low, high = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
    return (low + high) / 2, float((high - low).max())


def triad_lengths(origins: Array, longest: float) -> Array:
    """For each origin a length that keeps its triad clear of the others: short in a hand, long on a mast."""
    lengths = np.empty(len(origins))
    for k, origin in enumerate(origins):
        distances = np.linalg.norm(origins - origin, axis=1)
        same = distances <= 0.02 * longest
        room = np.sort(distances[~same])[:3]
        length = np.clip(0.7 * room.mean(), 0.22 * longest, longest) if len(room) else longest
        lengths[k] = length
    return lengths


def layers(poses: Array, reach: float) -> list[int]:
    """Numbers the different attitudes on each spot from zero. Origins within `reach` are on one spot."""
    found = np.zeros(len(poses), int)
    for k, pose in enumerate(poses):
        near = np.flatnonzero(np.linalg.norm(poses[:k, :3, 3] - pose[:3, 3], axis=1) <= reach)
        alike = near[abs(poses[near, :3, :3] - pose[:3, :3]).max(axis=(1, 2), initial=0) < 0.02]
        found[k] = found[alike[0]] if len(alike) else found[near].max(initial=-1) + 1
    return list(map(int, found))


def extent_of(places: dict[str, Place]) -> float:
    """The longest side of the box around the origins."""
    return bounds(np.array([place.pose[:3, 3] for place in places.values()]))[1]


def upward(graph: FrameGraph, name: str) -> tuple[int, int]:
    """Which axis of a frame is vertical, and 1 if it points up or -1 if down; z up unless declared."""
    axes = graph.frames[name].axes or "FLU"
    return (axes.index("U"), 1) if "U" in axes else (axes.index("D"), -1)
