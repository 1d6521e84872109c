"""The saved baseline: a versioned JSON file of the healthy records' shapes and their calibration."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from engine import __version__
from engine.core.errors import InputError, file_errors
from engine.core.files import write_text
from engine.core.record import Floats
from engine.damage.baseline import Baseline
from engine.damage.calibration import METHOD, Calibration
from engine.damage.components import Components, Indices
from engine.damage.lines import Gauge, Line, Observation
from engine.damage.wavefield import Gains
from engine.io.decoding import decode_text

FORMAT = "riserscope-baseline"
FORMAT_VERSION = 1
_MOST_BYTES = 256 << 20
_REMEDY = "Make it again from the healthy records, with the baseline command or on the Damage page"


def is_baseline_file(path: Path) -> bool:
    """Whether a file is JSON and not a record, whatever its name."""
    with file_errors(path), path.open("rb") as stream:
        return (
            stream.read(64).lstrip(b"\xef\xbb\xbf\xff\xfe\x00 \t\r\n").replace(b"\x00", b"").startswith(b"{")
        )


def write_baseline(baseline: Baseline, path: Path) -> None:
    document = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "written_by": __version__,
        "riser": dict(baseline.riser),
        "lines": [[asdict(gauge) for gauge in line.gauges] for line in baseline.lines],
        "records": [_record_entry(observation) for observation in baseline.observations],
        "method": METHOD,
        "calibrations": [
            _calibration_entry(number, calibration)
            for number, calibration in sorted(baseline.calibrations.items())
            if calibration
        ],
    }
    write_text(path, json.dumps(document, allow_nan=False, ensure_ascii=False, separators=(",", ":")) + "\n")


def read_baseline(path: Path) -> Baseline:
    with file_errors(path):
        if path.stat().st_size > _MOST_BYTES:
            raise InputError(f"a baseline may be up to {_MOST_BYTES >> 20} MB, and this file is larger")
        try:
            document = json.loads(decode_text(path.read_bytes()).text)
            if document.get("format") != FORMAT:
                raise InputError("this is neither a record nor a RiserScope baseline", remedy=_REMEDY)
            if (version := document["format_version"]) > FORMAT_VERSION:
                raise InputError(
                    f"this baseline has format version {version}, and this program "
                    f"reads up to {FORMAT_VERSION}",
                    remedy="Open it with a newer RiserScope",
                )
            return _baseline(document)
        except (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError) as error:
            detail = f"{error} is missing" if isinstance(error, KeyError) else str(error)
            raise InputError(f"this baseline is damaged ({detail})", remedy=_REMEDY) from None


def _plain(values: Floats) -> Any:
    plain = values.astype(object)
    plain[~np.isfinite(values)] = None
    return plain.tolist()


def _record_entry(observation: Observation) -> dict[str, Any]:
    lines = [
        {
            "frequencies_hz": _plain(part.frequencies),
            "shapes_real": _plain(part.shapes.real),
            "shapes_imag": _plain(part.shapes.imag),
            "noise": _plain(part.noise),
        }
        for part in observation.components
    ]
    return {
        "name": observation.name,
        "channels": observation.channels,
        "duration_s": observation.duration,
        "warnings": observation.warnings,
        "lines": lines,
    }


def _calibration_entry(number: int, calibration: Calibration) -> dict[str, Any]:
    return {
        "line": number,
        "gauges": calibration.gauges.tolist(),
        "log_gains": _plain(calibration.gains.mean),
        "covariance": _plain(calibration.gains.covariance),
        "drift": calibration.drift,
        "records": calibration.records.tolist(),
        "healthy_scores": _plain(calibration.healthy_scores),
        "healthy_misfit": calibration.healthy_misfit,
    }


def _baseline(document: Mapping[str, Any]) -> Baseline:
    lines = tuple(Line(tuple(map(_gauge, gauges))) for gauges in document["lines"])
    observations = tuple(_observation(entry, lines) for entry in document["records"])
    if not (observations and lines and all(line.gauges for line in lines)):
        raise ValueError("it holds no records")
    riser = {
        key: value if key in ("supports", "datum") else float(value)
        for key, value in document["riser"].items()
    }
    baseline = Baseline(riser, observations)
    # Another method's calibration is learnt again from the shapes.
    for entry in document["calibrations"] if document["method"] == METHOD else ():
        baseline.calibrations[entry["line"]] = _calibration(entry, lines[entry["line"]], len(observations))
    return baseline


def _gauge(entry: Mapping[str, Any]) -> Gauge:
    position, angle = _array([entry["position"], entry["angle"]], (2,)).tolist()
    return Gauge(int(entry["index"]), str(entry["name"]), str(entry["kind"]), position, angle)


def _observation(entry: Mapping[str, Any], lines: tuple[Line, ...]) -> Observation:
    components = []
    for part, line in zip(entry["lines"], lines, strict=True):
        shape = (len(part["frequencies_hz"]), len(line.gauges))
        real, imaginary = (_array(part[key], shape, gaps=True) for key in ("shapes_real", "shapes_imag"))
        frequencies, noise = (
            _array(part["frequencies_hz"], shape[:1]),
            _array(part["noise"], shape[1:], gaps=True),
        )
        read = Components(frequencies, real + 1j * imaginary, noise)
        if len(read) and not (
            np.isfinite(read.shapes[:, read.live]).all()
            and frequencies.min() > 0
            and noise[read.live].min() > 0
        ):
            raise ValueError("a shape has impossible values")
        components.append(read)
    name, warnings = str(entry["name"]), tuple(map(str, entry["warnings"]))
    return Observation(
        name, int(entry["channels"]), float(entry["duration_s"]), lines, tuple(components), warnings
    )


def _calibration(entry: Mapping[str, Any], line: Line, records: int) -> Calibration:
    gauges, used = _numbers(entry["gauges"], len(line.gauges)), _numbers(entry["records"], records)
    count = len(gauges)
    gains = Gains(_array(entry["log_gains"], (count,)), _array(entry["covariance"], (count, count)))
    np.linalg.cholesky(gains.covariance)
    scores = _array(entry["healthy_scores"], (len(used), 2 * count - 1))
    return Calibration(gauges, gains, float(entry["drift"]), used, scores, float(entry["healthy_misfit"]))


def _array(values: Any, shape: tuple[int, ...], *, gaps: bool = False) -> Floats:
    array = np.array(values, dtype=float).reshape(shape)
    if np.isinf(array).any() or (np.isnan(array).any() and not gaps):
        raise ValueError("a number is missing")
    return array


def _numbers(values: Any, count: int) -> Indices:
    numbers = np.array(values, dtype=np.intp).ravel()
    if numbers.min() < 0 or numbers.max() >= count or (np.diff(numbers) <= 0).any():
        raise ValueError("a calibration does not fit its sensors")
    return numbers
