"""Appending samples to a graph while it is being queried. All is checked before anything is recorded."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from frames import _checks as check
from frames._checks import Array, Shape
from frames.compiler.program import LARGEST
from frames.edges.joint_trajectory import JointTrajectory
from frames.edges.recorder import Oddity, Recorder
from frames.edges.samples import Samples
from frames.edges.series import options_of
from frames.edges.trajectory import LiveTrajectory, Trajectory, is_trajectory
from frames.errors import InvalidInputError
from frames.geometry.frame import label_of
from frames.geometry.transform import Transform, declared_in, plain_row, rows_of
from frames.time import doubts, stamps
from frames.time.instants import Instants, TimeLike, plain_stamp, read_time, stamps_of
from frames.time.stamps import Stamps
from frames.tree.links import is_tree_edge
from frames.tree.provisional import make_way
from frames.tree.store import LIVE_JOINTS, Store
from frames.tree.transaction import Transaction, combined
from frames.tree.view import TreeView, store_of

# A recorder, with the stamps and the rows to put into it.
Update = tuple[Recorder, Stamps, Array]
# A buffer, with one stamp and one row.
Sample = tuple[Samples, complex, Sequence[float]]

_CONSEQUENCES = {
    Oddity.HELD: "If the next sample follows on, this is a restart and the old run is dropped; else this sample is",
    Oddity.RESTART: "That is taken as a restart, and the earlier run is dropped",
    Oddity.FAR_BACK: "The sample went in among the earlier ones. If the source has restarted, call graph.clear() first",
}


def open_series(store: Store) -> dict[Any, Any]:
    """The recorders that samples have gone to since the last edit, by how those samples were addressed."""
    known: dict[Any, Any] = store.cache.get("open series") or store.cache.setdefault("open series", {})
    return known


def record_newest(store: Store, pending: Sequence[Sample]) -> bool:
    """Record checked samples, if each is the newest of its series. The caller holds the lock."""
    for samples, stamp, _ in pending:
        if not (stamp.real, stamp.imag) > samples.newest or stamp.real - samples.newest[0] > doubts.LEAP:
            return False
    history = store.history
    for samples, stamp, row in pending:
        samples.record(stamp, row, history)
    return True


def _steadily(store: Store, rows: Iterable[tuple[Any, Sequence[float] | None]], time: object) -> bool:
    """The quick path: one sample each for series that are open."""
    with store.lock:
        known, stamp, pending = open_series(store), plain_stamp(time, store.clock), []
        for key, row in rows:
            if stamp is None or row is None or key not in known:
                return False
            pending.append((known[key].samples, stamp, row))
        return bool(pending) and record_newest(store, pending)


def append_poses(tree: TreeView, poses: Sequence[Transform], time: TimeLike) -> Sequence[str]:
    """Returns the warnings, as the others here do."""
    store, keys = store_of(tree), [("pose", pose.target, pose.source) for pose in poses]
    if _steadily(store, zip(keys, map(plain_row, poses), strict=True), time):
        return ()
    with Transaction(tree) as edit:
        times = read_time(time, tree.clock)
        for pose in poses if store.aliases else ():
            make_way(edit, store, pose, fixed=False)
        words = record(edit, updates := [_pose_update(edit, pose, times) for pose in poses])
        for key, (recorder, _, _) in zip(keys, updates, strict=True):
            links = (link for link in store.between(*key[1:]) if link.permanent and link.ends == key[1:])
            if id(recorder) in (id(link.edge) for link in links):
                open_series(store)[key] = recorder
        return words + _about_unit(store, time, times, updates)


def append_joints(tree: TreeView, joints: Mapping[str, ArrayLike], time: TimeLike) -> Sequence[str]:
    store = store_of(tree)
    if _steadily(store, [(("joint", name), _plain_value(value)) for name, value in joints.items()], time):
        return ()
    with Transaction(tree) as edit:
        times = read_time(time, tree.clock)
        words = record(
            edit, updates := [joint_update(edit, name, value, times) for name, value in joints.items()]
        )
        open_series(store).update({("joint", name): store.joint_trajectories[name] for name in joints})
        return words + _about_unit(store, time, times, updates)


def _about_unit(store: Store, given: object, times: Instants, updates: Sequence[Update]) -> list[str]:
    words = (
        doubts.about_unit(given, times, updates[0][0].subject)
        if updates and "unit" not in store.noted
        else None
    )
    return [words] if words and store.first_time("unit") else []


def clear(tree: TreeView) -> None:
    """Drop every series that has been appended to, and keep its options for when it comes back."""
    store = store_of(tree)
    with Transaction(tree) as edit:
        for link in tree.links:
            if isinstance(link.edge, Recorder):
                store.cleared[link.ends] = options_of(link.edge.as_given())
                edit.delete(link)
        for name, data in list(store.joint_trajectories.items()):
            if isinstance(data, Recorder):
                store.cleared[name] = options_of(data.as_given())
                edit._drop_joint_trajectory(name)
        store.noted &= {LIVE_JOINTS}
        store.restart = math.nan, set()


def _plain_value(value: Any) -> tuple[float] | None:
    plain = isinstance(value, float) or type(value) is int
    return (value,) if plain and -LARGEST < value < LARGEST else None


def record(edit: Transaction, updates: Iterable[Update], readings: bool = False) -> list[str]:
    """Put in the samples, those of one call by their times. With `readings`, joints' angles may wrap round."""
    store, words = store_of(edit.tree), []
    for recorder, times, rows in updates:
        order = np.argsort(times.ravel(), kind="stable")
        for stamp, row in zip(
            times.ravel()[order].tolist(), rows.reshape(len(order), -1)[order].tolist(), strict=True
        ):
            newest = sum(recorder.samples.newest)
            if oddity := recorder.take(stamp, row, store.history, readings):
                words += about_time(store, oddity, recorder.subject, newest, stamps.seconds(stamp))
    return words


def about_time(store: Store, oddity: Oddity, subject: str, newest: float, seconds: float) -> list[str]:
    """The warning for an odd time, unless it has been given."""
    if oddity in (Oddity.HELD, Oddity.RESTART):
        # Every series meets a restart once, and only the first to meet it warns.
        when, met = store.restart
        if warns := subject in met or not abs(newest - when) <= (store.history or 0.0) + 1:
            when, met = store.restart = newest, set()
        met.add(subject)
    else:
        warns = store.first_time(oddity)
    if not warns or oddity is Oddity.LEAP:
        return [doubts.about_leap(subject, newest, seconds)] if warns else []
    step = f"time steps back by {newest - seconds:.6g} s for {subject}, from {newest:.12g} s to {seconds:.12g} s. "
    return [step + _CONSEQUENCES[oddity]]


def _pose_update(edit: Transaction, pose: Transform, times: Instants) -> Update:
    """What to record for `pose`. An edge that is not live yet becomes so."""
    _require_one_each(pose.shape, times, label_of(pose))
    tree = edit.tree
    if not any(map(is_tree_edge, tree.between(pose.target, pose.source))):
        edit.add(
            Trajectory(
                times[_earliest(times)],
                pose[_earliest(times)],
                **store_of(tree).cleared.get((pose.target, pose.source), {}),
            )
        )
    else:
        for frame in declared_in(pose):
            if combined(known := store_of(tree).frame(tree.resolve(frame)), edit._resolved(frame)) != known:
                edit.add(frame)
    links = [link for link in tree.between(pose.target, pose.source) if not link.redundant]
    if not (links := [link for link in links if link.during is None or link.exists(times).all()]):
        raise InvalidInputError(
            f"cannot append to {label_of(pose)}: no one edge of it exists at all these times"
        )
    edge = links[-1].edge
    if not isinstance(edge, LiveTrajectory):
        if not is_trajectory(edge):
            raise InvalidInputError(
                f"cannot append to {label_of(edge)}, which is {edge.describe()} and no trajectory; "
                "replace or disconnect it first"
            )
        edit.exchange(links[-1], edge := LiveTrajectory(edge.as_given()))
    return edge, stamps_of(times), rows_of(pose if edge.target == tree.find(pose.target) else pose.inverse())


def joint_update(edit: Transaction, name: str, value: ArrayLike, times: Instants) -> Update:
    """What to record for a joint. A joint trajectory that is not live yet becomes so."""
    values, recorded = (
        check.finite(value, f"the value of joint {name!r}"),
        store_of(edit.tree).joint_trajectories,
    )
    _require_one_each(values.shape, times, f"joint {name!r}")
    if name not in recorded:
        options = store_of(edit.tree).cleared.get(name, {})
        edit.add(JointTrajectory(name, times[_earliest(times)], values[_earliest(times)], **options))
    if not isinstance(recorded[name], Recorder):
        edit._set(recorded, name, Recorder(recorded[name]))
        edit._note(LIVE_JOINTS)
    return recorded[name], stamps_of(times), values[..., None]


def _earliest(times: Instants) -> list[int] | None:
    """The index that gives the earliest alone, with shape (1,)."""
    return [int(np.argmin(stamps_of(times)))] if times.shape else None


def _require_one_each(shape: Shape, times: Instants, label: str) -> None:
    if shape != times.shape or len(shape) > 1 or 0 in shape:
        raise InvalidInputError(
            f"{label} needs one sample for each time, and at least one: the samples have shape {shape} "
            f"and the times {times.shape}"
        )
