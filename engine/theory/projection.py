"""The distance from data to a plant's trajectories."""

import numpy as np

from engine.samples import Array
from engine.theory.factors import Normalised, normalised_kernel
from engine.theory.filtering import Filter, observability, toeplitz
from engine.theory.systems import System, inverse_root, stein


def hankel_weight(kernel: Normalised, gramian: Array) -> Array:
    """(P⁻¹ − OᵀO)⁻¹ for `gramian` = OᵀO, in a form that allows a singular P."""
    P = kernel.riccati
    return np.asarray(np.linalg.solve(np.eye(len(P)) - P @ gramian, P))


def window_distance(plant: System, z: Array, free_start: bool) -> float:
    """The distance from z = [u y], one row per sample, to the plant's trajectories over those samples.

    With O the stack of W0 C (A − L0 C)ⁱ and η = Oᵀ r0, its square is ‖r0‖² + ηᵀ (P⁻¹ − OᵀO)⁻¹ η from
    rest, which is eq3-4 on a window, and ‖r0‖² − ηᵀ (OᵀO)⁻¹ η from a free initial state.
    """
    kernel = normalised_kernel(plant)
    residual = Filter(kernel.system).run(z)[0].ravel()
    O = observability(kernel.system.A, kernel.system.C, len(z))
    if free_start:
        if plant.states:
            O = O / np.maximum(np.linalg.norm(O, axis=0), 1e-300)
            residual = residual - O @ np.linalg.lstsq(O, residual, rcond=1e-13)[0]
        return float(np.linalg.norm(residual))
    eta = O.T @ residual
    return float(np.sqrt(residual @ residual + eta @ hankel_weight(kernel, O.T @ O) @ eta))


def signal_distance(plant: System, z: Array) -> tuple[float, float]:
    """‖r0‖² and the Hankel term of eq3-4, over all time, for a signal that is z and then zero."""
    kernel = normalised_kernel(plant)
    A, _, C, _ = kernel.system
    residual, state = Filter(kernel.system).run(z)
    gramian = stein(A.T, A, C.T @ C)
    eta = observability(A, C, len(z)).T @ residual.ravel()
    eta += np.linalg.matrix_power(A.T, len(z)) @ gramian @ state
    return float(np.sum(residual**2) + state @ gramian @ state), float(
        eta @ hankel_weight(kernel, gramian) @ eta
    )


def parity_matrix(plant: System, gain: Array, horizon: int, past: int) -> Array:
    """[−Γ_s L_p, −H_u,s, I] of eq6-6, for the observer gain K.

    Its columns are reordered to suit `past + horizon + 1` consecutive rows of z = [u y], oldest first.
    """
    A, B, C, D = plant
    future, (m, p) = horizon + 1, D.shape
    steps = observability((A - gain @ C).T, np.hstack([B - gain @ D, gain]).T, past)
    to_state = steps.reshape(past, p + m, -1)[::-1].reshape(past * (p + m), -1).T
    present = np.concatenate(
        [-toeplitz(plant, future).reshape(-1, future, p), np.eye(future * m).reshape(-1, future, m)], axis=2
    )
    return np.hstack([-observability(A, C, future) @ to_state, present.reshape(future * m, -1)])


def parity_scaling(parity: Array) -> Array:
    """Σ^(−1/2) of eq6-7, which makes the rows of the parity matrix orthonormal."""
    return inverse_root(parity @ parity.T)


def adaptive_threshold(delta: float | Array, data_energy: Array, residual_energy: Array) -> Array:
    """δ/√(1 − δ²) · √(‖z‖² − ‖r‖²), the threshold of Theorems 3-1, 4-1, 6-1 and 6-2."""
    return np.asarray(np.sqrt(delta**2 / (1 - delta**2) * np.maximum(data_energy - residual_energy, 0.0)))
