"""What is left of a budget while a compilation runs."""

from collections.abc import Callable
from dataclasses import dataclass
from time import thread_time


@dataclass(slots=True)
class Allowance:
    nodes: int
    deadline: float
    """In this thread's processor time, so that a busy machine gives the same answer, only later."""
    report: Callable[[str], None]

    def seconds(self) -> float:
        return self.deadline - thread_time()

    def share(self, part: float) -> "Allowance":
        """The same nodes, for a part of the time that is left."""
        return Allowance(self.nodes, thread_time() + part * self.seconds(), self.report)
