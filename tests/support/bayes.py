"""A static fault tree as a Bayesian network for pyAgrum, with gates of two inputs at most."""

from itertools import count, product

import pyagrum


class Network:
    """`modes` are plain data, with constants, and gates that do not involve time."""

    def __init__(self, modes):
        self.net, self._modes, self._names, self._made = pyagrum.BayesNet(), modes, count(), {}
        self.sources = {}
        """For each mode with a constant, the node of its own source."""

    def node(self, cause):
        if isinstance(cause, str):
            if cause not in self._made:
                self._made[cause] = self._mode(cause)
            return self._made[cause]
        ((kind, body),) = cause.items()
        if kind == "not":
            return self._gate(lambda a: not a, self.node(body))
        if kind == "vote":
            return self._vote(body["at_least"], [self.node(part) for part in body["of"]])
        test = {"and": bool.__and__, "or": bool.__or__, "xor": bool.__xor__}[kind]
        first, *others = map(self.node, body)
        for other in others:
            first = self._gate(test, first, other)
        return first

    def _mode(self, name):
        mode = self._modes[name]
        if "cause" in mode and "probability" not in mode:
            return self.node(mode["cause"])
        own, p = self._variable(), mode.get("probability", 0)
        self.net.cpt(own).fillWith([1 - p, p])
        self.sources[name] = own
        return self._gate(bool.__or__, own, self.node(mode["cause"])) if "cause" in mode else own

    def _variable(self):
        self.net.add(name := f"n{next(self._names)}", 2)
        return name

    def _gate(self, test, *inputs):
        gate, parents = self._variable(), list(dict.fromkeys(inputs))
        for parent in parents:
            self.net.addArc(parent, gate)
        for states in product((0, 1), repeat=len(parents)):
            given = dict(zip(parents, states, strict=True))
            self.net.cpt(gate)[given] = [0, 1] if test(*(bool(given[each]) for each in inputs)) else [1, 0]
        return gate

    def _vote(self, quorum, inputs):
        """at_least[k] is "more than k of the inputs so far"."""
        at_least = []
        for each in inputs:
            with_it = [each, *(self._gate(bool.__and__, each, fewer) for fewer in at_least[: quorum - 1])]
            either = [self._gate(bool.__or__, *pair) for pair in zip(at_least, with_it, strict=False)]
            at_least = either + with_it[len(either) :]
        return at_least[quorum - 1]


def posteriors(network, observations, nodes):
    """Each node's chance of being true, given {node: whether it is true}."""
    inference = pyagrum.LazyPropagation(network.net)
    inference.setEvidence({node: int(state) for node, state in observations.items()})
    inference.makeInference()
    return [inference.posterior(node)[1] for node in nodes]
