"""`diagnose`: naming the convention error that turns one transform into another."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias

import attrs
import numpy as np

from frames import _checks as check
from frames._value import Value, public
from frames.errors import InvalidInputError
from frames.geometry.frame import label_of
from frames.geometry.transform import Transform, require_same_frames
from frames.rotation.core import quaternions_of, rotation_from
from frames.validation.convention_errors import search
from frames.validation.convention_errors.poses import Poses
from frames.validation.convention_errors.search import Fit

TOLERANCE = 1e-3
# Variants of one code, such as the two sides of a change of axes, that are listed when all fit.
_VARIANTS = 2

# A Transform or an array, as the function that was called decides; left open for type checkers.
Corrected: TypeAlias = Any


@public
@attrs.frozen(eq=False)
class Explanation(Value):
    """A convention error, or a pair of them, that accounts for a difference.

    Attributes
    ----------
    codes : tuple of str
        The stable code of each error.
    message : str
        What happened. It also names the other explanations that fit, if there are any.
    fix : str
        What to change.
    corrected : Transform or ndarray
        What was given, with the errors undone: a `Transform` from `diagnose`, and angular velocities of
        shape (N, 3) from `diagnose_rates`.
    ambiguous : bool
        Whether other explanations fit too.
    """

    codes: tuple[str, ...]
    message: str
    fix: str
    corrected: Corrected = attrs.field(repr=False)
    ambiguous: bool = False

    @property
    def code(self) -> str:
        """The one code, or those of a pair joined by ``+``."""
        return "+".join(self.codes)

    def __str__(self) -> str:
        return f"[{self.code}] {self.message}"


def with_rivals(found: Sequence[Explanation]) -> list[Explanation]:
    """Explanations that all fit, each saying that the others do."""
    if len(found) == 1:
        return list(found)
    told = []
    for one in found:
        others = dict.fromkeys(
            f"another {other.code}" if other.code == one.code else other.code
            for other in found
            if other is not one
        )
        note = f" (ambiguous: {', '.join(others)} would fit too)"
        told.append(attrs.evolve(one, message=one.message + note, ambiguous=True))
    return told


def positive(value: object, what: str) -> float:
    """One finite number above zero."""
    result = check.number(value, what)
    if result <= 0:
        raise InvalidInputError(f"{what} must be more than zero, and is {result:g}")
    return result


def bare(pose: Transform) -> Poses:
    return Poses(quaternions_of(pose.rotation), pose.translation)


def explained(fits: Sequence[Fit], target: str, source: str) -> list[Explanation]:
    """Fits in words: for each code, the simplest variant and any that is about as simple."""
    kept: dict[tuple[str, ...], list[Fit]] = {}
    found = []
    for fit in fits:
        same = kept.setdefault(fit.codes, [])
        if same and (
            len(same) == _VARIANTS or len(fit.mistakes) > 1 or not 0 < fit.rank - same[0].rank < 0.5
        ):
            continue
        if same and fit.codes == ("angle-unit",):  # about one axis, all ways to write an angle are one
            continue
        same.append(fit)
        names = {"target": repr(target), "source": repr(source)}
        found.append(
            Explanation(
                fit.codes,
                "; and ".join(mistake.what for mistake in fit.mistakes).format(**names),
                "; then ".join(mistake.fix for mistake in reversed(fit.mistakes)).format(**names),
                Transform(target, source, rotation_from(fit.corrected.q.copy()), fit.corrected.t),
            )
        )
    return with_rivals(found)


def diagnose(
    expected: Transform,
    actual: Transform,
    *,
    tolerance: float = TOLERANCE,
    length_tolerance: float | None = None,
) -> list[Explanation]:
    """The convention errors that turn `expected` into `actual`, simplest first.

    Parameters
    ----------
    expected, actual : Transform
        Single poses between the same two frames. If `actual` points the other way, it is compared with
        the inverse of `expected`, and the corrections point its way.
    tolerance : float
        How far off a fit may be, in radians; at most 0.1.
    length_tolerance : float, optional
        The same in metres. By default `tolerance` times the expected distance, since an error of angle
        moves a far origin that much, and times one metre for anything nearer.

    Returns
    -------
    list of Explanation
        Empty if the two agree within the tolerances, or if nothing fits. Pairs of errors are listed only
        if no single one fits.

    Examples
    --------
    >>> cad = Transform("base", "camera", Rotation.from_rpy([0.1, 0.2, 0.3]), [0.1, 0, 0.3])
    >>> typed = Transform("base", "camera", cad.rotation, [100, 0, 300])
    >>> diagnose(cad, typed)[0].code
    'length-unit'
    """
    for pose, what in ((expected, "the expected transform"), (actual, "the actual transform")):
        if check.instance(pose, Transform, what).shape:
            raise InvalidInputError(
                f"{what} {label_of(pose)} must be a single pose, not a batch of shape {pose.shape}; "
                "frames.diff compares trajectories"
            )
    if (angle := positive(tolerance, "tolerance")) > 0.1:
        raise InvalidInputError(
            f"tolerance is in radians, and at {angle:g} anything would fit; 0.1 is the most"
        )
    length = None if length_tolerance is None else positive(length_tolerance, "length_tolerance")
    if (actual.source, actual.target) == (expected.target, expected.source) != (actual.target, actual.source):
        expected = expected.inverse()
    require_same_frames(expected, actual, "compare")
    with np.errstate(over="ignore", invalid="ignore"):
        found = search.fits(bare(expected), bare(actual), angle, length)
    return explained(found, actual.target, actual.source)
