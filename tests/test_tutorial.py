"""docs/tutorial.md, followed from top to bottom in an empty folder."""

import os
import re
import shlex
import signal
import subprocess
import sys

import httpx
import pytest

from tests.support.files import CONFIG, RISKMON, ROOT
from tests.support.waiting import free_port, wait_for

PAGE = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
YEAR_H = 8760


def steps():
    """Each block with its language, and the paragraph that leads to it."""
    for before, language, block in re.findall(r"(.*?)\n\n```(\w+)\n(.*?)```", PAGE, re.DOTALL):
        yield " ".join(before.split("\n\n")[-1].split()), language, block


def fits(shown, text):
    """A line of "…" stands for any lines, and one within a line for any text."""
    shown = shown.replace("56 min", "5… min")  # A countdown goes on while the test looks.
    lines = (
        r"(?:.*\n)*?" if line == "…" else ".*".join(map(re.escape, line.split("…"))) + r"\n"
        for line in shown.splitlines()
    )
    return re.fullmatch("".join(lines), text)


class Reader:
    """Does as the page says, on ports that are free."""

    def __init__(self, folder):
        self.folder, self.monitor = folder, None
        self.http_port, self.mqtt_port = free_port(), free_port()
        self.http = httpx.Client(base_url=f"http://127.0.0.1:{self.http_port}", trust_env=False, timeout=120)
        self.environment = os.environ | {
            "PYTHONPATH": str(ROOT),
            "RISKMON_HTTP_LISTEN": str(self.http_port),
            "RISKMON_MQTT_URL": f"embedded:{self.mqtt_port}",
        }

    def write(self, lead, block):
        if saved := re.search(r"Save this as `(.+?)`", lead):
            (self.folder / saved[1]).write_text(block.replace("1883", str(self.mqtt_port)))
            return
        name, anchor = re.search(r"these lines (?:in)?to `(.+?)`, below `(.+?)`", lead).groups()
        lines = (self.folder / name).read_text().splitlines(keepends=True)
        [place] = [number for number, line in enumerate(lines) if anchor in line]
        assert re.match(" *", lines[place])[0] == re.match(" *", block)[0]
        (self.folder / name).write_text("".join([*lines[: place + 1], block, *lines[place + 1 :]]))

    def type(self, line, shown):
        line, _, file = line.partition(" > ")
        program, *words = shlex.split(line)
        command = [*{"riskmon": RISKMON, "python": [sys.executable]}[program], *words]
        options = {"cwd": self.folder, "env": self.environment}
        if words[0] == "serve":
            assert self.stop() == 0
            self.monitor = subprocess.Popen(command, **options)
            wait_for(self.is_ready, "readiness", timeout=300)
            return
        done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=300, **options)
        assert done.returncode == 0, done.stderr
        if file:
            (self.folder / file).write_text(done.stdout)
        text = done.stderr + ("" if file else done.stdout)
        assert fits(shown, text), f"{line}\n{text}"

    def is_ready(self):
        assert self.monitor.poll() is None
        try:
            return self.http.get("/readyz").is_success
        except httpx.TransportError:
            return False

    def alarms(self):
        items = self.http.get("/api/v1/plants/tank/alarms").json()["items"]
        return {each["alarm"]: each["summary"] + "\n" for each in items if each["level"] != "none"}

    def see_alarms(self, lines):
        wait_for(lambda: all(any(fits(x, y) for y in self.alarms().values()) for x in lines), self.alarms)

    def stop(self):
        if self.monitor is None:
            return 0
        self.monitor.send_signal(signal.SIGINT)
        return self.monitor.wait(60)


@pytest.mark.long
def test_the_commands_print_what_the_page_shows(tmp_path):
    reader = Reader(tmp_path)
    try:
        for lead, language, block in steps():
            if language == "console":
                for line, shown in re.findall(r"\$ (.*)\n((?:(?!\$ ).*\n)*)", block):
                    reader.type(line, shown)
                    if line.endswith("--id WO-118"):
                        reader.see_alarms(["pool_fire: the risk budget is used up in 11 h 56 min…"])
            elif language == "text":
                reader.see_alarms(block.splitlines())
            elif language != "sh":
                reader.write(lead, block)
        wait_for(lambda: not reader.alarms(), reader.alarms)
        screen, report = map(reader.http.get, re.findall(r"<http://127.0.0.1:8080(.*?)>", PAGE))
        assert screen.is_success
        assert "100% of the period" in report.text
        assert "WO-87" in (tmp_path / "june.html").read_text(encoding="utf-8")
    finally:
        reader.stop()


def test_the_figures_are_those_of_the_sheet_by_hand():
    def short(number, digits=3):
        return f"{number:.{digits}g}".replace("e-0", "e-")

    normal = (0.08 + 0.02) * 0.1 * 0.02 * 0.1
    an_hour = (normal / 0.02 - normal) / YEAR_H
    allowed, month = 1e-6 / an_hour, normal * 720 / YEAR_H
    added = 12 * an_hour
    rate = (month + added) * YEAR_H / 720
    minutes = int(allowed % 1 * 60)
    for text in (
        f"frequency {normal:.3g} a year",
        f"frequency {normal / 0.1:.3g} a year, 10 times normal",
        f"used up in {int(1e-6 / (normal / 0.1 - normal) * YEAR_H / 24)} d",
        f"{normal / 0.02:.3g} a year, 50 times normal",
        f"used up in {int(allowed)} h {minutes} min",
        f"in {allowed:.2f} h",
        f"used up in {int(allowed) + 3} h {minutes} min",
        f"which adds {short(8 * an_hour, 2)}",
        f"{short(rate)} a year, {rate / normal:.2f}× normal, and {rate / 5e-5:.0%} of",
        f"expected events {short(month + added)}: normal {short(month)}, added {short(added)}",
        f"({added / 1e-6:.0%} of budget)",
    ):
        assert text in PAGE


def test_the_sheet_is_the_one_that_ships():
    [sheet] = [block for _, language, block in steps() if language == "csv"]
    assert sheet == (CONFIG / "tank-lopa.csv").read_text()
