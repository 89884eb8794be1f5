"""An HTTP endpoint that remembers the alerts that it is sent."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from tests.support.waiting import free_port


class Receiver:
    """`status` is its answer, or a function from the alert's report to that."""

    def __init__(self, status=204, listening=True):
        self.status, self.refused, self.accepted = status, [], []
        """Each alert as (webhook id, report)."""
        self.requests = []
        """Each as (headers, body)."""
        self.answer_headers = {}
        self._port, self._server = free_port(), None
        self.url = f"http://127.0.0.1:{self._port}/"
        if listening:
            self.listen()

    def listen(self):
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(int(self.headers["content-length"]))
                report, status = json.loads(body)["data"], receiver.status
                status = status(report) if callable(status) else status
                receiver.requests.append((self.headers, body))
                kept = receiver.accepted if status < 300 else receiver.refused
                kept.append((self.headers["webhook-id"], report))
                self.send_response(status)
                for header in receiver.answer_headers.items():
                    self.send_header(*header)
                self.end_headers()

            def log_message(self, *unused):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", self._port), Handler)
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()

    def changes(self, alarm):
        return [report["change"] for _, report in self.accepted if report["alarm"] == alarm]

    def close(self):
        if self._server:
            self._server.shutdown()
            self._server.server_close()
