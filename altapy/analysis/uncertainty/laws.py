"""The law of an uncertain parameter, as users write it: `uniform(0, 9e-4)`, `lognormal(median=1e-4, ef=3)`."""

import math
import re
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import stats

from altapy.analysis.common.combinations import outer_marks
from altapy.arguments import number_hint
from altapy.engine.data.study import Floats
from altapy.errors import EvaluationError, UsageError, did_you_mean
from altapy.flatten.questions import parse_expression
from altapy.gts.evaluate import evaluate, parameter_values
from altapy.gts.expressions import INTEGER, REAL
from altapy.gts.laws import ARGUMENT_NAMES
from altapy.gts.model import FlatModel
from altapy.warning_names import named

_BY_MEDIAN = "lognormal-ef"
_ARGUMENTS = {str(law).lower(): names for law, names in ARGUMENT_NAMES.items()} | {
    "constant": ("value",),
    "empirical": (),
    "gaussian": ("mean", "sd"),
    "loguniform": ("min", "max"),
    "beta": ("a", "b"),
    _BY_MEDIAN: ("median", "ef"),
}
_CALL = re.compile(r"\s*([A-Za-z][\w-]*)\s*\((.*)\)\s*", re.DOTALL)
_KEYWORD = re.compile(r"\s*([A-Za-z][\w -]*?)\s*=(?!=)(.*)", re.DOTALL)
_Z_95 = 1.6448536269514722
_NOTICED_CUT = 0.01


class ParameterLaw(NamedTuple):
    text: str
    quantile: Callable[[Floats], Floats]
    tails: tuple[bool, bool] = (False, False)  # whether low values, and high ones, reach over decades
    doubts: tuple[str, ...] = ()


def _number(model: FlatModel, text: str) -> float:
    try:
        number = float(text)
    except ValueError:
        try:
            expression = parse_expression(model, text)
            is_number = expression.type in (INTEGER, REAL)
            number = float(evaluate(expression, parameter_values(model))) if is_number else math.nan
        except (UsageError, EvaluationError, KeyError):
            number = math.nan
    if not math.isfinite(number):
        raise UsageError(f"'{text.strip()}' is not a finite number{number_hint(text)}")
    return number


def _split(inside: str) -> list[str]:
    if ";" in inside:  # as spreadsheets with decimal commas have it
        return inside.replace(",", ".").split(";")
    commas = [mark.start() for mark in outer_marks(inside) if mark[0] == ","]
    return [inside[start + 1 : end] for start, end in pairwise([-1, *commas, len(inside)])]


def _call(model: FlatModel, text: str) -> tuple[str, list[float]]:
    """The law's name, and its arguments in order."""
    if not (call := _CALL.fullmatch(text)):
        if re.fullmatch(r"\s*[-+]?[\d.]+([eE][-+]?\d+)?\s*", text):
            raise UsageError("a bare number has no spread; give a law, as in lognormal(median=1e-4, ef=3)")
        raise UsageError("a law is NAME(ARGUMENTS), as in uniform(0, 9e-4) or lognormal(median=1e-4, ef=3)")
    name, keywords, given = call[1].lower().replace("_", "-"), dict[str, str](), []
    for item in _split(call[2]):
        if keyword := _KEYWORD.fullmatch(item):
            key = re.sub(r"[-_ ]", "", keyword[1].lower())
            keywords["ef" if key in ("errorfactor", "factor") else key] = keyword[2]
        given.append(None if keyword else item)
    if name == "lognormal" and keywords.keys() & {"median", "ef"}:
        name = _BY_MEDIAN
    if name not in _ARGUMENTS:
        hint = did_you_mean(name, _ARGUMENTS) or f"; the laws are {', '.join(_ARGUMENTS)}"
        raise UsageError(f"there is no law '{call[1]}'{hint}")
    names, items = _ARGUMENTS[name], [item for item in given if item is not None]
    items += [keywords[key] for key in names[len(items) :] if key in keywords]
    is_counted = len(items) == len(names) if names else len(items) >= 4 and len(items) % 2 == 0
    if not is_counted or len(items) != len(given):
        wanted = f"({', '.join(names)})" if names else "two pairs or more of a value and a probability"
        hint = "; with decimal commas, separate the arguments by semicolons" * bool(re.search(r"\d,\d", call[2]))
        raise UsageError(f"{call[1]} takes {wanted}{hint}")
    return name, [_number(model, item) for item in items]


def _need(is_met: bool, requirement: str) -> None:
    if not is_met:
        raise UsageError(f"the law needs {requirement}")


def _empirical(values: Floats, shares: Floats) -> Callable[[Floats], Floats]:
    is_rising = (np.diff(values) >= 0).all() and (np.diff(shares, prepend=0) >= 0).all()
    _need(bool(is_rising and shares[-1] == 1), "values and probabilities that never fall, with a last probability of 1")
    return lambda levels: np.interp(levels, shares, values)


def _normal(text: str, mean: float, deviation: float) -> ParameterLaw:
    """Cut at 0, as in the language."""
    _need(deviation > 0 or (deviation == 0 and mean >= 0), "sd > 0, or sd = 0 and mean >= 0")
    if deviation == 0:
        return ParameterLaw(text, lambda levels: np.full_like(levels, mean))
    kept = stats.norm.cdf(mean / deviation)
    _need(kept > 1e-100, "some values above 0, where it is cut; gaussian(mean, sd) is not cut")
    cause = f"{text} is cut at 0, as in the language, which drops {1 - kept:.0%} of it"
    doubt = named("truncated-law", f"{cause}; write gaussian(mean, sd) to keep negative values, or use a lognormal")
    return ParameterLaw(
        text,
        lambda levels: np.maximum(mean + deviation * stats.norm.isf((1 - levels) * kept), 0),
        doubts=(doubt,) * bool(1 - kept > _NOTICED_CUT),
    )


def _lognormal(text: str, mu: float, sigma: float, doubts: tuple[str, ...] = ()) -> ParameterLaw:
    hint = "; for a median and an error factor, write lognormal(median=…, ef=…)"
    _need(sigma >= 0 and abs(mu) + 6 * sigma < 300, f"sigma >= 0, and values that a number can hold{hint}")
    return ParameterLaw(text, lambda levels: np.exp(mu + sigma * stats.norm.ppf(levels)), (True, True), doubts)


def parse_law(model: FlatModel, text: str) -> ParameterLaw:
    """The language's laws mean what they mean as delays, but their bounds may be negative."""
    text = " ".join(text.split())
    name, arguments = _call(model, text)
    first, second = arguments[0], arguments[min(1, len(arguments) - 1)]
    match name:
        case "dirac" | "constant":
            return ParameterLaw(text, lambda levels: np.full_like(levels, first))
        case "exponential":
            _need(first > 0, "rate > 0")
            return ParameterLaw(text, stats.expon(scale=1 / first).ppf, (False, True))
        case "uniform":
            _need(first <= second, "min <= max")
            return ParameterLaw(text, lambda levels: first + (second - first) * levels)
        case "loguniform":
            _need(0 < first <= second, "0 < min <= max")
            return ParameterLaw(text, lambda levels: first * (second / first) ** levels)
        case "weibull" | "gamma":
            _need(first > 0 and second > 0, "scale > 0 and shape > 0")
            law = stats.gamma(first, scale=second) if name == "gamma" else stats.weibull_min(second, scale=first)
            return ParameterLaw(text, law.ppf, (False, True))
        case "beta":
            _need(first > 0 and second > 0, "a > 0 and b > 0")
            return ParameterLaw(text, stats.beta(first, second).ppf, (False, first < 1))
        case "triangular":
            _need(first <= arguments[2] <= second, "min <= mode <= max, in the order (min, max, mode)")
            shape = stats.triang((arguments[2] - first) / (second - first or 1))
            return ParameterLaw(text, lambda levels: first + (second - first) * shape.ppf(levels))
        case "empirical":
            return ParameterLaw(text, _empirical(np.array(arguments[::2]), np.array(arguments[1::2])))
        case "normal":
            return _normal(text, first, second)
        case "gaussian":
            _need(second >= 0, "sd >= 0")
            return ParameterLaw(text, lambda levels: first + second * stats.norm.ppf(levels))
        case "lognormal":
            cause = f"{text} takes the logarithm's mean and deviation, so its median is exp({first:g})"
            cure = f"for a median and an error factor, write lognormal(median={first:g}, ef={second:g})"
            is_doubtful = second > 1 and (0 < first < 1 or first > 20)
            return _lognormal(text, first, second, (named("lognormal-arguments", f"{cause}; {cure}"),) * is_doubtful)
    _need(first > 0 and second >= 1, "median > 0 and ef >= 1, where ef is the 95th percentile over the median")
    return _lognormal(text, math.log(first), math.log(second) / _Z_95)
