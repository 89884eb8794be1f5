"""Alerts as Standard Webhooks."""

import base64
import hmac
import time

import orjson

from riskmon.service.notifiers.endpoint import Poster
from riskmon.service.notifiers.outbox import Notification
from riskmon.service.settings import WebhookSettings


def signature(key: bytes, id: str, timestamp: str, body: bytes) -> str:
    return "v1," + base64.b64encode(hmac.digest(key, f"{id}.{timestamp}.".encode() + body, "sha256")).decode()


class Webhook(Poster):
    """Posts each change of an alarm, signed if there is a secret."""

    def __init__(self, settings: WebhookSettings) -> None:
        super().__init__(settings.url.get_secret_value(), settings.ca_file)
        self._key = settings.key

    async def send(self, notification: Notification) -> None:
        report, timestamp = notification.report, str(int(time.time()))
        body = orjson.dumps(
            {"type": f"alarm.{report.change}", "timestamp": report.changed.time, "data": report}
        )
        headers = {"webhook-id": notification.id, "webhook-timestamp": timestamp}
        if self._key:
            headers["webhook-signature"] = signature(self._key, notification.id, timestamp, body)
        await self.post(body, headers)
