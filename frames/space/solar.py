"""Where the Sun is, from the Earth."""

from __future__ import annotations

import attrs
import numpy as np

from frames.edges import scales, stamps
from frames.edges.base import Edge
from frames.edges.stamps import Stamps
from frames.geometry.frame import FrameLike
from frames.geometry.transform import Transform
from frames.graph import timescales
from frames.kernels import batch
from frames.kernels.jets import Jet
from frames.kernels.vectors import IDENTITY, ZERO
from frames.space.base import CENTURY, Model
from frames.space.earth_orientation import erfa

_ASTRONOMICAL_UNIT = 149_597_870_700.0


@attrs.frozen(eq=False, repr=False)
class Sun(Model):
    """ERFA's analytic ephemeris of the Earth, turned round."""

    origin: Transform

    @property
    def _kind(self) -> str:
        return "solar ephemeris"

    def _span(self) -> Stamps:
        return stamps.from_seconds(np.array([-CENTURY, CENTURY]))

    def _evaluate(self, times: Stamps, order: int, position: bool) -> Jet:
        still = Jet(IDENTITY, (), (ZERO,) * order, f"the ephemeris of {self._label} stops at velocity")
        if not position:
            return still
        earth = erfa().epv00(*timescales.julian(times, "TDB"))[0]
        state = (earth["p"], earth["v"] / scales.DAY)[: order + 1]
        return still._replace(linear=tuple(batch.components(-_ASTRONOMICAL_UNIT * part) for part in state))


def sun(target: FrameLike = "GCRS", source: FrameLike = "Sun") -> Edge:
    """A frame at the Sun's centre, with the target's axes. Needs the extra ``space``.

    The position is geometric: the Sun is seen 20 arcseconds from there, because of aberration.

    Parameters
    ----------
    target : str or Frame
        A frame at the Earth's centre with ICRF axes.
    source : str or Frame
        The new frame.

    Returns
    -------
    edge
        On the ``"et"`` clock, from 1900 to 2100. It gives position and velocity.
    """
    return Sun(Transform(target, source))
