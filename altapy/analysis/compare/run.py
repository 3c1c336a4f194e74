"""Running a comparison: check every variant, then simulate each in turn, on random streams of its own."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from altapy.analysis.common.dates import study_dates
from altapy.analysis.common.indicators import indicator_label
from altapy.analysis.compare.result import Comparison, ComparisonInterrupted, Variant
from altapy.analysis.compare.variants import Candidate, blaming, variant_seeds
from altapy.analysis.simulate.options import MAX_ESTIMATES, SimulationOptions, fresh_seed, whole_number
from altapy.analysis.simulate.result import SimulationInterrupted
from altapy.analysis.simulate.run import Monitor, simulate
from altapy.errors import LimitError, UsageError
from altapy.syntax.diagnostics import listed


class _Overall:
    """Turns one variant's progress into that of the whole comparison."""

    def __init__(self, monitor: Monitor, finished: Sequence[Variant], planned: int) -> None:
        self._monitor, self._left = monitor, planned - len(finished)
        self._done = sum(variant.result.runs for variant in finished)

    def announce(self, text: str) -> None:
        self._monitor.announce(text)

    def update(self, done: int, total: int | None = None) -> None:
        self._monitor.update(self._done + done, None if total is None else self._done + total * self._left)


def _with_shared_indicators(
    candidates: Sequence[Candidate], options: SimulationOptions
) -> tuple[SimulationOptions, list[str]]:
    """Options that give every model the same indicators in the same order, and a warning of any left out."""
    labels = []
    for candidate in {candidate.origin: candidate for candidate in candidates}.values():
        with blaming(candidate.origin):
            labels.append([indicator_label(each) for _, each in options.named_indicators(candidate.flat)])
    if options.indicators or all(each == labels[0] for each in labels):
        return options, []
    shared = set.intersection(*map(set, labels))
    if not shared:
        raise UsageError("the models have no observer in common; name what to compare with -i")
    others = list(dict.fromkeys(label for each in labels for label in each if label not in shared))
    warnings = [f"not every model has {listed(others)}: left out"] if others else []
    return replace(options, indicators=[label for label in labels[0] if label in shared]), warnings


def _checked(candidates: Sequence[Candidate], options: SimulationOptions) -> tuple[SimulationOptions, int, list[str]]:
    """The options for every variant, the seed and the warnings. Whatever can be refused before a run is, here."""
    if isinstance(options.at, Iterator):
        options = replace(options, at=list(options.at))
    if isinstance(options.indicators, Iterator):
        options = replace(options, indicators=list(options.indicators))
    # The faults that are no model's in particular come first, without a model's name.
    study_dates(options.time, options.at, open_ended=options.until is not None)
    options.settings()
    seed = fresh_seed() if options.seed is None else whole_number(options.seed, "--seed", 0, 2**64 - 1)
    options, warnings = _with_shared_indicators(candidates, options)
    for candidate in {candidate.origin: candidate for candidate in candidates}.values():
        with blaming(candidate.origin):
            indicators = tuple(indicator for _, indicator in options.named_indicators(candidate.flat))
            study = options.study(candidate.flat, indicators)
    size = len(candidates) * (len(candidates) - 1) // 2 * len(indicators) * len(study.dates)
    if size > MAX_ESTIMATES:
        advice = "ask for fewer variants, indicators or dates"
        raise LimitError(f"{size:,} differences pass the limit of {MAX_ESTIMATES:,}; {advice}")
    return options, seed, warnings


def _warnings(variants: Sequence[Variant]) -> Iterator[str]:
    """The variants' own, each text once."""
    names: dict[str, list[str]] = {}
    for variant in variants:
        for warning in variant.result.warnings:
            names.setdefault(warning, []).append(variant.name)
    for warning, owners in names.items():
        yield f"{'every variant' if len(owners) == len(variants) > 1 else listed(owners)}: {warning}"


def compare(candidates: Sequence[Candidate], options: SimulationOptions, monitor: Monitor | None = None) -> Comparison:
    """On Ctrl-C, raises ComparisonInterrupted with the variants so far, or KeyboardInterrupt if there are none."""
    options, seed, warnings = _checked(candidates, options)
    variants: list[Variant] = []
    planned, is_partial = len(candidates), False
    try:
        for candidate, own_seed in zip(candidates, variant_seeds(seed, planned), strict=True):
            overall = _Overall(monitor, variants, planned) if monitor else None
            with blaming(candidate.name):
                result = simulate(candidate.flat, replace(options, seed=own_seed), overall, candidate.load_seconds)
            variants.append(Variant(candidate.name, candidate.origin, candidate.parameters, result))
    except KeyboardInterrupt as interruption:
        if isinstance(interruption, SimulationInterrupted):
            variants.append(Variant(candidate.name, candidate.origin, candidate.parameters, interruption.result))
        if not variants:
            raise
        is_partial = True
        warnings.insert(0, f"interrupted: the comparison is partial, with {len(variants)} of {planned} variants")
    comparison = Comparison(
        variants=tuple(variants), planned=planned, seed=seed, warnings=(*warnings, *_warnings(variants))
    )
    if is_partial:
        raise ComparisonInterrupted(comparison)
    return comparison
