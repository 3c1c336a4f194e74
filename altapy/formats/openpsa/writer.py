"""Fault trees in the Open-PSA Model Exchange Format, with one operator for each gate."""

import re
import unicodedata
from xml.sax.saxutils import escape

from altapy.formats.openpsa.gates import BasicEvent, FaultTree, Gate, members


class _Identifiers:
    """The format allows no dot, and some tools ignore case. So `Pump.failure` becomes `Pump-failure`."""

    def __init__(self) -> None:
        self._counts: dict[str, int] = {}

    def new(self, name: str) -> str:
        letters = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
        stem = "-".join(re.findall(r"\w+", letters, re.ASCII))
        identifier = stem = stem if re.match(r"[A-Za-z_]", stem) else f"_{stem}"
        while identifier.lower() in self._counts:
            self._counts[stem.lower()] += 1
            identifier = f"{stem}-{self._counts[stem.lower()]}"
        self._counts[identifier.lower()] = 1
        return identifier


def _label(text: str) -> str:
    return f"<label>{escape(''.join(c if c.isprintable() else '?' for c in text))}</label>"


def openpsa_text(tree: FaultTree) -> str:
    """Each label has the model's own name. Probabilities are numbers, those at the tree's date."""
    identifiers = _Identifiers()
    formula = tree.formula
    parts = members(formula)
    events = sorted((each for each in parts if isinstance(each, BasicEvent)), key=lambda event: event.name)
    names: dict[Gate | BasicEvent, str] = {event: identifiers.new(event.name) for event in events}
    top = identifiers.new(tree.top)
    gates = [each for each in parts if isinstance(each, Gate) and each is not formula]
    names.update({gate: identifiers.new(gate.name or f"G{number}") for number, gate in enumerate(gates, 1)})

    def reference(member: Gate | BasicEvent) -> str:
        return f'<{"gate" if isinstance(member, Gate) else "basic-event"} name="{names[member]}"/>'

    def definition(name: str, label: str | None, member: Gate | BasicEvent | bool) -> list[str]:
        if isinstance(member, bool):
            body = [f'<constant value="{str(member).lower()}"/>']
        elif isinstance(member, BasicEvent):
            body = [reference(member)]
        else:
            minimum = f' min="{member.minimum}"' if member.minimum else ""
            inputs = (f"  {reference(each)}" for each in member.inputs)
            body = [f"<{member.operator}{minimum}>", *inputs, f"</{member.operator}>"]
        inside = (f"      {line}" for line in ([_label(label)] if label else []) + body)
        return [f'    <define-gate name="{name}">', *inside, "    </define-gate>"]

    lines = ['<?xml version="1.0" encoding="UTF-8"?>', "<opsa-mef>"]
    lines.append(f'  <define-fault-tree name="{_Identifiers().new(tree.model)}">')
    lines.append("    " + _label(tree.model if tree.time is None else f"{tree.model} at time {tree.time:.12g}"))
    lines += definition(top, tree.top, formula)
    for gate in gates:
        lines += definition(names[gate], gate.name, gate)
    lines += ["  </define-fault-tree>", "  <model-data>"]
    for event in events:
        lines += [f'    <define-basic-event name="{names[event]}">', f"      {_label(event.name)}"]
        if event.conditional:
            lines.append('      <attributes><attribute name="probability" value="conditional"/></attributes>')
        if event.probability is not None:
            lines.append(f'      <float value="{event.probability!r}"/>')
        lines.append("    </define-basic-event>")
    return "\n".join([*lines, "  </model-data>", "</opsa-mef>", ""])
