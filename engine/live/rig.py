"""What the worker needs of a source of samples."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple, Protocol

from engine.errors import InputError, RigError
from engine.plant.faults import Fault
from engine.samples import Mode


class Reading(NamedTuple):
    """One value for each channel of the profile. Only a replay knows a mode and set-points."""

    values: list[float]
    mode: Mode = Mode.WATCHING
    setpoints: tuple[float, float] = (math.nan, math.nan)


class Rig(Protocol):
    """Only the worker's thread calls a rig. Times are in s on the run's axis, and failures raise RigError.

    A driver that inherits from this class gets the defaults of a rig that can only be read.
    """

    name: str
    kind: Literal["simulator", "device", "replay"]
    start_time: float = 0.0
    faults: Sequence[Fault] = ()  # what the operator put into a simulator; never shown to the detectors

    def read(self, time: float, sampling: bool) -> Reading:
        """Read all channels, connecting first if need be. `sampling` is false for a poll between samples."""

    def reserve(self) -> None:
        """Claim the pumps without writing to them, or raise InputError. It may be called again."""
        raise InputError(f"{self.name} has no pumps to drive")

    def write(self, time: float, flows: Sequence[float]) -> None:
        """Command both flows in cm³/s, and feed the watchdog."""
        raise InputError(f"{self.name} has no pumps to drive")

    def stop_pumps(self, time: float) -> None:
        """Write the off values. Returning means that they were read back."""
        self.write(time, (0.0, 0.0))

    def set_faults(self, time: float, faults: Sequence[Fault]) -> None:
        raise InputError("faults can be put only into the simulator")

    def close(self) -> None:
        """Let go of the rig. The pumps have been stopped before, if they were driven."""
        return


class PartialReading(RigError):
    """The flows could not be read back, but the levels could, and the interlocks still need them."""

    def __init__(self, cause: str, reading: Reading) -> None:
        super().__init__(cause)
        self.reading = reading
