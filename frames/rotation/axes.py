"""Axis conventions such as FLU, RDF and NED: the letters say where x, y and z point."""

from __future__ import annotations

import numpy as np

from frames._checks import Array
from frames.errors import InvalidInputError

# For each family, the letters along +x, +y, +z of a right-handed set, then their opposites.
_FAMILIES = ("FLUBRD", "ENUWSD")


def _read(axes: str) -> tuple[str, Array]:
    """The family, and the matrix whose columns are the three directions in it."""
    letters = axes.upper() if isinstance(axes, str) else ""
    for family in _FAMILIES:
        if len(letters) == 3 and set(letters) <= set(family):
            matrix = np.hstack([np.eye(3), -np.eye(3)])[:, [family.index(letter) for letter in letters]]
            determinant = round(np.linalg.det(matrix))
            if determinant == 0:
                raise InvalidInputError(f"axes {axes!r} put two axes along the same line")
            if determinant < 0:
                mended = letters[:2] + family[family.index(letters[2]) - 3]
                raise InvalidInputError(
                    f"axes {axes!r} are left-handed; with the same x and y, {mended!r} is right-handed"
                )
            return family, matrix
    raise InvalidInputError(
        "axes must be three letters of Forward/Back, Left/Right, Up/Down (such as 'FLU') or of "
        f"East/West, North/South, Up/Down (such as 'NED'), not {axes!r}"
    )


def checked(axes: str) -> str:
    """A right-handed convention, in capitals."""
    _read(axes)
    return axes.upper()


def change(target: str, source: str) -> Array:
    """The matrix that turns coordinates in the convention `source` into those in `target`."""
    (target_family, to_target), (source_family, to_source) = _read(target), _read(source)
    if target_family != source_family:
        raise InvalidInputError(
            f"axes {target!r} and {source!r} cannot be related: one is of the body and one of the compass, "
            "and nothing says which way the body faces"
        )
    return to_target.T @ to_source + 0.0
