import pytest

from riskmon.model.review import hardly_alarming
from riskmon.model.tree import Tree
from riskmon.service.config import ConfigSource, read_config
from tests.support.plants import model_of

LAW = "exponential: {mttf: 1000h}"


@pytest.mark.parametrize(
    ("part", "top", "is_told"),
    [
        (LAW, "cause: part", True),
        ("probability: 0.1", "cause: {sustained: {of: part, for: 1h}}", True),
        (LAW, "cause: {memory: {of: part, for: 1h}}", True),
        (LAW, "cause: part, danger_threshold: 0.99", False),
        (LAW, "cause: {memory: {of: part, for: 1h, at_least: 0.5}}", False),
        (LAW, "cause: part, bands: {red: 50}", False),
        ("frequency: 1/y", "cause: part, probability: 0.1", False),
        ("fpe: {1h: 0.3, 2h: 1}", "cause: part", False),
        ("probability: 1", "cause: part", False),
    ],
)
def test_a_mode_that_only_certainty_brings_to_an_alarm_is_named(part, top, is_told):
    tree = Tree(model_of(f"modes: {{part: {{{part}}}, top: {{severity: 2, {top}}}}}"))
    assert [text[:27] for text in hardly_alarming(tree)] == ['"top" can hardly ever alarm'] * is_told


@pytest.mark.parametrize(("alarms", "count"), [("{}", 1), ("{criticity: {warning: 1}}", 0)])
def test_a_config_tells_of_it_once_unless_criticity_can_alarm(tmp_path, alarms, count):
    (tmp_path / "m.yaml").write_text(f"modes: {{top: {{severity: 2, {LAW}}}}}")
    (tmp_path / "c.yaml").write_text(f"plants: [m.yaml, {{model: m.yaml, id: b}}]\nalarms: {alarms}")
    assert len(read_config(ConfigSource(tmp_path / "c.yaml")).notices) == count
