"""The pose, speed and angular velocity of a pair of frames against time."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from frames import _checks as check
from frames._checks import Array
from frames.errors import InvalidInputError, UnavailableError
from frames.geometry.frame import FrameLike, label_of
from frames.graph import FrameGraph
from frames.graph.graph import plan_of
from frames.plot import canvas, outline, placement
from frames.plot.canvas import AXIS_COLOURS, FAINT, INK, PLAIN
from frames.plot.words import moment, shortened
from frames.query.coordinates import JointsByName
from frames.query.plan import Plan
from frames.rotation import Rotation
from frames.time.instants import Instants, TimeLike, evenly, is_finite, is_latest, stacked, union

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ATTITUDES = ("rpy", "quaternion")
_EVEN, _MOST_SAMPLES = 1001, 100_000
_GIMBAL_LOCK = 80  # degrees of pitch


def history(
    graph: FrameGraph,
    target: FrameLike,
    source: FrameLike,
    *,
    start: TimeLike | None = None,
    end: TimeLike | None = None,
    joints: JointsByName | None = None,
    attitude: str = "rpy",
    figure: Figure | None = None,
) -> Figure:
    """Plot the position, speed, attitude and angular velocity of `source` in `target` against time.

    The curves pass through every sample of the edges between the two, and break where data are missing.
    Position is in metres and angular velocity in degrees a second, both along the axes of `target`.
    Speed is that of the origin of `source` relative to `target`, in metres a second.
    A panel whose quantity the data do not hold says why. Needs the extra ``plot``.

    Parameters
    ----------
    graph : FrameGraph
        With at least one edge between the two frames that changes with time.
    target, source : str or Frame
        The reference frame, and the frame that moves in it.
    start, end : float, str, datetime or Instants, optional
        In seconds on the graph's clock, or as dates. By default the ends of the data; they are needed
        where the edges have no time bounds.
    joints : mapping of str to float or array_like, optional
        Values, in radians and metres, at which to hold joints. The others stand at zero, or move as recorded.
    attitude : {"rpy", "quaternion"}, default "rpy"
        Roll, pitch and yaw in degrees, as in URDF; or a Hamilton quaternion, which has no gimbal lock.
    figure : matplotlib.figure.Figure, optional
        To clear and draw in, such as one from pyplot for a window.

    Returns
    -------
    matplotlib.figure.Figure
        Its ``axes`` are those of position, attitude, angular velocity and speed, in that order.

    Examples
    --------
    >>> import frames
    >>> poses = frames.Transform("map", "base", translation=[[0, 0, 0], [6, 8, 0]])
    >>> figure = frames.plot.history(frames.FrameGraph([frames.Trajectory([0, 5], poses)]), "map", "base")
    >>> print(f"{figure.axes[3].lines[0].get_ydata().max():.1f} m/s")
    2.0 m/s
    """
    graph = outline.snapshot(graph)
    check.choice(attitude, ATTITUDES, "attitude")
    joints = placement.one_configuration(graph, joints)
    plan = plan_of(graph, target, source)
    span = _span(graph, plan, joints, start, end)
    times, stride = _instants(plan, joints, span)
    known = plan.covers(joints, times)
    if not known.any():
        plan.request([joints], times)  # raises, naming the edge that lacks data
    asked: dict[str, Any] = {"joints": joints, "time": times[known]}
    # Long stamps would leave no digits for the ticks.
    zero = span[0] if abs(span[0].seconds) >= 1e5 else Instants(0.0)
    seconds = times - zero

    page = canvas.prepare(figure, 9.0, 9.0)
    page.set_layout_engine("constrained")
    grid = page.add_gridspec(4, height_ratios=[3, 2, 3, 3])
    # Speed stands below position, and comes last among the figure's axes.
    panels = [page.add_subplot(grid[0])]
    panels += [page.add_subplot(grid[row], sharex=panels[0]) for row in (2, 3, 1)]
    rpy = attitude == "rpy"
    quantities: tuple[tuple[str, Sequence[str], Callable[[], Array]], ...] = (
        ("position (m)", "xyz", lambda: graph.transform(target, source, **asked).translation),
        (
            "attitude (deg)" if rpy else "attitude (quaternion)",
            ("roll", "pitch", "yaw") if rpy else "xyzw",
            lambda: _attitude(graph.rotation(target, source, **asked), rpy),
        ),
        (
            "angular velocity (deg/s)",
            "xyz",
            lambda: np.degrees(graph.motion(source, target, **asked).angular_velocity),
        ),
        (
            "speed (m/s)",
            ("speed",),
            lambda: np.linalg.norm(graph.motion(source, target, **asked).linear_velocity, axis=-1)[:, None],
        ),
    )
    for axes, (label, names, work) in zip(panels, quantities, strict=True):
        axes.set_ylabel(label)
        axes.tick_params(labelbottom=axes is panels[2])
        values = np.full((len(times), len(names)), np.nan)
        try:
            values[known] = work()
        except UnavailableError as error:
            words = textwrap.fill(canvas.legible(str(error)), 90)
            axes.text(
                0.5, 0.5, words, ha="center", va="center", color=FAINT, transform=axes.transAxes, **PLAIN
            )
            axes.set_yticks([])
        else:
            _draw(axes, seconds, values, names, wraps=rpy and axes is panels[1])
            if rpy and axes is panels[1] and np.nanmax(abs(values[:, 1])) > _GIMBAL_LOCK:
                words = (
                    "roll and yaw swing near ±90° of pitch (gimbal lock); plot the attitude as a quaternion"
                )
                axes.set_title(words, loc="left", size=9, color=FAINT)
    panels[2].set_xlim(seconds[0], seconds[-1])
    since = f" since {moment(graph, zero)}" if zero.seconds else ""
    thinned = f"; one sample in {stride} is drawn" if stride > 1 else ""
    panels[2].set_xlabel(f"time (s){since}{thinned}")
    a, b = shortened(plan.source, 36), shortened(plan.target, 36)
    panels[0].set_title(canvas.legible(f"{a} in {b}"), loc="left", **PLAIN)
    panels[2].set_title(canvas.legible(f"along the axes of {b}"), loc="left", size=9, color=FAINT, **PLAIN)
    page.align_ylabels()
    result: Figure = page
    return result


def _span(graph: FrameGraph, plan: Plan, joints: JointsByName, start: Any, end: Any) -> Instants:
    if not plan.needs_time(joints):
        raise InvalidInputError(f"{label_of(plan)} does not change with time, so it has no history to draw")
    span = list(plan.span(joints))
    for k, (given, what) in enumerate(((start, "the start"), (end, "the end"))):
        if given is not None and not (k and is_latest(given)):
            span[k] = placement.one_instant(graph, given, what)
    if not all(map(is_finite, span)):
        raise InvalidInputError(f"the edges of {label_of(plan)} have no time bounds: give a start and an end")
    if span[0] >= span[1]:
        raise InvalidInputError(
            f"the history of {label_of(plan)} would run from {span[0]} to {span[1]}, which is no time"
        )
    return stacked(span)


def _instants(plan: Plan, joints: JointsByName, span: Instants) -> tuple[Instants, int]:
    """Every sample, so that no spike is missed, and an instant between each two, so that no gap is."""
    samples = union(span, plan.periods.starts, plan.sample_times(joints))
    samples = samples[(span[0] <= samples) & (samples <= span[1])]
    stride = len(samples) // _MOST_SAMPLES + 1
    samples = samples[::stride]
    between = samples[:-1] + (samples[1:] - samples[:-1]) / 2
    return union(samples, between, evenly(span[0], span[1], _EVEN)), stride


def _attitude(rotation: Rotation, rpy: bool) -> Array:
    if rpy:
        angles = rotation.as_rpy(degrees=True)
        # Rounding would throw a steady half turn from one end of the range to the other.
        return np.where(angles < -180 + 1e-9, angles + 360, angles)
    q = rotation.as_quaternion(order="xyzw", canonical=True)
    flips = np.where((q[1:] * q[:-1]).sum(axis=1) < 0, -1.0, 1.0)
    return np.asarray(q * np.cumprod(np.append(1.0, flips))[:, None])


def _draw(axes: Any, seconds: Array, values: Array, names: Sequence[str], wraps: bool) -> None:
    colours = (*AXIS_COLOURS, INK) if len(names) > 1 else (INK,)
    for name, colour, curve in zip(names, colours, values.T, strict=False):
        if wraps:
            # An angle that hovers about a half turn reads better in one piece.
            whole = curve.copy()
            whole[np.isfinite(curve)] = np.unwrap(curve[np.isfinite(curve)], period=360)
            curve = whole if np.nanmax(whole) - np.nanmin(whole) < 360 else curve
        # An angle that leaves at 180° and returns at -180° has not swept across the picture.
        jumps = np.flatnonzero(wraps & (abs(np.diff(curve)) > 180)) + 1
        x, y = np.insert(seconds, jumps, np.nan), np.insert(curve, jumps, np.nan)
        there = np.pad(np.isfinite(y), 1)
        lone = there[1:-1] & ~there[:-2] & ~there[2:]
        dots = {"marker": ".", "markevery": lone.tolist()} if lone.any() else {}
        axes.plot(x, y, color=colour, linewidth=1.0, label=name, **dots)
    low, high = axes.dataLim.intervaly
    if high - low < 1e-9:
        # Rounding is no signal to magnify.
        axes.set_ylim(low - 1, high + 1)
    if len(names) == 1:
        axes.set_ylim(0, 1.1 * high if high > 1e-9 else 1)
    axes.grid(color="#e6e6e6")
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
