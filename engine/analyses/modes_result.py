"""Identified modes as an answer: its sentence, its JSON and its tables."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from engine.analyses import modes_figures
from engine.analyses.base import Result, Tone
from engine.analyses.modes_inputs import Channels
from engine.core import dimensions as dim
from engine.core.dimensions import UnitSystem, format_number
from engine.core.errors import counted, listing
from engine.core.presentation import Column, Figure, Table
from engine.core.setup import Setup

if TYPE_CHECKING:
    from engine.modal import Identification, Mode, Tracking
    from engine.modal.pairing import Pairing

_RESPONSES = {"decay": "Free decay", "ambient": "Ambient response", "viv": "Vortex-induced vibration"}
_KINDS = {"structural": "structural", "viv": "VIV", "steady": "steady tone", "mains": "mains hum"}
_DROP_REACH = 0.02
# From this travelling index on, a wave is called travelling.
_TRAVELLING = 0.4


@dataclass(frozen=True, eq=False, kw_only=True)
class ModesResult(Result):
    identification: Identification
    """Its shapes are in SI units where a setup describes the channels, one entry for each channel used."""
    pairings: tuple[Pairing | None, ...]
    method: str
    channels: Channels
    setup: Setup
    direction: str
    start_time: float
    duration: float
    dropped: frozenset[int] = frozenset()
    """Places in `modes`. They are left out of the JSON, the tables, the figures and the exports."""
    tracking: Tracking | None = None
    path: Path | None = None

    @property
    def modes(self) -> tuple[Mode, ...]:
        return self.identification.modes

    @property
    def kept(self) -> list[int]:
        return [index for index in range(len(self.modes)) if index not in self.dropped]

    @property
    def strongest(self) -> int | None:
        """The kept mode with the most energy, and a fundamental if there is one."""
        return max(
            self.kept,
            key=lambda i: (self.modes[i].kind not in ("harmonic", "mains"), self.modes[i].energy_share),
            default=None,
        )

    def without(self, frequencies: Sequence[float]) -> ModesResult:
        """With exactly those modes dropped that are nearest to these frequencies."""
        dropped = set()
        for frequency in frequencies if self.modes else ():
            apart = [abs(frequency / mode.frequency - 1) for mode in self.modes]
            if min(apart) <= _DROP_REACH:
                dropped.add(int(np.argmin(apart)))
        return replace(self, dropped=frozenset(dropped))

    def label(self, index: int) -> str:
        mode = self.modes[index]
        if mode.kind != "harmonic":
            return _KINDS[mode.kind]
        parent = "" if mode.harmonic_of is None else f" of {self.modes[mode.harmonic_of].frequency:.3g} Hz"
        return f"{mode.harmonic_order}x harmonic{parent}"

    def travels(self, index: int) -> str | None:
        """ "up" or "down" the riser, where that can be told."""
        direction = self.modes[index].direction * (-1 if self.setup.riser.datum == "top" else 1)
        return {1: "up", -1: "down"}.get(direction)

    def wave(self, index: int) -> str:
        value = self.modes[index].travelling_index
        if math.isnan(value) or self.modes[index].kind == "mains":
            return ""
        if value < _TRAVELLING / 2:
            return "standing"
        word = "travelling" if value >= _TRAVELLING else "partly travelling"
        return f"{word} {self.travels(index) or ''}".rstrip()

    def opinion(self, method: str, index: int) -> tuple[Mode, float] | None:
        """The same mode as another method sees it, with the MAC between the two."""
        from engine.modal import mac

        mode, balanced = self.modes[index], self.channels.layout.balanced
        reach = max(2 * mode.bandwidth_ratio, 0.01) * mode.frequency + 1 / self.duration
        near = [
            (other, mac(balanced(mode.shape), balanced(other.shape)))
            for other in self.identification.second_opinions.get(method, ())
            if abs(other.frequency - mode.frequency) < reach
        ]
        return max((pair for pair in near if pair[1] > 0.5), key=lambda pair: pair[1], default=None)

    def headline(self, units: UnitSystem = "si") -> str:
        if (index := self.strongest) is None:
            return "Every mode has been dropped" if self.modes else "No mode can be told from this record"
        mode, pairing = self.modes[index], self.pairings[index]
        details = [pairing.name] if pairing else []
        if mode.damping_ratio is not None:
            details.append(f"{format_number(100 * mode.damping_ratio, 2)}% damping")
        if mode.travelling_index >= _TRAVELLING and mode.kind != "mains":
            details.append(self.wave(index))
        at = ", ".join([dim.FREQUENCY.format(mode.frequency), *details])
        if mode.kind == "viv":
            orders = {self.modes[i].harmonic_order for i in self.kept} - {None}
            also = listing(f"{order}x" for order in sorted(order or 0 for order in orders))
            also = f", with {also} harmonic{'s' * (len(orders) > 1)}" if orders else ""
            return f"Vortex-induced vibration at {at}{also}"
        count = sum(self.modes[i].kind == "structural" for i in self.kept)
        if mode.kind != "structural":
            modes = counted(count, "structural mode") if count else "no structural mode"
            return f"Strongest: {self.label(index)} at {at}; {modes}"
        return f"{count} modes; the strongest is at {at}" if count > 1 else f"One mode, at {at}"

    def tone(self) -> Tone:
        return "neutral" if self.kept else "warning"

    def notes(self, units: UnitSystem = "si") -> list[str]:
        found = self.identification
        notes = [self.method.upper(), f"{len(self.channels.used)} of {len(self.channels.every)} channels"]
        if self.modes:
            since = f" from {self.start_time + found.start:.4g} s" if found.response == "decay" else ""
            notes.append(_RESPONSES[found.response] + since)
        if found.response == "viv" and self.modes:
            notes.append("Self-excited, so bandwidth is not damping")
        if found.scales:
            notes.append(
                f"{counted(len(found.scales), 'scale')}, up to {counted(found.sources, 'source')} each"
            )
        if self.dropped:
            notes.append(
                f"Dropped: {listing(f'{self.modes[i].frequency:.4g}' for i in sorted(self.dropped))} Hz"
            )
        if self.path:
            notes.append(f"Written to {self.path}")
        return notes

    def own_shape(self, index: int) -> np.ndarray:
        """In each channel's own unit."""
        return self.modes[index].shape / self.channels.unit_sizes

    def values(self) -> dict[str, Any]:
        found, channels = self.identification, self.channels
        values: dict[str, Any] = {
            "modes": [self._mode_values(index) for index in self.kept],
            "method": self.method,
            "response": found.response if self.modes else None,
            "decay_start_s": self.start_time + found.start if found.response == "decay" else None,
            "channels": [trace.name for trace in channels.every],
            "positions_m": [trace.position for trace in channels.every],
            "shape_units": channels.spread(channels.units),
            "scales_hz": found.scales,
            "lags_s": found.lags,
            "sources": found.sources,
            "dropped_hz": [self.modes[index].frequency for index in sorted(self.dropped)],
            "second_opinions": {
                name: [{"frequency_hz": m.frequency, "damping_ratio": m.damping_ratio} for m in modes]
                for name, modes in found.second_opinions.items()
            },
            "tracking": None,
            "path": self.path,
        }
        if tracking := self.tracking:
            tracks = [
                {
                    "kind": track.kind,
                    "frequency_hz": track.frequencies,
                    "damping_ratio": track.damping_ratios,
                    "energy_share": track.energy_shares,
                }
                for track in tracking.tracks
            ]
            times = self.start_time + tracking.times
            values["tracking"] = {"window_s": tracking.window, "times_s": times, "tracks": tracks}
        return values

    def _mode_values(self, index: int) -> dict[str, Any]:
        mode, pairing, shape = self.modes[index], self.pairings[index], self.own_shape(index)
        parent = None if mode.harmonic_of is None else self.modes[mode.harmonic_of].frequency
        return {
            "frequency_hz": mode.frequency,
            "frequency_std_hz": mode.frequency_std,
            "damping_ratio": mode.damping_ratio,
            "damping_ratio_std": mode.damping_std,
            "bandwidth_ratio": mode.bandwidth_ratio,
            "shape_real": self.channels.spread(shape.real),
            "shape_imag": self.channels.spread(np.where(np.isfinite(shape), shape.imag, np.nan)),
            "travelling_index": mode.travelling_index,
            "travels": self.travels(index),
            "energy_share": mode.energy_share,
            "kind": mode.kind,
            "harmonic_order": mode.harmonic_order,
            "harmonic_of_hz": parent,
            "mode_number": pairing and pairing.number,
            "mode_number_certain": pairing and pairing.certain,
            "computed_frequency_hz": pairing and pairing.frequency,
            "computed_mac": pairing and pairing.mac,
            "remark": mode.remark or None,
        }

    def tables(self) -> list[Table]:
        tables = [self.mode_table(self.kept), self.opinion_table()]
        return [*tables, self.tracking_table()] if self.tracking else tables

    def mode_table(self, indices: Sequence[int]) -> Table:
        modes, pairings = [self.modes[i] for i in indices], [self.pairings[i] for i in indices]
        damped = [mode.damping_ratio is not None for mode in self.modes]
        widths = [mode.bandwidth_ratio if mode.damping_ratio is None else None for mode in modes]
        optional = [
            Column("Frequency", [m.frequency for m in modes], dim.FREQUENCY, 5),
            Column("Kind", [self.label(i) for i in indices]),
            any(pairings) and Column("Mode", [p and p.name.replace("mode ", "") for p in pairings]),
            any(damped) and Column("Damping", [m.damping_ratio for m in modes], dim.FRACTION, 3),
            Column("Energy", [m.energy_share for m in modes], dim.FRACTION, decimals=1),
            Column("Wave", [self.wave(i) for i in indices]),
            Column("Travelling index", [m.travelling_index for m in modes], dim.NUMBER, decimals=2),
            Column("Frequency ±", [m.frequency_std for m in modes], dim.FREQUENCY, 1),
            any(damped) and Column("Damping ±", [m.damping_std for m in modes], dim.FRACTION, 1),
            not all(damped) and Column("Half bandwidth", widths, dim.FRACTION, decimals=2),
            any(pairings) and Column("Computed", [p and p.frequency for p in pairings], dim.FREQUENCY),
        ]
        columns = [column for column in optional if isinstance(column, Column)]
        return Table("Modes", tuple(columns))

    def opinion_table(self) -> Table:
        columns = [Column("Frequency", [self.modes[i].frequency for i in self.kept], dim.FREQUENCY, 5)]
        for method in self.identification.second_opinions:
            seen, name = [self.opinion(method, index) for index in self.kept], method.upper()
            columns += [
                Column(f"{name} frequency", [s and s[0].frequency for s in seen], dim.FREQUENCY, 5),
                Column(f"{name} damping", [s and s[0].damping_ratio for s in seen], dim.FRACTION, 3),
                Column(f"{name} MAC", [s and s[1] for s in seen], dim.NUMBER, decimals=3),
            ]
        return Table("Second opinions", tuple(columns) if len(columns) > 1 else ())

    def tracking_table(self) -> Table:
        tracks = self.tracking.tracks if self.tracking else ()
        columns = (
            Column("Frequency", [track.frequency for track in tracks], dim.FREQUENCY),
            Column("Lowest", [np.nanmin(track.frequencies) for track in tracks], dim.FREQUENCY),
            Column("Highest", [np.nanmax(track.frequencies) for track in tracks], dim.FREQUENCY),
            Column("Kind", [_KINDS.get(track.kind, track.kind) for track in tracks]),
            Column("Windows", [int(np.isfinite(track.frequencies).sum()) for track in tracks]),
        )
        return Table("Tracks", columns)

    def figures(self) -> list[Figure]:
        return modes_figures.for_report(self)
