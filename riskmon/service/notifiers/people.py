"""Alerts by mail, chat or text message, through Apprise, which is an optional extra."""

import logging
import re
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from riskmon.model.errors import InputError, quoted
from riskmon.monitor.messages import AlarmReport
from riskmon.service.notifiers.outbox import Notification, Undelivered
from riskmon.service.notifiers.plain_text import body_of, subject_of
from riskmon.service.settings import Recipient
from riskmon.service.threads import off_loop

TIMEOUT = 30.0
SHORT_MESSAGES = 1000
"""A service that takes fewer characters than this, as SMS does, is sent the subject alone."""

_TYPES = {"none": "success", "warning": "warning", "critical": "failure", "danger": "failure"}


def _apprise() -> Any:
    try:
        import apprise
    except ImportError:
        raise InputError("notify needs the notify extra: pip install 'riskmon[notify]'") from None
    # It would log every failed attempt, and URLs in part. The outbox logs each cause once.
    logger = logging.getLogger("apprise")
    logger.propagate = False
    logger.setLevel(logging.DEBUG)  # Why a mail server refused is said only at this level.
    return apprise


def _url_of(recipient: Recipient) -> str:
    if recipient.url is not None:
        return recipient.url.get_secret_value().strip()
    try:
        return Path(recipient.url_file or "").read_text("utf-8-sig").strip()
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", "it is not UTF-8 text")
        raise InputError(f"notify: cannot read {recipient.url_file}: {cause}") from None


def _service(url: str) -> Any:
    """None if Apprise cannot use the URL. The empty addresses keep its logo out of the messages."""
    apprise = _apprise()
    asset = apprise.AppriseAsset(
        app_id="riskmon", app_desc="riskmon", app_url="", image_url_mask="", image_url_logo=""
    )
    return apprise.Apprise.instantiate(url, asset=asset)


class Messenger:
    """Sends alerts to one address of a recipient."""

    def __init__(self, url: str, address: int | None) -> None:
        """`address` picks one of the URL's several, by its place."""
        self._url, self._address = url, address

    async def send(self, notification: Notification) -> None:
        await off_loop(self._send, notification.report)

    def _send(self, report: AlarmReport) -> None:
        # Each message has its own service object, since several are sent at once, on their own threads.
        apprise, service = _apprise(), _service(self._url)
        if self._address is not None:
            service.targets = [sorted(service.targets, key=str)[self._address]]
        service.overflow_mode = apprise.OverflowMode.SPLIT
        is_short = service.body_maxlen < SHORT_MESSAGES
        result = apprise.Apprise(service).notify(
            title="" if is_short else subject_of(report),
            body=subject_of(report) if is_short else body_of(report),
            body_format=apprise.NotifyFormat.TEXT,
            notify_type=_TYPES[report.level],
            timeout=TIMEOUT,
            log_level=logging.DEBUG,
        )
        # With ?optional=yes Apprise calls a failure a success, so each attempt is looked at.
        if not result or not all(list(each.attempts)[-1] for each in result):
            raise Undelivered(self._cause(result, getattr(service, "host", None)))

    def _cause(self, result: Any, host: str | None) -> str:
        """What Apprise has logged of a failure, without the parts of the URL that may be secret."""
        said = [
            entry.message
            for entry in result.logs()
            if entry.level in ("WARNING", "ERROR") or entry.message.startswith("Socket Exception")
        ]
        cause = "; ".join(dict.fromkeys(said)) or "the service did not take the message"
        parts = set(re.split(r"[:/@?&=,]", self._url)[1:])
        for part in sorted({*parts, *map(unquote, parts)} - {host}, key=lambda part: -len(part or "")):
            cause = cause.replace(part, "***") if part and len(part) >= 6 else cause
        return cause[:300]

    async def close(self) -> None:
        """No connection outlasts a message."""


def messengers_of(recipient: Recipient) -> list[Messenger]:
    """One for each address, so that a wrong address neither holds up the others nor has them told twice.

    Raises InputError.
    """
    url = _url_of(recipient)
    service = _service(url) if len(url.splitlines()) == 1 else None
    if service is None:
        raise InputError(f"notify: {quoted(recipient.name)} does not have one URL that Apprise can use")
    addresses = getattr(service, "targets", None)
    if isinstance(addresses, list) and len(addresses) > 1 and len(service) == len(addresses):
        service.targets = addresses[:1]
        if len(service) == 1:  # This service does send to its `targets`, as most do.
            return [Messenger(url, place) for place in range(len(addresses))]
    return [Messenger(url, None)]
