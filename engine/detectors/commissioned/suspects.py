"""Which faults stay in the verdict, from one review to the next."""

import numpy as np

from engine.detectors.commissioned.balance import NAMES
from engine.samples import Array

_LOYALTY = 0.25  # of the margin; those in the verdict keep their places in a near tie
_OVERTURNED = 4.0  # margins by which the remaining faults must lose before one that was ruled out returns


class Suspects:
    """`faults` are the numbers of those in the verdict, best first. A `distance` above 1 is out."""

    def __init__(self) -> None:
        self.faults: list[int] = []
        self.distances = np.zeros(len(NAMES))
        self._ruled_out = np.zeros(len(NAMES))

    def rank(self, behind: Array) -> None:
        """Take by how many margins each fault's explanation is worse than the best."""
        least = behind[self._ruled_out == 0].min()
        if least > _OVERTURNED:
            self.forget()
        else:
            behind = np.maximum(behind - least, self._ruled_out)
        limits = np.full(len(NAMES), 1 - _LOYALTY if self.faults else 1.0)
        limits[self.faults] = 1.0
        self.distances = behind / limits
        order = behind.copy()
        order[self.faults[:1]] -= _LOYALTY
        self.faults = [int(fault) for fault in np.argsort(order) if self.distances[fault] <= 1]

    def rule_out(self, beyond: float) -> None:
        """What an onset or a probe has shown stays known after it has left the evidence."""
        self._ruled_out = np.where((self.distances > beyond) | (self._ruled_out > 0), self.distances, 0.0)
        self._ruled_out = np.minimum(self._ruled_out, _OVERTURNED**2)

    def forget(self) -> None:
        self._ruled_out[:] = 0.0
