"""An edge given by the user's own function of time."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from frames import _checks as check
from frames._checks import Array, Mask
from frames.edges import coverage, stamps
from frames.edges.base import SampledEdge
from frames.edges.moving import cannot_give, jet_of
from frames.edges.stamps import Stamps
from frames.errors import InvalidInputError, InvalidTypeError
from frames.geometry.frame import FrameLike, Rename
from frames.geometry.motion import Motion
from frames.geometry.transform import Transform
from frames.kernels import batch, jets, polynomials, rotations, series
from frames.kernels.jets import Jet

_STENCIL = np.arange(-3.0, 4.0)


@attrs.frozen(eq=False, init=False, repr=False)
class Dynamic(SampledEdge):
    """An edge whose pose is a function of time.

    Parameters
    ----------
    target, source : str or Frame
    function : callable
        Takes seconds on the graph's clock. Returns the `Transform` from source to target, or the
        `Motion` of source relative to target, which also answers for the derivatives it holds.
    vectorized : bool
        The function takes an array of times, shape (N,), and returns that shape.
    span : (float, float), optional
        The first and the last time for which it holds.
    numerical_step : float, optional
        Take derivatives from seven poses this many seconds apart. They are approximate, and every
        `Motion` that rests on them has ``numerical`` set.
    """

    function: Callable[[Any], Transform | Motion]
    vectorized: bool
    span: tuple[float, float] | None
    numerical_step: float | None
    _names: Transform  # an identity that carries the two frames
    _returns: Transform  # the same for the function's results, whose names a prefix does not change

    def __init__(
        self,
        target: FrameLike,
        source: FrameLike,
        function: Callable[[Any], Transform | Motion],
        *,
        vectorized: bool = False,
        span: tuple[float, float] | None = None,
        numerical_step: float | None = None,
    ) -> None:
        names = Transform(target, source)
        if not callable(function):
            raise InvalidTypeError(f"the function of {names._label} must be callable, not {function!r:.80}")
        if span is not None:
            ends = check.floats(span, f"the span of {names._label}")
            if ends.shape != (2,) or not ends[0] < ends[1]:
                raise InvalidInputError(f"the span of {names._label} must be (first, last), not {span!r}")
            span = float(ends[0]), float(ends[1])
        if numerical_step is not None:
            numerical_step = check.number(numerical_step, "numerical_step")
            if not 0 < 6 * numerical_step <= (span[1] - span[0] if span else np.inf):
                raise InvalidInputError("numerical_step must be positive, and six steps must fit in the span")
        self._set(function=function, vectorized=check.flag(vectorized, "vectorized"), span=span)
        self._set(numerical_step=numerical_step, _names=names, _returns=names)

    @property
    def _ends(self) -> tuple[str, str]:
        return self._names.target, self._names.source

    @property
    def _declared(self) -> Any:
        return self._names._declared

    def _span(self) -> Stamps:
        ends = zip(self.span or (-np.inf, np.inf), stamps.ALWAYS, strict=True)
        return np.array(
            [stamps.from_seconds(end) if np.isfinite(end) else open_end for end, open_end in ends]
        )

    def _covers(self, times: Stamps) -> Mask:
        return coverage.within(times, self._span())

    def _require(self, times: Stamps) -> None:
        if not (covered := self._covers(times)).all():
            raise coverage.outside(self._label, self._ends, self._span(), times[~covered][0])

    def _call(self, time: Any, order: int) -> Jet:
        result = self.function(time)
        if not isinstance(result, Transform | Motion):
            raise InvalidTypeError(
                f"the function of {self._label} must return a Transform or a Motion, not {type(result).__name__}"
            )
        pose = result if isinstance(result, Transform) else result._pose
        self._returns._require_same_frames(pose, "answer")
        if pose.shape not in ((), np.shape(time)):
            raise InvalidInputError(
                f"the function of {self._label} returned shape {pose.shape} for times of shape {np.shape(time)}"
            )
        if isinstance(result, Motion):
            return jet_of(result, order)
        if order:
            why = "its function returns a Transform. Return a Motion, or opt in to numerical_step"
            raise cannot_give(self._label, order, why)
        return pose._jet

    def _call_each(self, seconds: Array, order: int) -> Jet:
        if self.vectorized:
            return self._call(seconds, order)
        each = [self._call(time, order) for time in seconds.tolist()]

        def gathered(values: Any) -> Any:
            return batch.components(np.array(values))

        least = min(each, key=lambda jet: len(jet.linear) + len(jet.angular))
        return Jet(
            gathered([jet.rotation for jet in each]),
            tuple(map(gathered, zip(*(jet.linear for jet in each), strict=False))),
            tuple(map(gathered, zip(*(jet.angular for jet in each), strict=False))),
            least.lack,
            any(jet.numerical for jet in each),
        )

    def _evaluate(self, times: Stamps, order: int, position: bool) -> Jet:
        seconds = stamps.seconds(times)
        if not order or self.numerical_step is None:
            return self._call_each(seconds, order)
        # Near an end of the span the stencil moves inside it.
        first, last = self.span or (-np.inf, np.inf)
        reach = self.numerical_step * _STENCIL
        nodes = np.clip(np.clip(seconds, first + reach[-1], last - reach[-1])[:, None] + reach, first, last)
        if not (np.diff(nodes) > 0).all():
            raise InvalidInputError(
                f"the numerical_step of {self._label} is lost in the rounding of these times"
            )
        nodes = np.column_stack([seconds, nodes])
        poses = self._call_each(nodes.ravel(), 0)
        flat = (*rotations.matrix_to_quaternion(poses.rotation), *(poses.linear or [(0.0,) * 3])[0])
        rows = batch.stack(flat, (nodes.size,)).reshape(*nodes.shape, 7)
        here, near = rows[:, :1], rows[:, 1:]
        near[..., :4] *= np.where((near[..., :4] * here[..., :4]).sum(-1, keepdims=True) < 0, -1.0, 1.0)
        slopes = polynomials.weights(nodes[:, 1:] - nodes[:, :1], order)[:, 1:] @ (near - here)
        both = series.to_series([batch.components(term) for term in np.hstack([here, slopes]).swapaxes(0, 1)])
        jet = jets.from_quaternion_series(both[:4], both[4:], order)
        return jet._replace(linear=poses.linear and jet.linear, lack=poses.lack, numerical=True)

    def _renamed(self, rename: Rename) -> Dynamic:
        return self._with(_names=self._names._renamed(rename))

    def __repr__(self) -> str:
        return f"Dynamic({self.target!r}, {self.source!r}, {self.function!r})"
