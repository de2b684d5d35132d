"""A small formula for one sample, at the least cost a call: flat Python, and compiled once it is asked often."""

from __future__ import annotations

import math
import struct
import types
from collections.abc import Callable, Hashable, Sequence
from time import perf_counter
from typing import Any

import numpy as np

from frames._checks import Shape
from frames.compiler import demand, jit, tracing
from frames.kernels.scalars import Scalar
from frames.kernels.vectors import Vec

# The numbers that are read without a second look.
PLAIN = frozenset({float, int, np.float64, np.float32, np.int64, np.int32})


def plain_numbers(given: Any, shape: Shape) -> list[float] | None:
    """The numbers of an array of exactly `shape`, or of a list or tuple; None for anything else."""
    kind = type(given)
    if kind is np.ndarray:
        if given.shape != shape or given.dtype.type not in PLAIN:
            return None
        values: list[float] = given.ravel().tolist()
        return values if given.dtype.kind == "f" else list(map(float, values))
    if (kind is list or kind is tuple) and (len(given),) == shape and PLAIN.issuperset(map(type, given)):
        try:
            return list(map(float, given))
        except OverflowError:
            return None
    return None


class Single:
    """``run(*inputs, *outputs)`` fills new float64 arrays, and returns whether it has.

    `formula` takes the components of each input and the `options`. It returns whether the inputs are sound,
    and then the components of each output. An input may be any object: `run` fails unless it has its shape.
    The formula may use arithmetic and square roots, so that compiled code gives the same bits.
    """

    __slots__ = ("_calls", "_demand", "_flat", "_formula", "_packers", "_shapes", "run")

    def __init__(self, formula: Callable[..., Any], *shapes: Shape, options: Sequence[Hashable] = ()) -> None:
        self._formula: Callable[..., Any] = lambda *inputs: formula(*inputs, *options)
        self._shapes = shapes
        self._calls, self._demand = 0, demand.Demand()
        self._flat: Callable[..., Any] | None = None
        self.run: Callable[..., bool] = self._counted

    def _counted(self, *arguments: Any) -> bool:
        self._calls += 1
        if self._calls % demand.INTERVAL:
            return self._in_python(arguments)
        start = perf_counter()
        done = self._in_python(arguments)
        demand.spend(demand.INTERVAL * (perf_counter() - start))
        self._demand.review(lambda: self._compile(len(arguments)))
        return done

    def _in_python(self, arguments: Sequence[Any]) -> bool:
        inputs = list(map(plain_numbers, arguments, self._shapes))
        if None in inputs:
            return False
        outputs = arguments[len(inputs) :]
        if self._flat is None:
            self._packers = [struct.Struct(f"{out.size}d").pack_into for out in outputs]
            self._flat = tracing.unrolled(self._formula, list(map(math.prod, self._shapes)), arrays=False)
        sound, *results = self._flat(*inputs)
        for pack, out, values in zip(self._packers, outputs, results, strict=True):
            pack(out, 0, *values)
        return bool(sound)

    def _compile(self, count: int) -> None:
        sizes: list[int] = []

        def sample(*pointers: Scalar) -> Scalar:
            sound, *results = self._formula(*map(tracing.take, pointers, map(math.prod, self._shapes)))
            sizes[:] = map(len, results)
            for out, values in zip(pointers[len(self._shapes) :], results, strict=True):
                _store(out, values)
            return sound

        text = tracing.source("sample", sample, count)
        found = [
            f"numbers_in(types, a{k}, {shape[0] if shape[1:] else 0}, {math.prod(shape)}, stack(32))"
            for k, shape in enumerate(self._shapes)
        ]
        found += [f"room_for(types, a{k}, {size})" for k, size in enumerate(sizes, len(self._shapes))]
        names = [f"p{k}" for k in range(count)]
        entry = (
            f"def run(table, {', '.join(f'a{k}' for k in range(count))}):\n"
            "    types = integers_at(table)\n"
            f"    {', '.join(names)} = {', '.join(found)}\n"
            f"    return {' and '.join(f'{name} != 0' for name in names)} and "
            f"sample({', '.join(f'floats_at({name})' for name in names)})\n"
        )
        with jit.compiling():
            from frames.compiler import objects

            run = jit.inlined(entry, jit.inlined(text, {}, fused=False) | objects.NAMES, fused=False)["run"]
            identity = f"{text}{entry}{objects.HEAD}"
            kernel = jit.build(run, identity, "b1", ["i8", *["object"] * count], nogil=False)
        self.run = types.MethodType(kernel, objects.TYPES)


def _store(out: Scalar, values: Vec) -> None:
    for k, value in enumerate(values):
        out[k] = value
