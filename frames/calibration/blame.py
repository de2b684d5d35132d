"""Which edges are to blame for loops that stay open over many samples."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from frames.calibration.edits import Edit
from frames.calibration.evidence import Evidence

# With fewer samples, any edit could fit by chance.
FEWEST = 4
# An edit counts if it closes the loop and shrinks the gap by the first factor, or else by the second.
_CLOSES, _SHRINKS = 2.0, 6.0
# Gaps within this factor are alike.
_ALIKE = 1.25
# How many links one run may try to mend, each in about two milliseconds; and one loop.
_BUDGET, _BUDGET_A_LOOP = 6000, 600

Option = tuple[float, Sequence[Edit]]  # the gap that some edits leave


class Blame(NamedTuple):
    edits: list[Edit]  # that together explain a loop
    rivals: list[Edit]  # each of which would do in place of the first
    # What they leave, as a median in metres and radians.
    distance: float
    angle: float


def _counts(before: float, after: float) -> bool:
    return after * (_CLOSES if after <= 1 else _SHRINKS) <= before


class _Search:
    def __init__(self, loops: Sequence[Evidence], earlier: _Search | None = None) -> None:
        self.loops, self.budget = loops, _BUDGET
        self.edits: dict[int, Edit] = earlier.edits if earlier else {}
        self.rivals: dict[int, list[Edit]] = earlier.rivals if earlier else {}
        self.gaps = [loop.gap(self.edits) for loop in loops]

    def _with(self, more: Sequence[Edit]) -> dict[int, Edit]:
        return self.edits | {edit.link.key: edit for edit in more}

    def _option(self, loop: Evidence, edits: Sequence[Edit]) -> Option:
        return loop.gap(self._with(edits)), edits

    def _one_more(self, loop: Evidence, first: Sequence[Edit]) -> list[Option]:
        self.budget -= len(loop.places)
        edits = self._with(first)
        more = [*([edit] for edit in loop.candidates(edits)), *loop.other_readings(edits)]
        return [self._option(loop, [*first, *each]) for each in more]

    def _support(self, edits: Sequence[Edit]) -> float:
        """How many of the loops through them they mend, less those that they do not; -inf if they open one."""
        support = 0.0
        for loop, before in zip(self.loops, self.gaps, strict=True):
            if any(edit.link.key in loop.places for edit in edits):
                after = loop.gap(self._with(edits))
                if before <= 1 and after > max(1.0, 2 * before):
                    return -np.inf
                support += 1 if _counts(before, after) else -1 if after > 1 else 0
        return support

    def _plainest(self, k: int, options: Sequence[Option]) -> list[Option]:
        """Those that explain loop k alike and best suit the others: the plainest first, then the nearest its tip."""
        counted = [
            (option, self._support(option[1])) for option in options if _counts(self.gaps[k], option[0])
        ]
        sound = [(option, support) for option, support in counted if support > -np.inf]
        least = min((gap for (gap, _), _ in sound), default=0.0)
        alike = [(option, support) for option, support in sound if option[0] <= _ALIKE * least + 0.05]
        most, places = max((support for _, support in alike), default=0), self.loops[k].places
        return sorted(
            (option for option, support in alike if support == most),
            key=lambda option: (
                round(sum(edit.cost for edit in option[1]), 2),
                -places[option[1][0].link.key],
            ),
        )

    def _harder(self, loop: Evidence, singles: Sequence[Option]) -> Iterator[list[Option]]:
        """Several faults at once, or a wrong parent; the quickest to try first."""
        signs = loop.best_signs(self.edits)
        yield [self._option(loop, edits) for edits in (signs, loop.fewest_numbers(self.edits)) if edits]
        yield [self._option(loop, [edit]) for edit in loop.other_parents(self.edits)]
        firsts = [signs, *(edits for _, edits in sorted(singles, key=lambda option: option[0]))]
        firsts += [[edit] for edit in loop.other_axes(self.edits)]
        stop = max(self.budget - _BUDGET_A_LOOP, 0)
        yield [
            option
            for first in firsts
            if first and self.budget > stop
            for option in self._one_more(loop, first)
        ]

    def mend(self, k: int, hard: bool) -> None:
        loop = self.loops[k]
        found = self._plainest(k, singles := self._one_more(loop, []))
        for options in self._harder(loop, singles) if hard and not (found and found[0][0] <= 1) else ():
            if (found := self._plainest(k, [*found, *options])) and found[0][0] <= 1:
                break
        if found and (hard or found[0][0] <= 1):
            best = found[0][1]
            rivals: dict[int, Edit] = {}
            for _, edits in found if len(best) == 1 else ():
                if len(edits) == 1:
                    rivals.setdefault(edits[0].link.key, edits[0])
            self.rivals[best[0].link.key] = list(rivals.values())[1:]
            self.edits = self._with(best)
            self.gaps = [loop.gap(self.edits) for loop in self.loops]

    def run(self, *rounds: bool) -> list[Blame | None]:
        """What one loop shows plainly may leave only one fault in another, so there are several rounds."""
        for hard in rounds:
            for k in sorted(range(len(self.loops)), key=lambda k: len(self.loops[k].places)):
                if self.gaps[k] > 0.5 and self.budget > 0:
                    self.mend(k, hard and self.gaps[k] > 1)
        return [self._blame(loop, after) for loop, after in zip(self.loops, self.gaps, strict=True)]

    def _blame(self, loop: Evidence, after: float) -> Blame | None:
        own = [
            edit._replace(link=edit.leader or edit.link)
            for key, edit in self.edits.items()
            if key in loop.places
        ]
        edits = list({edit.link.key: edit for edit in own}.values())
        if not (edits and _counts(loop.gap({}), after)):
            return None
        return Blame(
            edits, self.rivals.get(edits[0].link.key, []), *np.median(loop.sizes(self.edits), axis=1)
        )


def _of_unit(loop: Evidence) -> Blame | None:
    """If a factor for the measured positions explains the loop. Any but a known unit must close it."""
    if loop.gap({}) <= 1 or (edit := loop.other_unit()) is None:
        return None
    loop = loop.widened(edits := {edit.link.key: edit})
    if not _counts(loop.gap({}), after := loop.gap(edits)) or (edit.cost > 1 and after > 1):
        return None
    return Blame([edit], [], *np.median(loop.sizes(edits), axis=1))


def _with_units(found: Sequence[Blame | None], units: Sequence[Blame | None]) -> list[Blame | None]:
    """A factor is plainer than edits of several edges, be they in one loop or in several that it would close."""

    def chosen(own: Blame | None, unit: Blame | None) -> Blame | None:
        if not (own and unit):
            return own or unit
        factor = unit.edits[0].readings[0]
        edges = {
            edit.link.key
            for other, scaled in zip(found, units, strict=True)
            if other
            and scaled
            and abs(np.log(scaled.edits[0].readings[0] / factor)) < 0.2 * abs(np.log(factor))
            for edit in other.edits
        }
        if len(edges) > 1:
            return unit
        if unit.edits[0].cost < 1:
            return unit._replace(rivals=[*own.edits, *own.rivals])
        return own._replace(rivals=[*own.rivals, *unit.edits])

    return list(map(chosen, found, units))


def blame(loops: Sequence[Evidence]) -> list[Blame | None]:
    """For each loop. The closed ones count too, as witnesses for their edges."""
    search = _Search(loops)
    found = search.run(False, False, True)
    if any(one is None and gap > 1 for one, gap in zip(found, search.gaps, strict=True)):
        # No edit closes a loop whose noise is beyond the tolerances, but one may leave only that noise.
        again = _Search([loop.widened(search.edits) for loop in loops], search).run(False, False)
        found = [first or second for first, second in zip(found, again, strict=True)]
    return _with_units(found, [_of_unit(loop) for loop in loops])
