"""An edge that SPICE works out as it is asked."""

from __future__ import annotations

import math
import struct
from collections.abc import Callable

import attrs
import numpy as np

from frames._checks import Array, Mask, listed
from frames.compiler import batch
from frames.edges.base import Edge, FrozenEdge, pickled_as
from frames.edges.differences import differenced
from frames.edges.moving import RotationOnly
from frames.edges.steps import Formula, Step
from frames.errors import FramesError, TimeRangeError, UnavailableError
from frames.formats.spice.builtin import Definition
from frames.formats.spice.fixed import as_rotation
from frames.formats.spice.kernels import Kernels, Span
from frames.formats.spice.session import said
from frames.formats.spice.worker import TIME, Complaint, Question, instant_request
from frames.geometry.frame import Ends, Rename, label_of
from frames.geometry.motion import cannot_give
from frames.geometry.transform import Transform, pose_jet, renamed_pose
from frames.kernels import jets
from frames.kernels.jets import Jet
from frames.kernels.scalars import Scalar
from frames.kernels.vectors import ZERO, Mat, Vec, multiply, scale, transpose
from frames.time import coverage, stamps
from frames.time.coverage import Coverage
from frames.time.instants import Instants, instants_from, stacked
from frames.time.stamps import Stamps
from frames.tree.transaction import Transaction

_METRES, _MOST_DISTORTION = 1000.0, 1e-6
# SPICE's ways of saying that it has no data for a time, and of saying that it has none at all.
GAPS = ("NOFRAMECONNECT", "SPKINSUFFDATA", "FRAMEDATANOTFOUND", "VALUEOUTOFRANGE", "NOTINPART")
ABSENT = ("NOLOADEDFILES", "KERNELVARNOTFOUND", "MISSINGTIMEINFO", "NOLEAPSECONDS")


def apart(target: Definition, source: Definition, kernels: Kernels | None = None) -> str:
    """Why the position is unknown."""
    reach = "".join(
        f"; those loaded join body {body} only to {listed(list(map(str, others)), ', ')}"
        for body in (source.centre, target.centre)
        if kernels and (others := kernels.joined_to(body))
    )
    return (
        f"{source.name} is centred on body {source.centre} and {target.name} on body {target.centre}, "
        f"and no ephemeris (SPK) that joins the two is loaded{reach}"
    )


def _rotation(numbers: Vec) -> Mat:
    """From the entries of a rotation matrix or of a state matrix."""
    return numbers if len(numbers) == 9 else (*numbers[0:3], *numbers[6:9], *numbers[12:15])


def _spin(m: Vec) -> Vec:
    """The angular velocity in the entries of a state matrix: three entries of R' Rᵀ."""
    return (
        m[30] * m[6] + m[31] * m[7] + m[32] * m[8],
        m[18] * m[12] + m[19] * m[13] + m[20] * m[14],
        m[24] * m[0] + m[25] * m[1] + m[26] * m[2],
    )


def _distortion(r: Mat) -> Scalar:
    """How far the determinant is from one."""
    a, b, c, d, e, f, g, h, i = r
    return abs(a * (e * i - f * h) + b * (f * g - d * i) + c * (d * h - e * g) - 1)


def _instants(span: Span) -> Instants:
    return stacked(Instants(end) if math.isfinite(end) else instants_from(complex(end)) for end in span)


class _Answered(Coverage):
    """When SPICE itself answers for an edge."""

    def __init__(self, edge: SpiceEdge) -> None:
        self._edge, self.clock = edge, "et"

    @property
    def span(self) -> Instants:
        edge = self._edge
        span = edge._kernels.span(edge._questions(), edge._via)
        # A graph's own edge must stay fit for listing; a fused one serves only a query.
        if span is None and len(edge._via) > 1:
            raise edge._never("Its kernels have no time in common.")
        return _instants(span or (math.inf, -math.inf))

    def covers(self, times: Instants) -> Mask:
        return np.array(self._edge._kernels.covers(self._edge._questions(), times.seconds.tolist()), bool)

    def require(self, times: Instants, edge: Ends, label: str = "") -> None:
        """Only evaluating shows whether the ephemeris matters, and it finds the gaps anyway."""


@pickled_as("spice edge")
@attrs.frozen(eq=False, repr=False)
class SpiceEdge(FrozenEdge):
    """From one frame's centre to another's. Neighbours fuse, so that SPICE takes its own path between them."""

    _names: Transform  # an identity that carries the two frames
    # SPICE's names for the two frames, which stay when the graph renames them.
    _pair: tuple[str, str]
    _kernels: Kernels
    # The rotation, if it is fixed and only the centres move.
    _still: Mat | None
    # The frames whose turn within their parents it includes.
    _via: tuple[str, ...]

    @property
    def _ends(self) -> Transform:
        return self._names

    @property
    def _frames(self) -> tuple[Definition, Definition]:
        return self._kernels.definition(self._pair[0]), self._kernels.definition(self._pair[1])

    @property
    def _together(self) -> bool:
        return self._frames[0].centre == self._frames[1].centre

    @property
    def _place(self) -> Question | None:
        """The question for the position, if that needs an ephemeris and there is one."""
        return self._kernels.place(*self._frames)

    @property
    def _turn(self) -> Question:
        """The question for the rotation."""
        return self._frames[0].axes, self._frames[1].axes

    def describe(self) -> str:
        kind = self._frames[1].kind if self._turns else "fixed"
        how = "" if self._together else ", position from SPK" if self._place else ", rotation only"
        return f"SPICE {kind}{how}" if self._timed else f"{kind}{how}"

    @property
    def _turns(self) -> bool:
        """Whether the rotation depends on the time, and not only the position."""
        return self._still is None

    @property
    def _timed(self) -> bool:
        return self._turns or self._place is not None

    def coverage(self) -> Coverage | None:
        return _Answered(self) if self._timed else None

    def has_position(self) -> bool:
        return self._together or self._place is not None

    def as_given(self) -> object:
        if self._still is None or self._timed:
            return self
        pose = Transform(self.target, self.source, as_rotation(self._still))
        return pose if self._together else RotationOnly(pose, apart(*self._frames))

    def renamed(self, rename: Rename) -> SpiceEdge:
        return self._with(_names=renamed_pose(self._names, rename))

    def on(self, kernels: Kernels) -> SpiceEdge:
        """The same edge in a set that includes its own."""
        return self._with(_kernels=kernels)

    def pool(self, mine: Transaction, theirs: Transaction) -> None:
        from frames.formats.spice import pooling

        pooling.pool(mine, theirs)

    def __repr__(self) -> str:
        return f"<{label_of(self)}: {self.describe()}>"

    def _facing(self, target: str) -> SpiceEdge:
        if target == self.target:
            return self
        still = self._still and transpose(self._still)
        return self._with(_names=Transform(self.source, self.target), _pair=self._pair[::-1], _still=still)

    def _adopt(self, edge: Edge) -> SpiceEdge | None:
        """An edge that touches the source, as one of this kind, if it is the kernels' own and unedited."""
        if isinstance(edge, SpiceEdge):
            return edge if edge._kernels == self._kernels else None
        prefix = self.source.removesuffix(self._pair[1])
        name = edge.source.removeprefix(prefix)
        own = self._kernels.plain.get(name)
        if own is None or own.renamed(lambda name: prefix + name) != edge:
            return None
        return SpiceEdge(
            Transform(edge.target, edge.source),
            (own.target, own.source),
            self._kernels,
            pose_jet(own.as_given()).rotation,
            (),
        )

    def fuse(self, following: Edge, target: str, source: str) -> SpiceEdge | None:
        first = self._facing(target)
        second = first._adopt(following)
        if second is None or (second := second._facing(first.source))._pair[0] != first._pair[1]:
            return None
        return SpiceEdge(
            Transform(target, source),
            (first._pair[0], second._pair[1]),
            self._kernels,
            first._still and second._still and multiply(first._still, second._still),
            first._via + second._via,
        )

    def fast_form(self) -> list[Step]:
        if not self._timed:
            return [self._at_rest(0)]
        function = differenced(self._jet, self.coverage(), on_request=True)
        return [Formula(function, turns=self._turns, for_one=self._for_one)]

    def _for_one(self, order: int, position: bool) -> Callable[[float], Jet | None] | None:
        """`_jet` at one time with a single message, which gives None for whatever needs explaining."""
        kernels, rates, place = self._kernels, order > 0, self._place if position else None
        if rates and not kernels.surely_has_rates(self._via, place):
            return None
        still, rest = self._still, (ZERO,) * order
        lack = "" if self._together or place else apart(*self._frames, kernels if position else None)
        linear = (ZERO, *rest) if self._together else ()
        if still and not place:
            return lambda _: Jet(still, linear, rest, lack)
        questions = tuple(each for each in (None if still else self._turn, place) if each)
        split = 0 if still else 36 if rates else 9
        unpack = struct.Struct(f"{split + (3 + 3 * order if place else 0)}d").unpack
        request, ask, finite = instant_request(questions, rates), kernels.session.instant, math.isfinite

        def jet(seconds: float) -> Jet | None:
            if (data := ask(request + TIME.pack(seconds))) is None or not finite(
                sum(numbers := unpack(data))
            ):
                return None
            rotation = still or (_rotation(numbers) if rates else numbers[:9])
            if not still and _distortion(rotation) > _MOST_DISTORTION:
                return None
            angular = (_spin(numbers),) if rates and not still else rest
            if not place:
                return Jet(rotation, linear, angular, lack)
            x, y, z = numbers[split : split + 3]
            xyz = _METRES * x, _METRES * y, _METRES * z
            return Jet(rotation, (xyz, scale(_METRES, numbers[-3:])) if rates else (xyz,), angular)

        return jet

    def _at_rest(self, order: int) -> Jet:
        assert self._still is not None
        lack = "" if self._together else apart(*self._frames, self._kernels)
        return jets.at_rest(Jet(self._still, () if lack else (ZERO,), lack=lack), order)

    def _questions(self) -> list[Question]:
        """What a whole transform needs."""
        place = self._place
        questions: list[Question] = [self._turn] if self._turns else []
        return [*questions, place] if place and self._kernels.span([place], self._via) else questions

    def _never(self, why: str, time: float | None = None) -> TimeRangeError:
        message = f"{label_of(self)} has data at no time. {why}"
        return TimeRangeError(message, target=self.target, source=self.source, time=time)

    def _jet(self, times: Stamps, order: int, position: bool) -> Jet:
        seconds = stamps.seconds(times).tolist()
        jet = self._at_rest(order) if self._still else self._attitude(seconds, order)
        if self._together:
            return jet._replace(linear=(ZERO,) * (order + 1))
        if not position or (place := self._place) is None:
            return jet._replace(lack=apart(*self._frames, self._kernels if position else None))
        try:
            state = batch.components(self._ask(place, order > 0, seconds) * _METRES)
        except TimeRangeError:
            if self._kernels.span([place], self._via):
                raise
            return jet._replace(lack=_NEVER.format(*place[1:3]))
        linear = (state[:3], state[3:]) if order else (state,)
        return jet._replace(linear=linear, lack=_FIRST_ONLY if order > 1 else "")

    def _attitude(self, seconds: list[float], order: int) -> Jet:
        if order > 1:
            raise cannot_give(label_of(self), order, _FIRST_ONLY)
        numbers = batch.components(self._ask(self._turn, order > 0, seconds))
        rotation = _rotation(numbers)
        if np.max(_distortion(rotation)) > _MOST_DISTORTION:
            raise self._kernels.session.damaged(f"what SPICE gives for {label_of(self)} is no rotation")
        return Jet(rotation, (), (_spin(numbers),) if order else ())

    def _ask(self, question: Question, rates: bool, seconds: list[float]) -> Array:
        """SPICE's answer at every time."""
        rows, complaint = self._kernels.evaluate(question, rates, seconds)
        if rates and not self._kernels.all_have_rates:
            # For rates SPICE passes over segments that have none, and may then give an outdated attitude.
            plain = self._ask(question, False, seconds)
            poses = rows[:, _rotation(tuple(range(36)))] if len(question) == 2 else rows[:, :3]
            if complaint or abs(poses - plain).max() > 1e-12 * abs(plain).max():
                raise cannot_give(label_of(self), 1, _NO_RATES)
        if complaint:
            raise self._failure(question, seconds[len(rows)], complaint)
        if not np.isfinite(rows).all():
            raise self._kernels.session.damaged(f"what SPICE gives for {label_of(self)} is not finite")
        return rows

    def _failure(self, question: Question, time: float, complaint: Complaint) -> FramesError:
        if complaint[0] in ABSENT:
            return UnavailableError(f"{label_of(self)} needs a kernel that is not loaded. {said(complaint)}.")
        if complaint[0] not in GAPS:
            return self._kernels.session.damaged(f"for {label_of(self)} at {time!r} s, {said(complaint)}")
        note = f" {self._culprit(question, time)}"
        if (span := self._kernels.span([question], self._via)) is None:
            return self._never(f"{note.strip()} {said(complaint)}.", time)
        gap = _instants(self._kernels.gap(question, self._via, time)) if span[0] <= time <= span[1] else None
        return coverage.outside(self, "", _instants(span), Instants(time), gap, note)

    def _culprit(self, question: Question, time: float) -> str:
        if len(question) > 2:
            return f"What is missing is the position of body {question[2]} from body {question[1]}."
        kernels = self._kernels
        lacking = [
            name for name in self._via if not kernels.covers([(kernels.parents[name], name)], [time])[0]
        ]
        return f"Nothing gives the attitude of {', '.join(lacking or self._via)} then."


_FIRST_ONLY = "SPICE gives first derivatives only"
_NO_RATES = "an attitude kernel (CK) on the path holds no angular velocity at that time"
_NEVER = (
    "the ephemerides (SPK) that join bodies {} and {} have no time in common with each other, "
    "or with the attitude of a frame that they are given in"
)
