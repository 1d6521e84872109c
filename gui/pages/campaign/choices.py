"""Tick boxes for the analyses of a batch."""

from __future__ import annotations

from collections.abc import Collection

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QGridLayout, QWidget

from engine.analyses.catalog import PER_RECORD, SUMMARIES
from gui.widgets.basics import tooltip

_TITLES = {"info": "Health", "damage-indices": "Indices", "mfl inspect": "Wall loss"}


class AnalysisChoices(QWidget):
    edited = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.boxes = {name: QCheckBox(_TITLES.get(name, name.capitalize())) for name in PER_RECORD}
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(2)
        for place, (name, box) in enumerate(self.boxes.items()):
            box.setToolTip(tooltip(f"{SUMMARIES[name]}. It takes its settings from its own page."))
            box.clicked.connect(self.edited)
            grid.addWidget(box, *divmod(place, 2))

    def names(self) -> list[str]:
        return [name for name, box in self.boxes.items() if box.isChecked()]

    def show_names(self, names: Collection[str]) -> None:
        for name, box in self.boxes.items():
            box.setChecked(name in names)
