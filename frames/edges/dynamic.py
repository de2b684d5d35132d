"""An edge given by the user's own function of time."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from frames import _checks as check
from frames._checks import Array
from frames._value import public
from frames.compiler import batch
from frames.edges.base import FrozenEdge, jet_of_answer
from frames.edges.steps import Formula, Step
from frames.errors import InvalidInputError, InvalidTypeError
from frames.geometry.frame import FrameLike, Rename, label_of
from frames.geometry.motion import Motion
from frames.geometry.transform import Transform, renamed_pose
from frames.kernels import jets, polynomials, rotations, series
from frames.kernels.jets import Jet
from frames.time import stamps
from frames.time.coverage import Coverage
from frames.time.stamps import Stamps

_STENCIL = np.arange(-3.0, 4.0)


@public
@attrs.frozen(eq=False, init=False, repr=False)
class Dynamic(FrozenEdge):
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

    Examples
    --------
    >>> from frames import Dynamic, FrameGraph, Transform
    >>> belt = Dynamic("floor", "parcel", lambda t: Transform("floor", "parcel", translation=[0.5 * t, 0, 1]))
    >>> FrameGraph([belt]).transform("floor", "parcel", time=4).translation
    array([2., 0., 1.])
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
            raise InvalidTypeError(
                f"the function of {label_of(names)} must be callable, not {function!r:.80}"
            )
        if span is not None:
            ends = check.floats(span, f"the span of {label_of(names)}")
            if ends.shape != (2,) or not ends[0] < ends[1]:
                raise InvalidInputError(f"the span of {label_of(names)} must be (first, last), not {span!r}")
            span = float(ends[0]), float(ends[1])
        if numerical_step is not None:
            numerical_step = check.number(
                check.as_seconds(numerical_step, "numerical_step"), "numerical_step"
            )
            if not 0 < 6 * numerical_step <= (span[1] - span[0] if span else np.inf):
                raise InvalidInputError("numerical_step must be positive, and six steps must fit in the span")
        self._set(function=function, vectorized=check.flag(vectorized, "vectorized"), span=span)
        self._set(numerical_step=numerical_step, _names=names, _returns=names)

    @property
    def _ends(self) -> Transform:
        return self._names

    def coverage(self) -> Coverage:
        return Coverage(*(end if math.isfinite(end) else None for end in self.span or ()))

    def fast_form(self) -> list[Step]:
        return [Formula(self._jet)]

    def _call(self, time: Any, order: int) -> Jet:
        hint = ", or opt in to numerical_step"
        return jet_of_answer(self.function(time), self._returns, np.shape(time), order, "function", hint)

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

    def _jet(self, times: Stamps, order: int, position: bool) -> Jet:
        seconds = stamps.seconds(times)
        if not order or self.numerical_step is None:
            return self._call_each(seconds, order)
        # Near an end of the span the stencil moves inside it.
        first, last = self.span or (-np.inf, np.inf)
        reach = self.numerical_step * _STENCIL
        nodes = np.clip(np.clip(seconds, first + reach[-1], last - reach[-1])[:, None] + reach, first, last)
        if not (np.diff(nodes) > 0).all():
            raise InvalidInputError(
                f"the numerical_step of {label_of(self)} is lost in the rounding of these times"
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

    def renamed(self, rename: Rename) -> Dynamic:
        return self._with(_names=renamed_pose(self._names, rename))

    def __repr__(self) -> str:
        return f"Dynamic({self.target!r}, {self.source!r}, {self.function!r})"
