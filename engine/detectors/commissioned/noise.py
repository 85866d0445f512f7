"""What a healthy imbalance is made of, at each step.

Method
------
Sensor noise enters at both ends of a step, through the linearised physics, and flow noise in between.
Where the model is known to be weak, the flow concerned is given so much noise that the tests pass it over
and judge the rest: a pipe without head, a tank that is nearly empty or runs over, a command that jumped.
"""

import math

import numpy as np

from engine.detectors.commissioned.balance import ROUNDING, fitted_tanks
from engine.detectors.commissioned.steps import step_time
from engine.profile.commissioned import WINDOWS, Commissioned
from engine.samples import Array

AT_END, AT_START = slice(0, 3), slice(3, 6)  # the sources that neighbouring steps share
SOURCES = 12
_PIPES = np.array([[1.0, 0.0, -1.0], [0.0, -1.0, 1.0], [0.0, 1.0, 0.0]])  # heads 1–3, 3–2, 2–0 from levels
_EYE = np.eye(3)
_NOISE_TIME = 5.0  # s; flow noise is stated as a mean over this time
_SHALLOW = 3.0  # cm; below this the inflow splashes on the sensor, and the pipes are not yet full
_SPLASH = 0.2  # cm
_SHALLOW_FLOW = 0.05  # of the largest pump flow
_RIM = 3.0  # cm; a level this close to the tank's height may be running over
_STEADY_COMMAND = 0.03  # of the largest pump flow; a smaller change of command is no jump


class NoiseModel:
    def __init__(self, table: Commissioned, height: float) -> None:
        self._table, self._height = table, height
        self._duration = duration = step_time(table.sample_time)
        rig, noise, tanks = table.rig, table.noise, fitted_tanks(table)
        self._gains = np.array([rig.sensor_gain1, rig.sensor_gain2, rig.sensor_gain3])
        self._offsets = np.array([rig.sensor_offset1, rig.sensor_offset2, rig.sensor_offset3])
        self._level_variance = np.array([noise.level1, noise.level2, noise.level3]) ** 2
        self._tank_variance = noise.tank**2 + noise.pump**2 * np.array([1.0, 1.0, 0.0])
        self._conductance = np.array([tanks.k13, tanks.k32, tanks.k20])
        # Near zero head, noise and rounding bias the flow. White noise of this size covers a lasting bias.
        head_variance = np.abs(_PIPES) @ self._level_variance
        self._blur = ROUNDING**2 + head_variance * np.array([1.0, 1.0, 2.0])
        self._bias = self._conductance * self._blur / 4 * math.sqrt(2 * WINDOWS[-1] / _NOISE_TIME)
        self._rise = math.sqrt(_NOISE_TIME * duration) / table.area  # cm in a step, per cm³/s of noise

    def sources(self, steps: Array, flows: Array, unknown: Array) -> Array:
        """How independent sources of unit variance move the imbalance: (steps, 3, SOURCES).

        `flows` and `unknown` are from `PumpLag.follow`.
        """
        table, duration = self._table, self._duration
        levels = np.maximum((steps["levels"] - self._offsets) / self._gains, 0.0)
        heads = levels @ _PIPES.T
        blurred = ((heads[:, 0] + heads[:, 1]) / 2) ** 2 + self._blur
        pipe_flows = self._conductance * blurred ** (table.rig.exponent / 2)
        slopes = pipe_flows / np.sqrt(blurred) * (table.rig.exponent * duration / table.area / 2)
        half = (_PIPES.T * slopes[:, None]) @ _PIPES
        even = _EYE + half @ half / 3
        shallow = np.maximum(1 - levels / _SHALLOW, 0.0)
        level_noise = np.sqrt(self._level_variance + _SPLASH**2 * shallow)

        least_head = np.maximum(heads[:, 0] * heads[:, 1], 0.0) + self._blur
        in_pipes = (table.noise.share * pipe_flows) ** 2 + self._bias**2 / least_head**1.5
        in_tanks = self._tank_variance + (_SHALLOW_FLOW * table.max_flow) ** 2 * shallow[:, 0]
        jumps = np.maximum(steps["change"] - _STEADY_COMMAND * table.max_flow, 0.0)
        unseen = 0.3 * (jumps + table.max_flow * unknown[:, None])
        in_tanks[:, :2] += (table.noise.share * flows[:, 0]) ** 2 + unseen**2 * (duration / _NOISE_TIME)
        at_rim = np.abs(np.maximum(levels[:, 0], levels[:, 1]) - self._height) < _RIM
        in_tanks += at_rim * (30 * table.max_flow) ** 2

        sources = np.empty((len(steps), 3, SOURCES))
        sources[..., AT_END] = (even + half) * level_noise[:, 1:]
        sources[..., AT_START] = (half - even) * level_noise[:, :1]
        sources[..., 6:9] = _PIPES.T * (self._rise * np.sqrt(in_pipes))[:, None]
        sources[..., 9:] = _EYE * (self._rise * np.sqrt(in_tanks))[:, None]
        return sources
