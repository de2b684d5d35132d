"""Several sources whose samples are interleaved in one series, told from the samples alone.

Over a short stretch, such samples are one smooth curve plus an offset for each source. Noise, vibration and a
flickering last digit can be split into levels too, but the levels are not distinct, or keep no rate of their own.
"""

from __future__ import annotations

import itertools
import math
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from frames._checks import Array
from frames.geometry.transform import Transform
from frames.tree.links import Link
from frames.validation import words
from frames.validation.series import Fault, Series, roughness

# Samples in a stretch. The longer ones are for a source that is far slower than the other.
_WIDTHS = (40, 160, 640, 2560)
# How many stretches of one width are searched, and how many are measured once sources are found.
_SEARCHED, _MEASURED = 12, 100
_COUNTS = {4: "four", 3: "three", 2: "two"}
# A source must take this many turns in a stretch.
_TURNS = 4
# The least offset, in metres or radians; and as a multiple of the scatter. A halved sine wave reaches 4.1.
_LEAST, _DISTINCT = 1e-3, 6.5
# Evenly spaced stamps may be one clock's. The offset must then be too large and too fast for vibration.
_EVEN_SIZE, _EVEN_SPEED = 0.02, 1.0


class _Stretch(NamedTuple):
    rows: slice
    rates: list[float]  # in Hz, fastest first
    turn: float  # between the two sources that are furthest apart
    shift: float


class Sources(NamedTuple):
    """The words, and the largest offsets, which account for steps of that size."""

    fault: Fault
    turn: float
    shift: float


class _Curves(NamedTuple):
    """The samples as points whose distances are metres or radians, a row each."""

    shifts: Array | None
    turns: Array | None
    # Rotation matrices, for sources half a turn apart: the steps between those have no direction.
    matrices: Array | None = None


def _curves(link: Link, series: Series) -> _Curves:
    if not isinstance(poses := series.samples, Transform):
        slides = link.joint is not None and link.joint.kind == "prismatic"
        return _Curves(poses[:, None], None) if slides else _Curves(None, poses[:, None])
    steps = (poses.rotation[1:] @ poses.rotation[:-1].inverse()).as_rotvec()
    turned = np.cumsum(np.pad(steps, ((1, 0), (0, 0))), axis=0)
    matrices = poses.rotation.as_matrix().reshape(-1, 9) / math.sqrt(8) if series.turns.max() > 3 else None
    return _Curves(poses.translation, turned, matrices)


def _smooth(times: Array) -> Array:
    """Columns that span the smooth curves over a stretch. The second is its time, from -1 to 1."""
    return chebvander(2 * times / times[-1] - 1, math.isqrt(len(times)))


def _unexplained(columns: Array, values: Array) -> Array:
    left: Array = values - columns @ np.linalg.lstsq(columns, values, rcond=1e-9)[0]
    return left


def _nearest(points: Array, centres: Array) -> Any:
    return ((points[:, None] - centres) ** 2).sum(axis=2).argmin(axis=1)


def _grouped(points: Array, count: int) -> Any:
    """A label for each point, by k-means from seeds that lie far apart."""
    # The curve bends towards the samples at the ends of a stretch, so those are poor seeds.
    inner = points[len(points) // 8 : -(len(points) // 8)]
    centres = inner[[(inner**2).sum(axis=1).argmax()]]
    while len(centres) < count:
        distances = ((inner[:, None] - centres) ** 2).sum(axis=2).min(axis=1)
        centres = np.vstack([centres, inner[distances.argmax()]])
    for _ in range(2):
        members = _nearest(points, centres) == np.arange(count)[:, None]
        centres = members @ points / np.maximum(members.sum(axis=1), 1)[:, None]
    return _nearest(points, centres)


def _fit(smooth: Array, values: Array, labels: Any, count: int) -> tuple[Array, Array, Array]:
    """Each source's offset from the first in mid-stretch, its drift from there to the end, and what is left."""
    members = labels[:, None] == np.arange(1, count)
    columns = np.hstack([members, members * smooth[:, 1:2], smooth])
    solution = np.linalg.lstsq(columns, values, rcond=1e-9)[0]
    offsets, drifts = (np.pad(solution[k : k + count - 1], ((1, 0), (0, 0))) for k in (0, count - 1))
    return offsets, drifts, values - columns @ solution


def _rates(times: Array, labels: Any, count: int, share: float) -> list[float] | None:
    """Each source's rate, if all take turns, and at least a `share` of each one's intervals are regular."""
    if np.bincount(labels[1:][np.diff(labels) != 0], minlength=count).min() < _TURNS:
        return None
    rates = []
    for source in range(count):
        intervals = np.diff(times[labels == source])
        usual = np.sort(intervals)[len(intervals) // 2]
        regular = abs(intervals - usual) < 0.45 * usual
        # A source is not silent just while the others speak, as each level of a square wave is.
        if regular.mean() < share or (share > 0.5 and (intervals > 2.5 * usual).sum() >= _TURNS - 1):
            return None
        rates.append(float(1 / intervals[regular].mean()))
    return sorted(rates, reverse=True)


def _split(times: Array, smooth: Array, values: Array) -> tuple[Any, list[float]] | None:
    """The source of each sample in a stretch, and their rates."""
    rough, intervals = _unexplained(smooth, values), np.diff(times)
    for count in _COUNTS:
        if not _rates(times, labels := _grouped(rough, count), count, 0.5):
            continue
        for _ in range(2):
            offsets, drifts, left = _fit(smooth, values, labels, count)
            levels = offsets + drifts * smooth[:, 1, None, None]
            own = left + levels[np.arange(len(times)), labels]
            labels = ((own[:, None] - levels) ** 2).sum(axis=2).argmin(axis=1)
        if not (rates := _rates(times, labels, count, 0.75)):
            continue
        offsets, drifts, left = _fit(smooth, values, labels, count)
        pairs = [a - b for a, b in itertools.combinations(offsets, 2)]
        if (apart := min(math.hypot(*pair) for pair in pairs)) < _LEAST:
            continue
        # The beat of a vibration swells and fades far faster than sources drift apart.
        if apart < 3 * abs(drifts).max() and max(math.hypot(*pair) for pair in pairs) < 5 * abs(drifts).max():
            continue
        scatter = [(left @ pair).std() / (pair @ pair) for pair in pairs]
        if max(scatter) > 1 / _DISTINCT:
            continue
        # One source whose stamps come in bursts is smooth if its samples are simply counted off.
        counted = _unexplained(_smooth(np.arange(len(times), dtype=float)), values)
        if np.linalg.norm(counted) < max(2 * np.linalg.norm(left), 0.3 * np.linalg.norm(rough)):
            continue
        equal = rates[0] < 1.2 * rates[-1]
        # Sources of one rate keep their phase, so for them jitter can be averaged out.
        waits = np.bincount(labels[:-1], intervals) / np.bincount(labels[:-1]) if equal else intervals
        shaking = apart < max(_EVEN_SIZE, _EVEN_SPEED * intervals.mean(), 5 * abs(drifts).max())
        if waits.min() > 0.55 * intervals.mean() and (shaking or not equal):
            continue
        return labels, rates
    return None


def _offset(smooth: Array, values: Array | None, labels: Any, count: int) -> float:
    """Between the sources that are furthest apart; zero if the scatter could account for it."""
    if values is None:
        return 0.0
    offsets, drifts, left = _fit(smooth, values - values[0], labels, count)
    # Where the rarest source is, since it may be there for only a part of the stretch.
    offsets = offsets + drifts * smooth[labels == np.bincount(labels).argmin(), 1].mean()
    apart = max(itertools.starmap(math.dist, itertools.combinations(offsets, 2)))
    return apart if apart > max(3 * left.std(), _LEAST / 10) else 0.0


def _stretch(series: Series, curves: _Curves, rows: slice) -> _Stretch | None:
    times = np.pad(np.cumsum(series.durations[rows.start : rows.stop - 1]), (1, 0))
    smooth = _smooth(times)
    parts = _Curves(*(None if curve is None else curve[rows] for curve in curves))
    for values in parts:
        if values is None or np.ptp(values, axis=0).max() < _LEAST / 2:
            continue
        if found := _split(times, smooth, values - values[0]):
            labels, rates = found
            shift, turn, sine = (_offset(smooth, part, labels, len(rates)) for part in parts)
            if sine > 0.95:
                turn = float(np.median(series.turns[rows.start : rows.stop - 1][np.diff(labels) != 0]))
            return _Stretch(rows, rates, turn, shift)
    return None


def _confirmed(series: Series, curves: _Curves, start: int, width: int) -> bool:
    """Whether sources are seen in a stretch and also a little earlier or later, which chance does not give."""
    last = len(series.times) - width
    beside = {max(start - width // 4, 0), min(start + width // 4, last)} - {start} or {start}
    return bool(_stretch(series, curves, slice(start, start + width))) and any(
        _stretch(series, curves, slice(other, other + width)) for other in beside
    )


def _spread(items: Any, most: int) -> list[int]:
    return [int(items[k]) for k in np.linspace(0, len(items) - 1, min(most, len(items))).astype(int)]


def _stretches(series: Series, curves: _Curves) -> list[_Stretch]:
    """Those in which several sources are seen, in order."""
    rough = np.max([roughness(curve, series.durations) for curve in curves if curve is not None], axis=0)
    total = len(series.times)
    for width in _WIDTHS:
        width = min(width, total)
        starts = np.unique(np.append(np.arange(0, total - width, width // 2), total - width))
        windows = np.lib.stride_tricks.sliding_window_view(rough, width - 2)[starts]
        scores = np.partition(windows, -_TURNS, axis=1)[:, -_TURNS]
        likely = (scores > _LEAST / 2) & (scores < 1e100)
        starts, scores = starts[likely], scores[likely]
        first = {*starts[np.argsort(-scores)[: _SEARCHED // 2]].tolist(), *_spread(starts, _SEARCHED // 2)}
        if any(_confirmed(series, curves, start, width) for start in first):
            chosen = sorted({*first, *_spread(starts, _MEASURED)})
            return [one for start in chosen if (one := _stretch(series, curves, slice(start, start + width)))]
        if width == total:
            break
    return []


def _amounts(values: list[float], told: Any) -> str:
    low, middle, high = np.quantile(values, [0.05, 0.5, 0.95]).tolist()
    if high - low > 0.3 * high:
        return f"{told(float(f'{min(values):.2g}'))} to {told(float(f'{max(values):.2g}'))}"
    return str(told(float(f"{middle:.3g}") if told is words.length else middle))


def interleaved(link: Link, series: Series) -> Sources | None:
    """The sources that take turns in a series, if it has several that disagree."""
    if len(series.times) < 4 * _TURNS or not (found := _stretches(series, _curves(link, series))):
        return None
    seen = Counter(len(stretch.rates) for stretch in found)
    count = max(count for count, times in seen.items() if times >= min(3, max(seen.values())))
    rates = [
        f"{rate:.3g} Hz" for rate in np.median([s.rates for s in found if len(s.rates) == count], axis=0)
    ]
    turns, shifts = [stretch.turn for stretch in found], [stretch.shift for stretch in found]
    apart = " and ".join(
        _amounts(values, told)
        for values, told in ((shifts, words.length), (turns, words.angle))
        if np.quantile(values, 0.75) > 0
    )
    message = (
        f"{series.label} alternates between {_COUNTS[count]} sources, at about {', '.join(rates[:-1])} and "
        f"{rates[-1]}, {'that are' if count == 2 else 'the furthest'} {apart or 'slightly'} apart; seen between "
        f"{series.times[found[0].rows.start]} and {series.times[found[-1].rows.stop - 1]}"
    )
    fix = "queries zigzag between them: keep one source, or give each a frame or joint of its own"
    return Sources(Fault(message, fix), max(turns), max(shifts))
