"""The gap metric and the ν-gap between plants, from their normalised factors."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import eigvals
from scipy.optimize import brentq

from engine.samples import Array
from engine.theory.factors import normalised_image, normalised_kernel
from engine.theory.norms import hinf_norm
from engine.theory.systems import System, balanced, inverse_root, riccati, series, spectral_radius, stein

_ALMOST_ONE = 1 - 1e-8


class Graph(NamedTuple):
    """A plant's set of trajectories, by its two normalised representations."""

    image: System
    kernel: System

    @classmethod
    def of(cls, plant: System) -> "Graph":
        return cls(balanced(normalised_image(plant).system), balanced(normalised_kernel(plant).system))


def nu_gap(first: Graph, second: Graph) -> float:
    """Vinnicombe's metric: ‖K₂ I₁‖∞ if det(I₂~ I₁) does not wind round the origin, and otherwise 1."""
    chordal = hinf_norm(series(second.kernel, first.image))
    return chordal if chordal < _ALMOST_ONE and _winding(first.image, second.image) == 0 else 1.0


def gap(first: Graph, second: Graph) -> float:
    """The larger of the two directed gaps. They differ only if the ν-gap is 1, so one is enough."""
    lower = nu_gap(first, second)
    return 1.0 if lower == 1 else _directed_gap(first, second, lower)


def directed_gap(first: Graph, second: Graph) -> float:
    """inf ‖I₁ − I₂ Q‖∞ over stable Q (eq3-8): how far a trajectory of `first` can be from `second`.

    Method: the norm equals that of the two blocks [I₂~ I₁ − Q; K₂ I₁]. It is below a level γ > ‖K₂ I₁‖∞
    exactly if the Hankel norm of I₂~ I₁ S⁻¹ is below 1, where S~S = γ²I − (K₂ I₁)~(K₂ I₁). That Hankel
    norm falls with γ, and Brent's method finds where it passes 1.
    """
    return _directed_gap(first, second, hinf_norm(series(second.kernel, first.image)))


def _directed_gap(first: Graph, second: Graph, chordal: float) -> float:
    residual = series(second.kernel, first.image)
    A, B, C, _ = second.image
    reach = stein(A, A.T, B @ B.T)

    def room(level: float) -> float:
        """Positive where the gap is below `level`."""
        try:
            weighted = series(first.image, _inverse_spectral_factor(residual, level))
        except (np.linalg.LinAlgError, ValueError):
            return -1.0  # too close to the lower bound to factorise
        cross = stein(A.T, weighted.A, C.T @ weighted.C)
        entry = C.T @ weighted.D + A.T @ cross @ weighted.B
        hankel_squared = spectral_radius(stein(A.T, A, entry @ entry.T) @ reach)
        return (1 - hankel_squared) / (1 + hankel_squared)

    lower = chordal + 1e-7
    if lower >= _ALMOST_ONE or room(1.0) <= 0:
        return 1.0
    if room(lower) >= 0:
        return chordal
    # Most gaps lie just above their lower bound.
    near = min(1.0, 1.1 * lower)
    bracket = (lower, near) if room(near) > 0 else (near, 1.0)
    return float(brentq(room, *bracket, xtol=1e-8))


def _inverse_spectral_factor(system: System, level: float) -> System:
    """The stable S⁻¹ with S~S = level²·I − system~ system."""
    A, B, C, D = system.A, system.B, system.C / level, system.D / level
    slack = np.eye(system.inputs) - D.T @ D
    X = riccati(A, B, C.T @ C, -slack, C.T @ D)
    root = inverse_root(slack - B.T @ X @ B)
    F = root @ root @ (B.T @ X @ A + D.T @ C)
    if spectral_radius(A + B @ F) >= 1:
        raise np.linalg.LinAlgError("no stable spectral factor")
    return System(A + B @ F, B @ root / level, F, root / level)


def _winding(first: System, second: System) -> int:
    """How often det(second~ first) winds round the origin: its zeros inside the circle less its poles."""
    n1, n2, p = first.states, second.states, first.inputs
    x, costate, v = slice(0, n1), slice(n1, n1 + n2), slice(n1 + n2, None)
    left: Array = np.zeros((n1 + n2 + p, n1 + n2 + p))
    right = np.zeros_like(left)
    left[x, x], left[x, v], right[x, x] = first.A, first.B, np.eye(n1)
    left[costate, x], left[costate, v] = -second.C.T @ first.C, -second.C.T @ first.D
    left[costate, costate], right[costate, costate] = np.eye(n2), second.A.T
    left[v, x], left[v, v], right[v, costate] = second.D.T @ first.C, second.D.T @ first.D, -second.B.T
    numerators, denominators = eigvals(left, right, homogeneous_eigvals=True)
    return int(np.sum(np.abs(numerators) < np.abs(denominators))) - n1
