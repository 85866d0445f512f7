"""The bar that is always there: source, start and stop, link, recording and "Pumps off"."""

import math

from PySide6.QtCore import QElapsedTimer, Signal
from PySide6.QtWidgets import QApplication, QCheckBox, QSizePolicy, QWidget

from gui.emergency import pumps_off_button
from gui.launcher import Launcher
from gui.station import Station
from gui.widgets import Label, Tone, button, choice, duration_text, plain_tip, row

SPEEDS = {
    "Real time": 1.0,
    **{f"{n}×": float(n) for n in (2, 5, 10, 20, 50, 100, 200, 1000)},
    "Unlimited": math.inf,
}


class TopBar(QWidget):
    connect_requested = Signal()

    def __init__(self, station: Station, launcher: Launcher) -> None:
        super().__init__()
        self._station, self._launcher = station, launcher
        sources = {"Simulator": "simulator", "Simulator, empty tanks": "empty", "Modbus rig": "modbus"}
        self.source = choice("Source", sources, "Where the samples come from")
        self.source.setCurrentIndex(max(self.source.findData(station.preferences.text("source")), 0))
        self.source.currentIndexChanged.connect(self._refresh)
        self.start_button = button("Start", self.start_or_stop, "Start or stop the run (F5)")
        self.speed = choice("Speed", SPEEDS, "Speed of the simulator or of a replay")
        self.speed.activated.connect(lambda: launcher.set_speed(self.speed.currentData()))
        self.link = Label()
        self.link.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.record = QCheckBox("Record")
        self.record.setToolTip("Record each run into a session file (Ctrl+R)")
        self.record.setChecked(station.records)
        self.record.toggled.connect(station.set_recording)
        self.recording, self.clock = Label(), Label()
        self.recording.setMinimumWidth(self.fontMetrics().horizontalAdvance("⚠ NOT recording  "))
        self.clock.setMinimumWidth(self.fontMetrics().horizontalAdvance("100000 s (27:46:40)"))
        self.clock.setToolTip("Time of the run, in seconds and as h:mm:ss")
        self.pumps_off = pumps_off_button(station)
        self._since_start = QElapsedTimer()
        parts = (
            self.source,
            self.start_button,
            self.speed,
            self.link,
            self.record,
            self.recording,
            self.clock,
        )
        self.setLayout(layout := row(*parts, self.pumps_off))
        layout.setContentsMargins(6, 2, 6, 2)
        layout.setStretch(3, 1)
        for signal in (station.ticked, station.run_changed):
            signal.connect(self._refresh)
        launcher.speed_changed.connect(self._show_speed)
        self._show_speed()
        self._refresh()

    def start_or_stop(self) -> None:
        if not self._may_press():
            return
        if self._station.running:
            self._station.stop()
            return
        self._since_start.start()
        if self.source.currentData() == "modbus":
            self.connect_requested.emit()
        else:
            self._launcher.simulator(empty=self.source.currentData() == "empty")

    def _may_press(self) -> bool:
        """Not while a start or stop is on its way, nor as the second half of a double click."""
        station, since = self._station, self._since_start
        if not station.running:
            return not station.designer.jobs.busy
        return not station.stopping and (
            not since.isValid() or since.hasExpired(QApplication.doubleClickInterval())
        )

    def _show_speed(self) -> None:
        self.speed.setCurrentIndex(self.speed.findData(self._launcher.speed))

    def _refresh(self) -> None:
        station, status = self._station, self._station.status
        if station.source in ("simulator", "device") and (station.source == "device") != (
            self.source.currentData() == "modbus"
        ):
            self.source.setCurrentIndex(
                self.source.findData("modbus" if station.source == "device" else "simulator")
            )
        if not station.own_profile.is_tank_rig:  # the simulator is of the tanks alone
            self.source.setCurrentIndex(self.source.findData("modbus"))
        on_modbus = self.source.currentData() == "modbus" and station.source != "replay"
        self.source.setEnabled(not station.running)
        self.speed.setVisible(not on_modbus)
        self.start_button.setText("Stop" if station.running else "Connect" if on_modbus else "Start")
        self.start_button.setEnabled(self._may_press())
        self.link.say(*self._link_state())
        self.link.setToolTip(plain_tip(self.link.text()))
        if not station.running:
            self.recording.say("")
        elif status.recording and not status.recording_problem:
            self.recording.say("● Recording")
        elif status.recording_problem or (station.records and status.values and station.source != "replay"):
            self.recording.say("⚠ NOT recording", "alarm")
        else:
            self.recording.say("○ Not recording", "quiet")
        self.recording.setToolTip(plain_tip(status.recording_problem or str(status.recording or "")))
        self.clock.setText(f"{status.time:.0f} s ({duration_text(status.time)})" if status.values else "")

    def _link_state(self) -> tuple[str, Tone]:
        station, status = self._station, self._station.status
        if not station.live:
            return "○ Stopped", "quiet"
        name = station.live.rig.name
        if station.stopping or not status.values:
            return ("○ Stopping…" if station.stopping else f"○ Connecting to {name}…"), "quiet"
        if status.stale:
            return f"⚠ Stale: no data. {status.link_problem}", "alarm"
        if status.link_problem:
            return f"⚠ Link trouble. {status.link_problem}", "warning"
        if station.source != "device":
            return f"● Running {name}", "normal"
        speed = self._launcher.emulator_speed
        return f"● Connected to {name}" + (f", at {speed:g} times real time" if speed != 1 else ""), "normal"
