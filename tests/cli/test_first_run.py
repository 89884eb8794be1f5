import os
import pty
import subprocess
import sys

from tests.support.files import ROOT

ONE_KERNEL = """
import numpy
from riskmon.cli.first_run import announce_compiling
from riskmon.engine.curve_kernels import continued
announce_compiling()
continued(numpy.zeros((1, 19)), numpy.ones((1, 19)))
"""


def said_on_a_terminal(cache):
    screen, terminal = pty.openpty()
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    subprocess.run([sys.executable, "-c", ONE_KERNEL], stderr=terminal, env=environment, cwd=ROOT, check=True)
    os.write(terminal, b"end")
    said = b""
    while not said.endswith(b"end"):
        said += os.read(screen, 1000)
    for descriptor in (screen, terminal):
        os.close(descriptor)
    return said.decode().removesuffix("end")


def test_compiling_is_announced_only_the_first_time(tmp_path):
    assert said_on_a_terminal(tmp_path).count("This happens once") == 1
    assert said_on_a_terminal(tmp_path) == ""
