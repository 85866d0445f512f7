"""The water balance of each tank over a step, and how parameters and faults move it.

Method
------
The imbalance is the rise of a level less the rise that the flows explain, with the flows taken at the
measured levels and integrated by the Hermite-Simpson rule. Nothing is simulated ahead, so a leak, a
plugging or a pump loss of any size adds to it linearly, and no state has to settle.
"""

from collections.abc import Mapping

import numpy as np

from engine.detectors.commissioned.steps import LAG_NUDGE, step_time
from engine.plant.faults import FAULTS
from engine.plant.tanks import ROOT_2G, Tanks
from engine.profile.commissioned import PARAMETERS, Commissioned
from engine.samples import Array

NAMES = tuple(FAULTS)
IS_SENSOR = np.array([name.startswith("sensor") for name in NAMES])
ROUNDING = 0.1  # cm; the flow law is rounded off below this head, where noise would swamp its slope
_NUDGE = 1e-5


def fitted_tanks(table: Commissioned, values: Mapping[str, Array] | None = None) -> Tanks:
    """The hydraulics of the fit, or of other `values` of its parameters."""
    value = values or dict(table.rig)
    pipe = table.pipe_section * ROOT_2G
    return Tanks(
        table.area,
        k13=value["a13"] * pipe,
        k32=value["a32"] * pipe,
        k20=value["a20"] * pipe,
        k_leak=pipe,
        gain1=value["pump_gain1"],
        gain2=value["pump_gain2"],
        exponent=value["exponent"],
        smoothing=ROUNDING**2,
    )


class Balance:
    """Balances the fitted rig and, at once, variants of it that each differ in one respect.

    `parameters` asks for a variant for each fitted value, and `faults` for one with each fault at the
    size given.
    """

    def __init__(
        self, table: Commissioned, parameters: bool = False, faults: Mapping[str, float] | None = None
    ) -> None:
        nudges = {name: LAG_NUDGE if name == "pump_lag" else _NUDGE for name in PARAMETERS if parameters}
        nudges |= faults or {}
        self._nudges = np.array(list(nudges.values()))
        moves = dict(zip(nudges, np.diag([0.0, *nudges.values()])[1:], strict=True))
        still = np.zeros(len(nudges) + 1)
        value = {name: fitted + moves.get(name, still) for name, fitted in table.rig}
        self._tanks = fitted_tanks(table, value).faulty(moves)
        self._gains = np.array([value[f"sensor_gain{tank}"] for tank in "123"])
        self._offsets = np.array([value[f"sensor_offset{n}"] + moves.get(f"sensor{n}", still) for n in "123"])
        self._dead_zones = np.array([value["dead_zone1"], value["dead_zone2"]])
        self._curves = np.array([value["pump_curve1"], value["pump_curve2"]])
        self._lag_used = (moves.get("pump_lag", still) > 0).astype(int)
        self._max_flow = table.max_flow
        self._duration = step_time(table.sample_time)

    def columns(self, readings: Array, flows: Array) -> Array:
        """The imbalance in cm, then what one unit of each variant would add to it: (steps, 3, 1 + variants).

        `readings` is (steps, 2, 3), at the start and end, and `flows` is from `PumpLag.follow`.
        """
        levels = np.maximum((readings[..., None] - self._offsets) / self._gains, 0.0)
        commands = np.minimum(flows[:, self._lag_used].swapaxes(1, 2), self._max_flow)
        pumped = np.maximum(commands - self._dead_zones, 0.0)
        pumped *= 1 + self._curves * (pumped / self._max_flow - 0.5)
        q1, q2 = pumped[:, 0], pumped[:, 1]
        start, end = levels[:, 0], levels[:, 1]
        first, last = self._rates(levels.swapaxes(0, 1), q1, q2)
        middle = np.maximum((start + end) / 2 + self._duration / 8 * (first - last), 0.0)
        explained = self._duration / 6 * (first + last + 4 * self._rates(middle, q1, q2))
        # In the sensors' own units, or the fit would shrink the noise by raising their gains.
        result = (end - start - explained) * self._gains
        result[..., 1:] = (result[..., :1] - result[..., 1:]) / self._nudges
        return result

    def _rates(self, levels: Array, q1: Array, q2: Array) -> Array:
        rates = np.empty(levels.shape)
        rates[..., 0, :], rates[..., 1, :], rates[..., 2, :] = self._tanks.rates(
            levels[..., 0, :], levels[..., 1, :], levels[..., 2, :], q1, q2
        )
        return rates
