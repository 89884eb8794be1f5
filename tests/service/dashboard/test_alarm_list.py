"""The list of alarms: groups, notes, other plants, and what a cleared alarm says."""

import json
import re

from playwright.sync_api import expect

from tests.support.daemons import PROJECTOR, REACTOR
from tests.support.pages import alarm, button, confirm

STUCK = {"mode": "fan_stuck", "state": "present"}
PUMPS = [{"mode": f"pump_{pump}_failed", "state": "present"} for pump in "ab"]
BULB = "projector: Bulb burnt out"


def test_one_cause_makes_one_card_that_hides_no_deadline(serve, visit):
    daemon = serve(plants=[REACTOR])
    daemon.post("reactor/events", PUMPS)
    page = visit(daemon.url)
    cards = page.get_by_role("complementary").get_by_role("listitem")
    story = (
        "Cooling lost.*Pump A failed, Pump B failed.*Thermal runaway.*Start within.*Clear the reactor hall"
    )
    expect(cards).to_have_text([re.compile(f"{story}.*Batch spoiled.*Acknowledge 3")])

    button(page, "Same cause: show each").click()
    expect(cards).to_have_count(3)
    button(page, "By cause").click()
    button(page, "Acknowledge 3").click()
    expect(button(page, "Unacknowledged 0")).to_be_visible()
    assert [each["state"] for each in daemon.alarms("reactor").values()] == ["acknowledged"] * 3


def test_a_flood_is_led_by_its_most_severe_alarm_and_not_acknowledged_unseen(serve, visit, tmp_path):
    modes = {f"m{n}": {"severity": 9 if n == 3 else 1, "cause": "blackout"} for n in range(8)}
    (tmp_path / "unit.yaml").write_text(json.dumps({"name": "unit", "modes": modes | {"blackout": {}}}))
    daemon = serve(plants=[str(tmp_path / "unit.yaml")])
    daemon.post("unit/events", {"mode": "blackout", "state": "present"})
    page = visit(daemon.url)
    expect(alarm(page, "unit: m3")).to_contain_text("And 4 more of this cause")
    button(page, "Acknowledge 8…").click()
    expect(page.get_by_role("dialog")).to_contain_text("Acknowledge 8 alarms?")
    assert {each["state"] for each in daemon.alarms("unit").values()} == {"unacknowledged"}


def test_an_alarm_is_acknowledged_with_a_note(serve, visit):
    daemon = serve()
    daemon.post("projector/events", STUCK)
    page = visit(daemon.url)
    button(alarm(page, BULB), "Acknowledge with a note…").click()
    page.get_by_role("textbox", name="Note").fill("<b>fitter</b> called")
    confirm(page, "Acknowledge")
    expect(alarm(page, BULB)).to_contain_text(re.compile("Acknowledged.*Note: <b>fitter</b> called"))
    assert daemon.alarms()["danger.bulb_burnt"]["comment"] == "<b>fitter</b> called"


def test_a_cleared_alarm_still_says_what_raised_it(serve, visit):
    daemon = serve(alarms={"off_delay": 0})
    daemon.post("projector/events", STUCK)
    card = alarm(visit(daemon.url), BULB)
    expect(card).to_contain_text("Critical")
    daemon.post("projector/events", [STUCK | {"state": "repaired"}, STUCK | {"mode": "cables_broken"}])
    expect(card).to_contain_text(re.compile("Was critical.*Why Fan stuck"))
    expect(card).not_to_contain_text("Cables broken")


def test_another_plant_s_alarms_are_marked_in_both_lists(serve, visit):
    daemon = serve(plants=[{"model": PROJECTOR, "id": name} for name in "ab"])
    for plant in "ab":
        daemon.post(f"{plant}/events", STUCK)
    page = visit(daemon.url, "a")
    expect(alarm(page, "b: Bulb burnt out")).to_contain_text("Other plant: b")
    expect(alarm(page, "a: Bulb burnt out")).not_to_contain_text("Other plant")
    button(page, "Compact").click()
    expect(alarm(page, "Other plant: b · Fan stuck")).to_contain_text(re.compile(r"Bulb burnt out\d+ min"))
    expect(alarm(page, "a · Fan stuck")).to_be_visible()
