"""An argument parser whose complaints are one line. It loads nothing heavy, so that --help is quick."""

from __future__ import annotations

import argparse
import re
from typing import Any, NoReturn


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a later release adds a similar flag.
        super().__init__(allow_abbrev=False, **options)
        # argparse would take "-1e-3" and "-2s" for flags.
        self._negative_number_matcher = re.compile(r"^-\.?\d")

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"riserscope: {message}. See '{self.prog} --help'.\n")
