"""Setting the interpreter up so that the worker keeps its time. Call it before NumPy is imported."""

import os
import sys


def favour_the_worker() -> None:
    # The matrices are small, and spinning BLAS threads would take the core that the worker needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Each small NumPy call of another thread restarts this wait, so it must be shorter than their spacing.
    sys.setswitchinterval(1e-3 if sys.platform == "win32" else 1e-4)  # Windows cannot wait for less
