"""Forced firings: a copy of the trial takes an unlikely transition, and the trial itself goes on afterwards.

Whether a transition fires by itself or by force, the trial's odds are multiplied by how many times too often it is
tried in all.
"""

from altapy.engine.data.hybrid_layout import RATES
from altapy.engine.data.layout import EXPONENTIAL, HAZARD, IDLE, TIMED, Tree
from altapy.engine.data.rare_layout import Splitter
from altapy.engine.kernel.common.primitives import as_real, compiled, inlined
from altapy.engine.kernel.common.random import uniform
from altapy.engine.kernel.common.trees import next_leaf
from altapy.engine.kernel.discrete.steps import NOTHING
from altapy.engine.kernel.discrete.timers import consume
from altapy.engine.kernel.integrator.curves import compute
from altapy.engine.kernel.rare.ages import set_delay, timer_hazard, weight_of
from altapy.engine.kernel.rare.copies import save

_UNLIKELY = 0.8  # against an even chance. Forcing the orders of equals would multiply copies for nothing
_PRIORITY = 1e-11  # so small a share of the expectations is a way to write an order, and no failure on demand
_PATIENCE = 12  # times the forced firings that a stay should see


@inlined
def slowdown(splitter: Splitter) -> float:
    """Of forcing and checking, in a stay that proves far longer than the tables say."""
    return 1 + (splitter.trial.stops_in_stay / (_PATIENCE * splitter.forced_per_stay)) ** 8


@compiled
def _rate_of(splitter: Splitter, number: int) -> float:
    machine, bias, rate = splitter.machine, splitter.biases[number], 0.0
    transition = machine.network.transitions[number]
    weight = machine.network.values[transition.weight_slot]
    if transition.role == EXPONENTIAL:
        rate = as_real(weight)
    elif transition.role == HAZARD and weight:
        continuum = splitter.continuum
        compute(machine, continuum, RATES, continuum.y, continuum.outputs)
        rate = continuum.outputs[bias.hazard]
    elif transition.role == TIMED and machine.schedule.places[transition.timer] != IDLE:
        rate = timer_hazard(splitter, transition.timer)
    return rate


@inlined
def _odds_at(splitter: Splitter, rate: float, wanted: float) -> float:
    """Forcing brings a rate up to the wanted one, short of making weights too light to matter."""
    return max(min(wanted / rate, weight_of(splitter.trial) / splitter.least_weight), 1.0) if rate > 0 else 1.0


@inlined
def odds_of(splitter: Splitter, number: int, forcing: float) -> float:
    wanted = forcing * splitter.biases[number].share
    return _odds_at(splitter, _rate_of(splitter, number), wanted) if wanted > 0 else 1.0


@compiled
def force_firing(splitter: Splitter, forcing: float) -> int:
    """Returns the transition that a copy of the trial must fire, if any. A forced timer is made due instead."""
    random, low, high = splitter.machine.random, 0, splitter.forcible_count - 1
    if high < 0:
        return NOTHING
    draw = uniform(random)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if splitter.forcible_sums[middle] < draw else (low, middle)
    number = splitter.forcible[low]
    rate, wanted = _rate_of(splitter, number), forcing * splitter.biases[number].share
    odds = _odds_at(splitter, rate, wanted)
    if not uniform(random) * wanted < rate * (odds - 1):
        return NOTHING
    save(splitter)
    splitter.trial.is_forced, splitter.trial.odds = 1, splitter.trial.odds * odds
    transition = splitter.machine.network.transitions[number]
    if transition.role != TIMED:
        return number
    set_delay(splitter, transition.timer, 0.0)
    return NOTHING


@inlined
def chance_of(splitter: Splitter, number: int, total: float) -> float:
    """Of being the next to fire, among transitions that are due with this total of expectations."""
    network = splitter.machine.network
    return as_real(network.values[network.transitions[number].weight_slot]) / total


@inlined
def is_unlikely(splitter: Splitter, number: int, chance: float, due: int) -> bool:
    return splitter.biases[number].is_choice != 0 and chance * due < _UNLIKELY


@inlined
def _list_choices(splitter: Splitter, tree: Tree, due: int, total: float, scale: float) -> None:
    longest_odds, leaf = weight_of(splitter.trial) / splitter.least_weight, next_leaf(tree, 0)
    while leaf >= 0 and longest_odds > 1:
        number, chance = tree.transitions[leaf], tree.sums[tree.leaves + leaf] / total
        if chance > _PRIORITY and is_unlikely(splitter, number, chance, due):
            splitter.choices[splitter.choice_count] = number
            share = min(scale * splitter.biases[number].share, chance * (longest_odds - 1))
            splitter.choice_shares[splitter.choice_count] = share
            splitter.choice_count += 1
        leaf = next_leaf(tree, leaf + 1)


@compiled
def weigh_choices(splitter: Splitter, due: int, total: float) -> None:
    """List the unlikely transitions among those due, each with the probability of its being forced.

    That shrinks with each choice that the trial has passed up since its last split, or the copies would multiply.
    """
    machine, shares, whole = splitter.machine, splitter.choice_shares, 0.0
    scale = 2 / (due * (1 + splitter.trial.choices_passed))
    _list_choices(splitter, machine.network.immediates, due, total, scale)
    _list_choices(splitter, machine.schedule.due, due, total, scale)
    for place in range(splitter.choice_count):
        whole += shares[place]
    for place in range(splitter.choice_count if whole > 1 else 0):
        shares[place] /= whole


@compiled
def force_choice(splitter: Splitter) -> int:
    """After `weigh_choices`: the transition that a copy of the trial must fire, if any."""
    machine = splitter.machine
    draw = uniform(machine.random)
    for place in range(splitter.choice_count):
        draw -= splitter.choice_shares[place]
        if draw < 0:
            splitter.trial.has_forced_choice = 1
            save(splitter)
            splitter.trial.is_forced = 1
            transition = machine.network.transitions[splitter.choices[place]]
            if transition.role == TIMED:
                consume(machine.schedule, transition.timer)
            return splitter.choices[place]
    return NOTHING
