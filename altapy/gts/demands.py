"""An event with a constant probability, as in a fault tree: it occurs at date 0, or never.

It is one event with an `empirical` delay, so that it is one basic event in cut sets, however likely it is.
"""

from dataclasses import replace

from altapy.gts.expressions import BOOLEAN, FALSE, REAL, TRUE, Expr, Op, constant
from altapy.gts.model import Assignment, Event, FlatModel, Law, Transition, Variable

_ZERO, _ONE = constant(0.0, REAL), constant(1.0, REAL)
_NEVER = constant(1e300, REAL)  # the law needs a finite date


def at_start_or_never(probability: Expr) -> tuple[Expr, ...]:
    """The arguments of the `empirical` law."""
    return _ZERO, probability, _NEVER, probability, _NEVER, _ONE


def constant_probability(event: Event) -> Expr | None:
    """The probability of an event whose delay is `at_start_or_never`."""
    if event.law is not Law.EMPIRICAL or len(event.arguments) != 6:
        return None
    leaves = [(each.op, each.value) if not each.args else each for each in event.arguments]
    expected = [(each.op, each.value) if not each.args else each for each in at_start_or_never(event.arguments[1])]
    return event.arguments[1] if leaves == expected else None


def with_immediate_demands(model: FlatModel) -> FlatModel:
    """The same histories, with a choice between two immediate events for each such event that can occur only once."""
    demands = {each: chance for each in model.transitions if (chance := constant_probability(each.event))}
    if not demands:
        return model
    writers: dict[str, list[Transition]] = {}
    for each in model.transitions:
        for assignment in each.action:
            writers.setdefault(assignment.target, []).append(each)
    states, transitions = dict(model.states), []
    for each in model.transitions:
        if each not in demands or not _is_lone_failure(each) or writers[each.action[0].target] != [each]:
            transitions.append(each)
            continue
        name = f"{each.event.name} spared"
        states[name] = Variable(name, BOOLEAN, FALSE, each.position)
        waiting = Expr(Op.NOT, BOOLEAN, (Expr(Op.VARIABLE, BOOLEAN, (), name),))
        guard, chance = Expr(Op.AND, BOOLEAN, (each.guard, waiting)), demands[each]
        occurs = replace(each.event, law=Law.DIRAC, arguments=(_ZERO,), expectation=chance)
        spared = replace(occurs, name=name, expectation=Expr(Op.ADD, REAL, (_ONE, Expr(Op.NEG, REAL, (chance,)))))
        transitions.append(replace(each, event=occurs, guard=guard))
        transitions.append(Transition(spared, guard, (Assignment(name, TRUE),), each.position))
    events = {each.event.name: each.event for each in transitions}
    return replace(model, states=states, events=events, transitions=tuple(transitions))


def _is_lone_failure(transition: Transition) -> bool:
    """`not failed -> failed := true`."""
    guard, action = transition.guard, transition.action
    if guard.op is not Op.NOT or guard.args[0].op is not Op.VARIABLE or len(action) != 1:
        return False
    return action[0].target == guard.args[0].value and action[0].condition is None and action[0].value.value is True
