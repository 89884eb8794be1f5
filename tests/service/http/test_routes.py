import json
import math
from urllib.parse import quote

import jsonschema
import pytest
from prometheus_client.parser import text_string_to_metric_families

from riskmon.formats.loading import load_model
from riskmon.model.document import Document
from riskmon.model.tree import Tree
from riskmon.model.validation import build_model
from tests.support.daemons import REACTOR

STUCK = {"mode": "fan_stuck", "state": "present"}
HOUR = 3600


def test_a_post_is_whole_or_nothing_and_the_next_read_shows_it(serve):
    daemon = serve()
    refusal = daemon.post("projector/events", [STUCK, STUCK | {"mode": "fan"}], 422)
    assert refusal["detail"].startswith('event 2: unknown mode "fan"')
    events = [STUCK | {"id": "a", "at": "2000h"}, STUCK | {"id": "a"}, STUCK | {"id": "b"}]
    assert daemon.post("projector/events", events) == {
        "accepted": 2,
        "duplicates": 1,
        "revision": 2,
        "warnings": [],
    }
    assert daemon.post("projector/events", events) == {
        "accepted": 0,
        "duplicates": 3,
        "revision": 2,
        "warnings": [],
    }

    assert daemon.get("projector")["modes"]["bulb_burnt"]["danger_date"]["age_s"] == 2000 * HOUR + 1200
    assert daemon.alarms()["danger.bulb_burnt"]["level"] == "critical"
    assert 900 < daemon.metric('riskmon_time_to_danger_seconds{mode="bulb_burnt",plant="projector"}') <= 1200
    assert daemon.metric('riskmon_time_to_danger_seconds{mode="no_power",plant="projector"}') == math.inf
    assert daemon.metric("riskmon_event_latency_seconds_count") == 1
    page = daemon.get("projector/events", limit=1, offset=1)
    assert (page["total"], [event["id"] for event in page["items"]]) == (2, ["b"])
    assert [each["mode"] for each in daemon.get("projector/evidence")["diagnoses"]] == ["fan_stuck"]
    assert daemon.get("projector/restoration", mode="bulb_burnt")["items"][0]["mode"] == "fan_stuck"
    assert daemon.get("projector/analysis")["modes"]["no_power"]["cut_sets"]["count"] == 1
    later = daemon.get("projector/probabilities", mode=["no_ventilation", "bulb_burnt"], at="20000h")
    assert later["modes"] == {"no_ventilation": 1, "bulb_burnt": 0.7}


def test_mistakes_are_answered_with_their_cause(serve):
    daemon = serve()
    daemon.post("projector/events", STUCK)
    for method, path, body, status, cause in [
        ("GET", "projektor", None, 404, 'did you mean "projector"'),
        ("GET", "projector?mode=bulb", None, 404, 'unknown mode "bulb"'),
        ("GET", "projector/events?limit=0", None, 422, "limit"),
        ("GET", "projector/history?at=5", None, 422, "no unit"),
        ("GET", "projector/history?mode=%00", None, 404, "unknown mode"),
        ("POST", "projector/events", b'{"mode": ', 400, "not valid JSON"),
        ("POST", "projector/events", b"\xff\xfe\x00", 400, "UTF"),
        ("POST", "projector/what-if", b'{"evnts": []}', 422, 'did you mean "events"'),
        ("POST", "projector/what-if", json.dumps([STUCK] * 1001), 422, "the limit is 1,000"),
        ("POST", "projector/alarms/bulb_burnt/ack", None, 404, 'did you mean "danger.bulb_burnt"'),
        ("POST", "projector/alarms/danger.bulb_burnt/ack", b'{"sequence": 0}', 409, "has risen"),
        ("POST", "projector/alarms/danger.bulb_burnt/shelve", b"{}", 422, '"for": is missing'),
        ("POST", "projector/alarms/danger.bulb_burnt/shelve", b'{"for": "2d"}', 422, "at most"),
        ("POST", "projector/alarms/danger.bulb_burnt/shelve", b'{"for": 0}', 409, "cannot be unshelved"),
    ]:
        answer = daemon.http.request(
            method, f"/api/v1/plants/{path}", content=body, headers={"content-type": "application/json"}
        )
        assert (answer.status_code, cause in answer.json()["detail"]) == (status, True), answer.text


def test_what_if_changes_nothing_and_says_how_long_an_outage_may_last(serve, tmp_path):
    model = tmp_path / "tank.yaml"
    model.write_text("""
        modes:
          pump_out: {}
          dry: {severity: 2, cause: {delay: {by: 10min, of: {memory: {of: pump_out, for: 6h}}}}}
    """)
    daemon = serve(plants=[str(model)])

    def outage(hours):
        back = {"mode": "pump_out", "state": "repaired", "at": f"{2100 + hours}h"}
        return daemon.post("tank/what-if", [{"mode": "pump_out", "state": "present", "at": "2100h"}, back])

    long, short = outage(8), outage(5)
    assert long["current"]["modes"]["dry"]["danger_date"] is None
    assert long["supposed"]["modes"]["dry"]["danger_date"]["age_s"] == 2106 * HOUR + 600
    assert short["supposed"]["modes"]["dry"]["danger_date"] is None
    [allowed] = short["outages"]
    assert (allowed["limiting_mode"], allowed["danger_after_s"]) == ("dry", 6 * HOUR + 600)
    assert allowed["may_stay_out_s"] == 6 * HOUR - 1  # six whole hours would set the memory gate
    assert (daemon.get("tank")["revision"], daemon.alarms("tank")) == (0, {})


def test_history_is_what_was_known_then(serve):
    daemon = serve()
    before = daemon.get("projector")["now"]["time"]
    daemon.get("projector")
    daemon.post("projector/events", STUCK | {"at": "1999h"})  # the bulb had been burnt out for a while

    assert daemon.get("projector/history", at=before)["modes"]["bulb_burnt"]["probability"] == 0.3
    now = daemon.get("projector")["now"]["time"]
    assert daemon.get("projector/history", at=now)["modes"]["bulb_burnt"]["probability"] == 1
    points = daemon.get("projector/history", mode="bulb_burnt")["items"]
    assert [(point["revision"], point["probability"]) for point in points] == [(0, 0.3), (1, 1)]
    assert daemon.get("projector/history", mode="bulb_burnt", to=before)["total"] == 1


def test_the_stream_gives_the_whole_picture_and_then_each_change(serve):
    daemon = serve()
    with daemon.http.stream("GET", "/api/v1/plants/projector/stream") as stream:
        lines = filter(None, stream.iter_lines())
        events = ((kind.split()[1], json.loads(next(lines).removeprefix("data: "))) for kind in lines)
        assert [next(events)[0] for _ in range(4)] == ["risk", "risk", "summary", "status"]
        daemon.post("projector/events", STUCK)
        changes = (data for kind, data in events if kind != "status")
        assert (next(changes)["safing"][0]["actions"], next(changes)["level"]) == (["unplug"], "critical")


def test_the_model_that_is_served_reads_back_as_the_same_model(serve):
    served = serve(plants=[REACTOR]).get("reactor/model")
    resolved = served.pop("resolved")
    assert (
        resolved["model_hash"] == Tree(load_model(REACTOR)).hash == Tree(build_model(Document(served))).hash
    )


def test_names_stay_text_in_metrics_and_paths(serve, tmp_path):
    name = 'a"b\\c {é} %2F?'
    model = tmp_path / "odd.json"
    model.write_text(json.dumps({"modes": {name: {"probability": 1}}}))
    daemon = serve(plants=[str(model)])
    families = {each.name: each for each in text_string_to_metric_families(daemon.http.get("/metrics").text)}
    assert [(each.labels["mode"], each.value) for each in families["riskmon_probability"].samples] == [
        (name, 1)
    ]
    assert daemon.post(f"odd/alarms/danger.{quote(name, '')}/ack")["state"] == "acknowledged"


def test_real_payloads_fit_the_published_schemas(serve, listen):
    daemon = serve()
    client = listen(daemon.mqtt_port)
    client.publish("riskmon/projector/events", [STUCK, {}])
    document = daemon.http.get("/asyncapi.json").json()
    names = {"plant": "projector", "mode": "bulb_burnt", "alarm": "danger.bulb_burnt", "group": "default"}
    for name in ("risk", "summary", "alarms", "rejected", "status"):
        channel = document["channels"][name]
        payload = client.wait(channel["address"].format(**names))
        schema = channel["messages"][name]["payload"] | {"components": document["components"]}
        jsonschema.validate(payload, schema)
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate({"format": 1}, schema)
    openapi = daemon.http.get("/openapi.json").json()
    answer = openapi["paths"]["/api/v1/plants/{plant}"]["get"]["responses"]["200"]["content"][
        "application/json"
    ]
    jsonschema.validate(daemon.get("projector"), answer["schema"] | {"components": openapi["components"]})
