"""The log from which a trace is made: each step, then the slots that it changed."""

from altapy.engine.data.layout import LOG_FULL, STEP_MARK, Machine
from altapy.engine.kernel.common.primitives import outlined


@outlined
def log_step(machine: Machine, transition: int) -> None:
    if machine.log_size + machine.network.slot_count + 1 > machine.log_capacity:
        machine.fault = LOG_FULL
        return
    entry, values = machine.log[machine.log_size], machine.network.values
    entry.date, entry.slot, entry.value = machine.now, STEP_MARK, transition
    machine.log_size += 1
    for slot in range(0 if machine.fault else machine.network.slot_count):
        if values[slot] != machine.logged_values[slot]:
            machine.logged_values[slot] = values[slot]
            entry = machine.log[machine.log_size]
            entry.slot, entry.value = slot, values[slot]
            machine.log_size += 1
