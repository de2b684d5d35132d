"""The value of a ``$(eval)`` that is plain arithmetic or a comparison. Nothing is handed to Python to run."""

from __future__ import annotations

import ast
import math
import operator
import warnings
from collections.abc import Callable
from typing import Any

_LONGEST = 2000
_CONSTANTS = {"pi": math.pi, "e": math.e, "tau": math.tau, "true": True, "false": False}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(math, name) for name in "sin cos tan asin acos atan atan2 sqrt radians degrees".split()},  # noqa: SIM905
    **{function.__name__: function for function in (abs, bool, float, int, max, min, str)},
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Not: operator.not_,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.In: lambda item, items: item in items,
    ast.NotIn: lambda item, items: item not in items,
}


class Unresolved(Exception):
    """Why a value cannot be known without launching."""


def _typed(text: str) -> Any:
    """As roslaunch hands an argument to an expression."""
    try:
        return float(text) if "." in text else text if "_" in text else int(text)
    except ValueError:
        return {"true": True, "false": False}.get(text.lower(), text)


def evaluate(expression: str, look_up: Callable[[str, list[str]], str]) -> str:
    """`look_up` gives the value of a substitution, which ROS 1 offers as a function such as ``arg('name')``."""

    def value(node: ast.expr) -> Any:
        result = unchecked(node)
        if len(str(result)) > _LONGEST:
            raise OverflowError("its value is too long")
        return result

    def unchecked(node: ast.expr) -> Any:
        match node:
            case ast.Constant(value=str() | int() | float() as constant):
                return constant
            case ast.Name(id=name) | ast.Attribute(value=ast.Name(id="math"), attr=name) if (
                name in _CONSTANTS
            ):
                return _CONSTANTS[name]
            case ast.Name(id=name):
                return _typed(look_up("arg", [name]))
            case ast.List(elts=items) | ast.Tuple(elts=items):
                return [value(item) for item in items]
            case ast.IfExp():
                return value(node.body if value(node.test) else node.orelse)
            case ast.BoolOp():
                for item in node.values:
                    if bool(last := value(item)) == isinstance(node.op, ast.Or):
                        break
                return last
            case ast.UnaryOp() if type(node.op) in _OPERATORS:
                return _OPERATORS[type(node.op)](value(node.operand))
            case ast.Compare(ops=[test], comparators=[right]) if type(test) in _OPERATORS:
                return _OPERATORS[type(test)](value(node.left), value(right))
            case ast.BinOp() if type(node.op) in _OPERATORS:
                sides = value(node.left), value(node.right)
                # Text times a number could be of any length.
                if isinstance(node.op, ast.Add) or all(isinstance(side, int | float) for side in sides):
                    return _OPERATORS[type(node.op)](*sides)
            case ast.Call(
                func=ast.Name(id=name) | ast.Attribute(value=ast.Name(id="math"), attr=name), keywords=[]
            ):
                if name in _FUNCTIONS:
                    return _FUNCTIONS[name](*map(value, node.args))
                if name in ("arg", "env", "optenv", "find", "dirname"):
                    text = look_up(name, [str(value(item)) for item in node.args])
                    return _typed(text) if name == "arg" else text
        raise Unresolved(f"$(eval {expression:.80}) is code, which is not run")

    try:
        if len(expression) > _LONGEST:
            raise OverflowError("it is too long")
        with warnings.catch_warnings(action="ignore"):
            return str(value(ast.parse(expression.strip(), mode="eval").body))
    except (SyntaxError, ArithmeticError, TypeError, ValueError, RecursionError, MemoryError) as error:
        raise Unresolved(f"$(eval {expression:.80}) has no value: {error}") from None
