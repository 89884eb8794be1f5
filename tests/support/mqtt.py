"""A real mosquitto, and a client that remembers what it receives."""

import getpass
import json
import signal
import socket
import subprocess
import threading
from contextlib import contextmanager

import paho.mqtt.client as paho

from tests.support.files import program
from tests.support.waiting import free_port, is_listening, wait_for


class Mosquitto:
    """It keeps nothing over a restart."""

    def __init__(self, folder, settings="allow_anonymous true"):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._config = folder / f"mosquitto-{self.port}.conf"
        self._config.write_text(
            f"user {getpass.getuser()}\nmax_queued_messages 0\nset_tcp_nodelay true\n"
            f"listener {self.port} 127.0.0.1\n{settings}\n"
        )
        self._process = None

    def start(self):
        command = [program("mosquitto"), "-c", self._config]
        self._process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        wait_for(lambda: is_listening(self.port), "mosquitto")
        return self

    @contextmanager
    def hung(self):
        self._process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self._process.send_signal(signal.SIGCONT)

    def kill(self):
        if self._process:
            self._process.kill()
            self._process.wait()


class Client:
    def __init__(self, port, topic="riskmon/#"):
        self.messages = []
        """Each as (topic, payload, retained)."""
        self._paho = paho.Client(paho.CallbackAPIVersion.VERSION2)
        subscribed = threading.Event()
        self._paho.reconnect_delay_set(0.1, 0.2)
        self._paho.on_connect = lambda client, *_: client.subscribe(topic or "nothing", 1)
        self._paho.on_subscribe = lambda *_: subscribed.set()
        self._paho.on_message = lambda _, __, m: self.messages.append((m.topic, m.payload, m.retain))
        self._paho.connect("127.0.0.1", port)
        self._paho.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._paho.loop_start()
        assert subscribed.wait(30)

    def publish(self, topic, payload, retain=False, qos=1, wait=True):
        sent = self._paho.publish(
            topic, payload if isinstance(payload, bytes | str) else json.dumps(payload), qos, retain
        )
        if wait:
            sent.wait_for_publish(30)
        return sent

    def all(self, topic):
        """The payloads received on a topic: parsed if they are JSON, else text."""
        payloads = [payload for name, payload, _ in list(self.messages) if name == topic]
        return [json.loads(each) if each.startswith(b"{") else each.decode() for each in payloads]

    def wait(self, topic, condition=lambda payload: True):
        """Until the latest payload on a topic meets a condition. Returns it."""

        def latest():
            return [each for each in self.all(topic)[-1:] if condition(each)]

        return wait_for(latest, lambda: f"{topic}, last {self.all(topic)[-1:]}")[0]

    def close(self):
        self._paho.disconnect()
        self._paho.loop_stop()
