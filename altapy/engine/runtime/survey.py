"""Running some histories again, slowly, to learn what could have fired in them (`kernel/discrete/survey.py`)."""

from dataclasses import replace

from altapy.engine.data import layout
from altapy.engine.data.records import Instance
from altapy.engine.data.study import Batch, Findings
from altapy.engine.runtime.runner import Executable


def survey(executable: Executable, first_history: int, count: int) -> Batch:
    """The batch of these histories, with its `findings`."""
    plan, runner = executable.plan, executable.runner(0)
    transitions = len(plan.program.network["transitions"])
    notes = Instance(layout.Survey, transition_count=transitions)
    notes.allocate(transitions=transitions, observables=len(plan.observables))
    runner.machine.set(survey=notes, is_surveyed=1)
    batch = runner.run(first_history, count)
    is_observed = plan.observable_of_part < len(plan.observables)
    parts = notes["observables"][plan.observable_of_part[is_observed]]
    passes = dict(zip(is_observed.nonzero()[0].tolist(), parts[["passes", "stays"]].tolist(), strict=True))
    return replace(batch, findings=Findings(notes["transitions"].copy(), passes))
