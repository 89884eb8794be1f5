"""What the daemon has refused shows on the page, as text."""

from playwright.sync_api import expect

from tests.support.feed import EVENTS, STUCK
from tests.support.pages import region


def test_a_refusal_is_in_the_log_and_casts_doubt_on_the_page(serve, listen, visit):
    daemon = serve()
    page = visit(daemon.url, "projector/log")
    expect(region(page, "Refused")).to_contain_text("Nothing yet.")
    listen(daemon.mqtt_port).publish(EVENTS, STUCK | {"mode": "<b>fan</b>"})
    expect(region(page, "Refused")).to_contain_text('"mode": "<b>fan</b>"')
    expect(region(page, "Refused")).to_contain_text(EVENTS)
    expect(page.get_by_text("Figures may be wrong")).to_be_visible()
