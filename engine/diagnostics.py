"""The rotating diagnostic log."""

import logging
import queue
from collections.abc import Iterator
from contextlib import contextmanager
from logging.handlers import QueueHandler, QueueListener, RotatingFileHandler
from pathlib import Path

from engine.files import user_folder


def log_path() -> Path:
    return user_folder("logs") / "tankwatch.log"


@contextmanager
def diagnostic_log() -> Iterator[None]:
    """Send all logging to the file, from a thread of its own so that a slow disk holds nothing up."""
    logging.raiseExceptions = False  # a full disk is reported by the recorder, not by tracebacks
    file: logging.Handler
    try:
        log_path().parent.mkdir(parents=True, exist_ok=True)
        file = RotatingFileHandler(log_path(), maxBytes=2**20, backupCount=4, encoding="utf-8", delay=True)
    except OSError:
        file = logging.NullHandler()
    file.setFormatter(logging.Formatter("%(asctime)s %(process)d %(levelname)s %(name)s: %(message)s"))
    records: queue.SimpleQueue[logging.LogRecord] = queue.SimpleQueue()
    handler, listener = QueueHandler(records), QueueListener(records, file)
    logging.root.addHandler(handler)
    for package in ("cli", "drivers", "engine", "gui"):
        logging.getLogger(package).setLevel(logging.INFO)
    listener.start()
    try:
        yield
    finally:
        logging.root.removeHandler(handler)
        listener.stop()
        file.close()
