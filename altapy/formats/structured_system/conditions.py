"""The conditions of `[lost_when]`, such as `pump and (valve or pipe)`: reading and evaluating them."""

import re
from collections.abc import Callable, Mapping
from enum import Enum
from typing import TypeVar

T = TypeVar("T")


class Connective(Enum):
    AND = "and"
    OR = "or"


Condition = tuple[str | Connective, ...]  # in postfix order, so that depth costs no recursion

_TOKEN = re.compile(r"'[^']*'|[()]|[^\s()]+")
_FOREIGN_OPERATOR = re.compile(r"[&|!~¬∧∨]|^(AND|And|OR|Or|NOT|Not|xor|XOR|true|false)$")


def parse_condition(text: str) -> Condition:
    """Raises ValueError with the cause."""
    output: list[str | Connective] = []
    waiting: list[Connective | None] = []  # None is an open parenthesis
    expects_name = True
    for token in _TOKEN.findall(text):
        if token == "not":
            raise ValueError("'not' is not allowed, because a failure must never bring a parameter back")
        if not token.startswith("'") and _FOREIGN_OPERATOR.search(token):
            raise ValueError(f"can't read '{token}'; join names with 'and' and 'or', in lower case")
        if expects_name == (token in ("and", "or", ")")):
            expected = "a name" if expects_name else "'and' or 'or'"
            raise ValueError(f"expected {expected} before '{token}'")
        if token == "(":
            waiting.append(None)
        elif expects_name:
            output.append(token[1:-1] if len(token) > 1 and token[0] == token[-1] == "'" else token)
            expects_name = False
        else:
            while waiting and (top := waiting[-1]) and (token != "and" or top is Connective.AND):
                output.append(top)
                waiting.pop()
            if token != ")":
                waiting.append(Connective(token))
                expects_name = True
            elif waiting:
                waiting.pop()
            else:
                raise ValueError("a ')' closes nothing")
    if expects_name:
        raise ValueError("expected a name at the end")
    if None in waiting:
        raise ValueError("a '(' is never closed")
    return (*output, *filter(None, reversed(waiting)))


def names_in(condition: Condition) -> list[str]:
    return list(dict.fromkeys(item for item in condition if isinstance(item, str)))


def fold(condition: Condition, values: Mapping[str, T], both: Callable[[T, T], T], either: Callable[[T, T], T]) -> T:
    """The condition's value, where `both` stands for `and`, and `either` for `or`."""
    stack: list[T] = []
    for item in condition:
        if isinstance(item, str):
            stack.append(values[item])
        else:
            right = stack.pop()
            stack[-1] = (both if item is Connective.AND else either)(stack[-1], right)
    return stack[0]
