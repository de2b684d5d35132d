"""Frames that have an attitude and no position, each in a cell of its own."""

from __future__ import annotations

from typing import Any

import numpy as np

from frames.plot import canvas, marks
from frames.plot.canvas import AXIS_COLOURS, FAINT, FRUSTUM, INK
from frames.plot.layout import Drawing
from frames.plot.space import OBLIQUE
from frames.plot.words import shortened

CELL = 1.2  # inches


def draw_sheet(
    axes: Any, drawing: Drawing, names: list[str], columns: int, width: float, height: float
) -> None:
    """A cell for each attitude, all seen from one direction. The axes' units are inches."""
    axes.set(xlim=(0, width), ylim=(0, height))
    axes.set_axis_off()
    words = "Attitudes alone: the position in the parent is unknown or zero. Pale axes point away."
    canvas.write(axes, 0.15, height - 0.15, words, size=9, color=FAINT)
    azimuth, elevation = np.radians(OBLIQUE if drawing.view is None else drawing.view)
    right = np.array([-np.sin(azimuth), np.cos(azimuth), 0.0])
    eye = np.array([*np.cos(elevation) * np.array([np.cos(azimuth), np.sin(azimuth)]), np.sin(elevation)])
    screen = np.array([right, np.cross(eye, right), eye])
    step = width / columns
    for k, name in enumerate(names):
        place = drawing.places[name]
        x, y = step * (k % columns + 0.5), height - 0.35 - CELL * (k // columns + 0.36)
        for letter, colour, (dx, dy, towards) in zip(
            "xyz", AXIS_COLOURS, (screen @ place.attitude).T, strict=True
        ):
            style = {"color": colour, "alpha": 0.45 if towards < -1e-9 else 1.0, "zorder": 3 + towards}
            axes.plot([x, x + 0.38 * dx], [y, y + 0.38 * dy], linewidth=2, gid=letter, **style)
        if name in drawing.frusta:
            lines = [x, y] + 0.46 * drawing.frusta[name] @ (screen @ place.attitude)[:2].T
            kind = canvas.library("matplotlib.collections").LineCollection
            axes.add_collection(kind(lines, colors=FRUSTUM, linewidths=0.7, zorder=5, gid="frusta"))
        captions = [(name, INK), ("reference" if place.base == name else f"in {place.base}", FAINT)]
        if found := drawing.marks.get(name):
            captions.append((marks.caption(found), marks.ink(found)))
        for line, (caption, colour) in enumerate(captions):
            text = shortened(caption, 34)
            font = min(7.0 if line else 8.0, 72 * 0.95 * step / canvas.width_of(text, 1.0))
            canvas.write(axes, x, y - 0.47 - 0.125 * line, text, size=font, color=colour, ha="center")
