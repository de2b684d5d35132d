"""Where every frame is at one instant, as far as the data say."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from frames._checks import Array
from frames.edges import stamps
from frames.edges.base import Timed
from frames.edges.ephemeris import Ephemeris
from frames.edges.instants import Exact
from frames.edges.stamps import Stamps
from frames.edges.timeline import TimeSeries
from frames.errors import DisconnectedError, InvalidInputError, TimeRangeError, UnavailableError
from frames.graph import FrameGraph, clock
from frames.graph.coordinates import Coordinates
from frames.graph.graph import _by_name
from frames.plot.outline import Outline, outline

Joints = Mapping[str, Any]
_MOST_CANDIDATES = 400
_MOST_TRAILS, _PROBE_POINTS, _TRAIL_POINTS = 4, 98, 2000


class Place(NamedTuple):
    """A frame's pose in the highest ancestor that it is known in, and likewise its attitude."""

    anchor: str
    pose: Array  # (4, 4)
    base: str
    attitude: Array  # (3, 3)


def one_configuration(graph: FrameGraph, joints: Joints | None) -> Joints:
    """`joints`, checked."""
    if Coordinates(graph._joints).read(_by_name(joints), 0).ndim > 1:
        raise InvalidInputError("a picture takes one value for each joint, not an array of them")
    return joints or {}


def timed_parts(graph: FrameGraph, joints: Joints) -> list[Timed]:
    """All that changes with time, less the recorded joints that `joints` overrides."""
    edges = [link.edge for link in graph._topology.links() if not link.redundant and link.edge._timed]
    return [*edges, *(drive for name, drive in graph._drives.items() if name not in joints)]


def milestones(graph: FrameGraph, joints: Joints) -> Stamps:
    """The instants at which data begin or end, ascending."""
    bounds = [part._span() for part in timed_parts(graph, joints)]
    bounds += [link.during.ravel() for link in graph._topology.temporary.values() if link.during is not None]
    instants: Stamps = np.unique(np.concatenate([stamps.ALWAYS, *bounds]))
    return instants[np.isfinite(instants)]


def one_instant(graph: FrameGraph, time: object, what: str = "the time") -> Stamps:
    instant = clock.read(time, graph._clock, what)
    if instant.ndim:
        raise InvalidInputError(f"{what} of a picture must be one instant, not shape {instant.shape}")
    return instant


def settle(graph: FrameGraph, joints: Joints, time: object) -> Stamps | None:
    """The instant to draw: `time`, or the latest that the most edges cover. None if nothing is timed."""
    parts = timed_parts(graph, joints)
    instant = (
        None if time is None or (isinstance(time, str) and time == "latest") else one_instant(graph, time)
    )
    if not parts and not graph._topology.temporary:
        return None
    if instant is not None:
        bounded = [part for part in parts if np.isfinite(part._span()).any()]
        if bounded and not any(part._covers(instant.reshape(1))[0] for part in bounded):
            bounded[0]._require(instant.reshape(1))
        return instant
    candidates = milestones(graph, joints)[::-1]
    if not len(candidates):
        return stamps.from_seconds(0.0)
    candidates = candidates[:: len(candidates) // _MOST_CANDIDATES + 1]
    answered = np.zeros(len(candidates), int)
    for part in parts:
        answered += part._covers(candidates)
    for link in graph._topology.temporary.values():
        answered += link.exists(candidates)
    return np.asarray(candidates[np.argmax(answered)])


def outline_at(graph: FrameGraph, instant: Stamps | None) -> Outline:
    """The trees as they are at `instant`, since a frame may change its parent."""
    return outline(graph, lambda link: link.permanent or (not link.redundant and bool(link.exists(instant))))  # type: ignore[arg-type]


def place(
    graph: FrameGraph, trees: Outline, joints: Joints, instant: Stamps | None
) -> tuple[dict[str, Place], list[str]]:
    """Each frame's place, and the frames whose edge has no data at `instant`.

    An edge that lacks a position starts a new anchor, and one that lacks data a new base as well, so that
    nothing is ever drawn where the data do not put it.
    """
    time = None if instant is None else Exact(instant)
    places: dict[str, Place] = {}
    silent = []
    for name, (parent, _, _) in trees.items():
        places[name] = Place(name, np.eye(4), name, np.eye(3))
        if parent is None:
            continue
        plan, above = graph._plan(parent, name), places[parent]
        own = {joint: joints[joint] for joint in plan.coordinates.columns if joint in joints}
        try:
            step = plan.matrix(own, time, position=False)
        except (TimeRangeError, UnavailableError):
            silent.append(name)
            continue
        places[name] = places[name]._replace(base=above.base, attitude=above.attitude @ step[:3, :3])
        with contextlib.suppress(TimeRangeError, UnavailableError):
            pose = above.pose @ plan.matrix(own, time)
            places[name] = places[name]._replace(anchor=above.anchor, pose=pose)
    return places, silent


def evenly(span: Stamps, count: int) -> Stamps:
    """`count` instants from one end of `span` to the other, both exactly."""
    times = stamps.shifted(span[0], np.linspace(0, stamps.elapsed(span[1], span[0]), count))
    times[-1] = span[1]
    return times


def trails(
    graph: FrameGraph, trees: Outline, names: list[str], anchor: str, joints: Joints
) -> dict[str, Array]:
    """The paths in `anchor`, NaN in gaps, of those of `names` that travel furthest in their parents."""

    def path(target: str, source: str, count: int) -> Array:
        plan = graph._plan(target, source)
        with contextlib.suppress(TimeRangeError, UnavailableError, DisconnectedError):
            if np.isfinite(span := plan.span(joints)).all():
                return plan.matrix(joints, Exact(evenly(span, count)), skip=True)[:, :3, 3]
        return np.full((1, 3), np.nan)

    travel = {}
    for name in names:
        parent, link, _ = trees[name]
        if parent is not None and link is not None and name != anchor and link.edge._timed:
            points = path(parent, name, _PROBE_POINTS)
            if len(points := points[np.isfinite(points[:, 0])]):
                travel[name] = np.ptp(points, axis=0).max()
    far = [name for name in travel if travel[name] > max(1e-9, 0.2 * max(travel.values()))]
    paths = {
        name: path(anchor, name, _TRAIL_POINTS)
        for name in sorted(far, key=lambda n: -travel[n])[:_MOST_TRAILS]
    }
    return {name: points for name, points in paths.items() if np.isfinite(points).any()}


def sample_times(part: Any) -> Stamps:
    """The instants of a part's samples; none if it is not sampled."""
    part = getattr(part, "_inner", part)._frozen()
    if isinstance(part, Ephemeris):
        return np.concatenate([segment.stamps for segment in part.segments])
    return part._timeline.stamps if isinstance(part, TimeSeries) else stamps.ALWAYS[:0]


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
        # Frames on one spot are told apart by their lengths.
        lengths[k] = length * 0.72 ** min(same[:k].sum(), 2)
    return lengths


def upward(graph: FrameGraph, name: str) -> tuple[int, int]:
    """Which axis of a frame is vertical, and 1 if it points up or -1 if down; z up unless declared."""
    axes = graph.frames[name].axes or "FLU"
    return (axes.index("U"), 1) if "U" in axes else (axes.index("D"), -1)
