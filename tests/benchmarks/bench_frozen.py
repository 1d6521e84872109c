"""The frozen application and its installers in `dist`, from `python packaging/bootstrap.py build`."""

import shutil
import sys
import tempfile
from pathlib import Path

from tests.benchmarks.bench_window import commands
from tests.benchmarks.timing import report
from tests.benchmarks.whole_process import ROOT

DOWNLOADS = (".deb", ".tar.gz", ".zip", "-setup.exe", ".dmg")


def main():
    places = (ROOT / "dist" / "riserscope", ROOT / "dist" / "RiserScope.app" / "Contents" / "MacOS")
    program = next(filter(None, (shutil.which("riserscope", path=place) for place in places)), None)
    if program is None:
        sys.exit("There is no frozen application in dist. Build it first.")
    for ending in DOWNLOADS:
        for path in sorted((ROOT / "dist").glob(f"*{ending}")):
            size = path.stat().st_size / 1e6
            report(f"The download `{path.name}`", f"{size:.0f} MB", "200 MB", size < 200)
    with tempfile.TemporaryDirectory() as folder:
        commands([program], Path(folder))


if __name__ == "__main__":
    main()
