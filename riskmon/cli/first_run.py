"""The first command after an installation waits for numba. A person at a terminal is told why."""

import sys
from functools import cache

from numba.core import event


class _Notice(event.Listener):
    given = False

    def on_start(self, event: object) -> None:
        if not self.given:
            self.given = True
            print("Compiling riskmon's kernels for this machine. This happens once.", file=sys.stderr)

    def on_end(self, event: object) -> None:
        pass


@cache
def announce_compiling() -> None:
    """Loading a kernel from the cache is not compiling, so later runs are silent."""
    if sys.stderr.isatty():
        event.register("numba:compile", _Notice())  # type: ignore[no-untyped-call]
