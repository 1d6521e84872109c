"""The table of sensors, with its ways of describing many at once."""

from __future__ import annotations

from collections.abc import Sequence

from PySide6.QtCore import QModelIndex

from engine.core.errors import InputError, counted, listing
from engine.core.record import Record
from engine.core.sensor_families import TOOL_KINDS, setup_for
from engine.core.sensor_layout import (
    EvenLayout,
    even_sensors,
    find_channel,
    is_scan,
    matching_channels,
    spaced,
)
from engine.core.setup import Setup
from gui.pages.setup.draft import Problem, Values
from gui.pages.setup.table import RowsTable
from gui.pages.setup.table_model import Marks
from gui.widgets.basics import button, column, frame, label, row, scrolling
from gui.widgets.parameter_form import ParameterForm
from gui.workspace import Workspace


class SensorTable(RowsTable):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__("sensor", ("channel", "kind", "position", "angle", "unit", "name", "enabled"))
        self.workspace = workspace
        self.unmatched: list[int] = []
        """The rows in use whose channel the record lacks."""
        self.fill_button = button("Fill evenly…", self._toggle_filler, tip="Add evenly spaced sensors")
        self.fill_button.setCheckable(True)
        self.space_button = button(
            "Space evenly",
            self._space,
            tip="Spread the selected sensors between the first and the last of them",
        )
        self.match_button = button(
            "Match channels", self._match, tip="Find the sensors' channels in the record, by their names"
        )
        for tool in (self.fill_button, self.space_button, self.match_button):
            self.tools.addWidget(tool)
        self.filler = ParameterForm(EvenLayout, nested=True)
        self.apply_button = button("Add the sensors", self._fill_evenly, "primary")
        self._filler_hint = label(role="muted", wrap=True)
        content = column(label("Evenly spaced sensors", "heading"), self._filler_hint, self.filler, None)
        self._filler_card = frame(
            column((scrolling(frame(content)), 1), self.apply_button, margin=10), "card"
        )
        self._filler_card.setFixedWidth(19 * self.fontMetrics().height())
        self.outcome = label(role="muted", wrap=True)
        self.body.removeWidget(self.view)
        self.body.addLayout(row((self.view, 1), self._filler_card), 1)
        self.body.addWidget(self.outcome)
        self.show_filler(False)
        self.view.selectionModel().currentRowChanged.connect(self._announce)
        self.view.selectionModel().selectionChanged.connect(self._enable_spacing)
        workspace.sensor_picked.connect(self._follow_sensor)

    def show_values(self, rows: Sequence[Values], problems: Sequence[Problem]) -> None:
        record = self.workspace.record
        self.model.channels = [channel.name for channel in record.channels] if record else ()
        self.match_button.setEnabled(record is not None and bool(rows))
        self._filler_hint.setText(_filler_hint(record))
        if rows != self.model.rows:
            self._tell("")
        super().show_values(rows, problems)
        self._enable_spacing()
        if not rows:
            self.show_filler(True)

    def warnings(self, rows: Sequence[Values]) -> Marks:
        record, names = self.workspace.record, set(self.model.channels)
        others = _other_family(record, self.workspace.setup)
        self.unmatched = [
            place
            for place, values in enumerate(rows)
            if record
            and values.get("kind") not in others
            and values.get("enabled", True)
            and (channel := values.get("channel"))
            if channel not in names and find_channel(record, channel) is None
        ]
        return {
            (place, "channel"): ("warning", "The record has no such channel.") for place in self.unmatched
        }

    def new_row(self, above: Values | None) -> Values:
        """Like the sensor above, on the next channel. Its position is left to be typed."""
        values = {
            key: value for key, value in (above or {}).items() if key in ("kind", "angle", "unit", "radius")
        }
        record, channel = self.workspace.record, (above or {}).get("channel", 0)
        if isinstance(channel, int) and (above or not record):
            values["channel"] = channel + 1
        elif record and (place := find_channel(record, channel) if above else -1) is not None:
            values |= {"channel": record.channels[place + 1].name} if place + 1 < len(record.channels) else {}
        return {"kind": "strain"} | values

    def show_filler(self, shown: bool) -> None:
        self.fill_button.setChecked(shown)
        self._filler_card.setVisible(shown)

    def _toggle_filler(self) -> None:
        self.show_filler(self.fill_button.isChecked())

    def _tell(self, text: str) -> None:
        self.outcome.setText(text)
        self.outcome.setVisible(bool(text))

    def _fill_evenly(self) -> None:
        # The tool and the riser's own sensors record separately, so each may use any channel number.
        scanned = self.workspace.record is not None and is_scan(self.workspace.record)
        alike = [values for values in self.model.rows if (values.get("kind") in TOOL_KINDS) == scanned]
        taken = [values["channel"] for values in alike if "channel" in values]
        try:
            layout = self.filler.parameters()
        except InputError:
            return
        try:
            sensors = even_sensors(layout, self.workspace.record, taken)
        except InputError as error:
            if editor := self.filler.editors.get(error.place or ""):
                editor.mark_invalid(True)
                editor.setFocus()
                error.place = editor.spec.label
            self.filler.error.setText(str(error))
            self.filler.error.show()
            return
        self.edited.emit(
            [*self.model.rows, *(sensor.model_dump(exclude_defaults=True) for sensor in sensors)]
        )
        self.show_filler(False)
        kinds = listing(dict.fromkeys(sensor.kind for sensor in sensors))
        facing = dict.fromkeys(sensor.angle for sensor in sensors if sensor.kind != "odometer")
        angles = listing((f"{angle:g}°" for angle in facing), limit=4)
        self._tell(
            f"Added {counted(len(sensors), 'sensor')} of {kinds} at {angles}, in the order of "
            "their channels. Check them against the drawings."
        )

    def _spaceable(self) -> list[int]:
        chosen = self.selected_rows()
        ends = (self.model.rows[place].get("position") for place in chosen[:1] + chosen[-1:])
        return chosen if len(chosen) > 2 and all(isinstance(end, float) for end in ends) else []

    def _enable_spacing(self) -> None:
        self.space_button.setEnabled(bool(self._spaceable()))

    def _space(self) -> None:
        rows, chosen = list(self.model.rows), self._spaceable()
        positions = spaced(rows[chosen[0]]["position"], rows[chosen[-1]]["position"], len(chosen))
        for place, position in zip(chosen, positions, strict=True):
            rows[place] = rows[place] | {"position": position}
        self.edited.emit(rows)

    def _match(self) -> None:
        if (record := self.workspace.record) is None:
            return
        rows = list(self.model.rows)
        names = [
            [v for key in ("channel", "name") if isinstance(v := values.get(key), str)] for values in rows
        ]
        changed = 0
        for place, channel in enumerate(matching_channels(record, names)):
            old = rows[place].get("channel")
            found_by_name = isinstance(old, str) and find_channel(record, old) is not None
            if channel is not None and channel != old and not found_by_name:
                rows[place] = rows[place] | {"channel": channel}
                changed += 1
        self.edited.emit(rows)
        lost = (
            f" No single channel fits sensor {listing(n + 1 for n in self.unmatched)}."
            if self.unmatched
            else ""
        )
        self._tell(f"Matched {counted(changed, 'sensor')} to a channel by name.{lost}")

    def _announce(self, current: QModelIndex) -> None:
        if current.isValid():
            self.workspace.pick_sensor(current.row())

    def _follow_sensor(self) -> None:
        picked, current = self.workspace.picked_sensor, self.view.currentIndex()
        if picked is not None and picked != current.row() and picked < len(self.model.rows):
            self.view.setCurrentIndex(self.model.index(picked, max(current.column(), 0)))


def _other_family(record: Record | None, setup: Setup) -> set[str]:
    """The kinds of sensor that this record is not expected to have."""
    in_use = setup_for(record, setup).sensor if record else setup.sensor
    return {now.kind for now, given in zip(in_use, setup.sensor, strict=True) if now.enabled != given.enabled}


def _filler_hint(record: Record | None) -> str:
    if record is None:
        return "With a record open, its channels' names and units are used."
    if is_scan(record):
        return f"{record.name} is a scan: its sensors go evenly round the pipe, and need no positions."
    return f"From the {counted(len(record.channels), 'channel')} of {record.name}, in their order."
