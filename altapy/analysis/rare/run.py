"""Rare-event simulation of a study: each indicator in turn, since each has its own way to the target."""

import time
from dataclasses import replace
from datetime import datetime

from altapy.analysis.rare.estimation import Estimation
from altapy.analysis.rare.question import KINDS, refuse_unserved
from altapy.analysis.rare.result import RareResult
from altapy.analysis.simulate.dispatch import Monitor
from altapy.analysis.simulate.options import SimulationOptions
from altapy.analysis.simulate.result import Firings, Seconds, SimulationInterrupted
from altapy.errors import UsageError
from altapy.flatten.questions import parse_expression
from altapy.gts.expressions import BOOLEAN, INTEGER, REAL, Expr, Op
from altapy.gts.indicators import Indicator
from altapy.gts.model import FlatModel
from altapy.warning_names import named

DEFAULT_PRECISION = 0.1


def _indicators(model: FlatModel, options: SimulationOptions) -> list[tuple[str | None, Indicator]]:
    """Without a choice, those of the usual ones that say whether an observer has some value."""
    chosen = options.named_indicators(model)
    if not options.indicators:
        chosen = [(name, each) for name, each in chosen if each.kind in KINDS and each.value is not None]
    if not chosen:
        raise UsageError(f"--rare needs a target, and {model.name} has no Boolean observer; add -i 'had-value(…)'")
    for _, indicator in chosen:
        refuse_unserved(model, indicator)
    return chosen


def _level(model: FlatModel, text: str | None) -> Expr | None:
    if text is None:
        return None
    try:
        level = parse_expression(model, text)
    except UsageError as error:
        raise UsageError(f"--level: {error.cause}") from None
    if level.type is BOOLEAN:
        return Expr(Op.COUNT, INTEGER, (level,))
    if level.type not in (INTEGER, REAL):
        raise UsageError(f"--level takes a number that rises towards the target, and '{text}' is a {level.type}")
    return level


def simulate_rare(
    model: FlatModel, options: SimulationOptions, monitor: Monitor | None = None, load_seconds: float = 0.0
) -> RareResult:
    """On Ctrl-C, raises SimulationInterrupted with the estimates so far, or KeyboardInterrupt if there are none."""
    started, start = datetime.now(), time.perf_counter()
    if options.precision is None and options.runs is None:
        options = replace(options, precision=DEFAULT_PRECISION)
    chosen, level = _indicators(model, options), _level(model, options.level)
    study = options.study(model, tuple(indicator for _, indicator in chosen))
    estimations: list[Estimation] = []
    is_partial = False
    try:
        for _, indicator in chosen:
            estimations.append(Estimation(model, study, indicator, level, options))
            estimations[-1].run(monitor)
    except KeyboardInterrupt:
        is_partial, estimations = True, [each for each in estimations if each.scores]
        if not estimations:
            raise
    estimates = tuple(each.estimate(name) for each, (name, _) in zip(estimations, chosen, strict=False))
    runs, running = sum(each.scores.runs for each in estimates), sum(each.running_seconds for each in estimations)
    verdicts = [each.warnings() for each in estimations]
    warnings = list(dict.fromkeys(warning for found, _ in verdicts for warning in found))
    if is_partial:
        done = f"{runs:,} histories and {len(estimates)} of {len(chosen)} indicators"
        warnings.insert(0, named("interrupted", f"interrupted: the estimates are partial, from {done}"))
    totals, fewest, most = zip(*(each.firings for each in estimations), strict=True)
    is_precise = not is_partial and all(is_met for _, is_met in verdicts)
    result = RareResult(
        flat=model,
        options=replace(options, seed=study.seed, client=None),
        settings=study.settings,
        seed=study.seed,
        runs=runs,
        time=estimates[0].time,
        estimates=estimates,
        events=Firings(sum(totals) / runs, min(fewest), max(most)),
        seconds=Seconds(load_seconds + time.perf_counter() - start - running, running),
        started=started,
        partial=is_partial,
        precision_reached=None if options.precision is None else is_precise,
        warnings=tuple(warnings),
    )
    if is_partial:
        raise SimulationInterrupted(result)
    return result
