"""An aiomqtt client from settings."""

import asyncio
import socket
import ssl
from typing import Any

import aiomqtt

from riskmon.model.errors import InputError
from riskmon.service.settings import MqttSettings


def new_loop() -> asyncio.AbstractEventLoop:
    """The client needs socket readers, which Windows' default loop lacks."""
    return asyncio.SelectorEventLoop()


def tls_context(settings: MqttSettings) -> ssl.SSLContext | None:
    """Raises InputError."""
    if not settings.uses_tls:
        return None
    file = settings.ca_file
    try:
        context = ssl.create_default_context(cafile=file)
        if file := settings.cert_file:
            context.load_cert_chain(file, settings.key_file, password="")
    except OSError as error:
        raise InputError(f"mqtt: cannot use the TLS file {file}: {error.strerror}") from None
    return context


def make_client(settings: MqttSettings, tls: ssl.SSLContext | None, **options: Any) -> aiomqtt.Client:
    username, password = settings.credentials
    return aiomqtt.Client(
        *settings.address,
        username=username,
        password=password,
        tls_context=tls,
        keepalive=round(settings.keepalive),
        socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        timeout=5,
        **options,
    )
