"""What a diagram of the topology holds, and that diagram as DOT and as Mermaid text."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import NamedTuple

from frames._checks import counted
from frames.findings import Finding
from frames.geometry.frame import FrameLike
from frames.graph import FrameGraph
from frames.graph.graph import view_of
from frames.plot import outline
from frames.plot.outline import Patterns
from frames.plot.words import printable
from frames.tree.describe import describe
from frames.tree.links import Link

# The colour and the line of each family of edges.
STYLES = {
    "fixed": ("#777777", "solid"),
    "joint": ("#1f4fd8", "solid"),
    "timed": ("#12876f", "solid"),
    "redundant": ("#a05fb4", "dashed"),
    "through hidden frames": ("#777777", "dotted"),
}
# Ink and ground.
MARKS = {"error": ("#c01818", "#fde0e0"), "warning": ("#a86400", "#fff2cc")}


class Node(NamedTuple):
    axes: str | None
    findings: list[Finding]  # worst first

    @property
    def marks(self) -> list[str]:
        return _marks(self.findings)


class Arrow(NamedTuple):
    """An edge, from its target to its source."""

    tail: str
    head: str
    family: str
    words: str


class Diagram(NamedTuple):
    title: str
    nodes: dict[str, Node]
    # For each frame that has one, its parent in the diagram and the arrow between them.
    branches: dict[str, tuple[str, Arrow]]
    # Redundant edges, and those to a second parent.
    others: list[Arrow]
    # The findings that name no frame of the graph.
    general: Node

    @property
    def arrows(self) -> list[Arrow]:
        return [arrow for _, arrow in self.branches.values()] + self.others


def _marks(findings: list[Finding]) -> list[str]:
    return list(dict.fromkeys(f"{finding.severity}: {finding.code}" for finding in findings))


def _arrow(graph: FrameGraph, link: Link) -> Arrow:
    words = describe(view_of(graph), link)
    if link.redundant:
        return Arrow(*link.ends, "redundant", f"redundant, {words}")
    timed = link.edge.coverage() or link.during
    return Arrow(*link.ends, "joint" if link.joint else "timed" if timed else "fixed", words)


def diagram(
    graph: FrameGraph,
    findings: Iterable[Finding] | None,
    root: FrameLike | None,
    depth: int | None,
    only: Patterns,
    hide: Patterns,
) -> Diagram:
    graph = outline.snapshot(graph)
    trees = outline.below(graph, outline.outline(graph), root, depth)
    parents = outline.shown(graph, trees, only, hide)
    nodes, general = {name: Node(graph.frames[name].axes, []) for name in parents}, Node(None, [])
    for finding in outline.report(graph, findings):
        if finding.severity in MARKS:
            if not any(name in graph for name in finding.frames):
                general.findings.append(finding)
            for name in nodes.keys() & finding.frames:
                nodes[name].findings.append(finding)
    branches, drawn = {}, set()
    for name, parent in parents.items():
        if parent is None:
            continue
        if parent == trees[name].parent and (link := trees[name].link):
            branches[name] = parent, _arrow(graph, link)
            drawn.add(link.key)
        else:
            words = f"through {counted(trees[name].depth - trees[parent].depth - 1, 'hidden frame')}"
            branches[name] = parent, Arrow(parent, name, "through hidden frames", words)
    others = [
        _arrow(graph, link)
        for link in view_of(graph).links
        if link.key not in drawn and all(end in nodes for end in link.ends)
    ]
    return Diagram(outline.title(graph, len(nodes)), nodes, branches, others, general)


def _boxes(drawn: Diagram) -> Iterable[tuple[list[str], str | None]]:
    """The lines in each box, and its worst severity. A last box holds the findings that have no frame."""
    for name, node in [
        *drawn.nodes.items(),
        *([("findings", drawn.general)] if drawn.general.findings else []),
    ]:
        lines = [name, *([f"axes {node.axes}"] if node.axes else []), *node.marks]
        yield lines, node.findings[0].severity if node.findings else None


def _wrapped(words: str) -> list[str]:
    return re.split(r", (?=[a-z]|\d+ samples?)| (?=from -?\d)", words)


def _dot_text(lines: Iterable[str]) -> str:
    # Graphviz reads entities even in a plain string.
    escapes = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;"})
    return '"' + "\\n".join(printable(line).translate(escapes) for line in lines) + '"'


def to_dot(
    graph: FrameGraph,
    *,
    findings: Iterable[Finding] | None = None,
    root: FrameLike | None = None,
    depth: int | None = None,
    only: Patterns = (),
    hide: Patterns = (),
) -> str:
    """The frame tree in Graphviz's DOT language. It needs no extra.

    Parameters
    ----------
    graph : FrameGraph
        What to draw.
    findings : Report or list of Finding, optional
        What to mark; an empty list marks nothing. By default the report of `validate`.
    root : str or Frame, optional
        Draw only this frame and those below it.
    depth : int, optional
        Draw frames at most this many edges below the root.
    only, hide : str or list of str, optional
        Names or shell patterns such as ``"left_*"``: the frames to keep, and the frames to leave out.

    Returns
    -------
    str
        The text of a ``.dot`` file.

    Examples
    --------
    >>> import frames
    >>> graph = frames.FrameGraph([frames.Transform("base", "lidar", translation=[0, 0, 0.3])])
    >>> "n0 -> n1" in frames.plot.to_dot(graph)
    True
    """
    drawn = diagram(graph, findings, root, depth, only, hide)
    # Names go only into labels, so no name can be taken for syntax.
    ids = {name: f"n{k}" for k, name in enumerate(drawn.nodes)}
    lines = [
        f'graph [rankdir=LR, labelloc=t, fontname="Helvetica", label={_dot_text([drawn.title])}]',
        'node [shape=box, style="rounded,filled", fillcolor="#f5f5f5", fontname="Helvetica", fontsize=11]',
        'edge [fontname="Helvetica", fontsize=9]',
    ]
    for k, (text, severity) in enumerate(_boxes(drawn)):
        mark = ', color="{}", fillcolor="{}"'.format(*MARKS[severity]) if severity else ""
        lines.append(f"n{k} [label={_dot_text(text)}{mark}{(', shape=note' if k == len(ids) else '')}]")
    for tail, head, family, words in drawn.arrows:
        colour, line = STYLES[family]
        style = f'color="{colour}", fontcolor="{colour}", style={line}'
        lines.append(f"{ids[tail]} -> {ids[head]} [label={_dot_text(_wrapped(words))}, {style}]")
    return "digraph frames {\n" + "".join(f"  {line}\n" for line in lines) + "}\n"


# A label is read as Markdown, HTML, mathematics and icon names, so all but the harmless becomes an entity.
# Harmless are letters and digits, and a few signs where they follow one and so can begin nothing.
_MERMAID_SIGNS = re.compile(
    r"(?<![^\W_])[_.,:\-]|_(?![^\W_])|:(?! )|(?<=www)\.|(?<=\d)\.(?!\d)|^ | $|[^\w .,:\-]"
)


def _mermaid_text(lines: Iterable[str]) -> str:
    escaped = (_MERMAID_SIGNS.sub(lambda sign: f"#{ord(sign[0])};", printable(line)) for line in lines)
    return '"' + "<br>".join(escaped) + '"'


def to_mermaid(
    graph: FrameGraph,
    *,
    findings: Iterable[Finding] | None = None,
    root: FrameLike | None = None,
    depth: int | None = None,
    only: Patterns = (),
    hide: Patterns = (),
) -> str:
    """The frame tree as a Mermaid flowchart. It needs no extra.

    Parameters
    ----------
    graph : FrameGraph
        What to draw.
    findings : Report or list of Finding, optional
        What to mark; an empty list marks nothing. By default the report of `validate`.
    root : str or Frame, optional
        Draw only this frame and those below it.
    depth : int, optional
        Draw frames at most this many edges below the root.
    only, hide : str or list of str, optional
        Names or shell patterns such as ``"left_*"``: the frames to keep, and the frames to leave out.

    Returns
    -------
    str
        For a ``mermaid`` block in Markdown, or a ``.mmd`` file.

    Examples
    --------
    >>> import frames
    >>> graph = frames.FrameGraph([frames.Transform("base", "lidar", translation=[0, 0, 0.3])])
    >>> print(frames.plot.to_mermaid(graph), end="")
    flowchart LR
      n0["base"]
      n1["lidar"]
      n0 -->|"fixed"| n1
      linkStyle 0 stroke:#777777
    """
    drawn = diagram(graph, findings, root, depth, only, hide)
    ids = {name: f"n{k}" for k, name in enumerate(drawn.nodes)}
    boxes, arrows = list(_boxes(drawn)), drawn.arrows
    lines = [
        f"n{k}[{_mermaid_text(text)}]{f':::{severity}' if severity else ''}"
        for k, (text, severity) in enumerate(boxes)
    ]
    for tail, head, family, words in arrows:
        shaft = "-->" if STYLES[family][1] == "solid" else "-.->"
        lines.append(f"{ids[tail]} {shaft}|{_mermaid_text(_wrapped(words))}| {ids[head]}")
    for family, (colour, _) in STYLES.items():
        if numbers := [str(k) for k, arrow in enumerate(arrows) if arrow.family == family]:
            lines.append(f"linkStyle {','.join(numbers)} stroke:{colour}")
    for severity, (ink, ground) in MARKS.items():
        if any(worst == severity for _, worst in boxes):
            lines.append(f"classDef {severity} stroke:{ink},fill:{ground},color:#000000")
    return "flowchart LR\n" + "".join(f"  {line}\n" for line in lines)
