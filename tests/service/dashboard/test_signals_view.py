"""A signal's value, age and quality show on the page."""

import re

from playwright.sync_api import expect

from tests.support.daemons import PROJECTOR
from tests.support.gateways import TOPIC, TRIP
from tests.support.pages import region


def test_a_signal_shows_its_value_and_then_its_bad_quality(serve, listen, visit):
    binding = {key: value for key, value in TRIP.items() if key != "time"}
    daemon = serve(plants=[{"model": PROJECTOR, "bindings": [binding]}])
    signals = region(visit(daemon.url, "projector/signals"), "Signals")
    expect(signals).to_contain_text("Not heard")
    gateway = listen(daemon.mqtt_port)
    gateway.publish(TOPIC, {"values": [{"id": "Trip", "v": 1, "q": True}]})
    expect(signals).to_contain_text(re.compile(r"Fan stuck1\d+ sShows a fault"))
    gateway.publish(TOPIC, {"values": [{"id": "Trip", "v": 0, "q": False}]})
    expect(signals).to_contain_text(re.compile("Unknown.*its fault is held"))
