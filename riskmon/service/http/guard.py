"""Who may ask what. Every request passes here first, so that no route can forget a check."""

import asyncio
import hashlib
import hmac
import ipaddress
from collections.abc import Callable
from urllib.parse import urlsplit

from fastapi import HTTPException
from fastapi.responses import JSONResponse
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from riskmon.model.errors import quoted
from riskmon.service.settings import HttpSettings, User
from riskmon.service.worker import MAX_PAYLOAD_BYTES

BODY_SECONDS = 30
_PROBES = ("/healthz", "/readyz")
_PROTECTED = ("/api/", "/metrics")
_FILE_TYPES = (
    "application/octet-stream",
    "text/csv",
    "application/vnd.ms-excel",
    "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
)
"""For a PUT, which no form on another site's page can send."""
_HEADERS = [
    (
        b"content-security-policy",
        b"default-src 'self'; img-src 'self' data:; frame-ancestors 'none'; base-uri 'none';"
        b" form-action 'none'",
    ),
    (b"x-content-type-options", b"nosniff"),
    (b"referrer-policy", b"same-origin"),
    (b"cache-control", b"no-cache"),
]


def _digest(text: str) -> bytes:
    return hashlib.sha256(text.encode()).digest()


def user_of(settings: HttpSettings, authorization: str) -> User | None:
    """Every token is compared, by digest, so that the time taken tells nothing."""
    scheme, _, token = authorization.partition(" ")
    given = _digest(token.strip() if scheme.lower() == "bearer" else "")
    matches = [u for u in settings.users if hmac.compare_digest(given, _digest(u.token.get_secret_value()))]
    return matches[0] if matches else None


def _host_name(url: str) -> str:
    try:
        return urlsplit(url).hostname or ""
    except ValueError:
        return ""


def _is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return name == "localhost"
    return True


def _check_site(settings: HttpSettings, headers: Headers, is_write: bool) -> None:
    host, origin = headers.get("host", ""), headers.get("origin")
    name, known = _host_name(f"//{host}"), [_host_name(f"//{each}") for each in settings.hosts]
    # Another site can point its own name at this machine. With tokens, that gains it nothing.
    if not (settings.users or _is_address(name) or name in known):
        raise HTTPException(403, f"the host name {quoted(name)} is not listed in http.hosts")
    foreign = origin is not None and origin.partition("://")[2] != host and _host_name(origin) not in known
    if foreign or (is_write and headers.get("sec-fetch-site") == "cross-site"):
        raise HTTPException(403, "requests from another site's pages are refused")


async def _read_body(headers: Headers, receive: Receive, is_file: bool) -> bytes:
    too_large = HTTPException(413, f"the body is larger than the limit of {MAX_PAYLOAD_BYTES:,} bytes")
    body, more, size = bytearray(), True, 0
    try:
        async with asyncio.timeout(BODY_SECONDS):
            while (
                more and size <= 32 * MAX_PAYLOAD_BYTES
            ):  # read on, or the sender would never see the answer
                message = await receive()
                if message["type"] == "http.disconnect":
                    raise HTTPException(400, "the body is cut short")
                size, more = size + len(message.get("body", b"")), message.get("more_body", False)
                body += message.get("body", b"") if size <= MAX_PAYLOAD_BYTES else b""
    except TimeoutError:
        raise HTTPException(408, f"the body did not arrive within {BODY_SECONDS} s") from None
    if size > MAX_PAYLOAD_BYTES:
        raise too_large
    kind = headers.get("content-type", "").partition(";")[0].strip().lower()
    if is_file and kind not in _FILE_TYPES:
        raise HTTPException(415, f'send the file itself, with the header "Content-Type: {_FILE_TYPES[0]}"')
    if not is_file and kind != "application/json" and (body or kind):
        raise HTTPException(415, 'send the header "Content-Type: application/json"')
    return bytes(body)


class Guard:
    """Leaves `user` (None where there are no tokens) and `body` in the request's state."""

    def __init__(self, app: ASGIApp, settings: Callable[[], HttpSettings]) -> None:
        self._app, self._settings = app, settings

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                own = list(message.get("headers", ()))  # A page that stands alone brings its own policy.
                message["headers"] = [
                    *own,
                    *(
                        each
                        for each in _HEADERS
                        if each[0] != b"content-security-policy" or each[0] not in dict(own)
                    ),
                ]
            await send(message)

        try:
            if scope["path"] not in _PROBES:
                scope["state"] = await self._admit(scope, receive)
        except HTTPException as refusal:
            response = JSONResponse({"detail": refusal.detail}, refusal.status_code, refusal.headers)
            await response(scope, receive, send_with_headers)
        else:
            await self._app(scope, receive, send_with_headers)

    async def _admit(self, scope: Scope, receive: Receive) -> dict[str, object]:
        settings, headers, is_write = (
            self._settings(),
            Headers(scope=scope),
            scope["method"] not in ("GET", "HEAD"),
        )
        _check_site(settings, headers, is_write)
        user = None
        if settings.users and (is_write or scope["path"].startswith(_PROTECTED)):
            if (user := user_of(settings, headers.get("authorization", ""))) is None:
                challenge = {"WWW-Authenticate": "Bearer"}
                raise HTTPException(401, 'send a valid token as "Authorization: Bearer TOKEN"', challenge)
            if is_write and user.role != "operator" and not scope["path"].endswith("/what-if"):
                raise HTTPException(403, "this needs an operator's token")
        is_file = scope["method"] == "PUT" and scope["path"].endswith(("/work", "/work/what-if"))
        return {"user": user, "body": await _read_body(headers, receive, is_file) if is_write else b""}
