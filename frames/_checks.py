"""Checks of arguments, shared by every layer."""

from __future__ import annotations

import datetime as dt
import difflib
from collections.abc import Collection, Iterable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from frames.errors import InvalidInputError, InvalidRotationError, InvalidTypeError

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]
Shape = tuple[int, ...]
_T = TypeVar("_T")


def floats(value: object, what: str, tail: Shape = ()) -> Array:
    """`value` as float64 whose last axes are `tail`. May share memory with `value`."""
    if type(value) is not np.ndarray:
        _refuse_lossy(value, what)
    try:
        array = np.asarray(value)
        # Casting would drop an imaginary part, parse text, or turn None into NaN and a date into a count.
        if array.dtype.kind == "O":
            array = np.array([float(item) for item in array.flat]).reshape(array.shape)
        if array.dtype.kind not in "fiub":
            raise TypeError
    except (TypeError, ValueError, OverflowError):
        raise InvalidTypeError(f"{what} must be real numbers in a regular array, not {value!r:.80}") from None
    if len(tail) == 1 and tail != (1,) and array.shape[-2:] == (*tail, 1):
        array = array[..., 0]  # column vectors, as OpenCV's
    if tail and array.shape[-len(tail) :] != tail:
        raise InvalidInputError(
            f"{what} must have shape (..., {', '.join(map(str, tail))}), not {array.shape}"
        )
    return array.astype(np.float64, copy=False)


def _refuse_lossy(value: object, what: str) -> None:
    """Refuse what `np.asarray` would strip of its meaning: frames, being a rotation, or a mask."""
    kinds = {type(value)}
    while isinstance(value, list | tuple) and value:
        kinds.update(map(type, value))
        value = value[0]
    for kind in kinds:
        if hasattr(kind, "__has_frames__"):
            raise InvalidTypeError(
                f"{what} must be bare numbers; the frames of a {kind.__name__} would go unchecked here"
            )
        if hasattr(kind, "as_rotvec"):
            raise InvalidTypeError(
                f"{what} must be bare numbers, not a Rotation; say which with an as_ method"
            )
    if isinstance(value, np.ndarray) and np.any(getattr(value, "mask", False)):
        raise InvalidInputError(f"{what} has masked entries; drop or fill them first")


def finite(
    value: object, what: str, tail: Shape = (), error: type[InvalidInputError] = InvalidInputError
) -> Array:
    """Like `floats`, and refuses NaN and infinity."""
    array = floats(value, what, tail)
    good = np.isfinite(array)
    if not good.all():
        where = first(~good)
        index = where[: array.ndim - len(tail)]
        raise error(
            f"{what}{at(index)} is not finite: it holds {array[where]}", problem="non-finite", index=index
        )
    return array


def rotation_numbers(value: object, what: str, tail: Shape = ()) -> Array:
    """Like `finite`, for numbers that describe a rotation."""
    return finite(value, what, tail, InvalidRotationError)


def number(value: object, what: str) -> float:
    """One finite number."""
    array = finite(value, what)
    if array.ndim:
        raise InvalidInputError(f"{what} must be one number, not an array of shape {array.shape}")
    return float(array)


def non_negative(value: object, what: str) -> float:
    """One finite number, zero or more."""
    result = number(value, what)
    if result < 0:
        raise InvalidInputError(f"{what} must not be negative, and is {result:g}")
    return result


def as_seconds(value: Any, what: str) -> Any:
    """Durations as float seconds; anything else as it is."""
    if isinstance(value, dt.timedelta):
        return value.total_seconds()
    if getattr(getattr(value, "dtype", None), "kind", "") == "m":
        if np.datetime_data(value.dtype)[0] in ("generic", "M", "Y"):
            raise InvalidInputError(f"{what} has no fixed length in seconds: {value!r:.80}")
        return np.asarray(value) / np.timedelta64(1, "s")
    return value


def duration(value: object, what: str) -> float:
    """Seconds, zero or more."""
    return non_negative(as_seconds(value, what), what)


def direction(value: object, what: str, error: type[InvalidInputError] = InvalidInputError) -> Array:
    """Vectors scaled to unit length. Those that already are keep their digits."""
    array = finite(value, what, (3,), error)
    length = np.hypot.reduce(array, axis=-1)
    if not length.all():
        index = first(length == 0)
        raise error(f"{what}{at(index)} is zero, so it points nowhere", problem="length", index=index)
    return array / np.where(abs(length - 1) < 5e-16, 1.0, length)[..., None]


def text(value: object, what: str) -> str:
    """A name: text that is not blank."""
    if not isinstance(value, str):
        raise InvalidTypeError(f"{what} must be text, not {value!r:.80}")
    if not value.strip():
        raise InvalidInputError(f"{what} must not be blank")
    return str.__str__(value)  # the text itself, also of a NumPy string or an enumeration


def flag(value: object, what: str) -> bool:
    """True or False and nothing else, since any text would count as true."""
    if not isinstance(value, bool | np.bool_):
        raise InvalidTypeError(f"{what} must be True or False, not {value!r:.80}")
    return bool(value)


def choice(value: object, options: Collection[str], what: str) -> str:
    """One of `options`."""
    if not isinstance(value, str) or value not in options:
        raise InvalidInputError(f"{what} must be one of {', '.join(map(repr, options))}, not {value!r:.80}")
    return str.__str__(value)


def instance(value: object, kind: type[_T], what: str) -> _T:
    """An instance of `kind`, or what its ``__adopt__`` makes of another library's."""
    adopted = value if isinstance(value, kind) else getattr(kind, "__adopt__", lambda _: value)(value)
    if not isinstance(adopted, kind):
        raise InvalidTypeError(f"{what} must be a {kind.__name__}, not {name_of_type(value, kind)}")
    return adopted


def name_of_type(value: object, wanted: type) -> str:
    """With its library, if it could be taken for the one that is `wanted`."""
    name = type(value).__name__
    return f"{type(value).__module__.partition('.')[0]}'s {name}" if name == wanted.__name__ else name


def broadcast(what: str, *shapes: Shape) -> Shape:
    """The common batch shape of `what`."""
    if len(set(shapes)) == 1:
        return shapes[0]
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        listed = " and ".join(map(str, dict.fromkeys(shape for shape in shapes if shape)))
        raise InvalidInputError(f"{what} have batch shapes {listed}, which do not broadcast") from None


def first(mask: Any) -> Shape:
    """Index of the first true entry."""
    return tuple(int(i) for i in np.unravel_index(np.argmax(mask), np.shape(mask)))


def at(index: Shape) -> str:
    """Words that place an entry in its batch; none for a single value."""
    return f" at index {index[0] if len(index) == 1 else index}" if index else ""


def near_spellings(name: str, known: Iterable[str]) -> tuple[str, ...]:
    """Up to three of `known` that `name` may have been meant for, likeliest first."""
    folded: dict[str, list[str]] = {}
    for candidate in known:
        folded.setdefault(candidate.strip("/ ").lower(), []).append(candidate)
    wanted = name.strip("/ ").lower()
    matches = difflib.get_close_matches(wanted, folded, n=3)
    matches += [
        key
        for key in folded
        if key not in matches and (key.endswith(("/" + wanted, "_" + wanted)) or key.startswith(wanted + "/"))
    ]
    return tuple(candidate for key in matches for candidate in folded[key])[:3]


def did_you_mean(suggestions: Iterable[str]) -> str:
    """A closing sentence that offers `suggestions`; empty without any."""
    listed = " or ".join(map(repr, suggestions))
    return f" Did you mean {listed}?" if listed else ""


def listed(names: Iterable[str], separator: str = ", ") -> str:
    """Names for a message, without the middle of a long list."""
    given = list(names)
    return separator.join(given if len(given) <= 8 else [*given[:4], "...", *given[-3:]])


def counted(number: int, noun: str) -> str:
    """A number with its noun, in the plural where needed."""
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"
