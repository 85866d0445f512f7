"""Commissioning from start to end: check the data, fit, check the fit, and measure its healthy spread."""

from collections.abc import Sequence

import numpy as np

from engine.design.commissioning.checks import check_data, check_fit, check_health
from engine.design.commissioning.fit import fit
from engine.design.commissioning.programmes import commissioning_sequence
from engine.detectors.commissioned.evidence import Examiner
from engine.detectors.commissioned.steps import STEP, Stepper
from engine.detectors.commissioned.whitening import Whitener
from engine.detectors.commissioned.windows import Windows, projections
from engine.errors import InputError
from engine.plant.simulation import simulate
from engine.profile.commissioned import HOURS_BETWEEN_FALSE_ALARMS, PARAMETERS, Commissioned
from engine.profile.schema import Profile
from engine.progress import Progress, part, silent
from engine.samples import TANK_CHANNELS, Array, Samples

_PIECE, _MOST_PIECES = 500, 30  # steps; of more data, only the pieces with the most movement are fitted
_LEAST_SHARE = 0.0003  # of the flows; no rig repeats itself better
_CHANCE_SHARE = 0.006  # of the flows, which noise alone can leave unexplained
_SHORT_DATA, _SHORT_SHARE = 1200.0, 0.02  # s, and the share of the flows assumed uncertain after no time


def commission(
    profile: Profile,
    runs: Sequence[Samples],
    hours_between_false_alarms: float = HOURS_BETWEEN_FALSE_ALARMS,
    progress: Progress = silent,
    names: Sequence[str] = (),
    assume_healthy: bool = False,
) -> Profile:
    """Fit the commissioned detector, and make it the profile's lead.

    Parameters
    ----------
    runs : healthy samples of q1, q2 in cm³/s and h1, h2, h3 in cm, at the profile's sample time
    names : what to call each run in a message
    assume_healthy : fit even if the data seem to hold a fault

    Raises
    ------
    InputError : for data that are too poor; `SuspectedFault` for data that seem to hold a fault
    """
    if not profile.is_tank_rig:
        raise InputError("only the three-tank rig can be commissioned; for another plant use identify")
    if not 1 <= hours_between_false_alarms <= 1e9:
        raise InputError("the time between false alarms must lie between 1 h and 1e9 h")
    names = names or [f"run {number}" if len(runs) > 1 else "" for number in range(1, len(runs) + 1)]
    progress(0.0, "Checking the data")
    parts = [_steps_of(profile, run, name) for run, name in zip(runs, names, strict=True)]
    steps = np.concatenate([np.empty(0, STEP), *parts])
    origins = np.repeat(np.arange(len(parts)), [len(entry) for entry in parts])
    kept = _richest(steps)
    steps, origins = steps[kept], origins[kept]
    steps["joined"][1:] &= np.diff(kept) == 1
    steps["joined"][:1] = False

    def place(step: int) -> str:
        return f"{steps['time'][step]:.0f} s" + (f" in {name}" if (name := names[origins[step]]) else "")

    check_data(profile, steps)
    table = fit(profile, steps, part(progress, 0.05, 0.9))
    progress(0.9, "Checking the fit")
    check_fit(table)
    tests = _tests(profile, table, steps)
    if not assume_healthy:
        check_health(profile, table, steps, tests, place)
    spreads = np.maximum(np.sqrt(np.mean(tests**2, axis=(0, 2))), 1.0)
    finished = table.model_dump() | {
        "hours_between_false_alarms": hours_between_false_alarms,
        "spreads": spreads.round(3).tolist(),
        "uncertainty": _with_repeatability(table, profile.plant.height),
    }
    progress(1.0, "Done")
    return profile.changed(commissioned=finished, detection={"lead": "commissioned"})


def commission_simulator(profile: Profile, progress: Progress = silent) -> Profile:
    """Run the sequence on the profile's simulator, and commission from those samples alone."""
    return commission(profile, [simulate_sequence(profile)], progress=progress)


def simulate_sequence(profile: Profile) -> Samples:
    sequence = commissioning_sequence(profile)
    return simulate(profile, sequence.duration, sequence.steps)


def _steps_of(profile: Profile, run: Samples, name: str) -> Array:
    where = f"{name}: " if name else ""
    if missing := [channel for channel in TANK_CHANNELS if channel not in run.channels]:
        raise InputError(f"{where}commissioning needs {', '.join(missing)} too")
    if len(run) > 1 and abs((spacing := np.median(np.diff(run.time))) / profile.sample_time - 1) > 0.01:
        raise InputError(f"{where}sampled every {spacing:g} s, not the profile's {profile.sample_time:g} s")
    steps, good = Stepper(profile.sample_time).take(run.time, run.columns(TANK_CHANNELS))
    return steps[good]


def _richest(steps: Array) -> Array:
    """The numbers of the steps to fit."""
    if len(steps) <= _PIECE * _MOST_PIECES:
        return np.arange(len(steps))
    pieces = np.arange(len(steps) // _PIECE * _PIECE).reshape(-1, _PIECE)
    movement = steps["levels"][:, 0][pieces].std(axis=1).sum(axis=1)
    return pieces[np.sort(np.argsort(movement)[-_MOST_PIECES:])].ravel()


def _tests(profile: Profile, table: Commissioned, steps: Array) -> Array:
    evidence = Examiner(table, profile.plant.height).examine(steps)
    white = Whitener().whiten(evidence["columns"], evidence["sources"], evidence["joined"])
    windows = Windows(table)
    return np.array([windows.add(projection) for projection in projections(white)])


def _with_repeatability(table: Commissioned, height: float) -> list[list[float]]:
    """Widen the fit's uncertainty by how much the rig may differ from one run to the next.

    What the model leaves unexplained of the flows will not average out in another run, and a few minutes
    of data cannot show that the rig repeats itself at all.
    """
    share = max(
        table.noise.share - _CHANCE_SHARE, _SHORT_SHARE * (1 - table.duration / _SHORT_DATA), _LEAST_SHARE
    )
    rig = dict(table.rig)
    scales = {
        "dead_zone": table.max_flow / 2,
        "sensor_offset": height / 6,
        "sensor_gain": 0.2,
        "pump_gain": 1.0,
    }
    scales |= {name: rig[name] for name in ("a13", "a32", "a20")}
    extra = share * np.array([scales.get(name, scales.get(name[:-1], 0.0)) for name in PARAMETERS])
    root = np.array(table.uncertainty)
    root = np.linalg.cholesky(root @ root.T + np.diag(extra**2))
    return [[float(f"{entry:.6g}") for entry in row] for row in root]
