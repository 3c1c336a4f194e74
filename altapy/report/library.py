"""The library's catalogue as text for a terminal, and as the manual's page."""

import re
import textwrap
from collections.abc import Iterable, Sequence

from altapy.report.tables import table_text
from altapy.syntax.library import Feature, LibraryClass, LibraryModule

_WIDTH = 120
_FEATURE_HEADER = ("kind", "name", "type", "default", "description")

_PAGE_HEAD = """\
# The component library

<!-- Made from the comments in stdlib/*.alt by `altapy stdlib -o docs/library.md`. Edit those, not this page. -->

With these classes, a usual study needs instances, parameters and wiring, but no transition. `altapy stdlib` lists
them, and `altapy stdlib NAME` shows one module or class. Three examples are built from them: a
[safety loop](../examples/safety_loop/README.md), a [power supply](../examples/power_supply/README.md) and a
[looped network](../examples/looped_network/README.md).

- **Classes combine.** A class of your own can extend one failure model, one block or process part, any policies and
  one crew pattern. They all act on the same state, `_health`.
- **Names.** Classes and domains are `UpperCamel`; parameters, ports and events `lowerCamel`; symbols `UPPER_CASE`.
  State variables and whatever is internal start with `_`.
- **Your names come first.** Your own `Component`, `Pump` or `WORKING` changes nothing in the library, whose class is
  then still there as `stdlib.process.Pump`.
- **Connect every `in` port.** `altapy check` warns of one that is left open.
- **Defaults are placeholders**, not reliability data. Times and rates are in any one unit.
- **Markov models.** Delays are exponential or immediate, except in `WearOut`, `ProofTested`, `CalendarBased` and
  `Inspected`. Spares, crews, common causes and `Deferred` make components depend on each other."""


def _feature_row(feature: Feature) -> tuple[str, ...]:
    kind = f"{feature.direction} port" if feature.direction else feature.kind
    return kind, feature.name, feature.type or "", feature.default or "", feature.description


def _wrapped(text: str) -> str:
    return textwrap.fill(text, _WIDTH, break_on_hyphens=False)


def listing_text(classes: Iterable[LibraryClass]) -> str:
    return table_text(("module", "class", "summary"), [(each.module, each.name, each.summary) for each in classes])


def module_text(module: LibraryModule) -> str:
    return f"{module.introduction}\n\n{listing_text(module.classes)}"


def class_text(shown: LibraryClass) -> str:
    table = table_text(_FEATURE_HEADER, map(_feature_row, shown.features))
    return f"{shown.name} (import {shown.module};)\n\n{_wrapped(shown.description)}\n\n{table}"


def _markdown_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))


def class_markdown(shown: LibraryClass) -> str:
    rows = [
        (kind, f"`{name}`", type_name, default and f"`{default}`", description)
        for kind, name, type_name, default, description in map(_feature_row, shown.features)
    ]
    return f"### {shown.name}\n\n{_wrapped(shown.description)}\n\n{_markdown_table(_FEATURE_HEADER, rows)}"


def module_markdown(module: LibraryModule) -> str:
    introduction = re.sub(
        r"(?ms)^    .*", lambda code: f"```altarica\n{textwrap.dedent(code[0])}\n```", module.introduction
    )
    domains = [
        _wrapped(f"**Domain `{each.name}`** ({', '.join(each.symbols)}). {each.description}") for each in module.domains
    ]
    return "\n\n".join([f"## {module.name}", introduction, *domains, *map(class_markdown, module.classes)])


def page_markdown(modules: Sequence[LibraryModule]) -> str:
    contents = [
        (f"`{module.name}`", ", ".join(f"[{each.name}](#{each.name.lower()})" for each in module.classes))
        for module in modules
    ]
    return "\n\n".join([_PAGE_HEAD, _markdown_table(("module", "classes"), contents), *map(module_markdown, modules)])
