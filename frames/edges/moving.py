"""Edges given by a rule: a steady spin, a snapshot of a motion, and an edge without its position."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import attrs
from numpy.typing import ArrayLike

from frames import _checks as check
from frames._checks import Array, Mask
from frames._value import show
from frames.edges import stamps
from frames.edges.base import DERIVATIVES, Edge, Sampled, SampledEdge, Step
from frames.edges.fixed import Anchored, Fixed, single
from frames.edges.joint import about, one_direction
from frames.edges.stamps import Stamps
from frames.errors import InvalidTypeError, UnavailableError
from frames.geometry.frame import Frame, Rename
from frames.geometry.motion import Motion
from frames.geometry.transform import Transform
from frames.kernels import jets
from frames.kernels.jets import Jet


def cannot_give(label: str, order: int, why: str) -> UnavailableError:
    """The error for a derivative that an edge does not have."""
    return UnavailableError(f"{label} cannot give {DERIVATIVES[order]}: {why}.", quantity=DERIVATIVES[order])


def jet_of(motion: Motion, order: int) -> Jet:
    """The jet of a motion that stands for an edge, cut to `order`."""
    label = motion._pose._label
    if motion.order < order:
        raise cannot_give(label, order, f"its Motion stops at {DERIVATIVES[motion.order]}")
    jet = motion._jet
    held = ", ".join(motion._named_rates())
    lack = f"the Motion of {label} holds only {held}" if motion._placed else jet.lack
    return jet._replace(linear=jet.linear[: order + 1], angular=jet.angular[:order], lack=lack)


@attrs.frozen(eq=False, init=False, repr=False)
class Spin(Anchored, SampledEdge):
    """An edge that turns at a constant rate. Its pose is `origin` times a turn by ``rate * (t - epoch)``.

    Parameters
    ----------
    origin : Transform
        The pose at `epoch`; it names the two frames.
    axis : array_like, shape (3,)
        In the source's axes, of any length.
    rate : float
        In rad/s, right-handed.
    epoch : float
        Seconds on the graph's clock.
    """

    origin: Transform
    axis: Array
    rate: float
    epoch: float

    def __init__(self, origin: Transform, axis: ArrayLike, rate: float, *, epoch: float = 0.0) -> None:
        pose = single(check.instance(origin, Transform, "the origin of a Spin"), "the origin of the spin")
        of = f"of the spin {pose._label}"
        self._set(
            origin=pose,
            axis=one_direction(axis, f"the axis {of}"),
            rate=check.number(rate, f"the rate {of}"),
            epoch=check.number(epoch, f"the epoch {of}"),
        )

    def _evaluate(self, times: Stamps, order: int, position: bool) -> Jet:
        elapsed = stamps.elapsed(times, stamps.from_seconds(self.epoch))
        since = elapsed.item() if len(times) == 1 else elapsed
        turn = jets.screw_by(self.rate, 0.0, (since, 1.0, 0.0, 0.0, 0.0)[: order + 1])
        there, _, back = about(tuple(self.axis.tolist()), turn)
        before = jets.at_rest(jets.compose(self.origin._jet, there), order)
        return functools.reduce(jets.compose, (before, turn, jets.at_rest(back, order)))

    def _renamed(self, rename: Rename) -> Spin:
        return self._with(origin=self.origin._renamed(rename))

    def __repr__(self) -> str:
        return f"Spin({self.origin!r}, axis={show(self.axis)}, rate={self.rate!r}, epoch={self.epoch!r})"


@attrs.frozen(eq=False)
class Snapshot(SampledEdge):
    """A `Motion` as an edge: the same pose and rates whatever the time."""

    motion: Motion

    @property
    def _ends(self) -> tuple[str, str]:
        return self.motion.relative_to, self.motion.frame

    @property
    def _declared(self) -> tuple[Frame, ...]:
        return self.motion._pose._declared

    @property
    def _timed(self) -> bool:
        return False

    def _evaluate(self, times: Stamps, order: int, position: bool) -> Jet:
        return jet_of(self.motion, order)

    def _renamed(self, rename: Rename) -> Snapshot:
        return Snapshot(self.motion._renamed(rename))

    def _given(self) -> Motion:
        return self.motion


def as_edge(item: object) -> Edge:
    """What a user gave, behind the edge protocol."""
    if isinstance(item, Transform):
        return Fixed(single(item, "the fixed edge"))
    if isinstance(item, Motion):
        single(item._pose, "the motion")
        # A third frame's axes would mean nothing once the graph changes.
        own = item if item.expressed_in == item.frame else item.express_in(item.relative_to)
        return Snapshot(own) if own._placed else RotationOnly(own._with(_placed=True), own._lack)
    if isinstance(item, Edge):
        return item
    raise InvalidTypeError(
        f"an edge is a Transform, Joint, Trajectory or the like, not {type(item).__name__}"
    )


@attrs.frozen(eq=False, init=False, repr=False)
class RotationOnly(SampledEdge):
    """An edge whose position is not known, such as an attitude without an orbit.

    Rotations and angular rates across it are answered; positions raise `UnavailableError`.

    Parameters
    ----------
    edge : Transform, Spin, Trajectory or another edge that is no joint
        Its translation is not used.
    reason : str, optional
        Why the position is missing; errors repeat it.
    """

    _inner: Any
    reason: str

    def __init__(self, edge: object, reason: str = "") -> None:
        inner = as_edge(edge)
        inner = inner._inner if isinstance(inner, RotationOnly) else inner
        if not isinstance(inner, Fixed | SampledEdge):
            raise InvalidTypeError(f"RotationOnly cannot hold the {inner._kind} joint {inner._label}")
        self._set(_inner=inner, reason=check.instance(reason, str, "the reason"))

    @property
    def edge(self) -> Any:
        """The edge that gives the rotation."""
        return self._inner._given()

    @property
    def _ends(self) -> tuple[str, str]:
        return self._inner.target, self._inner.source

    @property
    def _kind(self) -> str:
        return f"{self._inner._kind}, rotation only"

    @property
    def _declared(self) -> tuple[Frame, ...]:
        return tuple(self._inner._declared)

    @property
    def _timed(self) -> bool:
        return bool(self._inner._timed)

    @property
    def _clock(self) -> Any:
        return self._inner._clock

    def _from_calendar(self, convert: Callable[[Stamps], Stamps], clock: str) -> RotationOnly:
        return self._with(_inner=self._inner._from_calendar(convert, clock))

    def _span(self) -> Any:
        return self._inner._span()

    def _covers(self, times: Stamps) -> Mask:
        covered: Mask = self._inner._covers(times)
        return covered

    def _require(self, times: Stamps) -> None:
        self._inner._require(times)

    def _joined(self, graph: Any) -> RotationOnly:
        return self._with(_inner=self._inner._joined(graph))

    def _unplaced(self, jet: Jet) -> Jet:
        return jet._replace(linear=(), lack=self.reason or f"{self._label} holds a rotation only")

    def _steps(self) -> list[Step]:
        return [self._unplaced(self._inner.origin._jet) if isinstance(self._inner, Fixed) else Sampled(self)]

    def _evaluate(self, times: Stamps, order: int, position: bool) -> Jet:
        return self._unplaced(self._inner._evaluate(times, order, False))

    def _renamed(self, rename: Rename) -> RotationOnly:
        return self._with(_inner=self._inner._renamed(rename))

    def __repr__(self) -> str:
        return f"RotationOnly({self.edge!r}, {self.reason!r})"
