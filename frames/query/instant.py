"""The quick path to one instant across edges that another program works out, and that no program of ours can hold."""

from __future__ import annotations

import math
import struct
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from frames._checks import Array
from frames.compiler.program import LARGEST
from frames.edges.steps import Formula, Stage
from frames.geometry.motion import Motion, packed_motion, without_position
from frames.kernels import jets
from frames.kernels.jets import Jet
from frames.kernels.vectors import ZERO, Mat, rotate, transpose
from frames.query.chain import Chain
from frames.query.shortcut import Shortcut, declines
from frames.rotation import Rotation
from frames.rotation.core import rotation_from
from frames.time.instants import plain_stamp

_PACK_ROTATION: Any = struct.Struct("9d").pack_into
_PACK_MOTION: Any = struct.Struct("22d").pack_into
_PACK: Any = struct.Struct("16d").pack_into
_Function = Callable[[float], Jet | None]


class Instant:
    """A chain of fixed poses and of formulas that have a form `for_one` time. It declines with None."""

    def __init__(self, stages: Sequence[Stage], clock: str | None) -> None:
        self._stages, self._clock = stages, clock
        self._functions: dict[tuple[int, bool], _Function] = {}

    def _function(self, order: int, position: bool) -> _Function:
        parts: list[tuple[Any, bool]] = []
        for pose, move, _, _ in self._stages:
            if pose != jets.STILL:
                parts.append((lambda _, jet=jets.at_rest(pose, order): jet, False))  # noqa: B008
            if isinstance(move, Formula) and move.for_one:
                parts.append((move.for_one(order, position) or (lambda _: None), move.inverted))

        def composed(seconds: float) -> Jet | None:
            total = None
            for function, inverted in parts:
                if (jet := function(seconds)) is None:
                    return None
                jet = jets.invert(jet) if inverted else jet
                total = jet if total is None else jets.compose(total, jet)
            return total

        whole = parts[0][0] if len(parts) == 1 and not parts[0][1] else composed
        return self._functions.setdefault((order, position), whole)

    def jet(self, time: object, order: int, position: bool) -> Jet | None:
        if type(time) is not float:
            stamp = plain_stamp(time, self._clock)
            time = math.nan if stamp is None else stamp.real + stamp.imag
        if not -LARGEST < time < LARGEST:
            return None
        return (self._functions.get((order, position)) or self._function(order, position))(time)

    def rotation(self, time: object) -> Rotation | None:
        if (jet := self.jet(time, 0, False)) is None:
            return None
        _PACK_ROTATION(matrix := np.empty((3, 3)), 0, *jet.rotation)
        return rotation_from(matrix)

    def matrix(self, time: object, position: bool, out: Any) -> Array | None:
        """The homogeneous matrix, in `out` if there is one."""
        if out is not None and not (
            type(out) is np.ndarray and out.shape == (4, 4) and out.dtype == np.float64 and out.flags.carray
        ):
            return None
        if (jet := self.jet(time, 0, position)) is None or (position and not jet.linear):
            return None
        matrix: Array = np.empty((4, 4)) if out is None else out
        _PACK(matrix, 0, *jets.homogeneous(jet))
        return matrix


def instant_of(chain: Chain | None, clock: str | None) -> Instant | None:
    """The chain's quick path, if it can have one."""
    if chain is None or chain.outputs != 1 or not chain.formulas or len(chain.timed()) != len(chain.formulas):
        return None
    moves = (stage.move for stage in chain.stages if stage.move is not None)
    fit = all(isinstance(move, Formula) and move.for_one for move in moves)
    return Instant(chain.stages, clock) if fit else None


class _Packing(NamedTuple):
    target: str
    source: str
    axes: str
    order: int = 1


def motion_of(jet: Jet, target: str, source: str, axes: str, turn: Mat | None) -> Motion:
    """A jet of the first order. `turn` takes the target's axes into `axes`, unless they are the same."""
    placed = jet if jet.linear else jet._replace(linear=(ZERO, ZERO))
    motion = packed_motion(_packed(placed, turn), _Packing(target, source, axes))
    return motion if jet.linear else without_position(motion, jet.lack)


def _packed(jet: Jet, turn: Mat | None) -> Array:
    pose, velocity, spin = jets.homogeneous(jet), jet.linear[1], jet.angular[0]
    if turn is None:
        _PACK_MOTION(numbers := np.empty(22), 0, *pose, *velocity, *spin)
        return numbers
    back = jets.homogeneous(Jet(transpose(turn), (ZERO,)))
    return np.array(pose + rotate(turn, velocity) + rotate(turn, spin) + back)


class InstantMotion(Shortcut):
    """The shortcut to velocities along the target's axes, where the position is known."""

    def __init__(self, instant: Instant) -> None:
        self.run, self._instant, self._placed = declines, instant, True

    def hasten(self) -> None:
        """There is nothing to compile."""

    def answer(self, joints: Any, velocities: Any, accelerations: Any, time: Any, how: int) -> Array | None:
        if not self._placed or joints is not None or velocities is not None:
            return None
        if (jet := self._instant.jet(time, 1, True)) is None:
            return None
        self._placed = bool(jet.linear)
        return _packed(jet, None) if jet.linear else None
