"""A copy of a model in which the transitions that hardly fire do so often, to show what they would cost."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from altapy.analysis.simulate.surveys import Chances
from altapy.gts.evaluate import parameter_values
from altapy.gts.expressions import REAL, Expr, Op, constant
from altapy.gts.model import Event, FlatModel, Law

MOST_GROUPS = 32
_RARE = 0.1  # firings per history
_MEMBER_SHARE = 0.25  # of the firings that leave a lone transition out of doubt, those that do so in a fleet
_FIRINGS_PER_HISTORY = 0.6  # of all the boosted transitions together
_LARGEST_SHARE = 0.3  # of its occasions that a boosted transition takes; a repair, which takes all, is never boosted


@dataclass
class Group:
    """Transitions that are boosted as one."""

    members: list[int]
    chance: float  # their expected firings in a history of the true model
    factor: float = 1.0  # by which these are multiplied
    rate: float = 0.0  # of the exponential delay that replaces any other
    is_choice: bool = False

    @property
    def is_rare(self) -> bool:
        return self.factor > 1 or self.chance < _RARE * len(self.members)


def _decade(number: float) -> int | None:
    return round(math.log10(abs(number))) if 0 < abs(number) < math.inf else None


def _alike(model: FlatModel, indices: Sequence[int], found: Chances) -> list[list[int]]:
    """One event of one class, in instances whose parameters and constants have the same orders of magnitude."""
    settings = defaultdict[str, list[object]](list)
    for name, value in parameter_values(model).items():
        settings[name.rpartition(".")[0]].append(_decade(value) if isinstance(value, float) else None)
    groups = defaultdict[object, list[int]](list)
    for index in indices:
        event = model.transitions[index].event
        owner, _, own_name = event.name.rpartition(".")
        kind = own_name.rstrip("0123456789[]_"), event.law, bool(found.is_choice[index])
        given = (*event.arguments, event.expectation)
        constants = (_decade(each.value) if each.op is Op.CONSTANT else each.op for each in given)
        groups[kind, *constants, *settings[owner]].append(index)
    return list(groups.values())


def scarce_groups(model: FlatModel, indices: Iterable[int], found: Chances, most_firings: float) -> list[Group]:
    """Of these transitions, those that fire less than this in a history. A few stand alone, and many form groups."""
    firings = found.firings
    possible = [index for index in indices if firings[index] > 0]
    if not (firings[possible] < most_firings).any():
        return []
    # A fleet is judged whole: a survey knows each member's chance only roughly.
    kinds = _alike(model, possible, found)
    fleets = [each for each in kinds if len(each) > MOST_GROUPS]
    others = [[index for index in each if firings[index] < most_firings] for each in kinds if len(each) <= MOST_GROUPS]
    if sum(map(len, others)) <= MOST_GROUPS:
        others = [[index] for each in others for index in each]
    fleets = [each for each in fleets if firings[each].mean() < _MEMBER_SHARE * most_firings]
    groups = [Group(each, float(firings[each].sum())) for each in fleets + others if each]
    return sorted(groups, key=lambda group: -group.chance)


def tune(groups: Sequence[Group], fresh: Iterable[Group], found: Chances) -> None:
    """Raise the factors of some of the groups, from their chances under the present ones."""
    for group in fresh:
        firings, occasions = found.firings[group.members].sum(), found.occasions[group.members].sum()
        wanted = min(_FIRINGS_PER_HISTORY / max(len(groups), 2), _LARGEST_SHARE * occasions)
        if 1e-100 < 2 * firings < wanted:
            group.factor *= wanted / firings
            group.is_choice = bool(found.is_choice[group.members[0]])
            group.rate = 0.0 if group.is_choice else wanted / np.sum(found.time_enabled[group.members])


def mark(number: int) -> str:
    """The mock event that takes part in the firings of a group. No true name holds a line feed."""
    return f"\nboost {number}"


def _boosted_event(event: Event, group: Group) -> Event:
    factor = constant(float(group.factor), REAL)
    if group.is_choice:
        return replace(event, expectation=Expr(Op.MUL, REAL, (event.expectation, factor)))
    if event.law is Law.EXPONENTIAL:
        return replace(event, arguments=(Expr(Op.MUL, REAL, (event.arguments[0], factor)),))
    return replace(
        event, law=Law.EXPONENTIAL, arguments=(constant(float(group.rate), REAL),), memory=False, forget=None
    )


def boosted(model: FlatModel, groups: Sequence[Group]) -> FlatModel:
    transitions = list(model.transitions)
    for number, group in enumerate(groups):
        for index in group.members:
            each = transitions[index]
            event = _boosted_event(each.event, group) if group.factor > 1 else each.event
            transitions[index] = replace(each, event=event, parts=(*each.parts, (mark(number), None)))
    return replace(model, transitions=tuple(transitions))
