"""Nothing outside the worker reaches inside it, and nothing inside reads the machine's clock."""

import ast

from riskmon.service import worker
from tests.support.files import ROOT
from tests.test_layers import imports_of

INSIDE = set((ROOT / "riskmon/service/worker").rglob("*.py"))
OUTSIDE = set((ROOT / "riskmon").rglob("*.py")) - INSIDE
PRIVATE_OF_LIBRARIES = ROOT / "riskmon/service/mqtt/internals.py"


def attributes_of(path):
    return [node for node in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(node, ast.Attribute)]


def test_only_the_exported_names_are_imported():
    allowed = {f"{worker.__name__}.{name}" for name in worker.__all__}
    for path in OUTSIDE:
        used = {name for name in imports_of(path) if name.startswith(worker.__name__)}
        assert used <= allowed, path


def test_a_worker_shows_none_of_its_parts(bench):
    assert [name for name in vars(bench().worker) if not name.startswith("_")] == []


def test_the_service_uses_no_private_name_of_another_object():
    for path in OUTSIDE & set((ROOT / "riskmon/service").rglob("*.py")) - {PRIVATE_OF_LIBRARIES}:
        for node in attributes_of(path):
            is_private = node.attr.startswith("_") and not node.attr.endswith("__")
            is_public_by_convention = node.attr in ("_replace", "_asdict", "_fields", "_make", "_exit")
            if is_private and not is_public_by_convention:
                assert ast.unparse(node.value) in ("self", "cls"), f"{path}:{node.lineno}"


def test_no_route_touches_a_live_monitor():
    for path in (ROOT / "riskmon/service/http").rglob("*.py"):
        assert "monitors" not in {node.attr for node in attributes_of(path)}, path


def test_the_worker_reads_only_the_clock_that_it_is_handed():
    for path in INSIDE:
        assert not any(name.partition(".")[0] == "time" for name in imports_of(path)), path
