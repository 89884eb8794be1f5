import json

import pytest
import structlog

from tests.support.waiting import wait_for

STUCK = {"mode": "fan_stuck", "state": "present"}
EVENTS = "/api/v1/plants/projector/events"
VIEWER, OPERATOR = "v" * 20, "o" * 20
TOKENS = {"viewer_token": VIEWER, "tokens": [{"name": "console 2", "role": "operator", "token": OPERATOR}]}


def bearer(token):
    return {"authorization": f"Bearer {token}"}


def test_roles(serve):
    with structlog.testing.capture_logs() as logs:
        daemon = serve(http=TOKENS, token=OPERATOR)
        http = daemon.http
        for path in ("/api/v1/plants", "/api/v1/stream", "/metrics", "/api/v1/status"):
            assert {http.get(path, headers=bearer(token)).status_code for token in ("x", OPERATOR[:-1])} == {
                401
            }
        for path in ("/", "/healthz", "/readyz"):
            assert http.get(path, headers=bearer("x")).status_code == 200
        assert http.get("/api/v1/status", headers=bearer(VIEWER)).json()["user_role"] == "viewer"
        assert (
            http.post("/api/v1/plants/projector/what-if", json=STUCK, headers=bearer(VIEWER)).status_code
            == 200
        )
        for path in (EVENTS, "/api/v1/reload", "/api/v1/plants/projector/alarms/what-if/ack"):
            assert http.post(path, json=STUCK, headers=bearer(VIEWER)).status_code == 403
        daemon.post("projector/events", STUCK)
        assert daemon.post("projector/alarms/danger.bulb_burnt/ack")["by"] == "console 2"
    assert [event["by"] for event in daemon.get("projector/events")["items"]] == ["console 2"]
    assert OPERATOR[:-1] not in repr(logs)


def test_a_revoked_token_loses_its_stream(serve):
    daemon = serve(http=TOKENS, token=OPERATOR)
    with daemon.http.stream("GET", "/api/v1/stream", headers=bearer(VIEWER)) as stream:
        daemon.configure(http=daemon.config["http"] | {"viewer_token": "w" * 20})
        assert daemon.http.post("/api/v1/reload").status_code == 200
        assert b"event: summary" in stream.read()  # which returns only when the stream ends
    assert daemon.http.get("/metrics", headers=bearer(VIEWER)).status_code == 401


def test_another_site_cannot_post(serve):
    daemon = serve(http={"hosts": ["riskmon.example"]})
    body, as_json = json.dumps(STUCK), {"content-type": "application/json"}
    refused = [
        (403, as_json | {"origin": "https://elsewhere.example"}),
        (403, as_json | {"origin": "null"}),
        (403, as_json | {"origin": "http://127.0.0.1:1"}),
        (403, as_json | {"sec-fetch-site": "cross-site"}),
        (403, as_json | {"host": "rebound.example", "origin": "http://rebound.example"}),
        (415, {"content-type": "text/plain"}),
        (415, {"content-type": "application/x-www-form-urlencoded"}),
        (415, {}),
    ]
    assert [daemon.http.post(EVENTS, content=body, headers=h).status_code for _, h in refused] == [
        s for s, _ in refused
    ]
    assert daemon.get("projector/events")["total"] == 0
    for headers in ({"origin": daemon.url}, {"host": "riskmon.example", "origin": "https://riskmon.example"}):
        assert daemon.http.post(EVENTS, content=body, headers=as_json | headers).status_code == 200


@pytest.mark.parametrize("chunked", [False, True])
def test_a_large_body_is_refused(serve, chunked):
    body = b" " * (2**20 + 1)
    answer = serve().http.post(
        EVENTS, content=iter([body]) if chunked else body, headers={"content-type": "application/json"}
    )
    assert (answer.status_code, "1,048,576 bytes" in answer.json()["detail"]) == (413, True)


def test_streams_are_bounded_and_free_their_places(serve, cleanup, monkeypatch):
    monkeypatch.setattr("riskmon.service.http.stream.MOST_STREAMS", 2)
    daemon = serve()

    def open_stream():
        return cleanup.enter_context(daemon.http.stream("GET", "/api/v1/stream"))

    streams = [open_stream() for _ in range(3)]
    assert [stream.status_code for stream in streams] == [200, 200, 429]
    streams[0].close()
    wait_for(lambda: open_stream().status_code == 200)
