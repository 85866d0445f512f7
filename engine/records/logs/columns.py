"""The columns of a log as they were read, and finding one by name."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from engine.errors import InputError
from engine.records.logs.headers import name_key, split_header, split_suffix
from engine.records.logs.options import Ambiguous
from engine.records.logs.units import parse_unit
from engine.samples import Array


@dataclass(frozen=True, eq=False)
class Column:
    """One column of a log.

    Attributes
    ----------
    header : as written; empty if the file gives none
    values : (rows,); NaN where a cell is missing or text. Dates and clock times are seconds from the first.
    name : unique in its log; `column1`, `column2`, ... where there is no header
    unit : as the file states it
    kind : what most cells hold; "short clock" is 12:34, read as minutes and seconds until a unit is given
    problem : why the column cannot be used, such as text among its numbers
    start : the date and time of the first value
    preview : the first cells of a column that does not hold numbers
    timed_by : the time column that it belongs to, in a log that has several different ones
    numbered : its header only counts the columns of a matrix
    """

    header: str
    values: Array
    name: str = ""
    unit: str | None = None
    kind: Literal["number", "text", "date", "clock", "short clock"] = "number"
    problem: InputError | None = None
    start: str | None = None
    preview: tuple[str, ...] = ()
    timed_by: str | None = None
    numbered: bool = False

    @property
    def stem(self) -> str:
        """The name without any unit."""
        return split_suffix(split_header(self.header)[0])[0] if self.header else self.name


@dataclass(frozen=True)
class Contents:
    """What a reader found in a file.

    Attributes
    ----------
    format : "text", "workbook", "LabVIEW" or "MATLAB"
    place : where a row, counted from 0, is in the file, such as "line 12"
    settings : how the file was read, by the names of the fields of `ReadOptions`
    notes : what was left out or assumed
    tables : the sheets or variables that could be read
    timeless : the file's time column is known to be of no use
    """

    format: str
    columns: tuple[Column, ...]
    place: Callable[[int], str]
    settings: dict[str, str | int] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    tables: tuple[str, ...] = ()
    timeless: bool = False


def quoted(text: str) -> str:
    """A user's text, short enough for a message."""
    return repr(text if len(text) <= 80 else text[:77] + "...")


def listing(names: Sequence[str], most: int = 20) -> str:
    shown = ", ".join(map(quoted, names[:most]))
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"


def named(columns: Sequence[Column]) -> tuple[Column, ...]:
    """The columns with their units and unique names, from their headers."""
    names = [split_header(c.header)[0] or f"column{n}" for n, c in enumerate(columns, 1)]
    uses = Counter(names)
    names = [(c.header or name) if uses[name] > 1 else name for c, name in zip(columns, names, strict=True)]
    uses, seen = Counter(names), Counter[str]()
    result = []
    for column, name in zip(columns, names, strict=True):
        bare, stated = split_header(column.header)
        seen[name] += 1
        result.append(
            replace(
                column,
                name=f"{name} #{seen[name]}" if uses[name] > 1 else name,
                unit=_one_unit(column, stated, split_suffix(bare)[1]),
            )
        )
    return tuple(result)


def _one_unit(column: Column, bracketed: str | None, suffix: str | None) -> str | None:
    """From a row of units and from the header. If they disagree, it is a unit that cannot be converted."""
    given = column.unit
    if given in (None, "-"):
        return bracketed or suffix or given
    in_header = parse_unit(bracketed or suffix or "")
    if column.kind == "number" and in_header and in_header != parse_unit(given or ""):
        return f"{bracketed or suffix} or {given}" if parse_unit(given or "") else bracketed or given
    return given


def matching(columns: Sequence[Column], name: str) -> list[Column]:
    """The columns that a name fits best: to the letter, else in any case and spacing, else by position."""
    key = name_key(name) or name
    tests: tuple[Callable[[Column], bool], ...] = (
        lambda c: name in (c.name, c.header),
        lambda c: key in (name_key(c.name), name_key(c.header), name_key(c.stem)),
    )
    for test in tests:
        if found := [column for column in columns if test(column)]:
            return found
    return [column for n, column in enumerate(columns, 1) if key == f"column{n}"]


def find_column(
    columns: Sequence[Column], channel: str, choice: tuple[str, str | None] | None
) -> tuple[Column, str | None] | None:
    """A channel's column and its logged unit. None if it was not mapped and no header has its name."""
    header, unit = choice or (channel, None)
    if unit and any(f"{header}:{unit}" in (c.name, c.header) for c in columns):
        header, unit = f"{header}:{unit}", None  # the colon was part of the header
    found = matching(columns, header)
    if len(found) > 1:
        raise InputError(
            f"{quoted(header)} is ambiguous: it fits the columns {listing([c.name for c in found])}; "
            f"choose one with --column {channel}=HEADER"
        )
    if not found and choice:
        raise InputError(
            f"there is no column {quoted(header)} for {channel}; "
            f"the log has {listing([c.name for c in columns])}"
        )
    return (found[0], (unit or "").strip() or found[0].unit) if found else None


def finite(values: Array) -> Array:
    """The values as doubles, with NaN for infinities."""
    values = np.asarray(values, float)
    infinite = np.isinf(values)
    return np.where(infinite, np.nan, values) if infinite.any() else values


def choose_table(names: Sequence[str], wanted: str | None, what: str) -> str:
    """The one sheet or variable to read, of those that hold data. `what` is their kind, in the plural."""
    if wanted is None and len(names) == 1:
        return names[0]
    if wanted is None:
        cause = f"it is ambiguous which of {len(names)} {what} to read"
    elif fitting := [n for n in names if n == wanted] or [n for n in names if n.lower() == wanted.lower()]:
        return fitting[0]
    else:
        cause = f"{quoted(wanted)} is not among the {what} that hold data"
    raise Ambiguous(f"{cause}; give --table with one of {listing(names)}", "table", names)
