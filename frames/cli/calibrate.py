"""``frames calibrate``."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import attrs
import click
import numpy as np

from frames import plot
from frames.calibration.calibrate import calibrate
from frames.calibration.results import Calibration
from frames.cli import inputs, measurements, output
from frames.cli.plot import image_suffix
from frames.findings import escaped_lines
from frames.formats import saving
from frames.geometry.transform import Transform
from frames.graph import FrameGraph
from frames.plot import canvas


def _words(numbers: Iterable[float], between: str = " ") -> str:
    """With nine decimals however large, since a map's coordinates run to millions of metres."""
    return between.join(f"{round(x, 9) + 0.0:.9f}".rstrip("0").rstrip(".") for x in numbers)


def _urdf(pose: Transform) -> str:
    return f'  URDF    <origin xyz="{_words(pose.translation)}" rpy="{_words(pose.rotation.as_rpy())}"/>'


def _mjcf(pose: Transform) -> str:
    quaternion = pose.rotation.as_quaternion(order="wxyz", canonical=True)
    return f'  MJCF    pos="{_words(pose.translation)}" quat="{_words(quaternion)}"'


def _matrix(pose: Transform) -> str:
    return f"  matrix  [{', '.join('[' + _words(row, ', ') + ']' for row in pose.as_matrix())}]"


def _publisher(pose: Transform) -> str:
    numbers = (*pose.translation, *pose.rotation.as_quaternion(order="xyzw", canonical=True))
    flags = zip(("x", "y", "z", "qx", "qy", "qz", "qw"), numbers, strict=True)
    arguments = " ".join(f"--{flag} {_words([value])}" for flag, value in flags)
    return f"  ROS 2   static_transform_publisher {arguments} --frame-id {pose.target} --child-frame-id {pose.source}"


def _to_paste(graph: FrameGraph, edge: Any) -> Iterator[str]:
    if not hasattr(edge, "origin"):
        yield from (form(edge.transform) for form in (_urdf, _mjcf, _matrix, _publisher))
        return
    parent, child = (graph.frames[name].metadata for name in (edge.target, edge.source))
    # A URDF joint turns about its origin.
    if edge.anchor is None:
        yield _urdf(edge.origin)
    # MJCF gives a body's pose with its joint at `ref`, and none between two joints of one body.
    if not (parent.get("helper") or child.get("helper")):
        yield _mjcf(edge.transform(child["joint_ref"]) if "joint_ref" in child else edge.origin)
    yield _matrix(edge.origin)


def _printed(fit: Calibration) -> str:
    lines = [str(fit)]
    for edge in (*fit.overlay.edges, *fit.overlay.redundant_edges) if fit.report.ok else ():
        pose = edge.origin if hasattr(edge, "origin") else edge.transform
        lines += [f"\n{pose.source} in {pose.target}, to paste:", *_to_paste(fit.graph, edge)]
    return "\n".join(lines)


def _document(fit: Calibration) -> dict[str, Any]:
    def rms(misfit: Any) -> dict[str, Any] | None:
        return None if np.isnan(misfit.angle) else {"position": misfit.position, "angle": misfit.angle}

    def estimate(key: Any, value: float) -> dict[str, float]:
        return {"value": value, "standard_deviation": fit.standard_deviations[key]}

    return {
        "ok": fit.report.ok,
        "edges": [
            {
                "target": target,
                "source": source,
                "matrix": found.transform.as_matrix(),
                "translation": found.transform.translation,
                "quaternion_xyzw": found.transform.rotation.as_quaternion(order="xyzw", canonical=True),
                "rpy": found.transform.rotation.as_rpy(),
                "covariance": found.matrix,
            }
            for (target, source), found in fit.edges.items()
        ],
        "joints": [{"name": name} | estimate(name, zero) for name, zero in fit.joints.items()],
        "delays": [
            {"target": pair[0], "source": pair[1]} | estimate(pair, delay)
            for pair, delay in fit.delays.items()
        ],
        "loops": [
            {
                "target": loop.target,
                "source": loop.source,
                "samples": len(loop.used),
                "set_aside": loop.times[~loop.used].seconds,
                "before": rms(loop.before),
                "after": rms(loop.after),
            }
            for loop in fit.residuals
        ],
        "findings": [attrs.asdict(finding) for finding in fit.report.findings],
    }


@click.command("calibrate", short_help="Estimate mounts, joint zeros and delays from measurements.")
@inputs.files
@inputs.reading
@measurements.poses
@click.option(
    "--edge", "edges", nargs=2, multiple=True, metavar="TARGET SOURCE", help="A fixed edge to estimate."
)
@click.option(
    "--zero", "zeros", multiple=True, metavar="JOINT", help="A joint whose zero is to be estimated."
)
@click.option(
    "--delay",
    "delays",
    nargs=2,
    multiple=True,
    metavar="TARGET SOURCE",
    help="An edge whose stamps may be late.",
)
@click.option(
    "-o", "--output", "overlay", type=click.Path(readable=False), help="Write the estimates, for --overlay."
)
@click.option(
    "--plot", "picture", type=click.Path(readable=False), metavar="IMAGE", help="Draw the residuals."
)
@inputs.as_json
def command(
    files: Sequence[str],
    load: inputs.Loader,
    poses: Sequence[tuple[str, str, str]],
    edges: Sequence[tuple[str, str]],
    zeros: Sequence[str],
    delays: Sequence[tuple[str, str]],
    overlay: str | None,
    picture: str | None,
    as_json: bool,
) -> int:
    """Estimate edges, joint zeros and delays so that the loops in the FILEs close. Each option may be repeated.

    For a camera on a hand that sees a board:

    \b
      frames calibrate --poses base hand hand.csv --poses board eye eye.csv \\
          --edge hand eye --edge base board -o calibration.yaml

    Exit status: 0 fitted, 1 the data do not fit (nothing is written but the plot), 2 could not run.
    """
    if not (edges or zeros or delays):
        raise click.UsageError("name what to estimate, with --edge, --zero or --delay")
    suffix = picture and image_suffix(picture)
    graph = measurements.with_poses(load, files, poses)
    if overlay and any(
        os.path.exists(overlay) and os.path.samefile(overlay, path)
        for path in (*files, *(p[2] for p in poses))
    ):
        raise click.UsageError(
            f"{overlay} is one of the files read, and would be lost; write the overlay to another"
        )
    if overlay and not (edges or zeros):
        raise click.UsageError("an overlay holds edges and joints, not delays: leave out -o")
    fit = calibrate(graph, edges, joints=zeros, delays=delays)
    if picture and suffix:
        saving.write_atomically(Path(picture), canvas.encoded(plot.residuals(fit), suffix))
    if overlay and fit.report.ok:
        saving.save(fit.overlay, overlay)
    if as_json:
        output.print_json(_document(fit))
    else:
        click.echo(escaped_lines(_printed(fit)))
    return 0 if fit.report.ok else 1
