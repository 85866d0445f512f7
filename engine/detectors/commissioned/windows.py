"""The tests: the residual projected onto each fault's signature, over windows of several lengths.

Method
------
Each test is an exponentially weighted sum of signature × whitened imbalance, divided by its standard
deviation. That has two parts: the noise, and what the errors of the fit add up to over the window. The
second grows away from the commissioning data. So each test is standard normal on a healthy rig at any
operating point, and one threshold serves them all.
"""

import math

import numpy as np

from engine.detectors.commissioned.balance import NAMES
from engine.detectors.commissioned.evidence import ERRORS, SIGNATURES
from engine.detectors.commissioned.steps import step_time
from engine.profile.commissioned import WINDOWS, Commissioned
from engine.samples import Array

_DISTINCT_TESTS = 12  # in one window: eleven faults of either sign, many of them nearly alike
_FAINT = 1e-9  # keeps a test at zero where its fault has no signature, as for a stopped pump


def threshold(table: Commissioned) -> float:
    """The level that the tests together cross at the chosen rate, by Rice's formula for each."""
    duration = step_time(table.sample_time)
    steps = 3600 * table.hours_between_false_alarms / duration
    level = 5.0
    for _ in range(8):
        renewal = sum(min(1.0, level * math.sqrt(duration / window / math.pi)) for window in WINDOWS)
        level = math.sqrt(2 * math.log(steps * _DISTINCT_TESTS * renewal / (level * math.sqrt(2 * math.pi))))
    return level


def projections(white: Array) -> Array:
    """For each step and fault: signature × imbalance, × each error of the fit, and × itself."""
    signatures = white[..., SIGNATURES]
    result = signatures.swapaxes(1, 2) @ white[..., : ERRORS.stop + 1]
    result[..., -1] = (signatures * signatures).sum(axis=1)
    return result


def deviations(sums: Array) -> Array:
    """The healthy standard deviation of the first entry of summed `projections`."""
    errors = sums[..., ERRORS]
    return np.sqrt(sums[..., -1] + np.vecdot(errors, errors) + _FAINT)


class Windows:
    def __init__(self, table: Commissioned) -> None:
        kept = np.exp(-step_time(table.sample_time) / np.array(WINDOWS))
        self._sums = np.zeros((len(WINDOWS), len(NAMES), ERRORS.stop + 1))
        self._kept = kept[:, None, None] + self._sums
        self._kept[..., -1] **= 2
        self._spreads = np.array(table.spreads)[:, None]

    def add(self, projection: Array) -> Array:
        """Take one step's `projections`, and give each test in standard deviations: (windows, faults)."""
        sums = self._sums
        sums *= self._kept
        sums += projection
        return sums[..., 0] / (deviations(sums) * self._spreads)
