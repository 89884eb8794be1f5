"""The daemon as a process that starts in a moment: it is forked from one that has imported everything."""

import json
import multiprocessing
import os
import sys

from riskmon.cli.main import main
from tests.support.daemons import DaemonProcess

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(["tests.support.preloaded"])


def _serve(file, environment, prepare):
    log = os.open(file.with_suffix(".log"), os.O_WRONLY | os.O_APPEND)
    os.dup2(log, 1)
    os.dup2(log, 2)
    os.environ.update(environment)
    if prepare:
        prepare()
    sys.argv = ["riskmon", "serve", "--config", str(file)]
    main()


class _Fork(_FORKS.Process):
    """With the methods of a Popen."""

    def poll(self):
        return self.exitcode

    def wait(self, timeout=None):
        self.join(timeout)
        assert self.exitcode is not None, "the daemon lingers"
        return self.exitcode


class DaemonFork(DaemonProcess):
    def start(self, prepare=None):
        """`prepare` is called in the new process, so it must be a module's own function."""
        self.file.with_suffix(".log").touch()
        self.process = _Fork(target=_serve, args=(self.file, self.environment, prepare), daemon=True)
        self.process.start()
        return self

    @property
    def lines(self):
        return [json.loads(line) for line in self.log.split("\n")[:-1]]
