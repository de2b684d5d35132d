"""Finds the slips, or the pairs of them, that turn one pose into another.

A fit is judged by its misfit: the larger of its errors in angle and in distance, each over its tolerance.
It must be 1 or less, and a small share of the best that anything simpler does. Without that second rule,
two poses that differ only a little would be explained by one of thousands of candidates, by chance.
"""

from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from frames._checks import Array
from frames.validation.slips import angle_units, catalogue, poses
from frames.validation.slips.catalogue import CODES, LENGTH_UNITS, RARE, Slip
from frames.validation.slips.poses import Poses, size

_COMMON_SHARE, _RARE_SHARE, _PAIR_SHARE = 0.1, 0.02, 0.01
# Misfits below this are rounding, and one is as good as another.
_EXACT = 1e-6
# Halfway through a pair, Euler angles near gimbal lock may have made this much more of the noise.
_HALFWAY = 10.0
# How many candidates for each pair of codes are followed all the way.
_FOLLOWED = 3
# Rotations are sorted by their component along this quaternion, which has no symmetry.
_PROBE = np.array([0.2, 0.4, 0.5, np.sqrt(0.55)])


class Fit(NamedTuple):
    """`slips`, in the order they were made, account for the difference."""

    slips: tuple[Slip, ...]
    corrected: (
        Poses  # the expected pose itself, where making the slips fits and undoing them is ill-conditioned
    )
    misfit: float

    @property
    def rank(self) -> float:
        return sum(slip.rank for slip in self.slips)

    @property
    def codes(self) -> tuple[str, ...]:
        return tuple(sorted((slip.code for slip in self.slips), key=CODES.index))


def fits(expected: Poses, actual: Poses, tolerance: float, length_tolerance: float | None) -> list[Fit]:
    """All that fit, simplest first; none if the poses agree. Pairs are tried only if no one slip fits."""
    length, given = float(size(expected.t)), float(size(actual.t))
    reach = tolerance * max(1.0, length) if length_tolerance is None else length_tolerance
    found: list[Fit] = []
    # Only a slip of the unit changes the length of a translation, and it commutes with all the others.
    if abs(given - length) <= reach:
        search = _Search(expected, actual, tolerance, reach)
        if search.simpler > 1:
            found = search.singles() or search.pairs()
    else:
        for factor, unit in LENGTH_UNITS.items():
            # A translation that was shrunk may have lost digits.
            room = min(max(reach, min(reach / factor, 0.01 * length)), 0.1 * length)
            if abs(given / factor - length) <= room:
                search = _Search(expected, Poses(actual.q, actual.t / factor), tolerance, room)
                rest = [Fit((), search.actual, search.simpler)] if search.simpler <= 1 else search.singles()
                found += [fit._replace(slips=(*fit.slips, unit)) for fit in rest]
    best = min((fit.misfit for fit in found), default=0.0)
    ordered: dict[frozenset[Slip], Fit] = {}
    for fit in sorted(found, key=lambda fit: (fit.misfit > 4 * best + 0.1, fit.rank)):
        ordered.setdefault(frozenset(fit.slips), fit)
    return list(ordered.values())


class _Search:
    def __init__(self, expected: Poses, actual: Poses, tolerance: float, reach: float) -> None:
        self.expected, self.actual, self.tolerance, self.reach = expected, actual, tolerance, reach
        self.table = catalogue.table()
        # The best misfit of all that has been tried so far.
        self.simpler = float(self.misfit(expected, actual))

    def misfit(self, a: Poses, b: Poses) -> Array:
        worst = np.maximum(poses.angle_between(a.q, b.q) / self.tolerance, size(a.t - b.t) / self.reach)
        return np.asarray(np.maximum(worst, _EXACT))

    @functools.cached_property
    def made(self) -> Poses:
        return self.table.apply(self.expected)

    @functools.cached_property
    def undone(self) -> Poses:
        return self.table.apply(self.actual)

    def singles(self) -> list[Fit]:
        # Both directions, since the Euler angles of either pose may be in gimbal lock.
        table, back, forth = (
            self.table,
            self.misfit(self.undone, self.expected),
            self.misfit(self.made, self.actual),
        )
        close = [Fit((table.undone[k],), self.undone.rows(k), back[k]) for k in np.flatnonzero(back <= 1)]
        close += [Fit((table.made[k],), self.expected, forth[k]) for k in np.flatnonzero(forth <= 1)]
        if (shift := float(size(self.actual.t - self.expected.t)) / self.reach) <= 1:
            close += [
                Fit(
                    (match.slip,),
                    Poses(match.corrected, self.actual.t),
                    max(shift, match.angle / self.tolerance),
                )
                for match in angle_units.matches(
                    self.expected.q[None], self.actual.q[None], self.tolerance, usual=False
                )
            ]
        found = []
        for rare, share in ((False, _COMMON_SHARE), (True, _RARE_SHARE)):
            tier = [fit for fit in close if (fit.rank >= RARE) == rare]
            found += self._convincing(tier, share)
            self.simpler = min(
                self.simpler,
                back[(table.undone_rank >= RARE) == rare].min(),
                forth[(table.made_rank >= RARE) == rare].min(),
                *(fit.misfit for fit in tier),
            )
        return found

    def _convincing(self, tried: Iterable[Fit], share: float) -> list[Fit]:
        return [fit for fit in tried if max(fit.misfit, _EXACT) <= min(1.0, share * self.simpler)]

    def pairs(self) -> list[Fit]:
        if self.simpler * _PAIR_SHARE < _EXACT:
            return []
        return self._convincing([*self._exact_pairs(), *self._angle_pairs()], _PAIR_SHARE)

    def _exact_pairs(self) -> Iterator[Fit]:
        """Meet in the middle: the first slip made on one pose gives the second undone on the other."""
        table = self.table
        first, second = self._neighbours()
        gap = self.misfit(self.made.rows(first), self.undone.rows(second))
        near = gap <= min(_HALFWAY, _HALFWAY * _PAIR_SHARE * self.simpler)
        first, second, gap = first[near], second[near], gap[near]
        order = np.lexsort((table.made_rank[first] + table.undone_rank[second], gap > 1))
        kinds = (1 << table.code[first] | 1 << table.code[second])[order]
        for kind in np.unique(kinds):
            for k in order[kinds == kind][:_FOLLOWED]:
                slips = table.made[first[k]], table.undone[second[k]]
                corrected, back = self._undo(slips[0], self.undone.rows([second[k]]))
                if back > 1:
                    made = table.results(slips[1], self.made.rows([first[k]]), undo=False)
                    corrected, back = self.expected, min(gap[k], self.misfit(made, self.actual).min())
                yield Fit(slips, corrected, min(back, gap[k]))

    def _undo(self, slip: Slip, halfway: Poses) -> tuple[Poses, float]:
        undone = self.table.results(slip, halfway, undo=True)
        misfits = self.misfit(undone, self.expected)
        return undone.rows(np.argmin(misfits)), misfits.min()

    def _neighbours(self) -> tuple[Array, Array]:
        """Rows of `made` and of `undone`, of different codes, whose rotations may be close."""
        first = np.flatnonzero(self.misfit(self.made, self.expected) > 1)
        second = np.flatnonzero(self.misfit(self.undone, self.actual) > 1)
        lefts, rights = [], []
        keys, window = abs(self.undone.q @ _PROBE), 0.5 * _HALFWAY * self.tolerance
        second = second[np.argsort(keys[second])]
        for code in np.unique(self.table.code[first]):
            mine, others = first[self.table.code[first] == code], second[self.table.code[second] != code]
            key = abs(self.made.q[mine] @ _PROBE)
            start, stop = np.searchsorted(keys[others], [key - window, key + window])
            counts = stop - start
            left = np.repeat(mine, counts)
            right = others[np.arange(counts.sum()) + np.repeat(stop - np.cumsum(counts), counts)]
            near = (
                abs(np.einsum("ij,ij->i", self.made.q[left], self.undone.q[right])) >= 1 - window**2 - 1e-15
            )
            lefts.append(left[near])
            rights.append(right[near])
        empty = np.zeros(0, np.intp)
        return np.concatenate([empty, *lefts]), np.concatenate([empty, *rights])

    def _angle_pairs(self) -> Iterator[Fit]:
        """A slip of the angle unit, after or before a common one."""
        table, tolerance = self.table, self.tolerance
        shifts = size(self.made.t - self.actual.t) / self.reach
        rows = np.flatnonzero((shifts <= 1) & (table.made_rank < RARE))
        for match in angle_units.matches(self.made.q[rows], self.actual.q[None], tolerance, usual=True):
            slip = table.made[row := rows[match.row]]
            corrected, back = self._undo(slip, Poses(match.corrected[None], self.actual.t[None]))
            misfit = max(shifts[row], match.angle / tolerance)
            yield Fit((slip, match.slip), corrected if back <= 1 else self.expected, misfit)
        shifts = size(self.undone.t - self.expected.t) / self.reach
        rows = np.flatnonzero((shifts <= 1) & (table.undone_rank < RARE))
        for match in angle_units.matches(self.expected.q[None], self.undone.q[rows], tolerance, usual=True):
            row = rows[match.row]
            misfit = max(shifts[row], match.angle / tolerance)
            yield Fit((match.slip, table.undone[row]), Poses(match.corrected, self.undone.t[row]), misfit)
