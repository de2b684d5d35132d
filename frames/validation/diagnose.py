"""`diagnose`: naming the convention error that turns one transform, or rotation, into another."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Literal, TypeAlias

import attrs
import numpy as np

from frames import _checks as check
from frames._value import Value, public
from frames.errors import InvalidInputError, InvalidTypeError
from frames.geometry.frame import label_of
from frames.geometry.transform import Transform, require_same_frames
from frames.rotation.core import Rotation, quaternions_of, rotation_from
from frames.validation import words
from frames.validation.convention_errors import search
from frames.validation.convention_errors.poses import Poses, angle_between
from frames.validation.convention_errors.search import Fit

TOLERANCE = 1e-3
# Variants of one code, such as the two sides of a change of axes, that are listed when all fit.
_VARIANTS = 2
_ARCSECOND = np.pi / 648_000
# The catalogue speaks of poses. This is what it says instead of a bare rotation.
_OF_ROTATIONS = {
    "the transform is inverted: its numbers are the pose": "the rotation is inverted: it is the attitude",
    "the rotation alone is": "the rotation is",
    "in the rotation alone, ": "",
    ", and keep the translation": "",
    "swap parent and child": "swap the two frames",
}

Verdict = Literal["agree", "slip", "unexplained"]
# A Transform, a Rotation or an array, as the function that was called decides; left open for type checkers.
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
    corrected : Transform, Rotation or ndarray
        What was given, with the errors undone: a `Transform` or a `Rotation` from `diagnose`, and angular
        velocities of shape (N, 3) from `diagnose_rates`.
    ambiguous : bool
        Whether other explanations fit too.
    delay : float or None
        With ``rate-delay``, the seconds by which the stamps of the rates are late; negative if they are early.
    mounting : Rotation or None
        With ``rate-mounting``, the attitude of the sensor in the frame whose axes the rates should be in,
        as a rule ``body_from_sensor``: ``mounting.apply(measured)`` is in that frame's axes.

    Examples
    --------
    >>> from frames import Rotation, Transform, diagnose
    >>> cad = Transform("base", "camera", Rotation.from_rpy([0.1, 0.2, 0.3]), [0.1, 0, 0.3])
    >>> best = diagnose(cad, Transform("base", "camera", cad.rotation, [100, 0, 300]))[0]
    >>> best.codes, best.corrected.isclose(cad)
    (('length-unit',), True)
    """

    codes: tuple[str, ...]
    message: str
    fix: str
    corrected: Corrected = attrs.field(repr=False)
    ambiguous: bool = False
    delay: float | None = attrs.field(default=None, repr=False)
    mounting: Rotation | None = attrs.field(default=None, repr=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._set(**{"delay": None, "mounting": None} | state)  # pickles of release 0.1.0 have neither

    @property
    def code(self) -> str:
        """The one code, or those of a pair joined by ``+``."""
        return "+".join(self.codes)

    def __str__(self) -> str:
        return f"[{self.code}] {self.message}"


@public
class Diagnosis(list[Explanation]):
    """What `diagnose` found: the list of explanations, which also says why it is empty.

    Attributes
    ----------
    verdict : str
        ``"agree"`` within the tolerances; ``"slip"``, if there is an explanation; or ``"unexplained"``.
    message : str
        How far apart the two are, and why.
    angle, distance : float
        Between the two as given, in radians and metres. The distance between rotations is zero.

    Examples
    --------
    >>> from frames import Transform, diagnose
    >>> cad = Transform("base", "camera", translation=[0.1, 0, 0.3])
    >>> found = diagnose(cad, cad)
    >>> found.verdict, len(found)
    ('agree', 0)
    """

    def __init__(
        self, found: Iterable[Explanation], verdict: Verdict, message: str, angle: float, distance: float
    ) -> None:
        super().__init__(found)
        self.verdict, self.message, self.angle, self.distance = verdict, message, angle, distance

    def __str__(self) -> str:
        return f"{self.verdict}: {self.message}"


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
    """Fits between two transforms, in words."""
    return _explained(
        fits,
        lambda text: text.format(target=repr(target), source=repr(source)),
        lambda pose: Transform(target, source, rotation_from(pose.q.copy()), pose.t),
    )


def _of_rotations(text: str) -> str:
    for old, new in _OF_ROTATIONS.items():
        text = text.replace(old, new)
    return text.format(target="the reference", source="the body")


def _explained(
    fits: Sequence[Fit], worded: Callable[[str], str], value: Callable[[Poses], Corrected]
) -> list[Explanation]:
    """For each code, the simplest variant and any that is about as simple."""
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
        found.append(
            Explanation(
                fit.codes,
                worded("; and ".join(mistake.what for mistake in fit.mistakes)),
                worded("; then ".join(mistake.fix for mistake in reversed(fit.mistakes))),
                value(fit.corrected),
            )
        )
    return with_rivals(found)


def _amount(angle: float, distance: float | None) -> str:
    """An angle and a distance, neither of which is rounded to zero however small it is."""
    seconds = angle / _ARCSECOND
    turn = f"{seconds:.4g} arcsec ({angle:.3g} rad)" if 0 < seconds < 360 else words.angle(angle)
    if distance is None:
        return turn
    return f"{turn} and {f'{distance:.3g} m' if 0 < distance < 1e-6 else words.length(distance)}"


def _single(value: object, what: str) -> Transform | Rotation:
    given = Rotation.__adopt__(value)
    if not isinstance(given, Transform | Rotation):
        raise InvalidTypeError(f"{what} must be a Transform or a Rotation, not {type(value).__name__}")
    if given.shape:
        label, kind = (f" {label_of(given)}", "pose") if isinstance(given, Transform) else ("", "rotation")
        raise InvalidInputError(
            f"{what}{label} must be a single {kind}, not a batch of shape {given.shape}; "
            "frames.diff compares trajectories"
        )
    return given


def diagnose(
    expected: Transform | Rotation,
    actual: Transform | Rotation,
    *,
    tolerance: float = TOLERANCE,
    length_tolerance: float | None = None,
) -> Diagnosis:
    """The convention errors that turn `expected` into `actual`, simplest first.

    Parameters
    ----------
    expected, actual : Transform or Rotation
        Single poses between the same two frames. If `actual` points the other way, it is compared with
        the inverse of `expected`, and the corrections point its way. Or two single rotations, which may
        be SciPy's, of a body in a reference.
    tolerance : float
        How far off a fit may be, in radians; at most 0.1. The default is 206 arcseconds.
    length_tolerance : float, optional
        The same in metres. By default `tolerance` times the expected distance, since an error of angle
        moves a far origin that much, and times one metre for anything nearer.

    Returns
    -------
    list of Explanation
        Every cause that fits alike. The list also has a `verdict`, which tells why it is empty:
        ``"agree"`` or ``"unexplained"``, and otherwise ``"slip"``; the `angle` and the `distance`
        between the two; and a `message`.

    Examples
    --------
    >>> from frames import Rotation, Transform, diagnose
    >>> cad = Transform("base", "camera", Rotation.from_rpy([0.1, 0.2, 0.3]), [0.1, 0, 0.3])
    >>> typed = Transform("base", "camera", cad.rotation, [100, 0, 300])
    >>> diagnose(cad, typed)[0].code
    'length-unit'
    """
    expected, actual = _single(expected, "the expected value"), _single(actual, "the actual value")
    if (angle := positive(tolerance, "tolerance")) > 0.1:
        raise InvalidInputError(
            f"tolerance is in radians, and at {angle:g} anything would fit; 0.1 is the most"
        )
    length = None if length_tolerance is None else positive(length_tolerance, "length_tolerance")
    if isinstance(expected, Transform) and isinstance(actual, Transform):
        ends = actual.target, actual.source
        if ends[::-1] == (expected.target, expected.source) != ends:
            expected = expected.inverse()
        require_same_frames(expected, actual, "compare")
        return _compared(bare(expected), bare(actual), angle, length, ends)
    if isinstance(expected, Transform) or isinstance(actual, Transform):
        raise InvalidTypeError(
            "diagnose compares two transforms or two rotations, not one of each; take the transform's .rotation"
        )
    if length is not None:
        raise InvalidInputError("length_tolerance does not apply to rotations, which have no translation")
    first, second = (Poses(quaternions_of(rotation), np.zeros(3)) for rotation in (expected, actual))
    return _compared(first, second, angle, None, None)


def _compared(
    expected: Poses, actual: Poses, tolerance: float, length: float | None, ends: tuple[str, str] | None
) -> Diagnosis:
    """`ends` are the target and the source of transforms, and None for rotations."""

    def amount(angle: float, distance: float) -> str:
        return _amount(angle, distance if ends else None)

    with np.errstate(over="ignore", invalid="ignore"):
        fits = search.fits_and_rivals(expected, actual, tolerance, length)
        reach = search.reach_of(expected, tolerance, length)
        angle, distance = float(angle_between(expected.q, actual.q)), math.dist(expected.t, actual.t)
    apart = f"they differ by {amount(angle, distance)}"
    if not fits:
        limit = f"the tolerance of {amount(tolerance, reach)}"
        if angle <= tolerance and distance <= reach:
            return Diagnosis([], "agree", f"{apart}, within {limit}", angle, distance)
        told = f"{apart}, beyond {limit}, and no known convention error accounts for it"
        return Diagnosis([], "unexplained", told, angle, distance)
    found = (
        explained(fits, *ends)
        if ends
        else _explained(fits, _of_rotations, lambda pose: rotation_from(pose.q.copy()))
    )
    told, best = f"{apart}: {found[0].message}", fits[0]
    if not best.exact:
        # The correction may be the expected value itself, so the angle left is taken from the fit.
        left = best.errors[0] * tolerance, math.dist(expected.t, best.corrected.t)
        told += f". That leaves {amount(*left)}"
    return Diagnosis(found, "slip", told, angle, distance)
