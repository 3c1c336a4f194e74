"""Models as Python users see them. Each call imports what it needs, which keeps `import altapy` quick."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from time import perf_counter
from typing import TYPE_CHECKING, Any, Literal

from altapy.alerts import issue
from altapy.arguments import mapping_argument, optional_text, paths_argument
from altapy.calls import analysis, options_from
from altapy.errors import UsageError
from altapy.warning_names import named

if TYPE_CHECKING:
    from altapy.analysis.common.dates import Dates
    from altapy.analysis.cutsets.result import CutSetResult
    from altapy.analysis.diagram.result import Diagram
    from altapy.analysis.markov.result import Solution
    from altapy.analysis.optimize.result import Optimization
    from altapy.analysis.sequences.result import Sequences
    from altapy.analysis.simulate.options import Indicators
    from altapy.analysis.simulate.result import Result
    from altapy.analysis.step.stepper import Stepper
    from altapy.analysis.trace.result import Trace
    from altapy.analysis.uncertainty.result import Uncertainty
    from altapy.errors import ModelWarning
    from altapy.files import PathLike
    from altapy.formats.parameter_tables.reader import Row
    from altapy.gts.expressions import Value
    from altapy.gts.model import FlatModel


@contextlib.contextmanager
def _flattening_shown() -> Iterator[None]:
    from altapy.report.progress import Progress
    from altapy.syntax.progress import watched_by

    with Progress("steps of flattening") as progress, watched_by(progress):
        yield


def load(
    paths: PathLike | Sequence[PathLike],
    *,
    main: str | None = None,
    include_dirs: PathLike | Sequence[PathLike] = (),
    parameters: Mapping[str, Value] | None = None,
    parameter_files: PathLike | Sequence[PathLike] = (),
) -> Model:
    """Read one model from a file or several: `.alt`, `.gts`, an `.ar3w` project or an Open-PSA fault tree.

    `parameter_files` are tables of values, as CSV or `.xlsx`. The values of `parameters` win over theirs.
    """
    from altapy.formats.models import load_model

    return _loaded(partial(load_model, paths, main=main, include_dirs=include_dirs), parameters, parameter_files)


def loads(
    text: str,
    *,
    name: str = "<text>",
    main: str | None = None,
    include_dirs: PathLike | Sequence[PathLike] = (),
    parameters: Mapping[str, Value] | None = None,
    parameter_files: PathLike | Sequence[PathLike] = (),
) -> Model:
    """Read a model from AltaRica text. Errors give `name` as its file."""
    from altapy import flatten

    read = partial(flatten.loads, text, name=name, main=main, include_dirs=include_dirs)
    return _loaded(read, parameters, parameter_files)


def _loaded(read: Callable[..., FlatModel], parameters: Any, parameter_files: Any) -> Model:
    start, rows = perf_counter(), list["Row"]()
    with _flattening_shown():
        if files := paths_argument(parameter_files, "parameter_files"):
            from altapy.formats.parameter_tables.settings import load_with_tables

            settings = mapping_argument(parameters, "parameters")
            flat, rows = load_with_tables(lambda values: read(parameters=values), files, settings)
        else:
            flat = read(parameters=parameters)
    issue(flat.warnings)
    return Model(flat, perf_counter() - start, rows)


class Model:
    """A checked, flat model, from `load` or `loads`. It never changes."""

    def __init__(self, flat: FlatModel, load_seconds: float = 0.0, table_rows: Sequence[Row] = ()) -> None:
        self.flat = flat
        self._load_seconds = load_seconds
        self._table_rows = table_rows  # of its parameter tables, which may also give laws

    @property
    def name(self) -> str:
        return self.flat.name

    @property
    def sizes(self) -> dict[str, int]:
        """The numbers of states, flows, events, transitions and observers."""
        return self.flat.sizes

    @property
    def warnings(self) -> tuple[ModelWarning, ...]:
        """What is legal but probably a mistake."""
        return self.flat.warnings

    @property
    def parameters(self) -> dict[str, Value]:
        from altapy.gts.evaluate import parameter_values

        return parameter_values(self.flat)

    @property
    def shaping_parameters(self) -> tuple[str, ...]:
        """Those that a size, an index or a range reads. Another value for one of them flattens the model again."""
        return tuple(self.flat.shaping)

    def with_parameters(self, parameters: Mapping[str, Value]) -> Model:
        """The model with other values for some parameters. A path may have the wildcards `*` and `?`."""
        from altapy.gts.parameters import with_parameters

        with _flattening_shown():
            flat = with_parameters(self.flat, parameters)
        known = {each.summary for each in self.flat.warnings}
        issue(each for each in flat.warnings if each.summary not in known)
        return Model(flat, table_rows=self._table_rows)

    def check(self) -> list[ModelWarning]:
        """The model's warnings, and the fault that every history would meet at its start, if there is one."""
        from altapy.engine.interpreter.start import initial_faults

        return [*self.warnings, *initial_faults(self.flat)]

    @analysis
    def simulate(
        self,
        time: float | None = None,
        *,
        at: Dates | None = None,
        indicators: Indicators | None = None,
        runs: int | None = None,
        precision: float | None = None,
        until: str | None = None,
        seed: int | None = None,
        confidence: float = 0.95,
        samples: bool = False,
        workers: int | None = None,
        client: Any = None,
        max_events: int | None = None,
        rtol: float | None = None,
        atol: float | None = None,
        max_step: float | None = None,
        idf: PathLike | None = None,
        mdf: PathLike | None = None,
        rare: bool = False,
        level: str | None = None,
        progress: bool = True,
    ) -> Result:
        """Estimate indicators by Monte Carlo simulation. The arguments are the flags of `altapy simulate`.

        `samples=True` keeps each history's values, `client` is a Dask client or a scheduler's address, and
        `progress=False` keeps standard error silent. Ctrl-C raises SimulationInterrupted, with the estimates so far.
        With `rare=True`, each estimate also has `method`, `effective_sample_size`, `gain` and `ways`.
        """
        arguments = dict(locals())
        from altapy.analysis.simulate.options import SimulationOptions
        from altapy.analysis.simulate.run import simulate
        from altapy.report.progress import Progress

        options = options_from(SimulationOptions, arguments)
        if idf is not None or mdf is not None:
            from altapy.analysis.simulate.official import with_study_files

            options = with_study_files(options, self.flat, idf, mdf)
        with Progress("histories") as monitor:
            return simulate(self.flat, options, monitor if progress else None, self._load_seconds)

    @analysis
    def optimize(
        self,
        time: float | None = None,
        *,
        vary: Mapping[str, Any] | None = None,
        minimize: str | None = None,
        maximize: str | None = None,
        subject_to: str | Iterable[str] = (),
        budget: int | None = None,
        at: Dates | None = None,
        indicators: str | Iterable[str] | Mapping[str, str] | None = None,
        until: str | None = None,
        seed: int | None = None,
        confidence: float = 0.95,
        workers: int | None = None,
        client: Any = None,
        max_events: int | None = None,
        rtol: float | None = None,
        atol: float | None = None,
        max_step: float | None = None,
        progress: bool = True,
    ) -> Optimization:
        """The parameter values with the best figure. The arguments are the flags of `altapy optimize`.

        In `vary`, a tuple of two numbers is a range, and a list is a choice. Ctrl-C raises OptimizationInterrupted.
        """
        arguments = dict(locals())
        from altapy.analysis.optimize.goal import Goal
        from altapy.analysis.optimize.run import optimize
        from altapy.analysis.simulate.options import SimulationOptions
        from altapy.report.progress import Progress

        options, varied = options_from(SimulationOptions, arguments), mapping_argument(vary, "vary")
        goal = Goal(self.flat, minimize, maximize, subject_to, indicators)
        with Progress("histories") as monitor:
            return optimize(self.flat, varied, goal, options, budget, monitor if progress else None)

    @analysis
    def uncertainty(
        self,
        time: float | None = None,
        *,
        uncertain: Mapping[str, str] | None = None,
        method: Literal["simulate", "solve", "cutsets"] = "simulate",
        at: Dates | None = None,
        indicators: str | Iterable[str] | Mapping[str, str] | None = None,
        top: str | None = None,
        draws: int | None = None,
        runs: int | None = None,
        precision: float | None = None,
        rare: bool = False,
        level: str | None = None,
        until: str | None = None,
        seed: int | None = None,
        confidence: float = 0.95,
        workers: int | None = None,
        client: Any = None,
        max_events: int | None = None,
        rtol: float | None = None,
        atol: float | None = None,
        max_step: float | None = None,
        progress: bool = True,
    ) -> Uncertainty:
        """What uncertain parameters do to indicators. The arguments are the flags of `altapy uncertainty`.

        `uncertain` gives paths their laws, besides those of the parameter tables. Ctrl-C raises UncertaintyInterrupted.
        """
        arguments = dict(locals())
        from altapy.analysis.simulate.options import SimulationOptions
        from altapy.analysis.uncertainty.draws import uncertain_parameters
        from altapy.analysis.uncertainty.run import propagate
        from altapy.report.progress import Progress

        options, top = options_from(SimulationOptions, arguments), optional_text(top, "top")
        laws = uncertain_parameters(self.flat, mapping_argument(uncertain, "uncertain"), self._table_rows)
        with Progress("draws") as bar:
            return propagate(self.flat, laws, options, bar if progress else None, method=method, draws=draws, top=top)

    @analysis
    def trace(
        self,
        time: float | None = None,
        *,
        at: Dates | None = None,
        until: str | None = None,
        indicators: Indicators | None = None,
        seed: int | None = None,
        history: int = 0,
        max_events: int | None = None,
        rtol: float | None = None,
        atol: float | None = None,
        max_step: float | None = None,
        paired: bool = False,
    ) -> Trace:
        """The history that `simulate` runs under this seed and number. A fault in it is kept as `fault`, not raised."""
        arguments = dict(locals())
        from altapy.analysis.simulate.options import HistoryOptions
        from altapy.analysis.trace.history import trace
        from altapy.report.progress import Progress

        found = trace(self.flat, options_from(HistoryOptions, arguments), history, Progress("steps").announce)
        if found.fault is not None:
            issue([named("fault-in-history", f"the history ends in a fault: {found.fault}")], with_result=True)
        return found

    @analysis
    def solve(
        self,
        time: float | None = None,
        *,
        at: Dates | None = None,
        indicators: str | Iterable[str] | None = None,
        steady: bool = False,
        max_states: int | None = None,
        prune: bool = False,
        progress: bool = True,
    ) -> Solution:
        """Exact values, with error bounds, of a Markov model. The arguments are the flags of `altapy solve`."""
        from altapy.analysis.markov.fleeting import with_fleeting_warnings
        from altapy.analysis.markov.solve import solve
        from altapy.report.progress import Progress

        solution = solve(
            self.flat,
            time,
            at=at,
            indicators=indicators,
            steady=steady,
            max_states=max_states,
            prune=prune,
            progress=Progress if progress else None,
            load_seconds=self._load_seconds,
        )
        return with_fleeting_warnings(solution) if indicators else solution

    @analysis
    def cutsets(
        self,
        top: str | None = None,
        time: float | None = None,
        *,
        at: Dates | None = None,
        max_order: int | None = None,
        cutoff: float | None = None,
        max_sets: int | None = None,
        max_nodes: int | None = None,
    ) -> CutSetResult:
        """The minimal cut sets of a top event; with dates, its probability and the importance of each failure too."""
        from altapy.analysis.cutsets.analyse import cut_sets

        top = optional_text(top, "top")
        return cut_sets(
            self.flat, top, time, at=at, max_order=max_order, cutoff=cutoff, max_sets=max_sets, max_nodes=max_nodes
        )

    def openpsa(
        self,
        top: str | None = None,
        time: float | None = None,
        *,
        at: Dates | None = None,
        max_nodes: int | None = None,
    ) -> str:
        """The top event's fault tree as Open-PSA XML. The basic events have their probabilities at `time`, if given."""
        from altapy.analysis.cutsets.analyse import fault_tree
        from altapy.formats.openpsa.writer import openpsa_text

        tree = fault_tree(self.flat, optional_text(top, "top"), time, at=at, max_nodes=max_nodes)
        issue(tree.warnings)
        return openpsa_text(tree)

    @analysis
    def sequences(
        self,
        top: str | None = None,
        max_order: int = 3,
        *,
        time: float | None = None,
        failures: str | Iterable[str] = (),
        free: str | Iterable[str] = (),
        untimed: bool = False,
        max_states: int | None = None,
        progress: bool = True,
    ) -> Sequences:
        """The minimal ordered sequences of failures that reach a top event, as `altapy sequences` lists them."""
        from altapy.analysis.sequences.find import MAX_STATES, find_sequences
        from altapy.report.progress import Progress

        with Progress("states") as monitor:
            return find_sequences(
                self.flat,
                optional_text(top, "top"),
                max_order,
                time=time,
                failures=failures,
                free=free,
                untimed=untimed,
                max_states=MAX_STATES if max_states is None else max_states,
                progress=monitor.update if progress else None,
            )

    def step(self) -> Stepper:
        """A stepper in the initial state, to fire transitions by hand."""
        from altapy.analysis.step.stepper import Stepper

        return Stepper(self.flat)

    def flatten(self, format: Literal["alt", "gts", "dot"] = "alt") -> str:
        """The flat model as AltaRica text or as the official XML, which both load again, or as its flow graph."""
        from altapy.formats.dot import dot_text
        from altapy.formats.gts.writer import flat_text, gts_text

        writers = {"alt": flat_text, "gts": gts_text, "dot": dot_text}
        if format not in writers:
            raise UsageError(f"the format must be one of {', '.join(writers)}, not {format!r}")
        return writers[format](self.flat)

    def diagram(self, *, depth: int | None = None, focus: str | None = None, states: str | None = None) -> Diagram:
        """A picture of the blocks and their wiring, or with `states` of that component's state machine."""
        from altapy.analysis.diagram.result import draw

        return draw(self.flat, depth, optional_text(focus, "focus"), optional_text(states, "states"))

    def _repr_svg_(self) -> str | None:
        from altapy.analysis.diagram.result import overview

        return diagram.svg if (diagram := overview(self.flat)) else None

    def __repr__(self) -> str:
        return f"<Model {self.name}: {', '.join(f'{count} {kind}' for kind, count in self.sizes.items())}>"
