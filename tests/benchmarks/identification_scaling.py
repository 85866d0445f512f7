"""How `tankwatch identify` grows with the rows: `python -m tests.benchmarks.identification_scaling`."""

import tempfile
import time
import tracemalloc
from pathlib import Path

from tests.benchmarks.identification import THRESHOLDS, identified_from, table
from tests.identified_plants import plant_log, write_log

ROWS = (100_000, 1_000_000)


def cost(log, threshold):
    """The least processor time of three runs in s, and the peak of allocated memory in MB."""

    def seconds():
        start = time.process_time()
        identified_from(log.parent, log, ["u"], ["a", "b"], "--threshold", threshold)
        return time.process_time() - start

    least = min(seconds() for _ in range(3))
    tracemalloc.start()
    seconds()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return least, peak / 1e6


def main():
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        logs = [write_log(Path(folder) / f"{count}.csv", plant_log(1, count)) for count in ROWS]
        for threshold in THRESHOLDS:
            (t1, m1), (t2, m2) = (cost(log, threshold) for log in logs)
            sizes = f"{t1:.2f} s, {m1:.0f} MB", f"{t2:.2f} s, {m2:.0f} MB"
            rows.append((threshold, *sizes, f"{t2 / t1:.1f}", f"{m2 / m1:.1f}"))
    header = ("threshold", *(f"{count:,} rows" for count in ROWS), "time ratio", "memory ratio")
    table("Reading and identifying a CSV log of three channels", header, rows)


if __name__ == "__main__":
    main()
