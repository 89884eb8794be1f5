import pytest

from riskmon import ModelError
from riskmon.model.units import HOUR, parse_duration, parse_rate
from tests.support.formats import refusal, written
from tests.support.worksheets import imported, save

RANKED = "Failure mode | Cause | Effect | O\nLeak | Wear | Flood | 2\nLeak | Frost | Flood |"


def rates(path, **options):
    laws = {
        name: mode["exponential"]
        for name, mode in imported(path, **options)[0].items()
        if "exponential" in mode
    }
    return {
        name: HOUR * (parse_rate(law["rate"]) if "rate" in law else 1 / parse_duration(law["mttf"]))
        for name, law in laws.items()
    }


@pytest.mark.parametrize(
    ("heading", "cell", "per_hour"),
    [
        ("Failure rate (/h)", "2e-5", 2e-5),
        ("Failure rate [1/h]", "0,00002", 2e-5),
        ("failure_rate_per_hour", "2.0E-05", 2e-5),
        ("λ (h⁻¹)", "2×10⁻⁵", 2e-5),
        ("Failure rate (FIT)", "150", 1.5e-7),
        ("Failure rate (failures per million hours)", "20", 2e-5),
        ("Failure rate (per 10^6 h)", "20", 2e-5),
        ("Failure rate (per 1,000 hours)", "2", 2e-3),
        ("Failure rate (x10-6/h)", "20", 2e-5),
        ("Failure rate (FPMH)", "20", 2e-5),
        ("Taux de défaillance (par an)", "0,876", 1e-4),
        ("Failure rate (/h)", "2 per year", 2 / 8760),
        ("Failure rate", "1/5000h", 2e-4),
        ("MTTF (h)", "50 000", 2e-5),
        ("MTBF in hours", "1,000,000", 1e-6),
        ("Mean time to failure (MTTF), years", "2", 1 / 17520),
        ("MTTF", "1,5 ans", 1 / 13140),
    ],
)
def test_units(tmp_path, heading, cell, per_hour):
    path = save(tmp_path / "s.csv", f"Failure mode | {heading}\nLeak | {cell}")
    assert rates(path) == {"leak": pytest.approx(per_hour)}


@pytest.mark.parametrize(
    ("heading", "cell", "message"),
    [
        ("Failure rate", "3", "B1: the column gives no unit"),
        ("Failure rate (per demand)", "3", "--unit rate=/h"),
        ("Failure rate (%/1000h)", "3", "--unit rate=/h"),
        ("MTTF (cycles)", "3", "--unit mttf=h"),
        ("MTTF (h)", "10,000", 'B2: "10,000" could have a thousands mark'),
        ("MTTF (h)", "0", "B2: an MTTF must be greater than 0"),
        ("Failure rate (/h)", "-1", "B2: "),
        ("Failure rate (/h)", "rare", "B2: "),
        ("Prior", "1.5", "B2: "),
        ("Prior", "weibull: {shape: 2}", 'B2: "weibull.scale": is missing'),
        ("Episodes", "1000: 0.3", "is not an episode"),
    ],
)
def test_doubtful_figures_are_refused(tmp_path, heading, cell, message):
    assert message in refusal(save(tmp_path / "s.csv", f"Failure mode | {heading}\nLeak | {cell}"))


def test_options_settle_a_missing_unit(tmp_path):
    path = save(tmp_path / "s.csv", "Failure mode | Failure rate\nLeak | 3")
    assert rates(path, units={"rate": "FIT"}) == {"leak": pytest.approx(3e-9)}
    assert rates(path, columns=(("rate", "none"),)) == {}


def test_a_rank_needs_a_scale(tmp_path):
    scale = "Meaning | Failure rate (/year) | Rank\nRare | 0.0876 | 1\nOften | 0.876 | 2"
    path = save(tmp_path / "s.xlsx", FMEA=RANKED, Scale=scale)
    assert rates(path) == {}
    assert "FMEA!D2: the occurrence is a rank, and gives no rate" in imported(path)[1]
    file = written(tmp_path / "scale.csv", "1;1e-5/h\n2;1e-4/h")
    for given in ("1=1e-5/h, 2=1e-4/h", "scale", str(file)):
        assert rates(path, occurrence_scale=given) == {"wear": pytest.approx(1e-4)}
    assert rates(path, occurrence_scale="five-ranks") == {"wear": pytest.approx(1e-6)}
    assert rates(path, occurrence_scale="ten-ranks") == {"wear": pytest.approx(1e-7)}
    with pytest.raises(ModelError, match='FMEA!D2: the occurrence "2" is not on the occurrence scale'):
        rates(path, occurrence_scale="1=1e-5/h")


def test_the_sheet_may_hold_its_scale_but_name_no_file(tmp_path):
    text = "Failure mode | O | Model settings\nLeak | 2 | occurrence_scale: "
    assert rates(save(tmp_path / "s.csv", text + "2=1e-4/h")) == {"leak": pytest.approx(1e-4)}
    file = written(tmp_path / "scale.csv", "2;1e-4/h")
    assert "is not a list like" in refusal(save(tmp_path / "s.csv", f"{text}{file}"))


def test_whose_figure_it_is(tmp_path):
    text = """
        Item  | Failure mode | Cause | Effect | Rate (/h)
        Pump  | Leak         | Frost | Flood  | 1
        Valve | Leak         | Frost | Flood  | 1
        Pump  | Seized       | Wear  | Dry    | 2
        Pump  | Seized       | Wear  | Noise  | 2
        Pump  | Seized       | Flood | Dry    | 8
        Valve | Stuck        | Wear  | Dry    | 4
        Fan   | Slow         | Dust  | Hot    | 16
              |              | Age   |        |"""
    expected = {"frost": 1, "pump_seized": 10, "valve_stuck": 4, "fan_slow": 16}
    assert rates(save(tmp_path / "s.xlsx", text, ["E8:E9"])) == pytest.approx(expected)


def test_a_mode_ratio_shares_out_the_components_rate(tmp_path):
    text = "Part | Failure rate (/h) | Failure mode | Mode ratio (%)\nRelay | 2 | Open | 99\n | | Short | 1"
    assert rates(save(tmp_path / "s.csv", text)) == pytest.approx({"relay_open": 1.98, "relay_short": 0.02})
