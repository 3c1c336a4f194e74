"""The calls under `altapy cutsets`."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from numbers import Integral, Real

import numpy as np

from altapy.analysis.common.dates import Dates, study_dates
from altapy.analysis.cutsets.decompose import Decomposition
from altapy.analysis.cutsets.fault_tree import TreeBuilder
from altapy.analysis.cutsets.listing import Lister
from altapy.analysis.cutsets.minimal import Cuts, Family, is_coherent, sound_starts
from altapy.analysis.cutsets.ordering import build_flows
from altapy.analysis.cutsets.quantify import importance, top_probability
from altapy.analysis.cutsets.result import CutSetResult
from altapy.analysis.cutsets.space import MAX_NODES
from altapy.analysis.cutsets.top_event import find_top_event
from altapy.analysis.cutsets.worker import Result, on_deep_stack
from altapy.errors import LimitError, UnsupportedModelError, UsageError
from altapy.formats.openpsa.gates import BasicEvent, FaultTree, members
from altapy.gts.expressions import Value
from altapy.gts.model import FlatModel

MAX_SETS = 100_000
_MAX_EVENTS = 2_000_000  # in all the listed sets, unless their number is given
_COUNTING_NODES = 250_000  # spent on counting the sets above --max-order
_NOT_COHERENT_COST = 16  # such a search takes far more time for each node
_LARGEST = {"--max-order": 10**9, "--max-sets": 10**7, "--max-nodes": 10**9}


def cut_sets(
    model: FlatModel,
    top: str,
    time: float | None = None,
    *,
    at: Dates | None = None,
    max_order: int | None = None,
    cutoff: float | None = None,
    max_sets: int | None = None,
    max_nodes: int | None = None,
) -> CutSetResult:
    """The minimal cut sets of a Boolean observer or variable; with dates, its probability and the importance too.

    `max_order`, `cutoff` and `max_sets` shorten the list, and change no figure.
    """
    max_order = None if max_order is None else _whole("--max-order", max_order, 0)
    max_events = _MAX_EVENTS if max_sets is None else math.inf
    max_sets = MAX_SETS if max_sets is None else _whole("--max-sets", max_sets, 0)
    if cutoff is not None and not (isinstance(cutoff, Real) and 0 <= cutoff <= 1):
        raise UsageError(f"--cutoff is a probability from 0 to 1, not {cutoff}")
    study = _Study(model, top, time, at, max_nodes, needs_time=bool(cutoff))
    space, root, outcomes = study.flows.space, study.root, study.outcomes
    coherent = study.bounded(lambda: is_coherent(space, root))
    if not coherent and max_order is None and root > (most := study.max_nodes // _NOT_COHERENT_COST):
        raise LimitError(
            f"'{study.name}' is not coherent, and its decision diagram passes the limit of {most:,} nodes for a search "
            "of all its cut sets; set --max-order, or raise --max-nodes"
        )
    family, total = study.bounded(lambda: _family(study, max_order), "set a lower --max-order, ")
    cuts, counted = family.cuts, family.count()
    listed, stopped = Lister(space, root, family, outcomes, coherent).likeliest(cutoff or 0.0, max_sets, max_events)
    limits = {"max_order": total != counted, "cutoff": len(listed) < counted and not stopped, "max_sets": stopped}
    truncated_by = tuple(name for name, binds in limits.items() if binds)
    warnings = study.warnings(coherent, cuts.root == 1)
    if truncated_by:
        values = {"max_order": max_order, "cutoff": cutoff, "max_sets": len(listed)}
        flags = " and ".join(f"--{name.replace('_', '-')} {values[name]}" for name in truncated_by)
        warnings.append(f"the list of cut sets is truncated by {flags}; probabilities and importance are not affected")
    repairable = any(component.repairable for component in space.components)
    return CutSetResult(
        model=model.name,
        top=study.name,
        dates=study.dates,
        probabilities=np.zeros(0) if outcomes is None else top_probability(space, root, outcomes, len(study.dates)),
        cutsets=tuple(listed),
        total=total,
        truncated_by=truncated_by,
        importance=() if outcomes is None else tuple(importance(space, root, outcomes, cuts.relevant)),
        coherent=coherent,
        repairable=repairable,
        notes=study.notes(repairable or not coherent),
        warnings=tuple(warnings),
    )


def fault_tree(
    model: FlatModel, top: str, time: float | None = None, *, at: Dates | None = None, max_nodes: int | None = None
) -> FaultTree:
    """The top event as gates over independent basic events, which have their probabilities at the mission time."""
    study = _Study(model, top, time, at, max_nodes)
    builder = TreeBuilder(study.flows, study.system.dependencies.group_of, study.outcomes)
    formula = study.bounded(lambda: builder.formula(study.top))
    warnings = []
    names = Counter(each.name for each in members(formula) if isinstance(each, BasicEvent))
    if repeated := [name for name, times in names.items() if times > 1]:
        warnings.append(
            f"the tree has several basic events for {_some(repeated)}, which can occur in several states of "
            "a component; its probability is exact, but its cut sets are not those that are listed"
        )
    return FaultTree(model.name, study.name, study.dates[-1] if study.dates else None, formula, tuple(warnings))


class _Study:
    def __init__(
        self,
        model: FlatModel,
        top: str,
        time: float | None,
        at: Dates | None,
        max_nodes: int | None,
        needs_time: bool = False,
    ) -> None:
        self.max_nodes = MAX_NODES if max_nodes is None else _whole("--max-nodes", max_nodes, 1)
        self.name, self.top = find_top_event(model, top)
        dates = study_dates(time, at, open_ended=time is None and not needs_time)
        self.dates = () if dates == (math.inf,) else dates
        self.bounded(lambda: self._build(model, {}))
        likeliest = self._normal_choices()
        if sound := self.bounded(lambda: sound_starts(self.flows.space, self.root, self.system.normal)):
            self.bounded(lambda: self._build(model, sound))
        self._likely_failures = list(likeliest - self._normal_choices())
        components = self.flows.space.components
        try:
            self.outcomes = [component.probabilities(self.dates) for component in components] if self.dates else None
        except UnsupportedModelError as error:
            cause = f"{error.cause}, or give no date to list the cut sets alone"
            raise UnsupportedModelError(cause, error.position) from None

    def _build(self, model: FlatModel, sound: Mapping[str, Value]) -> None:
        self.system = Decomposition(model, self.top, self.max_nodes, sound)
        self.flows = build_flows(self.system, self.top, self.max_nodes)
        self.root = self.flows.space.node(self.flows.when(self.top))

    def _normal_choices(self) -> set[str]:
        return {name for component in self.flows.space.components for name in component.normal_choices}

    def bounded(self, work: Callable[[], Result], advice: str = "") -> Result:
        try:
            return on_deep_stack(work)
        except MemoryError:
            limit = f"a decision diagram of '{self.name}' passes the limit of {self.max_nodes:,} nodes"
            raise LimitError(f"{limit}; {advice}raise --max-nodes, or use simulate") from None

    def warnings(self, coherent: bool, holds_at_first: bool) -> list[str]:
        warnings = []
        if self.root <= 1:
            warnings.append(f"'{self.name}' is {'always' if self.root else 'never'} true, whatever fails")
        elif holds_at_first:
            warnings.append(
                f"'{self.name}' is true before anything fails; --top takes the unwanted event, as in 'not OK'"
            )
        if self._likely_failures:
            warnings.append(
                f"the likeliest choice at date 0 leads towards '{self.name}', so it counts as a failure: "
                f"{_some(self._likely_failures)}; --top takes the unwanted event, as in 'not OK'"
            )
        if not coherent:
            warnings.append(
                f"'{self.name}' is not coherent: a further event can make it false again. Its probability is exact, "
                "but the cut sets leave out what must not have occurred, so they overstate it"
            )
        return warnings

    def notes(self, can_recover: bool) -> tuple[str, ...]:
        notes = []
        if can_recover and self.dates:
            notes.append(
                f"'{self.name}' can become false again, so each probability is that of its holding at the date "
                "(has-value), not that of its having occurred by then (had-value)."
            )
        if choices := list(self._normal_choices()):
            notes.append(f"These choices at date 0 are taken as normal, and are in no cut set: {_some(choices)}.")
        return tuple(notes)


def _family(study: _Study, max_order: int | None) -> tuple[Family, int | None]:
    """The minimal cut sets up to an order, and the number of them all unless that would take long to find."""
    space, root, max_nodes = study.flows.space, study.root, study.max_nodes
    if max_order is None:
        family = Family(Cuts(space, root, None, max_nodes), None, max_nodes)
        return family, family.count()
    cuts, total, budget = None, None, min(_COUNTING_NODES, max_nodes)
    if root < budget:
        with suppress(MemoryError):
            cuts = Cuts(space, root, None, budget)
            total = Family(cuts, None, budget).count()
    return Family(cuts or Cuts(space, root, max_order, max_nodes), max_order, max_nodes), total


def _some(names: list[str]) -> str:
    return ", ".join(sorted(names)[:5]) + (f" and {len(names) - 5:,} more" if names[5:] else "")


def _whole(flag: str, number: int, least: int) -> int:
    if not isinstance(number, Integral) or not least <= number <= _LARGEST[flag]:
        raise UsageError(f"{flag} is a whole number from {least} to {_LARGEST[flag]:,}, not {number}")
    return int(number)
