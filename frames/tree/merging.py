"""Merging one graph into another."""

from __future__ import annotations

from collections.abc import Collection

import attrs

from frames.edges.joint import renamed_joint
from frames.edges.joint_trajectory import for_joint
from frames.edges.series import frozen
from frames.findings import Finding
from frames.geometry.frame import Rename, renamed_frame
from frames.rules import renamed_rule
from frames.tree.transaction import Transaction
from frames.tree.view import TreeView, store_of


def merge(edit: Transaction, other: TreeView, rename: Rename = str, rename_joint: Rename = str) -> None:
    """Add all of `other`, with its frames' and joints' names passed through two functions."""
    store, theirs = store_of(edit.tree), store_of(other)
    with theirs.lock:
        contents, timed = theirs.contents(), theirs.is_timed()
    with edit:
        if contents["clock"] and (timed or store.clock is None):
            edit.set_clock(contents["clock"], "the other graph")
        mine, earlier = set(store.graph), store.next_key
        for frame, location in contents["frames"]:
            edit.declare(renamed_frame(frame, rename), location)
        for link in contents["links"]:
            edge = renamed_joint(link.joint, rename_joint) if link.joint else link.edge
            link = attrs.evolve(link, edge=edge if rename is str else edge.renamed(rename), key=-1)
            if not any(twin.key < earlier and twin == link for twin in store.between(*link.ends)):
                edit._insert(link)
        for name, given in contents["joint_trajectories"].items():
            given = for_joint(given, rename_joint(name))
            if frozen(store.joint_trajectories.get(given.name)) != given:
                edit.add(given)
        for rule, location in contents["rules"].items():
            edit.add(renamed_rule(rule, rename), location=location)
        edit.note(
            attrs.evolve(found, frames=tuple(map(rename, found.frames))) for found in contents["findings"]
        )
        unify(edit, mine, {rename(frame.name) for frame, _ in contents["frames"]})


def unify(edit: Transaction, *sides: Collection[str]) -> None:
    """Make one frame of two, where one side named a frame of the other by an alias.

    Each centre has its own EME2000, and its file calls it just that. So only a name in another letter case
    is always enough; any other alias is taken for a root from which nothing hangs that depends on the time.
    """
    store, tree = store_of(edit.tree), edit.tree
    for name in list(store.graph) if store.aliases else ():
        meant = list(store.aliases.get(name.upper(), ()))
        if (
            len(meant) != 1
            or store.frame(name).aliases
            or any(name in side and meant[0] in side for side in sides)
        ):
            continue
        links, frame = tree.touching(name), store.frame(name)
        if name.upper() != meant[0].upper() and any(
            link.source == name or link.edge.coverage() for link in links
        ):
            words = f"{name!r} is now a frame of its own, and no alias of {meant[0]!r}"
            edit.note(
                [
                    Finding(
                        "alias-shadowed",
                        "info",
                        (name, meant[0]),
                        words,
                        f"if they are one, write {meant[0]!r}",
                    )
                ]
            )
            continue
        recorded = [
            store.joint_trajectories.get(link.joint.name)
            for link in links
            if link.joint and not link.redundant
        ]
        edit.remove(name)
        # The name is an alias again, and so all that is added under it finds the other frame.
        edit.add(frame)
        for link in links:
            edit.add(frozen(link.edge), redundant=link.redundant, during=link.during, location=link.location)
        for given in recorded:
            if given is not None:
                edit.add(frozen(given))
