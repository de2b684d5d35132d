"""Every reading at every likely delay, and which of them fit about as well as the best."""

from __future__ import annotations

import functools
import itertools
from typing import NamedTuple

import numpy as np

from frames._checks import Array
from frames.validation.convention_errors.catalogue import AXIS_CHANGES
from frames.validation.rates import windows
from frames.validation.rates.delay import likely_delays, refined, spacing
from frames.validation.rates.mounting import Mounting, best_mounting
from frames.validation.rates.readings import QUANTITIES, Reading, all_readings
from frames.validation.rates.recording import Mask, Recording
from frames.validation.rates.windows import FLOOR, SMALL_ANGLE, TURN, Products

# A fit that leaves more than this share of the varying motion shows nothing.
ROUGH = 0.35
# Errors within this factor cannot be told apart, however many windows there are.
_TIE = 1.25
# The chi-square by which a fit must improve: five sigmas.
_EVIDENCE = 25.0
# A window is wild if its residual is this many times the upper quartile, and this share of the motion.
_WILD, _WILD_SHARE = 5.0, 0.2


class Fit(NamedTuple):
    """A reading at its best delay, which is zero unless the data show another."""

    reading: Reading
    delay: float
    misfit: float  # with a bias and a small tilt allowed, as a share of the varying motion
    mounted: bool  # whether it takes the mounting to fit so
    mounting: Mounting | None  # None for Euler rates and steady motion
    repeats: bool  # whether quite another delay fits too


class Search(NamedTuple):
    recording: Recording
    fits: list[Fit]  # those that tie with the best
    sound: Mask  # the steps that are not wild
    independent: float  # how many independent residuals the best fit has
    steady: bool


class _Catalogue(NamedTuple):
    """The readings as arrays. After them come the families: each unit and handedness, freely turned."""

    readings: tuple[Reading, ...]
    families: list[tuple[int, float, float]]  # quantity, scale, determinant
    quantities: Array
    matrices: Array


def _family(reading: Reading) -> tuple[int, float, float]:
    scale, hand = abs(reading.matrix).max(), np.sign(np.linalg.det(reading.matrix))
    return QUANTITIES.index(reading.quantity), float(scale), float(hand)


@functools.cache
def _catalogue(body: bool) -> _Catalogue:
    readings = all_readings(body)
    kinds = [_family(reading) for reading in readings]
    families = [kind for kind in dict.fromkeys(kinds) if kind[0] < 2]
    quantities = np.array([kind[0] for kind in kinds + families])
    return _Catalogue(readings, families, quantities, np.array([reading.matrix for reading in readings]))


class _Trial:
    """Every reading on one table. `whitening` weighs the three axes."""

    def __init__(self, catalogue: _Catalogue, table: Array, whitening: Array | None = None) -> None:
        self.table, self.quantities, self.products = table, catalogue.quantities, Products(table)
        count = max(windows.count(table), 1)
        self.mountings = [best_mounting(self.products, *family, count) for family in catalogue.families]
        pairs = list(zip(catalogue.families, self.mountings, strict=True))
        self.matrices = np.concatenate([catalogue.matrices, [family[1] * one.matrix for family, one in pairs]])
        weighed = self.products if whitening is None else Products(whitening @ table, self.products.varies)
        self.misfits, self.tilts = weighed.misfits(self.quantities, self.matrices)
        for k, (family, one) in enumerate(pairs, len(catalogue.readings)):
            if not self.products.varies[: family[0] + 1].all() or one.odd_angle <= SMALL_ANGLE:
                self.misfits[k] = np.inf
        self.best = int(self.misfits.argmin())
        self.quantity = int(self.quantities[self.best])
        self.share = float(self.misfits[self.best]) / weighed.varying(self.quantity)

    def residuals(self) -> Array:
        """Of the best reading, shape (windows, 3)."""
        columns = windows.weights(self.matrices[self.best])
        columns[windows.TILT] = self.tilts[self.best]
        columns[windows.BIAS] = -self.products.bias(self.quantity, columns)
        return np.asarray(self.table[self.quantity] @ columns)


class _Setting(NamedTuple):
    """How to compare at one delay: the length of window that suits the noise, without the wild windows."""

    delay: float
    level: int
    sound: Mask
    trial: _Trial

    @property
    def whitening(self) -> Array:
        """A tracker is often far noisier about one axis, which would drown what the other two show."""
        residuals = self.trial.residuals()
        spread = residuals.T @ residuals / self.trial.products.motion
        sizes, axes = np.linalg.eigh(spread + (0.03 * spread.trace() + FLOOR**2) * np.eye(3))
        return np.asarray((axes * np.sqrt(sizes[-1] / sizes)).T)


def _setting(recording: Recording, catalogue: _Catalogue, delay: float) -> _Setting:
    shortest = windows.table(recording, delay, recording.shared(delay))

    def best(table: Array) -> tuple[int, _Trial]:
        trials = [_Trial(catalogue, one) for one in windows.levels(table)]
        # Long windows can make a motion look steady, and hide what its variation shows.
        return min(
            enumerate(trials),
            key=lambda one: (not (one[1].products.varies[0] and one[1].share < ROUGH), one[1].share),
        )

    level, trial = best(shortest)
    sound = np.repeat(~_wild(trial), 2**level)[: shortest.shape[1]]
    if not sound.all():
        level, trial = best(shortest * sound[:, None, None])
    steps = np.repeat(sound, windows.steps_per_window(recording))[: len(recording.durations)]
    return _Setting(delay, level, steps, trial)


def _wild(trial: _Trial) -> Mask:
    """Windows where a tracker lost its target or a gyro saturated. None are, if they hold most of the motion."""
    filled, residuals, turns = windows.filled(trial.table), trial.residuals(), trial.table[0, :, :, TURN]
    if not filled.any():
        return filled
    errors, sizes, measured = (np.linalg.norm(x, axis=1) for x in (residuals, turns, turns + residuals))
    motion = np.minimum(sizes, measured) ** 2
    wild: Mask = errors > _WILD * np.quantile(errors[filled], 0.75)
    wild &= errors > _WILD_SHARE * np.sqrt(motion[filled].mean())
    return wild & (motion[wild].sum() < 0.6 * motion.sum())


def _sharpened(recording: Recording, setting: _Setting) -> float:
    """The delay near that of `setting` at which its best reading fits best."""
    trial, gap, whitening = setting.trial, spacing(recording), setting.whitening
    steps = recording.shared(setting.delay - 2 * gap, setting.delay, setting.delay + 2 * gap) & setting.sound

    def misfit(delay: float) -> float:
        table = windows.lengthened(windows.table(recording, delay, steps, [trial.quantity]), setting.level)
        products = Products(whitening @ table, trial.products.varies[[trial.quantity]])
        return float(products.misfits(np.zeros(1, int), trial.matrices[[trial.best]])[0][0])

    return refined(misfit, setting.delay, gap)


def search(recording: Recording) -> Search:
    catalogue = _catalogue(recording.body)
    settings = [_setting(recording, catalogue, delay) for delay in likely_delays(recording) or [0.0]]
    delays = [0.0]
    if reached := [one for one in settings if one.trial.share < 2 * ROUGH]:
        delays += sorted((_sharpened(recording, one) for one in reached), key=abs)
    setting = min(settings, key=lambda one: one.trial.share)
    if (recording.shared(*delays) & setting.sound).sum() < max(recording.usable.sum() / 8, 16):
        delays, setting = [0.0], _setting(recording, catalogue, 0.0)
    steps = recording.shared(*delays) & setting.sound
    tables = [windows.lengthened(windows.table(recording, one, steps), setting.level) for one in delays]
    plain = [_Trial(catalogue, table) for table in tables]
    best = min(plain, key=lambda trial: trial.misfits[trial.best])
    whitening = setting._replace(trial=best).whitening
    trials = [_Trial(catalogue, table, whitening) for table in tables]
    count = max(windows.independent(best.residuals()[windows.filled(best.table)] @ whitening.T), 1.0)

    squares = np.array([trial.misfits for trial in trials]) ** 2 + FLOOR**2
    # Each reading takes the shortest delay that no other clearly beats.
    good = squares <= squares.min(axis=0) * (1 + max(_EVIDENCE / (3 * count), 0.05))
    taken = good.argmax(axis=0)
    scores = squares[taken, np.arange(len(taken))]
    fits = []
    for k in np.flatnonzero(scores <= scores.min() * (_TIE**2 + _EVIDENCE / (3 * count))):
        trial, delay = plain[taken[k]], delays[taken[k]]
        reading, mounting = _described(catalogue, trial, int(k))
        others = itertools.compress(delays, good[:, k])
        fits.append(
            Fit(
                reading,
                delay,
                float(trial.misfits[k]) / trial.products.varying(trial.quantities[k]),
                k >= len(catalogue.readings),
                mounting,
                any(abs(other - delay) > 4 * spacing(recording) for other in others),
            )
        )
    return Search(recording, fits, setting.sound, count, not best.products.varies[0])


def _described(catalogue: _Catalogue, trial: _Trial, k: int) -> tuple[Reading, Mounting | None]:
    readings = catalogue.readings
    family = _family(readings[k]) if k < len(readings) else catalogue.families[k - len(readings)]
    if family not in catalogue.families or not trial.products.varies[0]:
        return readings[k], None
    mounting = trial.mountings[catalogue.families.index(family)]
    if k < len(readings):
        return readings[k], mounting
    # No rotation makes a mirror image, so that part stays a change of axes.
    quantity, scale, hand = family
    matrix = scale * (np.eye(3) if hand > 0 else AXIS_CHANGES[mounting.nearest])
    same = (catalogue.quantities[: len(readings)] == quantity) & (catalogue.matrices == matrix).all(axis=(1, 2))
    return readings[same.argmax()], mounting
