"""The pages of the API, from each public module's ``__all__``."""

import inspect
import re
from collections.abc import Iterator
from types import ModuleType
from typing import Any

from docutils import nodes
from sphinx.addnodes import pending_xref
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment

import frames


def _heading(title: str, line: str = "=") -> str:
    return f"{title}\n{line * len(title)}\n\n"


def _entry(module: ModuleType, name: str) -> str:
    value = getattr(module, name)
    if not callable(value):
        return f".. py:data:: {name}\n   :module: {module.__name__}\n   :value: {value!r}\n\n"
    if not inspect.isclass(value):
        return f".. autofunction:: {module.__name__}.{name}\n\n"
    # Members that come from a public base are described there, and those of a built-in base nowhere.
    bases = [base for base in value.__mro__[1:-1] if base.__name__ in module.__all__]
    skipped = ", ".join(["tuple", "list", "BaseException", "ImportError", *(base.__name__ for base in bases)])
    shown = "   :show-inheritance:\n" if issubclass(value, Exception) else ""
    text = (
        f".. autoclass:: {module.__name__}.{name}\n   :members:\n   :inherited-members: {skipped}\n{shown}\n"
    )
    if bases and not shown:
        text += f"   It also has the methods of `{bases[-1].__name__}`.\n\n"
    return text


def _summary(module: ModuleType, names: list[str]) -> str:
    listed = "".join(f"   {name}\n" for name in names if callable(getattr(module, name)))
    return f".. currentmodule:: {module.__name__}\n\n.. autosummary::\n   :nosignatures:\n\n{listed}\n"


def pages() -> Iterator[tuple[str, str]]:
    """The name and the text of each page: one for a class of `frames`, and one for each group of other names."""
    values = {name: getattr(frames, name) for name in frames.__all__}
    errors = [n for n, v in values.items() if inspect.isclass(v) and issubclass(v, Exception)]
    classes = [n for n, v in values.items() if inspect.isclass(v) and n not in errors]
    functions = [n for n, v in values.items() if inspect.isfunction(v)]
    for name in classes:
        yield f"classes/{name}", _heading(name) + _entry(frames, name)
    contents = ".. toctree::\n   :hidden:\n   :glob:\n\n   classes/*\n"
    yield "classes", _heading("Classes") + _summary(frames, classes) + contents
    groups = [("functions", "Functions", frames, functions), ("errors", "Errors", frames, errors)]
    groups += [(v.__name__, v.__name__, v, v.__all__) for v in values.values() if inspect.ismodule(v)]
    for page, title, module, names in groups:
        opening = "" if module is frames else f".. automodule:: {module.__name__}\n\n"
        entries = "".join(_entry(module, name) for name in names)
        yield page, _heading(title) + opening + _summary(module, names) + entries


def _skip(app: Sphinx, what: str, name: str, value: Any, skip: bool, options: Any) -> bool | None:
    """Leaves out the fields that their class describes."""
    return str(value.__doc__).startswith(("Alias for field", "See the class.")) or None


def _unlink_parameters(app: Sphinx, what: str, name: str, value: Any, options: Any, lines: list[str]) -> None:
    """A parameter's name is plain code, even if a method or a module has that name too."""
    if (
        inspect.isroutine(value)
        and callable(value)
        and (names := "|".join(inspect.signature(value).parameters))
    ):
        lines[:] = [re.sub(rf"(?<![`:])`({names})`(?!`)", r"``\1``", line) for line in lines]


def _set_dashes(app: Sphinx, what: str, name: str, value: Any, options: Any, lines: list[str]) -> None:
    """Napoleon leaves its dashes to smart quotes, which are off."""
    lines[:] = [line.replace(" -- ", " – ") for line in lines]


def _resolve_in_frames(
    app: Sphinx, env: BuildEnvironment, node: pending_xref, content: nodes.Element
) -> nodes.reference | None:
    """Lets the docstrings of `frames.space` and the like name a class of `frames` without its module."""
    if node.get("refdomain") != "py":
        return None
    target = f"frames.{node['reftarget']}"
    return env.domains["py"].resolve_xref(env, node["refdoc"], app.builder, "obj", target, node, content)


def setup(app: Sphinx) -> None:
    app.connect("autodoc-skip-member", _skip)
    app.connect("autodoc-process-docstring", _unlink_parameters)
    app.connect("autodoc-process-docstring", _set_dashes, priority=600)
    app.connect("missing-reference", _resolve_in_frames)
