"""Arguments that several commands share: files, joints and times."""

from __future__ import annotations

import functools
import math
import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from frames import space
from frames.edges.timeline import SMOOTHNESS
from frames.findings import escaped
from frames.formats import loading
from frames.formats.base import LoadOptions, decimal_stamp, has_more_digits
from frames.formats.registry import Format
from frames.formats.source import NUMBER, Source
from frames.graph import FrameGraph
from frames.space import iers
from frames.time.instants import CLOCKS, instants_from
from frames.tree.store import unknown_joint

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def _pairs(context: click.Context, parameter: click.Parameter, given: Sequence[str]) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for item in given:
        # A joint's name may hold "=" and its value cannot; for the other options it is the reverse.
        numeric = "VALUE" in (parameter.make_metavar(context) or "")
        name, equals, value = item.rpartition("=") if numeric else item.partition("=")
        if parameter.name == "reading_arguments":
            name = name.removesuffix(":")  # as xacro itself takes them
        if not name or not equals:
            raise click.BadParameter(f"{item!r} is not of the form {parameter.metavar}")
        if name in pairs:
            raise click.BadParameter(f"{name!r} is given twice")
        pairs[name] = value
    return pairs


def named_values(flag: str, name: str, help: str, metavar: str = "NAME=VALUE") -> Decorator:
    """An option that may be repeated, and arrives as a dict."""
    return click.option(flag, name, multiple=True, metavar=metavar, callback=_pairs, help=help)


class Loader:
    """Reads files with the options that the command line gave."""

    def __init__(self, format: str | None, options: LoadOptions, earth: str | None = None) -> None:
        # `earth` is the path of an IERS file, or empty for the Earth's frames without one.
        self.format, self.options, self.earth = format, options, earth
        self.formats: list[Format] = []
        # Whether to list all that an overlay does, and not only warn.
        self.lists_changes = False
        # Whether a file's edge that closes a loop is kept as a redundant one.
        self.compares = False

    def quietly(self, paths: Sequence[str]) -> FrameGraph:
        if not paths and (self.earth is None or self.options.overlay):
            raise click.UsageError("Missing argument 'FILE...'.")
        earth = None if self.earth is None else _earth(self.earth)
        graph, self.formats = (
            loading.read(paths, self.format, self.options, self.compares) if paths else (FrameGraph(), [])
        )
        if earth:
            graph.merge(earth)
        return graph

    def __call__(self, paths: Sequence[str]) -> FrameGraph:
        graph = self.quietly(paths)
        listed = [f for f in graph.findings if self.lists_changes and f.code.startswith("overlay-")]
        for finding in listed:
            opening = "note" if finding.severity == "info" else "warning"
            click.echo(escaped(f"{opening}: {finding.location}: {finding.message}"), err=True)
        if words := loading.summary([finding for finding in graph.findings if finding not in listed]):
            click.echo(escaped(f"warning: {words}"), err=True)
        return graph


def _earth(path: str) -> FrameGraph:
    if not path:
        click.echo("note: without an IERS file after --earth, the ITRS is off by up to 420 m", err=True)
        return space.earth()
    if not os.path.isfile(path) or not iers.recognises(Source(Path(path)).head):
        raise click.UsageError(
            f"{path!r}, after --earth, is no IERS file (finals2000A or C04). To go without one, put --earth last"
        )
    return loading.read([path], "iers", LoadOptions())[0]


# Each is a field of `LoadOptions`. The prefix keeps them apart from a command's own --target and --source.
_READING = {
    "arguments": named_values(
        "--arg", "reading_arguments", "A xacro argument; also NAME:=TEXT.", "NAME=TEXT"
    ),
    "packages": named_values(
        "--package", "reading_packages", "Where a package or an SDFormat model is.", "NAME=FOLDER"
    ),
    "target": click.option(
        "--trajectory-target",
        "reading_target",
        metavar="FRAME",
        default="world",
        help="The frame that a table's poses are given in.  [default: world]",
    ),
    "source": click.option(
        "--trajectory-source",
        "reading_source",
        metavar="FRAME",
        default="body",
        help="The frame whose poses a table gives.  [default: body]",
    ),
    "namespace": click.option(
        "--namespace", "reading_namespace", metavar="NAME", help="Read only this namespace of a recording."
    ),
    "topics": click.option(
        "--topic",
        "reading_topics",
        metavar="NAME",
        multiple=True,
        callback=lambda context, parameter, given: given or None,
        help="A recording's topic of poses or joint states to read.",
    ),
    "interpolation": click.option(
        "--interpolation",
        "reading_interpolation",
        type=click.Choice(list(SMOOTHNESS)),
        help="What happens between samples.",
    ),
    "extrapolate": click.option(
        "--extrapolate",
        "reading_extrapolate",
        type=float,
        metavar="SECONDS",
        help="Answer this far beyond the first and last sample.",
    ),
    "max_gap": click.option(
        "--max-gap",
        "reading_max_gap",
        type=float,
        metavar="SECONDS",
        help="Do not interpolate between samples further apart.",
    ),
    "clock": click.option(
        "--clock",
        "reading_clock",
        type=click.Choice(CLOCKS),
        help="Convert calendar times to this clock, and take bare seconds to be on it.",
    ),
    "path_values": named_values(
        "--path-value", "reading_path_values", "Where a meta-kernel's path symbol leads.", "SYMBOL=FOLDER"
    ),
    "overlay": click.option(
        "--overlay",
        "reading_overlay",
        metavar="FILE",
        multiple=True,
        type=click.Path(readable=False),
        help="Let this file's edges win, such as a calibration's. A later one wins over an earlier.",
    ),
}


def _take_xacro_arguments(arguments: dict[str, Any]) -> None:
    """Treat each ``name:=value`` among the files as an ``--arg``."""
    paths = []
    for item in arguments["files"]:
        if not (pair := re.fullmatch(r"([\w.-]+):=(.*)", item, re.DOTALL)) or os.path.exists(item):
            paths.append(item)
        elif pair[1] in arguments["reading_arguments"]:
            raise click.UsageError(f"the argument {pair[1]!r} is given twice")
        else:
            arguments["reading_arguments"][pair[1]] = pair[2]
    arguments["files"] = tuple(paths)


def reading(command: Callable[..., Any]) -> Callable[..., Any]:
    """Give a command the options for reading files, as one argument ``load``, a `Loader`."""

    @functools.wraps(command)
    def wrapped(format: str | None, earth: str | None, **arguments: Any) -> Any:
        if "files" in arguments:
            _take_xacro_arguments(arguments)
        options = LoadOptions(**{key: arguments.pop(f"reading_{key}") for key in _READING})
        return command(load=Loader(format, options, earth), **arguments)

    # Click lists options from the last in this list to the first, and these belong at the end.
    own = vars(wrapped).pop("__click_params__", [])
    flag = click.option(
        "--format", metavar="NAME", help="Read the files as this format, whatever they look like."
    )
    decorated: Callable[..., Any] = wrapped
    earth = click.option(
        "--earth",
        is_flag=False,
        flag_value="",
        metavar="[FILE]",
        help="Add GCRS, EME2000, ITRS and TEME, turned by an IERS file if one is given.",
    )
    for option in (earth, *reversed(_READING.values()), flag):
        decorated = option(decorated)
    vars(decorated)["__click_params__"] += own
    return decorated


def read_time_option(context: click.Context, parameter: click.Parameter, text: str | None) -> Any:
    """The callback of an option that takes a time."""
    if text is None or not NUMBER.fullmatch(text):
        return text
    return instants_from(decimal_stamp(text)) if has_more_digits(text) else float(text)


files = click.argument("files", nargs=-1, metavar="FILE...", type=click.Path(readable=False))
joint = named_values(
    "--joint",
    "joints",
    "A joint's value in radians or metres, or as 30deg. Commas separate several coordinates.",
)
time = click.option(
    "--time",
    metavar="TIME",
    callback=read_time_option,
    help="Seconds on the graph's clock, 'latest', or a calendar time: UTC unless it ends in TAI, TT, GPS or TDB.",
)
degrees = click.option("--degrees", is_flag=True, help="Print angles in degrees. Input is not affected.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON, for scripts.")


def joint_values(graph: FrameGraph, given: dict[str, str]) -> dict[str, Any]:
    """The numbers in options such as ``--joint``, in radians and metres."""
    values: dict[str, Any] = {}
    for name, text in given.items():
        if name not in graph.joints:
            raise unknown_joint(name, graph.joints)
        coordinates, words = graph.joints[name].coordinates, [word.strip() for word in text.split(",")]
        if len(words) != len(coordinates):
            raise click.UsageError(
                f"joint {name!r} takes {', '.join(coordinates)}; {text!r} has {len(words)} numbers"
            )
        numbers = []
        for coordinate, word in zip(coordinates, words, strict=True):
            digits = word.removesuffix("deg") if is_angle(coordinate) else word
            if not NUMBER.fullmatch(digits):
                raise click.UsageError(f"the {coordinate} of joint {name!r} must be a number, not {word!r}")
            numbers.append(float(digits) if digits == word else math.radians(float(digits)))
        values[name] = numbers if len(numbers) > 1 else numbers[0]
    return values


def is_angle(coordinate: str) -> bool:
    return coordinate in ("angle", "rx", "ry", "rz")
