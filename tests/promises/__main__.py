"""Add what is new to the lists in `listed`: `python -m tests.promises`. It never takes a promise away.

To drop what was never released, first restore `listed` from the last release.
"""

import os
import sys
import tempfile
from functools import partial
from pathlib import Path

from tests.promises import ledger, surface
from tests.promises.json_keys import json_keys

if __name__ == "__main__":
    faults = []
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        os.environ["RISERSCOPE_HOME"] = str(Path(folder, "home"))
        for name, look in (surface.LISTS | {"json": partial(json_keys, Path(folder))}).items():
            promised, present = ledger.read(name), look()
            if lost := list(ledger.broken(promised, present)):
                faults += [f"{name}.txt is left as it was:", *lost]
            else:
                print(f"{name}.txt: {len(ledger.unlisted(promised, present))} lines added or extended")
                ledger.write(name, ledger.extended(promised, present))
    sys.exit("\n  ".join(faults) or None)
