"""The norm of an observer's residual over a moving window, with or without the Hankel term.

All the paper's schemes but `finite` are this one, with other generators and thresholds.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.detectors.linear import Evaluator
from engine.samples import Array
from engine.theory.factors import Normalised
from engine.theory.filtering import Filter, moving_sums, observability
from engine.theory.projection import adaptive_threshold, hankel_weight
from engine.theory.systems import System, diagonal, stacked


@dataclass(frozen=True)
class Adaptive:
    """The threshold δ/√(1 − δ²) · √(‖z‖² − ‖r‖²), with one δ for each model."""

    delta: Array
    normalised: bool

    def __call__(self, data_energy: Array, residual_energy: Array) -> tuple[Array, Array]:
        statistic = np.sqrt(residual_energy)
        threshold = adaptive_threshold(self.delta, data_energy, residual_energy)
        if self.normalised:
            size = np.sqrt(np.maximum(data_energy, 1e-300))
            return statistic / size, threshold / size
        return statistic, threshold


@dataclass(frozen=True)
class Fixed:
    """A threshold that the data do not move."""

    threshold: float

    def __call__(self, data_energy: Array, residual_energy: Array) -> tuple[Array, Array]:
        return np.sqrt(residual_energy), np.full_like(residual_energy, self.threshold)


class HankelTerm:
    """ηᵀ (P⁻¹ − OᵀO)⁻¹ η on each window, which turns ‖r0‖² into the exact squared distance (eq3-4)."""

    def __init__(self, kernels: Sequence[Normalised], window: int) -> None:
        stacks = [observability(k.system.A, k.system.C, window) for k in kernels]
        self._weight = diagonal(*(hankel_weight(k, O.T @ O) for k, O in zip(kernels, stacks, strict=True)))
        self._by_model = diagonal(*(np.ones((k.system.states, 1)) for k in kernels))
        self._stacks = np.array(stacks)
        A, _, C, _ = stacked(*(k.system for k in kernels))
        self._backwards = Filter(System(A.T, C.T, A.T, C.T))
        self._beyond_window = np.linalg.matrix_power(A, window)
        self._window = window

    def __call__(self, residuals: Array) -> Array:
        """The term for each full window of the rows of `residuals`, (windows, models)."""
        window, models = self._window, len(self._stacks)
        if len(residuals) == window:
            by_model = residuals.reshape(window, models, -1).transpose(1, 0, 2).reshape(models, 1, -1)
            eta = (by_model @ self._stacks).reshape(1, -1)
        else:
            # η is the sum to the end of the data, less the part of it that lies beyond the window.
            sums = self._backwards.run(residuals[::-1])[0][::-1]
            eta = sums[: len(sums) - window + 1].copy()
            eta[:-1] -= sums[window:] @ self._beyond_window
        return np.asarray((eta @ self._weight * eta) @ self._by_model)


class ResidualScheme:
    """Residual generators of one size that run side by side on the same data.

    Parameters
    ----------
    plants, generators : each model, and its generator from [u; y], whose state is the model's
    rule : turns the window's energies into statistic and threshold
    hankel : the term that is added for the exact distance
    reference : a constant input that is put before the data, as v̂ in the closed-loop scheme
    """

    def __init__(
        self,
        plants: Sequence[System],
        generators: Sequence[System],
        window: int,
        rule: Adaptive | Fixed,
        hankel: HankelTerm | None = None,
        reference: Array | None = None,
    ) -> None:
        self.models = len(plants)
        self._filter = Filter(stacked(*generators))
        self._window, self._rule, self._hankel, self._reference = window, rule, hankel, reference
        self._by_model = diagonal(*(np.ones((g.outputs, 1)) for g in generators))
        self._to_first_state = np.vstack([_state_at_rest(plant) for plant in plants])

    def start(self, z: Array) -> Evaluator:
        state = self._to_first_state @ self._with_reference(z[None])[0]
        # Each row: the residuals, then the energy of the data, then that of each model's residual.
        outputs = len(self._by_model)
        recent = np.empty((0, outputs + 1 + self.models))

        def evaluate(z: Array) -> tuple[Array, Array]:
            nonlocal state, recent
            z = self._with_reference(z)
            residuals, state = self._filter.run(z, state)
            rows = np.empty((len(recent) + len(z), recent.shape[1]))
            rows[: len(recent)] = recent
            fresh = rows[len(recent) :]
            fresh[:, :outputs] = residuals
            fresh[:, outputs] = np.einsum("ij,ij->i", z, z)
            fresh[:, outputs + 1 :] = (residuals * residuals) @ self._by_model
            recent = rows[1 - self._window :]
            if len(rows) < self._window:
                return np.empty((0, self.models)), np.empty((0, self.models))
            energies = moving_sums(rows[:, outputs:], self._window)
            extra = self._hankel(rows[:, :outputs]) if self._hankel else 0.0
            return self._rule(energies[:, :1], energies[:, 1:] + extra)

        return evaluate

    def steady(self, z: Array) -> tuple[Array, Array]:
        z = self._with_reference(z)
        residuals = z @ self._filter.system.steady_gain().T
        energy = self._window * residuals**2 @ self._by_model
        if self._hankel:
            energy += np.vstack([self._hankel(np.tile(row, (self._window, 1))) for row in residuals])
        return self._rule(self._window * np.sum(z * z, axis=1, keepdims=True), energy)

    def _with_reference(self, z: Array) -> Array:
        if self._reference is None:
            return z
        return np.concatenate([self._reference[None].repeat(len(z), axis=0), z], axis=1)


def _state_at_rest(plant: System) -> Array:
    """The matrix from one sample [u; y] to the state of the nearest equilibrium.

    The outputs decide; the inputs, which may be mid-kick, only settle what the outputs leave open.
    """
    A, B, C, D = plant
    n, p, m = plant.states, plant.inputs, plant.outputs
    faint = 1e-4 * np.eye(p)
    equations = np.block([[1e3 * (A - np.eye(n)), 1e3 * B], [np.zeros((p, n)), faint], [C, D]])
    return np.asarray(np.linalg.pinv(equations)[:n, n:] @ diagonal(faint, np.eye(m)))
