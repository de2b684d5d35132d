"""A graph in words: each edge, and the whole as an indented tree."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from frames.edges import stamps
from frames.edges.joint import Joint
from frames.edges.moving import RotationOnly, Spin
from frames.edges.timeline import TimeSeries
from frames.graph import clock as clocks
from frames.graph.store import GraphStore, listed
from frames.graph.topology import Link

# Deeper than this, the indent starts again, so that a long chain's listing does not grow with its square.
_DEEPEST = 40
# The key of `Frame.metadata` that marks a frame which a format always has, and the files make no use of.
BUILT_IN = "built_in"


def _direction(axis: Any) -> str:
    if np.count_nonzero(axis) == 1:
        return "-" * bool(axis.sum() < 0) + "xyz"[np.argmax(abs(axis))]
    return f"({', '.join(f'{x:.3g}' for x in axis)})"


def _between(span: Any, clock: str | None) -> str:
    words = zip(("from", "to" if np.isfinite(span[0]) else "until"), span, strict=True)
    return " ".join(f"{word} {clocks.spell(end, clock)}" for word, end in words if np.isfinite(end))


def _sampling(series: TimeSeries, clock: str | None) -> str:
    """The rate is the mean one, since stamps often come in bursts."""
    span = series._span()
    if len(series) == 1:
        return f"1 sample at {clocks.spell(span[0], clock)}"
    rate = (len(series) - 1) / stamps.elapsed(span[1], span[0])
    return f"{series.interpolation}, {len(series)} samples at {rate:.4g} Hz {_between(span, clock)}"


def describe(graph: GraphStore, link: Link) -> str:
    """The edge's kind, with its axis, rate and span where it has them."""
    edge, clock = link.edge._frozen(), graph._clock
    words = [edge._kind]
    edge = edge._inner if isinstance(edge, RotationOnly) else edge
    if isinstance(edge, Joint):
        way = {"prismatic": "along", "planar": "normal to"}.get(edge.kind, "about")
        words = [
            f"{edge.name}: {edge.kind}" + ("" if edge.axis is None else f" {way} {_direction(edge.axis)}")
        ]
        words += [f"mimics {edge.mimic.leader}"] if edge.mimic else []
        words += [_sampling(graph._drives[edge.name]._given(), clock)] if edge.name in graph._drives else []
    elif isinstance(edge, TimeSeries):
        words.append(_sampling(edge, clock))
    elif isinstance(edge, Spin):
        words.append(f"{edge.rate:.6g} rad/s about {_direction(edge.axis)}")
    else:
        words.append(_between(edge._span(), clock))
    if link.during is not None:
        several = len(link.during) > 1
        words.append(
            f"exists in {len(link.during)} intervals"
            if several
            else f"exists {_between(link.during[0], clock)}"
        )
    return ", ".join(filter(None, words))


def unused_built_ins(graph: GraphStore) -> set[str]:
    """The built-in frames that no other frame hangs from, and that close no loop."""
    topology = graph._topology
    unused = {name for name in topology.graph if topology.frame(name).metadata.get(BUILT_IN) is True}
    used = [name for name in topology.graph if name not in unused]
    used += [name for link in topology.links() if link.redundant for name in link.edge._ends]
    # With a second parent, a frame is on the way between the two.
    used += [name for name in unused if sum(link.edge.source == name for link in topology.links(name)) > 1]
    if not used:
        return set()
    unused.difference_update(used)
    for name in used if unused else ():
        parents = {link.edge.target for link in topology.links(name)} & unused
        unused -= parents
        used += parents
    return unused


def tree_lines(graph: GraphStore) -> Iterator[str]:
    """Each tree from its root, then the edges that are not part of any."""
    links = graph._topology.links()
    touching: dict[str, list[Link]] = defaultdict(list)
    for link in links:
        for name in () if link.redundant else link.edge._ends:
            touching[name].append(link)
    children = {link.edge.source for link in links if not link.redundant}
    folded = unused_built_ins(graph)
    seen = set(folded)
    drawn = {link.key for name in folded for link in touching[name]}
    for root in sorted(graph._topology.graph, key=children.__contains__):
        if root in seen:
            continue
        seen.add(root)
        pending: list[tuple[str, Link | None, str, str]] = [(root, None, "", "")]
        while pending:
            name, via, branch, indent = pending.pop()
            words = [f"axes {axes}"] if (axes := graph._topology.frame(name).axes) else []
            if via is not None:
                words.insert(
                    0, describe(graph, via) + ("" if via.edge.source == name else ", given the other way")
                )
            yield f"{branch}{name}{'  [' + '; '.join(words) + ']' if words else ''}"
            below = []
            for link in touching[name]:
                other = link.edge.source if link.edge.target == name else link.edge.target
                if other not in seen:
                    seen.add(other)
                    drawn.add(link.key)
                    below.append((other, link))
            indent = "... " if len(indent) > 3 * _DEEPEST else indent
            for k, (other, link) in enumerate(reversed(below)):
                pending.append(
                    (other, link, indent + ("├─ " if k else "└─ "), indent + ("│  " if k else "   "))
                )
    if folded:
        names = [name for name in graph._topology.graph if name in folded]
        yield f"not shown: {len(names)} built-in frames that answer queries too ({listed(names, ', ')})"
    for link in links:
        if link.key not in drawn:
            yield f"{'redundant' if link.redundant else 'also'}: {link.edge._label}  [{describe(graph, link)}]"
