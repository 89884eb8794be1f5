"""The yardstick: commit each message to SQLite, acknowledge it, republish it. `relay PORT FILE [batch]`."""

import select
import socket
import sqlite3
import sys
from typing import Any

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion


def main(port: int, file: str, batching: bool) -> None:
    store = sqlite3.connect(file)
    store.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; CREATE TABLE log (payload)")
    client = paho.Client(CallbackAPIVersion.VERSION2, "relay", clean_session=False, manual_ack=True)
    waiting: list[Any] = []
    client.on_message = lambda client, data, message: waiting.append(message)
    client.on_subscribe = lambda *_: print("ready", flush=True)
    client.max_inflight_messages_set(0)
    client.connect("127.0.0.1", port, keepalive=0)
    channel: Any = client.socket()
    channel.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    client.subscribe("relay/in", 1)
    while client.socket():
        select.select([channel], [channel] if client.want_write() else [], [])
        client.loop_read()
        while batching and len(waiting) < 1000 and select.select([channel], [], [], 0)[0]:
            client.loop_read()
        with store:
            store.executemany("INSERT INTO log VALUES (?)", [(message.payload,) for message in waiting])
        for message in waiting:
            client.ack(message.mid, 1)
            client.publish("relay/last" if b'"last"' in message.payload else "relay/out", message.payload, 1)
        waiting.clear()
        client.loop_write()


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2], len(sys.argv) > 3)
