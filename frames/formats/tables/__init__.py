"""Poses over time as rows of text: TUM, KITTI, EuRoC, and CSV with named columns.

One reader serves them all. Naming a format says only what the columns are where no header does.
"""

from functools import partial

from frames.formats.base import Format
from frames.formats.tables import reader, writer

FORMATS = (
    # Every table that is told by content or suffix comes here, so that no suffix settles a column order.
    Format(
        name="table",
        suffixes=(".tum", ".txt", ".csv", ".tsv"),
        recognises=reader.recognises,
        read=partial(reader.read, None),
    ),
    Format(name="tum", suffixes=(".tum", ".txt"), read=partial(reader.read, "tum"), write=writer.as_tum),
    Format(name="csv", suffixes=(".csv",), read=partial(reader.read, None), write=writer.as_csv),
    Format(name="euroc", suffixes=(), read=partial(reader.read, "euroc")),
    Format(name="kitti", suffixes=(), read=partial(reader.read, "kitti")),
)
