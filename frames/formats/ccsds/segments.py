"""From a segment as written to segments that answer: their order, span, rates and interpolation."""

from __future__ import annotations

import attrs
import numpy as np

from frames._checks import Array
from frames.edges import accuracy
from frames.edges.segment import MOST_DEGREE, Segment, degree_for, samples_for, too_close
from frames.formats.base import LoadOptions
from frames.formats.ccsds import attitude, epochs, quality
from frames.formats.ccsds.attitude import Samples
from frames.formats.ccsds.block import Block
from frames.time import stamps
from frames.time.stamps import Stamps

# How far the first and last sample may be from the stated start and stop, which are often rounded.
_SLACK = 1.0
# A derived rate is warned of if it is further from the file's own than this share of it; an angular one, by these
# rad/s more, which the rounding of attitudes may account for.
_RATE_SHARE, _LEAST_RATE = 1e-3, 1e-5


def read(block: Block, inverted: bool, options: LoadOptions) -> list[Segment]:
    """One segment; or several if the samples break, or none if nothing of them is usable."""
    epochs.note_system(block)
    if not block.rows:
        raise block.error("this segment has no samples: the file may be cut short")
    if block.kind == "OEM":
        table = block.numbers([6, 9], "a state") * 1000.0
        samples = Samples(table[:, :3], {"the velocities": table[:, 3:]})
    else:
        samples = attitude.inverse(attitude.read(block)) if inverted else attitude.read(block)
    times = epochs.read(block, block.epochs, block.lines)
    start, stop = _usable(block, times.min(), times.max())
    segments = []
    for run in _runs(block, times, samples, options.max_gap):
        usable = np.array([max(start, times[run[0]]), min(stop, times[run[-1]])])
        if usable[0] <= usable[1]:
            bare = Segment(
                stamps=times[run],
                values=samples.values[run],
                rates=None,
                method="lagrange",
                degree=0,
                usable=usable,
            )
            rates = {words: rates[run] for words, rates in samples.rates.items()}
            own = samples._replace(values=bare.values, rates=rates)
            own = attitude.with_drift(own, stamps.elapsed(bare.stamps, bare.stamps[0]))
            segments.append(_settled(block, bare, own, [block.lines[k] for k in run.tolist()], options))
    if not segments:
        message = (
            "its samples do not reach the span that is marked as usable, so this segment answers nothing"
        )
        block.note(
            "segment-unusable", "warning", message, fix="correct USEABLE_START_TIME and USEABLE_STOP_TIME"
        )
    return segments


def _usable(block: Block, first: Stamps, last: Stamps) -> tuple[Stamps, Stamps]:
    stated = epochs.stated(block, "START_TIME", "STOP_TIME", "USEABLE_START_TIME", "USEABLE_STOP_TIME")
    for key, which, sample in (("START_TIME", "first", first), ("STOP_TIME", "last", last)):
        late = float(stamps.elapsed(sample, stated.get(key, sample)))
        if abs(late) > _SLACK:
            cut = ": the file may be cut short" if key == "STOP_TIME" and late < 0 else ""
            message = (
                f"the {which} sample is {abs(late):.6g} s {'after' if late > 0 else 'before'} {key}{cut}"
            )
            block.note(
                "span-mismatch", "warning", message, block.line_of(key), f"correct {key} or the samples"
            )
    return stated.get("USEABLE_START_TIME", first), stated.get("USEABLE_STOP_TIME", last)


def _runs(block: Block, times: Stamps, samples: Samples, max_gap: float | None) -> list[np.ndarray]:
    """The samples in order of time, less repeats, and parted wherever interpolation must not cross."""
    if (back := times[1:] < times[:-1]).any():
        line = block.lines[np.argmax(back) + 1]
        message = "this epoch is earlier than the one before; the samples were sorted"
        block.note("epochs-unordered", "warning", message, line, "correct the epoch, or move the sample")
    order = np.argsort(times, kind="stable")
    table = np.hstack([samples.values, *samples.rates.values()])[order]
    repeat = np.append(False, (np.diff(times[order]) == 0) & (table[1:] == table[:-1]).all(axis=1))
    if repeat.any():
        line = block.lines[order[np.argmax(repeat)]]
        block.note(
            "epoch-repeated", "info", "a sample is repeated, and counts once", line, "delete the repeat"
        )
    order = order[~repeat]
    steps = stamps.seconds(np.diff(times[order]))
    if (jump := too_close(times[order])).any():
        line = block.lines[order[np.argmax(jump) + 1]]
        message = "two samples have one epoch, or all but: it is taken as a jump, at which the later holds"
        block.note("epoch-repeated", "warning", message, line, "start a new segment there")
    # UTC seconds are not quite TDB seconds, and a step of just max_gap is no gap.
    gap = steps > (np.inf if max_gap is None else max_gap * (1 + 1e-9) + 1e-9)
    return np.split(order, np.flatnonzero(jump | gap) + 1)


def _with_rates(
    block: Block, bare: Segment, samples: Samples, lines: list[int | None]
) -> tuple[Segment, bool]:
    """The segment with the reading of its rates that fits best, and whether they fit."""
    if not samples.rates:
        return bare, False
    readings = {words: attrs.evolve(bare, rates=rates) for words, rates in samples.rates.items()}
    fits = {words: quality.agreement(segment) for words, segment in readings.items()}
    words = min(fits, key=lambda words: (not fits[words].mostly, fits[words].miss.sum()))
    fit = fits[words]
    if fit.wrong.any():
        worst = int(np.argmax(fit.miss * fit.wrong))
        message = (
            f"the {'rates and the attitudes' if bare.turns else 'velocities and the positions'} disagree in "
            f"{fit.wrong.sum()} of {len(fit.wrong)} steps, by up to {quality.amount(fit.miss[worst], bare.turns)}"
        )
        fix = "check the units, signs and axes of the rates, and that no samples are missing"
        block.note("rates-disagree", "warning", message, lines[worst], fix)
    if samples.unsettled:
        if not fit.mostly or len(lines) == 1:
            message = (
                "/RATE has several meanings in use and the attitudes confirm none, so the rates are not used"
            )
            block.note("rates-unused", "info", message, fix="use version 2 of the AEM")
            return bare, False
        block.note("rates-meaning", "info", f"the rates fit best as {words}, and are read so")
    return readings[words], fit.mostly


def _asked(block: Block, options: LoadOptions) -> tuple[str, int | None]:
    """The method, empty if none is named, and the degree."""
    if options.interpolation in ("linear", "screw", "cubic"):
        return ("", 3) if options.interpolation == "cubic" else ("LINEAR", 1)
    degree = block.get("INTERPOLATION_DEGREE")
    if degree and not (degree.isascii() and degree.removeprefix("+").isdigit() and len(degree) < 9):
        raise block.error(
            f"INTERPOLATION_DEGREE must be a whole number, not {degree[:40]!r}", "INTERPOLATION_DEGREE"
        )
    return block.get("INTERPOLATION_METHOD") or block.get("INTERPOLATION"), int(degree) if degree else None


def _interpolated(block: Block, segment: Segment, trusted: bool, options: LoadOptions) -> Segment:
    """With the interpolation that is asked for, or the nearest that the samples allow."""
    name, degree = _asked(block, options)
    count, reasons = len(segment.stamps), []
    if name in ("LINEAR", "LAGRANGE", "HERMITE"):
        method = "hermite" if name == "HERMITE" and segment.rates is not None else "lagrange"
        reasons += ["HERMITE needs rates"] if name == "HERMITE" and method != "hermite" else []
        reasons += [f"{name} has no degree"] if name != "LINEAR" and degree is None else []
    else:
        method = "hermite" if trusted and degree != 1 else "lagrange"
        reasons.append(f"{name[:40]} is not known" if name else "no method is named")
    # What the file prescribes is followed, so that its readers agree.
    prescribed = not reasons
    if name == "LINEAR":
        degree = 1
    elif degree is None:
        # Attitudes have corners and noise, which a high degree would ring on.
        degree = (
            7 if not segment.turns else 3 if method == "hermite" or name in ("LAGRANGE", "HERMITE") else 1
        )
    if count == 1 and trusted:
        method = "hermite"
    size = min(max(samples_for(method, degree + (method == "hermite")), 2), samples_for(method, MOST_DEGREE))
    if count < size:
        reasons.append(f"the segment has only {count} sample{('s' if count > 1 else '')}")
    elif degree_for(method, size) != degree:
        reasons.append(f"degree {degree} is not to be had")
    segment = attrs.evolve(
        segment,
        method=method,
        degree=degree_for(method, min(size, count)),
        adaptive=not prescribed and min(size, count) > 2,
        # Lagrange has one use for rates: to count a spinner's turns.
        rates=segment.rates if method == "hermite" or (trusted and segment.turns) else None,
    )
    if reasons and options.interpolation in (None, "hold") and not block.snapshot:
        message = f"{' and '.join(reasons)}, so the interpolation is {segment.describe()}"
        line = block.line_of("INTERPOLATION_METHOD" if block.get("INTERPOLATION_METHOD") else "INTERPOLATION")
        block.note("interpolation-chosen", "warning" if name else "info", message, line)
    return segment


def _settled(
    block: Block, bare: Segment, samples: Samples, lines: list[int | None], options: LoadOptions
) -> Segment:
    given, trusted = _with_rates(block, bare, samples, lines)
    segment = _interpolated(block, given, trusted, options)
    if given.rates is not None and segment.method == "lagrange" and segment.degree:
        _note_derived(block, segment, given.rates, trusted)
    _note_accuracy(block, segment, given.rates if trusted else None, lines)
    return segment


def _note_derived(block: Block, segment: Segment, given: Array, trusted: bool) -> None:
    changes, sizes = quality.rate_changes(segment, given)
    if segment.turns:
        # Rates that do not fit have had their warning.
        far = trusted and (changes > _RATE_SHARE * sizes + _LEAST_RATE).any()
        words = f"angular velocity is the rate of the interpolated attitude, up to {np.degrees(changes.max()):.3g}°/s"
    else:
        far = changes.max() > _RATE_SHARE * max(sizes.max(), 1.0)
        words = f"velocity is the rate of the interpolated position, up to {changes.max():.3g} m/s"
    fix = "ask for HERMITE, or load with interpolation='cubic', to keep the file's rates"
    block.note(
        "velocity-derived",
        "warning" if far else "info",
        f"{words} from the file's own",
        fix=fix,
        size=changes.max(),
    )


def _note_accuracy(block: Block, segment: Segment, rates: Array | None, lines: list[int | None]) -> None:
    fix = "sample more densely, or load with max_gap to leave long steps unanswered"
    steps, errors, ringing = accuracy.estimate(segment, rates)
    if (doubtful := errors > accuracy.tolerance(segment, ringing)).any():
        worst = int(np.argmax(errors * doubtful))
        message = (
            f"in the {segment.durations[steps[worst]]:.6g} s after this sample, interpolation may be off by "
            f"{accuracy.rough(errors[worst], segment.turns)} or so"
        )
        if ringing[worst]:
            message += (
                f": the file asks for {segment.describe()}, which rings where step or acceleration changes"
            )
            fix = "start a new segment at the change, or name no method, so that stencils stay clear of it"
        block.note("samples-sparse", "warning", message, lines[steps[worst]], fix, size=errors[worst])
    elif segment.turns and segment.rates is None and len(lines) > 1:
        angles = np.linalg.norm(segment.steps(), axis=1)
        if angles.max() > np.pi / 2:
            message = (
                f"the next attitude is {quality.amount(angles.max(), True)} away, and with no rates to go by "
                "it is reached by the shorter arc"
            )
            block.note("samples-sparse", "warning", message, lines[int(np.argmax(angles))], fix)
