import pytest

from altapy.errors import ModelError
from altapy.flatten import loads

# ~ marks where the message points.
HABITS = {
    "block S transition e: !a & (~!b | !c); end": "a synchronization has no parentheses",
    "block S transition e: a.f ~& b.f; end": "an event in a synchronization needs '!'",
    "block S transition e: !a & ?up ~-> skip; end": "'?' stands before an event only",
    "block S transition e: up -> up := false~, n := 1; end": "put an action's instructions within { }",
    "block S transition e: up -> n ~+= 1; end": "write the assignment in full",
    "block S parameter rate ~= 1; end": "the type is missing",
    "block S parameter Real rate~; end": "a parameter needs its value",
    "block S observer Boolean lost ~(reset = false); end": "an observer needs its expression",
    "block S Real rate ~= 1; end": "a variable takes (init = ...)",
    "block S observer Integer o = switch ~(m) { default: 0 }; end": "a 'switch' has no subject",
    "block S assertion a :=: b ~:=: c; end": "':=:' links two flows",
    "operator Real Sum(Real a, b~) a + b end": "each argument needs its own type",
    "~record Pair Real a, b; end": "records are not supported",
    "block S end ~S;": "unexpected 'S'; nothing follows 'end'",
}


@pytest.mark.parametrize("text", HABITS)
def test_a_habit_from_another_language_gets_one_message(text):
    with pytest.raises(ModelError) as raised:
        loads(text.replace("~", ""))
    assert raised.value.cause.startswith(HABITS[text])
    assert raised.value.column == text.index("~") + 1
    assert len(getattr(raised.value, "errors", [None])) == 1
