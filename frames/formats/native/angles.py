"""Angles written with their own unit, such as ``-90deg``, ``1.5 rad`` and ``3*pi/4``."""

from __future__ import annotations

import math
import re

ANGLES = {
    "rad": 1.0,
    "mrad": 1e-3,
    "deg": math.pi / 180,
    "arcmin": math.pi / 10800,
    "arcsec": math.pi / 648000,
}
_UNITS = ANGLES | dict.fromkeys(("°", "degree", "degrees"), ANGLES["deg"]) | {"radian": 1.0, "radians": 1.0}
_DIGITS = r"((?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
# Also the pattern in the schema, so only syntax that JavaScript shares.
PATTERN = (
    rf"^([-+]?)(?:{_DIGITS} *({'|'.join(_UNITS)})"
    rf"|(?:{_DIGITS} *(?:\* *)?)?(?:pi|PI|Pi|π)(?: *\* *{_DIGITS})?(?: */ *{_DIGITS})?(?: *rad)?)$"
)
_ANGLE = re.compile(PATTERN)


def radians_in(text: str) -> float | None:
    """The angle, if the text is a finite one with its own unit. A multiple of pi is in radians."""
    if not (match := _ANGLE.fullmatch(text)):
        return None
    sign, number, unit, before, after, divisor = match.groups()
    if unit:
        angle = float(number) * _UNITS[unit]
    elif float(divisor or 1):
        angle = float(before or 1) * math.pi * float(after or 1) / float(divisor or 1)
    else:
        return None
    return (-angle if sign == "-" else angle) if math.isfinite(angle) else None
