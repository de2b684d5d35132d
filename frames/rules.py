"""Your own claims about a graph. Add them to it, or give them to `frames.validate` as ``rules``."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from frames import _checks as check
from frames._checks import Array
from frames.errors import InvalidInputError
from frames.findings import Finding
from frames.geometry.frame import FrameLike, Rename, name_of

__all__ = ["Ancestry", "Ignore", "Pointing", "Required"]

Axis = str | tuple[float, ...]


class Rule:
    """Base of the rules that a graph can hold. They are frozen values."""

    __slots__ = ()


@attrs.frozen(init=False, repr=False)
class _Listing(Rule):
    frames: tuple[str, ...]

    _FEWEST = 1

    def __init__(self, *frames: FrameLike | Iterable[FrameLike]) -> None:
        lists = (
            item if isinstance(item, Iterable) and not isinstance(item, str) else [item] for item in frames
        )
        names = tuple(name_of(frame) for items in lists for frame in items)
        if len(set(names)) < max(self._FEWEST, len(names)):
            raise InvalidInputError(
                f"the rule {type(self).__name__} takes {self._FEWEST} or more frames, each once, not {list(names)}"
            )
        object.__setattr__(self, "frames", names)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(map(repr, self.frames))})"


class Required(_Listing):
    """These frames exist.

    Parameters
    ----------
    *frames : str or Frame

    Examples
    --------
    >>> from frames import FrameGraph, Transform, rules, validate
    >>> graph = FrameGraph([Transform("base_link", "lidar")])
    >>> [finding.code for finding in validate(graph, rules=[rules.Required("base_link", "imu")])]
    ['missing-frame']
    """

    __slots__ = ()


class Ancestry(_Listing):
    """Each frame is an ancestor of the next; others may lie between. An edge's target is the parent.

    Parameters
    ----------
    *frames : str or Frame
        Two or more, from the root down.

    Examples
    --------
    >>> from frames import FrameGraph, Transform, rules, validate
    >>> graph = FrameGraph([Transform("base_link", "odom")])
    >>> [finding.code for finding in validate(graph, rules=[rules.Ancestry("odom", "base_link")])]
    ['rule-ancestry']
    """

    __slots__ = ()
    _FEWEST = 2


def _axis(value: Any, what: str) -> Axis:
    if isinstance(value, str):
        if not re.fullmatch(r"[-+]?[xyzXYZ]", value):
            raise InvalidInputError(f"{what} must be x, y, z, -x, -y, -z or three numbers, not {value!r:.80}")
        return value.lower().removeprefix("+")
    if check.direction(value, what).ndim != 1:
        raise InvalidInputError(f"{what} must be one direction, not a batch")
    return tuple(check.floats(value, what).tolist())


def direction_of(axis: Axis) -> Array:
    """An axis of a rule as a unit vector."""
    if isinstance(axis, str):
        return np.where(np.arange(3) == "xyz".index(axis[-1]), -1.0 if axis[0] == "-" else 1.0, 0.0)
    return check.direction(axis, "the axis")


@attrs.frozen(init=False)
class Pointing(Rule):
    """An axis of one frame points along an axis of another.

    Parameters
    ----------
    frame : str or Frame
    axis : str or array_like, shape (3,)
        Of `frame`: ``"x"``, ``"-z"`` and so on, or a direction of any length.
    reference : str or Frame
    along : str or array_like, shape (3,)
        The same, of `reference`.
    within_degrees : float
        The greatest angle allowed between the two.

    Examples
    --------
    >>> from frames import FrameGraph, Transform, rules, validate
    >>> rule = rules.Pointing("camera", "z", "base_link", "x", within_degrees=5)
    >>> [finding.code for finding in validate(FrameGraph([Transform("base_link", "camera")]), rules=[rule])]
    ['rule-pointing']
    """

    frame: str
    axis: Axis
    reference: str
    along: Axis
    within_degrees: float

    def __init__(
        self,
        frame: FrameLike,
        axis: str | ArrayLike,
        reference: FrameLike,
        along: str | ArrayLike,
        *,
        within_degrees: float,
    ) -> None:
        if (within := check.non_negative(within_degrees, "within_degrees")) >= 180:
            raise InvalidInputError(f"within_degrees must be less than 180, and is {within:g}")
        self.__attrs_init__(
            name_of(frame), _axis(axis, "the axis"), name_of(reference), _axis(along, "along"), within
        )


def _fits(name: str, pattern: str) -> bool:
    """Only ``*`` is special, since the names of real frames hold brackets."""
    first, *inner = pattern.split("*")
    if not inner or not name.startswith(first):
        return name == pattern
    place, last = len(first), inner.pop()
    for part in inner:
        if (place := name.find(part, place)) < 0:
            return False
        place += len(part)
    return name[place:].endswith(last)


@attrs.frozen(init=False)
class Ignore(Rule):
    """Leaves the findings of one code out of a report.

    Parameters
    ----------
    code : str
    frame : str or Frame, optional
        Only the findings that name this frame. ``*`` stands for any text.

    Examples
    --------
    >>> from frames import FrameGraph, Transform, rules, validate
    >>> crane = FrameGraph([Transform("base", "camera", translation=[100, 0, 300])])
    >>> [finding.code for finding in validate(crane, rules=[rules.Ignore("millimetres-as-metres", "camera")])]
    []
    """

    code: str
    frame: str | None

    def __init__(self, code: str, frame: FrameLike | None = None) -> None:
        if not re.fullmatch(r"[a-z0-9]+(-[a-z0-9]+)*", check.text(code, "the code to ignore")):
            raise InvalidInputError(f"the code to ignore must be one such as 'time-gap', not {code!r:.80}")
        self.__attrs_init__(code, None if frame is None else name_of(frame))


def hides(rule: Rule, finding: Finding) -> bool:
    """Whether a rule leaves a finding out of a report."""
    if not isinstance(rule, Ignore) or finding.code != rule.code:
        return False
    return rule.frame is None or any(_fits(name, rule.frame) for name in finding.frames)


def renamed_rule(rule: Rule, rename: Rename) -> Rule:
    if isinstance(rule, _Listing):
        return type(rule)(map(rename, rule.frames))
    if isinstance(rule, Pointing):
        return attrs.evolve(rule, frame=rename(rule.frame), reference=rename(rule.reference))
    assert isinstance(rule, Ignore)
    # What one robot excuses stays with that robot when it is merged under a prefix.
    pattern = rename(rule.frame or "*")
    return rule if pattern == "*" else Ignore(rule.code, pattern)
