"""The page never looks healthier than the monitor is, and trusts nothing that it is sent."""

import json
import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.support.daemons import PROJECTOR
from tests.support.pages import alarm, button, region
from tests.support.proxy import Proxy
from tests.support.waiting import free_port

pytestmark = pytest.mark.long

STUCK = {"mode": "fan_stuck", "state": "present"}
BULB = "projector: Bulb burnt out"
VIEWER, OPERATOR = "viewer-0123456789abcdef", "operator-0123456789abcdef"


def test_a_stopped_daemon_marks_the_whole_page_until_it_is_back(serve, mosquitto, listen, visit):
    daemon = serve(mqtt=mosquitto.url, plants=[PROJECTOR, {"model": PROJECTOR, "id": "retired"}])
    page = visit(daemon.url, failing=True)
    expect(region(page, "Health")).to_have_text("Live4 modes monitored in 2 plants")

    daemon.stop()
    expect(region(page, "Health")).to_contain_text(re.compile("Not live.*These figures date from"))
    expect(page.locator(".screen.stale")).to_be_visible()
    expect(page).to_have_title("NOT LIVE · riskmon")
    expect(page.get_by_role("complementary")).to_contain_text("Alarms are unknown")

    listen(mosquitto.port).publish("riskmon/projector/events", STUCK)
    daemon.configure(plants=[PROJECTOR])
    daemon.start()
    expect(region(page, "Health")).to_have_text("Live2 modes monitored in 1 plant")
    expect(alarm(page, BULB)).to_be_visible()
    expect(page.locator(".screen.stale")).to_have_count(0)


def test_behind_a_proxy_that_stalls_and_with_a_wrong_clock(serve, visit, cleanup):
    daemon = serve()
    daemon.post("projector/events", STUCK)
    proxy = Proxy(daemon.http_port)
    cleanup.callback(proxy.close)
    a_day_fast = "{ const real = Date.now; Date.now = () => real() + 86400000; }"
    page = visit(proxy.url, "projector/mode/bulb_burnt", failing=True, script=a_day_fast)
    expect(region(page, "Outlook").get_by_role("timer")).to_have_text(re.compile(r"1[89] min \d\d s"))
    expect(region(page, "Points to watch")).to_contain_text("Cables broken")

    proxy.flowing.clear()
    expect(region(page, "Health")).to_contain_text("Not liveThe daemon has fallen silent")
    proxy.flowing.set()
    expect(region(page, "Health")).to_contain_text("2 modes monitored")


def test_a_standby_says_so_and_goes_live_when_it_takes_over(serve, mosquitto, postgres, visit):
    config = {"mqtt": mosquitto.url, "store": postgres.new_database()}
    active, standby = serve(**config), serve(ready=False, **config)
    page = visit(standby.url, failing=True)
    expect(region(page, "Health")).to_contain_text("Not liveThis daemon is a standby")
    active.stop()
    expect(region(page, "Health")).to_contain_text("2 modes monitored")


def test_every_trouble_of_the_monitor_is_shown(serve, mosquitto, visit, tmp_path):
    model = tmp_path / "projector.yaml"
    model.write_text(Path(PROJECTOR).read_text())
    plant = {"model": str(model), "sources": {"fdi-1": "1s"}}
    daemon = serve(mqtt=mosquitto.url, plants=[plant], webhook=f"http://127.0.0.1:{free_port()}/")
    page = visit(daemon.url)
    expect(region(page, "Health")).to_contain_text(
        "Figures may be wrongprojector: Source fdi-1 has been silent"
    )
    expect(page.locator(".screen.doubted")).to_be_visible()
    expect(region(page, "Most urgent")).to_contain_text("In doubt")

    region(page, "Health").get_by_role("button").click()
    model.write_text("modes: [")
    assert daemon.http.post("/api/v1/reload").is_client_error
    mosquitto.kill()
    for text in ("Alerts are not delivered. webhook", "Reload refused", "broker"):
        expect(page.get_by_role("dialog")).to_contain_text(text)


def test_bounds_and_unassessed_modes_are_never_shown_as_exact_or_safe(serve, visit):
    daemon = serve()
    daemon.post("projector/events", STUCK)
    page = visit(daemon.url, "projector/mode/bulb_burnt")
    expect(alarm(page, BULB)).to_be_visible()
    # A model that is past the engine's budget takes minutes, so the real messages are altered instead.
    page.evaluate("""async () => {
      const { store, takeMessage } = await import("./static/live/store.js");
      const { risks, alarms } = store.plants.get("projector");
      const bounded = { ...risks.get("bulb_burnt"), probability: 0.2, bounds: { lower: 0.1, upper: 0.2 } };
      const unassessed = { alarm: "unassessed.no_power", kind: "unassessed", mode: "no_power" };
      takeMessage(store.plants, "risk", bounded);
      takeMessage(store.plants, "alarm", { ...alarms.get("danger.bulb_burnt"), ...unassessed });
      takeMessage(store.plants, "removed", { plant: "projector", kind: "risk", name: "no_power" });
    }""")
    expect(region(page, "Outlook")).to_contain_text(re.compile("by an upper bound.*Probability now≤ 0.2"))
    expect(page.get_by_role("main")).to_contain_text("lies between 0.1 and 0.2")
    page.get_by_role("link", name="Risks").click()
    expect(region(page, "Modes by urgency").get_by_role("row", name="No power")).to_contain_text("? Unknown")


def test_tokens(serve, visit):
    users = [
        {"name": "wall", "role": "viewer", "token": VIEWER},
        {"name": "shift-a", "role": "operator", "token": OPERATOR},
    ]
    daemon = serve(token=OPERATOR, http={"tokens": users})
    daemon.post("projector/events", STUCK)
    page, urls = visit(daemon.url, "projector/mode/bulb_burnt", failing=True), []
    page.on("request", lambda request: urls.append(request.url))

    def sign_in(token):
        page.get_by_label("Token").fill(token)
        page.keyboard.press("Enter")

    sign_in("a wrong one")
    expect(page.get_by_role("main")).to_contain_text("does not accept that token")
    sign_in(VIEWER)
    expect(page.get_by_role("banner")).to_contain_text("wall (view only)")
    expect(region(page, "Repairs that help most")).to_contain_text("Fan stuck")
    expect(alarm(page, BULB)).to_be_visible()
    controls = page.get_by_role(
        "button", name=re.compile("^(Acknowledge|Shelve…|Report|Mark|Repaired|Reverted)")
    )
    expect(controls).to_have_count(0)
    page.get_by_role("link", name="Risks").click()
    expect(region(page, "Faults present")).to_contain_text("Fan stuck")
    expect(controls).to_have_count(0)

    button(page, "Sign out").click()
    sign_in(OPERATOR)
    button(alarm(page, BULB), "Acknowledge").click()
    expect(alarm(page, BULB)).to_contain_text("Acknowledged by shift-a")
    assert urls and not [url for url in [*urls, page.url] if VIEWER in url or OPERATOR in url]

    daemon.configure(http=daemon.config["http"] | {"tokens": users[:1]})
    daemon.http.post("/api/v1/reload").raise_for_status()
    expect(page.get_by_label("Token")).to_be_visible()
    expect(controls).to_have_count(0)


def test_markup_and_odd_names_stay_text(serve, visit, tmp_path):
    markup, top, plant = '<img src=x onerror="alert(1)"><b id=made>&amp;', 'a?b=%41&"<i>', "ünit 7 %2F"
    modes = {
        "__proto__": {"label": markup, "probability": 0.1},
        "constructor": {"probability": 0.1},
        top: {
            "label": markup,
            "guidance": markup,
            "severity": 1,
            "cause": {"or": ["__proto__", "constructor"]},
        },
    }
    actions = {"toString": {"label": markup, "repairs": ["__proto__"]}}
    (tmp_path / "odd.yaml").write_text(json.dumps({"name": plant, "modes": modes, "actions": actions}))
    daemon = serve(plants=[str(tmp_path / "odd.yaml")])
    daemon.post("ünit 7 %252F/events", {"mode": "__proto__", "state": "present", "source": markup})
    page = visit(daemon.url)

    def expect_text(*names):
        for name in names:
            expect(region(page, name)).to_contain_text(markup)
        expect(page.locator("img, i, #made")).to_have_count(0)

    expect_text("Most urgent", "Modes by urgency")
    region(page, "Most urgent").get_by_role("link").click()
    expect_text("Outlook", "Safing plans", "Repairs that help most", "Causes")
    expect(region(page, "Causes")).to_contain_text("constructor: 0.1 now")
    button(alarm(page, f"{plant}: {markup}"), "Acknowledge").click()
    expect(page.get_by_role("complementary")).to_contain_text("Acknowledged")
    page.get_by_role("link", name="Log").click()
    expect_text("Events", "Alarm changes")
    page.goto(f"{daemon.url}/#/%3Cimg%20src=x%3E")
    expect(page.get_by_role("main")).to_have_text(
        "The daemon has no figures for a plant called “<img src=x>”."
    )
