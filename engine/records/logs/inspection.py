"""Inspecting a log or a session."""

from pathlib import Path
from typing import Any

from engine.progress import Progress
from engine.records.logs.columns import find_column, matching
from engine.records.logs.log import naming
from engine.records.logs.options import Ambiguous, ReadOptions
from engine.records.logs.reader import read_log
from engine.records.logs.summary import summarise
from engine.samples import TANK_CHANNELS, TANK_UNITS


def inspect_file(path: Path, options: ReadOptions, progress: Progress) -> dict[str, Any]:
    """What is read from a file, as values fit for JSON.

    Raises
    ------
    InputError
        For a fault in time, in a mapped column or in a column of a tank channel, and for any ambiguity.
        A fault in another column is only listed.
    """
    log = read_log(path, options, progress)
    mapped = {name: TANK_UNITS.get(name) for name in options.columns if name != "time"}
    log.check_columns(mapped)
    channels = {name: found[0] for name in TANK_CHANNELS if len(found := matching(log.columns, name)) == 1}
    channels |= {
        name: pair[0] for name in mapped if (pair := find_column(log.columns, name, options.columns[name]))
    }
    with naming(path):
        for column in log.columns:
            in_use = column in channels.values() and column.kind != "text"
            if column.problem and (
                in_use or (isinstance(column.problem, Ambiguous) and column.kind == "number")
            ):
                raise column.problem
    return summarise(log) | {"channels": {name: column.name for name, column in channels.items()}}
