"""A model's structure for the report: its components as a tree, and its elements as tables. Both are bounded."""

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence

from altapy.formats.gts.writer import Phrases
from altapy.gts.model import FlatModel
from altapy.report.content import Box, Role, Section, Table
from altapy.report.tables import counted, shortened

_MOST_BOXES, _MOST_CHILDREN, _DEEPEST = 150, 40, 6
_MOST_ROWS, _MOST_MODELS = 200, 12
_WIDTH = 200  # of an expression


def _boxes(model: FlatModel) -> Box:
    """From the dots in the flat names. Of a large tree, the upper levels are kept."""
    counts: dict[tuple[str, ...], Counter[str]] = {(): Counter()}  # of each path, with those of its parts
    for kind, names in (("state", model.states), ("flow", model.flows), ("event", model.events)):
        for owner, count in Counter(name.rpartition(".")[0] for name in names).items():
            path = tuple(re.findall(r"[^.]+", owner)[:_DEEPEST])
            for depth in range(len(path) + 1):
                counts.setdefault(path[:depth], Counter())[kind] += count
    boxes: dict[tuple[str, ...], Box] = {}
    for path in sorted(counts, key=len):
        owner_box = boxes.get(path[:-1])
        if owner_box and (len(boxes) > _MOST_BOXES or len(owner_box.parts) == _MOST_CHILDREN):
            owner_box.hidden_parts += 1
        elif owner_box or not path:
            caption = ", ".join(counted(count, kind) for kind, count in counts[path].items())
            boxes[path] = Box(path[-1] if path else model.name, caption)
            if owner_box:
                owner_box.parts.append(boxes[path])
    return boxes[()]


def _elements(model: FlatModel) -> list[Section]:
    phrases = Phrases(model, _WIDTH)
    text = phrases.expression

    def section(title: str, total: int, header: Sequence[str], rows: Iterable[Sequence[str]]) -> Section:
        notes = [f"This shows the first {_MOST_ROWS}; altapy flatten lists them all."] * (total > _MOST_ROWS)
        kept = [[shortened(cell, 3 * _WIDTH) for cell in row] for row in itertools.islice(rows, _MOST_ROWS)]
        return Section(f"{title} ({total:,})", Table(header, kept, "<" * len(header)), notes=notes, role=Role.MODEL)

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
    return [each for each in sections if each.table and each.table.size]


def model_sections(models: Mapping[str, FlatModel]) -> Iterator[Section]:
    for name, model in itertools.islice(models.items(), _MOST_MODELS):
        yield Section(f"The model {name}", role=Role.MODEL, boxes=_boxes(model))
        yield from _elements(model)
