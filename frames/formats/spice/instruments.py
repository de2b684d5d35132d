"""The fields of view in instrument kernels (IK)."""

from __future__ import annotations

import math
import re
from collections.abc import Callable

import numpy as np

from frames import _checks as check
from frames._checks import Array
from frames.errors import InvalidInputError
from frames.formats.spice import fixed
from frames.formats.spice.catalogue import Catalogue
from frames.formats.spice.fixed import Unusable
from frames.formats.spice.text import Variable
from frames.geometry.frame import Fact
from frames.space.fields_of_view import FieldOfView, facts_of

_DEFINING = re.compile(r"INS(-?\d{1,10})_FOV_(?:FRAME|SHAPE|CLASS_SPEC|BOUNDARY|BOUNDARY_CORNERS|REF_ANGLE)")
_Needed = Callable[[str], Variable]


def fields_of_view(catalogue: Catalogue) -> dict[str, dict[str, Fact]]:
    """The metadata for each frame that has any. What is wrong with the others goes to their files' findings."""
    found: dict[str, dict[str, Fact]] = {}
    defined = {int(m[1]): v for v in catalogue.variables.values() if (m := _DEFINING.fullmatch(v.name))}
    for id, at in defined.items():
        names = catalogue.names_of(id)
        label = f"instrument {id}" + "".join(f", {name}" for name in names[:1])
        try:
            view = _view(catalogue, id)
        except (Unusable, InvalidInputError) as fault:
            cause, at = (fault.cause, fault.variable or at) if isinstance(fault, Unusable) else (fault, at)
            words = f"{label}: its field of view is left out, since {cause}"
            at.source.note("fov-unusable", "error", words, line=at.line, fix="correct the definition")
            continue
        if catalogue.find(view.frame) is None:
            at = catalogue.variables[f"INS{id}_FOV_FRAME"]
            words = "a field of view is given in this frame, which is not defined in these kernels"
            catalogue.remark(
                view.frame, at, "fov-frame-unknown", "warning", words, "load its frame kernel too"
            )
        found.setdefault(view.frame, {}).update(facts_of(view, id, names))
    return found


def _view(catalogue: Catalogue, id: int) -> FieldOfView:
    def find(keyword: str) -> Variable | None:
        return catalogue.variables.get(f"INS{id}_{keyword}")

    def needed(keyword: str) -> Variable:
        if (variable := find(keyword)) is None:
            raise Unusable(f"INS{id}_{keyword} is missing")
        return variable

    frame, shape = fixed.word_of(needed("FOV_FRAME")), fixed.word_of(needed("FOV_SHAPE"))
    boresight = np.array(fixed.numbers_of(needed("BORESIGHT"), 3))
    spec = find("FOV_CLASS_SPEC")
    if spec and (kind := fixed.word_of(spec)) != "CORNERS":
        if kind != "ANGLES":
            raise Unusable(f"{spec.name} is neither 'CORNERS' nor 'ANGLES'", spec)
        return FieldOfView(frame, shape, boresight, _from_angles(shape, boresight, needed))
    corners = find("FOV_BOUNDARY_CORNERS") or find("FOV_BOUNDARY") or needed("FOV_BOUNDARY_CORNERS")
    if len(corners.tokens) % 3:
        raise Unusable(f"{corners.name} must hold three numbers for each vector", corners)
    return FieldOfView(
        frame, shape, boresight, np.reshape(fixed.numbers_of(corners, len(corners.tokens)), (-1, 3))
    )


def _from_angles(shape: str, boresight: Array, needed: _Needed) -> Array:
    """The bounds, as long as the boresight, from half-angles towards a reference vector and across it."""
    if shape not in ("CIRCLE", "ELLIPSE", "RECTANGLE"):
        raise Unusable("only a CIRCLE, an ELLIPSE or a RECTANGLE can be given by ANGLES", needed("FOV_SHAPE"))
    axis, reference = check.direction(boresight, "the boresight"), needed("FOV_REF_VECTOR")
    across = np.cross(axis, check.direction(np.array(fixed.numbers_of(reference, 3)), reference.name))
    if (length := np.linalg.norm(across)) < 1e-12:
        raise Unusable(f"{reference.name} lies along the boresight", reference)
    sides, unit = (
        np.array([np.cross(across, axis), across]) / length,
        fixed.radians_in(needed("FOV_ANGLE_UNITS")),
    )
    angles = []
    for given in map(needed, ["FOV_REF_ANGLE"] + ["FOV_CROSS_ANGLE"] * (shape != "CIRCLE")):
        angles.append(unit * fixed.numbers_of(given, 1)[0])
        most = math.pi if shape == "CIRCLE" else math.pi / 2
        if not 0 < abs(angles[-1]) < most + (1e-12 if shape == "CIRCLE" else -1e-12):
            raise Unusable(f"{given.name} must be between 0° and {math.degrees(most):.0f}°", given)
    if shape == "RECTANGLE":
        rim = axis + np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]]) * np.tan(angles) @ sides
    else:
        rim = np.array(
            [math.cos(a) * axis + math.sin(a) * side for a, side in zip(angles, sides, strict=False)]
        )
    bounds: Array = check.direction(rim, "a bound") * np.linalg.norm(boresight)
    return bounds
