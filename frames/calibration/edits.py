"""The changes to one edge that could make it give the poses that a loop needs of it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from frames._checks import Array
from frames.calibration.loops import IDENTITY, inverted, joint_motion
from frames.calibration.model import residual_of, sizes_of
from frames.edges.base import Edge
from frames.edges.facts import format_axis, joint_of, with_origin
from frames.edges.joint import Joint, Mimic, changed_joint
from frames.geometry.frame import label_of
from frames.rotation import Rotation
from frames.tree.links import Link, origin_of
from frames.validation import words

# A change of fewer standard errors than this is noise.
_SIGNIFICANT = 5.0
# In metres; and by what share a factor may differ from one of them.
LENGTH_UNITS = {"millimetres": 1e-3, "centimetres": 1e-2, "inches": 0.0254, "feet": 0.3048}
NEAR_UNIT = 0.03


class Edit(NamedTuple):
    link: Link
    edge: Edge  # in place of the link's
    what: str  # is wrong with it, as "its axis is reversed"
    fix: str
    cost: float  # roughly, how many numbers must be retyped
    readings: tuple[float, float] = (1.0, 0.0)  # a factor for those that move it, and what is then added
    leader: Link | None = None  # the joint whose `readings` they are, if several share them
    parent: str = ""  # the frame that `edge` starts from, if not its target


class Needed(NamedTuple):
    """What a loop asks of one of its links, sample by sample."""

    poses: Array  # shape (N, 4, 4)
    points: Array  # shape (N, 3): in the link's source, where the position was measured
    values: Any  # of its joint
    readings: Mapping[str, Array]  # of every recorded joint
    leads: bool  # whether other joints mimic it, so that its readings are not its alone to change
    placed: bool
    # The least changes that count, in metres and radians.
    length: float
    angle: float


def _middle(rows: Array, least: float) -> tuple[Array, float]:
    """The median of each column, and by how much it may be off."""
    middle = np.median(rows, axis=0)
    error = 1.86 * np.median(abs(rows - middle), axis=0).max() / math.sqrt(len(rows))
    return middle, max(_SIGNIFICANT * error, least, 1e-9)


def _plain(value: float, margin: float, *likely: float) -> float:
    """The first of the `likely` values within `margin`, or else the shortest decimal within half of that."""
    near = [float(option) for option in likely if abs(option - value) <= margin]
    rounded = (round(float(value), digits) for digits in range(13))
    return near[0] if near else next((x for x in rounded if abs(x - value) <= margin / 2), float(value))


def _rotation(given: Array, old: Array, least: float) -> tuple[Array, float]:
    """The rotation that the samples agree on, and the cost of changing to it."""
    rough = np.median(given, axis=0)
    if np.linalg.det(rough) < 0.5:
        return old, 0.0
    start = Rotation.nearest(rough)
    turn, margin = _middle((Rotation.from_matrix(given) @ start.inverse()).as_rotvec(), least)
    found, before = Rotation.from_rotvec(turn) @ start, Rotation.from_matrix(old)
    if margin > 0.1 or found.angle_to(before) <= margin:
        return old, 0.0
    angles = [
        _plain(new, margin, was, round(new / (math.pi / 4)) * math.pi / 4, -was)
        for new, was in zip(found.as_rpy(), before.as_rpy(), strict=True)
    ]
    matrix, square = Rotation.from_rpy(angles).as_matrix(), np.round(found.as_matrix())
    if abs(square - found.as_matrix()).max() <= margin:
        matrix = square
    elif abs(matrix - found.as_matrix()).max() > 2 * margin:
        matrix = found.as_matrix()  # at gimbal lock the angles cannot be rounded one by one
    about = (
        np.sum(abs(change.as_rotvec()) > 2 * margin)
        for change in (before.inverse() @ found, found @ before.inverse())
    )
    return matrix, float(
        min(np.sum(abs(angles - before.as_rpy()) > margin), *about, 2 if matrix is square else 3)
    )


def moved_origin(link: Link, edge: Edge, new: Array, cost: float) -> Edit:
    """`edge` with another origin."""
    old = _origin_matrix(link)
    moved, turned = (not np.array_equal(new[:3, part], old[:3, part]) for part in (3, slice(0, 3)))
    distance, angle = sizes_of(residual_of(inverted(old) @ new)[0])
    pose = f"the translation {words.numbers(new[:3, 3])} m and {words.rpy(Rotation.from_matrix(new[:3, :3]))}"
    part = "origin" if moved and turned else "position" if moved else "rotation"
    what = f"its {part} is off by {words.apart(float(angle), float(distance))}"
    return Edit(link, with_origin(edge, new), what, f"give {label_of(link)} {pose}", cost)


def _origin_matrix(link: Link) -> Array:
    given = origin_of(link)
    assert given is not None
    return given.as_matrix()


def _as_zero(edit: Edit, joint: Joint, new: Array, margin: float, leads: bool) -> Edit:
    """In the words of a joint's zero, if the origin has moved only as the joint does."""
    slides, step = joint.kind == "prismatic", inverted(joint.origin.as_matrix()) @ new
    assert joint.axis is not None
    zero = float((step[:3, 3] if slides else Rotation.from_matrix(step[:3, :3]).as_rotvec()) @ joint.axis)
    if abs(joint.transform(zero).as_matrix() - new).max() > margin:
        return edit
    what, fix = _of_zero(joint, zero)
    return edit._replace(
        what=what, fix=edit.fix if leads else f"{fix}, or {edit.fix}", cost=min(edit.cost, 1.1)
    )


def _of_zero(joint: Joint, zero: float) -> tuple[str, str]:
    amount, unit = (
        (words.length(abs(zero)), "m") if joint.kind == "prismatic" else (words.angle(abs(zero)), "rad")
    )
    fix = f"add {zero:.6g} {unit} to its {'mimic offset' if joint.mimic else 'readings'}"
    return f"the zero of joint {joint.name!r} is off by {amount}", fix


def _of_scale(joint: Joint, scale: float) -> tuple[str, str]:
    if scale == -1:
        return f"joint {joint.name!r} moves the other way", "negate its readings"
    what = f"joint {joint.name!r} moves {scale:.6g} times as far as its readings say"
    return what, f"multiply its readings by {scale:.6g}"


def shared_readings(family: Sequence[Link], scale: float, zero: float) -> list[Edit]:
    """One change to the readings of the first joint, as an edit of it and of each that mimics it."""
    leader = family[0]
    assert leader.joint is not None
    what, fix = _of_zero(leader.joint, zero) if scale == 1 else _of_scale(leader.joint, scale)
    what, cost = f"{what}, and its mimics follow it", (0.75 if scale == -1 else 1.5) / len(family)
    return [Edit(link, link.edge, what, fix, cost, (scale, zero), leader) for link in family]


def rescaled(link: Link, factors: Array) -> Edit | None:
    """A recording's positions times the factor that its samples agree on. Its cost is low for a known unit."""
    (middle,), margin = _middle(factors[:, None], 1e-5 * np.median(factors))
    if not margin < 0.1 * middle or abs(middle - 1) < 1e-3:
        return None
    units = {unit: size for unit, size in LENGTH_UNITS.items() if abs(size / middle - 1) < NEAR_UNIT}
    factor = next(iter(units.values()), _plain(middle, margin, 1e3))
    what = f"its positions are {1 / factor:.6g} times those that the rest of the loop gives"
    what += "".join(f", as if in {unit}" for unit in units)
    fix = f"multiply the positions of {label_of(link)} by {factor:.6g}, or divide all other lengths by that"
    return Edit(link, link.edge, what, fix, 0.5 if units else 1.5, (factor, 0.0))


def plain_middle(values: Array, least: float) -> float:
    """The median, with no more digits than are known."""
    (middle,), margin = _middle(values[:, None], least)
    return _plain(middle, margin, 0.0)


def origin_edit(link: Link, edge: Edge, needed: Needed, parent: str = "") -> Edit | None:
    """`edge` with the origin that gives the poses needed, in `parent` if that is named. None if it has that one."""
    old, joint = _origin_matrix(link), joint_of(edge)
    new, motions = old.copy(), joint_motion(joint, needed.values) if joint else IDENTITY
    new[:3, :3], cost = _rotation((needed.poses @ inverted(motions))[:, :3, :3], old[:3, :3], needed.angle)
    if needed.placed:
        points = np.append(needed.points, np.ones((len(needed.points), 1)), axis=1)[..., None]
        shifts = (needed.poses @ points)[:, :3, 0] - (motions @ points)[:, :3, 0] @ new[:3, :3].T
        shift, margin = _middle(shifts, needed.length)
        for k, (value, was) in enumerate(zip(shift, old[:3, 3], strict=True)):
            typos = (0.0, -was, was * 10, was / 10, was / 1000)
            new[k, 3] = _plain(value, margin, was, *typos)
            # A number that is there is more often wrong than one that is missing.
            cost += 0.0 if new[k, 3] == was else 1.2 if not was else 0.8 if new[k, 3] in typos else 1.0
            cost += 0.0 if new[k, 3] == was else 0.01 * len(f"{abs(new[k, 3]):g}")
    if not (cost or parent):
        return None
    edit = moved_origin(link, edge, new, cost)
    if parent:
        what, fix = (
            f"{link.source!r} moves with {parent!r}",
            f"make {parent!r} the parent, and in that {edit.fix}",
        )
        return edit._replace(what=what, fix=fix, cost=cost + 2, parent=parent)
    if joint and edge is link.edge and len(joint.coordinates) == 1:
        return _as_zero(edit, joint, new, 2 * max(needed.angle, 1e-6), needed.leads)
    return edit


def with_axis(link: Link, axis: Array, leads: bool, kind: str = "") -> Edit:
    joint = link.joint
    assert joint is not None and joint.axis is not None
    fix = f"give joint {joint.name!r} the axis {words.numbers(axis)}"
    if kind:
        edge = Joint(joint.name, kind, joint.origin, axis, mimic=joint.mimic)
        return Edit(
            link, edge, f"joint {joint.name!r} is {kind}, not {joint.kind}", f"{fix}, and make it {kind}", 2.0
        )
    edge = changed_joint(joint, axis=axis)
    if np.array_equal(axis, -joint.axis):
        also = ", or negate its multiplier" if joint.mimic else ", or negate its readings"
        return Edit(link, edge, _of_scale(joint, -1)[0], fix if leads else fix + also, 0.7)
    what = f"the axis of joint {joint.name!r} is {format_axis(axis)}, not {format_axis(joint.axis)}"
    return Edit(link, edge, what, fix, 1.0 if np.count_nonzero(axis) == 1 else 2.0)


def _axis(joint: Joint, slides: bool, needed: Needed) -> Array | None:
    """From the steps between samples, which no error of the origin touches."""
    steps, apart = (
        inverted(needed.poses) @ np.roll(needed.poses, 1, axis=0),
        np.roll(needed.values, 1) - needed.values,
    )
    turns = (steps[:, (2, 0, 1), (1, 2, 0)] - steps[:, (1, 2, 0), (2, 0, 1)]) / 2
    seen, size = (steps[:, :3, 3], apart) if slides else (turns, np.sin(apart))
    large = abs(size) > 0.5 * np.median(abs(size))
    if large.sum() < 2:
        return None
    found, margin = _middle(seen[large] / size[large, None], needed.angle)
    if not 0.8 < (length := np.linalg.norm(found)) < 1.25:
        return None
    assert joint.axis is not None
    options = (joint.axis, 0.0 - joint.axis, np.round(found) + 0.0)
    near = (option for option in options if abs(option - found / length).max() <= min(margin, 0.1))
    return next(near, np.array([_plain(x, margin, 0.0) for x in found / length]))


def _rules(link: Link, joint: Joint, needed: Needed) -> Iterator[Edit]:
    """Another way in which its value follows from the readings: of itself, of its leader or of another joint."""
    assert joint.axis is not None
    motions = inverted(joint.origin.as_matrix()) @ needed.poses
    if joint.kind == "prismatic":
        seen = motions[:, :3, 3] @ joint.axis
    else:
        step, scalar = residual_of(motions)
        seen = 2 * np.arctan2(step[:, 3:] @ joint.axis / 2, scalar)
    # Only if it moves as this joint can.
    fitted = joint_motion(joint, seen)
    if np.median(sizes_of(residual_of(inverted(fitted) @ motions)[0])[1]) > 0.05:
        return
    for name, readings in needed.readings.items():
        order = np.argsort(readings)
        x, y = readings[order], seen[order] if joint.kind == "prismatic" else np.unwrap(seen[order])
        half = len(x) // 2
        if np.isnan(x).any() or not (apart := x[-half:] - x[:half]).all():
            continue
        (slope,), margin = _middle(((y[-half:] - y[:half]) / apart)[:, None], 1e-6)
        slope = _plain(slope, margin, round(slope), math.pi / 180, 1e-3, round(slope, 1), round(slope, 2))
        rest = y - slope * x
        if margin > 0.1 * (abs(slope) or 1) or (not slope and name != joint.name):
            continue
        (offset,), margin = _middle(
            rest[:, None], needed.length if joint.kind == "prismatic" else needed.angle
        )
        offset = _plain(
            offset if joint.kind == "prismatic" else math.remainder(offset, math.tau), margin, 0.0
        )
        if name == joint.name:
            if slope not in (1.0, -1.0) and not offset:
                what, fix = _of_scale(joint, slope)
                fix += ", but not for its mimics" if needed.leads else ""
                yield Edit(link, joint, what, fix, 1.5 + needed.leads, (slope, 0.0))
        elif (mimic := Mimic(name, slope, offset)) != joint.mimic:
            known = joint.mimic or Mimic(joint.name)
            changed = name != known.leader, slope != known.multiplier, offset != known.offset
            cost = float(np.dot(changed, [1.2, 0.9, 1.0]))
            rule = f"the multiplier {slope:.9g} and the offset {offset:.9g}"
            fix = f"make joint {joint.name!r} mimic {name!r} with {rule}"
            edge = changed_joint(joint, mimic=mimic, standard_deviation=None)
            yield Edit(
                link,
                edge,
                f"the mimic rule of joint {joint.name!r} is {'wrong' if joint.mimic else 'missing'}",
                fix,
                cost,
            )


def edits_for(link: Link, needed: Needed) -> Iterator[Edit]:
    """Each is only a candidate, to be tried on the loop."""
    if found := origin_edit(link, link.edge, needed):
        yield found
    if (joint := link.joint) is None or joint.axis is None or len(joint.coordinates) > 1:
        return
    slides = joint.kind == "prismatic"
    for kind in ("", "revolute" if slides else "prismatic") if np.ndim(needed.values) else ():
        axis = _axis(joint, slides != bool(kind), needed)
        if axis is not None and axis.any() and (kind or not np.array_equal(axis, joint.axis)):
            yield (first := with_axis(link, axis, needed.leads, kind))
            if second := origin_edit(link, first.edge, needed):
                both = f"{first.what}, and {second.what}", f"{first.fix}; {second.fix}"
                yield Edit(link, second.edge, *both, first.cost + second.cost)
    yield from _rules(link, joint, needed)
