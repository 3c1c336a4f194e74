"""The errors and warnings of an open file: those of `altapy check`, for each of its blocks and classes."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from lsprotocol import types as lsp

from altapy.errors import AltapyError, ModelWarning, Position, Source
from altapy.flatten import flatten_files
from altapy.flatten.declarations import Declarations
from altapy.flatten.files import File
from altapy.flatten.steps import run
from altapy.flatten.templates import Templates
from altapy.lsp.names import Unheard
from altapy.lsp.text import Text, each_error
from altapy.lsp.workspace import Project, Workspace
from altapy.syntax import tree
from altapy.syntax.diagnostics import Diagnostics
from altapy.syntax.limits import OverBudget
from altapy.warning_names import name_of, named

Finding = AltapyError | ModelWarning
Report = dict[Text, list[lsp.Diagnostic]]

# A made-up block holds an instance of each class that nothing uses. It starts outside any file.
_BENCH = tree.Path("<unused classes>", Position(Source("<unused classes>", "\n"), 1, 1))
_OUTWARD = re.compile(r"(?:owner|main)\b")


class _Checked(NamedTuple):
    project: Project
    findings: list[Finding]


class Checker:
    def __init__(self) -> None:
        self._latest: dict[tuple[Text, bool], _Checked] = {}

    def reports(self, workspace: Workspace) -> list[Report]:
        """One for each open text. A model is flattened again only if one of its files has changed."""
        self._latest = {key: each for key, each in self._latest.items() if key[0] in workspace.open.values()}
        return [self._report(workspace, text) for text in workspace.open.values()]

    def _report(self, workspace: Workspace, text: Text) -> Report:
        if text.fault:
            return {text: [_diagnostic(text, text.fault)] if text.typed.strip("\ufeff \t\r\n") else []}
        project = own = workspace.project(text)
        findings = self._findings(project, text)
        if text.parsed().is_sound and any(map(_is_error, findings)) and (host := workspace.host(text)):
            # The file may be a part that makes sense only in a larger model.
            known = [each for each in self._findings(host, text) if each.position and each.position.source in own.texts]
            is_included = not host.file(text).is_imported
            project, findings = (host, known) if host.is_complete or is_included else (own, findings)
        report: Report = {text: []}
        for finding in findings:
            holder = project.texts.get(finding.position.source, text) if finding.position else text
            diagnostic = _diagnostic(holder, finding)
            if holder is text or not project.file(holder).library_module:
                report.setdefault(holder, []).append(diagnostic)
            if holder is not text:  # also a warning: an input that this file leaves unwired is declared over there
                report[text].append(_at_its_import(own, text, holder, diagnostic))
        return report

    def _findings(self, project: Project, text: Text) -> list[Finding]:
        key = text, project.roots != (text,)
        if key not in self._latest or self._latest[key].project is not project:
            self._latest[key] = _Checked(project, _check(project, text))
        return self._latest[key].findings


def _is_error(finding: Finding) -> bool:
    return not isinstance(finding, ModelWarning | OverBudget)


def _check(project: Project, text: Text) -> list[Finding]:
    findings: list[Finding] = [*project.errors]
    findings += [warning for each in project.texts.values() for warning in each.parsed().warnings]
    if not project.is_complete or project.file(text).library_module:
        return findings
    try:
        blocks, classes = _candidates(project, text)
    except AltapyError as error:
        return [*findings, *each_error(error)]
    for block in blocks:
        findings += _flattened(project, project.files, block, Diagnostics())
    if classes or not blocks:
        found = _flattened(project, [*project.files, _bench(classes)], _BENCH.text, _BenchDiagnostics())
        findings += [each for each in found if not _awaits_a_holder(each, project, has_blocks=bool(blocks))]
    return findings


def _candidates(project: Project, text: Text) -> tuple[list[str], list[str]]:
    """The top-level blocks, and the classes that none of them would reach."""
    declarations = Declarations(project.files, Unheard())
    file, roots = project.file(text), [project.file(each) for each in project.roots]
    blocks = [each for each in declarations.blocks.items if each.file is file or not each.file.is_imported]
    classes = [each for each in declarations.classes.items if each.file is file or each.file in roots]
    templates = Templates(declarations, Unheard())
    for definition in (*blocks, *classes) if classes else ():
        run(templates.build(definition.body, definition.context))
    return [each.name for each in blocks], [each.name for each in classes if each not in templates.used]


def _bench(classes: Iterable[str]) -> File:
    members = []
    for column, name in enumerate(classes, 2):
        place = _BENCH.position._replace(column=column)
        members.append(tree.Member(tree.Kind.TYPED, tree.Path(name.replace(".", "_"), place), tree.Path(name, place)))
    body = tree.Container(_BENCH, False, members, [], tree.Tally(0, {}))
    return File(_BENCH.position.source, [("", body)], None, is_imported=False)


class _BenchDiagnostics(Diagnostics):
    """Speaks of each class as if it were the main element."""

    def error(self, cause: str, position: Position | None, instance: str = "") -> None:
        super().error(cause, position, instance.partition(".")[2])

    def warn(self, name: str, cause: str, position: Position, instance: str = "") -> None:
        is_left_to_holder = name == "unassigned-flow" or (name == "idle-event" and "hidden" in cause)
        if "." in instance or not is_left_to_holder:  # a holder wires the class's inputs and synchronizes its events
            super().warn(name, cause, position, instance.partition(".")[2])


def _awaits_a_holder(finding: Finding, project: Project, *, has_blocks: bool) -> bool:
    """Whether only the block that will hold the class can tell: a virtual, a path out of it, or a bare port."""
    if finding.position is None or isinstance(finding, OverBudget):
        return False
    text = project.texts.get(finding.position.source)
    if text is None or _OUTWARD.match(text.source.text, text.offset(finding.position)):
        return True
    return f"'{_BENCH.text}' has no" in finding.cause or (has_blocks and "needs an attribute" in finding.cause)


def _flattened(project: Project, files: list[File], main: str, diagnostics: Diagnostics) -> list[Finding]:
    from altapy.engine.interpreter.start import initial_faults

    try:
        for error in project.errors:
            diagnostics.error(error.cause, error.position)
        model = flatten_files(files, main, diagnostics)
    except AltapyError as error:
        return [*each_error(error), *diagnostics.warnings()]
    return [*model.warnings, *(initial_faults(model) if main != _BENCH.text else ())]


def _diagnostic(text: Text, finding: Finding) -> lsp.Diagnostic:
    cause, position = finding.cause, finding.position
    if isinstance(finding, OverBudget):
        cause = named("too-large-to-check", f"{cause}, too many to check while you type; run `altapy check`")
    place = text.word(position) if position and position.source is text.source else text.range(0, 0)
    severity = lsp.DiagnosticSeverity.Error if _is_error(finding) else lsp.DiagnosticSeverity.Warning
    return lsp.Diagnostic(place, cause, severity, code=None if _is_error(finding) else name_of(cause), source="altapy")


def _at_its_import(project: Project, text: Text, holder: Text, diagnostic: lsp.Diagnostic) -> lsp.Diagnostic:
    """A fault in another file also shows on the line that brings that file in."""
    place = text.range(0, 0)
    for target, path in reversed(project.file(text).found.items()):
        reached = [project.consulted[path]]
        for each in reached:  # grows meanwhile
            found = {project.consulted[path] for path in project.file(each).found.values()} if each else set()
            reached += found.difference(reached, [text])
        place = text.word(target.position) if holder in reached else place
    name = re.split(r"[\\/]", holder.source.name)[-1]
    return lsp.Diagnostic(
        place,
        f"{name}:{diagnostic.range.start.line + 1}: {diagnostic.message}",
        diagnostic.severity,
        code=diagnostic.code,
        source="altapy",
        related_information=[
            lsp.DiagnosticRelatedInformation(lsp.Location(holder.uri, diagnostic.range), diagnostic.message)
        ],
    )


def merged(reports: Iterable[Report]) -> Report:
    """Several models may hold one file. As in one model, a place has one error, and one warning of each name."""
    found: dict[Text, dict[tuple[object, ...], lsp.Diagnostic]] = {}
    for report in reports:
        for text, diagnostics in report.items():
            known = found.setdefault(text, {})
            for each in diagnostics:
                known.setdefault((each.range.start.line, each.range.start.character, str(each.code)), each)
    return {text: [known[key] for key in sorted(known)] for text, known in found.items()}
