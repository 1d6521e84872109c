"""Tabs of plots that share one riser strip."""

from __future__ import annotations

from collections.abc import Mapping

from PySide6.QtWidgets import QLayout, QStackedWidget, QTabBar, QTabWidget, QWidget

from gui.widgets.basics import column, frame, row


def strip_tabs(strip: QWidget, pages: Mapping[str, QWidget]) -> tuple[QTabBar, QWidget]:
    """The bar, and the whole. The tabs stand above the strip too, so that its axis and the plots' line up."""
    tabs, stack = QTabBar(expanding=False, drawBase=False), QStackedWidget()
    for title, page in pages.items():
        tabs.addTab(title)
        stack.addWidget(page)
    tabs.currentChanged.connect(stack.setCurrentIndex)
    return tabs, frame(column(tabs, (row(strip, (stack, 1)), 1)))


def level_with_tabs(beside: QWidget | QLayout, tabs: QTabWidget) -> None:
    """Lower what stands beside some tabs by their height, so that the position axes line up."""
    tabs.setObjectName("level")
    height = tabs.fontMetrics().height() + 12
    tabs.tabBar().setFixedHeight(height)
    tabs.tabBar().setStyleSheet(f"QTabBar::tab {{ height: {height - 10}px; }}")
    beside.setContentsMargins(0, height, 0, 0)
