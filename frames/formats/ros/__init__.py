"""ROS 1 and ROS 2 recordings: transforms, pose topics and joint states."""

from __future__ import annotations

from frames.formats.registry import register_format
from frames.formats.ros.containers import recognises
from frames.formats.ros.reader import read


def register() -> None:
    register_format(
        "ros", suffixes=(".bag", ".db3", ".mcap"), recognises=recognises, read=read, together=True
    )
