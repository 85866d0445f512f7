"""Watching a device's raw numbers before any run, to wire it up. It never writes."""

import time
from collections.abc import Mapping

from drivers.modbus.driver import ModbusRig
from engine.errors import RigError
from engine.profile.schema import Profile
from engine.progress import Progress


class LinkCheck:
    """`run` reads until it is cancelled. Another thread may look at `raw`, `problem` and `round_trip`."""

    def __init__(self, profile: Profile) -> None:
        self._rig, self._interval = ModbusRig(profile), profile.safety.poll_interval
        self.raw: Mapping[str, float] = {}
        self.problem = ""
        self.round_trip = 0.0  # s for all channels

    def run(self, progress: Progress) -> None:
        try:
            while True:
                progress(0.0, "Testing the link")
                began = time.perf_counter()
                try:
                    self._rig.read(0.0, sampling=False)
                except RigError as error:
                    self.raw, self.problem = {}, str(error)
                else:
                    self.raw, self.problem, self.round_trip = self._rig.raw, "", time.perf_counter() - began
                time.sleep(self._interval)
        finally:
            self._rig.close()
