"""What the built-in formats share."""

from __future__ import annotations

import decimal
import math
import os
import re
import sys
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import attrs
import numpy as np

from frames import _checks as check
from frames._value import public
from frames.edges.timeline import SMOOTHNESS
from frames.errors import FramesWarning, InvalidTypeError
from frames.geometry.frame import Frame, name_of
from frames.geometry.transform import Transform
from frames.rotation import Rotation
from frames.time.instants import CLOCKS

# Up to this many seconds, floats are less than a nanosecond apart.
FLOAT_HOLDS_NANOSECONDS = 2.0**23
# Our own, since a program may have changed the precision of the default one.
_DIGITS = decimal.Context(prec=40)


def is_dataframe(obj: object) -> bool:
    # Whoever has one has imported pandas.
    return isinstance(obj, getattr(sys.modules.get("pandas"), "DataFrame", ()))


def flattened(paths: Iterable[Any]) -> list[Any]:
    """Paths and lists of paths as one list."""

    def several(item: object) -> bool:
        single = isinstance(item, str | bytes | os.PathLike) or is_dataframe(item)
        return isinstance(item, Iterable) and not single

    return [p for item in paths for p in (item if several(item) else [item])]


def _mapping(given: object) -> Mapping[str, Any]:
    if given is not None and not isinstance(given, Mapping):
        raise InvalidTypeError(
            f"arguments, packages and path_values must be mappings, not {type(given).__name__}"
        )
    return {check.text(key, "the name of an argument or package"): v for key, v in (given or {}).items()}


def _topics(given: object) -> tuple[str, ...] | None:
    names = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return None if given is None else tuple(check.text(name, "a topic") for name in names)


def _overlays(given: object) -> tuple[Any, ...]:
    # A Transform would pass for a list. It is refused with all else that is no overlay.
    return () if given is None else (given,) if isinstance(given, Transform) else tuple(flattened([given]))


@public
@attrs.frozen(kw_only=True)
class LoadOptions:
    """The keywords of `load`, as attributes, for a format's reader.

    Parameters
    ----------
    arguments, packages, target, source, namespace, topics
        As in `load`.
    interpolation, extrapolate, max_gap, clock, path_values, overlay
        As in `load`.

    Examples
    --------
    >>> from frames import LoadOptions
    >>> options = LoadOptions(source="camera")
    >>> options.target, options.source
    ('world', 'camera')
    """

    arguments: Mapping[str, str] = attrs.field(default=None, converter=_mapping)
    packages: Mapping[str, Any] = attrs.field(default=None, converter=_mapping)
    target: str = attrs.field(default="world", converter=name_of)
    source: str = attrs.field(default="body", converter=name_of)
    namespace: str | None = None
    topics: tuple[str, ...] | None = attrs.field(default=None, converter=_topics)
    interpolation: str | None = None
    extrapolate: float | None = None
    max_gap: float | None = None
    clock: str | None = None
    path_values: Mapping[str, Any] = attrs.field(default=None, converter=_mapping)
    overlay: tuple[Any, ...] = attrs.field(default=None, converter=_overlays, hash=False)

    def __attrs_post_init__(self) -> None:
        if self.namespace is not None:
            check.instance(self.namespace, str, "the namespace")
        if self.interpolation is not None:
            check.choice(self.interpolation, SMOOTHNESS, "the interpolation")
        if self.clock is not None:
            check.choice(self.clock, CLOCKS, "the clock")
        for key in ("extrapolate", "max_gap"):
            if getattr(self, key) is not None:
                check.non_negative(getattr(self, key), key)


def warn(message: str) -> None:
    """Warn the caller of `save`, from a format's `write`."""
    warnings.warn(message, FramesWarning, stacklevel=4)


def decimal_stamp(text: str, power: int = 0) -> complex:
    """The stamp of a finite number of seconds, times ten to the `power`, without losing a nanosecond."""
    rounded = float(text)
    if not rounded or (not power and abs(rounded) < FLOAT_HOLDS_NANOSECONDS):
        # The float itself, which is what a query for the same digits will hold.
        fraction, whole = math.modf(rounded)
        return complex(whole, fraction + 0.0)
    exact = _DIGITS.scaleb(decimal.Decimal(text), power)
    return complex(int(exact), float(_DIGITS.subtract(exact, int(exact))))


def has_more_digits(text: str) -> bool:
    """Whether a number of seconds is a nanosecond stamp, and not just the digits of a float."""
    seconds = float(text)
    return FLOAT_HOLDS_NANOSECONDS <= abs(seconds) < 1e15 and decimal.Decimal(text) != decimal.Decimal(
        repr(seconds)
    )


def exact_rpy(rotation: Rotation) -> list[float] | None:
    """Short roll, pitch and yaw that give exactly this rotation, if there are any."""
    angles = rotation.as_rpy()
    # The angles come back within rounding; those a person wrote were short decimals or quarter turns.
    quarters = np.round(angles / (np.pi / 4)) * (np.pi / 4)
    decimals = np.array([round(angle, 13) for angle in angles.tolist()])
    for guess in (decimals, np.where(abs(angles - quarters) < 1e-15, quarters, decimals), angles):
        if Rotation.from_rpy(guess) == rotation:
            return [angle + 0.0 for angle in guess.tolist()]
    return None


def with_released_aliases(frame: Frame) -> Frame:
    """A frame that release 0.1.0 wrote, which kept its aliases among the metadata."""
    keys = [
        key
        for key, value in frame.metadata.items()
        if value is True and re.fullmatch("any_case|alias:.+", key)
    ]
    names = {key: frame.name if key == "any_case" else key.removeprefix("alias:") for key in keys}
    # Only names in capitals had any effect; the rest are the user's own.
    if not (names := {key: name for key, name in names.items() if name == name.upper() and name.strip()}):
        return frame
    return attrs.evolve(
        frame, metadata={k: v for k, v in frame.metadata.items() if k not in names}, aliases=names.values()
    )
