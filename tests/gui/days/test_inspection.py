"""An inspection crew's day, in US units: from a vibration record to a repair list."""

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
    user.screenshot("crew-0-damage-empty")
    user.press("Choose healthy records", sorted(folder.glob("healthy*")))
    user.screenshot("crew-1-damage")
    user.press("Inspect the wall here")
    user.screenshot("crew-2-handed")
    user.press("Calibrate")
    user.screenshot("crew-3-calibrate")
    user.drop(folder / "reference pipe.h5")
    user.screenshot("crew-4-reference")
    user.press("Add them from this scan")
    user.screenshot("crew-5-added")
    user.press("Import a table", folder / "machined.csv")
    user.screenshot("crew-7-fit")
    user.press("Save the calibration", folder / "crawler.json")
    user.screenshot("crew-8-saved")
    user.press("Saved. Open the riser's scan", folder / "stretch.h5")
    user.screenshot("crew-9-inspect")
    user.press("Accept the rest")
    user.open_tab("Assess")
    user.screenshot("crew-a-assess")
    user.go_to("Setup")
    user.open_tab("Riser and fatigue")
    user.fill({"Yield strength": "52", "Tensile strength": "66"})
    user.screenshot("crew-b-pipe")
    user.go_to("Wall thickness")
    user.fill({"Operating pressure": "1740"})
    user.screenshot("crew-c-assess")
    user.press("Export the list", folder / "repairs.csv")
    print((folder / "repairs.csv").read_text(encoding="utf-8-sig"), user.messages)
    user.pick("Record", "today.h5")
    user.go_to("Damage")
    user.screenshot("crew-d-damage")


def test_the_crews_day(user, tmp_path):
    prepare(tmp_path)
    work(user, tmp_path)
