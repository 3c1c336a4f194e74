"""The typed call under `altapy sequences`."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace

from altapy.analysis.common.dates import study_dates
from altapy.analysis.common.firings import transition_labels
from altapy.analysis.cutsets.top_event import find_top_event
from altapy.analysis.cutsets.worker import on_deep_stack, stop_if_abandoned
from altapy.analysis.sequences.lookahead import Lookahead
from altapy.analysis.sequences.moves import Moves
from altapy.analysis.sequences.probabilities import Quantifier
from altapy.analysis.sequences.result import FailureSequence, Sequences
from altapy.analysis.sequences.roles import Roles, has_only_default_delays
from altapy.analysis.sequences.search import Search
from altapy.analysis.sequences.states import States
from altapy.errors import EvaluationError, LimitError, UnsupportedModelError, UsageError
from altapy.gts.demands import constant_probability
from altapy.gts.model import FlatModel
from altapy.syntax.diagnostics import listed
from altapy.warning_names import named

MAX_STATES = 2_000_000
_REPORT_EVERY = 256
_NOT_RARE = 0.5


class _Meter:
    def __init__(self, limit: int, progress: Callable[[int], None] | None) -> None:
        self.states = self._sequences = 0
        self._limit, self._progress = limit, progress

    def visit(self) -> None:
        stop_if_abandoned()
        self.states += 1
        if self.states > self._limit:
            causes = "many fixed delays, or a variable that grows without failures"
            raise self._refusal("states", f". Besides the order, the usual causes are {causes}")
        if self._progress and self.states % _REPORT_EVERY == 0:
            self._progress(self.states)

    def extend(self, count: int) -> None:
        self._sequences += count
        if self._sequences > self._limit:
            raise self._refusal("sequences and their endings", "")

    def _refusal(self, unit: str, hint: str) -> LimitError:
        cause = f"the search passes the limit of {self._limit:,} {unit}"
        return LimitError(f"{cause}; lower --max-order or raise --max-states{hint}")


def find_sequences(
    model: FlatModel,
    top: str | None = None,
    max_order: int = 3,
    *,
    time: float | None = None,
    failures: str | Iterable[str] = (),
    free: str | Iterable[str] = (),
    untimed: bool = False,
    max_states: int = MAX_STATES,
    progress: Callable[[int], None] | None = None,
) -> Sequences:
    """The minimal sequences of at most `max_order` failures after which the Boolean `top` holds for some time.

    `failures` and `free` are patterns of the events that always count as failures, and that never do.
    """
    _refuse_hybrid(model)
    if model.events and all(map(constant_probability, model.events.values())):
        raise UnsupportedModelError("events with constant probabilities have no order; use cutsets")
    name, condition = find_top_event(model, top)
    for option, value, least in (("--max-order", max_order, 0), ("--max-states", max_states, 1)):
        if not hasattr(value, "__index__") or value < least:
            raise UsageError(f"{option} must be a whole number from {least} up, not {value!r}")
    failures, free = ([each] if isinstance(each, str) else list(each) for each in (failures, free))
    is_sketch, meter = has_only_default_delays(model), _Meter(max_states, progress)
    if time is not None:
        (time,) = study_dates(time)
        if untimed or is_sketch:
            raise UsageError(
                "probabilities need the delays, so --time takes no --untimed, nor a model with only default delays"
            )
    states = States(model, condition)
    roles = Roles(states, failures, free, untimed=untimed or is_sketch, count_delayed=is_sketch and not failures)
    moves = Moves(states, roles, condition, meter.visit)
    lookahead = Lookahead(states, roles, condition)
    try:
        histories = on_deep_stack(lambda: Search(moves, lookahead, meter.visit, meter.extend).run(int(max_order)))
    except EvaluationError as error:
        raise EvaluationError(f"{error.cause} (in a state that the model can reach)", error.position) from None
    labels, events = transition_labels(model), [transition.event.name for transition in model.transitions]
    found = [
        FailureSequence(tuple(events[i] for i, counts in firings if counts), tuple(labels[i] for i, _ in firings))
        for firings in histories
    ]
    found.sort(key=lambda each: (len(each.events), each.events))
    unique = {each.events: each for each in reversed(found)}  # they may differ in which failures share a date
    warnings = _warnings(moves, untimed=untimed, is_sketch=is_sketch, counts_all=not failures)
    found = list(reversed(unique.values()))
    if time is not None and found:
        quantifier = Quantifier(moves, condition, [each.events for each in found])
        chances = on_deep_stack(lambda: quantifier.probabilities(time))
        found = [replace(each, probability=chance) for each, chance in zip(found, chances, strict=True)]
        if quantifier.obstacle:
            missing = f"{sum(map(math.isnan, chances)):,} of {len(found):,} sequences have no probability"
            warnings += (named("unquantified-sequence", f"{missing}: {quantifier.obstacle.cause}"),)
        if len(chances) > 1 and (total := sum(chances)) > _NOT_RARE:
            cause = f"failures are not rare here, so the sum of the probabilities, {total:.3g}, overstates '{name}'"
            warnings += (named("overlapping-sequences", f"{cause}; use solve or simulate with had-value"),)
    return Sequences(model.name, name, int(max_order), tuple(found), meter.states, warnings, time, moves.has_priorities)


def _refuse_hybrid(model: FlatModel) -> None:
    if model.derivatives:
        first = model.derivatives[0]
        cause = f"sequences need a discrete model, but '{first.target}' is continuous; use simulate"
        raise UnsupportedModelError(cause, first.position)
    if model.reads_time:
        raise UnsupportedModelError("sequences need a discrete model, but this one reads 'time'; use simulate")


def _warnings(moves: Moves, *, untimed: bool, is_sketch: bool, counts_all: bool) -> tuple[str, ...]:
    doubt = "a sequence may be one that timing makes impossible, and may then hide a longer one"
    warnings = {}
    if is_sketch:
        counting = ", and each counts as a failure; --failure names those that do" if counts_all else ""
        warnings["default-delays"] = (
            f"all the delays are the default 1 or 0, so delayed events fire in any order{counting}"
        )
    elif untimed:
        warnings["untimed"] = (
            f"the lengths of delays are ignored: {doubt}; one that needs two delays to end together is missed"
        )
    if names := sorted(moves.blurred | moves.roles.irregular):
        cause = "a paused delay, or an empirical law with a jump or a gap"
        warnings["approximate-timing"] = (
            f"the timing of {listed(names)} is approximate ({cause}): {doubt}; one that needs a tie may be missed"
        )
    if moves.demands:
        unlikely = {failure for failure, _ in moves.demands}
        likely = {success for _, success in moves.demands}
        warnings["failure-by-odds"] = (
            f"on demand, the less likely branch is taken as the failure ({listed(sorted(unlikely))}) and the likelier "
            f"as the success ({listed(sorted(likely - unlikely or likely))}); --failure names the failures"
        )
    if moves.even_odds:
        names = sorted(moves.even_odds)
        warnings["even-odds"] = (
            f"{listed(names)} compete at even odds, so none counts as a failure; --failure names those that do"
        )
    return tuple(named(*each) for each in warnings.items())
