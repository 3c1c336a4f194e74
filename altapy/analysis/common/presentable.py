"""What every result can do once it describes itself: print, plot, write a report or a workbook, show in a notebook."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from altapy.alerts import audible
from altapy.analysis.common.provenance import Provenance
from altapy.errors import UsageError
from altapy.files import PathLike, write_whole
from altapy.report.charts import Chart, Timeline
from altapy.report.content import Report
from altapy.report.terminal import terminal_text

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure


class NotFound(UsageError, KeyError):
    """An index that names nothing in a result."""


class Presentable:
    """A subclass is a dataclass with `repr=False`. It gives `warnings`, `to_dict`, `table`, `describe` and `chart`."""

    warnings: tuple[str, ...]
    provenance = Provenance()  # the API's calls fill it in

    def to_dict(self) -> dict[str, Any]:
        """What `--format json` writes, with NaN and infinity where that has null."""
        raise NotImplementedError

    def lazy_dict(self) -> dict[str, Any]:
        """The same, where a list that may have millions of entries can be an iterator."""
        return self.to_dict()

    def table(self) -> tuple[tuple[str, ...], Iterator[tuple[Any, ...]]]:
        """The header and rows of the CSV and the frame."""
        raise NotImplementedError

    def describe(self) -> Report:
        """The answer and the tables. The warnings, the model and how to repeat the run are added to them."""
        raise NotImplementedError

    def chart(self) -> Chart | Timeline:
        """Raises UsageError, with the cure, when there is nothing to draw."""
        raise NotImplementedError

    def _record(self, provenance: Provenance, warnings: Iterable[str]) -> None:
        object.__setattr__(self, "provenance", provenance)
        object.__setattr__(self, "warnings", tuple(dict.fromkeys(audible(warnings))))

    def _report(self, *more: Any) -> Report:
        report, provenance = self.describe(), self.provenance
        warnings = list(dict.fromkeys([*self.warnings, *provenance.model_warnings]))
        return replace(report, sections=[*report.sections, *more], warnings=warnings, command=provenance.command)

    def to_frame(self) -> "pandas.DataFrame":
        """The rows of the CSV."""
        try:
            import pandas
        except ImportError:
            raise UsageError("to_frame needs pandas: pip install 'altapy[pandas]'") from None
        header, rows = self.table()
        return pandas.DataFrame(list(rows), columns=list(header))

    def plot(self) -> "Figure":
        from altapy.report.picture import chart_figure

        return chart_figure(self.chart())

    def to_html(self) -> str:
        """The text of the report."""
        from altapy.analysis.common.structure import model_sections
        from altapy.report.html import page_html

        try:
            chart = self.chart()
        except UsageError:
            chart = None
        return page_html(self._report(*model_sections(self.provenance.models), *self.provenance.sections()), chart)

    def report(self, path: PathLike) -> None:
        """Write the self-contained HTML report."""
        write_whole(path, self.to_html())

    def workbook(self, path: PathLike) -> None:
        """Write an Excel workbook, with a sheet for each table."""
        from altapy.report.workbook import workbook_bytes

        write_whole(path, workbook_bytes(self._report(*self.provenance.sections())))

    def __repr__(self) -> str:
        return terminal_text(self.describe())

    def _repr_html_(self) -> str:
        from altapy.report.html import notebook_html

        return notebook_html(self._report())
