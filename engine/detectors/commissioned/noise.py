"""What a healthy imbalance is made of, at each step.

Method
------
Sensor noise enters at both ends of a step, through the linearised physics, and flow noise in between.
Coloured sensor noise is made white by taking a share of the previous imbalance from each (`decorrelate`).
Where the model is known to be weak, the flow concerned is given so much noise that the tests pass it over
and judge the rest: a pipe without head, a tank that is nearly empty or runs over, a command that jumped
at a moment which the samples do not tell.
"""

import math

import numpy as np

from engine.detectors.commissioned.balance import ROUNDING, fitted_tanks
from engine.detectors.commissioned.steps import step_time
from engine.profile.commissioned import WINDOWS, Commissioned
from engine.samples import Array

OWN, INHERITED = slice(0, 9), slice(9, 18)  # a step's sources, and those of the step before it
SOURCES = 18
_PIPES = np.array([[1.0, 0.0, -1.0], [0.0, -1.0, 1.0], [0.0, 1.0, 0.0]])  # heads 1–3, 3–2, 2–0 from levels
_EYE = np.eye(3)
_NOISE_TIME = 5.0  # s; flow noise is stated as a mean over this time
_SHALLOW = 0.08  # of the height; below it the inflow splashes on the sensor, and hoses may still hold air
_SPLASH = 0.2  # cm
_SHALLOW_FLOW = 0.05  # of the largest pump flow
_PRIMING = 0.4  # the share of its flow by which a pump may fall short meanwhile
_RIM = 3.0  # cm; a level this close to the tank's height may be running over
_UNSEEN = 0.3  # of a jump of command: the spread of a moment drawn evenly from the step
_JITTER = 30.0  # cm³/s per cm of sensor noise; a controller's answer to the noise is no jump of command


def decorrelate(columns: Array, joined: Array, colour: float) -> Array:
    """Each step less `colour` times the one before. The first, if joined, is taken to follow its like."""
    return columns - (colour * joined)[:, None, None] * _previous(columns)


def _previous(rows: Array) -> Array:
    return np.concatenate([rows[:1], rows[:-1]])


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
        self._jitter = _JITTER * max(noise.level1, noise.level2) * math.sqrt(1 - noise.colour**2)
        self._rise = math.sqrt(_NOISE_TIME * duration) / table.area  # cm in a step, per cm³/s of noise

    def sources(self, steps: Array, flows: Array, unknown: Array) -> Array:
        """How independent sources of unit variance move the decorrelated imbalance: (steps, 3, SOURCES).

        `flows` and `unknown` are from `PumpLag.follow`.
        """
        table, duration, colour = self._table, self._duration, self._table.noise.colour
        levels = np.maximum((steps["levels"] - self._offsets) / self._gains, 0.0)
        heads = levels @ _PIPES.T
        blurred = ((heads[:, 0] + heads[:, 1]) / 2) ** 2 + self._blur
        pipe_flows = self._conductance * blurred ** (table.rig.exponent / 2)
        slopes = pipe_flows / np.sqrt(blurred) * (table.rig.exponent * duration / table.area / 2)
        half = (_PIPES.T * slopes[:, None]) @ _PIPES
        even = _EYE + half @ half / 3
        shallow = np.maximum(1 - levels / (_SHALLOW * self._height), 0.0)
        level_noise = np.sqrt((1 - colour**2) * self._level_variance + _SPLASH**2 * shallow)

        least_head = np.maximum(heads[:, 0] * heads[:, 1], 0.0) + self._blur
        in_pipes = (table.noise.share * pipe_flows) ** 2 + self._bias**2 / least_head**1.5
        in_tanks = self._tank_variance + (_SHALLOW_FLOW * table.max_flow) ** 2 * shallow[:, 0]
        jumps = np.maximum(steps["change"] - self._jitter, 0.0)
        unseen = _UNSEEN * (jumps + table.max_flow * unknown[:, None])
        shares = table.noise.share**2 + _PRIMING**2 * shallow[:, 0, :2]
        in_tanks[:, :2] += shares * flows[:, 0] ** 2 + unseen**2 * (duration / _NOISE_TIME)
        at_rim = np.abs(np.maximum(levels[:, 0], levels[:, 1]) - self._height) < _RIM
        in_tanks += at_rim * (30 * table.max_flow) ** 2

        sources = np.empty((len(steps), 3, SOURCES))
        at_end, at_start = even + half, half - even
        joined = steps["joined"][:, None, None]
        if not joined.all():
            at_start = np.where(joined, at_start, (at_start + colour * at_end) / math.sqrt(1 - colour**2))
        sources[..., :3] = at_end * level_noise[:, 1:]
        sources[..., 3:6] = _PIPES.T * (self._rise * np.sqrt(in_pipes))[:, None]
        sources[..., 6:9] = _EYE * (self._rise * np.sqrt(in_tanks))[:, None]
        sources[..., 9:12] = at_start * level_noise[:, :1]
        sources[..., 12:] = -colour * joined * _previous(sources[..., 3:9])
        return sources
