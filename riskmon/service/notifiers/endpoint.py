"""Posting JSON to an endpoint, within a time and without reading its answer."""

import asyncio
import ssl
from collections.abc import Mapping
from urllib.parse import urlsplit

import httpx

from riskmon.model.errors import InputError
from riskmon.service.notifiers.outbox import Undelivered
from riskmon.service.settings import Endpoint, is_loopback

TIMEOUT = 10.0


class Poster:
    def __init__(self, settings: Endpoint, url: str) -> None:
        """Raises InputError."""
        try:
            verify: ssl.SSLContext | bool = url.lower().startswith("https")
            verify = verify and ssl.create_default_context(cafile=settings.ca_file)
            self._url = httpx.URL(url)
        except OSError as error:
            raise InputError(f"cannot use the TLS file {settings.ca_file}: {error.strerror}") from None
        except httpx.InvalidURL:
            raise InputError("an alert endpoint's URL is not valid") from None
        local = is_loopback(urlsplit(url).hostname or "")  # no proxy can reach this machine's loopback
        self._client = httpx.AsyncClient(verify=verify, timeout=None, trust_env=not local)

    async def post(self, body: bytes, headers: Mapping[str, str]) -> None:
        """Raises Undelivered."""
        headers = {"content-type": "application/json", "user-agent": "riskmon", **headers}
        try:
            async with (
                asyncio.timeout(TIMEOUT),
                self._client.stream("POST", self._url, content=body, headers=headers) as response,
            ):
                status = response.status_code
        except TimeoutError:
            raise Undelivered(f"no answer in {TIMEOUT:g} s") from None
        except (httpx.HTTPError, OSError) as error:
            raise Undelivered(f"{type(error).__name__}: {error}".removesuffix(": ")) from None
        if not 200 <= status < 300:
            raise Undelivered(f"it answered {status}")

    async def close(self) -> None:
        await self._client.aclose()
