"""Where a recording meets the files read before it: those give the geometry, and it gives the motion."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from frames._checks import Array
from frames.edges.joint import Joint, leader_of
from frames.errors import UnavailableError
from frames.formats.ros.cleaning import SAME, Difference, difference
from frames.formats.ros.tracks import Track
from frames.geometry.frame import label_of
from frames.geometry.transform import pose_from_rows, rows_of
from frames.graph.graph import graph_of
from frames.time import stamps
from frames.time.instants import among, instants_from
from frames.tree.links import Link, is_tree_edge
from frames.tree.paths import find_path
from frames.tree.transaction import Transaction
from frames.tree.view import store_of

# In metres and radians: what 19 samples in 20 may be off by where joint states had to be interpolated.
_ROUGHLY = 1e-2


class Recorded(NamedTuple):
    """A frame's clean samples."""

    child: str
    parents: list[str]
    static: bool
    track: Track
    topic: str = ""  # if it is a pose topic


def differs(track: Track, words: str) -> None:
    track.note("description-differs", "warning", words, "load the description that the robot ran with")


def _most(misses: Array) -> Any:
    return np.quantile(misses, 0.95)


def fit(joint: Joint, recorded: Recorded) -> tuple[Array, Difference]:
    """The value about or along the joint's axis for each sample, and what no motion of the joint explains."""
    poses = pose_from_rows(recorded.parents[0], recorded.child, recorded.track.rows.copy())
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

    def __init__(self, edit: Transaction, embedded: set[int]) -> None:
        """`embedded` are the keys of links that the recording itself describes, which only fill in."""
        self._embedded = embedded
        # Why described links gave way to a frame, where that is known before; empty if it is not worth a finding.
        self._reasons: dict[tuple[str, str], str] = {}
        self._edit, self._store = edit, store_of(edit.tree)
        # The keys of the links that may give way to recorded ones.
        self._yielding = {link.key for link in edit.tree.tree_links}

    def _path(self, child: str, parent: str) -> list[Link]:
        if not self._yielding or child not in self._store.graph or parent not in self._store.graph:
            return []
        return [hop.link for hop in find_path(self._store, child, parent, is_tree_edge) or ()]

    def idle(self, joint: Joint | None) -> bool:
        """Whether it is a joint that has no recorded values."""
        store = self._store
        return joint is not None and leader_of(joint, store.joints)[0].name not in store.joint_trajectories

    def across_joints(self, frames: list[Recorded]) -> dict[str, Recorded]:
        """By name, the moving transforms across each joint whose value they can give."""
        found: dict[str, Recorded] = {}
        for one in frames:
            path = self._path(one.child, one.parents[0]) if len(one.parents) == 1 and not one.static else []
            joint = path[0].joint if len(path) == 1 else None
            if joint and joint.kind in ("revolute", "continuous", "prismatic") and joint.anchor is None:
                found.setdefault(joint.name, one)
        return found

    def unexplained(self, frames: list[Recorded]) -> list[Recorded]:
        """The recorded frames that need edges of their own. The rest are only compared."""
        paths = [self._path(one.child, one.parents[0]) if len(one.parents) == 1 else [] for one in frames]
        explained = [self._explains(path, one) for one, path in zip(frames, paths, strict=True)]
        self._yielding -= {
            path[0].key for path, done in zip(paths, explained, strict=True) if done and len(path) == 1
        }
        return [one for one, done in zip(frames, explained, strict=True) if not done]

    def _explains(self, path: list[Link], one: Recorded) -> bool:
        """Whether these links answer in place of the recorded edge. If so, the two are compared."""
        if not path or any(self.idle(link.joint) or link.during is not None for link in path):
            return False
        graph, track, ends = graph_of(self._edit.tree), one.track, (one.parents[0], one.child)
        fixed = all(link.fixed for link in path)
        if fixed and difference(track.rows, track.rows[:1]).exceeds():
            return False
        embedded, key = all(link.key in self._embedded for link in path), (one.child, one.topic)
        if one.static and not fixed and embedded:
            self._reasons[key] = "is on /tf_static, but also has joint states; the transform is used"
            return False
        if one.static and not fixed:
            words = "is on /tf_static, but also has joint states or a described motion, which are used"
            track.note("static-and-moving", "warning", words, "do not publish it on /tf_static")
            return True
        times = instants_from(stamps.from_nanoseconds(track.times))
        which = graph.covers(*ends, times)
        if not which.any():
            return False
        if not which.all() and any(link.joint for link in path):
            words = "is recorded at times when the joints between have no states; the transforms are used"
            self._reasons[key] = "" if embedded else words
            return False
        exact = which.copy()
        for edge in filter(None, (link.joint for link in path)):
            exact &= among(
                times,
                self._store.joint_trajectories[leader_of(edge, self._store.joints)[0].name].sample_times(),
            )
        try:
            described = rows_of(graph.transform(*ends, time=times[which]))
        except UnavailableError:
            return False
        rows, exact = track.rows[which], exact[which]
        described = np.broadcast_to(described, rows.shape)
        for part, summary, tolerance in ((exact, np.max, SAME), (~exact, _most, _ROUGHLY)):
            if part.any() and (apart := difference(described[part], rows[part], summary)).exceeds(tolerance):
                where = f" at {path[0].location}" if len(path) == 1 and path[0].location else ""
                words = f"is recorded {apart} away from its description{where}"
                if embedded:
                    self._reasons[key] = f"{words}; the transforms are used"
                else:
                    differs(track, f"{words}; the description is used")
                return not embedded
        self._reasons[key] = ""
        return not embedded

    def make_room(self, one: Recorded) -> None:
        """Remove the described edges with which the recorded ones would close a loop."""
        removed = []
        for parent in one.parents:
            path = self._path(one.child, parent)
            if one.topic and any(
                link.key not in self._yielding and not (link.fixed or link.joint) for link in path
            ):
                continue  # A pose topic takes the place of that recorded motion instead.
            if link := next((link for link in path if link.key in self._yielding), None):
                removed.append((link, len(path) == 1 and len(one.parents) == 1, self.idle(link.joint)))
                self._edit.delete(link)
        if not removed:
            return
        link, same_frames, idle = removed[0]
        joint, fixed, where = link.joint, link.fixed, f" at {link.location}" if link.location else ""
        if (reason := self._reasons.get((one.child, one.topic))) is not None:
            if reason:
                differs(one.track, reason)
        elif same_frames and joint and not idle:
            words = f"has no time in common with the states of joint {joint.name!r}; the transforms are used"
            differs(one.track, words)
        elif same_frames and joint:
            if (rest := fit(joint, one)[1]).exceeds():
                words = f"is recorded up to {rest} away from any pose of joint {joint.name!r}{where}"
                differs(one.track, f"{words}; the recording is used")
        elif same_frames and fixed:
            origin = fixed if fixed.source == one.child else fixed.inverse()
            apart = difference(rows_of(origin)[None], one.track.rows)
            differs(
                one.track,
                f"is described as fixed{where}, but moves up to {apart} away; the recording is used",
            )
        else:
            words = f"takes the place of the described edge {label_of(link)}{where}, which would close a loop"
            differs(one.track, words)
