"""No test here connects to the hosts that it names: only the proxy on loopback is ever reached."""

import os
from contextlib import closing

import pytest

from riskmon.service.notifiers.proxies import proxy_for
from tests.support.feed import STUCK
from tests.support.receiver import Receiver
from tests.support.waiting import wait_for

PROXY = "http://127.0.0.1:3128"
AWKWARD = "fd00::/8, [::1], *.corp.test;x, 10.0.0.0/33, :::, é, http://, [bad"


@pytest.mark.parametrize(
    ("url", "no_proxy", "direct"),
    [
        ("http://[fd12::7]/", "fd00::/8", True),
        ("http://[fe80::7]/", "fd00::/8", False),
        ("http://[fd12::7]:81/", "[fd12::7]:81", True),
        ("http://10.1.2.3/", "fd00::/8,10.0.0.0/8", True),
        ("http://11.1.2.3/", "10.0.0.0/8", False),
        ("http://hooks.plant.test/", "other.test, .PLANT.test", True),
        ("http://hooks.plant.test/", "*.plant.test", True),
        ("http://myplant.test/", "plant.test", False),
        ("http://plant.test:81/", "plant.test:80", False),
        ("http://plant.test/", "plant.test:80", True),
        ("http://plant.test/", "*", True),
        ("http://plant.test/", AWKWARD, False),
        ("http://localhost:9093/", "", True),
    ],
)
def test_no_proxy(url, no_proxy, direct):
    assert proxy_for(url, {"http": PROXY, "no": no_proxy}) == (None if direct else PROXY)


def test_the_scheme_picks_the_proxy():
    assert proxy_for("https://plant.test/", {"http": PROXY}) is None
    assert proxy_for("https://plant.test/", {"all": "127.0.0.1:3128"}) == PROXY


@pytest.fixture
def environment(monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    return monkeypatch.setenv


def test_alerts_go_through_the_proxy_whatever_no_proxy_holds(serve, environment):
    with closing(Receiver()) as proxy:
        environment("HTTP_PROXY", proxy.url)
        environment("NO_PROXY", AWKWARD)
        serve(webhook="http://hooks.invalid/alerts").post("projector/events", STUCK)
        [(headers, _)] = wait_for(lambda: proxy.requests)
        assert headers["host"] == "hooks.invalid"


@pytest.mark.parametrize("proxy", ["socks4://user:secret@127.0.0.1:1", "http://user:secret@127.0.0.1:port"])
def test_a_proxy_that_cannot_be_used_fails_the_endpoint_and_not_the_start(serve, environment, proxy):
    environment("ALL_PROXY", proxy)
    daemon = serve(webhook="http://hooks.invalid/alerts")
    daemon.post("projector/events", STUCK)
    error = wait_for(lambda: daemon.http.get("/api/v1/status").json()["endpoints"]["webhook"]["error"])
    assert "ALL_PROXY" in error and "secret" not in error
