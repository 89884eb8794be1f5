import pytest

from tests.support.workers import Bench


@pytest.fixture
def bench(tmp_path, cleanup):
    """A worker on a fake clock."""

    def start(**config):
        made = Bench(tmp_path, **config)
        cleanup.callback(made.database.close)
        return made.start()

    return start
