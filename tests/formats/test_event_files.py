import json

import pytest
from typer.testing import CliRunner

from riskmon import EventError, ModelError
from riskmon.cli.main import app
from riskmon.formats.event_files import decode_payload, read_events
from tests.support.files import CONFIG

EVENTS = [
    {"mode": "fan_stuck", "state": "present", "at": "2000h", "source": "détecteur"},
    {"action": "unplug", "state": "applied", "at": "2001h"},
]
LINES = [json.dumps(event, ensure_ascii=False) for event in EVENTS]
LAYOUTS = {
    "a line each": "\n".join(LINES),
    "blank lines and CRLF": "\r\n" + "\r\n\r\n".join(LINES) + "\r\n\x1a",
    "an array": json.dumps(EVENTS),
    "an indented array": json.dumps(EVENTS, indent=2),
    "an array, an event a line": "[" + ",\n ".join(LINES) + "]",
    "indented objects": "\n".join(json.dumps(event, indent=2) for event in EVENTS),
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_any_layout_and_encoding(tmp_path, layout, encoding):
    (tmp_path / "events").write_bytes(LAYOUTS[layout].encode(encoding))
    assert [event for _, event in read_events(tmp_path / "events")] == EVENTS


def test_every_bad_line_is_reported(tmp_path):
    path = tmp_path / "events.jsonl"
    path.write_bytes(
        "\n".join([LINES[1][:20], LINES[1], LINES[0], LINES[1].replace("unplug", "unplg")]).encode("cp1252")
    )
    result = CliRunner().invoke(app, ["assess", str(CONFIG / "projector.yaml"), "--events", str(path)])
    assert isinstance(result.exception, ModelError)
    assert [(problem.line, problem.message[:14]) for problem in result.exception.problems] == [
        (1, "not valid JSON"),
        (3, "not UTF-8 text"),
        (4, "unknown action"),
    ]


def test_a_missing_file(tmp_path):
    with pytest.raises(ModelError, match="cannot read the file: No such file"):
        list(read_events(tmp_path / "events"))


@pytest.mark.parametrize(
    ("payload", "message"),
    [
        (b"", "not valid JSON"),
        (b'{"mode": "fan', "not valid JSON"),
        (b'{"load": NaN}', "not valid JSON"),
        (b'{"mode": "\xe9"}', "send it as UTF-8"),
        pytest.param(b"[" * 100_000 + b"]" * 100_000, "not valid JSON", id="nested"),
    ],
)
def test_bad_payloads(payload, message):
    with pytest.raises(EventError, match=message):
        decode_payload(payload)
