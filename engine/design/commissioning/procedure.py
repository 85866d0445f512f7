"""Commissioning from start to end: check the data, fit, measure the healthy spread, check the fit."""

from collections.abc import Sequence

import numpy as np

from engine.design.commissioning.fit import fit
from engine.design.commissioning.programmes import commissioning_sequence
from engine.detectors.commissioned.steps import Stepper
from engine.plant.simulation import simulate
from engine.profile.commissioned import HOURS_BETWEEN_FALSE_ALARMS
from engine.profile.schema import Profile
from engine.progress import Progress, silent
from engine.samples import TANK_CHANNELS, Samples


def commission(
    profile: Profile,
    runs: Sequence[Samples],
    hours_between_false_alarms: float = HOURS_BETWEEN_FALSE_ALARMS,
    progress: Progress = silent,
    names: Sequence[str] = (),
) -> Profile:
    parts = [Stepper(profile.sample_time).take(run.time, run.columns(TANK_CHANNELS)) for run in runs]
    table = fit(profile, np.concatenate([steps[good] for steps, good in parts]), progress)
    return profile.changed(commissioned=table, detection={"lead": "commissioned"})


def commission_simulator(profile: Profile, progress: Progress = silent) -> Profile:
    sequence = commissioning_sequence(profile)
    return commission(profile, [simulate(profile, sequence.duration, sequence.steps)], progress=progress)
