"""The calls under `altapy cutsets`."""

import math
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from numbers import Integral, Real

import numpy as np

from altapy.analysis.common.dates import Dates, study_dates
from altapy.analysis.cutsets import cautions
from altapy.analysis.cutsets.components import Floats
from altapy.analysis.cutsets.coverage import coverage
from altapy.analysis.cutsets.fault_tree import TreeBuilder
from altapy.analysis.cutsets.listing import Lister, rank
from altapy.analysis.cutsets.minimal import Cuts, Family
from altapy.analysis.cutsets.mission import Mission, over_mission
from altapy.analysis.cutsets.orders import Orders
from altapy.analysis.cutsets.quantify import importance, top_probability
from altapy.analysis.cutsets.result import CutSetResult
from altapy.analysis.cutsets.space import MAX_NODES
from altapy.analysis.cutsets.study import Study
from altapy.analysis.cutsets.top_event import find_top_event
from altapy.errors import UnsupportedModelError, UsageError
from altapy.formats.openpsa.gates import BasicEvent, FaultTree, members
from altapy.gts.demands import constant_probability
from altapy.gts.model import FlatModel
from altapy.warning_names import named

MAX_SETS = 100_000
_MAX_EVENTS = 2_000_000  # in all the listed sets, unless their number is given
_COUNTING_NODES = 250_000  # spent on counting the sets above --max-order
_NOT_COHERENT_COST = 16  # such a search takes far more time for each node
_ORDER_IF_TOO_MANY = 4
_LARGEST = {"--max-order": 10**9, "--max-sets": 10**7, "--max-nodes": 10**9}


def cut_sets(
    model: FlatModel,
    top: str | None = None,
    time: float | None = None,
    *,
    at: Dates | None = None,
    max_order: int | None = None,
    cutoff: float | None = None,
    max_sets: int | None = None,
    max_nodes: int | None = None,
) -> CutSetResult:
    """The minimal cut sets of a top event; with dates, its probability and the importance too.

    `max_order`, `cutoff` and `max_sets` shorten the list, and change no exact figure.
    """
    is_shortened = max_order is not None or bool(cutoff) or max_sets is not None
    max_order = None if max_order is None else _whole("--max-order", max_order, 0)
    max_events = _MAX_EVENTS if max_sets is None else math.inf
    max_sets = MAX_SETS if max_sets is None else _whole("--max-sets", max_sets, 0)
    if cutoff is not None and not (isinstance(cutoff, Real) and 0 <= cutoff <= 1):
        raise UsageError(f"--cutoff is a probability from 0 to 1, not {cutoff}")
    name, condition = find_top_event(model, top)
    dates = _dates(model, time, at, needs_time=bool(cutoff))
    study = Study(model, name, condition, _node_limit(max_nodes), max_order)
    diagram, outcomes = study.diagram, _outcomes(study, dates)
    space, root = diagram.space, diagram.root
    max_order = min((each for each in (max_order, diagram.depth) if each is not None), default=None)
    coherent = study.bounded(diagram.is_coherent)
    family, total, max_order = study.bounded(lambda: _family(study, max_order, coherent), "set a lower --max-order, ")
    lister = Lister(
        space, root, family, outcomes, coherent, keeps_shares=bool(diagram.system.joint) or diagram.lower != root
    )
    listed, stopped = study.bounded(lambda: lister.likeliest(cutoff or 0.0, max_sets, max_events))
    counted, orders = family.count(), Orders(diagram, lister, dates, outcomes)
    limits = {"max_order": total != counted, "cutoff": len(listed) < counted and not stopped, "max_sets": stopped}
    if lister.shares:
        listed = sorted(study.bounded(lambda: orders.of_all(listed)), key=rank)
    warnings = list(cautions.about_the_top_event(study, coherent, family.cuts.root == 1))
    if truncated_by := tuple(name for name, binds in limits.items() if binds):
        values = {"max_order": max_order, "cutoff": cutoff, "max_sets": len(listed)}
        flags = " and ".join(f"--{name.replace('_', '-')} {values[name]}" for name in truncated_by)
        effect = "; probabilities and importance are not affected" * (diagram.lower == diagram.upper)
        warnings.append(named("truncated-list", f"the list of cut sets is truncated by {flags}{effect}"))
    repairable = any(component.repairable for component in space.components)
    result = CutSetResult(
        model=model.name,
        top=name,
        dates=dates,
        probabilities=np.zeros(0),
        cutsets=tuple(listed),
        total=total,
        truncated_by=truncated_by,
        importance=(),
        coherent=coherent,
        repairable=repairable,
        notes=tuple(cautions.notes(study, bool(dates) and dates[-1] > 0 and (repairable or not coherent))),
        warnings=tuple(warnings),
        orders=orders.found,
    )
    if outcomes is None:
        return result
    measures = study.bounded(lambda: importance(space, root, outcomes, family.cuts.relevant))
    result = replace(result, importance=tuple(measures))
    return study.bounded(lambda: _quantified(result, study, outcomes, orders, is_shortened))


def _quantified(
    result: CutSetResult, study: Study, outcomes: Sequence[Floats], orders: Orders, is_shortened: bool
) -> CutSetResult:
    diagram, dates, warnings = study.diagram, result.dates, list(result.warnings)
    space, is_exact = diagram.space, diagram.lower == diagram.upper
    upper = lower = top_probability(space, diagram.upper, outcomes, len(dates))
    if not is_exact:
        lower = top_probability(space, diagram.lower, outcomes, len(dates)) + orders.gained
        upper = np.maximum(upper - orders.lost, lower)
        if (upper > lower * (1 + 1e-9)).any():
            warnings.append(cautions.about_the_bounds(study, lower[-1], upper[-1]))
    listed, rest = (float(lower[-1]), float(upper[-1] - lower[-1])) if not result.truncated_by else (math.nan, math.nan)
    if result.truncated_by and (is_shortened or not is_exact):
        # Failing all else, the likeliest set is a lower bound, if it gives the top event whatever else fails.
        listed = result.cutsets[0].probability if result.cutsets and result.coherent and is_exact else 0.0
        rest = max(float(upper[-1]) - listed, 0.0)
        with suppress(MemoryError):
            listed, rest = coverage(
                space, diagram.lower, diagram.upper, result.cutsets, outcomes, study.max_nodes, result.coherent
            )
            listed, rest = listed + orders.gained[-1], max(rest - orders.gained[-1] - orders.lost[-1], 0.0)
    mission: Mission | None = None
    if dates[-1]:
        with suppress(MemoryError, UnsupportedModelError):
            mission = over_mission(space, diagram.upper, dates[-1], result.coherent and is_exact, is_exact)
        if mission is None:
            cause = f"the mean of '{study.name}' over the mission would take too long to integrate"
            warnings.append(named("no-mission-mean", f"{cause}; use simulate with sojourn-time, or a shorter --time"))
    return replace(
        result,
        probabilities=upper,
        lower_bounds=None if is_exact else lower,
        listed_probability=float(listed),
        rest_bound=float(rest),
        mission=mission,
        warnings=tuple(warnings),
    )


def fault_tree(
    model: FlatModel,
    top: str | None = None,
    time: float | None = None,
    *,
    at: Dates | None = None,
    max_nodes: int | None = None,
) -> FaultTree:
    """The top event as gates over independent basic events, which have their probabilities at the mission time."""
    name, condition = find_top_event(model, top)
    dates, study = _dates(model, time, at), Study(model, name, condition, _node_limit(max_nodes), None)
    diagram = study.diagram
    if diagram.lower != diagram.upper:
        raise UnsupportedModelError(
            f"'{name}' has no fault tree, as it rests on the order of failures in a large module; use sequences"
        )
    builder = TreeBuilder(diagram.flows, diagram.system.dependencies.group_of, _outcomes(study, dates))
    formula = study.bounded(lambda: builder.formula(diagram.root if diagram.system.switches else (condition, True)))
    warnings = []
    names = Counter(each.name for each in members(formula) if isinstance(each, BasicEvent))
    if repeated := [name for name, times in names.items() if times > 1]:
        warnings.append(
            named(
                "split-event",
                f"the tree has several basic events for {cautions.some(repeated)}, which can occur in several "
                "states of a component; its probability is exact, but its cut sets are not those that are listed",
            )
        )
    return FaultTree(model.name, name, dates[-1] if dates else None, formula, tuple(warnings))


def _dates(model: FlatModel, time: float | None, at: Dates | None, needs_time: bool = False) -> tuple[float, ...]:
    """Constant probabilities need no date."""
    if time is None and not at and model.events and all(map(constant_probability, model.events.values())):
        return (0.0,)
    dates = study_dates(time, at, open_ended=time is None and not needs_time)
    return () if dates == (math.inf,) else dates


def _outcomes(study: Study, dates: tuple[float, ...]) -> list[Floats] | None:
    try:
        return [component.probabilities(dates) for component in study.diagram.space.components] if dates else None
    except UnsupportedModelError as error:
        raise UnsupportedModelError(
            f"{error.cause}, or give no date to list the cut sets alone", error.position
        ) from None


def _family(study: Study, max_order: int | None, coherent: bool) -> tuple[Family, int | None, int | None]:
    """The minimal cut sets up to an order, the number of them all unless that would take long, and the order."""
    space, root, max_nodes = study.diagram.space, study.diagram.root, study.max_nodes

    def family(order: int | None, nodes: int) -> Family:
        return Family(Cuts(space, root, order, nodes, coherent), order, nodes)

    if max_order is None:
        with suppress(MemoryError):
            if coherent or root <= max_nodes // _NOT_COHERENT_COST:
                return (whole := family(None, max_nodes)), whole.count(), None
        found, max_order = family(1, max_nodes), 1
        with suppress(MemoryError):
            while max_order < _ORDER_IF_TOO_MANY:
                found, max_order = family(max_order + 1, min(_COUNTING_NODES, max_nodes)), max_order + 1
        return found, None, max_order
    cuts, total, budget = None, None, min(_COUNTING_NODES, max_nodes)
    if root < budget and study.diagram.depth is None:
        with suppress(MemoryError):
            cuts = Cuts(space, root, None, budget, coherent)
            total = Family(cuts, None, budget).count()
    return Family(cuts, max_order, max_nodes) if cuts else family(max_order, max_nodes), total, max_order


def _node_limit(max_nodes: int | None) -> int:
    return MAX_NODES if max_nodes is None else _whole("--max-nodes", max_nodes, 1)


def _whole(flag: str, number: int, least: int) -> int:
    if not isinstance(number, Integral) or not least <= number <= _LARGEST[flag]:
        raise UsageError(f"{flag} is a whole number from {least} to {_LARGEST[flag]:,}, not {number}")
    return int(number)
