"""Matplotlib's 3D axes, without perspective and at equal scale."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from frames._checks import Array
from frames.graph import FrameGraph
from frames.plot import canvas, placement
from frames.plot.canvas import AXIS_COLOURS, FAINT

OBLIQUE = np.array([35.0, 20.0])
_UNITS = ((1e9, "million km"), (1e6, "1000 km"), (1e3, "km"), (1.0, "m"))
# A drive is flat if its height is less than this share of its length.
_FLAT = 0.1


def ground(graph: FrameGraph, anchor: str, points: Array) -> tuple[int, int] | None:
    """If a drive lies flat, the axis to look along, as `placement.upward` gives it.

    Without declared axes it may also be y, as in the camera coordinates of visual odometry and KITTI.
    """
    sides = np.nanmax(points, axis=0) - np.nanmin(points, axis=0)
    ups = [placement.upward(graph, anchor), *[(1, -1)] * (graph.frames[anchor].axes is None)]
    return next((up for up in ups if sides[up[0]] < _FLAT * sides.max()), None)


def from_above(up: tuple[int, int]) -> Array:
    """The view of a map: north is up in ENU and in NED, and z is up in camera coordinates."""
    return np.array([{(2, -1): 180.0, (1, -1): 90.0}.get(up, -90.0), 90.0])


def axes_around(page: Any, box: Array, points: Array, up: tuple[int, int], view: Array) -> Any:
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
    if abs(view[1]) == 90:
        # Seen end on, its numbers would fall on one spot.
        axis = getattr(axes, f"{'xyz'[vertical]}axis")
        axis.set_ticks([])
        axis.set_label_text("")
    axes.set_box_aspect(sides)
    axes.patch.set_visible(False)
    axes.apply_aspect()
    return axes


def _tick(metres: float, value: float, position: int) -> str:
    return f"{round(value / metres, 12) + 0.0:.12g}"


def on_screen(axes: Any, points: Array) -> Array:
    """Points of shape (N, 3) in pixels, as the axes are turned now."""
    x, y, _ = canvas.library("mpl_toolkits.mplot3d.proj3d").proj_transform(*points.T, axes.get_proj())
    return np.asarray(axes.transData.transform(np.stack([x, y], axis=-1)))
