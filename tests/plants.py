"""Plants and dense reference computations that several test modules use."""

import numpy as np

from engine.theory.systems import System

# Section 7 of the paper.
PRINTED = System(
    np.array([[0.9272, -0.0012, 0.0605], [-0.0064, 0.8829, 0.0561], [0.0645, 0.0632, 0.8695]]),
    np.array([[0.03126, 0.0], [-0.0001, 0.0305], [0.0011, 0.0011]]),
    np.eye(3)[:2],
    np.zeros((2, 2)),
)
PRINTED_F = np.array([[-8.8470, -0.0663, -1.3821], [-0.0406, -7.8259, -1.1961]])
PRINTED_L = np.array([[0.7125, 0.0213], [0.0070, 0.7202], [0.0661, 0.0917]])
PRINTED_V = np.array([323.2805, 219.1368])


def random_plant(rng, inputs=None, outputs=None, radius=None):
    """Of any small size, unstable about half the time, with feedthrough."""
    n, p, m = rng.integers(1, 5), inputs or rng.integers(1, 4), outputs or rng.integers(1, 4)
    A = rng.normal(size=(n, n))
    A *= (radius or rng.uniform(0.5, 1.4)) / np.abs(np.linalg.eigvals(A)).max()
    return System(A, rng.normal(size=(n, p)), rng.normal(size=(m, n)), rng.normal(size=(m, p)))


def perturbed(plant, rng, size):
    return System(*(matrix + size * rng.normal(size=matrix.shape) for matrix in plant))


def respond(system, inputs, state=None):
    """The outputs, by the plain recursion."""
    state = np.zeros(len(system.A)) if state is None else state
    outputs = []
    for u in inputs:
        outputs.append(system.C @ state + system.D @ u)
        state = system.A @ state + system.B @ u
    return np.array(outputs)


def dense_distance(plant, u, y, free_start=False, state=None):
    """Least squares over every input sequence, and over every initial state if that is free."""
    count, p = u.shape
    y = y - respond(plant, 0 * u, state)
    columns = [
        np.concatenate([pulse, respond(plant, pulse.reshape(count, p)).ravel()])
        for pulse in np.eye(count * p)
    ]
    if free_start:
        columns += [
            np.concatenate([0 * u.ravel(), respond(plant, 0 * u, x).ravel()]) for x in np.eye(len(plant.A))
        ]
    basis, data = np.array(columns).T, np.concatenate([u.ravel(), y.ravel()])
    return np.linalg.norm(data - basis @ np.linalg.lstsq(basis, data, rcond=None)[0])
