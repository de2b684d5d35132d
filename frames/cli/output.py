"""Printing results."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from typing import Any

import click
import numpy as np

from frames.cli.inputs import is_angle
from frames.findings import escaped
from frames.graph import FrameGraph
from frames.graph.graph import plan_of
from frames.time.instants import Instants, format_time

# A label, the numbers or words, and a note on what they mean.
Row = tuple[str, Any, str]


def print_json(document: Mapping[str, Any]) -> None:
    click.echo(json.dumps(document, indent=2, allow_nan=False, default=lambda array: (array + 0.0).tolist()))


def print_rows(title: str, rows: Iterable[Row]) -> None:
    """A table with the numbers in columns."""
    table = [
        (label, [[f"{round(x, 9) + 0.0:.9f}" for x in line] for line in np.atleast_2d(value).tolist()], note)
        if not isinstance(value, str)
        else (label, value, note)
        for label, value, note in rows
    ]
    left = max(len(label) for label, _, _ in table)
    width = max(
        (len(x) for _, lines, _ in table if not isinstance(lines, str) for line in lines for x in line),
        default=0,
    )
    click.echo(escaped(title))
    for label, lines, note in table:
        texts = (
            [lines] if isinstance(lines, str) else ["  ".join(x.rjust(width) for x in line) for line in lines]
        )
        for k, text in enumerate(texts):
            click.echo(escaped(f"  {'' if k else label:<{left}}  {text}  {'' if k else note}").rstrip())


def circumstances(
    graph: FrameGraph, target: str, source: str, joints: Mapping[str, Any], time: Instants | None
) -> tuple[dict[str, Any], list[Row]]:
    """The path, joints and time behind an answer: for JSON, and as rows."""
    path = graph.path(target, source, time=time)
    rows: list[Row] = [("path", " <- ".join(path), "")]
    used = plan_of(graph, target, source).coordinates.columns
    recorded = [name for name in graph.joint_trajectories if name in used and name not in joints]
    words = [
        f"{name} = "
        + ", ".join(
            f"{value:.9g} {'rad' if is_angle(coordinate) else 'm'}"
            for coordinate, value in zip(
                graph.joints[name].coordinates, np.atleast_1d(joints[name]), strict=True
            )
        )
        for name in used
        if name in joints
    ]
    for count, state in ((len(recorded), "as recorded"), (len(used) - len(words) - len(recorded), "at zero")):
        words += [f"{count} {'more ' if words else ''}{state}"] if count else []
    if words:
        rows.append(("joints", "; ".join(words), ""))
    if time is not None:
        date = f"; {format_time(time, graph.clock)}" if graph.clock == "et" else ""
        rows.append(("time", str(time), f"on the {graph.clock} clock{date}"))
    seconds = None if time is None else time.seconds
    return {"path": path, "joints": dict(joints), "time": seconds, "clock": graph.clock}, rows
