"""A query as a list of instructions, and that list as the bytes that compiled code runs.

Each kind of instruction is compiled by itself, once for a machine, and a program holds only its address and
its operands. So no robot and no route ever needs a compilation of its own.
"""

from __future__ import annotations

import struct
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

from frames.kernels.scalars import Scalar
from frames.kernels.vectors import Vec

HIGHEST_ORDER = 2
# So many samples go through each instruction together, one to a lane, so that its loop becomes vector code.
BLOCK = 64

# The rows of a lane. The time; for `LOCATE`, how many segments the lanes lie in and where each one's lanes end;
# the jet so far; and what `LOCATE` found. A program has its own rows after those.
WHOLE, FRACTION, SEGMENTS, ENDS, STATE = range(5)
DURATION = STATE + 12 + 6 * HIGHEST_ORDER
ELAPSED, BEYOND, FOUND = DURATION + 1, DURATION + 2, DURATION + 3

# The words of a program's header, and of an instruction.
LENGTH, ORDER, WIDTH, COLUMNS, COORDINATES, ROWS, SIZE, OWN, OTHERS, TYPES, HEADER = range(11)
FOR_ONE, FOR_BLOCK, UNLESS, INTEGERS = range(4)
REALS = INTEGERS + 4
INSTRUCTION = REALS + 14
# The words of a query: where its result goes, and how many samples it has.
OUT, TOTAL, QUERY = range(3)
# The header of a buffer of samples: where its two arrays are, and the part in use.
STAMPS_AT, ROWS_AT, FIRST, STOP = range(4)
# How `LOCATE` works, in bits. It may give the sample at or before the time, even the last; take the float
# nearest to a sample's instant for that instant; and gather each segment once for all its lanes.
HOLDS, SNAPS, SHARES = 1, 2, 4
# What an instruction reports, in bits: that a time is not covered, and that some result is not to be trusted.
UNCOVERED, UNTRUSTED = 1, 2

# How a program is called, in bits. Joints must be mappings; a complex time is a stamp; `out` has a batch
# axis; the times are known to be covered; `out` is the user's. Then, which share of a batch to run, of how many.
BY_NAME, EXACT, BATCH, COVERED, FOREIGN = 1, 2, 4, 8, 16
SHARE, SHARES_IN_ALL = 1 << 8, 1 << 24
# What a call returns: zero, or this, or the length of the batch that it has found and has no room for.
DECLINED = -1
# Larger inputs could overflow.
LARGEST = 1e150
# A follower's value may be this far from what its leader implies.
MIMIC_TOLERANCE = 1e-9

# ``(joints, velocities, accelerations, time, out, how)``. It takes any objects, and declines what it cannot vouch for.
Run = Callable[[Any, Any, Any, Any, Any, int], int]


class Lane(Protocol):
    """One sample, as the formula of an instruction sees it."""

    integers: Vec
    reals: Vec

    def get(self, row: Scalar, count: int) -> Vec: ...

    def put(self, row: Scalar, values: Vec) -> None: ...

    def emit(self, values: Vec, offset: Scalar, stride: Scalar, first: Scalar = 0, step: Scalar = 1) -> None:
        """Value k of sample i, of N, goes to ``out[offset * N + stride * i + first + step * k]``."""


class Unit(NamedTuple):
    """A kind of instruction: ``formula(lane, *options)``."""

    formula: Callable[..., None] | None
    options: tuple[Hashable, ...] = ()
    # If it works once for each segment: how many rows from FOUND on it gives all the segment's lanes.
    shared: int = 0


# Finds the samples around the time. Its integers are the address of their header, the width of a row, how many
# numbers to gather, and the bits above; its reals `max_gap`, `extrapolate`, and the floats just outside the span.
LOCATE = Unit(None)


class Located(Protocol):
    """`LOCATE` in Python."""

    @property
    def samples(self) -> Any: ...

    @property
    def extrapolate(self) -> float: ...

    def bracket(self, stamp: complex) -> list[float] | None:
        """The rows from DURATION on; None where it cannot vouch for them."""


class Instruction(NamedTuple):
    unit: Unit
    integers: tuple[int, ...] = ()
    reals: Vec = ()
    unless: int = -1  # passed over if the value of this column is given
    located: Located | None = None


class Program(NamedTuple):
    instructions: Sequence[Instruction]
    order: int  # the highest rate that it reads
    width: int  # of an array of joints
    columns: int  # of those and of the joints that only a mapping can name
    coordinates: int  # the row of the first column's value; the n-th rate's lies ``n * columns`` further
    rows: int
    size: int  # how many numbers it gives for a sample

    @property
    def units(self) -> set[Unit]:
        return {instruction.unit for instruction in self.instructions}


def own_joint(column: int, width: int) -> int:
    """How compiled code is told of a joint that the program reads."""
    return 8 * column + width


def other_joint(width: int, leader: str | None, multiplier: float, offset: float) -> bytes:
    """How it is told of any other."""
    told = Code(struct.pack("qqdd", width, 0 if leader is None else id(leader), multiplier, offset))
    told.held = leader
    return told


class Code(bytes):
    """Bytes for compiled code, which keep alive all that they have the address of."""

    held: object


_HEADER = struct.Struct(f"{HEADER}q")
_INSTRUCTION = struct.Struct(f"{REALS}q{INSTRUCTION - REALS}d")
_NO_OPERANDS = (0,) * (INSTRUCTION - REALS)


def encode(
    program: Program,
    addresses: Mapping[Unit, tuple[int, int]],
    own: dict[str, int],
    others: dict[str, bytes],
    types: int,
) -> Code:
    parts = [_HEADER.pack(len(program.instructions), *program[1:], id(own), id(others), types)]
    for unit, integers, reals, unless, _ in program.instructions:
        operands = *(integers + _NO_OPERANDS)[: REALS - INTEGERS], *reals, *_NO_OPERANDS[len(reals) :]
        parts.append(_INSTRUCTION.pack(*addresses[unit], unless, *operands))
    code = Code(b"".join(parts))
    code.held = own, others, [each.located for each in program.instructions if each.located]
    return code
