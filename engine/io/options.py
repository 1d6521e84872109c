"""Corrections to what a reader detects. Each is a field of the import preview and a flag."""

from __future__ import annotations

from engine.core.parameters import Parameters, param


class ReadOptions(Parameters):
    encoding: str | None = param(None, "Encoding", "Of a text file, such as utf-8 or cp1252.")
