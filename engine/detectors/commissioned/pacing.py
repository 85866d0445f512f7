"""When a diagnosis is reviewed. A review costs as much as twenty steps, and a fault may stand for days."""

import math

import numpy as np

from engine.detectors.commissioned.evidence import SIGNATURES
from engine.profile.commissioned import WINDOWS
from engine.samples import Array

_SOONEST, _DOUBTING, _USUAL, _CALM = 4.0, 15.0, 90.0, 240.0  # s between two reviews
_CLEAR_DOUBT = 5.0  # log likelihood ratio of a healthy rig over the fault
_SURPRISE = 4.0  # standard deviations
_MOVE = 1.5  # cm; a change of levels may tell like faults apart


class Pacer:
    """Often at first; later when the fault seems to have gone, or something else happens; else seldom."""

    def __init__(self, time: float) -> None:
        self._began, self._reviewed = time, -math.inf
        self._patience = _DOUBTING
        self._fault, self._size = 0, 0.0
        self._levels = np.zeros(3)
        self._doubt, self._left, self._steps, self._eventful = 0.0, np.zeros(3), 0, False

    def is_due(self, time: float, levels: Array, white: Array) -> bool:
        """Take one step's levels and whitened columns."""
        residual, expected = white[:, 0], self._size * white[:, SIGNATURES.start + self._fault]
        self._doubt = max(0.0, self._doubt + float(expected @ (expected / 2 - residual)))  # Page's test
        self._left += residual - expected
        self._steps += 1
        self._eventful |= float(self._left @ self._left) > _SURPRISE**2 * self._steps
        waited, age = time - self._reviewed, self._reviewed - self._began
        if self._doubt > _CLEAR_DOUBT and waited >= self._patience:
            self._patience = min(1.5 * self._patience, _USUAL)
            return True
        if waited < min(_USUAL, max(_SOONEST, age / 3)):
            return False
        if self._doubt <= _CLEAR_DOUBT:
            self._patience = _DOUBTING
        moved = np.abs(levels - self._levels).max() > _MOVE
        return bool(age < WINDOWS[-1] or self._eventful or moved or waited >= _CALM)

    def reviewed(self, time: float, levels: Array, fault: int, size: float) -> None:
        self._reviewed, self._levels, self._fault, self._size = time, levels.copy(), fault, size
        self._doubt, self._left, self._steps, self._eventful = 0.0, np.zeros(3), 0, False
