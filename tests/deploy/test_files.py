"""Each shipped file, through the tool that checks it where there is one."""

import json
import re
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import httpx
import pytest
import yaml

from riskmon.model.errors import InputError
from riskmon.service.config import ConfigSource, read_config
from tests.support.feed import STUCK
from tests.support.files import CONFIG, ROOT, program
from tests.support.receiver import Receiver
from tests.support.waiting import free_port, is_listening, wait_for

DEPLOY = ROOT / "deploy"


def run(name, *arguments):
    done = subprocess.run([program(name), *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def test_prometheus_accepts_its_config_and_the_rules_fire_when_they_should(deployment):
    run("promtool", "check", "config", deployment.adapt("prometheus/prometheus.yml"))
    run("promtool", "test", "rules", Path(__file__).with_name("rules-test.yml"))


def test_alertmanager_accepts_its_config():
    run("amtool", "check-config", DEPLOY / "alertmanager.yml")


def test_systemd_accepts_the_unit_and_rates_it_as_confined(deployment):
    unit = deployment.adapt("riskmon.service", {"/opt/riskmon/bin/riskmon": sys.executable})
    assert "riskmon" not in run("systemd-analyze", "verify", unit)  # an unknown key is only a warning
    run("systemd-analyze", "security", "--offline=true", "--threshold=20", unit)


@pytest.mark.long
def test_prometheus_scrapes_with_its_token_and_every_query_has_an_answer(deployment, serve, cleanup):
    receiver, token = cleanup.enter_context(closing(Receiver())), deployment.secret("operator.token")
    tokens = {"operator_token": token, "viewer_token": deployment.secret("viewer.token")}
    plants = [str(CONFIG / f"{name}.yaml") for name in ("projector", "tank")]
    daemon, port = serve(token=token, http=tokens, webhook=receiver.url, plants=plants), free_port()
    changes = {
        "riskmon:8080": f"127.0.0.1:{daemon.http_port}",
        '"alertmanager:9093"': "",
        "scrape_interval: 10s": "scrape_interval: 1s",
    }
    command = [
        program("prometheus"),
        f"--config.file={deployment.adapt('prometheus/prometheus.yml', changes)}",
    ]
    command += [f"--web.listen-address=127.0.0.1:{port}", f"--storage.tsdb.path={deployment.folder}/series"]
    cleanup.callback(cleanup.enter_context(subprocess.Popen(command)).kill)
    daemon.post("projector/events", STUCK)
    daemon.post("tank/events", {"mode": "inlet_valve_stuck", "state": "out_of_service"})
    wait_for(lambda: is_listening(port), "Prometheus")

    def answer(query):
        response = httpx.get(
            f"http://127.0.0.1:{port}/api/v1/query", params={"query": query}, trust_env=False
        )
        assert response.status_code in (200, 503), response.text
        return response.is_success and response.json()["data"]["result"]

    dashboard = (DEPLOY / "grafana/riskmon.json").read_text()
    queries = [target["expr"] for panel in json.loads(dashboard)["panels"] for target in panel["targets"]]
    names = set(re.findall(r"riskmon_\w+", dashboard + (DEPLOY / "prometheus/rules.yml").read_text()))
    assert len(queries) > 10 and len(names) > 10
    for query in (*queries, *names):
        wait_for(lambda query=query: answer(query.replace("$plant", ".*")), query)


def test_compose_mounts_what_exists_and_each_secret_where_it_is_read(deployment):
    compose = yaml.safe_load((deployment.folder / "compose.yaml").read_text())
    assert all((deployment.folder / secret["file"]).is_file() for secret in compose["secrets"].values())
    for name, service in compose["services"].items():
        sources = [volume.partition(":")[0] for volume in service["volumes"]]
        mounts = [DEPLOY / source for source in sources if source not in compose["volumes"]]
        files = [file for mount in mounts for file in (mount.rglob("*") if mount.is_dir() else [mount])]
        files = [file for file in files if file.is_file()]
        texts = [json.dumps(service.get("environment")), *(file.read_text("latin-1") for file in files)]
        assert set(re.findall(r"/run/secrets/([\w.]+)", "\n".join(texts))) == set(service.get("secrets", ()))
        assert set(service.get("secrets", ())) <= compose["secrets"].keys()
        assert name == "mosquitto" or all(port.startswith("127.0.0.1:") for port in service.get("ports", ()))


def test_the_image_is_not_root_and_will_not_serve_without_a_token(deployment):
    dockerfile = (DEPLOY / "Dockerfile").read_text()
    assert int(re.findall(r"^USER (.*)", dockerfile, re.MULTILINE)[-1]) > 0
    config, environment = (
        deployment.adapt("riskmon.yaml"),
        dict(re.findall(r"(RISKMON_\w+)=(\S+)", dockerfile)),
    )
    with pytest.raises(InputError, match="would let anyone"):
        read_config(ConfigSource(config, environment=environment))
    for text in (deployment.secret("riskmon.env"), (DEPLOY / "riskmon.service").read_text()):
        environment |= re.findall(r"(RISKMON_\w+)=(\S+)", text)
    assert read_config(ConfigSource(config, environment=environment)).notices == []


def test_secrets_are_new_each_time_private_and_never_replaced(deployment, tmp_path):
    other, secrets = type(deployment)(tmp_path / "other"), deployment.folder / "secrets"
    before = {file.name: deployment.secret(file.name) for file in secrets.iterdir()}
    assert len({*before.values(), *map(other.secret, before)}) == 2 * len(before)
    assert secrets.stat().st_mode & 0o077 == 0
    names = run("openssl", "x509", "-in", secrets / "broker.crt", "-noout", "-ext", "subjectAltName")
    assert "DNS:plant.example, IP Address:192.0.2.7" in names

    assert subprocess.run([deployment.folder / "make-secrets"], capture_output=True).returncode == 1
    assert {name: deployment.secret(name) for name in before} == before
