"""The gaps and the distance, on python-control systems."""

from typing import Any, Literal

import control
import numpy as np
from numpy.typing import ArrayLike

from engine.errors import InputError
from engine.samples import Array
from engine.theory import gaps
from engine.theory.projection import window_distance
from engine.theory.realisations import bilinear, minimal, well_conditioned
from engine.theory.systems import System, check_plant, diagonal


def gap(a: control.LTI, b: control.LTI) -> float:
    """The gap metric between two plants, from 0 (the same) to 1.

    Parameters
    ----------
    a, b : python-control state-space systems or transfer functions
        Of one size, and both continuous or both discrete with one sample time. They may be unstable.

    Examples
    --------
    >>> round(gap(control.tf([1, -1], [1, 1]), control.tf([2, -1], [1, 1])), 5)
    0.33333
    """
    return gaps.gap(*map(gaps.Graph.of, _discrete_pair(a, b)))


def directed_gap(a: control.LTI, b: control.LTI) -> float:
    """The largest distance from a trajectory of `a`, of unit norm, to the trajectories of `b`.

    >>> round(directed_gap(control.tf(0.5, [1, -1]), control.tf(0.5, [1, 1])), 5)
    0.8
    """
    return gaps.directed_gap(*map(gaps.Graph.of, _discrete_pair(a, b)))


def nu_gap(a: control.LTI, b: control.LTI) -> float:
    """Vinnicombe's ν-gap, with its winding condition. It is never above the gap.

    >>> round(nu_gap(control.tf([1, -1], [1, 1]), control.tf([2, -1], [1, 1])), 5)
    0.31623
    """
    return gaps.nu_gap(*map(gaps.Graph.of, _discrete_pair(a, b)))


def kernel_gap(a: control.LTI, b: control.LTI) -> float:
    """inf ‖K_a − Q K_b‖∞ over stable Q (eq7-1): the directed gap between the transposed plants."""
    return gaps.directed_gap(*(gaps.Graph.of(plant.transposed) for plant in _discrete_pair(a, b)))


def distance(
    model: control.LTI, u: ArrayLike, y: ArrayLike, start: Literal["rest", "free"] = "rest"
) -> float:
    """The Euclidean distance from recorded data to the nearest trajectory of a model.

    Parameters
    ----------
    model : a discrete-time python-control system
    u, y : (samples, inputs) and (samples, outputs); a single channel may be one-dimensional
    start : "rest" if the model starts from the zero state, "free" if from any

    Examples
    --------
    >>> delay = control.tf(1, [1, 0], dt=1)
    >>> round(distance(delay, u=[1, 0], y=[0, 3]), 5)
    1.41421
    """
    if start not in ("rest", "free"):
        raise InputError(f"start must be 'rest' or 'free', not {start!r}")
    plant = _matrices(model)
    if plant.states and control.isctime(model, strict=True):
        raise InputError("the model is in continuous time; sample it first, with control.c2d")
    check_plant(plant)
    inputs, outputs = _signal("u", u, plant.inputs), _signal("y", y, plant.outputs)
    if len(inputs) != len(outputs):
        raise InputError(f"u has {len(inputs)} samples and y has {len(outputs)}")
    return window_distance(plant, np.hstack([inputs, outputs]), free_start=start == "free")


def _signal(name: str, given: ArrayLike, channels: int) -> Array:
    try:
        signal = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers") from None
    signal = signal[:, None] if signal.ndim == 1 and channels == 1 else signal
    if signal.ndim != 2 or signal.shape[1] != channels or not len(signal):
        raise InputError(
            f"{name} has the shape {signal.shape}; give one row per sample of {channels} channels"
        )
    if not np.isfinite(signal).all():
        row = np.flatnonzero(~np.isfinite(signal).all(axis=1))[0]
        raise InputError(f"{name} has an entry that is not finite, in row {row}")
    return signal


def _discrete_pair(a: Any, b: Any) -> tuple[System, System]:
    first, second = _matrices(a), _matrices(b)
    if first.D.shape != second.D.shape:
        raise InputError(
            f"the plants differ in shape (outputs, inputs): {first.D.shape} and {second.D.shape}"
        )
    try:
        timebase = control.common_timebase(a.dt, b.dt)
    except ValueError:
        raise InputError(f"the plants have different sample times, {a.dt} and {b.dt}") from None
    if not timebase:
        first, second = bilinear([first, second])
    check_plant(first)
    check_plant(second)
    return first, second


def _matrices(model: Any) -> System:
    if isinstance(model, control.TransferFunction):
        return well_conditioned(_realise(model))
    if not isinstance(model, control.StateSpace):
        raise InputError(f"expected a python-control system, not {type(model).__name__}")
    plant = System(*(np.array(matrix, dtype=float) for matrix in (model.A, model.B, model.C, model.D)))
    for name, matrix in zip("ABCD", plant, strict=True):
        if not np.isfinite(matrix).all():
            raise InputError(f"the model's {name} has an entry that is not finite")
    return well_conditioned(plant)


def _realise(model: control.TransferFunction) -> System:
    """A minimal realisation. python-control has one for several channels only through Slycot."""
    entries = []
    for output, input_ in np.ndindex(model.noutputs, model.ninputs):
        try:
            A, B, C, D = _matrices(control.tf2ss(model[output, input_], method="scipy"))
        except ValueError as error:
            raise InputError(f"the transfer function must be proper and finite: {error}") from None
        into, out_of = np.eye(model.ninputs)[[input_]], np.eye(model.noutputs)[:, [output]]
        entries.append(System(A, B @ into, out_of @ C, out_of @ D @ into))
    As, Bs, Cs, Ds = zip(*entries, strict=True)
    return minimal(System(diagonal(*As), np.vstack(Bs), np.hstack(Cs), np.sum(Ds, axis=0)))
