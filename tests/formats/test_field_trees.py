"""Each file in `trees/` shows a fault that was met on a real file. The other tests here are of the same
kinds."""

import gzip
import json
import math
from pathlib import Path

import pytest
from pytest import approx

from riskmon import load_model
from riskmon.formats.loading import read_document
from tests.support.formats import probabilities, refusal, run, written
from tests.support.open_psa import TIME, floats, one_event, parameter

TREES = Path(__file__).with_name("trees")


def notices(path):
    return "\n".join(read_document(path).notices)


def test_house_events_are_no_faults():
    text = run("analyze", TREES / "house-event.xml", "--json").stdout
    analysis = json.loads(text)["modes"]["top"]
    assert analysis["cut_sets"]["count"] == 1
    assert '"a"' in json.dumps(analysis["cut_sets"])
    assert "H_o" not in text


def test_events_that_set_a_house_event_still_work():
    event = json.loads((TREES / "house-event.jsonl").read_text())
    assert probabilities(TREES / "house-event.xml", "2h") == {"top": approx(0.1)}
    assert probabilities(TREES / "house-event.xml", "2h", [event]) == {"top": approx(0.28)}
    off = {"mode": "H_on", "state": "absent", "at": "1h"}
    assert probabilities(TREES / "house-event.xml", "2h", [event, off]) == {"top": approx(0.2)}


@pytest.mark.parametrize("name", ["unit-per-year.xml", "unit-mission-time-years.xml"])
def test_declared_units(name):
    assert probabilities(TREES / name, "1000h") == {"top": approx(0.011351, abs=1e-6)}
    assert "declared units are converted" in notices(TREES / name)


RATE, YEARS = '<parameter name="r"/>', '<system-mission-time unit="years"/>'
YEARLY = parameter("r", floats(0.1), "years-1")


@pytest.mark.parametrize(
    ("arguments", "parameters"),
    [
        (RATE + YEARS, YEARLY),
        (RATE + YEARS, parameter("r", floats(0.1 / 8760), "hours-1")),
        (RATE + TIME, parameter("r", floats(1e8 / 8760), "fit")),
        ('<parameter name="r" unit="years-1"/>' + TIME, parameter("r", floats(0.1))),
        ('<parameter name="s"/>' + TIME, YEARLY + parameter("s", RATE)),
        ('<parameter name="s"/>' + TIME, YEARLY + parameter("s", RATE, "hours-1")),
        ('<parameter name="s"/>' + TIME, YEARLY + parameter("s", f"<mul>{RATE}{floats(1)}</mul>", "years-1")),
        (f"<div>{RATE}{floats(8760)}</div>{TIME}", YEARLY),
        (f'<div>{floats(1)}<parameter name="m"/></div>{TIME}', parameter("m", floats(10), "years")),
        (RATE + '<parameter name="t"/>', YEARLY + parameter("t", floats(1000 / 8760), "years")),
        (floats(0.1) + '<parameter name="t"/>', parameter("t", YEARS, "years")),
    ],
)
def test_a_unit_is_converted_exactly_once(tmp_path, arguments, parameters):
    path = one_event(tmp_path, f"<exponential>{arguments}</exponential>", parameters)
    assert probabilities(path, "1000h") == {"top": approx(1 - math.exp(-100 / 8760))}


def test_a_yearly_figure_that_is_used_as_a_probability_stays_as_written(tmp_path):
    path = one_event(tmp_path, RATE, YEARLY)
    assert probabilities(path) == {"top": approx(0.1)}
    assert 'the unit of "r" is not converted' in notices(path)


def test_a_histogram_follows_the_standard(tmp_path):
    path = TREES / "histogram.xml"
    assert probabilities(path, "1000h") == {"top": approx(1 - math.exp(-0.05))}
    for part in ("5e-05 by the standard", "200 in SCRAM", "--histograms scram"):
        assert part in notices(path)
    run("import", path, "--histograms", "scram", "-o", tmp_path / "m.yaml")
    assert probabilities(tmp_path / "m.yaml", "36s") == {"top": approx(1 - math.exp(-2))}


def test_basic_events_need_no_definition():
    path = TREES / "undefined-basic-events.xml"
    assert probabilities(path) == {"top": 0}
    assert probabilities(path, "1h", [{"mode": name, "state": "present", "at": "1h"} for name in "ab"]) == {
        "top": 1
    }
    assert 'no basic event is defined for "a", "b": each is 0 until it is diagnosed' in notices(path)


@pytest.mark.parametrize(
    ("gate", "expected"),
    [("vot>=2", 0.028), ("vot>2", 0.001), ("vot<=1", 0.972), ("vot<1", 0.729), ("vot==2", 0.027)],
)
def test_votes_that_compare(tmp_path, gate, expected):
    text = (TREES / "vote-ge.dft").read_text().replace("vot>=2", gate)
    assert probabilities(written(tmp_path / "t.dft", text)) == {"T": approx(expected)}


@pytest.mark.parametrize("name", ["foreign-openfta.fta", "foreign-pfta.txt", "foreign-storm.json"])
def test_other_tools_formats_are_refused_as_such(name):
    (message,) = refusal(TREES / name).splitlines()
    assert "this format is not one that is read" in message
    assert all(read in message for read in ("YAML", "Open-PSA", "Galileo", "XLSX"))


@pytest.mark.parametrize("name", ["house-event.xml.gz", "house-event.gz", "house-event.xml"])
def test_gzipped_files(tmp_path, name):
    packed = gzip.compress((TREES / "house-event.xml").read_bytes())
    (tmp_path / name).write_bytes(packed)
    assert load_model(tmp_path / name) == load_model(TREES / "house-event.xml")
    (tmp_path / "cut.xml.gz").write_bytes(packed[:-20])
    assert "damaged or cut short" in refusal(tmp_path / "cut.xml.gz")


def test_the_limit_is_on_what_a_file_unpacks_to(tmp_path):
    (tmp_path / "t.xml.gz").write_bytes(gzip.compress(b" " * 2**20) * 65)
    assert "larger than the limit of 64 MiB" in refusal(tmp_path / "t.xml.gz")
