"""Mode, set-points and manual flows."""

from PySide6.QtWidgets import QGroupBox, QProgressBar

from engine.errors import InputError
from engine.live.limits import check_command
from engine.live.status import MODE_NAMES
from engine.samples import Mode
from gui.forms import NumberEdit
from gui.station import Station
from gui.widgets import Label, Message, button, choice, column, row


class ControlBox(QGroupBox):
    """While the pumps are stopped, choosing a mode starts nothing: that takes the button."""

    def __init__(self, station: Station) -> None:
        super().__init__("Control")
        self._station = station
        modes = {MODE_NAMES[mode]: mode for mode in (Mode.PAPER, Mode.LEVEL, Mode.MANUAL, Mode.OFF)}
        self.mode = choice("Mode", modes, "Who sets the flows. A change is bumpless.")
        self.mode.activated.connect(self._mode_chosen)
        self.first, self.second = NumberEdit("Tank 1"), NumberEdit("Tank 2")
        self._names, self._unit = (Label(), Label()), Label(tone="quiet")
        self.apply = button("Apply", self._apply, "Takes effect at the next sample")
        for edit in (self.first, self.second):
            edit.returnPressed.connect(lambda: self._apply() if station.pumps_run else None)
        self._state, self.message = Label(wrap=True), Message()
        self._progress = QProgressBar()
        self._cancel = button("Cancel", self._cancel_programme, "Return to the set-points from before")
        values = row(self._names[0], self.first, self._names[1], self.second, self._unit)
        parts = (
            row(self.mode, self.apply),
            values,
            self._state,
            row(self._progress, self._cancel),
            self.message,
        )
        self.setLayout(layout := column(*parts))
        layout.setContentsMargins(6, 4, 6, 6)
        layout.setSpacing(4)
        self._shown: tuple[object, ...] = ()
        station.ticked.connect(self._refresh)
        station.designer.changed.connect(self._fill)
        self._fill()
        self._refresh()

    def _mode_chosen(self) -> None:
        self._fill()
        if self._station.pumps_run:
            self._send(None)

    def _apply(self) -> None:
        try:
            values = (self.first.value(), self.second.value()) if self.first.isEnabled() else None
        except InputError as error:
            self.message.complain(error)
        else:
            self._send(values)

    def _send(self, values: tuple[float, float] | None) -> None:
        mode = Mode(self.mode.currentData())
        if mode == Mode.LEVEL and values is None:
            values = self._present_setpoints()
        try:
            check_command(self._station.profile, mode, values)
        except InputError as error:
            self.message.complain(error)
            return
        self.message.say("")
        if self._station.live:
            self._station.live.steer(mode, values)

    def _cancel_programme(self) -> None:
        if self._station.live:
            self._station.live.cancel_programme()

    def _present_setpoints(self) -> tuple[float, float]:
        point, status = self._station.profile.operating_point, self._station.status
        return status.setpoints if status.mode == Mode.LEVEL else (point.h1, point.h2)

    def _fill(self) -> None:
        """Show what the chosen mode would start from."""
        mode, point, status = (
            self.mode.currentData(),
            self._station.profile.operating_point,
            self._station.status,
        )
        flows = mode in (Mode.MANUAL, Mode.OFF)
        if flows:
            values = [round(status.values.get(name, 0.0), 1) * (mode == Mode.MANUAL) for name in ("q1", "q2")]
        else:
            values = list(self._present_setpoints() if mode == Mode.LEVEL else (point.h1, point.h2))
        self._unit.setText("cm³/s" if flows else "cm")
        for tank, (name, edit, value) in enumerate(
            zip(self._names, (self.first, self.second), values, strict=True), 1
        ):
            name.setText(f"{'q' if flows else 'h'}{tank}")
            edit.setToolTip(f"Flow of pump {tank} [cm³/s]" if flows else f"Set-point of tank {tank} [cm]")
            edit.set_value(value if value == value else 0.0)
            edit.setEnabled(mode in (Mode.MANUAL, Mode.LEVEL))

    def _refresh(self) -> None:
        station, status = self._station, self._station.status
        usable = station.source in ("simulator", "device") and station.profile.is_tank_rig
        self.setEnabled(usable and bool(status.values))
        shown = (station.running, status.mode, str(status.setpoints))
        if shown != self._shown:
            self._shown = shown
            if station.pumps_run:
                self.mode.setCurrentIndex(self.mode.findData(status.mode))
                if status.mode != Mode.MANUAL or not self.first.isModified():
                    self._fill()
        stopped = "Enable pumps" if status.mode == Mode.WATCHING else "Start pumps"
        self.apply.setText("Apply" if station.pumps_run or not usable else stopped)
        if not usable:
            self._state.say("")
        elif status.tripped:
            self._state.say("Pumps off: an interlock has tripped.", "alarm")
        elif status.programme:
            self._state.say(f"{status.programme} is running.")
        else:
            idle = {Mode.WATCHING: "Watching only: nothing is written.", Mode.OFF: "The pumps are off."}
            self._state.say(idle.get(status.mode, ""))
        self._state.setVisible(bool(self._state.text()))
        self._progress.setValue(round(100 * status.programme_share))
        for widget in (self._progress, self._cancel):
            widget.setVisible(usable and bool(status.programme))
