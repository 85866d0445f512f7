"""What all detectors built on a linear model share: validity, gaps and warming up."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from engine.detectors.protocol import Judgement
from engine.detectors.validity import Gate, Region
from engine.samples import Array, Samples, runs

_PIECE = 8192  # samples at a time, so that the work stays in the processor's cache

Evaluator = Callable[[Array], tuple[Array, Array]]
"""Takes the next rows of z, and gives statistics and thresholds for the last of them whose window is full.

Both have a column for each model.
"""


class Scheme(Protocol):
    """A detector's design-time part: a statistic and a threshold on z = [u y], for one or more models."""

    @property
    def models(self) -> int: ...

    def start(self, z: Array) -> Evaluator:
        """Begin on a running plant whose first sample is z."""

    def steady(self, z: Array) -> tuple[Array, Array]:
        """The statistics and thresholds that each row of z gives if it is held for ever."""


@dataclass(frozen=True)
class LinearSetup:
    """A scheme, the channels that form its z, and where it holds. No region means everywhere."""

    scheme: Scheme
    channels: tuple[str, ...]
    region: Region | None = None
    needs_paper_controller: bool = False


class LinearDetector:
    def __init__(self, setup: LinearSetup) -> None:
        self._setup = setup
        self._gate = Gate(setup.region, setup.needs_paper_controller) if setup.region else None
        self._evaluator: Evaluator | None = None

    def process(self, samples: Samples) -> Judgement:
        statistics, thresholds, applicable, reason = self.evaluate(samples)
        return Judgement(statistics[:, 0], thresholds[:, 0], applicable, reason)

    def evaluate(self, samples: Samples) -> tuple[Array, Array, Array, str]:
        """As `process`, with a column for each of the scheme's models."""
        statistics, thresholds = np.full((2, len(samples), self._setup.scheme.models), np.nan)
        applicable, reason = np.empty(len(samples), bool), ""
        for first in range(0, len(samples), _PIECE):
            piece = samples if len(samples) <= _PIECE else samples[first : first + _PIECE]
            z = piece.columns(self._setup.channels)
            usable = np.isfinite(z @ np.ones(z.shape[1]))
            reason = "" if usable[-1] else "there is no reading"
            if self._gate:
                admitted, why_not = self._gate.admit(piece)
                usable, reason = usable & admitted, reason or why_not
            applicable[first : first + len(z)] = usable
            for start, stop in runs(usable):
                if not usable[start]:
                    self._evaluator = None
                    continue
                self._evaluator = self._evaluator or self._setup.scheme.start(z[start])
                statistic, threshold = self._evaluator(z[start:stop])
                judged = slice(first + stop - len(statistic), first + stop)
                statistics[judged], thresholds[judged] = statistic, threshold
        return statistics, thresholds, applicable, reason
