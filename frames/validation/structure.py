"""Checks of structure: trees, names and joints."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from frames._checks import counted, listed
from frames.edges.joint import Joint
from frames.findings import Finding, Severity
from frames.tree.view import unconnected_reason
from frames.validation import words
from frames.validation.analysis import Analysis
from frames.validation.context import register_all

# How far a measured joint may pass a limit, in radians or metres, before that is more than compliance.
_OVERSHOOT = {"rad": 0.02, "m": 0.002}


def trees(context: Analysis) -> Iterator[Finding]:
    frames, members = context.tree.frames, defaultdict(list)
    for name in context.order:
        members[context.root_of(name)].append(name)
    apart = []
    for tree in sorted(members.values(), key=len, reverse=True) if len(members) > 1 else ():
        roots = [name for name in tree if not context.tree.parent_links(name)]
        # A tree whose root says what would connect it is apart by design, as in a frame kernel read alone.
        if not any(unconnected_reason(frames[name]) for name in roots):
            apart.append(((roots or tree)[0], len(tree)))
    if len(apart) > 1:
        sizes = listed([f"{root!r} ({counted(size, 'frame')})" for root, size in apart], ", ")
        yield Finding(
            "separate-trees",
            "warning",
            [root for root, _ in apart],
            f"the frames form {len(apart)} trees, which nothing joins; their roots are {sizes}",
            "add the missing edges, or the file that holds them",
            context.location(apart[1][0]),
        )


def names(context: Analysis) -> Iterator[Finding]:
    alike: dict[str, list[str]] = {}
    for name in context.tree.frames:
        parts = "/".join(filter(None, map(str.strip, name.casefold().split("/")))).split()
        for key in dict.fromkeys(("_".join(parts), "".join(parts))):
            alike.setdefault(key, []).append(name)
    for group in dict.fromkeys(tuple(group) for group in alike.values() if len(group) > 1):
        yield Finding(
            "similar-names",
            "warning",
            group,
            f"{words.names(group)} are different frames, but differ only by case, slash or space",
            "use one spelling if they are the same frame",
            context.location(group[-1]),
        )


def joints(context: Analysis) -> Iterator[Finding]:
    for link in context.tree.tree_links:
        if joint := link.joint:
            for code, severity, problem, fix in (*_definition(context, joint), *_values(context, joint)):
                yield Finding(
                    code, severity, joint.source, f"joint {joint.name!r} {problem}", fix, link.location
                )


_Problem = tuple[str, Severity, str, str]


def _definition(context: Analysis, joint: Joint) -> Iterator[_Problem]:
    known = context.tree.joints
    if joint.limits and joint.limits[0] > joint.limits[1]:
        problem = "has its lower limit {:g} above its upper {:g}".format(*joint.limits)
        yield "limits-inverted", "warning", problem, "swap them"
    if joint.mimic and (leader := joint.mimic.leader) not in known and leader not in context.unread:
        hint = context.hint(leader, (name for name in known if name != joint.name))
        problem = f"mimics {leader!r}, which is no joint of the graph; it moves by itself"
        yield "mimic-leader", "warning", problem, f"name a joint that exists.{hint}"
    if joint.axis is not None:
        least, middle, _ = sorted(map(abs, axis := joint.axis.tolist()))
        if 1e-4 < (tilt := math.asin(math.hypot(least, middle))) < math.radians(1):
            problem = f"has the axis {words.numbers(axis)}, {words.angle(tilt)} from a coordinate axis"
            yield (
                "joint-axis",
                "info",
                problem,
                f"unless that was measured, write {words.numbers(np.round(axis))}",
            )


def _values(context: Analysis, joint: Joint) -> Iterator[_Problem]:
    if not joint.limits or joint.limits[0] > joint.limits[1]:
        return
    (lower, upper), unit = joint.limits, "m" if joint.kind == "prismatic" else "rad"
    limits = f"its limits of {lower:g} to {upper:g} {unit}"

    def advice(low: float, high: float, otherwise: str) -> str:
        scale, other = (1e-3, "millimetres") if unit == "m" else (math.pi / 180, "degrees")
        fits = lower <= low * scale and high * scale <= upper and max(-low, high) > 2 * max(-lower, upper, 1)
        return f"that would fit as {other}; convert it to {unit}" if fits else otherwise

    if (given := context.value(joint)) is not None:
        if (excess := max(lower - (value := float(given)), value - upper)) > 1e-9:
            problem = f"is at {value:g} {unit}, {excess:.4g} {unit} outside {limits}"
            yield "outside-limits", "error", problem, advice(value, value, "correct the value or the limits")
    elif joint.name in context.recorded:
        series = context.recorded[joint.name]
        excesses = np.maximum(lower - series.values, series.values - upper)
        if count := int((excesses > _OVERSHOOT[unit]).sum()):
            worst = int(excesses.argmax())
            problem = (
                f"is outside {limits} in {count:,} of {counted(len(series), 'sample')}, at worst "
                f"{series.values[worst]:g} {unit} at {series.sample_times()[worst]}"
            )
            fix = advice(series.values.min(), series.values.max(), "check its zero, its sign and its limits")
            yield "outside-limits", "warning", problem, fix
    elif not lower <= 0 <= upper and joint.mimic is None:
        problem = f"stands at zero in a query that does not name it, which is outside {limits}"
        yield "zero-outside-limits", "info", problem, "name it in queries"


def register() -> None:
    register_all(trees, names, joints)
