"""What all frozen values share: read-only arrays, exact equality, pickling and printing."""

from __future__ import annotations

import importlib
from collections.abc import Callable, Iterator
from typing import Any, ClassVar, Self, TypeVar

import attrs
import numpy as np

from frames._checks import Array, Shape, instance, non_negative
from frames.errors import InvalidInputError, InvalidTypeError

_T = TypeVar("_T")
_Class = TypeVar("_Class", bound=type)
_SEALABLE = (np.ndarray, tuple)
_assign = object.__setattr__


def sealed(value: _T) -> _T:
    """Make an array that nobody else holds read-only, or each array in a tuple."""
    if isinstance(value, np.ndarray):
        value.setflags(False)  # type: ignore[call-arg]  # by position, which takes half the time
    elif isinstance(value, tuple):
        for item in value:
            sealed(item)
    return value


def spread(array: Array, shape: Shape) -> Array:
    """`array` broadcast to `shape`."""
    return array if array.shape == shape else np.broadcast_to(array, shape)


def batch_index(index: Any, trailing: int) -> tuple[Any, ...]:
    """An index that reaches the batch axes only, and leaves the last `trailing` axes whole."""
    return (*(index if isinstance(index, tuple) else (index,)), *[slice(None)] * trailing)


def show(array: Array) -> str:
    """Numbers on one line, for a repr."""
    words = np.array2string(
        np.asarray(array) + 0.0, separator=", ", threshold=24, formatter={"float_kind": "{:.9g}".format}
    )
    return " ".join(words.split())


def same(a: Any, b: Any) -> bool:
    """Exact equality, also of arrays within containers."""
    if isinstance(a, np.ndarray) or isinstance(b, np.ndarray):
        return np.array_equal(a, b)
    if isinstance(a, tuple | list) and isinstance(b, tuple | list):
        return len(a) == len(b) and all(map(same, a, b))
    if isinstance(a, dict) and isinstance(b, dict):
        return a.keys() == b.keys() and all(same(a[key], b[key]) for key in a)
    return bool(a == b)


def _near(a: Any, b: Any, atol: float) -> bool:
    if isinstance(a, tuple) and isinstance(b, tuple):
        return len(a) == len(b) and all(_near(x, y, atol) for x, y in zip(a, b, strict=True))
    if isinstance(a, np.ndarray | float) and isinstance(b, np.ndarray | float):
        if np.shape(a) != np.shape(b):
            return False
        # Stamps are complex, and their two parts add up.
        gap = np.where(a == b, 0, a) - np.where(a == b, 0, b)
        return bool(np.all(abs(gap.real + gap.imag) <= atol))
    if type(a) is not type(b) or getattr(a, "shape", ()) != getattr(b, "shape", ()):
        return False
    if isinstance(a, Value):
        return a.isclose(b, atol=atol)
    if attrs.has(type(a)):
        return _near(attrs.astuple(a, recurse=False), attrs.astuple(b, recurse=False), atol)
    return same(a, b)


def _hashable(part: Any) -> Any:
    if isinstance(part, np.ndarray):
        return (part + 0.0).tobytes()  # adding zero turns -0.0 into 0.0, which it equals
    return tuple(map(_hashable, part)) if isinstance(part, tuple) else part


def public_in(module: str) -> Callable[[_Class], _Class]:
    """Marks a public class. Pickles and tracebacks then name it as users import it, wherever its code moves."""

    def mark(cls: _Class) -> _Class:
        cls.__module__ = module
        return cls

    return mark


public = public_in("frames")


class _Lazy:
    def __init__(self, name: str, work: Callable[[Any], Any]) -> None:
        self._name, self._work, self.__doc__ = name, work, "See the class."

    def __get__(self, value: Any, kind: type | None = None) -> Any:
        return self if value is None else vars(value).setdefault(self._name, self._work(value))


def lazy_fields(cls: type, **works: Callable[[Any], Any]) -> None:
    """Fields that an instance may be made without. Each is then worked out from the instance when it is first read."""
    for name, work in works.items():
        setattr(cls, name, _Lazy(name, work))


def released_name(name: str) -> Any:
    """A module's ``__getattr__``, for the private functions that the pickles of release 0.1.0 name."""
    if name not in ("_restore", "_housed"):
        raise AttributeError(name)
    return importlib.import_module("frames.formats.pickles").restore


__getattr__ = released_name


class Value:
    """Base of the frozen attrs classes that hold arrays. Declare them with ``eq=False``."""

    __slots__ = ()
    __attrs_attrs__: ClassVar[Any]

    def __init_subclass__(cls) -> None:
        # attrs replaces these two unless the class has them as its own.
        cls.__getstate__, cls.__setstate__ = cls.__getstate__, cls.__setstate__  # type: ignore[method-assign]

    @classmethod
    def _of(cls, **fields: Any) -> Self:
        """An instance from all its fields, unchecked. The caller gives up its arrays."""
        self = object.__new__(cls)
        self._set(**fields)
        return self

    def _set(self, **fields: Any) -> None:
        for name, value in fields.items():
            _assign(self, name, sealed(value) if isinstance(value, _SEALABLE) else value)

    def _fields(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in attrs.fields(type(self))}

    def _with(self, **changes: Any) -> Self:
        """A copy with some fields changed, unchecked."""
        return self._of(**(self._fields() | changes))

    def _key(self) -> tuple[Any, ...]:
        return tuple(getattr(self, field.name) for field in attrs.fields(type(self)) if field.eq)

    def isclose(self, other: Self, *, atol: float = 1e-9) -> bool:
        """Whether another value is the same but for small differences in its numbers.

        Parameters
        ----------
        other
            Of the same class.
        atol : float
            The largest difference allowed, in SI units.

        Returns
        -------
        bool
        """
        return _near(
            self._key(), instance(other, type(self), "the other value")._key(), non_negative(atol, "atol")
        )

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Value) or type(other) is not type(self):
            return NotImplemented
        return same(self._key(), other._key())

    def __hash__(self) -> int:
        return hash(_hashable(self._key()))

    def __getstate__(self) -> dict[str, Any]:
        """What a pickle holds. Its keys are a promise, as those of a saved file are."""
        return self._fields()

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._set(**state)


class Batch(Value):
    """A value with leading batch axes, which index and iterate as an array's do."""

    __slots__ = ()
    # Keeps NumPy from treating the value as a bare array in arithmetic, where no frames are checked.
    __array_ufunc__ = None

    @property
    def shape(self) -> Shape:
        """The batch shape; ``()`` for a single value."""
        raise NotImplementedError

    def __getitem__(self, index: Any) -> Self:
        raise NotImplementedError

    def __len__(self) -> int:
        if not self.shape:
            raise InvalidTypeError(f"a single {type(self).__name__} has no length")
        return self.shape[0]

    def __iter__(self) -> Iterator[Self]:
        return map(self.__getitem__, range(len(self)))

    def __bool__(self) -> bool:
        return True


def as_array(array: Array, dtype: Any, copy: bool | None) -> Any:
    """The body of an ``__array__`` method, which always copies."""
    if copy is False:
        raise InvalidInputError("this value cannot be seen as an array without a copy")
    return np.array(array, dtype=dtype)
