"""Solving looped assertions with a work list: steps 1 to 3 of `interpreter/assertions.py`. Other nodes do step 4."""

from altapy.engine.data.layout import FAULT, OFF, Loop, LoopFlow, Network
from altapy.engine.kernel.common.primitives import inlined, outlined
from altapy.engine.kernel.common.rules import evaluate, store


@inlined
def _make_known(network: Network, flow: LoopFlow, value: int, stack_size: int) -> int:
    network.values[flow.draft] = value
    for index in range(flow.first_dependent, flow.end_dependent):
        network.offer_stack[stack_size] = network.dependents[index]
        stack_size += 1
    return stack_size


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
    for index in range(loop.first_flow, loop.end_flow):
        value = values[flows[index].draft]
        store(network, network.loop_results[index], values[flows[index].reset] if value == FAULT else value)
