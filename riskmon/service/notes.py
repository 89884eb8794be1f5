"""Facts about a group that its next active daemon needs, such as which topics the broker retains for it."""

from collections.abc import Callable
from typing import Any


class GroupNotes:
    """The event loop's copy of those facts. A change is passed on to be stored."""

    def __init__(self, stored: dict[str, Any], save: Callable[[str, Any], None]) -> None:
        self._values, self._save = stored, save

    def get(self, key: str, default: Any = None) -> Any:
        return self._values.get(key, default)

    def set(self, key: str, value: Any) -> None:
        if self._values.get(key) != value:
            self._values[key] = value
            self._save(key, value)
