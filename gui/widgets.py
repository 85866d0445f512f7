"""Small shared widgets. All of them show text as text, never as markup."""

import html
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Literal

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPalette
from PySide6.QtWidgets import (
    QAbstractItemView,
    QBoxLayout,
    QComboBox,
    QFileDialog,
    QFrame,
    QGroupBox,
    QHBoxLayout,
    QHeaderView,
    QLabel,
    QLayout,
    QMessageBox,
    QPushButton,
    QScrollArea,
    QTableWidget,
    QTableWidgetItem,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from engine.errors import InputError
from engine.files import user_folder
from engine.profile.schema import Profile
from engine.profile.storage import save_profile
from gui.theme import colours

Tone = Literal["normal", "quiet", "warning", "alarm"]
Part = QWidget | QLayout | None


def tone_colour(tone: Tone) -> QColor:
    c = colours()
    return QColor(
        {"normal": c.text, "quiet": c.quiet_text, "warning": c.warning_text, "alarm": c.alarm_text}[tone]
    )


def plain_tip(text: str) -> str:
    """Qt takes a tooltip for markup whenever it looks like it."""
    return f"<qt>{html.escape(text)}</qt>".replace("\n", "<br>") if text else ""


class Label(QLabel):
    def __init__(self, text: str = "", tone: Tone = "normal", wrap: bool = False, bold: bool = False) -> None:
        super().__init__()
        self._tone: Tone = tone
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setWordWrap(wrap)
        self.setForegroundRole(QPalette.ColorRole.WindowText)  # a toolbar would hand down another
        if bold:
            font = self.font()
            font.setBold(True)
            self.setFont(font)
        self.say(text, tone)

    def say(self, text: str, tone: Tone = "normal") -> None:
        self._tone = tone
        self.setText(text)
        self._colour()

    def _colour(self) -> None:
        wanted = tone_colour(self._tone)
        if self.palette().color(QPalette.ColorGroup.Active, QPalette.ColorRole.WindowText) != wanted:
            palette = QPalette()
            palette.setColor(QPalette.ColorRole.WindowText, wanted)
            self.setPalette(palette)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange:
            self._colour()
        super().changeEvent(event)


class Message(Label):
    """A result or a complaint, shown in place. It takes no room while it is empty."""

    def __init__(self) -> None:
        super().__init__(wrap=True)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)

    def say(self, text: str, tone: Tone = "normal") -> None:
        super().say(text, tone)
        if not text:
            self.hide()
        elif self.parentWidget() is not None:
            self.show()

    def complain(self, problem: object) -> None:
        self.say(f"⚠ {problem}", "alarm")


class Table(QTableWidget):
    """A read-only table of text, selected by rows."""

    def __init__(self, headers: Sequence[str] = (), empty: str = "", wrap: bool = False) -> None:
        """`empty` is shown while there are no rows. With `wrap`, the last column takes several lines."""
        super().__init__(0, 0)
        self._empty, self._wrap = empty, wrap
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.setTabKeyNavigation(False)
        self.setWordWrap(wrap)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 7)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.horizontalHeader().setStretchLastSection(True)
        self.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setResizeContentsPrecision(50)
        self.set_headers(headers)
        if wrap:
            self.horizontalHeader().setSectionResizeMode(len(headers) - 1, QHeaderView.ResizeMode.Stretch)
            self.verticalHeader().setMinimumSectionSize(self.verticalHeader().defaultSectionSize())
            self.horizontalHeader().sectionResized.connect(lambda: self.resizeRowsToContents())

    def set_headers(self, headers: Sequence[str]) -> None:
        self.setColumnCount(len(headers))
        self.setHorizontalHeaderLabels(list(headers))

    def fill(self, rows: Sequence[Sequence[str]], tones: Sequence[Tone] = ()) -> None:
        """Show these rows, each in its tone. Cells that do not change are left alone."""
        self.setRowCount(len(rows))
        for row, cells in enumerate(rows):
            for column, text in enumerate(cells):
                self.put(row, column, text, tones[row] if tones else "normal")
        if self._wrap:
            self.resizeRowsToContents()

    def put(self, row: int, column: int, text: str, tone: Tone = "normal", tip: str = "") -> None:
        item = self.item(row, column)
        if item is None:
            self.setItem(row, column, item := QTableWidgetItem())
        if item.text() != text:
            item.setText(text)
            item.setToolTip(plain_tip(tip or text))
        if item.data(Qt.ItemDataRole.UserRole) != tone:
            item.setData(Qt.ItemDataRole.UserRole, tone)
            item.setForeground(tone_colour(tone))

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange:
            for item in self.findItems("", Qt.MatchFlag.MatchContains):
                if item is not None:
                    item.setForeground(tone_colour(item.data(Qt.ItemDataRole.UserRole) or "normal"))
        super().changeEvent(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if self._empty and not self.rowCount():
            with QPainter(self.viewport()) as painter:
                painter.setPen(tone_colour("quiet"))
                painter.drawText(
                    self.viewport().rect(),
                    Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap,
                    self._empty,
                )

    def height_for(self, rows: int) -> int:
        header = max(self.horizontalHeader().sizeHint().height(), self.fontMetrics().height() + 7)
        return rows * self.verticalHeader().defaultSectionSize() + header + 2 * self.frameWidth()

    def fit_height(self) -> None:
        """Be as tall as the rows, for a table inside a page that scrolls."""
        rows = self.verticalHeader().length() + self.horizontalHeader().sizeHint().height()
        too_wide = self.horizontalHeader().length() > self.viewport().width()
        bar = self.horizontalScrollBar().sizeHint().height() if too_wide and self.isVisible() else 0
        self.setFixedHeight(rows + bar + 2 * self.frameWidth())


def on_screen(widget: QWidget) -> bool:
    """A panel behind another's tab counts as visible to Qt, but need not be kept up to date."""
    return not widget.visibleRegion().isEmpty()


def button(text: str, action: Callable[[], object], tip: str = "") -> QPushButton:
    made = QPushButton(text)
    made.setAutoDefault(False)
    made.setToolTip(plain_tip(tip))
    made.clicked.connect(lambda: action())
    return made


def _filled(layout: QBoxLayout, parts: Sequence[Part]) -> None:
    for part in parts:
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, QLayout):
            layout.addLayout(part)
        else:
            layout.addWidget(part)


def row(*parts: Part) -> QHBoxLayout:
    """Side by side; None is a stretch."""
    _filled(layout := QHBoxLayout(), parts)
    return layout


def column(*parts: Part) -> QVBoxLayout:
    """One above the other; None is a stretch."""
    _filled(layout := QVBoxLayout(), parts)
    return layout


def page(*parts: Part, margin: int = 6) -> QWidget:
    """A widget that holds a column."""
    made = QWidget()
    made.setLayout(layout := column(*parts))
    layout.setContentsMargins(margin, margin, margin, margin)
    return made


def group(title: str, *parts: Part) -> QGroupBox:
    made = QGroupBox(title)
    made.setLayout(layout := column(*parts))
    layout.setContentsMargins(6, 4, 6, 6)
    layout.setSpacing(4)
    return made


def tabs(*pages: tuple[str, QWidget]) -> QTabWidget:
    made = QTabWidget()
    for title, content in pages:
        made.addTab(content, title)
    return made


def choice(what: str, options: Mapping[str, object], tip: str = "") -> QComboBox:
    """A drop-down list of texts, each with its data."""
    made = QComboBox()
    made.setAccessibleName(what)
    made.setToolTip(plain_tip(tip or what))
    for text, data in options.items():
        made.addItem(text, data)
    return made


def duration_text(seconds: float) -> str:
    whole = int(seconds)
    return f"{whole // 3600}:{whole // 60 % 60:02}:{whole % 60:02}"


def number_text(value: float, digits: int = 4) -> str:
    return "–" if value != value else f"{value:.{digits}g}"


def scrolling(content: QWidget) -> QScrollArea:
    area = QScrollArea()
    area.setWidgetResizable(True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setWidget(content)
    return area


def _box(parent: QWidget | None, icon: QMessageBox.Icon, title: str, text: str) -> QMessageBox:
    box = QMessageBox(icon, title, "", parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(text)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    return box


def complain(parent: QWidget | None, title: str, problem: object, details: str = "") -> None:
    """Tell of a problem in a box that leaves the window, and its "Pumps off" button, usable."""
    box = _box(parent, QMessageBox.Icon.Warning, title, str(problem))
    box.setDetailedText(details)
    box.setWindowModality(Qt.WindowModality.NonModal)
    box.show()


def inform(parent: QWidget, title: str, text: str) -> None:
    box = _box(parent, QMessageBox.Icon.Information, title, text)
    box.setWindowModality(Qt.WindowModality.NonModal)
    box.show()


def warn_and_wait(parent: QWidget, title: str, text: str) -> None:
    _box(parent, QMessageBox.Icon.Critical, title, text).exec()


def confirm(parent: QWidget, title: str, question: str, yes: str) -> bool:
    box = _box(parent, QMessageBox.Icon.Question, title, question)
    box.addButton(yes, QMessageBox.ButtonRole.AcceptRole)
    box.setDefaultButton(box.addButton(QMessageBox.StandardButton.Cancel))
    return box.exec() not in (QMessageBox.StandardButton.Cancel, 0)


def ask_target(parent: QWidget, title: str, suggestion: Path, kinds: Sequence[str]) -> Path | None:
    """Ask where to write. `kinds` are filters such as "CSV (*.csv)"; the first suffix is the default."""
    text, kind = QFileDialog.getSaveFileName(parent, title, str(suggestion), ";;".join(kinds))
    if not text:
        return None
    path = Path(text)
    if any(f"*{path.suffix.lower()})" in known for known in kinds) and path.suffix:
        return path
    path = path.with_name(path.name + (kind or kinds[0]).split("*")[1].rstrip(") "))
    # The dialog has only asked about the name as it was typed.
    if path.exists() and not confirm(parent, title, f"{path.name} exists.", "Replace it"):
        return None
    return path


def save_profile_as(parent: QWidget, profile: Profile) -> Path | None:
    """Ask for a file and save the profile under that file's name. Complains if that fails."""
    folder = user_folder("profiles")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        path = ask_target(parent, "Save profile", folder / "my-rig.toml", ["Profile (*.toml)"])
        if path is not None:
            save_profile(profile.changed(name=path.stem), path, force=True)
    except (InputError, OSError) as error:
        complain(parent, "The profile was not saved", error)
        return None
    return path
