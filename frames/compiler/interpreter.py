"""The compiled entry that reads a query's arguments and runs a `program`. Imported only along with Numba."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from frames.compiler import jit, objects
from frames.compiler import program as layout
from frames.compiler.intrinsics import (
    apart,
    call,
    external,
    floats_at,
    identity,
    inline,
    integers_at,
    stack,
    subroutine,
)
from frames.compiler.objects import AT, BARE, COLUMN, SINGLE, STEP, TYPE, UNREADABLE, entry, read, type_of
from frames.compiler.program import BLOCK, DECLINED, LARGEST, UNTRUSTED

# Smaller batches go a sample at a time, and larger ones let other threads run meanwhile.
_FEW, _MANY = 6, 2_000
_STACK = 2_048
# A query's columns: two for the time, the joints' values and rates, and then room to look at any other joint.
_TIME, _SPARE, _BYTES = 2, 6, 8 * COLUMN

_next_item, _item = external("PyDict_Next", "int32", 4), external("PyDict_GetItem", "int64", 2)
_as_integer = external("PyLong_AsLongLong", "int64", 1)
_real, _imaginary = (external(f"PyComplex_{part}AsDouble", "float64", 1) for part in ("Real", "Imag"))
_release, _resume = external("PyEval_SaveThread", "int64", 0), external("PyEval_RestoreThread", "void", 1)
_allocate, _free = external("PyMem_RawMalloc", "int64", 1), external("PyMem_RawFree", "void", 1)


@inline
def _broadcast(a: int, b: int) -> int:
    """The common length of two batches."""
    return max(a, b) if a == b or 0 <= min(a, b) <= 1 else UNREADABLE


@subroutine
def _check_other(types: Any, given: int, value: int, joint: int, order: int, spare: int) -> Any:
    """A joint that moves nothing here must still be finite, and a follower true to its leader."""
    apart()
    width, leader = integers_at(joint)[0], integers_at(joint)[1]
    length = read(types, value, BARE if width == 1 else width, spare)
    if leader:
        leader = _item(given, leader)
        if not leader or read(types, leader, BARE, spare + _BYTES) != length:
            return UNREADABLE
    multiplier, offset = floats_at(joint)[2], 0.0 if order else floats_at(joint)[3]
    for sample in range(0 if length == UNREADABLE else max(length, 1)):
        for k in range(width):
            if not abs(entry(spare + k * _BYTES, sample)) < LARGEST:
                return UNREADABLE
        if leader:
            implied = multiplier * entry(spare + _BYTES, sample) + offset
            if not abs(entry(spare, sample) - implied) <= layout.MIMIC_TOLERANCE:
                return UNREADABLE
    return length


@inline
def _read_mapping(header: Any, given: int, order: int, columns: int, spare: int) -> Any:
    types, length, cursor = integers_at(header[layout.TYPES]), SINGLE, stack(3)
    item = integers_at(cursor)
    item[0] = 0
    while length != UNREADABLE and _next_item(given, cursor, cursor + 8, cursor + 16):
        name, value = item[1], item[2]
        if type_of(name) != types[objects.STR] and type_of(name) != types[objects.NUMPY_STR]:
            return UNREADABLE
        joint = _item(header[layout.OWN], name)
        if joint:
            column, width = divmod(_as_integer(joint), 8)
            found = read(types, value, BARE if width == 1 else width, columns + column * _BYTES)
        else:
            joint = _item(header[layout.OTHERS], name)
            if not joint:
                return UNREADABLE
            found = _check_other(types, given, value, objects.contents(joint), order, spare)
        length = _broadcast(length, found)
    return length


@inline
def _read_time(types: Any, time: int, columns: int, how: int) -> Any:
    kind = type_of(time)
    if kind == types[objects.NOTHING]:
        return SINGLE
    if how & layout.EXACT and kind == types[objects.COMPLEX]:
        objects.hold(columns, _real(time))
        objects.hold(columns + _BYTES, _imaginary(time))
        return SINGLE
    if (
        how & layout.EXACT
        and kind == types[objects.ARRAY]
        and objects.element_type(types, time) == objects.C16
    ):
        objects.read_array(time, objects.F8, BARE, columns + _BYTES)
        integers_at(columns + _BYTES)[AT] += 8
        return objects.read_array(time, objects.F8, BARE, columns)
    return read(types, time, BARE, columns)


@subroutine
def _read(header: Any, given: Any, time: int, columns: int, count: int, how: int) -> Any:
    """Point each of `count` columns at its numbers, or at nothing. Returns the length of the batch."""
    apart()
    types = integers_at(header[layout.TYPES])
    for k in range(count):
        integers_at(columns + k * _BYTES)[AT] = 0
    length = _read_time(types, time, columns, how)
    for order in range(layout.HIGHEST_ORDER + 1):
        values, own = given[order], columns + (_TIME + order * header[layout.COLUMNS]) * _BYTES
        if type_of(values) == types[objects.NOTHING]:
            continue
        if order > header[layout.ORDER]:
            return UNREADABLE
        if type_of(values) == types[objects.DICT]:
            found = _read_mapping(header, values, order, own, columns + count * _BYTES)
        else:
            found = UNREADABLE if how & layout.BY_NAME else read(types, values, header[layout.WIDTH], own)
        length = _broadcast(length, found)
    return length


@subroutine
def _overlaps(columns: int, count: int, total: int, start: int, stop: int) -> bool:
    apart()
    for k in range(count):
        words = integers_at(columns + k * _BYTES)
        first, last = words[AT], words[AT] + words[STEP] * (total - 1)
        if first and min(first, last) < stop and max(first, last) >= start:
            return True
    return False


@inline
def _load(column: int, row: Any, first: int, count: int) -> bool:
    """Copy a column into the lanes of a row. Returns whether all is finite."""
    words, sound = integers_at(column), True
    at, step = words[AT], words[STEP]
    if not at:
        for lane in range(count):
            row[lane] = 0.0
    elif words[TYPE] == objects.F8:
        for lane in range(count):
            row[lane] = floats_at(at + (first + lane) * step)[0]
    else:
        for lane in range(count):
            row[lane] = entry(column, first + lane)
    for lane in range(count):
        sound &= abs(row[lane]) < LARGEST
    return sound


@inline
def _run(program: int, query: int, work: int, block: int, first: int, count: int, tolerated: int) -> Any:
    """Run one block of samples, and give the report."""
    header, columns, report = integers_at(program), query + 8 * layout.QUERY, 0
    width, order, timed = header[layout.COLUMNS], header[layout.ORDER], integers_at(columns)[AT] != 0
    for k in range(0 if timed else _TIME, _TIME + width * (order + 1)):
        row = k if k < _TIME else header[layout.COORDINATES] + k - _TIME
        if not _load(columns + k * _BYTES, floats_at(work + 8 * block * row), first, count):
            return UNTRUSTED
    whole, fraction = (
        floats_at(work + 8 * block * layout.WHOLE),
        floats_at(work + 8 * block * layout.FRACTION),
    )
    # With no time, an instruction that needs one meets a NaN.
    whole[0] = whole[0] if timed else np.nan
    for lane in range(count if timed else 0):
        seconds = whole[lane]
        whole[lane] = np.trunc(seconds)
        fraction[lane] += seconds - whole[lane]
    for k in range(header[layout.LENGTH]):
        instruction = program + 8 * (layout.HEADER + k * layout.INSTRUCTION)
        words = integers_at(instruction)
        if words[layout.UNLESS] >= 0:
            column = columns + (_TIME + words[layout.UNLESS]) * _BYTES
            if integers_at(column)[AT]:
                continue
            # A joint that takes its value from samples takes its rates from them too.
            for n in range(1, order + 1):
                report |= UNTRUSTED if integers_at(column + n * width * _BYTES)[AT] else 0
        report |= call(
            words[layout.FOR_BLOCK if block > 1 else layout.FOR_ONE], (work, instruction, query, first, count)
        )
        if report > tolerated:
            break
    return report


@inline
def _run_share(program: int, query: int, work: int, block: int, how: int) -> int:
    total, report = integers_at(query)[layout.TOTAL], 0
    tolerated, start, stop = layout.UNCOVERED if how & layout.COVERED else 0, 0, total
    if how >= layout.SHARES_IN_ALL:
        shares, share = how // layout.SHARES_IN_ALL, how % layout.SHARES_IN_ALL // layout.SHARE
        start, stop = total * share // shares, total * (share + 1) // shares
    state = _release() if total >= _MANY else 0
    while start < stop and report <= tolerated:
        report |= _run(program, query, work, block, start, min(block, stop - start), tolerated)
        start += block
    if state:
        _resume(state)
    return 0 if report <= tolerated else DECLINED


def _answer(
    code: Any, joints: Any, velocities: Any, accelerations: Any, time: Any, out: Any, how: int
) -> int:
    program = objects.contents(identity(code))
    header = integers_at(program)
    result, size = objects.room_in(integers_at(header[layout.TYPES]), identity(out))
    total = size // header[layout.SIZE] if how & layout.BATCH else 1
    if not total or total * header[layout.SIZE] != size:
        return DECLINED
    block, count = BLOCK if total >= _FEW else 1, _TIME + header[layout.COLUMNS] * (header[layout.ORDER] + 1)
    before = layout.QUERY + (count + _SPARE) * COLUMN + 8
    words = before + header[layout.ROWS] * block
    query = stack(_STACK) if words <= _STACK else _allocate(8 * words)
    if not query:
        return DECLINED
    integers_at(query)[layout.OUT], integers_at(query)[layout.TOTAL] = result, total
    columns, given = (
        query + 8 * layout.QUERY,
        (identity(joints), identity(velocities), identity(accelerations)),
    )
    outcome = _read(header, given, identity(time), columns, count, how)
    if outcome == SINGLE or (outcome != UNREADABLE and how & layout.BATCH):
        clash = how & layout.FOREIGN and _overlaps(columns, count, total, result, result + 8 * size)
        if clash or (outcome > 1 and outcome != total):
            outcome = DECLINED
        else:
            outcome = _run_share(program, query, (query + 8 * before) & -64, block, how)
    if words > _STACK:
        _free(query)
    return outcome  # type: ignore[no-any-return]


def entry_point() -> Callable[..., int]:
    """A `program.Run` that takes the `Code` first."""
    return jit.build(
        inline(_answer), f"interpreter {objects.HEAD}", "i8", [*["object"] * 6, "i8"], nogil=False
    )
