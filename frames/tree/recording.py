"""Appending samples to a graph while it is being queried. All is checked before anything is recorded."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from frames import _checks as check
from frames._checks import Array, Shape
from frames.compiler.program import LARGEST
from frames.edges.joint_trajectory import JointTrajectory
from frames.edges.samples import Samples
from frames.edges.series import Recorder
from frames.edges.trajectory import LiveTrajectory, Trajectory, is_trajectory
from frames.errors import InvalidInputError
from frames.geometry.frame import label_of
from frames.geometry.transform import Transform, declared_in, plain_row, rows_of
from frames.time.instants import Instants, TimeLike, plain_stamp, read_time, stamps_of
from frames.time.stamps import Stamps
from frames.tree.links import is_tree_edge
from frames.tree.store import Store
from frames.tree.transaction import Transaction, combined
from frames.tree.view import TreeView, store_of

# A recorder, with the stamps and the rows to put into it.
Update = tuple[Recorder, Stamps, Array]
# A buffer, with one stamp and one row.
Sample = tuple[Samples, complex, Sequence[float]]


def open_series(store: Store) -> dict[Any, Any]:
    """The recorders that samples have gone to since the last edit, by how those samples were addressed."""
    known: dict[Any, Any] = store.cache.get("open series") or store.cache.setdefault("open series", {})
    return known


def record_newest(store: Store, pending: Sequence[Sample]) -> bool:
    """Record checked samples, if each is the newest of its series. The caller holds the lock."""
    for samples, stamp, _ in pending:
        if not (stamp.real, stamp.imag) > samples.newest:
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


def append_poses(tree: TreeView, poses: Sequence[Transform], time: TimeLike) -> None:
    store, keys = store_of(tree), [("pose", pose.target, pose.source) for pose in poses]
    if not _steadily(store, zip(keys, map(plain_row, poses), strict=True), time):
        with Transaction(tree) as edit:
            times = read_time(time, tree.clock)
            record(edit, updates := [_pose_update(edit, pose, times) for pose in poses])
            for key, (recorder, _, _) in zip(keys, updates, strict=True):
                if any(
                    id(link.edge) == id(recorder) and link.permanent and link.ends == key[1:]
                    for link in store.between(*key[1:])
                ):
                    open_series(store)[key] = recorder


def append_joints(tree: TreeView, joints: Mapping[str, ArrayLike], time: TimeLike) -> None:
    store = store_of(tree)
    if not _steadily(store, [(("joint", name), _plain_value(value)) for name, value in joints.items()], time):
        with Transaction(tree) as edit:
            times = read_time(time, tree.clock)
            record(edit, [joint_update(edit, name, value, times) for name, value in joints.items()])
            open_series(store).update({("joint", name): store.joint_trajectories[name] for name in joints})


def _plain_value(value: Any) -> tuple[float] | None:
    plain = isinstance(value, float) or type(value) is int
    return (value,) if plain and -LARGEST < value < LARGEST else None


def record(edit: Transaction, updates: Iterable[Update]) -> None:
    history = store_of(edit.tree).history
    for recorder, times, rows in updates:
        for stamp, row in zip(times.ravel().tolist(), rows.reshape(-1, rows.shape[-1]).tolist(), strict=True):
            recorder.samples.record(stamp, row, history)


def _pose_update(edit: Transaction, pose: Transform, times: Instants) -> Update:
    """What to record for `pose`. An edge that is not live yet becomes so."""
    _require_one_each(pose.shape, times, label_of(pose))
    tree = edit.tree
    if not any(map(is_tree_edge, tree.between(pose.target, pose.source))):
        edit.add(
            Trajectory(times[:1] if times.shape else times[None], pose[:1] if pose.shape else pose[None])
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
        edit.add(JointTrajectory(name, times[:1] if times.shape else times[None], values.ravel()[:1]))
    if not isinstance(recorded[name], Recorder):
        edit._set(recorded, name, Recorder(recorded[name]))
    return recorded[name], stamps_of(times), values[..., None]


def _require_one_each(shape: Shape, times: Instants, label: str) -> None:
    if shape != times.shape or len(shape) > 1 or 0 in shape:
        raise InvalidInputError(
            f"{label} needs one sample for each time, and at least one: the samples have shape {shape} "
            f"and the times {times.shape}"
        )
