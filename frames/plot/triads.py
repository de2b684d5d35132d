"""Frames as triads in space."""

from __future__ import annotations

import functools
import math
import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from frames import _checks as check
from frames._checks import Array, counted, listed
from frames.geometry.frame import FrameLike
from frames.graph import FrameGraph
from frames.graph.graph import view_of
from frames.plot import canvas, outline, placement
from frames.plot.canvas import AXIS_COLOURS, FAINT, INK, PLAIN
from frames.plot.labels import arrange
from frames.plot.layout import Drawing, share_out
from frames.plot.outline import Patterns
from frames.plot.words import moment, shortened
from frames.query.coordinates import JointsByName
from frames.time.instants import TimeLike
from frames.tree.describe import unused_built_ins

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LABELS = ("auto", "all", "none")
_MOST_LABELS = 32
_UNITS = ((1e9, "million km"), (1e6, "1000 km"), (1e3, "km"), (1.0, "m"))
_TRAIL_COLOURS = ("#e69f00", "#a05fb4", "#17a5b5", "#8c564b")
# Inches.
_HEAD, _LINE, _CELL = 0.45, 0.17, 1.2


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
    view: tuple[float, float] = (35.0, 20.0),
    figure: Figure | None = None,
) -> Figure:
    """Draw frames as labelled triads at equal scale, x red, y green and z blue, joined to their parents.

    Each set of frames whose positions are known in one another gets a panel. A frame that has only an
    attitude gets a cell of its own below the panels. The foot of the picture says what is left out.

    Parameters
    ----------
    graph : FrameGraph
    joints : mapping, optional
        One value for each joint named, in radians and metres. The others stand at zero, or as recorded.
    time : optional
        One instant. By default the latest that the most edges cover.
    root : str or Frame, optional
        Draw only this frame and those below it, in its axes.
    depth : int, optional
        Draw frames at most this many edges below the root.
    only, hide : str or list of str
        Names or shell patterns such as ``"left_*"``: the frames to keep, and the frames to leave out.
    labels : {"auto", "all", "none"}
        ``"auto"`` names as many frames as there is room for.
    size : float, optional
        The length of every axis, in metres. By default triads are smaller where they crowd.
    view : (float, float)
        Azimuth and elevation of the eye, in degrees; the azimuth runs from x towards y if z is up.
    figure : matplotlib.figure.Figure, optional
        To clear and draw in, such as one from pyplot for a window.

    Returns
    -------
    matplotlib.figure.Figure
    """
    graph = outline.snapshot(graph)
    check.choice(labels, LABELS, "labels")
    size = None if size is None else check.non_negative(size, "size")
    angles = np.array([check.number(a, "the view") for a in check.floats(view, "the view", (2,))])
    joints = placement.one_configuration(graph, joints)
    instant = placement.settle(graph, joints, time)
    trees = outline.below(graph, placement.outline_at(graph, instant), root, depth)
    parents = outline.shown(graph, trees, only, hide)
    places, silent = placement.place(graph, trees, joints, instant)
    drawing = Drawing(graph, trees, parents, places, joints, instant, size, labels, angles)
    panels, cells, notes = share_out(drawing)
    if spare := len(unused_built_ins(view_of(graph)).intersection(trees).difference(parents)):
        notes.append(f"Not drawn, since nothing hangs from them: {counted(spare, 'built-in frame')}.")
    if silent:
        notes.insert(0, f"No data at this time for the edge to: {listed(silent, ', ')}.")

    across = min(len(panels), 2)
    side = 8.5 if across == 1 else 6.5
    columns = min(len(cells), 8 if len(cells) > 18 or across == 2 else 6)
    width = max(side * across, 1.6 * columns, 7.0)
    upper = 0.9 * side * math.ceil(len(panels) / 2)
    lower = 0.35 + _CELL * math.ceil(len(cells) / columns) if cells else 0.0
    lines = [line for note in notes for line in textwrap.wrap(note, int(14 * width))]
    foot = _LINE * (len(lines) + 1.5)
    height = _HEAD + upper + lower + foot
    page = canvas.prepare(figure, width, height)

    unnamed = 0
    for k, (part, names) in enumerate(panels):
        top = height - _HEAD - 0.9 * side * (k // 2)
        box = np.array([width / across * (k % 2), top - 0.9 * side, width / across, 0.9 * side])
        unnamed += _panel(page, box, part, names)
    if cells:
        _sheet(page.add_axes((0, foot / height, 1, lower / height)), drawing, cells, columns, width, lower)
    if unnamed:
        lines.append(
            f"No room for {counted(unnamed, 'name')}: narrow the picture with root, depth, only or hide."
        )
    for k, line in enumerate(lines):
        canvas.write(page, 0.15 / width, (foot - _LINE * (k + 0.6)) / height, line, size=8, color=FAINT)
    title = outline.title(graph, len(parents)) + ("" if instant is None else f" at {moment(graph, instant)}")
    canvas.write(page, 0.15 / width, 1 - 0.25 / height, title, size=12)
    for k, colour in enumerate(AXIS_COLOURS):
        x = 1 - (0.75 - 0.22 * k) / width
        canvas.write(page, x, 1 - 0.25 / height, "xyz"[k], size=12, color=colour, weight="bold")
    result: Figure = page
    return result


def _panel(page: Any, box: Array, drawing: Drawing, names: list[str]) -> int:
    """Draw frames that share an anchor in `box`, in inches. Gives how many found no room for their name."""
    graph, trees, parents, places = drawing[:4]
    anchor = places[names[0]].anchor
    poses = np.array([places[name].pose for name in names])
    origins = poses[:, :3, 3]
    paths = drawing.trails(names)
    extent = placement.bounds(np.vstack([origins, *paths.values()]))[1]
    if drawing.size is None:
        reach = extent or float(np.linalg.norm(origins[0])) or 1.0
        lengths = placement.triad_lengths(origins, reach * (0.16 if len(names) < 6 and not paths else 0.09))
    else:
        lengths = np.full(len(names), drawing.size)
    tips = origins[:, None] + lengths[:, None, None] * poses[:, :3, :3].swapaxes(1, 2)
    axes = _space(
        page, box, np.vstack([origins, *tips, *paths.values()]), placement.upward(graph, anchor), drawing.view
    )

    segments = canvas.library("mpl_toolkits.mplot3d.art3d").Line3DCollection
    index = {name: k for k, name in enumerate(names)}
    for direct, style in ((True, "solid"), (False, "dotted")):
        links = [
            origins[[index[parent], k]]
            for k, name in enumerate(names)
            if (parent := parents[name]) in index and (parent == trees[name].parent) == direct
        ]
        if links:
            axes.add_collection(
                segments(
                    links, colors="#8a8a8a", linewidths=1.1, linestyles=style, zorder=2, gid=f"{style} links"
                ),
                autolim=False,
            )
    for k, colour in enumerate(AXIS_COLOURS):
        lines = np.stack([origins, tips[:, k]], axis=1)
        weights = 0.8 + 1.1 * lengths / (lengths.max() or 1.0)
        axes.add_collection(
            segments(lines, colors=colour, linewidths=weights, zorder=3, gid="xyz"[k]), autolim=False
        )
    axes.plot(*origins.T, ".", color=INK, markersize=3, zorder=4, gid="origins")
    left, top = (box[0] + 0.15) / page.get_figwidth(), box[1] + box[3] - 0.1
    canvas.write(page, left, top / page.get_figheight(), f"in {shortened(anchor, 60)}", size=10, color=FAINT)
    for k, (name, points) in enumerate(paths.items()):
        axes.plot(*points.T, color=_TRAIL_COLOURS[k], linewidth=0.9, zorder=1, gid="trail")
        y = (top - _LINE * (k + 1.1)) / page.get_figheight()
        canvas.write(page, left, y, f"path of {shortened(name, 60)}", size=9, color=_TRAIL_COLOURS[k])
    if drawing.labels == "none":
        return 0
    ink = origins[:, None, None] + (tips - origins[:, None])[:, :, None] * np.linspace(0, 1, 6)[:, None]
    ends = np.array([origins[[index.get(parents[name] or name, k), k]] for k, name in enumerate(names)])
    along = np.linspace(ends[:, 0], ends[:, 1], 14)
    return _name(axes, box, drawing, names, np.vstack([ink.reshape(-1, 3), *along]))


def _space(page: Any, box: Array, points: Array, up: tuple[int, int], view: Array) -> Any:
    """Axes without perspective around `points`, with a metre as long along each."""
    inner = box + np.array([0.06, 0.085, -0.12, -0.095]) * box[[2, 3, 2, 3]]
    axes = page.add_axes(
        inner / np.tile(page.get_size_inches(), 2), projection="3d", proj_type="ortho", computed_zorder=False
    )
    vertical, sign = up
    axes.view_init(azim=view[0] + 90 * (vertical == 1), elev=view[1], vertical_axis="xyz"[vertical])
    middle, extent = placement.bounds(points)
    extent = max(extent, 1e-9 * abs(middle).max()) or 1.0
    sides = np.maximum(np.nanmax(points, axis=0) - np.nanmin(points, axis=0), 0.3 * extent) + 0.04 * extent
    metres, unit = next((pair for pair in _UNITS if extent >= 5 * pair[0]), _UNITS[-1])
    ticks = canvas.library("matplotlib.ticker")
    for k, letter in enumerate("xyz"):
        # Reversing two axes turns the picture over without mirroring it.
        half = sides[k] / 2 * (sign if k in (vertical, (vertical + 2) % 3) else 1)
        getattr(axes, f"set_{letter}lim")(middle[k] - half, middle[k] + half)
        axis = getattr(axes, f"{letter}axis")
        axis.set_major_locator(
            ticks.MaxNLocator(max(3, round(7 * sides[k] / sides.max())), steps=[1, 2, 5, 10])
        )
        axis.set_major_formatter(ticks.FuncFormatter(functools.partial(_tick, metres)))
        axis.set_label_text(f"{letter} ({unit})", color=AXIS_COLOURS[k], size=9)
        axis.labelpad = 4
        axis.set_pane_color((0.97, 0.97, 0.97, 1.0))
        axis.line.set_color("#999999")
        # Matplotlib has no public setting for the grid of one 3D axes.
        axis._axinfo["grid"].update(color="#e2e2e2", linewidth=0.6)
    axes.tick_params(labelsize=7, colors=FAINT, pad=0)
    axes.set_box_aspect(sides)
    axes.patch.set_visible(False)
    axes.apply_aspect()
    return axes


def _tick(metres: float, value: float, position: int) -> str:
    return f"{round(value / metres, 12) + 0.0:.12g}"


def _on_screen(axes: Any, points: Array) -> Array:
    """Points of shape (N, 3) in pixels, as the axes are turned now."""
    x, y, _ = canvas.library("mpl_toolkits.mplot3d.proj3d").proj_transform(*points.T, axes.get_proj())
    return np.asarray(axes.transData.transform(np.stack([x, y], axis=-1)))


def _pin(axes: Any, point: Array, renderer: Any) -> Any:
    return canvas.library("matplotlib.transforms").Affine2D().translate(*_on_screen(axes, point[None])[0])


def _worth_naming(drawing: Drawing, origins: dict[str, Array]) -> list[str]:
    """Frames in order of how much hangs from them. Of many, one in each neighbourhood: a hand, not its fingers."""
    weights = drawing.weights(list(origins))
    ranked = sorted(origins, key=lambda name: -weights[name])
    if drawing.labels == "all" or len(ranked) <= _MOST_LABELS:
        return ranked
    points = np.array([origins[name] for name in ranked])
    apart, chosen = 0.5 * placement.bounds(points)[1], [0]
    distances = np.linalg.norm(points - points[0], axis=1)
    # Coarse to fine, so that a crowd cannot use up the names before a lone frame has had one.
    for _ in range(8):
        while len(chosen) < _MOST_LABELS and (far := np.flatnonzero(distances > apart)).size:
            chosen.append(int(far[0]))
            distances = np.minimum(distances, np.linalg.norm(points - points[far[0]], axis=1))
        apart /= 2
    return [ranked[k] for k in sorted(chosen)]


def _scales(axes: Any) -> Array:
    """Points, in pixels, all over the numbers and words along the axes."""
    axes.figure.draw_without_rendering()
    grid = np.stack(np.meshgrid(np.linspace(0, 1, 6), [0, 0.5, 1]), axis=-1).reshape(-1, 2)
    texts = [t for axis in (axes.xaxis, axes.yaxis, axes.zaxis) for t in (axis.label, *axis.get_ticklabels())]
    return np.vstack([box.p0 + grid * box.size for box in (text.get_window_extent() for text in texts)])


def _name(axes: Any, box: Array, drawing: Drawing, names: list[str], ink: Array) -> int:
    """Label frames, keeping off the points `ink`. Gives how many are left without a name."""
    origin = {name: drawing.places[name].pose[:3, 3] for name in names}
    chosen = _worth_naming(drawing, origin)
    texts = [shortened(name, 44) for name in chosen]
    font = 9.0 if len(names) <= 20 else 8.0
    scale = 72 / axes.figure.dpi
    offsets = arrange(
        scale * _on_screen(axes, np.array([origin[name] for name in chosen])),
        [canvas.width_of(text, font) for text in texts],
        1.35 * font,
        scale * np.vstack([_on_screen(axes, ink), _scales(axes)]),
        72 * np.array([box[0], box[1], box[0] + box[2], box[1] + box[3] - 0.25]),
        drawing.labels == "all" or len(names) <= _MOST_LABELS,
    )
    for name, text, offset in zip(chosen, texts, offsets, strict=True):
        if offset is not None:
            leftward = bool(offset[0] < 0)
            leader = {"arrowstyle": "-", "color": "#b08d57", "linewidth": 0.5, "shrinkA": 0, "shrinkB": 1}
            axes.annotate(
                canvas.legible(text),
                (0, 0),
                tuple(offset),
                # Worked out at each drawing, so that names stay with their frames when a window is turned.
                xycoords=functools.partial(_pin, axes, origin[name]),
                textcoords="offset points",
                ha="right" if leftward else "left",
                va="center",
                size=font,
                color=INK,
                zorder=5,
                annotation_clip=False,
                bbox={"boxstyle": "square,pad=0.08", "facecolor": "white", "alpha": 0.75, "linewidth": 0},
                arrowprops=leader | {"relpos": (float(leftward), 0.5), "patchA": None},
                **PLAIN,
            )
    return len(names) - sum(offset is not None for offset in offsets)


def _sheet(axes: Any, drawing: Drawing, names: list[str], columns: int, width: float, height: float) -> None:
    """A cell for each attitude, all seen from one direction. The axes' units are inches."""
    axes.set(xlim=(0, width), ylim=(0, height))
    axes.set_axis_off()
    words = "Attitudes alone: the position in the parent is unknown or zero. Pale axes point away."
    canvas.write(axes, 0.15, height - 0.15, words, size=9, color=FAINT)
    azimuth, elevation = np.radians(drawing.view)
    right = np.array([-np.sin(azimuth), np.cos(azimuth), 0.0])
    eye = np.array([*np.cos(elevation) * np.array([np.cos(azimuth), np.sin(azimuth)]), np.sin(elevation)])
    screen = np.array([right, np.cross(eye, right), eye])
    step = width / columns
    for k, name in enumerate(names):
        place = drawing.places[name]
        x, y = step * (k % columns + 0.5), height - 0.35 - _CELL * (k // columns + 0.36)
        for letter, colour, (dx, dy, towards) in zip(
            "xyz", AXIS_COLOURS, (screen @ place.attitude).T, strict=True
        ):
            style = {"color": colour, "alpha": 0.45 if towards < -1e-9 else 1.0, "zorder": 3 + towards}
            axes.plot([x, x + 0.38 * dx], [y, y + 0.38 * dy], linewidth=2, gid=letter, **style)
        captions = (name, "reference" if place.base == name else f"in {place.base}")
        for line, (caption, colour) in enumerate(zip(captions, (INK, FAINT), strict=True)):
            text = shortened(caption, 34)
            font = min(8.0 - line, 72 * 0.95 * step / canvas.width_of(text, 1.0))
            canvas.write(axes, x, y - 0.47 - 0.14 * line, text, size=font, color=colour, ha="center")
