"""Running a comparison: check every variant, then simulate them, in turn and independently, or paired."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from altapy.analysis.common.dates import study_dates
from altapy.analysis.common.indicators import indicator_label, parse_indicator
from altapy.analysis.compare.best import MAXIMIZE, MINIMIZE, Goal
from altapy.analysis.compare.paired import duration_parts
from altapy.analysis.compare.result import Comparison, ComparisonInterrupted, Variant
from altapy.analysis.compare.rounds import Rounds
from altapy.analysis.compare.variants import Candidate, blaming, variant_seeds
from altapy.analysis.simulate.options import MAX_ESTIMATES, SimulationOptions, fresh_seed, whole_number
from altapy.analysis.simulate.result import Result, SimulationInterrupted
from altapy.analysis.simulate.run import Monitor, Simulation, simulate
from altapy.errors import LimitError, UsageError
from altapy.syntax.diagnostics import listed
from altapy.warning_names import named


class _Overall:
    """Turns one variant's progress into that of the whole comparison."""

    def __init__(self, monitor: Monitor, done: int, variants_left: int) -> None:
        self._monitor, self._done, self._left = monitor, done, variants_left

    def announce(self, text: str) -> None:
        self._monitor.announce(text)

    def update(self, done: int, total: int | None = None) -> None:
        self._monitor.update(self._done + done, None if total is None else self._done + total * self._left)


class _Together:
    """The same for variants that advance side by side."""

    def __init__(self, monitor: Monitor, simulations: Mapping[str, Simulation]) -> None:
        self._monitor, self._simulations = monitor, simulations

    def announce(self, text: str) -> None:
        self._monitor.announce(text)

    def update(self, done: int, total: int | None = None) -> None:
        simulations = self._simulations.values()
        most = max(each.expected or 0 for each in simulations)
        self._monitor.update(sum(each.done for each in simulations), most * len(simulations) or None)


def _one_per_structure(candidates: Sequence[Candidate]) -> list[Candidate]:
    """The points of a sweep share their model's parts, unless an array's size varies."""
    return list({(each.origin, id(each.flat.observers)): each for each in candidates}.values())


def _with_shared_indicators(
    candidates: Sequence[Candidate], options: SimulationOptions
) -> tuple[SimulationOptions, list[str]]:
    """Options that give every model the same indicators in the same order, and a warning of any left out."""
    labels = []
    for candidate in _one_per_structure(candidates):
        with blaming(candidate.origin):
            labels.append([indicator_label(each) for _, each in options.named_indicators(candidate.flat)])
    if options.indicators or all(each == labels[0] for each in labels):
        return options, []
    shared = set.intersection(*map(set, labels))
    if not shared:
        raise UsageError("the models have no observer in common; name what to compare with -i")
    others = list(dict.fromkeys(label for each in labels for label in each if label not in shared))
    warnings = [named("unshared-indicator", f"not every model has {listed(others)}: left out")] if others else []
    return replace(options, indicators=[label for label in labels[0] if label in shared]), warnings


def _checked(candidates: Sequence[Candidate], options: SimulationOptions) -> tuple[SimulationOptions, int, list[str]]:
    """The options for every variant, the seed and the warnings. Whatever can be refused before a run is, here."""
    if isinstance(options.at, Iterator):
        options = replace(options, at=list(options.at))
    # The faults that are no model's in particular come first, without a model's name.
    study_dates(options.time, options.at, open_ended=options.until is not None)
    options.settings()
    seed = fresh_seed() if options.seed is None else whole_number(options.seed, "--seed", 0, 2**64 - 1)
    options, warnings = _with_shared_indicators(candidates, options)
    for candidate in _one_per_structure(candidates):
        with blaming(candidate.origin):
            indicators = tuple(indicator for _, indicator in options.named_indicators(candidate.flat))
            study = options.study(candidate.flat, indicators)
    size = len(candidates) * (len(candidates) - 1) // 2 * len(indicators) * len(study.dates)
    if size > MAX_ESTIMATES:
        advice = "ask for fewer variants, indicators or dates"
        raise LimitError(f"{size:,} differences pass the limit of {MAX_ESTIMATES:,}; {advice}")
    return options, seed, [*dict.fromkeys(text for each in candidates for text in each.warnings), *warnings]


def _warnings(variants: Sequence[Variant]) -> Iterator[str]:
    """The variants' own, each text once."""
    names: dict[str, list[str]] = {}
    for variant in variants:
        for warning in variant.result.warnings:
            names.setdefault(warning, []).append(variant.name)
    for warning, owners in names.items():
        yield f"{'every variant' if len(owners) == len(variants) > 1 else listed(owners)}: {warning}"


def _with_goal(
    candidate: Candidate, options: SimulationOptions, minimize: str | None, maximize: str | None
) -> tuple[SimulationOptions, Goal | None]:
    """The goal names one of the indicators, or else joins them."""
    if minimize is not None and maximize is not None:
        raise UsageError("--minimize and --maximize exclude each other")
    direction, text = (MINIMIZE, minimize) if maximize is None else (MAXIMIZE, maximize)
    if text is None:
        return options, None
    if not isinstance(text, str):
        raise UsageError(f"--{direction} takes an indicator, as in 'had-value(TE)', or its name, not {text!r}")
    with blaming(candidate.origin):
        given = options.named_indicators(candidate.flat) if options.indicators else []
        names, labels = [name for name, _ in given], [indicator_label(each) for _, each in given]
        if text.strip() in names:
            return options, Goal(direction, names.index(text.strip()))
        goal = parse_indicator(candidate.flat, text)
    for row, (name, label) in enumerate(zip(names, labels, strict=True)):
        if label == indicator_label(goal) and goal.name in (None, name):
            return options, Goal(direction, row)
    others: Any = options.indicators or ()
    if isinstance(others, Mapping):
        return replace(options, indicators={**others, goal.name or text: text}), Goal(direction, len(given))
    others = [others] if isinstance(others, str) else others
    return replace(options, indicators=[*others, text]), Goal(direction, len(given))


def _run_apart(
    candidates: Sequence[Candidate],
    options: SimulationOptions,
    seed: int,
    monitor: Monitor | None,
    results: list[Result],
) -> None:
    for candidate, own_seed in zip(candidates, variant_seeds(seed, len(candidates)), strict=True):
        overall = monitor and _Overall(monitor, sum(each.runs for each in results), len(candidates) - len(results))
        try:
            with blaming(candidate.name):
                results.append(
                    simulate(candidate.flat, replace(options, seed=own_seed), overall, candidate.load_seconds)
                )
        except SimulationInterrupted as interruption:
            results.append(interruption.result)
            raise


def _run_paired(
    candidates: Sequence[Candidate], options: SimulationOptions, monitor: Monitor | None, rounds: Rounds
) -> list[Result]:
    together = monitor and _Together(monitor, rounds.simulations)
    for each in candidates:
        with blaming(each.name):
            rounds.simulations[each.name] = Simulation(each.flat, options, together, each.load_seconds, duration_parts)
    rounds.complete()
    return [simulation.result() for simulation in rounds.simulations.values()]


def compare(
    candidates: Sequence[Candidate],
    options: SimulationOptions,
    monitor: Monitor | None = None,
    *,
    minimize: str | None = None,
    maximize: str | None = None,
) -> Comparison:
    """On Ctrl-C, raises ComparisonInterrupted with the variants so far, or KeyboardInterrupt if there are none."""
    if isinstance(options.indicators, Iterator):
        options = replace(options, indicators=list(options.indicators))
    options, goal = _with_goal(candidates[0], options, minimize, maximize)
    options, seed, warnings = _checked(candidates, options)
    results: list[Result] = []
    rounds, planned, is_partial = Rounds({}), len(candidates), False
    try:
        if options.paired:
            results = _run_paired(candidates, replace(options, seed=seed), monitor, rounds)
        else:
            _run_apart(candidates, options, seed, monitor, results)
    except KeyboardInterrupt:
        if rounds.runs:
            results = [simulation.result(is_partial=True) for simulation in rounds.simulations.values()]
        if not results:
            raise
        is_partial = True
        text = f"interrupted: the comparison is partial, with {len(results)} of {planned} variants"
        warnings.insert(0, named("interrupted", text))
    variants = tuple(
        Variant(each.name, each.origin, each.parameters, result)
        for each, result in zip(candidates, results, strict=False)
    )
    comparison = Comparison(
        variants=variants,
        planned=planned,
        seed=seed,
        warnings=(*warnings, *_warnings(variants)),
        pair_sums=rounds.sums if options.paired else None,
        goal=goal,
    )
    if is_partial:
        raise ComparisonInterrupted(comparison)
    return comparison
