"""The shape of the package: which way imports run, and what is public."""

import ast
import inspect
import re

import pytest

import frames
from frames.cli import COMMANDS, group
from tests.support import ROOT

LAYERS = [
    {"errors", "findings", "_checks", "_extras", "_value", "_version"},
    {"kernels"},
    {"rotation", "rates"},
    {"geometry"},
    {"edges"},
    {"graph", "rules"},
    {"space"},
    {"formats"},
    {"validation"},
    {"plot", "cli", "__init__", "__main__"},
]
LAYER_OF = {name: k for k, names in enumerate(LAYERS) for name in names}
PUBLIC = (frames, frames.rates, frames.rules, frames.space, frames.plot)


def imported_parts(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), f"{path} has a relative import"
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            names = ((prefix + alias.name).split(".") for alias in node.names)
            yield from (parts[1] if parts[1:] else "__init__" for parts in names if parts[0] == "frames")


def test_imports_run_one_way():
    upward = [
        f"{path.relative_to(ROOT)} imports {part}"
        for path in (ROOT / "frames").rglob("*.py")
        for part in imported_parts(path)
        if LAYER_OF.get(part, len(LAYERS) - 1)
        > LAYER_OF[path.relative_to(ROOT / "frames").parts[0].removesuffix(".py")]
    ]
    assert not upward


@pytest.mark.parametrize("module", PUBLIC, ids=lambda module: module.__name__)
def test_public_names_are_documented_and_in_the_reference(module):
    reference = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    for name in set(module.__all__) - {"__version__"}:
        value = getattr(module, name)
        assert re.search(rf"`[\w.]*\b{name}\b", reference), name
        members = inspect.getmembers(value) if inspect.isclass(value) else []
        for label, item in [(name, value), *members]:
            if not label.startswith("_") and (
                inspect.isroutine(item) or isinstance(item, property) or item is value
            ):
                assert inspect.getdoc(item), f"{name}.{label}"


@pytest.mark.parametrize("name", COMMANDS)
def test_every_flag_is_in_the_command_reference(name):
    reference = (ROOT / "docs" / "command.md").read_text(encoding="utf-8")
    flags = [
        flag
        for option in group.get_command(None, name).params
        for flag in option.opts
        if flag.startswith("--")
    ]
    assert [flag for flag in flags if not re.search(rf"{flag}\b", reference)] == []
