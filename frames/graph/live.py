"""Appending samples to a graph while it is being queried."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import attrs

from frames import _checks as check
from frames._checks import Array
from frames.edges.instants import Exact
from frames.edges.joint_trajectory import JointTrajectory
from frames.edges.recorder import Recorder
from frames.edges.stamps import Stamps
from frames.edges.trajectory import Trajectory
from frames.errors import InvalidInputError, InvalidTypeError
from frames.geometry.transform import Transform
from frames.graph import clock as clocks
from frames.graph import parents
from frames.graph.editing import EditableGraph
from frames.graph.topology import Link

# A recorder, with the stamps and the rows to put into it.
Update = tuple[Recorder, Stamps, Array]


class LiveGraph(EditableGraph):
    """The part of `FrameGraph` that takes in samples."""

    def __init__(self, clock: str | None, history: float | None) -> None:
        super().__init__(clock)
        self._history = None if history is None else check.non_negative(history, "history")

    def append(self, poses: Transform | Iterable[Transform], time: Any) -> None:
        """Add samples to moving edges, in amortised constant time. A query sees all of them or none.

        An edge that is not there yet becomes a linear `Trajectory`; add one first for other options.
        A late sample goes in its place, and on a repeated stamp the last wins.

        Parameters
        ----------
        poses : Transform, or several
            Each of shape ``()``, or ``(N,)`` for N times.
        time
            Seconds on the graph's clock or a calendar time; one, or shape (N,).
        """
        if not isinstance(poses, Iterable):
            raise InvalidTypeError(f"append takes a Transform or several, not {type(poses).__name__}")
        given = (
            [poses]
            if isinstance(poses, Transform)
            else [check.instance(p, Transform, "each pose") for p in poses]
        )
        self._take_in(time, lambda times, start: [self._pose_update(pose, times, start) for pose in given])

    def append_joints(self, joints: Mapping[str, Any], time: Any) -> None:
        """Add samples to the series that drive joints, as `append` does for poses.

        Parameters
        ----------
        joints : mapping
            Values by joint name, in radians and metres; each one number, or shape (N,) for N times.
        time
        """
        if not isinstance(joints, Mapping):
            raise InvalidTypeError(f"joints must be a mapping from joint names, not {type(joints).__name__}")
        self._take_in(
            time, lambda times, start: [self._joint_update(*item, times, start) for item in joints.items()]
        )

    def _take_in(self, time: Any, prepare: Callable[[Stamps, bool], list[Update | None]]) -> None:
        """Check everything, then record. Only a series that has to be started makes this an edit."""
        with self._lock:
            updates = prepare(clocks.read(time, self._clock), False)
            if None in updates:
                with self._editing():
                    updates = prepare(self._read_time(time, "the time"), True)
            self._record(filter(None, updates))

    def _record(self, updates: Iterable[Update]) -> None:
        for recorder, times, rows in updates:
            for stamp, row in zip(times.ravel().tolist(), rows.reshape(-1, rows.shape[-1]), strict=True):
                recorder.record(stamp, row, self._history)

    def _pose_update(self, pose: Transform, times: Stamps, start: bool) -> Update | None:
        """What to record for `pose`. None if its edge is not being recorded, unless told to `start`."""
        _require_one_each(pose.shape, times, pose._label)
        links = [link for link in self._topology.between(pose.target, pose.source) if not link.redundant]
        if links and not (
            links := [link for link in links if link.during is None or link.exists(times).all()]
        ):
            raise InvalidInputError(
                f"cannot append to {pose._label}: no one edge of it exists at all these times"
            )
        if not links or not isinstance(links[-1].edge, Recorder):
            if not start:
                return None
            links = [self._start_recording(links[-1] if links else None, pose, times)]
        recorder: Any = links[-1].edge
        pose = pose if recorder.target == pose.target else pose.inverse()
        return recorder, times, parents.rows_of(pose)

    def _start_recording(self, link: Link | None, pose: Transform, times: Stamps) -> Link:
        if link is None:
            for frame in pose._declared:
                self._declare(frame)
            first = (pose if pose.shape else pose[None])[:1]
            return self._insert(Link(Recorder(Trajectory(Exact(times.ravel()[:1]), first))))
        if not isinstance(link.edge, Trajectory):
            raise InvalidInputError(
                f"cannot append to {link.edge._label}, which is {link.edge._kind} and no trajectory; "
                "replace or disconnect it first"
            )
        self._delete(link)
        return self._insert(attrs.evolve(link, edge=Recorder(link.edge)), link.key)

    def _joint_update(self, name: str, value: Any, times: Stamps, start: bool) -> Update | None:
        values = check.finite(value, f"the value of joint {name!r}")
        _require_one_each(values.shape, times, f"joint {name!r}")
        if not isinstance(self._drives.get(name), Recorder):
            if not start:
                return None
            if name not in self._drives:
                self._drive(JointTrajectory(name, Exact(times.ravel()[:1]), values.ravel()[:1]))
            self._set(self._drives, name, Recorder(self._drives[name]))
        return self._drives[name], times, values[..., None]


def _require_one_each(shape: tuple[int, ...], times: Stamps, label: str) -> None:
    if shape != times.shape or len(shape) > 1 or not times.size:
        raise InvalidInputError(
            f"{label} needs one sample for each time, and at least one: the samples have shape {shape} "
            f"and the times {times.shape}"
        )
