"""Linear models of the three tanks."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from scipy.linalg import expm

from engine.plant.tanks import Tanks
from engine.samples import LEVELS
from engine.theory.systems import System


def linear_model(
    tanks: Tanks,
    h1: float,
    h2: float,
    sensors: Sequence[str],
    sample_time: float,
    form: Literal["secant", "tangent"] = "secant",
) -> System:
    """The sampled model around the equilibrium at h1 and h2, with the levels as its state.

    The secant form takes each flow as its head times the ratio of the two at the equilibrium, and so
    fits absolute signals. The tangent form fits deviations from the equilibrium, and suits controller design.
    """
    levels = np.array([h1, h2, tanks.equilibrium(h1, h2)[0]])
    paths = (
        ((1, 0, -1), tanks.k13),
        ((0, -1, 1), tanks.k32),
        ((1, 0, 0), tanks.k_leak * tanks.leak1),
        ((0, 1, 0), tanks.k_leak * tanks.leak2 + tanks.k20),
        ((0, 0, 1), tanks.k_leak * tanks.leak3),
    )
    slope = 1.0 if form == "secant" else tanks.exponent
    continuous = np.zeros((5, 5))
    for direction, coefficient in paths:
        head = float(np.dot(direction, levels)) or 1e-9
        continuous[:3, :3] -= slope * coefficient * tanks.root(head) / head * np.outer(direction, direction)
    continuous[0, 3], continuous[1, 4] = tanks.gain1, tanks.gain2
    held = expm(continuous * sample_time / tanks.area)
    C = np.eye(3)[[LEVELS.index(sensor) for sensor in sensors]]
    return System(held[:3, :3], held[:3, 3:], C, np.zeros((len(C), 2)))
