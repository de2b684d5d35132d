"""The few things compiled kernels need that Python cannot say. Imported only along with Numba."""

from __future__ import annotations

from typing import Any

import numba
from numba.core import cgutils
from numba.extending import intrinsic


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


NAMES = {"stack": intrinsic(prefer_literal=True)(_stack), "address": intrinsic(_address)}
