"""`riskmon send`, against a running daemon."""

import json
import re
import shlex
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from typer.testing import CliRunner

from riskmon import InputError
from riskmon.cli.main import app
from riskmon.service.mqtt import sender
from tests.support.trip import HOUR, tank_in


def send(port, line):
    """The exit status, and what is printed."""
    done = CliRunner().invoke(app, ["send", *shlex.split(line), "--mqtt", f"mqtt://127.0.0.1:{port}"])
    return (
        (1, str(done.exception)) if isinstance(done.exception, InputError) else (done.exit_code, done.output)
    )


@pytest.fixture
def tank(serve, tmp_path, monkeypatch):
    monkeypatch.setattr(sender, "PATIENCE", 60)
    monkeypatch.setattr(sender, "PATIENCE_FOR_AN_ANSWER", 60)
    return serve(**tank_in(tmp_path))


def test_it_prints_labels_figures_and_remarks(tank):
    status, text = send(tank.mqtt_port, "tank trip 'Out of service' --id WO-1")
    assert (status, "tank: trip is out of service (id WO-1).\n" in text) == (0, True)
    assert "Overfill (overfill): danger in " in text
    assert "Stop filling" in text
    send(tank.mqtt_port, "tank pump present --confirm")
    status, text = send(tank.mqtt_port, "tank pump present --probability 0.3 --confirm")
    assert 'warning: the diagnosis of "pump" with probability 0.3 lowers its risk' in text
    assert "    probability 0.3, criticity 0.3, " in text
    assert send(tank.mqtt_port, "tank stopp applied") == (
        1,
        'refused: unknown action "stopp"; did you mean "stop"?',
    )


def test_work_is_planned_from_now(tank):
    before = tank.get("tank")["now"]["age_s"]
    text = send(tank.mqtt_port, "tank trip out_of_service --in 3h --for 8h --confirm")[1]
    [job] = tank.get("tank/events")["items"]
    assert job["at"]["age_s"] - before == pytest.approx(3 * HOUR, abs=60)
    assert job["until"]["age_s"] - job["at"]["age_s"] == pytest.approx(8 * HOUR)
    assert re.search(r"tank: trip is out of service from [-T:\d]+Z until [-T:\d]+Z ", text)


@pytest.mark.parametrize("comes", [True, False])
def test_it_waits_for_slow_figures_or_says_that_they_are_missing(mosquitto, listen, monkeypatch, comes):
    monkeypatch.setattr(sender, "PATIENCE_FOR_AN_ANSWER", 60 if comes else 2)
    monitor = listen(mosquitto.port, "riskmon/p/events")
    with ThreadPoolExecutor() as pool:
        sending = pool.submit(send, mosquitto.port, "p pump present")
        monitor.wait("riskmon/p/events")
        monitor.publish("riskmon/p/summary", {"revision": 1, "modes_waiting": 1}, wait=False)
        if comes:
            time.sleep(sender.PATIENCE + 0.2)
            monitor.publish("riskmon/p/summary", {"revision": 1, "modes_waiting": 0}, wait=False)
        status, text = sending.result()
    assert (status, "still working out the figures" in text) == (0, not comes)


def test_it_takes_every_kind_of_event(tank, monkeypatch):
    monkeypatch.setattr(sender, "LINGER", 0)
    lines = {
        "trip tested --coverage 0.9 --comment 'by the book'": {"coverage": 0.9, "comment": "by the book"},
        "gauge absent --continuing": {"continuing": True},
        "spare out_of_service --at 200h --for 8h --await-return --id WO-2": {"confirm": True},
        "storm on --for 2h": {"circumstance": "storm", "state": "on"},
        "swap started": {"action": "swap", "state": "started"},
        "no_flow present --observed": {"observed": "no_flow"},
        "trip present --or gauge": {"observed": {"or": ["gauge", "trip"]}},
        "pump found": {"mode": "pump", "state": "found"},
        "--retract WO-2": {"retract": 3},
        "--retract-seq 1": {"retract": 1},
        """--event '{"observed": {"not": "gauge"}, "state": "unknown"}'""": {"observed": {"not": "gauge"}},
    }
    for seq, line in enumerate(lines, 1):
        status, text = send(tank.mqtt_port, f"tank {line} --confirm")
        assert (status, f", event {seq})" in text) == (0, True), text
    items = tank.get("tank/events")["items"]
    for item, wanted in zip(items, lines.values(), strict=True):
        assert wanted.items() <= item.items()
    assert items[2]["until"]["age_s"] == 208 * HOUR
    assert items[3]["until"]["age_s"] - items[3]["at"]["age_s"] == pytest.approx(2 * HOUR, abs=60)
    again = "tank spare out_of_service --at 200h --until 208h --await-return --id WO-2 --confirm"
    assert "(id WO-2, event 3). It had been sent before" in send(tank.mqtt_port, again)[1]
    assert 'declares no "load"' in send(tank.mqtt_port, "tank pump --load 0.4")[1]


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("tank pump", 2, "give a NAME with its STATE"),
        ("tank pump present --retract x", 2, "give a NAME with its STATE"),
        ("tank pump out_of_service --for 8", 1, "has no unit"),
        ("tank pump out_of_service --in 3", 1, "--in: "),
        ("tank pump out_of_service --in 3h --at 5h", 2, "not both"),
        ("tank pump presnt", 1, 'did you mean "present"'),
        ("tank pump present --probability 2", 1, '"probability"'),
        ("tank pump present --coverage 0.5", 1, '"coverage" goes with'),
        ("tank pump present --id ' '", 1, "blank"),
        ("tank --event []", 1, "one JSON object"),
    ],
)
def test_a_mistake_is_named_before_anything_is_sent(mosquitto, line, status, cause):
    found, text = send(mosquitto.port, line)
    assert (found, cause in text) == (status, True), text


@pytest.mark.parametrize(
    ("flag", "is_refused", "status"), [("", True, 1), ("--confirm", True, 1), ("--confirm", False, 3)]
)
def test_it_does_not_take_another_s_event_for_its_own(
    mosquitto, listen, monkeypatch, flag, is_refused, status
):
    monkeypatch.setattr(sender, "PATIENCE_FOR_AN_ANSWER", 60 if is_refused else 1)
    monitor = listen(mosquitto.port, "riskmon/p/events")
    with ThreadPoolExecutor() as pool:
        sending = pool.submit(send, mosquitto.port, f"p typo present {flag}")
        event = monitor.wait("riskmon/p/events")
        monitor.publish("riskmon/p/summary", {"revision": 7, "modes_waiting": 0}, wait=False)
        monitor.publish("riskmon/p/accepted", {"id": "other", "seq": 7}, wait=False)
        if is_refused:
            monitor.publish("riskmon/p/rejected", {"reason": "no such mode", "event": json.dumps(event)})
        assert sending.result()[0] == status
