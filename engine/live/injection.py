"""Faults put into the simulator, and their record among the events."""

from collections.abc import Callable

from engine.live.rig import Rig
from engine.plant.faults import Fault
from engine.records.events import Event


class Injection:
    def __init__(self, rig: Rig, publish: Callable[[Event], None]) -> None:
        self._rig, self._publish = rig, publish
        self._present: list[Fault] = []

    def add(self, time: float, fault: Fault) -> None:
        """The fault's own times count from `time`."""
        self._rig.set_faults(time, [*self._rig.faults, fault.shifted(time)])
        self.announce(time)

    def repair(self, time: float, fault: Fault | None) -> None:
        self._rig.set_faults(time, [other for other in self._rig.faults if fault not in (None, other)])
        self.announce(time)

    def announce(self, time: float) -> None:
        """Publish the faults that have begun or ended since the last call."""
        present = [fault for fault in self._rig.faults if fault.start <= time < fault.end]
        for fault in present:
            if fault not in self._present:
                self._publish(Event(fault.start, "fault", f"Simulated: {fault.words}", {"fault": str(fault)}))
        for fault in self._present:
            if fault not in present:
                self._publish(Event(min(fault.end, time), "fault", f"Repaired: {fault.words}"))
        self._present = present
