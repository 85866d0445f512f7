"""Starting a recording."""

from datetime import datetime
from itertools import count
from pathlib import Path

from engine.design.build import Design
from engine.errors import InputError
from engine.live.rig import Rig
from engine.live.watch import design_record
from engine.records.recorder import Recorder
from engine.records.session_file import SUFFIX
from engine.records.session_writer import SessionWriter


def start_recording(path: Path, design: Design, rig: Rig, time: float, force: bool = False) -> Recorder:
    return Recorder(SessionWriter(path, rig.name, design_record(time, design), force))


def fresh_session_path(folder: Path, label: str) -> Path:
    """An unused name in `folder`, which is made if it is missing."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot make the folder for sessions: {error.strerror}") from error
    stem = f"{datetime.now():%Y-%m-%d_%H-%M-%S}_{label}"
    names = (folder / f"{stem}{f'_{n}' if n > 1 else ''}{SUFFIX}" for n in count(1))
    return next(path for path in names if not path.exists())
