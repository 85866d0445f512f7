"""Finding a log's time column, and what it says about steps and holes."""

from dataclasses import dataclass

import numpy as np

from engine.errors import InputError
from engine.records.logs.columns import Column, Contents, find_column, quoted
from engine.records.logs.headers import is_time_name, mentions_time, name_key
from engine.records.logs.options import Ambiguous, ReadOptions
from engine.records.logs.units import convert, is_time_unit
from engine.samples import Array

_UNIX_YEARS = (1e9, 4.2e9)  # 2001 to 2103, in s
_SPREADSHEET_YEARS = (30_000, 80_000)  # 1982 to 2119, in days


@dataclass(frozen=True, eq=False)
class TimeAxis:
    """When a log's rows were taken.

    Attributes
    ----------
    column : where the times are from; None if they are counted with a given sample time
    unit : of that column
    seconds : (n,), rising strictly
    rows : (n,), the row of each time; None if every row has one
    step : the median step in s; None for a single row
    longest_step : in s; a longer one is a hole
    """

    column: Column | None
    unit: str
    seconds: Array
    rows: Array | None
    step: float | None
    longest_step: float
    notes: tuple[str, ...] = ()

    @property
    def holes(self) -> int:
        return int(np.count_nonzero(np.diff(self.seconds) > self.longest_step))


def find_time_column(contents: Contents, options: ReadOptions) -> tuple[Column | None, str | None]:
    """The column that holds time, if one does, and its stated unit."""
    if options.ignore_time or (contents.timeless and "time" not in options.columns):
        return None, None
    if "time" in options.columns:
        return find_column(contents.columns, "time", options.columns["time"]) or (None, None)
    column = _time_column(contents.columns, options)
    return column, column.unit if column else None


def time_axis(
    column: Column | None, unit: str | None, contents: Contents, options: ReadOptions
) -> TimeAxis | None:
    """The axis from that column, or else from the sample time. None if there is neither."""
    if column is None:
        if (step := options.sample_time) is None:
            return None
        return TimeAxis(None, "s", np.arange(len(contents.columns[0].values)) * step, None, step, 1.75 * step)
    if column.kind == "text":
        raise InputError(f"{column.problem}; give --column time=HEADER, or --ignore-time and --sample-time")
    if column.problem:
        raise column.problem
    if np.isnan(column.values).all():
        raise InputError(
            f"the time column {quoted(column.name)} is empty; give --ignore-time and --sample-time"
        )
    seconds, unit = _in_seconds(column, None if unit == "-" else unit)
    unnamed = (column.numbered or not column.header) and column.kind == "number"
    taken = unnamed and "time" not in options.columns
    return _axis(
        column, unit, seconds, contents, [f"{column.name} rises steadily and was taken as time."] * taken
    )


def _rises(values: Array, evenly: bool) -> bool:
    steps = np.diff(values[~np.isnan(values)])
    if len(steps) < 2 or np.mean(steps > 0) < 0.4 or np.count_nonzero(steps < 0) > len(steps) // 50:
        return False
    ratios = steps[steps > 0] / np.median(steps[steps > 0])
    return not evenly or bool(np.mean((ratios > 0.6) & (ratios < 1.6)) > 0.8)


def _time_column(columns: tuple[Column, ...], options: ReadOptions) -> Column | None:
    def may_be_time(column: Column) -> bool:
        return column.kind == "number" and (column.unit in (None, "-") or is_time_unit(column.unit))

    clocks = [c for c in columns if c.kind in ("clock", "short clock")]
    titled = [c for c in columns if is_time_name(c.stem) and c.kind != "date"]
    # `Second` beside `Minute` is part of a clock, and `t [degC]` is a temperature.
    certain = [
        c for c in titled if not name_key(c.stem).startswith("sec") and (c.stem != "t" or may_be_time(c))
    ]
    likely = (
        c
        for n, c in enumerate(columns)
        if may_be_time(c)
        and (mentions_time(c.stem) or is_time_unit(c.unit) or (n == 0 and c.stem == "T"))
        and _rises(c.values, evenly=c.stem == "T" and not c.unit)
    )
    dates = [c for c in columns if c.kind == "date"]
    certain.sort(key=lambda c: (c.kind == "text", name_key(c.stem) in ("date", "datum")))
    for candidates in ([c for c in certain if c.kind != "text"], clocks, likely, certain, dates):
        if found := next(iter(candidates), None):
            return found
    first = columns[0]
    unnamed = first.numbered or not first.header
    if not unnamed or len(columns) < 2 or first.kind != "number" or not _rises(first.values, evenly=True):
        return None
    counts = bool((np.diff(first.values) == 1).all())
    if counts and columns[1].header and not first.header:
        return None  # the row numbers that pandas and R write
    if counts and options.sample_time not in (None, 1):
        raise Ambiguous(
            f"{first.name} counts up in ones, so it is ambiguous whether it holds seconds or row numbers; "
            f"give --column time={first.name} or --ignore-time",
            "columns",
        )
    return first


def _in_seconds(column: Column, unit: str | None) -> tuple[Array, str]:
    values, name = column.values, column.name
    if column.kind in ("clock", "date"):
        return values, "s"
    if column.kind == "short clock":
        unit = {"hh:mm": "min", "h:mm": "min", "mm:ss": "s", "m:ss": "s"}.get((unit or "").lower(), unit)
        if unit not in ("s", "min"):
            raise Ambiguous(
                f"times such as {quoted(column.preview[0])} are ambiguous: give --column time={name}:min for "
                f"hours and minutes, or --column time={name}:s for minutes and seconds",
                "columns",
            )
    low, high = np.nanmin(values), np.nanmax(values)
    if unit is None:
        unit = {"millis": "ms", "micros": "us"}.get(name_key(name))
        for fine, per_second in (("ms", 1e3), ("us", 1e6), ("ns", 1e9)):
            if _UNIX_YEARS[0] < low / per_second and high / per_second < _UNIX_YEARS[1]:
                return convert(values - low, fine, "s"), fine
    if unit is None and _SPREADSHEET_YEARS[0] < low and high < _SPREADSHEET_YEARS[1]:
        if name_key(name).startswith("dat"):
            unit = "d"
        elif high - low < 0.005 * (len(values) - 1):
            raise Ambiguous(
                f"times such as {low:.10g} are ambiguous: give --column time={name}:d for a "
                f"spreadsheet's dates, or --column time={name}:s for seconds",
                "columns",
            )
    unit = unit or "s"
    if not is_time_unit(unit):
        raise Ambiguous(
            f"the time column {quoted(name)} is in {quoted(unit)}, which is no unit of time; "
            f"give its unit, as in --column time={name}:s",
            "columns",
        )
    if unit == "d" and low > _SPREADSHEET_YEARS[0]:
        return np.round(
            convert(values - low, unit, "s"), 3
        ), unit  # such dates hold no more than milliseconds
    return convert(values, unit, "s"), unit


def _axis(column: Column, unit: str, seconds: Array, contents: Contents, notes: list[str]) -> TimeAxis:
    rows = None
    if (untimed := np.isnan(seconds)).any():
        first = contents.place(int(untimed.argmax()))
        notes.append(f"Rows without a time are left out: {untimed.sum():,}, the first at {first}.")
        rows = np.flatnonzero(~untimed)
        seconds = seconds[rows]
    if max(-seconds.min(), seconds.max()) > 1e15:
        raise InputError(f"column {quoted(column.name)} holds numbers too large to be times; choose another")
    steps = np.diff(seconds)
    if (steps < 0).any():
        at = int((steps < 0).argmax()) + 1
        raise InputError(
            f"{contents.place(at if rows is None else rows[at])}, column {quoted(column.name)}: "
            f"time runs backwards, from {seconds[at - 1]:.12g} s to {seconds[at]:.12g} s; "
            "sort or split the log there; to count time by rows instead, give --ignore-time and --sample-time"
        )
    if len(steps) and not steps.any():
        raise InputError(
            f"time stands still in column {quoted(column.name)}; give --ignore-time and --sample-time"
        )
    whole = bool((seconds == np.round(seconds)).all())
    if repeats := np.count_nonzero(steps == 0):
        if whole and repeats > max(len(steps) / 4, 2):
            notes.append("The clock is coarse, so rows that share a time are spread evenly over its tick.")
            seconds, whole = _spread(seconds), False
        else:
            notes.append(f"Where rows share a time, the last counts: {repeats:,} left out.")
            kept = np.flatnonzero(np.append(steps > 0, True))
            seconds, rows = seconds[kept], kept if rows is None else rows[kept]
        steps = np.diff(seconds)
    if not len(steps):
        return TimeAxis(column, unit, seconds, rows, None, np.inf, tuple(notes))
    lower, step, upper = np.quantile(steps, [0.25, 0.5, 0.75], method="lower")
    longest = max(1.75 * step, upper + 3 * (upper - lower))
    if whole and step == 1 and np.count_nonzero(steps == 2) > max(len(steps) / 50, 4):
        longest = max(longest, 2.5)  # a logger a little slower than its clock's tick skips one now and then
    blur = 2 * np.spacing(np.abs(seconds[[0, -1]]).max())
    return TimeAxis(column, unit, seconds, rows, _shortest(step, blur), float(longest), tuple(notes))


def _spread(seconds: Array) -> Array:
    ticks, first, which, counts = np.unique(
        seconds, return_index=True, return_inverse=True, return_counts=True
    )
    tick = np.diff(ticks).min()
    position = np.arange(len(seconds)) - first[which]
    # The first and last ticks are seen only in part.
    shares = counts.copy()
    shares[[0, -1]] = np.maximum(counts[[0, -1]], int(np.median(counts)))
    position[: counts[0]] += shares[0] - counts[0]
    spread: Array = seconds + tick * position / shares[which]
    return spread - (spread[0] - seconds[0])


def _shortest(step: float, blur: float) -> float:
    """The shortest decimal that rounding errors in the times could have turned into this step."""
    roundings = (float(f"{step:.{digits}g}") for digits in range(1, 18))
    return next(short for short in roundings if abs(short - step) <= min(blur, step / 100))
