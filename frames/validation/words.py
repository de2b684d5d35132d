"""Numbers and poses as findings print them."""

from __future__ import annotations

import math
from collections.abc import Iterable

from frames._checks import listed
from frames.rotation import Rotation


def angle(radians: float) -> str:
    return f"{round(math.degrees(radians), 9):.4g}°"


def length(metres: float) -> str:
    size, unit = (1e-3, "mm") if 5e-10 < metres < 0.01 else (1e3, "km") if metres >= 1e4 else (1.0, "m")
    value = round(metres, 9) / size
    return f"{value:,.0f} {unit}" if 9999 < value < 1e12 else f"{value:.4g} {unit}"


def apart(radians: float, metres: float) -> str:
    parts = angle(radians), length(metres)
    return " and ".join(part for part in parts if not part.startswith(("0°", "0 "))) or "next to nothing"


def numbers(values: Iterable[float], decimals: int = 9) -> str:
    return f"[{', '.join(f'{round(float(x), decimals) + 0.0:.{decimals + 6}g}' for x in values)}]"


def rpy(rotation: Rotation, decimals: int = 9) -> str:
    return f"rpy {numbers(rotation.as_rpy(), decimals)} rad"


def names(items: Iterable[str]) -> str:
    return listed([repr(item) for item in items], ", ")
