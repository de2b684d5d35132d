"""URDF: the kinematics of a robot."""

from __future__ import annotations

from frames.formats.registry import register_format
from frames.formats.urdf import reader, writer


def register() -> None:
    register_format(
        "urdf",
        suffixes=(".urdf",),
        recognises=reader.recognises,
        read=reader.read,
        write=writer.write,
        not_kept=reader.NOT_KEPT,
    )
