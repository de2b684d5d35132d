"""Poses over time as rows of text: TUM, KITTI, EuRoC, and CSV with named columns.

One reader serves them all. Naming a format says only what the columns are where no header does.
"""

from __future__ import annotations

from functools import partial

from frames.formats.registry import register_format
from frames.formats.tables import reader, writer


def register() -> None:
    # Every table that is told by content or suffix comes here, so that no suffix settles a column order.
    register_format(
        "table",
        suffixes=(".tum", ".txt", ".csv", ".tsv"),
        recognises=reader.recognises,
        read=partial(reader.read, None),
        together=True,
    )
    register_format(
        "tum", suffixes=(".tum", ".txt"), read=partial(reader.read, "tum"), write=writer.as_tum, together=True
    )
    register_format(
        "csv", suffixes=(".csv",), read=partial(reader.read, None), write=writer.as_csv, together=True
    )
    register_format("euroc", read=partial(reader.read, "euroc"), together=True)
    register_format("kitti", read=partial(reader.read, "kitti"), write=writer.as_kitti, together=True)
    register_format("kitti-times", write=writer.as_kitti_times)
