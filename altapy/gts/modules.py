"""A model split into modules: parts that do not interact, and whose histories are therefore independent."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from altapy.gts.dependencies import Cones, influences
from altapy.gts.expressions import Expr
from altapy.gts.model import FlowGroup, Transition


class Module(NamedTuple):
    """State variables that no transition of another module reads or writes."""

    variables: list[str]  # in the model's order
    transitions: list[Transition]
    flow_groups: list[FlowGroup]  # those that the transitions read


class UnionFind:
    """As in networkx, whose import would take a quarter of a small analysis."""

    def __init__(self) -> None:
        self._parents: dict[str, str] = {}

    def __getitem__(self, name: str) -> str:
        parents = self._parents
        while (parent := parents.get(name, name)) != name:
            parents[name] = name = parents.get(parent, parent)
        return name

    def union(self, *names: str) -> None:
        for name in names[1:]:
            self._parents[self[name]] = self[names[0]]


def targets(transition: Transition) -> list[str]:
    return list(dict.fromkeys(assignment.target for assignment in transition.action))


def modules(cones: Cones, roots: Iterable[Expr]) -> list[Module]:
    """The modules that bear on the roots. Actions keep only their assignments to the variables that do."""
    return split(cones, influences(cones.model, roots).transitions)


def split(cones: Cones, transitions: Sequence[Transition]) -> list[Module]:
    """A variable that none of these transitions writes is a constant, and ties nothing together."""
    written = {name for transition in transitions for name in targets(transition)}
    tied = UnionFind()
    for transition in transitions:
        tied.union(*targets(transition), *written.intersection(cones.read_by([transition]).states))
    members: dict[str, tuple[list[str], list[Transition]]] = defaultdict(lambda: ([], []))
    for name in cones.model.states:
        if name in written:
            members[tied[name]][0].append(name)
    for transition in transitions:
        members[tied[transition.action[0].target]][1].append(transition)
    return [Module(names, moves, cones.read_by(moves).flow_groups) for names, moves in members.values()]
