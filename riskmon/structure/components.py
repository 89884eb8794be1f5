"""The atoms that a structure's edges hang on, and those among them that no state can do without."""

from collections.abc import Callable, Collection, Hashable, Sequence

from riskmon.model.gates import Cause
from riskmon.structure.graph import Link, Question
from riskmon.structure.logic import Function, Logic, atoms_of


def _identity(atom: Cause) -> Hashable:
    # Whether two gates that are written alike are one event is for the engine to say.
    return atom if isinstance(atom, str) else id(atom)


class Components:
    """Numbers the atoms in the order in which they are written."""

    def __init__(self, question: Question) -> None:
        self._links = question.links
        self._numbers: dict[Hashable, int] = {}
        self.atoms: list[Cause] = []
        self.of_link: dict[Link, list[int]] = {}
        for link, causes in question.links.items():
            written = [atom for cause in causes if cause is not None for atom in atoms_of(cause)]
            for atom in written:
                if self._numbers.setdefault(_identity(atom), len(self.atoms)) == len(self.atoms):
                    self.atoms.append(atom)
            self.of_link[link] = list(dict.fromkeys(self._numbers[_identity(atom)] for atom in written))

    def stands(self, link: Link, values: Sequence[Function], logic: Logic) -> Function:
        """When a link stands, given a function for each atom."""

        def value(atom: Cause) -> Function:
            return values[self._numbers[_identity(atom)]]

        return logic.any_of(
            logic.true if cause is None else ~logic.expand(cause, value) for cause in self._links[link]
        )

    def settle(
        self, may_hold: Callable[[Collection[Link]], bool], logic: Logic
    ) -> tuple[dict[int, bool], dict[Link, Function]]:
        """The values that atoms must have for the property to hold, and when each link stands given those.

        `may_hold` says whether the property can hold on some of these links. Fixing such atoms first
        makes many links certain, which splits the graph.
        """
        values = list(logic.variables)
        stands = {link: self.stands(link, values, logic) for link in self._links}
        possible = dict.fromkeys(link for link in stands if stands[link].satisfiable())
        links_of: list[list[Link]] = [[] for _ in self.atoms]
        for link, atoms in self.of_link.items():
            for atom in atoms:
                links_of[atom].append(link)
        forced: dict[int, bool] = {}
        for atom, variable in enumerate(logic.variables):
            logic.spend()
            for value, literal in ((True, variable), (False, ~variable)):
                lost = {link for link in links_of[atom] if not (stands[link] & literal).satisfiable()}
                if lost and not may_hold([link for link in possible if link not in lost]):
                    forced[atom], values[atom] = not value, logic.false if value else logic.true
                    for link in links_of[atom]:
                        stands[link] = self.stands(link, values, logic)
                        if not stands[link].satisfiable():
                            possible.pop(link, None)
                    break
        return forced, stands
