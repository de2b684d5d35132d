"""``frames convert``."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from frames.cli import inputs
from frames.formats import sampling, saving
from frames.graph import FrameGraph
from frames.graph.graph import plan_of, view_of
from frames.time import coverage
from frames.time.instants import Instants, is_finite, stacked, stamps_of
from frames.tree.view import store_of


def _times(
    graph: FrameGraph, pair: tuple[str, str], joints: Any, ends: Sequence[Any], step: float | None
) -> Instants:
    span = plan_of(graph, *pair).span(joints)
    first, last = (
        whole if end is None else store_of(view_of(graph)).instants(end)
        for end, whole in zip(ends, span, strict=True)
    )
    if step is None:
        times = sampling.sample_times(graph, *pair, joints)
        if not len(times := times[coverage.within(stamps_of(times), stamps_of(stacked([first, last])))]):
            raise click.UsageError("no sample lies between --start and --end")
        return times
    if not (is_finite(first) and is_finite(last)):
        raise click.UsageError("these frames are joined for all time, so --step needs --start and --end")
    return sampling.steps(first, last, step)


@click.command("convert", short_help="Merge files and write them in another format.")
@inputs.files
@inputs.reading
@click.option("-o", "--output", required=True, type=click.Path(readable=False), help="The file to write.")
@click.option("--to", metavar="NAME", help="The format to write; by default the output's suffix decides.")
@click.option("--target", metavar="FRAME", help="Write only the poses of --source in this frame, over time.")
@click.option("--source", metavar="FRAME", help="The frame whose poses are written.")
@click.option("--start", metavar="TIME", callback=inputs.read_time_option, help="The first time to write.")
@click.option("--end", metavar="TIME", callback=inputs.read_time_option, help="The last time to write.")
@click.option("--step", type=float, metavar="SECONDS", help="Write a pose this often, not at each sample.")
@inputs.joint
def command(
    files: Sequence[str],
    load: inputs.Loader,
    output: str,
    to: str | None,
    target: str | None,
    source: str | None,
    start: Any,
    end: Any,
    step: float | None,
    joints: dict[str, str],
) -> None:
    """Merge the files and write their frames to another. A file already there is replaced whole or not at all.

    One of the files read is replaced only if nothing that it holds would be lost.
    """
    load.lists_changes = True
    kind = saving.format_for(Path(output), to)
    if (target is None or source is None) and not (kind.sampler and target is source):
        if joints or any(given is not None for given in (target, source, start, end, step)):
            raise click.UsageError("writing the poses of a pair needs both --target and --source")
        saving.save(load(files), output, format=to)
        whole = ("urdf", "xacro") if kind.name == "urdf" else ()
        for words in dict.fromkeys(f.not_kept for f in load.formats if f.not_kept and f.name not in whole):
            click.echo(f"note: only the kinematics are kept, not {words}", err=True)
        return
    graph = load(files)
    if target is None or source is None:
        assert kind.sampler is not None
        target, source = kind.sampler.pair(graph)
    values, times = inputs.joint_values(graph, joints), None
    if any(given is not None for given in (start, end, step)):
        times = _times(graph, (target, source), values, (start, end), step)
    saving.save(graph, output, format=to, target=target, source=source, times=times, joints=values)
