import subprocess
from datetime import datetime

import httpx

from tests.support.files import program
from tests.support.waiting import free_port, is_listening, wait_for


def test_an_alarm_fires_is_resent_rises_and_resolves(serve, tmp_path, cleanup, monkeypatch):
    monkeypatch.setattr("riskmon.service.notifiers.alertmanager.RESEND_EVERY", 0.2)
    port, config = free_port(), tmp_path / "alertmanager.yml"
    config.write_text("route: {receiver: nobody}\nreceivers: [{name: nobody}]")

    def start_alertmanager():
        options = [f"--config.file={config}", f"--storage.path={tmp_path}", "--cluster.listen-address="]
        command = [program("prometheus-alertmanager"), *options, f"--web.listen-address=127.0.0.1:{port}"]
        server = cleanup.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
        cleanup.callback(server.kill)
        wait_for(lambda: is_listening(port))
        return server

    def firing():
        alerts = client.get(f"http://127.0.0.1:{port}/api/v2/alerts").json()
        return {(alert["labels"]["alarm"], alert["labels"]["severity"]): alert for alert in alerts}

    server, client = start_alertmanager(), cleanup.enter_context(httpx.Client(trust_env=False))
    daemon = serve(alertmanager=f"http://127.0.0.1:{port}", alarms={"off_delay": "0s"})
    daemon.post("projector/events", {"mode": "fan_stuck", "state": "present"})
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
    server.wait()
    start_alertmanager()
    assert wait_for(firing)["danger.bulb_burnt", "critical"]["startsAt"] == alert["startsAt"]

    daemon.post("projector/events", {"mode": "fan_stuck", "state": "present", "at": "1999h"})
    wait_for(lambda: list(firing()) == [("danger.bulb_burnt", "danger")])
    daemon.post("projector/events", {"action": "unplug", "state": "applied"})
    wait_for(lambda: list(firing()) == [("danger.no_power", "danger")])
