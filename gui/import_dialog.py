"""The dialog that previews a log, settles how it is read, and maps its columns to channels."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QComboBox, QDialog, QFormLayout, QGridLayout, QGroupBox, QWidget

from engine.errors import InputError
from engine.records.logs import Ambiguous, Log, ReadOptions
from engine.records.logs.preview import Preview, preview_log
from engine.records.logs.units import usual_units
from gui.forms import NumberEdit
from gui.jobs import JobBar
from gui.widgets import Label, Message, Table, button, column, page, plain_tip, row, scrolling

_ENCODINGS = (
    "utf-8",
    "utf-16",
    "cp1252",
    "cp1250",
    "cp1251",
    "cp850",
    "mac_roman",
    "shift_jis",
    "gb18030",
    "cp949",
)
# For each field of ReadOptions: its label, its tooltip and its choices.
_SETTINGS: dict[str, tuple[str, str, dict[Any, str]]] = {
    "table": ("Sheet or variable", "Which of the file's tables holds the log", {}),
    "encoding": (
        "Encoding",
        "Change it if letters in the names look wrong",
        {name: name for name in _ENCODINGS},
    ),
    "separator": (
        "Separator",
        "What stands between the cells of a row",
        {",": "comma", ";": "semicolon", "\t": "tab", " ": "spaces", "|": "bar", ":": "colon"},
    ),
    "decimal": ("Decimal mark", "The mark before the decimals", {".": "point: 1.5", ",": "comma: 1,5"}),
    "header_row": (
        "Column names",
        "The line that names the columns",
        {0: "none"} | {line: f"line {line}" for line in range(1, 101)},
    ),
    "date_order": (
        "Date order",
        "How a date such as 01/02/2024 is meant",
        {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"},
    ),
    "channels_in": (
        "Channels are",
        "Rows, if time runs from left to right",
        {"columns": "columns", "rows": "rows"},
    ),
}
_NO_USE = {
    "workbook": ("encoding", "separator"),
    "LabVIEW": ("header_row", "date_order", "channels_in"),
    "MATLAB": ("encoding", "separator", "decimal", "header_row", "date_order"),
}
_COUNTED = 0  # the time chooser's entry for rows that are evenly spaced


def _chooser(name: str, tip: str, letters: int) -> QComboBox:
    box = QComboBox()
    box.setAccessibleName(name)
    box.setToolTip(plain_tip(tip))
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.setMinimumContentsLength(letters)
    return box


def _offer(box: QComboBox, choices: Mapping[Any, str], chosen: Any) -> None:
    box.clear()
    for value, text in choices.items():
        box.addItem(text, value)
    box.setCurrentIndex(list(choices).index(chosen) if chosen in choices else 0)
    box.view().setMinimumWidth(min(box.view().sizeHintForColumn(0) + 30, 700))


class ReadingForm(QGroupBox):
    """The options that settle how a file is read. Each is automatic until it is set."""

    edited = Signal()

    def __init__(self) -> None:
        super().__init__("How the file is read")
        self.boxes: dict[str, QComboBox] = {}
        self._form = QFormLayout(self)
        for option, (title, tip, choices) in _SETTINGS.items():
            self.boxes[option] = box = _chooser(title, tip, 17)
            _offer(box, {None: "automatic"} | choices, None)
            box.activated.connect(self.edited)
            self._form.addRow(Label(title), box)
        self._offer_tables(())

    def values(self) -> dict[str, Any]:
        return {option: box.currentData() for option, box in self.boxes.items()}

    def show_log(self, log: Log) -> None:
        for option, box in self.boxes.items():
            self._form.setRowVisible(box, option not in _NO_USE.get(log.contents.format, ()))
        self._offer_tables(log.contents.tables)
        for option, box in self.boxes.items():
            found = log.contents.settings.get(option) if box.currentData() is None else None
            text = _SETTINGS[option][2].get(found, found)
            box.setItemText(0, "automatic" if found is None else f"automatic ({text})")

    def point_at(self, ambiguity: Ambiguous) -> str:
        """Go to the control that settles an ambiguity, and return its label."""
        if ambiguity.option == "table":
            self._offer_tables(ambiguity.choices)
        self._form.setRowVisible(self.boxes[ambiguity.option], True)
        self.boxes[ambiguity.option].setFocus()
        return _SETTINGS[ambiguity.option][0]

    def _offer_tables(self, names: Sequence[str]) -> None:
        box = self.boxes["table"]
        _offer(box, {None: "automatic"} | {name: name for name in names}, box.currentData())
        self._form.setRowVisible(box, len(names) > 1)


class ChannelForm(QGroupBox):
    """The column and unit of time and of each wanted channel."""

    edited = Signal()

    def __init__(self, units: Mapping[str, str | None]) -> None:
        super().__init__("Channels" if units else "Time")
        self.columns: dict[str, QComboBox] = {}
        self.units: dict[str, QComboBox] = {}
        self.ranges: dict[str, Label] = {}
        self.sample_time = NumberEdit("Sample time", tip="The time from one row to the next [s]")
        self.sample_time.textEdited.connect(self.edited)
        self._step_row = page(
            row(Label("One row every"), self.sample_time, Label("s", "quiet"), None), margin=0
        )
        self._step_row.hide()
        grid = QGridLayout()
        for n, title in enumerate(("Column", "Logged in", "Range"), 1):
            grid.addWidget(Label(title, "quiet"), 0, n)
        grid.setColumnStretch(1, 3)
        grid.setColumnStretch(3, 2)
        self._add_row(grid, "time", "s")
        grid.addWidget(self._step_row, 2, 1, 1, 3)
        for channel, unit in units.items():
            self._add_row(grid, channel, unit)
        self.setLayout(column(scrolling(page(grid, None, margin=0))))
        self.setEnabled(False)

    def _add_row(self, grid: QGridLayout, channel: str, wanted: str | None) -> None:
        self.columns[channel] = chooser = _chooser(
            f"Column of {channel}", f"The column that holds {channel}", 18
        )
        converted = f"; it is converted to {wanted}" if wanted else ""
        self.units[channel] = unit = _chooser(f"Unit of {channel}", f"The unit of the column{converted}", 8)
        unit.setEditable(True)
        unit.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        unit.setCompleter(None)  # type: ignore[arg-type]  # it would turn a typed m into mm
        unit.addItems(list(usual_units(wanted)))
        unit.setCurrentIndex(-1)
        chooser.activated.connect(lambda: self._column_chosen(channel))
        unit.currentTextChanged.connect(self.edited)
        self.ranges[channel] = Label(tone="quiet")
        line = grid.rowCount()
        for n, widget in enumerate((Label(channel, bold=True), chooser, unit, self.ranges[channel])):
            grid.addWidget(widget, line, n)

    def _column_chosen(self, channel: str) -> None:
        self.units[channel].setCurrentIndex(-1)
        self.units[channel].clearEditText()
        self.edited.emit()

    def values(self, log: Log | None) -> dict[str, Any]:
        """Fields of `ReadOptions`. `log` tells which time column a unit alone refers to."""
        headers = {channel: box.currentData() for channel, box in self.columns.items()}
        units = {channel: box.currentText().strip() or None for channel, box in self.units.items()}
        counted = headers["time"] == _COUNTED
        if headers["time"] is None and units["time"] and log and log.time_column:
            headers["time"] = log.time_column.name
        return {
            "columns": {channel: (header, units[channel]) for channel, header in headers.items() if header},
            "ignore_time": counted,
            "sample_time": None if self._step_row.isHidden() else self._step(),
        }

    def _step(self) -> float | None:
        if (step := self.sample_time.optional_value()) is not None and step <= 0:
            raise InputError("Sample time: enter a number above zero")
        return step

    def show_preview(self, preview: Preview, fresh: bool) -> None:
        log = preview.log
        stated = {c.name: c.unit for c in log.columns}
        usable = {c.name: c.name for c in log.columns if c.kind != "text"}
        timed_by = log.time_column.name if log.time_column else None
        for channel, box in self.columns.items():
            header = log.options.columns.get(channel, (None,))[0]
            if fresh and channel == "time":
                choices = {None: "automatic", _COUNTED: "none: the rows are evenly spaced"} | usable
                _offer(box, choices, _COUNTED if log.options.ignore_time else header)
            elif fresh:
                _offer(box, {None: "choose…"} | usable, header)
            unit = stated.get((timed_by if channel == "time" else header) or "")
            if editor := self.units[channel].lineEdit():
                editor.setPlaceholderText(unit or ("not stated" if header or channel == "time" else ""))
            self.ranges[channel].say(preview.ranges.get(channel, ""), "quiet")
        if self.columns["time"].currentData() is None:
            self.columns["time"].setItemText(0, f"automatic ({timed_by or 'none found'})")
        self.units["time"].setEnabled(timed_by is not None)
        self._step_row.setVisible(timed_by is None)
        self.setEnabled(True)


class ImportDialog(QDialog):
    """After it is accepted, `options` reads the file as it was shown."""

    def __init__(self, path: Path, units: Mapping[str, str | None], parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.setWindowTitle("Import a log")
        self.options: ReadOptions | None = None
        self._path, self._units = path, units
        self._log: Log | None = None
        self.reading, self.channels = ReadingForm(), ChannelForm(units)
        self.reading.edited.connect(self._read_again)
        self.channels.edited.connect(self._refresh)
        self.summary, self.notes, self.message = Label(wrap=True), Message(), Message()
        self.table = Table()
        self.table.setAccessibleName("The first rows of the log")
        self.jobs = JobBar()
        self.jobs.cancel_button.hide()  # the dialog's own Cancel does that
        self.import_button = button("&Import", self.accept, "Read the log as it is shown here")
        self.import_button.setDefault(True)
        self.cancel_button = button("Cancel", self.reject)
        forms, buttons = (
            row(self.reading, self.channels),
            row(self.jobs, None, self.import_button, self.cancel_button),
        )
        forms.setStretch(1, 1)
        buttons.setStretch(0, 3)
        title = Label(path.name, wrap=True, bold=True)
        title.setToolTip(plain_tip(str(path)))
        self.setLayout(
            layout := column(title, self.summary, forms, self.table, self.notes, self.message, buttons)
        )
        layout.setStretchFactor(self.table, 1)
        self.channels.setMinimumHeight(min(100 + 32 * len(units), 270))
        self.resize(980, 640)
        self._refresh()

    @classmethod
    def ask(cls, path: Path, units: Mapping[str, str | None], parent: QWidget | None) -> ReadOptions | None:
        """The options that read the wanted channels from a file, or None if the user cancels."""
        dialog = cls(Path(path), units, parent)
        dialog.setWindowModality(Qt.WindowModality.WindowModal)
        options = dialog.options if dialog.exec() == QDialog.DialogCode.Accepted else None
        dialog.deleteLater()
        return options

    def done(self, result: int) -> None:
        self.jobs.cancel()
        self._log = None
        super().done(result)

    def _read_again(self) -> None:
        self._log = None
        self.channels.setEnabled(False)
        self._refresh()

    def _refresh(self) -> None:
        self.options = None
        self.import_button.setEnabled(False)
        try:
            options = ReadOptions(**self.reading.values(), **self.channels.values(self._log))
        except InputError as error:
            self.jobs.cancel()
            self.channels.setEnabled(True)
            self.message.complain(error)
            return
        self.jobs.start(
            partial(preview_log, self._path, self._units, options, self._log), self._show, self._fail
        )

    def _show(self, preview: Preview) -> None:
        fresh, self._log = self._log is None, preview.log
        log = preview.log
        if fresh:
            self.reading.show_log(log)
            self.table.set_headers(preview.headers)
            self.table.fill(preview.cells)
        self.channels.show_preview(preview, fresh)
        self.summary.say(f"{log.rows:,} rows, {len(log.columns):,} columns. Time: {preview.time}.")
        self.notes.say(" ".join(log.notes), "quiet")
        self.message.say("")
        if preview.problem:
            self._complain(preview.problem, move_focus=fresh)
        else:
            self.options = log.options
            self.import_button.setEnabled(True)

    def _fail(self, problem: Exception) -> None:
        self.summary.say("The file has not been read.")
        self.notes.say("")
        self.table.set_headers([])
        self.table.fill([])
        self._complain(problem, move_focus=True)

    def _complain(self, problem: Exception, move_focus: bool) -> None:
        """Show a problem with this dialog's controls as the remedy, in place of the command line's flags."""
        cause, *remedies = str(problem).removeprefix(f"{self._path}: ").split("; ")
        advice = [remedy for remedy in remedies if " --" not in remedy]
        option = problem.option if isinstance(problem, Ambiguous) else None
        if isinstance(problem, Ambiguous) and option in _SETTINGS:
            advice.append(f"set “{self.reading.point_at(problem)}”")
        elif option == "sample_time":
            advice.append("enter the time between rows, or choose the column of time")
            if move_focus:
                self.channels.sample_time.setFocus()
        elif self._log and problem is self._log.time_problem:
            advice.append("choose the column and unit of time, or none")
        elif len(advice) < len(remedies):
            advice.append("choose another column or unit")
        text = "; ".join([cause, *advice])
        self.message.complain(f"{text[:1].upper()}{text[1:]}.")
