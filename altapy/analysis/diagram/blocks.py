"""The blocks as nested boxes, with the wires between them."""

from collections import Counter, defaultdict

from altapy.analysis.diagram.wiring import SUBSCRIPT, Wire, blocks_of, is_within, local, owner, some_of, wires
from altapy.errors import LimitError
from altapy.gts.expressions import Op
from altapy.gts.model import FlatModel
from altapy.report.graphs import Arrow, Graph, Node, Shape, Stroke
from altapy.report.tables import counted

MAX_BOXES, MAX_ARROWS, MAX_DEPTH = 400, 1200, 30
_READABLE_BOXES, _READABLE_ARROWS = 50, 100  # of the default depth
_MOST_LABELLED = 45  # arrows
_OWN_AT_TOP, _OWN_IN_FRAME = 40, 6  # variables and events that get a box each


class Wiring:
    """A model around its focus, which is drawn to any depth."""

    def __init__(self, model: FlatModel, focus: str) -> None:
        self.model, self.focus, self.blocks = model, focus, blocks_of(model)
        self.top = focus.count(".") + 1 if focus else 0
        self.wires = list(dict.fromkeys(wires(model)))
        self.copies = {
            each.target: each.value.value
            for group in model.flow_groups
            for each in group.assignments
            if len(group.assignments) == 1 and not group.looped and not each.condition and each.value.op is Op.VARIABLE
        }
        self.sizes = Counter(self.folded(block) for block in self.blocks)
        self.depth = max((self.level(block) for block in self.blocks if is_within(block, focus)), default=0)

    def level(self, block: str) -> int:
        return (block.count(".") + 1 if block else 0) - self.top

    def folded(self, path: str) -> str:
        """All the elements of an array have one folded path, but for those that hold the focus."""
        kept = self.focus
        while not is_within(path, kept):
            kept = owner(kept)
        return kept + SUBSCRIPT.sub("[*]", path[len(kept) :])

    def graph(self, depth: int | None) -> Graph:
        """By default, as deep as stays readable."""
        view = _View(self, min(depth or 1, MAX_DEPTH))
        for deeper in range(2, min(self.depth, MAX_DEPTH) + 1) if depth is None else ():
            if (other := _View(self, deeper)).boxes > _READABLE_BOXES or len(other.links) > _READABLE_ARROWS:
                break
            view = other
        if view.boxes > MAX_BOXES or len(view.links) > MAX_ARROWS:
            size = f"{view.boxes:,} boxes and {len(view.links):,} arrows"
            cure = "lower --depth, or draw one part with --focus"
            raise LimitError(f"{size} pass a diagram's limit of {MAX_BOXES} and {MAX_ARROWS:,}; {cure}")
        return view.graph()


class _View:
    def __init__(self, wiring: Wiring, depth: int) -> None:
        self._wiring, model, focus = wiring, wiring.model, wiring.focus
        self._root = Node(focus or model.name, [model.classes.get(focus, "")])
        self._nodes = {focus: self._root}  # by folded path
        self._outside: dict[str, Node] = {}
        for block in wiring.blocks:
            if is_within(block, focus) and 0 < wiring.level(block) <= depth and wiring.folded(block) not in self._nodes:
                node = self._nodes[wiring.folded(block)] = self._block(block, Shape.BLOCK)
                self._nodes[wiring.folded(owner(block))].parts.append(node)
        self._frames = {path for path, node in self._nodes.items() if node.parts} | {focus}
        self._elements: dict[str, Node] = {}
        self._add_own_elements()
        self.links = defaultdict[tuple[Node, Node, Stroke], dict[str, None]](dict)
        for wire in wiring.wires:
            self._link(wire)
        self.boxes = len(self._nodes) + len(self._outside) + len(set(self._elements.values()))

    def _block(self, path: str, shape: Shape) -> Node:
        wiring, kind = self._wiring, self._wiring.model.classes.get(path, "")
        folded = wiring.folded(path)
        name = folded if shape is Shape.OUTSIDE else local(folded)
        if not folded.endswith("[*]"):
            return Node(name, [kind], shape)
        count = wiring.sizes[folded] // max(wiring.sizes[owner(folded)], 1)
        return Node(name, [f"{count:,} × {kind or 'block'}"], Shape.ARRAY if shape is Shape.BLOCK else shape)

    def _is_port(self, name: str) -> bool:
        """A frame's flow that only hands a value on. The arrow goes through it, unless it would then end nowhere."""
        return name in self._wiring.copies and name in self._read and self._wiring.folded(owner(name)) in self._frames

    def _add_own_elements(self) -> None:
        """A frame's own variables and events get a box each, or one together."""
        wiring, model = self._wiring, self._wiring.model
        self._read = {wire.source for wire in wiring.wires if wire.stroke is Stroke.FLOW}
        own = defaultdict[str, dict[str, Shape]](dict)
        kinds = ((model.states, Shape.STATE), (model.flows, Shape.FLOW), (model.events, Shape.EVENT))
        for names, shape in (*kinds, (model.observers, Shape.OBSERVER)):
            for name in names:
                frame = wiring.folded(owner(name))
                if frame in self._frames and not (self._is_port(name) and (wiring.depth or not wiring.focus)):
                    own[frame][wiring.folded(name)] = shape
        for frame, shapes in own.items():
            room = _OWN_AT_TOP if frame == wiring.focus else _OWN_IN_FRAME
            observers = [name for name, shape in shapes.items() if shape is Shape.OBSERVER]
            apart = shapes if len(shapes) <= room else dict.fromkeys(observers[: room // 2], Shape.OBSERVER)
            rest = Node(counted(len(shapes) - len(apart), "own element"), (), Shape.STATE)
            nodes = {name: Node(local(name), (), shape) if name in apart else rest for name, shape in shapes.items()}
            self._elements |= nodes
            self._nodes[frame].parts += dict.fromkeys(nodes.values())

    def _node(self, name: str) -> Node | str:
        """The box that shows an element or a block, or the path of the neighbour outside that holds it."""
        wiring = self._wiring
        if not is_within(name, wiring.focus):
            while not is_within(wiring.focus, owner(name)):
                name = owner(name)
            return name
        path = wiring.folded(name)
        while path not in self._elements and path not in self._nodes:
            path = owner(path)
        return self._elements.get(path) or self._nodes[path]

    def _link(self, wire: Wire) -> None:
        wiring, (source, target, stroke) = self._wiring, wire

        def is_passed(name: str) -> bool:
            is_above = not is_within(name, wiring.focus) and is_within(wiring.focus, owner(name))
            is_copy = name in wiring.copies and name in self._read
            return is_copy and (is_above or self._is_port(name)) and wiring.folded(name) not in self._elements

        if stroke is Stroke.FLOW and is_passed(target):
            return
        while stroke is Stroke.FLOW and is_passed(source):
            source = wiring.copies[source]
        ends = [self._node(source), self._node(target)]
        outside = sum(isinstance(end, str) for end in ends)
        if outside == 2 or (not outside and self._root in ends):
            return
        tail, head = (self._neighbour(end) if isinstance(end, str) else end for end in ends)
        if tail is head and (tail.parts or not _joins_elements(source, target, tail)):
            return
        if _holds(tail, head) or _holds(head, tail):
            return  # from a frame to what it holds
        names = [local(n) for n, end in ((source, tail), (target, head)) if wiring.folded(n) not in self._elements]
        words = " → ".join(dict.fromkeys(SUBSCRIPT.sub("", each) for each in names))
        self.links[tail, head, stroke][local(source) if stroke is Stroke.ALIAS else words] = None

    def _neighbour(self, path: str) -> Node:
        return self._outside.setdefault(self._wiring.folded(path), self._block(path, Shape.OUTSIDE))

    def graph(self) -> Graph:
        is_labelled = len(self.links) <= _MOST_LABELLED
        arrows = [Arrow(*ends, some_of([*filter(None, names)]) * is_labelled) for ends, names in self.links.items()]
        around = Node(self._wiring.model.name, parts=[self._root, *self._outside.values()])
        return Graph(around if self._wiring.focus else self._root, arrows)


def _holds(frame: Node, node: Node) -> bool:
    return any(part is node or _holds(part, node) for part in frame.parts)


def _joins_elements(source: str, target: str, node: Node) -> bool:
    """Whether a wire within an array's box goes from one element to another."""
    indices = [SUBSCRIPT.findall(name)[:1] for name in (source, target)]
    return node.name.endswith("[*]") and indices[0] != indices[1]
