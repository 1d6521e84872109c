"""The light and dark themes. Series colours are Okabe and Ito's, which are safe for colour-blind readers."""

from __future__ import annotations

from dataclasses import dataclass
from importlib.resources import files

from PySide6.QtGui import QColor, QPalette

from engine.core.presentation import Colour


@dataclass(frozen=True)
class Theme:
    name: str
    window: str
    surface: str
    border: str
    text: str
    muted: str
    accent: str
    on_accent: str
    selection: str
    good: str
    warning: str
    danger: str
    warning_surface: str
    series: tuple[str, ...]

    def colour(self, colour: Colour, alpha: int = 255) -> QColor:
        """A place in the palette of series, or a meaning."""
        name = self.series[colour % len(self.series)] if isinstance(colour, int) else getattr(self, colour)
        result = QColor(name)
        result.setAlpha(alpha)
        return result


LIGHT = Theme(
    name="light", window="#f2f5f8", surface="#ffffff", border="#d3dae2", text="#17212b", muted="#5b6875",
    accent="#0068a5", on_accent="#ffffff", selection="#d8eaf7", good="#00795a", warning="#8f5c00",
    danger="#bf3f00", warning_surface="#fdf3dc",
    series=("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#7a7a1e", "#555f6b"),
)  # fmt: skip
DARK = Theme(
    name="dark", window="#141a21", surface="#1d252e", border="#36424f", text="#e4eaf0", muted="#9aa8b6",
    accent="#56b4e9", on_accent="#0c1620", selection="#24435a", good="#35c79b", warning="#f0bb4f",
    danger="#ff8a50", warning_surface="#352c16",
    series=("#56b4e9", "#e69f00", "#2fc497", "#de92bd", "#4a8fdd", "#f0803c", "#f0e442", "#aab4bf"),
)  # fmt: skip
THEMES = {theme.name: theme for theme in (LIGHT, DARK)}


def palette_of(theme: Theme) -> QPalette:
    role = QPalette.ColorRole
    palette = QPalette(QColor(theme.surface), QColor(theme.window))
    texts = (role.WindowText, role.Text, role.ButtonText, role.ToolTipText)
    for roles, colour in (
        (texts, theme.text),
        ((role.Base, role.Button, role.ToolTipBase), theme.surface),
        ((role.Window, role.AlternateBase), theme.window),
        ((role.Highlight, role.Link, role.Accent), theme.accent),
        ((role.HighlightedText,), theme.on_accent),
        ((role.PlaceholderText,), theme.muted),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in texts:
        palette.setColor(QPalette.ColorGroup.Disabled, each, theme.colour("muted", 170))
    return palette


def style_sheet_of(theme: Theme) -> str:
    """For the window. On the application, it would be applied again each time a widget joins a layout."""
    folder = files("resources")
    sheet = folder.joinpath("theme.qss").read_text(encoding="utf-8")
    values = {**vars(theme), "icons": str(folder.joinpath("icons")).replace("\\", "/")}
    for key in sorted(values, key=len, reverse=True):
        sheet = sheet.replace(f"@{key}", str(values[key]))
    return sheet
