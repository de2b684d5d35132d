"""The pose that a ``static_transform_publisher`` publishes, from its command line or its parameters."""

from __future__ import annotations

import math
import shlex
from collections.abc import Iterable, Mapping

from frames import _checks as check
from frames.errors import InvalidInputError
from frames.formats.launch.expressions import Unresolved
from frames.formats.source import NUMBER
from frames.geometry.transform import Transform
from frames.rotation import Rotation

XYZ, QUATERNION, ANGLES = ("x", "y", "z"), ("qx", "qy", "qz", "qw"), ("yaw", "pitch", "roll")
FRAMES = ("frame-id", "child-frame-id")
_FLAGS = [f"--{key}" for key in XYZ + QUATERNION + ANGLES + FRAMES]
# A quaternion whose length is nearer to 1 than this is only rounded.
_UNIT = 0.01
_PARAMETERS = {
    **{f"translation.{key}": key for key in XYZ},
    **{f"rotation.{key[1]}": key for key in QUATERNION},
    **{key.replace("-", "_"): key for key in FRAMES},
}


def _is_number(word: str) -> bool:
    # The publishers stop reading a number at a comma, so a list with commas works.
    return bool(NUMBER.fullmatch(word.removesuffix(","))) and math.isfinite(float(word.removesuffix(",")))


def _pose(given: Mapping[str, str]) -> Transform:
    def numbers(keys: tuple[str, ...]) -> list[float]:
        words = {key: given.get(key, "1" if key == "qw" else "0") for key in keys}
        if wrong := [key for key, word in words.items() if not _is_number(word)]:
            raise InvalidInputError(f"{wrong[0]} must be a finite number, not {words[wrong[0]]!r:.60}")
        return [float(word.removesuffix(",")) for word in words.values()]

    if missing := [key for key in FRAMES if not given.get(key, "").lstrip("/")]:
        raise InvalidInputError(f"it has no {missing[0]}")
    if given.keys().isdisjoint(QUATERNION):
        rotation = Rotation.from_rpy(numbers(ANGLES)[::-1])
    elif given.keys().isdisjoint(ANGLES):
        rotation = Rotation.from_quaternion(numbers(QUATERNION), order="xyzw")
    else:
        raise InvalidInputError("it has both a quaternion and Euler angles")
    parent, child = (given[key].lstrip("/") for key in FRAMES)
    return Transform(parent, child, rotation, numbers(XYZ))


def from_parameters(parameters: Mapping[str, str]) -> Transform:
    """Of the component ``tf2_ros::StaticTransformBroadcasterNode``."""
    return _pose({key: parameters[name] for name, key in _PARAMETERS.items() if name in parameters})


def has_pose(names: Iterable[str]) -> bool:
    """Whether any of these parameters is part of the component's pose."""
    return not _PARAMETERS.keys().isdisjoint(names)


def _own_words(arguments: str) -> list[str]:
    """Without the remappings and options that ROS itself takes."""
    words, for_ros = [], False
    for word in shlex.split(arguments):
        if word in ("--ros-args", "--"):
            for_ros = word != "--"
        elif not for_ros and ":=" not in word:
            words.append(word)
    return words


def from_arguments(package: str, ros: int, arguments: str) -> tuple[Transform, str]:
    """The pose, and words on what is wrong with the command line although its meaning is clear."""
    words = _own_words(arguments)
    if any(word.startswith("--") and word[2:3].isalpha() for word in words):
        if ros == 1:
            return _pose(_flags(words)), "flags are for ROS 2, so the node does not start in ROS 1"
        return _pose(_flags(words)), ""
    if len(words) == 1 and ros == 1 and package == "tf2_ros":
        raise Unresolved(f"its pose is in the parameter {words[0]!r:.60}")
    # The package tf wants a period after the frames, so nine words mean one thing there and another in tf2_ros.
    period = package == "tf"
    count, complaint = len(words) - period, ""
    if len(words) == 9 and _is_number(words[6]) != _is_number(words[8]) and _is_number(words[6]) == period:
        forms = ["x y z qx qy qz qw parent child", "x y z yaw pitch roll parent child period"]
        raise InvalidInputError(
            f"the package {package} reads nine arguments as '{forms[period]}', but these look like "
            f"'{forms[not period]}', as for {'tf2_ros' if period else 'tf'}; "
            f"{'add a' if period else 'delete the'} period"
        )
    if period and len(words) == 8:
        count, complaint = 8, "the package tf needs a period after the frames, and without one does not start"
    elif not period and len(words) == 10 and _is_number(words[9]):
        count, complaint = 9, "the package tf2_ros takes no period after the frames, and may refuse to start"
    if count not in (8, 9):
        raise InvalidInputError(
            f"it has {check.counted(len(words), 'argument')}, and needs x y z, yaw pitch roll or qx qy qz qw, "
            f"the parent and the child{', and a period' if period else ''}"
        )
    keys = XYZ + (ANGLES if count == 8 else QUATERNION) + FRAMES
    given = dict(zip(keys, words, strict=False))
    if period and count == 9 and (length := _length_of_quaternion(given)) and abs(length - 1) > _UNIT:
        # tf scales it before publishing. tf2_ros does not, and its listeners drop the transform.
        given |= {key: repr(float(given[key].removesuffix(",")) / length) for key in QUATERNION}
        complaint = f"its quaternion has the length {length:.4g}, and is scaled to 1 as the package tf does"
    return _pose(given), complaint


def _length_of_quaternion(given: Mapping[str, str]) -> float:
    """Zero unless it is four numbers."""
    words = [given[key] for key in QUATERNION]
    return (
        math.hypot(*(float(word.removesuffix(",")) for word in words)) if all(map(_is_number, words)) else 0.0
    )


def _flags(words: list[str]) -> dict[str, str]:
    given: dict[str, str] = {}
    for flag, value in zip(words[::2], [*words[1::2], None], strict=False):
        if flag not in _FLAGS:
            hint = check.did_you_mean(check.near_spellings(flag, _FLAGS))
            raise InvalidInputError(f"{flag!r:.60} is none of its flags.{hint}")
        if value is None or value in _FLAGS:
            raise InvalidInputError(f"{flag} has no value")
        if given.setdefault(flag[2:], value) != value:
            raise InvalidInputError(f"{flag} has two values")
    return given
