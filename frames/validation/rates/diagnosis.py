"""The verdict on measured rates."""

from __future__ import annotations

from typing import Literal

import attrs
import numpy as np
from numpy.typing import ArrayLike

from frames._value import public
from frames.edges.trajectory import Trajectory
from frames.errors import InvalidInputError
from frames.geometry.points import Vector
from frames.geometry.transform import Transform
from frames.rotation import Rotation
from frames.time.instants import TimeLike
from frames.validation.diagnose import Explanation, positive, with_rivals
from frames.validation.rates import wording
from frames.validation.rates.causes import Cause, causes
from frames.validation.rates.delay import reach
from frames.validation.rates.recording import Recording
from frames.validation.rates.search import Search, search

Verdict = Literal["agree", "slip", "unexplained", "inconclusive"]

_FEWEST_STEPS = 3
# Beyond this turn between samples, in radians, the mean of two rates no longer gives it.
_COARSE = 0.5
# An attitude that stays within this angle may be all noise, and so may rates below this one.
_STILL, _SLOW = 0.02, 0.2


@public
@attrs.frozen
class RateDiagnosis:
    """What `diagnose_rates` found.

    Attributes
    ----------
    verdict : str
        - ``"agree"``: the rates fit as claimed, and no convention error does.
        - ``"slip"``: undoing a convention error, a delay or a mounting makes them fit, or removes most of
          their error; see `explanations`.
        - ``"unexplained"``: nothing fits.
        - ``"inconclusive"``: the motion is too poor to tell.
    message : str
    explanations : tuple of Explanation
        Simplest first; empty unless the verdict is ``"slip"``.
    error : float or None
        The RMS error of the rates as claimed, as a share of the RMS motion; None if there was no motion
        to compare with.

    Examples
    --------
    >>> import numpy as np
    >>> from frames import Rotation, diagnose_rates, rates
    >>> t = np.linspace(0, 10, 501)
    >>> gyro = np.column_stack([np.cos(t), np.sin(2 * t), np.cos(3 * t)])
    >>> attitude = rates.propagate(Rotation.identity(), t, gyro, axes="body")
    >>> found = diagnose_rates(attitude, np.degrees(gyro), axes="body", times=t)
    >>> found.verdict, found.explanations[0].code
    ('slip', 'angle-unit')
    """

    verdict: Verdict
    message: str
    explanations: tuple[Explanation, ...] = ()
    error: float | None = None

    def __str__(self) -> str:
        return f"{self.verdict}: {self.message}"


def diagnose_rates(
    attitude: Trajectory | Rotation | Transform,
    angular_velocity: ArrayLike | Vector,
    *,
    axes: str,
    times: TimeLike | None = None,
    tolerance: float = 0.1,
) -> RateDiagnosis:
    """Whether measured angular velocities agree with an attitude history, and if not, what they really are.

    Parameters
    ----------
    attitude : Trajectory, or Rotation or Transform of shape (N,)
        Of the body (the source) in the reference (the target). A rotation may be SciPy's.
    angular_velocity : array_like or Vector, shape (N, 3)
        As measured; claimed to be the body's, relative to the reference, in rad/s.
    axes : {"body", "reference"}
        Along whose axes they are claimed to be written.
    times : array_like, shape (N,), optional
        Of the measurements, strictly rising. With a `Trajectory` they default to its own, and may differ
        from them; otherwise they are required, and are those of the attitudes too.
    tolerance : float
        The RMS error that a fit may leave, as a share of the RMS motion; at most 0.5. A cause that
        removes most of the error is named even if it leaves more.

    Returns
    -------
    RateDiagnosis
        An explanation with ``rate-delay`` has the `delay`, and one with ``rate-mounting`` the `mounting`.

    Examples
    --------
    >>> import numpy as np
    >>> from frames import Rotation, diagnose_rates
    >>> t = np.linspace(0, 10, 501)
    >>> rpy = np.column_stack([np.sin(t), 0.5 * np.sin(2 * t), t])
    >>> rpy_rates = np.column_stack([np.cos(t), np.cos(2 * t), np.ones_like(t)])
    >>> diagnose_rates(Rotation.from_rpy(rpy), rpy_rates, axes="body", times=t).explanations[0].code
    'euler-rates'
    """
    if (limit := positive(tolerance, "tolerance")) > 0.5:
        raise InvalidInputError(
            f"tolerance is a share of the motion, and at {limit:g} anything would fit; 0.5 is the most"
        )
    recording = Recording(attitude, angular_velocity, axes, times)
    if recording.usable.sum() < _FEWEST_STEPS:
        known = recording.known
        return RateDiagnosis(
            "inconclusive",
            f"only {known.sum()} of the {len(known)} rates lie within the attitude history: too few",
        )
    if not recording.turns.any():
        return _nothing_fits(recording, None, "")
    found = search(recording)
    fitting = causes(found, limit)
    first = fitting[0]
    if first.codes and first.convincing:
        return _slip(found, [cause for cause in fitting if cause.codes and cause.convincing], limit)
    if first.error > limit:
        return _nothing_fits(recording, first.error, "" if first.codes else wording.remarks(found, first))
    words = f"the rates fit the attitudes as claimed, to {first.error:.2%} of the motion"
    # Half a period's delay negates a wave, which is no reason to doubt rates that fit without either.
    rivals = _simplest(
        [cause for cause in fitting if cause.codes and (cause is first or cause.delay is None)]
    )
    if not rivals:
        return RateDiagnosis("agree", words + wording.remarks(found, first), error=first.error)
    codes = ", ".join(dict.fromkeys(code for cause in rivals for code in cause.codes))
    more = "turn the body further, and about more axes"
    return RateDiagnosis(
        "inconclusive", f"{words}, but it is too poor to rule out {codes}: {more}", error=first.error
    )


def _simplest(fitting: list[Cause]) -> list[Cause]:
    """Those that do not merely add to, or vary, an earlier one."""
    kept: list[Cause] = []
    for cause in fitting:
        if not any({*earlier.codes} - {"rate-bias"} <= {*cause.codes} for earlier in kept):
            kept.append(cause)
    return kept


def _slip(found: Search, fitting: list[Cause], limit: float) -> RateDiagnosis:
    chosen = _simplest(fitting)
    explanations = with_rivals([wording.explanation(found.recording, cause) for cause in chosen])
    first = chosen[0]
    words = f"{explanations[0].message}. Undoing that leaves {first.left:.2%} of the motion"
    if first.left > limit:
        words += ", which is still more than the tolerance"
    if len(fitting) > len(chosen):
        words += ", though it is too poor to rule out a further convention error"
    return RateDiagnosis("slip", words + wording.remarks(found, first), tuple(explanations), first.error)


def _nothing_fits(recording: Recording, error: float | None, remarks: str) -> RateDiagnosis:
    attitude = recording.attitude[recording.known]
    swing = float(attitude.angle_to(attitude[0]).max())
    speed, step = (
        float(np.sqrt(np.mean(x**2) * 3))
        for x in (recording.measured[recording.known], recording.turns[recording.usable])
    )
    if swing < _STILL:
        words = f"the attitude stays within {swing:.2g} rad, and the rates are {speed:.3g} rad/s RMS"
        if speed < _SLOW:
            return RateDiagnosis("inconclusive", f"{words}: too little motion to tell", error=error)
        return RateDiagnosis("unexplained", words, error=error)
    if step > _COARSE:
        words = f"the attitude turns {step:.2g} rad between samples, too far to tell how it got there"
        return RateDiagnosis("inconclusive", words, error=error)
    amount = (
        ""
        if error is None
        else f" by {error:.0%} of the motion"
        if error < 10
        else f" by {error:.3g} times the motion"
    )
    return RateDiagnosis(
        "unexplained",
        f"the rates differ from the attitudes{amount}, and no known convention error accounts for it, "
        f"nor a mounting, nor a delay of up to {reach(recording):.2g} s{remarks}",
        error=error,
    )
