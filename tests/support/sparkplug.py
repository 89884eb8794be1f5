"""Sparkplug peers: Eclipse Tahu's client, and a hand-made encoder for the rules that Tahu does not keep."""

import json
import struct
import subprocess
import threading
import time

import pytest

from tests.support.files import ROOT, program
from tests.support.waiting import wait_for

TAHU = ROOT / "tests" / "support" / "tahu"


class Tahu:
    """The edge node Plant/edge1. It also hears the group Risk, as a SCADA would."""

    def __init__(self, url):
        if not (TAHU / "node_modules").exists():
            pytest.skip(f"Tahu is not installed: run npm ci in {TAHU}")
        command = [program("node"), TAHU / "peer.js", url, "Plant", "edge1"]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        self._lines = []
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self):
        for line in self._process.stdout:
            self._lines.append(json.loads(line))

    def heard(self, event):
        return [line[1:] for line in list(self._lines) if line[0] == event]

    def wait_ready(self):
        wait_for(lambda: self.heard("ready"), "Tahu")
        return self

    def publish(self, what, *metrics, device=None, **options):
        """`what` is NodeBirth, DeviceData and so on."""
        payload = {"timestamp": round(time.time() * 1000), "metrics": metrics}
        call = [f"publish{what}", *([device] if device else []), payload, options]
        print(json.dumps(call), file=self._process.stdin, flush=True)

    def verbs(self):
        return [topic.split("/")[2] for topic, _ in self.heard("message")]

    def tags(self, device):
        """The latest value of each of a device's tags."""
        payloads = [payload for topic, payload in self.heard("message") if topic.endswith(f"/{device}")]
        return {metric["name"]: metric["value"] for payload in payloads for metric in payload["metrics"]}

    def kill(self):
        self._process.kill()
        self._process.wait()
        self._reader.join()
        self._process.stdin.close()
        self._process.stdout.close()


def _varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + _varint(number >> 7)


def field(number, value):
    """One protobuf field, by the wire format alone."""
    if isinstance(value, float):
        return _varint(number << 3 | 1) + struct.pack("<d", value)
    if isinstance(value, int):
        return _varint(number << 3) + _varint(value)
    data = value.encode() if isinstance(value, str) else value
    return _varint(number << 3 | 2) + _varint(len(data)) + data


_METRIC_FIELDS = {
    "name": 1, "alias": 2, "timestamp": 3, "datatype": 4, "historical": 5, "null": 7,
    "int": 10, "long": 11, "double": 13, "boolean": 14, "string": 15, "bytes": 16,
}  # fmt: skip


def metric(name=None, quality=None, members=None, **keys):
    data = b"".join(
        field(_METRIC_FIELDS[key], v) for key, v in {"name": name, **keys}.items() if v is not None
    )
    if quality is not None:
        data += field(9, field(1, "Quality") + field(2, field(1, 3) + field(3, quality)))
    if members is not None:
        data += field(18, b"".join(field(2, each) for each in members))
    return data


def payload(*metrics, seq=None, timestamp=None):
    head = b"".join(field(number, v) for number, v in ((1, timestamp), (3, seq)) if v is not None)
    return head + b"".join(field(2, each) for each in metrics)
