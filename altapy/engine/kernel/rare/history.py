"""Running a batch of histories, each with all its retrials."""

from altapy.engine.data.layout import BAD_STATE, BEGIN, FAULT, INTERRUPTED
from altapy.engine.data.rare_layout import ENTRIES, FIRST_ENTRY, Splitter
from altapy.engine.kernel.common.network import propagate, propagate_all
from altapy.engine.kernel.common.primitives import as_real, call_with, compiled, inlined, outlined, read_shared
from altapy.engine.kernel.common.random import exponential, start_stream
from altapy.engine.kernel.discrete.steps import NOTHING
from altapy.engine.kernel.discrete.timers import clear_timers
from altapy.engine.kernel.rare.ages import follow_timer, is_fleeting, is_random_delay_due, longest_wait
from altapy.engine.kernel.rare.copies import load, resume, save, split
from altapy.engine.kernel.rare.importance import index_cells, locate
from altapy.engine.kernel.rare.paths import note_state
from altapy.engine.kernel.rare.scores import close_history, end_trial, score
from altapy.engine.kernel.rare.steps import advance, choose, take

_WORK_BETWEEN_CHECKS = 4096


@outlined
def _save_initial_state(splitter: Splitter) -> None:
    machine, trial = splitter.machine, splitter.trial
    machine.fault = propagate_all(machine.network)
    machine.network.first_lazy = machine.first_lazy
    clear_timers(machine.schedule)
    trial.importance = trial.threshold = trial.boost = trial.odds = 1.0
    for view in range(splitter.view_count):
        splitter.stays[view].cell = -1
    save(splitter)
    splitter.is_ready = 1


@inlined
def _begin(splitter: Splitter, history: int) -> None:
    machine = splitter.machine
    splitter.history_start = splitter.work
    load(splitter, 0)
    machine.history = history
    start_stream(machine.random, machine.seed, history)
    machine.hazard_left = exponential(machine.random)
    for index in range(machine.schedule.timer_count):
        follow_timer(splitter, index)
    if machine.advance:
        call_with(machine.advance, (machine, machine.continuum, BEGIN))


@inlined
def _follow(splitter: Splitter, importance: float) -> bool:
    """Take on the new importance. Returns whether the trial goes on."""
    trial = splitter.trial
    before, odds, goes_on = trial.importance, trial.odds, not trial.is_forced and importance >= trial.threshold
    trial.importance, trial.odds, trial.is_forced, trial.choices_passed = importance, 1.0, 0, 0
    return split(splitter, before, odds, goes_on) if importance > before else goes_on


@outlined
def _pause(splitter: Splitter) -> bool:
    """A long run of likely choices is rare too, and no state on its way lasts. So it is split between the choices."""
    splitter.trial.has_tossed = 0
    if is_random_delay_due(splitter):
        return True
    machine, network = splitter.machine, splitter.machine.network
    network.first_lazy = network.bundle_count  # the gauges would wait for a state that lasts
    machine.fault = propagate(network)
    network.first_lazy = machine.first_lazy
    importance = locate(splitter)
    note_state(splitter)
    return _follow(splitter, importance)


@inlined
def _settle(splitter: Splitter) -> bool:
    """Nothing more fires at this date: score, and follow the importance. Returns whether the trial goes on."""
    trial, values = splitter.trial, splitter.machine.network.values
    trial.tosses = trial.has_tossed = 0
    was_in_target, trial.in_target = trial.in_target, values[splitter.target_slot]
    if trial.in_target == FAULT:
        splitter.machine.fault = BAD_STATE
        return False
    trial.amount = as_real(values[splitter.amount_slot]) if splitter.amount_slot >= 0 else 1.0
    if not (trial.in_target or was_in_target) and is_fleeting(splitter):
        trial.fleeting_states, trial.is_settled, trial.waited = trial.fleeting_states + 1, 1, longest_wait(splitter)
        return True
    trial.fleeting_states, importance = 0, locate(splitter)
    note_state(splitter)
    if trial.in_target and not was_in_target and splitter.kind <= ENTRIES:
        score(splitter, 1.0)
        if splitter.kind == FIRST_ENTRY:
            return False
    trial.is_settled = 1
    return _follow(splitter, importance)


@inlined
def _step(splitter: Splitter) -> bool:
    """Returns whether the trial goes on."""
    machine = splitter.machine
    immediates, timers = machine.network.immediates.enabled, machine.schedule.due.enabled
    if immediates + timers:
        if splitter.trial.has_tossed and immediates + timers > 1:
            return _pause(splitter)
        choice = choose(splitter, immediates, timers)
    elif not splitter.trial.is_settled:
        return _settle(splitter)
    elif machine.now >= machine.horizon or (splitter.until_slot >= 0 and machine.network.values[splitter.until_slot]):
        end_trial(splitter)
        return False
    else:
        choice = advance(splitter)
    splitter.work += 1
    if choice != NOTHING and not machine.fault:
        take(splitter, choice)
    return True


@compiled
def run_batch(splitter: Splitter) -> int:
    """Run the histories from `history` to before `end_history`. After a fault the splitter is of no further use."""
    machine = splitter.machine
    if not splitter.is_ready:
        _save_initial_state(splitter)
    index_cells(splitter)
    start_stream(splitter.way_random, ~machine.seed, splitter.history)
    splitter.next_check = 0
    while splitter.history < splitter.end_history and splitter.work < splitter.work_limit and not machine.fault:
        _begin(splitter, splitter.history)
        while not machine.fault:
            if not _step(splitter) and (machine.fault or not resume(splitter)):
                break
            if splitter.work >= splitter.next_check and not machine.fault:
                splitter.next_check = splitter.work + _WORK_BETWEEN_CHECKS
                machine.fault = INTERRUPTED if read_shared(machine.stop) else 0
        close_history(splitter)
        splitter.history += 1
        splitter.firings += machine.fired  # the main trial is the last to end
        splitter.fewest_firings = min(splitter.fewest_firings, machine.fired)
        splitter.most_firings = max(splitter.most_firings, machine.fired)
    return machine.fault
