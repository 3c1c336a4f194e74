"""A Markov model's solution as text for people."""

import math

from altapy.analysis.markov.result import Solution, SteadyFigure
from altapy.report.tables import cell_text, date_text, number_text, printable, table_text

_DIGITS, _MOST_DIGITS = 9, 15


def _figure_texts(mean: float, error: float) -> list[str]:
    """With the digits that the error leaves, and enough of them to tell a probability from 1."""
    if not math.isfinite(mean):
        return ["infinite" if mean > 0 else "-", "-"]
    digits = _DIGITS
    if 0 < 1 - mean < 1e-5:
        digits = min(4 - math.floor(math.log10(1 - mean)), _MOST_DIGITS)
    if 0 < error < math.inf and mean:
        digits = max(min(digits, 1 + math.floor(math.log10(abs(mean)) - math.log10(error))), 2)
    return [number_text(mean, digits), f"{error:.1e}" if error else "0"]


def _subject(figure: SteadyFigure) -> str:
    return figure.observer if figure.value is None else f"failed: {figure.observer} == {cell_text(figure.value)}"


def solution_text(solution: Solution) -> str:
    def counted(count: int, noun: str) -> str:
        return f"{count:,} {noun}{'' if count == 1 else 's'}"

    sizes = f"{counted(solution.states, 'state')}, {counted(solution.transitions, 'transition')}"
    removed = f" ({counted(solution.immediate_states, 'immediate state')} removed)" if solution.immediate_states else ""
    lines = [
        printable(f"{solution.model}: {sizes}{removed}"),
        f"Built in {solution.seconds.build:.2f} s, solved in {solution.seconds.run:.2f} s",
    ]
    if solution.estimates:
        rows = [
            [curve.label, date_text(date), *_figure_texts(mean, error)]
            for curve in solution
            for date, mean, error in curve.rows()
        ]
        lines += ["", table_text(["indicator", "time", "mean", "error"], rows, align="<>>>")]
    if solution.steady:
        rows = [[each.name, _subject(each), *_figure_texts(each.mean, each.error)] for each in solution.steady.values()]
        lines += ["", table_text(["long run", "of", "mean", "error"], rows, align="<<>>")]
    return "\n".join(lines)
