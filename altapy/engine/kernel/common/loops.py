"""Solving looped assertions as `interpreter/assertions.py` does, with a work list. Other nodes check the result."""

import math

from altapy.engine.data.layout import FAULT, OFF, Loop, LoopFlow, Network
from altapy.engine.kernel.common.primitives import as_real, inlined, outlined
from altapy.engine.kernel.common.rules import evaluate, store
from altapy.gts.loops import HUGE, ROUNDING


@inlined
def _make_known(network: Network, flow: LoopFlow, value: int, stack_size: int) -> int:
    network.values[flow.draft] = value
    for index in range(flow.first_dependent, flow.end_dependent):
        network.offer_stack[stack_size] = network.dependents[index]
        stack_size += 1
    return stack_size


@inlined
def _same(flow: LoopFlow, first: int, second: int) -> bool:
    return first == second or (flow.is_real != 0 and as_real(first) == as_real(second))  # 0.0 is -0.0


@outlined
def _publish(network: Network, loop: Loop) -> None:
    for index in range(loop.first_flow, loop.end_flow):
        store(network, network.loop_results[index], network.values[network.loop_flows[index].draft])


@inlined
def _is_consistent(network: Network, loop: Loop) -> bool:
    for index in range(loop.first_offer, loop.end_offer):
        if not network.offer_is_off[index]:
            flow = network.loop_flows[network.offers[index].index]
            value = evaluate(network, network.offers[index], network.values)
            if value != OFF and not _same(flow, value, network.values[flow.draft]):
                return False
    return True


@inlined
def _is_near(flow: LoopFlow, value: int, held: int) -> bool:
    if _same(flow, value, held):
        return True
    return flow.is_real != 0 and abs(as_real(value) - as_real(held)) < ROUNDING * abs(as_real(held))


@outlined
def _iterate(network: Network, loop: Loop) -> None:
    """If no round leaves the values as they are, the inconsistent ones remain, and the checks find them."""
    values, flows = network.values, network.loop_flows
    _publish(network, loop)
    for index in range(loop.first_flow, loop.end_flow):
        values[flows[index].draft] = values[flows[index].draft + 2] = values[flows[index].reset]
    for number in range(1, loop.most_rounds + 1):
        for index in range(loop.first_flow, loop.end_flow):
            values[flows[index].draft + 1] = values[flows[index].reset]
        for index in range(loop.first_offer, loop.end_offer):
            flow = flows[network.offers[index].index]
            if _same(flow, values[flow.draft + 1], values[flow.reset]):
                value = evaluate(network, network.offers[index], values)
                if value != OFF and value != FAULT:
                    values[flow.draft + 1] = value
        is_still = is_cycle = is_near = True
        for index in range(loop.first_flow, loop.end_flow):
            flow = flows[index]
            before, after = values[flow.draft], values[flow.draft + 1]
            is_cycle = is_cycle and _same(flow, after, values[flow.draft + 2])
            if not _same(flow, before, after):
                if flow.is_real and HUGE < abs(as_real(before)) < math.inf and abs(as_real(after)) == math.inf:
                    return
                is_still, is_near = False, is_near and _is_near(flow, after, before)
        if is_still or is_cycle:
            if is_near:
                _publish(network, loop)
            return
        for index in range(loop.first_flow, loop.end_flow):
            draft = flows[index].draft
            values[draft] = values[draft + 1]
            if number & (number - 1) == 0:  # Brent's way to see a cycle
                values[draft + 2] = values[draft]


@outlined
def solve_loop(network: Network, loop: Loop) -> None:
    values, flows = network.values, network.loop_flows
    for index in range(loop.first_flow, loop.end_flow):
        values[flows[index].draft] = FAULT
        network.offers_left[index] = flows[index].offers
    stack_size = 0
    for index in range(loop.first_offer, loop.end_offer):
        network.offer_is_off[index] = 0
        network.offer_stack[stack_size] = index
        stack_size += 1
    while stack_size:
        idle_count = 0
        while stack_size:
            stack_size -= 1
            index = network.offer_stack[stack_size]
            target = network.offers[index].index
            if values[flows[target].draft] != FAULT or network.offer_is_off[index]:
                continue
            value = evaluate(network, network.offers[index], values)
            if value == OFF:
                network.offer_is_off[index] = 1
                network.offers_left[target] -= 1
                if network.offers_left[target] == 0:
                    network.idle_flows[idle_count] = target
                    idle_count += 1
            elif value != FAULT:
                stack_size = _make_known(network, flows[target], value, stack_size)
        for index in range(idle_count):
            flow = flows[network.idle_flows[index]]
            stack_size = _make_known(network, flow, values[flow.reset], stack_size)
    has_unknown = False
    for index in range(loop.first_flow, loop.end_flow):
        flow = flows[index]
        if values[flow.draft] == FAULT:
            values[flow.draft] = values[flow.reset]
            has_unknown = True
    if has_unknown and not _is_consistent(network, loop):
        _iterate(network, loop)
    else:
        _publish(network, loop)
