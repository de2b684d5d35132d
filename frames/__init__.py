"""Coordinate frames for robots and spacecraft.

One direction everywhere: ``Transform(target, source)`` turns coordinates in `source` into coordinates
in `target`. Units are metres, radians and seconds.
"""

import importlib as _importlib
import typing as _typing

from frames._version import __version__

if _typing.TYPE_CHECKING:
    from frames import plot, rates, rules, space
    from frames.calibration.calibrate import calibrate
    from frames.calibration.results import Calibration, Misfit, Residuals
    from frames.edges.base import Edge
    from frames.edges.dynamic import Dynamic
    from frames.edges.ephemeris import Ephemeris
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
    from frames.formats.base import LoadOptions
    from frames.formats.loading import load, loads
    from frames.formats.native.custom import register_edge
    from frames.formats.registry import register_format
    from frames.formats.saving import save
    from frames.formats.source import Source
    from frames.geometry.bodies import Body, Solid
    from frames.geometry.covariance import PointCovariance, PoseCovariance
    from frames.geometry.dynamics import Inertia, Wrench
    from frames.geometry.frame import Frame
    from frames.geometry.motion import ImuReading, Motion
    from frames.geometry.point_motion import PointMotion
    from frames.geometry.points import Point, Vector
    from frames.geometry.transform import Transform
    from frames.graph import FrameGraph, Route, Routes
    from frames.query.uncertainty import Budget, Contribution
    from frames.rotation import Rotation
    from frames.time.coverage import Coverage
    from frames.time.instants import Instants, TimeLike
    from frames.tree.links import Link
    from frames.tree.transaction import Transaction
    from frames.tree.view import Branch, TreeView
    from frames.validation.context import CheckContext, register_check
    from frames.validation.diagnose import Diagnosis, Explanation, diagnose
    from frames.validation.diff import diff
    from frames.validation.rates import RateDiagnosis, diagnose_rates
    from frames.validation.validate import assert_valid, validate
else:
    # Each name is imported when first used, so that a program pays only for what it needs.
    _MODULES = ("plot", "rates", "rules", "space", "errors")
    _NAMES = {
        "calibration.calibrate": ("calibrate",),
        "calibration.results": ("Calibration", "Misfit", "Residuals"),
        "query.uncertainty": ("Budget", "Contribution"),
        "edges.dynamic": ("Dynamic",),
        "edges.joint": ("Joint", "Mimic"),
        "edges.joint_trajectory": ("JointTrajectory",),
        "edges.moving": ("RotationOnly", "Spin"),
        "edges.trajectory": ("Trajectory",),
        "errors": (
            "DisconnectedError",
            "FileFormatError",
            "FrameMismatchError",
            "FramesError",
            "FramesWarning",
            "InvalidInputError",
            "InvalidRotationError",
            "InvalidTypeError",
            "LoopError",
            "MissingExtraError",
            "SingularityError",
            "TimeRangeError",
            "UnavailableError",
            "UnknownFrameError",
            "UnknownJointError",
        ),
        "findings": ("Finding", "Report"),
        "edges.base": ("Edge",),
        "edges.ephemeris": ("Ephemeris",),
        "formats.base": ("LoadOptions",),
        "formats.loading": ("load", "loads"),
        "formats.saving": ("save",),
        "formats.registry": ("register_format",),
        "formats.native.custom": ("register_edge",),
        "formats.source": ("Source",),
        "time.coverage": ("Coverage",),
        "time.instants": ("Instants", "TimeLike"),
        "tree.links": ("Link",),
        "tree.transaction": ("Transaction",),
        "tree.view": ("Branch", "TreeView"),
        "validation.context": ("CheckContext", "register_check"),
        "geometry.covariance": ("PointCovariance", "PoseCovariance"),
        "geometry.dynamics": ("Inertia", "Wrench"),
        "geometry.frame": ("Frame",),
        "geometry.motion": ("ImuReading", "Motion"),
        "geometry.bodies": ("Body", "Solid"),
        "geometry.point_motion": ("PointMotion",),
        "geometry.points": ("Point", "Vector"),
        "geometry.transform": ("Transform",),
        "graph": ("FrameGraph", "Route", "Routes"),
        "rotation": ("Rotation",),
        "validation.diagnose": ("Diagnosis", "Explanation", "diagnose"),
        "validation.diff": ("diff",),
        "validation.rates": ("RateDiagnosis", "diagnose_rates"),
        "validation.validate": ("assert_valid", "validate"),
    }

    def __getattr__(name: str) -> _typing.Any:
        if name in _MODULES:
            return _importlib.import_module(f"frames.{name}")
        for module, names in _NAMES.items():
            if name in names:
                return globals().setdefault(name, getattr(_importlib.import_module(f"frames.{module}"), name))
        raise AttributeError(f"module 'frames' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__


__all__ = [
    "Body",
    "Branch",
    "Budget",
    "Calibration",
    "CheckContext",
    "Contribution",
    "Coverage",
    "Diagnosis",
    "DisconnectedError",
    "Dynamic",
    "Edge",
    "Ephemeris",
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
    "Instants",
    "InvalidInputError",
    "InvalidRotationError",
    "InvalidTypeError",
    "Joint",
    "JointTrajectory",
    "Link",
    "LoadOptions",
    "LoopError",
    "Mimic",
    "Misfit",
    "MissingExtraError",
    "Motion",
    "Point",
    "PointCovariance",
    "PointMotion",
    "PoseCovariance",
    "RateDiagnosis",
    "Report",
    "Residuals",
    "Rotation",
    "RotationOnly",
    "Route",
    "Routes",
    "SingularityError",
    "Solid",
    "Source",
    "Spin",
    "TimeLike",
    "TimeRangeError",
    "Trajectory",
    "Transaction",
    "Transform",
    "TreeView",
    "UnavailableError",
    "UnknownFrameError",
    "UnknownJointError",
    "Vector",
    "Wrench",
    "__version__",
    "assert_valid",
    "calibrate",
    "diagnose",
    "diagnose_rates",
    "diff",
    "load",
    "loads",
    "plot",
    "rates",
    "register_check",
    "register_edge",
    "register_format",
    "rules",
    "save",
    "space",
    "validate",
]
