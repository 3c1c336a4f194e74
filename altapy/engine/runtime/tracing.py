"""One history in full: the very one that a study with the same seed runs under that number."""

from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace

import numpy as np

from altapy.engine.data import layout
from altapy.engine.data.encoding import Encoding
from altapy.engine.data.records import Instance
from altapy.engine.data.study import Batch, Floats, History, Study, TraceStep
from altapy.engine.runtime.faults import HistoryFault, explain, threshold_warnings
from altapy.engine.runtime.plan import prepare
from altapy.engine.runtime.runner import Executable, Runner
from altapy.engine.runtime.toolchain import Announce
from altapy.errors import LimitError
from altapy.gts.expressions import Expr, Op
from altapy.gts.model import FlatModel

MOST_ENTRIES = 2**23  # changes, or numbers on the curves
_ENDLESS_STEPS_SHOWN = 50


def trace_history(
    model: FlatModel, study: Study, history: int, announce: Announce = None, cache_bytes: int = 0
) -> History:
    variables = [*model.states.values(), *model.flows.values()]
    shown = {variable.name: Expr(Op.VARIABLE, variable.type, value=variable.name) for variable in variables}
    shown |= {observer.name: observer.value for observer in model.observers.values()}
    plan = prepare(model, replace(study, keep_samples=False), shown=tuple(shown.values()))
    executable = Executable(plan, announce)
    # A first run without a log tells whether the history ends at all.
    outcome = _run(executable, executable.runner(cache_bytes), history)
    fault = outcome if isinstance(outcome, HistoryFault) else None
    warnings = threshold_warnings(model, study, outcome.doubtful) if isinstance(outcome, Batch) else []
    error: Exception | None = explain(model, study, fault) if fault else None
    endless_date = fault.date if fault and fault.code == layout.ENDLESS_FIRING else np.inf
    capacity = 2**14 if fault and fault.code == layout.TOO_MANY_EVENTS else MOST_ENTRIES
    runner = executable.runner(0)  # the cache skips the flows that the log must show
    machine = runner.machine
    _attach_log(machine, capacity + 4 * len(plan.program.values))
    stop = _run(executable, runner, history)
    if isinstance(stop, HistoryFault) and stop.code == layout.LOG_FULL and not error:
        error = LimitError(
            f"the trace passes the limit of {MOST_ENTRIES:,} values at date {stop.date:g}; shorten --time"
        )
    steps = _steps(model, machine, shown, plan.program.pinned_slots, endless_date)
    initial = steps.pop(0).changes if steps else {}
    names = [name for name, varies in zip(shown, plan.program.pinned_varies, strict=True) if varies]
    rows = _curve_rows(machine) if plan.program.dynamics else np.zeros((0, 1))
    curves = {name: rows[:, column] for column, name in enumerate(names, 1)}
    return History(initial, steps, machine["now"], rows[:, 0], curves, error, tuple(warnings))


def _run(executable: Executable, runner: Runner, history: int) -> Batch | HistoryFault:
    """In a thread, so that Ctrl-C gets through."""
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(runner.run, history, 1)
        try:
            while not wait([running], timeout=0.1).done:
                pass
            return running.result()
        except HistoryFault as fault:
            return fault
        except KeyboardInterrupt:
            executable.interrupt()
            raise


def _attach_log(machine: Instance, capacity: int) -> None:
    machine.allocate(log=capacity, logged_values=machine["network"]["slot_count"])
    machine["logged_values"][:] = layout.FAULT
    machine.set(log_capacity=capacity)
    if machine["advance"]:
        continuum = machine["continuum"]
        continuum.allocate(rows=capacity)
        continuum.set(row_capacity=capacity // (continuum["shown_count"] + 1))


def _curve_rows(machine: Instance) -> Floats:
    continuum = machine["continuum"]
    width = continuum["shown_count"] + 1
    rows = continuum["rows"][: continuum["row_count"] * width].reshape(-1, width)
    rows = rows[np.argsort(rows[:, 0], kind="stable")]
    is_new = np.ones(len(rows), bool)
    is_new[1:] = (rows[1:] != rows[:-1]).any(axis=1)
    return rows[is_new]


def _steps(
    model: FlatModel, machine: Instance, shown: dict[str, Expr], slots: list[int], endless_date: float
) -> list[TraceStep]:
    log, encoding, names = machine["log"][: machine["log_size"]], Encoding(model), list(shown)
    is_mark = log["slot"] == layout.STEP_MARK
    endless_marks = np.flatnonzero(is_mark & (log["date"] >= endless_date))
    if len(endless_marks) > _ENDLESS_STEPS_SHOWN:
        log = log[: endless_marks[_ENDLESS_STEPS_SHOWN]]
    readers: dict[int, list[int]] = {}
    for number, slot in enumerate(slots):
        readers.setdefault(slot, []).append(number)
    rows: list[tuple[float, int, list[tuple[int, int]]]] = []
    for date, slot, value in log[np.isin(log["slot"], [layout.STEP_MARK, *readers])].tolist():
        if slot == layout.STEP_MARK:
            rows.append((date, value, []))
        elif value != layout.FAULT:
            rows[-1][2].extend((number, value) for number in readers[slot])
    return [
        TraceStep(
            date,
            None if transition == layout.CROSSING else transition,
            {names[number]: encoding.value(bits, shown[names[number]].type) for number, bits in sorted(changes)},
        )
        for date, transition, changes in rows
    ]
