"""Running batches of histories on the compiled engine."""

import ctypes

import numpy as np

from altapy.engine.codegen import library
from altapy.engine.data import layout
from altapy.engine.data.records import Instance
from altapy.engine.data.study import Batch
from altapy.engine.lowering.program import Program
from altapy.engine.runtime.doubts import take_doubts
from altapy.engine.runtime.faults import HistoryFault
from altapy.engine.runtime.memory import CACHE_BYTES, new_machine
from altapy.engine.runtime.plan import Plan
from altapy.engine.runtime.toolchain import Announce, entry_point

_EntryPoint = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p)  # a call through it releases the GIL


class Interrupted(Exception):
    """The batch was given up on request."""


class LinkedProgram:
    """The addresses of a program's machine code."""

    def __init__(self, program: Program, *, is_brief: bool = False) -> None:
        self._shapes = program.shapes, program.dynamics.shapes if program.dynamics else []
        self.code = np.array(library.addresses(*self._shapes, -1.0 if is_brief else 0.0), np.int64)

    def link(self, seconds_left: float) -> None:
        """Safe while the kernel runs: an address is one word, and the old code stays valid."""
        self.code[:] = library.addresses(*self._shapes, seconds_left)


class Executable:
    """A plan with its machine code, shared by the workers of one process."""

    def __init__(self, plan: Plan, announce: Announce = None, *, is_brief: bool = False) -> None:
        self.plan = plan
        self.run_batch = _EntryPoint(entry_point(plan.kernel, announce))
        self._advance = entry_point("integrator", announce) if plan.program.dynamics else 0
        self._linked = LinkedProgram(plan.program, is_brief=is_brief)
        self._stop = np.zeros(1, np.int64)

    def tune(self, seconds_left: float) -> None:
        """Optimise the model's code if that repays within the given CPU time. No digit changes."""
        self._linked.link(seconds_left)

    def interrupt(self) -> None:
        self._stop[0] = 1

    def sibling(self, plan: Plan) -> "Executable":
        """That of another plan, which is interrupted with this one."""
        other = Executable(plan)
        other._stop = self._stop
        return other

    def runner(self, cache_bytes: int = CACHE_BYTES) -> "Runner":
        return (self.plan.runner_type or Runner)(self, cache_bytes)

    def new_machine(self, cache_bytes: int) -> Instance:
        machine = new_machine(self.plan, self._linked.code, self._stop, cache_bytes)
        machine.set(advance=self._advance)
        return machine


class Runner:
    """For one thread at a time."""

    def __init__(self, executable: Executable, cache_bytes: int) -> None:
        self._executable, self._cache_bytes = executable, cache_bytes
        self.machine = executable.new_machine(cache_bytes)

    def run(self, first_history: int, count: int) -> Batch:
        if self.machine["fault"]:
            self.machine = self._executable.new_machine(self._cache_bytes)
        plan, machine = self._executable.plan, self.machine
        shape = (len(plan.tallies), len(plan.dates))
        ratio_shape = (np.count_nonzero(plan.tallies["ratio_row"] >= 0), len(plan.dates))
        statistics = {name: np.zeros(shape) for name in ("count", "mean", "squares")}
        statistics |= {name: np.zeros(ratio_shape) for name in ("y_mean", "y_squares", "products")}
        if plan.keep_samples:
            statistics["samples"] = np.empty((count, *shape))
        machine["recorder"].set(**statistics, sample_offset=0)
        machine.set(history=first_history, end_history=first_history + count)
        machine.set(firings=0, extra_work=0, fewest_firings=2**62, most_firings=0)
        fault = self._executable.run_batch(machine.address)
        if fault == layout.INTERRUPTED:
            raise Interrupted
        if fault:
            raise HistoryFault.of(machine)
        setting_up = 2 + len(plan.program.values) // 200 + len(plan.tallies) // 2
        work = machine["firings"] + 8 * machine["extra_work"] + count * setting_up
        firings, fewest, most = machine["firings"], machine["fewest_firings"], machine["most_firings"]
        batch = Batch(count, firings, fewest, most, work, doubtful=self._take_doubtful(), findings=None, **statistics)
        return plan.combinations.applied(batch)

    def _take_doubtful(self) -> frozenset[int]:
        return take_doubts(self.machine["continuum"]) if self.machine["advance"] else frozenset()
