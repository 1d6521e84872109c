"""Telling the user what is wrong with the channels, and what was done about it."""

from __future__ import annotations

import statistics
from collections import defaultdict
from collections.abc import Sequence

from engine.core.errors import counted, listing
from engine.signals.traces import Trace

# A sensor this far below its peers is more likely loose or unplugged than at a node.
_WEAK_SHARE = 0.01


def health_warnings(traces: Sequence[Trace], *, spikes_removed: bool) -> list[str]:
    """One warning for each kind of fault, naming the channels that have it."""
    spike_action = "they were removed" if spikes_removed else "they are kept unless you remove spikes"
    consequences = {
        "dead": ("dead", "left out"),
        "overload": ("with overload values", "those samples are treated as gaps, so the largest are missed"),
        "stuck": ("stuck at one value for a time", "that time is treated as a gap"),
        "clipped": ("clipped", "ranges, and so fatigue damage, read too low"),
        "gaps": ("with gaps", "the missing time is left out"),
        "spikes": ("with suspected spikes", spike_action),
    }
    in_use = [trace for trace in traces if trace.status != "off"]
    warnings = []
    for fault, (state, consequence) in consequences.items():
        names = [t.name for t in in_use if fault in (("dead",) if t.health.dead else t.health.faults)]
        if names:
            warnings.append(f"{counted(len(names), 'channel')} {state} ({listing(names)}): {consequence}.")
    if names := [trace.name for trace in _weak(in_use)]:
        warnings.append(
            f"{counted(len(names), 'channel')} with under {_WEAK_SHARE:.0%} of the usual signal "
            f"({listing(names)}): at a node, or loose or unplugged."
        )
    return warnings


def fault_details(trace: Trace) -> str:
    """The faults of one channel in a few words, for a table."""
    health = trace.health
    if health.dead:
        return f"constant at {health.mean:g}" if health.valid else "no valid sample"

    def when(sample: int) -> str:
        rate = trace.channel.sample_rate or trace.sample_rate
        return f"{trace.start_time + sample / rate:.5g} s" if rate else f"sample {sample + 1}"

    details = []
    if len(health.stuck):
        held = int((health.stuck[:, 1] - health.stuck[:, 0]).sum())
        details.append(f"stuck for {counted(held, 'sample')}, first at {when(health.stuck[0, 0])}")
    if health.overloads:
        details.append(counted(health.overloads, "overload value"))
    if health.clipped:
        details.append(counted(health.clipped, "clipped sample"))
    if health.gaps:
        details.append(f"{counted(health.missing, 'sample')} missing in {counted(health.gaps, 'gap')}")
    if len(health.spikes):
        details.append(f"{counted(len(health.spikes), 'spike')}, first at {when(health.spikes[0, 0])}")
    return "; ".join(details)


def _weak(traces: Sequence[Trace]) -> list[Trace]:
    peers = defaultdict(list)
    for trace in traces:
        if trace.sensor and trace.usable:
            unit = trace.sensor.unit or trace.channel.unit
            peers[trace.kind, unit, trace.sensor.faces("cross-flow")].append(trace)
    weak = []
    for group in peers.values():
        usual = statistics.median(trace.health.std for trace in group)
        weak += [trace for trace in group if len(group) >= 3 and trace.health.std < _WEAK_SHARE * usual]
    return weak
