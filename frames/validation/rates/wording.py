"""A cause in words, with the rates that undoing it gives."""

from __future__ import annotations

import numpy as np

from frames._checks import Array
from frames._value import sealed
from frames.rotation import Rotation
from frames.validation.convention_errors.catalogue import Mistake
from frames.validation.diagnose import Explanation
from frames.validation.rates.causes import Cause
from frames.validation.rates.readings import conversion
from frames.validation.rates.recording import Recording, interpolated
from frames.validation.rates.search import ROUGH, Search


def explanation(recording: Recording, cause: Cause) -> Explanation:
    reading, mounting = cause.fit.reading, None
    mistakes = list(reading.mistakes)
    if reading.codes == {"rate-frame", "rate-sign"}:
        fix = f"{mistakes[-1].fix}; or else invert the attitudes, which has the same effect"
        mistakes[-1] = mistakes[-1]._replace(fix=fix)
    if cause.turned:
        mounting = cause.fit.turn
        mistakes.append(_mounted(cause, mounting, recording.body == (reading.quantity == "claimed")))
    if cause.delay is not None:
        mistakes.append(_delayed(cause.delay, cause.fit.repeats))
    if cause.bias is not None:
        amount = ", ".join(f"{x:.3g}" for x in np.linalg.solve(cause.matrix, cause.bias))
        mistakes.append(
            Mistake("rate-bias", 0, f"as given they are offset by ({amount})", "subtract the offset first")
        )
    blind = cause.turned and cause.fit.mounting is not None and cause.fit.mounting.blind is not None
    return Explanation(
        cause.codes,
        "; and ".join(mistake.what for mistake in mistakes),
        "; ".join(mistake.fix for mistake in mistakes),
        sealed(_corrected(recording, cause)),
        blind or (cause.delay is not None and cause.fit.repeats),
        cause.delay,
        mounting,
    )


def _direction(vector: Array) -> str:
    return f"({', '.join(f'{x:g}' for x in np.round(vector / np.linalg.norm(vector), 3) + 0.0)})"


def _mounted(cause: Cause, rotation: Rotation, body: bool) -> Mistake:
    assert cause.fit.mounting is not None
    _, blind, sigma = cause.fit.mounting
    frame, turn = "body" if body else "reference", rotation.as_rotvec()
    what = (
        f"the sensor's axes are turned from the {frame}'s "
        f"by {np.degrees(np.linalg.norm(turn)):.1f}° about {_direction(turn)}"
    )
    if blind is not None:
        what += f", at the least: the motion is all about the sensor's {_direction(blind)}, and hides a turn about that"
    elif sigma > np.radians(0.5):
        what += f", give or take {np.degrees(sigma):.1f}°"
    fix = f"rotate them by the explanation's `mounting`, which is {frame}_from_sensor"
    if "rate-frame" in cause.codes:
        fix += f", before they leave {frame} axes"
    return Mistake("rate-mounting", 0, what, fix)


def _span(seconds: float) -> str:
    return f"{abs(seconds) * 1e3:.3g} ms" if abs(seconds) < 0.9995 else f"{abs(seconds):.4g} s"


def _lateness(delay: float) -> str:
    return f"{_span(delay)} {'late' if delay > 0 else 'early'}"


def _delayed(delay: float, repeats: bool) -> Mistake:
    what = f"their stamps are {_lateness(delay)}"
    if repeats:
        what += ", or more, since the motion repeats"
    fix = f"subtract {_span(delay)} from" if delay > 0 else f"add {_span(delay)} to"
    return Mistake("rate-delay", 0, what, f"{fix} their stamps")


def _corrected(recording: Recording, cause: Cause) -> Array:
    delay = cause.delay or 0.0
    numbers = recording.rates(delay) @ cause.matrix.T - (0.0 if cause.bias is None else cause.bias)
    matrices = conversion(cause.fit.reading.quantity, recording.attitude, recording.axes)
    corrected: Array = np.einsum("nij,nj->ni", matrices, numbers)
    # A delay leaves instants at which nothing was measured. The attitudes are the best that is known there.
    missing, steps = ~recording.has_rates(delay) & recording.known, recording.usable
    middles = (recording.seconds[:-1] + recording.durations / 2)[steps]
    rates = recording.turns[steps] / recording.durations[steps, None]
    corrected[missing] = interpolated(recording.seconds[missing], middles, rates)
    return corrected


def remarks(found: Search, cause: Cause) -> str:
    """Sentences on what is left: where the wild windows are, and what was too small to name."""
    recording, fit, words = found.recording, cause.fit, ""
    if fit.misfit > ROUGH:
        return words
    wild = np.flatnonzero(recording.usable & ~found.sound)
    if len(wild) and cause.sound_left < 0.9 * cause.left:
        words += (
            f". Without {recording.durations[wild].sum():.2g} s that fit far worse, between "
            f"{recording.seconds[wild[0]]:.1f} and {recording.seconds[wild[-1] + 1]:.1f} s after the first rate, "
            f"the error is {cause.sound_left:.2%}"
        )
    small = []
    if cause.delay is None and abs(fit.delay) >= 1e-3:
        small.append(f"stamps {_lateness(round(fit.delay, 3))}")
    if fit.mounting and not cause.turned:
        angle = float(fit.turn.magnitude())
        if angle > max(5 * fit.mounting.sigma, np.radians(0.5)):
            small.append(f"a sensor turned by {np.degrees(angle):.1f}°")
    return words + (f". Too small to name: {' and '.join(small)}" if small else "")
