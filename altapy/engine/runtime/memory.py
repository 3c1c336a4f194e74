"""One worker's memory: the records of `layout.py`, sized for a plan. Tables that never change are shared."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from altapy.engine.data import layout
from altapy.engine.data.records import Instance
from altapy.engine.lowering.program import Program, Tables
from altapy.engine.runtime.cache import CACHE_BYTES as CACHE_BYTES
from altapy.engine.runtime.cache import new_cache, new_lanes
from altapy.engine.runtime.continuum import new_continuum
from altapy.engine.runtime.plan import Plan
from altapy.engine.runtime.ziggurat import layer_widths


def _tree(transitions: NDArray[np.int32]) -> Instance:
    leaves = 2 ** layout.tree_depth(len(transitions))
    tree = Instance(layout.Tree, leaves=leaves, transitions=np.ascontiguousarray(transitions))
    tree.allocate(sums=2 * leaves, bases=4)
    return tree


def _effect_count(program: Program) -> int:
    """A timer has one node for its weight, and may have one to forget."""
    return 2 * len(program.schedule["timers"]) + len(program.observable_slots)


def new_network(program: Program, code: NDArray[np.int64]) -> Instance:
    """`code` is that of `runner.LinkedProgram`."""
    tables = program.network
    bundles, offers, flows = len(tables["bundles"]), len(tables["offers"]), len(tables["loop_flows"])
    writes = tables["transitions"]["end_write"] - tables["transitions"]["first_write"]
    network = Instance(
        layout.Network,
        **tables,
        code=code,
        slot_count=len(program.values),
        bundle_count=bundles,
        first_lazy=bundles,
        state_count=len(tables["states"]),
        stale_groups=bundles // 4096 + 1,
        rates=_tree(program.exponentials),
        immediates=_tree(program.immediates),
    )
    network.allocate(
        values=len(program.values),
        stale=bundles // 64 + 1,
        stale_words=bundles // 4096 + 1,
        written=writes.max(initial=0),
        claims=len(tables["states"]),
        effects=_effect_count(program),
        offer_is_off=offers,
        offers_left=flows,
        offer_stack=offers + len(tables["dependents"]),
        idle_flows=flows,
    )
    network["values"][:] = program.values
    return network


def _new_schedule(tables: Tables, paired: bool) -> Instance:
    timers = tables["timers"]
    schedule = Instance(layout.Schedule, **tables, timer_count=len(timers), due=_tree(timers["transition"]))
    arguments = (timers["end_argument"] - timers["first_argument"]).max(initial=3)
    schedule.allocate(argument_values=arguments, heap=len(timers), places=len(timers), remaining=len(timers))
    schedule.allocate(residuals=len(timers), streams=len(timers) if paired else 0)
    schedule.set(is_paired=paired)
    return schedule


def _new_recorder(plan: Plan) -> Instance:
    observabled = int(plan.observables["end_tally"].max(initial=0))
    recorder = Instance(
        layout.Recorder,
        dates=np.array([*plan.dates, *[math.inf] * 3]),
        date_count=len(plan.dates),
        finite_dates=sum(map(math.isfinite, plan.dates)),
        date_leaves=plan.date_leaves,
        observable_count=len(plan.observables),
        observed_tallies=observabled,
        tally_count=len(plan.tallies),
        keeps_samples=plan.keep_samples,
    )
    recorder.allocate(
        observables=len(plan.observables),
        pending=len(plan.observables),
        tallies=len(plan.tallies),
        readings=2 * (len(plan.dates) + 1) * (len(plan.tallies) - observabled),
        cells=2 * plan.date_leaves * int(np.array(layout.CELL_WIDTHS)[plan.tallies["kind"]].sum()),
    )
    recorder["observables"][:], recorder["tallies"][:] = plan.observables, plan.tallies
    return recorder


def new_machine(plan: Plan, code: NDArray[np.int64], stop: NDArray[Any], cache_bytes: int) -> Instance:
    program, network = plan.program, new_network(plan.program, code)
    cache = new_cache(program, 0 if program.dynamics else cache_bytes, _effect_count(program))
    machine = Instance(
        layout.Machine,
        network=network,
        schedule=_new_schedule(program.schedule, plan.paired),
        cache=cache,
        lanes=new_lanes(plan, cache["capacity"] > 0),
        recorder=_new_recorder(plan),
        random=Instance(layout.Random, layers=layer_widths()),
        own_random=Instance(layout.Random, layers=layer_widths()),
        seed=np.uint64(plan.seed).astype(np.int64),
        horizon=plan.dates[-1],
        until_observable=plan.until_observable,
        until_slot=program.observable_slots[plan.until_observable] if plan.until_observable >= 0 else -1,
        max_events=min(plan.settings.max_events, 2**62),
        stop=stop,
        first_lazy=program.first_lazy,
    )
    machine.allocate(
        initial_values=len(program.values),
        initial_rates=len(network["rates"]["sums"]),
        initial_immediates=len(network["immediates"]["sums"]),
        initial_effects=_effect_count(program),
        recent=layout.RECENT,
    )
    if program.dynamics:
        machine.set(continuum=new_continuum(program.dynamics, plan.settings, network, cache_bytes))
    return machine
