"""Turning the cells of one column into numbers, a block at a time."""

from array import array
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.errors import InputError
from engine.records.logs.columns import Column, finite, quoted
from engine.records.logs.layout import unit_in_cell
from engine.records.logs.numbers import decimal_mark, is_missing, read_number, reads_either_way
from engine.records.logs.options import Ambiguous
from engine.records.logs.stamps import (
    NoSuchDate,
    StampStyle,
    clock_seconds,
    dated_seconds,
    is_stamp,
    read_stamps,
)
from engine.samples import Array

PREVIEW_ROWS = 50


@dataclass
class Notation:
    """The decimal mark of a whole table, for the columns that do not show their own."""

    mark: str | None = None
    stated: bool = False  # by the user or by the file
    comma_is_usual: bool = False  # as it is between semicolons


class ColumnReader:
    """Collects one column. Cells are strings, or floats where a workbook holds numbers."""

    def __init__(self, header: str, unit: str, notation: Notation) -> None:
        self.header, self.unit, self.notation = header, unit, notation
        self.style: StampStyle | None = None
        self.blank = True  # nothing but missing cells so far
        self._mark: str | None = None
        self._cell_unit: str | None = None
        self._values, self._dates = array("d"), array("d")
        self._preview: list[str] = []
        self._texts = 0
        self._first_text: tuple[int, str] | None = None

    @property
    def plain(self) -> bool:
        """Whether the cells so far are bare numbers."""
        return self.style is None and self._cell_unit is None

    def add_numbers(self, values: Array) -> None:
        self.blank = self.blank and bool(np.isnan(values).all())
        self._values.frombytes(finite(values).tobytes())

    def add(self, cells: Sequence[Any]) -> None:
        if len(self._values) < PREVIEW_ROWS:
            self._preview += [str(cell).strip() for cell in cells[: PREVIEW_ROWS - len(self._values)]]
        kinds = set(map(type, cells))
        if self.style is not None or kinds == {str}:
            self.add_numbers(self._read(cells if kinds == {str} else list(map(str, cells)), cells))
        elif str in kinds:
            written = self._read([cell if type(cell) is str else "" for cell in cells], cells)
            stored = np.array([np.nan if type(cell) is str else cell for cell in cells], float)
            self.add_numbers(written if self.style else np.where(np.isnan(stored), written, stored))
        else:
            self.add_numbers(np.array(cells, float))

    def _read(self, texts: Sequence[str], cells: Sequence[Any]) -> Array:
        if self.blank and self.plain and not self._texts:
            self._recognise(cells)
        if self.style is None:
            return self._read_numbers(texts)
        dates, clock = read_stamps(texts, self.style)
        self._dates.frombytes(dates.tobytes())
        self._note_text(
            texts, [n for n in np.flatnonzero(np.isnan(clock)).tolist() if not is_missing(texts[n])]
        )
        return clock

    def _recognise(self, cells: Sequence[Any]) -> None:
        """See from the first filled cells whether they are stamps, or numbers that carry a unit."""
        filled = [str(cell) for cell in cells if cell != ""][:40]
        filled = [cell for cell in filled if not is_missing(cell)]
        if 2 * sum(map(is_stamp, filled)) > len(filled):
            self.style = StampStyle()
            self._dates.extend(self._values)  # all NaN
        elif len(units := set(map(unit_in_cell, filled))) == 1:
            self._cell_unit = units.pop()

    def _read_numbers(self, cells: Sequence[str]) -> Array:
        if self._cell_unit:
            cells = [cell.strip().removesuffix(self._cell_unit) for cell in cells]
        joined = "\n".join(cells)
        notation = self.notation
        if self._mark is None and not notation.stated:
            self._mark = decimal_mark(joined)
            notation.mark = notation.mark or self._mark
        mark = self._mark or notation.mark
        if mark is None:
            mark = "," if notation.comma_is_usual and "," in joined else "."
        if "_" not in joined and ("," if mark == "." else ".") not in joined:
            bare = joined.replace(",", ".").split("\n") if mark == "," else cells
            with suppress(ValueError):
                return np.array([cell or "nan" for cell in bare] if "" in bare else bare, float).reshape(
                    len(cells)
                )
        grouped = notation.stated or (self._mark is None and notation.mark is not None)
        known = {cell: read_number(cell, mark, grouped) for cell in set(cells)}
        if None in known.values():
            self._note_text(cells, [n for n, cell in enumerate(cells) if known[cell] is None])
        return np.array([known[cell] for cell in cells], float)

    def _note_text(self, cells: Sequence[str], rows: Sequence[int]) -> None:
        self._texts += len(rows)
        if rows and self._first_text is None:
            self._first_text = len(self._values) + int(rows[0]), cells[rows[0]].strip()

    @property
    def is_text(self) -> bool:
        return self._texts > 0 and self._texts > int((~np.isnan(np.frombuffer(self._values))).sum())

    def finish(
        self, place: Callable[[int], str], date_order: str | None, days: "ColumnReader | None"
    ) -> Column:
        """The column. `days` is the table's column of bare dates, which completes one of bare clock times."""
        column = Column(self.header, np.frombuffer(self._values), unit=self._cell_unit or self.unit or None)
        if self._first_text:
            row, cell = self._first_text
            column = replace(column, problem=self._text_problem(place(row), cell))
        if self.is_text and not isinstance(column.problem, Ambiguous):
            return replace(column, kind="text", preview=tuple(self._preview))
        if self.style is None or self.blank:
            return column
        column = replace(
            column, kind="clock" if self.style.has_clock else "date", preview=tuple(self._preview)
        )
        dated = self if self.style.has_date or days is None else days
        assert dated.style is not None
        dates, clock = np.frombuffer(dated._dates), column.values
        rows = np.flatnonzero(~np.isnan(clock + dates))
        seconds, start = np.full(len(clock), np.nan), None
        if dated.style.has_date and len(rows):
            orders = dated.style.orders
            try:
                seconds[rows], start = dated_seconds(
                    dates[rows], clock[rows], (date_order,) if date_order and orders != ("ymd",) else orders
                )
            except NoSuchDate as error:
                column = replace(column, problem=InputError(f"{place(rows[error.index])}: {error}"))
            except Ambiguous as error:
                message = f"{place(0)}: in dates such as {quoted(dated._preview[0])}, {error}"
                column = replace(column, problem=Ambiguous(message, error.option, error.choices))
        elif self.style.two_fields:
            period = 86400 if np.nanmax(clock) < 86400 else 60 * 3600
            seconds[rows] = clock_seconds(clock[rows], period) / 60
            return replace(column, values=seconds, kind="short clock")
        elif len(rows):
            seconds[rows] = clock_seconds(clock[rows], self.style.period)
        return replace(column, values=seconds, unit="s", start=start)

    def _text_problem(self, place: str, cell: str) -> InputError:
        if self.style is None and reads_either_way(cell):
            return Ambiguous(
                f"{place}: {quoted(cell)} is ambiguous, as its mark may set off decimals or thousands; "
                "give --decimal comma or --decimal point",
                "decimal",
            )
        expected = "a number" if self.style is None else "a date or time"
        others = f" (nor are {self._texts - 1:,} more cells)" if self._texts > 1 else ""
        remedy = "choose another column" if self.is_text else "correct the cell, or empty it to leave a gap"
        return InputError(f"{place}: {quoted(cell)} is not {expected}{others}; {remedy}")
