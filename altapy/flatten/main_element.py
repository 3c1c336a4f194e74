"""Chooses the main element."""

from altapy.errors import ModelError, UsageError
from altapy.flatten.declarations import Context, Declarations, Definition
from altapy.flatten.steps import run
from altapy.flatten.templates import Template, Templates
from altapy.syntax.diagnostics import Diagnostics, listed, suggestion


def main_template(
    templates: Templates, declarations: Declarations, main: str | None, diagnostics: Diagnostics
) -> Template:
    own = [each for each in (*declarations.blocks.items, *declarations.classes.items) if not each.file.is_imported]
    for definition in own:
        run(templates.build(definition.body, definition.context))
    try:
        chosen = _only_candidate(own, templates.used, declarations) if main is None else _named(main, declarations)
    except (ModelError, UsageError):
        diagnostics.stop_if_failed()
        raise
    return run(templates.build(chosen.body, chosen.context))


def _named(main: str, declarations: Declarations) -> Definition:
    name, top = main.replace("'", ""), Context("", in_library=False)
    found = declarations.blocks.find(name, top) or declarations.classes.find(name, top)
    if found is None:
        names = [*declarations.blocks.names(), *declarations.classes.names()]
        hint = suggestion(name, names) or (f"; the candidates are {listed(names)}" if names else "")
        raise UsageError(f"there is no top-level block or class '{name}' to take as the main element{hint}")
    return found


def _only_candidate(own: list[Definition], used: set[Definition], declarations: Declarations) -> Definition:
    blocks = [each for each in own if not each.body.is_class]
    candidates = blocks or [each for each in own if each not in used] or declarations.blocks.items
    if not candidates:
        raise ModelError("the model declares no block or class", file=declarations.files[0].source.name)
    if len(candidates) > 1:
        names = listed([each.name for each in candidates], most=40)
        cause = f"several elements could be the main one: {names}; choose with --main"
        raise ModelError(cause, candidates[1].body.name.position)
    return candidates[0]
