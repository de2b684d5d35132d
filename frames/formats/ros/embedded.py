"""The description that a recording holds itself, on /robot_description."""

from __future__ import annotations

from frames.errors import FramesError
from frames.formats.base import LoadOptions
from frames.formats.registry import formats
from frames.formats.ros.collecting import Collector
from frames.formats.ros.tracks import quoted
from frames.formats.source import InMemory
from frames.graph.graph import FrameGraph, view_of
from frames.tree.merging import merge
from frames.tree.transaction import Transaction


def _prefix(links: set[str], recorded: set[str]) -> str:
    """What robot_state_publisher put before the names of the links."""
    prefixes = {name[: name.rfind("/") + 1] for name in recorded if name.rpartition("/")[2] in links}
    return prefixes.pop() if len(prefixes) == 1 and not links & recorded else ""


def add_description(collector: Collector, edit: Transaction, options: LoadOptions) -> bool:
    """Add it to the graph if there is one that can be used, and say whether there was."""
    found = {topic: sent for topic, sent in collector.texts.items() if not collector.choice.foreign(topic)}
    if not collector.texts:
        return False
    topic, sent = next(iter((found or collector.texts).items()))
    _, text, source = max(sent, key=lambda one: one[0])

    def unused(why: str) -> bool:
        words = f"the description on {quoted(found or collector.texts)} is not used: {why}"
        source.note("description-unused", "warning", words, fix="load the robot's URDF with the recording")
        return False

    if not found:
        return unused("the transforms are in another namespace")
    if len({max(own, key=lambda one: one[0])[1] for own in found.values()}) > 1:
        return unused("they differ; choose one with topics= or namespace=")
    message, own = InMemory(text, f"{source.path}:{topic}"), Transaction(view_of(FrameGraph()))
    read = formats("read")["urdf"].read
    assert read is not None
    try:
        read(message, own, options)
        recorded = collector.edges()
        prefix = _prefix(set(own.tree.frames), {name for edge in recorded for name in edge})
        edges = {frozenset(prefix + end for end in link.ends) for link in own.tree.links}
        if edges <= recorded or any(frozenset(link.ends) in edges for link in edit.tree.links):
            return False  # It would add nothing, or the other files describe the robot.
        merge(edit, own.tree, lambda name: prefix + name)
    except FramesError as error:
        return unused(str(error))
    source.findings += message.findings
    words = f"what the transforms leave out is taken from the description on {topic!r}"
    if len({one[1] for one in sent}) > 1:
        source.note(
            "description-recorded", "warning", f"{words}, which changed; the last is used for all time"
        )
    else:
        source.note("description-recorded", "info", words)
    return True
