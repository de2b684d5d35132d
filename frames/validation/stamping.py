"""Stamps that cannot be what they claim: in another unit than seconds, or never set."""

from __future__ import annotations

import numpy as np

from frames._checks import counted
from frames.validation.series import Fault, Series

_UNITS = {"ms": ("milliseconds", 1e3), "us": ("microseconds", 1e6), "ns": ("nanoseconds", 1e9)}
# Unix times from 1980 to 2100.
_EARLIEST, _LATEST = 3.2e8, 4.1e9
_YEAR = 365.25 * 86400


def _units(series: Series, usual: float) -> list[str]:
    """The units that the stamps are more likely in than seconds."""
    seconds = series.times.seconds
    middle = seconds[len(seconds) // 2]
    if dated := [unit for unit, (_, scale) in _UNITS.items() if _EARLIEST < middle / scale < _LATEST]:
        return dated
    # A count from the start of a run: whole, far apart but not by round minutes, and all but motionless.
    if len(seconds) < 5 or usual < 1000 or (seconds % 1).any():
        return []
    if usual < 1e6 and (usual % 60 == 0 or _EARLIEST < middle < _LATEST):
        return []
    if usual % 86400 == 0 or (np.maximum(series.turns, series.shifts) / series.durations).max() > 1e-3:
        return []
    return [unit for unit, (_, scale) in _UNITS.items() if 2e-4 < usual / scale <= 2]


def wrong_unit(series: Series) -> Fault | None:
    usual = float(np.median(series.durations))
    if not (units := _units(series, usual)):
        return None
    readings = " or ".join(f"{_UNITS[unit][0]} ({_UNITS[unit][1] / usual:.3g} Hz)" for unit in units)
    return Fault(
        f"the times of {series.label} are taken as seconds, but look like {readings}: they end at "
        f"{series.times.seconds[-1]:.6g} and are {usual:.6g} apart",
        "divide them by " + " or ".join(f"{_UNITS[unit][1]:,.0f}" for unit in units),
    )


def unset_stamps(series: Series) -> tuple[Fault, int] | None:
    """Stamps near zero before Unix times, and the step from the one kind to the other."""
    step = int(series.durations.argmax())
    seconds, leap = series.times.seconds, series.durations[step]
    if not (abs(seconds[step]) < _YEAR and _EARLIEST < seconds[step + 1] < _LATEST and series.bridged[step]):
        return None
    if len(seconds) < 3 or leap < 100 * (series.durations.sum() - leap):
        return None
    early = "a stamp of zero" if not step and not seconds[0] else f"{counted(step + 1, 'stamp')} near zero"
    message = (
        f"{series.label} has {early} among Unix times, and queries interpolate over the {leap / _YEAR:.0f} "
        f"years until {series.times[step + 1]}"
    )
    fix = "drop the samples whose stamps were not set, or stamp all with one clock"
    return Fault(message, fix), step
