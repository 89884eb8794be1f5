"""LOPA sheets that could be read as less risk than they state. Each frequency is worked by hand."""

import pytest
from pytest import approx

from tests.support.formats import frequencies, refusal
from tests.support.worksheets import imported, save


def lopa(tmp_path, headings, cells, unit="Frequency (per year)", frequency="0.1"):
    return save(
        tmp_path / "s.csv",
        f"Consequence | Initiating event | {unit} | {headings}\nFire | Pump trips | {frequency} | {cells}",
    )


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("IPL | PFD | Proposed IPL | PFD", "Alarm | 0.1 | Trip | 0.01"),
        ("IPL | PFD | Proposed SIF | SIF PFD", "Alarm | 0.1 | Trip | 0.01"),
        ("IPL | PFD | Future IPL | Future IPL PFD", "Alarm | 0.1 | Trip | 0.01"),
        ("IPL | PFD | Recommendations | PFD", "Alarm | 0.1 | Add a trip | 0.01"),
        ("IPL | PFD | Mitigated frequency | TMEL | RRF", "Alarm | 0.1 | 0.01 | 1e-4 | 100"),
        ("IPL | PFD | Remarks | Source | Additional RRF", "Alarm | 0.1 | x | x | 100"),
        ("IPL | PFD | Cumulative PFD", "Alarm | 0.1 | 0.1"),
        ("IPL | PFD | PFD of all IPLs", "Alarm | 0.1 | 0.1"),
        ("IPL | Design PFD | Achieved PFD", "Alarm | 0.1 | 0.05"),
        ("Alarm | Total IPL", "0.1 | 0.1"),
        ("BPCS credit | Credits", "1 | 1"),
        ("IPL | PFD | Occupancy | Total modifiers", "Alarm | 0.5 | 0.2 | 0.2"),
        ("IPL | PFD", "Alarm | 0.1\n | | | Total PFD | 0.1\n | | | Required SIF | 0.01"),
        ("IPL | PFD | PFD gesamt", "Alarm | 0.1 | 0.1"),
        ("IPL | Erforderliche PFD | PFD", "Alarm | 0.001 | 0.1"),
        ("IPL | PFD requerida | PFD | PFD objetivo", "Alarm | 0.001 | 0.1 | 0.001"),
        ("IPL 1 | PFD 1 | IPL 2 | PFD 2", "Alarm | 0.1 | None | 0.1"),
        ("IPL 1 | PFD 1 | IPL 2 | PFD 2", "Alarm | 0.1 | High level trip (proposed) | 0.01"),
        ("IPL | PFD | IPL 2", "Alarm | 0.1 | Trip with required PFD 0.001"),
        ("IPL | IPL? | PFD", "Alarm | Yes | 0.1\n | | | Trip | No - shares the sensor | 0.01"),
        ("IPL | IPL? | PFD", "Alarm | Ja | 0.1\n | | | Trip | Nein | 0.01"),
        ("IPL | Is IPL | PFD", "Alarm | X | 0.1\n | | | Trip | | 0.01"),
        ("IPL? | Safeguard | PFD", "Yes | Alarm | 0.1\n | | | No | Trip | 0.01"),
        ("IPL | Independent | Credited | PFD", "Alarm | Y | Y | 0.1\n | | | Trip | Y | N | 0.01"),
        ("IPL | PFD | IPL status", "Alarm | 0.1 | Existing\n | | | Trip | 0.01 | Proposed"),
    ],
)
def test_only_the_alarm_is_a_layer_in_place(tmp_path, headings, cells):
    assert frequencies(lopa(tmp_path, headings, cells))["fire"] == approx(0.1 * 0.1)


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("IPL | PFD | BPCS PFD", "Planned maintenance | 0.1 | 0.01"),
        ("IPL | PFD", "Alarm | 0.1\n | | | Total flooding system | 0.01"),
        ("Deluge PFD | Wall PFD", "0.1 | 0.01"),
        ("PFD | IPL | PFD | IPL", "0.1 | Alarm | 0.01 | Trip"),
        ("IPL | Credited | PFD", "Alarm | | 0.1\n | | | Trip | | 0.01\n | | | Sign | No | 0.1"),
    ],
)
def test_both_layers_count(tmp_path, headings, cells):
    assert frequencies(lopa(tmp_path, headings, cells))["fire"] == approx(0.1 * 0.1 * 0.01)


def test_figures_that_stand_before_their_names(tmp_path):
    modes, _ = imported(lopa(tmp_path, "PFD | IPL | PFD | IPL", "0.1 | Alarm | 0.01 | Trip"))
    assert (modes["alarm"]["probability"], modes["trip"]["probability"]) == (0.1, 0.01)


def test_a_figure_that_earns_nothing_is_reported(tmp_path):
    _, report = imported(lopa(tmp_path, "IPL | PFD | Achieved PFD", "Trip (proposed) | 0.1 | 0.2"))
    assert 'F1: "Achieved PFD" is the figure of no layer' in report
    assert "E2: the sheet does not count this as a layer in place" in report


@pytest.mark.parametrize(
    ("unit", "frequency", "per_year"),
    [
        ("Frequency /h", "1e-4", 0.876),
        ("Initiating frequency 1/h", "1e-4", 0.876),
        ("Initiating frequency events/month", "0.5", 6),
        ("Initiating frequency (monthly)", "0.5", 6),
        ("Initiating frequency (pro Monat)", "0.5", 6),
        ("Initiating frequency (por día)", "2", 730),
        ("Initiating frequency (次/月)", "0.5", 6),
        ("Initiating frequency", "0.5 por mes", 6),
        ("Initiating frequency | Unit", "0.5 | per month", 6),
        ("Initiating frequency (eventi/anno)", "0.5", 0.5),
        ("Initiating event probability", "0.5", 0.5),
        ("Frequency / likelihood", "0.5", 0.5),
    ],
)
def test_the_period_of_a_frequency(tmp_path, unit, frequency, per_year):
    path = lopa(tmp_path, "IPL | PFD", "Alarm | 0.1", unit, frequency)
    assert frequencies(path)["fire"] == approx(per_year * 0.1)


@pytest.mark.parametrize(
    ("unit", "frequency", "message"),
    [
        ("Initiating frequency/batch", "0.01", "the column gives no unit"),
        ("Frequency (per year)", "10-20", "may be a range"),
        ("Frequency", "10-100 per year", "may be a range"),
    ],
)
def test_what_is_no_frequency_in_time_is_refused(tmp_path, unit, frequency, message):
    assert message in refusal(lopa(tmp_path, "IPL | PFD", "Alarm | 0.1", unit, frequency))


def test_what_leaves_the_frequency_too_low_is_reported(tmp_path):
    _, report = imported(
        lopa(
            tmp_path,
            "Number of hoses | IPL | PFD",
            "6 | Alarm | 0.1\nFire | Valve shuts | TBD | | Trip | 0.1",
        )
    )
    assert '"Number of hoses" is not multiplied in' in report
    assert "B3: no frequency: its scenario adds nothing" in report


@pytest.mark.parametrize(("result", "expected"), [("0.01", 0.1 * (1 - 0.9 * 0.9)), ("0.001", 0.001)])
def test_the_result_tells_a_second_scenario_from_a_second_layer(tmp_path, result, expected):
    rows = f"Alarm | 0.1 | {result}\nFire | Pump trips | 0.1 | Trip | 0.1 | {result}"
    assert frequencies(lopa(tmp_path, "IPL | PFD | Mitigated frequency", rows))["fire"] == approx(expected)
