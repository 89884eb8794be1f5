"""Journals refer to modes by id. `released/ids.json` holds the ids that commit 79335c3 gave these sheets."""

import hashlib
import json
from pathlib import Path

import pytest

from tests.support.files import CONFIG, shared
from tests.support.worksheets import imported

RELEASED = Path(__file__).with_name("released")
IDS = json.loads((RELEASED / "ids.json").read_text())
SAFEGUARDS = {"No-flow", "Standby pump", "Trace heating"}


@pytest.mark.parametrize("name", IDS)
def test_ids_stay(name):
    modes, _ = imported(RELEASED / name if (RELEASED / name).exists() else CONFIG / name)
    assert sorted(id for id, mode in modes.items() if mode["label"] not in SAFEGUARDS) == IDS[name]


@pytest.mark.parametrize(
    ("name", "count", "digest"),
    [("cooling-fmea.xlsx", 52, "238859d0914bbd1c"), ("printer-amdec.xlsx", 69, "a43d9706c1b9fdda")],
)
def test_ids_of_the_public_sheets_stay(name, count, digest):
    ids = sorted(imported(shared(f"worksheets/{name}"))[0])
    assert (len(ids), hashlib.sha256(" ".join(ids).encode()).hexdigest()[:16]) == (count, digest)
