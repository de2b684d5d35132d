"""From samples as they were received to samples in order, with one finding for each defect of a track."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from frames._checks import Array
from frames.formats.ros.tracks import Origin, Track, quoted
from frames.ros import messages
from frames.time import stamps

# In metres and radians. It is above the rounding of a number that passed through single precision.
SAME = 1e-6


class Difference(NamedTuple):
    """How far apart two poses are; for joint values, `shift` alone."""

    shift: float
    turn: float | None = None

    def exceeds(self, tolerance: float = SAME) -> bool:
        return max(self.shift, self.turn or 0.0) > tolerance

    def __str__(self) -> str:
        if self.turn is None:
            return f"{self.shift:.3g}"
        shift, turn = (x if x > 1e-12 else 0.0 for x in (self.shift, self.turn))
        return f"{shift:.3g} m and {np.degrees(turn):.3g}°"


def difference(a: Array, b: Array, summary: Any = np.max) -> Difference:
    """Between rows of poses or of joint values, shape (N, 7) or (N, 1), which broadcast."""
    if a.shape[1] == 1:
        return Difference(float(summary(abs(a - b))))
    chord = np.minimum(*(np.linalg.norm(a[:, :4] + sign * b[:, :4], axis=1) for sign in (1, -1)))
    shift = np.linalg.norm(a[:, 4:] - b[:, 4:], axis=1)
    return Difference(float(summary(shift)), float(summary(4 * np.arcsin(chord / 2))))


def when(nanoseconds: Any) -> str:
    return f"{stamps.format_seconds(stamps.from_nanoseconds(nanoseconds))} s"


def without_bad(track: Track, child: str | None = None) -> Track:
    """The usable samples of a joint or of the frame `child`, with unit quaternions."""
    faults = [None if child is None else messages.name_fault(o.parent, child) for o in track.origins]
    good = messages.sound(track.rows) & np.array([fault is None for fault in faults])[track.which]
    if not good.all():
        bad = track.take(~good)
        bad.note(
            "bad-sample",
            "error",
            f"lost {len(bad.times):,} of its {len(good):,} samples; the first, at {when(bad.times[0])}, "
            f"because {faults[bad.which[0]] or messages.row_fault(bad.rows[0])}",
            fix=f"fix the node that publishes it on {_sender(bad.origins[bad.which[0]])}",
        )
        track = track.take(good)
    return track if child is None or not good.any() else track._replace(rows=messages.normalised(track.rows))


def _sender(origin: Origin) -> str:
    return f"{origin.topic} (node {origin.node})" if origin.node else origin.topic


def _groups(track: Track, key: Any) -> list[Track]:
    """The track parted by a function of the origin, each part in the order it was received."""
    numbers: dict[Any, int] = {}
    group = np.array([numbers.setdefault(key(origin), len(numbers)) for origin in track.origins])[track.which]
    if len(numbers) == 1:
        return [track]
    order = np.argsort(group, kind="stable")
    return [track.take(part) for part in np.split(order, np.flatnonzero(np.diff(group[order])) + 1)]


def _conflict(track: Track, a: Any, b: Any) -> str | None:
    """How the samples at the indices `a` differ from those at `b`; None if they do not."""
    parents = track.each("parent")
    if (parents[a] != parents[b]).any():
        return "with different parents"
    apart = difference(track.rows[a], track.rows[b])
    return f"with values up to {apart} apart" if apart.exceeds() else None


def one_robot(track: Track) -> Track:
    """Refuse a name that means different things in two namespaces. A relayed copy is harmless."""
    first, *others = _groups(track, lambda origin: origin.namespace)
    for other in others:
        if all(origin.static for origin in (*first.present(), *other.present())):
            here, there = np.array([-1]), np.array([-1])
        else:
            _, here, there = np.intersect1d(first.times, other.times, return_indices=True)
        a, b = first.take(here), other.take(there)
        if (
            not len(here)
            or (a.each("parent") != b.each("parent")).any()
            or difference(a.rows, b.rows).exceeds()
        ):
            namespaces = sorted({origin.namespace for origin in track.present()})
            raise other.present()[0].source.error(
                f"{track.label} is recorded in the namespaces {quoted(namespaces)} with different data, as "
                f"for several robots: choose one with namespace={namespaces[-1]!r} (--namespace)"
            )
    return track


def last_static(track: Track) -> Track:
    """The one sample of a static edge that counts."""
    if how := _conflict(track, slice(None), slice(-1, None)):
        senders = dict.fromkeys(map(_sender, track.present()))
        if len(senders) > 1:
            words = f"is static, but comes from {' and '.join(list(senders)[:3])} {how}; the last is used"
            track.note("two-publishers", "warning", words, "publish it from one node")
        else:
            words = f"is static, but was sent {len(track.times):,} times {how}; the last is used for all time"
            track.note("static-changed", "warning", words, "publish what changes on /tf")
    return track.take(slice(-1, None))


def _between(track: Track, times: Any) -> Array:
    """Rows in between samples that are in order; close enough to say how far apart two senders are."""
    rows = track.rows.copy()
    if poses := rows.shape[1] > 1:
        flips = np.where((rows[1:, :4] * rows[:-1, :4]).sum(axis=1) < 0, -1.0, 1.0)
        rows[1:, :4] *= np.cumprod(flips)[:, None]
    start = track.times[0]
    found = np.stack([np.interp(times - start, track.times - start, column) for column in rows.T], axis=1)
    if poses:
        found[:, :4] /= np.linalg.norm(found[:, :4], axis=1, keepdims=True)
    return found


def _rivals(senders: list[Track]) -> tuple[Track, Track, str | None] | None:
    """Two senders that were at work at the same time, and how they disagree; a pair that does, if any."""
    found = None
    earlier, *rest = sorted(
        (s.take(stamps.last_of_each(s.times)) for s in senders), key=lambda s: int(s.times[0])
    )
    for later in rest:
        if later.times[0] < earlier.times[-1]:
            shared = later.take(later.times <= earlier.times[-1])
            around = earlier.take(slice(np.searchsorted(earlier.times, shared.times[0], "right") - 1, None))
            around = around.take(slice(np.searchsorted(around.times, shared.times[-1]) + 1))
            before = around.take(np.searchsorted(around.times, shared.times, "right") - 1)
            if (before.each("parent") != shared.each("parent")).any():
                return earlier, later, "with different parents"
            if (apart := difference(_between(around, shared.times), shared.rows)).exceeds():
                return earlier, later, f"with values up to {apart} apart"
            found = found or (earlier, later, None)
        earlier = later if later.times[-1] > earlier.times[-1] else earlier
    return found


def in_order(track: Track) -> Track:
    """The samples by stamp, the last of each. Disorder has one finding, named for its likeliest cause."""
    if len(track.origins) == 1 and (np.diff(track.times) > 0).all():
        return track
    kept = stamps.last_of_each(track.times)
    repeats = len(track.times) - len(kept)
    winners = kept[np.searchsorted(track.times[kept], track.times)]
    clash = _conflict(track, slice(None), winners) if repeats else None
    steps = np.diff(track.times[np.sort(np.unique(track.times, return_index=True)[1])])
    rivals = _rivals(_groups(track, lambda origin: origin[:3]))

    symptoms = []
    if backwards := np.count_nonzero(steps < 0):
        symptoms.append(f"{backwards:,} of its stamps out of order, by up to {-steps.min() / 1e9:.3g} s")
    if repeats:
        symptoms.append(f"{repeats:,} of its stamps repeated {clash or 'with the same values'}")
    has = " and ".join(symptoms)
    if rivals:
        a, b = (rival.present()[0] for rival in rivals[:2])
        names = [_sender(o) + ("" if a.source is b.source else f" in {o.source.path}") for o in (a, b)]
        track.note(
            "two-publishers",
            "warning" if rivals[2] or clash else "info",
            f"comes from both {names[0]} and {names[1]} at once, {rivals[2] or clash or 'with the same values'}"
            f"{f', and has {has}' if has else ''}; their samples are merged by stamp",
            "publish it from one node" if a.source is b.source else "load recordings of different runs apart",
        )
    elif backwards:
        fix = "look for a second publisher, or for a clock that was reset"
        track.note("stamps-backwards", "warning", f"has {has}; its samples were sorted by stamp", fix)
    elif repeats:
        fix = "publish it from one node, with a new stamp each time"
        track.note(
            "stamps-repeated", "warning" if clash else "info", f"has {has}; the last of each is used", fix
        )
    return track.take(kept)
