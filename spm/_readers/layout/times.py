"""Columns of years, dates, quarters and months as decimal years."""

import calendar
import datetime
import math
import re
from typing import Any, NamedTuple

import numpy as np

from spm._common.errors import InputError
from spm._data.series import DOUBT
from spm._readers.choice import option
from spm._readers.layout import cells, names
from spm._readers.layout.sheet import Parsed, Table

_MONTHS = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
]
_OUTWEIGHED = 5  # labels, above which a single other one is too little to settle their meaning
_CLOCK = r"(?:[T ]\d\d?:\d\d[\d:.]* ?(?:[AP]M|Z|UTC|[+-][\d:]+)?)?"
_FORMS = {
    kind: re.compile(pattern, re.ASCII | re.IGNORECASE)
    for kind, pattern in {
        "iso": rf"(?P<y>\d{{4}})[-/.](?P<a>\d\d?)[-/.](?P<b>\d\d?){_CLOCK}",
        "local": rf"(?P<a>\d\d?)[-/.](?P<b>\d\d?)[-/.](?P<y>\d{{4}}){_CLOCK}",
        "named": r"(?:(?P<b>\d\d?)[-. ]+)?(?P<a>[a-z]{3,9})[-. ]+(?P<y>\d{4})",
        "named, US": r"(?P<a>[a-z]{3,9})\.? (?P<b>\d\d?),? (?P<y>\d{4})",
        "named, last": r"(?P<y>\d{4})[-_ ](?P<a>[a-z]{3,9})(?P<b>)",
        "quarter": r"(?P<y>\d{4})[-_./ ]?Q(?P<a>[1-4])",
        "quarter first": r"Q(?P<a>[1-4])[-_./ ]?(?P<y>\d{4})",
        "month": r"(?P<y>\d{4})[-_ ]?M(?P<a>\d\d?)",
        "pair": r"(?P<y>\d{4})[-_/:](?P<a>\d\d?|\d{4})",
        "pair, year last": r"(?P<a>\d\d?)[-_/](?P<y>\d{4})",
    }.items()
}


class Times(NamedTuple):
    """A value for each row."""

    time: np.ndarray
    length: np.ndarray  # of the period that the row names; NaN if it does not say
    closing: np.ndarray  # whether it is dated on a month's last day


def _month(text: str) -> int | None:
    text = text.lower().rstrip(".")
    found = [i for i, name in enumerate(_MONTHS, 1) if len(text) >= 3 and name.startswith(text)]
    return found[0] if found else None


def _form(cell: Any) -> tuple[str, re.Match[str]] | None:
    if isinstance(cell, datetime.date):
        cell = f"{cell.year:04}-{cell.month}-{cell.day}"
    if isinstance(cell, str) and len(cell) < 40:
        text = cells.tidy(cell)
        for kind, pattern in _FORMS.items():
            if (found := pattern.fullmatch(text)) and ("named" not in kind or _month(found["a"])):
                return kind, found
        if text[:1].isdecimal() and (marked := cells.unmarked(text)):
            return _form(marked[0])
    return None


def year_in(cell: Any) -> int | None:
    """The year of a cell that reads as a time of the calendar, with any footnote's mark."""
    if form := _form(cell):
        return int(form[1]["y"])
    bare = marked[0] if (marked := cells.unmarked(cell)) else cell
    value = max(
        (reading for reading in cells.readings(bare) if reading and not math.isnan(reading)),
        default=0,
    )
    return int(value) if 1500 <= value <= 2200 else None


def is_value(cell: Any) -> bool:
    """Whether a cell is a number or a time."""
    if cells.is_number(cell) or isinstance(cell, cells.Broken):
        return True
    return isinstance(cell, str | datetime.date) and year_in(cell) is not None


def _dated(year: int, month: int, day: int) -> tuple[float, float, bool]:
    """Every month is a twelfth of a year, so that quarters start on the model's grid."""
    datetime.date(year, month, day)
    days = calendar.monthrange(year, month)[1]
    return year + (month - 1 + (day - 1) / days) / 12, math.nan, day == days


def _day_first(table: Table, place: int, found: dict[int, re.Match[str]]) -> bool | None:
    if found:
        table.effective.add("dates")
    if table.choice.dates:
        return table.choice.dates == "day-first"
    for group in "ab":
        witnesses = [row for row, match in found.items() if int(match[group]) > 12]
        if len(witnesses) == 1 and len(found) > _OUTWEIGHED:
            table.remark(
                f"{DOUBT}the dates in column {table.name(place)} are read with the"
                f" {'day' if group == 'a' else 'month'} first only because of"
                f" {found[witnesses[0]][0]!r} in {table.places[witnesses[0]]}. Check that date, or"
                f" give {option('dates')}."
            )
        if witnesses:
            return group == "a"
    return None


def _second_number(found: dict[int, re.Match[str]]) -> tuple[str | None, list[int]]:
    """What follows the year in labels such as 1989_4 and 1998/99, and the rows that do not fit.

    Most labels decide, so that one mistyped label cannot change the meaning of all the others.
    """
    pairs = {row: (int(match["y"]), int(match["a"])) for row, match in found.items()}
    labels = set(pairs.values())
    split = {
        (first, second) for first, second in labels if second in (first + 1, (first + 1) % 100)
    }
    if split == labels or (len(split) > 2 and 2 * len(split) > len(labels)):
        return "split year", [row for row, pair in pairs.items() if pair not in split]
    months = [row for row, match in found.items() if int(match["a"]) > 4 or match["a"][0] == "0"]
    quarters = {second for row, (_, second) in pairs.items() if row not in months[:2]}
    if quarters == {1, 2, 3, 4} and len(months) <= min(1, len(labels) // (2 * _OUTWEIGHED)):
        return "quarter", months
    return ("month" if months else None), []


def _labelled(
    kind: str, match: re.Match[str], day_first: bool | None, second: str | None
) -> tuple[float, float, bool]:
    year = int(match["y"])
    if "named" in kind:
        return _dated(year, _month(match["a"]) or 0, int(match["b"] or 1))
    a = int(match["a"])
    if kind in ("iso", "local"):
        b = int(match["b"])
        if kind == "local" and day_first is None and a != b:
            raise InputError(
                "is ambiguous, as the day or the month may be first. Give day-first or month-first"
                f" with {option('dates')}."
            )
        return _dated(year, b, a) if kind == "local" and day_first else _dated(year, a, b)
    meaning = second if "pair" in kind else kind.split()[0]
    if meaning is None:
        raise InputError(
            "is ambiguous, as it may name a quarter or a month. Write it as in"
            f" {year}Q{a} or {year}M{a}."
        )
    if meaning == "split year":
        return year, 1.0, False
    return (year + (a - 1) / 4, 0.25, False) if meaning == "quarter" else _dated(year, a, 1)


def _parse(table: Table, place: int) -> Parsed:
    plain, faults = table.parse_numbers(place, of_years=True)
    values = np.column_stack([plain, np.full(len(plain), math.nan), np.zeros(len(plain))])
    column, misshapen = table.column(place), table.misshapen(place)
    forms = {row: _form(column[row]) for row in faults.keys() - misshapen}
    found = {row: form for row, form in forms.items() if form}
    local = {row: match for row, (kind, match) in found.items() if kind == "local"}
    day_first = _day_first(table, place, local)
    pairs = {row: match for row, (kind, match) in found.items() if "pair" in kind}
    second, misfits = _second_number(pairs) if pairs else (None, [])
    for row, form in forms.items():
        start = f"Column {table.header[place]!r}, {table.places[row]}: {str(column[row])[:40]!r}"
        try:
            if row in misfits:
                faults[row] = f"{start} does not fit the other labels, each a {second}. Correct it."
            elif form:
                values[row] = _labelled(*form, day_first, second)
                del faults[row]
            elif not cells.holds_number(column[row]):
                faults[row] = (
                    f"{start} is not a number or a date. Write a time as in 2004, 2004.5, 2004Q3 or"
                    " 2004-07-01."
                )
        except InputError as error:
            faults[row] = f"{start} {error}"
        except ValueError:
            faults[row] = f"{start} is not a date of the calendar. Correct it."
    if dated := forms.keys() - faults.keys():
        first = min(dated)
        table.remark(
            f"In column {table.name(place)}, {cells.shown(column[first])[:20]} is read as the time"
            f" {values[first, 0]:.6g}, and so on."
        )
        values[plain % 1 == 0, 1] = 1.0  # a bare year among dates or quarters is the whole year
    return Parsed(values, faults)


def read(table: Table, place: int, strict: bool = True) -> Times:
    time, length, closing = table.parsed(
        ("time", place), lambda whole: _parse(whole, place), strict
    ).T
    return Times(time, length, closing > 0)


def look_like_years(table: Table, place: int) -> bool:
    sample = [cell for cell in table.column(place)[:500] if not cells.is_gap(cell)]
    if sample and all(_form(cell) for cell in sample):
        return True
    values = [max(filter(None, cells.readings(c)), default=0) or year_in(c) or 0 for c in sample]
    years = np.unique([value for value in values if 1700 <= value <= 2200])
    most = sum(1700 <= value <= 2200 for value in values) >= 0.9 * len(values)
    return most and len(years) > 2 and bool(np.median(np.diff(years)) <= 1.01)


def _part_number(cell: Any, count: int | None) -> float | None:
    text = cells.tidy(cells.shown(cell))
    if cells.is_gap(cell) or names.words(text) in ("all", "annual", "year"):
        return math.nan
    if count == 12 and (month := _month(text)):
        return month
    point, comma = cells.readings(re.sub(r"^[QqHhSs] ?(?=\d)", "", text))
    return comma if point is None else point


def _parse_parts(table: Table, place: int, count: int | None) -> Parsed:
    column = table.column(place)
    numbers = [_part_number(cell, count) for cell in column]
    if count is None:
        seen = {number for number in numbers if number is not None and not math.isnan(number)}
        count = next((n for n in (2, 4, 12) if seen == set(range(1, n + 1))), None)
        if count is None:
            raise InputError(
                f"Cannot tell what part of the year column {table.name(place)} names. Call it"
                " month, quarter or half, or give decimal years."
            )
        table.remark(f"Column {table.name(place)} is read as {count} equal parts of the year.")
    values, faults = np.full((len(column), 2), math.nan), {}
    for row, number in enumerate(numbers):
        if number is not None and math.isnan(number):
            values[row, 1] = 1.0
        elif number is not None and count == 1 and 0 <= number < 1:
            values[row, 0] = number
        elif number is not None and count > 1 and number in range(1, count + 1):
            values[row] = (number - 1) / count, 1 / count if count < 12 else math.nan
        else:
            wanted = f"a number from 1 to {count}" if count > 1 else "a fraction of the year"
            faults[row] = (
                f"Column {table.header[place]!r}, {table.places[row]}: {str(column[row])[:40]!r} is"
                f" not {wanted}. Correct it, or leave it blank for the whole year."
            )
    return Parsed(values, faults | table.misshapen(place))


def within_year(table: Table, place: int) -> tuple[np.ndarray, np.ndarray]:
    """Where each row's month or quarter starts in its year, NaN if blank; and how long it is."""
    heading = names.words(table.header[place])
    last = heading.rpartition(" ")[2]
    count = next(
        (n for pattern, n in names.PARTS.items() if any(map(pattern.fullmatch, (heading, last)))),
        None,
    )
    start, length = table.parsed(
        ("part", place), lambda whole: _parse_parts(whole, place, count), True
    ).T
    return start, length
