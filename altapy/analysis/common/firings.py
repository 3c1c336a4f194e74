"""What the analyses must agree on: how a transition is named, and how long its delay may be."""

import math
from collections import Counter
from collections.abc import Sequence

from altapy.gts.model import Event, FlatModel, Law

IMMEDIATE, UNBOUNDED, NEVER = (0.0, 0.0), (0.0, math.inf), (math.inf, math.inf)


def transition_labels(model: FlatModel) -> list[str]:
    """Each transition's event, with `#2` for the second of several. A name that might be misread is quoted."""
    counts = Counter(transition.event.name for transition in model.transitions)
    seen: Counter[str] = Counter()
    labels = []
    for transition in model.transitions:
        name = transition.event.name
        seen[name] += 1
        label = f"'{name}'" if name.isdecimal() or "#" in name or name != name.strip() else name
        labels.append(f"{label}#{seen[name]}" if counts[name] > 1 else label)
    return labels


def delay_range(law: Law, arguments: Sequence[float]) -> tuple[float, float]:
    """The least and the greatest delay. Unless they are equal, the delay lies strictly between them."""
    first = arguments[0]
    match law:
        case Law.DIRAC:
            return first, first
        case Law.EXPONENTIAL if first == 0:
            return NEVER
        case Law.UNIFORM | Law.TRIANGULAR:
            return first, arguments[1]
        case Law.NORMAL if arguments[1] == 0:
            return first, first
        case Law.LOGNORMAL if arguments[1] == 0:
            return NEVER if first > 700 else (math.exp(first), math.exp(first))
        case Law.EMPIRICAL:
            points = list(zip(arguments[::2], arguments[1::2], strict=True))
            least = max((date for date, probability in points if probability == 0), default=first)
            return least, min(date for date, probability in points if probability == 1)
    return UNBOUNDED


def is_irregular(law: Law, arguments: Sequence[float]) -> bool:
    """Whether some date in the delay's range has a probability of its own, or some stretch of it has none."""
    if law is not Law.EMPIRICAL:
        return False
    least, most = delay_range(law, arguments)
    dates, shares = [arguments[0], *arguments[::2]], [0.0, *arguments[1::2]]
    pieces = zip(dates, dates[1:], shares, shares[1:], strict=False)
    return least < most and any(a == b if p < q else a < b and 0 < p < 1 for a, b, p, q in pieces)


def typical_delay(event: Event, arguments: list[float]) -> float:
    first = arguments[0]
    match event.law:
        case Law.EXPONENTIAL:
            return 1 / first if first > 0 else math.inf
        case Law.DIRAC | Law.WEIBULL:
            return first
        case Law.LOGNORMAL:
            return math.exp(min(first, 700))
        case Law.NORMAL:
            return max(arguments)
        case Law.GAMMA:
            return first * arguments[1]
    return (first + arguments[-2 if event.law is Law.EMPIRICAL else 1]) / 2
