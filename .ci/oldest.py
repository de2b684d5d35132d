"""Prints pip constraints that hold each package to the oldest version that pyproject.toml declares."""

import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
wanted = [
    *project["dependencies"],
    *(item for extra in project["optional-dependencies"].values() for item in extra),
]
print("\n".join(sorted({item.replace(">=", "==") for item in wanted if ">=" in item})))
