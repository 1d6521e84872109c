"""Plots that zoom and pan together."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from gui.widgets.plot_panel import PlotPanel


class AxisLink:
    """Shares the range of one axis between those of its panels that `takes_part` at the time."""

    def __init__(
        self,
        panels: Iterable[PlotPanel],
        axis: str = "y",
        takes_part: Callable[[PlotPanel], bool] = lambda _: True,
    ) -> None:
        self._axis, self._takes_part = axis, takes_part
        self._panels: list[PlotPanel] = []
        self._sharing = False
        for panel in panels:
            self.add(panel)

    def add(self, panel: PlotPanel) -> None:
        self._panels.append(panel)
        panel.range_changed.connect(self._share)

    def _share(self, source: PlotPanel, axis: str) -> None:
        if self._sharing or axis != self._axis or not self._takes_part(source):
            return
        self._sharing = True
        span = source.view.viewRange()["xy".index(axis)]
        for panel in self._panels:
            if panel is not source and panel.is_drawn and self._takes_part(panel):
                panel.view.setRange(**{f"{axis}Range": span}, padding=0)
        self._sharing = False
