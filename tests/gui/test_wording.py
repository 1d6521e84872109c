import pytest

from engine.analyses import load
from gui.preferences import preferences
from gui.wording import in_window_words


@pytest.mark.parametrize(
    ("said", "shown"),
    [
        ("Add top_tension under [riser] in the setup.", "Add “Top tension” on the Setup page."),
        ("It names no S-N curve under [fatigue].", "It names no S-N curve on the Setup page."),
        ("It needs the riser's youngs_modulus.", "It needs the riser's Young's modulus."),
        ("Give it with --sample-rate.", "Give it with “Sample rate” in the top bar."),
        ("Choose another with --sheet.", "Choose another with the import option “Sheet”."),
        ("Give it with --bottom-weight.", "Give it with “Bottom weight”."),
    ],
)
def test_flags_and_keys_become_the_fields_names(said, shown):
    load("tow")
    assert in_window_words(said) == shown


@pytest.mark.parametrize("text", ["run --start.csv is empty", "a--end", "The gauge under [deck] is dead"])
def test_users_own_names_stay(text):
    assert in_window_words(text) == text


def test_us_units_add_feet_to_metres(monkeypatch):
    monkeypatch.setattr(preferences(), "units", "us")
    shown = in_window_words("No gauge lies from 3.048 m to 30.48 m, at 2 m/s in 3 modes.")
    assert shown == "No gauge lies from 3.048 m (10.00 ft) to 30.48 m (100.0 ft), at 2 m/s in 3 modes."
    assert in_window_words(shown) == shown
