"""An operator's work, from the diagnosis to the cleared danger."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.daemons import PROJECTOR, REACTOR
from tests.support.pages import alarm, button, confirm, node, region
from tests.support.waiting import wait_for

pytestmark = pytest.mark.long

STUCK = {"mode": "fan_stuck", "state": "present"}
BULB = "projector: Bulb burnt out"
UNDER_20_MIN = re.compile(r"1[89] min \d\d s")


def test_from_an_mqtt_diagnosis_to_the_cleared_danger(serve, listen, visit):
    daemon = serve(alarms={"off_delay": 0})
    page = visit(daemon.url)
    urgent = region(page, "Most urgent").get_by_role("link").first
    # The fan's prior reaches 1 at 5000 h, which is 125 days after 2000 h.
    expect(urgent).to_contain_text(re.compile(r"No alarm.*Bulb burnt out.*125 d 0 h"))

    listen(daemon.mqtt_port).publish("riskmon/projector/events", STUCK | {"source": "fdi-1"})
    expect(urgent.get_by_role("timer").first).to_have_text(UNDER_20_MIN)
    expect(alarm(page, BULB)).to_contain_text(re.compile("Critical.*Fan stuck.*Unplug the projector"))
    expect(page).to_have_title("1 to acknowledge · riskmon")

    button(alarm(page, BULB), "Acknowledge").click()
    expect(alarm(page, BULB)).to_contain_text("Acknowledged")
    assert daemon.alarms()["danger.bulb_burnt"]["state"] == "acknowledged"

    urgent.click()
    countdown = region(page, "Outlook").get_by_role("timer")
    expect(countdown).to_have_text(UNDER_20_MIN)
    expect(countdown).not_to_have_text(countdown.inner_text())
    expect(region(page, "Safing plans")).to_contain_text(re.compile("Start within.*Cost 1.*worsens No power"))
    expect(region(page, "Points to watch")).to_contain_text("Cables broken safe when present")
    expect(region(page, "Points to watch")).not_to_contain_text(re.compile(r"\d"))
    expect(region(page, "Repairs that help most")).to_contain_text("Fan stuck")

    button(page, "Mark applied…").click()
    confirm(page, "Cancel")
    assert daemon.get("projector/events")["total"] == 1
    button(page, "Mark applied…").click()
    confirm(page, "Mark applied")
    expect(region(page, "Outlook")).to_contain_text(re.compile("None foreseen.*No alarm.*Applied: Unplug"))
    expect(alarm(page, BULB)).to_have_count(0)
    expect(node(page, "No power")).to_have_accessible_name("No power: forced, 1 now")

    page.get_by_role("link", name="Log").click()
    expect(region(page, "Events").locator("tbody tr")).to_have_text(
        [re.compile("Unplug the projectorApplied.*dashboard"), re.compile("Fan stuckPresent.*fdi-1, MQTT")]
    )
    expect(region(page, "Alarm changes")).to_contain_text(re.compile("Cleared.*Acknowledged.*Raised"))

    page.get_by_role("link", name="Risks").click()
    button(region(page, "Actions applied"), "Reverted…").click()
    confirm(page, "Mark reverted")
    expect(alarm(page, BULB)).to_contain_text("Unacknowledged")


def test_the_same_by_keyboard_alone(serve, visit):
    daemon = serve(alarms={"off_delay": 0})
    page = visit(daemon.url, "projector/mode/bulb_burnt")

    def tab_to(target):
        target.wait_for()
        for _ in range(60):
            if target.evaluate("element => element === document.activeElement"):
                return
            page.keyboard.press("Tab")
        raise AssertionError(f"Tab never reaches {target}")

    def press(target):
        tab_to(target)
        page.keyboard.press("Enter")

    tab_to(node(page, "Bulb burnt out"))
    for _ in ("and", "delay", "no_ventilation"):
        page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    expect(node(page, "Fan stuck")).to_have_count(0)
    page.keyboard.press("Enter")
    expect(node(page, "Fan stuck")).to_have_count(1)
    page.keyboard.press("ArrowDown")
    press(button(page, "Report…"))
    expect(page.get_by_role("dialog")).to_contain_text("This records Fan stuck as present")
    press(button(page, "Report"))
    expect(button(page, "Report…")).to_be_focused()

    press(button(alarm(page, BULB), "Acknowledge"))
    expect(alarm(page, BULB)).to_contain_text("Acknowledged")
    expect(button(alarm(page, BULB), "Acknowledge")).to_be_focused()
    press(button(page, "Mark applied…"))
    press(button(page, "Mark applied"))
    expect(region(page, "Outlook")).to_contain_text("None foreseen")


def test_shelving_and_pinching_on_a_tablet(serve, visit):
    daemon = serve()
    daemon.post("projector/events", STUCK)
    size = {"width": 768, "height": 1024}
    page = visit(daemon.url, "projector/mode/bulb_burnt", viewport=size, has_touch=True, is_mobile=True)
    shelve = button(alarm(page, BULB), "Shelve…")
    expect(shelve).to_be_in_viewport(ratio=1)
    assert shelve.bounding_box()["height"] >= 44
    assert page.get_by_role("main").evaluate("main => main.scrollWidth <= main.clientWidth")

    shelve.tap()
    page.get_by_role("combobox", name="For").select_option("4 h")
    page.get_by_label("Reason").fill("fan on order")
    confirm(page, "Shelve")
    button(page, "Shelved 1").tap()
    expect(alarm(page, BULB)).to_contain_text("Shelved until")
    report = daemon.alarms()["danger.bulb_burnt"]
    assert report["comment"] == "fan on order"
    assert round(report["shelved_until"]["age_s"] - report["changed"]["age_s"]) == 4 * 3600

    button(alarm(page, BULB), "Unshelve").tap()
    expect(button(page, "Unacknowledged 1")).to_be_visible()

    button(page, "Enlarge").tap()
    top, touch = node(page, "Bulb burnt out"), page.context.new_cdp_session(page)
    width = top.bounding_box()["width"]
    for kind, reach in (("touchStart", 50), ("touchMove", 75), ("touchMove", 100)):
        fingers = [{"x": 384 + side * reach, "y": 500} for side in (-1, 1)]
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    wait_for(lambda: top.bounding_box()["width"] > 1.25 * width, "the zoom", timeout=30)


def test_a_rise_that_the_operator_has_not_seen_is_not_acknowledged(serve, visit):
    daemon = serve(plants=[{"model": PROJECTOR, "id": name} for name in "ab"])
    for plant in "ab":
        daemon.post(f"{plant}/events", STUCK)
    page = visit(daemon.url, failing=True)
    button(page, "Acknowledge all 2…").click()
    daemon.post("b/events", STUCK | {"at": "1999h"})
    expect(alarm(page, "b: Bulb burnt out")).to_contain_text("In danger since")
    confirm(page, "Acknowledge all")
    states = [daemon.alarms(plant)["danger.bulb_burnt"]["state"] for plant in "ab"]
    assert states == ["acknowledged", "unacknowledged"]


def test_nothing_moves_under_the_pointer_or_takes_the_focus(serve, visit):
    daemon = serve(plants=[{"model": PROJECTOR, "id": name} for name in "ab"])
    daemon.post("a/events", STUCK)
    page = visit(daemon.url)
    cards = page.get_by_role("complementary").get_by_role("listitem")
    expect(cards).to_have_count(1)
    focused = region(page, "Modes by urgency").get_by_role("link", name="Bulb burnt out").first
    focused.focus()
    # A hand that is never quite still, however slowly this test runs.
    moving = (
        "card => setInterval(() => card.dispatchEvent(new PointerEvent('pointermove', {bubbles: true})), 50)"
    )
    hand = cards.first.evaluate(moving)
    expect(cards.first).to_contain_text("Unplug the projector")
    place = button(cards.first, "Acknowledge").bounding_box()

    daemon.post("b/events", STUCK | {"at": "1999h"})
    expect(cards).to_have_text([re.compile("^Critical"), re.compile("^Danger")])
    assert button(cards.first, "Acknowledge").bounding_box() == place
    assert page.evaluate("document.activeElement.hash") == "#/a/mode/bulb_burnt"

    page.evaluate("hand => clearInterval(hand)", hand)
    cards.first.hover()
    page.mouse.move(5, 5)
    expect(cards).to_have_text([re.compile("^Danger"), re.compile("^Critical")])


def test_a_refused_report_says_why_and_keeps_the_form(serve, visit):
    daemon = serve()
    page = visit(daemon.url, "projector", failing=True)
    button(page, "Report a diagnosis…").click()
    page.get_by_role("combobox", name="Mode").select_option("cables_broken")
    page.get_by_label("Since").fill("2999-01-01T00:00")
    page.get_by_label("Probability (empty").fill("0.8")
    button(page, "Report").click()
    expect(page.get_by_role("dialog").get_by_role("alert")).to_contain_text("ahead")
    page.get_by_label("Since").fill("")
    confirm(page, "Report")
    expect(region(page, "Faults present")).to_contain_text("Cables broken (0.8 sure)")


def test_an_alarm_shows_the_model_s_guidance(serve, visit):
    daemon = serve(plants=[REACTOR])
    daemon.post("reactor/events", {"mode": "agitator_failed", "state": "present"})
    expect(alarm(visit(daemon.url), "reactor: Thermal runaway")).to_contain_text("Clear the reactor hall")


def test_what_if_answers_beside_today_and_changes_nothing(serve, visit):
    daemon = serve(plants=[REACTOR])
    page = visit(daemon.url, "reactor/what-if")
    page.get_by_role("combobox", name="Mode or action").select_option("mode/agitator_failed")
    page.get_by_role("spinbutton").fill("8")
    button(page, "Try it").click()
    outcome = region(page, "If so")
    # 30 min without mixing overheats the contents, and the runaway follows 15 min later.
    expect(outcome).to_contain_text(
        re.compile("may last (29 min 59 s|30 min) .*Thermal runaway.* 45 min after it starts")
    )
    runaway = outcome.get_by_role("row").filter(has_text="Thermal runaway")
    expect(runaway).to_contain_text(re.compile("None within 1 y.*In 4[45] min.*sooner.*Stop the feed before"))
    expect(page.get_by_role("img", name="Probability today, and if so")).to_be_visible()
    assert (daemon.get("reactor/events")["total"], daemon.alarms("reactor")) == (0, {})

    page.get_by_role("spinbutton").fill("0.25")
    expect(page.get_by_role("main")).to_contain_text("edited since this was tried")
    button(page, "Try it").click()
    expect(runaway).to_contain_text(re.compile("None within 1 y.*None within 1 y"))
    daemon.post("reactor/events", {"mode": "pump_a_failed", "state": "present"})
    expect(page.get_by_role("main")).to_contain_text("evidence has changed since this was tried")
