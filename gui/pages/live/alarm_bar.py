"""The alarms that stand, above the plots and in the status bar."""

from __future__ import annotations

from collections.abc import Callable

from PySide6.QtWidgets import QApplication, QFrame

from engine.analyses.record_status import activity, alarm_line
from engine.analyses.record_watch import Watch
from gui.widgets.basics import ElidedLabel, button, restyle, row, tooltip

_MOST_IN_TIP = 40


class AlarmBar(QFrame):
    def __init__(self, acknowledge: Callable[[], object]) -> None:
        super().__init__()
        self.text = ElidedLabel(role="heading")
        self.button = button("Acknowledge", acknowledge, tip="F8")
        self.badge = ElidedLabel()
        """For the status bar, so that a run and its alarms are seen from every page."""
        self._unseen = 0
        self.setProperty("role", "notice")
        self.setLayout(row((self.text, 1), self.button, margin=4))

    def show_state(self, watch: Watch | None, *, connected: bool, recording: bool) -> None:
        raised = watch.alarms.raised if watch else ()
        unseen = sum(not each.acknowledged for each in raised)
        if unseen > self._unseen:
            QApplication.beep()
            QApplication.alert(self.window())
        self._unseen, text = unseen, alarm_line(raised)
        self.setVisible(bool(raised))
        self.text.setText(text)
        self.text.setToolTip(tooltip("\n".join(each.text for each in raised[:_MOST_IN_TIP])))
        restyle(self.text, "tone", "danger" if unseen else "warning")
        self.button.setEnabled(unseen > 0)
        state = activity(watch) if watch and connected else ""
        self.badge.setText(state and "  ·  ".join(filter(None, (state, text.partition(":")[0]))))
        restyle(self.badge, "tone", "danger" if unseen else "good" if recording else "stale")
