"""SPICE kernels: frame kernels by our own reader and writer, and whole kernel sets through SpiceyPy."""

from frames.formats.base import Format
from frames.formats.spice import files, reader, writer

FORMATS = (
    Format(
        name="spice",
        suffixes=files.SUFFIXES,
        recognises=files.recognises,
        read=reader.read,
        write=writer.write,
        not_kept=reader.NOT_KEPT,
    ),
)
