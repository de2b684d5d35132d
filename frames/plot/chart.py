"""The topology as an image: a row for each frame, so that it reads alike at any size."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from frames._checks import counted
from frames.findings import Finding
from frames.geometry.frame import FrameLike
from frames.graph import FrameGraph
from frames.plot import canvas
from frames.plot.canvas import FAINT, INK
from frames.plot.diagram import MARKS, STYLES, Diagram, diagram
from frames.plot.outline import Patterns
from frames.plot.words import shortened

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ROWS, _MOST_LANES, _MOST_NOTES = 400, 24, 40
# Points.
_ROW, _LANE, _MARGIN, _GAP, _NAME, _WORDS = 15.0, 13.0, 14.0, 16.0, 9.0, 8.0


def topology(
    graph: FrameGraph,
    *,
    findings: Iterable[Finding] | None = None,
    root: FrameLike | None = None,
    depth: int | None = None,
    only: Patterns = (),
    hide: Patterns = (),
    figure: Figure | None = None,
) -> Figure:
    """Draw which frame hangs from which, with each edge's kind and each frame's errors and warnings.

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
    figure : matplotlib.figure.Figure, optional
        To clear and draw in, such as one from pyplot for a window.

    Returns
    -------
    matplotlib.figure.Figure
        With up to 400 frames. It needs the extra ``plot``, and no Graphviz.

    Examples
    --------
    >>> import frames
    >>> graph = frames.FrameGraph([frames.Transform("base", "lidar", translation=[0, 0, 0.3])])
    >>> figure = frames.plot.topology(graph)
    >>> "lidar" in [text.get_text() for text in figure.axes[0].texts]
    True
    """
    drawn = diagram(graph, findings, root, depth, only, hide)
    spots = _spots(drawn)
    others = [arrow for arrow in drawn.others if arrow.tail in spots and arrow.head in spots]
    notes = [
        (f"{shortened(tail, 48)} → {shortened(head, 48)}: {shortened(words, 110)}", STYLES[family][0])
        for tail, head, family, words in others
    ]
    notes += [(shortened(mark, 80), MARKS[mark.partition(":")[0]][0]) for mark in drawn.general.marks]
    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES:] = [(f"and {len(notes) - _MOST_NOTES} more", FAINT)]
    if missing := len(drawn.nodes) - len(spots):
        notes.append((f"No room for {counted(missing, 'more frame')}: choose a root, or write DOT.", INK))

    names, words, marks = {}, {}, {}
    for name in spots:
        node, arrow = drawn.nodes[name], drawn.branches[name][1] if name in drawn.branches else None
        names[name] = shortened(name, 60) + (f"  [{node.axes}]" if node.axes else "")
        words[name] = (
            shortened(arrow.words, 110) + (", given the other way" if arrow.head != name else "")
            if arrow
            else ""
        )
        marks[name] = shortened(", ".join(node.marks), 80)
    left = _MARGIN + 26 * bool(others)
    xy = {name: np.array([left + _LANE * lane, 56 + _ROW * row]) for name, (lane, row) in spots.items()}
    second = _GAP + max(xy[name][0] + 8 + canvas.width_of(names[name], _NAME) for name in spots)
    third = second + _GAP + max(canvas.width_of(text, _WORDS) for text in words.values())
    width = _MARGIN + max(
        400,
        third + max(canvas.width_of(text, _WORDS) for text in marks.values()),
        *(_MARGIN + canvas.width_of(text, _WORDS) for text, _ in notes),
    )
    foot = max(y for _, y in xy.values()) + 1.4 * _ROW
    height = foot + 13 * len(notes)

    page = canvas.prepare(figure, width / 72, height / 72)
    axes = page.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
    axes.set_axis_off()
    _heading(axes, drawn)
    for k, (name, (x, y)) in enumerate(xy.items()):
        findings = drawn.nodes[name].findings
        ink, ground = MARKS[findings[0].severity] if findings else (INK, "#f6f6f6" if k % 2 else "white")
        axes.axhspan(y - _ROW / 2, y + _ROW / 2, color=ground, linewidth=0, zorder=0)
        axes.plot(x, y, "o" if name in drawn.branches else "s", color=ink, markersize=4.5, zorder=4)
        canvas.write(axes, x + 8, y, names[name], size=_NAME)
        if findings:
            canvas.write(axes, third, y, marks[name], size=_WORDS, color=ink)
        if name in drawn.branches:
            parent, arrow = drawn.branches[name]
            colour, line = STYLES[arrow.family]
            px, py = xy[parent]
            # Children share the trunk, so only the last stretch before each has its edge's colour.
            turn = y - 0.8 * _ROW if px == x else y
            axes.plot([px, px], [py, turn], color="#bbbbbb", linewidth=1, zorder=1)
            axes.plot([px, x], [turn, y], color=colour, linestyle=line, linewidth=1.8, zorder=2)
            canvas.write(axes, second, y, words[name], size=_WORDS, color=colour)
    for k, (tail, head, family, _) in enumerate(others):
        (x0, y0), (x1, y1), out = xy[tail], xy[head], left - 10 - 5 * (k % 5)
        axes.plot([x0, out, out, x1], [y0, y0, y1, y1], "--", color=STYLES[family][0], linewidth=1, zorder=1)
    for k, (text, colour) in enumerate(notes):
        canvas.write(axes, _MARGIN, foot + 13 * k, text, size=_WORDS, color=colour)
    result: Figure = page
    return result


def _heading(axes: Any, drawn: Diagram) -> None:
    canvas.write(axes, _MARGIN, 16, drawn.title, size=12)
    x, families = _MARGIN, {arrow.family for arrow in drawn.arrows}
    for family, (colour, line) in STYLES.items():
        if family in families:
            axes.plot([x, x + 16], [35, 35], color=colour, linestyle=line, linewidth=1.8)
            canvas.write(axes, x + 20, 35, family, size=_WORDS, color=colour)
            x += 32 + canvas.width_of(family, _WORDS)


def _spots(drawn: Diagram) -> dict[str, tuple[int, float]]:
    """Each frame's lane and row, the largest tree first. Far down a chain, an only child stays in its lane."""
    sizes = dict.fromkeys(drawn.nodes, 1)
    children = defaultdict(list)
    for name, (parent, _) in reversed(drawn.branches.items()):
        sizes[parent] += sizes[name]
        children[parent].append(name)
    roots = sorted(
        (name for name in drawn.nodes if name not in drawn.branches), key=lambda name: -sizes[name]
    )
    pending = [(name, 0) for name in reversed(roots)]
    spots: dict[str, tuple[int, float]] = {}
    row = -1.5
    while pending and len(spots) < _MOST_ROWS:
        name, lane = pending.pop()
        row += 1 if name in drawn.branches else 1.5
        spots[name] = lane, row
        indented = lane < _MOST_LANES or len(children[name]) > 1
        pending += [(child, lane + indented) for child in children[name]]
    return spots
