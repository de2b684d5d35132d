"""Finds the mistakes, or the pairs of them, that turn one pose into another.

A candidate has two errors, in angle and in distance, each in units of its tolerance. Both must be 1 or
less. It must also do far better than everything simpler: without that rule, two poses that differ only
a little would be explained by one of the thousands of candidates, by chance.
"""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from frames._checks import Array
from frames.validation.convention_errors import angle_units, catalogue, poses, quaternions
from frames.validation.convention_errors.catalogue import CODES, INVERTED, LENGTH_UNITS, RARE, Mistake
from frames.validation.convention_errors.poses import Poses, size

# The share of a simpler candidate's error that may be left, by the number of mistakes and whether one is rare.
_SHARES = {(1, False): 0.1, (1, True): 0.02, (2, False): 0.04, (2, True): 0.01}
# Errors below this are rounding, and one is as good as another.
_EXACT = 1e-6
# A single mistake that leaves more than this may be standing in for a pair.
_LOOSE = 0.4
# Halfway through a pair, Euler angles near gimbal lock may have made this much more of the noise.
_HALFWAY = 10.0
# How many candidates for each pair of codes are followed all the way.
_FOLLOWED = 3
# Rotations are sorted by their component along this quaternion, which has no symmetry.
_PROBE = np.array([0.2, 0.4, 0.5, np.sqrt(0.55)])
_OF_QUATERNIONS = {"inverted", "transposed", "quaternion-order"}


class Fit(NamedTuple):
    """`mistakes`, in the order they were made, account for the difference."""

    mistakes: tuple[Mistake, ...]
    corrected: (
        Poses  # the expected pose itself, where making the mistakes fits and undoing is ill-conditioned
    )
    errors: Array
    shrunk: bool = False  # whether the errors are those of angles made 57 times too small

    @property
    def misfit(self) -> float:
        return float(self.errors.max())

    @property
    def exact(self) -> bool:
        return self.misfit <= _EXACT

    @property
    def loose(self) -> bool:
        """Whether it leaves enough to be standing in for a pair."""
        return self.misfit > _LOOSE or (self.shrunk and np.degrees(self.errors[0]) > 1)

    @property
    def rank(self) -> float:
        return sum(mistake.rank for mistake in self.mistakes)

    @property
    def rare(self) -> bool:
        return any(mistake.rank >= RARE for mistake in self.mistakes)

    @property
    def codes(self) -> tuple[str, ...]:
        return tuple(sorted((mistake.code for mistake in self.mistakes), key=CODES.index))


def reach_of(expected: Poses, tolerance: float, length_tolerance: float | None) -> float:
    """How far off a translation may be, in metres."""
    return tolerance * max(1.0, float(size(expected.t))) if length_tolerance is None else length_tolerance


def fits(expected: Poses, actual: Poses, tolerance: float, length_tolerance: float | None) -> list[Fit]:
    """All that fit, simplest first; none if the poses agree."""
    length, given = float(size(expected.t)), float(size(actual.t))
    reach = reach_of(expected, tolerance, length_tolerance)
    found: list[Fit] = []
    # Only a mistake of the unit changes the length of a translation, and it commutes with all the others.
    if abs(given - length) <= reach:
        search = _Search(expected, actual, tolerance, reach)
        if search.as_given.misfit > 1:
            found = search.singles()
            found += search.pairs() if all(fit.loose for fit in found) else []
    else:
        for factor, unit in LENGTH_UNITS.items():
            # A translation that was shrunk may have lost digits.
            room = min(max(reach, min(reach / factor, 0.01 * length)), 0.1 * length)
            if abs(given / factor - length) < room:
                search = _Search(expected, Poses(actual.q, actual.t / factor), tolerance, room)
                rest = [search.as_given] if search.as_given.misfit <= 1 else search.singles()
                found += [fit._replace(mistakes=(*fit.mistakes, unit)) for fit in rest]
    best = min((fit.misfit for fit in found), default=0.0)
    paired = any(len(fit.mistakes) > 1 for fit in found)

    def order(fit: Fit) -> tuple[bool, int, float]:
        # Shrinking hides a second mistake below the tolerance, so a pair that convinces goes before it.
        return (
            not _alike(fit, best) or (paired and fit.shrunk and len(fit.mistakes) == 1),
            len(fit.mistakes),
            fit.rank,
        )

    ordered: dict[frozenset[Mistake], Fit] = {}
    for fit in sorted(found, key=order):
        ordered.setdefault(frozenset(fit.mistakes), fit)
    return list(ordered.values())


def fits_and_rivals(
    expected: Poses, actual: Poses, tolerance: float, length_tolerance: float | None
) -> list[Fit]:
    """`fits`, and what fits alike though `fits` stops short of it: one sign, misread quaternions, common pairs."""
    found = fits(expected, actual, tolerance, length_tolerance)
    search = _Search(expected, actual, tolerance, reach_of(expected, tolerance, length_tolerance))
    if search.as_given.misfit <= 1:
        return found
    # One sign is plainer than a rare mistake or a pair, some of which always amount to it.
    plain = any(len(fit.mistakes) == 1 and not fit.rare for fit in found)
    best = min((fit.misfit for fit in found), default=1.0)
    signs = [] if plain else [fit for fit in search.one_sign() if _alike(fit, best)]
    return signs + _with_rivals(found, search, best)


def _with_rivals(found: list[Fit], search: _Search, best: float) -> list[Fit]:
    single = [fit for fit in found if len(fit.mistakes) == 1]
    codes = {fit.codes[0] for fit in single}
    # Any rearrangement can be told in several ways, and the plainest is enough.
    rivals = [] if codes & _OF_QUATERNIONS else search.misread()
    if single and all(fit.rare for fit in single):
        search.singles(tiers=(False,))
        rivals += [fit for fit in search.pairs() if not fit.rare and codes.isdisjoint(fit.codes)]
    rivals = [fit for fit in rivals if _alike(fit, best)]
    # What was found may fit by chance, and then leaves far more.
    if rivals and not any(_alike(fit, rivals[0].misfit) for fit in found):
        return rivals + found
    # Changes of axes are so many that a rare one, or a pair, says less than two common mistakes.
    if found and (len(found[0].mistakes) > 1 or (found[0].rare and found[0].codes == ("axis-convention",))):
        return [*(fit for fit in rivals if not fit.rare), *found, *(fit for fit in rivals if fit.rare)]
    return found + rivals


def _alike(fit: Fit, best: float) -> bool:
    """Whether it leaves about as little as the `best` misfit."""
    return fit.misfit <= 4 * best + 0.1


def _worst(errors: Array) -> Array:
    return np.maximum(errors[..., 0], errors[..., 1])


class _Search:
    def __init__(self, expected: Poses, actual: Poses, tolerance: float, reach: float) -> None:
        self.expected, self.actual, self.tolerance, self.reach = expected, actual, tolerance, reach
        self.as_given = Fit((), actual, self.errors(expected, actual))
        # The errors of all that has been tried so far, shape (N, 2).
        self.simpler = self.as_given.errors[None]

    def errors(self, a: Poses, b: Poses) -> Array:
        return self._scaled(poses.angle_between(a.q, b.q), a.t - b.t)

    def _scaled(self, angle: Any, shift: Array) -> Array:
        return np.maximum(np.stack([angle / self.tolerance, size(shift) / self.reach], -1), _EXACT)

    @functools.cached_property
    def made(self) -> Poses:
        return catalogue.table().apply(self.expected)

    @functools.cached_property
    def undone(self) -> Poses:
        return catalogue.table().apply(self.actual)

    def _convinces(self, fit: Fit) -> bool:
        """Whether it fits, and does far better than each simpler candidate in a part where that one fails."""
        telling = self.simpler >= np.minimum(_worst(self.simpler), 1.0)[:, None]
        beaten = telling & (fit.errors <= _SHARES[len(fit.mistakes), fit.rare] * self.simpler)
        return fit.misfit <= 1 and bool((beaten[:, 0] | beaten[:, 1]).all())

    def one_sign(self) -> Iterator[Fit]:
        for mistake, corrected in catalogue.one_sign(self.actual):
            if self._convinces(fit := Fit((mistake,), corrected, self.errors(corrected, self.expected))):
                yield fit

    def misread(self) -> list[Fit]:
        """The simplest misreading of the quaternion that fits, if any does."""
        for mistakes, matrix in quaternions.misreadings():
            corrected = Poses(self.actual.q @ matrix, self.actual.t)
            fit = Fit(mistakes, corrected, self.errors(corrected, self.expected))
            if self._convinces(fit):
                if fit.rare or size(self.expected.t) > self.reach:
                    return [fit]
                # Without a translation, to conjugate is also to invert.
                inverted = tuple(INVERTED if one.code == "transposed" else one for one in mistakes)
                return [fit, fit._replace(mistakes=inverted)]
        return []

    def singles(self, tiers: tuple[bool, ...] = (False, True)) -> list[Fit]:
        """The single mistakes that fit. `tiers` says whether the common ones are tried, and the rare."""
        table = catalogue.table()
        # Both directions, since the Euler angles of either pose may be in gimbal lock.
        back, forth = self.errors(self.undone, self.expected), self.errors(self.made, self.actual)
        close = [
            *(
                Fit((table.undone[k],), self.undone.rows(k), back[k])
                for k in np.flatnonzero(_worst(back) <= 1)
            ),
            *(Fit((table.made[k],), self.expected, forth[k]) for k in np.flatnonzero(_worst(forth) <= 1)),
        ]
        if self.as_given.errors[1] <= 1:
            shift = self.actual.t - self.expected.t
            close += [
                Fit(
                    (match.mistake,),
                    Poses(match.corrected, self.actual.t),
                    self._scaled(match.angle, shift),
                    match.shrunk,
                )
                for match in angle_units.matches(self.expected.q[None], self.actual.q[None], self.tolerance)
            ]
        found: list[Fit] = []
        for rare in tiers:
            tier = [fit for fit in close if fit.rare == rare]
            found += filter(self._convinces, tier)
            tried = back[(table.undone_rank >= RARE) == rare], forth[(table.made_rank >= RARE) == rare]
            simpler = np.vstack([self.simpler, *tried, *(fit.errors for fit in tier)])
            # Whatever fits at all beats the rest.
            self.simpler = simpler[_worst(simpler) * min(_SHARES.values()) <= 1]
        return found

    def pairs(self) -> list[Fit]:
        return list(filter(self._convinces, [*self._exact_pairs(), *self._angle_pairs()]))

    def _exact_pairs(self) -> Iterator[Fit]:
        """Meet in the middle: the first mistake made on one pose gives the second undone on the other."""
        table = catalogue.table()
        first, second = self._neighbours()
        gaps = self.errors(self.made.rows(first), self.undone.rows(second))
        near = _worst(gaps) <= _HALFWAY
        first, second, gaps = first[near], second[near], gaps[near]
        # Of those that are about as close as the closest, the simplest.
        poor = _worst(gaps) > 4 * _worst(gaps).min(initial=np.inf) + 0.1
        order = np.lexsort((table.made_rank[first] + table.undone_rank[second], poor))
        kinds = (1 << table.code[first] | 1 << table.code[second])[order]
        for kind in np.unique(kinds):
            for k in order[kinds == kind][:_FOLLOWED]:
                mistakes = table.made[first[k]], table.undone[second[k]]
                corrected, errors = self._undo(mistakes[0], self.undone.rows([second[k]]))
                tried = [gaps[k], errors]
                if errors.max() > _LOOSE:
                    made = table.results(mistakes[1], self.made.rows([first[k]]), undo=False)
                    tried += list(self.errors(made, self.actual))
                yield Fit(mistakes, corrected, min(tried, key=np.max))

    def _undo(self, mistake: Mistake, halfway: Poses) -> tuple[Poses, Array]:
        """The correction, and the errors that undoing the first mistake of a pair leaves."""
        undone = catalogue.table().results(mistake, halfway, undo=True)
        errors = self.errors(undone, self.expected)
        best = np.argmin(_worst(errors))
        return undone.rows(best) if errors[best].max() <= 1 else self.expected, errors[best]

    def _neighbours(self) -> tuple[Any, Any]:
        """Rows of `made` and of `undone`, of different codes, whose rotations are close."""
        codes = catalogue.table().code
        # A mistake that changes nothing is no part of a pair.
        first = np.flatnonzero(_worst(self.errors(self.made, self.expected)) > 1)
        second = np.flatnonzero(_worst(self.errors(self.undone, self.actual)) > 1)
        keys, window = abs(self.undone.q @ _PROBE), 0.5 * _HALFWAY * self.tolerance
        second = second[np.argsort(keys[second])]
        found = [np.zeros((2, 0), np.intp)]
        for code in np.unique(codes[first]):
            mine, others = first[codes[first] == code], second[codes[second] != code]
            key = abs(self.made.q[mine] @ _PROBE)
            start, stop = np.searchsorted(keys[others], np.array([key - window, key + window]))
            counts = stop - start
            left = np.repeat(mine, counts)
            right = others[np.arange(counts.sum()) + np.repeat(stop - np.cumsum(counts), counts)]
            cosines = np.einsum("ij,ij->i", self.made.q.take(left, 0), self.undone.q.take(right, 0))
            near = abs(cosines) >= np.cos(window) - 1e-15
            found.append(np.array([left[near], right[near]]))
        first, second = np.hstack(found)
        return first, second

    def _angle_pairs(self) -> Iterator[Fit]:
        """A mistake of the angle unit, after or before a common one."""
        table, tolerance = catalogue.table(), self.tolerance
        shifts = self.made.t - self.actual.t
        rows = np.flatnonzero((size(shifts) <= self.reach) & (table.made_rank < RARE))
        for match in angle_units.matches(
            self.made.q[rows], self.actual.q[None], tolerance, table.made_rank[rows]
        ):
            mistake = table.made[row := rows[match.row]]
            corrected, _ = self._undo(mistake, Poses(match.corrected[None], self.actual.t[None]))
            yield Fit((mistake, match.mistake), corrected, self._scaled(match.angle, shifts[row]))
        shifts = self.undone.t - self.expected.t
        rows = np.flatnonzero((size(shifts) <= self.reach) & (table.undone_rank < RARE))
        for match in angle_units.matches(
            self.expected.q[None], self.undone.q[rows], tolerance, table.undone_rank[rows]
        ):
            mistake = table.undone[row := rows[match.row]]
            corrected = Poses(match.corrected, self.undone.t[row])
            yield Fit((match.mistake, mistake), corrected, self._scaled(match.angle, shifts[row]))
