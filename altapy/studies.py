"""The Python calls that are not about one model: `compare` and `structural`. Each imports what it needs."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

from altapy.alerts import issue, silenced
from altapy.api import Model, load
from altapy.arguments import mapping_argument, one_or_several, path_argument
from altapy.calls import analysis, note_model, options_from
from altapy.errors import ModelError, SimulationError, UsageError
from altapy.warning_names import name_of

if TYPE_CHECKING:
    from altapy.analysis.common.dates import Dates
    from altapy.analysis.compare.result import Comparison
    from altapy.analysis.compare.variants import Subject
    from altapy.analysis.structural.result import StructuralResult
    from altapy.files import PathLike
    from altapy.gts.expressions import Value

    Models = Model | PathLike | Iterable[Model | PathLike] | Mapping[str, Model | PathLike]


_OF_VALUES = ("unread-parameter", "never-repaired")


def load_for_study(
    path: PathLike | Sequence[PathLike], arguments: Mapping[str, Any], vary: Mapping[str, Any], **options: Any
) -> Model:
    """`load`, for an analysis of these arguments, without the warnings that they or the varied values make idle."""
    from altapy.gts.doubts import as_asked, without_endless_work

    with silenced(*_OF_VALUES):
        model = _load_with_all_elements(path, vary, options)
    flat = as_asked(without_endless_work(model.flat) if vary else model.flat, arguments)
    issue(each for each in flat.warnings if name_of(each.cause) in _OF_VALUES)
    return Model(flat, model._load_seconds, model._table_rows)


def _load_with_all_elements(
    path: PathLike | Sequence[PathLike], vary: Mapping[str, Any], options: dict[str, Any]
) -> Model:
    """A setting may name an element that only a varied size makes. The model is then loaded with the largest values."""
    try:
        return load(path, **options)
    except (UsageError, ModelError) as error:
        if not vary or not re.search("there is no parameter '|no parameter matches '", error.cause):
            raise
    whole = {key: [int(each) for each in values if str(each).isdecimal()] for key, values in vary.items()}
    largest = {key: max(values) for key, values in whole.items() if values}
    return load(path, **{**options, "parameters": {**options.get("parameters", {}), **largest}})


def _subjects(models: Models, arguments: Mapping[str, Any], vary: Mapping[str, Any]) -> list[Subject]:
    from altapy.analysis.compare.variants import Subject, file_names

    if isinstance(models, Mapping):
        names, given = list(map(str, models)), list(models.values())
    else:
        given = one_or_several(models)
        of_files = iter(file_names([path_argument(each, "a model") for each in given if not isinstance(each, Model)]))
        names = [each.name if isinstance(each, Model) else next(of_files) for each in given]
    loaded = (each if isinstance(each, Model) else load_for_study(each, arguments, vary) for each in given)
    return [Subject(name, model.flat, model._load_seconds) for name, model in zip(names, loaded, strict=True)]


@analysis
def compare(
    models: Models,
    time: float | None = None,
    *,
    vary: Mapping[str, Iterable[Value]] | None = None,
    at: Dates | None = None,
    indicators: str | Iterable[str] | Mapping[str, str] | None = None,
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
    mdf: PathLike | None = None,
    paired: bool = False,
    rare: bool = False,
    level: str | None = None,
    minimize: str | None = None,
    maximize: str | None = None,
    progress: bool = True,
) -> Comparison:
    """Simulate models or files side by side, each at every point of the grid `vary`, and test their differences.

    A mapping of models also names them. `paired` gives the variants the same luck, transition by transition.
    `minimize` or `maximize` takes the indicator by which the result's `best` is chosen.
    The other arguments are those of `Model.simulate`, for each variant.
    Ctrl-C raises ComparisonInterrupted, with the variants so far.
    """
    arguments = dict(locals())
    from altapy.analysis.compare import run
    from altapy.analysis.compare.variants import candidates, distinct
    from altapy.analysis.simulate.options import SimulationOptions
    from altapy.report.progress import Progress

    options = options_from(SimulationOptions, arguments)
    if mdf is not None:
        from altapy.analysis.simulate.official import with_mission

        options = with_mission(options, mdf)
    vary = mapping_argument(vary, "vary")
    subjects = _subjects(models, arguments, vary)
    origins = distinct([subject.name for subject in subjects])
    for origin, subject in zip(origins, subjects, strict=True):
        note_model(origin, subject.flat)
    variants = candidates(subjects, vary, arguments)
    try:
        with Progress("histories") as monitor:
            return run.compare(variants, options, monitor if progress else None, minimize=minimize, maximize=maximize)
    except SimulationError as error:
        for variant in variants:
            if error.cause.startswith(f"{variant.name}: "):
                error.variant = origins.index(variant.origin), variant.parameters
        raise


@analysis
def structural(
    path: PathLike,
    time: float | None = None,
    *,
    property: Literal["controllability", "observability"] = "controllability",
    at: Dates | None = None,
    runs: int | None = None,
    exact: bool = False,
    seed: int | None = None,
    confidence: float = 0.95,
    workers: int | None = None,
    secure: str | Iterable[str] = (),
    max_order: int | None = None,
    progress: bool = True,
) -> StructuralResult:
    """How long the structured system of a TOML file keeps the property. The flags of `altapy structural`."""
    from altapy.analysis.structural.assess import assess
    from altapy.formats.structured_system import read_system
    from altapy.report.progress import Progress

    with Progress("histories") as monitor:
        return assess(
            read_system(path),
            property=property,
            time=time,
            at=at,
            runs=runs,
            exact=exact,
            seed=seed,
            confidence=confidence,
            workers=workers,
            secure=[secure] if isinstance(secure, str) else secure,
            max_order=max_order,
            progress=monitor.update if progress else None,
        )
