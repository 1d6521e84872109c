"""The plots above the table of runs: one result against another, and the selected runs overlaid."""

from __future__ import annotations

from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QStackedWidget, QWidget

from engine.analyses.batch_result import CampaignResult
from engine.analyses.campaign_figures import MOST_OVERLAID, USUAL_PLOTS, overlays, scatter, usual_axes
from engine.core.presentation import Figure
from gui.jobs import Runner, describe
from gui.widgets.basics import column, label, row, tooltip
from gui.widgets.editors import ComboBox
from gui.widgets.figure_view import FigureView

_OWN_CHOICE = "Any against any"


def _chooser(name: str, tip: str) -> QComboBox:
    combo = ComboBox()
    combo.setAccessibleName(name)
    combo.setToolTip(tooltip(tip))
    return combo


def _offer(combo: QComboBox, texts: Sequence[str]) -> None:
    """The choice stays, if it still can."""
    chosen = combo.currentText()
    if list(texts) != [combo.itemText(place) for place in range(combo.count())]:
        combo.clear()
        combo.addItems(texts)
        combo.setCurrentIndex(max(combo.findText(chosen), 0))


class _PlotOrReason(QStackedWidget):
    def __init__(self) -> None:
        super().__init__()
        self.view, self.reason = FigureView(), label(role="muted", wrap=True)
        self.reason.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.addWidget(self.view)
        self.addWidget(self.reason)

    def show_plot(self, figure: Figure | str, *, keep_view: bool = False) -> None:
        if isinstance(figure, str):
            self.reason.setText(figure)
        else:
            self.view.set_figure(figure, keep_view=keep_view)
        self.setCurrentWidget(self.reason if isinstance(figure, str) else self.view)


class ResultPlot(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._result: CampaignResult | None = None
        self._picked: Sequence[int] = ()
        self._is_chosen = False
        self.plot = _PlotOrReason()
        self.kind = _chooser("Plot", "One of the usual plots, or any result against any other.")
        self.kind.addItems([*USUAL_PLOTS, _OWN_CHOICE])
        self.up, self.across = (
            _chooser("Up", "The result to plot."),
            _chooser("Across", "What to plot it against."),
        )
        axes = row((self.up, 1), label("against", "muted"), (self.across, 1))
        self.setLayout(column(self.kind, axes, (self.plot, 1), gap=3))
        self.kind.activated.connect(self._choose_kind)
        for combo in (self.up, self.across):
            combo.activated.connect(self._choose_axes)

    def show_result(self, result: CampaignResult) -> None:
        self._result = result
        for combo in (self.up, self.across):
            _offer(combo, [quantity.label for quantity in result.quantities])
        if not self._is_chosen:
            ready = [
                title for title in USUAL_PLOTS if not isinstance(usual_axes(title, result.quantities), str)
            ]
            self.kind.setCurrentText(next(iter(ready), _OWN_CHOICE))
            self.across.setCurrentIndex(0)
            self.up.setCurrentIndex(min(1, self.up.count() - 1))
        self._draw()

    def show_picked(self, rows: Sequence[int]) -> None:
        self._picked = rows
        self._draw(keep_view=True)

    def _choose_kind(self) -> None:
        self._is_chosen = True
        self._draw()

    def _choose_axes(self) -> None:
        self.kind.setCurrentText(_OWN_CHOICE)
        self._choose_kind()

    def _draw(self, *, keep_view: bool = False) -> None:
        if (result := self._result) is None or not result.quantities:
            self.plot.show_plot("No run has a result to plot.")
            return
        title, quantities = self.kind.currentText(), result.quantities
        if title == _OWN_CHOICE:
            title, axes = "", (quantities[self.across.currentIndex()], quantities[self.up.currentIndex()])
        elif isinstance(usual := usual_axes(title, quantities), str):
            self.plot.show_plot(usual)
            return
        else:
            axes = usual
            for combo, quantity in zip((self.across, self.up), axes, strict=True):
                combo.setCurrentIndex(quantities.index(quantity))
        picked = [row for row in self._picked if row < len(result.runs)]
        self.plot.show_plot(scatter(result.runs, *axes, title, picked), keep_view=keep_view)


class Overlay(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._figures: list[Figure] = []
        self._reader = Runner(self)
        self.plot, self.note = _PlotOrReason(), label(role="muted")
        self.kind = _chooser("Overlay", "What to compare between the selected runs.")
        self.setLayout(column(self.kind, self.note, (self.plot, 1), gap=3))
        # Level with the other plot's choice of axes.
        self.note.setMinimumHeight(self.kind.sizeHint().height())
        self.kind.activated.connect(self._draw)
        self._reader.failed.connect(lambda error: self.plot.show_plot(describe(error)))

    def show_runs(self, result: CampaignResult, rows: Sequence[int]) -> None:
        """With none selected, a few from all over the table."""
        done = [] if rows else [run for run in result.runs if run.done]
        runs = [result.runs[row] for row in rows] or done[:: -(-len(done) // 4) or 1]
        cut = f"The first {MOST_OVERLAID} selected" if len(rows) > MOST_OVERLAID else ""
        self.note.setText(cut if rows else "Select runs to compare them")
        self._reader.start(lambda _: overlays(result.campaign, runs), self._take)

    def _take(self, figures: list[Figure]) -> None:
        self._figures = figures
        if figures:
            _offer(self.kind, [figure.title for figure in figures])
        self._draw()

    def _draw(self) -> None:
        nothing = "These runs have no spectrum, and no result along the riser."
        self.plot.show_plot(self._figures[self.kind.currentIndex()] if self._figures else nothing)
