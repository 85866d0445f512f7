"""Ties the dialogs that commission and identify detectors to the run and to the design in force."""

from __future__ import annotations

from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Qt
from PySide6.QtWidgets import QWidget

from engine.live.status import ProgrammeEnd
from engine.plant.programme import Programme
from engine.profile.schema import Profile
from gui.launcher import Launcher
from gui.station import Station

if TYPE_CHECKING:
    from gui.commission_dialog import CommissionDialog
    from gui.identify_dialog import IdentifyDialog


class Fitting(QObject):
    def __init__(self, station: Station, launcher: Launcher, window: QWidget) -> None:
        super().__init__(window)
        self._station, self._launcher, self._window = station, launcher, window
        self.commissioning: CommissionDialog | None = None
        self.identifying: IdentifyDialog | None = None
        self._sequence = ""  # the name of the programme that the dialog waits for
        station.ticked.connect(self._report_progress)
        station.programme_ended.connect(self._programme_ended)

    def commission(self) -> None:
        from gui.commission_dialog import CommissionDialog

        if not self._station.profile.is_tank_rig:
            self._station.told.emit(
                "Only the three-tank rig can be commissioned. Use Identify for other plants."
            )
            return
        if self.commissioning is None:
            on_simulator = self._station.source != "device"
            self.commissioning = dialog = CommissionDialog(self._station.profile, on_simulator, self._window)
            dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
            dialog.finished.connect(lambda: setattr(self, "commissioning", None))
            dialog.sequence_requested.connect(self._run_sequence)
            dialog.sequence_cancelled.connect(self._cancel_sequence)
            dialog.profile_ready.connect(self._use_commissioned)
        self.commissioning.show()
        self.commissioning.raise_()

    def identify(self) -> None:
        from gui.identify_dialog import IdentifyDialog

        profile = self._launcher.for_real_rig(self._station.profile)
        self.identifying = dialog = IdentifyDialog(profile, self._window)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.profile_ready.connect(self._launcher.use_profile)
        dialog.show()

    def _use_commissioned(self, fitted: Profile) -> None:
        # An hour may have passed, in which other settings were changed.
        profile = self._station.profile
        if (profile.units, profile.sample_time) == (fitted.units, fitted.sample_time):
            fitted = profile.changed(commissioned=fitted.commissioned, detection={"lead": "commissioned"})
        self._launcher.use_profile(fitted)

    def _run_sequence(self, programme: Programme) -> None:
        if self._station.live and self._station.pumps_run and not self._station.status.programme:
            self._sequence = programme.name
            self._station.live.run_programme(programme)
        elif self.commissioning:
            self.commissioning.sequence_failed("Start a run and its pumps first, with no probe going.")

    def _cancel_sequence(self) -> None:
        if self._sequence and self._station.live:
            self._station.live.cancel_programme()
        self._sequence = ""

    def _report_progress(self) -> None:
        if self.commissioning and self._sequence and self._station.status.programme == self._sequence:
            self.commissioning.show_sequence_progress(self._station.status.programme_share)

    def _programme_ended(self, end: ProgrammeEnd) -> None:
        if self.commissioning and end.name == self._sequence:
            self._sequence = ""
            if end.samples is None:
                self.commissioning.sequence_failed("The sequence was stopped before its end.")
            else:
                self.commissioning.take_samples(end.samples)
