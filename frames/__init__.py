"""Coordinate frames for robots and spacecraft.

One direction everywhere: ``Transform(target, source)`` turns coordinates in `source` into coordinates
in `target`. Units are metres, radians and seconds.
"""

from frames._version import __version__
from frames.edges import Joint, Mimic
from frames.errors import (
    DisconnectedError,
    FileFormatError,
    FrameMismatchError,
    FramesError,
    FramesWarning,
    InvalidInputError,
    InvalidRotationError,
    InvalidTypeError,
    LoopError,
    MissingExtraError,
    SingularityError,
    TimeRangeError,
    UnavailableError,
    UnknownFrameError,
    UnknownJointError,
)
from frames.findings import Finding, Report
from frames.geometry import Frame, Point, Transform, Vector
from frames.graph import FrameGraph, Route
from frames.rotation import Rotation
