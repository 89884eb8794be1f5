"""The real daemon: as a process, for what needs signals, or on a thread, which starts far sooner."""

import asyncio
import json
import os
import subprocess
import threading
from contextlib import ExitStack

import httpx

from riskmon.service.config import ConfigSource, read_config
from riskmon.service.daemon import Daemon
from riskmon.service.http.server import HttpServer
from tests.support.files import CONFIG, RISKMON, ROOT
from tests.support.waiting import free_port, wait_for

PROJECTOR = str(CONFIG / "projector.yaml")
REACTOR = str(CONFIG / "reactor.yaml")


class Served:
    """Keywords are the config's keys. By default: the projector at 2000 h, with an embedded broker."""

    def __init__(self, folder, token=None, environment=(), **config):
        self.environment = dict(environment)
        self.http_port, self.mqtt_port = free_port(), free_port()
        self.url = f"http://127.0.0.1:{self.http_port}"
        self.file = folder / f"riskmon-{self.http_port}.json"
        self.config = {
            "plants": [PROJECTOR],
            "age": "2000h",
            "mqtt": f"embedded:{self.mqtt_port}",
            "data": "data",
        }
        self.configure(**config | {"http": {"listen": self.http_port, **config.get("http", {})}})
        headers = {"authorization": f"Bearer {token}"} if token else {}
        self.http = httpx.Client(
            base_url=self.url, headers=headers, timeout=60, trust_env=False, verify=False
        )

    def configure(self, **config):
        self.config |= config
        self.file.write_text(json.dumps(self.config))

    def status_of(self, path):
        try:
            return self.http.get(path).status_code
        except httpx.TransportError:
            return None

    def wait_ready(self):
        # The very first start compiles the kernels.
        wait_for(lambda: self.check_alive() or self.status_of("/readyz") == 200, "readiness", timeout=300)
        return self

    def get(self, path, **parameters):
        """`path` is below /api/v1/plants/."""
        response = self.http.get(f"/api/v1/plants/{path}".rstrip("/"), params=parameters)
        assert response.status_code == 200, response.text
        return response.json()

    def post(self, path, body=None, status=200):
        response = self.http.post(f"/api/v1/plants/{path}", json=body)
        assert response.status_code == status, response.text
        return response.json()

    def alarms(self, plant="projector"):
        return {alarm["alarm"]: alarm for alarm in self.get(f"{plant}/alarms")["items"]}

    def metric(self, series):
        """`series` as it is written: 'riskmon_ready{group="default"}'. None if there is none."""
        lines = self.http.get("/metrics").text.splitlines()
        return next((float(line.split()[-1]) for line in lines if line.startswith(series + " ")), None)


class DaemonProcess(Served):
    process = None

    def start(self, command=RISKMON, environment=(), **options):
        with self.file.with_suffix(".log").open("a") as log:
            self.process = subprocess.Popen(
                [*command, "serve", "--config", self.file],
                stdout=log,
                stderr=log,
                cwd=ROOT,
                env=os.environ | self.environment | dict(environment),
                **options,
            )
        return self

    @property
    def log(self):
        return self.file.with_suffix(".log").read_text()

    def check_alive(self):
        assert self.process.poll() is None, self.log

    def stop(self):
        self.process.terminate()
        return self.process.wait(60)

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()


class DaemonThread(Served):
    _thread = None

    def start(self):
        source, started = ConfigSource(self.file, environment=self.environment), threading.Event()
        self._error = None

        async def run():
            with ExitStack() as resources:
                self.daemon, self._loop = (
                    Daemon(source, read_config(source), resources),
                    asyncio.get_running_loop(),
                )
                server = HttpServer(self.daemon)
                started.set()
                await asyncio.gather(server.run(), self.daemon.run())

        def main():
            try:
                asyncio.run(run())
            except BaseException as error:
                self._error = error
            started.set()

        self._thread = threading.Thread(target=main, daemon=True)
        self._thread.start()
        started.wait()
        self.check_alive()
        return self

    def check_alive(self):
        if error := self._error:
            self._error = None
            raise error

    def stop(self):
        if self._thread and self._thread.is_alive():
            self._loop.call_soon_threadsafe(self.daemon.stop.set)
            self._thread.join(60)
            assert not self._thread.is_alive()
        self.check_alive()
