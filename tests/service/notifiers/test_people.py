"""Mail, on a real SMTP server; chat and short messages, on endpoints that stand in for their services."""

import json
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from aiosmtpd.smtp import AuthResult

from riskmon.model.errors import InputError
from riskmon.service.config import ConfigSource, read_config
from riskmon.service.notifiers import people
from riskmon.service.notifiers.dispatch import make_targets
from tests.support.daemons import PROJECTOR, Served
from tests.support.feed import STUCK
from tests.support.files import CONFIG
from tests.support.waiting import wait_for

ACK = "projector/alarms/danger.bulb_burnt/ack"


def endpoint(daemon, name):
    return daemon.http.get("/api/v1/status").json()["endpoints"][name]


def test_a_trip_reaches_a_mailbox_as_plain_text(serve, mail):
    daemon = serve(notify=mail.url())
    daemon.post("projector/events", STUCK)
    message = mail.wait("Unplug the projector")
    assert message["subject"].startswith("[CRITICAL] projector: bulb_burnt: danger in ")
    assert "Unplug the projector before" in message["subject"]
    assert message.get_content_type() == "text/plain"
    for line in ("Alarm: danger.bulb_burnt (Bulb burnt out)", "- Fan stuck, since ", "What to do:"):
        assert line in message.get_content()

    daemon.post(ACK, {"by": "shift B", "comment": "on my way"})
    message = mail.wait("Acknowledged by shift B")
    assert message["subject"].startswith("[CRITICAL, acknowledged]")
    assert "Comment: on my way" in message.get_content()


def test_users_text_stays_text(serve, mail, tmp_path):
    label = "<b>Étuve</b> 泵\\r\\nBcc: other@plant.test"
    model = (CONFIG / "projector.yaml").read_text("utf-8").replace("Unplug the projector", f'"{label}"')
    (tmp_path / "model.yaml").write_text(model, "utf-8")
    serve(plants=["model.yaml"], notify=mail.url()).post("projector/events", STUCK)
    message = mail.wait("<b>Étuve</b> 泵 Bcc: other@plant.test")
    assert "<b>Étuve</b> 泵 Bcc: other@plant.test" in message["subject"]
    assert (message["bcc"], message.get_content_type(), mail.inbox("other@plant.test")) == (
        None,
        "text/plain",
        [],
    )


def test_mail_and_escalation_outlast_a_dead_server_and_a_kill(fork, mail, store, mosquitto, tmp_path):
    (tmp_path / "engineer.url").write_text(f"\ufeff{mail.url('engineer@plant.test')}\r\n", "utf-8")
    mail.stop()
    notify = [mail.url(), {"url_file": "engineer.url", "after": "3s", "level": "critical"}]
    daemon = fork(notify=notify, store=store, mqtt=mosquitto.url).wait_ready()
    daemon.post("projector/events", STUCK)
    assert "refused" in wait_for(lambda: endpoint(daemon, "notify/mailto")["error"])
    daemon.kill()

    mail.start()
    daemon.start().wait_ready()
    mail.wait("Raised at")
    escalation = mail.wait("Nobody has acknowledged", "engineer@plant.test")
    assert escalation["subject"].startswith("[CRITICAL, not acknowledged] projector: bulb_burnt")
    daemon.post(ACK, {"by": "the engineer"})
    mail.wait("Acknowledged by the engineer", "engineer@plant.test")
    assert len(mail.inbox("engineer@plant.test")) == 2


def test_a_wrong_address_neither_holds_up_the_others_nor_has_them_told_twice(serve, mail):
    mail.unknown.add("gone@plant.test")
    daemon = serve(notify=mail.url("gone@plant.test", "desk@plant.test"))
    daemon.post("projector/events", STUCK)
    daemon.post(ACK)
    mail.wait("Acknowledged")
    failed = 'riskmon_alert_deliveries_total{outcome="failed",target="notify/mailto/2"}'
    wait_for(lambda: daemon.metric(failed) >= 2)
    assert len(mail.inbox()) == 2


@pytest.mark.parametrize("option", ["", "&optional=yes"])
def test_a_wrong_password_is_told_and_not_shown(fork, mail, option):
    mail.stop()
    mail.start(authenticator=lambda *_: AuthResult(success=False, handled=False), auth_require_tls=False)
    daemon = fork(notify=mail.url().replace("//", "//riskmon:hunter%402@") + option).wait_ready()
    daemon.post("projector/events", STUCK)
    error = wait_for(lambda: endpoint(daemon, "notify/mailto")["error"])
    assert "535" in error
    assert "hunter" not in error + daemon.log


@pytest.fixture
def service(cleanup):
    """Its port, and the JSON bodies that it has been sent."""
    bodies = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            bodies.append(json.loads(self.rfile.read(int(self.headers["content-length"]))))
            self.send_response(200)
            self.end_headers()

    server = cleanup.enter_context(HTTPServer(("127.0.0.1", 0), Handler))
    threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
    cleanup.callback(server.shutdown)
    return server.server_port, bodies


def test_a_chat_is_sent_text_that_calls_nobody_up(serve, service):
    port, bodies = service
    daemon = serve(notify=f"mmost://127.0.0.1:{port}/a-hook-s-token")
    daemon.post("projector/events", STUCK)
    daemon.post(ACK, {"comment": "@channel look"})
    wait_for(lambda: len(bodies) == 2)
    assert "Unplug the projector" in bodies[0]["text"] and "@ channel look" in bodies[1]["text"]


def test_a_service_of_short_messages_is_sent_the_subject_alone(serve, service, monkeypatch):
    port, bodies = service
    monkeypatch.setattr(people, "SHORT_MESSAGES", 10**9)
    serve(notify=f"json://127.0.0.1:{port}").post("projector/events", STUCK)
    [body] = wait_for(lambda: bodies)
    assert body["message"].startswith("[CRITICAL] projector: ") and len(body["message"]) <= 160


@pytest.mark.parametrize(
    ("notify", "cause"),
    [
        ("desk@plant.test", "expected an Apprise URL"),
        ("nosuchservice://user:hunter2@127.0.0.1", "one URL that Apprise can use"),
        ({"url_file": "missing"}, "cannot read"),
        ({"level": "danger"}, 'either "url" or "url_file"'),
        (["json://127.0.0.1:1", "json://127.0.0.1:2"], 'two recipients are called "json"'),
        ({"url": "json://127.0.0.1:1", "plants": ["projektor"]}, 'did you mean "projector"'),
        ({"url": "json://127.0.0.1:1", "after": 15}, "unit"),
    ],
)
def test_mistakes_are_named(tmp_path, notify, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        make_targets(read_config(ConfigSource(Served(tmp_path, notify=notify).file)).settings)
    assert "hunter2" not in str(refusal.value)


def test_without_the_extra_only_notify_is_refused(monkeypatch):
    monkeypatch.setitem(sys.modules, "apprise", None)
    assert make_targets(read_config(ConfigSource(models=(PROJECTOR,))).settings) == []
    source = ConfigSource(models=(PROJECTOR,), environment={"RISKMON_NOTIFY": "json://127.0.0.1:1"})
    with pytest.raises(InputError, match=r"riskmon\[notify\]"):
        make_targets(read_config(source).settings)
