"""The mistakes that can be undone exactly, in families, each of which holds the inverse of every member."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from frames._checks import Array
from frames.rotation import axes
from frames.rotation.core import quaternions_of, rotation_from
from frames.rotation.euler import SEQUENCES
from frames.validation.convention_errors import poses
from frames.validation.convention_errors.poses import Poses

CODES = (
    "inverted",
    "transposed",
    "quaternion-order",
    "quaternion-sign",
    "angle-unit",
    "euler-convention",
    "length-unit",
    "axis-convention",
    "translation-frame",
    "sign-flipped",
)
# Mistakes of this rank or more are many and seldom made, so they need better evidence.
RARE = 10.0


class Mistake(NamedTuple):
    """One mistake. ``{target}`` and ``{source}`` in its words stand for the frames."""

    code: str
    rank: float  # the lower, the simpler
    what: str
    fix: str


class Family(NamedTuple):
    """`apply` gives rows of poses. Row k makes the mistake ``made[k]``, and undoes the mistake ``undone[k]``."""

    apply: Callable[[Poses], Poses]
    made: list[Mistake]
    undone: list[Mistake]


def _family(
    apply: Callable[[Poses], Poses],
    rows: Iterable[Hashable],
    mistake: Callable[..., Mistake],
    inverse: Callable[..., Any],
) -> Family:
    """`rows` holds the arguments of `mistake` for each row, and `inverse` gives those of the opposite mistake."""
    given: list[Any] = list(rows)
    mistakes = {row: mistake(*row) for row in set(given)}
    return Family(apply, [mistakes[row] for row in given], [mistakes[inverse(*row)] for row in given])


# The opposite factors are added below.
_LENGTHS = (
    (1e3, "millimetres", "metres", "metres", "kilometres"),
    (1e2, "centimetres", "metres"),
    (1 / 0.0254, "inches", "metres"),
    (1 / 0.3048, "feet", "metres"),
    (25.4, "millimetres", "inches"),
    (1e6, "millimetres", "kilometres"),
)


def _length_mistakes() -> dict[float, Mistake]:
    mistakes = {}
    for factor, *units in _LENGTHS:
        for scale, step, how, verb in ((factor, 1, "long", "divide"), (1 / factor, -1, "short", "multiply")):
            pairs = zip(units[::2], units[1::2], strict=True)
            words = ", or ".join(" were read as ".join(pair[::step]) for pair in pairs)
            mistakes[scale] = Mistake(
                "length-unit",
                5.0,
                f"the translation is {factor:.6g} times too {how}: {words}",
                f"{verb} the translation by {factor:.6g}",
            )
    return mistakes


# By the factor that each puts on a translation.
LENGTH_UNITS = _length_mistakes()

INVERTED = Mistake(
    "inverted",
    1.0,
    "the transform is inverted: its numbers are the pose of {target} in {source}",
    "invert it, or swap parent and child where it is given",
)
READ_AS_XYZW, READ_AS_WXYZ = (
    Mistake(
        "quaternion-order",
        3.0,
        f"a quaternion written as {written} was read as {read}",
        f"read the quaternion as {written}",
    )
    for written, read in (("wxyz", "xyzw"), ("xyzw", "wxyz"))
)
_PLAIN = (
    INVERTED,
    Mistake(
        "transposed",
        2.0,
        "the rotation alone is transposed: passive for active, as with a direction cosine matrix or a "
        "JPL quaternion",
        "transpose the matrix or conjugate the quaternion, and keep the translation",
    ),
    READ_AS_XYZW,
    READ_AS_WXYZ,
    *(
        Mistake("translation-frame", rank, f"the translation {what}", fix)
        for rank, what, fix in (
            (6.0, "is negated: it leads from {source} to {target}", "negate the translation"),
            (6.1, "is written in the axes of {source}, not of {target}", "use R t for t"),
            (6.3, "was already in the axes of {target}, and was rotated again", "use Rᵀ t for t"),
            (6.2, "is the position of {target} in {source}, that of the inverse", "use −R t for t"),
            (6.4, "was taken for the position of {target} in {source}, and converted", "use −Rᵀ t for t"),
        )
    ),
)


def _plain(pose: Poses) -> Poses:
    q, t = pose
    back = poses.conjugate(q)
    there, here = poses.rotate(back, t), poses.rotate(q, t)
    return Poses(
        np.array([back, back, q[[3, 0, 1, 2]], q[[1, 2, 3, 0]], q, q, q, q, q]),
        np.array([-there, t, t, t, -t, there, here, -there, -here]),
    )


def one_sign(pose: Poses) -> Iterator[tuple[Mistake, Poses]]:
    """The pose with one of its six numbers negated. These are not in the `Table`, and so in no pair."""
    angles, turn_axes = poses.euler_sets(pose.q, ("ZYX",))[0, 0], poses.axes_of(["ZYX"])[0]

    def mistake(name: str) -> Mistake:
        return Mistake("sign-flipped", 4.0, f"{name} has the other sign", f"negate {name}")

    for signs, angle, axis in zip(1 - 2 * np.eye(3), ("yaw", "pitch", "roll"), "xyz", strict=True):
        yield mistake(f"the {angle}"), Poses(poses.from_euler(turn_axes, signs * angles), pose.t)
        yield mistake(f"the translation's {axis}"), Poses(pose.q, signs * pose.t)


Order = tuple[int, ...]
_KEPT, _REVERSED = (0, 1, 2), (2, 1, 0)


def _euler_mistake(written: str, read: str, order: Order) -> Mistake:
    """Intrinsic `written` angles, put in `order` and read as intrinsic `read`."""
    rank = 7.0 if "ZYX" in (written, read) else 8.0
    fix = f"read the angles as intrinsic {written}"
    if order == _REVERSED and written == read:
        what = f"the intrinsic {written} Euler angles are in reverse order"
        if written == "ZYX":
            what = "roll and yaw are swapped: roll-pitch-yaw for yaw-pitch-roll"
        return Mistake("euler-convention", rank - 0.5, what, "swap the first and the last angle")
    if order == _REVERSED and written == read[::-1]:
        what = f"extrinsic {read} Euler angles were read as intrinsic, or intrinsic {written} as extrinsic"
        if written == "ZYX":
            what = "roll-pitch-yaw (extrinsic XYZ) was read as intrinsic XYZ, or intrinsic ZYX as extrinsic"
        return Mistake("euler-convention", rank - 0.4, what, "apply the three turns in the opposite order")
    if order == _KEPT:
        what = f"intrinsic {written} Euler angles were read as {read}"
        if written != read[::-1] and {written, read} != {"ZXZ", "ZYZ"}:
            rank += 4
        return Mistake("euler-convention", rank, f"{what}, or extrinsic {written[::-1]} as {read[::-1]}", fix)
    if order == _REVERSED:
        what = f"intrinsic {written} Euler angles were read as extrinsic {read[::-1]}"
        return Mistake(
            "euler-convention", rank + 5, f"{what}, or extrinsic {written[::-1]} as intrinsic {read}", fix
        )
    if all(written[k] == letter for k, letter in zip(order, read, strict=True)):
        what = f"the turns of intrinsic {written} Euler angles were applied in the order {read}"
        return Mistake("euler-convention", rank + 1, what, f"apply them in the order {written}")
    shuffled = ", ".join(str(k + 1) for k in order)
    what = f"intrinsic {written} Euler angles were taken in the order {shuffled}"
    return Mistake(
        "euler-convention", rank + 7, what + (f" and read as {read}" if written != read else ""), fix
    )


def _euler() -> Family:
    names = tuple(SEQUENCES)
    rows = [
        (w, r, order, solution)
        for w, r, order, solution in itertools.product(
            range(12), range(12), itertools.permutations(range(3)), range(2)
        )
        if w != r or order != _KEPT
    ]
    written, read, orders, solutions = map(np.array, zip(*rows, strict=True))
    turn_axes = poses.axes_of(names)[read]

    def apply(pose: Poses) -> Poses:
        angles = poses.euler_sets(pose.q, names)[written[:, None], solutions[:, None], orders]
        return poses.spread(poses.from_euler(turn_axes, angles), pose.t)

    return _family(
        apply,
        ((names[w], names[r], order) for w, r, order, _ in rows),
        _euler_mistake,
        lambda w, r, order: (r, w, tuple(map(order.index, range(3)))),
    )


def _signed_permutations() -> Array:
    signs = np.array(list(itertools.product((1.0, -1.0), repeat=3)))
    every = np.concatenate(
        [np.eye(3)[:, order] * signs[:, None] for order in itertools.permutations(range(3))]
    )
    return np.asarray(every[np.argsort(np.linalg.det(every) < 0, kind="stable")] + 0.0)


# The identity, the other 23 right-handed changes of axes, then the 24 left-handed ones.
AXIS_CHANGES = _signed_permutations()
# The axes expected, the axes found, and what people call that. Some changes have several names.
_KNOWN = (
    ("FLU", "RDF", "optical RDF for body FLU"),
    ("RDF", "FLU", "body FLU for optical RDF"),
    ("ENU", "NED", "NED for ENU or the reverse"),
    ("FLU", "FRD", "FRD for FLU, OpenGL for OpenCV camera axes, or the reverse"),
    ("FRD", "RDF", "optical RDF for body FRD"),
    ("RDF", "FRD", "body FRD for optical RDF"),
    ("ENU", "NWU", "NWU for ENU"),
    ("NWU", "ENU", "ENU for NWU"),
    ("RFU", "RUB", "y up for z up"),
    ("RUB", "RFU", "z up for y up"),
)


def _index(change: Array) -> int:
    return int(np.argmax((change == AXIS_CHANGES).all(axis=(1, 2))))


AXIS_NAMES = {_index(axes.change(expected, found)): name for expected, found, name in _KNOWN}


def columns(change: Array) -> str:
    """Where a change of axes puts x, y and z, such as ``-y, -z, x``."""
    return ", ".join(("-" if column.sum() < 0 else "") + "xyz"[np.argmax(abs(column))] for column in change.T)


@functools.cache
def _lie_along(change: int) -> str:
    name = f" ({AXIS_NAMES[change]})" if change in AXIS_NAMES else ""
    return f"lie along the expected {columns(AXIS_CHANGES[change])}{name}"


def _axis_mistake(target: int, source: int, part: str) -> Mistake:
    sides = {frame: change for frame, change in (("{target}", target), ("{source}", source)) if change}
    rank = 5.5 if all(change in AXIS_NAMES for change in sides.values()) else 7.5
    if len(sides) == 2:
        rank += 1.2 if target == source else 1.4 if rank < 7 else 6
    elif target:
        rank += 0.1
    if target == source:
        sides = {"both {target} and {source}": target}
    what = ", and ".join(f"the x, y, z of {frame} {_lie_along(change)}" for frame, change in sides.items())
    fix = f"change the axes of {' and '.join(sides)}, or give those axes a frame of their own"
    if part:
        what, rank = f"in the {part} alone, {what}", rank + 5
        fix = f"write the {part} in the same axes of {{target}} as the rest"
    return Mistake("axis-convention", rank, what, fix)


def _axis() -> Family:
    rows = [(a, b, "") for a in range(24) for b in range(24) if a or b]
    rows += [(a, 0, part) for part in ("rotation", "translation") for a in range(1, 24)]
    changes = quaternions_of(rotation_from(AXIS_CHANGES[:24]))
    left = poses.conjugate(changes)[[0 if part == "translation" else a for a, _, part in rows]]
    right = changes[[b for _, b, _ in rows]]
    shifts = AXIS_CHANGES[[0 if part == "rotation" else a for a, _, part in rows]]
    back = [_index(change.T) for change in AXIS_CHANGES[:24]]

    def apply(pose: Poses) -> Poses:
        return Poses(poses.product(poses.product(left, pose.q), right), pose.t @ shifts)

    return _family(apply, rows, _axis_mistake, lambda a, b, part: (back[a], back[b], part))


class Table:
    """Every mistake's row, as one `Family` has them, with the ranks and codes as arrays."""

    def __init__(self) -> None:
        plain = Family(_plain, list(_PLAIN), [_PLAIN[k] for k in (0, 1, 3, 2, 4, 6, 5, 8, 7)])
        self._families = (plain, _euler(), _axis())
        self.made = [mistake for family in self._families for mistake in family.made]
        self.undone = [mistake for family in self._families for mistake in family.undone]
        self.made_rank, self.undone_rank = (
            np.array([mistake.rank for mistake in mistakes]) for mistakes in (self.made, self.undone)
        )
        self.code = np.array([CODES.index(mistake.code) for mistake in self.made])
        self._rows: dict[tuple[Mistake, bool], tuple[Family, list[int]]] = {}
        for family, undo in itertools.product(self._families, (False, True)):
            for row, mistake in enumerate(family.undone if undo else family.made):
                self._rows.setdefault((mistake, undo), (family, []))[1].append(row)

    def apply(self, pose: Poses) -> Poses:
        """Every row for one pose."""
        return poses.joined(family.apply(pose) for family in self._families)

    def results(self, mistake: Mistake, given: Poses, *, undo: bool) -> Poses:
        """What making or undoing one mistake can give for rows of poses; Euler angles have two solutions."""
        family, rows = self._rows[mistake, undo]
        return poses.joined(family.apply(given.rows(k)).rows(rows) for k in range(len(given.q)))


table = functools.cache(Table)
