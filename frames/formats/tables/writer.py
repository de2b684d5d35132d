"""Writing one trajectory as a table."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterator

import numpy as np

from frames.edges.trajectory import Trajectory
from frames.errors import FileFormatError
from frames.formats.base import FLOAT_HOLDS_NANOSECONDS, warn
from frames.formats.tables.cells import TEXT_MARK
from frames.formats.tables.columns import LAYOUTS
from frames.formats.tables.names import LABELS
from frames.time.instants import stamps_of
from frames.time.stamps import Stamps
from frames.tree.view import TreeView


def _only_trajectory(tree: TreeView) -> Trajectory:
    links = tree.links
    edge = links[0].edge.as_given() if len(links) == 1 and links[0].permanent else None
    if not isinstance(edge, Trajectory):
        raise FileFormatError(
            "a table holds the poses of one frame in another; say which, with target= and source= "
            "or --target and --source"
        )
    return edge


def _losses(trajectory: Trajectory) -> str:
    lost = {
        f"{trajectory.interpolation} interpolation": trajectory.interpolation != "linear",
        "extrapolate": trajectory.extrapolate,
        "max_gap": trajectory.max_gap is not None,
        "given velocities": trajectory.linear_velocity is not None or trajectory.angular_velocity is not None,
    }
    words = ", ".join(what for what, present in lost.items() if present)
    return words and f"the table holds times and poses only, not {words}"


def _formatted(times: Stamps) -> Iterator[str]:
    """Decimal seconds that give back both a float and a nanosecond stamp."""
    for stamp in times.tolist():
        seconds, count = stamp.real + stamp.imag, round(abs(stamp.imag) * 1e9)
        if abs(seconds) < FLOAT_HOLDS_NANOSECONDS and count / 1e9 != abs(stamp.imag):
            yield repr(seconds)
        else:
            whole, count = divmod(int(abs(stamp.real)) * 10**9 + count, 10**9)
            yield f"{'-' if seconds < 0 else ''}{whole}.{f'{count:09d}'.rstrip('0') or '0'}"


def _rows(trajectory: Trajectory) -> Iterator[list[str]]:
    q = trajectory.poses.rotation.as_quaternion(order="xyzw")
    # A change of sign between rows is no change of attitude, but spoils a plot or a filter.
    signs = np.cumprod(np.append(1.0, np.where((q[1:] * q[:-1]).sum(axis=1) < 0, -1.0, 1.0)))
    numbers = np.hstack([trajectory.poses.translation, q * signs[:, None]]) + 0.0
    for time, row in zip(_formatted(stamps_of(trajectory.sample_times())), numbers.tolist(), strict=True):
        yield [time, *map(repr, row)]


def as_tum(tree: TreeView) -> str:
    trajectory = _only_trajectory(tree)
    if lost := _losses(trajectory):
        warn(lost)
    head = [
        f"# pose of {trajectory.source!r:.200} in {trajectory.target!r:.200}",
        f"# clock: {tree.clock}",
        "# timestamp tx ty tz qx qy qz qw",
    ]
    return "\n".join([*head, *map(" ".join, _rows(trajectory)), ""])


def _as_text(name: str) -> str:
    if not name.isprintable() or name != name.rstrip() or len(name) > 1000:
        raise FileFormatError(f"a table cannot hold the name {name!r:.80}")
    return name if name[0].isalpha() or name[0] in "_/" else TEXT_MARK + name


def as_csv(tree: TreeView) -> str:
    trajectory = _only_trajectory(tree)
    if lost := _losses(trajectory):
        warn(lost)
    labels = [*map(_as_text, (trajectory.target, trajectory.source)), tree.clock]
    text = io.StringIO()
    csv.writer(text, lineterminator="").writerow(labels)
    lines = (f"{','.join(row)},{text.getvalue()}" for row in _rows(trajectory))
    return "\n".join([",".join((*LAYOUTS["tum"], *LABELS)), *lines, ""])


def as_kitti(tree: TreeView) -> str:
    trajectory = _only_trajectory(tree)
    times = stamps_of(trajectory.sample_times())
    lost = [_losses(trajectory)]
    if not np.array_equal(times, np.arange(len(times))):
        lost.append(
            "KITTI's poses have no times; write those as NAME_times.txt, with the format 'kitti-times'"
        )
    if any(lost):
        warn("; ".join(filter(None, lost)))
    rows = trajectory.poses.as_matrix()[:, :3].reshape(-1, 12) + 0.0
    return "".join(f"{' '.join(map(repr, row))}\n" for row in rows.tolist())


def as_kitti_times(tree: TreeView) -> str:
    return "".join(f"{time}\n" for time in _formatted(stamps_of(_only_trajectory(tree).sample_times())))
