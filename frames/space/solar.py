"""Where the Sun is, from the Earth."""

from __future__ import annotations

import attrs

from frames.compiler import batch
from frames.edges.base import Edge, pickled_as
from frames.edges.differences import differenced
from frames.edges.steps import Formula, Step
from frames.geometry.celestial import EARTH, Celestial
from frames.geometry.frame import FrameLike, label_of
from frames.geometry.transform import Transform
from frames.kernels.jets import Jet
from frames.kernels.vectors import IDENTITY, ZERO
from frames.space.base import CENTURY, Model
from frames.space.earth_orientation import erfa
from frames.time import scales
from frames.time.coverage import Coverage
from frames.time.stamps import Stamps

_ASTRONOMICAL_UNIT = 149_597_870_700.0


@pickled_as("sun")
@attrs.frozen(eq=False, repr=False)
class Sun(Model):
    """ERFA's analytic ephemeris of the Earth, turned round."""

    origin: Transform

    def describe(self) -> str:
        return "solar ephemeris"

    def coverage(self) -> Coverage:
        return Coverage(-CENTURY, CENTURY, clock="et")

    def target_place(self) -> Celestial:
        return Celestial(EARTH, "ICRF")

    def fast_form(self) -> list[Step]:
        return [Formula(differenced(self._jet, None, on_request=True), turns=False)]

    def _jet(self, times: Stamps, order: int, position: bool) -> Jet:
        still = Jet(IDENTITY, (), (ZERO,) * order, f"the ephemeris of {label_of(self)} stops at velocity")
        if not position:
            return still
        earth = erfa().epv00(*scales.julian(times, "TDB"))[0]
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
    Edge
        On the ``"et"`` clock, from 1900 to 2100. It gives position and velocity.

    Examples
    --------
    >>> import numpy as np
    >>> from frames import FrameGraph, space
    >>> sun = FrameGraph([space.sun()]).transform("GCRS", "Sun", time="2024-01-03T00:00:00Z")
    >>> print(f"{np.linalg.norm(sun.translation):.4e} m")
    1.4710e+11 m
    """
    return Sun(Transform(target, source))
