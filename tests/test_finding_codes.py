"""The site's index of finding codes finds those of the source, and notices one that the docs lack."""

import pytest

from docs._site import finding_codes

PAGE = """# Masts
```python
# Not a heading
```
## What `check` finds
| Code | Severity | Example | Fix |
|---|---|---|---|
| `mast-low`, `bent` | warning | `a \\| b`, see [Loops](#loops) | Raise it |
"""


@pytest.fixture
def project(write, tmp_path):
    write("docs/masts.md", PAGE)
    write(
        "frames/masts.py", 'def note(self, code): ...\nsource.note("bent")\nFAULTS = [("mast-low", "info")]'
    )
    return tmp_path


def test_rows_keep_their_severity_meaning_and_place(project):
    assert finding_codes.mismatches(project) == []
    assert finding_codes.index(project).splitlines()[2] == (
        "| `bent` | warning | Example: `a \\| b`, see [Loops](masts.md#loops) "
        "| [Masts](masts.md#what-check-finds) |"
    )


@pytest.mark.parametrize(
    ("source", "code"),
    [
        ('note("snapped")', "snapped"),
        ('note(code="bent" if ok else "snapped")', "snapped"),
        ('CODE = "mast-high"', "mast-high"),
        ('note(f"boom-{key}")', "boom-*"),
    ],
)
def test_a_code_without_a_row_is_noticed(project, write, source, code):
    write("frames/new.py", source)
    ((location, message),) = finding_codes.mismatches(project)
    assert location == "frames/new.py:1"
    assert message.startswith(f"{code!r} has no row")


def test_a_row_without_a_code_is_noticed(project, write):
    write("frames/masts.py", 'CODE = "mast-low"')
    assert finding_codes.mismatches(project) == [
        ("docs/masts.md:8", "the source never gives the code 'bent'")
    ]
