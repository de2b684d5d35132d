"""The picture of frames in space: its options, and how its page is laid out."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from frames import _checks as check
from frames._checks import counted, listed
from frames.findings import Finding, Report
from frames.geometry.frame import FrameLike
from frames.graph import FrameGraph
from frames.graph.graph import view_of
from frames.plot import cameras, canvas, marks, outline, placement
from frames.plot.canvas import AXIS_COLOURS, FAINT, LINE
from frames.plot.comparison import compared
from frames.plot.layout import Drawing, share_out
from frames.plot.outline import Patterns
from frames.plot.shapes import Shapes
from frames.plot.sheet import CELL, draw_sheet
from frames.plot.triads import Panel
from frames.plot.words import moment, shortened
from frames.query.coordinates import JointsByName
from frames.time.instants import TimeLike
from frames.tree.describe import unused_built_ins

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LABELS = ("auto", "all", "none")
_FACES, _MOST_FINDINGS = 40_000, 5
_HEAD = 0.45  # inches


def scene(
    graph: FrameGraph,
    *,
    joints: JointsByName | None = None,
    time: TimeLike | None = None,
    root: FrameLike | None = None,
    depth: int | None = None,
    only: Patterns = (),
    hide: Patterns = (),
    labels: str = "auto",
    size: float | None = None,
    view: tuple[float, float] | None = None,
    shapes: bool = True,
    findings: Iterable[Finding] | None = None,
    diff: FrameGraph | None = None,
    names: Mapping[str, str] | None = None,
    figure: Figure | None = None,
) -> Figure:
    """Draw a robot or a spacecraft in 3D: its frames, link shapes, camera frusta and findings.

    Axes are x red, y green and z blue, at equal scale and without perspective. Each set of frames whose
    positions are known in one another gets a panel, and a frame that has only an attitude gets a cell below
    the panels. The foot of the picture says what is left out. Needs the extra ``plot``.

    Parameters
    ----------
    graph : FrameGraph
        What to draw.
    joints : mapping of str to float or array_like, optional
        One value for each joint named, in radians and metres. The others stand at zero, or as recorded.
    time : float, str, datetime or Instants, optional
        One instant, in seconds on the graph's clock or as a date. By default the latest that the most edges cover.
    root : str or Frame, optional
        Draw only this frame and those below it, in its axes.
    depth : int, optional
        Draw frames at most this many edges below the root.
    only, hide : str or list of str, optional
        Names or shell patterns such as ``"left_*"``: the frames to keep, and the frames to leave out.
    labels : {"auto", "all", "none"}, default "auto"
        ``"auto"`` names as many frames as there is room for.
    size : float, optional
        The length of the axes, in metres. By default they are shorter where frames crowd.
    view : (float, float), optional
        Azimuth and elevation of the eye, in degrees; the azimuth runs from x towards y if z is up.
        By default (35, 20), or from above for a flat drive.
    shapes : bool, default True
        Whether to draw the links' shapes. Meshes need the extra ``mesh``.
    findings : Report or list of Finding, optional
        What to mark; an empty list marks nothing. By default the report of `validate`, or with `diff`
        the differences.
    diff : FrameGraph, optional
        A second description, drawn in purple where it differs, at the same joint values and time.
    names : mapping of str to str, optional
        With `diff`: for frames and joints of `graph`, their names in the second, as in `frames.diff`.
    figure : matplotlib.figure.Figure, optional
        To clear and draw in, such as one from pyplot for a window.

    Returns
    -------
    matplotlib.figure.Figure
        A notebook shows it, and its ``savefig`` writes a file.

    Examples
    --------
    >>> import frames
    >>> camera = frames.Transform("base", "camera_optical", frames.Rotation.from_axes("FLU", "RDF"), [0.2, 0, 0.5])
    >>> figure = frames.plot.scene(frames.FrameGraph([camera]), view=(-50, 20))
    >>> sorted(text.get_text() for text in figure.axes[0].texts)
    ['base', 'camera_optical']
    """
    graph = outline.snapshot(graph)
    check.choice(labels, LABELS, "labels")
    size = None if size is None else check.non_negative(size, "size")
    angles = None
    if view is not None:
        angles = np.array([check.number(a, "the view") for a in check.floats(view, "the view", (2,))])
    faces = _FACES if check.flag(shapes, "shapes") else 0
    joints = placement.one_configuration(graph, joints)
    instant = placement.settle(graph, joints, time)
    trees = outline.below(graph, placement.outline_at(graph, instant), root, depth)
    parents = outline.shown(graph, trees, only, hide)
    places, silent = placement.place(graph, trees, joints, instant)
    comparison = compared(graph, diff, names, faces // 2, time)
    report = comparison.report if comparison and findings is None else outline.report(graph, findings)
    solids = Shapes(graph, parents if faces else (), faces, placement.extent_of(places))
    frusta, unusable = cameras.frusta(graph, parents)
    extras = solids.of, frusta, marks.marks(report, trees), comparison
    drawing = Drawing(graph, trees, parents, places, joints, instant, size, labels, angles, *extras)
    shares, cells, notes = share_out(drawing)
    panels = [Panel(*share) for share in shares]
    notes += [*(note for panel in panels for note in panel.notes), *solids.notes, *unusable]
    if comparison and cells:
        notes.append("The second is not drawn over attitudes alone.")
    if spare := len(unused_built_ins(view_of(graph)).intersection(trees).difference(parents)):
        notes.append(f"Not drawn, since they have no children: {counted(spare, 'built-in frame')}.")
    if silent:
        notes.insert(0, f"No data at this time for the edge to: {listed(silent, ', ')}.")

    across = min(len(panels), 2)
    side = 8.5 if across == 1 else 6.5
    columns = min(len(cells), 8 if len(cells) > 18 or across == 2 else 6)
    width = max(side * across, 1.6 * columns, 7.0)
    upper = 0.9 * side * math.ceil(len(panels) / 2)
    lower = 0.35 + CELL * math.ceil(len(cells) / columns) if cells else 0.0
    remarks = _findings(report, drawing) + [(note, FAINT) for note in dict.fromkeys(notes)]
    lines = [(line, colour) for note, colour in remarks for line in textwrap.wrap(note, int(14 * width))]
    foot = LINE * (len(lines) + 1.5)
    height = _HEAD + upper + lower + foot
    page = canvas.prepare(figure, width, height)

    unnamed = 0
    for k, panel in enumerate(panels):
        top = height - _HEAD - 0.9 * side * (k // 2)
        box = np.array([width / across * (k % 2), top - 0.9 * side, width / across, 0.9 * side])
        unnamed += panel.draw(page, box)
    if cells:
        draw_sheet(
            page.add_axes((0, foot / height, 1, lower / height)), drawing, cells, columns, width, lower
        )
    if unnamed:
        advice = "narrow the picture with root, depth, only or hide"
        lines.append((f"No room for {counted(unnamed, 'name')}: {advice}.", FAINT))
    for k, (line, colour) in enumerate(lines):
        canvas.write(page, 0.15 / width, (foot - LINE * (k + 0.6)) / height, line, size=8, color=colour)
    title = outline.title(graph, len(parents)) + ("" if instant is None else f" at {moment(graph, instant)}")
    canvas.write(page, 0.15 / width, 1 - 0.25 / height, title, size=12)
    for k, colour in enumerate(AXIS_COLOURS):
        x = 1 - (0.75 - 0.22 * k) / width
        canvas.write(page, x, 1 - 0.25 / height, "xyz"[k], size=12, color=colour, weight="bold")
    result: Figure = page
    return result


def _findings(report: Report, drawing: Drawing) -> list[tuple[str, str]]:
    """The errors and warnings in words, each with its colour; not those that concern only hidden frames."""
    hidden = drawing.graph.frames.keys() - drawing.parents.keys()
    found = [f for f in report if f.severity != "info" and not (f.frames and hidden.issuperset(f.frames))]
    notes = [
        (f"{marks.caption([f])}: {shortened(f.message, 300)}", marks.ink([f])) for f in found[:_MOST_FINDINGS]
    ]
    if rest := found[_MOST_FINDINGS:]:
        notes.append(
            (f"And {len(rest)} more: {listed(list(dict.fromkeys(f.code for f in rest)), ', ')}.", FAINT)
        )
    return notes
