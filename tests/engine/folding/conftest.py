import pytest


@pytest.fixture(scope="module")
def small_chunks():
    """Sizes at which a few hundred events make a deep tree of checkpoints."""
    sizes = {
        "engine.folding.folder.CHUNK": 6,
        "engine.folding.folder.KEPT_OPEN": 2,
        "engine.folding.folder.MOST_ENTRIES": 4,
        "engine.folding.blocks.FEWEST_ROWS": 3,
        "engine.folding.blocks.MOST_ROWS": 5,
        "engine.folding.blocks.MOST_ENTRIES": 4,
        "engine.folding.blocks.FAN": 3,
        "engine.folding.shelf.MOST_ENTRIES": 4,
        "engine.folding.shelf.FAN": 3,
        "engine.folding.keepers.LOOKED_BACK": 3,
        "engine.sources.remarks.LOOKED_BACK": 1,
        "engine.folding.recollection.MOST_CROSSINGS": 2,
        "engine.folding.recollection.CROSSINGS_AT_ONCE": 4,
        "monitor.state.CHUNK": 8,
        "monitor.state.KEEP_EVERY": 40,
    }
    with pytest.MonkeyPatch.context() as patch:
        for name, size in sizes.items():
            patch.setattr(f"riskmon.{name}", size)
        yield
