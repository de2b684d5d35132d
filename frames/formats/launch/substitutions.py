"""The arguments of a launch file, and the ``$(...)`` in its attributes."""

from __future__ import annotations

import os
import re
from pathlib import Path

import attrs

from frames.formats.launch.expressions import Unresolved, evaluate
from frames.formats.packages import Packages

MOST_CHARACTERS, MOST_DEPTH = 100_000, 32
_TRUTH = {"true": True, "1": True, "false": False, "0": False}
_WHOLE_EVAL = re.compile(r"\s*\$\(eval\s(.*)\)\s*", re.DOTALL)


def truth(text: str) -> bool:
    if (found := _TRUTH.get(text.strip().lower())) is None:
        raise Unresolved(f"the condition {text!r:.60} is neither true nor false")
    return found


@attrs.define
class Scope:
    """What substitutions can see at one place. A value that is not known stands as the reason for that."""

    ros: int
    folder: Path
    packages: Packages
    values: dict[str, str | Unresolved]
    # What the launch file itself has set, or with None unset.
    environment: dict[str, str | Unresolved | None] = attrs.Factory(dict)
    # The variables that were taken from the process, shared by all scopes of a launch.
    inherited: set[str] = attrs.Factory(set)

    def expand(self, text: str) -> str:
        """`text` with its substitutions made."""
        if self.ros == 1 and (whole := _WHOLE_EVAL.fullmatch(text)):
            return evaluate(whole[1], self._look_up)
        parts, at, size = [], 0, 0
        while (start := text.find("$(", at)) >= 0:
            value, end = self._substitution(text, start + 2, 1)
            parts += [text[at:start], value]
            at, size = end, _within_limit(size + len(value))
        return "".join([*parts, text[at:]])

    def _substitution(self, text: str, at: int, depth: int) -> tuple[str, int]:
        """The value of the one whose words begin at `at`, and where it ends."""
        if depth > MOST_DEPTH:
            raise Unresolved(f"its substitutions nest more than {MOST_DEPTH} deep")
        words: list[str] = []
        word, quote, size = None, "", 0
        while at < len(text):
            piece, at = text[at], at + 1
            if text.startswith("$(", at - 1):
                piece, at = self._substitution(text, at + 1, depth + 1)
            elif piece == "\\" and self.ros == 2:
                piece, at = text[at : at + 1], at + 1
            elif piece == quote or (not quote and piece in "'\"" and word is None and self.ros == 2):
                piece, quote = "", "" if quote else piece
            elif not quote and (piece.isspace() or piece == ")"):
                words, word = words if word is None else [*words, word], None
                if piece == ")" and words:
                    return self._look_up(words[0], words[1:]), at
                continue
            word, size = (word or "") + piece, _within_limit(size + len(piece))
        raise Unresolved(f"a '$(' is not closed in {text!r:.80}")

    def _look_up(self, command: str, words: list[str]) -> str:
        match command, words:
            case "arg" | "var", [name, *default] if len(default) < 2:
                missing = Unresolved(f"the argument {name!r} has no value")
                return _known(self.values.get(name, default[0] if default else missing))
            case "env" | "optenv", [name, *default]:
                return self._variable(name, " ".join(default) if default or command == "optenv" else None)
            case "find" | "find-pkg-share", [name]:
                if (folder := self.packages.find(name)) is None:
                    raise Unresolved(f"the package {name!r} is not found")
                return str(folder)
            case "dirname", []:
                return str(self.folder)
            case "eval", [expression] if self.ros == 2:
                return evaluate(expression, _no_names)
            case "not", [condition]:
                return str(not truth(condition)).lower()
            case "and" | "or" | "all" | "any", [_, *_]:
                return str((all if command in ("and", "all") else any)(list(map(truth, words)))).lower()
            case "equals" | "not-equals", [_, _]:
                return str(_equal(*words) == (command == "equals")).lower()
            case "if", [condition, chosen, *other] if len(other) < 2:
                return chosen if truth(condition) else "".join(other)
        raise Unresolved(f"$({' '.join([command, *words]):.80}) has a value only when it is launched")

    def _variable(self, name: str, default: str | None) -> str:
        if name not in self.environment and name in os.environ:
            self.inherited.add(name)
        value = self.environment.get(name, os.environ.get(name))
        if (value := default if value is None else value) is None:
            raise Unresolved(f"the environment variable {name!r} is not set")
        return _known(value)


def _equal(a: str, b: str) -> bool:
    """ROS 2 compares truth values and numbers by what they mean."""
    if a.lower() in _TRUTH and b.lower() in _TRUTH:
        return truth(a) == truth(b)
    try:
        return float(a) == float(b)
    except ValueError:
        return a == b


def _no_names(command: str, words: list[str]) -> str:
    raise Unresolved(f"$(eval) does not know {' '.join(words)!r:.60}")


def _known(value: str | Unresolved) -> str:
    if isinstance(value, Unresolved):
        raise Unresolved(*value.args)
    return value


def _within_limit(size: int) -> int:
    if size > MOST_CHARACTERS:
        raise Unresolved(f"its substitutions make more than {MOST_CHARACTERS:,} characters")
    return size
