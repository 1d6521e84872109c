"""An inspection crew's day, in US units: from a vibration record to a repair list."""

import csv

import pytest

FOOT = 0.3048


def prepare(folder):
    """What the crew brings: the riser's setup and records, and the day's two scans."""
    from engine.core import Record
    from engine.io import write_record, write_setup
    from engine.mfl.synthetic import Flaw, Tool, synthetic_scan
    from tests.damage import waves

    pipe = {"outer_diameter": 0.1143, "inner_diameter": 0.1063, "mass": 20, "bending_stiffness": 4.4e5}
    setup = waves.setup(name="Riser 4", **pipe)
    names = [f"SG{number:02}" for number in range(1, 25)]
    gauges = [sensor.changed(channel=name) for sensor, name in zip(setup.sensor, names, strict=True)]
    write_setup(setup.changed(sensor=gauges), folder / "setup.toml")
    strains = {f"healthy {n}": waves.strain(k) for n, k in enumerate(waves.HEALTHY, 1)}
    for name, values in (strains | {"today": waves.strain(0.58, {9: 1.3})}).items():
        write_record(Record.from_array(values, sample_rate=waves.RATE, names=names), folder / f"{name}.h5")

    tool = Tool(step=0.002)
    known = [Flaw(0.3 + 0.3 * n, 0.4 + 0.3 * n, depth) for n, depth in enumerate((0.1, 0.25, 0.45, 0.65))]
    rows = [
        f"{flaw.start / 0.0254:.2f},{flaw.end / 0.0254:.2f},{100 * flaw.depth_fraction:.0f}" for flaw in known
    ]
    (folder / "machined.csv").write_text(
        "\n".join(["Start (in),End (in),Depth (%)", *rows]), encoding="utf-8"
    )
    write_record(synthetic_scan(1.7, known, tool=tool, seed=1), folder / "reference pipe.h5")
    corrosion = [Flaw(8.6, 8.7, 0.15, 90, 90), Flaw(9.3, 9.75, 0.55, 202, 90)]
    write_record(synthetic_scan(4, corrosion, tool=tool, start=7.5, seed=2), folder / "stretch.h5")


def work(user, folder):
    user.menu("US units")
    user.drop(folder / "today.h5")
    user.go_to("Damage")
    user.press("Choose healthy records", sorted(folder.glob("healthy*")))
    assert float(user.expect("Damage at").split()[2]) == pytest.approx(9.5 / FOOT, abs=1.5)
    user.screenshot("crew-0-damage")
    user.press("Inspect the wall here")
    user.expect("To inspect, from the Damage page")

    user.press("Calibrate")
    user.drop(folder / "reference pipe.h5")
    user.press("Add them from this scan")
    assert "Added 33 sensors" in user.messages.pop()
    user.screenshot("crew-1-reference")
    user.press("Import a table", folder / "machined.csv")
    user.expect("4 known defects")
    user.press("Save the calibration", folder / "crawler.json")
    user.press("Saved. Open the riser's scan", folder / "stretch.h5")
    user.expect("This scan covers all of it, and finds 2 defects")
    user.screenshot("crew-2-inspect")
    user.press("Accept the rest")

    user.press("Rank the repairs")
    user.screenshot("crew-3-needs")
    user.press("Enter “Yield strength”")
    assert user.window.focusWidget().accessibleName() == "Yield strength"
    user.fill({"Yield strength": "52", "Tensile strength": "66"})
    user.press("Wall thickness →")
    user.fill({"Operating pressure": "1740"})
    user.expect("Repair 1 of 2")
    user.screenshot("crew-4-assess")
    user.press("Export the list", folder / "repairs.csv")
    with (folder / "repairs.csv").open(encoding="utf-8-sig") as lines:
        worst, other = csv.DictReader(lines)
    assert (worst["Action"], other["Action"]) == ("repair", "monitor")
    place, depth, length, failure = (
        float(next(value for heading, value in worst.items() if heading.replace("[", "(").startswith(start)))
        for start in ("Position (ft", "Depth (%", "Length (in", "Modified B31G (psi")
    )
    assert (place, length) == pytest.approx((9.3 / FOOT, 0.45 / 0.0254), abs=0.2)
    assert depth == pytest.approx(55, abs=5)
    assert failure == pytest.approx(modified_b31g(depth / 100, length), rel=1e-3)

    # The setup now holds the tool as well, which must not disturb the gauges' own records.
    user.pick("Record", "today.h5")
    user.go_to("Damage")
    user.expect("Damage at")
    assert user.messages == []


def modified_b31g(depth, length, diameter=4.5, wall=4 / 25.4, flow_stress=62e3):
    """In inches and psi."""
    z = length**2 / (diameter * wall)
    bulging = 0.032 * z + 3.3 if z > 50 else (1 + 0.6275 * z - 0.003375 * z**2) ** 0.5
    return 2 * wall / diameter * flow_stress * (1 - 0.85 * depth) / (1 - 0.85 * depth / bulging)


def test_the_crews_day(user, tmp_path):
    prepare(tmp_path)
    work(user, tmp_path)
