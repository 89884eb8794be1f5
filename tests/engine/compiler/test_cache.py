import os

import numpy as np
import pytest
from scipy.stats import binom

from riskmon.engine.compiler import cache, compilation
from riskmon.engine.compiler.circuit import Circuit
from riskmon.engine.compiler.compilation import compile_circuit
from riskmon.engine.compiler.diagram import Budget, Diagram
from tests.support.circuits import slot_values


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("RISKMON_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(compilation, "_WORTH_CACHING", -1)
    return tmp_path / "cache"


def vote(quorum=30, count=100, budget=None):
    circuit = Circuit()
    root = circuit.at_least(quorum, [circuit.variable() for _ in range(count)])
    return compile_circuit(circuit, root, lambda: np.full(count, 0.3), budget)


def is_right(diagram, quorum=30):
    return slot_values(diagram, [0.3] * 100)[diagram.root] == pytest.approx(binom.sf(quorum - 1, 100, 0.3))


def test_a_second_compilation_is_read_from_disk(monkeypatch):
    small = Budget(nodes=100)
    vote(), vote(31), vote(budget=small)
    monkeypatch.delattr(compilation, "_compile")
    assert is_right(vote()) and is_right(vote(31), 31) and not vote(budget=small).exact


def test_bounds_never_stand_in_for_an_exact_diagram():
    assert not vote(budget=Budget(nodes=100)).exact
    assert vote().exact


def test_tiny_circuits_skip_the_disk(folder):
    vote(3, 30)
    assert not folder.exists()


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[:-12],
        lambda data: data + b"\0",
        lambda data: bytes(len(data)),
        lambda data: data[:32] + bytes([data[32] ^ 1]) + data[33:],
    ],
)
def test_a_damaged_file_is_replaced(folder, damage):
    vote()
    (path,) = folder.iterdir()
    sound = path.read_bytes()
    path.write_bytes(damage(sound))
    assert is_right(vote())
    assert path.read_bytes() == sound


def test_a_file_under_another_name_is_not_believed(folder):
    vote()
    (first,) = folder.iterdir()
    vote(31)
    (second,) = set(folder.iterdir()) - {first}
    first.replace(second)
    assert is_right(vote(31), 31)


@pytest.mark.parametrize(("row", "root"), [((2, 0, 4), 4), ((2, -2, 1), 4), ((2, 0, 1), 6)])
def test_an_edge_out_of_range_is_refused_despite_its_checksum(row, root):
    cache.store("a" * 64, Diagram(1, np.array([row], np.int32), root, root))
    assert cache.load("a" * 64, 1) is None


def test_an_unusable_folder_only_costs_time(folder):
    folder.write_text("a file, not a folder")
    assert is_right(vote())


def test_the_least_recently_used_files_make_way(folder, monkeypatch):
    diagram = Diagram(1, np.array([(2, 0, 1)], np.int32), 4, 4)
    monkeypatch.setattr(cache, "MOST_BYTES", 110)
    for age, letter in enumerate("ab"):
        cache.store(letter * 64, diagram)
        os.utime(folder / f"{letter * 64}.diagram", (age, age))
    (folder / "notes.txt").write_text("mine" * 100)
    assert cache.load("a" * 64, 1)
    cache.store("c" * 64, diagram)
    assert sorted(path.name[0] for path in folder.iterdir()) == ["a", "c", "n"]
