"""Dates as spreadsheets, SPICE and STK write them. Where day and month could be swapped, they are not read."""

from __future__ import annotations

import re

_MONTHS = "january february march april may june july august september october november december"
_NUMBERS = {name[:cut]: k for k, name in enumerate(_MONTHS.split(), 1) for cut in (3, 4, None)}
_FORMS = [
    re.compile(form, re.IGNORECASE | re.ASCII)
    for form in (
        r"(?P<y>\d{4})(?P<mark>[-/.])(?P<m>\d\d?)(?P=mark)(?P<d>\d\d?)(?!\d)",
        r"(?P<y>\d{4})[-/ ]+(?P<m>[a-z]{3,9})[-/ ]+(?P<d>\d\d?)(?![\d:])",
        r"(?P<d>\d\d?)[- ](?P<m>[a-z]{3,9})[- ](?P<y>\d{4})",
        r"(?P<m>[a-z]{3,9}) +(?P<d>\d\d?),? (?P<y>\d{4})",
    )
]
_HOUR = re.compile(r",?[ T]+(\d\d?)(:[\d:.,]+)(?: ?([AP])M)?", re.IGNORECASE | re.ASCII)
# SPICE's marks after a day of the year.
_DAY_MARK = re.compile(r"^(\d{4}-\d{3}) *(?://|::) *(\d?)", re.ASCII)


def as_iso(cell: str) -> str | None:
    """The cell in the order of ISO 8601; None if it does not start with a date."""
    for form in _FORMS:
        if (date := form.match(cell)) and (month := _NUMBERS.get(date["m"].lower(), date["m"])):
            if not str(month).isdigit():
                return None
            rest = cell[date.end() :]
            if (time := _HOUR.match(rest)) and (not time[3] or int(time[1]) <= 12):
                hour = int(time[1]) % 12 + 12 * (time[3] in "Pp") if time[3] else int(time[1])
                rest = f"T{hour:02d}{time[2]}{rest[time.end() :]}"
            return f"{date['y']}-{int(month):02d}-{int(date['d']):02d}{rest}"
    if not re.match(r"\d{4}-\d\d", cell):
        return None
    return _DAY_MARK.sub(lambda day: day[1] + (day[2] and f"T{day[2]}"), cell)
