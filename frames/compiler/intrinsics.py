"""The few things compiled kernels need that Python cannot say. Imported only along with Numba."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numba
from numba.core import cgutils
from numba.extending import intrinsic

# No kernel allocates, so reference counting is off: it would keep loops from vectorising.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def _stack(context: Any, size: Any) -> Any:
    """A pointer to `size` floats on the caller's stack; `size` is a literal."""

    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once(builder, target.get_value_type(numba.float64), size=size.literal_value)

    return numba.types.CPointer(numba.float64)(size), generate


def _address(context: Any, array: Any) -> Any:
    """A pointer to a contiguous array's first entry. Indexing it skips the test for negative indices."""

    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return target.make_array(array)(target, builder, arguments[0]).data

    return numba.types.CPointer(array.dtype)(array), generate


def _pointer_to(kind: Any) -> Any:
    def pointer(context: Any, number: Any) -> Any:
        """A pointer from an address that is held as an integer."""

        def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.inttoptr(arguments[0], target.get_value_type(signature.return_type))

        return numba.types.CPointer(kind)(numba.int64), generate

    return intrinsic(pointer)


def inline(function: Callable[..., Any], fused: bool = True) -> Any:
    """`function` for compiled code to call. `fused` allows fused multiply-adds, whose last bit may differ."""
    fastmath = {"contract"} if fused else False
    return numba.njit(forceinline=True, no_cpython_wrapper=True, fastmath=fastmath, **OPTIONS)(function)


stack, address = intrinsic(prefer_literal=True)(_stack), intrinsic(_address)
floats_at, integers_at = _pointer_to(numba.float64), _pointer_to(numba.int64)
# What recorded source may call beside the elementary functions.
NAMES = {"where": inline(lambda condition, yes, no: yes if condition else no), "address": address}
