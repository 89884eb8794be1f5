"""Names. A public element goes by its own name, a private one by its path: "FT42.G186"."""

from dataclasses import dataclass

from riskmon.formats.open_psa.xml_files import Element, Refusal, attribute
from riskmon.model.errors import quoted, unknown
from riskmon.model.fields import as_name
from riskmon.model.validation import MAX_SUGGESTIONS

_NEED_NO_DEFINITION = ("basic-event", "house-event", "event")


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
        self._containers: set[str] = set()
        self._misses = 0
        self._gates: set[str] | None = None
        self.implied: list[Definition] = []
        """The basic and house events that are named and never defined, which the standard allows."""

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
        self._containers.add(scope.prefix.partition(".")[0])
        return definition

    def find(self, reference: Element, scope: Scope, kind: str = "", name: str = "") -> Definition:
        """The scope's own element comes first, then a public one, then a path."""
        name, kind = name or attribute(reference, "name"), kind or reference.get("type") or reference.tag
        prefix = scope.prefix
        for found in (self._by_path.get(prefix + name), self.defined.get(name), self._by_path.get(name)):
            if found is not None and kind in (found.kind, "event"):
                return found
        # Some tools write <gate> for any event, or reach the private names of an enclosing container.
        while (found := self._by_path.get(prefix + name)) is None and prefix:
            prefix = prefix[: prefix.rfind(".", 0, -1) + 1]
        found = found or self.defined.get(name)
        if found is None and kind in _NEED_NO_DEFINITION and self._may_imply(name, kind):
            found = Definition(as_name(name), "basic-event" if kind == "event" else kind, reference, Scope())
            self.defined[name] = found
            self.implied.append(found)
        if found is None:
            self._misses += 1
            known = self.defined if self._misses <= MAX_SUGGESTIONS else ()
            message = unknown(quoted(kind.replace("-", " "))[1:-1], name, known)
            hint = (
                " (if another file defines it, give the folder that holds both)" if self._misses == 1 else ""
            )
            raise Refusal(reference, message + hint)
        return found

    def _may_imply(self, name: str, kind: str) -> bool:
        """A path names what is defined, and a bare <event> spelt almost as a gate is a slip for that gate."""
        if "." in name and name.partition(".")[0] in self._containers:
            return False
        if kind != "event":
            return True
        if self._gates is None:
            self._gates = {_folded(name) for name, found in self.defined.items() if found.kind == "gate"}
        return _folded(name) not in self._gates


def _folded(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold()))
