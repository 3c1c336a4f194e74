"""The arguments that each delay law takes, and their valid ranges."""

import math
from collections.abc import Sequence
from itertools import pairwise

from altapy.gts.model import Law

# `empirical` takes any number of (date, probability) pairs from two on.
ARGUMENT_NAMES: dict[Law, tuple[str, ...]] = {
    Law.DIRAC: ("delay",),
    Law.EXPONENTIAL: ("rate",),
    Law.UNIFORM: ("min", "max"),
    Law.WEIBULL: ("scale", "shape"),
    Law.LOGNORMAL: ("mu", "sigma"),
    Law.NORMAL: ("mean", "sd"),
    Law.GAMMA: ("shape", "scale"),
    Law.TRIANGULAR: ("min", "max", "mode"),
}


def unmet_requirement(law: Law, arguments: Sequence[float]) -> str | None:
    """What the law needs and these arguments lack, or None when they are valid."""
    if law is not Law.DIRAC and not all(map(math.isfinite, arguments)):
        return "finite arguments"
    first, second = arguments[0], arguments[min(1, len(arguments) - 1)]
    match law:
        case Law.DIRAC | Law.EXPONENTIAL:
            met, requirement = first >= 0, f"{ARGUMENT_NAMES[law][0]} >= 0"
        case Law.UNIFORM:
            met, requirement = 0 <= first <= second, "0 <= min <= max"
        case Law.WEIBULL | Law.GAMMA:
            met, requirement = first > 0 and second > 0, "scale > 0 and shape > 0"
        case Law.LOGNORMAL:
            met, requirement = second >= 0, "sigma >= 0"
        case Law.NORMAL:
            met, requirement = second > 0 or (second == 0 and first >= 0), "sd > 0, or sd = 0 and mean >= 0"
        case Law.TRIANGULAR:
            met, requirement = 0 <= first <= arguments[2] <= second, "0 <= min <= mode <= max"
        case Law.EMPIRICAL:
            # A first probability above 0 is an atom at the first date.
            dates, probabilities = [0.0, *arguments[::2]], [0.0, *arguments[1::2]]
            rising = all(a <= b for column in (dates, probabilities) for a, b in pairwise(column))
            met = rising and probabilities[-1] == 1
            requirement = "dates and probabilities that are >= 0 and never fall, with a last probability of 1"
    return None if met else requirement


def invalid_delay(event: str, law: Law, arguments: Sequence[float]) -> str | None:
    """The message for an event whose delay has these arguments, or None when they are valid."""
    requirement = unmet_requirement(law, arguments)
    if requirement is None:
        return None
    shown = ", ".join(f"{argument:g}" for argument in arguments[:12])
    return f"invalid delay {law}({shown}) for event '{event}': the law needs {requirement}"
