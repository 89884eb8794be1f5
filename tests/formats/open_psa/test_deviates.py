"""Deviates are kept, through reading and through writing. The expected spreads are SCRAM's."""

import pytest
from pytest import approx

from riskmon import Plant, load_model
from riskmon.formats.loading import read_document
from tests.support.formats import run, scram_report, through_yaml
from tests.support.open_psa import TIME, floats, one_event, parameter

RATE = '<parameter name="r"/>'
LOGNORMAL = parameter("r", f"<lognormal-deviate>{floats(1e-4, 2, 0.9)}</lognormal-deviate>")


def scrams_spread(path):
    measure = scram_report(1000, "--uncertainty", "1", "--num-trials", "10000", path).find(".//measure")
    return [float(measure.find(name).get("value")) for name in ("mean", "standard-deviation")]


@pytest.mark.parametrize(
    "expression",
    [
        f"<exponential>{RATE}{TIME}</exponential>",
        f"<exponential><mul>{floats(3)}{RATE}</mul>{floats(24)}</exponential>",
        f"<sub>{floats(1)}<exp><neg><mul>{RATE}{TIME}</mul></neg></exp></sub>",
        f"<GLM><beta-deviate>{floats(2, 80)}</beta-deviate>{RATE}<add>{RATE}{floats(1e-3)}</add>{TIME}</GLM>",
        f"<Weibull><uniform-deviate>{floats(2000, 4000)}</uniform-deviate>{floats(2, 0)}{TIME}</Weibull>",
        f"<lognormal-deviate>{floats(-7, 0.5)}</lognormal-deviate>",
        f"<mul><gamma-deviate>{floats(4, 0.01)}</gamma-deviate>"
        f"<normal-deviate>{floats(1, 0.1)}</normal-deviate></mul>",
    ],
)
def test_the_spread_is_scrams(tmp_path, expression):
    path = one_event(tmp_path, expression, LOGNORMAL)
    spread = Plant(load_model(path)).analyze("1000h", uncertainty=True, trials=5000).modes["top"].uncertainty
    found = approx([spread.probability.mean, spread.probability.sd], rel=0.08)
    run("export", path, "-o", tmp_path / "out.xml")
    assert (scrams_spread(path), scrams_spread(tmp_path / "out.xml")) == (found, found)
    assert through_yaml(path) == load_model(path)


def test_a_deviate_that_cannot_be_kept_is_named(tmp_path):
    path = one_event(tmp_path, f"<sqrt>{RATE}</sqrt>", LOGNORMAL)
    assert load_model(path).modes["x"].probability == approx(0.01)
    assert 'in "x", a deviate is kept only as its mean' in read_document(path).notices[0]
