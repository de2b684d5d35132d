"""Joint values sampled in time."""

from __future__ import annotations

from typing import Any

import attrs
from numpy.typing import ArrayLike

from frames import _checks as check
from frames._checks import Array
from frames._value import public
from frames.edges.series import TimeSeries, per_sample
from frames.edges.timeline import Timeline
from frames.time.instants import TimeLike


@public
@attrs.frozen(eq=False, init=False, repr=False)
class JointTrajectory(TimeSeries):
    """Values of one joint at known times. In a graph, the joint follows them wherever a query does not name it.

    Parameters
    ----------
    name : str
        Of a joint with one coordinate that follows no other.
    times : array_like, shape (N,)
    values : array_like, shape (N,)
        In radians or metres, taken as they are: pass an angle that wraps round through `numpy.unwrap`.
    interpolation : {"linear", "cubic", "hold"}
    velocities : array_like, shape (N,), optional
        Only ``"cubic"`` uses them.
    extrapolate, max_gap
        With `times` and `interpolation`, as for `Trajectory`.

    Examples
    --------
    >>> from frames import FrameGraph, Joint, JointTrajectory, Transform
    >>> lift = Joint("lift", "prismatic", Transform("base", "arm"), axis=[0, 0, 1])
    >>> graph = FrameGraph([lift, JointTrajectory("lift", times=[0, 2], values=[0, 1])])
    >>> graph.transform("base", "arm", time=0.5).translation
    array([0.  , 0.  , 0.25])
    """

    name: str
    _timeline: Timeline
    values: Array
    velocities: Array | None

    _KINDS = ("linear", "cubic", "hold")

    def __init__(
        self,
        name: str,
        times: TimeLike,
        values: ArrayLike,
        interpolation: str = "linear",
        *,
        velocities: ArrayLike | None = None,
        extrapolate: float = 0.0,
        max_gap: float | None = None,
    ) -> None:
        self._set(name=check.text(name, "the name of a joint"))
        instants, of = self._read_times(times), f"of {self._subject}"
        self._set(
            values=per_sample(values, instants.shape, f"the values {of}"),
            velocities=None
            if velocities is None
            else per_sample(velocities, instants.shape, f"the velocities {of}"),
        )
        self._start(instants, self.values[:, None], (self.velocities,), interpolation, extrapolate, max_gap)

    @property
    def _subject(self) -> str:
        return f"joint {self.name!r}"

    def _arguments(self) -> dict[str, Any]:
        return {"name": self.name, "values": self.values, "velocities": self.velocities}

    def _with_rows(self, rows: Array) -> dict[str, Any]:
        return {"values": rows[:, 0]}

    def __repr__(self) -> str:
        return f"<JointTrajectory {self.name!r}: {self._summary()}>"


def for_joint(given: JointTrajectory, name: str) -> JointTrajectory:
    """The same samples for another joint."""
    return given._with(name=name)
