"""``frames motion``."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import click
import numpy as np

from frames.cli import inputs, output, pairs
from frames.errors import UnavailableError
from frames.geometry.motion import RATES, motion_jet
from frames.graph.graph import plan_of


@click.command("motion", short_help="Print how one frame moves relative to another.")
@inputs.files
@inputs.reading
@click.option("--frame", metavar="FRAME", help="The frame that moves.")
@click.option("--relative-to", metavar="FRAME", help="The frame that it is watched from.")
@click.option("--expressed-in", metavar="FRAME", help="Whose axes to use; by default those of --relative-to.")
@inputs.joint
@inputs.named_values("--velocity", "velocities", "A joint's velocity, in the units of --joint a second.")
@inputs.named_values("--acceleration", "accelerations", "A joint's acceleration.")
@inputs.named_values("--jerk", "jerks", "A joint's jerk.")
@inputs.named_values("--snap", "snaps", "A joint's snap.")
@click.option(
    "--order", type=click.IntRange(1, 4), help="Up to which derivative; by default the highest given."
)
@inputs.time
@inputs.degrees
@inputs.as_json
def command(
    files: Sequence[str],
    load: inputs.Loader,
    frame: str | None,
    relative_to: str | None,
    expressed_in: str | None,
    order: int | None,
    time: Any,
    degrees: bool,
    as_json: bool,
    **given: dict[str, str],
) -> None:
    """Print the angular and linear velocity of a frame, and their derivatives.

    The frames may follow the files, in place of the flags: frames motion FILE... FRAME RELATIVE_TO
    """
    flags = {"--frame": frame, "--relative-to": relative_to}
    graph, frame, relative_to = pairs.load_with_pair(load, files, flags)
    values = {key: inputs.joint_values(graph, texts) for key, texts in given.items() if texts}
    instant = plan_of(graph, relative_to, frame).instants(time, values.get("joints"))
    motion = graph.motion(
        frame, relative_to, expressed_in=expressed_in, order=order, time=instant or time, **values
    )
    facts, notes = output.circumstances(graph, relative_to, frame, values.get("joints", {}), instant)
    angle, rates, rows = "deg" if degrees else "rad", {}, []
    for n, word in enumerate(RATES[: motion.order]):
        for side, unit in (("angular", angle), ("linear", "m")):
            try:
                rate = getattr(motion, f"{side}_{word}")
                rate = np.degrees(rate) if unit == "deg" else rate
                rows.append((f"{side} {word}", rate, f"{unit}/s{f'^{n + 1}' if n else ''}"))
            except UnavailableError as error:
                rate = None
                rows.append((f"{side} {word}", "not known", f"({str(error).partition('not known: ')[2]})"))
            rates[f"{side}_{word}"] = rate
    if as_json:
        labels = {
            key: getattr(motion, key)
            for key in ("frame", "relative_to", "expressed_in", "order", "numerical")
        }
        matrix = motion.transform.as_matrix() if motion_jet(motion).linear else None
        output.print_json(labels | rates | {"matrix": matrix, "angle_unit": angle} | facts)
        return
    title = f"Motion of {motion.frame} relative to {motion.relative_to}, along the x y z axes of {motion.expressed_in}"
    output.print_rows(title, rows + notes)
