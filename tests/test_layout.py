"""The shape of the package: which way imports run, and what is public."""

import ast
import collections
import functools
import inspect
import re

import pytest

import frames
from frames.cli import COMMANDS, group
from tests.support import ROOT

LAYERS = [
    {"errors", "findings", "_checks", "_extras", "_locks", "_plugins", "_value", "_version"},
    {"kernels"},
    {"compiler"},
    {"rotation", "rates"},
    {"geometry"},
    {"time", "rules"},
    {"edges"},
    {"tree"},
    {"query"},
    {"ros"},
    {"graph"},
    {"space"},
    {"formats"},
    {"calibration", "validation"},
    {"plot", "cli", "__init__", "__main__"},
]
LAYER_OF = {name: k for k, names in enumerate(LAYERS) for name in names}
OF_VALUES = {"_of", "_set", "_with", "_key"}
# Of named tuples; and what xacro, Matplotlib and the system offer no public door to.
OF_OTHER_LIBRARIES = {"_asdict", "_replace", "_fields", "_eval_find", "_eval_dict", "_axinfo", "_exit"}
PUBLIC = (frames, frames.rates, frames.rules, frames.space, frames.plot)


def imported_parts(path, tree):
    run = [n for n in tree.body if not (isinstance(n, ast.If) and ast.unparse(n.test) == "TYPE_CHECKING")]
    for node in ast.walk(ast.Module(run, [])):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), f"{path} has a relative import"
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            names = ((prefix + alias.name).split(".") for alias in node.names)
            yield from (parts[1] if parts[1:] else "__init__" for parts in names if parts[0] == "frames")


def test_imports_run_one_way():
    upward = [
        f"{path} imports {part}"
        for _, path, tree in sources()
        for part in imported_parts(path, tree)
        if LAYER_OF.get(part, len(LAYERS) - 1) > LAYER_OF[path.parts[1].removesuffix(".py")]
    ]
    assert not upward


@functools.cache
def sources():
    """Each module's package, path and syntax tree. The modules at the top count as one package."""
    paths = [path.relative_to(ROOT) for path in sorted((ROOT / "frames").rglob("*.py"))]
    return [
        (p.parts[1] if p.parts[2:] else "", p, ast.parse((ROOT / p).read_text(encoding="utf-8")))
        for p in paths
    ]


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


def private_names_defined(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Name | ast.Attribute) and isinstance(node.ctx, ast.Store):
            yield getattr(node, "id", None) or node.attr


def trespasses(modules):
    """Each use of a private name that is not the package's own, unless a class inherits it."""
    own = collections.defaultdict(set)
    for package, _, tree in modules:
        own[package].update(private_names_defined(tree))
    for package, path, tree in modules:
        derives = any(isinstance(node, ast.ClassDef) and node.bases for node in tree.body)
        known = own[package] | OF_OTHER_LIBRARIES
        for node in ast.walk(tree):
            names, allowed = [], known
            if isinstance(node, ast.Attribute) and is_private(node.attr):
                if ast.unparse(node.value) not in ("self", "cls", "super()"):
                    # Classes that derive from `Value` build and compare their own kind with its methods.
                    names, allowed = [node.attr], allowed | (OF_VALUES if derives else set())
            elif isinstance(node, ast.Call) and getattr(node.func, "id", "") in (
                "getattr",
                "hasattr",
                "setattr",
            ):
                names = [getattr(node.args[1], "value", "")]
            elif (
                isinstance(node, ast.ImportFrom)
                and node.module.startswith("frames.")
                and node.module.split(".")[1] != package
            ):
                names, allowed = [alias.name for alias in node.names], {"__version__"}
            yield from (
                f"{path}:{node.lineno} {name}"
                for name in names
                if isinstance(name, str) and is_private(name) and name not in allowed
            )


def test_no_package_touches_the_private_names_of_another():
    assert list(trespasses(sources())) == []


@pytest.mark.parametrize(
    "code",
    ["graph._store", "getattr(edge, '_inner')", "from frames.tree.view import _ByName", "pose._with(x=1)"],
)
def test_a_trespass_would_be_noticed(code):
    plot = [module for module in sources() if module[0] == "plot"]
    assert list(trespasses([*plot, ("plot", "new.py", ast.parse(code))]))


def test_only_the_edges_and_the_file_formats_tell_kinds_of_edge_apart():
    kinds = r"\b(Joint|Trajectory|LiveTrajectory|Spin|Dynamic|Ephemeris|Fixed|Snapshot|RotationOnly)\b"
    tests = [
        str(path)
        for package, path, tree in sources()
        for node in ast.walk(tree)
        if package not in ("edges", "formats")
        and isinstance(node, ast.Call)
        and getattr(node.func, "id", "") == "isinstance"
        if re.search(kinds, ast.unparse(node.args[1]))
    ]
    # The first reads a user's argument, and the second makes a trajectory live.
    assert set(tests) == {"frames/validation/rates/recording.py", "frames/tree/recording.py"}


@pytest.mark.parametrize("module", PUBLIC, ids=lambda module: module.__name__)
def test_public_signatures_name_their_types(module):
    for name in module.__all__:
        value = getattr(module, name)
        members = inspect.getmembers(value, inspect.isfunction) if inspect.isclass(value) else [(name, value)]
        for label, function in members:
            if inspect.isfunction(function) and (label == "__init__" or not label.startswith("_")):
                hints = inspect.signature(function).parameters.values()
                vague = [p.name for p in hints if p.annotation == "Any" and p.kind is not p.VAR_KEYWORD]
                assert not vague, f"{name}.{label}"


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
