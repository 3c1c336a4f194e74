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

Which ready-made classes are there? With these, a usual study needs instances, parameters and wiring, but no
transition. The [tutorial](tutorial.md) builds one. This command shows a class with all its parameters, defaults, ports
and events:

```sh
altapy stdlib ColdSpare
```

Below, each class is followed by the parameters that it adds to those of its bases.

- **Classes combine.** Your class can extend failure models, one block or process part, any policies, `NeedsParts` and
  one crew pattern. They all act on the same state, `_health`.
- **Connect every `in` port.** `altapy check` warns of one that is left open.
- **Defaults are placeholders**, not reliability data. Times and rates are in any one unit. A value out of range is an
  error.
- **Your names come first.** Your own `Pump` or `WORKING` changes nothing in the library, whose class remains available
  as `stdlib.process.Pump`. Names that start with `_` are internal.
- **Markov models.** A class with a `scale`, an interval, an age, a time or a delay among its parameters is not
  Markovian. Spares, crews, stocks, common causes and `Deferred` make components depend on each other.

Examples: a [pumping station](../examples/station/README.md), a [safety loop](../examples/safety_loop/README.md), a
[power supply](../examples/power_supply/README.md) and a [looped network](../examples/looped_network/README.md)."""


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


def _introduction(module: LibraryModule) -> list[str]:
    text = re.sub(r"(?ms)^    .*", lambda code: f"```altarica\n{textwrap.dedent(code[0])}\n```", module.introduction)
    domains = [
        _wrapped(f"**Domain `{each.name}`** ({', '.join(each.symbols)}). {each.description}") for each in module.domains
    ]
    return [f"## {module.name}", text, *domains]


def module_markdown(module: LibraryModule) -> str:
    return "\n\n".join([*_introduction(module), *map(class_markdown, module.classes)])


def _class_item(shown: LibraryClass) -> str:
    parameters = ", ".join(f"`{name}`" for name in shown.added_parameters)
    text = f"- **{shown.name}**{f' ({parameters})' * bool(parameters)}. {shown.description}"
    return textwrap.fill(text, _WIDTH, subsequent_indent="  ", break_on_hyphens=False)


def page_markdown(modules: Sequence[LibraryModule]) -> str:
    """An overview: the ports, events and defaults are left to `altapy stdlib NAME`."""
    parts = [_PAGE_HEAD]
    for module in modules:
        parts += [*_introduction(module), "\n".join(map(_class_item, module.classes))]
    return "\n\n".join(parts)
