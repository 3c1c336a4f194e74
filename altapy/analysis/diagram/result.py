"""A diagram, and the call that draws one."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from altapy.analysis.diagram.blocks import Wiring
from altapy.analysis.diagram.states import state_graph
from altapy.analysis.diagram.wiring import find_block
from altapy.errors import LimitError, UsageError
from altapy.files import PathLike, write_whole
from altapy.gts.model import FlatModel
from altapy.report.graphs import Graph, dot_text, svg_text

_MOST_ELEMENTS, _MOST_BOXES, _MOST_ARROWS = 50_000, 120, 400  # of a model that is drawn unasked


@dataclass(frozen=True, eq=False, repr=False)
class Diagram:
    """A notebook shows it as a picture."""

    graph: Graph

    @cached_property
    def svg(self) -> str:
        return svg_text(self.graph)

    @property
    def dot(self) -> str:
        """The same for Graphviz."""
        return dot_text(self.graph)

    def save(self, path: PathLike) -> None:
        """As Graphviz text if the file ends in `.dot` or `.gv`, and otherwise as SVG."""
        write_whole(path, self.dot if Path(path).suffix.lower() in (".dot", ".gv") else self.svg)

    def _repr_svg_(self) -> str:
        return self.svg

    def __repr__(self) -> str:
        return f"<Diagram of {self.graph.root.name}>"


def draw(model: FlatModel, depth: int | None = None, focus: str | None = None, states: str | None = None) -> Diagram:
    if states is not None:
        if depth is not None or focus is not None:
            raise UsageError("--states draws one component's state machine, so it takes no --depth or --focus")
        return Diagram(state_graph(model, states if states in model.states else find_block(model, states)))
    if depth is not None and (not isinstance(depth, int) or depth < 1):
        raise UsageError(f"--depth must be a whole number from 1 up, not {depth!r}")
    return Diagram(Wiring(model, "" if focus is None else find_block(model, focus)).graph(depth))


def overview(model: FlatModel) -> Diagram | None:
    """For a report or a notebook; None where it would keep them waiting or be too large to read."""
    try:
        diagram = draw(model) if sum(model.sizes.values()) <= _MOST_ELEMENTS else None
    except LimitError:
        return None
    is_readable = diagram and len(diagram.graph.root.parts) <= _MOST_BOXES and len(diagram.graph.arrows) <= _MOST_ARROWS
    return diagram if is_readable else None
