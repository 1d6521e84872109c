"""Every analysis on records that are all zero, 30 samples long, lack channels, or have gaps or overloads."""

import json
from dataclasses import replace

import numpy as np
import pytest

from engine.analyses import catalog
from engine.core import InputError, Record
from engine.core.presentation import Band, Curve, Image
from tests.analyses.cases import CASES, OF_MANY, READ_NO_RECORD, Run

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
every_case = pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
OVERLOADS = (9.9e37, -9.9e37, 3.4028235e38, np.inf, 9.91e37)


def all_zero(number, values):
    return 0 * values


def short(number, values):
    return values[:30]


def absent(number, values):
    return None if number in (5, 6) else values


def dead(number, values):
    return {5: np.nan * values, 6: 0 * values}.get(number, values)


def gaps(number, values):
    """Every channel loses a twenty-fifth of the record, and two lose a tenth more."""
    share = np.arange(len(values)) / len(values)
    lost = (np.abs(share - 0.45) < 0.02) | ((np.abs(share - 0.68) < 0.05) & (number in (5, 6)))
    return np.where(lost, np.nan, values)


def overloads(number, values):
    """At both ends, at a time of the channel's own, and twice in a row."""
    if number % 4 < 3:
        values[[0, len(values) // 3 + 3 * number, len(values) // 2, len(values) // 2 + 1, -1]] = OVERLOADS
    return values


def spoiled(record, spoil):
    """Without its metadata, which would bring the warning that it is simulated."""
    changed = [spoil(number, channel.read().copy()) for number, channel in enumerate(record.channels)]
    pairs = zip(record.channels, changed, strict=True)
    return Record(tuple(replace(channel, samples=values) for channel, values in pairs if values is not None))


def shown(result):
    """Its JSON, after making everything that a page, a report or the command would show."""
    for units in ("si", "us"):
        cells = [
            column.text(row, units)
            for table in result.tables()
            for column in table.columns
            for row in range(min(len(table), 50))
        ]
        words = " ".join([result.headline(units), *result.notes(units), *result.warnings, *cells]).split()
        assert result.headline(units) and not {"nan", "inf", "None"} & {word.strip(",;%()") for word in words}
    for figure in result.figures():
        assert np.isfinite([*(figure.x.limits or ()), *(figure.y.limits or ())]).all(), figure.title
        for layer in figure.layers:
            drawn = {Curve: ("x", "y"), Band: ("low", "high"), Image: ("values",)}.get(type(layer), ())
            assert not any((np.abs(np.array(getattr(layer, name), float)) > 1e30).any() for name in drawn)
    assert result.tone() in ("neutral", "good", "warning", "danger")
    return json.loads(json.dumps(result.to_json(), allow_nan=False))


@pytest.fixture(scope="module")
def outcome(tmp_path_factory):
    """(answer, warnings that the sound record lacks, result), or an `InputError`."""
    folder, sound = tmp_path_factory.mktemp("cases"), {}

    def run(case, spoil):
        record = spoiled(case.scene(1)[0], spoil)
        result = case.prepared(Run(record, 1, folder, tmp_path_factory.mktemp("run")))()
        return [np.array(entry, float) for entry in case.answer(shown(result))], result

    def outcome(case, spoil=None):
        if case.name not in sound:
            sound[case.name] = run(case, lambda number, values: values)
        answer, result = run(case, spoil) if spoil else sound[case.name]
        return answer, set(result.warnings) - set(sound[case.name][1].warnings), result

    return outcome


def is_near(answer, sound, within):
    """Wherever it gives a number."""
    return all(
        not (np.abs(ours - clean) > within * np.nanmax(np.abs(clean))).any()
        for ours, clean in zip(answer, sound, strict=True)
    )


def gives_no_number(answer):
    return all(np.isnan(entry).all() for entry in answer)


def test_every_analysis_that_reads_a_record_has_a_case():
    assert set(catalog.SUMMARIES) - OF_MANY - READ_NO_RECORD == {case.analysis for case in CASES}
    assert all(catalog.load(name).record == "unused" for name in READ_NO_RECORD)


@every_case
@pytest.mark.parametrize("spoil", [gaps, overloads, dead])
def test_a_few_bad_samples_or_channels_leave_the_answer_and_raise_a_warning(outcome, case, spoil):
    sound, (answer, warnings, _) = outcome(case)[0], outcome(case, spoil)
    if case.analysis == "info" and spoil is dead:
        answer[0][6] = np.nan
    assert is_near(answer, sound, case.within)
    for ours, clean in zip(answer, sound, strict=True):
        assert np.isfinite(ours).sum() >= 0.8 * np.isfinite(clean).sum() > 0
    # A project only links the file.
    assert warnings or case.analysis == "project"


@every_case
def test_a_record_of_zeros_gives_no_number(outcome, case):
    try:
        answer, warnings, _ = outcome(case, all_zero)
    except InputError as error:
        assert error.remedy
    else:
        assert gives_no_number(answer) or not case.judges
        assert warnings or case.analysis == "project"


@every_case
def test_thirty_samples_are_refused_or_give_a_rough_answer_with_a_warning(outcome, case):
    try:
        answer, warnings, result = outcome(case, short)
    except InputError as error:
        assert error.remedy
    else:
        doubted = result.headline().startswith("Cannot tell")
        assert not case.judges or (warnings and (doubted or is_near(answer, outcome(case)[0], 0.35)))


@every_case
def test_a_channel_that_the_record_lacks_is_named(outcome, case):
    name = case.scene(1)[0].channels[5].name
    try:
        answer, warnings, _ = outcome(case, absent)
    except InputError as error:
        assert name in str(error)
    else:
        assert is_near(answer, outcome(case)[0], case.within)
        needs_it = case.analysis != "project" and case.setup is None
        assert any(name in warning for warning in warnings) == needs_it


@pytest.mark.parametrize("reading", [0.0, np.nan])
def test_a_dead_sensor_of_a_catenary_s_top_does_not_pass_for_a_still_top(outcome, reading):
    case = next(case for case in CASES if case.analysis == "catenary")
    last = len(case.scene(1)[0].channels) - 1
    with pytest.raises(InputError, match="top's motion is unknown, because heave is dead"):
        outcome(case, lambda number, values: values * (reading if number == last else 1))
