"""Frames that a reader offers unasked, such as those at SPICE's bodies, and that make way for a user's own.

Such a frame can be built on like any other. It gives up its name only to an edge or a graph that has its own
idea of where the frame of that name is.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING

import attrs

from frames.errors import warn_caller
from frames.findings import Finding
from frames.geometry.frame import Ends, Frame, label_of, renamed_frame
from frames.tree.links import Link, is_tree_edge
from frames.tree.paths import find_path, search
from frames.tree.store import Store

if TYPE_CHECKING:
    from frames.tree.transaction import Transaction

# A key of `Frame.metadata`: the name that the frame takes when it gives up its own.
PROVISIONAL = "provisional"


def _is_provisional(store: Store, name: str | None) -> bool:
    return name is not None and isinstance(store.frame(name).metadata.get(PROVISIONAL), str)


def _own_link(store: Store, name: str) -> Link | None:
    """The link that it came with."""
    return next((link for link in store.links(name) if link.source == name and link.permanent), None)


def _built_on(store: Store, name: str) -> list[Link]:
    """The links that were added to it by its name."""
    own = _own_link(store, name)
    return [link for link in store.links(name) if link is not own and link.key not in store.implied]


def _without(frame: Frame, name: str) -> Frame:
    return attrs.evolve(frame, aliases=[alias for alias in frame.aliases if alias.upper() != name.upper()])


def _give_up(edit: Transaction, store: Store, name: str, written: str, keep: bool) -> str:
    """Free the name `written`, by which the frame `name` is found. Gives the name that the frame has then.

    With `keep`, the other edges on it stay with the old name, which is then an ordinary frame.
    """
    frame, location = store.frame(name), edit.tree.location(name)
    others, implied = _built_on(store, name), store.implied
    if written != name and not (keep and others):
        edit._put_frame(_without(frame, written), location)
        return name
    spare = str(frame.metadata[PROVISIONAL])
    while spare in store.graph:
        spare += "'"

    def rename(old: str) -> str:
        return spare if old == name else old

    moved = [link for link in store.links(name) if not (keep and link in others)]
    for link in moved:
        edit.delete(link)
    if keep and others:
        edit._put_frame(Frame(name, aliases=[written] if written != name else ()), None)
    else:
        edit.remove(name)
    edit.declare(renamed_frame(_without(_without(frame, name), written), rename), location)
    for link in moved:
        edit._insert(attrs.evolve(link, edge=link.edge.renamed(rename), key=-1), link.key in implied)
    return spare


def _note(edit: Transaction, written: str, now: str, cause: str, loud: bool = False) -> None:
    words = f"{written!r} is the frame of {cause}; the one that the kernels place is {now!r}"
    edit.note([Finding("frame-name-taken", "warning" if loud else "info", (now,), words, "")])
    if loud:
        warn_caller(f"{words}. What was built on {written!r} stays on it")


def make_way(edit: Transaction, store: Store, edge: Ends, fixed: bool) -> None:
    """Before a user's tree edge is added: free the names of the frames that it places itself."""
    for written, other in ((edge.source, edge.target), (edge.target, edge.source)):
        if not _is_provisional(store, name := store.find(written)):
            continue
        assert name
        own, far = _own_link(store, name), store.find(other)
        if own is None or far == name:
            continue
        path = find_path(store, name, far, is_tree_edge) if far else None
        circle = path is not None and path[0].link is own
        built_on = bool(_built_on(store, name))
        if written == edge.source:
            # A fixed edge from elsewhere to just this name ties two trees together.
            yields = circle or (not path and (written != name or not fixed))
        else:
            yields = circle and (not built_on or far == own.target or fixed)
        if yields:
            now = _give_up(edit, store, name, written, keep=True)
            _note(edit, written, now, f"the edge {label_of(edge)}", built_on)


def claimed(mine: Store, theirs: Store) -> list[tuple[str, str]]:
    """Each provisional frame of `mine`, with a name of it that `theirs` has for another frame."""
    found = []
    for written in theirs.graph if mine.aliases else ():
        names = [written] if written in mine.graph else list(mine.aliases.get(written.upper(), ()))
        for name in names:
            alone = _is_provisional(mine, name) and not _is_provisional(theirs, written)
            if alone and (written != name or _is_placed(theirs, written, mine.graph)):
                found.append((name, written))
    return found


def _is_placed(store: Store, name: str, known: Collection[str]) -> bool:
    """Whether the frame has a parent, or is joined to one of the `known` frames."""
    held = any(link.source == name and not link.redundant for link in store.links(name))
    return held or any(hop.end in known for hop in search(store, name, is_tree_edge))


def step_aside(edit: Transaction, store: Store, names: list[tuple[str, str]]) -> None:
    """Before a merge: free the names that `claimed` gave."""
    renamed: dict[str, str] = {}
    for name, written in names:
        renamed[name] = _give_up(edit, store, renamed.get(name, name), written, keep=False)
        _note(edit, written, renamed[name], "another source")
