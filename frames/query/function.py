"""A path as a pure function of the arrays of any library that follows the array API."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from frames import _checks as check
from frames._checks import Shape
from frames._extras import require
from frames.compiler import tracing
from frames.edges.joint import Joint
from frames.edges.steps import Formula, Inputs, Step, compose, placed, reverse
from frames.errors import InvalidInputError, InvalidTypeError
from frames.geometry.frame import FrameLike, label_of
from frames.geometry.transform import Transform
from frames.kernels import jets
from frames.kernels.vectors import Vec
from frames.query.chain import steps_of
from frames.query.labels import labelled
from frames.query.plan import plan_for, position_unknown
from frames.tree.paths import Hop
from frames.tree.store import Store

Pair = tuple[FrameLike, FrameLike]
_OFFSET = 6


def pure_function(
    store: Store, target: str, source: str, offsets: Iterable[Pair] | None
) -> Callable[..., Any]:
    """See `Route.function`."""
    compat = require("array_api_compat", "arrays", "route.function")
    with store.lock:
        plan = plan_for(store, target, source)
        label, labels = label_of(plan), tuple(plan.coordinates.labels)
        for link in (hop.link for path in plan.periods.paths for hop in path or ()):
            if link.edge.coverage() or link.during:
                how = (
                    "exists only at times" if link.during else f"depends on the time ({link.edge.describe()})"
                )
                raise InvalidInputError(
                    f"{label} is no function of joints alone, since {label_of(link)} {how}: take a function "
                    "for each side of that edge, and its pose from graph.transform",
                    target=link.target,
                    source=link.source,
                )
        path, steps, coordinates = plan.path(None), [], plan.coordinates
        pairs = [] if offsets is None else _pairs(store, offsets, path, label)
        for start, link, end in path:
            own = [_constant(step) for step in steps_of(link.edge, start, plan.coordinates)]
            steps += _with_offset(own, start, end, pairs, len(labels))

    def formula(values: Vec) -> Vec:
        if not (jet := compose(steps, Inputs([values]))).linear:
            raise position_unknown(target, source, jet.lack)
        return jets.homogeneous(jet)

    code = tracing.recorded(formula, [len(labels) + _OFFSET * len(pairs)])
    takes: dict[str, tuple[Shape, str]] = {
        "joints": ((len(labels),), f"for {', '.join(labels) or 'no joints'}")
    }
    if offsets is not None:
        takes["offsets"] = (len(pairs), _OFFSET), "a translation and a rotation vector for each edge"

    def evaluate(joints: Any, *others: Any) -> Any:
        given = joints if labelled(joints) is None else coordinates.read(joints, 0), *others
        known = list(filter(compat.is_array_api_obj, given)) or [check.floats(given[0], "the joints")]
        # NumPy arrays and lists go along with the arrays of another library.
        like = next((each for each in known if not compat.is_numpy_array(each)), known[0])
        xp, device = compat.array_namespace(like), compat.device(like)
        arrays = [
            each
            if compat.is_array_api_obj(each) and compat.is_numpy_array(each) == compat.is_numpy_array(like)
            else xp.asarray(
                check.floats(each, f"the {name}"), dtype=_float_type(xp, [like], device), device=device
            )
            for name, each in zip(takes, given, strict=True)
        ]
        dtype, columns, shapes = _float_type(xp, arrays, device), [], []
        for (name, (tail, words)), array in zip(takes.items(), arrays, strict=True):
            if tuple(array.shape[-len(tail) :]) != tail:
                wanted = ", ".join(map(str, tail))
                raise InvalidInputError(
                    f"the {name} have shape {tuple(array.shape)}, but must have shape (..., {wanted}), {words}"
                )
            shapes.append(tuple(array.shape[: -len(tail)]))
            numbers = xp.astype(array, dtype, copy=False)
            columns += [numbers[(..., *index)] for index in np.ndindex(tail)]
        zero = xp.zeros(check.broadcast("the joints and the offsets", *shapes), dtype=dtype, device=device)
        names = {"sin": xp.sin, "cos": xp.cos, "sqrt": xp.sqrt, "where": functools.partial(_where, xp, zero)}
        entries = tracing.bound(code, names)(columns)
        return xp.reshape(xp.stack([zero + entry for entry in entries], axis=-1), (*zero.shape, 4, 4))

    def pose(joints: Any) -> Any:
        return evaluate(joints)

    def pose_with_offsets(joints: Any, offsets: Any) -> Any:
        return evaluate(joints, offsets)

    return pose if offsets is None else pose_with_offsets


def _where(xp: Any, zero: Any, condition: Any, yes: Any, no: Any) -> Any:
    return xp.where(condition, zero + yes, zero + no)


def _float_type(xp: Any, arrays: Sequence[Any], device: Any) -> Any:
    """That of the arrays that hold floats; else the library's own choice."""
    if wrong := [each.dtype for each in arrays if xp.isdtype(each.dtype, "complex floating")]:
        raise InvalidTypeError(f"joints and offsets must be real numbers, not {wrong[0]}")
    floats = [each.dtype for each in arrays if xp.isdtype(each.dtype, "real floating")]
    return xp.result_type(*floats) if floats else xp.asarray(0.0, device=device).dtype


def _constant(step: Step) -> Step:
    """A formula that needs no time is a fixed pose."""
    return step.jet(Inputs([()])) if isinstance(step, Formula) else step


def _pairs(store: Store, offsets: Iterable[Pair], path: Sequence[Hop], label: str) -> list[tuple[str, str]]:
    links, pairs = {frozenset(hop.link.ends): hop.link for hop in path}, []
    for pair in offsets if isinstance(offsets, Iterable) else [offsets]:
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise InvalidTypeError(
                f"offsets must be a list of pairs of frames, such as [('a', 'b')], and holds {pair!r:.80}"
            )
        a, b = map(store.resolve, pair)
        link = links.get(frozenset((a, b)))
        if link is None or link.fixed is None or (a, b) in pairs or (b, a) in pairs:
            why = (
                f"is no edge of {label}"
                if link is None
                else "is listed twice"
                if link.fixed
                else f"is {link.edge.describe()}, not fixed"
            )
            raise InvalidInputError(f"{a} <- {b} cannot have an offset: it {why}", target=a, source=b)
        pairs.append((a, b))
    return pairs


def _with_offset(
    steps: list[Step], start: str, end: str, pairs: list[tuple[str, str]], width: int
) -> list[Step]:
    """An edge's steps from `start` to `end`, with its offset at the second frame of its pair."""
    for pair in {(start, end), (end, start)}.intersection(pairs):
        free = Joint("offset", "floating", Transform(*pair)).fast_form()
        moves = list(placed(free, width + _OFFSET * pairs.index(pair), 1.0, 0.0))
        return steps + moves if pair[1] == end else reverse(moves) + steps
    return steps
