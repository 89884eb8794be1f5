"""One plant's heavy work, which here lasts until the test ends it, holds up no other plant."""

import threading
from concurrent.futures import ThreadPoolExecutor

from riskmon.engine import compiled_model
from tests.support.daemons import PROJECTOR
from tests.support.feed import BULB, EVENTS, STUCK


def test_a_compilation(serve, store, mosquitto, listen, monkeypatch, tmp_path, cleanup):
    (tmp_path / "big.yaml").write_text(
        "modes: {a: {probability: 0.1}, b: {probability: 0.5}, latent: {cause: a},"
        " top: {cause: {and: [latent, b]}, severity: 1}}"
    )
    daemon = serve(mqtt=mosquitto.url, store=store, plants=[PROJECTOR, "big.yaml"])
    client, done, compile = listen(mosquitto.port), threading.Event(), compiled_model.compile_circuit
    daemon.post("projector/events", STUCK | {"probability": 0.1})  # Its own diagrams are now compiled.
    client.wait(BULB, lambda risk: risk["revision"] == 1)
    monkeypatch.setattr(compiled_model, "QUICKLY_LOWERED", 0)  # The model stands for a large one.
    monkeypatch.setattr(compiled_model, "compile_circuit", lambda *a, **k: done.wait() and compile(*a, **k))
    readers = cleanup.enter_context(ThreadPoolExecutor())
    cleanup.callback(done.set)

    daemon.post("big/events", {"mode": "latent", "state": "present"})
    reads = [readers.submit(daemon.get, "big") for _ in range(3)]
    client.wait("riskmon/big/summary", lambda summary: summary["doubts"] == ["working_out"])
    client.publish(EVENTS, STUCK)
    client.wait(BULB, lambda risk: risk["revision"] == 2 and risk["safing"])
    assert daemon.get("projector")["revision"] == 2
    assert [each["mode"] for each in daemon.get("big/evidence")["diagnoses"]] == ["latent"]
    assert daemon.status_of("/readyz") == 200

    done.set()
    client.wait("riskmon/big/risk/top", lambda risk: risk["probability"] == 0.5)
    client.wait(
        "riskmon/big/summary", lambda summary: (summary["doubts"], summary["modes_waiting"]) == ([], 0)
    )
    assert [read.result()["modes"]["top"]["probability"] for read in reads] == [0.5] * 3
