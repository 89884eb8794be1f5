import pytest

from tests.support.gateways import Rig


@pytest.fixture
def rig(tmp_path, cleanup):
    """A worker on a fake clock, with bindings."""

    def start(*bindings, **options):
        made = Rig(tmp_path, bindings, **options)
        cleanup.callback(made.database.close)
        return made.start()

    return start
