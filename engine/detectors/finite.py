"""The projection over a finite horizon (Theorem 6-2), from a model."""

import numpy as np

from engine.detectors.linear import Evaluator
from engine.detectors.residual import Adaptive
from engine.samples import Array
from engine.theory.filtering import moving_sums, stacked_windows


class FiniteScheme:
    """r_s = K_I/O · z, where z stacks the last `span` samples and the rows of K_I/O are orthonormal."""

    models = 1

    def __init__(self, kernel: Array, span: int, rule: Adaptive) -> None:
        self._kernel, self._span, self._rule = np.ascontiguousarray(kernel.T), span, rule

    def start(self, z: Array) -> Evaluator:
        recent = np.empty((0, len(z)))

        def evaluate(z: Array) -> tuple[Array, Array]:
            nonlocal recent
            rows = np.concatenate([recent, z])
            recent = rows[1 - self._span :]
            if len(rows) < self._span:
                return np.empty((0, 1)), np.empty((0, 1))
            pieces = [self._energy(windows) for _, windows in stacked_windows(rows, self._span)]
            data_energy = moving_sums(np.einsum("ij,ij->i", rows, rows)[:, None], self._span)
            return self._rule(data_energy, np.concatenate(pieces))

        return evaluate

    def steady(self, z: Array) -> tuple[Array, Array]:
        data_energy = self._span * np.sum(z * z, axis=1, keepdims=True)
        return self._rule(data_energy, self._energy(np.tile(z, self._span)))

    def _energy(self, windows: Array) -> Array:
        residuals = windows @ self._kernel
        return np.asarray(np.einsum("ij,ij->i", residuals, residuals)[:, None])
