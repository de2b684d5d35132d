"""Classical and modified Rodrigues parameters, where they are singular."""

from __future__ import annotations

import math

from frames._checks import Array, at, first
from frames.compiler import batch
from frames.errors import SingularityError
from frames.kernels import rotations


def classical(q: Array) -> Array:
    """The Gibbs vector of unit quaternions."""
    half_turn = abs(q[..., 0]) < 5e-16
    if half_turn.any():
        raise SingularityError(
            f"the rotation{at(first(half_turn))} is a half turn, where classical Rodrigues parameters are "
            "infinite; use as_mrp or as_quaternion",
            sequence="CRP",
            angle=math.pi,
        )
    return q[..., 1:] / q[..., :1]


def modified(q: Array, shadow: bool) -> Array:
    """The set of length at most one, or its shadow."""
    sigma = batch.apply(rotations.quaternion_to_mrp, q)
    if not shadow:
        return sigma
    no_turn = abs(sigma).max(axis=-1) < 1e-300
    if no_turn.any():
        raise SingularityError(
            f"the rotation{at(first(no_turn))} is the identity, where the shadow set is infinite",
            sequence="MRP",
            angle=0.0,
        )
    return batch.apply(rotations.mrp_shadow, sigma)
