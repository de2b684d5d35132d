"""The few things compiled kernels need that Python cannot say. Imported only along with Numba."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import NativeValue, intrinsic, models, register_model, unbox

# No kernel allocates an array, so reference counting is off: it would keep loops from vectorising.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}
_WORD = ir.IntType(64)


class _Object(numba.types.Opaque):  # type: ignore[misc]
    """Any Python object, passed to compiled code as it is."""


register_model(_Object)(models.OpaqueModel)
unbox(_Object)(lambda kind, given, context: NativeValue(given))
OBJECT = _Object("object")


def _stack(context: Any, size: Any) -> Any:
    """The address of `size` words on the caller's stack; `size` is a literal."""

    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ptrtoint(cgutils.alloca_once(builder, _WORD, size=size.literal_value), _WORD)

    return numba.int64(size), generate


def _address(context: Any, array: Any) -> Any:
    """A pointer to a contiguous array's first entry. Indexing it skips the test for negative indices."""

    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return target.make_array(array)(target, builder, arguments[0]).data

    return numba.types.CPointer(array.dtype)(array), generate


def _identity(context: Any, value: Any) -> Any:
    """`id` of a Python object."""

    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ptrtoint(arguments[0], _WORD)

    return numba.int64(value), generate


def _call(context: Any, function: Any, arguments: Any) -> Any:
    """Call the C function at an address with a tuple of integers, for an integer."""

    def generate(target: Any, builder: Any, signature: Any, given: Any) -> Any:
        kind = ir.FunctionType(_WORD, [_WORD] * len(arguments)).as_pointer()
        return builder.call(builder.inttoptr(given[0], kind), cgutils.unpack_tuple(builder, given[1]))

    return numba.int64(numba.int64, numba.types.UniTuple(numba.int64, len(arguments))), generate


def _apart(context: Any) -> Any:
    """Keep the calling function small, and out of its callers. That halves the time that compiling takes."""

    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> None:
        for attribute in ("noinline", "optsize"):
            builder.function.attributes.add(attribute)

    return numba.void(), generate


def _fill_eight(context: Any, pointer: Any, index: Any, value: Any) -> Any:
    """Write a float to eight places from `index` on, in one step."""

    def generate(target: Any, builder: Any, signature: Any, given: Any) -> None:
        vector = ir.Constant(ir.VectorType(ir.DoubleType(), 8), ir.Undefined)
        for k in range(8):
            vector = builder.insert_element(vector, given[2], ir.IntType(32)(k))
        place = builder.bitcast(builder.gep(given[0], [given[1]]), vector.type.as_pointer())
        builder.store(vector, place, align=8)

    return numba.void(pointer, numba.int64, numba.float64), generate


def _shifted(context: Any, pointer: Any, count: Any) -> Any:
    """A pointer to a later entry of the same array. Loops vectorise only if they know that it is the same."""

    def generate(target: Any, builder: Any, signature: Any, given: Any) -> Any:
        return builder.gep(given[0], [given[1]], inbounds=True)

    return pointer(pointer, numba.int64), generate


def _pointer_to(kind: Any) -> Any:
    def pointer(context: Any, number: Any) -> Any:
        """A pointer from an address that is held as an integer."""

        def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            # Numba inlines code that has been through code generation, which may have taken either term of a
            # sum for the pointer. If that term then turns out to be zero, LLVM must not think the access void.
            set.add(builder.function.attributes, "null_pointer_is_valid")  # llvmlite does not list it
            return builder.inttoptr(arguments[0], target.get_value_type(signature.return_type))

        return numba.types.CPointer(kind)(numba.int64), generate

    return intrinsic(pointer)


def _jitted(function: Callable[..., Any], **options: Any) -> Any:
    return numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **options, **OPTIONS)(function)


def inline(function: Callable[..., Any], fused: bool = False) -> Any:
    """`function` for compiled code to call. `fused` allows fused multiply-adds, whose last bit may differ."""
    return _jitted(function, forceinline=True, fastmath={"contract"} if fused else False)


def subroutine(function: Callable[..., Any]) -> Any:
    """Like `inline`, for a function that starts with ``apart()``."""
    return _jitted(function, forceinline=False)


def external(name: str, result: str, count: int) -> Any:
    """A function of C or of Python's C API, whose `count` arguments are addresses or integers."""
    return numba.types.ExternalFunction(name, getattr(numba, result)(*[numba.int64] * count))


stack, address = intrinsic(prefer_literal=True)(_stack), intrinsic(_address)
identity, call, apart = intrinsic(_identity), intrinsic(_call), intrinsic(_apart)
fill_eight, shifted = intrinsic(_fill_eight), intrinsic(_shifted)
floats_at, integers_at = _pointer_to(numba.float64), _pointer_to(numba.int64)
short_floats_at, short_integers_at = _pointer_to(numba.float32), _pointer_to(numba.int32)
bytes_at = _pointer_to(numba.uint8)
# What recorded source may call beside the elementary functions.
NAMES = {
    "where": inline(lambda condition, yes, no: yes if condition else no),
    "address": address,
    "shifted": shifted,
}
