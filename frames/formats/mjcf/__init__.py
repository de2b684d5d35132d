"""MJCF: the kinematics of a MuJoCo model."""

from __future__ import annotations

from frames.formats.mjcf import reader
from frames.formats.registry import register_format


def register() -> None:
    register_format(
        "mjcf", suffixes=(".mjcf",), recognises=reader.recognises, read=reader.read, not_kept=reader.NOT_KEPT
    )
