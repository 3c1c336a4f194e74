"""Tries tokens on the parser without feeding them, so that a syntax error can be explained before it is mended."""

from typing import Any

from lark.parsers.lalr_analysis import Shift


class Automaton:
    """Lark's tables without the tree, to try what the parser would do."""

    def __init__(self, parser_state: Any) -> None:
        self._table = parser_state.parse_conf.states
        self._end = parser_state.parse_conf.end_state
        self._stack = parser_state.state_stack

    def reach(self, types: list[str], depth: int | None = None) -> int:
        """How many of these tokens the parser takes, from its present stack cut to `depth`."""
        base, pushed = self._stack, list[int]()
        depth = len(base) if depth is None else depth
        for count, type in enumerate(types):
            while True:
                top = pushed[-1] if pushed else base[depth - 1]
                if top == self._end:
                    return len(types)
                if type not in self._table[top]:
                    return count
                action, argument = self._table[top][type]
                if action is Shift:
                    pushed.append(argument)
                    break
                size = len(argument.expansion)
                depth -= max(0, size - len(pushed))
                del pushed[max(0, len(pushed) - size) :]
                pushed.append(self._table[pushed[-1] if pushed else base[depth - 1]][argument.origin.name][1])
        return len(types)

    def accepts(self, *types: str, depth: int | None = None) -> bool:
        return self.reach(list(types), depth) == len(types)
