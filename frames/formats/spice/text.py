"""Text kernels: their assignments, and the pool of variables that several of them add up to."""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import attrs

from frames.formats.source import NUMBER, Source

MARKER = re.compile(r"\\begin(data|text)[ \t]*$", re.MULTILINE)
LONGEST_NAME = 32
_LONGEST_LINE = 132
_ASSIGNMENT = re.compile(r"([^\s=(),']+?)\s*(\+?=)\s*(\(?)")
_TOKEN = re.compile(r"'(?:[^']|'')*+'?|[()]|[^\s,()']+")
_CLOSED = re.compile(r"'(?:[^']|'')*+'")
_PI = {"PI": math.pi, "+PI": math.pi, "-PI": -math.pi}


class Variable(NamedTuple):
    """One assignment. Its values stay as they were written, since SPICE rounds numbers in its own way."""

    name: str
    tokens: list[str]
    source: Source
    line: int
    appends: bool = False

    @property
    def is_text(self) -> bool:
        return self.tokens[0][0] == "'"

    @property
    def values(self) -> list[str | float]:
        """Text and numbers. A date is left as it is written."""
        if self.is_text:
            return [token[1:-1].replace("''", "'").rstrip() for token in self.tokens]
        return [token if (number := _number(token)) is None else number for token in self.tokens]

    @property
    def integer(self) -> int | None:
        """Its value, if that is one whole number that SPICE can hold."""
        number = _number(self.tokens[0]) if len(self.tokens) == 1 else None
        return int(number) if number is not None and number.is_integer() and abs(number) < 2**31 else None

    @property
    def word(self) -> str | None:
        """Its value in capitals, if that is one string."""
        return str(self.values[0]).strip().upper() if self.is_text and len(self.tokens) == 1 else None


@functools.lru_cache(maxsize=4096)
def _number(token: str) -> float | None:
    plain = token.upper().replace("D", "E")
    if not NUMBER.fullmatch(plain):
        return _PI.get(plain)
    return number if math.isfinite(number := float(plain)) else None


def markers(text: str) -> Iterator[re.Match[str]]:
    """Each ``\\begindata`` and ``\\begintext`` that stands alone on its line."""
    for marker in MARKER.finditer(text):
        if not text[text.rfind("\n", 0, marker.start()) + 1 : marker.start()].strip():
            yield marker


def _data_lines(source: Source) -> Iterator[tuple[int, str]]:
    """The lines of the data sections that are not blank, with their numbers."""
    text, line, counted = source.text.rstrip("\x1a"), 1, 0
    found = list(markers(text))
    if not any(marker[1] == "data" for marker in found):
        raise source.error(
            "it has no line that reads \\begindata, so it is no SPICE text kernel, or it is cut short",
            text.rstrip("\n").count("\n") + 1,
        )
    for marker, end in zip(found, [*(m.start() for m in found[1:]), len(text)], strict=True):
        if marker[1] == "data":
            line, counted = line + text.count("\n", counted, marker.end()), marker.end()
            rows = text[counted:end].split("\n")
            yield from ((number, row) for number, row in enumerate(rows, line) if row and not row.isspace())


def assignments(source: Source) -> list[Variable]:
    """The file's assignments in order."""
    result: list[Variable] = []
    odd: dict[tuple[str, str], list[int]] = {}
    in_list, line, unclosed = False, 0, 0
    for line, row in _data_lines(source):
        if len(row.rstrip()) > _LONGEST_LINE:
            odd.setdefault(_TOO_LONG, []).append(line)
        row = row.strip()
        if not in_list:
            if not (start := _ASSIGNMENT.match(row)):
                raise source.error(
                    f"{row[:60]!r} is no assignment; if it is a comment, a \\begintext is missing before it",
                    line,
                )
            if len(start[1]) > LONGEST_NAME:
                raise source.error(f"the name {start[1][:60]!r} is over {LONGEST_NAME} characters long", line)
            result.append(Variable(start[1], [], source, line, start[2] == "+="))
            in_list, row = bool(start[3]), row[start.end() :]
        variable, tokens = result[-1], _TOKEN.findall(row)
        if ")" in tokens:
            if (end := tokens.index(")")) < len(tokens) - 1:
                odd.setdefault(_TRAILING, []).append(line)
            in_list, tokens = False, tokens[:end]
        if tokens and tokens[-1][0] == "'" and not _CLOSED.fullmatch(tokens[-1]):
            tokens[-1], unclosed = tokens[-1] + "'", line
            odd.setdefault(_UNCLOSED, []).append(line)
        for token in tokens:
            variable.tokens.append(token)
            _check(variable, token, line)
        if not in_list and not variable.tokens:
            raise source.error(f"{variable.name} is given no value", line)
    if in_list:
        raise source.error(
            f"the file ends inside the list of {result[-1].name}, which opens here: it is cut short, "
            "or a ')' is missing",
            result[-1].line,
        )
    if line == source.text.count("\n") + 1:
        _unended(result[-1], line, unclosed == line)
    for (code, words), lines in odd.items():
        more = f" (and on {len(lines) - 1} more lines)" if lines[1:] else ""
        fix = "close the string" if code == _UNCLOSED[0] else "move the rest to a line of its own"
        source.note(code, "info" if code == _UNCLOSED[0] else "warning", words + more, line=lines[0], fix=fix)
    return result


_TOO_LONG = "line-too-long", f"the line was read whole, but SPICE reads only {_LONGEST_LINE} characters of it"
_TRAILING = "text-after-list", "what follows the ')' is ignored, as it is by SPICE"
_UNCLOSED = "unclosed-string", "a string has no closing quote, and was ended with its line, as it is by SPICE"


def _check(variable: Variable, token: str, line: int) -> None:
    if token[0] not in "'@" and _number(token) is None:
        hint = f"; is the ')' of line {variable.line} missing?" if line > variable.line else ""
        raise variable.source.error(
            f"{token[:40]!r} in {variable.name} is not a number, a 'string' or an @date{hint}", line
        )
    if (token[0] == "'") != variable.is_text:
        raise variable.source.error(f"{variable.name} mixes strings and numbers", line)


def _unended(last: Variable, line: int, in_string: bool) -> None:
    """Check data on a last line that has no line end."""
    if in_string:
        raise last.source.error(f"the file ends inside a string of {last.name}: it is cut short", line)
    whole = last.source.text.rstrip().endswith(("'", ")"))
    last.source.note(
        "no-final-newline",
        "info" if whole else "warning",
        f"the last line has no line end{'' if whole else ', so its number may be cut short'}; "
        "it was read, but SPICE skips such a line",
        line=line,
        fix="end the line",
    )


@attrs.define
class Pool:
    """The variables of all text kernels so far."""

    variables: dict[str, Variable] = attrs.Factory(dict)
    # For a variable that was assigned again: what it held before.
    replaced: dict[str, Variable] = attrs.Factory(dict)

    def assign(self, new: Variable) -> None:
        old = self.variables.get(new.name)
        if old is None or not new.appends:
            self.variables[new.name] = new
            if old is not None:
                self.replaced[new.name] = old
        elif old.is_text != new.is_text:
            raise new.source.error(
                f"{new.name} mixes strings and numbers: it began at {old.source.location(old.line)}", new.line
            )
        else:
            old.tokens.extend(new.tokens)
