"""Imbalances in units of their healthy spread.

Method
------
Neighbouring steps share their noise, so the covariance of the imbalances is block tridiagonal. Solving
with its Cholesky factor L gives the normalised innovations of the time-varying Kalman filter on all three
levels, started with no knowledge of them. LAPACK's banded routines do that for a whole block at once.
"""

import numpy as np

from engine.detectors.commissioned.noise import INHERITED, OWN
from engine.samples import Array

# Where LAPACK's six bands lie in a diagonal block stacked on the block below it and two rows of zeros.
_COLUMN = np.arange(3)[:, None]
_ROW = _COLUMN + np.arange(6)


def _transposed(blocks: Array) -> Array:
    return blocks.swapaxes(-1, -2)


class Factor:
    """The Cholesky factor of the covariance of some steps. `first` replaces the first step's own."""

    def __init__(self, sources: Array, joined: Array, first: Array | None = None) -> None:
        from scipy.linalg import lapack  # slow to import, and not needed to open the window

        self._solve = lapack.dtbtrs
        stacked = np.zeros((len(sources), 8, 3))
        stacked[:, :3] = sources @ _transposed(sources)
        if first is not None:
            stacked[0, :3] = first
        shared = sources[1:, :, INHERITED] @ _transposed(sources[:-1, :, OWN])
        stacked[:-1, 3:6] = shared * joined[1:, None, None]
        self._bands, failed = lapack.dpbtrf(stacked[:, _ROW, _COLUMN].reshape(-1, 6).T, lower=1)
        if failed:
            raise np.linalg.LinAlgError("the covariance of the imbalances is not positive definite")

    @classmethod
    def backwards(cls, sources: Array, joined: Array) -> "Factor":
        """For the same steps taken from the last to the first."""
        swapped = np.concatenate([sources[..., INHERITED], sources[..., OWN]], axis=2)
        return cls(swapped[::-1], np.roll(joined[::-1], 1))

    def whiten(self, columns: Array) -> Array:
        """L⁻¹ times (steps, 3, any)."""
        return self._solve(self._bands, columns.reshape(-1, columns.shape[2]), "L")[0].reshape(columns.shape)

    def adjoint(self, columns: Array) -> Array:
        """L⁻ᵀ times (steps, 3, any)."""
        flat = columns.reshape(-1, columns.shape[2])
        return self._solve(self._bands, flat, "L", "T")[0].reshape(columns.shape)

    def log_determinant(self) -> float:
        """Of the covariance."""
        return 2 * float(np.log(self._bands[0]).sum())

    def blocks(self, start: int = 0) -> tuple[Array, Array]:
        """The diagonal blocks of L from step `start` on, and the block below each."""
        bands = self._bands.T.reshape(-1, 3, 6)[start:]
        stacked = np.zeros((len(bands), 8, 3))
        stacked[:, _ROW, _COLUMN] = bands
        return stacked[:, :3], stacked[:, 3:6]

    def precision_blocks(self) -> tuple[Array, Array]:
        """The diagonal blocks of the inverse covariance, by recursive doubling, and those to their right."""
        diagonal, below = self.blocks()
        inverse = np.linalg.inv(diagonal)
        onward = inverse[1:] @ below[:-1]
        energy = np.tile(np.eye(3), (len(diagonal), 1, 1))
        reach = 1
        while len(onward) and np.abs(onward).max() > 1e-7:
            energy[:-reach] += np.ascontiguousarray(_transposed(onward)) @ energy[reach:] @ onward
            onward = onward[reach:] @ onward[:-reach]
            reach *= 2
        precision = _transposed(inverse) @ energy @ inverse
        return precision, -_transposed(below[:-1] @ inverse[:-1]) @ precision[1:]


class Whitener:
    """Whitens a stream block by block, as if it were one."""

    def __init__(self) -> None:
        self._last: tuple[Array, Array, Array] | None = None

    def whiten(self, columns: Array, sources: Array, joined: Array) -> Array:
        count, first = len(columns), None
        if self._last is not None:
            last_sources, root, white = self._last
            first = root @ root.T
            columns = np.concatenate([(root @ white)[None], columns])
            sources = np.concatenate([last_sources, sources])
            joined = np.concatenate([joined[:1], joined])
        factor = Factor(sources, joined, first)
        white = factor.whiten(columns)
        self._last = sources[-1:], factor.blocks(-1)[0][0], white[-1]
        return white[-count:]
