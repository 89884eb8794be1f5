"""A shift on the tank: a bypass, a symptom, and the small reports in between."""

import re

import pytest
import yaml
from playwright.sync_api import expect

from tests.support.files import CONFIG
from tests.support.pages import alarm, button, confirm, region
from tests.support.waiting import wait_for

pytestmark = pytest.mark.long

BYPASS = {"mode": "inlet_valve_stuck", "state": "out_of_service"}


@pytest.fixture
def tank(serve, tmp_path):
    """Its valve's yearly test is recorded, and at 9000 h it is overdue."""
    model = yaml.safe_load((CONFIG / "tank.yaml").read_text())
    model["modes"]["inlet_valve_stuck"]["periodic_test"]["recorded"] = True
    (tmp_path / "tank.yaml").write_text(yaml.safe_dump(model))
    return lambda age="2000h": serve(plants=[str(tmp_path / "tank.yaml")], age=age, alarms={"off_delay": 0})


def last_event(daemon):
    return daemon.get("tank/events", order="newest")["items"][0]


def test_a_bypass_shows_its_band_its_budget_and_its_remedies(tank, visit):
    daemon = tank()
    page = visit(daemon.url, "tank")
    urgent = region(page, "Most urgent").get_by_role("link").first
    expect(urgent).to_contain_text(re.compile("No alarm.*a year.*Normal"))

    daemon.post("tank/events", BYPASS)
    expect(urgent).to_contain_text(re.compile("Critical.*Budget used up in.*Red.*× normal"))
    expect(page.get_by_role("complementary")).to_contain_text(re.compile("Red.*× normal"))
    expect(region(page, "Faults present")).to_contain_text("No fault is reported.")
    urgent.click()
    expect(region(page, "Risk against normal")).to_contain_text(re.compile("% of the budget.*to service"))

    page.get_by_role("link", name="Risks").click()
    button(page, "Mark an action…").click()
    page.get_by_role("combobox", name="Action").select_option("post_watch")
    button(page, "It has been started").click()
    confirm(page, "Mark started")
    expect(region(page, "Actions applied")).to_contain_text(re.compile("under way, takes effect in 14 min"))
    button(page, "Back in service…").click()
    confirm(page, "Report")
    expect(urgent).to_contain_text("No alarm")
    expect(region(page, "Out of service")).to_have_count(0)


def test_from_a_symptom_to_a_finding_and_its_repair(tank, visit):
    daemon = tank()
    page = visit(daemon.url, "tank")
    button(page, "Report a diagnosis…").click()
    page.get_by_role("combobox", name="Mode").select_option("trip_fails")
    page.get_by_role("combobox", name="State").select_option("observed")
    confirm(page, "Report")
    symptom = page.get_by_role("region", name="Symptom: ")
    # At 2000 h the valve has failed with 0.004, both switches with about 0.0004, and the power with 0.0005.
    likeliest = region(symptom, "Likely causes").locator("tbody tr").first
    expect(likeliest).to_contain_text(re.compile(r"Inlet valve does not close\s*0\.8"))
    expect(symptom).to_contain_text("Check first: Inlet valve does not close")

    expect(region(symptom, "Checks").locator("tbody th").first).to_have_text("Inlet valve does not close")
    # The valve alone, the power alone, or the switches together.
    expect(region(symptom, "Explanations").locator("tbody tr").first).to_have_text(
        re.compile(r"^Inlet valve does not close0\.[78]")
    )
    expect(page.get_by_role("complementary")).to_contain_text("Check first: Inlet valve does not close")

    power = region(symptom, "Likely causes").get_by_role("row", name="Power to the trip lost")
    button(power, "Found healthy…").click()
    confirm(page, "Report")
    assert last_event(daemon)["mode"] == "trip_power_lost" and last_event(daemon)["state"] == "absent"

    button(likeliest, "Found failed…").click()
    expect(button(page, "It has just been found")).to_have_attribute("aria-pressed", "true")
    confirm(page, "Report")
    expect(region(page, "Faults present")).to_contain_text("Inlet valve does not close found at")
    expect(symptom).to_contain_text("The faults that are known explain it.")
    button(symptom, "No longer seen…").click()
    page.get_by_role("combobox", name="It is").select_option("unknown")
    confirm(page, "End it")
    expect(symptom).to_have_count(0)
    button(region(page, "Faults present"), "Repaired…").click()
    confirm(page, "Report")
    expect(region(page, "Faults present")).to_contain_text("No fault is reported.")
    expect(region(page, "Most urgent").get_by_role("link").first).to_contain_text("No alarm")


def test_a_symptom_that_is_a_formula_has_its_causes(tank, visit):
    daemon = tank()
    daemon.post("tank/events", {"observed": {"or": ["alarm_fails", "trip_fails"]}, "state": "present"})
    symptom = visit(daemon.url, "tank").get_by_role("region", name="Symptom: ")
    expect(symptom.locator("tbody tr").first).to_contain_text("Operator does not respond in time")


def test_an_initiator_that_has_struck_is_not_shown_as_a_fall_in_risk(tank, visit):
    daemon = tank()
    # With every barrier in place the explosion stays under its threshold, so no danger date gives it away.
    daemon.post("tank/events", {"mode": "gauge_stuck", "state": "present"})
    assert daemon.get("tank")["modes"]["explosion"]["struck"] == ["gauge_stuck"]
    page = visit(daemon.url, "tank")
    row = region(page, "Modes by urgency").get_by_role("row", name="Vapour cloud explosion")
    expect(row).to_contain_text("Initiator has struck")
    expect(page.get_by_role("main")).not_to_contain_text(re.compile("above normal|a year|Only if initiated"))
    row.get_by_role("link").click()
    expect(region(page, "Outlook")).to_contain_text("Initiator has struck")
    expect(region(page, "Risk against normal")).to_contain_text("what follows from “Level gauge sticks”")
    expect(region(page, "Probability").get_by_role("img")).to_be_visible()
    page.get_by_role("link", name="Barriers").click()
    expect(region(page, "Bow-tie: Tank overfills")).to_contain_text("Initiator has struck")


def test_a_supposed_bypass_is_not_called_harmless(tank, visit):
    page = visit(tank().url, "tank/what-if/inlet_valve_stuck")
    page.get_by_label("For (empty for good)").fill("4")
    button(page, "Try it").click()
    # The budget of 1e-6 goes at about 0.00105 a year.
    outcome = region(page, "If so")
    expect(outcome).to_contain_text(re.compile(r"risk budget of Vapour cloud explosion in\s*8 h"))
    expect(outcome).not_to_contain_text("no new danger")


def test_a_proof_test_a_switch_and_a_retraction(tank, visit):
    daemon = tank("9000h")
    page = visit(daemon.url, "tank")
    expect(region(page, "Proof tests")).to_contain_text("overdue since")
    button(page, "Tested…").click()
    confirm(page, "Report")
    assert last_event(daemon)["state"] == "tested"
    expect(region(page, "Proof tests")).not_to_contain_text("overdue")

    storm = page.get_by_role("switch", name="Storm warning")
    storm.click()
    confirm(page, "Switch on")
    expect(storm).to_be_checked()
    expect(region(page, "Faults present")).to_contain_text("No fault is reported.")

    page.get_by_role("link", name="Log").click()
    button(page.get_by_role("row", name="Storm warning"), "Retract…").click()
    page.get_by_role("textbox", name="Note").fill("wrong site")
    confirm(page, "Retract")
    expect(region(page, "Events")).to_contain_text(re.compile("wrong site.*On Retracted"))
    page.get_by_role("link", name="Risks").click()
    expect(storm).not_to_be_checked()


def test_the_board_and_the_bow_tie_follow_a_bypass(tank, visit):
    daemon = tank()
    page = visit(daemon.url, "tank/barriers")
    board = region(page, "Barriers that need attention")
    expect(board).to_contain_text("None is failed")
    daemon.post("tank/events", BYPASS)
    expect(board).to_contain_text(re.compile("Out of service.*Trip on high-high level.*Inlet valve"))
    story = "Level gauge sticks.*0.08 a year.*Out of servicePFD 1.*Tank overfills.*ignition.*cloud explosion"
    expect(region(page, "Bow-tie: Tank overfills")).to_contain_text(re.compile(story))


def test_a_planned_bypass_from_its_preview_to_the_report(tank, visit):
    daemon = tank()
    page = visit(daemon.url, "tank/work")
    button(page, "Plan a job…").click()
    page.get_by_label("Work order").fill("WO-1")
    page.get_by_role("combobox", name="Takes out of service").select_option("inlet_valve_stuck")
    page.get_by_label("Hours").fill("48")
    # With the trip out, 0.1 demands a year pass an alarm that fails with 0.105: 5.7e-5 more in 48 h.
    preview = region(page, "The plan with this change")
    expect(preview).to_contain_text(re.compile(r"overfills▲ \+5\.7\d?e-5 events5\.7\d?e-5 eventsRedUsed"))
    assert daemon.get("tank/work")["jobs"] == []
    confirm(page, "Add to the plan")
    expect(region(page, "Plan of work")).to_contain_text(re.compile("WO-1.*Running"))
    expect(page.get_by_role("list", name="Jobs on the chart")).to_contain_text("WO-1")

    expect(page.get_by_role("complementary")).to_contain_text("Inlet valve (out of service)")

    button(page, "Move…").click()
    page.get_by_label("Hours").fill("4")
    # 4 of the 48 h are left, and 44 are saved.
    expect(preview).to_contain_text(re.compile(r"overfills▼ −5\.2\d?e-5 events4\.\d+e-6 eventsRedKept"))
    confirm(page, "Move")
    expect(region(page, "What the plan adds")).to_contain_text("Kept")
    button(page, "Close…").click()
    confirm(page, "Close the job")
    expect(region(page, "Plan of work")).to_contain_text("No job is planned or running.")
    expect(page.locator(".tally:not(.empty)")).to_have_count(0)

    button(page, "The month's report…").click()
    with page.expect_download(timeout=150_000) as saved:
        button(page, "Save the report").click()
    assert "Tank overfills" in saved.value.path().read_text()


def test_a_job_takes_out_several_parts(tank, visit):
    daemon = tank()
    page = visit(daemon.url, "tank/work")
    button(page, "Plan a job…").click()
    page.get_by_label("Work order").fill("WO-2")
    page.get_by_label("Description").fill("Rewire the switches")
    page.get_by_label("Hours").fill("48")
    for mode in ("switch_a_failed", "ignition", "switch_b_failed"):
        page.get_by_role("combobox", name="Takes out of service").select_option(mode)
    button(page, "Leave The vapour ignites in service").click()
    # With both switches out the trip is lost, as it is without its valve.
    expect(region(page, "The plan with this change")).to_contain_text(re.compile(r"overfills▲ \+5\.7\d?e-5"))
    confirm(page, "Add to the plan")
    (job,) = daemon.get("tank/work")["jobs"]
    assert (job["title"], job["modes"]) == ("Rewire the switches", ["switch_a_failed", "switch_b_failed"])


def test_a_planner_s_export_is_previewed_and_then_loaded(tank, visit):
    daemon = tank()
    page = visit(daemon.url, "tank/work", failing=True)
    preview = region(page, "The plan with this change")

    def choose(name, rows):
        text = "Job,Modes,Start,Duration\n" + rows
        file = {"name": name, "mimeType": "text/csv", "buffer": text.encode()}
        page.get_by_label("File (").set_input_files(file)

    button(page, "Load a planner's export…").click()
    choose("wrong.csv", "A,inlet_valve_stuck,someday,48h\n")
    expect(preview).to_contain_text(re.compile("wrong.csv.*C2"))
    choose("first.csv", "A,inlet_valve_stuck,2002h,48h\n")
    expect(preview).to_contain_text(re.compile(r"Adds A\..*overfills▲ \+5\.7\d?e-5"))
    assert daemon.get("tank/work")["jobs"] == []
    confirm(page, "Replace the plan")
    expect(region(page, "Plan of work")).to_contain_text(re.compile("Inlet valve.*Planned"))

    button(page, "Load a planner's export…").click()
    choose("second.csv", "B,inlet_valve_stuck,2002h,24h\n")
    expect(preview).to_contain_text(re.compile(r"Adds B\. Removes A\..*overfills▼ −2\.[89]\d?e-5"))
    confirm(page, "Cancel")
    page.get_by_role("link", name="Handover").click()
    expect(region(page, "Changed since")).to_contain_text("Inlet valve: Out of service from ")
    expect(region(page, "Out or not as usual")).to_contain_text("Nothing is reported.")


def test_a_fault_has_just_happened_or_has_just_been_found(tank, visit):
    daemon = tank()
    page = visit(daemon.url, "tank")
    for mode, answer, state in (
        ("switch_a_failed", "It has just happened", "present"),
        ("alarm_transmitter_failed", "It has just been found", "found"),
    ):
        button(page, "Report a diagnosis…").click()
        page.get_by_role("combobox", name="Mode").select_option(mode)
        button(page, answer).click()
        confirm(page, "Report")
        assert (last_event(daemon)["mode"], last_event(daemon)["state"]) == (mode, state)


def test_alarms_of_one_cause_sound_and_are_acknowledged_with_a_note_for_the_next_shift(tank, visit):
    daemon = tank()
    count_tones = "window.tones = 0; OscillatorNode.prototype.stop = () => { window.tones += 1; }"
    page = visit(daemon.url, "tank/handover", script=count_tones)
    expect(region(page, "Changed since")).to_contain_text("Nothing.")
    button(page, "Sound off").click()
    button(page, "Compact").click()
    assert page.evaluate("window.tones") == 0

    daemon.post("tank/events", BYPASS)
    group = alarm(page, "tank · Inlet valve (out of service)")
    expect(group.get_by_role("link")).to_have_count(4)
    wait_for(lambda: page.evaluate("window.tones") > 0, "a tone")
    button(group, "Acknowledge 4…").click()
    page.get_by_role("textbox", name="Note").fill("fitter called")
    confirm(page, "Acknowledge all")
    expect(region(page, "Changed since")).to_contain_text(re.compile("Out of service.*fitter called"))
    expect(region(page, "Out or not as usual")).to_contain_text("Out of service: Inlet valve")
    expect(region(page, "Due within 7 days")).to_contain_text("Budget used up: Tank overfills")
