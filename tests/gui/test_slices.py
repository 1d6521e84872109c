import threading

from gui import slices


def test_a_job_pauses_at_its_imports_but_only_once_for_a_window_that_waits_for_it(monkeypatch, tmp_path):
    class Resting(threading.Event):
        pauses = 0

        def wait(self, timeout):
            self.pauses += not self.is_set()
            return super().wait(0)

    def job():
        slices.begin_job()
        resting.clear()
        for number in range(5):
            __import__(f"heavy_library_{number}")

    for number in range(5):
        (tmp_path / f"heavy_library_{number}.py").touch()
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(slices, "_resting", resting := Resting())
    resting.set()
    (thread := threading.Thread(target=job)).start()
    thread.join()
    assert resting.pauses == 1
