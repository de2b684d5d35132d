"""Frames that hold one axis along a direction, and another as near as it can be to a second."""

from __future__ import annotations

import contextlib
import functools
import math
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import attrs
import numpy as np

from frames import _checks as check
from frames._value import public_in
from frames.edges.base import Edge, pickled_as
from frames.errors import InvalidInputError, InvalidTypeError, SingularityError
from frames.geometry.frame import Frame, FrameLike, Rename, label_of, name_of
from frames.geometry.points import Vector
from frames.geometry.transform import Transform, renamed_pose
from frames.graph import FrameGraph
from frames.graph.graph import view_of
from frames.kernels import jets, series
from frames.kernels.jets import Jet
from frames.kernels.vectors import ZERO, Vec, add, cross, from_columns, length, scale, subtract, unit
from frames.space.derived import Derived, Need, locating
from frames.time import stamps
from frames.time.stamps import Stamps
from frames.tree.view import TreeView, store_of

POINTING = "pointing frame"
# Rounding turns the frame about its first axis by 1e-16 over the angle between the two directions.
_PARALLEL = 1e-8
# A difference this much smaller than its terms is their rounding.
_NOTHING = 1e-14


@public_in("frames.space")
@attrs.frozen
class Velocity:
    """The direction in which the origin of `frame` moves, as seen from `relative_to`; for `pointing`.

    Parameters
    ----------
    frame, relative_to : str or Frame
        Relative to a turning frame, such as the ITRS, it is the velocity over the ground.

    Examples
    --------
    >>> from frames import FrameGraph, space
    >>> size = dict(semi_major_axis=7e6, eccentricity=0, gm=space.EARTH_GM)
    >>> angles = dict(inclination=0, ascending_node=0, argument_of_periapsis=0, mean_anomaly=0)
    >>> graph = FrameGraph([space.kepler("GCRS", "sat", **size, **angles, epoch=0)])
    >>> ahead, down = ("x", space.Velocity("sat", relative_to="GCRS")), ("z", "GCRS")
    >>> graph.add(space.pointing(graph, "ram", origin="sat", primary=ahead, secondary=down))
    >>> print(f"{graph.motion('sat', 'GCRS', expressed_in='ram', time=0).linear_velocity[0]:.0f} m/s")
    7546 m/s
    """

    frame: str = attrs.field(converter=name_of)
    relative_to: str = attrs.field(converter=name_of)


@pickled_as("direction")
class Direction(NamedTuple):
    """A vector in `frame`: `fixed`, or else the `rate`-th derivative there of the line from `start` to `end`.

    Those two are located in `base`, so that `frame` need only have a known attitude.
    """

    frame: str
    base: str = ""
    start: str = ""
    end: str = ""
    rate: int = 0
    fixed: Vec = ()

    def renamed(self, rename: Rename) -> Direction:
        names = (self.frame, self.base, self.start, self.end)
        frame, base, start, end = (name and rename(name) for name in names)
        return Direction(frame, base, start, end, self.rate, self.fixed)

    @property
    def _line(self) -> tuple[Need, ...]:
        ends = (Need(self.base, self.start, True), Need(self.base, self.end, True))
        return () if self.fixed else (*ends, Need(self.frame, self.base, False))

    def needs(self, parent: str) -> list[tuple[Need, int]]:
        """Each input, with how many more derivatives it must have than the vector."""
        return [*((need, self.rate) for need in self._line), (Need(parent, self.frame, False), 0)]

    def evaluate(self, parent: str, inputs: Mapping[Need, Jet], order: int) -> tuple[Vec, Any]:
        """The vector in `parent` as `Series`, and the length below which it is no more than rounding."""
        seen, noise = [self.fixed, *[ZERO] * order], 0.0
        if not self.fixed:
            start, end, turn = (inputs[need] for need in self._line)
            seen = jets.carried(turn, list(map(subtract, end.linear, start.linear)))[self.rate :]
            noise = _NOTHING * (length(start.linear[self.rate]) + length(end.linear[self.rate]))
        vector = jets.carried(inputs[Need(parent, self.frame, False)], seen[: order + 1])
        return series.to_series(vector), noise

    def __str__(self) -> str:
        if self.fixed:
            return f"a direction fixed in {self.frame!r}"
        if self.rate:
            return f"the velocity of {self.end!r} relative to {self.start!r}"
        return f"the line from {self.start!r} to {self.end!r}"


@pickled_as("aim")
class Aim(NamedTuple):
    """An axis of the frame (0, 1 or 2), and the direction that `sign` times it is to follow."""

    axis: int
    sign: float
    direction: Direction


@pickled_as("two vectors")
@attrs.frozen(eq=False, repr=False)
class TwoVectors(Derived):
    """A frame at the origin of `at`, turned by two aims. `origin` names its parent and itself."""

    origin: Transform
    at: str
    aims: tuple[Aim, ...]
    kind: str
    _tree: TreeView | None = attrs.field(eq=False)

    def describe(self) -> str:
        return f"{self.kind} at {self.at}"

    @property
    def _place(self) -> Need:
        return Need(self.target, self.at, True)

    @property
    def _needs(self) -> tuple[Need, ...]:
        return (self._place, *(need for aim in self.aims for need, _ in aim.direction.needs(self.target)))

    def renamed(self, rename: Rename) -> TwoVectors:
        aims = tuple(aim._replace(direction=aim.direction.renamed(rename)) for aim in self.aims)
        return self._with(origin=renamed_pose(self.origin, rename), at=rename(self.at), aims=aims)

    def _jet(self, times: Stamps, order: int, position: bool) -> Jet:
        plans = self._plans()
        wanted = [pair for aim in self.aims for pair in aim.direction.needs(self.target)]
        extra = dict(sorted([*wanted, *([(self._place, 0)] if position else [])], key=lambda pair: pair[1]))
        inputs = {
            need: self._input(plans[need], need, times, order + more, order) for need, more in extra.items()
        }
        found = [aim.direction.evaluate(self.target, inputs, order) for aim in self.aims]
        self._require_regular(found, times)
        first, second = (scale(aim.sign, vector) for aim, (vector, _) in zip(self.aims, found, strict=True))
        i, j = (aim.axis for aim in self.aims)
        along, normal = unit(first), unit(cross(first, second))
        axes = {
            i: along,
            j: cross(normal, along),
            3 - i - j: scale(1.0 if (j - i) % 3 == 1 else -1.0, normal),
        }
        # Each axis moves as ω × itself, so that Σ e × ė = 2ω.
        twice = functools.reduce(add, (cross(axis, series.derivative(axis)) for axis in axes.values()))
        return Jet(
            from_columns(*(series.from_series(axes[k], 1)[0] for k in range(3))),
            inputs[self._place].linear[: order + 1] if position else (),
            series.from_series(scale(0.5, twice), order),
            numerical=any(jet.numerical for jet in inputs.values()),
        )

    def _require_regular(self, found: list[tuple[Vec, Any]], times: Stamps) -> None:
        def refuse(wrong: Any, why: str, angle: Any = math.nan) -> None:
            if np.any(wrong):
                k = check.first(np.broadcast_to(wrong, times.shape))[0]
                when = f" at {stamps.format_seconds(times[k])} s" if self.coverage() else ""
                raise SingularityError(
                    f"the axes of {self.source!r} are not defined{when}: {why}.",
                    sequence=self.kind,
                    angle=float(np.broadcast_to(angle, times.shape)[k]),
                )

        a, b = (series.from_series(vector, 1)[0] for vector, _ in found)
        for aim, vector, (_, noise) in zip(self.aims, (a, b), found, strict=True):
            refuse(length(vector) <= noise, f"{aim.direction} is zero")
        sine = length(cross(a, b)) / (length(a) * length(b))
        refuse(sine < _PARALLEL, " is parallel to ".join(str(aim.direction) for aim in self.aims), sine)

    def __repr__(self) -> str:
        return f"<{label_of(self)}: {self.describe()}>"


def aimed(parent: str, name: FrameLike, at: str, aims: Iterable[Aim], kind: str) -> TwoVectors:
    return TwoVectors._of(origin=Transform(parent, name), at=at, aims=tuple(aims), kind=kind, _tree=None)


def bound(edge: TwoVectors, graph: FrameGraph) -> Edge:
    """The edge, once its inputs are known to be there."""
    (edge := edge.bind(view_of(graph)))._plans()
    return edge


def _aim(given: object, what: str, origin: str, parent: str, resolve: Callable[[FrameLike], str]) -> Aim:
    if not isinstance(given, tuple | list) or len(given) != 2:
        raise InvalidTypeError(f"{what} must be (axis, direction), such as ('+z', 'Sun'), not {given!r:.80}")
    axis, towards = given
    if not isinstance(axis, str) or not re.fullmatch("[+-]?[xyz]", axis.lower()):
        raise InvalidInputError(
            f"the axis of {what} must be 'x', 'y' or 'z', with or without a sign, not {axis!r}"
        )
    if isinstance(towards, str | Frame):
        direction = Direction(parent, parent, origin, resolve(towards))
    elif isinstance(towards, Velocity):
        observer = resolve(towards.relative_to)
        direction = Direction(observer, observer, observer, resolve(towards.frame), 1)
    elif isinstance(towards, Vector) and not towards.shape:
        fixed = check.direction(towards.xyz, f"the direction of {what}")
        # One of unit length is kept as it is, so that a saved edge comes back the same.
        fixed = towards.xyz if abs(towards.norm() - 1) < 1e-15 else fixed
        direction = Direction(resolve(towards.frame), fixed=tuple(fixed.tolist()))
    else:
        raise InvalidTypeError(
            f"the direction of {what} must be a frame, a space.Velocity or a single Vector, not {towards!r:.80}"
        )
    return Aim("xyz".index(axis[-1].lower()), -1.0 if axis[0] == "-" else 1.0, direction)


def pointed(
    parent: str,
    name: FrameLike,
    at: str,
    primary: object,
    secondary: object,
    resolve: Callable[[FrameLike], str] = name_of,
) -> TwoVectors:
    """As `pointing`, in no graph."""
    aims = [
        _aim(given, what, at, parent, resolve)
        for given, what in ((primary, "primary"), (secondary, "secondary"))
    ]
    if aims[0].axis == aims[1].axis:
        raise InvalidInputError(f"primary and secondary of {name_of(name)!r} must name different axes")
    return aimed(parent, name, at, aims, POINTING)


def pointing(
    graph: FrameGraph,
    name: FrameLike,
    *,
    origin: FrameLike,
    primary: tuple[str, FrameLike | Velocity | Vector],
    secondary: tuple[str, FrameLike | Velocity | Vector],
    parent: FrameLike | None = None,
) -> Edge:
    """A frame with one axis along a direction, and another as near as it can be to a second direction.

    Parameters
    ----------
    graph : FrameGraph
        Holds the frames that are named here. Add the edge to it; the edge follows its edits.
    name : str or Frame
        The new frame.
    origin : str or Frame
        The frame whose origin it shares.
    primary, secondary : (axis, direction)
        The axis is ``"x"``, ``"y"`` or ``"z"``, with or without a sign. The direction is a frame (towards
        its origin), a `Velocity`, or a `Vector` that is fixed in its frame. Directions are geometric: no
        light time, no aberration.
    parent : str or Frame, optional
        The frame that it hangs from; by default `origin`, or its mount if joints turn it. That does not
        change where it points, but an inertial parent lets it answer where the attitude of `origin` is not known.

    Returns
    -------
    Edge
        With exact derivatives, as far as those of the edges that it rests on go; a `Velocity` uses up one.
        A query raises `SingularityError` where a direction is zero or the two are parallel.

    Examples
    --------
    >>> from frames import FrameGraph, Transform, Vector, space
    >>> graph = FrameGraph([Transform("site", "balloon", translation=[30, 40, 0])])
    >>> up = ("z", Vector([0, 0, 1], "site"))
    >>> graph.add(space.pointing(graph, "dish", origin="site", primary=("x", "balloon"), secondary=up))
    >>> print(f"{graph.transform('dish', 'balloon').translation[0]:.1f} m")
    50.0 m
    """
    tree = view_of(check.instance(graph, FrameGraph, "the first argument"))
    at = tree.resolve(origin)
    edge = pointed(at if parent is None else tree.resolve(parent), name, at, primary, secondary, tree.resolve)
    try:
        return bound(edge, graph)
    except InvalidInputError:
        # A gimbal's joints turn the axes of its origin, but do not move it: hang the frame from their mount.
        with store_of(tree).lock:
            mounts = [
                locating(store_of(tree), aim.direction.end or aim.direction.frame, at)[0] for aim in edge.aims
            ]
        for mount in mounts if parent is None else ():
            with contextlib.suppress(InvalidInputError):
                return bound(pointed(mount, name, at, primary, secondary, tree.resolve), graph)
        raise
