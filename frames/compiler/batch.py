"""Runs a formula over arrays: on floats for one sample, compiled for very many, else with NumPy."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np

from frames._checks import Array, Shape, broadcast
from frames.compiler import jit, tracing
from frames.kernels.scalars import Scalar
from frames.kernels.vectors import Vec

# Samples that NumPy handles at a time: few enough for a formula's temporaries to stay in the cache.
CHUNK = 4096


def components(array: Array) -> Vec:
    """The entries along the last axis: floats for a single sample, else arrays."""
    if array.size == array.shape[-1] and array.ndim <= 2:
        return tuple(array.ravel().tolist())
    return tuple(np.ascontiguousarray(np.moveaxis(array, -1, 0)))


def stack(values: Sequence[Scalar], shape: Shape) -> Array:
    """The inverse of `components`: a new array of shape ``(*shape, len(values))``."""
    return fill(np.empty((*shape, len(values))), values)


def fill(out: Array, values: Sequence[Scalar]) -> Array:
    """Write components along the last axis of `out`."""
    for k, value in enumerate(values):
        out[..., k] = value
    return out


def rows(array: Any, shape: Shape) -> Any:
    """``(..., w)`` as a row for each sample of the batch `shape`, or as one row that all share."""
    width = array.shape[-1]
    if math.prod(array.shape[:-1]) == 1:
        return array.reshape(1, width)
    return np.broadcast_to(array, (*shape, width)).reshape(math.prod(shape), width)


def part(array: Any, which: Any) -> Any:
    """Some rows of a result of `rows`."""
    return array if len(array) == 1 else array[which]


class _Runner:
    """One formula, unrolled for each way of running it when that is first needed."""

    def __init__(self, formula: Callable[..., Any], widths: Shape, options: tuple[Hashable, ...]) -> None:
        def grouped(*inputs: Vec) -> Any:
            result = formula(*inputs, *options)
            groups = result if isinstance(result[0], tuple) else (result,)
            self.outputs = tuple(map(len, groups))
            return groups

        self.formula, self.widths = grouped, widths
        self.on_floats = tracing.unrolled(grouped, widths, arrays=False)
        self.kernels: dict[tuple[bool, ...], Callable[..., None]] = {}

    @functools.cached_property
    def on_arrays(self) -> Callable[..., Any]:
        return tracing.unrolled(self.formula, self.widths, arrays=True)

    def kernel(self, shared: tuple[bool, ...]) -> Callable[..., None]:
        """The compiled loop, for inputs of which those marked `shared` have a single row."""
        if shared not in self.kernels:

            def sample(i: Scalar, *arrays: Scalar) -> None:
                layout = zip(arrays, self.widths, shared, strict=False)
                results = self.formula(*(tracing.take(a, w, 0 if one else i * w) for a, w, one in layout))
                for out, values in zip(arrays[len(shared) :], results, strict=True):
                    for k, value in enumerate(values):
                        out[i * len(values) + k] = value

            names = [f"a{k}" for k in range(len(shared) + len(self.outputs))]
            text = tracing.source("sample", sample, len(names) + 1)
            loop = (
                f"def loop({', '.join(names)}, start, stop):\n"
                "    for i in range(start, stop):\n"
                f"        sample(i, {', '.join(f'address({name})' for name in names)})\n"
            )
            run = jit.inlined(loop, jit.inlined(text, {}, fused=False), fused=False)["loop"]
            self.kernels[shared] = jit.build(
                run, text + loop, "void", ["f8[:, ::1]"] * len(names) + ["i8", "i8"]
            )
        return self.kernels[shared]


_runner = functools.cache(_Runner)


def apply_all(formula: Callable[..., Any], *inputs: Array, options: tuple[Hashable, ...] = ()) -> list[Array]:
    """``formula(*inputs, *options)`` for each sample, as one new array for each tuple it returns.

    Each input is float64, with its components along the last axis; the leading axes broadcast.
    """
    runner = _runner(formula, tuple([array.shape[-1] for array in inputs]), options)
    if all([array.ndim == 1 for array in inputs]):  # noqa: C419 (a list is quicker than a generator)
        return [np.array(values) for values in runner.on_floats(*[array.tolist() for array in inputs])]
    shape = broadcast("the operands", *[array.shape[:-1] for array in inputs])
    count = math.prod(shape)
    flat = [rows(array, shape) for array in inputs]
    results = [np.empty((*shape, width)) for width in runner.outputs]
    outputs = [result.reshape(count, result.shape[-1]) for result in results]
    if count >= jit.LARGE and jit.available():
        kernel = runner.kernel(tuple(len(array) == 1 for array in flat))
        arrays = [np.require(array, np.float64, ("C", "A")) for array in flat]
        n = jit.shares_for(count)
        jit.in_threads(lambda k: kernel(*arrays, *outputs, count * k // n, count * (k + 1) // n), n)
        return results
    run = runner.on_floats if count == 1 else runner.on_arrays
    # Bad input is reported from the results, as on the other two paths.
    with np.errstate(all="ignore"):
        for start in range(0, count, CHUNK):
            chunk = slice(start, start + CHUNK)
            for out, values in zip(outputs, run(*[components(part(a, chunk)) for a in flat]), strict=True):
                fill(out[chunk], values)
    return results


def apply(formula: Callable[..., Vec], *inputs: Array, options: tuple[Hashable, ...] = ()) -> Array:
    """`apply_all` for a formula that returns one tuple."""
    return apply_all(formula, *inputs, options=options)[0]


def evaluate(formula: Callable[..., Vec], *inputs: Array, what: str = "the operands") -> Array:
    """Like `apply`, for a formula that cannot be recorded because it looks at its inputs."""
    shape = broadcast(what, *[array.shape[:-1] for array in inputs])
    return stack(formula(*map(components, inputs)), shape)
