"""A program that was written against a release keeps working in every later one."""

import warnings
from dataclasses import replace

import pytest

import engine.fatigue
from engine.analyses import Inputs, catalog, load, spectrum
from engine.cli.dispatch import WINDOW_SUMMARIES
from engine.core import Record, Riser
from engine.core.parameters import Parameters
from tests.promises import ledger, surface
from tests.promises.json_keys import gather, json_keys


@pytest.mark.parametrize("name", surface.LISTS)
def test_all_that_was_promised_is_there_and_all_that_is_there_is_listed(name):
    promised, present = ledger.read(name), surface.LISTS[name]()
    assert list(ledger.broken(promised, present)) == []
    assert ledger.unlisted(promised, present) == [], f"Run `{ledger.COMMAND}`"


def test_every_json_key_is_still_there(tmp_path):
    promised, present = ledger.read("json"), json_keys(tmp_path)
    assert list(ledger.broken(promised, present)) == []
    assert set(surface.command_names()) - set(promised) == set(WINDOW_SUMMARIES), f"Run `{ledger.COMMAND}`"
    # On another machine a case may fill a list that is empty here, so this cannot be a failure.
    if new := ledger.unlisted(promised, present):
        warnings.warn(
            f"These have JSON keys that are not listed: {new}. Run `{ledger.COMMAND}`.", stacklevel=1
        )


def losses(name):
    return list(ledger.broken(ledger.read(name), surface.LISTS[name]()))


def test_a_function_an_argument_or_a_method_that_goes_is_noticed(monkeypatch):
    monkeypatch.setattr(engine.fatigue, "__all__", set(engine.fatigue.__all__) - {"dirlik"})
    monkeypatch.setattr(engine.fatigue, "named_curve", lambda: None)
    monkeypatch.delattr(Record, "from_array")
    assert {
        "engine.fatigue.dirlik() is gone",
        "engine.fatigue.named_curve() has lost 1:name",
        "engine.core.Record has lost from_array",
    } <= set(losses("python"))


def test_a_command_or_a_flag_that_goes_is_noticed(monkeypatch):
    monkeypatch.delitem(catalog.SUMMARIES, "tow")
    monkeypatch.setattr(spectrum, "ANALYSIS", replace(spectrum.ANALYSIS, parameters=Parameters))
    assert {"tow is gone", "spectrum --resolution is gone"} <= set(losses("commands"))


def test_a_setup_key_that_goes_is_noticed(monkeypatch):
    kept = {name: spec for name, spec in Riser.specs().items() if name != "datum"}
    monkeypatch.setattr(Riser, "specs", lambda: kept)
    assert losses("setup") == ["setup.riser.datum is gone"]


def test_a_json_key_that_goes_is_noticed():
    printed, present = load("info").run(Inputs(Record.from_array([1, 2, 4], sample_rate=1))).to_json(), {}
    del printed["channels"][0]["std"]
    gather(printed, "info", present)
    promised = {subject: words for subject, words in ledger.read("json").items() if subject[:4] == "info"}
    assert list(ledger.broken(promised, present)) == ["info channels[] has lost std"]


@pytest.mark.parametrize(
    ("later", "breaks"),
    [
        (lambda path, rate=1, *, unit=None: 0, False),
        (lambda path=None, rate=2, extra=0, *, unit=None, more=0: 0, False),
        (lambda path, rate=1, unit=None: 0, False),
        (lambda file, rate=1, *, unit=None: 0, True),
        (lambda path, extra=0, rate=1, *, unit=None: 0, True),
        (lambda path, rate, *, unit=None: 0, True),
        (lambda path, *, rate=1, unit=None: 0, True),
        (lambda path, /, rate=1, *, unit=None: 0, True),
        (lambda path, rate=1, *, unit=None, more: 0, True),
        (lambda path, rate=1: 0, True),
    ],
)
def test_a_change_that_would_break_a_call_is_told_from_one_that_would_not(later, breaks):
    promised = {"read()": surface.arguments(lambda path, rate=1, *, unit=None: 0)}
    assert any(ledger.broken(promised, {"read()": surface.arguments(later)})) == breaks


def test_a_json_key_may_be_null_but_may_not_go_or_change_its_shape():
    promised = {"fatigue": ["life", "damage[]", "worst?"]}
    assert not any(ledger.broken(promised, {"fatigue": ["life?", "damage?", "worst{}", "new"]}))
    assert list(ledger.broken(promised, {"fatigue": ["life[]", "damage[]"]})) == [
        "fatigue has lost life",
        "fatigue has lost worst?",
    ]
    assert list(ledger.broken(promised, {})) == ["fatigue is gone"]
