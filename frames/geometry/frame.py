"""Frames, and the checks on their names."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Mapping
from types import MappingProxyType
from typing import Protocol

import attrs
import numpy as np

from frames import _checks as check
from frames._value import Value, public
from frames.errors import FrameMismatchError, InvalidInputError, InvalidTypeError
from frames.rotation import axes as conventions

Fact = str | int | float | bool
Rename = Callable[[str], str]


@public
@attrs.frozen(eq=False, init=False, repr=False)
class Frame(Value):
    """A named frame and what is declared about it. Accepted wherever a frame's name is.

    Parameters
    ----------
    name : str
    axes : str, optional
        Where x, y and z point: letters of forward/back, left/right, up/down (``"FLU"``, ``"RDF"``) or of
        the compass (``"ENU"``, ``"NED"``). They must be right-handed.
    aligned_with : str or Frame, optional
        A frame that faces the same way, so that the two differ by their `axes` alone.
    metadata : mapping of str to str, int, float or bool, optional
        Other facts, kept with the frame and saved with it.
    aliases : iterable of str, optional
        Other names by which a graph finds it, in any letter case, unless a frame has exactly that name.
        List its own name to have that found in any case.

    Examples
    --------
    >>> from frames import Frame, FrameGraph, Transform
    >>> graph = FrameGraph([Frame("base_link", axes="FLU", aliases=["base"]), Transform("base_link", "imu")])
    >>> graph.path("base", "imu")
    ['base_link', 'imu']
    """

    name: str
    axes: str | None
    aligned_with: str | None
    _metadata: tuple[tuple[str, Fact], ...]
    aliases: tuple[str, ...]

    def __init__(
        self,
        name: str,
        *,
        axes: str | None = None,
        aligned_with: str | Frame | None = None,
        metadata: Mapping[str, Fact] | None = None,
        aliases: Iterable[str] = (),
    ) -> None:
        self._set(
            name=name_of(name),
            axes=None if axes is None else conventions.checked(axes),
            aligned_with=None if aligned_with is None else name_of(aligned_with),
            _metadata=() if metadata is None else _facts(metadata),
            aliases=() if aliases == () else _aliases(aliases),
        )
        if self.aligned_with == self.name:
            raise InvalidInputError(f"frame {self.name!r} cannot be aligned with itself")

    @property
    def metadata(self) -> Mapping[str, Fact]:
        """Other facts about the frame; read-only."""
        return MappingProxyType(dict(self._metadata))

    def __str__(self) -> str:
        return self.name

    def __repr__(self) -> str:
        given: dict[str, object] = {
            "axes": self.axes,
            "aligned_with": self.aligned_with,
            "metadata": dict(self._metadata),
        }
        given["aliases"] = self.aliases
        keywords = "".join(f", {key}={value!r}" for key, value in given.items() if value)
        return f"Frame({self.name!r}{keywords})"


FrameLike = str | Frame


def _facts(metadata: Mapping[str, Fact]) -> tuple[tuple[str, Fact], ...]:
    try:
        metadata = dict(metadata)  # attrs.evolve hands back the stored pairs
    except (TypeError, ValueError):
        raise InvalidTypeError(f"metadata must be a mapping, not {type(metadata).__name__}") from None
    facts = []
    for key, given in metadata.items():
        value = given.item() if isinstance(given, np.generic) else given
        if type(value) not in (str, int, float, bool) or (
            isinstance(value, float) and not math.isfinite(value)
        ):
            raise InvalidTypeError(f"metadata {key!r} must be text, a finite number or a bool, not {value!r}")
        facts.append((check.text(key, "a metadata key"), value))
    return tuple(sorted(facts))


def _aliases(given: Iterable[str]) -> tuple[str, ...]:
    names = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return tuple(sorted({check.text(name, "an alias") for name in names}))


# The usual names of axes that any centre may have.
CELESTIAL_AXES = (
    r"ICR[FS][-_ ]?\d?|GCR[FS][-_ ]?\d?|EME[-_ ]?2000|ITR[FS][-_ ]?\d*|TEME(OFDATE|OFEPOCH)?|GTOD|TDR|GRC|EFG|CIRS|"
    r"TIRS|WGS84|ECEF|MCI|B1950|EME1950|FK[45]|(ECLIP|IAU_|MOON_|FIXED_|INERTIAL_|J2000|ALIGN_|TRUE_|DTRF).*|"
    r"(MO[DE]|TO[DE])(_.*)?"
)


def leaves_out_centre(alias: str, name: str) -> bool:
    """Whether `alias` stands for the frame `name` by its axes alone, and so elsewhere for one at another centre."""
    return alias.upper() != name.upper() and bool(re.fullmatch(CELESTIAL_AXES, alias.upper()))


def renamed_frame(frame: Frame, rename: Rename) -> Frame:
    name = rename(frame.name)
    aliases = _aliases(name if alias == frame.name else alias for alias in frame.aliases)
    return frame._with(
        name=name, aligned_with=frame.aligned_with and rename(frame.aligned_with), aliases=aliases
    )


class Ends(Protocol):
    """Anything that runs between two frames."""

    @property
    def target(self) -> str: ...
    @property
    def source(self) -> str: ...


def label_of(ends: Ends) -> str:
    """How messages name a pose or an edge."""
    return f"{ends.target} <- {ends.source}"


def name_of(frame: FrameLike) -> str:
    """The name of a frame given as text or as a `Frame`."""
    return frame.name if isinstance(frame, Frame) else check.text(frame, "a frame's name")


def require_frame(expected: str, actual: str, problem: str, hint: str = "") -> None:
    """Raise `FrameMismatchError`, opening with `problem`, unless the two names are the same."""
    if expected != actual:
        raise FrameMismatchError(
            f"{problem}: {expected!r} is not {actual!r}.{hint and ' ' + hint}",
            expected=expected,
            actual=actual,
        )
