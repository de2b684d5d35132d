"""Installed packages that add kinds of edge, formats and checks."""

from __future__ import annotations

import warnings

from frames import _checks as check
from frames._locks import fork_safe_lock
from frames.errors import FramesWarning, InvalidInputError

GROUP = "frames.plugins"

_lock = fork_safe_lock()
_loaded = False


def load_plugins() -> None:
    """Import each entry point of `GROUP`, once, and call it if it is a function. One that fails is a warning."""
    global _loaded
    with _lock:
        if _loaded:
            return
        _loaded = True
        from importlib.metadata import entry_points

        for entry in sorted(entry_points(group=GROUP), key=lambda entry: entry.name):
            try:
                if callable(register := entry.load()):
                    register()
            except Exception as error:  # another package's code can raise anything
                words = f"the plug-in {entry.name!r} ({entry.value}) could not be loaded: {error!r}"
                warnings.warn(words, FramesWarning, stacklevel=2)


def require_free(name: object, kind: str, code: object, holder: object) -> str:
    """A name to register `code` under. Only the module of its present `holder`, if any, may take it again."""
    if holder is not None and (module := _module(holder)) != _module(code):
        raise InvalidInputError(f"there is already a {kind} called {name!r}, from {module}")
    return check.text(name, f"the name of a {kind}")


def _module(code: object) -> str:
    return str(getattr(getattr(code, "func", code), "__module__", None))
