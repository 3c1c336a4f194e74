"""A flat model reduced to plain values, so that two can be compared whatever nodes they share."""

from altapy.formats.gts.writer import flat_text, gts_text
from altapy.formats.models import load_model
from altapy.gts.expressions import Op, postorder


def reloaded(model, folder, format):
    path = folder / f"flat.{format}"
    path.write_text({"alt": flat_text, "gts": gts_text}[format](model), encoding="utf-8")
    return load_model(path)


class Shapes:
    """Numbers expressions. Two get one number only if they differ in ways that can change no value."""

    def __init__(self):
        self.numbers, self.keys, self.of, self.seen = {}, [], {None: None}, set()

    def __call__(self, root):
        for node in postorder([root] if root else [], self.seen):
            key = self.key(node, [self.of[operand] for operand in node.args])
            if key not in self.numbers:
                self.numbers[key] = len(self.keys)
                self.keys.append(key)
            self.of[node] = self.numbers[key]
        return self.of[root]

    def key(self, node, operands):
        op, type = node.op, str(node.type) if str(node.type) in ("Boolean", "Integer", "Real") else "symbol"
        inner = [self.keys[operand] for operand in operands]
        if op is Op.NEG and inner[0][0] is Op.CONSTANT:
            return (
                Op.CONSTANT,
                type,
                inner[0][2][1:]
                if inner[0][2][0] == "-"
                else f"-{inner[0][2]}".replace("-0", "-0" if type == "Real" else "0"),
                (),
            )
        if op is Op.MUL and inner[0][2] == "1.0" and len(inner) == 2:
            return inner[1]
        if op is Op.IF and inner[0][2] == "True" and operands[1] == operands[-1]:
            return inner[1]
        if op is Op.IF and inner[-1][0] is Op.IF:
            operands = [*operands[:-1], *inner[-1][3]]
        elif op in (Op.ADD, Op.MUL) and inner[0][0] is op:
            operands = [*inner[0][3], *operands[1:]]
        elif op in (Op.AND, Op.OR):
            operands = [
                each for own, key in zip(operands, inner, strict=True) for each in (key[3] if key[0] is op else [own])
            ]
        return op, type, repr(node.value), tuple(operands)

    def assignments(self, assignments):
        return [(each.target, self(each.condition), self(each.value)) for each in assignments]

    def model(self, model):
        return {
            "name": model.name,
            "domains": list(model.domains.items()),
            "parameters": [(name, each.type, self(each.value)) for name, each in model.parameters.items()],
            "requirements": [(each.reason, self(each.condition)) for each in model.requirements],
            "states": [(name, each.type, self(each.default)) for name, each in model.states.items()],
            "flows": [(name, each.type, self(each.default)) for name, each in model.flows.items()],
            "groups": [(each.flows, each.looped, self.assignments(each.assignments)) for each in model.flow_groups],
            "events": [
                (name, each.law, [*map(self, each.arguments)], self(each.expectation), each.memory, self(each.forget))
                for name, each in model.events.items()
            ],
            "transitions": [
                (each.event.name, self(each.guard), self.assignments(each.action)) for each in model.transitions
            ],
            "observers": [(name, each.type, self(each.value)) for name, each in model.observers.items()],
            "hybrid": (self.assignments(model.derivatives), model.continuous, model.reads_time),
        }


def assert_same(model, other):
    shapes = Shapes()
    assert shapes.model(other) == shapes.model(model)
