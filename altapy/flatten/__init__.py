"""From source files to the flat model. `_flatten` lists the passes; each has its own module."""

import dataclasses
import functools
import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from altapy.arguments import mapping_argument, optional_text, paths_argument
from altapy.errors import LimitError, ModelError, ModelErrors, Source, UsageError
from altapy.flatten.alternatives import with_alternatives
from altapy.flatten.assertions import flow_groups
from altapy.flatten.bare_flows import check_bare_flows
from altapy.flatten.behaviour import read_behaviour
from altapy.flatten.clocks import warn_of_restarted_clocks
from altapy.flatten.continuity import continuous_variables
from altapy.flatten.declarations import Declarations
from altapy.flatten.elements import define_elements
from altapy.flatten.files import File, parsed_again, read_files
from altapy.flatten.formulas import Formulas
from altapy.flatten.instantiate import instantiate
from altapy.flatten.library_use import library_works, warn_of_library_use
from altapy.flatten.lint import warn_of_loose_ends, warn_of_unread_overrides
from altapy.flatten.main_element import main_template
from altapy.flatten.part_notes import with_noted_parts
from altapy.flatten.paths import Paths
from altapy.flatten.rivals import warn_of_idle_expectations, warn_of_rival_transitions
from altapy.flatten.synchronize import synchronize
from altapy.flatten.templates import Templates
from altapy.gts.doubts import with_endless_work
from altapy.gts.model import FlatModel
from altapy.gts.parameters import Settings, merged, tidy_subscripts, with_values
from altapy.resources import collector_paused
from altapy.syntax.decode import read_sources, text_source
from altapy.syntax.diagnostics import Diagnostics

__all__ = ["flatten_files", "load", "load_sources", "loads"]

FilePath = str | os.PathLike[str]


def load(
    paths: FilePath | Iterable[FilePath],
    *,
    main: str | None = None,
    include_dirs: FilePath | Iterable[FilePath] = (),
    parameters: Mapping[str, Any] | None = None,
) -> FlatModel:
    """The model that these files form together."""
    return load_sources(read_sources(paths), main=main, include_dirs=include_dirs, parameters=parameters)


def loads(
    text: str,
    *,
    name: str = "<text>",
    main: str | None = None,
    include_dirs: FilePath | Iterable[FilePath] = (),
    parameters: Mapping[str, Any] | None = None,
) -> FlatModel:
    """The model in this text. `name` stands for the file in messages, and includes are relative to it."""
    return load_sources([text_source(text, name)], main=main, include_dirs=include_dirs, parameters=parameters)


def load_sources(
    sources: Iterable[Source],
    *,
    main: str | None = None,
    include_dirs: FilePath | Iterable[FilePath] = (),
    parameters: Mapping[str, Any] | None = None,
) -> FlatModel:
    """The model that these decoded files form together."""
    sources = list(sources)
    if not sources:
        raise UsageError("no model file was given")
    main = optional_text(main, "main")
    folders, settings = paths_argument(include_dirs, "include_dirs"), mapping_argument(parameters, "parameters")
    settings = {str(path): given for path, given in settings.items()}
    return _loaded(functools.partial(read_files, sources, folders), main, {}, settings)


def flatten_files(files: list[File], main: str, diagnostics: Diagnostics) -> FlatModel:
    """The model of files that are already parsed, for an editor, which parses only the one that changes."""
    return _loaded(lambda _: files, main, {}, {}, diagnostics)


def _loaded(
    read: Callable[[Diagnostics], list[File]],
    main: str | None,
    earlier: Mapping[str, Any],
    settings: Mapping[str, Any],
    diagnostics: Diagnostics | None = None,
) -> FlatModel:
    diagnostics = diagnostics or Diagnostics()
    with collector_paused():
        try:
            return _flatten(read(diagnostics), main, earlier, settings, diagnostics)
        except LimitError:
            diagnostics.stop_if_failed()  # an earlier fault may well be the cause
            raise


def _flatten(
    files: list[File], main: str | None, earlier: Mapping[str, Any], given: Mapping[str, Any], diagnostics: Diagnostics
) -> FlatModel:
    declarations = Declarations(files, diagnostics)
    templates = Templates(declarations, diagnostics)
    template = main_template(templates, declarations, main, diagnostics)
    paths = Paths(template, templates, diagnostics)
    formulas = Formulas(declarations, paths, Settings(merged(earlier, given), template.name), diagnostics)
    instances = instantiate(paths, diagnostics)
    settings = _by_flat_name(given, paths, diagnostics)
    # From the texts as they were read, since the files may change meanwhile.
    texts = [dataclasses.replace(file, declarations=[]) for file in files]
    reshape = functools.partial(_loaded, functools.partial(parsed_again, texts), main)
    if any(name not in given and name in formulas.constants.shaping for name in settings):
        return reshape(earlier, settings)  # a size was set by another path than its flat name
    formulas.constants.settings = Settings(merged(earlier, settings), template.name)
    elements = define_elements(instances.elements, formulas, diagnostics)
    behaviour = read_behaviour(instances.scopes, formulas, diagnostics)
    transitions = synchronize(behaviour, elements.events, diagnostics)
    model = FlatModel(
        name=template.name,
        domains=declarations.flat_domains(),
        parameters=elements.parameters,
        states=elements.states,
        flows=elements.flows,
        flow_groups=flow_groups(elements.flows, behaviour.assertions),
        events={event.name: event for element, event in elements.events.items() if not element.hidden},
        transitions=transitions,
        observers=elements.observers,
        derivatives=tuple(behaviour.derivatives),
        reads_time=formulas.reads_time,
        sources=tuple(file.source for file in files),
        requirements=(*elements.requirements, *behaviour.requirements),
        shaping={name: value for name, value in formulas.constants.shaping.items() if value is not None},
        reshape=reshape if formulas.constants.shaping else None,
        empty_arrays=instances.empty_arrays,
        classes=instances.classes,
        aliases=instances.targets,
    )
    model = with_alternatives(model, elements.events, paths, diagnostics)
    check_bare_flows(instances.elements, model.flow_groups, diagnostics)
    continuous = continuous_variables(model, diagnostics)
    try:
        model = with_values(model, settings, earlier)
    except ModelError as faults:
        for fault in faults.errors if isinstance(faults, ModelErrors) else [faults]:
            diagnostics.error(fault.cause, fault.position)
    except UsageError:
        diagnostics.stop_if_failed()
        raise
    diagnostics.stop_if_failed()
    warn_of_loose_ends(instances.elements, behaviour, diagnostics)
    warn_of_library_use(instances.elements, diagnostics)
    warn_of_unread_overrides(model, instances.elements, diagnostics)
    warn_of_restarted_clocks(model, diagnostics)
    warn_of_rival_transitions(model, behaviour.rules, diagnostics)
    warn_of_idle_expectations(model, elements.events, diagnostics)
    warnings, works = (*diagnostics.warnings(), *model.warnings), library_works(model, instances.elements)
    model = dataclasses.replace(model, continuous=continuous, warnings=warnings, works=works)
    return with_noted_parts(with_endless_work(model))


def _by_flat_name(settings: Mapping[str, Any], paths: Paths, diagnostics: Diagnostics) -> dict[str, Any]:
    spellings: dict[str, str] = {}
    for path in settings:
        first = spellings.setdefault(paths.flat_name(tidy_subscripts(path)) or path, path)
        if first != path:
            diagnostics.stop_if_failed()
            raise UsageError(f"'{first}' and '{path}' are the same parameter; set it once")
    return {name: settings[path] for name, path in spellings.items()}
