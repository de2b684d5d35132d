"""Stamps of one track that are not on one clock: left at zero, of another epoch, or begun again."""

from __future__ import annotations

import numpy as np

from frames.formats.ros.cleaning import difference, when
from frames.formats.ros.receipt import BACK
from frames.formats.ros.tracks import Track
from frames.formats.ros.wire import Integers, groups

# In nanoseconds. Stamps before 1973 count from a start, those after 1990 are dates, and no run joins the two.
_UPTIME, _DATE = 10**17, 63 * 10**16
# A clock was set back if it lost more than these usual steps too, and went on for these samples.
_STEPS, _SAMPLES = 2.5, 3


def on_one_clock(track: Track) -> Track:
    """The samples, in the order they were received, less those that would be mixed up with another time."""
    track = _one_epoch(track)
    if not (np.diff(track.times) < -BACK).any():
        return track
    numbers: dict[object, int] = {}
    senders = np.array([numbers.setdefault(origin[:3], len(numbers)) for origin in track.origins])
    kept, restarts = np.ones(len(track.times), bool), []
    for _, own in groups(senders[track.which]):
        times = track.times[own]
        for k in _restarts(track.take(own)):
            earlier = own[:k][kept[own[:k]]]
            overwritten = track.times[earlier] >= times[k]
            # A small correction costs only the time that came twice.
            kept[earlier if overwritten.mean() > 0.5 else earlier[overwritten]] = False
            restarts.append(f"from {when(times[k - 1])} to {when(times[k])}")
    if restarts:
        often = f" {len(restarts)} times, last" if len(restarts) > 1 else ""
        track.note(
            "clock-restarted",
            "warning",
            f"has a clock that went back{often} {restarts[-1]}; what came after that is used, and "
            f"{np.count_nonzero(~kept):,} earlier samples were dropped",
            "record each run of a simulator in a file of its own",
        )
    return track.take(kept)


def _restarts(track: Track) -> list[int]:
    """Where one sender's clock begins again. Late samples, and a second publisher's, return to the old one."""
    times: Integers = track.times
    steps = np.diff(times)
    if not (steps > 0).any():
        return []
    starts = (np.flatnonzero(steps < -max(BACK, _STEPS * np.median(steps[steps > 0]))) + 1).tolist()
    found = []
    for before, k, after in zip([0, *starts], starts, [*starts[1:], len(times)], strict=False):
        if min(k - before, after - k) < _SAMPLES:
            continue
        past = k + int(np.argmax(times[k:after] > times[k - 1]))
        returns = past > k and steps[past - 1] > -steps[k - 1] / 2
        _, old, new = np.intersect1d(times[before:k], times[k:after], return_indices=True)
        repeats = (
            len(new) == after - k and not difference(track.rows[before + old], track.rows[k + new]).exceeds()
        )
        # The same again is harmless, unless the rest of the earlier run would outlast it.
        if not returns and not (repeats and times[after - 1] == times[k - 1]):
            found.append(k)
    return found


def _one_epoch(track: Track) -> Track:
    early, fix = track.times < _UPTIME, "set header.stamp from the clock that the other nodes use"
    if not early.any():
        return track
    if not track.times.any() and track.received.min() > _DATE:
        words = "has only stamps of zero; the times at which the recorder received its samples are used"
        track.note("stamps-unset", "warning", words, fix)
        return track._replace(times=track.received)
    if not (track.times > _DATE).any():
        return track
    stray = ~early if np.count_nonzero(track.times[early]) > np.count_nonzero(~early) else early
    track.note(
        "stamps-unset",
        "warning",
        f"lost {np.count_nonzero(stray):,} of its {len(stray):,} samples, whose stamps are decades from the rest: "
        f"the first is at {when(track.times[stray][0])}, and the rest begin at {when(track.times[~stray].min())}",
        fix,
    )
    return track.take(~stray)
