"""A bare MQTT client that parses each message, with the daemon's own JSON library, and does nothing else."""

import socket
import sys
from typing import Any

import orjson
import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion


def main(port: int) -> None:
    def parse(client: paho.Client, data: Any, message: paho.MQTTMessage) -> None:
        if "last" in orjson.loads(message.payload):
            client.publish("parser/last", b"done", 1)

    client = paho.Client(CallbackAPIVersion.VERSION2)
    client.on_message = parse
    client.on_subscribe = lambda *_: print("ready", flush=True)
    client.connect("127.0.0.1", port)
    opened: Any = client.socket()
    opened.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    client.subscribe("parser/in", 1)
    client.loop_forever()


if __name__ == "__main__":
    main(int(sys.argv[1]))
