"""The exception family. Each error also derives from the built-in that a Python user would catch."""

from __future__ import annotations

import inspect
import os
import warnings
from typing import Any, Self


class FramesError(Exception):
    """Base of every error that `frames` raises. The facts behind the message are attributes.

    Parameters
    ----------
    message : str
    **facts
        Kept as attributes.

    Examples
    --------
    >>> from frames import FrameGraph, FramesError, Transform
    >>> try:
    ...     FrameGraph([Transform("base", "camera")]).transform("base", "camra")
    ... except FramesError as error:
    ...     print(type(error).__name__, error.suggestions[0])
    UnknownFrameError camera
    """

    __module__ = "frames"

    def __init_subclass__(cls) -> None:
        if cls.__module__ == __name__ and not cls.__name__.startswith("_"):
            cls.__module__ = "frames"

    def __init__(self, message: str = "", **facts: Any) -> None:
        super().__init__(message)
        self.__dict__.update(facts)

    def __str__(self) -> str:
        # KeyError would put the sentence in quotes.
        return str(self.args[0])


class InvalidInputError(FramesError, ValueError):
    """An argument has a wrong shape or value."""


class InvalidTypeError(InvalidInputError, TypeError):
    """An argument is the wrong kind of thing."""


class UnknownFrameError(FramesError, KeyError):
    """The graph has no frame called `name`; `suggestions` holds the near spellings."""

    name: str = ""
    suggestions: tuple[str, ...] = ()


class UnknownJointError(FramesError, KeyError):
    """The graph has no joint called `name`; `suggestions` holds the near spellings."""

    name: str = ""
    suggestions: tuple[str, ...] = ()


class DisconnectedError(FramesError, LookupError, ValueError):
    """Nothing joins the frames `target` and `source`."""

    target: str = ""
    source: str = ""


class LoopError(FramesError, ValueError):
    """An edge or a mimic would close a loop; `cycle` holds the frames or joints around it."""

    cycle: tuple[str, ...] = ()


class FrameMismatchError(FramesError, ValueError):
    """Two quantities do not meet: the frame `expected` was needed and `actual` was given."""

    expected: str = ""
    actual: str = ""


class InvalidRotationError(InvalidInputError):
    """Numbers that are no rotation.

    Attributes
    ----------
    problem : str
        ``"non-finite"``, ``"singular"``, ``"reflection"``, ``"scaled"``, ``"sheared"`` or, for a
        quaternion or an axis, ``"length"``.
    amount : float
        The determinant of a singular or reflected matrix, else the departure from a rotation.
    index : tuple of int
        Where in the batch the first bad one is.
    """

    problem: str = ""
    amount: float = float("nan")
    index: tuple[int, ...] = ()


class SingularityError(FramesError, ValueError, ArithmeticError):
    """A representation breaks down at this attitude: `sequence` names it, `angle` is in radians."""

    sequence: str = ""
    angle: float = float("nan")


class TimeRangeError(FramesError, LookupError, ValueError):
    """An edge has no data for an instant.

    Attributes
    ----------
    target, source : str
        The edge to blame.
    time : float or None
        The instant asked for, in seconds; None if none was given.
    start, end : float or None
        The span of the edge's data, in seconds.
    offset : float or None
        Seconds from the data to `time`: negative before the start, positive after the end.
    """

    target: str = ""
    source: str = ""
    time: float | None = None
    start: float | None = None
    end: float | None = None
    offset: float | None = None


class UnavailableError(FramesError, LookupError, ValueError):
    """The data do not hold `quantity`, a position or a derivative."""

    quantity: str = ""


class _OutOfRangeError(UnavailableError, TimeRangeError):
    """A part of a motion is unknown because its data do not cover the time."""

    def __reduce__(self) -> tuple[Any, ...]:
        return TimeRangeError, self.args, vars(self)


class Lack(str):
    """Why a part of a motion is not known, with the facts if that was a `TimeRangeError`."""

    facts: dict[str, Any] | None

    def __new__(cls, error: FramesError) -> Self:
        self = super().__new__(cls, str(error).removesuffix("."))
        self.facts = vars(error) if isinstance(error, TimeRangeError) else None
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (str.__str__(self),)


def unavailable(message: str, quantity: str, lack: str) -> UnavailableError:
    """It is a `TimeRangeError` too, if that is what `lack` came from."""
    if isinstance(lack, Lack) and lack.facts is not None:
        return _OutOfRangeError(message, **(lack.facts | {"quantity": quantity}))
    return UnavailableError(message, quantity=quantity)


class FileFormatError(FramesError, ValueError):
    """A file cannot be read or written. The parameters are also its attributes.

    Parameters
    ----------
    cause : str
        What is wrong.
    path : path, optional
    line : int, optional
        Counted from 1.

    Examples
    --------
    >>> from frames import FileFormatError
    >>> print(FileFormatError("a joint has no parent", "robot.urdf", 14))
    robot.urdf:14: a joint has no parent
    """

    def __init__(
        self, cause: str, path: str | os.PathLike[str] | None = None, line: int | None = None
    ) -> None:
        self.cause = cause
        self.path = None if path is None else os.fspath(path)
        self.line = line
        super().__init__(f"{self.location}: {cause}" if self.location else cause)

    @classmethod
    def _of_system(cls, missing: bool, cause: str, path: str) -> FileFormatError:
        return (_FileMissingError if missing else _FileAccessError)(cause, path)

    @property
    def location(self) -> str | None:
        """``file:line``, or the file alone."""
        return self.path if self.line is None or self.path is None else f"{self.path}:{self.line}"


class _FileAccessError(FileFormatError, OSError):
    """The operating system would not give or take the file."""

    def __reduce__(self) -> tuple[Any, ...]:
        return FileFormatError._of_system, (isinstance(self, FileNotFoundError), self.cause, self.path)


class _FileMissingError(_FileAccessError, FileNotFoundError):
    """The file, or its folder, does not exist."""


def file_error(error: OSError, path: str | os.PathLike[str], verb: str) -> FileFormatError:
    cause = f"cannot be {verb}: {error.strerror or error}"
    return FileFormatError._of_system(isinstance(error, FileNotFoundError), cause, os.fspath(path))


class MissingExtraError(FramesError, ImportError):
    """An optional package is not installed; `extra` names the extra that brings it."""

    extra: str = ""


class FramesWarning(UserWarning):
    """Something was odd, but an answer could still be given."""

    __module__ = "frames"


def warn_caller(message: str) -> None:
    """A `FramesWarning` that points at the line which called into the package, however deep down it arises."""
    level, frame = 1, inspect.currentframe()
    while frame and str(frame.f_globals.get("__name__")).partition(".")[0] in ("frames", "contextlib"):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, FramesWarning, stacklevel=level)
