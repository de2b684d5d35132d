"""Readings of the spacecraft clocks (SCLK) of a kernel set, as times."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from frames._checks import Array, listed
from frames.edges.base import pickled_as
from frames.errors import InvalidInputError
from frames.formats.spice.session import Session, assignments_of, said
from frames.formats.spice.text import Variable

_NEEDED = re.compile(r"SCLK(?!_KERNEL_ID)|DELTET/|NAIF_BODY_")
_DECLARED = re.compile(r"SCLK_DATA_TYPE_(-?\d{1,9})")
_READING = re.compile(
    r"\s*(?P<partition>\d{1,9} */)? *(?P<fields>\d{1,18}(?:(?: *[.:,-] *| +)\d{1,18})*)"
    r"(?:\s*SCLK\b(?P<clock>[ -~]{0,60}?))?\s*",
    re.IGNORECASE | re.ASCII,
)


@pickled_as("spice clock field")
class Field(NamedTuple):
    """The least and the greatest count of one field of a clock."""

    least: int
    most: int


@pickled_as("spice clocks")
class Clocks:
    """The `SpacecraftClocks` of one kernel set."""

    def __init__(self, fields: Mapping[int, Sequence[Field]], session: Session, key: str) -> None:
        self.fields, self.session, self.key = dict(fields), session, key

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Clocks) and self.key == other.key

    def __hash__(self) -> int:
        return hash(self.key)

    def seconds(self, readings: Sequence[str]) -> Array:
        """The readings on the et clock."""
        named: dict[str, int] = {}
        asked: dict[int, dict[int, str]] = {}
        for number, text in enumerate(readings):
            if not (match := _READING.fullmatch(text)):
                raise InvalidInputError(
                    f"{text[:80]!r} is no reading of a spacecraft's clock, such as '3/0877219130.128' or "
                    "'3/0877219130.128 SCLK -74'"
                )
            if (name := (match["clock"] or "").strip()) and name not in named:
                named[name] = self._clock(name, text)
            for clock in self._fitting(text, re.findall(r"\d+", match["fields"]), named.get(name)):
                asked.setdefault(clock, {})[number] = (match["partition"] or "") + match["fields"]
        answers: list[dict[int, object]] = [{} for _ in readings]
        for clock, texts in asked.items():
            for number, answer in zip(
                texts, self.session.call("readings", clock, list(texts.values())), strict=True
            ):
                answers[number][clock] = answer
        return np.array([_only(text, found) for text, found in zip(readings, answers, strict=True)])

    def _clock(self, name: str, text: str) -> int:
        code = int(name) if re.fullmatch(r"[-+]?\d+", name) else self.session.attempt("body", name)[0]
        if code not in self.fields:
            known = listed(list(map(str, self.fields)), ", ")
            raise InvalidInputError(f"{text!r} names the clock {name}, but the kernels hold only {known}")
        return int(code)

    def _fitting(self, text: str, counts: list[str], named: int | None) -> list[int]:
        """The clocks that a reading may be of: the one named, else each spacecraft's own."""
        own = [
            clock
            for clock in self.fields
            if _spacecraft(clock) == clock or _spacecraft(clock) not in self.fields
        ]
        faults = {
            clock: self._misfit(clock, counts, named is None) for clock in (own if named is None else [named])
        }
        if fitting := [clock for clock, fault in faults.items() if not fault]:
            return fitting
        others = [
            clock for clock in self.fields if clock not in faults and not self._misfit(clock, counts, True)
        ]
        remedy = f" If it is one of clock {others[0]}, end it in 'SCLK {others[0]}'." if others else ""
        raise InvalidInputError(
            f"{text!r} is no reading of {'; nor of '.join(f'clock {c}: {fault}' for c, fault in faults.items())}."
            + remedy
        )

    def _misfit(self, clock: int, counts: list[str], by_width: bool) -> str:
        """Why these counts are not the clock's. SPICE would carry an excess over into the field before."""
        fields = self.fields[clock]
        if len(counts) > len(fields):
            return f"that has {len(fields)} fields"
        for k, (count, field) in enumerate(zip(counts, fields, strict=False)):
            if not field.least <= int(count) <= field.most:
                return f"its field {k + 1} runs from {field.least} to {field.most}"
            width = len(str(field.most))
            if by_width and k and len(count) != width:
                siblings = (f for c, f in self.fields.items() if _spacecraft(c) == _spacecraft(clock))
                if len(count) > width or any(len(str(f[k].most)) == len(count) for f in siblings if f[k:]):
                    return f"its field {k + 1} has {width} digits"
        return ""


def _spacecraft(clock: int) -> int:
    """By NAIF's convention, the codes of a spacecraft's parts are a thousand times its own, less a number."""
    return -(-clock // 1000) if clock <= -1000 else clock


def _only(text: str, answers: Mapping[int, object]) -> float:
    times = {clock: answer for clock, answer in answers.items() if isinstance(answer, float)}
    if not times:
        clock, complaint = next(iter(answers.items()))
        assert isinstance(complaint, tuple)
        hint = " Load the leap seconds (LSK) too." if "DELTET" in complaint[1] else ""
        raise InvalidInputError(f"{text!r} cannot be read on clock {clock}. {said(complaint)}.{hint}")
    if len(set(times.values())) > 1:
        raise InvalidInputError(
            f"{text!r} fits the clocks {listed(list(map(str, times)), ', ')}: say which, "
            f"as in '{text.strip()} SCLK {next(iter(times))}'"
        )
    return next(iter(times.values()))


def clocks_of(variables: Mapping[str, Variable], session: Session | None) -> Clocks | None:
    """The clocks among the variables, if any. They use the set's `session`, if it has one."""
    fields = {}
    for match in filter(None, map(_DECLARED.fullmatch, variables)):
        moduli, offsets = (
            [int(value) for value in given.values if isinstance(value, float)] if given else []
            for given in (variables.get(f"SCLK01_{part}_{match[1]}") for part in ("MODULI", "OFFSETS"))
        )
        if moduli and len(moduli) == len(offsets):
            fields[-int(match[1])] = [Field(o, o + m - 1) for m, o in zip(moduli, offsets, strict=True)]
    if not fields:
        return None
    needed = assignments_of({name: v for name, v in sorted(variables.items()) if _NEEDED.match(name)})
    own = Session(needed, [])
    return Clocks(fields, session or own, own.key)
