"""On real Alertmanagers."""

import subprocess
import time
from datetime import datetime

import httpx
import pytest

from riskmon.service.config import ConfigSource, read_settings
from riskmon.service.notifiers import alertmanager
from tests.support.feed import STUCK
from tests.support.files import program
from tests.support.waiting import free_port, is_listening, wait_for

BROKEN, MENDED = ({"mode": "cables_broken", "state": state} for state in ("present", "repaired"))


class Server:
    def __init__(self, folder, cleanup):
        self._port, self._folder, self._cleanup = free_port(), folder, cleanup
        self.url = f"http://127.0.0.1:{self._port}"

    def start(self):
        (config := self._folder / "alertmanager.yml").write_text(
            "route: {receiver: nobody}\nreceivers: [{name: nobody}]"
        )
        command = [program("prometheus-alertmanager"), f"--config.file={config}", "--cluster.listen-address="]
        command += [
            f"--storage.path={self._folder}/{self._port}",
            f"--web.listen-address=127.0.0.1:{self._port}",
        ]
        self._process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
        self._cleanup.callback(self.kill)
        wait_for(lambda: is_listening(self._port))
        return self

    def kill(self):
        self._process.kill()
        self._process.wait()

    def firing(self):
        alerts = httpx.get(f"{self.url}/api/v2/alerts", trust_env=False, verify=False, timeout=60).json()
        return {(alert["labels"]["alarm"], alert["labels"]["severity"]): alert for alert in alerts}


@pytest.fixture
def server(tmp_path, cleanup, monkeypatch):
    monkeypatch.setattr(alertmanager, "RESEND_EVERY", 0.2)
    return Server(tmp_path, cleanup).start()


def set_clock_off(monkeypatch, seconds):
    real = time.time
    monkeypatch.setattr(time, "time", lambda: real() + seconds)


def test_an_alarm_fires_is_resent_rises_and_resolves(serve, server):
    daemon, firing = serve(alertmanager=server.url, alarms={"off_delay": "0s"}), server.firing
    daemon.post("projector/events", STUCK)
    alarm, alert = daemon.alarms()["danger.bulb_burnt"], wait_for(firing)["danger.bulb_burnt", "critical"]
    assert alert["labels"] == {
        "alertname": "RiskmonDanger",
        "plant": "projector",
        "alarm": "danger.bulb_burnt",
        "mode": "bulb_burnt",
        "severity": "critical",
    }
    assert (alert["annotations"]["why"], alert["annotations"]["deadline"]) == (
        "fan_stuck",
        alarm["danger_date"]["time"],
    )
    assert datetime.fromisoformat(alert["startsAt"]) == datetime.fromisoformat(alarm["level_since"]["time"])

    server.kill()
    server.start()
    assert wait_for(firing)["danger.bulb_burnt", "critical"]["startsAt"] == alert["startsAt"]

    daemon.post("projector/events", {"mode": "fan_stuck", "state": "present", "at": "1999h"})
    wait_for(lambda: list(firing()) == [("danger.bulb_burnt", "danger")])
    daemon.post("projector/events", {"action": "unplug", "state": "applied"})
    wait_for(lambda: list(firing()) == [("danger.no_power", "danger")])


@pytest.mark.parametrize("ahead", [0.1, 3600, -2 * 86400])
def test_an_alert_fires_and_resolves_whatever_the_two_clocks_say(serve, server, monkeypatch, ahead):
    set_clock_off(monkeypatch, ahead)
    daemon = serve(alertmanager=server.url, alarms={"off_delay": "0s"})
    daemon.post("projector/events", BROKEN)
    wait_for(server.firing)
    daemon.post("projector/events", MENDED)
    wait_for(lambda: not server.firing())


def test_a_resolution_is_resent_for_a_while_even_after_a_restart(serve, server, mosquitto, monkeypatch):
    """The alert is put back behind riskmon's back, as a peer that missed the resolution would."""
    daemon = serve(alertmanager=server.url, alarms={"off_delay": "0s"}, mqtt=mosquitto.url)
    daemon.post("projector/events", BROKEN)
    [alert] = wait_for(server.firing).values()
    daemon.post("projector/events", MENDED)
    wait_for(lambda: not server.firing())

    def fire_again():
        again = {key: alert[key] for key in ("labels", "startsAt", "endsAt")}
        httpx.post(
            f"{server.url}/api/v2/alerts", json=[again], trust_env=False, verify=False
        ).raise_for_status()

    fire_again()
    wait_for(lambda: not server.firing())
    daemon.stop()
    fire_again()
    assert server.firing()
    daemon.start().wait_ready()
    wait_for(lambda: not server.firing())

    monkeypatch.setattr(alertmanager, "RESOLVED_FOR", 0.0)
    daemon.stop()
    fire_again()
    daemon.start().wait_ready().post("projector/events", STUCK)
    wait_for(lambda: len(server.firing()) > 1)
    time.sleep(0.5)
    assert ("danger.no_power", "danger") in server.firing()


def test_an_alarm_that_comes_back_is_not_resolved_by_a_resend(serve, server):
    daemon = serve(alertmanager=server.url, alarms={"off_delay": "0s"})
    for event in (BROKEN, MENDED, BROKEN):
        daemon.post("projector/events", event)
    wait_for(
        lambda: (
            daemon.metric('riskmon_alert_deliveries_total{outcome="delivered",target="alertmanager"}') >= 3
        )
    )
    for _ in range(8):
        assert list(server.firing()) == [("danger.no_power", "danger")]
        time.sleep(0.1)


def test_every_peer_is_told_and_one_that_is_down_holds_up_no_other(serve, server, tmp_path, cleanup):
    late = Server(tmp_path, cleanup)
    daemon = serve(alertmanager=[late.url, server.url])
    daemon.post("projector/events", BROKEN)
    wait_for(server.firing)
    wait_for(lambda: daemon.metric('riskmon_endpoint_up{target="alertmanager"}') == 0)
    assert daemon.metric('riskmon_endpoint_up{target="alertmanager/2"}') == 1
    assert wait_for(late.start().firing).keys() == server.firing().keys()


def test_a_variable_holds_several_urls():
    variables = {"RISKMON_ALERTMANAGER": "http://user:a,b@127.0.0.1:1, https://127.0.0.1:2"}
    urls = read_settings(ConfigSource(environment=variables)).alertmanager.url
    assert [url.get_secret_value() for url in urls] == ["http://user:a,b@127.0.0.1:1", "https://127.0.0.1:2"]
