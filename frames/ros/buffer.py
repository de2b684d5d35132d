"""A graph in the role of tf2's buffer."""

from __future__ import annotations

import functools
from typing import Any

import attrs
import numpy as np

from frames._checks import Array
from frames.edges.encoders import Encoder
from frames.edges.joint import leader_of
from frames.edges.moving import as_edge
from frames.edges.recorder import Oddity, Recorder, far_back, starts_again
from frames.edges.series import options_of
from frames.edges.trajectory import LiveTrajectory, is_trajectory
from frames.errors import InvalidInputError
from frames.geometry.frame import FrameLike, label_of, name_of
from frames.geometry.transform import Transform, pose_from_rows
from frames.query.plan import plan_for
from frames.ros import messages, parents, steady
from frames.ros import states as joint_states
from frames.ros.parents import Parented
from frames.time import stamps
from frames.time.instants import instants_from, is_finite, stamps_of
from frames.tree.links import Link
from frames.tree.recording import Update, about_time, joint_update, open_series, record
from frames.tree.store import Store
from frames.tree.transaction import Transaction
from frames.tree.view import TreeView, store_of

# One child's samples as they came: each one's parent, stamp and row.
_Received = list[tuple[str, complex, Array]]


def append(tree: TreeView, received: Any, static: bool) -> list[str]:
    """Take in messages. Returns a warning for each thing that was passed over."""
    store = store_of(tree)
    with Transaction(tree) as edit:
        poses, states, spellings = messages.read(received, lambda name: store.find(name) or name)
        if static and states:
            raise InvalidInputError("a JointState cannot be static")
        named = list(states)
        about_joints = joint_states.sift(store, states)
        words = _sift(store, poses, states, static)
        if not static and (poses or states) and store.clock != "unix":
            edit.set_clock("unix", "a ROS message", overrule=False)
        updates: list[Update] = []
        edits = {}
        for child, given in poses.items():
            if static:
                if [link.fixed for link in _parent_links(store, child)] != [_fixed(child, given)]:
                    edits[child] = given
            elif (recorder := _open_recorder(store, child, given)) is not None:
                updates.append(
                    (recorder, np.array([time for _, time, _ in given]), np.array([row for *_, row in given]))
                )
            else:
                edits[child] = given
        jumps = _set_parents(edit, edits, static)
        for name, own in states.items():
            times = instants_from([stamp for stamp, _ in own])
            updates.append(update := joint_update(edit, name, [value for _, value in own], times))
            update[0].encoder = update[0].encoder or Encoder(store.joints[name])
        # Nothing fails from here on.
        words += [text for key, text in about_joints.items() if store.first_time(key)]
        words += [text for jump in jumps for text in about_time(store, *jump)] + record(
            edit, updates, readings=True
        )
        store.noted.update(("stated", name) for name in named)
        if not static:
            _open(store, spellings, named)
    return words


def _open(store: Store, spellings: messages.Spellings, joints: list[str]) -> None:
    """Tell the quick path where the samples of such messages go: to a recorder, or nowhere."""
    known = open_series(store)
    for spelt, (parent, child) in spellings.items():
        for link in _parent_links(store, child):
            lasts = link.during is None or not is_finite(link.during[-1, 1])
            if link.target == parent and lasts and store.clock == "unix":
                if isinstance(link.edge, Recorder) and (
                    link.during is None or link.during[-1, 0] <= link.edge.timeline.span[1]
                ):
                    known[steady.TRANSFORM, *spelt] = link.edge
                elif link.joint and leader_of(link.joint, store.joints)[0].name in store.joint_trajectories:
                    known[steady.TRANSFORM, *spelt] = None
    for name in joints if store.clock == "unix" else ():
        follower = joint_states.follower_of(store, name)
        known[steady.STATE, name] = follower or store.joint_trajectories.get(name)


def lookup(tree: TreeView, target: FrameLike, source: FrameLike, time: Any, joints: Any, into: Any) -> Any:
    store, replies = store_of(tree), _replies()
    # The lock keeps the latest instant from leaving the history before it is answered.
    with store.lock:
        try:
            plan = store.cache[target, source, "ros"]
        except (KeyError, TypeError):
            names = (
                name if name in store.graph else messages.frame_name(name)
                for name in map(name_of, (target, source))
            )
            plan = store.cache[target, source, "ros"] = plan_for(store, *names)
        pose, stamp = plan.stamped(joints, time)
    if pose.shape:
        raise InvalidInputError(f"a message holds one pose, not shape {pose.shape}: use graph.transform")
    answer = replies.stamped(pose, stamp)
    if into is None:
        return answer
    replies.fill(into, answer)
    return into


@functools.cache
def _replies() -> Any:
    from frames.ros import replies  # only now, since its classes are slow to define

    return replies


def _fixed(child: str, given: _Received) -> Transform:
    return pose_from_rows(given[-1][0], child, given[-1][2].copy())


def _parent_links(store: Store, child: str) -> list[Link]:
    """Kept until the next edit, since finding them takes a look at each of the frame's children."""
    known: dict[str, list[Link]] = store.cache.setdefault("links to parents", {})
    if child not in known:
        links = store.links(child) if child in store.graph else []
        known[child] = [link for link in links if not link.redundant and link.source == child]
    return known[child]


def _sift(store: Store, poses: messages.Poses, states: messages.States, static: bool) -> list[str]:
    """Drop the transforms that the graph takes from elsewhere, and say so where that may come as a surprise."""
    words, joints = [], store.joints
    for child, given in list(poses.items()):
        for link in _parent_links(store, child):
            joint = link.joint
            if static and is_trajectory(link.edge):
                words.append(f"{label_of(link)} moves, so a static transform of {child!r} was passed over")
            elif (
                joint
                and len(joint.coordinates) == 1
                and all(parent == joint.target for parent, _, _ in given)
            ):
                leader = leader_of(joint, joints)[0].name
                if leader not in store.joint_trajectories and leader not in states:
                    words.append(
                        f"a transform for {label_of(link)} was passed over, since that is joint "
                        f"{joint.name!r}; it stands at zero until a JointState names {leader!r}"
                    )
            else:
                continue
            del poses[child]
            break
    return words


def _open_recorder(store: Store, child: str, given: _Received) -> Recorder | None:
    """The recorder of the child's present parent, if all these samples belong to that parent's period."""
    for link in _parent_links(store, child):
        since, until = stamps.ALWAYS if link.during is None else stamps_of(link.during)[-1]
        if (
            isinstance(link.edge, Recorder)
            and until == stamps.ALWAYS[1]
            and all(parent == link.target and since <= time for parent, time, _ in given)
        ):
            return link.edge
    return None


def _set_parents(
    edit: Transaction, edits: messages.Poses, static: bool
) -> list[tuple[Oddity, str, float, float]]:
    """Make new links for these children. All old ones go first, since frames may swap places.

    Returns the arguments of `about_time` for each child whose time went back.
    """
    store, new, jumps = store_of(edit.tree), [], []
    for child, given in edits.items():
        old = _parent_links(store, child)
        for link in old:
            free = link.joint and len(link.joint.coordinates) > 1
            if not (free or link.fixed or is_trajectory(link.edge)):
                raise InvalidInputError(
                    f"a message cannot take the place of {label_of(link)}, which is {link.edge.describe()}; "
                    "disconnect it first"
                )
            edit.delete(link)
        if not static and (jump := _jump(old, given, store.history)):
            jumps.append(jump)
            old = old if jump[0] is Oddity.FAR_BACK else []
        options = store.cleared.get((given[-1][0], child), {})
        new += (
            [Link(as_edge(_fixed(child, given)))]
            if static
            else _moving_links(child, old, given, store.history, options)
        )
    for link in new:
        edit.add(link.edge, during=link.during)
    return jumps


def _jump(
    old: list[Link], given: _Received, history: float | None
) -> tuple[Oddity, str, float, float] | None:
    """For a frame with several parents in its past, whose samples have no one recorder to look at them."""
    spans = [
        covered.span.seconds for link in old if is_trajectory(link.edge) and (covered := link.edge.coverage())
    ]
    if not spans:
        return None
    oldest, newest, seconds = np.min(spans), np.max(spans), max(stamps.seconds(time) for _, time, _ in given)
    late = far_back(newest - oldest, sum(len(link.edge.sample_times() or ()) for link in old))
    if history is not None and starts_again(seconds, oldest, newest, history, late):
        return Oddity.RESTART, label_of(old[-1]), newest, seconds
    return (Oddity.FAR_BACK, label_of(old[-1]), newest, seconds) if newest - seconds > late else None


def _moving_links(
    child: str, old: list[Link], given: _Received, history: float | None, options: dict[str, Any]
) -> list[Link]:
    names, times, rows = zip(*given, strict=True)
    moving = [link for link in old if is_trajectory(link.edge)]
    samples = parents.joined(moving, Parented(np.array(names, object), np.array(times), np.array(rows)))
    if history is not None:
        expired = np.count_nonzero(stamps.elapsed(samples.times[-1], samples.times) >= history)
        samples = samples.take(slice(max(expired - 1, 0), None))
    options = options_of(moving[-1].edge.as_given()) if moving else options
    links = parents.links_of(child, samples, **options)
    if len(links) > 1 and options.get("interpolation") == "cubic":
        raise InvalidInputError(
            f"{child!r} cannot change its parent while it is recorded with cubic interpolation"
        )
    return [attrs.evolve(link, edge=LiveTrajectory(link.edge.as_given())) for link in links]
