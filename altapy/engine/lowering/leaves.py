"""Placing transitions in the trees from which they are drawn."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from altapy.engine.data.layout import tree_depth
from altapy.engine.lowering.bundles import Bundle, Group
from altapy.engine.lowering.graph import Gate

_LARGEST_GROUP = 4


def place_leaves(bundles: Sequence[Bundle], gates: Mapping[int, Gate], role: int, tree: str) -> list[int]:
    """The transition of each leaf. The bundles learn their groups, and the gates, given by weight's slot, their places.

    Each gate has a subtree, the widest first. Otherwise the order stays, with gaps that align each group.
    """
    rows: dict[Gate | None, list[int]] = defaultdict(list)
    placed = []
    for bundle in bundles:
        weights = defaultdict(list)
        for position, node in enumerate(bundle.nodes):
            if node.role == role:
                weights[gates.get(node.slot)].append(position)
        for gate, members in weights.items():
            for start in range(0, len(members), _LARGEST_GROUP):
                positions, row = members[start : start + _LARGEST_GROUP], rows[gate]
                width = 1 << (len(positions) - 1).bit_length()
                row += [0] * (-len(row) % width)
                placed.append((bundle, positions, gate, len(row)))
                row += [bundle.nodes[position].number for position in positions] + [0] * (width - len(positions))
    heights = {gate: tree_depth(max(len(row), 2 * _LARGEST_GROUP)) for gate, row in rows.items() if gate}
    transitions: list[int] = []
    starts = {}
    for gate in [*sorted(heights, key=lambda gate: -heights[gate]), None]:
        starts[gate] = len(transitions)
        transitions += rows[gate] + [0] * (2 ** heights[gate] - len(rows[gate]) if gate else 0)
    depth = tree_depth(len(transitions))
    for gate, height in heights.items():
        gate.place = (2**depth + starts[gate]) >> height
    for bundle, positions, gate, leaf in placed:
        gating = (depth - heights[gate], gate.counts) if gate else None
        bundle.groups.append(Group(tree, depth, positions, starts[gate] + leaf, gating))
    return transitions
