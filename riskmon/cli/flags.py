"""From a command's flags to the source of its settings."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from riskmon.model.errors import KeyPath
from riskmon.service.config import ConfigSource

_KEYS: dict[str, KeyPath] = {
    "mqtt": ("mqtt", "url"),
    "http": ("http", "listen"),
    "allow_open": ("http", "allow_open"),
    "webhook": ("webhook", "url"),
    "alertmanager": ("alertmanager", "url"),
}


def config_source(file: Path | None, models: Iterable[Path] = (), **flags: Any) -> ConfigSource:
    given = {
        "--" + name.replace("_", "-"): (_KEYS.get(name, (name,)), value)
        for name, value in flags.items()
        if value not in (None, False)
    }
    return ConfigSource(file, tuple(models), given, dict(os.environ))
