"""ROS 1 and ROS 2 recordings: /tf, /tf_static and /joint_states."""

from __future__ import annotations

from frames.formats.base import Format
from frames.formats.ros.containers import recognises
from frames.formats.ros.reader import read

FORMATS = (Format(name="ros", suffixes=(".bag", ".db3", ".mcap"), recognises=recognises, read=read),)
