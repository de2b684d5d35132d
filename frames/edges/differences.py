"""Higher derivatives of a smooth formula, from differences of its velocities."""

from __future__ import annotations

import contextlib
import contextvars
from collections.abc import Callable, Iterator

import numpy as np

from frames._checks import Array
from frames.compiler import batch
from frames.errors import TimeRangeError
from frames.kernels import polynomials
from frames.kernels.jets import Jet
from frames.kernels.vectors import Vec
from frames.time import stamps
from frames.time.coverage import Coverage
from frames.time.instants import instants_from
from frames.time.stamps import Stamps

JetFunction = Callable[[Stamps, int, bool], Jet]

# In seconds: short beside any orbit, and long enough for rounding to leave 1e-11 m/s².
_STENCIL = np.arange(-3.0, 4.0)
_ALLOWED = contextvars.ContextVar("differences", default=False)


@contextlib.contextmanager
def allowed() -> Iterator[None]:
    """Inside, the formulas that are `differenced` on request give their higher derivatives."""
    token = _ALLOWED.set(True)
    try:
        yield
    finally:
        _ALLOWED.reset(token)


def differenced(function: JetFunction, covered: Coverage | None, *, on_request: bool) -> JetFunction:
    """For a `function` that is exact up to velocity. What lies beyond is marked as numerical."""

    def jet(times: Stamps, order: int, position: bool) -> Jet:
        if order < 2 or (on_request and not _ALLOWED.get()):
            return function(times, order, position)
        here = function(times, 1, position)
        # As floats, since a formula may count in those.
        nodes = stamps.seconds(times)[:, None] + _STENCIL
        try:
            near = function(stamps.from_seconds(nodes.ravel()), 1, position)
        except TimeRangeError:
            if covered is None:
                raise
            nodes = _moved_inside(nodes, covered)
            near = function(stamps.from_seconds(nodes.ravel()), 1, position)
        weights = polynomials.weights(stamps.elapsed(stamps.from_seconds(nodes), times[:, None]), order - 1)

        def rates(velocity: tuple[Vec, ...]) -> tuple[Vec, ...]:
            if not velocity:
                return ()
            rows = batch.stack(velocity[0], (nodes.size,)).reshape(*nodes.shape, 3)
            return tuple(map(batch.components, (weights[:, 1:] @ (rows - rows[:, :1])).swapaxes(0, 1)))

        return here._replace(
            linear=here.linear + rates(near.linear[1:]),
            angular=here.angular + rates(near.angular),
            numerical=True,
        )

    return jet


def _moved_inside(nodes: Array, covered: Coverage) -> Array:
    """Beside an end or a gap, the stencil lies on one side of its instant."""
    options = nodes + _STENCIL[[3, -1, 0], None, None]
    fits = covered.covers(instants_from(stamps.from_seconds(options.ravel()))).reshape(options.shape)
    chosen: Array = options[np.argmax(fits.all(axis=2), axis=0), np.arange(len(nodes))]
    return chosen
