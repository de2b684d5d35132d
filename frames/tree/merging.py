"""Merging one graph into another."""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import Any

import attrs

from frames.edges.joint import renamed_joint
from frames.edges.joint_trajectory import for_joint
from frames.edges.recorder import frozen
from frames.errors import InvalidInputError, LoopError
from frames.findings import Finding
from frames.geometry.bodies import Body, body_from, together
from frames.geometry.celestial import CELESTIAL, unplaced
from frames.geometry.frame import Frame, Rename, leaves_out_centre, renamed_frame
from frames.rules import renamed_rule
from frames.tree import centres, clocks, joining
from frames.tree.links import Link
from frames.tree.pooling import reconciled
from frames.tree.store import Document, Store
from frames.tree.transaction import Transaction, add_onboard, set_clock_origin
from frames.tree.view import TreeView, store_of


def merge(
    edit: Transaction,
    other: TreeView,
    rename: Rename = str,
    rename_joint: Rename = str,
    closing: Callable[[Transaction, Link], None] | None = None,
) -> None:
    """Add all of `other`, with its frames' and joints' names passed through two functions.

    A link that would close a loop is given to `closing`; without that it is refused.
    """
    store, theirs = store_of(edit.tree), store_of(other)
    with theirs.lock:
        contents, timed = theirs.contents(), theirs.is_timed()
    with edit:
        contents = on_one_clock(edit, contents, timed)
        joining.drop_implied(edit)
        if rename is str:
            contents["links"] = [link for link in contents["links"] if link.key not in contents["implied"]]
            contents = reconciled(edit, contents)
        else:
            # Under other names they are other frames, which may be anywhere.
            contents["frames"] = [(unplaced(frame), location) for frame, location in contents["frames"]]
        mine, earlier, given_name = set(store.graph), store.next_key, rename
        taken = {
            frame.name: meant
            for frame, _ in contents["frames"]
            if (meant := _meant(store, renamed_frame(frame, rename)))
        }
        # Where the other graph has both, they are two frames.
        theirs_named = {rename(frame.name) for frame, _ in contents["frames"]}
        taken = {
            name: meant
            for name, meant in taken.items()
            if meant not in theirs_named
            and not leaves_out_centre(rename(name), meant)
            and rename(name) not in mine
        }
        rename = (lambda name: taken.get(name) or given_name(name)) if taken else rename
        for frame, location in contents["frames"]:
            if (frame := renamed_frame(frame, rename)).name in mine:
                centres.require_one_place(store.frame(frame.name), frame)
                frame = unplaced(frame) if CELESTIAL in store.frame(frame.name).metadata else frame
            edit.declare(frame, location)
        for link in {link.key: link for name in mine & theirs_named for link in store.links(name)}.values():
            centres.check_link(store, link)
        for link in contents["links"]:
            edge = renamed_joint(link.joint, rename_joint) if link.joint else link.edge
            link = attrs.evolve(link, edge=edge if rename is str else edge.renamed(rename), key=-1)
            if not any(twin.key < earlier and twin == link for twin in store.between(*link.ends)):
                _insert(edit, link, closing)
        for name, given in contents["joint_trajectories"].items():
            given = for_joint(given, rename_joint(name))
            if frozen(store.joint_trajectories.get(given.name)) != given:
                edit.add(given)
        for name, plain in contents["bodies"].items():
            edit.attach(rename(name), together(store.bodies.get(rename(name), Body()), body_from(plain)))
        for onboard in contents["onboard"]:
            add_onboard(edit, onboard)
        for rule, location in contents["rules"].items():
            edit.add(renamed_rule(rule, rename), location=location)
        edit.note(
            attrs.evolve(found, frames=tuple(map(rename, found.frames))) for found in contents["findings"]
        )
        edit._set(vars(store), "sources", store.sources | contents["sources"])
        for document in contents["documents"]:
            frames = {written: rename(name) for written, name in document["frames"].items()}
            joints = {written: rename_joint(name) for written, name in document["joints"].items()}
            add_document(edit, document | {"frames": frames, "joints": joints})
        unify(edit, mine, {rename(frame.name) for frame, _ in contents["frames"]})
        joining.join(edit)


def _insert(edit: Transaction, link: Link, closing: Callable[[Transaction, Link], None] | None) -> None:
    try:
        with edit:
            edit._insert(link)
    except LoopError as error:
        if closing is None or not closes_loop(error):
            raise
        closing(edit, link)


def closes_loop(error: BaseException | None) -> bool:
    """Whether it refuses an edge between frames that are joined already."""
    return isinstance(error, LoopError) and "would close a loop" in str(error)


def without_advice(error: Exception) -> str:
    """An error's words, less what it tells a caller of `add` to do about a loop."""
    return "".join(str(error).partition(" already joins them")[:2])


def add_document(edit: Transaction, document: Document) -> None:
    """Let the graph remember a description that it holds, once."""
    with edit:
        store = store_of(edit.tree)
        if not any(document | {"file": other["file"]} == other for other in store.documents):
            edit._set(vars(store), "documents", (*store.documents, document))


def on_one_clock(edit: Transaction, contents: dict[str, Any], timed: bool) -> dict[str, Any]:
    """The other graph's contents on this graph's clock, which changes only if its user did not choose it."""
    store, theirs = store_of(edit.tree), contents["clock"]
    mine, chosen = store.clock, store.clock_chosen and store.clock_origin != clocks.STATED
    if theirs in (None, mine) or (mine and not timed):
        return contents
    empty, both = not store.is_timed(), {mine, theirs} == clocks.CALENDAR
    if mine is None or not ((both and (chosen or mine == "et")) or (chosen and empty)):
        edit.set_clock(theirs, "the other graph")
        if empty:
            set_clock_origin(edit, contents["clock_origin"])
        return contents
    try:
        return clocks.Move(theirs, mine, contents["clock_origin"] == clocks.ASSUMED).contents(contents)
    except InvalidInputError as error:
        if empty and not chosen:
            edit.set_clock(theirs)
            return contents
        raise clocks.clash("the other graph", theirs, mine, str(error)) from None


def _meant(store: Store, frame: Frame) -> str | None:
    """The one frame that has the name of `frame` as an alias, unless that has aliases of its own."""
    meant = list(store.aliases.get(frame.name.upper(), ()))
    return meant[0] if len(meant) == 1 and not frame.aliases else None


def unify(edit: Transaction, *sides: Collection[str]) -> None:
    """Make one frame of two, where one side named a frame of the other by an alias.

    Each centre has its own EME2000, and its file calls it just that. Such a name is not enough.
    """
    store, tree = store_of(edit.tree), edit.tree
    for name in list(store.graph) if store.aliases else ():
        meant = _meant(store, frame := store.frame(name))
        if meant is None or any(name in side and meant in side for side in sides):
            continue
        if leaves_out_centre(name, meant):
            words = f"{name!r} is now a frame of its own, and no alias of {meant!r}, which may have another centre"
            edit.note(
                [
                    Finding(
                        "alias-shadowed", "warning", (name, meant), words, f"if they are one, write {meant!r}"
                    )
                ]
            )
            continue
        links = tree.touching(name)
        recorded = [
            store.joint_trajectories.get(link.joint.name)
            for link in links
            if link.joint and not link.redundant
        ]
        edit.remove(name)
        # The name is an alias again, and so all that is added under it finds the other frame.
        edit.add(frame)
        for link in links:
            edge = frozen(link.edge).renamed(lambda end: meant if end == name else end)  # noqa: B023
            if (moved := attrs.evolve(link, edge=edge, key=-1)) not in store.between(*moved.ends):
                edit._insert(moved)
        for given in filter(None, recorded):
            if frozen(store.joint_trajectories.get(frozen(given).name)) != frozen(given):
                edit.add(frozen(given))
        edit.note(
            [
                Finding(
                    "alias-joined",
                    "info",
                    meant,
                    f"{name!r} is another name of {meant!r}, and is now that frame",
                    "",
                )
            ]
        )
