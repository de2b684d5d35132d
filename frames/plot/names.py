"""Writes the names of a panel's frames."""

from __future__ import annotations

import functools
from typing import Any, NamedTuple

import numpy as np

from frames._checks import Array
from frames.plot import canvas, placement
from frames.plot.canvas import INK, PLAIN
from frames.plot.labels import arrange
from frames.plot.layout import Drawing
from frames.plot.space import on_screen

_MOST_LABELS = 32


class Label(NamedTuple):
    point: Array
    lines: list[str]
    colour: str = INK


def _pin(axes: Any, point: Array, renderer: Any) -> Any:
    return canvas.library("matplotlib.transforms").Affine2D().translate(*on_screen(axes, point[None])[0])


def _worth_naming(drawing: Drawing, origins: dict[str, Array]) -> list[str]:
    """Marked frames, then by how much hangs from each. Of many, one in each neighbourhood: a hand, not its fingers."""
    weights = drawing.weights([name for name in origins if name in drawing.parents])
    ranked = sorted(origins, key=lambda name: (name not in drawing.marks, -weights[name]))
    if drawing.labels == "all" or len(ranked) <= _MOST_LABELS:
        return ranked
    points = np.array([origins[name] for name in ranked])
    apart = 0.5 * placement.bounds(points)[1]
    chosen = [k for k in range(_MOST_LABELS // 4) if not k or ranked[k] in drawing.marks]
    distances = np.linalg.norm(points[:, None] - points[chosen], axis=-1).min(axis=1)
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


def write_names(axes: Any, box: Array, drawing: Drawing, labels: dict[str, Label], ink: Array) -> int:
    """Label frames, keeping off the points `ink`. Gives how many are left without a name."""
    chosen = [
        labels[name] for name in _worth_naming(drawing, {n: label.point for n, label in labels.items()})
    ]
    font = 9.0 if len(labels) <= 20 else 8.0
    scale = 72 / axes.figure.dpi
    offsets = arrange(
        scale * on_screen(axes, np.array([label.point for label in chosen])),
        [max(canvas.width_of(line, font) for line in label.lines) for label in chosen],
        [1.35 * font * len(label.lines) for label in chosen],
        scale * np.vstack([on_screen(axes, ink), _scales(axes)]),
        72 * np.array([box[0], box[1], box[0] + box[2], box[1] + box[3] - 0.25]),
        drawing.labels == "all" or len(labels) <= _MOST_LABELS,
    )
    for label, offset in zip(chosen, offsets, strict=True):
        if offset is not None:
            leftward = bool(offset[0] < 0)
            leader = {"arrowstyle": "-", "color": "#b08d57", "linewidth": 0.5, "shrinkA": 0, "shrinkB": 1}
            axes.annotate(
                "\n".join(map(canvas.legible, label.lines)),
                (0, 0),
                tuple(offset),
                # Worked out at each drawing, so that names stay with their frames when a window is turned.
                xycoords=functools.partial(_pin, axes, label.point),
                textcoords="offset points",
                ha="right" if leftward else "left",
                va="center",
                size=font,
                color=label.colour,
                zorder=5,
                annotation_clip=False,
                bbox={"boxstyle": "square,pad=0.08", "facecolor": "white", "alpha": 0.75, "linewidth": 0},
                arrowprops=leader | {"relpos": (float(leftward), 0.5), "patchA": None},
                **PLAIN,
            )
    return len(labels) - sum(offset is not None for offset in offsets)
