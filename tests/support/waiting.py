import atexit
import itertools
import os
import socket
import time


def wait_for(condition, what="the condition", timeout=60):
    """Returns the first true value of `condition()`."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what() if callable(what) else what}"
        time.sleep(0.02)
    return value


def free_port():
    """Below the range that the system hands out, and apart for each test process."""
    while True:
        port = next(_PORTS)
        try:
            socket.create_server(("127.0.0.1", port)).close()
        except OSError:
            continue
        return port


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def _ports():
    """A block of 400 that no other test process has: its first port is held open as a lock."""
    for block in range(os.getpid(), os.getpid() + 50):
        first = 10_000 + block % 50 * 400
        try:
            lock = socket.create_server(("127.0.0.1", first))
        except OSError:
            continue
        atexit.register(lock.close)
        return itertools.cycle(range(first + 1, first + 400))
    raise OSError("no block of ports is free")


_PORTS = _ports()
