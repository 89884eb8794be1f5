"""Logs on standard error: readable on a terminal, JSON lines otherwise."""

import logging
import sys
from contextlib import suppress
from typing import Any

import structlog
from structlog.typing import EventDict, Processor

from riskmon.monitor.wording import printable


class _Stream:
    """A log that cannot be written, on a full disk for one, is no reason to stop monitoring."""

    def write(self, text: str) -> None:
        with suppress(OSError, ValueError):
            sys.stderr.write(text)
            sys.stderr.flush()

    def flush(self) -> None:
        pass


class _Bridge(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        level = min(record.levelno // 10 * 10, logging.CRITICAL)
        structlog.get_logger().log(level, record.getMessage(), logger=record.name, exc_info=record.exc_info)


def _defuse(logger: Any, method: str, event: EventDict) -> EventDict:
    return {
        k: printable(v) if isinstance(v, str) and k != "exception" else v
        for k, v in event.items()
        if v is not None
    }


def set_up_logs(level: str) -> None:
    renderers: list[Processor] = [structlog.processors.JSONRenderer()]
    if terminal := sys.stderr.isatty():
        plain = structlog.dev.plain_traceback  # the default one shows local variables, and so secrets
        renderers = [_defuse, structlog.dev.ConsoleRenderer(exception_formatter=plain, sort_keys=False)]
    stream: Any = _Stream()
    structlog.configure(
        processors=[
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper("%H:%M:%S" if terminal else "iso", utc=not terminal),
            structlog.processors.format_exc_info,
            *renderers,
        ],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=structlog.WriteLoggerFactory(stream),
        cache_logger_on_first_use=True,
    )
    # Libraries are heard from warnings up. Below that they would log URLs, which may hold secrets.
    logging.basicConfig(handlers=[_Bridge()], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    logging.getLogger("mqtt").setLevel(logging.CRITICAL)
