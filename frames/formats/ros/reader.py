"""Turns the tracks of recordings into edges and joint series."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from frames import _checks as check
from frames._checks import listed
from frames.compiler import jit
from frames.edges.moving import as_edge
from frames.errors import InvalidInputError, LoopError
from frames.formats.base import LoadOptions
from frames.formats.ros import cleaning
from frames.formats.ros.clocks import on_one_clock
from frames.formats.ros.collecting import Collector
from frames.formats.ros.description import Description, Recorded
from frames.formats.ros.embedded import add_description
from frames.formats.ros.joints import Mover
from frames.formats.ros.poses import PoseEdges
from frames.formats.ros.states import joint_states
from frames.formats.ros.topics import Choice
from frames.formats.ros.tracks import Track, quoted
from frames.formats.source import Source
from frames.geometry.frame import Frame
from frames.geometry.transform import pose_from_rows
from frames.graph import FrameGraph
from frames.graph.graph import view_of
from frames.ros.parents import Parented, links_of
from frames.time import stamps
from frames.tree.links import Link, is_tree_edge
from frames.tree.merging import merge
from frames.tree.paths import find_path
from frames.tree.transaction import Transaction
from frames.tree.view import UNCONNECTED, store_of

# Edges of frames that change their parent, and those of them that need the slow search for loops.
MOST_CHANGING, MOST_TANGLED = 500, 100


def read(sources: Sequence[Source], edit: Transaction, options: LoadOptions) -> None:
    """Read all the recordings as one, into a graph that may hold the robot's description."""
    if edit.tree.clock == "et" and store_of(edit.tree).is_timed():
        read(sources, own := Transaction(view_of(FrameGraph())), options)
        with sources[0].at(None, "it does not fit with the other files"):
            return merge(edit, own.tree)
    collector = Collector(options, bool(store_of(edit.tree).joints))
    collector.read(sources)
    first = sources[0]
    # Each formula runs once over the samples, which would not repay the wait for the compiler.
    with jit.switched_off(), first.at(None), edit:
        with first.at(None, "it does not fit with the other files"):
            edit.set_clock("unix", "a ROS recording")
        given = {link.key for link in edit.tree.links}
        embedded = add_description(collector, edit, options)
        if not (collector.poses or embedded or (collector.joints and store_of(edit.tree).joints)):
            raise first.error(collector.why_nothing(first, len(sources) > 1))
        description = Description(edit, {link.key for link in edit.tree.links} - given)
        states, unknown = joint_states(collector, edit, embedded)
        cleaned = [_clean(*key, collector.poses.pop(key).track(), edit) for key in list(collector.poses)]
        frames = [one for one in cleaned if one is not None]
        chosen = any(collector.choice.is_named(o.topic) for track in states.values() for o in track.origins)
        mover = Mover(edit, description, chosen)
        mover.move(states, frames)
        new = description.unexplained(frames)
        _connect_all(new, edit, description, options, collector.choice)
        mover.keep_followers_moving()
        _note_joints(first, edit, description, unknown)


def _parents(track: Track) -> list[str]:
    return list(dict.fromkeys(origin.parent for origin in track.present()))


def _named(track: Track, child: str) -> Track:
    parents = _parents(track)
    names = [name if name.strip() else repr(name) for name in (*parents, child)]
    frames = tuple(dict.fromkeys(name for name in (*parents, child) if name.strip()))
    return track._replace(label=f"{listed(names[:-1], ' or ')} <- {names[-1]}", frames=frames)


def _clean(child: str, topic: str, received: Track, edit: Transaction) -> Recorded | None:
    """A frame's samples, in order and of one kind. None if it has no usable one."""
    received = _named(received, child)
    track = cleaning.without_bad(received, child)
    if not len(track.times):
        for name in received.frames:
            hint = {UNCONNECTED: f"Every recorded sample of {received.label} was bad."}
            lone = name == child and edit.tree.find(name) is None
            edit.declare(Frame(name, metadata=hint if lone else {}), received.origins[0].source.location())
        return None
    track = cleaning.one_robot(_named(track, child))
    static = track.each("static").astype(bool)
    if static.all():
        track = cleaning.last_static(track)
    else:
        if static.any():
            track.note(
                "static-and-moving",
                "warning",
                "is on both /tf_static and /tf; the samples on /tf are used",
                "publish it on one of them",
            )
            track = track.take(~static)
        track = cleaning.in_order(on_one_clock(track))
    return Recorded(child, _parents(track), bool(static.all()), _named(track, child), topic)


def _connect_all(
    frames: list[Recorded], edit: Transaction, description: Description, options: LoadOptions, choice: Choice
) -> None:
    changing = tangled = 0
    # Frames with one parent come first: theirs are the edges that are quick to check.
    # Pose topics come last, since they take the place of transforms.
    poses = PoseEdges(edit, choice)
    for one in sorted(
        frames, key=lambda one: (bool(one.topic), choice.place(one.topic), len(one.parents) > 1)
    ):
        description.make_room(one)
        track, count = one.track, len(one.parents) if len(one.parents) > 1 else 0
        if (changing := changing + count) > MOST_CHANGING:
            raise InvalidInputError(
                f"frames that change parent make more than {MOST_CHANGING} edges, the limit"
            )
        if one.static:
            links = [Link(as_edge(pose_from_rows(one.parents[0], one.child, track.rows[0].copy())))]
        else:
            samples = Parented(track.each("parent"), stamps.from_nanoseconds(track.times), track.rows)
            links = links_of(one.child, samples, interpolation=options.interpolation or "linear")
        tangled += count if count and _joined(edit, links) else 0
        if tangled > MOST_TANGLED:
            raise InvalidInputError(
                f"frames that take each other as parents make more than {MOST_TANGLED} edges, the limit"
            )
        if one.topic:
            for link in links:
                poses.add(one, link)
        else:
            _connect(track, links, edit)


def _joined(edit: Transaction, links: list[Link]) -> bool:
    """Whether something already joins a child to one of its parents, so that its links might close a loop."""
    store = store_of(edit.tree)
    known = (link.ends for link in links if all(name in store.graph for name in link.ends))
    return any(find_path(store, *ends, is_tree_edge) for ends in known)


def _connect(track: Track, links: list[Link], edit: Transaction) -> None:
    cycles, location = [], track.origins[np.min(track.which)].source.location()
    for link in links:
        try:
            edit.add(link.edge, during=link.during, location=location)
        except LoopError as error:
            edit.add(link.edge, redundant=True, during=link.during, location=location)
            cycles.append(list(error.cycle))
    if cycles:
        track.note(
            "tf-loop",
            "error",
            f"closes a loop with {listed(cycles[0], ' - ')}; it is kept as a redundant edge, and answers no query",
            "stop publishing one edge of the loop",
        )


def _note_joints(source: Source, edit: Transaction, description: Description, unknown: list[str]) -> None:
    idle = [joint for joint in store_of(edit.tree).joints.values() if description.idle(joint)]
    for joint in idle:
        if joint.name in unknown:
            words = f"the states of joint {joint.name!r} were not used: it is {joint.kind}, and a state is one number"
            source.note(
                "joint-unknown", "warning", words, frames=[joint.source], fix="publish its pose on /tf"
            )
    unknown = [name for name in unknown if name not in {joint.name for joint in idle}]
    if unknown:
        near = check.near_spellings(unknown[0], [joint.name for joint in idle])
        source.note(
            "joint-unknown",
            "info",
            f"the states of {quoted(unknown)} were not used: no joint with one coordinate has that name."
            f"{check.did_you_mean(near)}",
        )
    if idle:
        source.note(
            "joint-not-recorded",
            "warning",
            f"nothing recorded moves {len(idle)} of the joints, which stand at zero unless a query names "
            f"them: {quoted(joint.name for joint in idle)}",
            frames=[joint.source for joint in idle],
            fix="record /joint_states, and load the description that the robot ran with",
        )
