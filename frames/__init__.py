"""Coordinate frames for robots and spacecraft.

One direction everywhere: ``Transform(target, source)`` turns coordinates in `source` into coordinates
in `target`. Units are metres, radians and seconds.
"""

import importlib as _importlib
import typing as _typing

from frames import rates
from frames._version import __version__
from frames.edges.dynamic import Dynamic
from frames.edges.joint import Joint, Mimic
from frames.edges.joint_trajectory import JointTrajectory
from frames.edges.moving import RotationOnly, Spin
from frames.edges.trajectory import Trajectory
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
from frames.formats.registry import load, save
from frames.geometry.covariance import PointCovariance, PoseCovariance
from frames.geometry.dynamics import Inertia, Wrench
from frames.geometry.frame import Frame
from frames.geometry.motion import ImuReading, Motion
from frames.geometry.point_motion import PointMotion
from frames.geometry.points import Point, Vector
from frames.geometry.transform import Transform
from frames.graph import FrameGraph, Route
from frames.rotation import Rotation

if _typing.TYPE_CHECKING:
    from frames import plot, rules, space
    from frames.validation.diagnose import Explanation, diagnose
    from frames.validation.diff import diff
    from frames.validation.rates import RateDiagnosis, diagnose_rates
    from frames.validation.validate import assert_valid, validate
else:
    # Imported when first used, which keeps `import frames` quick.
    _LATER = {
        "Explanation": "validation.diagnose",
        "RateDiagnosis": "validation.rates",
        "assert_valid": "validation.validate",
        "diagnose": "validation.diagnose",
        "diagnose_rates": "validation.rates",
        "diff": "validation.diff",
        "plot": "plot",
        "rules": "rules",
        "space": "space",
        "validate": "validation.validate",
    }

    def __getattr__(name: str) -> _typing.Any:
        if name not in _LATER:
            raise AttributeError(f"module 'frames' has no attribute {name!r}")
        module = _importlib.import_module(f"frames.{_LATER[name]}")
        return module if _LATER[name] == name else getattr(module, name)

    def __dir__() -> list[str]:
        return __all__


__all__ = [
    "DisconnectedError",
    "Dynamic",
    "Explanation",
    "FileFormatError",
    "Finding",
    "Frame",
    "FrameGraph",
    "FrameMismatchError",
    "FramesError",
    "FramesWarning",
    "ImuReading",
    "Inertia",
    "InvalidInputError",
    "InvalidRotationError",
    "InvalidTypeError",
    "Joint",
    "JointTrajectory",
    "LoopError",
    "Mimic",
    "MissingExtraError",
    "Motion",
    "Point",
    "PointCovariance",
    "PointMotion",
    "PoseCovariance",
    "RateDiagnosis",
    "Report",
    "Rotation",
    "RotationOnly",
    "Route",
    "SingularityError",
    "Spin",
    "TimeRangeError",
    "Trajectory",
    "Transform",
    "UnavailableError",
    "UnknownFrameError",
    "UnknownJointError",
    "Vector",
    "Wrench",
    "__version__",
    "assert_valid",
    "diagnose",
    "diagnose_rates",
    "diff",
    "load",
    "plot",
    "rates",
    "rules",
    "save",
    "space",
    "validate",
]
