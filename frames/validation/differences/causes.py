"""The plainest true thing to say of a pose that differs.

Real poses are mostly zeros and right angles, and between those many conventions fit by chance. So plain edits come
first, and a convention is named only where the numbers, the names or the file give evidence for it.
"""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from frames.findings import Finding
from frames.geometry.transform import Transform
from frames.graph import FrameGraph
from frames.graph.graph import view_of
from frames.tree.links import Link, origin_of
from frames.validation.convention_errors import search
from frames.validation.convention_errors.catalogue import Mistake
from frames.validation.convention_errors.poses import size
from frames.validation.diagnose import TOLERANCE, bare, explained
from frames.validation.differences import edits, evidence, rounding
from frames.validation.differences.edits import Edit
from frames.validation.differences.poses import Gap, Place, Tolerances

# A calibration differs from a drawing by up to these, in radians and metres, even when its conventions are right.
_ROUGH, _ROUGH_LENGTH = 0.02, 0.005
# A search takes milliseconds, and a report that is longer than this is not read to its end.
MOST_SEARCHES = 200
# A mistake of a whole series must fit this many of its samples.
_WITNESSES = 4
_NAMED_AXES = re.compile(r" \(([^)]*)\)")


class Causes(Tolerances):
    """The tolerances of one comparison, with the two graphs as evidence. It explains up to `searches` changes."""

    def __init__(self, tolerances: Tolerances, first: FrameGraph, second: FrameGraph, searches: int) -> None:
        super().__init__(tolerances.angle, tolerances.length)
        self._graphs, self._searches, self._writing = (first, second), searches, evidence.Writing()

    def changed(
        self, place: Place, subject: str, gap: Gap, backwards: bool, written: Sequence[Transform] = ()
    ) -> Finding:
        """The finding for one pose that differs. `written` are the poses that it is the product of, on both sides."""
        if rounding.explains(gap, written or (gap.first[0], gap.second[0]), self):
            return rounding.finding(place, subject, gap)
        cause, fix = self.cause(gap, backwards=backwards, steady=True)
        return place.finding(
            "pose-changed", "error", f"{subject} differs by {gap.amount}{gap.values}.{cause}", fix
        )

    def cause(self, gap: Gap, *, backwards: bool = False, steady: bool = False) -> tuple[str, str]:
        """A sentence on the mistake that makes the second poses from the first, and its fix; or two blanks.

        A mistake is made in the numbers as written, which with `backwards` are the inverse of the second poses.
        With `steady`, each side is one pose throughout.
        """
        self._searches -= 1
        if self._searches < 0:
            return "", ""
        if backwards:
            gap = gap._replace(first=gap.first.inverse(), second=gap.second.inverse())
        first, second = gap.first[gap.worst], gap.second[gap.worst]
        # Nobody typed the product of several edges.
        typed = steady and all(self._links(second))
        if typed and (edit := self._siblings(first, second) or self._edit(gap, first, second)):
            return self._told(edit, gap)
        only_turned = typed and gap.distances[gap.worst] <= self.length
        # Undoing any other mistake is a mistake too. This one wraps the angles, and shows which side made it.
        if only_turned and (edit := edits.in_degrees(second, first)):
            return f" In the first, {edit.what} [{edit.code}].", f"in the first, {edit.fix}"
        if told := self._convention(gap, False, steady):
            return told
        if typed and (edit := _two_signs(first, second)):
            return self._told(edit, gap)
        if only_turned and (edit := edits.in_degrees(first, second)):
            return self._told(edit, gap)
        return self._convention(gap, True, steady) or ("", "")

    def _links(self, pose: Transform) -> list[Link | None]:
        return [next(iter(view_of(graph).between(pose.target, pose.source)), None) for graph in self._graphs]

    def _quaternion(self, pose: Transform) -> bool | None:
        """Whether a side wrote it as a quaternion; None if the second may have."""
        named = [
            view_of(graph).location(pose.source) if pose.source in graph.frames else None
            for graph in self._graphs
        ]
        first, second = (
            self._writing.quaternion(link.location if link else location)
            for location, link in zip(named, self._links(pose), strict=True)
        )
        return first or second

    def _told(self, edit: Edit, gap: Gap) -> tuple[str, str]:
        told = f" In the second, {edit.what} [{edit.code}]."
        first, second = gap.first[gap.worst], gap.second[gap.worst]
        if self._quaternion(second) and any(
            fit.codes == ("quaternion-order",) for fit in _fits(first, second, False)
        ):
            told += " The other order of its quaternion would do the same [quaternion-order]."
        return told, f"in the second, {edit.fix}"

    def _siblings(self, first: Transform, second: Transform) -> Edit | None:
        """Whether it has changed places with another child of its parent."""
        old, new = (
            {
                link.source: pose
                for link in view_of(graph).touching(first.target)
                if link.target == first.target and (pose := origin_of(link))
            }
            for graph in self._graphs
        )

        def near(a: Transform, b: Transform) -> bool:
            return bool(size(a.translation - b.translation) <= self.length + 1e-12)

        for name in old:
            if name == first.source or name not in new:
                continue
            if not (near(first, new[name]) and near(second, old[name])):
                continue
            both = f"{first.source!r} and {name!r}"
            if not self.gap(first, new[name]) and not self.gap(second, old[name]):
                return Edit("siblings-exchanged", f"{both} are exchanged", "exchange their poses or names")
            if not near(first, second):
                also = (
                    ", and its rotation differs too" if self.gap(first, second).angles[0] > self.angle else ""
                )
                what = f"the positions of {both} are exchanged{also}"
                return Edit("siblings-exchanged", what, "exchange their positions")
        return None

    def _edit(self, gap: Gap, first: Transform, second: Transform) -> Edit | None:
        if gap.angles[gap.worst] <= self.angle:
            return edits.of_position(first, second)
        if gap.distances[gap.worst] > self.length + 1e-12:
            return None
        if edit := edits.left_out(first, second) or edits.of_angles(first, second):
            return edit
        if not (turn := edits.turned(first, second)):
            return None
        # With odd angles, or a name that speaks of axes, the same turn is a change of convention.
        if any(
            _child_alone(fit) and (edits.odd_angles(first.rotation) > 1 or self._named(fit, second))
            for fit in _fits(first, second, False)
        ):
            return None
        child = repr(second.source)
        return Edit("frame-turned", f"{child} is turned by {turn[0]}", f"turn {child} by {turn[1]}")

    def _supported(self, change: str, mistake: Mistake, pose: Transform) -> bool:
        ends = [
            name
            for key, name in (("{target}", pose.target), ("{source}", pose.source))
            if key in mistake.what
        ]
        known = (graph.frames[name] for graph in self._graphs for name in ends if name in graph.frames)
        return evidence.supports(known, change)

    def _named(self, fit: search.Fit, pose: Transform) -> bool:
        """Whether it is one change of axes, which has a name that the frames support."""
        if fit.codes != ("axis-convention",) or ", and " in (mistake := fit.mistakes[0]).what:
            return False
        return any(self._supported(change, mistake, pose) for change in _NAMED_AXES.findall(mistake.what))

    def _unnamed(self, mistake: Mistake, pose: Transform) -> Mistake:
        """Without the names of conventions that nothing supports."""
        if mistake.code != "axis-convention":
            return mistake
        what = _NAMED_AXES.sub(lambda m: m[0] if self._supported(m[1], mistake, pose) else "", mistake.what)
        return mistake._replace(what=what)

    def _credible(self, fit: search.Fit, first: Transform, second: Transform, rough: bool) -> bool:
        """Whether one pose holds enough to tell this fit from chance."""
        odd = min(edits.odd_angles(pose.rotation) for pose in (first, second))
        codes = [code for code in fit.codes if code != "length-unit"]
        if odd > 1 or not codes or _child_alone(fit) or self._named(fit, second):
            return True
        if rough:
            return False
        if "angle-unit" in codes:
            return len(codes) == 1 or edits.odd_angles(second.rotation) > 1
        if len(codes) > 1:
            return False
        if codes[0] in ("inverted", "transposed"):
            return True
        moved = int((abs(first.translation - second.translation) > 10 * TOLERANCE).sum())
        if codes[0] == "translation-frame":
            return odd > 0 or moved > 1
        if codes[0] == "axis-convention":
            distinct = np.diff(np.sort(abs(first.translation)), prepend=0).min() > 10 * TOLERANCE
            return not fit.rare and distinct and moved > 1
        return not fit.rare and max(edits.odd_angles(pose.rotation) for pose in (first, second)) > 0

    def _convention(self, gap: Gap, rough: bool, steady: bool) -> tuple[str, str] | None:
        first, second = gap.first[gap.worst], gap.second[gap.worst]
        quaternion = self._quaternion(second) is not False
        fits = [
            fit
            for fit in _common_fits(gap, rough, quaternion)
            if (quaternion or "quaternion-order" not in fit.codes)
            and (not steady or self._credible(fit, first, second, rough))
        ]
        if not fits:
            return None
        # The child is turned before the parent.
        if "axis-convention" in fits[0].codes and not self._named(fits[0], second):
            fits = list(filter(_child_alone, fits)) or fits
        fits = [fit._replace(mistakes=tuple(self._unnamed(m, second) for m in fit.mistakes)) for fit in fits]
        best = explained(fits, second.target, second.source)[0]
        where = "in the second" if gap.beyond.all() else "in the second, at those instants"
        told = f" {('roughly, ' + where if rough else where).capitalize()}, {best.message} [{best.code}]."
        # A fit may leave a thousandth of the distance, which in orbit is kilometres.
        left = self.gap(first, best.corrected)
        if left and max(left.angles[0], left.distances[0]) > TOLERANCE:
            told += f" Undoing that leaves {left.amount}."
        return told, f"{'if so, ' if best.ambiguous or rough else ''}{where}, {best.fix}"


def _child_alone(fit: search.Fit) -> bool:
    return fit.codes == ("axis-convention",) and "{target}" not in fit.mistakes[0].what


def _two_signs(first: Transform, second: Transform) -> Edit | None:
    a, b = edits.of_position(first, second), edits.of_angles(first, second)
    if a and b and a.code == b.code == "sign-flipped":
        return Edit(a.code, f"{a.what}, and {b.what}", f"{a.fix}, and {b.fix}")
    return None


def _square(pose: Transform) -> bool:
    """Whether it turns by right angles only."""
    matrix = pose.rotation.as_matrix()
    return bool(abs(matrix - np.rint(matrix)).max() < TOLERANCE)


def _fits(first: Transform, second: Transform, rough: bool, quaternion: bool = False) -> list[search.Fit]:
    if not rough:
        # A misread quaternion also fits a change of axes at both ends; between right angles that is chance.
        rivals = quaternion and edits.odd_angles(first.rotation) > 1
        return (search.fits_and_rivals if rivals else search.fits)(bare(first), bare(second), TOLERANCE, None)
    reach = max(_ROUGH * float(size(first.translation)), _ROUGH_LENGTH)
    fits = search.fits(bare(first), bare(second), _ROUGH, reach)
    # Right angles come from drawings, not from measurements, and some change of axes fits any two.
    drawn = _square(first) and _square(second)
    return [fit for fit in fits if not drawn or fit.codes == ("length-unit",)]


def _common_fits(gap: Gap, rough: bool, quaternion: bool) -> list[search.Fit]:
    """The mistakes that fit the worst sample, and others from all along the series."""
    worst = gap.first[gap.worst], gap.second[gap.worst]
    common = _fits(*worst, rough, quaternion)
    # A sample that hardly differs, as near the identity, shows no mistake.
    apart = np.maximum(gap.angles, gap.distances / np.maximum(1.0, size(gap.first.translation)))
    rows = np.flatnonzero(apart > min(10 * (_ROUGH if rough else TOLERANCE), apart.max() / 4))
    for row in (part[len(part) // 2] for part in np.array_split(rows, _WITNESSES) if len(part)):
        if common and (sample := (gap.first[row], gap.second[row])) != worst:
            kinds = {frozenset(fit.mistakes) for fit in _fits(*sample, rough, quaternion)}
            common = [fit for fit in common if frozenset(fit.mistakes) in kinds]
    return common
