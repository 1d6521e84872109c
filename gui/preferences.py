"""What the user prefers, whichever project is open: the theme, the units and the layout."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from PySide6.QtCore import QObject, QSettings, Qt, Signal
from PySide6.QtWidgets import QApplication

from engine.core.dimensions import UnitSystem
from engine.core.folders import user_folder
from gui import theme as themes
from gui.theme import Theme


def settings() -> QSettings:
    return QSettings(str(user_folder() / "preferences.ini"), QSettings.Format.IniFormat)


class Preferences(QObject):
    changed = Signal()
    """The theme or the units changed. Connect a widget's own method, which disconnects when it dies."""

    def __init__(self) -> None:
        super().__init__()
        self.theme: Theme = themes.LIGHT
        self.units: UnitSystem = "si"

    def load(self) -> None:
        """Apply what was stored. The first time, the theme follows the desktop's."""
        desktop = "dark" if QApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark else "light"
        stored = settings()
        self.units = "us" if stored.value("units") == "us" else "si"
        self._apply(themes.THEMES.get(str(stored.value("theme", desktop)), themes.LIGHT))

    def set_theme(self, name: str) -> None:
        settings().setValue("theme", name)
        self._apply(themes.THEMES[name])

    def set_units(self, units: UnitSystem) -> None:
        settings().setValue("units", units)
        self.units = units
        self.changed.emit()

    @contextmanager
    def on_paper(self, units: UnitSystem) -> Iterator[None]:
        """For what is drawn meanwhile: the light theme and these units. Open pages are not told."""
        before = self.theme, self.units
        self.theme, self.units = themes.LIGHT, units
        try:
            yield
        finally:
            self.theme, self.units = before

    def _apply(self, theme: Theme) -> None:
        self.theme = theme
        if QApplication.palette() != (palette := themes.palette_of(theme)):
            QApplication.setPalette(palette)
        self.changed.emit()


@cache
def preferences() -> Preferences:
    return Preferences()
