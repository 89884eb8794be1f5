"""Whatever a release offered is still offered. README.md says how its lines were recorded."""

import os
from contextlib import closing

from tests.released import surface
from tests.support.receiver import Receiver


def assert_kept(found):
    lost = []
    for part, lines in found.items():
        file = surface.FOLDER / "surface" / f"{part}.txt"
        released = set(file.read_text("utf-8").splitlines()) if file.exists() else set()
        if os.environ.get("RECORD_RELEASE"):
            released |= lines
            file.write_text("".join(f"{line}\n" for line in sorted(released)), "utf-8")
        assert released, f"{file} is missing"
        lost += sorted(released - lines)
    assert not lost, "released, and no longer so:\n" + "\n".join(lost)


def test_the_library_the_commands_and_the_model_s_keys():
    assert_kept(surface.offline())


def test_routes_topics_payloads_and_metrics(serve, listen, mosquitto):
    with closing(Receiver()) as receiver:
        assert_kept(surface.online(serve, listen, mosquitto, receiver))


def test_every_config_key_in_both_its_forms():
    for name in ("every-key.yaml", "short-forms.yaml"):
        assert "the config is valid" in surface.run_command("check", surface.FOLDER / "configs" / name)


def test_config_keys_as_variables(serve, mosquitto, listen):
    variables = {"RISKMON_MQTT_PREFIX": "site", "RISKMON_GROUP": "east"}
    variables |= {"RISKMON_HTTP_OPERATOR_TOKEN": "sixteen-characters"}
    variables |= {"RISKMON_ALARMS_CRITICITY_WARNING": "1"}
    daemon = serve(mqtt=mosquitto.url, environment=variables)
    client = listen(mosquitto.port, "site/#")
    client.wait("site/_status/east", lambda status: status == "online")
    client.wait("site/projector/alarms/criticity.bulb_burnt", lambda alarm: alarm["level"] == "warning")
    assert daemon.status_of("/api/v1/plants") == 401
