"""The list from which anyone can gather the files behind our figures."""

import csv
import hashlib
import re

from tests.support import ROOT

with (ROOT / "tests" / "public_files.tsv").open(encoding="utf-8") as file:
    ROWS = {row["file"]: row for row in csv.DictReader(file, delimiter="\t")}


def test_each_file_has_its_repository_commit_and_path():
    for row in (row for row in ROWS.values() if row["repository"] or not row["note"]):
        assert re.fullmatch(
            r"[\w.-]+/[\w.-]+ [0-9a-f]{40} \S+", "{repository} {commit} {path}".format(**row)
        ), row


def test_the_files_in_use_are_those_listed(data):
    for name, row in ROWS.items():
        assert hashlib.sha256((data / name).read_bytes()).hexdigest().startswith(row["sha256"]), name
