"""What the curve, the tree, a structure and load sharing show."""

import json
import math
import re

import pytest
from playwright.sync_api import expect

from tests.support.daemons import PROJECTOR, REACTOR
from tests.support.files import CASES, CONFIG
from tests.support.pages import button, node, region

pytestmark = pytest.mark.long


@pytest.fixture
def model(tmp_path):
    def write(modes, **more):
        (tmp_path / "unit.yaml").write_text(json.dumps({"name": "unit", "modes": modes, **more}))
        return [str(tmp_path / "unit.yaml")]

    return write


def present(*modes):
    return [{"mode": mode, "state": "present"} for mode in modes]


def lit(page):
    return {label.partition(":")[0] for label in page.locator(".node.lit > title").all_text_contents()}


def test_figures_never_overstate_the_time_left_nor_claim_certainty(serve, visit):
    page = visit(serve().url)
    cases = {
        "duration(1199.9, true)": "19 min 59 s",
        "duration(3600, true)": "1 h 00 min",
        "duration(0.4, true)": "0 s",
        "duration(5 * 365 * 86400 + 86399)": "5 y",
        "probability(0.99996)": "0.99996",
        "probability(1e-6)": "1e-6",
        "probability(1.5e-10)": "1.5e-10",
        "probability(1e-10, 1)": "1e-10",
        "probability(0.109)": "0.109",
    }
    calls = ", ".join(f"words.{call}" for call in cases)
    assert page.evaluate(f"import('./static/words.js').then((words) => [{calls}])") == list(cases.values())


def test_the_curve_is_exact_where_episodes_are_too_coarse(serve, visit, model):
    law = {"exponential": {"rate": "1e-6/h"}, "severity": 1, "danger_threshold": -math.expm1(-0.05)}
    daemon = serve(plants=model({"wear": law}, horizon="3650d"), age="1h")
    points = daemon.get("unit/curve", mode="wear", to="1000000h")
    assert points["p"] == pytest.approx([-math.expm1(-age / 3600e6) for age in points["ages_s"]], rel=1e-9)
    assert points["ages_s"][-1] - points["ages_s"][0] == pytest.approx(3650 * 86400)
    assert daemon.status_of("/api/v1/plants/unit/curve?mode=wear&from=9h&to=8h") == 422

    page = visit(daemon.url, "unit/mode/wear")
    # The threshold is reached at 50,000 h: 2,083 days on.
    expect(region(page, "Outlook")).to_contain_text(re.compile(r"5 y 258 d.*Probability now1(\.0\d)?e-6"))
    chart = region(page, "Probability").get_by_role("img")
    expect(chart).to_have_accessible_name(re.compile(r"over the next [7-9] y.*danger at \d{4}-"))
    expect(button(page, "Linear")).to_have_attribute("aria-pressed", "true")
    button(page, "24 h").click()
    expect(button(page, "Log")).to_have_attribute("aria-pressed", "true")
    chart.hover()
    expect(chart).to_contain_text(re.compile(r": 1\.\d+e-5"))


def test_a_jump_has_a_point_on_each_side(serve):
    points = serve().get("projector/curve", mode="fan_stuck", to="4000h")
    jump = points["ages_s"].index(3000 * 3600)
    assert points["p"][jump - 1 : jump + 1] == [0.3, 0.7]
    assert points["ages_s"][jump - 1] == pytest.approx(3000 * 3600, abs=0.001)


def test_the_tree_lights_only_the_path_that_leads_to_danger(serve, visit):
    daemon = serve(plants=[PROJECTOR, REACTOR])
    daemon.post("reactor/events", present("agitator_failed", "sensor_1_failed"))
    page = visit(daemon.url, "reactor/mode/runaway")
    # Both pumps are down with a probability of 0.033 × 0.003.
    expect(node(page, "Thermal runaway")).to_have_accessible_name(
        "Thermal runaway: 1e-4 now, 1 at the danger date"
    )
    gates = {"AND gate", "OR gate", "Delay 15min", "Sustained 30min"}
    assert lit(page) == {"Agitator failed", "No mixing", "Contents overheated", "Thermal runaway"} | gates
    expect(node(page, "Agitator failed").locator("circle.shape")).to_have_count(1)
    expect(node(page, "No mixing").locator("rect.shape")).to_have_count(1)
    button(page, "At the danger date").click()
    expect(node(page, "Thermal runaway").locator(".figure")).to_have_text("1")

    # Broken cables protect the bulb, and so stop the fan's path too.
    daemon.post("projector/events", present("cables_broken", "fan_stuck"))
    page.goto(f"{daemon.url}/#/projector/mode/bulb_burnt")
    expect(node(page, "Cables broken")).to_have_accessible_name("Cables broken: diagnosed, 1 now")
    assert lit(page) == set()


OVERLAPS = """() => {
  const parts = [...document.querySelectorAll(".node .shape, .node .beside")];
  const meet = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
  const clash = (a, b) =>
    a.closest(".node") !== b.closest(".node") && meet(a.getBoundingClientRect(), b.getBoundingClientRect());
  return parts.filter((a) => parts.some((b) => clash(a, b))).map((a) => a.closest(".node").ariaLabel);
}"""


def expect_whole_and_tidy(page):
    assert page.locator(".sheet").evaluate(
        "sheet => sheet.scrollWidth <= sheet.clientWidth && sheet.scrollHeight <= sheet.clientHeight"
    )
    assert page.evaluate(OVERLAPS) == []


def test_a_small_tree_opens_all_its_barriers_and_lights_a_bypass(serve, visit):
    daemon = serve(plants=[str(CONFIG / "tank.yaml")])
    daemon.post("tank/events", {"mode": "inlet_valve_stuck", "state": "out_of_service"})
    page = visit(daemon.url, "tank/mode/overfill")
    expect(node(page, "Level gauge sticks")).to_have_accessible_name("Level gauge sticks: initiator, 0 now")
    for part in ("High-level transmitter failed", "Level switch B failed", "A watch stands at the tank"):
        expect(node(page, part)).to_be_visible()
    assert lit(page) >= {"Inlet valve does not close", "High-high level trip fails", "Tank overfills"}
    expect_whole_and_tidy(page)


def test_a_huge_cone_is_folded_and_pans_and_zooms(serve, visit, model):
    # Unfolded, the ladder has 2⁴⁰ paths.
    modes = {f"leaf{n}": {"probability": 1e-6} for n in range(500)}
    modes |= {
        f"rung{n}": {"cause": {"or": [f"rung{n + 1}", {"and": [f"rung{n + 1}", "leaf0"]}]}} for n in range(40)
    }
    modes |= {"rung40": {}, "top": {"cause": {"or": ["rung0", *(f"leaf{n}" for n in range(500))]}}}
    daemon = serve(plants=model(modes))
    daemon.post("unit/events", present("leaf499", "rung40"))
    page = visit(daemon.url, "unit/mode/top")
    expect(node(page, "leaf499")).to_have_accessible_name("leaf499: diagnosed, 1 now")
    assert page.get_by_role("treeitem").count() < 100
    expect_whole_and_tidy(page)
    expect(node(page, "leaf24")).to_have_count(0)
    for _ in range(3):
        page.get_by_role("treeitem", name=re.compile(r"^4\d\d more inputs")).click()
    expect(node(page, "leaf24")).to_have_accessible_name("leaf24: 1e-6 now")
    assert page.evaluate(OVERLAPS) == []

    top, sheet = node(page, "top"), page.locator(".sheet")
    width = top.bounding_box()["width"]
    button(page, "Zoom in").click()
    assert top.bounding_box()["width"] == pytest.approx(1.25 * width, rel=0.02)
    button(page, "Zoom in").click()
    sheet.evaluate("sheet => sheet.scrollTo(0, 0)")
    before = top.bounding_box()["y"]
    sheet.hover(position={"x": 20, "y": 300})
    page.mouse.down()
    sheet.hover(position={"x": 20, "y": 200})
    page.mouse.up()
    assert top.bounding_box()["y"] == pytest.approx(before - 100, abs=2)
    button(page, "Fit").click()
    expect(page.get_by_role("tree")).to_be_in_viewport(ratio=0.99)


def test_a_fleet_is_paged_ranked_and_searched(serve, visit):
    daemon = serve(plants=[{"model": PROJECTOR, "id": f"room{n}"} for n in range(70)])
    daemon.post("room69/events", present("fan_stuck"))
    page = visit(daemon.url)
    modes = region(page, "Modes by urgency")
    expect(modes).to_contain_text("100 of 140")
    expect(modes.locator("tbody tr").first).to_contain_text("CriticalBulb burnt out room69")
    expect(region(page, "Plants").get_by_role("link").first).to_contain_text("room69")
    page.get_by_label("Find a mode").fill("OUT room42")
    expect(modes.locator("tbody tr")).to_have_text([re.compile("Bulb burnt out room42")])


def test_a_structure_shows_its_lost_edges(serve, visit):
    daemon = serve(
        plants=[{"model": str(CASES / "structure-observability/model.yaml"), "id": "unit"}], age="10h"
    )
    page = visit(daemon.url, "unit/structures")
    drawing = region(page, "Structure: process")
    expect(drawing).to_contain_text("0 of 10 edges lost")
    daemon.post("unit/events", present("c8"))
    expect(drawing.locator(".arc.lost title")).to_have_text(["x6 → y2: lost if c8"])
    expect(region(page, "Edges that can be lost").locator("tbody tr").first).to_have_text("x6 → y2 c8✕ Lost")
    page.get_by_role("link", name="Mode", exact=True).click()
    expect(node(page, "c8")).to_have_accessible_name(re.compile("c8: diagnosed, 1 now"))


def test_load_sharing_shows_set_points_only_while_they_hold(serve, visit):
    daemon = serve(plants=[str(CONFIG / "water-network.yaml")])
    page = visit(daemon.url, "water-network/load-sharing", failing=True)
    expect(region(page, "Advice")).to_contain_text("nothing is measured yet")

    tanks = {"tank1": 45000, "tank2": 2600, "tank3": 9000, "tank4": 7000}
    daemon.post("water-network/measurements", {"states": tanks})
    daemon.post("water-network/events", present("pump6_down"))
    set_points = region(page, "Advised set-points")
    expect(set_points.get_by_role("row").filter(has_text="pump6")).to_contain_text("0.000 m³/s ✕ Failed")
    daemon.post("water-network/events", present("pump7_down"))
    expect(region(page, "Advice")).to_contain_text("Demand cannot be met")
    expect(region(page, "Expected states")).to_contain_text("tank4 is below its min")

    daemon.stop()
    expect(region(page, "Advice")).to_contain_text("No advice")
    expect(set_points).to_have_count(0)
