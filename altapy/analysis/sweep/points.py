"""Simulating a model at many points of its parameters, on threads or on a cluster, with the same digits on both."""

import contextlib
from collections import deque
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

from altapy.analysis.compare.variants import blaming, settings_text
from altapy.analysis.simulate.batches import Span, added
from altapy.analysis.simulate.dispatch import Monitor, open_workers
from altapy.analysis.simulate.options import SimulationOptions
from altapy.analysis.simulate.run import Simulation
from altapy.engine.data.study import Batch
from altapy.engine.runtime.faults import HistoryFault, explain
from altapy.engine.runtime.plan import Plan
from altapy.engine.runtime.runner import Executable
from altapy.errors import SimulationError
from altapy.gts.expressions import Value
from altapy.gts.model import FlatModel
from altapy.gts.parameters import with_parameters

_POLL_SECONDS = 0.1
_EXPECTED_SECONDS = 20.0  # of a study, to decide whether its code is worth optimising
_MOST_JOBS, _MOST_SLOTS = 64, 10**6  # that are lowered and sent together
_PILOT_RUNS = 4
_FEWEST_RUNS = 8
_SAMPLES_PER_CALL = 10**6


@contextlib.contextmanager
def blaming_point(values: Mapping[str, Value]) -> Iterator[None]:
    """Say in an error at which values it arose."""
    try:
        with blaming(f"with {settings_text(values)}"):
            yield
    except SimulationError as error:
        error.variant = 0, dict(values)
        raise


class Point:
    """The model with some values, lowered. Every point of a model shares one machine code."""

    def __init__(self, model: FlatModel, values: Mapping[str, Value], options: SimulationOptions) -> None:
        self.values = dict(values)
        with blaming_point(values):
            self.simulation = Simulation(with_parameters(model, values), options)

    def checked(self, outcome: "Outcome") -> list[Batch]:
        if isinstance(outcome, HistoryFault):
            error = explain(self.simulation.model, self.simulation.study, outcome)
            if self.simulation.study.paired:
                error.cause = error.cause.replace("altapy trace", "altapy trace --paired")
            with blaming_point(self.values):
                raise error
        return outcome


class Job(NamedTuple):
    """Consecutive histories, in equal groups that are added up apart."""

    first: int
    runs: int  # in each group
    groups: int = 1
    most_work: float | None = None  # a group has fewer histories if they would take more than this


Outcome = list[Batch] | HistoryFault


class _JobRunner:
    """Takes the number of a job where a plain runner takes that of a history."""

    def __init__(self, executable: Executable, cache_bytes: int) -> None:
        self._executable = executable

    def run(self, number: int, count: int) -> tuple[Outcome]:
        assert isinstance(self._executable.plan, _Jobs)
        plan, (first, runs, groups, most_work) = self._executable.plan.jobs[number]
        runner, batches = self._executable.sibling(plan).runner(), []
        ratio_rows = self._executable.plan.ratio_rows
        step = max(_SAMPLES_PER_CALL // max(plan.cells, 1), 1)
        try:
            if most_work is not None:  # the pilot is dropped, since its luck must not set its own weight
                pilot = runner.run(first, _PILOT_RUNS)
                first += _PILOT_RUNS
                runs = min(runs, max(int(most_work * _PILOT_RUNS / max(pilot.work, 1)), _FEWEST_RUNS))
            for start in range(first, first + groups * runs, runs):
                total = None
                for done in range(0, runs, step):
                    total = added(total, runner.run(start + done, min(step, runs - done)), ratio_rows)
                batches += [total] if total else []
        except HistoryFault as fault:
            return (fault,)  # in a tuple, so that the workers go on with the other jobs
        return (batches,)


@dataclass
class _Jobs(Plan):
    """To the workers, this is the first job's plan."""

    jobs: list[tuple[Plan, Job]]
    ratio_rows: list[int]

    runner_type = _JobRunner


def run_jobs(
    jobs: Iterable[tuple[Point, Job]], options: SimulationOptions, monitor: Monitor | None
) -> Generator[tuple[Point, Outcome], None, None]:
    """The outcomes, in order. Close the generator to stop the workers."""
    chunk: list[tuple[Point, Job]] = []
    for each in jobs:
        chunk.append(each)
        if len(chunk) == _MOST_JOBS or len(chunk) * len(each[0].simulation.plan.program.values) > _MOST_SLOTS:
            yield from _run_together(chunk, options, monitor)
            chunk = []
    if chunk:
        yield from _run_together(chunk, options, monitor)


def _run_together(
    jobs: Sequence[tuple[Point, Job]], options: SimulationOptions, monitor: Monitor | None
) -> Iterator[tuple[Point, Outcome]]:
    first = jobs[0][0].simulation
    plan = _Jobs(
        **{field.name: getattr(first.plan, field.name) for field in fields(Plan)},
        jobs=[(point.simulation.plan, job) for point, job in jobs],
        ratio_rows=first.estimator.ratio_rows,
    )
    with contextlib.closing(open_workers(plan, options, monitor)) as workers:
        workers.tune(_EXPECTED_SECONDS)
        tasks: deque[Any] = deque(workers.submit([Span(number, 1)]) for number in range(len(jobs)))
        for point, _ in jobs:
            outcomes: Any = None
            while outcomes is None:
                outcomes = workers.collect(tasks[0], _POLL_SECONDS)
            tasks.popleft()
            yield point, outcomes[0][0]
