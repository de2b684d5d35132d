"""A graph in the role of tf2's buffer."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from frames import _checks as check
from frames._checks import Array
from frames.edges import stamps
from frames.edges.fixed import Fixed
from frames.edges.instants import Exact
from frames.edges.joint import Joint
from frames.edges.recorder import Recorder
from frames.edges.trajectory import Trajectory
from frames.errors import FramesWarning, InvalidInputError, InvalidTypeError
from frames.geometry.frame import FrameLike, name_of
from frames.graph import messages as ros
from frames.graph import parents
from frames.graph.coordinates import leader_of
from frames.graph.live import LiveGraph, Update
from frames.graph.parents import Samples
from frames.graph.topology import Link

if TYPE_CHECKING:
    from frames.graph.plan import Plan


class RosBuffer(LiveGraph):
    """The part of `FrameGraph` that speaks in ROS messages."""

    def _plan(self, target: FrameLike, source: FrameLike) -> Plan:
        raise NotImplementedError

    def append_ros(self, messages: Any, *, static: bool = False) -> None:
        """Take in messages of ROS 1 or ROS 2, as tf2's buffer does. A query sees all of them or none.

        Stamps stay exact, on the ``"unix"`` clock, and one leading slash is stripped from a frame's name.
        A frame has one parent at a time, and may change it. Joints take their values from JointState
        messages; a transform for the edge of a joint is passed over.

        Parameters
        ----------
        messages : TransformStamped, TFMessage or JointState, or several
            Any objects with those fields will do.
        static : bool
            The transforms hold for all time, as those on ``/tf_static`` do.

        Raises
        ------
        InvalidInputError
            For an empty name, a number that is not finite or a quaternion that is not of unit length.
        LoopError
            If a frame would be its own ancestor. After any error the graph is as it was.
        """
        check.flag(static, "static")
        poses, states = ros.read(messages)
        if static and states:
            raise InvalidInputError("a JointState cannot be static")
        with self._lock:
            passed_over = self._sift(poses, states, static)
            updates: list[Update | None] = []
            edits = {}
            for child, given in poses.items():
                if static:
                    pose = parents.pose_of(given[-1][0], child, given[-1][2])
                    if [link.edge for link in self._parent_links(child)] != [Fixed(pose)]:
                        edits[child] = given[-1:]
                elif (recorder := self._open_recorder(child, given)) is not None:
                    updates += [(recorder, np.array(time), row) for _, time, row in given]
                else:
                    edits[child] = given
            started = all(isinstance(self._drives.get(name), Recorder) for name in states)
            off_clock = not static and bool(poses or states) and self._clock != "unix"
            if edits or off_clock or not started:
                with self._editing():
                    if off_clock:
                        self._meet_clock("unix", "a ROS message", self._clock_chosen)
                    self._set_parents(edits, static)
                    updates += self._state_updates(states)
            else:
                updates += self._state_updates(states)
            self._record(filter(None, updates))
        for words in passed_over:
            warnings.warn(words, FramesWarning, stacklevel=2)

    def lookup_ros(
        self,
        target: FrameLike,
        source: FrameLike,
        *,
        time: Any = "latest",
        joints: Mapping[str, Any] | None = None,
        into: Any = None,
    ) -> Any:
        """One `transform`, shaped like a TransformStamped: ``header.frame_id`` is the target.

        Parameters
        ----------
        target, source, joints
            As in `transform`; one leading slash is stripped from a name.
        time : optional
            Any one time that `transform` takes, such as a ROS stamp. Zero does not mean ``"latest"``.
        into : TransformStamped, optional
            A message of your own ROS, which is filled in and returned.

        Returns
        -------
        object
            With ``header``, ``child_frame_id`` and ``transform``. Its stamp has the fields of both ROS 1
            and ROS 2, and is zero for the latest of a pair that never moves.
        """
        names = [name_of(frame) for frame in (target, source)]
        if joints is not None and not isinstance(joints, Mapping):
            raise InvalidTypeError(f"joints must be a mapping from joint names, not {type(joints).__name__}")
        # The lock keeps the latest instant from leaving the history before it is answered.
        with self._lock:
            plan = self._plan(*(n if n in self._topology.graph else ros.frame_name(n) for n in names))
            instant = plan.instants(time, joints)
            pose = plan.transform(joints, None if instant is None else Exact(instant))
        if pose.shape:
            raise InvalidInputError(f"a message holds one pose, not shape {pose.shape}: use graph.transform")
        from frames.graph import replies  # only now, since its classes are slow to define

        answer = replies.stamped(pose, 0j if instant is None else complex(instant))
        if into is None:
            return answer
        replies.fill(into, answer)
        return into

    def _parent_links(self, child: str) -> list[Link]:
        """Kept until the next edit, since finding them takes a look at each of the frame's children."""
        known: dict[str, list[Link]] = self._cache.setdefault("parent links", {})
        if child not in known:
            links = self._topology.links(child) if child in self._topology.graph else []
            known[child] = [link for link in links if not link.redundant and link.edge.source == child]
        return known[child]

    def _sift(self, poses: ros.Poses, states: ros.States, static: bool) -> list[str]:
        """Drop what the graph takes from elsewhere, and say so where that may come as a surprise."""
        words = []
        if unknown := [name for name in states if name not in self._joints]:
            words.append(f"the graph has no movable joint {', '.join(map(repr, unknown))}: passed over")
        for name in list(states):
            joint = self._joints.get(name)
            if joint is None or leader_of(joint, self._joints)[0] is not joint:
                del states[name]
        for child, given in list(poses.items()):
            for edge in (link.edge for link in self._parent_links(child)):
                if static and isinstance(edge, Recorder | Trajectory):
                    words.append(f"{edge._label} moves, so a static transform of {child!r} was passed over")
                elif (
                    isinstance(edge, Joint)
                    and len(edge.coordinates) == 1
                    and all(parent == edge.target for parent, _, _ in given)
                ):
                    leader = leader_of(edge, self._joints)[0].name
                    if leader not in self._drives and leader not in states:
                        words.append(
                            f"a transform for {edge._label} was passed over, since that is joint "
                            f"{edge.name!r}; it stands at zero until a JointState names {leader!r}"
                        )
                else:
                    continue
                del poses[child]
                break
        return words

    def _open_recorder(self, child: str, given: list[tuple[str, complex, Array]]) -> Recorder | None:
        """The recorder of the child's present parent, if all these samples belong to that parent's turn."""
        for link in self._parent_links(child):
            since, until = stamps.ALWAYS if link.during is None else link.during[-1]
            if (
                isinstance(link.edge, Recorder)
                and until == stamps.ALWAYS[1]
                and all(parent == link.edge.target and since <= time for parent, time, _ in given)
            ):
                return link.edge
        return None

    def _state_updates(self, states: ros.States) -> list[Update | None]:
        updates: list[Update | None] = []
        for name, given in states.items():
            update = self._joint_update(name, [v for _, v in given], np.array([t for t, _ in given]), True)
            if update and self._joints[name].kind == "continuous":
                recorder, times, values = update
                update = recorder, times, recorder.unwrapped(times, values)
            updates.append(update)
        return updates

    def _set_parents(self, edits: ros.Poses, static: bool) -> None:
        """Make new links for these children. All old ones go first, since frames may swap places."""
        new: list[list[Link]] = []
        for child, given in edits.items():
            old = self._parent_links(child)
            for link in old:
                free = isinstance(link.edge, Joint) and len(link.edge.coordinates) > 1
                if not free and not isinstance(link.edge, Fixed | Recorder | Trajectory):
                    raise InvalidInputError(
                        f"a message cannot take the place of {link.edge._label}, which is {link.edge._kind}; "
                        "disconnect it first"
                    )
                self._delete(link)
            if static:
                new.append([Link(Fixed(parents.pose_of(given[0][0], child, given[0][2])))])
            else:
                new.append(self._moving_links(child, old, given))
        for links in new:
            apart = parents.stands_apart(self, links)
            for link in links:
                self._insert(link, apart=apart)

    def _moving_links(
        self, child: str, old: list[Link], given: list[tuple[str, complex, Array]]
    ) -> list[Link]:
        names, times, rows = zip(*given, strict=True)
        moving = [link for link in old if isinstance(link.edge, Recorder | Trajectory)]
        samples = parents.joined(moving, Samples(np.array(names, object), np.array(times), np.array(rows)))
        if self._history is not None:
            expired = np.count_nonzero(stamps.elapsed(samples.times[-1], samples.times) >= self._history)
            samples = samples.take(slice(max(expired - 1, 0), None))
        model = moving[-1].edge._frozen() if moving else None
        options = {key: getattr(model, key) for key in ("interpolation", "extrapolate", "max_gap") if model}
        links = parents.links_of(child, samples, **options)
        if len(links) > 1 and options.get("interpolation") == "cubic":
            raise InvalidInputError(
                f"{child!r} cannot change its parent while it is recorded with cubic interpolation"
            )
        return [attrs.evolve(link, edge=Recorder(link.edge)) for link in links]
