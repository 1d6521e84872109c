"""Connecting, recording and alarms. The page only looks at the session, so a stalled window loses nothing."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QKeySequence, QShortcut, QShowEvent
from PySide6.QtWidgets import QLineEdit, QMainWindow, QStackedWidget, QWidget

from engine.acquire.recorder import Recorder
from engine.acquire.session import Session
from engine.analyses.record_status import (
    activity,
    headline,
    notes_and_warnings,
)
from engine.analyses.record_watch import Watch
from engine.core.setup import Setup
from engine.io.project import RecordLink
from engine.io.project_files import with_record
from gui import dialogs
from gui.autosave import UNFINISHED_RUN
from gui.jobs import describe
from gui.pages.live.alarm_bar import AlarmBar
from gui.pages.live.display import LiveDisplay
from gui.pages.live.side_panel import SidePanel
from gui.preferences import preferences
from gui.widgets.answer import Answer, EmptyState
from gui.widgets.basics import button, column, frame, restyle, row
from gui.widgets.deferred import Deferred
from gui.workspace import Workspace

_FRAME_MS = 25
_STATUS_SECONDS = 0.25
_ZERO_SECONDS = 3.0
_CLOSING_SECONDS = 2.0
_PURPOSE = "Shows a serial or NI stream as it arrives, and records numbered runs that survive a crash."


class LivePage(QWidget):
    uses_selection = False

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace = workspace
        self.watch: Watch | None = None
        self.answer, self.empty = Answer(), EmptyState()
        self._display = Deferred(self._build_display)
        self.connect_button = button("Connect", self._toggle_connection, "primary")
        self.panel = SidePanel(workspace, self.connect_button)
        self.alarms = AlarmBar(self._acknowledge)
        self._stack = QStackedWidget()
        self._stack.addWidget(self.empty)
        self._stack.addWidget(frame(column(self._build_toolbar(), (self._display, 1))))
        body = column(self.answer, self.alarms, (self._stack, 1), margin=10)
        self.setLayout(row((body, 1), self.panel, gap=0))
        self._recorder: Recorder | None = None
        """Until its files are in the project."""
        self._last_run = ""
        self._closing = False
        self._onward = [
            (text, partial(workspace.page_requested.emit, title))
            for text, title in (("Look at the last run →", "Signals"), ("Compare the runs →", "Campaign"))
        ]
        self._next_status = 0.0
        self._timer = QTimer(self, interval=_FRAME_MS)
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._tick)
        self.panel.changed.connect(self._configure)
        workspace.project_changed.connect(self._reset)
        workspace.close_guards.append(self._may_close)
        for keys, each in (("F5", self.record_button), ("F6", self.mark_button), ("F7", self.pause_button)):
            QShortcut(QKeySequence(keys), self, each.click)
        QShortcut(QKeySequence("F8"), self, self._acknowledge)
        self._reset()

    @property
    def is_connected(self) -> bool:
        return self.watch is not None and self._timer.isActive()

    @property
    def display(self) -> LiveDisplay:
        return self._display.content

    def showEvent(self, event: QShowEvent) -> None:
        # It is wanted as soon as there is a connection.
        self._display.fill()
        if self.watch:
            self.display.advance()
            self.display.draw_all()

    def _build_display(self) -> LiveDisplay:
        display = LiveDisplay(self.workspace)
        self._tools.addLayout(display.controls)
        return display

    def _build_toolbar(self) -> QWidget:
        self.record_button = button("Record", self._toggle_recording, "primary", tip="F5")
        self.record_button.setMinimumWidth(5 * self.fontMetrics().height())
        self.now_button = button("Start now", self._trigger_now, tip="Without waiting for the trigger")
        self.zero_button = button("Zero", self._take_zero, tip="With the riser at rest. Later runs carry it.")
        self.mark_text = QLineEdit(placeholderText="Event")
        self.mark_text.setAccessibleName("Event to mark")
        self.mark_text.returnPressed.connect(self._mark)
        self.mark_button = button("Mark", self._mark, tip="F6")
        self.pause_button = button("Pause", self._pause, tip="F7. Only the display: recording goes on.")
        self.pause_button.setCheckable(True)
        run = (self.record_button, self.now_button, self.zero_button, (self.mark_text, 1), self.mark_button)
        self._tools = row(*run, None, self.pause_button)
        return frame(self._tools)

    @contextmanager
    def _reported(self) -> Iterator[None]:
        with dialogs.reported(self):
            yield
        self._restate()

    def _reset(self) -> None:
        if self.watch:
            self.watch.close()
        self._timer.stop()
        self.watch = self._recorder = None
        self._show_empty("Connect to a source", _PURPOSE)

    def _show_empty(self, title: str, message: str) -> None:
        if self._display.built:
            self.display.set_watch(None)
        self.empty.explain(
            title, message, [("Connect", self._connect), ("Try the simulator", self._simulate)]
        )
        self._stack.setCurrentIndex(0)
        self._restate()

    def _toggle_connection(self) -> None:
        if not self.is_connected:
            self._connect()
        elif self.watch and self._may_stop("Stop and disconnect"):
            self._closing = True
            self.watch.close()
            self._restate()

    def _simulate(self) -> None:
        self.panel.source.choose("simulate")
        self._connect()

    def _connect(self) -> None:
        with self._reported():
            speed = self.panel.plan().tow_speed
            session = Session(self.panel.source.source(speed and abs(speed)))
            self.watch = Watch(session, self.workspace.setup, self.panel.watch_parameters())
            self._closing, self._last_run = False, ""
            self._configure()
            self.watch.start()
            self.pause_button.setChecked(False)
            self._pause()
            self.display.set_watch(self.watch)
            self._stack.setCurrentIndex(1)
            self._timer.start()
            if isinstance(window := self.window(), QMainWindow) and self.alarms.badge.parent() is None:
                window.statusBar().addPermanentWidget(self.alarms.badge)

    def _configure(self) -> None:
        if self.watch:
            parameters = self.panel.watch_parameters()
            self.display.highest_frequency = parameters.max_frequency
            self.watch.configure(
                self.workspace.setup, parameters.changed(max_frequency=None), self.panel.material()
            )

    def _toggle_recording(self) -> None:
        with self._reported():
            self._collect_run()
            if self._recorder:
                self._recorder.stop()
            elif self.watch:
                self._recorder = self.watch.record(self.panel.folder(), self.panel.plan())
                self.workspace.store_settings(UNFINISHED_RUN, {"file": self._recorder.destination.run})

    def _trigger_now(self) -> None:
        if self._recorder:
            self._recorder.trigger_now()

    def _take_zero(self) -> None:
        with self._reported():
            if self.watch:
                plan = self.panel.plan()
                plan = plan.changed(zero_for=plan.zero_for or _ZERO_SECONDS)
                self._recorder = self.watch.session.record(self.panel.folder(), plan, zero_only=True)

    def _mark(self) -> None:
        if self.watch and self.is_connected and (history := self.watch.session.history):
            self.watch.session.note("mark", self.mark_text.text())
            self.display.traces.marks.append(history.count)
            self.mark_text.clear()

    def _pause(self) -> None:
        self.display.paused = self.pause_button.isChecked()
        self.pause_button.setText("Resume" if self.display.paused else "Pause")

    def _acknowledge(self) -> None:
        if self.watch:
            self.watch.alarms.acknowledge()
            self._restate()

    def _tick(self) -> None:
        if self.watch is None:
            return
        has_ended = self.watch.wait(0)
        if self.isVisible():
            self.display.advance()
        if has_ended or time.monotonic() >= self._next_status:
            self._next_status = time.monotonic() + _STATUS_SECONDS
            self._collect_run()
            if has_ended:
                self._end(self.watch)
            self._restate()

    def _end(self, watch: Watch) -> None:
        self._timer.stop()
        self.display.draw_all()
        error = watch.session.error
        if watch.session.history is None and (error or not watch.session.source.raw_lines()):
            self.watch = None
            self._show_empty(
                *(("Not connected", describe(error)) if error else ("Connect to a source", _PURPOSE))
            )
        elif error:
            dialogs.show_error(self, error)

    def _collect_run(self) -> None:
        """Put a finished run into the project."""
        recorder, workspace = self._recorder, self.workspace
        if recorder is None or self.watch is None or recorder.state != "finished":
            return
        self._recorder = None
        workspace.store_settings(UNFINISHED_RUN, {})
        if recorder.error:
            self.watch.session.note("failure", describe(recorder.error))
            dialogs.show_error(self, recorder.error)
        if recorder.plan.zero_for and recorder.zero and recorder.zero.path == recorder.destination.zero:
            self.watch.session.note("zero", str(recorder.zero.path))
        if not (paths := recorder.writer.paths if recorder.writer else ()):
            return
        self.watch.session.note("saved", str(paths[0]))
        self._last_run = f"{paths[0].name} is in the project"
        with self._reported():
            own = self.watch.session.source.setup
            if own and not workspace.setup.sensor and workspace.setup.riser == Setup().riser:
                workspace.set_setup(own.changed(acquisition=workspace.setup.acquisition))
            project = workspace.project
            for path in paths:
                project = with_record(project, RecordLink.to(path))
            workspace.update_project(replace(project, current=workspace.project.current))
            workspace.choose_record(project.current)

    def _may_stop(self, answer: str) -> bool:
        if not (self.watch and self.watch.session.is_recording):
            return True
        return dialogs.ask(self, f"{activity(self.watch)}. Stop it?", [answer, "Keep recording"]) == answer

    def _may_close(self) -> bool:
        if not (self.watch and self.is_connected):
            return True
        if not self._may_stop("Stop and close"):
            return False
        self._closing = True
        if self._recorder:
            self._recorder.stop()
            self._recorder.wait()
        self.watch.close()
        self.watch.wait(_CLOSING_SECONDS)
        self._collect_run()
        return True

    def _restate(self) -> None:
        watch, recorder = self.watch, self._recorder
        connected = self.is_connected and not self._closing
        self.connect_button.setText("Disconnect" if self.is_connected else "Connect")
        self.connect_button.setEnabled(connected or not self.is_connected)
        restyle(self.connect_button, "role", "" if self.is_connected else "primary")
        self.panel.lock_source(self.is_connected)
        self.record_button.setText("Stop" if recorder else "Arm" if self.panel.has_trigger() else "Record")
        self.record_button.setEnabled(connected)
        self.now_button.setVisible(recorder is not None and recorder.state == "armed")
        self.zero_button.setEnabled(connected and recorder is None)
        for each in (self.mark_text, self.mark_button, self.pause_button):
            each.setEnabled(connected)
        self.alarms.show_state(watch, connected=self.is_connected, recording=recorder is not None)
        if watch is None:
            self.answer.show_answer("")
            return
        self.display.reset_button.setEnabled(connected)
        session = watch.session
        if session.state == "waiting" and session.source.warnings() and self.display.tabs.currentIndex() == 0:
            self.display.tabs.setCurrentWidget(self.display.raw)
        notes, warnings = notes_and_warnings(watch, preferences().units)
        if self._last_run and not recorder:
            notes.insert(1, self._last_run)
        onward = self._onward if self._last_run and not self.is_connected else []
        self.answer.show_answer(*headline(watch), notes, warnings, onward)
