"""Edges that draw on a common pool of data, such as a set of SPICE kernels. Merged graphs share one pool."""

from __future__ import annotations

from typing import Any, Protocol, runtime_checkable

from frames.tree import provisional
from frames.tree.transaction import Transaction
from frames.tree.view import restored, store_of


@runtime_checkable
class Pooled(Protocol):
    def pool(self, mine: Transaction, theirs: Transaction) -> None:
        """Edit two graphs that are about to merge, so that what they share is the same edge in both."""


def reconciled(edit: Transaction, contents: dict[str, Any]) -> dict[str, Any]:
    """The `contents` of a graph that is about to be merged, once both graphs have been made to fit."""
    mine = store_of(edit.tree)
    kinds = {type(link.edge): link.edge for link in (*mine.links(), *contents["links"])} if mine.graph else {}
    if not (pools := [edge for edge in kinds.values() if isinstance(edge, Pooled)]):
        return contents
    other = Transaction(restored(contents))
    theirs = store_of(other.tree)
    claims = provisional.claimed(mine, theirs), provisional.claimed(theirs, mine)
    provisional.step_aside(edit, mine, claims[0])
    provisional.step_aside(other, theirs, claims[1])
    for edge in pools:
        edge.pool(edit, other)
    return theirs.contents()
