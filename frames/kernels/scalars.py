"""Elementary functions that take any kind of component."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

Scalar = Any


class Number:
    """Base of the components that are neither floats nor arrays."""

    __slots__ = ()
    __array_ufunc__ = None  # so that `array * number` comes to us
    has_terms = False

    def call(self, function: str, *arguments: Scalar) -> Scalar:
        """The elementary `function` of `arguments`, one of which is this number."""
        raise NotImplementedError


def _unary(name: str) -> Callable[[Scalar], Scalar]:
    on_float, on_array = getattr(math, name), getattr(np, name)

    def function(x: Scalar) -> Scalar:
        if type(x) is float:
            return on_float(x)
        return x.call(name, x) if isinstance(x, Number) else on_array(x)

    return function


def _binary(name: str, on_array: np.ufunc) -> Callable[[Scalar, Scalar], Scalar]:
    on_float = getattr(math, name)

    def function(x: Scalar, y: Scalar) -> Scalar:
        if type(x) is float and type(y) is float:
            return on_float(x, y)
        for operand in (x, y):
            if isinstance(operand, Number):
                return operand.call(name, x, y)
        return on_array(x, y)

    return function


sin, cos, sqrt = _unary("sin"), _unary("cos"), _unary("sqrt")
atan2, hypot = _binary("atan2", np.arctan2), _binary("hypot", np.hypot)


def where(condition: Scalar, yes: Scalar, no: Scalar) -> Scalar:
    """`yes` where `condition` holds, else `no`. Both are evaluated, so both must be safe."""
    if type(condition) is bool:
        return yes if condition else no
    # A `Series` chooses term by term, so it must be asked before a symbol within it is.
    numbers = [x for x in (yes, no, condition) if isinstance(x, Number)]
    if numbers:
        return max(numbers, key=lambda x: x.has_terms).call("where", condition, yes, no)
    return np.where(condition, yes, no)


def ratio(top: Scalar, bottom: Scalar, limit: Scalar) -> Scalar:
    """``top / bottom`` for a `bottom` that is not negative, and `limit` where it is zero."""
    positive = bottom > 0.0
    return where(positive, top / where(positive, bottom, 1.0), limit)
