"""Why data are refused: too poor to fit, or not from a healthy rig."""

from collections.abc import Callable

import numpy as np

from engine.design.commissioning.fit import priors
from engine.detectors.commissioned.balance import NAMES
from engine.detectors.commissioned.evidence import Examiner
from engine.detectors.commissioned.explanations import Explainer
from engine.detectors.commissioned.steps import step_time
from engine.errors import InputError
from engine.plant.faults import FAULTS
from engine.profile.commissioned import Commissioned
from engine.profile.schema import Profile
from engine.samples import LEVELS, Array

_FEWEST_STEPS = 30
_LEAST_MOVE = 0.035  # of the tank's height
_CLEAR_CHANGE, _CLEAR_LEAK = 50.0, 25.0  # χ²; healthy data, simulated or measured, stay near half of this
_CLEAR_EVENT = 8.0  # standard deviations
# A real rig never follows the model exactly, so a change must also be large enough to matter.
_MATERIAL = np.array([{"leak": 0.005, "plug": 0.015, "pump": 0.02, "sens": 0.25}[name[:4]] for name in NAMES])
_WEAKEST = 0.7  # of the nominal flow through a pipe or a pump
_USUAL_HEAD = 5.0  # cm
_REMEDY = "Repair the rig, or leave that part out"


class SuspectedFault(InputError):
    """The data could be fitted, but do not look like those of a healthy rig."""


def check_data(profile: Profile, steps: Array) -> None:
    """Refuse steps from which no fit can come."""
    plant, duration = profile.plant, step_time(profile.sample_time)
    if len(steps) < _FEWEST_STEPS:
        raise InputError(
            f"too little data: {len(steps) * duration:g} s hold q1, q2, h1, h2 and h3 without a gap, and at "
            f"least {_FEWEST_STEPS * duration:g} s are needed; an hour with changing set-points is best"
        )
    levels = steps["levels"][:, 0]
    low, high = np.percentile(levels, [1, 99], axis=0)
    for name, least, most in zip(LEVELS, low, high, strict=True):
        if most > 1.25 * plant.height or least < -0.25 * plant.height:
            raise InputError(
                f"{name} reads {least:.4g} to {most:.4g} cm in a tank {plant.height:g} cm high; "
                "check its column and unit"
            )
    if not 0.02 * plant.max_flow < (flow := steps["command"].max()) < 1.5 * plant.max_flow:
        raise InputError(
            f"the largest pump command is {flow:.3g} cm³/s, on pumps of {plant.max_flow:g} cm³/s; "
            "use data in which the pumps run, and check the columns and units of q1 and q2"
        )
    if (move := (high - low).max()) < _LEAST_MOVE * plant.height:
        raise InputError(
            f"the data are too poor: no level moves by more than {move:.1f} cm, and one steady state cannot "
            "tell pipes, pumps and sensors apart; change both set-points by 5 cm or more, several times"
        )
    for name, span in zip(LEVELS, np.ptp(levels, axis=0), strict=True):
        if span < 1e-9:
            raise InputError(
                f"{name} never changes while other levels move; check that sensor and its column"
            )


def check_fit(table: Commissioned) -> None:
    """Refuse a fit that explains too little to be of use."""
    noise = table.noise
    unexplained = max(noise.share, 2 * noise.tank / table.max_flow, noise.pump / table.max_flow)
    if unexplained > 0.12:
        raise InputError(
            "the levels do not follow the water balance of three healthy tanks: the data seem to hold a "
            "large fault, or columns are swapped or in the wrong unit (tank 3 is the middle one)"
        )


def check_health(
    profile: Profile, table: Commissioned, steps: Array, tests: Array, place: Callable[[int], str]
) -> None:
    """Raise `SuspectedFault` for a change, a leak, a passing event, or a pipe or pump far below nominal.

    `tests` are the detector's on these steps, (steps, windows, faults), and `place` names a step.
    """
    # The fit has already bent towards any fault, so the parameters are set free again.
    free = table.model_copy(update={"uncertainty": np.diag(priors(profile)[1])})
    gains, sizes = Explainer(free, Examiner(free, profile.plant.height).examine(steps)).single_changes()
    gains[np.abs(sizes) < _MATERIAL] = 0.0
    onset, fault = np.unravel_index(gains.argmax(), gains.shape)
    for leak in (NAMES.index("leak1"), NAMES.index("leak3")):  # one in tank 2 is just a wider outlet
        if sizes[0, leak] > 0 and gains[0, leak] > max(_CLEAR_LEAK, 0.8 * gains.max()):
            raise SuspectedFault(
                f"the data seem to hold a fault throughout, most like a {FAULTS[NAMES[leak]]}. "
                "Close the leak valves and record again"
            )
    if gains.max() > _CLEAR_CHANGE:
        raise SuspectedFault(
            f"the data seem to hold a fault: the rig changes near {place(int(onset))}, "
            f"most like the start or end of {_a(FAULTS[NAMES[fault]])}. {_REMEDY}"
        )
    if (loudest := np.abs(tests).max(axis=(1, 2))).max() > _CLEAR_EVENT:
        first = int(np.argmax(loudest > _CLEAR_EVENT))
        raise SuspectedFault(f"the data seem to hold a passing fault near {place(first)}. {_REMEDY}")
    for part, share in shares_of_nominal(profile, table).items():
        if share < _WEAKEST and part != "outlet":  # which is often throttled or shut on purpose
            raise SuspectedFault(
                f"the data seem to hold a fault throughout: {part} gives {100 * share:.0f} % of the "
                "profile's flow. Check its valve, or correct the profile"
            )


def _a(fault: str) -> str:
    return f"an {fault}" if fault.startswith("o") else f"a {fault}"


def shares_of_nominal(profile: Profile, table: Commissioned) -> dict[str, float]:
    """The fitted flow of each pipe and pump over the profile's."""
    rig, plant = table.rig, profile.plant
    law = table.pipe_section / plant.pipe_section * _USUAL_HEAD ** (rig.exponent - 0.5)
    return {
        "pipe 1–3": law * rig.a13 / plant.a13,
        "pipe 3–2": law * rig.a32 / plant.a32,
        "outlet": law * rig.a20 / plant.a20,
        "pump 1": rig.pump_gain1,
        "pump 2": rig.pump_gain2,
    }
