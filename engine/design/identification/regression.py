"""The one-step predictor, by ridge regression on sums that take one pass over the logs.

Method
------
Each output is regressed on the past rows. One-step prediction stays consistent under feedback, which the
direct regression of y_s on u_s does not, and the ridge makes constant and collinear channels harmless.
Generalised cross-validation picks each output's ridge weight, and the past horizon.

An output that wanders, such as a temperature, will leave the range seen in the logs, and a regression on
its level then goes wrong. So each output is also fitted on only the changes of the wandering ones (and as
a change, if it wanders itself). That form is kept unless the levels predict decisively better.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from engine.design.identification.channels import Channels
from engine.design.identification.checks import shortage
from engine.profile.identified import IdentifyOptions
from engine.progress import Progress, silent
from engine.samples import Array
from engine.theory.filtering import stacked_windows

_RIDGES = np.logspace(-11, 2, 27)
_FREEDOM_WEIGHT = 1.4  # plain generalised cross-validation is known to overfit short records
_PAST_HORIZONS = (1, 2, 3, 4, 6, 8, 12, 16)
_MOST_AUTOMATIC_REGRESSORS = 400
_WORTHWHILE = 0.05  # a longer past must cut the error variance by this share, as it also hides faults
_DECISIVE = 50.0  # likelihood ratio; regressions between unrelated random walks stay well below it
_SAMPLES_PER_REGRESSOR = 3
FOLDS = 5


def moments(rows: Array, past: int, progress: Progress = silent) -> Array:
    """The sum of v vᵀ over all windows without a gap, where v is past + 1 rows and a constant 1."""
    total = np.zeros(((past + 1) * rows.shape[1] + 1,) * 2)
    for ends, windows in stacked_windows(rows, past + 1):
        progress(ends.start / len(rows), "Fitting")
        complete = windows[~np.isnan(windows.sum(axis=1))]
        vectors = np.hstack([complete, np.ones((len(complete), 1))])
        total += vectors.T @ vectors
    return total


def folds(usable: Array) -> list[slice]:
    """Consecutive stretches that cover all rows and share the usable ones evenly."""
    index = np.flatnonzero(usable)
    edges = [0, *(int(index[len(index) * k // FOLDS]) for k in range(1, FOLDS)), len(usable)]
    return [slice(*edge) for edge in pairwise(edges)]


def ridge(sums: Array, regressors: Array, targets: Array) -> tuple[Array, Array]:
    """Regress `targets @ v` on `regressors @ v` and a constant, given the `moments` of v.

    Returns the predictions as rows acting on v, and each one's cross-validated error variance.
    """
    count = sums[-1, -1]
    mean = sums[-1] / count
    covariance = sums / count - np.outer(mean, mean)
    variance = np.sum(regressors @ covariance * regressors, axis=1)
    moving = variance > 1e-12 * (1 + np.abs(regressors) @ mean**2)
    basis = regressors[moving] / np.sqrt(variance[moving])[:, None]
    powers, axes = np.linalg.eigh(basis @ covariance @ basis.T)
    basis = axes.T @ basis
    links = basis @ covariance @ targets.T
    powers = np.maximum(powers, 0)
    gains = 1 / (powers + _RIDGES[:, None])
    explained = (gains * (2 - powers * gains)) @ links**2
    left = np.maximum(np.sum(targets @ covariance * targets, axis=1) - explained, 1e-12)
    spare = np.maximum(1 - _FREEDOM_WEIGHT * (1 + gains @ powers) / count, 1e-6)
    scores = left / spare[:, None] ** 2
    predictions = (gains[scores.argmin(axis=0)] * links.T) @ basis
    predictions[:, -1] = (targets - predictions) @ mean
    return predictions, scores.min(axis=0)


@dataclass(frozen=True)
class Regression:
    """The layout of one regression: which entries of v predict which."""

    channels: Channels
    past: int
    feedthrough: bool

    def predictor(self, sums: Array, without_levels: Array) -> Array:
        """The profile's predictor matrix. `without_levels` marks the outputs that take the second form."""
        predictions = self.on_levels(sums)[0]
        if without_levels.any():
            predictions[without_levels] = self._on_changes(sums)[0][without_levels]
        return np.delete(predictions, np.s_[-1 - self.channels.outputs : -1], axis=1)

    def without_levels(self, sums: Array) -> Array:
        """Which outputs are better off without the levels of the wandering ones."""
        if not self.channels.wandering.any():
            return np.zeros(self.channels.outputs, bool)
        return sums[-1, -1] * np.log(self._on_changes(sums)[1] / self.on_levels(sums)[1]) < _DECISIVE

    def on_levels(self, sums: Array) -> tuple[Array, Array]:
        earlier, present_inputs, outputs = self._entries(len(sums))
        return ridge(sums, np.vstack([*earlier, present_inputs]), outputs)

    def _on_changes(self, sums: Array) -> tuple[Array, Array]:
        earlier, present_inputs, outputs = self._entries(len(sums))
        wandering = self.channels.wandering
        changes = np.diff(earlier[:, wandering], axis=0)
        held = (earlier[-1] * wandering[:, None])[self.channels.inputs :]
        regressors = np.vstack([*earlier[:, ~wandering], *changes, present_inputs])
        predictions, scores = ridge(sums, regressors, outputs - held)
        return predictions + held, scores

    def _entries(self, size: int) -> tuple[Array, Array, Array]:
        """Rows that pick from v: the past (past, channels, size), the present inputs, and the outputs."""
        entries = np.eye(size)[:-1].reshape(-1, len(self.channels.names), size)
        inputs = self.channels.inputs
        return entries[-1 - self.past : -1], entries[-1, : inputs * self.feedthrough], entries[-1, inputs:]


def best_past_horizon(rows: Array, channels: Channels, options: IdentifyOptions, progress: Progress) -> int:
    """The shortest past that predicts nearly as well as any that the logs can support."""
    most = min(np.sum(~np.isnan(rows[:, 0])) / _SAMPLES_PER_REGRESSOR, _MOST_AUTOMATIC_REGRESSORS)
    affordable = [past for past in _PAST_HORIZONS if past * rows.shape[1] <= most]
    supported = [past for past in affordable if not shortage(rows, past, options.horizon)]
    if len(supported) < 2:
        return 1
    sums = moments(rows, supported[-1], progress)
    moving = ~channels.constant[channels.inputs :]
    floor = channels.noise_floor[channels.inputs :] ** 2
    variances = [Regression(channels, past, options.feedthrough).on_levels(sums)[1] for past in supported]
    scores = np.log(np.maximum(variances, floor))[:, moving].mean(axis=1)
    return supported[int(np.argmax(scores <= scores.min() + _WORTHWHILE))]
