"""Other state-space forms of the same plant: well scaled, minimal, or moved to discrete time."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import orth, schur

from engine.theory.systems import System, balanced


def well_conditioned(plant: System) -> System:
    """In a balanced Schur form. The companion form of a finely sampled plant defeats the Riccati solver."""
    if not plant.states:
        return plant
    A, B, C, D = balanced(plant)
    triangular, basis = schur(A)
    return balanced(System(triangular, basis.T @ B, C @ basis, D))


def minimal(plant: System) -> System:
    """Without the states that no input reaches or no output shows."""
    return _reachable_part(_reachable_part(balanced(plant)).transposed).transposed


def _reachable_part(plant: System) -> System:
    A, B, C, D = plant
    basis = fresh = orth(B) if B.any() else np.zeros((len(A), 0))
    while fresh.size and basis.shape[1] < len(A):
        reached = A @ fresh
        for _ in range(2):  # a second pass removes what rounding left of the first
            reached -= basis @ (basis.T @ reached)
        directions, sizes, _ = np.linalg.svd(reached, full_matrices=False)
        fresh = directions[:, sizes > 1e-11 * np.abs(A).max()]
        basis = np.hstack([basis, fresh])
    return plant if basis.shape[1] >= len(A) else System(basis.T @ A @ basis, basis.T @ B, C @ basis, D)


def bilinear(plants: Sequence[System]) -> list[System]:
    """Continuous plants under one transform s = pivot · (z − 1)/(z + 1), which leaves every gap as it is."""
    pivot, transformed = _pivot(plants), []
    for A, B, C, D in plants:
        resolvent, scale = np.linalg.inv(pivot * np.eye(len(A)) - A), np.sqrt(2 * pivot)
        shifted = (pivot * np.eye(len(A)) + A) @ resolvent
        transformed.append(
            balanced(System(shifted, scale * resolvent @ B, scale * C @ resolvent, D + C @ resolvent @ B))
        )
    return transformed


def _pivot(plants: Sequence[System]) -> float:
    """A frequency amid the poles of the normalised factors, and clear of the plants' own poles."""
    hamiltonians = (np.block([[A, -B @ B.T], [-C.T @ C, -A.T]]) for A, B, C, _ in plants)
    sizes = np.abs(np.concatenate([np.linalg.eigvals(matrix) for matrix in hamiltonians]))
    sizes = sizes[sizes > 1e-13 * sizes.max(initial=0.0)]
    candidates = np.geomspace(0.4, 2.5, 9) * (np.sqrt(sizes.min() * sizes.max()) if len(sizes) else 1.0)
    poles = np.concatenate([np.linalg.eigvals(plant.A) for plant in plants])
    clearance = np.abs(poles[:, None] / candidates - 1).min(axis=0, initial=0.5)
    return float(candidates[np.argmax(clearance)])
