"""SDFormat: the models and worlds of Gazebo and Drake."""

from __future__ import annotations

from frames.formats.registry import register_format
from frames.formats.sdf import files, reader


def register() -> None:
    register_format(
        "sdf",
        suffixes=(".sdf", ".world"),
        recognises=files.recognises,
        read=reader.read,
        not_kept="inertia, visuals, collisions, the settings of sensors, lights, physics and plugins",
    )
