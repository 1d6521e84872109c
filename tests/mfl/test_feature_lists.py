"""`mfl assess` on lists laid out as vendors lay them out."""

import csv

import openpyxl
import pytest

PSI = 6894.757293168
# 24 in by 0.344 in, X65, 30% deep and 2 in long, worked by hand: z = 0.4845, M = 1.1780 and 1.1416.
B31G, MODIFIED = 1975.1 * PSI, 2062.4 * PSI
WIDE = [
    ["Joint Number", "Joint Length [ft]", "WT [in]", "Distance to U/S GW \n[ft]", "ILI Wheel Count \n[ft.]",
     "Event Description", "ID/OD", "Metal Loss Depth + Tolerance\n[%]", "Metal Loss Depth \n[in]",
     "Metal Loss Depth \n[%]", "Metal Loss Depth Tolerance [%] (includes HAZ)", "Dimension Classification",
     "Dent Depth\n [%]", "Dent Depth\n [in]", "Length [in]", "Effective Length [in]", "Width [in]",
     "O'clock\n[hh:mm]", "Comments", "Evaluation Pressure [PSI]", "SMYS [PSI]", "Pipe Type",
     "Pipe Diameter (O.D.) \n[in.]", "OD Reduction [in]"],
    [10, 40.1, 0.344, 0, 100.0, "Girth Weld", *[None] * 13, 1025, 65000, "ERW", 24, None],
    [10, 40.1, 0.344, 3, 103.0, "Dent", "OD", None, None, None, None, None, 1.2, 0.29, 9, None, 7, "06:00",
     "no metal loss", 1025, 65000, "ERW", 24, 0.29],
    [10, 40.1, 0.344, 5, 105.0, "Metal Loss", "OD", 40, 0.103, 30, 10, "Pitting", None, None, 2, 1.1, 1.5,
     "03:30", "near weld", 1025, 65000, "ERW", 24, None],
    [20, 39.9, 0.5, 0, 140.1, "Girth Weld", *[None] * 13, 1025, 60000, "ERW", 24, None],
    [20, 39.9, 0.5, 2, 142.1, "Cluster", "ID", 85, 0.375, 75, 10, "General", None, None, 20, 14, 9, "09:00",
     None, 1025, 60000, "ERW", 24, None],
]  # fmt: skip


@pytest.fixture
def assess(cli, tmp_path):
    def run(
        content,
        *flags,
        setup='outer_diameter = "24 in"\ninner_diameter = "23.312 in"\nyield_strength = "65 ksi"',
    ):
        path = tmp_path / "list.csv"
        if isinstance(content, str):
            path.write_text(content, encoding="utf-8")
        else:
            path = content
        (tmp_path / "setup.toml").write_text(f"[riser]\n{setup}\n", encoding="utf-8")
        return cli("mfl", "assess", path, "--setup", tmp_path / "setup.toml", "--json", *flags)

    return run


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_a_wide_list_with_near_twins_and_other_rows(assess, tmp_path, suffix):
    path = tmp_path / f"wide{suffix}"
    if suffix == ".csv":
        with path.open("w", encoding="utf-8", newline="") as stream:
            csv.writer(stream).writerows(WIDE)
    else:
        book = openpyxl.Workbook()
        for row in [["Pipeline listing"], [], *WIDE]:
            book.active.append(row)
        book.save(path)
    found = assess(path, setup='outer_diameter = "12 in"').json
    pit, cluster = found["features"]
    assert (pit["b31g_pa"], pit["modified_b31g_pa"]) == pytest.approx((B31G, MODIFIED), rel=1e-3)
    # z = 33.3, so B31G takes it as a thinner pipe.
    assert cluster["b31g_pa"] == pytest.approx(2 * 1.1 * 60000 * 0.125 / 24 * PSI)
    assert [(f["action"], f["rank"]) for f in found["features"]] == [("monitor", 2), ("repair", 1)]
    assert pit["position_m"] == pytest.approx(105 * 0.3048)
    assert found["columns"]["depth"] == "Metal Loss Depth [%]"
    assert found["columns"]["length"] == "Length [in]"
    assert found["other_rows"] == 3


@pytest.mark.parametrize(
    "text",
    [
        "depth_fraction,length_m\n0.3,0.0508\n",
        "start_m,end_m,depth_fraction\n1,1.0508,0.3\n",
        "DepthPercent,Length_in\n30,2\n",
        "d/t,L (mm)\n0.3,50.8\n",
        "Depth (%WT);Axial length (mm)\n30;50,8\n",
        "Peak depth %,Avg depth %,Length in mm\n30,12,50.8\n",
        "Depth,Length\n30%,2 in\n",
        "Depth,Length\nmm,mm\n2.621,50.8\n",
        "Depth [mm],Depth [in],Length [mm],Length [in]\n2.621,0.103,50.8,2\n",
        "Water depth [m],Depth [m],Depth [%],Length [in]\n310,310,30,2\n",
        "Feature type,Feature identification,Depth [%],Length [in]\nWELD,,,\nANOM,DENT,2,5\nANOM,CORR,30,2\n",
        "event,t [in],depth [%],length [in]\nweld,0.344,,\nmetal loss,,30,2\n",
        "Depth [%],Length [in],Grade,Nominal WT [in],Remaining WT [in]\n30,2,API 5L X65,0.344,0.241\n",
    ],
)
def test_other_spellings_of_one_feature(assess, text):
    (feature,) = assess(text).json["features"]
    assert feature["b31g_pa"] == pytest.approx(B31G, rel=1e-3)


def test_rows_override_the_setup_and_blanks_do_not(assess):
    text = "Depth [%],Length [in],WT [in],Grade\n30,2,,\n0.0,2,0.5,X42\n"
    first, second = assess(text).json["features"]
    assert first["b31g_pa"] == pytest.approx(B31G, rel=1e-3)
    assert second["b31g_pa"] == pytest.approx(2 * 1.1 * 42000 * 0.5 / 24 * PSI)
    assert second["dnv_f101_pa"] == pytest.approx(2 * 60000 * 0.5 / 23.5 * PSI)


def test_the_f101_example_from_a_list(assess):
    text = "OD [mm],WT [mm],Depth [mm],Length [mm],UTS [MPa]\n812.8,19.1,13.4,203.2,530.9\n"
    for setup in ("", 'yield_strength = "448 MPa"'):
        assert assess(text, setup=setup).json["features"][0]["dnv_f101_pa"] == pytest.approx(
            15.866e6, rel=1e-4
        )


def test_a_true_doubt_is_asked_about(assess):
    text = "Depth 2019 [%],Depth 2024 [%],Length [in]\n12,30,2\n"
    assert "'Depth 2019 [%]' and 'Depth 2024 [%]' could each be the depth" in assess(text).refusal
    (feature,) = assess(text, "--column", "depth=Depth 2024 [%]").json["features"]
    assert feature["b31g_pa"] == pytest.approx(B31G, rel=1e-3)


def test_units_can_be_given(assess):
    flags = ("--column", "depth=Depth [%],length=Length [in]")
    assert assess("Depth,Length\n30,2\n", *flags).json["features"][0]["b31g_pa"] == pytest.approx(
        B31G, rel=1e-3
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Depth,Length [in]\n30,2\n", "the depth has no unit"),
        ("Depth [%],Length [in]\n0.3,2\n", "may be fractions"),
        ("Depth [%],Length [in]\n30,2\n40,2\ndeep,2\n", "row 4, column 'Depth [%]': 'deep' is not a number"),
        ("Depth [%],Length [in]\n-30,2\n", "the depth is negative"),
        ("Depth [%],Width [in]\n30,2\n", "no column gives the length"),
        ("Dent depth [%],Length [in]\n3,2\n", "no column gives the depth"),
        ("Depth [%],Length [kg]\n30,2\n", "not a unit of length"),
    ],
)
def test_lists_that_cannot_be_read(assess, text, message):
    assert message in assess(text).refusal


def test_a_missing_diameter_is_named(assess):
    assert "outer_diameter under [riser]" in assess("Depth [%],Length [in]\n30,2\n", setup="").refusal


def test_a_depth_outside_the_range_is_first_and_has_no_pressure(assess):
    found = assess("Depth [%],Length [in]\n30,2\n83,1\n").json
    deep = found["features"][1]
    assert deep["b31g_pa"] is deep["modified_b31g_pa"] is found["safe_pressure_pa"] is None
    assert deep["dnv_f101_pa"] > 0
    assert (deep["action"], deep["rank"]) == ("repair: too deep", 1)
    assert "only for depths up to 80% of the wall" in found["warnings"][0]
    assert any("not a riser's tension and bending" in text for text in found["warnings"])


def test_close_neighbours_are_also_judged_together(assess):
    rows = "Distance [m],Depth [%],Length [mm],Clock\n"
    rows += "1.0,55,80,3:00\n1.09,55,80,3:05\n1.18,55,80,3:00\n1.1,55,80,9:00\n"
    features = assess(rows, "--pressure", "1150 psi").json["features"]
    (joined,) = assess("Depth [%],Length [mm]\n55,260\n").json["features"]
    assert [feature["action"] for feature in features] == ["check"] * 3 + ["monitor"]
    assert features[0]["group_safe_pressure_pa"] == pytest.approx(joined["safe_pressure_pa"])


def test_the_repair_list_is_written_in_order(assess, tmp_path):
    assert assess("Depth [%],Length [in]\n30,2\n70,9\n", "--out", tmp_path / "repairs.csv").status == 0
    lines = (tmp_path / "repairs.csv").read_text(encoding="utf-8-sig").splitlines()
    assert lines[-2].startswith("1,row 3,repair")
