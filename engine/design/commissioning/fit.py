"""The fit of the rig's parameters and noise to healthy steps.

Method
------
A prediction-error fit: least squares on the whitened imbalances, alternating with restricted maximum
likelihood for the noise that whitens them. Fitting the noise is what keeps the result unbiased in closed
loop, where the commands carry the sensors' noise. Wide priors around the nominal rig settle what the data
cannot, and leave it marked as uncertain.
"""

import math
from collections.abc import Callable

import numpy as np

from engine.detectors.commissioned.balance import Balance
from engine.detectors.commissioned.noise import NoiseModel, decorrelate
from engine.detectors.commissioned.steps import PumpLag, step_time
from engine.detectors.commissioned.whitening import Factor
from engine.profile.commissioned import PARAMETERS, WINDOWS, Commissioned, FittedNoise, FittedRig
from engine.profile.schema import Profile
from engine.progress import Progress
from engine.samples import Array

_ROUNDS = 4
_NOISES = tuple(FittedNoise.model_fields)
_LEAST_LEVEL_NOISE = 0.012  # cm; a converter's last digit can flip in a way that quiet data never show
_PLENTY = 4000  # steps; with more, the parameters take no share of the noise worth allowing for


def priors(profile: Profile) -> Array:
    """The nominal value, standard deviation and limits of each parameter: (4, parameters)."""
    plant = profile.plant
    most, height = plant.max_flow, plant.height
    kinds = {
        "a13": (plant.a13, 0.3 * plant.a13, 0.0, 100.0),
        "a32": (plant.a32, 0.3 * plant.a32, 0.0, 100.0),
        "a20": (plant.a20, max(plant.a20, plant.a32), 0.0, 100.0),
        "exponent": (0.5, 0.03, 0.3, 0.8),
        "pump_gain": (1.0, 0.15, 0.01, 100.0),
        "dead_zone": (0.0, 0.04 * most, 0.0, 0.5 * most),
        "pump_curve": (0.0, 0.05, -0.6, 0.6),
        "pump_lag": (0.0, 2.0, 0.0, 60.0),
        "sensor_gain": (1.0, 0.02, 0.5, 2.0),
        "sensor_offset": (0.0, 0.01 * height, -100.0, 100.0),
    }
    return np.array([kinds.get(name) or kinds[name[:-1]] for name in PARAMETERS]).T


class _Fit:
    def __init__(self, profile: Profile, steps: Array) -> None:
        self._steps, self._height = steps, profile.plant.height
        self._nominal, self._widths, self._least, self._most = priors(profile)
        plant = profile.plant
        covered = np.hstack([steps["command"], steps["levels"][:, 0]])
        flow_limits = (1e-4 * plant.max_flow, plant.max_flow)
        level_limits = (_LEAST_LEVEL_NOISE, 10.0)
        self._noise_limits = np.log([*[level_limits] * 3, (0.02, 1.0), *[flow_limits] * 2, (1e-4, 1.0)])
        # Much flow noise at first, so that a poor start does not lead into a wrong minimum.
        self._noise = np.log([0.1] * 3 + [0.8] + [0.02 * plant.max_flow] * 2 + [0.03])
        self._shifts = np.zeros(len(PARAMETERS))  # from nominal, in widths of the prior
        self._blank = Commissioned(
            sample_time=profile.sample_time,
            area=plant.area,
            pipe_section=plant.pipe_section,
            max_flow=plant.max_flow,
            duration=len(steps) * step_time(profile.sample_time),
            lowest=tuple(covered.min(axis=0).round(2)),
            highest=tuple(covered.max(axis=0).round(2)),
            spreads=(1.0,) * len(WINDOWS),
            uncertainty=np.diag(self._widths).tolist(),
            rig=self._rig(self._shifts),
            noise=_noise_table(self._noise),
        )

    def _rig(self, shifts: Array) -> FittedRig:
        values = np.clip(self._nominal + self._widths * shifts, self._least, self._most)
        return FittedRig(**dict(zip(PARAMETERS, values.tolist(), strict=True)))

    def _table(self, shifts: Array, noise: Array) -> Commissioned:
        return self._blank.model_copy(update={"rig": self._rig(shifts), "noise": _noise_table(noise)})

    def _flows(self, table: Commissioned) -> tuple[Array, Array]:
        return PumpLag(table.rig.pump_lag, step_time(table.sample_time)).follow(self._steps)

    def _columns(self, shifts: Array, slopes: bool) -> Array:
        table = self._table(shifts, self._noise)
        columns = Balance(table, parameters=slopes).columns(self._steps["levels"], self._flows(table)[0])
        if slopes:
            columns[..., 1:] *= self._widths
        return columns

    def _whitenings(self) -> Callable[[Array], tuple[Callable[[Array], Array], float]]:
        """The whitening and the covariance's log determinant for any noise, at the present parameters."""
        table = self._table(self._shifts, self._noise)
        flows = self._flows(table)

        def whitening(logarithms: Array) -> tuple[Callable[[Array], Array], float]:
            noise, joined = _noise_table(logarithms), self._steps["joined"]
            model = NoiseModel(table.model_copy(update={"noise": noise}), self._height)
            factor = Factor(model.sources(self._steps, *flows), joined)

            def whiten(columns: Array) -> Array:
                return factor.whiten(decorrelate(columns, joined, noise.colour))

            return whiten, factor.log_determinant()

        return whitening

    def fit_rig(self, tick: Callable[[], None]) -> None:
        from scipy.optimize import least_squares

        whiten = self._whitenings()(self._noise)[0]

        def residuals(shifts: Array) -> Array:
            tick()
            return np.concatenate([whiten(self._columns(shifts, False)).ravel(), shifts])

        def slopes(shifts: Array) -> Array:
            white = whiten(self._columns(shifts, True)[..., 1:])
            return np.vstack([-white.reshape(-1, len(shifts)), np.eye(len(shifts))])

        limits = (np.array([self._least, self._most]) - self._nominal) / self._widths
        start = np.clip(self._shifts, limits[0] + 0.01, limits[1] - 0.01)
        self._shifts = least_squares(residuals, start, slopes, limits, ftol=1e-5, max_nfev=30).x

    def fit_noise(self, tick: Callable[[], None], restricted: bool) -> None:
        from scipy.optimize import minimize

        whitening = self._whitenings()
        columns = self._columns(self._shifts, restricted and len(self._steps) < _PLENTY)

        def deviance(noise: Array) -> float:
            tick()
            whiten, log_determinant = whitening(noise)
            white = whiten(columns).reshape(3 * len(columns), -1)
            information = white[:, 1:].T @ white[:, 1:] + np.eye(white.shape[1] - 1)
            total = white[:, 0] @ white[:, 0] + log_determinant + np.linalg.slogdet(information)[1]
            return float(total) / len(columns)

        # A noise that has sunk to nothing has no slope by which to come back.
        start = self._noise.copy()
        start[4:6] = np.maximum(start[4:6], start[4:6].max() - 1.5)
        options = {"ftol": 0.005 / len(columns), "maxiter": 25, "eps": 1e-5}
        self._noise = minimize(deviance, start, method="SLSQP", bounds=self._noise_limits, options=options).x

    def result(self) -> Commissioned:
        white = self._whitenings()(self._noise)[0](self._columns(self._shifts, True)[..., 1:])
        white = white.reshape(-1, len(PARAMETERS))
        root = np.linalg.cholesky(np.linalg.inv(white.T @ white + np.eye(len(PARAMETERS))))
        uncertainty = tuple(map(tuple, (self._widths[:, None] * root).tolist()))
        return self._table(self._shifts, self._noise).model_copy(update={"uncertainty": uncertainty})


def _noise_table(logarithms: Array) -> FittedNoise:
    """From the logarithms of the table's values, with 1 − colour and only the fresh part of sensor noise."""
    values = dict(zip(_NOISES, np.exp(logarithms).tolist(), strict=True))
    colour = max(0.0, 1 - values["colour"])
    levels = {name: values[name] / math.sqrt(1 - colour**2) for name in ("level1", "level2", "level3")}
    return FittedNoise(**values | levels | {"colour": colour})


def fit(profile: Profile, steps: Array, progress: Progress) -> Commissioned:
    """The table for these `steps`, before its spreads are measured."""
    work = _Fit(profile, steps)
    for done in range(_ROUNDS):

        def tick(done: int = done) -> None:
            progress(done / _ROUNDS, "Fitting the rig")

        work.fit_rig(tick)
        if done < _ROUNDS - 1:
            work.fit_noise(tick, restricted=done > 0)
    return work.result()
