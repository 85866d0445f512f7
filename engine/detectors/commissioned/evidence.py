"""Everything the tests and the diagnosis need to know about a step."""

import numpy as np

from engine.detectors.commissioned.balance import NAMES, Balance
from engine.detectors.commissioned.noise import SOURCES, NoiseModel, decorrelate
from engine.detectors.commissioned.steps import STEP, PumpLag, step_time
from engine.profile.commissioned import PARAMETERS, Commissioned
from engine.samples import Array

# The columns: the imbalance, its response to each independent error of the fit, and to each fault.
ERRORS = slice(1, 1 + len(PARAMETERS))
SIGNATURES = slice(ERRORS.stop, ERRORS.stop + len(NAMES))
SMALL_FAULT = 1e-3
_RAW = np.dtype((np.void, STEP.itemsize))  # joining records field by field is ten times slower

EVIDENCE = np.dtype(
    [
        ("time", float),
        ("levels", float, (2, 3)),
        ("flows", float, (2, 2)),
        ("columns", float, (3, SIGNATURES.stop)),  # decorrelated
        ("signatures", float, (3, len(NAMES))),  # as they were before that
        ("sources", float, (3, SOURCES)),
        ("joined", bool),
    ],
    align=True,
)


class Examiner:
    """Turns a stream of steps into evidence."""

    def __init__(self, table: Commissioned, height: float) -> None:
        self._lag = PumpLag(table.rig.pump_lag, step_time(table.sample_time))
        self._balance = Balance(table, parameters=True, faults=dict.fromkeys(NAMES, SMALL_FAULT))
        self._noise = NoiseModel(table, height)
        self._uncertainty, self._colour = np.array(table.uncertainty), table.noise.colour
        self._last = np.zeros(1, STEP), np.zeros((1, 2, 2)), np.zeros(1)

    def examine(self, steps: Array) -> Array:
        # Each step is decorrelated from the one before, which may have come in the previous block.
        last, self._last = self._last, (steps, *self._lag.follow(steps))
        steps = np.concatenate([last[0][-1:].view(_RAW), steps.view(_RAW)]).view(STEP)
        flows, unknown = (np.concatenate([last[part][-1:], self._last[part]]) for part in (1, 2))
        columns = self._balance.columns(steps["levels"], flows)
        columns[..., ERRORS] = columns[..., ERRORS] @ self._uncertainty
        evidence = np.empty(len(steps), EVIDENCE)
        for name in ("time", "levels", "joined"):
            evidence[name] = steps[name]
        evidence["flows"], evidence["signatures"] = flows, columns[..., SIGNATURES]
        evidence["columns"] = decorrelate(columns, steps["joined"], self._colour)
        evidence["sources"] = self._noise.sources(steps, flows, unknown)
        return evidence[1:]
