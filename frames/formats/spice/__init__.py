"""SPICE kernels: frame kernels by our own reader and writer, and whole kernel sets through SpiceyPy."""

from __future__ import annotations

from frames.formats.registry import refine, register_format
from frames.formats.spice import files, reader, writer


def register() -> None:
    register_format(
        "spice",
        suffixes=files.SUFFIXES,
        recognises=files.recognises,
        read=reader.read,
        write=writer.write,
        not_kept=reader.NOT_KEPT,
        together=True,
    )
    refine("spice", writes=(".tf", ".fk", ".tk"))
