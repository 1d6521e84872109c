"""Each job is cancelled, has its inputs changed, and loses its project while it runs."""

import threading
from dataclasses import replace

import pytest

from engine.analyses.demo import all_demos, demo_project
from engine.core.errors import InputError
from gui import jobs
from gui.pages.analysis_page import AnalysisPage
from gui.widgets.deferred import DeferredTabs
from gui.widgets.progress_row import ProgressRow
from tests.gui.audit import GENERAL_DEMO, faults_of, pages_of

LATE = object()
"""What a job that took no notice of being stopped brings back. A page that used it would raise."""


class Gate:
    """Holds back the next job of a runner, which then does its own work or something else."""

    def __init__(self, user, monkeypatch):
        self.user, self.wanted, self.opened = user, None, threading.Event()
        start = jobs.Runner.start

        def start_held(runner, work, done=None):
            if self.wanted and self.wanted(runner):
                self.wanted, self.runner, work = None, runner, self.held(work)
            start(runner, work, done)

        monkeypatch.setattr(jobs.Runner, "start", start_held)

    def held(self, work):
        instead = self.instead

        def wait_and_work(progress):
            self.entered.set()
            self.opened.wait(120)
            return (instead or work)(progress)

        return wait_and_work

    def hold(self, runner, start, instead=None):
        """With None for `runner`, the next one that shows its progress."""
        self.wanted = (lambda each: each is runner) if runner else lambda each: bool(self.rows_of(each))
        self.instead, self.entered = instead, threading.Event()
        self.opened.clear()
        start()
        self.user.until(self.entered.is_set, 60)

    def rows_of(self, runner):
        return [row for row in self.user.window.findChildren(ProgressRow) if row.runner is runner]

    def cancel(self):
        (row,) = self.user.until(lambda: [row for row in self.rows_of(self.runner) if row.isVisible()], 10)
        self.user.click(row.cancel_button, wait=False)
        self.release()
        assert not self.user.shown(ProgressRow)

    def release(self):
        self.opened.set()
        self.user.settle()


@pytest.fixture
def gate(user, monkeypatch):
    gate = Gate(user, monkeypatch)
    yield gate
    gate.opened.set()


def analyses_on(user, title):
    """Those that have what they need."""
    page = user.go_to(title)
    if title == "Wall thickness":
        user.pick("Record", "reference pipe.h5")
    tabs = page.tabs if title == "Setup" else page if isinstance(page, DeferredTabs) else None
    for index in range(tabs.count() if tabs else 1):
        if tabs:
            tabs.setCurrentIndex(index)
            user.settle()
        yield from (each for each in user.shown(AnalysisPage) if each.result and not each.missing())
        if title == "Wall thickness" and index == 0:
            user.pick("Record", "riser 2024.h5")


def change_the_riser(user):
    setup = user.workspace.setup
    user.workspace.set_setup(setup.changed(riser=setup.riser.changed(name=f"{setup.riser.name}+")))


def close_the_project(user):
    user.answers[:] = ["Discard"]
    user.window.actions_by_text["Close project"].trigger()


def fail(error):
    def work(_):
        raise error

    return work


@pytest.mark.parametrize("demo", all_demos())
def test_each_analysis_survives_cancel_change_error_and_close(user, gate, demo):
    user.press(all_demos()[demo].title)
    if user.workspace.project.page == "Simulate":
        user.fill({"Duration": "2"})
        user.press("Simulate")
    tried = []
    for title in pages_of(demo):
        for page in analyses_on(user, title):
            tried.append(page)
            name, answer = f"{demo}-{page.analysis.name}", page.result
            assert page.answer.headline.text().endswith(answer.headline())
            assert not list(faults_of(user)), name

            gate.hold(page.runner, page.run, fail(InputError("the pipe is too short")))
            gate.release()
            user.expect("The pipe is too short")
            assert page.result is None
            user.screenshot(f"error-{name}")
            assert not list(faults_of(user)), name

            gate.hold(page.runner, page.run)
            assert not page.run_button.isEnabled()
            user.until(lambda: user.shown(ProgressRow), 10)
            user.screenshot(f"busy-{name}", settle=False)
            gate.cancel()
            assert page.run_button.isEnabled()
            assert not user.reads("Working…"), name

            gate.hold(page.runner, page.run, lambda _: LATE)
            change_the_riser(user)
            gate.release()
            if page.auto_run:
                assert page.result is not answer and not page.out_of_date, name
                assert page.result.headline() == answer.headline()
            assert not user.reads("Working…"), name
    assert tried

    for page in tried:
        if page.result and not page.missing():
            gate.hold(page.runner, page.run, lambda _: LATE)
    close_the_project(user)
    gate.release()
    user.expect("Five-minute tutorials")
    assert [page.result for page in user.window.findChildren(AnalysisPage) if page.result] == []
    assert user.messages == []


def test_a_fault_of_the_program_is_shown_and_can_be_tried_again(user, gate):
    user.press(all_demos()[GENERAL_DEMO].title)
    (page,), life = user.shown(AnalysisPage), user.expect("Shortest life")
    gate.hold(page.runner, page.run, fail(ZeroDivisionError("oops")))
    gate.release()
    user.expect("Your work is not affected")
    user.press("Try again")
    assert user.expect("Shortest life") == life


def other_jobs(user):
    """The page of each, and how it is started. They are not the one analysis of a page."""
    actions, workspace = user.window.actions_by_text, user.workspace
    frequencies = iter(("0.7", "0.8", "0.9"))
    return {
        "open files": ("Signals", lambda: user.window.files.open_paths([workspace.record.path])),
        "read a record": ("Signals", lambda: workspace.choose_record(0)),
        "export the record": ("Signals", actions["Export this record…"].trigger),
        "save": ("Signals", actions["Save project as…"].trigger),
        "harmonics": ("Signals", lambda: user.fill({"Fundamental": next(frequencies)}, wait=False)),
        "scalogram": ("Signals", lambda: [user.open_tab(t, wait=False) for t in ("Traces", "Scalogram")]),
        "tracking": ("Modes", lambda: [user.open_tab(t, wait=False) for t in ("MAC", "Tracking")]),
        "export the modes": ("Modes", lambda: user.press("Export the modes", wait=False)),
        "reconstruction": ("Fatigue", lambda: [user.press("Reconstruct", wait=False) for _ in "12"]),
    }


def test_each_other_job_survives_cancel_change_and_close(user, gate, tmp_path):
    demo = demo_project(GENERAL_DEMO)
    setup = demo.setup.changed(sensor=demo.setup.sensor[::3])
    small = replace(demo, setup=setup, records=(replace(demo.record, selection={"end": 60}),))
    for job, (title, start) in other_jobs(user).items():
        user.window.show_page(title)
        user.workspace.set_project(small)
        user.settle()

        user.paths[:] = [target := tmp_path / f"{job}.csv"] * 2 + [tmp_path / f"last {job}.csv"]
        gate.hold(None, start)
        gate.cancel()
        assert not target.exists(), job

        gate.hold(None, start)
        change_the_riser(user)
        gate.release()
        assert user.workspace.inputs.setup.riser.name.endswith("+"), job
        assert user.workspace.unsaved, job
        assert not user.shown(AnalysisPage)[0].out_of_date, job

        gate.hold(None, start)
        close_the_project(user)
        gate.release()
        assert not user.window.is_working, job
        assert (user.workspace.record, user.workspace.project.folder) == (None, None), job
        assert user.messages == [], job
