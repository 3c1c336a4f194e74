"""Placing transitions in the trees from which they are drawn."""

from collections.abc import Sequence

from altapy.engine.data.layout import tree_depth
from altapy.engine.lowering.bundles import Bundle, Group

_LARGEST_GROUP = 4


def place_leaves(bundles: Sequence[Bundle], role: int, tree: str) -> list[int]:
    """The transition of each leaf; the bundles learn their groups. The order stays, with gaps that align each group."""
    transitions: list[int] = []
    placed = []
    for bundle in bundles:
        weights = [position for position, node in enumerate(bundle.nodes) if node.role == role]
        for start in range(0, len(weights), _LARGEST_GROUP):
            positions = weights[start : start + _LARGEST_GROUP]
            width = 1 << (len(positions) - 1).bit_length()
            transitions += [0] * (-len(transitions) % width)
            placed.append((bundle, positions, len(transitions)))
            transitions += [bundle.nodes[position].number for position in positions] + [0] * (width - len(positions))
    for bundle, positions, first_leaf in placed:
        bundle.groups.append(Group(tree, tree_depth(len(transitions)), positions, first_leaf))
    return transitions
