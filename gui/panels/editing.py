"""What the panels that edit the profile share."""

from collections.abc import Callable

from PySide6.QtWidgets import QWidget

from engine.errors import InputError
from engine.profile.schema import Profile
from gui.station import Station
from gui.widgets import Message


class EditingPanel(QWidget):
    """A subclass shows the profile in `show_design`, and reads its editors back in `edited_profile`."""

    def __init__(self, station: Station) -> None:
        super().__init__()
        self.station = station
        self.message = Message()
        station.designer.changed.connect(self.show_design)

    def show_design(self) -> None:
        raise NotImplementedError

    def edited_profile(self) -> Profile:
        """Raises InputError for what cannot be read or is out of range."""
        raise NotImplementedError

    def with_edited(self, use: Callable[[Profile], object]) -> None:
        try:
            use(self.edited_profile())
        except InputError as error:
            self.message.complain(error)

    def apply(self) -> None:
        self.with_edited(self.apply_profile)

    def apply_profile(self, profile: Profile, then: Callable[[], object] = lambda: None) -> None:
        def done() -> None:
            self.message.say(
                "Applied. The detectors warm up again." if self.station.running else "Applied.", "quiet"
            )
            then()

        self.message.say("Computing…", "quiet")
        self.station.designer.apply(
            profile, self.refused, done, lambda: self.message.say("Cancelled.", "quiet")
        )

    def refused(self, error: Exception) -> None:
        self.message.complain(f"{str(error).rstrip('.')}. The design in force stays.")
