"""Everything the tests and the diagnosis need to know about a step."""

import numpy as np

from engine.detectors.commissioned.balance import NAMES, Balance
from engine.detectors.commissioned.noise import SOURCES, NoiseModel
from engine.detectors.commissioned.steps import PumpLag, step_time
from engine.profile.commissioned import PARAMETERS, Commissioned
from engine.samples import Array

# The columns: the imbalance, its response to each independent error of the fit, and to each fault.
ERRORS = slice(1, 1 + len(PARAMETERS))
SIGNATURES = slice(ERRORS.stop, ERRORS.stop + len(NAMES))
SMALL_FAULT = 1e-3

EVIDENCE = np.dtype(
    [
        ("time", float),
        ("levels", float, (2, 3)),
        ("flows", float, (2, 2)),
        ("columns", float, (3, SIGNATURES.stop)),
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
        self._uncertainty = np.array(table.uncertainty)

    def examine(self, steps: Array) -> Array:
        flows, unknown = self._lag.follow(steps)
        columns = self._balance.columns(steps["levels"], flows)
        columns[..., ERRORS] = columns[..., ERRORS] @ self._uncertainty
        evidence = np.empty(len(steps), EVIDENCE)
        for name in ("time", "levels", "joined"):
            evidence[name] = steps[name]
        evidence["flows"], evidence["columns"] = flows, columns
        evidence["sources"] = self._noise.sources(steps, flows, unknown)
        return evidence
