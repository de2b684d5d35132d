"""Turns a formula into straight-line source code by running it on symbols.

Loops unroll, calls flatten, and products with zero or one fold away. So a formula can be written
once, in its most general form, and still run as fast as one written out for each case.
"""

from __future__ import annotations

import builtins
import math
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from types import CodeType, FunctionType
from typing import Any

from frames.kernels import scalars
from frames.kernels.scalars import Number, Scalar
from frames.kernels.series import Series

_FUNCTIONS = ("sin", "cos", "sqrt", "atan2", "hypot")
_NAME = re.compile(r"\bv\d+")


def _is(x: Scalar, value: float) -> bool:
    return isinstance(x, int | float) and x == value


def _format(x: Any) -> str:
    if isinstance(x, tuple | list):
        return "(" + "".join(f"{_format(item)}, " for item in x) + ")"
    return x.name if isinstance(x, Symbol) else repr(x)


def _symbols(x: Any) -> set[str]:
    if isinstance(x, tuple | list):
        return set().union(*map(_symbols, x))
    return {x.name} if isinstance(x, Symbol) else set()


class _Tape:
    def __init__(self) -> None:
        # Each statement's text, the symbol it defines (none for a store) and the names it reads.
        self.statements: dict[str, tuple[Symbol | None, set[str]]] = {}
        self.parts: dict[str, tuple[str, tuple[Any, ...]]] = {}  # of each text: its template and operands
        self.angles: dict[Symbol, None] = {}

    def record(self, template: str, *operands: Any, store: bool = False) -> Any:
        if any(isinstance(operand, Series) for operand in operands):
            return NotImplemented  # the series then takes the symbol as a constant
        text = template.format(*map(_format, operands))
        self.parts[text] = template, operands
        result = None if store else Symbol(self, f"v{len(self.statements)}")
        return self.statements.setdefault(text, (result, _symbols(operands)))[0]


class Symbol(Number):
    """Stands for a number, a tuple or an array while a formula is recorded."""

    __slots__ = ("name", "tape")

    def __init__(self, tape: _Tape, name: str) -> None:
        self.tape, self.name = tape, name

    def __add__(self, other: Scalar) -> Scalar:
        return self if _is(other, 0) else self.tape.record("{} + {}", self, other)

    def __mul__(self, other: Scalar) -> Scalar:
        if _is(other, 0):
            return 0.0
        if _is(other, 1) or _is(other, -1):
            return self if other > 0 else -self
        return self.tape.record("{} * {}", self, other)

    __radd__, __rmul__ = __add__, __mul__

    def __sub__(self, other: Scalar) -> Scalar:
        return self if _is(other, 0) else self.tape.record("{} - {}", self, other)

    def __rsub__(self, other: Scalar) -> Scalar:
        # From zero too, since that leaves no negative zero.
        return self.tape.record("{} - {}", other, self)

    def __truediv__(self, other: Scalar) -> Scalar:
        return self.tape.record("{} / {}", self, other)

    def __rtruediv__(self, other: Scalar) -> Scalar:
        return self.tape.record("{} / {}", other, self)

    def __neg__(self) -> Scalar:
        return self.tape.record("-{}", self)

    def __abs__(self) -> Scalar:
        return self.tape.record("abs({})", self)

    def __lt__(self, other: Scalar) -> Scalar:
        return self.tape.record("{} < {}", self, other)

    def __le__(self, other: Scalar) -> Scalar:
        return self.tape.record("{} <= {}", self, other)

    def __gt__(self, other: Scalar) -> Scalar:
        return self.tape.record("{} > {}", self, other)

    def __getitem__(self, index: Any) -> Scalar:
        return self.tape.record("{}[{}]", self, index)

    def __setitem__(self, index: Any, value: Scalar) -> None:
        self.tape.record("{}[{}] = {}", self, index, value, store=True)

    def __bool__(self) -> bool:
        raise TypeError("a formula cannot branch on its inputs; use scalars.where")

    def call(self, function: str, *arguments: Scalar) -> Scalar:
        if function in ("sin", "cos"):
            self.tape.angles[self] = None
        return self.tape.record(f"{function}({', '.join(['{}'] * len(arguments))})", *arguments)


def angles(symbol: Symbol) -> list[Scalar]:
    """All that the formula of `symbol` has taken the sine or the cosine of so far."""
    return list(symbol.tape.angles)


def take(values: Scalar, count: int, start: Scalar = 0) -> tuple[Scalar, ...]:
    """`count` consecutive entries. A symbol has no length, so it cannot be sliced or unpacked."""
    return tuple(values[start + k] for k in range(count))


def source(name: str, formula: Callable[..., Any], count: int, *, style: str = "plain") -> str:
    """The definition of a function `name` that does what `formula` does with `count` arguments.

    The style "arrays" drops each temporary after its last use, which keeps arrays in the cache. "floats", for a
    formula that stores nothing, writes what is used once into the expression that uses it.
    """
    tape = _Tape()
    parameters = [Symbol(tape, f"a{k}") for k in range(count)]
    result = formula(*parameters)
    needed = _symbols(result) | _symbols(parameters)
    lines, kept = [f"return {_format(result)}"], []
    for text, (defined, reads) in reversed(tape.statements.items()):
        if defined is None or defined.name in needed:
            if style == "arrays" and reads - needed:
                lines.append(f"del {', '.join(sorted(reads - needed))}")
            lines.append(text if defined is None else f"{defined.name} = {text}")
            kept.append((defined, *tape.parts[text]))
            needed |= reads
    header = f"def {name}({', '.join(parameter.name for parameter in parameters)}):"
    return (
        "\n    ".join([header, *(_nested(kept[::-1], result) if style == "floats" else reversed(lines))])
        + "\n"
    )


def _nested(statements: Sequence[tuple[Any, str, tuple[Any, ...]]], result: Any) -> Iterator[str]:
    uses = Counter(_NAME.findall(_format([result, *(operands for _, _, operands in statements)])))
    expressions: dict[str, str] = {}

    def written(x: Any) -> str:
        return _NAME.sub(lambda name: expressions.pop(name[0], name[0]), _format(x))

    for defined, template, operands in statements:
        text = template.replace("where({}, {}, {})", "{1} if {0} else {2}").format(*map(written, operands))
        # Python's parser limits the depth of brackets.
        if uses[defined.name] == 1 and text.count("(") < 40:
            expressions[defined.name] = f"({text})"
        else:
            yield f"{defined.name} = {text}"
    yield f"return {written(result)}"


def float_namespace() -> dict[str, Any]:
    """The names that recorded source needs in order to run on floats."""
    names = {name: getattr(math, name) for name in _FUNCTIONS}
    return names | {"where": scalars.where, "inf": math.inf, "nan": math.nan, "__builtins__": vars(builtins)}


def recorded(formula: Callable[..., Any], widths: Sequence[int], style: str = "arrays") -> CodeType:
    """`formula`, of sequences with `widths` components each, as the code of one flat function."""

    def unpacking(*arguments: Symbol) -> Any:
        return formula(*map(take, arguments, widths))

    names: dict[str, Any] = {}
    exec(source("unrolled", unpacking, len(widths), style=style), names)
    code: CodeType = names["unrolled"].__code__
    return code


def bound(code: CodeType, functions: Mapping[str, Any]) -> Callable[..., Any]:
    """The function of `recorded` code, with these elementary functions in place of those for floats."""
    return FunctionType(code, float_namespace() | dict(functions))


def unrolled(formula: Callable[..., Any], widths: Sequence[int], *, arrays: bool) -> Callable[..., Any]:
    """`formula` as one flat Python function, of floats or of NumPy's `arrays`."""
    functions = {name: getattr(scalars, name) for name in _FUNCTIONS if arrays}
    return bound(recorded(formula, widths, "arrays" if arrays else "floats"), functions)
