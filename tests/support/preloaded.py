"""What the fork server loads once, for all the daemons that it starts."""

import gc
from pathlib import Path

import riskmon.service.process
import riskmon.service.store.postgres  # noqa: F401
import tests.support.forked  # noqa: F401
from riskmon.cli.first_run import rehearse
from riskmon.service.config import ConfigSource, read_config
from riskmon.service.worker.fleet import compile_fleet
from tests.support.daemons import PROJECTOR

compile_fleet(read_config(ConfigSource(models=(Path(PROJECTOR),))))  # loads the kernels
rehearse()
gc.freeze()
