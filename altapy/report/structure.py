"""A model's structure for the report: its components as a tree, and its elements as tables. Both are bounded."""

import itertools
import re
from collections import Counter, deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from altapy.formats.gts.writer import Phrases
from altapy.gts.model import FlatModel
from altapy.report.sections import Section, counted

_MOST_BOXES, _MOST_CHILDREN, _DEEPEST = 150, 40, 6
_MOST_ROWS = 200
_WIDTH = 200  # of an expression


@dataclass
class Component:
    name: str
    counts: Counter[str] = field(default_factory=Counter)  # with those of its parts
    parts: dict[str, "Component"] = field(default_factory=dict)
    hidden_parts: int = 0

    @property
    def summary(self) -> str:
        return ", ".join(counted(count, kind) for kind, count in self.counts.items())


def component_tree(model: FlatModel) -> Component:
    """From the dots in the flat names. Of a large tree, the upper levels are kept."""
    root = Component(model.name)
    for kind, names in (("state", model.states), ("flow", model.flows), ("event", model.events)):
        for owner, count in Counter(name.rpartition(".")[0] for name in names).items():
            component = root
            root.counts[kind] += count
            for step in re.findall(r"[^.]+", owner)[:_DEEPEST]:
                component = component.parts.setdefault(step, Component(step))
                component.counts[kind] += count
    pending, room = deque([root]), _MOST_BOXES
    while pending:
        component = pending.popleft()
        kept = dict(itertools.islice(component.parts.items(), min(room, _MOST_CHILDREN)))
        component.parts, component.hidden_parts = kept, len(component.parts) - len(kept)
        room -= len(kept)
        pending += kept.values()
    return root


def element_sections(model: FlatModel) -> list[Section]:
    phrases = Phrases(model, _WIDTH)
    text = phrases.expression

    def section(title: str, total: int, header: Sequence[str], rows: Iterable[Sequence[str]]) -> Section:
        notes = [f"This shows the first {_MOST_ROWS}; altapy flatten lists them all."] * (total > _MOST_ROWS)
        kept = [[_clipped(cell) for cell in row] for row in itertools.islice(rows, _MOST_ROWS)]
        return Section(f"{title} ({total:,})", header, kept, "<" * len(header), notes)

    observers = ((name, str(each.type), text(each.value, name)) for name, each in model.observers.items())
    states = ((name, str(each.type), text(each.default)) for name, each in model.states.items())
    transitions = (
        (each.event.name, phrases.delay(each.event), text(each.guard), phrases.instructions(each.action))
        for each in model.transitions
    )
    groups = [group for group in model.flow_groups if group.assignments]
    assertions = ((phrases.instructions(group.assignments),) for group in groups)
    derivatives = ((phrases.instructions([each], "derivative"),) for each in model.derivatives)
    sections = [
        section("Observers", len(model.observers), ("name", "type", "value"), observers),
        section("States", len(model.states), ("name", "type", "initial value"), states),
        section("Transitions", len(model.transitions), ("event", "delay", "guard", "action"), transitions),
        section("Assertions", len(groups), ("assignment",), assertions),
        section("Derivatives", len(model.derivatives), ("equation",), derivatives),
    ]
    return [each for each in sections if each.rows]


def _clipped(text: str) -> str:
    return text if len(text) <= 3 * _WIDTH else f"{text[: 3 * _WIDTH]} ..."
