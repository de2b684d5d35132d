"""The residuals of a calibration against time."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from frames import _checks as check
from frames.calibration.results import Calibration
from frames.plot import canvas

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LOOPS = 6
_FITTED, _ASIDE = canvas.AXIS_COLOURS[2], canvas.AXIS_COLOURS[0]


def residuals(fit: Calibration, *, figure: Figure | None = None) -> Figure:
    """How far each loop is open at each sample, before and after a calibration. Needs the extra ``plot``.

    A pattern in what is left points to something that was not estimated, such as a delay.

    Parameters
    ----------
    fit : Calibration
        Its first six loops are drawn, each as a column of position and angle.
    figure : matplotlib.figure.Figure, optional
        To draw on, in place of a new one.

    Returns
    -------
    matplotlib.figure.Figure
        Position errors in millimetres and angles in degrees, on logarithmic scales.

    Examples
    --------
    >>> import numpy as np
    >>> import frames
    >>> times = np.arange(20.0)
    >>> hand = frames.Transform("base", "hand", frames.Rotation.from_rotvec(np.sin(np.outer(times, [1, 2, 3]))))
    >>> eye = hand @ frames.Transform("hand", "eye", translation=[0.05, 0.02, 0.1])
    >>> graph = frames.FrameGraph([frames.Trajectory(times, hand), frames.Trajectory(times, eye)])
    >>> figure = frames.plot.residuals(frames.calibrate(graph, [("hand", "eye")]))
    >>> figure.axes[0].get_ylabel()
    'position, mm'
    """
    loops = [loop for loop in check.instance(fit, Calibration, "the fit").residuals if len(loop.used)][
        :_MOST_LOOPS
    ]
    made: Figure = canvas.prepare(figure, 3 + 5 * len(loops), 5.5)
    made.set_layout_engine("constrained")
    for column, loop in zip(made.subplots(2, len(loops), sharex="col", squeeze=False).T, loops, strict=True):
        times, size = loop.times - loop.times[0], 3 if len(loop.used) > 300 else 12
        for k, (axes, unit, label) in enumerate(
            zip(column, (1e3, 180 / np.pi), ("position, mm", "angle, °"), strict=True)
        ):
            before, after = (np.maximum(part[k] * unit, 1e-12) for part in (loop.before, loop.after))
            axes.scatter(times, before, size, "#b0b0b0", label="before")
            axes.scatter(times[loop.used], after[loop.used], size, _FITTED, label="after")
            if not loop.used.all():
                axes.scatter(
                    times[~loop.used], after[~loop.used], 18, _ASIDE, "x", linewidths=1, label="set aside"
                )
            axes.set(yscale="log", ylabel=label)
            axes.grid(color="#e6e6e6")
            axes.set_axisbelow(True)
        column[0].set_title(canvas.legible(f"loop of {loop.target} <- {loop.source}"), **canvas.PLAIN)
        column[1].set_xlabel(f"seconds from {loop.times[0].seconds:.3f} s")
    legends = (axes.get_legend_handles_labels() for axes in made.axes)
    made.legend(*max(legends, key=lambda found: len(found[1])), loc="outside right upper", frameon=False)
    return made
