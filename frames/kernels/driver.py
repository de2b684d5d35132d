"""The loop that runs a chain's program. It is never called from Python: `chain` compiles its source.

It works on a block of samples at a time, with each component of the state in its own row of a
scratch area, so that the loops over the block's lanes become vector instructions. With a block of one,
the same source compiles to straight code on registers.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

# A program is a header, then its stages, then the rows of its tracks.
STAGES, COLUMNS, EARLIEST, LATEST, SEGMENT, HEADER = range(6)
# A stage picks up an earlier output, applies a fixed pose, moves, and writes an output. Each part is optional.
RESUME, HAS_POSE, KIND, EMIT, INDEX, TURN, SLIDE, COUNT, INVERTED, POSE = range(10)
STAGE = POSE + 12
NOTHING, SCREW, TRACK = range(3)
# Rows of the scratch area that come before the state. Inputs are a coordinate with its rates, or a segment.
ANGLE, COSINE, SINE, ELAPSED, INPUTS = range(5)
# Beyond this angle the polynomial sine no longer reduces its argument exactly.
WIDEST = 1e6

if TYPE_CHECKING:
    # `chain` supplies these.
    BLOCK: int
    SCRATCH: int
    ORDER: int
    # A track's row: the whole and the fractional seconds of its start, then a segment of WIDTH; 0 without tracks.
    ROW: int
    WIDTH: int
    address: Any
    begin: Any
    cos: Any
    emit: Any
    fixed: Any
    resume: Any
    screw: Any
    sin: Any
    sincos: Any
    stack: Any
    track: Any
    track_back: Any
    twelve: Any


def _angles(work: Any, lanes: int) -> None:
    wide = False
    for lane in range(lanes):
        sincos(work, lane)
        wide |= abs(work[ANGLE * BLOCK + lane]) > WIDEST
    if wide:
        for lane in range(lanes):
            work[COSINE * BLOCK + lane] = cos(work[ANGLE * BLOCK + lane])
            work[SINE * BLOCK + lane] = sin(work[ANGLE * BLOCK + lane])


def _since(program: Any, row: int, whole: float, fraction: float) -> Any:
    return (whole - program[row]) + (fraction - program[row + 1])


def _near(program: Any, rows: int, count: int, guess: int, whole: float, fraction: float) -> int:
    """The row of an instant if it is `guess` or one of the next two, else -1."""
    if guess + 3 < count and _since(program, rows + guess * ROW, whole, fraction) >= 0.0:
        for row in range(guess, guess + 3):
            if _since(program, rows + (row + 1) * ROW, whole, fraction) < 0.0:
                return row
    return -1


def _find(program: Any, rows: int, count: int, whole: float, fraction: float) -> int:
    """The last row that starts no later than the instant, or the first row."""
    # Samples mostly come at a steady rate, which gives their place away.
    last = rows + (count - 1) * ROW
    span = _since(program, rows, program[last], program[last + 1])
    place = _since(program, rows, whole, fraction) / span * (count - 1)
    found = _near(program, rows, count, int(place) - 1 if 1.0 < place < count else 0, whole, fraction)
    if found >= 0:
        return found
    low = 0
    while count > 1:
        half = count >> 1
        low += half if _since(program, rows + (low + half) * ROW, whole, fraction) >= 0.0 else 0
        count -= half
    return low


def _load_track(work: Any, program: Any, at: int, stamps: Any, first: int, lanes: int) -> None:
    times, stride = stamps
    rows, count = int(program[at + INDEX]), int(program[at + COUNT])
    found = -1
    for lane in range(lanes):
        whole, fraction = times[(first + lane) * stride], times[(first + lane) * stride + 1]
        # With sorted times, the row is that of the lane before or just after it.
        found = _near(program, rows, count, found, whole, fraction) if lane else -1
        if found < 0:
            found = _find(program, rows, count, whole, fraction)
        row = rows + found * ROW
        elapsed = _since(program, row, whole, fraction)
        work[ELAPSED * BLOCK + lane] = elapsed
        work[ANGLE * BLOCK + lane] = elapsed * program[row + 2]
        for k in range(WIDTH):
            work[(INPUTS + k) * BLOCK + lane] = program[row + 2 + k]


def _follow(work: Any, program: Any, at: int, stamps: Any, first: int, lanes: int) -> None:
    if WIDTH:  # a constant, so that a kernel without tracks does not compile the rest
        _load_track(work, program, at, stamps, first, lanes)
        _angles(work, lanes)
        if program[at + INVERTED]:
            for lane in range(lanes):
                track_back(work, lane)
        else:
            for lane in range(lanes):
                track(work, lane)


def _load_screw(work: Any, program: Any, at: int, values: Any, first: int, lanes: int) -> None:
    column, turn = int(program[at + INDEX]), program[at + TURN]
    for n in range(ORDER + 1):
        given, stride = values[n]
        for lane in range(lanes):
            work[(INPUTS + n) * BLOCK + lane] = given[(first + lane) * stride + column]
    for lane in range(lanes):
        work[ANGLE * BLOCK + lane] = turn * work[INPUTS * BLOCK + lane]


def _block(
    program: Any, values: Any, stamps: Any, poses: Any, rates: Any, total: int, first: int, lanes: int
) -> None:
    work = stack(SCRATCH)
    for lane in range(lanes):
        begin(work, lane)
    for stage in range(int(program[STAGES])):
        at = HEADER + stage * STAGE
        if program[at + RESUME] >= 0.0:
            earlier = int(program[at + RESUME]) * total + first
            for lane in range(lanes):
                resume(work, lane, poses, earlier + lane)
        if program[at + HAS_POSE]:
            pose = twelve(program, at + POSE)
            for lane in range(lanes):
                fixed(work, lane, pose)
        if program[at + KIND] == SCREW:
            _load_screw(work, program, at, values, first, lanes)
            _angles(work, lanes)
            turn, slide = program[at + TURN], program[at + SLIDE]
            for lane in range(lanes):
                screw(work, lane, turn, slide)
        elif program[at + KIND] == TRACK:
            _follow(work, program, at, stamps, first, lanes)
        if program[at + EMIT] >= 0.0:
            output = int(program[at + EMIT]) * total + first
            for lane in range(lanes):
                emit(work, lane, poses, rates, total, output + lane)


def _rows(array: Any) -> Any:
    """A pointer, and the step from one sample to the next: zero where all share one row."""
    return address(array), array.shape[1] if array.shape[0] > 1 else 0


def many(
    program: Any,
    q: Any,
    qd: Any,
    qdd: Any,
    stamps: Any,
    poses: Any,
    rates: Any,
    total: int,
    start: int,
    stop: int,
) -> None:
    values = (_rows(q), _rows(qd), _rows(qdd))
    for first in range(start, stop, BLOCK):
        lanes = min(BLOCK, stop - first)
        _block(address(program), values, _rows(stamps), address(poses), address(rates), total, first, lanes)


def one(program: Any, q: Any, time: float, pose: Any) -> bool:
    """False, with nothing written, for input that needs a closer look."""
    header, given = address(program), address(q)
    if q.shape[0] != header[COLUMNS] or (q.shape[0] > 1 and q.strides[0] != 8):
        return False
    if not header[EARLIEST] <= time <= header[LATEST]:
        return False
    for k in range(q.shape[0]):
        if given[k] - given[k] != 0.0:
            return False
    stamp = stack(2)
    stamp[1] = time - float(int(time))
    stamp[0] = time - stamp[1]
    _block(header, ((given, 0),), (stamp, 0), address(pose), stamp, 1, 0, 1)
    return True
