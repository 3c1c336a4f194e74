"""What connects the elements of a flat model: flows, synchronizations, actions and aliases."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from altapy.errors import UsageError, did_you_mean
from altapy.gts.dependencies import conditions_of
from altapy.gts.expressions import variables_read
from altapy.gts.model import FlatModel, expressions_of
from altapy.gts.parameters import tidy_subscripts
from altapy.report.graphs import Stroke

SUBSCRIPT = re.compile(r"\[\d+\]")


class Wire(NamedTuple):
    source: str  # flat names; those of an alias may be blocks
    target: str
    stroke: Stroke


def owner(name: str) -> str:
    return name.rpartition(".")[0]


def local(name: str) -> str:
    return name.rpartition(".")[2]


def is_within(name: str, block: str) -> bool:
    """Also for the elements of an array."""
    return not block or (name.startswith(block) and name[len(block) : len(block) + 1] in ("", ".", "["))


def some_of(names: list[str]) -> list[str]:
    """At most three lines, for an arrow's label."""
    return names if len(names) <= 3 else [*names[:2], f"and {len(names) - 2:,} more"]


def blocks_of(model: FlatModel) -> dict[str, None]:
    """Each after its owner. The flat names tell them where the model was read without its structure."""
    blocks: dict[str, None] = {}
    owners = (owner(name) for names in (model.states, model.flows, model.events, model.observers) for name in names)
    for path in dict.fromkeys((*model.classes, *owners)):
        missing = []
        while path and path not in blocks:
            missing.append(path)
            path = owner(path)
        blocks |= dict.fromkeys(reversed(missing))
    return blocks


def find_block(model: FlatModel, written: str) -> str:
    """The flat path; empty for the main block. An array stands for its first element."""
    blocks, path = blocks_of(model), tidy_subscripts(written.strip().replace("'", ""))
    spellings = (path, path.removeprefix("main."), path.removeprefix(f"{model.name}."))
    firsts = {SUBSCRIPT.sub("", block): block for block in reversed(blocks)}
    for name in spellings:
        if found := name if name in blocks else firsts.get(name.replace("[*]", "")):
            return found
        if model.aliases.get(name) in blocks:
            return model.aliases[name]
    if path in ("main", model.name):
        return ""
    raise UsageError(f"{model.name} has no block or instance '{path}'{did_you_mean(path, blocks)}")


def wires(model: FlatModel) -> Iterator[Wire]:
    read = defaultdict[str, list](list)
    for each in (*model.derivatives, *(each for group in model.flow_groups for each in group.assignments)):
        read[each.target] += expressions_of([each])
    read |= {name: [each.value] for name, each in model.observers.items()}
    for target, roots in read.items():
        yield from (Wire(source, target, Stroke.FLOW) for source in variables_read(*roots))
    for transition in model.transitions:
        event, parts = transition.event.name, [name for name, _ in transition.parts]
        yield from (Wire(event, part, Stroke.SYNCHRONIZATION) for part in parts)
        # What its parts read and write is their own business.
        others = {owner(part) for part in parts} - {owner(event)}
        sources = variables_read(*conditions_of(transition), *expressions_of(transition.action))
        targets = dict.fromkeys(each.target for each in transition.action)
        yield from (Wire(n, event, Stroke.FLOW) for n in sources if owner(n) not in others and n not in targets)
        yield from (Wire(event, name, Stroke.ACTION) for name in targets if owner(name) not in others)
    yield from (Wire(alias, target, Stroke.ALIAS) for alias, target in model.aliases.items())
