"""What people write by analogy with other languages, told from the tokens around the place where the parser stops."""

import re
from collections.abc import Sequence
from typing import Any

_REACH = 12  # tokens on each side
_START = r"(?:^|[;}] |(?:block|class) N |end |transition |assertion )"
# Each token is followed by a space. N is a name, and @ stands before the token that the parser does not take.
_HABITS = (
    (r"for N N [^{]*(?:\d\. @\.\S* |@\.\S* |N \. @\. )|\[ [^]]*@\.\d* ", "a range is written 'first:last', as in 1:n"),
    (r"for N N [^{;]*: [^{;]*@: ", "a range has no step; write 1:n, and compute the index, as in P[2 * i]"),
    (r"for N N (?:N|\d+|N \( [^{]*\)) @[{)] ", "a range is written 'first:last', as in 1:n or 1:size(P)"),
    (
        r"for N N [^{]*\{ (?:@(?:event|parameter|observer|block) |N @N )",
        "a 'for' declares nothing; declare an array, as in 'Pump P[i in 1:n];'",
    ),
    (r"for N N [^{]*\{ @(?:transition|assertion) ", "the keyword of the section stands before the 'for'"),
    (_START + r"for N N [^{;]*: [^{;]*@(?:N|if) ", "the body of a 'for' stands within { }"),
    (r"\[ @\] ", "an array needs its size, as in P[n], and an element its index; P[*] is all the elements"),
    (r"= @\[ ", "there are no lists; compute the value from the index, or set each element, as in (P[2].rate = ...)"),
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
