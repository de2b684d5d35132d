"""Reads Python's numbers, sequences and arrays from compiled code. Imported only along with Numba.

Doing that in Python would take ten times as long as the sums. Only exact built-in types are read, so no
Python code runs meanwhile; anything else is `UNREADABLE`, and left to the checks that can explain it.
"""

from __future__ import annotations

import array
from typing import Any

import numpy as np

from frames.compiler.intrinsics import (
    apart,
    bytes_at,
    external,
    floats_at,
    identity,
    inline,
    integers_at,
    short_floats_at,
    short_integers_at,
    stack,
    subroutine,
)

# Compiled code is kept on disk, and so learns the addresses of this process from a table.
_KNOWN = (np.float64, np.float32, np.int64, np.int32, np.complex128, float, int, complex)
_KNOWN += (np.ndarray, list, tuple, dict, str, np.str_, type(None))  # type: ignore[assignment]
F8, F4, I8, I4, C16, FLOAT, INT, COMPLEX, ARRAY, LIST, TUPLE, DICT, STR, NUMPY_STR, NOTHING = range(
    len(_KNOWN)
)
_TABLE = array.array("q", map(id, _KNOWN))
TYPES = _TABLE.buffer_info()[0]

# The public fields of an object, an array and a dtype, as NumPy's own macros reach them in every extension.
HEAD = object.__basicsize__
_DATA, _AXES, _LENGTHS, _STRIDES, _, _DTYPE, _FLAGS = range(HEAD, HEAD + 56, 8)
_CONTIGUOUS, _ALIGNED, _WRITABLE = 0x1, 0x100, 0x400
_BYTE_ORDER, _NATIVE = HEAD + 10, ord("=")

# The words of a column of numbers: where its first is, the bytes to the next, their type, and room for one.
AT, STEP, TYPE, VALUE, COLUMN = range(5)
# In place of a batch's length: for no batch axis, and for what cannot be read.
SINGLE, UNREADABLE = 0, -1
# In place of a width: one number a sample, with no axis for it.
BARE = -1

_as_float = external("PyFloat_AsDouble", "float64", 1)
_failed, _forget_failure = external("PyErr_Occurred", "int64", 0), external("PyErr_Clear", "void", 0)
_list_length, _list_item = external("PyList_Size", "int64", 1), external("PyList_GetItem", "int64", 2)
_tuple_length, _tuple_item = external("PyTuple_Size", "int64", 1), external("PyTuple_GetItem", "int64", 2)
contents = external("PyBytes_AsString", "int64", 1)


@inline
def type_of(thing: int) -> Any:
    return integers_at(thing + HEAD - 8)[0]


@inline
def hold(column: int, value: float) -> None:
    """Make a column of one number."""
    words = integers_at(column)
    words[AT], words[STEP], words[TYPE] = column + 8 * VALUE, 0, F8
    floats_at(column)[VALUE] = value


@inline
def entry(column: int, sample: int) -> Any:
    words = integers_at(column)
    at, kind = words[AT] + sample * words[STEP], words[TYPE]
    if kind == F8:
        return floats_at(at)[0]
    if kind == F4:
        return np.float64(short_floats_at(at)[0])
    return np.float64(integers_at(at)[0] if kind == I8 else short_integers_at(at)[0])


@inline
def _read_number(types: Any, thing: int, column: int) -> bool:
    kind = type_of(thing)
    if kind == types[FLOAT] or kind == types[F8]:
        hold(column, floats_at(thing + HEAD)[0])
        return True
    if kind != types[INT] and kind != types[F4] and kind != types[I8] and kind != types[I4]:
        return False
    hold(column, _as_float(thing))
    if _failed():
        _forget_failure()
        return False
    return True


@inline
def element_type(types: Any, thing: int) -> int:
    """Of an array that can be read in place; else `NOTHING`."""
    dtype = integers_at(thing + _DTYPE)[0]
    if bytes_at(dtype)[_BYTE_ORDER] == _NATIVE and short_integers_at(thing + _FLAGS)[0] & _ALIGNED:
        for kind in range(C16 + 1):
            if integers_at(dtype + HEAD)[0] == types[kind]:
                return kind
    return NOTHING


@inline
def read_array(thing: int, kind: int, width: int, columns: int) -> int:
    """`read` for an array whose numbers are of `kind`."""
    lengths, strides = (
        integers_at(integers_at(thing + _LENGTHS)[0]),
        integers_at(integers_at(thing + _STRIDES)[0]),
    )
    axes = short_integers_at(thing + _AXES)[0] - (width != BARE)
    if not 0 <= axes <= 1 or (width != BARE and lengths[axes] != width) or (axes and not lengths[0]):
        return UNREADABLE
    for k in range(abs(width)):
        words = integers_at(columns + 8 * COLUMN * k)
        words[AT] = integers_at(thing + _DATA)[0] + (k * strides[axes] if k else 0)
        words[STEP], words[TYPE] = strides[0] if axes and lengths[0] > 1 else 0, kind
    return lengths[0] if axes else SINGLE


@subroutine
def _read_several(types: Any, thing: int, width: int, columns: int) -> Any:
    apart()
    kind = type_of(thing)
    if kind == types[ARRAY]:
        element = element_type(types, thing)
        return read_array(thing, element, width, columns) if element < C16 else UNREADABLE
    listed = kind == types[LIST]
    if (
        not (listed or kind == types[TUPLE])
        or (_list_length(thing) if listed else _tuple_length(thing)) != width
    ):
        return UNREADABLE
    for k in range(width):
        item = _list_item(thing, k) if listed else _tuple_item(thing, k)
        if not _read_number(types, item, columns + 8 * COLUMN * k):
            return UNREADABLE
    return SINGLE


@inline
def read(types: Any, thing: int, width: int, columns: int) -> Any:
    """Point `width` consecutive columns at the numbers of `thing`, shape (width,) or (N, width). Returns N."""
    if width == BARE and _read_number(types, thing, columns):
        return SINGLE
    return _read_several(types, thing, np.int64(width), columns)


@inline
def _size(thing: int) -> Any:
    size, lengths = 1, integers_at(integers_at(thing + _LENGTHS)[0])
    for axis in range(short_integers_at(thing + _AXES)[0]):
        size *= lengths[axis]
    return size


@inline
def _is_plain_array(types: Any, thing: int, flags: int) -> Any:
    """Whether it is an array of float64 with these flags."""
    is_array = type_of(thing) == types[ARRAY]
    return (
        is_array
        and element_type(types, thing) == F8
        and short_integers_at(thing + _FLAGS)[0] & flags == flags
    )


@inline
def room_in(types: Any, thing: int) -> tuple[int, int]:
    """The address and the size of a writable, contiguous float64 array; no room in anything else."""
    if not _is_plain_array(types, thing, np.int64(_CONTIGUOUS | _WRITABLE)):
        return 0, 0
    return integers_at(thing + _DATA)[0], _size(thing)


@subroutine
def _copied(types: Any, thing: int, rows: int, size: int, room: int) -> Any:
    apart()
    columns, width = room + 8 * size, size // max(rows, 1)
    if _read_several(types, thing, width, columns) != rows:
        return 0
    for row in range(max(rows, 1)):
        for k in range(width):
            floats_at(room)[row * width + k] = entry(columns + 8 * COLUMN * k, row)
    return room


@inline
def numbers_in(types: Any, thing: Any, rows: int, size: int, room: int) -> Any:
    """The address of the floats of a matrix of up to 4 by 4, or of a vector, which has no `rows`; else zero.

    It may use 32 words of `room`.
    """
    given = identity(thing)
    if _is_plain_array(types, given, np.int64(_CONTIGUOUS)) and _size(given) == size:
        axes, length = short_integers_at(given + _AXES)[0], integers_at(integers_at(given + _LENGTHS)[0])[0]
        if axes == (2 if rows else 1) and length == (rows or size):
            return integers_at(given + _DATA)[0]
    return _copied(types, given, np.int64(rows), np.int64(size), room)


@inline
def room_for(types: Any, thing: Any, size: int) -> Any:
    """The address of an array that takes `size` floats, or zero."""
    at, room = room_in(types, identity(thing))
    return at if room == size else 0


# What generated source may call.
NAMES = {
    "numbers_in": numbers_in,
    "room_for": room_for,
    "stack": stack,
    "integers_at": integers_at,
    "floats_at": floats_at,
}
