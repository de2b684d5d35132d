"""Kinds of edge from other packages, in the project's format."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from frames import _checks as check
from frames._checks import listed
from frames._plugins import require_free
from frames.edges.base import Edge, FrozenEdge, differing_attributes
from frames.errors import FileFormatError, InvalidTypeError
from frames.formats.native import values
from frames.formats.native.nodes import Node
from frames.formats.native.values import Context
from frames.geometry.frame import label_of
from frames.time.instants import CLOCKS, Instants, instants_from, is_finite, stamps_of

# Of an edge's fields, within the depth that a file may have.
_MOST_DEPTH = 16
# The keys that mark what plain YAML has no type for.
_ARRAY, _INSTANTS, _SPECIAL = "$numbers", "$instants", "$value"
_SPECIALS = {"null": None, "inf": math.inf, "-inf": -math.inf}
_TYPES = {"f": "float64", "i": "int64", "u": "int64", "b": "bool"}

_kinds: dict[str, type[Edge]] = {}


def register_edge(name: str, kind: type[Edge]) -> None:
    """Let `save` and `load` keep a kind of edge of your own, through its `Edge.to_dict` and `Edge.from_dict`.

    Parameters
    ----------
    name : str
        What files call it, so it must not change. Begin it with your package's name, as in ``"acme.wobble"``.
    kind : type
        A subclass of `Edge`.

    Examples
    --------
    >>> from frames import Edge, Transform, register_edge
    >>> class Coincident(Edge):
    ...     def evaluate(self, times, order):
    ...         return Transform(self.target, self.source)
    ...     def to_dict(self):
    ...         return {}
    >>> register_edge("acme.coincident", Coincident)
    """
    if not (isinstance(kind, type) and issubclass(kind, Edge)) or kind.to_dict is Edge.to_dict:
        raise InvalidTypeError(
            f"only a subclass of Edge that has to_dict can be registered, not {kind!r:.80}"
        )
    _kinds[require_free(name, "kind of edge", kind, _kinds.get(name))] = kind


def name_of_kind(edge: object) -> str | None:
    return next((name for name, kind in reversed(_kinds.items()) if type(edge) is kind), None)


def write(edge: Edge) -> dict[str, Any]:
    if (name := name_of_kind(edge)) is None:
        advice = "" if isinstance(edge, FrozenEdge) else ", or give its class to frames.register_edge"
        raise FileFormatError(
            f"a file cannot hold {label_of(edge)}, which is computed at query time ({edge.describe()}); "
            f"replace it with a Trajectory of its samples{advice}"
        )
    fields = check.instance(edge.to_dict(), dict, f"what to_dict gives for {label_of(edge)}")
    written = {"type": name, "fields": _written(fields, f"to_dict of {label_of(edge)}", 0)}
    # No file is written that cannot be read, or that would give another edge.
    again = _built(name, (edge.target, edge.source), fields)
    if type(edge).__eq__ is Edge.__eq__ and (lost := differing_attributes(edge, again)):
        raise FileFormatError(
            f"{label_of(edge)} would come back with another {listed(lost)}: add that to its to_dict"
        )
    return written


def _written(value: Any, what: str, depth: int) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if depth > _MOST_DEPTH:
        raise FileFormatError(f"{what} nests more than {_MOST_DEPTH} deep")
    if value is None or (isinstance(value, float) and math.isinf(value)):
        return {_SPECIAL: "null" if value is None else str(value)}
    if (
        isinstance(value, str)
        or (isinstance(value, int) and abs(value) < 10**30)
        or (isinstance(value, float) and math.isfinite(value))
    ):
        return value
    if isinstance(value, list | tuple):
        return [_written(item, what, depth + 1) for item in value]
    if isinstance(value, dict) and all(isinstance(key, str) and key[:1] not in ("$", "<") for key in value):
        return {key: _written(item, what, depth + 1) for key, item in value.items()}
    if isinstance(value, Instants) and 0 not in value.shape and is_finite(value).all():
        times = values.write_times(stamps_of(value).ravel())
        return {_INSTANTS: times, "shape": list(value.shape)} | (
            {"clock": value.clock} if value.clock else {}
        )
    if isinstance(value, np.ndarray) and value.dtype.kind in _TYPES and np.isfinite(value).all():
        kind = _TYPES[value.dtype.kind]
        if np.array_equal(value.astype(kind), value):
            return {
                _ARRAY: value.ravel().astype(float if kind == "float64" else int),
                "shape": list(value.shape),
                "type": kind,
            }
    raise FileFormatError(f"{what} gives {value!r:.60}, which a file cannot hold")


def read(node: Node, ends: tuple[str, str], context: Context) -> Edge:
    parts = node.mapping(("type", "fields"), ["type"])
    if (name := parts["type"].text()) not in _kinds:
        hint = check.did_you_mean(check.near_spellings(name, _kinds))
        raise parts["type"].error(
            f"no kind of edge {name!r} is registered: install or import the package that has it.{hint}"
        )
    if (context.length_unit, context.angle_unit) != ("m", "rad"):
        raise node.error(
            "the file's units cannot be applied to the fields of a custom edge; write it in metres and radians"
        )
    fields = {
        key: _read(item) for key, item in (parts["fields"].entries() if "fields" in parts else {}).items()
    }
    try:
        return _built(name, ends, fields)
    except FileFormatError as error:
        raise node.error(error.cause) from error.__cause__


def _built(name: str, ends: tuple[str, str], fields: dict[str, Any]) -> Edge:
    try:
        edge = _kinds[name].from_dict(*ends, fields)
    except Exception as error:  # another package's code can raise anything
        raise FileFormatError(
            f"from_dict cannot make the {name} edge {' <- '.join(ends)}: {error!r:.300}"
        ) from error
    if not isinstance(edge, Edge) or (edge.target, edge.source) != ends:
        raise FileFormatError(f"from_dict of {name} must give an edge {' <- '.join(ends)}")
    return edge


def _read(node: Node) -> Any:
    if isinstance(node.value, list):
        return [_read(item) for item in node.value]
    if not isinstance(node.value, dict):
        return None if node.is_null else node.fact()
    if _SPECIAL in node.value:
        return _SPECIALS[node.mapping([_SPECIAL])[_SPECIAL].choice(_SPECIALS)]
    if _ARRAY not in node.value and _INSTANTS not in node.value:
        return {key: _read(item) for key, item in node.value.items()}
    known = (_ARRAY, "shape", "type") if _ARRAY in node.value else (_INSTANTS, "shape", "clock")
    parts = node.mapping(known, known[:2])
    shape, given = tuple(item.integer() for item in parts["shape"].items()), parts[known[0]]
    if _INSTANTS in parts:
        flat = stamps_of(values.read_times(given, given.mapping(("times", "times_ns")), Context()))
    elif (kind := parts["type"].choice(_TYPES.values()) if "type" in parts else "float64") == "float64":
        flat = np.array(given.numbers(math.prod(shape)))
    elif isinstance(given.value, np.ndarray) and given.value.dtype.kind == "i":
        flat = given.value.astype(kind)
    else:
        flat = np.array([values.read_int64(item) for item in given.items()], np.int64).astype(kind)
    if flat.size != math.prod(shape) or min(shape, default=0) < 0 or len(shape) > _MOST_DEPTH:
        raise node.error(f"{node.name} has {flat.size} entries, and the shape {shape}")
    clock = parts["clock"].choice(CLOCKS) if "clock" in parts else None
    return instants_from(flat.reshape(shape), clock) if _INSTANTS in parts else flat.reshape(shape)
