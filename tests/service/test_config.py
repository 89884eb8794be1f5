import codecs
import shutil

import pytest

from riskmon.model.errors import ModelError
from riskmon.service.config import ConfigSource, read_config
from tests.support.daemons import PROJECTOR


@pytest.fixture
def read(tmp_path):
    shutil.copy(PROJECTOR, tmp_path)

    def read(text, **more):
        file = tmp_path / "riskmon.yaml"
        file.write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_config(ConfigSource(file, **more))

    return read


def test_flags_beat_variables_which_beat_the_file(read, tmp_path):
    text = (
        "plants: [projector.yaml]\ndata: here\ngroup: a\nmqtt:"
        " mqtt://u%40x:p%3A@broker\nalarms: {warning: 2d}"
    )
    variables = {
        "RISKMON_GROUP": "b",
        "RISKMON_ALARMS__CRITICAL": "2h",
        "RISKMON_HTTP": "9000",
        "RISKMON_GRUOP": "c",
    }
    config = read(text, environment=variables, flags={"--http": (("http", "listen"), "[::1]:9001")})
    settings, rules = config.settings, config.plants["projector"].rules
    assert (settings.group, settings.http.address, settings.data) == (
        "b",
        ("::1", 9001),
        str(tmp_path / "here"),
    )
    assert (settings.mqtt.address, settings.mqtt.credentials) == (("broker", 1883), ("u@x", "p:"))
    assert (rules.warning, rules.critical) == (172800, 7200)
    assert config.notices == ['unknown variable "RISKMON_GRUOP"; did you mean "RISKMON_GROUP"?']


def test_a_plant_s_rules_add_to_the_daemon_s(read):
    text = "alarms: {warning: 7d, off_delay: 1s}\nplants: [{model: projector.yaml, alarms: {critical: 2d}}]"
    rules = read(text).plants["projector"].rules
    assert (rules.warning, rules.critical, rules.off_delay) == (7 * 86400, 2 * 86400, 1)


@pytest.mark.parametrize("encode", [lambda t: codecs.BOM_UTF8 + t.encode(), lambda t: t.encode("utf-16")])
def test_a_config_saved_on_windows(read, encode):
    assert list(read(encode("plants:\r\n  - model: projector.yaml\r\n    id: é\r\n")).plants) == ["é"]


def problems(read, text, **more):
    with pytest.raises(ModelError) as refusal:
        read(text, **more)
    return [(problem.line, problem.element, problem.message) for problem in refusal.value.problems]


def test_every_problem_is_told_at_once_and_no_secret_with_it(read):
    text = """\
plants:
  - {model: missing.yaml, origin: "2026-01-01T00:00:00"}
  - {model: projector.yaml, bindings: [{topic: t, mode: fan_stuk, present: 1}]}
http: {listen: "0.0.0.0:80"}
webhook: {url: "ftp://hunter2@host"}
retension: 1d
store: "mysql://u:hunter2@host"
"""
    found = problems(read, text, environment={"RISKMON_MQTT": "mqtt://u:hunter2@host:x", "RISKMON_AGE": "5"})
    causes = [
        "no time zone",
        "anyone on the network",
        "http://",
        '"retention"',
        "postgresql://",
        "mqtt://HOST",
        "no unit",
        "cannot read",
    ]
    causes.append('did you mean "fan_stuck"')
    assert [cause for cause in causes if not any(cause in message for *_, message in found)] == []
    assert {(2, "plants.0.origin"), (4, "http"), (None, "RISKMON_AGE")} <= {each[:2] for each in found}
    assert "hunter2" not in repr(found)


def test_numbers_and_text_stand_for_each_other(read, tmp_path):
    shutil.copy(PROJECTOR, tmp_path / "007")
    assert list(read('format: "1"\nplants: [007]').plants) == ["projector"]


def bound(binding):
    return f"plants: [{{model: projector.yaml, bindings: [{{{binding}}}]}}]"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("plants: [projector.yaml, projector.yaml]", "two plants have the id"),
        (
            "plants: [{model: projector.yaml, bindings: [{topic: '#', mode: fan_stuck, present: 1}]}]",
            "own topics",
        ),
        ("plants: [{model: projector.yaml, bindings: [{topic: t, load: fan_stuck}]}]", 'no "load" range'),
        ("plants: [projector.yaml]\nhttp: {operator_token: hunter2}", "at least 16"),
        ("plants: [projector.yaml]\nmqtt: {url: 'mqtt://h', ca_file: ca.pem}", "mqtts://"),
        ("plants: [projector.yaml]\nmqtt: {prefix: a/+}", "topic level"),
        ("plants: [projector.yaml]\nalarms: {warning: 10min}", '"critical" cannot be longer'),
        ("plants: [101]", "cannot read the file"),
        ("plants: [projector.yaml, {model: 102}]", "cannot read the file"),
        ("plants: [~no_such_user/a.yaml]", "cannot read the file"),
        pytest.param(f"plants: [{'a' * 300}.yaml]", "cannot read the file", id="long name"),
        ('plants: ["a\\0.yaml"]', "NUL"),
        ('plants: [projector.yaml]\ndata: "a\\0"', "NUL"),
        ("plants: [projector.yaml]\nmqtt: embedded:0", "cannot be 0"),
        ("plants: [projector.yaml]\nmqtt: {prefix: $risk}", "the broker's own"),
        (bound("topic: t/+, mode: 'fen_{1}', present: 1"), 'no mode has a name like "fen_{1}"'),
        (bound("topic: t/+, load: 'fan_{1}'"), 'no mode with a "load" range has'),
        (bound("topic: t, mode: '', present: 1"), 'unknown mode ""'),
        (bound("topic: t, mode: fan_stuck, present: ''"), "never match"),
        (bound("topic: t, mode: fan_stuck, present: NaN"), "never match"),
        (bound("topic: $SYS/t, mode: fan_stuck, present: 1"), "the embedded broker has no"),
        (bound("topic: $share/g/t, mode: fan_stuck, present: 1"), "shared subscription"),
        ("plants: {a: projector.yaml}", "a list"),
        ("", "nothing to monitor"),
        ("modes: {a: {}}", "not a config"),
    ],
)
def test_mistakes(read, text, cause):
    [(_, _, message)] = problems(read, text)
    assert cause in message


@pytest.mark.parametrize("more", ["allow_open: true", f"viewer_token: {'x' * 16}"])
def test_listening_beyond_loopback_takes_a_token_or_an_override(read, more):
    assert (
        read(f"plants: [projector.yaml]\nhttp: {{listen: '0.0.0.0:80', {more}}}").settings.http.address.port
        == 80
    )
