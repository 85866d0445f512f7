"""Limits from residuals that the model was not fitted to.

Method
------
A log rarely holds enough samples to show a rate such as 1e-4, so each limit is the larger of two: the tail
of a distribution matched to the held-out values (a scaled χ² for squares, a normal one for means), and the
held-out values' own quantile, which catches bursts that no such distribution has.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.design.identification.regression import folds
from engine.detectors.identified_residual import WeightedTest, moving_mean
from engine.errors import InputError
from engine.samples import Array
from engine.theory.projection import adaptive_threshold

_PEAK_MARGIN = 1.25  # the next burst is as likely as not to top the largest one seen
_COLLINEAR = 1e-4  # added to the correlation matrix, so that duplicate channels can be weighted
_LEAST_DELTA, _LARGEST_DELTA = 1e-9, 0.999


@dataclass(frozen=True)
class Calibration:
    """The keys of an `IdentifiedModel` that set its threshold, and how the held-out rows fare under it."""

    keys: dict[str, Any]
    statistic: Array
    threshold: Array


def weighted_calibration(errors: Array, noise_floor: Array, window: int, rate: float) -> Calibration:
    """Limits for held-out one-step `errors`, (n, outputs). Each of the two tests gets half of `rate`."""
    from scipy.special import chdtri, ndtri

    usable = ~np.isnan(errors[:, 0])
    stretches = folds(usable)
    parts = [errors[stretch][usable[stretch]] for stretch in stretches]
    sums = [part.T @ part for part in parts]
    total = np.sum(sums, axis=0)
    spread = np.maximum(np.sqrt(np.diag(total) / usable.sum()), noise_floor)
    # Weights flatter the errors they were estimated from, so each stretch is weighted by the others.
    energy = np.concatenate(
        [
            np.square(errors[stretch] @ _weights(total - own, spread)).sum(axis=1)
            for stretch, own in zip(stretches, sums, strict=True)
        ]
    )
    weights = _weights(total, spread)
    rank = max(float(np.sum(weights * (total @ weights))) / usable.sum(), 1.0)
    white_limit = chdtri(window * rank, rate / 2) / window
    energy_limit = float(max(_limit_of_squares(moving_mean(energy, window), rate / 2), white_limit))

    share = rate / 2 / len(spread)
    mean_limits = np.empty(len(spread))
    for output, column in enumerate(errors.T):
        means = np.abs(_judged(moving_mean(column, window)))
        typical = max(np.sqrt(np.mean(means**2)), spread[output] / np.sqrt(window))
        mean_limits[output] = max(-ndtri(share / 2) * typical, _quantile(means, share, 0.0))

    statistic = WeightedTest(window, weights, energy_limit, mean_limits).ratio(energy, errors)
    keys = {"energy_limit": energy_limit, "mean_limits": mean_limits.tolist(), "weights": weights.tolist()}
    return Calibration(keys, statistic, np.where(np.isnan(statistic), np.nan, 1.0))


def paper_calibration(norms: Sequence[tuple[Array, Array]], rate: float) -> Calibration:
    """δ_I/O as the bound on ‖r_s‖/‖z‖ that held-out stretches keep, given both norms of each."""
    residual, signal = np.hstack(norms)
    ratio = residual / np.maximum(signal, residual + 1e-300)
    seen = float(np.nanquantile(ratio, 1 - rate))
    if seen > _LARGEST_DELTA:
        raise InputError(
            "the paper's threshold needs δ below 1, but at times the residual is as large as the signals, "
            "as happens when they rest near zero; use the weighted threshold"
        )
    # The ratio cannot pass 1, which the matched distribution does not know.
    delta = float(np.clip(np.sqrt(_limit_of_squares(ratio**2, rate)), _LEAST_DELTA, (1 + seen) / 2))
    return Calibration({"delta": delta}, residual, adaptive_threshold(delta, signal**2, residual**2))


def _weights(sums: Array, spread: Array) -> Array:
    """W such that `errors @ W` has unit covariance, from the errors' correlation and their `spread`."""
    size = np.sqrt(np.maximum(np.diag(sums), 1e-300))
    correlation = sums / size / size[:, None]
    np.fill_diagonal(correlation, 1 + _COLLINEAR)
    return np.linalg.inv(np.linalg.cholesky(correlation)).T / spread[:, None]


def _limit_of_squares(values: Array, rate: float) -> float:
    from scipy.special import chdtri

    values = _judged(values)
    mean, variance = float(values.mean()), float(values.var())
    if variance <= 1e-24 * mean**2 or variance == 0:
        return _PEAK_MARGIN * mean
    matched = variance / (2 * mean) * chdtri(2 * mean**2 / variance, rate)
    return float(max(matched, _quantile(values, rate, mean)))


def _quantile(values: Array, rate: float, usual: float) -> float:
    """The level that a share `rate` exceeds; past what the values can show, a margin above their peak."""
    if rate * len(values) >= 1:
        return float(np.quantile(values, 1 - rate))
    return usual + _PEAK_MARGIN * (float(values.max()) - usual)


def _judged(values: Array) -> Array:
    return values[~np.isnan(values)]
