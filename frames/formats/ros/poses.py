"""The edges of pose topics, which may repeat what the transforms or another topic give."""

from __future__ import annotations

from frames.errors import LoopError
from frames.formats.ros.description import Recorded
from frames.formats.ros.topics import CHOOSE, Choice
from frames.geometry.frame import label_of
from frames.tree.links import Link, is_tree_edge
from frames.tree.paths import find_path
from frames.tree.transaction import Transaction
from frames.tree.view import store_of


class PoseEdges:
    def __init__(self, edit: Transaction, choice: Choice) -> None:
        self._edit, self._store, self._choice = edit, store_of(edit.tree), choice
        self._topics: dict[int, str] = {}  # by the keys of their links

    def _fits(self, one: Recorded, link: Link, location: str) -> bool:
        key = self._store.next_key
        try:
            self._edit.add(link.edge, during=link.during, location=location)
        except LoopError:
            return False
        self._topics[key] = one.topic
        return True

    def add(self, one: Recorded, link: Link) -> None:
        """It takes the place of a moving transform, but not of an earlier topic."""
        edit, source = self._edit, one.track.origins[0].source
        if self._fits(one, link, source.location()):
            return
        path = [hop.link for hop in find_path(self._store, link.source, link.target, is_tree_edge) or ()]
        rival = next((other for other in path if other.key in self._topics), None)
        moving = next((other for other in path if not other.fixed and not other.joint), None)
        if rival and not self._choice.is_named(one.topic) and rival.edge != link.edge:
            raise source.error(
                f"{self._topics[rival.key]!r} and {one.topic!r} both give the pose of {one.child!r} in "
                f"{link.target!r}, with different data: choose one with topics=[{one.topic!r}] (--topic)"
            )
        if moving and not rival:
            edit.delete(moving)
            done = self._fits(one, link, source.location())
            edit.add(moving.edge, redundant=done, during=moving.during, location=moving.location)
            if done:
                words = f"is read from {one.topic}; the transforms {label_of(moving)} are kept as a redundant edge"
                one.track.note("pose-topic-overlaps", "info", words)
                return
        edit.add(link.edge, redundant=True, during=link.during, location=source.location())
        first = self._topics[rival.key] if rival else "the other transforms"
        words = f"on {one.topic} is kept as a redundant edge, and answers no query: it follows from {first}"
        one.track.note("pose-topic-overlaps", "warning", words, CHOOSE)
