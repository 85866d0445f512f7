"""Benchmarks, each run as `python scripts/launch.py benchmark NAME`. They print Markdown tables."""

import os
import sys

# As the program sets them for itself.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.setswitchinterval(0.001)
os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
