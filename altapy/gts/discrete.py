"""For the analyses that need a discrete model: the refusal that names what is continuous."""

from altapy.errors import UnsupportedModelError
from altapy.gts.expressions import TRUE, Expr, Op, postorder
from altapy.gts.model import FlatModel


def refuse_hybrid(model: FlatModel, advice: str) -> None:
    if model.derivatives:
        first = model.derivatives[0]
        raise UnsupportedModelError(f"variable '{first.target}' is continuous; {advice}", first.position)
    if not model.reads_time:
        return
    readers = [(f"observer '{name}'", each.position, [each.value]) for name, each in model.observers.items()]
    assignments = [each for group in model.flow_groups for each in group.assignments]
    for transition in model.transitions:
        event = transition.event
        expressions = [transition.guard, *event.expressions]
        readers.append((f"event '{event.name}'", transition.position, expressions))
        assignments += transition.action
    for each in assignments:
        readers.append((f"variable '{each.target}'", each.position, [each.value, each.condition or TRUE]))
    seen: set[Expr] = set()
    for reader, position, expressions in readers:
        if any(node.op is Op.TIME for node in postorder(expressions, seen)):
            raise UnsupportedModelError(f"{reader} reads time; {advice}", position)
    raise UnsupportedModelError(f"{model.name} reads time; {advice}")
