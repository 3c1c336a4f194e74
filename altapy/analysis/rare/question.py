"""From an indicator to what the kernel needs: the part of the model that matters, and views of its states."""

import math
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from altapy.analysis.common.indicators import indicator_label
from altapy.analysis.common.subjects import varies_continuously
from altapy.analysis.rare.costs import NAT, NEVER, Formulas, separate_ways
from altapy.analysis.rare.distance import Distances
from altapy.analysis.rare.health import load_and_pattern
from altapy.analysis.rare.ranges import Ranges
from altapy.analysis.rare.usual import Usual
from altapy.engine.data import rare_layout
from altapy.engine.data.rare_layout import BORN, FIRST_MODEL_GAUGE, NO_GAUGE, PERIOD, STATE, TIME_TO_DATE, WAITED
from altapy.engine.data.records import dtype, table
from altapy.engine.data.study import Floats, Study
from altapy.engine.runtime.rare_plan import Question
from altapy.errors import UsageError
from altapy.gts.dependencies import influences
from altapy.gts.expressions import BOOLEAN, REAL, Expr, Op, constant, postorder, variables_read
from altapy.gts.indicators import Indicator, Kind
from altapy.gts.model import FlatModel, Law

KINDS = {
    Kind.HAD_VALUE: rare_layout.FIRST_ENTRY,
    Kind.HAS_VALUE: rare_layout.AT_DATES,
    Kind.SOJOURN_TIME: rare_layout.OVER_TIME,
    Kind.OCCURRENCES: rare_layout.ENTRIES,
    Kind.VALUE: rare_layout.AT_DATES,
    Kind.INTEGRAL: rare_layout.OVER_TIME,
}
_MOST_READINGS = 80  # of a distance, from the usual state to the target
_SMALL_FORMULA = 1000  # nodes; a separate way that needs far more than the whole distance would slow every firing
_UNDATED_TRUST = 0.2  # for an indicator read at dates, in the views that ignore the date
_PERIODS = 10
_APPROACHES, _APPROACH_RATIO, _MOST_APPROACHED_DATES = 12, 3.0, 256


class Setup(NamedTuple):
    question: Question
    usual: Usual
    scales: Floats  # of the gauges
    trusts: Floats  # per view, how much of its cells' shares they are given; the separate ways share one whole
    defences: Floats  # per view, the size of its defensive visits
    leanings: Floats
    ladders: list[int]  # the views that rank states along one line
    level: int | None  # the gauge of --level
    seems_impossible: bool


def refuse_unserved(model: FlatModel, indicator: Indicator) -> None:
    label = indicator_label(indicator)
    if indicator.kind not in KINDS:
        served = ", ".join(map(str, KINDS))
        raise UsageError(f"--rare can't estimate {label}; it serves {served}")
    if indicator.value is None and varies_continuously(model, indicator.subject):
        raise UsageError(f"--rare can't estimate {label}, which changes continuously; ask when it passes a threshold")


def _bearing_on(model: FlatModel, roots: list[Expr]) -> FlatModel:
    """The part of the model that can bear on the expressions. The rest could only cost time."""
    names, transitions, reads_time = influences(model, roots)
    return replace(
        model,
        states={name: each for name, each in model.states.items() if name in names},
        flows={name: each for name, each in model.flows.items() if name in names},
        flow_groups=tuple(group for group in model.flow_groups if group.flows[0] in names),
        transitions=tuple(transitions),
        observers={},
        derivatives=tuple(each for each in model.derivatives if each.target in names),
        continuous=model.continuous & names,
        reads_time=reads_time,
    )


def _leanings(usual: Usual) -> Floats:
    """How much each transition is forced before any is known to matter: by the root of its rate, and repairs little."""
    rates = np.nan_to_num([1 / (usual.delay(each.event) or math.inf) for each in usual.model.transitions])
    is_failure = (rates > 0) & np.array([not usual.is_repair(each) for each in usual.model.transitions], bool)
    is_failure &= np.array([each.event.law is not Law.DIRAC for each in usual.model.transitions], bool)
    typical = float(np.median(rates[is_failure])) if is_failure.any() else 1.0
    return np.where(is_failure, np.sqrt(np.clip(rates / typical, 0.5, 64)), 0.3)


def _periods(dates: tuple[float, ...], approaches_dates: bool) -> NDArray[Any]:
    """Even ones up to the first date and up to the last; and if it helps, ever shorter ones before each date."""
    positive = [date for date in dates if date > 0] or [1.0]
    first, last = positive[0], positive[-1]
    between = np.geomspace(first, last, 2 + min(int(2 * math.log2(last / first)), 4 * _PERIODS))
    ends = np.unique([*np.linspace(0, first, _PERIODS + 1)[1:], *between[:-1], last])
    ends = np.unique([*ends, *(each for each in np.linspace(0, last, _PERIODS + 1) if each > 3 * first)])
    stops, shares = ends, _APPROACH_RATIO ** -np.arange(1.0, _APPROACHES)
    approached = np.array(positive[:: -(-len(positive) // _MOST_APPROACHED_DATES) * -1][::-1])
    if approaches_dates:
        nearer = [
            end - left for start, end in pairwise([0, *approached]) for left in last * shares if left < end - start
        ]
        stops = np.unique([*ends, *approached, *nearer])
    starts = np.array([0, *stops[:-1]])
    left = approached[np.searchsorted(approached, stops)] - starts
    time_to_date = np.rint(np.log(np.maximum(left, 1e-300) / last) / math.log(_APPROACH_RATIO))
    stops[-1] = math.inf
    number = np.searchsorted(ends[:-1], starts, "right")
    return table(rare_layout.Period, end=stops, number=number, time_to_date=time_to_date)


def set_up(model: FlatModel, study: Study, indicator: Indicator, level: Expr | None) -> Setup:
    amount = None if indicator.value is not None else indicator.watched
    target = indicator.watched if amount is None else Expr(Op.NE, BOOLEAN, (amount, constant(0.0, REAL)))
    model = _bearing_on(model, [target, *filter(None, (study.until, level))])
    usual = Usual(model, target, study.dates[-1] or 1.0)
    ranges = Ranges(usual)
    distances = Distances(usual, ranges, spares_start=True)
    goal = distances.to(target)
    costs = [goal, *(way for way in separate_ways(goal) if way is not goal)]
    if distances.has_spares:
        costs.append(Distances(usual, ranges, spares_start=False).to(target))
    formulas, seen = Formulas(), set[Expr]()
    sizes = [len(list(postorder([formulas(cost)], seen))) for cost in costs]
    costs = [cost for cost, size in zip(costs, sizes, strict=True) if size <= max(2 * sizes[0], _SMALL_FORMULA)]
    gauges = [*load_and_pattern(usual), *map(formulas, costs), *filter(None, [level])]
    scales = [1 / max(NAT / 2, cost.usual / _MOST_READINGS) for cost in costs]

    load, pattern, *lines = range(FIRST_MODEL_GAUGE, FIRST_MODEL_GAUGE + len(gauges))
    main, kind = lines[0 if level is None else -1], KINDS[indicator.kind]
    # Alone, a distance that misses what leads to the target would not tell apart the states on the way there.
    beside = load if goal.steps <= 1 or any(node.op is Op.TIME for node in postorder([target])) else NO_GAUGE
    views = [(STATE, main, WAITED, False), *((line, NO_GAUGE, NO_GAUGE, True) for line in lines)]
    # On a ladder alone, a value that is still moving shares its cell with one that has long stopped.
    moving = [line for line in lines if model.continuous.intersection(variables_read(gauges[line - load]))]
    views += [(line, load, WAITED, True) for line in dict.fromkeys([main, *moving])]
    views += [(STATE, line, WAITED, False) for line in moving if line != main]
    undated, lives = len(views), usual.lives()
    views += [(main, PERIOD, beside, True)] + [(main, PERIOD, BORN, True)] * bool(lives)
    views += [(main, TIME_TO_DATE, load, True)] * (kind == rare_layout.AT_DATES)
    views += [(pattern, TIME_TO_DATE if kind == rare_layout.AT_DATES else NO_GAUGE, WAITED, False)]
    trusts = np.ones(len(views))
    trusts[2 : 1 + len(costs)] = 1 / max(len(costs) - 2, 1)
    defences = np.array([0.5 * model.is_hybrid, *trusts[1:-1] ** 0.5, 2.0])
    if kind == rare_layout.AT_DATES:
        trusts[:undated] *= _UNDATED_TRUST
    question = Question(
        model,
        replace(study, indicators=(Indicator(Kind.HAS_VALUE, indicator.observer, target, True),)),
        kind,
        amount,
        gauges,
        np.array(views, dtype(rare_layout.View)),
        _periods(study.dates, kind == rare_layout.AT_DATES),
        usual.unlikely_choices(),
        usual.tosses(),
        usual.long_tailed_work(),
        lives,
    )
    all_scales = np.array([1.0] * (FIRST_MODEL_GAUGE + 2) + scales + [1.0] * (level is not None))
    ladders = list(range(1, 1 + len(lines)))
    return Setup(
        question,
        usual,
        all_scales,
        trusts,
        defences,
        _leanings(usual),
        ladders,
        None if level is None else main,
        goal is NEVER,
    )
