"""Times that are taken as they are given, but were probably meant otherwise."""

from __future__ import annotations

import numpy as np

from frames.time.instants import Instants

# As seconds, this is beyond the year 5000; as milliseconds, 1973.
_TOO_LATE = 1e11
_UNITS = ((1e17, "nanoseconds", "ns"), (1e14, "microseconds", "us"), (_TOO_LATE, "milliseconds", "ms"))
# From a stamp that was never set to a Unix time, seconds leap by more than this.
LEAP = 3e8
# Unix time since 2001. Smaller seconds are more often those of a simulator, or on the et clock.
UNIX_FROM = 1e9


def about_unit(given: object, times: Instants, subject: str) -> str | None:
    """A warning if numbers that are taken as seconds look like a count of something smaller."""
    array = None if isinstance(given, Instants) else np.asarray(given)
    if array is None or array.dtype.kind not in "iuf" or not array.size:
        return None
    seconds = np.ravel(times.seconds)
    size = float(np.median(abs(seconds)))
    for least, unit, code in _UNITS:
        if size >= least:
            return (
                f"the times of {subject} are taken as seconds, but {size:.3g} looks like Unix time in {unit}; "
                f'if so, give them as np.asarray(times).astype("datetime64[{code}]")'
            )
    # Whole seconds this far apart come in whole minutes, as those of an orbit do.
    step = float(np.median(np.diff(seconds))) if array.dtype.kind != "f" and len(seconds) > 1 else 0.0
    if step >= 1000 and (step % 60 or (step >= 1e6 and step % 86400)):
        return (
            f"the times of {subject} are taken as seconds, but are integers {step:.3g} apart; if they count "
            'nanoseconds or microseconds, give them as np.asarray(times).astype("timedelta64[ns]") or "[us]", '
            "and if seconds, as floats"
        )
    return None


def is_leap(earlier: float, later: float) -> bool:
    """Whether these neighbouring seconds go from a stamp that was never set, or a simulator's, to Unix time."""
    return abs(earlier) < 1e-3 * later and later - earlier > LEAP


def about_leap(subject: str, earlier: float, later: float) -> str:
    years = (later - earlier) / 31_557_600
    return (
        f"the times of {subject} leap from {earlier:.9g} s to {later:.12g} s, and those {years:.0f} years are "
        "interpolated over. Was a stamp not set? Leave it out, or set max_gap"
    )


def about_series(given: object, times: Instants, subject: str) -> str | None:
    """A warning on the rising times of a series, shape (N,), unless they were `given` as `Instants`."""
    words = about_unit(given, times, subject)
    if words or isinstance(given, Instants) or len(times) < 2:
        return words
    seconds = times.seconds
    steps = np.diff(seconds)
    k = int(np.argmax(steps))
    alone = steps[k] > 100 * (steps.sum() - steps[k])
    return about_leap(subject, *seconds[k : k + 2]) if alone and is_leap(*seconds[k : k + 2]) else None
