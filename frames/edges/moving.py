"""Edges given by a rule: a constant spin, a snapshot of a motion, and an edge without its position."""

from __future__ import annotations

from typing import TYPE_CHECKING

import attrs
from numpy.typing import ArrayLike

from frames import _checks as check
from frames._checks import Array
from frames._value import public, show
from frames.compiler import batch
from frames.edges.base import (
    Edge,
    FrozenEdge,
    GivenEdge,
    declared_frames,
    jet_of_answer,
    no_position,
    pickled_as,
)
from frames.edges.fixed import Fixed, single
from frames.edges.joint import Joint, about, one_direction
from frames.edges.steps import Formula, Step
from frames.edges.uncertainty import Uncertain
from frames.errors import InvalidTypeError
from frames.geometry.covariance import PoseCovariance
from frames.geometry.frame import Frame, Rename, label_of
from frames.geometry.motion import Motion, motion_jet, pose_of, renamed_motion, with_position
from frames.geometry.transform import Transform, pose_jet
from frames.kernels import jets
from frames.kernels.jets import Jet
from frames.time import stamps
from frames.time.coverage import Coverage
from frames.time.instants import Instants
from frames.time.stamps import Stamps

if TYPE_CHECKING:
    from frames import TreeView


@public
@attrs.frozen(eq=False, init=False, repr=False)
class Spin(FrozenEdge):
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

    Examples
    --------
    >>> from frames import FrameGraph, Spin, Transform
    >>> radar = Spin(Transform("mast", "radar"), axis=[0, 0, 1], rate=2.0)
    >>> FrameGraph([radar]).motion("radar", relative_to="mast", time=0).angular_velocity
    array([0., 0., 2.])
    """

    origin: Transform
    axis: Array
    rate: float
    epoch: float

    def __init__(self, origin: Transform, axis: ArrayLike, rate: float, *, epoch: float = 0.0) -> None:
        pose = single(check.instance(origin, Transform, "the origin of a Spin"), "the origin of the spin")
        of = f"of the spin {label_of(pose)}"
        self._set(
            origin=pose,
            axis=one_direction(axis, f"the axis {of}"),
            rate=check.number(rate, f"the rate {of}"),
            epoch=check.number(epoch, f"the epoch {of}"),
        )

    def _jet(self, times: Stamps, order: int, position: bool) -> Jet:
        (since,) = batch.components(stamps.elapsed(times, stamps.from_seconds(self.epoch))[:, None])
        turn = jets.screw(self.rate, 0.0, (since, 1.0, 0.0, 0.0, 0.0)[: order + 1])
        there, _, back = about(tuple(self.axis.tolist()), turn)
        before = jets.at_rest(jets.compose(pose_jet(self.origin), there), order)
        return jets.compose(jets.compose(before, turn), jets.at_rest(back, order))

    def fast_form(self) -> list[Step]:
        return [Formula(self._jet, shifts=bool(self.origin.translation.any()))]

    def __repr__(self) -> str:
        return f"Spin({self.origin!r}, axis={show(self.axis)}, rate={self.rate!r}, epoch={self.epoch!r})"


@pickled_as("snapshot")
@attrs.frozen(eq=False)
class Snapshot(FrozenEdge):
    """A `Motion` as an edge: the same pose and rates whatever the time."""

    motion: Motion

    @property
    def _ends(self) -> Transform:
        return pose_of(self.motion)

    def coverage(self) -> None:
        return None

    def fast_form(self) -> list[Step]:
        return [
            Formula(lambda times, order, position: jet_of_answer(self.motion, self, (), order), turns=False)
        ]

    def renamed(self, rename: Rename) -> Snapshot:
        return Snapshot(renamed_motion(self.motion, rename))

    def as_given(self) -> Motion:
        return self.motion


def as_edge(item: object) -> Edge:
    """What a user gave, behind the edge protocol."""
    if isinstance(item, Transform):
        return Fixed(single(item, "the fixed edge"))
    if isinstance(item, PoseCovariance):
        return Uncertain.of(item)
    if isinstance(item, Motion):
        single(pose_of(item), "the motion")
        # A third frame's axes would mean nothing once the graph changes.
        own = item if item.expressed_in == item.frame else item.express_in(item.relative_to)
        return (
            Snapshot(own) if (jet := motion_jet(own)).linear else RotationOnly(with_position(own), jet.lack)
        )
    kind = type(item).__name__
    if not isinstance(item, Edge):
        raise InvalidTypeError(f"an edge is a Transform, Joint, Trajectory or the like, not {kind}")
    if not isinstance(item, FrozenEdge):
        for end in ("target", "source"):
            check.text(getattr(item, end, None), f"the {end} of a {kind}, which Edge.__init__ sets,")
        if type(item).evaluate is Edge.evaluate:
            raise InvalidTypeError(f"the {kind} {label_of(item)} needs the method evaluate(times, order)")
        for method, result in (("coverage", Coverage), ("sample_times", Instants)):
            if not callable(ask := getattr(item, method)) or not isinstance(ask(), result | None):
                raise InvalidTypeError(
                    f"{kind}.{method} must be a method that returns frames.{result.__name__} or None"
                )
    return item


@public
@attrs.frozen(eq=False, init=False, repr=False)
class RotationOnly(FrozenEdge):
    """An edge whose position is not known, such as an attitude without an orbit.

    Rotations and angular rates across it are answered; positions raise `UnavailableError`.

    Parameters
    ----------
    edge : Transform, Spin, Trajectory or another edge that is no joint
        Its translation is not used.
    reason : str, optional
        Why the position is missing; errors repeat it.

    Examples
    --------
    >>> from frames import FrameGraph, RotationOnly, Spin, Transform
    >>> attitude = RotationOnly(Spin(Transform("stars", "probe"), [0, 0, 1], rate=0.1), "no orbit yet")
    >>> print(f"{FrameGraph([attitude]).rotation('stars', 'probe', time=5).magnitude():.1f} rad")
    0.5 rad
    """

    _inner: Edge
    reason: str

    def __init__(self, edge: Edge | Transform | Motion, reason: str = "") -> None:
        inner = as_edge(edge)
        inner = inner._inner if isinstance(inner, RotationOnly) else inner
        if isinstance(inner, Joint):
            raise InvalidTypeError(f"RotationOnly cannot hold the {inner.kind} joint {label_of(inner)}")
        self._set(_inner=inner, reason=check.instance(reason, str, "the reason"))

    @property
    def edge(self) -> GivenEdge:
        """The edge that gives the rotation."""
        return self._inner.as_given()

    @property
    def _ends(self) -> Edge:
        return self._inner

    @property
    def _declared(self) -> tuple[Frame, ...]:
        return declared_frames(self._inner)

    def coverage(self) -> Coverage | None:
        return self._inner.coverage()

    def sample_times(self) -> Instants | None:
        return self._inner.sample_times()

    def has_position(self) -> bool:
        return False

    def describe(self) -> str:
        return f"{self._inner.describe()}, rotation only"

    def fast_form(self) -> list[Step]:
        return [no_position(self, self.reason), *self._inner.fast_form()]

    def renamed(self, rename: Rename) -> RotationOnly:
        return self._holding(self._inner.renamed(rename))

    def _holding(self, inner: Edge) -> RotationOnly:
        return self._with(_inner=inner)

    def bind(self, tree: TreeView) -> RotationOnly:
        return self._holding(self._inner.bind(tree))

    def __repr__(self) -> str:
        return f"RotationOnly({self.edge!r}, {self.reason!r})"
