"""A HAZOP's safeguard has no figure, and its failure must still be told."""

from riskmon import Plant, load_model
from tests.support.worksheets import save

HAZOP = """
Node | Deviation  | Causes     | Consequences | Severity | Safeguards
Tank | High level | Valve open | Spill        | 3        | LAH-101 alarm; Bund
"""


def report(state, **more):
    return {"mode": "lah_101", "state": state, **more}


def test_its_failure_alarms_until_it_is_repaired_or_retracted(bench, tmp_path):
    rig = bench(plants=[{"model": str(save(tmp_path / "tank.csv", HAZOP)), "id": "tank"}])

    def level_after(event):
        rig.post(event, plant="tank")
        rig.wait(1)
        return rig.last("alarms", "safeguard.lah_101", "tank")["level"]

    assert level_after(report("present")) == "warning"
    assert "against spill" in rig.last("alarms", "safeguard.lah_101", "tank")["summary"]
    rig.start()
    rig.wait(1)
    assert rig.last("alarms", "safeguard.lah_101", "tank")["level"] == "warning"
    assert level_after(report("repaired")) == "none"
    assert level_after(report("found", id="round-7")) == "warning"
    assert level_after({"retract": "round-7"}) == "none"
    assert rig.last("risk", "spill", "tank")["probability"] == 0


def test_it_shows_among_the_barriers(tmp_path):
    plant = Plant(load_model(save(tmp_path / "tank.csv", HAZOP)))
    plant.apply(report("present", at="1h"))
    plant.apply({"mode": "bund", "state": "out_of_service", "at": "2h"})

    def states(at):
        return {name: (each.state, each.guards) for name, each in plant.barriers(at).uncredited.items()}

    assert states("0h") == {"lah_101": ("working", ["spill"]), "bund": ("working", ["spill"])}
    assert states("3h") == {"lah_101": ("failed", ["spill"]), "bund": ("out_of_service", ["spill"])}
