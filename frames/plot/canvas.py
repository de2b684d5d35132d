"""What the Matplotlib pictures share. Matplotlib is imported only when one is made."""

from __future__ import annotations

import functools
import io
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from frames import _checks as check
from frames._extras import require
from frames.plot.words import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Red, green and blue for x, y and z, unlike in lightness too.
AXIS_COLOURS = ("#d62728", "#3cb043", "#1f4fd8")
INK, FAINT = "#1a1a1a", "#666666"
SHAPE, FRUSTUM = "#dde3ea", "#0b8793"
# A name is never mathematics or TeX, whatever the user's settings.
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}
DPI = 130
LINE = 0.17  # inches from one line of small text to the next


def library(module: str) -> Any:
    return require(module, "plot", "drawing a picture")


def prepare(figure: Figure | None, width: float, height: float) -> Any:
    """The user's figure, cleared, or a new one that pyplot knows nothing of; sized in inches."""
    kind = library("matplotlib.figure").Figure
    if figure is None:
        made = kind(dpi=DPI, facecolor="white")
        library("matplotlib.backends.backend_agg").FigureCanvasAgg(made)
        # Without pyplot, a notebook would not know how to show it.
        made._repr_png_ = functools.partial(encoded, made, "png")
    else:
        made = check.instance(figure, kind, "figure")
        made.clear()
    made.set_layout_engine("none")
    made.set_size_inches(width, height)
    return made


def encoded(figure: Figure, format: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=format)
    return buffer.getvalue()


@functools.lru_cache(maxsize=8)
def _glyphs(families: tuple[str, ...]) -> Callable[[str], bool]:
    fonts = library("matplotlib.font_manager")
    paths = [fonts.findfont(fonts.FontProperties(family=[family])) for family in families]
    known = {code for path in paths for code in fonts.get_font(path).get_charmap()}
    return lambda character: character.isprintable() and ord(character) in known


def legible(text: str) -> str:
    """`text` with an escape for each character that the fonts lack, which would else be an empty box."""
    return printable(text, _glyphs(tuple(library("matplotlib").rcParams["font.family"])))


def write(on: Any, x: float, y: float, text: str, **style: Any) -> Any:
    """Plain text on a figure or on axes."""
    return on.text(x, y, legible(text), **{"color": INK, "va": "center", **PLAIN, **style})


def width_of(text: str, size: float) -> float:
    """How many points wide `text` is in the default font of that size."""
    return size * sum(map(_advance, legible(text)))


@functools.cache
def _advance(character: str) -> float:
    fonts = library("matplotlib.font_manager")
    measure = library("matplotlib.textpath").text_to_path.get_text_width_height_descent
    font = fonts.FontProperties(size=100)
    return float(measure(f"|{character}|", font, False)[0] - measure("||", font, False)[0]) / 100
