"""The top of a page: the answer in one sentence, what was assumed, and the warnings."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QPushButton, QWidget

from gui.widgets.basics import (
    ElidedLabel,
    button,
    column,
    frame,
    label,
    refill,
    restyle,
    row,
    scrolling,
    tooltip,
)
from gui.wording import in_window_words

_FOLDED_WARNINGS = 2
Remedy = tuple[str, Callable[[], object]]


class Answer(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.headline = label(role="headline", wrap=True)
        self.notes = label(role="muted", wrap=True)
        self.warnings: tuple[str, ...] = ()
        self._lines = [ElidedLabel() for _ in range(_FOLDED_WARNINGS)]
        self._all = label(wrap=True)
        self._all.setAlignment(Qt.AlignmentFlag.AlignTop)
        self._unfolded = scrolling(self._all)
        self._unfolded.setMaximumHeight(9 * self.fontMetrics().height())
        self.more_button = button("", self._fold, "link")
        self.more_button.setCheckable(True)
        lines = column(*self._lines, self._unfolded, gap=1)
        self._notice = frame(row((lines, 1), column(self.more_button, None), margin=4), "notice")
        self._links = row(gap=10)
        self.setLayout(column(self.headline, self.notes, row(self._links, None), self._notice, gap=3))
        self._shown: object = None
        self.show_answer("")

    def show_answer(
        self,
        headline: str,
        tone: str = "neutral",
        notes: Sequence[str] = (),
        warnings: Sequence[str] = (),
        remedies: Sequence[Remedy] = (),
    ) -> None:
        """Tones: neutral, good, warning, danger, stale."""
        before, self._shown = self._shown, (headline, tone, tuple(notes), tuple(warnings), tuple(remedies))
        if before == self._shown:
            return
        refill(self._links, [button(text, act, "link") for text, act in remedies])
        self.headline.setText(headline)
        self.headline.setVisible(bool(headline))
        restyle(self.headline, "tone", tone)
        self.notes.setText("  ·  ".join(notes))
        self.notes.setVisible(bool(notes))
        self.warnings = tuple(map(in_window_words, warnings))
        self._notice.setVisible(bool(warnings))
        self._all.setText("\n".join(f"⚠ {warning}" for warning in self.warnings))
        self._fold()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fold()

    def _fold(self) -> None:
        unfolded = self.more_button.isChecked()
        for place, line in enumerate(self._lines):
            text = self.warnings[place] if place < len(self.warnings) else ""
            line.setText(f"⚠ {text}")
            line.setToolTip(tooltip(text))
            line.setVisible(bool(text) and not unfolded)
        self._unfolded.setVisible(unfolded)
        hidden = len(self.warnings) - _FOLDED_WARNINGS
        longest = max(map(self.fontMetrics().horizontalAdvance, self.warnings), default=0)
        self.more_button.setVisible(unfolded or hidden > 0 or longest > self.width() - 120)
        self.more_button.setText("Fold" if unfolded else f"{hidden} more" if hidden > 0 else "Unfold")


class EmptyState(QWidget):
    """What a page needs before it can answer, with the buttons for it."""

    def __init__(self) -> None:
        super().__init__()
        self.title = label(role="headline", wrap=True)
        self.message = label(role="muted", wrap=True)
        for text in (self.title, self.message):
            text.setAlignment(Qt.AlignmentFlag.AlignHCenter)
        self.buttons: list[QPushButton] = []
        self._buttons = row()
        self.setLayout(
            column(None, self.title, self.message, row(None, self._buttons, None), None, margin=60, gap=12)
        )

    def explain(self, title: str, message: str = "", remedies: Sequence[Remedy] = ()) -> None:
        self.title.setText(title)
        self.message.setText(message)
        self.buttons = [
            button(text, act, "" if place else "primary") for place, (text, act) in enumerate(remedies)
        ]
        refill(self._buttons, self.buttons)
