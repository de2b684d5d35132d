"""Every reading at every likely delay, and which of them fit about as well as the best."""

from __future__ import annotations

import functools
import itertools
from typing import NamedTuple

import attrs
import numpy as np

from frames._checks import Array
from frames.rotation import Rotation
from frames.validation.convention_errors.catalogue import AXIS_CHANGES
from frames.validation.rates import windows
from frames.validation.rates.delay import likely_delays, refined, spacing
from frames.validation.rates.mounting import Mounting, best_mounting
from frames.validation.rates.readings import QUANTITIES, Reading, all_readings
from frames.validation.rates.recording import Indices, Mask, Recording
from frames.validation.rates.windows import FLOOR, SMALL_ANGLE, TURN, Products

# A fit that leaves more than this share of the varying motion shows nothing.
ROUGH = 0.35
# Errors within this factor cannot be told apart, however many windows there are.
_TIE = 1.25
# The chi-square by which a fit must improve: five sigmas.
_EVIDENCE = 25.0
# And the least share of the squared error that a delay must remove.
_LEAST_GAIN = 0.05
# Near gimbal lock, Euler rates lose an axis and its noise. So the many rare ones must win by this factor more.
_HANDICAP = 1.6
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

    @property
    def turn(self) -> Rotation:
        """What the mounting adds to the reading."""
        assert self.mounting is not None
        return Rotation.from_matrix(self.mounting.matrix @ np.sign(self.reading.matrix).T)


class Search(NamedTuple):
    recording: Recording
    fits: list[Fit]  # those that tie with the best
    sound: Mask  # the steps that are not wild
    features: float  # how many independent values the best fit had to match
    steady: bool


class _Catalogue(NamedTuple):
    """The readings as arrays. After them come the families: each unit and handedness, freely turned."""

    readings: tuple[Reading, ...]
    families: list[tuple[int, float, float]]  # quantity, scale, determinant
    quantities: Indices
    matrices: Array
    handicaps: Array


def _family(reading: Reading) -> tuple[int, float, float]:
    scale, hand = abs(reading.matrix).max(), np.sign(np.linalg.det(reading.matrix))
    return QUANTITIES.index(reading.quantity), float(scale), float(hand)


@functools.cache
def _catalogue(body: bool) -> _Catalogue:
    readings = all_readings(body)
    kinds = [_family(reading) for reading in readings]
    families = [kind for kind in dict.fromkeys(kinds) if kind[0] < 2]
    quantities = np.array([kind[0] for kind in kinds + families])
    handicaps = np.where((quantities < 2) | (quantities == QUANTITIES.index("ZYX")), 1.0, _HANDICAP)
    return _Catalogue(readings, families, quantities, np.array([one.matrix for one in readings]), handicaps)


class _Trial:
    """Every reading on one table."""

    def __init__(self, catalogue: _Catalogue, table: Array) -> None:
        self.table, self.quantities, self.products = table, catalogue.quantities, Products(table)
        count = max(windows.count(table), 1)
        self.mountings = [best_mounting(self.products, *family, count) for family in catalogue.families]
        pairs = list(zip(catalogue.families, self.mountings, strict=True))
        self.matrices = np.concatenate(
            [catalogue.matrices, [family[1] * one.matrix for family, one in pairs]]
        )
        self._barred = np.zeros(len(self.matrices), bool)
        self._barred[len(catalogue.readings) :] = [
            not self.products.varies[: family[0] + 1].all() or one.odd_angle <= SMALL_ANGLE
            for family, one in pairs
        ]
        self.misfits, self.tilts = self._misfits(self.products)
        self.best = int((self.misfits * catalogue.handicaps).argmin())
        self.quantity = int(self.quantities[self.best])
        self.share = float(self.misfits[self.best]) / self.products.varying(self.quantity)

    def _misfits(self, products: Products) -> tuple[Array, Array]:
        misfits, tilts = products.misfits(self.quantities, self.matrices)
        return np.where(self._barred, np.inf, misfits), tilts

    def whitening(self) -> Array:
        """Weights for the axes. A tracker is often far noisier about one, which would drown the other two."""
        residuals = self.residuals()
        spread = residuals.T @ residuals / self.products.motion
        sizes, axes = np.linalg.eigh(spread + (0.03 * spread.trace() + FLOOR**2) * np.eye(3))
        return np.asarray((axes * np.sqrt(sizes[-1] / sizes)).T)

    def features(self) -> float:
        """Of the varying motion that the turns and the best reading share. The noise of each drops out."""
        filled = windows.filled(self.table)
        turns = self.table[0, filled, :, TURN]
        measured = turns + self.residuals()[filled]
        return windows.features(turns - turns.mean(axis=0), measured - measured.mean(axis=0))

    def weighed(self, whitening: Array) -> Array:
        """The misfits with those weights."""
        return self._misfits(Products(whitening @ self.table, self.products.varies))[0]

    def residuals(self, table: Array | None = None) -> Array:
        """Of the best reading, shape (windows, 3); on its own table unless another is given."""
        columns = windows.weights(self.matrices[self.best])
        columns[windows.TILT] = self.tilts[self.best]
        columns[windows.BIAS] = -self.products.bias(self.quantity, columns)
        return np.asarray((self.table if table is None else table)[self.quantity] @ columns)

    def trimmed_residuals(self) -> Array:
        """Of the reading that fits best without its worst windows."""
        every = np.einsum("knij,kj->kni", self.table[self.quantities], windows.weights(self.matrices))
        squares = np.sort((every[:, windows.filled(self.table)] ** 2).sum(axis=2), axis=1)
        return np.asarray(every[squares[:, : int(0.85 * squares.shape[1])].sum(axis=1).argmin()])


@attrs.frozen(eq=False)
class _Setting:
    """How to compare at one delay: the length of window that suits the noise, without the wild windows."""

    delay: float
    level: int
    sound: Mask
    trial: _Trial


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
    suspects = [(level, trial.table, trial.residuals())]
    if trial.share > ROUGH:
        # A glitch that outweighs the motion misleads least squares, so judge the readings without their worst.
        middle = max(len(windows.levels(shortest)) - 3, 0)
        rough = _Trial(catalogue, windows.lengthened(shortest, middle))
        suspects.append((middle, rough.table, rough.trimmed_residuals()))
    sound = np.ones(shortest.shape[1], bool)
    for length, table, residuals in suspects:
        kept = np.repeat(~_wild(table, residuals), 2**length)[: len(sound)]
        if not kept.all() and (again := best(shortest * kept[:, None, None]))[1].share < trial.share:
            sound, (level, trial) = kept, again
    steps = np.repeat(sound, windows.steps_per_window(recording))[: len(recording.durations)]
    return _Setting(delay, level, steps, trial)


def _wild(table: Array, residuals: Array) -> Mask:
    """Windows where a tracker lost its target or a gyro saturated. None are, if they hold most of the motion."""
    filled, turns = windows.filled(table), table[0, :, :, TURN]
    if not filled.any():
        return filled
    errors, sizes, measured = (np.linalg.norm(x, axis=1) for x in (residuals, turns, turns + residuals))
    motion = np.minimum(sizes, measured) ** 2
    wild: Mask = errors > _WILD * np.quantile(errors[filled], 0.75)
    wild &= errors > _WILD_SHARE * np.sqrt(motion[filled].mean())
    return wild if motion[wild].sum() < 0.6 * motion.sum() else np.zeros_like(wild)


def _sharpened(recording: Recording, setting: _Setting) -> tuple[float, int]:
    """The delay near that of `setting` at which its best reading fits best, and the level that shows it best."""
    trial, gap, whitening = setting.trial, spacing(recording), setting.trial.whitening()
    steps = recording.shared(setting.delay - 2 * gap, setting.delay, setting.delay + 2 * gap) & setting.sound

    @functools.cache
    def shortest(delay: float) -> Array:
        return np.asarray(whitening @ windows.table(recording, delay, steps, [trial.quantity]))

    def misfit(level: int, delay: float) -> float:
        products = Products(
            windows.lengthened(shortest(delay), level), trial.products.varies[[trial.quantity]]
        )
        return float(products.misfits(np.zeros(1, int), trial.matrices[[trial.best]])[0][0])

    def sharpness(level: int) -> float:
        before, here, after = (misfit(level, setting.delay + side * gap) ** 2 for side in (-1, 0, 1))
        return (before - 2 * here + after) / (here + FLOOR**2) / (1 << level)

    # A delay shows in the quick changes, which long windows smooth away.
    level = max(range(max(setting.level - 3, 0), setting.level + 1), key=sharpness)
    return refined(functools.partial(misfit, level), setting.delay, gap), level


class _Contest:
    """Every reading at each of some delays, on the same windows and with the same weights."""

    def __init__(self, catalogue: _Catalogue, tables: list[Array], level: int) -> None:
        self.trials = [_Trial(catalogue, windows.lengthened(table, level)) for table in tables]
        self.best = min(self.trials, key=lambda trial: trial.misfits[trial.best])
        whitening = self.best.whitening()
        self.squares = np.array([trial.weighed(whitening) for trial in self.trials]) ** 2 + FLOOR**2
        residuals = self.best.residuals()[windows.filled(self.best.table)] @ whitening.T
        self.independent = max(windows.features(residuals, residuals), 1.0)
        # The share by which a squared error must be larger to be clearly so.
        self.margin = _EVIDENCE / (3 * self.independent)
        # Another delay also draws other noise, which may fit better by luck.
        own = self.best.residuals()
        redrawn = np.array([np.sum((self.best.residuals(one.table) - own) ** 2) for one in self.trials])
        luck = np.sqrt(self.margin * np.minimum(redrawn / max(np.sum(own**2), 1e-200), 2))
        self.delay_margins = np.maximum(luck, max(self.margin, _LEAST_GAIN))[:, None]


def search(recording: Recording) -> Search:
    catalogue = _catalogue(recording.body)
    settings = [_setting(recording, catalogue, delay) for delay in likely_delays(recording) or [0.0]]
    settings.sort(key=lambda one: one.trial.share)
    setting = settings[0]
    # Steady motion looks the same at any delay.
    hopeful = [one for one in settings if one.trial.products.varies[0] and one.trial.share < 2 * ROUGH]
    found = [_sharpened(recording, one) for one in hopeful if setting in hopeful]
    delays = sorted({0.0, *(delay for delay, _ in found)}, key=abs)
    if (recording.shared(*delays) & setting.sound).sum() < max(recording.usable.sum() / 8, 16):
        found, delays, setting = [], [0.0], _setting(recording, catalogue, 0.0)
    steps = recording.shared(*delays) & setting.sound
    tables = [windows.table(recording, one, steps) for one in delays]
    contest = timing = _Contest(catalogue, tables, setting.level)
    if found and found[0][1] != setting.level:
        timing = _Contest(catalogue, tables, found[0][1])
    # Each reading takes the shortest delay that no other clearly beats.
    good = timing.squares <= timing.squares.min(axis=0) * (1 + timing.delay_margins)
    taken = good.argmax(axis=0)
    scores = contest.squares[taken, np.arange(len(taken))]
    fits = []
    for k in np.flatnonzero(scores <= (scores * catalogue.handicaps**2).min() * (_TIE**2 + contest.margin)):
        trial, delay = contest.trials[taken[k]], delays[taken[k]]
        reading, mounting = _described(catalogue, trial, int(k))
        others = itertools.compress(delays, good[:, k])
        fits.append(
            Fit(
                reading,
                delay,
                float(trial.misfits[k]) / trial.products.varying(trial.quantities[k]),
                int(k) >= len(catalogue.readings),
                mounting,
                any(abs(other - delay) > 4 * spacing(recording) for other in others),
            )
        )
    features = max(contest.independent, contest.best.features(), timing.best.features())
    return Search(recording, fits, setting.sound, features, not contest.best.products.varies[0])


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
    same = (catalogue.quantities[: len(readings)] == quantity) & (catalogue.matrices == matrix).all(
        axis=(1, 2)
    )
    return readings[same.argmax()], mounting
