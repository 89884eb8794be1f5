"""The document that an Open-PSA model is turned into, while it is being filled."""

from collections import Counter
from typing import Any

from riskmon.formats.open_psa.scopes import Names
from riskmon.formats.open_psa.xml_files import Element, XmlFiles
from riskmon.model.document import Document
from riskmon.model.fields import as_name


class Draft:
    """The model as it is being built. It names what the file leaves unnamed, and keeps each line number."""

    def __init__(self, file: str, files: XmlFiles, events: Names) -> None:
        self._files, self._events = files, events
        self._tries: Counter[str] = Counter()
        self.modes: dict[str, dict[str, Any]] = {}
        self.circumstances: dict[str, dict[str, Any]] = {}
        self.common_causes: dict[str, dict[str, Any]] = {}
        self.document = Document({}, file)
        self.several_files = False

    def locate(self, section: str, name: str, element: Element) -> None:
        self.document.lines[section, name] = element.sourceline  # type: ignore[assignment]
        if self.several_files:
            self.document.files[section, name] = str(self._files.path_of(element))

    def add_mode(self, wanted: str, fields: dict[str, Any], element: Element | None = None) -> str:
        """Returns its name: the one wanted, or if that is taken, that with a number."""
        name = self._free(wanted)
        self.modes[name] = fields
        if element is not None:
            self.locate("modes", name, element)
        return name

    def add_circumstance(self, wanted: str, fields: dict[str, Any], element: Element) -> str:
        name = self._free(wanted)
        self.circumstances[name] = fields
        self.locate("circumstances", name, element)
        return name

    def _free(self, wanted: str) -> str:
        name: str = as_name(wanted)
        while name in self._events.defined or name in self.modes or name in self.circumstances:
            self._tries[wanted] += 1
            name = as_name(f"{wanted}.{self._tries[wanted]}")
        return name
