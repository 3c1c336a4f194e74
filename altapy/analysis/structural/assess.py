"""The whole analysis of a structured system, in one call."""

from collections.abc import Callable, Iterable

import numpy as np

from altapy.analysis.common.dates import Dates, study_dates
from altapy.analysis.common.intervals import check_confidence, wilson_interval
from altapy.analysis.simulate.options import DEFAULT_RUNS, MAX_HISTORIES, MAX_WORKERS, fresh_seed, whole_number
from altapy.analysis.simulate.workers import core_count
from altapy.analysis.structural.cutsets import MAX_CUT_SETS, CutSets, essential_parameters, minimal_cut_sets
from altapy.analysis.structural.exact import solve
from altapy.analysis.structural.graph import Property, build_graph
from altapy.analysis.structural.losses import Losses
from altapy.analysis.structural.result import Curve, Floats, StructuralResult
from altapy.analysis.structural.sampling import sample
from altapy.errors import LimitError, UsageError
from altapy.formats.structured_system.system import StructuredSystem
from altapy.warning_names import named

MAX_FIGURES = 5_000_000  # names times dates


def assess(
    system: StructuredSystem,
    *,
    property: Property = "controllability",
    time: float | None = None,
    at: Dates | None = None,
    runs: int | None = None,
    exact: bool = False,
    seed: int | None = None,
    confidence: float = 0.95,
    workers: int | None = None,
    secure: Iterable[str] = (),
    max_order: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> StructuralResult:
    """The property's reliability at each date, what it rests on, and how much each failure contributes to its loss.

    The figures come from `runs` histories, or are `exact` (LimitError if the system is too large). The parameters and
    components in `secure` never fail. `progress` is told the number of histories done, and their total.
    """
    dates = np.array(study_dates(time, at))
    check_confidence(confidence)
    if exact and runs is not None:
        raise UsageError("--exact and --runs exclude each other")
    runs = DEFAULT_RUNS if runs is None else whole_number(runs, "--runs", 1, MAX_HISTORIES)
    seed = fresh_seed() if seed is None else whole_number(seed, "--seed", 0, 2**64 - 1)
    workers = core_count() if workers is None else whole_number(workers, "--workers", 1, MAX_WORKERS)
    max_order = None if max_order is None else whole_number(max_order, "--max-order", 1, 10**6)
    graph = build_graph(system, property, secure)
    if len(graph.names) * len(dates) > MAX_FIGURES:
        size = f"{len(graph.names):,} names at {len(dates):,} dates"
        raise LimitError(f"{size} pass the limit of {MAX_FIGURES:,} contributions; ask for fewer dates")

    warnings = [
        named("idle-securing", f"securing '{name}' changes nothing for {property}")
        for name in graph.secured
        if name not in graph.rates
    ]
    essential: list[str] = []
    contributions: dict[str, Curve] = {}
    if graph.defect:
        warnings.append(
            named("lacks-property", f"the system lacks {property} even when nothing has failed: {graph.defect}")
        )
        reliability, unreliability, cuts = _certain(np.zeros(len(dates))), np.ones(len(dates)), CutSets([()], None)
    else:
        solution = solve(graph, dates) if exact else None  # first, so that a refusal is quick
        losses = Losses(graph)
        if solution:
            reliability, unreliability = _certain(solution.reliability), solution.unreliability
            contributions = {name: _certain(shares) for name, shares in solution.contributions.items()}
        else:
            counts = sample(losses, dates, runs, seed, workers, progress)
            reliability, unreliability = _estimated(runs - counts.lost, runs, confidence), counts.lost / runs
            for name in graph.fallible:
                row = losses.columns[name]
                contributions[name] = _estimated(counts.both[row], counts.failed[row], confidence)
        essential, cuts = essential_parameters(losses), minimal_cut_sets(losses, max_order)
        if exact:  # what is certain shows as 1, not as a sum that rounds near it
            for name in {*essential, *(cut[0] for cut in cuts.sets if len(cut) == 1)}:
                contributions[name] = _certain(contributions[name].mean.round())
        if max_order is not None and cuts.order not in (None, max_order):
            limit = f"the next order passes the limit on work, or that of {MAX_CUT_SETS:,} sets"
            warnings.append(
                named("cut-set-limit", f"cut sets are listed up to order {cuts.order} only, not {max_order}: {limit}")
            )
    return StructuralResult(
        system=system.name,
        property=property,
        secured=graph.secured,
        runs=None if exact else runs,
        seed=None if exact else seed,
        confidence=None if exact else confidence,
        dates=dates,
        reliability=reliability,
        unreliability=unreliability,
        essential=tuple(essential),
        cutsets=tuple(cuts.sets),
        cutsets_max_order=cuts.order,
        contributions=contributions,
        warnings=tuple(warnings),
    )


def _certain(values: Floats) -> Curve:
    return Curve(values, values, values)


def _estimated(hits: np.ndarray, trials: np.ndarray | int, confidence: float) -> Curve:
    with np.errstate(invalid="ignore"):
        share = hits / trials
    return Curve(share, *wilson_interval(share, trials, confidence))
