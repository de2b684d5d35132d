"""Where a recording meets the files read before it: those give the geometry, and it gives the motion."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from frames._checks import Array
from frames.edges import stamps
from frames.edges.fixed import Fixed
from frames.edges.instants import Exact
from frames.edges.joint import Joint
from frames.edges.joint_trajectory import JointTrajectory, within_a_turn
from frames.errors import UnavailableError
from frames.formats.ros.cleaning import SAME, Difference, difference
from frames.formats.ros.tracks import Track
from frames.graph import FrameGraph
from frames.graph.coordinates import leader_of
from frames.graph.parents import pose_of, rows_of
from frames.graph.topology import Link, answering

# In metres and radians: what the typical sample may be off by where joint states had to be interpolated.
_ROUGHLY = 1e-2


class Recorded(NamedTuple):
    """A frame's clean samples."""

    child: str
    parents: list[str]
    static: bool
    track: Track


def _differs(track: Track, words: str) -> None:
    track.note("description-differs", "warning", words, "load the description that the robot ran with")


def _fit(joint: Joint, recorded: Recorded) -> tuple[Array, Difference]:
    """The value about or along the joint's axis for each sample, and what no motion of the joint explains."""
    poses = pose_of(recorded.parents[0], recorded.child, recorded.track.rows)
    rows = rows_of(joint.origin.inverse() @ (poses if poses.source == joint.source else poses.inverse()))
    axis = np.zeros(3) if joint.axis is None else joint.axis
    twist, slide = rows[:, 1:4] @ axis, rows[:, 4:] @ axis
    nearest = rows.copy()
    if joint.kind == "prismatic":
        nearest[:, :4], nearest[:, 4:] = (1, 0, 0, 0), slide[:, None] * axis
        return slide, difference(rows, nearest)
    half = np.arctan2(twist, rows[:, 0])
    if joint.axis is not None:
        nearest[:, 0], nearest[:, 1:4] = np.cos(half), np.sin(half)[:, None] * axis
    angles = np.unwrap(2 * half)
    # Of all the whole turns that give these poses, take those nearest to the middle of the limits.
    middle = sum(joint.limits) / 2 if joint.limits and np.isfinite(joint.limits).all() else 0.0
    start = angles[0] if joint.limits is None else (angles.min() + angles.max()) / 2
    angles -= 2 * np.pi * np.round((start - middle) / (2 * np.pi))
    if joint.kind == "planar":
        nearest[:, 4:] -= slide[:, None] * axis
    elif joint.kind not in ("floating", "helical") and joint.anchor is None:
        nearest[:, 4:] = 0.0
    return angles, difference(rows, nearest)


class Description:
    """The edges that the graph had before any recording."""

    def __init__(self, graph: FrameGraph) -> None:
        self._graph = graph
        # The keys of the links that may give way to recorded ones.
        self._yielding = {link.key for link in graph._topology.links() if answering(link)}

    def _way(self, child: str, parent: str) -> list[Link]:
        graph = self._graph
        if not self._yielding or child not in graph or parent not in graph:
            return []
        return [link for link, _ in graph._topology.walk(child, parent, answering) or ()]

    def idle(self, edge: Any) -> bool:
        """Whether it is a joint that nothing drives."""
        graph = self._graph
        return isinstance(edge, Joint) and leader_of(edge, graph._joints)[0].name not in graph._drives

    def drive(self, name: str, track: Track) -> None:
        """Give a joint its recorded states, unless another file has."""
        values = track.rows[:, 0]
        if self._graph._joints[name].kind == "continuous" and within_a_turn(values):
            values = np.unwrap(values)
        series = JointTrajectory(name, Exact(stamps.from_nanoseconds(track.times), "unix"), values)
        if name not in self._graph._drives:
            self._graph.add(series)
        elif self._graph._drives[name]._given() != series:
            _differs(track, "has another time series in the other files, which is used")

    def compare_follower(self, joint: Joint, track: Track) -> None:
        """Say so if the recorded states of a mimic are not what following its leader gives."""
        leader, multiplier, offset = leader_of(joint, self._graph._joints)
        if (drive := self._graph._drives.get(leader.name)) is None:
            _differs(track, f"has states that are not used: it mimics {leader.name!r}, which has none")
            return
        series, times = drive._given(), stamps.from_nanoseconds(track.times)
        known, asked = (stamps.elapsed(t, times[0]) for t in (series._timeline.stamps, times))
        led = np.interp(asked, known, series.values, left=np.nan, right=np.nan)
        misses = (track.rows[:, 0] - multiplier * led - offset)[np.isfinite(led)]
        if joint.kind in ("revolute", "continuous"):
            misses = (misses + np.pi) % (2 * np.pi) - np.pi
        if len(misses) and (miss := np.median(abs(misses))) > _ROUGHLY:
            _differs(
                track, f"is recorded about {miss:.3g} away from mimicking {leader.name!r}; the mimic is used"
            )

    def unexplained(self, frames: list[Recorded]) -> list[Recorded]:
        """The recorded frames that need edges of their own. The rest drive joints, or are only compared."""
        ways = [self._way(one.child, one.parents[0]) if len(one.parents) == 1 else [] for one in frames]
        for one, way in zip(frames, ways, strict=True):
            if len(way) == 1 and not one.static and self.idle(way[0].edge):
                self._drive_by_poses(way[0].edge, one)
        explained = [self._explains(way, one) for one, way in zip(frames, ways, strict=True)]
        self._yielding -= {
            way[0].key for way, done in zip(ways, explained, strict=True) if done and len(way) == 1
        }
        return [one for one, done in zip(frames, explained, strict=True) if not done]

    def _drive_by_poses(self, joint: Any, one: Recorded) -> None:
        plain = joint.kind in ("revolute", "continuous", "prismatic") and joint.anchor is None
        if plain and leader_of(joint, self._graph._joints)[0] is joint:
            values, rest = _fit(joint, one)
            if not rest.exceeds():
                self.drive(joint.name, one.track._replace(rows=values[:, None]))

    def _explains(self, way: list[Link], one: Recorded) -> bool:
        """Whether these links answer in place of the recorded edge. If so, the two are compared."""
        if not way or any(self.idle(link.edge) or link.during is not None for link in way):
            return False
        graph, track, ends = self._graph, one.track, (one.parents[0], one.child)
        fixed = all(isinstance(link.edge, Fixed) for link in way)
        if fixed and difference(track.rows, track.rows[:1]).exceeds():
            return False
        if one.static and not fixed:
            words = "is on /tf_static, but also has joint states or a described motion, which are used"
            track.note("static-and-moving", "warning", words, "do not publish it on /tf_static")
            return True
        times = stamps.from_nanoseconds(track.times)
        which = graph.covers(*ends, Exact(times))
        if not which.any():
            return False
        exact = which.copy()
        for edge in (link.edge for link in way if isinstance(link.edge, Joint)):
            exact &= np.isin(times, graph._drives[leader_of(edge, graph._joints)[0].name]._timeline.stamps)
        which, summary, tolerance = (exact, np.max, SAME) if exact.any() else (which, np.median, _ROUGHLY)
        try:
            described = rows_of(graph.transform(*ends, time=Exact(times[which])))
        except UnavailableError:
            return False
        if (apart := difference(described, track.rows[which], summary)).exceeds(tolerance):
            where = f" at {way[0].location}" if len(way) == 1 and way[0].location else ""
            _differs(track, f"is recorded {apart} away from its description{where}; the description is used")
        return True

    def make_way(self, one: Recorded) -> None:
        """Remove the described edges with which the recorded ones would close a loop."""
        removed = []
        for parent in one.parents:
            way = self._way(one.child, parent)
            if link := next((link for link in way if link.key in self._yielding), None):
                removed.append((link, len(way) == 1 and len(one.parents) == 1, self.idle(link.edge)))
                self._graph._delete(link)
        if not removed:
            return
        link, same_frames, idle = removed[0]
        edge, where = link.edge, f" at {link.location}" if link.location else ""
        if same_frames and isinstance(edge, Joint) and not idle:
            words = f"has no time in common with the states of joint {edge.name!r}; the transforms are used"
            _differs(one.track, words)
        elif same_frames and isinstance(edge, Joint):
            if (rest := _fit(edge, one)[1]).exceeds():
                words = f"is recorded up to {rest} away from any pose of joint {edge.name!r}{where}"
                _differs(one.track, f"{words}; the recording is used")
        elif same_frames and isinstance(edge, Fixed):
            origin = edge.origin if edge.source == one.child else edge.origin.inverse()
            apart = difference(rows_of(origin)[None], one.track.rows)
            _differs(
                one.track,
                f"is described as fixed{where}, but moves up to {apart} away; the recording is used",
            )
        else:
            words = f"takes the place of the described edge {edge._label}{where}, which would close a loop"
            _differs(one.track, words)
