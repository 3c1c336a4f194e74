"""What an indicator or an option is about: an observer, a variable or an expression."""

import re

from altapy.analysis.common.asked import note_question
from altapy.analysis.common.events import spellings
from altapy.errors import UsageError, did_you_mean
from altapy.gts.expressions import BOOLEAN, REAL, Expr, Op
from altapy.gts.model import FlatModel

_STEP = r"(?:[^\W\d]\w*|'[^']*')(?:\[\d+\])*"
_PATH = re.compile(rf"\s*(?!(?:true|false|time)\s*$){_STEP}(?:\s*\.\s*{_STEP})*\s*")


def named_subject(model: FlatModel, written: str) -> tuple[str, Expr] | None:
    for name in spellings(written):
        if observer := model.observers.get(name):
            return name, observer.value
        if variable := model.states.get(name) or model.flows.get(name):
            return name, Expr(Op.VARIABLE, variable.type, (), name, variable.position)
    return None


def find_subject(model: FlatModel, written: str) -> tuple[str, Expr]:
    """The flat name and the value of an observer or a variable."""
    if found := named_subject(model, written):
        return found
    name = written.strip()
    names = [*model.observers, *model.states, *model.flows]
    if name in model.parameters:
        hint = "; it is a parameter"
    elif name in model.events:
        hint = f"; it is an event, whose firings count({name}) gives"
    elif inner := [candidate for candidate in names if candidate.endswith(f".{name}")]:
        hint = f"; did you mean '{inner[0]}'?"
    else:
        hint = did_you_mean(name, names)
    raise UsageError(f"{model.name} has no observer or variable '{name}'{hint}")


def find_expression(model: FlatModel, written: str) -> tuple[str, Expr]:
    """The same, or else an expression's text and value."""
    if _PATH.fullmatch(written) or named_subject(model, written):
        text, subject = find_subject(model, written)
    else:
        from altapy.flatten.questions import parse_expression  # slow to import, and a name does without it

        text = re.sub(r"('[^']*')|\s+", lambda match: match[1] or " ", written.strip())
        subject = parse_expression(model, text)
    note_question(model, subject)
    return text, subject


def find_condition(model: FlatModel, written: str, role: str) -> tuple[str, Expr]:
    """The Boolean observer, variable or expression that an option such as `--until` takes."""
    name, subject = find_expression(model, written)
    if subject.type is not BOOLEAN:
        raise UsageError(f"{role} needs a Boolean observer or variable, but '{name}' is of type {subject.type}")
    return name, subject


def varies_continuously(model: FlatModel, subject: Expr) -> bool:
    pending, seen = [subject], set()
    while pending:
        node = pending.pop()
        if node.type is REAL and node not in seen:
            if node.op is Op.TIME or (node.op is Op.VARIABLE and node.value in model.continuous):
                return True
            seen.add(node)
            pending += node.args
    return False
