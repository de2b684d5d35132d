"""A graph in words: each edge, and the whole as an indented tree."""

from __future__ import annotations

from collections.abc import Iterator

from frames._checks import listed
from frames.edges.facts import details_of
from frames.edges.timeline import Timeline
from frames.geometry.frame import label_of
from frames.time.instants import Instants, format_time, is_finite
from frames.tree.links import Link, Timed
from frames.tree.view import BUILT_IN, TreeView, timed_part

# Deeper than this, the indent starts again, so that a long chain's listing does not grow with its square.
_DEEPEST = 40


def _between(span: Instants, clock: str | None) -> str:
    words = zip(("from", "to" if is_finite(span[0]) else "until"), span, strict=True)
    return " ".join(f"{word} {format_time(end, clock)}" for word, end in words if is_finite(end))


def _timing(part: Timed, clock: str | None) -> str:
    """The rate is the mean one, since stamps often come in bursts."""
    span, line = part.coverage.span, part.coverage
    if not isinstance(line, Timeline):
        return _between(span, clock)
    if (count := len(line.samples)) == 1:
        return f"1 sample at {format_time(span[0], clock)}"
    rate = (count - 1) / (span[1] - span[0])
    return f"{line.interpolation}, {count} samples at {rate:.4g} Hz {_between(span, clock)}"


def describe(tree: TreeView, link: Link) -> str:
    """The edge's kind, with its axis, rate and span where it has them."""
    part = timed_part(tree, link)
    words = [details_of(link.edge), part and _timing(part, tree.clock)]
    if link.during is not None:
        several = len(link.during) > 1
        words.append(
            f"exists in {len(link.during)} intervals"
            if several
            else f"exists {_between(link.during[0], tree.clock)}"
        )
    return ", ".join(filter(None, words))


def unused_built_ins(tree: TreeView) -> set[str]:
    """The built-in frames that no other frame hangs from, and that close no loop."""
    unused = {name for name, frame in tree.frames.items() if frame.metadata.get(BUILT_IN) is True}
    used = [name for name in tree.frames if name not in unused]
    used += [name for link in tree.links if link.redundant for name in link.ends]
    # With a second parent, a frame is on the path between the two.
    used += [name for name in unused if len(tree.parent_links(name)) > 1]
    if not used:
        return set()
    unused.difference_update(used)
    for name in used if unused else ():
        parents = {link.target for link in tree.parent_links(name)} & unused
        unused -= parents
        used += parents
    return unused


def tree_lines(tree: TreeView) -> Iterator[str]:
    """Each tree from its root, then the edges that are not part of any."""
    folded = unused_built_ins(tree)
    forest = (
        tree.rooted(lambda link: not link.redundant and folded.isdisjoint(link.ends))
        if folded
        else tree.rooted()
    )
    last = {branch.parent: name for name, branch in forest.items()}
    indents: dict[str | None, str] = {}
    for name, (parent, link, _, _) in forest.items():
        words, prefix, indents[name] = [f"axes {axes}"] if (axes := tree.frames[name].axes) else [], "", ""
        if link is not None:
            words.insert(0, describe(tree, link) + ("" if link.source == name else ", given the other way"))
            indent = "... " if len(indents[parent]) > 3 * _DEEPEST else indents[parent]
            prefix, indents[name] = (
                indent + mark for mark in (("└─ ", "   ") if last[parent] == name else ("├─ ", "│  "))
            )
        if name not in folded:
            yield f"{prefix}{name}{'  [' + '; '.join(words) + ']' if words else ''}"
    if folded:
        names = [name for name in tree.frames if name in folded]
        yield f"not shown: {len(names)} built-in frames that answer queries too ({listed(names)})"
    drawn = {branch.link.key for branch in forest.values() if branch.link}
    for link in tree.links:
        if link.key not in drawn and folded.isdisjoint(link.ends):
            yield f"{'redundant' if link.redundant else 'also'}: {label_of(link)}  [{describe(tree, link)}]"
