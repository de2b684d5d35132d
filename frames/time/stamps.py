"""Stamps, the bare numbers behind `Instants`, which keep both nanoseconds and float seconds exact.

A float cannot hold today's Unix time to the nanosecond, and integer nanoseconds would round float
seconds. So an instant is two floats: whole seconds, and a fraction of the same sign. They are kept as
the real and imaginary part of a complex number, which NumPy sorts, compares and searches in just that
order. The two parts are never multiplied.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from frames._checks import Array

Stamps = NDArray[np.complex128]
_NANO = 1_000_000_000


def _join(whole: Any, fraction: Any) -> Stamps:
    stamps = np.empty(np.shape(whole), np.complex128)
    stamps.real, stamps.imag = whole, fraction
    return stamps


def from_seconds(seconds: ArrayLike) -> Stamps:
    """From finite float seconds, exactly."""
    stamps = np.empty(np.shape(seconds), np.complex128)
    np.subtract(seconds, np.trunc(seconds, out=stamps.real), out=stamps.imag)
    return stamps


def from_nanoseconds(count: ArrayLike) -> Stamps:
    """From integer nanoseconds; `nanoseconds` gives them back exactly."""
    given = np.asarray(count, dtype=np.int64)
    rest = np.fmod(given, _NANO)
    return _join((given - rest) // _NANO, rest / _NANO)


def one_from_nanoseconds(count: int) -> complex:
    """`from_nanoseconds` for one Python integer."""
    whole, rest = divmod(abs(count), _NANO)
    return complex(whole, rest / _NANO) if count >= 0 else complex(-whole, -rest / _NANO)


def just_after(stamps: Stamps) -> Stamps:
    """The next stamps that there are."""
    return _join(stamps.real, np.nextafter(stamps.imag, np.inf))


def shifted(stamps: Any, seconds: ArrayLike) -> Stamps:
    """`stamps` plus float `seconds`."""
    step = from_seconds(seconds)
    fraction = stamps.imag + step.imag
    whole = stamps.real + step.real + np.trunc(fraction)
    fraction = fraction - np.trunc(fraction)
    borrow = np.where(whole * fraction < 0, np.sign(whole), 0.0)
    whole, fraction = whole - borrow, fraction + borrow
    return _join(whole + np.trunc(fraction), fraction - np.trunc(fraction))


def seconds(stamps: Any) -> Any:
    """The nearest float seconds."""
    return stamps.real + stamps.imag


def nanoseconds(stamps: Stamps) -> NDArray[np.int64]:
    """The nearest integer nanoseconds; for instants within 292 years of zero."""
    return stamps.real.astype(np.int64) * _NANO + np.rint(stamps.imag * _NANO).astype(np.int64)


def elapsed(later: Any, earlier: Any) -> Any:
    """Float seconds from `earlier` to `later`."""
    return seconds(later - earlier)


def extremes(stamps: Stamps) -> Stamps:
    """A few of `stamps`, shape (N,), that include the earliest and the latest."""
    if len(stamps) <= 2:
        return stamps
    rounded = seconds(stamps)
    return stamps[np.flatnonzero((rounded == rounded.min()) | (rounded == rounded.max()))]


def parts(stamps: Stamps) -> Array:
    """Shape ``(N,)`` as ``(N, 2)``: whole seconds and fraction."""
    return np.ascontiguousarray(stamps).view(np.float64).reshape(-1, 2)


def float_below(stamp: Any) -> float:
    """The greatest float that is no later than one instant."""
    value = float(seconds(stamp))
    return float(np.nextafter(value, -np.inf)) if value - float(stamp.real) > stamp.imag else value


def float_above(stamp: Any) -> float:
    """The least float that is no earlier than one instant."""
    return -float_below(-stamp)


def format_seconds(stamp: Any) -> str:
    """One instant in seconds, to the nanosecond, for a message."""
    value = float(seconds(stamp))
    if not 1e6 < abs(value) < 1e15:
        return repr(float(f"{value:.15g}"))
    whole, rest = divmod(abs(int(stamp.real)) * _NANO + round(abs(stamp.imag) * _NANO), _NANO)
    return f"{'-' if value < 0 else ''}{whole}.{f'{rest:09d}'.rstrip('0') or '0'}"


ALWAYS = _join([-np.inf, np.inf], 0.0)
ALWAYS.setflags(write=False)


def last_of_each(stamps: Any) -> NDArray[np.intp]:
    """The indices that put `stamps` in order and keep the last of each repeated one."""
    order = np.argsort(stamps, kind="stable")
    kept: NDArray[np.intp] = order[np.append(stamps[order][1:] != stamps[order][:-1], True)]
    return kept
