"""A model's structure for the report: its diagram, and its elements as tables. Both are bounded."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence

from altapy.analysis.diagram.result import overview
from altapy.formats.gts.writer import Phrases
from altapy.gts.model import FlatModel
from altapy.report.content import Role, Section, Table
from altapy.report.tables import counted, shortened

_MOST_ROWS, _MOST_MODELS = 200, 12
_WIDTH = 200  # of an expression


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
        diagram = overview(model)
        lines = [", ".join(counted(count, kind[:-1]) for kind, count in model.sizes.items())]
        lines += ["It is too large to draw here; altapy diagram --focus draws a part."] * (diagram is None)
        yield Section(f"The model {name}", lines=lines, role=Role.MODEL, graph=diagram.graph if diagram else None)
        yield from _elements(model)
