"""The quick look that the import preview takes."""

import numpy as np
import pytest

from engine.core import InputError
from engine.io import ReadOptions
from engine.io.preview import preview_record


def saved(path, *, title="Run 1", names="Zeit [ms];Kraft [kN];Weg [mm]", rows=50, seed=0):
    values = np.random.default_rng(seed).normal(size=(rows, 2))
    body = "".join(f"{5 * n};{a:.3f};{b:.3f}\n" for n, (a, b) in enumerate(values)).replace(".", ",")
    path.write_text(f"{title}\n{names}\n{body}", encoding="utf-16")
    return path


def test_it_shows_what_was_detected(tmp_path):
    preview = preview_record(saved(tmp_path / "a.csv"))
    assert preview.options == ReadOptions(
        file_format="text",
        encoding="utf-16",
        separator="semicolon",
        decimal_mark="comma",
        header_rows=2,
        names_row=2,
        units_row=0,
        channels_in="columns",
        time_column="Zeit",
        time_unit="ms",
    )
    assert preview.rows[1] == (2, ("Zeit [ms]", "Kraft [kN]", "Weg [mm]"))
    assert preview.choices["time_column"] == ("none", "Zeit", "Kraft", "Weg")
    assert [(c.name, c.sample_rate, c.samples) for c in preview.channels] == [
        ("Kraft", 200, 50),
        ("Weg", 200, 50),
    ]
    assert "separator" in preview.fields and "sheet" not in preview.fields


def test_it_reads_only_the_head(tmp_path):
    path = saved(tmp_path / "a.csv", rows=5000)
    with path.open("ab") as stream:
        stream.write("x".encode("utf-16-le") * 2_000_000)
    preview = preview_record(path)
    assert preview.problem is None and not preview.warnings
    assert (preview.channels[0].sample_rate, preview.channels[0].samples) == (200, None)


def test_a_file_that_would_be_refused_still_shows_its_rows(tmp_path):
    preview = preview_record(saved(tmp_path / "a.csv"), options=ReadOptions(separator="bar"))
    assert "no rows of numbers" in str(preview.problem)
    assert preview.rows[0] == (1, ("Run 1",)) and preview.options.encoding == "utf-16"
    with pytest.raises(InputError, match="does not exist"):
        preview_record(tmp_path / "absent.csv")


def test_the_shape_follows_the_layout_and_not_the_values_or_the_corrections(tmp_path):
    shape = preview_record(saved(tmp_path / "a.csv")).shape
    similar = saved(tmp_path / "b.csv", title="Run 2 after lunch", rows=80, seed=1)
    assert preview_record(similar, options=ReadOptions(time_column="none", names_row=0)).shape == shape
    assert preview_record(saved(tmp_path / "c.csv", names="Zeit [ms];Kraft [kN];Hub [mm]")).shape != shape
