"""The daemon as a process: its event loop, its signals and its exit."""

import asyncio
import signal
import sys
from collections.abc import Awaitable, Callable
from contextlib import ExitStack, suppress
from typing import Any

import structlog

from riskmon.model.errors import InputError
from riskmon.service.config import Config, ConfigSource
from riskmon.service.daemon import Daemon
from riskmon.service.http.server import HttpServer
from riskmon.service.logs import set_up_logs
from riskmon.service.mqtt.client import new_loop
from riskmon.service.store.database import StoreUnavailable

Companion = Callable[[Daemon], Awaitable[None]]

log = structlog.get_logger()


def run_daemon(source: ConfigSource, config: Config, companion: Companion | None = None) -> int:
    """Returns the exit status. Raises InputError if it cannot start."""
    set_up_logs(config.settings.log_level)
    for notice in config.notices:
        log.warning(notice)
    # How long a computation can keep another thread waiting. An event changes hands some thirty times.
    sys.setswitchinterval(0.0001)
    try:
        with ExitStack() as resources, asyncio.Runner(loop_factory=new_loop) as runner:
            runner.run(_run(source, config, companion, resources))
    except Exception as error:
        while isinstance(error, ExceptionGroup):
            error = error.exceptions[0]
        if isinstance(error, InputError):
            raise error from None
        log.critical("a part of the daemon has died, so it stops", exc_info=error)
        return 1
    log.info("stopped")
    return 0


async def _run(
    source: ConfigSource, config: Config, companion: Companion | None, resources: ExitStack
) -> None:
    loop, daemon = asyncio.get_running_loop(), Daemon(source, config, resources)
    server = HttpServer(daemon)
    hung_up = asyncio.Event()
    fault: asyncio.Future[None] = loop.create_future()

    def on_fault(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
        """A callback that raised may have lost an acknowledgement or a publication."""
        if "handle" in context and "exception" in context and not fault.done():
            fault.set_exception(context["exception"])
        else:
            loop.default_exception_handler(context)

    async def reload_on_signal() -> None:
        while await hung_up.wait():
            hung_up.clear()
            with suppress(InputError, StoreUnavailable):
                await daemon.reload()

    loop.set_exception_handler(on_fault)
    for name, event in (("SIGINT", daemon.stop), ("SIGTERM", daemon.stop), ("SIGHUP", hung_up)):
        if hasattr(signal, name):
            _on_signal(getattr(signal, name), event)
    async with asyncio.TaskGroup() as tasks:
        waits = [fault, reload_on_signal(), *([companion(daemon)] if companion else [])]
        endless = [tasks.create_task(_await(each)) for each in waits]
        tasks.create_task(server.run())
        await daemon.run()
        for task in endless:
            task.cancel()


def _on_signal(number: int, event: asyncio.Event) -> None:
    loop = asyncio.get_running_loop()
    try:
        loop.add_signal_handler(number, event.set)
    except NotImplementedError:  # Windows
        signal.signal(number, lambda *_: loop.call_soon_threadsafe(event.set))


async def _await(awaitable: Awaitable[None]) -> None:
    await awaitable
