"""An HTTP endpoint that remembers the alerts that it accepts."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class Receiver:
    def __init__(self, status=204):
        self.status, self.refused, self.accepted = status, [], []
        """Each alert as (webhook id, report)."""
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                report, status = (
                    json.loads(self.rfile.read(int(self.headers["content-length"]))),
                    receiver.status,
                )
                kept = receiver.accepted if status < 300 else receiver.refused
                kept.append((self.headers["webhook-id"], report["data"]))
                self.send_response(status)
                self.end_headers()

            def log_message(self, *unused):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}/"
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()

    def changes(self, alarm):
        return [report["change"] for _, report in self.accepted if report["alarm"] == alarm]

    def close(self):
        self._server.shutdown()
        self._server.server_close()
