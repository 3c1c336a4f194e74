"""Assertions as nodes. A flow that only copies another value takes no node at all."""

from collections import ChainMap, Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from altapy.engine.data.layout import FLOW, LOOP, OFF
from altapy.engine.lowering.expressions import Translator
from altapy.engine.lowering.terms import Term, combine, kind_of, read
from altapy.engine.lowering.unrolling import agreement, feedback_order, unrolled
from altapy.gts.exclusion import exclude_each_other
from altapy.gts.expressions import REAL, Op
from altapy.gts.loops import most_rounds, nearly_holds
from altapy.gts.model import Assignment, FlatModel, FlowGroup

_MOST_COMPARED = 8
_MOST_READ = 100
_LARGEST_INLINED = 8


@dataclass
class Loops:
    """The rows of the kernel's tables of the same names."""

    loops: list[tuple[int, ...]] = field(default_factory=list)
    loop_flows: list[tuple[int, ...]] = field(default_factory=list)
    results: list[int] = field(default_factory=list)
    offers: list[tuple[Term, int]] = field(default_factory=list)
    dependents: list[int] = field(default_factory=list)


def offer(translate: Translator, assignment: Assignment) -> Term:
    """The assignment's value, or OFF when its condition is false."""
    value = translate(assignment.value)
    if assignment.condition is None:
        return value
    bits = combine("bits", "x", [translate.operand(value)])
    return translate.apply(Op.IF, "x", [translate(assignment.condition), bits, translate.graph.raw_constant(OFF, "x")])


def first_active(translate: Translator, assignments: Sequence[Assignment], default: Term) -> Term:
    """The value that the assignments give one target, with a check that the active ones agree."""
    branches: list[Term] = []
    for assignment in assignments:
        if assignment.condition is None:
            default = translate(assignment.value)
            break
        branches += [translate(assignment.condition), translate(assignment.value)]
    is_alarm = len(branches) == 2 * len(assignments) > 2 * _MOST_COMPARED and _are_one_alarm(branches)
    if is_alarm:
        branches = [translate.apply(Op.OR, "b", branches[::2]), branches[1]]
    value = translate.apply(Op.IF, default.kind, [*branches, default]) if branches else default
    if value.fallible or value.size > _LARGEST_INLINED or len(set(value.reads)) > 1:
        value = translate.graph.stored(value, FLOW)
    value.is_flow = True
    if len(assignments) > 1 and not (is_alarm or _cannot_disagree(translate, assignments)):
        for assignment in assignments:
            _require_satisfied(translate, assignment, value)
    return value


def _are_one_alarm(branches: Sequence[Term]) -> bool:
    """Whether any of the conditions, which can't fail, sets one constant. So many parts raise a common flag."""
    is_constant = all(value.constant is not None and value is branches[1] for value in branches[1::2])
    return is_constant and not any(condition.fallible for condition in branches[::2])


def lower_flows(model: FlatModel, translate: Translator, variables: dict[str, Term]) -> Loops:
    loops = Loops()
    for group in model.flow_groups:
        if group.looped:
            _lower_loop(model, group, translate, variables, loops)
        else:
            flow = model.flows[group.flows[0]]
            variables[flow.name] = first_active(translate, group.assignments, translate(flow.default))
    return loops


def _cannot_disagree(translate: Translator, assignments: Sequence[Assignment]) -> bool:
    """Whether the conditions exclude each other and can't fail, so that there is nothing to check."""
    conditions = [each.condition for each in assignments if each.condition and not translate(each.condition).fallible]
    is_simple = len(conditions) == len(assignments) <= _MOST_COMPARED
    return is_simple and exclude_each_other(conditions, translate.alike, _MOST_READ)


def _require_satisfied(translate: Translator, assignment: Assignment, target: Term, *, in_loop: bool = False) -> None:
    if in_loop and assignment.value.type is REAL:
        holds = translate(nearly_holds(assignment))
    else:
        holds = translate.apply(Op.EQ, "b", [translate(assignment.value), target])
    if assignment.condition is not None:
        inactive = translate.apply(Op.NOT, "b", [translate(assignment.condition)])
        holds = translate.apply(Op.OR, "b", [inactive, holds])
    translate.graph.stored(combine("require", "b", [holds], fallible=True), FLOW)


def _lower_loop(
    model: FlatModel, group: FlowGroup, translate: Translator, variables: dict[str, Term], loops: Loops
) -> None:
    graph, first_flow, first_offer = translate.graph, len(loops.loop_flows), len(loops.offers)
    numbers = {name: first_flow + offset for offset, name in enumerate(group.flows)}
    drafts = {}
    for name in group.flows:
        drafts[name] = read(graph.new_slot(), kind_of(model.flows[name].type), fallible=True)
        drafts[name].in_loop = True
        graph.new_slot()  # for the next round's value
        graph.new_slot()  # and an earlier round's
    translate_drafts = Translator(graph, translate.parameters, ChainMap(drafts, variables))
    dependents: dict[int, list[int]] = defaultdict(list)
    for assignment in group.assignments:
        term = offer(translate_drafts, assignment)
        for slot in set(term.reads):
            dependents[slot].append(len(loops.offers))
        loops.offers.append((term, numbers[assignment.target]))
    offer_counts = Counter(assignment.target for assignment in group.assignments)
    for name, draft in drafts.items():
        first_dependent = len(loops.dependents)
        loops.dependents += dependents.pop(draft.operands[0], [])
        reset = graph.slot_of(translate(model.flows[name].default))
        row = draft.operands[0], draft.kind == "r", reset, offer_counts[name], first_dependent, len(loops.dependents)
        loops.loop_flows.append(row)
        loops.results.append(graph.new_slot())
        variables[name] = read(loops.results[-1], draft.kind)
    graph.add_node(Term("x", "", reads=tuple(dependents)), LOOP, len(loops.loops))
    loops.loops.append((first_flow, len(loops.loop_flows), first_offer, len(loops.offers), most_rounds(group)))
    is_swept = bool(feedback_order(model, group))
    if is_swept:
        results = {name: variables[name] for name in group.flows}
        translate = Translator(graph, translate.parameters, ChainMap(results, variables))
    for assignment in group.assignments:
        _require_satisfied(translate, assignment, variables[assignment.target], in_loop=True)
    if is_swept:
        # Readers take the integrator's values: with other last bits, time would stop just short of their thresholds.
        values = unrolled(model, group)
        graph.stored(combine("require", "b", [translate(agreement(values))], fallible=True), FLOW)
        variables.update({name: graph.stored(translate(value), FLOW) for name, value in values.items()})
