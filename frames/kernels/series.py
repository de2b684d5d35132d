"""Numbers that carry their exact time derivatives through any formula."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from math import comb

from frames.kernels.scalars import Number, Scalar, cos, sin, sqrt, where
from frames.kernels.vectors import Vec


def _leibniz(a: Sequence[Scalar], b: Sequence[Scalar], n: int, ks: Iterable[int]) -> Scalar:
    """The terms `ks` of the n-th derivative of a product."""
    return sum((comb(n, k) * a[k] * b[n - k] for k in ks), 0.0)


class Series(Number):
    """A value and its first few derivatives: ``terms[n]`` is the n-th, a float or an array.

    A result has as many terms as the shorter operand. Floats and arrays count as constants.
    """

    __slots__ = ("terms",)
    has_terms = True

    def __init__(self, terms: Iterable[Scalar]) -> None:
        self.terms = tuple(terms)

    @classmethod
    def ramp(cls, value: Scalar, order: int) -> Series:
        """Time itself: `value`, growing at one a second, with derivatives up to `order`."""
        return cls((value, 1.0, *[0.0] * order)[: order + 1])

    def __add__(self, other: Scalar) -> Series:
        if isinstance(other, Series):
            return Series(a + b for a, b in zip(self.terms, other.terms, strict=False))
        return Series((self.terms[0] + other, *self.terms[1:]))

    def __mul__(self, other: Scalar) -> Series:
        if not isinstance(other, Series):
            return Series(term * other for term in self.terms)
        count = min(len(self.terms), len(other.terms))
        return Series(_leibniz(self.terms, other.terms, n, range(n + 1)) for n in range(count))

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Series:
        return Series(-term for term in self.terms)

    def __sub__(self, other: Scalar) -> Series:
        return self.__add__(-other)

    def __rsub__(self, other: Scalar) -> Series:
        return (-self).__add__(other)

    def __truediv__(self, other: Scalar) -> Series:
        if not isinstance(other, Series):
            return Series(term / other for term in self.terms)
        result: list[Scalar] = []
        for n, term in enumerate(self.terms[: len(other.terms)]):
            result.append((term - _leibniz(result, other.terms, n, range(n))) / other.terms[0])
        return Series(result)

    def __rtruediv__(self, other: Scalar) -> Series:
        return (self * 0.0).__add__(other) / self

    def call(self, function: str, *arguments: Scalar) -> Series:
        x = self.terms
        if function == "where":
            condition, yes, no = arguments
            count = min(len(choice.terms) for choice in (yes, no) if isinstance(choice, Series))
            return Series(where(condition, term(yes, n), term(no, n)) for n in range(count))
        if function == "sqrt":
            root = [sqrt(x[0])]
            for n in range(1, len(x)):
                root.append((x[n] - _leibniz(root, root, n, range(1, n))) / (2.0 * root[0]))
            return Series(root)
        sines, cosines = [sin(x[0])], [cos(x[0])]
        for n in range(len(x) - 1):
            sines.append(_leibniz(cosines, x[1:], n, range(n + 1)))
            cosines.append(-_leibniz(sines, x[1:], n, range(n + 1)))
        return Series({"sin": sines, "cos": cosines}[function])


def term(x: Scalar, n: int) -> Scalar:
    """The n-th derivative of a `Series` or of a constant."""
    if isinstance(x, Series):
        return x.terms[n]
    return 0.0 if n else x


def derivative(v: Vec) -> Vec:
    """The time derivative of each component, with one term fewer."""
    return tuple(Series(x.terms[1:]) if isinstance(x, Series) else 0.0 for x in v)


def to_series(derivatives: Sequence[Vec]) -> Vec:
    """A vector of `Series` from the vector and its successive derivatives."""
    return tuple(Series(terms) for terms in zip(*derivatives, strict=True))


def from_series(v: Vec, count: int) -> tuple[Vec, ...]:
    """The first `count` of the vector and its successive derivatives."""
    return tuple(tuple(term(x, n) for x in v) for n in range(count))
