"""The keys of each command's JSON now, from the self-test's cases and more that fill their empty lists."""

import io
import json
from contextlib import redirect_stdout
from dataclasses import replace
from unittest.mock import patch

from engine.acquire.ni_driver import NiDevice
from engine.analyses import Analysis, Inputs, load
from engine.analyses.campaign_table import QUANTITIES
from engine.analyses.known_answers import case_names, load_cases
from engine.core import Record
from main import main
from tests.damage import waves
from tests.hydro import moordyn_peer
from tests.promises.ledger import merged
from tests.promises.surface import SAMPLES
from tests.signals import tones

CAMPAIGN = SAMPLES / "project-campaign-v1"


def gather(value, subject, found):
    """Each object is a subject, and its keys the words. `[]` marks a list, `{}` an object and `?` null."""
    if isinstance(value, list):
        for item in value:
            gather(item, f"{subject}[]", found)
    elif isinstance(value, dict):
        # One command's JSON inside another's is listed under its own name.
        subject = (value.get("provenance") or {}).get("analysis", subject)
        words = found.setdefault(subject, [])
        for key, item in value.items():
            key = key.replace(" ", "_")
            words[:] = merged(words, [key + {list: "[]", dict: "{}", type(None): "?"}.get(type(item), "")])
            if key == "provenance" and item:
                # The same for every analysis. Its parameters are listed with the Python names.
                gather(item | {"parameters": {}}, "provenance", found)
            else:
                gather(item, f"{subject} {key}", found)


def printed(*arguments):
    with redirect_stdout(io.StringIO()) as out:
        assert main([*map(str, arguments), "--json"]) == 0
    return json.loads(out.getvalue())


def run(name, inputs, **values):
    return load(name).run(inputs, load(name).parameters.create(values))


def vary(runs, folder):
    def again(name, change=lambda inputs: inputs, **values):
        inputs, parameters = runs[name]
        load(name).run(change(inputs), parameters.changed(**values))

    def with_a_dead_stretch(inputs):
        odometer, flux = inputs.record.channels
        values = flux.read().copy()
        values[20:60] = float("nan")
        return Inputs(Record((odometer, replace(flux, samples=values))), inputs.setup)

    again("modes", track=True, window=5)
    again("overview", everything=True)
    again("drag", bottom_weight=1000)
    again("reconstruct", cross_validate=True, method=None)
    again("mfl inspect", out=None, edit=[{"at": 0.25, "status": "rejected"}])
    again("mfl inspect", with_a_dead_stretch, out=None, edit=[{"at": 0.25, "depth_fraction": 0.3}])

    gauges, _ = runs["drag"]
    thinned = {
        "youngs_modulus": 2e11,
        "inner_diameter": 0.01,
        "wall_loss": [{"start": 2, "end": 3, "depth_fraction": 0.2}],
    }
    setup = gauges.setup.changed(riser=gauges.setup.riser.changed(**thinned), fatigue={"curve": "D-air"})
    run("fatigue", Inputs(gauges.record, setup), compare=True)
    run("forces", Inputs(gauges.record, setup.changed(riser=setup.riser.changed(damping_ratio=0.02))))
    alarm = {"alarm": [{"on": "level", "limit": 10, "unit": "microstrain"}]}
    again(
        "record", lambda inputs: Inputs(setup=inputs.setup.changed(acquisition=alarm)), out=folder / "run.h5"
    )
    run("convert", Inputs(gauges.record), out=folder / "gauges.h5")
    run("simulate", Inputs(setup=setup), duration=2, lead_in=1, measured=folder / "gauges.h5")
    tones.harmonics([0.3 * tones.tone(4.2), tones.tone(2.1)], [{"angle": 0}, {}])
    moordyn_peer.reconstruct("small", moordyn_peer.stored_case("small"))


def damage(folder):
    angles = (90, 270)
    healthy = waves.healthy_files(folder, angles=angles)
    flawed = waves.strain(0.51, {9: 1.3, 33: 1.3, 17: 1.2}, angles)
    waves.verdict(flawed, healthy, waves.setup(angles), trend=healthy[:1])
    run("damage-indices", Inputs(waves.record(flawed), waves.setup(angles)), baseline=healthy[2:3])
    sound = [waves.written(folder / "sound.h5", waves.strain(0.51))]
    run(
        "damage-indices",
        Inputs(waves.record(waves.strain(0.51, {9: 1.3})), waves.setup()),
        baseline=sound,
        severity=True,
    )


def others(folder):
    with (
        patch("engine.analyses.sources.serial_ports", return_value=[("COM3", "A port")]),
        patch("engine.analyses.sources.ni_devices", return_value=[NiDevice("Dev1", "A device", ("ai0",))]),
    ):
        run("sources", Inputs())
    run("project", Inputs(), folder=SAMPLES / "project-v1")
    (classes := folder / "classes.csv").write_text(
        "class,probability\nslow,0.7\nfast,0.3\n", encoding="utf-8"
    )
    run("long-term", Inputs(), folder=CAMPAIGN / "campaign", classes=classes)
    for name in ("campaign", "trends"):
        run(name, Inputs(), folder=CAMPAIGN / "campaign")
    sections = "--sections", "info,damage"
    yield "report", printed("report", SAMPLES / "project-v1", "--out", folder / "report.html", *sections)
    # The whole self-test takes long, and tests/gui runs it.
    with patch("gui.self_test.case_names", return_value=["text"]):
        nothing = dict.fromkeys(("_libraries", "_window", "_reports"), lambda _: ())
        with patch.multiple("gui.self_test", **nothing):
            yield "self-test", printed("self-test")


def json_keys(folder):
    found, runs, whole_run = {}, {}, Analysis.run

    def noted(analysis, inputs, parameters=None, **options):
        result = whole_run(analysis, inputs, parameters, **options)
        runs.setdefault(analysis.name, (inputs, parameters or analysis.parameters.create({})))
        gather(json.loads("".join(result.json_text())), analysis.name, found)
        return result

    with patch.object(Analysis, "run", noted):
        for name in case_names():
            (folder / name).mkdir()
            list(load_cases(name)(folder / name))
        vary(runs, folder)
        damage(folder)
        for name, value in others(folder):
            gather(value, name, found)
    # A run has only those of the analyses that were run on it.
    found["batch runs[] quantities"] = merged(found["batch runs[] quantities"], QUANTITIES)
    return found
