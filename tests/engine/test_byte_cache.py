from riskmon.engine.byte_cache import ByteCache
from riskmon.engine.forecast import Forecast
from tests.support.long_histories import compile_model


def test_what_was_used_longest_ago_makes_way_by_its_size():
    cache = ByteCache(100)
    for key, size in (("a", 40), ("b", 40), ("a", 30), ("c", 50)):
        cache.put(key, key.upper(), size)
    assert [cache.get(key) for key in "abc"] == ["A", None, "C"]
    assert cache.bytes == 80


def test_a_program_outlasts_the_cache_only_while_a_curve_holds_it(monkeypatch):
    monkeypatch.setattr("riskmon.engine.compiled_model.PROGRAM_BYTES", 1)
    compiled = compile_model({"modes": {name: {"probability": 0.1} for name in "abc"}})
    held = Forecast(compiled).curve("a", 0.0).program
    compiled.program("b", frozenset()).notes["seen"] = True
    compiled.program("c", frozenset())
    assert compiled.program("a", frozenset()) is held
    assert compiled.program("b", frozenset()).notes == {}
