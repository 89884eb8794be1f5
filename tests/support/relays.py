"""A relay in front of a real mosquitto, which makes it behave like other brokers and worse networks."""

import socket
import threading
from contextlib import suppress
from itertools import count

from tests.support.waiting import wait_for

PUBLISH, PUBACK, SUBSCRIBE = 3, 4, 8


def _packets(stream):
    """Each as its fixed header and its body."""
    while header := stream.read(2):
        while header[-1] & 128:
            header += stream.read(1)
        yield header, stream.read(sum((byte & 127) << 7 * place for place, byte in enumerate(header[1:])))


def _filters(body):
    found, place = [], 2
    while place < len(body):
        size = int.from_bytes(body[place : place + 2])
        found.append(body[place + 2 : place + 2 + size].decode())
        place += size + 3
    return found


class Relay:
    """Set its attributes at any time. Over a limit it hangs up, as the cloud brokers do."""

    most_filters = most_bytes = float("inf")
    forbidden = "no such topic"
    loses_acknowledgements = False
    swallows = b"no such payload"
    """A message to the client that holds this is lost on the way, and stays unacknowledged."""
    numbering = None
    """ "lowest free" as HiveMQ gives packet ids, or "as sent" so that a dropped message leaves no gap."""

    def __init__(self, port):
        self._target, self._listener = port, socket.create_server(("127.0.0.1", 0))
        self.url = f"mqtt://127.0.0.1:{self._listener.getsockname()[1]}"
        self.flowing = threading.Event()
        self.flowing.set()
        self.swallowed = self.refusals = self.acknowledged = 0
        self.one_by_one = 0
        """So many messages to the client are each acknowledged before the next is passed on."""
        self._ends, self._ids, self._next = (), {}, count(1)
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        with suppress(OSError):
            while True:
                client = self._listener.accept()[0]
                self._ends = client, broker = client, socket.create_connection(("127.0.0.1", self._target))
                for each in ((client, broker, self._to_broker), (broker, client, self._to_client)):
                    each[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=self._pump, args=each, daemon=True).start()

    def _pump(self, source, sink, change):
        with source, source.makefile("rb") as stream:
            with suppress(OSError):
                for header, body in _packets(stream):
                    self.flowing.wait()
                    if (passed := change(header, body)) is not None:
                        before = self.acknowledged
                        sink.sendall(header + passed)
                        if self.one_by_one and change == self._to_client and header[0] >> 4 == PUBLISH:
                            self.one_by_one -= 1
                            wait_for(lambda before=before: self.acknowledged > before)
            with suppress(OSError):
                sink.shutdown(socket.SHUT_RDWR)

    def _to_broker(self, header, body):
        kind = header[0] >> 4
        filters = _filters(body) if kind == SUBSCRIBE else []
        is_forbidden = any(self.forbidden in each for each in filters)
        if len(header + body) > self.most_bytes or len(filters) > self.most_filters or is_forbidden:
            self.refusals += 1
            raise ConnectionError
        self.acknowledged += kind == PUBACK
        if kind == PUBACK and self.loses_acknowledgements:
            return None
        return self._ids.pop(int.from_bytes(body)) if kind == PUBACK and self.numbering else body

    def _to_client(self, header, body):
        if header[0] >> 4 != PUBLISH:
            return body
        if header[0] & 6 and self.numbering:
            at = 2 + int.from_bytes(body[:2])
            real, given = body[at : at + 2], dict(self._ids)
            free = (n for n in count(1) if n not in given) if self.numbering == "lowest free" else self._next
            id = next((n for n in given if given[n] == real), None) or next(free)
            self._ids[id] = real
            body = body[:at] + id.to_bytes(2) + body[at + 2 :]
        if self.swallows in body:
            self.swallowed += 1
            return None
        return body

    def cut(self):
        for end in self._ends:
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)

    def close(self):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        self.cut()
