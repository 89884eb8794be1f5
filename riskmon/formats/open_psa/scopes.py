"""Names. A public element goes by its own name, a private one by its path: "FT42.G186"."""

from dataclasses import dataclass

from riskmon.formats.open_psa.xml_files import Element, Refusal, attribute
from riskmon.model.errors import quoted, unknown
from riskmon.model.fields import as_name
from riskmon.model.validation import MAX_SUGGESTIONS


@dataclass(slots=True)
class Scope:
    """The inside of a fault tree or of a component."""

    prefix: str = ""
    private: bool = False

    def hides(self, element: Element) -> bool:
        role = element.get("role")
        return self.private if role is None else role == "private"

    def inside(self, element: Element) -> "Scope":
        return Scope(f"{self.prefix}{attribute(element, 'name')}.", self.hides(element))


@dataclass(slots=True)
class Definition:
    name: str
    kind: str
    element: Element
    scope: Scope


class Names:
    """One name space: that of events, of parameters, or of common-cause groups."""

    def __init__(self) -> None:
        self.defined: dict[str, Definition] = {}
        self._by_path: dict[str, Definition] = {}
        self._misses = 0

    def define(self, element: Element, kind: str, scope: Scope) -> Definition:
        short = attribute(element, "name")
        path = scope.prefix + short
        name = path if scope.hides(element) else short
        first = self.defined.get(name) or self._by_path.get(path)
        if first is not None:
            elsewhere = first.element.getroottree().getroot() is not element.getroottree().getroot()
            place = f"line {first.element.sourceline}{' of another file' if elsewhere else ''}"
            raise Refusal(element, f"{quoted(name)} is defined twice, first on {place}")
        definition = Definition(as_name(name), kind, element, scope)
        self.defined[name] = self._by_path[path] = definition
        return definition

    def find(self, reference: Element, scope: Scope) -> Definition:
        """The scope's own element comes first, then a public one, then a path."""
        name, kind = attribute(reference, "name"), reference.get("type") or reference.tag
        prefix = scope.prefix
        for found in (self._by_path.get(prefix + name), self.defined.get(name), self._by_path.get(name)):
            if found is not None and kind in (found.kind, "event"):
                return found
        # Some tools write <gate> for any event, or reach the private names of an enclosing container.
        while (found := self._by_path.get(prefix + name)) is None and prefix:
            prefix = prefix[: prefix.rfind(".", 0, -1) + 1]
        found = found or self.defined.get(name)
        if found is None:
            self._misses += 1
            known = self.defined if self._misses <= MAX_SUGGESTIONS else ()
            message = unknown(quoted(kind.replace("-", " "))[1:-1], name, known)
            hint = (
                " (if another file defines it, give the folder that holds both)" if self._misses == 1 else ""
            )
            raise Refusal(reference, message + hint)
        return found
