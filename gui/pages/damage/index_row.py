"""A row of narrow figures along the riser, one for each published index."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import zip_longest

from PySide6.QtWidgets import QWidget

from engine.core.presentation import Figure
from gui.widgets.basics import row
from gui.widgets.figure_view import FigureView


class IndexRow(QWidget):
    def __init__(self, count: int) -> None:
        super().__init__()
        self.views = [FigureView() for _ in range(count)]
        self.cells = row(*((view, 10) for view in self.views), gap=2)
        self.setLayout(self.cells)

    def show_figures(self, figures: Sequence[Figure]) -> None:
        for view, figure in zip_longest(self.views, figures):
            view.set_figure(figure)
