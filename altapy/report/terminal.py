"""A report as text."""

import textwrap

from altapy.report.content import PARTIAL, Report, Role, Section
from altapy.report.tables import printable, table_text

_WIDTH = 120  # of a note


def _section_text(section: Section) -> str:
    lines, notes = list(map(printable, section.lines)), list(section.notes)
    if (table := section.table) and table.size:
        rows, cut = table.texts(table.most_in_terminal)
        lines += [table_text(table.header, rows, align=table.align), *cut]
    wrapped = (textwrap.fill(printable(note), _WIDTH, break_on_hyphens=False, break_long_words=False) for note in notes)
    return "\n\n".join(filter(None, ["\n".join(lines), "\n".join(wrapped)]))


def terminal_text(report: Report) -> str:
    texts = map(_section_text, report.having(Role.RESULT, Role.DIGEST, Role.RUN))
    return f"{PARTIAL}\n" * report.partial + "\n\n".join(filter(None, texts))
