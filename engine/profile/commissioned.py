"""The table that holds a commissioned detector."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from engine.profile.fields import Matrix, Section, require_shape, setting

HOURS_BETWEEN_FALSE_ALARMS = 5000.0
WINDOWS = (2.0, 5.0, 12.0, 30.0, 75.0, 190.0, 480.0, 1200.0)  # s; the time constants of the tests


class FittedRig(Section):
    """A pump delivers gain × (command − dead zone), and a sensor reads gain × level + offset."""

    a13: float = setting(..., "Flow coefficient, pipe 1–3", ge=0, le=100)
    a32: float = setting(..., "Flow coefficient, pipe 3–2", ge=0, le=100)
    a20: float = setting(..., "Flow coefficient, outlet", ge=0, le=100)
    exponent: float = setting(..., "Flow exponent", ge=0.3, le=0.8)
    pump_gain1: float = setting(..., "Pump 1 gain", ge=0.01, le=100)
    pump_gain2: float = setting(..., "Pump 2 gain", ge=0.01, le=100)
    dead_zone1: float = setting(..., "Pump 1 dead zone", "cm³/s", ge=0, le=1e6)
    dead_zone2: float = setting(..., "Pump 2 dead zone", "cm³/s", ge=0, le=1e6)
    pump_curve1: float = setting(..., "Pump 1 curvature", "", "Change of gain over its range", ge=-1, le=1)
    pump_curve2: float = setting(..., "Pump 2 curvature", "", "Change of gain over its range", ge=-1, le=1)
    pump_lag: float = setting(..., "Pump lag", "s", ge=0, le=60)
    sensor_gain1: float = setting(..., "Sensor 1 gain", ge=0.5, le=2)
    sensor_gain2: float = setting(..., "Sensor 2 gain", ge=0.5, le=2)
    sensor_gain3: float = setting(..., "Sensor 3 gain", ge=0.5, le=2)
    sensor_offset1: float = setting(..., "Sensor 1 offset", "cm", ge=-100, le=100)
    sensor_offset2: float = setting(..., "Sensor 2 offset", "cm", ge=-100, le=100)
    sensor_offset3: float = setting(..., "Sensor 3 offset", "cm", ge=-100, le=100)


PARAMETERS = tuple(FittedRig.model_fields)


class FittedNoise(Section):
    """Standard deviations: of levels per step of the detector, and of flows as means over 5 s."""

    level1: float = setting(..., "Sensor 1 noise", "cm", ge=1e-4, le=100)
    level2: float = setting(..., "Sensor 2 noise", "cm", ge=1e-4, le=100)
    level3: float = setting(..., "Sensor 3 noise", "cm", ge=1e-4, le=100)
    colour: float = setting(..., "Noise colour", "", "Correlation from one step to the next", ge=0, le=0.99)
    pump: float = setting(..., "Pump noise", "cm³/s", ge=0, le=1e6)
    tank: float = setting(..., "Unexplained flow in each tank", "cm³/s", ge=1e-6, le=1e6)
    share: float = setting(..., "Unexplained share of each flow", ge=0, le=10)


class Commissioned(Section):
    """The nonlinear model fitted to one rig. Only the false-alarm rate is meant to be edited."""

    hours_between_false_alarms: float = setting(
        HOURS_BETWEEN_FALSE_ALARMS, "Time between false alarms", "h", "Sets the threshold", ge=1, le=1e9
    )
    sample_time: float = setting(..., "Sample time of the fit", "s", ge=0.05, le=60)
    area: float = setting(..., "Tank cross-section", "cm²", "Taken as given", ge=10, le=1e6)
    pipe_section: float = setting(..., "Pipe cross-section", "cm²", "Taken as given", ge=1e-3, le=100)
    max_flow: float = setting(..., "Largest pump flow", "cm³/s", "Taken as given", gt=0, le=1e6)
    duration: float = setting(..., "Data fitted", "s", ge=0)
    lowest: tuple[float, float, float, float, float] = setting(..., "Lowest q1, q2, h1, h2, h3 covered")
    highest: tuple[float, float, float, float, float] = setting(..., "Highest q1, q2, h1, h2, h3 covered")
    spreads: tuple[Annotated[float, Field(ge=0.1, le=1e3)], ...] = setting(
        ...,
        "Healthy spread in each window",
        "",
        "1 is what the noise explains",
        min_length=len(WINDOWS),
        max_length=len(WINDOWS),
    )
    uncertainty: Matrix = setting(..., "A square root of the covariance of [commissioned.rig]")
    rig: FittedRig
    noise: FittedNoise

    @model_validator(mode="after")
    def _uncertainty_is_square(self) -> Self:
        count = len(PARAMETERS)
        require_shape("uncertainty", self.uncertainty, count, count, "a row for each fitted value")
        return self
