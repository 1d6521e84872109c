"""Channel health, conditioning and spectra."""

from engine.signals.measurement import Measurement, Selection, measure
from engine.signals.traces import Block, Trace, stack

__all__ = ["Block", "Measurement", "Selection", "Trace", "measure", "stack"]
