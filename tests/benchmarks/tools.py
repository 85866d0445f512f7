"""What the benchmarks share."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from tests.runs import ROOT


def print_table(headers, rows):
    print(f"\n| {' | '.join(map(str, headers))} |\n|{'---|' * len(headers)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def titled_table(title, headers, rows):
    print(f"\n### {title}")
    print_table(headers, rows)


def seconds(work):
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def median_seconds(works, repeats):
    """Taken in turns, so that a busy moment weighs on all alike."""
    return np.median([[seconds(work) for work in works] for _ in range(repeats)], axis=0)


def in_fresh_python(code, *arguments):
    """The seconds from starting an interpreter until the code prints a line, and that line."""
    began = time.perf_counter()
    command = [sys.executable, "-c", code, *map(str, arguments)]
    with subprocess.Popen(
        command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as child:
        line = child.stdout.readline()
        took = time.perf_counter() - began
        child.kill()
    assert line, "the measured program failed"
    return took, line.strip()


@contextmanager
def scratch_home():
    """A folder that also stands in for the user's own."""
    with tempfile.TemporaryDirectory() as folder:
        os.environ["TANKWATCH_HOME"] = folder
        yield Path(folder)


def application():
    from PySide6.QtCore import qInstallMessageHandler
    from PySide6.QtWidgets import QApplication

    from gui.app import tend_garbage

    if QApplication.instance() is None:
        qInstallMessageHandler(lambda *_: None)
        tend_garbage(QApplication([]))
    return QApplication.instance()


def spin_until(condition):
    """Run the window's own event loop."""
    from PySide6.QtCore import QEventLoop, QTimer

    loop, timer = QEventLoop(), QTimer(interval=20)
    timer.timeout.connect(lambda: loop.quit() if condition() else None)
    timer.start()
    loop.exec()
    timer.stop()
