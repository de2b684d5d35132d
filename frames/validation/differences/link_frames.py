"""Joints that are the same on both sides, though the frames of their links were chosen otherwise."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from frames._checks import Array
from frames.edges.joint import Joint
from frames.findings import Finding
from frames.validation.convention_errors.poses import size
from frames.validation.differences.poses import Place
from frames.validation.differences.tips import EndToEnd


def _frame_of_one_line(ends: EndToEnd, first: Joint, second: Joint) -> str | None:
    """The nearest shared frame above a joint in which, at zero, its axis is one line with one direction."""
    (a, b), known = ends.sides, (dict[str, Array](), dict[str, Array]())
    base: str | None = first.target
    while base is not None:
        if base in b.tree and b.tree[base].root == b.tree[second.source].root:
            (p, u), (q, v) = a.line(base, first, known[0]), b.line(base, second, known[1])
            apart = 0.0 if first.kind == "prismatic" else size(np.cross(q - p, u))
            if apart <= ends.tolerances.length + 1e-12 and size(u - v) <= ends.tolerances.angle + 1e-12:
                return base
        base = a.tree[base].parent
    return None


def _by_frames(joints: Iterable[Joint]) -> dict[tuple[str, ...], Joint]:
    return {(joint.target, joint.source): joint for joint in joints if len(joint.coordinates) == 1}


def with_same_joints(findings: Sequence[Finding], ends: EndToEnd) -> Iterator[Finding]:
    """Where a joint's origin and its axis differ so as to cancel, that was meant, and neither has a cause."""
    moved, turned, changed = (
        {finding.frames for finding in findings if finding.code == code}
        for code in ("pose-changed", "axis-changed", "joint-changed")
    )
    old, new = (_by_frames(side.joints.values()) for side in ends.sides)
    bases = {
        pair: _frame_of_one_line(ends, joint, new[pair])
        for pair, joint in old.items()
        if pair in new and pair in moved and pair in turned and pair not in changed
        if all(pair[1] in side.tree for side in ends.sides)
    }
    for finding in findings:
        if finding.code not in ("pose-changed", "axis-changed") or not (base := bases.get(finding.frames)):
            yield finding
            continue
        first, second = old[finding.frames], new[finding.frames]
        place = Place(first.target, first.source, finding.location)
        joint, gap = f"joint {first.name!r} ({place})", ends.tolerances.gap(first.origin, second.origin)
        if finding.code == "pose-changed":
            told = f"the origin of {joint} differs by {gap.amount}{gap.values}."
            yield place.finding("pose-changed", "error", told)
        else:
            told = (
                f"{joint} is the same joint with other link frames: in {base!r} its axis is the same line, and "
                "its values count the same way."
            )
            yield place.finding("same-joint", "warning", told)
