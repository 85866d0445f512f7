"""A log that has been read, and its channels as evenly spaced samples."""

import shlex
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from engine.errors import InputError
from engine.records.logs.columns import Column, Contents, find_column, listing, matching, quoted
from engine.records.logs.options import Ambiguous, ReadOptions
from engine.records.logs.resample import Grid
from engine.records.logs.suggestions import suggest_columns
from engine.records.logs.time_axis import TimeAxis, find_time_column, time_axis
from engine.records.logs.units import convert, convertible
from engine.samples import FLOWS, Array, Mode, Samples

SETPOINTS = ("setpoint1", "setpoint2")


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name before the message of any `InputError`."""
    try:
        yield
    except Ambiguous as error:
        raise Ambiguous(f"{path}: {error}", error.option, error.choices) from error
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


class Log:
    """What was read from a file.

    `Log(log.path, log.contents, other_options)` maps the same contents anew without reading them again.

    Attributes
    ----------
    columns : all of them, the time column too
    rows : the number of data rows
    time_column : the column that was mapped or found to hold time
    time : None if the log has no time, or if there is a `time_problem`
    time_problem : why the time column cannot be used
    """

    def __init__(self, path: Path, contents: Contents, options: ReadOptions) -> None:
        self.path, self.contents, self.options = path, contents, options
        self.columns = contents.columns
        self.rows = len(self.columns[0].values)
        self.time_column: Column | None = None
        self.time: TimeAxis | None = None
        self.time_problem: InputError | None = None
        try:
            with naming(path):
                self.time_column, unit = find_time_column(contents, options)
                self.time = time_axis(self.time_column, unit, contents, options)
        except InputError as error:
            self.time_problem = error

    @property
    def step(self) -> float | None:
        """The log's own median step in s, if it has one."""
        return self.time.step if self.time else None

    @property
    def notes(self) -> tuple[str, ...]:
        """What was left out or assumed."""
        return self.contents.notes + (self.time.notes if self.time else ())

    def units(self, channels: Iterable[str]) -> dict[str, str | None]:
        """The unit in which each channel is logged; None where none is stated."""
        with naming(self.path):
            return {channel: unit for channel, (_, unit) in self._find(dict.fromkeys(channels)).items()}

    def check_columns(self, units: Mapping[str, str | None]) -> None:
        """Raise `InputError` unless any time column is sound, and so are these channels and their units."""
        if self.time_problem:
            raise self.time_problem
        with naming(self.path):
            for channel, (column, unit) in self._find(units).items():
                self._check_column(channel, column, unit, units[channel])

    def check(self, units: Mapping[str, str | None]) -> None:
        """Raise `InputError` unless the log can give samples of these channels."""
        self.check_columns(units)
        with naming(self.path):
            if self.time is None:
                raise Ambiguous(
                    "the log has no time column; give the time between rows with --sample-time S, "
                    "or name the column with --column time=HEADER",
                    "sample_time",
                )
            if self.step is None:
                raise InputError("too little data: the log has a single row; use a longer log")

    def samples(
        self, units: Mapping[str, str | None], sample_time: float | None, *, inputs: Collection[str] = FLOWS
    ) -> Samples:
        """The wanted channels on an even grid. See `load_log`."""
        self.check(units)
        assert self.time is not None and self.step is not None
        with naming(self.path), np.errstate(over="ignore", invalid="ignore"):
            grid = Grid(self.time, sample_time or self.step, len(units))
            values = np.empty((len(grid.time), len(units)))
            for n, (channel, (column, unit)) in enumerate(self._find(units).items()):
                rule = grid.averaged if channel in inputs else grid.sampled
                values[:, n] = convert(rule(column.values), unit, units[channel])
            values[np.isinf(values)] = np.nan
            samples = Samples.watched(list(units), grid.time, values)
            setpoints = [self._optional(name, "cm") for name in SETPOINTS]
            for n, setpoint in enumerate(setpoints):
                if setpoint is not None:
                    samples.setpoints[:, n] = grid.held(setpoint)
            if (mode := self._mode(all(setpoint is not None for setpoint in setpoints))) is not None:
                samples.mode[:] = np.nan_to_num(grid.held(mode), nan=Mode.WATCHING)
            return samples

    def _find(self, units: Mapping[str, str | None]) -> dict[str, tuple[Column, str | None]]:
        found = {name: find_column(self.columns, name, self.options.columns.get(name)) for name in units}
        if missing := {name: units[name] for name, column in found.items() if column is None}:
            likely = suggest_columns(self.columns, missing)
            flags = " ".join(f"--column {shlex.quote(f'{name}={c.name}')}" for name, c in likely.items())
            raise InputError(
                f"there is no column for {', '.join(missing)}; "
                f"the log has {listing([c.name for c in self.columns])}; "
                f"say which to use with --column CHANNEL=HEADER[:UNIT]"
                + (f", perhaps {flags}" if flags else "")
            )
        return {name: column for name, column in found.items() if column}

    def _check_column(self, channel: str, column: Column, unit: str | None, wanted: str | None) -> None:
        name = quoted(column.name)
        if column.problem:
            raise column.problem
        if np.isnan(column.values).all():
            raise InputError(f"too little data: column {name} has no values; choose another for {channel}")
        if not convertible(unit, wanted):
            raise InputError(
                f"column {name} is in {quoted(unit or '')}, which cannot be converted to {wanted} "
                f"for {channel}; choose another column, or give its true unit "
                f"with --column {channel}=HEADER:UNIT"
            )
        if column.timed_by and self.time and self.time.column:
            own = matching(self.columns, column.timed_by)[0]
            if not np.array_equal(own.values, self.time.column.values, equal_nan=True):
                raise InputError(
                    f"column {name} has its own times, in {quoted(own.name)}; use channels that were logged "
                    f"together, and give --column {shlex.quote(f'time={own.name}')}"
                )

    def _optional(self, channel: str, wanted: str | None) -> Array | None:
        """A channel that need not be there. Unless it was mapped, a column that does not fit is not it."""
        choice = self.options.columns.get(channel)
        try:
            if (found := find_column(self.columns, channel, choice)) is None:
                return None
            self._check_column(channel, *found, wanted)
        except InputError:
            if choice:
                raise
            return None
        return convert(found[0].values, found[1], wanted)

    def _mode(self, has_setpoints: bool) -> Array | None:
        mapped = "mode" in self.options.columns
        beside_setpoints = has_setpoints or all(matching(self.columns, name) for name in SETPOINTS)
        mode = self._optional("mode", None) if mapped or beside_setpoints else None
        if mode is None or not (wrong := ~np.isin(mode, list(Mode)) & ~np.isnan(mode)).any():
            return mode
        if mapped:
            row = int(wrong.argmax())
            known = ", ".join(f"{each.value} ({each.name.lower()})" for each in Mode)
            raise InputError(
                f"{self.contents.place(row)}: {mode[row]:g} is not a mode; the modes are {known}"
            )
        return None
