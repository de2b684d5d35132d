"""Which of the recorded joint states belong to the described robot."""

from __future__ import annotations

import numpy as np

from frames.errors import FileFormatError
from frames.formats.ros import cleaning
from frames.formats.ros.clocks import on_one_clock
from frames.formats.ros.collecting import Collector
from frames.formats.ros.topics import CHOOSE, Choice
from frames.formats.ros.tracks import Track, quoted
from frames.formats.source import Source
from frames.tree.transaction import Transaction
from frames.tree.view import store_of

_FOREIGN = 3


def joint_states(
    collector: Collector, edit: Transaction, embedded: bool
) -> tuple[dict[str, Track], list[str]]:
    """The usable states of the graph's joints, and the names that it has no use for."""
    joints, choice = store_of(edit.tree).joints, collector.choice
    states: dict[str, Track] = {}
    unknown: list[str] = []
    foreign: dict[str, Source] = {}
    repeated: dict[str, Source] = {}
    for name in list(collector.joints) if joints else ():
        track, joint = collector.joints.pop(name).track(), joints.get(name)
        if joint is None or len(joint.coordinates) > 1:
            unknown.append(name)
            continue
        track = track._replace(label=f"joint {name!r}", frames=(joint.target, joint.source))
        # Drivers often publish under their own names what a node then gathers beside tf, or on /joint_states.
        ranks = np.array([_rank(origin.topic, origin.namespace, choice) for origin in track.origins])
        used = ranks == min(ranks.min(), _FOREIGN - 1)
        for origin, rank in zip(track.origins, ranks, strict=True):
            if rank == _FOREIGN or rank > ranks.min():
                (foreign if rank == _FOREIGN else repeated).setdefault(origin.topic, origin.source)
        if len((track := cleaning.without_bad(track.take(used[track.which]))).times):
            try:
                states[name] = on_one_clock(cleaning.one_robot(track))
            except FileFormatError:
                if not embedded:  # Else the recording would have loaded but for its own description.
                    raise
                words = "has different states in several namespaces, and none are used"
                track.note("topic-skipped", "warning", words, CHOOSE)
    for topic, source in foreign.items():
        words = f"the joint states on {topic} were not used: the transforms are in {quoted(sorted(choice.homes()))}"
        source.note("topic-skipped", "warning", words, fix=CHOOSE)
    for topic, source in repeated.items():
        words = f"the joint states on {topic} were not used for joints that the robot's main topic has too"
        source.note("topic-skipped", "info", words, fix=CHOOSE)
    return states, unknown


def _rank(topic: str, namespace: str, choice: Choice) -> int:
    """Of the topics that give a joint, those of the lowest rank are used."""
    if choice.is_named(topic) or namespace in choice.homes():
        return 0
    return _FOREIGN if choice.foreign(topic) else 1 if namespace == "/" else 2
