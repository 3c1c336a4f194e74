"""What people write by analogy with other languages, told from the tokens around the place where the parser stops."""

import re
from collections.abc import Sequence
from typing import Any

_REACH = 12  # tokens on each side
_START = r"(?:^|[;}] |(?:block|class) N |end |transition |assertion )"
# Each token is followed by a space. N is a name, and @ stands before the token that the parser does not take.
_HABITS = (
    (r"[:&|] \( (?:\( )*@[!?] N [&|)] ", "a synchronization has no parentheses; write each '|' branch in full"),
    (r"N : N @(?:; |[&|] [!?]? ?N [;&|] )", "an event in a synchronization needs '!' (mandatory) or '?' (optional)"),
    (r"\? N @-> ", "'?' stands before an event only; to make an action optional, write 'true -> if ... then ...'"),
    (r"-> N := \S+ @, N := ", "put an action's instructions within { }, each with its ';'"),
    (r"(?:parameter|observer) N @= ", "the type is missing, as in 'parameter Real rate = 1e-3;'"),
    (r"parameter N N @[;,(] ", "a parameter needs its value, as in 'parameter Real rate = 1e-3;'"),
    (r"observer N N @[;,(] ", "an observer needs its expression, as in 'observer Boolean lost = not up;'"),
    (
        _START + r"N N @:?= ",
        "a variable takes (init = ...) or (reset = ...); only a 'parameter' or an 'observer' takes '='",
    ),
    (r"operator N N \( .*, N @[,)] ", "each argument needs its own type, as in '(Real a, Real b)'"),
    (r"switch @\( ", "a 'switch' has no subject; write 'switch { case x == A: ... default: ... }'"),
    (r"N @[-+] [-+=] ", "write the assignment in full, as in 'n := n + 1;'"),
    (r":=: N @:=: ", "':=:' links two flows; write one link for each pair"),
)


def habit(tokens: Sequence[Any], index: int) -> str | None:
    start = max(index - _REACH, 0)
    near = enumerate(tokens[start : index + _REACH], start)
    text = "".join(f"{'@' * (at == index)}{'N' if token.type == 'NAME' else token} " for at, token in near)
    return next((cause for pattern, cause in _HABITS if re.search(pattern, text)), None)
