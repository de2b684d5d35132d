"""The attitude types of an AEM, as quaternions and angular velocities."""

from __future__ import annotations

import re
from typing import Literal, NamedTuple

import numpy as np

from frames import _checks as check
from frames._checks import Array
from frames.compiler import batch
from frames.errors import InvalidRotationError
from frames.formats.ccsds.block import Block
from frames.kernels import jets, rotations, series
from frames.kernels.vectors import Vec
from frames.rotation import Rotation, euler, quaternion
from frames.rotation.core import quaternions_of, rotation_from

_QUATERNION = ("Q1", "Q2", "Q3", "QC")
_ANGLES = ("ANGLE_1", "ANGLE_2", "ANGLE_3")
_ANGVEL = ("ANGVEL_X", "ANGVEL_Y", "ANGVEL_Z")
_RATES = ("RATE_1", "RATE_2", "RATE_3")
_SPIN = ("SPIN_ALPHA", "SPIN_DELTA", "SPIN_ANGLE", "SPIN_ANGLE_VEL")
COLUMNS = {
    "QUATERNION": _QUATERNION,
    "QUATERNION/DERIVATIVE": (*_QUATERNION, *(f"{name}_DOT" for name in _QUATERNION)),
    "QUATERNION/ANGVEL": (*_QUATERNION, *_ANGVEL),
    "QUATERNION/RATE": (*_QUATERNION, *_RATES),
    "EULER_ANGLE": _ANGLES,
    "EULER_ANGLE/DERIVATIVE": (*_ANGLES, *(f"{name}_DOT" for name in _ANGLES)),
    "EULER_ANGLE/ANGVEL": (*_ANGLES, *_ANGVEL),
    "EULER_ANGLE/RATE": (*_ANGLES, *_RATES),
    "SPIN": _SPIN,
    "SPIN/NUTATION": (*_SPIN, "NUTATION", "NUTATION_PER", "NUTATION_PHASE"),
    "SPIN/NUTATION_MOM": (*_SPIN, "MOMENTUM_ALPHA", "MOMENTUM_DELTA", "NUTATION_VEL"),
}
_TYPES = {name.replace("/", "_"): name for name in COLUMNS}


class Samples(NamedTuple):
    """Positions or quaternions, and each way that their rates can be read, the likeliest first."""

    values: Array
    rates: dict[str, Array]
    # Whether the standard leaves the meaning of the rates open, so that only the values can settle it.
    unsettled: bool = False
    # For rates that tell only of the spin and not of how its axis drifts: whose z axis that is.
    spin_axis: Literal["source", "target"] | None = None


def type_of(block: Block) -> str:
    written = re.sub("[ /]+", "_", block.need("ATTITUDE_TYPE"))
    return _TYPES.get(written) or block.choice("ATTITUDE_TYPE", COLUMNS)


def sequence_of(block: Block) -> str:
    text = block.need("EULER_ROT_SEQ")
    with block.source.at(block.line_of("EULER_ROT_SEQ"), "EULER_ROT_SEQ"):
        return euler.canonical(text)


def _convention(block: Block, key: str, usual: str, other: str) -> bool:
    """Whether a keyword of version 1 says `other`. Later versions have no such keyword, and mean `usual`."""
    if block.version > 1 and not block.get(key):
        return False
    unusual = block.choice(key, (usual, other)) == other
    if unusual and block.version > 1:
        message = f"{key} = {other} is followed, but version {block.version} has no such keyword"
        block.note("keyword-obsolete", "warning", message, block.line_of(key), "declare version 1.0")
    return unusual


def _angular_velocity(q: Vec) -> Array:
    """Of a unit quaternion whose components are `Series`."""
    return np.stack(jets.angular_velocity(*series.from_series(q, 2)), axis=-1)


def _from_euler_rates(sequence: str, angles: Array, rates: Array) -> Array:
    moving = series.to_series([tuple(angles.T), tuple(rates.T)])
    return _angular_velocity(rotations.euler_to_quaternion(moving, euler.SEQUENCES[sequence], True))


def _quaternions(block: Block, table: Array) -> tuple[Array, str]:
    first = not block.named_columns and _convention(block, "QUATERNION_TYPE", "LAST", "FIRST")
    order = "wxyz" if first else "xyzw"
    try:
        return quaternion.accept(table[:, :4], order), order
    except InvalidRotationError as error:
        (k,) = error.index
        raise block.source.error(str(error).replace(check.at((k,)), ""), block.lines[k]) from None


def _spin_rates(block: Block, kind: str, table: Array, turn: Rotation) -> Array:
    """The body turns about its z axis, and that axis about the angular momentum."""
    angles = np.radians(table)
    rates: Array = turn.apply([0.0, 0.0, 1.0]) * angles[:, 3:4]
    if kind == "SPIN/NUTATION_MOM":
        rates += _direction(angles[:, 4], angles[:, 5]) * angles[:, 6:]
    elif kind == "SPIN/NUTATION":
        period = table[:, 5:6]
        still = abs(period) < 1e-9
        if (wrong := still[:, 0] & (table[:, 4] != 0)).any():
            raise block.source.error(
                "NUTATION_PER is zero, but NUTATION is not", block.lines[np.argmax(wrong)]
            )
        momentum = turn.apply(_direction(-angles[:, 6], np.pi / 2 - angles[:, 4]))
        rates += momentum * 2 * np.pi / np.where(still, np.inf, period)
    return rates


def _direction(longitude: Array, latitude: Array) -> Array:
    ring = np.cos(latitude)
    return np.stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)], axis=-1)


def _rates_in_b(block: Block) -> bool | None:
    """Whether angular velocities are in B's axes or in A's; None if the file does not say."""
    key = "RATE_FRAME" if block.get("RATE_FRAME") else "ANGVEL_FRAME"
    for side in "BA":
        if block.get(key) in (f"REF_FRAME_{side}", block.need(f"REF_FRAME_{side}")):
            return side == "B"
    return None


def inverse(samples: Samples) -> Samples:
    """The motion of A in B from that of B in A."""
    back = batch.apply(rotations.conjugate, samples.values)
    rates = {words: -rotation_from(back.copy()).apply(rate) for words, rate in samples.rates.items()}
    side = samples.spin_axis and ("target" if samples.spin_axis == "source" else "source")
    return Samples(back, rates, samples.unsettled, side)


def with_drift(samples: Samples, seconds: Array) -> Samples:
    """With the motion of the spin axis, from differences of the samples, added to rates that lack it."""
    if samples.spin_axis is None or len(seconds) < 2:
        return samples
    if samples.spin_axis == "target":
        return inverse(with_drift(inverse(samples), seconds))
    axis = rotation_from(samples.values).apply([0.0, 0.0, 1.0])
    drift = np.cross(axis, np.gradient(axis, seconds, axis=0, edge_order=2 if len(seconds) > 2 else 1))
    return samples._replace(rates={words: rates + drift for words, rates in samples.rates.items()})


def read(block: Block) -> Samples:
    """The attitude of B in A, and its angular velocity in A's axes."""
    kind = type_of(block)
    family, _, extra = kind.partition("/")
    table = block.numbers([len(COLUMNS[kind])], f"a sample of {kind}")
    backwards = _convention(block, "ATTITUDE_DIR", "A2B", "B2A")
    given = np.radians(table[:, -3:])
    rates: dict[str, Array] = {}
    if family == "QUATERNION":
        q, order = _quaternions(block, table)
        turn = rotation_from(q)
        if extra == "DERIVATIVE":
            slope = quaternion.from_order(table[:, 4:], order) / np.linalg.norm(table[:, :4], axis=1)[:, None]
            rates["the derivatives"] = batch.apply(jets.angular_velocity, q, slope)
    elif family == "EULER_ANGLE":
        turn = Rotation.from_euler(sequence_of(block), table[:, :3], intrinsic=True, degrees=True)
    else:
        angles = table[:, :3] * [1, -1, 1] + [90, 90, 0]
        turn = Rotation.from_euler("ZXZ", angles, intrinsic=True, degrees=True)
        rates["the spin rates"] = _spin_rates(block, kind, table, turn)
    if kind == "EULER_ANGLE/DERIVATIVE" or (extra == "RATE" and block.get("EULER_ROT_SEQ")):
        sequence = sequence_of(block)
        angles = (
            np.radians(table[:, :3]) if family == "EULER_ANGLE" else turn.as_euler(sequence, intrinsic=True)
        )
        rates[f"derivatives of the {sequence} angles"] = _from_euler_rates(sequence, angles, given)
    samples = Samples(quaternions_of(turn), rates, extra == "RATE", "source" if kind == "SPIN" else None)
    samples = inverse(samples) if backwards else samples
    if extra in ("ANGVEL", "RATE"):
        vectors = _vector_readings(block, given, rotation_from(samples.values), backwards, extra == "RATE")
        samples = samples._replace(rates=vectors | samples.rates)
    return samples


def _vector_readings(
    block: Block, given: Array, turn: Rotation, backwards: bool, old: bool
) -> dict[str, Array]:
    """The ways to take three rates as an angular velocity. Only for version 1's are there several."""
    if (in_b := _rates_in_b(block)) is None:
        key = "RATE_FRAME" if old else "ANGVEL_FRAME"
        message = f"{key} names neither of the two frames, so the rates are not used as an angular velocity"
        block.note(
            "rates-unused", "warning", message, block.line_of(key), "set it to REF_FRAME_A or REF_FRAME_B"
        )
        return {}
    orders = {"XYZ": given}
    if old and block.get("EULER_ROT_SEQ") and len(set(sequence := sequence_of(block))) == 3:
        orders[sequence] = given[:, [sequence.index(axis) for axis in "XYZ"]]
    signs = {"B in A": 1.0} | ({"A in B": -1.0} if old and backwards else {})
    return {
        f"the angular velocity of {which}, in the order {order} along {'B' if in_b else 'A'}'s axes": (
            sign * (turn.apply(vectors) if in_b else vectors)
        )
        for which, sign in signs.items()
        for order, vectors in orders.items()
    }
