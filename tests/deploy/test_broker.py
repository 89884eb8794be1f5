"""mosquitto on the shipped config and ACL, over TLS, with the daemon on its shipped config."""

import getpass
import json
import re
import subprocess

import paho.mqtt.client as paho
import pytest
import yaml
from typer.testing import CliRunner

from riskmon.cli.main import app
from tests.support.feed import EVENTS, STATUS, STUCK, SUMMARY, total
from tests.support.files import program
from tests.support.waiting import free_port, is_listening, wait_for


class Broker:
    def __init__(self, deployment):
        self.port, self._deployment, folder = free_port(), deployment, deployment.folder
        changes = {
            "/mosquitto/config": folder / "mosquitto",
            "/mosquitto/data": folder,
            "listener 8883": f"user {getpass.getuser()}\nlistener {self.port} 127.0.0.1",
        }
        self._config = deployment.adapt("mosquitto/mosquitto.conf", changes)
        self.authority = str(folder / "secrets" / "broker.crt")

    def start(self):
        self._process = subprocess.Popen([program("mosquitto"), "-c", self._config])
        wait_for(lambda: is_listening(self.port), "mosquitto")
        return self

    def kill(self):
        self._process.kill()
        self._process.wait()

    def run(self, client, user, *arguments, password=None):
        command = [program(client), "-h", "127.0.0.1", "-p", str(self.port), "--cafile", self.authority]
        if user:
            command += ["-u", user, "-P", password or self._deployment.secret(f"{user}.password")]
        return subprocess.run([*command, "-q", "1", *arguments], capture_output=True, text=True, timeout=60)

    def publish(self, user, topic, payload, *options):
        assert self.run("mosquitto_pub", user, "-t", topic, "-m", payload, *options).returncode == 0

    def retained(self, topic):
        return self.run("mosquitto_sub", "viewer", "-t", topic, "-C", "1", "-W", "30").stdout.strip()


@pytest.fixture
def broker(deployment, cleanup):
    cleanup.callback((broker := Broker(deployment).start()).kill)
    return broker


@pytest.fixture
def start(deployment, broker, serve):
    file = deployment.adapt("riskmon.yaml", {"mosquitto:8883": f"127.0.0.1:{broker.port}"})
    config = yaml.safe_load(file.read_text()) | {"alertmanager": None}
    config["plants"][0]["bindings"] = [{"topic": "plant/cables", "mode": "cables_broken", "present": 1}]
    environment = dict(line.split("=") for line in deployment.secret("riskmon.env").splitlines())
    return lambda: serve(token=deployment.secret("operator.token"), environment=environment, **config)


def test_the_daemon_and_send_get_through_the_acl(start, broker, deployment):
    daemon = start()
    environment = {
        "RISKMON_MQTT": f"mqtts://diagnoser:{deployment.secret('diagnoser.password')}@127.0.0.1:{broker.port}",
        "RISKMON_MQTT_CA_FILE": broker.authority,
    }

    def send(mode):
        return CliRunner().invoke(app, ["send", "projector", mode, "present"], env=environment)

    wait_for(lambda: "bulb_burnt" in send("fan_stuck").stdout)
    wait_for(lambda: "did you mean" in str(send("fan_stuk").exception))
    assert json.loads(broker.retained("riskmon/projector/alarms/danger.bulb_burnt"))["level"] == "critical"
    broker.publish("diagnoser", "plant/cables", "1")
    wait_for(lambda: daemon.get("projector")["modes"]["no_power"]["probability"] == 1)
    assert broker.retained(STATUS) == "online"
    daemon.stop()
    assert broker.retained(STATUS) == "offline"


def test_the_acl_covers_every_topic_that_the_daemon_documents(start, deployment):
    rules = (
        (deployment.folder / "mosquitto/acl").read_text().partition("user riskmon")[2].partition("user ")[0]
    )
    allowed = {line.split()[-1] for line in rules.splitlines() if line.startswith("topic")}
    for channel in start().http.get("/asyncapi.json").json()["channels"].values():
        assert "/".join("+" if "{" in level else level for level in channel["address"].split("/")) in allowed


def test_nobody_else_gets_in_or_speaks_for_another(start, broker):
    daemon, stuck = start(), json.dumps(STUCK)
    for user, password in ((None, None), ("riskmon", "riskmon"), ("diagnoser", "password")):
        assert broker.run("mosquitto_pub", user, "-t", EVENTS, "-m", stuck, password=password).returncode
    broker.publish("viewer", EVENTS, stuck)
    broker.publish("diagnoser", EVENTS, json.dumps(STUCK | {"id": "allowed"}))
    wait_for(lambda: total(daemon))
    assert [each["id"] for each in daemon.get("projector/events")["items"]] == ["allowed"]

    daemon.stop()
    for topic in (SUMMARY, STATUS):
        broker.publish("diagnoser", topic, "forged", "-r")
        assert broker.retained(topic) not in ("forged", "")


def test_the_queue_is_long_and_outlives_a_killed_broker(start, broker, deployment):
    start().stop()
    broker.publish("diagnoser", EVENTS, json.dumps(STUCK), "--repeat", "1500")  # mosquitto's default is 1,000
    broker.publish("diagnoser", EVENTS, json.dumps(STUCK | {"id": "the last"}))
    saved = deployment.folder / "mosquitto.db"
    wait_for(lambda: saved.exists() and b"the last" in saved.read_bytes())
    broker.kill()
    broker.start()

    daemon = start()
    wait_for(lambda: total(daemon) == 1501, lambda: total(daemon))
    assert "missed_events" not in daemon.alarms()


def test_a_signal_at_qos_0_waits_for_the_daemon(start, broker):
    start().stop()
    broker.publish("diagnoser", "plant/cables", "1", "-q", "0")
    daemon = start()
    wait_for(lambda: daemon.get("projector")["modes"]["no_power"]["probability"] == 1)
    assert "missed_events" not in daemon.alarms()


def test_a_subscription_at_qos_0_is_kept_nothing_old(broker):
    """The daemon subscribes to measurements in this way."""
    topic = "riskmon/pumps/measurements"
    session = "mosquitto_sub", "viewer", "-c", "-i", "lasting", "-t", topic, "-q", "0"
    broker.run(*session, "-E")
    broker.publish("diagnoser", topic, "old")
    broker.publish("diagnoser", "riskmon/pumps/events", "new", "-r")
    assert broker.run(*session, "-t", "riskmon/pumps/events", "-C", "1", "-W", "30").stdout == "new\n"


def test_every_retained_message_reaches_a_new_subscriber(broker, deployment):
    publisher = paho.Client(paho.CallbackAPIVersion.VERSION2)
    publisher.username_pw_set("diagnoser", deployment.secret("diagnoser.password"))
    publisher.tls_set(broker.authority)
    publisher.connect("127.0.0.1", broker.port)
    publisher.loop_start()
    for sent in [publisher.publish(f"plant/{number}", "1", 1, retain=True) for number in range(1500)]:
        sent.wait_for_publish(60)
    publisher.disconnect()
    publisher.loop_stop()
    password = re.search(r"RISKMON_MQTT_PASSWORD=(.*)", deployment.secret("riskmon.env"))[1]
    heard = broker.run(
        "mosquitto_sub", "riskmon", "-t", "plant/#", "-C", "1500", "-W", "30", password=password
    )
    assert len(heard.stdout.splitlines()) == 1500
