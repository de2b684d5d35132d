"""The edge protocol.

An edge breaks itself into steps, from its target to its source. A step is a fixed pose (a `Jet`), a
`Screw` or a `Ball` driven by joint coordinates, or a `Sampled` edge that works out its own jet.
A new kind of edge derives from `SampledEdge` and writes `_evaluate` and `_renamed`.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from frames._checks import Array, Mask
from frames._value import Value
from frames.edges import stamps
from frames.edges.stamps import Stamps
from frames.geometry.frame import Frame, Rename
from frames.kernels import exponential, jets, series
from frames.kernels.jets import Jet
from frames.kernels.scalars import Scalar
from frames.kernels.vectors import ZERO, scale

DERIVATIVES = ("position", "velocity", "acceleration", "jerk", "snap")


class Query(NamedTuple):
    """What a step needs in order to give its jet."""

    values: Sequence[Sequence[Scalar]]  # values[n][column] is the n-th derivative of a joint coordinate
    stamps: Stamps  # shape (N,) or (1,)
    position: bool  # False if only the rotation and its rates will be used

    @property
    def order(self) -> int:
        return len(self.values) - 1


class Screw(NamedTuple):
    """A turn about z and a slide along it, in proportion to one coordinate."""

    column: int
    turn: float
    slide: float

    def inverse(self) -> Screw:
        return Screw(self.column, -self.turn, -self.slide)

    def jet(self, query: Query) -> Jet:
        return jets.screw_by(self.turn, self.slide, [values[self.column] for values in query.values])


class Ball(NamedTuple):
    """A turn by the rotation vector in three consecutive coordinates, times `sign`."""

    column: int
    sign: float = 1.0

    def inverse(self) -> Ball:
        return Ball(self.column, -self.sign)

    def rotvec(self, query: Query) -> tuple[Scalar, ...]:
        given = [tuple(values[self.column : self.column + 3]) for values in query.values]
        return scale(self.sign, series.to_series(given))

    def jet(self, query: Query) -> Jet:
        return jets.from_quaternion_series(exponential.exp(self.rotvec(query)), ZERO, query.order)


class Sampled(NamedTuple):
    """An edge that works out its own jet."""

    edge: SampledEdge
    inverted: bool = False

    def inverse(self) -> Sampled:
        return Sampled(self.edge, not self.inverted)

    def jet(self, query: Query) -> Jet:
        jet = self.edge._evaluate(query.stamps, query.order, query.position)
        return jets.invert(jet) if self.inverted else jet


Move = Screw | Ball | Sampled
Step = Jet | Move


class Timed:
    """Something whose answer may depend on the time. The defaults suit one that holds for all time."""

    __slots__ = ()

    @property
    def _label(self) -> str:
        """How messages name it."""
        raise NotImplementedError

    @property
    def _timed(self) -> bool:
        """Whether it needs a time at all."""
        return True

    @property
    def _turns(self) -> bool:
        """Whether its rotation may depend on the time."""
        return True

    @property
    def _clock(self) -> str | None:
        """The clock that its times are on; None if they are whatever the graph's are."""
        return None

    def _from_calendar(self, convert: Callable[[Stamps], Stamps], clock: str) -> Self:
        """Itself on `clock`, if its times were given as calendar times; `convert` takes Unix stamps."""
        return self

    def _span(self) -> Stamps:
        """The first and the last instant of its data."""
        return stamps.ALWAYS

    @property
    def _gapless(self) -> bool:
        """Whether it surely covers all that lies between two instants that it covers."""
        return False

    def _covers(self, times: Stamps) -> Mask:
        """Which of `times`, shape (N,), it can answer."""
        return np.ones(times.shape, bool)

    def _require(self, times: Stamps) -> None:
        """Raise `TimeRangeError` unless it covers all `times`."""

    def _quick(self, stamp: complex) -> Any:
        """For one instant well inside its data, as floats: an edge's segment (see `kernels.segments`) and the
        seconds into it, or a joint's value. None sends the query the full way.
        """
        return None

    def _window(self, times: Stamps) -> Any:
        """For data that still grow: a frozen copy that answers `times`. Called under the graph's lock."""
        return self

    def _frozen(self) -> Any:
        """For data that still grow: a frozen copy of all of them."""
        return self

    def _given(self) -> Any:
        """The public object that stands for it."""
        return self._frozen()


class Edge(Timed, Value):
    """Base of the kinds of edge."""

    __slots__ = ()

    @property
    def target(self) -> str:
        """The frame in which the other moves."""
        return self._ends[0]

    @property
    def source(self) -> str:
        """The frame that moves."""
        return self._ends[1]

    @property
    def _ends(self) -> tuple[str, str]:
        """Target and source."""
        raise NotImplementedError

    @property
    def _kind(self) -> str:
        """A word or two for listings."""
        return type(self).__name__.lower()

    @property
    def _label(self) -> str:
        return f"{self.target} <- {self.source}"

    @property
    def _declared(self) -> tuple[Frame, ...]:
        """Frames that it was given as `Frame` objects."""
        return ()

    def _steps(self) -> list[Step]:
        """Its steps from target to source. A joint numbers its own coordinates from zero."""
        raise NotImplementedError

    def _renamed(self, rename: Rename) -> Self:
        """A copy with every name of a frame or joint passed through `rename`."""
        raise NotImplementedError

    def _joined(self, graph: Any) -> Self:
        """Itself as an edge of `graph`; this matters to one that rests on other edges."""
        return self

    def _shortcut(self, following: Edge, target: str, source: str) -> Edge | None:
        """One edge from `target` to `source` that does better than this one and the `following`."""
        return None


class SampledEdge(Edge):
    """An edge that works out its own jet."""

    __slots__ = ()

    def _steps(self) -> list[Step]:
        return [Sampled(self)]

    def _evaluate(self, times: Stamps, order: int, position: bool) -> Jet:
        """The jet of source in target up to `order`, with components that are floats or of shape (N,).

        `times`, of shape (N,), have passed `_require`. The linear parts may be left out where `position`
        is False. Where only some parts are known, the rest are left out and `Jet.lack` says why; where
        nothing of this order is, raise `UnavailableError`.
        """
        raise NotImplementedError

    def _track(self, order: int) -> Array | None:
        """Rows for the compiled kernels (see `kernels.driver`), if they give this edge up to `order`."""
        return None
