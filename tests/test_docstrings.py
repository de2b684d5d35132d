"""Every public callable documents its parameters and its result, and has an example that runs as it stands."""

import doctest
import inspect
import re

import pytest

import frames
from tests.test_docs import run_doctest
from tests.test_layout import PUBLIC

# Users get these from other calls, so their constructors are not documented.
NOT_CONSTRUCTED = {"Diagnosis", "Rotation", "Route", "Routes", "Source", "Transaction", "TreeView"}
NAMES = {
    f"{module.__name__}.{name}": value
    for module in PUBLIC
    for name in module.__all__
    if callable(value := getattr(module, name))
}


def sections(value):
    parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(value) or "", flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def entries(section, parameters):
    """The names that head a section's entries. ``a, ..., z`` stands for all parameters between the two."""
    found = set()
    for heading in re.findall(r"^(\S.*?)(?: :.*)?$", section, re.MULTILINE):
        names = [name.lstrip("*") for name in heading.split(", ")]
        if "..." in names:
            k = names.index("...")
            names[k : k + 1] = parameters[parameters.index(names[k - 1]) : parameters.index(names[k + 1])]
        found.update(names)
    return found


def faults(value):
    """What the docstring of a function, a method or a constructor lacks, or has too much of."""
    signature, found = inspect.signature(value), sections(value)
    parameters = [name for name in signature.parameters if name != "self"]
    documented = entries(found.get("Parameters", ""), parameters)
    yield from (f"{name} is no parameter" for name in sorted(documented - set(parameters)))
    if inspect.isclass(value):
        documented |= entries(found.get("Attributes", ""), parameters)
    elif signature.return_annotation not in (None, "None") and not {"Returns", "Yields"} & set(found):
        yield "the result is not documented"
    yield from (f"{name} is not documented" for name in parameters if name not in documented)


def only_names_an_error(value):
    """Such a class is made and caught as its base is."""
    return inspect.isclass(value) and issubclass(value, Exception) and "__init__" not in vars(value)


def callables(name, value):
    if not only_names_an_error(value) and value.__name__ not in NOT_CONSTRUCTED:
        yield name, value
    for label, member in inspect.getmembers(value) if inspect.isclass(value) else ():
        if not label.startswith("_") and inspect.isfunction(getattr(member, "__func__", member)):
            yield f"{name}.{label}", member


@pytest.mark.parametrize("name", NAMES)
def test_parameters_and_results_are_documented(name):
    assert [f"{label}: {fault}" for label, one in callables(name, NAMES[name]) for fault in faults(one)] == []


@pytest.mark.parametrize("name", [name for name, value in NAMES.items() if not only_names_an_error(value)])
def test_there_is_an_example_and_it_needs_nothing_else(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert ">>>" in NAMES[name].__doc__
    for label, value in ({name: NAMES[name]} | dict(callables(name, NAMES[name]))).items():
        text = inspect.getdoc(value)
        assert not re.search(r"\.round\(\d*\) \+ 0", text), label
        # The module is named as in test_docs, since no other may register the same format, check or edge again.
        names = {"__name__": "__main__" if inspect.isclass(value) else value.__module__}
        run_doctest(doctest.DocTestParser().get_doctest(text, names, label, None, 0))


def test_a_poor_docstring_would_be_noticed():
    def scale(points, factor, *, about=None) -> frames.Point:
        """Scale points, each by `factor`.

        Parameters
        ----------
        points, centre : Point
            about
        """

    assert list(faults(scale)) == [
        "centre is no parameter",
        "the result is not documented",
        "factor is not documented",
        "about is not documented",
    ]
