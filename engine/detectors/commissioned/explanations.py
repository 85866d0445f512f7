"""How well each fault, alone, explains a stretch of evidence.

Method
------
A fault's size is taken to be constant between a few changes. The best moment for a change is found among
all steps by the generalised likelihood ratio, with the errors of the fit integrated out. Further changes
are added by orthogonal least squares while each pays its price, so that a fault which grows, comes and
goes or starts between two samples is still explained.
"""

from dataclasses import dataclass

import numpy as np

from engine.detectors.commissioned.balance import IS_SENSOR, NAMES
from engine.detectors.commissioned.evidence import ERRORS, SIGNATURES
from engine.detectors.commissioned.whitening import Factor
from engine.profile.commissioned import Commissioned
from engine.samples import Array

PRICE = 25.0  # of a further change, in χ²
_MOST_CHANGES = 8
_LARGEST = np.where(IS_SENSOR, np.inf, [3.0 if name.startswith("leak") else 1.05 for name in NAMES])
_LEAST = np.where(IS_SENSOR, -np.inf, 0.0)


@dataclass(frozen=True)
class Explanation:
    """One fault at its best. `cost` is χ² with the price of its changes and of impossible sizes."""

    cost: float
    changes: int
    onset: int  # the step in which it began; 0 if it was there already
    size: float  # the last that differs clearly from zero
    error: float  # its standard deviation
    since: int  # the step in which it took that size


@dataclass(frozen=True)
class Account:
    """Each fault's explanation, and in χ² how the best one fares."""

    explanations: list[Explanation]
    best: Explanation
    explained: float
    left: float
    expected: float  # to be left by noise
    another: float  # the most of what is left that one more change, of any fault, could take


def _sums_from(terms: Array) -> Array:
    return np.cumsum(terms[::-1], axis=0)[::-1]


class Explainer:
    """Explains `evidence` from a detector with this `table`."""

    def __init__(self, table: Commissioned, evidence: Array) -> None:
        self._count = count = len(evidence)
        columns, joined = evidence["columns"], evidence["joined"][:, None, None]
        self._factor = factor = Factor(max(table.spreads) * evidence["sources"], evidence["joined"])
        # A fault adds `first` to the step in which it begins and `later` to all after it. A sensor jumps,
        # unless that happened before the evidence or in a gap, and decorrelation echoes that a step later.
        seen = joined & (np.arange(count) > 0)[:, None, None]
        jumps = np.zeros_like(evidence["signatures"])
        jumps[..., IS_SENSOR] = seen * (np.eye(3) - evidence["signatures"][..., IS_SENSOR] / 2)
        self._later = np.ascontiguousarray(columns[..., SIGNATURES])
        self._first = np.where(seen, evidence["signatures"] + jumps, self._later)
        self._echo = -table.noise.colour * joined * np.roll(jumps, 1, axis=0)

        # Vectors are whitened imbalances followed by the errors of the fit, whose prior is the unit ball.
        white = factor.whiten(columns[..., : ERRORS.stop]).reshape(3 * count, -1)
        errors = np.vstack([white[:, ERRORS], np.eye(ERRORS.stop - 1)])
        self._errors = errors @ np.linalg.inv(np.linalg.cholesky(errors.T @ errors)).T
        self._residual = self._beyond_errors(white[:, :1])
        self._energy = float(np.sum(self._residual**2))

        information = self._lengths()
        self._negligible = 1e-7 * information + 1e-9
        taken = self._with_all(self._errors)
        self._information = information - np.vecdot(taken, taken)

    def _lengths(self) -> Array:
        """The squared length of each whitened fault from every onset, by one backward recursion."""
        first, later, second = self._first, self._later, self._later + self._echo
        precision, to_next = self._factor.precision_blocks()
        own = precision @ later
        onward = self._factor.adjoint(self._factor.blocks()[0].swapaxes(1, 2) @ own) - own
        whole = (later * (own + 2 * onward)).sum(axis=1)
        from_second = _sums_from(whole) - whole + (second * (precision @ second + 2 * onward)).sum(axis=1)
        onward[:-1] += to_next @ self._echo[1:]
        lengths = (first * (precision @ first + 2 * onward)).sum(axis=1)
        lengths[:-1] += from_second[1:]
        return lengths

    def _beyond_errors(self, white: Array) -> Array:
        vectors = np.vstack([white, np.zeros((self._errors.shape[1], white.shape[1]))])
        return vectors - self._errors @ (self._errors.T @ vectors)

    def _weights(self, vectors: Array) -> Array:
        return self._factor.adjoint(vectors[: 3 * self._count].reshape(self._count, 3, -1))

    def _with_all(self, vectors: Array) -> Array:
        """Each vector's product with every fault from every onset: (onsets, faults, vectors)."""
        weights = self._weights(vectors)
        products = self._first.swapaxes(1, 2) @ weights
        products[:-1] += _sums_from(self._later.swapaxes(1, 2) @ weights)[1:]
        products[:-1] += self._echo[1:].swapaxes(1, 2) @ weights[1:]
        return products

    def _with_own(self, vectors: Array) -> Array:
        """The product of each fault's vector with that fault from every onset: (onsets, faults)."""
        weights = self._weights(vectors)
        products = (self._first * weights).sum(axis=1)
        products[:-1] += _sums_from((self._later * weights).sum(axis=1))[1:]
        products[:-1] += (self._echo * weights).sum(axis=1)[1:]
        return products

    def single_changes(self, residual: Array | None = None) -> tuple[Array, Array]:
        """For each onset and fault, the χ² that one change of either sign explains, and its size."""
        scores = self._with_all(self._residual if residual is None else residual)[..., 0]
        sizes = scores / np.maximum(self._information, self._negligible)
        return scores * sizes, sizes

    def explain(self) -> Account:
        faults, steps = np.arange(len(NAMES)), np.arange(self._count)[:, None, None]
        residuals = np.tile(self._residual, len(NAMES))
        information = self._information.copy()
        scores = self._with_own(residuals)
        costs = np.full(len(NAMES), self._energy - PRICE)
        counts = np.zeros(len(NAMES), int)
        onsets, units = np.zeros((_MOST_CHANGES, len(NAMES)), int), list[Array]()
        triangle = np.zeros((len(NAMES), _MOST_CHANGES, _MOST_CHANGES))
        along = np.zeros((len(NAMES), _MOST_CHANGES))
        for change in range(_MOST_CHANGES):
            gains = np.where(information > self._negligible, scores**2 / np.maximum(information, 1e-9), 0.0)
            if change == 0:
                gains[(scores < 0) & ~IS_SENSOR] = 0.0
            onsets[change] = onset = gains.argmax(axis=0)
            going = (counts == change) & (gains[onset, faults] > (PRICE if change else -1.0))
            if not going.any():
                break
            pattern = self._later * (steps > onset) + self._first * (steps == onset)
            pattern += self._echo * (steps == onset + 1)
            unit = self._beyond_errors(self._factor.whiten(pattern).reshape(3 * self._count, -1))
            for index, earlier in enumerate(units):
                triangle[:, index, change] = overlap = (earlier * unit).sum(axis=0)
                unit -= earlier * overlap
            triangle[:, change, change] = length = np.sqrt((unit * unit).sum(axis=0) + 1e-12)
            unit *= going / length
            units.append(unit)
            along[:, change] = taken = (unit * residuals).sum(axis=0)
            residuals -= unit * taken
            costs += going * PRICE - taken**2
            counts += going
            products = self._with_own(unit)
            scores -= products * taken
            information -= products**2
            if change >= 2 and counts[costs.argmin()] <= change - 1:
                break
        explanations = [
            _explanation(fault, costs[fault], onsets[:n, fault], triangle[fault, :n, :n], along[fault, :n])
            for fault, n in enumerate(counts)
        ]
        best = int(np.argmin([entry.cost for entry in explanations]))
        left = float(np.sum(residuals[:, best] ** 2))
        another = float(self.single_changes(residuals[:, [best]])[0].max())
        another = max(another, explanations[best].cost - costs[best])  # what an impossible size took
        explained = max(self._energy - left, 0.0)
        return Account(explanations, explanations[best], explained, left, 3 * self._count, another)


def _explanation(fault: int, cost: float, onsets: Array, triangle: Array, along: Array) -> Explanation:
    order = np.argsort(onsets)
    levels = np.cumsum(np.linalg.inv(triangle)[order], axis=0)
    sizes, errors = levels @ along, np.sqrt(np.vecdot(levels, levels))
    beyond = np.maximum(_LEAST[fault] - sizes, sizes - _LARGEST[fault])
    if len(sizes) > 1:
        beyond -= 0.1 * np.abs(sizes).max()  # a staircase overshoots a little
    impossible = float(np.max(np.maximum(beyond, 0.0) / errors)) ** 2
    clear = np.flatnonzero((np.abs(sizes) > 4 * errors) & (np.abs(sizes) > 0.05 * np.abs(sizes).max()))
    first, last = clear[[0, -1]] if len(clear) else (0, -1)
    changes = 1 + int(np.sum(np.diff(onsets[order]) > 2))  # one between two samples takes two steps
    onset, since = onsets[order[[first, last]]].tolist()
    return Explanation(
        float(cost) + impossible, changes, onset, float(sizes[last]), float(errors[last]), since
    )
