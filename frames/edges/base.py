"""The `Edge` protocol."""

from __future__ import annotations

import copy
import functools
import importlib
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Self, TypeAlias, TypeVar

import numpy as np

from frames._checks import Shape
from frames._value import Value, public, same
from frames.compiler import batch
from frames.edges.steps import MOST_COORDINATES, Formula, Inputs, Step, compose
from frames.errors import InvalidInputError, InvalidTypeError
from frames.geometry.frame import Ends, Frame, FrameLike, Rename, label_of, renamed_frame
from frames.geometry.motion import (
    DERIVATIVES,
    Motion,
    cannot_give,
    checked_order,
    motion_from_jet,
    motion_jet,
    named_rates,
    pose_of,
)
from frames.geometry.transform import Transform, declared_in, pose_jet, renamed_pose, require_same_frames
from frames.kernels.jets import Jet
from frames.kernels.vectors import IDENTITY
from frames.rotation import Rotation
from frames.rotation.core import entries_of
from frames.time.coverage import Coverage
from frames.time.instants import Instants, instants_from, read_time, stamps_of
from frames.time.stamps import Stamps

if TYPE_CHECKING:
    from frames import TreeView

# A Transform, a Motion or an Edge. Callers know which they added, so it is left open for type checkers.
GivenEdge: TypeAlias = Any


@public
class Edge:
    """How the frame `source` lies in the frame `target`. Derive from it for a kind of your own.

    Only `evaluate` is required. An edge must not change once it is in a graph. Two edges are equal if
    their classes and attributes are.

    Parameters
    ----------
    target, source : str or Frame
        Their names are kept as the attributes `target` and `source`.

    Examples
    --------
    >>> import numpy as np
    >>> from frames import Edge, FrameGraph, Transform
    >>> class Belt(Edge):
    ...     def evaluate(self, times, order):
    ...         return Transform(self.target, self.source, translation=np.outer(times.seconds, [0.5, 0, 0]))
    >>> FrameGraph([Belt("floor", "parcel")]).transform("floor", "parcel", time=4).translation
    array([2., 0., 0.])
    """

    __slots__ = ()
    target: str
    source: str

    def __init__(self, target: FrameLike, source: FrameLike) -> None:
        ends = Transform(target, source)
        object.__setattr__(self, "target", ends.target)
        object.__setattr__(self, "source", ends.source)
        if hasattr(self, "__dict__"):
            vars(self)["_declared"] = declared_in(ends)

    def evaluate(self, times: Instants, order: int) -> Transform | Motion | Rotation:
        """The pose of source in target, with its derivatives if they are asked for.

        Parameters
        ----------
        times : Instants, shape (N,)
            All within `coverage`.
        order : int
            The highest derivative wanted: 0 for the pose alone, 1 for velocity, up to 4 for snap.

        Returns
        -------
        Transform, Motion or Rotation
            Of shape (N,), or ``()`` if it is the same at all of them. Derivatives need a `Motion`;
            a `Rotation` will do for an edge without a position.
        """
        raise NotImplementedError

    def coverage(self) -> Coverage | None:
        """When it can be evaluated; by default always.

        Returns
        -------
        Coverage or None
            None if it does not depend on the time.
        """
        return Coverage()

    def sample_times(self) -> Instants | None:
        """The instants at which it holds data.

        Returns
        -------
        Instants, shape (N,), or None
            Rising. None if it is no series of samples.
        """
        return None

    def has_position(self) -> bool:
        """Whether its translation is known.

        Returns
        -------
        bool
            False if only the rotation is. Queries then refuse positions across it.
        """
        return True

    def describe(self) -> str:
        """Its kind in a few words, for listings and messages.

        Returns
        -------
        str
        """
        return type(self).__name__.lower()

    def fast_form(self) -> list[Step]:
        """The steps that queries run. To be as fast as built-in edges whose product it is, join their lists.

        Returns
        -------
        list
            The steps from target to source. They are opaque.
        """

        def on_clock(clock: str | None) -> Callable[[Stamps, int, bool], Jet]:
            def jet(times: Stamps, order: int, position: bool) -> Jet:
                return jet_of_answer(
                    self.evaluate(instants_from(times, clock), order), self, times.shape, order
                )

            return jet

        own = getattr(self.coverage(), "clock", None)
        formula = Formula(on_clock(own), on_clock=None if own else on_clock)
        return [formula] if self.has_position() else [formula, no_position(self)]

    def renamed(self, rename: Rename) -> Self:
        """A copy with other names for its frames.

        Parameters
        ----------
        rename : callable
            Takes a frame's name and gives the new one.

        Returns
        -------
        Edge
            Of the same class.
        """
        edge = copy.copy(self)
        object.__setattr__(edge, "target", rename(self.target))
        object.__setattr__(edge, "source", rename(self.source))
        if declared := declared_frames(self):
            vars(edge)["_declared"] = tuple(renamed_frame(frame, rename) for frame in declared)
        return edge

    def to_dict(self) -> dict[str, Any]:
        """What to save beside its frames.

        Returns
        -------
        dict
            Its values are text, numbers, arrays, `Instants`, and lists and dicts of those.
        """
        raise NotImplementedError

    @classmethod
    def from_dict(cls, target: str, source: str, fields: dict[str, Any]) -> Self:
        """The inverse of `to_dict`. By default, the fields are keywords of the constructor.

        Parameters
        ----------
        target, source : str
        fields : dict
            What `to_dict` gave.

        Returns
        -------
        Edge
            Of this class.
        """
        return cls(target, source, **fields)

    def as_given(self) -> GivenEdge:
        """What `FrameGraph.edges` shows for it; by default itself.

        Returns
        -------
        Edge, Transform, PoseCovariance or Motion
        """
        return self

    def bind(self, tree: TreeView) -> Self:
        """Attach it to a graph, if it is worked out from other edges.

        Parameters
        ----------
        tree : TreeView
            The graph that it joins.

        Returns
        -------
        Edge
            The edge for that graph to hold; by default itself.
        """
        return self

    def fuse(self, following: Edge, target: str, source: str) -> Edge | None:
        """One edge that does better than this one and the next on a path.

        Parameters
        ----------
        following : Edge
            The next edge.
        target, source : str
            The outer ends of the two.

        Returns
        -------
        Edge or None
            Between `target` and `source`. None, the default, keeps the two apart.
        """
        return None

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return NotImplemented
        return self is other or same(_compared(self), _compared(other))

    def __hash__(self) -> int:
        return hash((self.target, self.source))

    @classmethod
    def _of_kind(cls, kind: str, *items: Any) -> Any:
        """For pickles: a private class is found by the name that `pickled_as` gave it."""
        importlib.import_module("frames.formats.pickles")
        found: Any = _KINDS[kind]
        return found(*items) if issubclass(found, tuple) else object.__new__(found)


def _compared(edge: Any) -> Any:
    state = edge.__getstate__()
    if not isinstance(state, dict):
        return state
    cached = (
        name for name in state if isinstance(getattr(type(edge), name, None), functools.cached_property)
    )
    return {name: state[name] for name in state.keys() - {"_declared", *cached}}


def differing_attributes(edge: Edge, other: Edge) -> list[str]:
    """The plain numbers, arrays and texts in which two edges of one kind differ by more than rounding."""
    mine, theirs = _compared(edge), _compared(other)

    def differs(a: Any, b: Any) -> bool:
        if isinstance(a, int | float | np.ndarray) and np.asarray(a).dtype.kind in "fiub":
            return np.shape(a) != np.shape(b) or b is None or not np.allclose(a, b, rtol=1e-9, atol=1e-12)
        return isinstance(a, str) and a != b

    return (
        sorted(name for name in mine if differs(mine[name], theirs.get(name)))
        if isinstance(mine, dict)
        else []
    )


def declared_frames(edge: Edge) -> tuple[Frame, ...]:
    """Those of an edge's frames that it was given as `Frame` objects."""
    return getattr(edge, "_declared", ())


def no_position(edge: Edge, reason: str = "") -> Jet:
    """The step that makes the position unknown."""
    return Jet(IDENTITY, (), lack=reason or f"{label_of(edge)} holds a rotation only")


def jet_of_answer(
    answer: object, edge: Ends, shape: Shape, order: int, name: str = "evaluate", hint: str = ""
) -> Jet:
    """What a user's function `name` gave for times of `shape`, checked, and cut to `order`."""
    label = label_of(edge)
    # A bare rotation names no frames, so only an edge that says it has no position may give one.
    bare = isinstance(answer, Rotation) and isinstance(edge, Edge) and not edge.has_position()
    if not isinstance(answer, Transform | Motion | Rotation) or (isinstance(answer, Rotation) and not bare):
        raise InvalidTypeError(
            f"the {name} of {label} must return a Transform or a Motion, not {type(answer).__name__}"
        )
    if answer.shape not in ((), shape):
        raise InvalidInputError(
            f"the {name} of {label} returned shape {answer.shape} for times of shape {shape}"
        )
    if not isinstance(answer, Rotation):
        require_same_frames(edge, pose_of(answer) if isinstance(answer, Motion) else answer, "answer")
    if isinstance(answer, Motion):
        if answer.order < order:
            raise cannot_give(label, order, f"its Motion stops at {DERIVATIVES[answer.order]}")
        jet = motion_jet(answer)
        lack = (
            f"the Motion of {label} holds only {', '.join(named_rates(answer))}" if jet.linear else jet.lack
        )
        return jet._replace(linear=jet.linear[: order + 1], angular=jet.angular[:order], lack=lack)
    if order:
        raise cannot_give(
            label, order, f"its {name} returns a {type(answer).__name__}. Return a Motion{hint}"
        )
    if isinstance(answer, Transform):
        return pose_jet(answer)
    return Jet(batch.components(entries_of(answer)), (), lack=f"{label} holds a rotation only")


class FrozenEdge(Value, Edge):
    """Base of the built-in edges: frozen values whose fast form is all they need to be evaluated."""

    __slots__ = ()

    @property
    def _ends(self) -> Any:
        """The `Transform` that names its two frames."""
        return self.origin  # type: ignore[attr-defined]

    @property
    def target(self) -> str:  # type: ignore[override]
        """The frame in which the other moves."""
        return self._ends.target  # type: ignore[no-any-return]

    @property
    def source(self) -> str:  # type: ignore[override]
        """The frame that moves."""
        return self._ends.source  # type: ignore[no-any-return]

    @property
    def _declared(self) -> tuple[Frame, ...]:
        return declared_in(self._ends)

    def evaluate(self, times: Instants, order: int) -> Transform | Motion | Rotation:
        covered = self.coverage()
        asked = read_time(times, covered.clock if covered else None)
        row = stamps_of(asked).ravel()
        if covered:
            covered.require(instants_from(row), self)
        values = [[0.0] * MOST_COORDINATES] * ((order and checked_order(order)) + 1)
        jet = compose(self.fast_form(), Inputs(values, row, self.has_position()))
        motion = motion_from_jet(self.target, self.source, jet, row.shape)[
            np.arange(row.size).reshape(asked.shape)
        ]
        return motion if order else motion.transform if jet.linear else motion.rotation

    def renamed(self, rename: Rename) -> Self:
        return self._with(origin=renamed_pose(self._ends, rename))


_KINDS: dict[str, type] = {}
_Class = TypeVar("_Class", bound=type)


def pickled_as(kind: str) -> Callable[[_Class], _Class]:
    """Marks a private edge, or a part of one. Pickles then name `Edge` and this `kind`, which must stay."""

    def reduce(part: Any) -> tuple[Any, ...]:
        if isinstance(part, tuple):
            return Edge._of_kind, (kind, *part)
        return Edge._of_kind, (kind,), part.__getstate__()

    def mark(cls: _Class) -> _Class:
        _KINDS[kind], cls.__reduce__ = cls, reduce  # type: ignore[assignment]
        return cls

    return mark
