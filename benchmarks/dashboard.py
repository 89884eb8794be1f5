"""From an MQTT event to the painted page, beside the same change reaching an MQTT subscriber."""

import time
from collections.abc import Sequence
from typing import Any

from playwright.sync_api import Browser, sync_playwright

from benchmarks.rig.bench import Bench, Stopwatch, median_ms, open_bench, print_ratios
from tests.support.daemons import REACTOR
from tests.support.files import program, shared

ROUNDS = 10
PAUSE = 0.25
"""Longer than the stream's pace, so that each event finds the page at rest."""

WATCH = """async ([plant, modes, revision]) => {
  const { store } = await import("./static/live/store.js");
  const isCurrent = (mode) => store.plants.get(plant).risks.get(mode).revision >= revision;
  window.painted = new Promise((resolve) => {
    const observer = new MutationObserver(() => {
      if (!modes.every(isCurrent)) return;
      observer.disconnect();
      requestAnimationFrame(() => setTimeout(() => resolve(Date.now() / 1000)));
    });
    observer.observe(document.querySelector("main"), { subtree: true, childList: true, characterData: true });
  });
}"""

Row = tuple[str, float, str, float, str]
Change = tuple[str, str, Sequence[str]]
"""What it is called, the mode that is diagnosed and repaired in turn, and the monitored modes above it."""


def measure(
    bench: Bench, browser: Browser, plants: list[Any], plant: str, changes: list[Change]
) -> list[Row]:
    daemon = bench.daemon(plant, plants=plants, alarms={"off_delay": 0}).start().wait_ready()
    page = browser.new_page(viewport={"width": 1920, "height": 1080})
    page.goto(daemon.url)
    page.get_by_role("region", name="Modes by urgency").wait_for(timeout=120_000)
    watch, revision = Stopwatch(bench.broker.port, [f"{plant}/{plant}/risk/+"]), 0
    rows: list[Row] = []
    for name, fault, modes in changes:
        painted, published = [], []
        for state in ("present", "repaired") * ROUNDS:
            revision += 1
            page.evaluate(WATCH, [plant, modes, revision])
            watch.rest(PAUSE)
            answers = [f"{plant}/{plant}/risk/{mode}" for mode in modes]
            published.append(
                watch.time(f"{plant}/{plant}/events", {"mode": fault, "state": state}, answers, revision)
            )
            sent = time.time() - published[-1]
            painted.append(page.evaluate("window.painted") - sent)
        rows += [
            (f"{name}: median (ms)", median_ms(painted), "on MQTT", median_ms(published), "under 1,000 ms"),
            (
                f"The slowest of {2 * ROUNDS} (ms)",
                1000 * max(painted),
                "on MQTT",
                1000 * max(published),
                "under 1,000 ms",
            ),
        ]
    watch.close()
    page.close()
    daemon.stop()
    return rows


def main() -> None:
    every_mode = [f"u{unit:02}_{mode}" for unit in range(50) for mode in ("runaway", "off_spec")]
    plant_changes: list[Change] = [
        ("100 modes, one unit's fault", "u07_feed_valve", ["u07_runaway", "u07_off_spec"]),
        ("100 modes, a fault below all", "no_power", every_mode),
    ]
    fleet = [{"model": REACTOR, "id": f"r{n}"} for n in range(1000)]
    fleet_changes: list[Change] = [("1,000 reactors, one's fault", "agitator_failed", ["runaway"])]
    with open_bench() as bench, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program("chromium"))
        rows = measure(bench, browser, [str(shared("plant.yaml"))], "plant", plant_changes)
        rows += measure(bench, browser, fleet, "r500", fleet_changes)
    print_ratios(rows)
