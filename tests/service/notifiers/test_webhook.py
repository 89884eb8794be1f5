import base64
import hashlib
import hmac
import json
import time
from contextlib import closing

import pytest

from riskmon.service.notifiers import endpoint as posting
from riskmon.service.notifiers.webhook import signature
from tests.support.receiver import Receiver
from tests.support.waiting import wait_for

STUCK = {"mode": "fan_stuck", "state": "present"}
KEY = b"a key of twenty-four...."


@pytest.fixture
def endpoint(cleanup):
    return cleanup.enter_context(closing(Receiver(listening=False)))


def test_the_signature_of_the_specification_s_example():
    key = base64.b64decode("MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw")
    found = signature(key, "msg_p5jXN8AQM9LWM0D4loKWxJek", "1614265330", b'{"test": 2432232314}')
    assert found == "v1,g0hM9SsE+OTPJTGt/tmIKtSyZlE3uFJELVlNIOLJ1OE="


@pytest.mark.long
def test_an_alert_raised_while_the_endpoint_is_down_arrives_after_a_kill(process, endpoint):
    secret = {"RISKMON_WEBHOOK_SECRET": "whsec_" + base64.b64encode(KEY).decode()}
    daemon = process(webhook=endpoint.url).start(environment=secret).wait_ready()
    daemon.post("projector/events", STUCK)
    daemon.post("projector/alarms/danger.bulb_burnt/ack", {"by": "night shift"})
    wait_for(lambda: daemon.metric('riskmon_endpoint_up{target="webhook"}') == 0)
    assert daemon.http.get("/api/v1/status").json()["endpoints"]["webhook"]["waiting"] == 2
    daemon.kill()

    endpoint.listen()
    daemon.start(environment=secret).wait_ready()
    wait_for(lambda: daemon.metric('riskmon_outbox_alerts{target="webhook"}') == 0)
    bodies = [json.loads(body) for _, body in endpoint.requests]
    raised, acknowledged = (body for body in bodies if body["data"]["alarm"] == "danger.bulb_burnt")
    assert (raised["type"], acknowledged["type"]) == ("alarm.raised", "alarm.acknowledged")
    assert raised["data"]["why"][0]["mode"] == "fan_stuck"
    assert daemon.alarms()["danger.bulb_burnt"]["by"] == "night shift"
    for headers, body in endpoint.requests:
        signed = f"{headers['webhook-id']}.{headers['webhook-timestamp']}.".encode() + body
        assert (
            base64.b64decode(headers["webhook-signature"][3:])
            == hmac.new(KEY, signed, hashlib.sha256).digest()
        )
    assert secret["RISKMON_WEBHOOK_SECRET"][6:] not in daemon.log


def test_retries_keep_their_id_and_order_and_hold_up_no_other_alarm(serve, endpoint):
    endpoint.status = lambda report: 500 if report["mode"] == "bulb_burnt" else 200
    endpoint.listen()
    daemon = serve(webhook=endpoint.url, alarms={"off_delay": "0s"})
    daemon.post("projector/events", STUCK)
    daemon.post("projector/events", {"action": "unplug", "state": "applied"})
    wait_for(lambda: endpoint.changes("danger.no_power") and len(endpoint.refused) > 1)
    endpoint.status = 200
    wait_for(lambda: len(endpoint.accepted) == 3)

    assert endpoint.changes("danger.bulb_burnt") == ["raised", "cleared"]
    assert len({headers["webhook-id"] for headers, _ in endpoint.requests}) == 3
    assert not any("webhook-signature" in headers for headers, _ in endpoint.requests)


def test_a_full_outbox_drops_overtaken_alerts_and_keeps_the_latest(serve, endpoint, monkeypatch):
    monkeypatch.setattr("riskmon.service.notifiers.outbox.MOST_NOTIFICATIONS", 3)
    daemon = serve(webhook=endpoint.url, alarms={"off_delay": "0s"})
    for state in ["present", "repaired"] * 4 + ["present"]:
        daemon.post("projector/events", {"mode": "cables_broken", "state": state})
    assert daemon.metric('riskmon_alert_deliveries_total{outcome="dropped",target="webhook"}') == 6
    daemon.stop()
    endpoint.listen()
    daemon.start().wait_ready()
    wait_for(lambda: daemon.metric('riskmon_outbox_alerts{target="webhook"}') == 0)
    sequences = [report["sequence"] for _, report in endpoint.accepted]
    assert (len(sequences), sequences[-1]) == (3, 9)


def test_retry_after_is_honoured_for_every_alarm(serve, endpoint):
    arrivals = []
    endpoint.status = lambda _: arrivals.append(time.monotonic()) or (429 if len(arrivals) == 1 else 200)
    endpoint.answer_headers = {"retry-after": "2"}
    endpoint.listen()
    daemon = serve(webhook=endpoint.url)
    daemon.post("projector/events", STUCK)
    wait_for(lambda: daemon.metric('riskmon_endpoint_up{target="webhook"}') == 0 or endpoint.accepted)
    daemon.post("projector/events", {"mode": "cables_broken", "state": "present"})
    wait_for(lambda: endpoint.changes("danger.bulb_burnt") and endpoint.changes("danger.no_power"))
    assert min(arrivals[1:]) - arrivals[0] >= 2


@pytest.mark.parametrize(
    ("value", "seconds"),
    [("120", 120), ("Sun, 01 Mar 2026 10:01:30 GMT", 90), ("Sun, 01 Mar 2026 09:00:00 GMT", 0)]
    + [(nonsense, 0) for nonsense in ("", "-5", "soon", "nan", "²", "Sun, 99 Mar 99999 10:00:00 GMT")],
)
def test_retry_after_is_seconds_or_a_date_by_the_endpoint_s_clock(value, seconds):
    assert posting.retry_after({"retry-after": value, "date": "Sun, 01 Mar 2026 10:00:00 GMT"}) == seconds


def test_an_endpoint_that_is_too_slow_is_tried_again(serve, endpoint, monkeypatch):
    assert 15 <= posting.TIMEOUT <= 30
    monkeypatch.setattr(posting, "TIMEOUT", 0.3)
    endpoint.status = lambda _: time.sleep(1) or 200
    endpoint.listen()
    daemon = serve(webhook=endpoint.url)
    daemon.post("projector/events", STUCK)
    wait_for(lambda: daemon.http.get("/api/v1/status").json()["endpoints"]["webhook"]["error"])
    monkeypatch.undo()
    wait_for(lambda: daemon.metric('riskmon_outbox_alerts{target="webhook"}') == 0)
