"""Posting JSON to an endpoint, within a time and without reading the body of its answer."""

import asyncio
import ssl
import time
from collections.abc import Mapping
from datetime import UTC
from email.utils import parsedate_to_datetime
from urllib.request import getproxies

import httpx
import structlog

from riskmon.model.errors import InputError
from riskmon.service.notifiers.outbox import Undelivered
from riskmon.service.notifiers.proxies import proxy_for

TIMEOUT = 20.0
_BAD_PROXY = "its proxy cannot be used: HTTP_PROXY, HTTPS_PROXY and ALL_PROXY take an http:// or https:// URL"

log = structlog.get_logger()


def header_time(text: str | None) -> float | None:
    """An HTTP date as a POSIX time; None if it is missing or is not one."""
    try:
        date = parsedate_to_datetime(text or "")
        return date.replace(tzinfo=date.tzinfo or UTC).timestamp()
    except (ValueError, OverflowError):
        return None


def retry_after(headers: Mapping[str, str]) -> float:
    """The seconds for which an answer asks to be left alone. A date counts by the endpoint's own clock."""
    text = headers.get("retry-after", "").strip()
    if text.isascii() and text.isdigit():
        return float(text)
    until = header_time(text)
    return 0.0 if until is None else max(0.0, until - (header_time(headers.get("date")) or time.time()))


class Poster:
    """A client for one HTTP endpoint."""

    def __init__(self, url: str, ca_file: str | None) -> None:
        """Raises InputError."""
        try:
            verify: ssl.SSLContext | bool = url.lower().startswith("https")
            verify = verify and ssl.create_default_context(cafile=ca_file)
            self._url = httpx.URL(url)
        except OSError as error:
            raise InputError(f"cannot use the TLS file {ca_file}: {error.strerror}") from None
        except httpx.InvalidURL:
            raise InputError("an alert endpoint's URL is not valid") from None
        self._client: httpx.AsyncClient | None = None
        try:
            proxy = proxy_for(url, getproxies())
            self._client = httpx.AsyncClient(verify=verify, timeout=None, trust_env=False, proxy=proxy)
        except (ValueError, ImportError, httpx.InvalidURL):
            # The plants are monitored all the same, and the endpoint shows as failing.
            log.error(f"alerts cannot be sent to {self._url.host}: {_BAD_PROXY}")

    async def post(self, body: bytes, headers: Mapping[str, str]) -> Mapping[str, str]:
        """Returns the answer's headers. Raises Undelivered."""
        if self._client is None:
            raise Undelivered(_BAD_PROXY)
        headers = {"content-type": "application/json", "user-agent": "riskmon", **headers}
        try:
            async with (
                asyncio.timeout(TIMEOUT),
                self._client.stream("POST", self._url, content=body, headers=headers) as response,
            ):
                pass
        except TimeoutError:
            raise Undelivered(f"no answer in {TIMEOUT:g} s") from None
        except (httpx.HTTPError, OSError) as error:
            raise Undelivered(f"{type(error).__name__}: {error}".removesuffix(": ")) from None
        if not response.is_success:
            raise Undelivered(f"it answered {response.status_code}", retry_after(response.headers))
        return response.headers

    async def close(self) -> None:
        if self._client:
            await self._client.aclose()
