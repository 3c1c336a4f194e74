"""Reading `--vary`."""

import re
from typing import Any

from altapy.alerts import issue
from altapy.analysis.common.dates import date_range
from altapy.analysis.common.readings import list_doubts
from altapy.analysis.compare.variants import MAX_VARIANTS
from altapy.arguments import number_hint
from altapy.cli.options import ModelFiles, split_setting
from altapy.errors import LimitError, UsageError
from altapy.report.tables import value_text


def _values(item: str) -> list[str]:
    if re.match(r"0\d", item):
        raise UsageError(f"in --vary, commas separate values, and '{item}' is not one: write 1000 and 0.05")
    if ":" not in item or item.startswith("'"):
        return [item]
    try:
        start, stop, step = map(float, item.split(":"))
        count = (stop - start) / step
        if not count > MAX_VARIANTS:
            return [value_text(value) for value in date_range(start, stop, step)]
    except (ValueError, ZeroDivisionError, UsageError):
        hint = next(filter(None, map(number_hint, item.split(":"))), "")
        raise UsageError(f"a range of values is FROM:TO:STEP, rising from 0 or more, not '{item}'{hint}") from None
    cause = f"the range '{item}' has {count + 1:,.0f} values, past the limit of {MAX_VARIANTS} variants"
    raise LimitError(f"{cause}; it is FROM:TO:STEP, so take a longer step")


def varied_values(settings: tuple[str, ...], files: ModelFiles, *, with_ranges: bool = False) -> dict[str, Any]:
    """A list of texts for each path. `with_ranges` also takes FROM:TO, and gives it as a tuple."""
    grid: dict[str, Any] = {}
    for setting in settings:
        path, listed = split_setting(setting)
        items = [item.strip() for item in listed.split(",")]
        if re.search(r";(?=([^']*'[^']*')*[^']*$)", setting):
            cure = "separate values by commas, and give each parameter a --vary of its own"
            raise UsageError(f"--vary takes no semicolon, unlike '{setting}': {cure}, as in --vary a=1,2 --vary b=3,4")
        if not path or not all(items):
            raise UsageError(f"--vary takes PATH=VALUE,VALUE,..., as in repairers=1,2,3, not '{setting}'")
        if path in grid or path in files.parameters:
            raise UsageError(f"'{path}' is given twice, by --vary and {'--vary' if path in grid else '--set'}")
        if with_ranges and any(item.count(":") == 1 and not item.startswith("'") for item in items):
            if len(items) > 1:
                cure = "write no comma within a number"
                raise UsageError(f"--vary takes one range FROM:TO, or a list of choices, not '{listed}'; {cure}")
            grid[path] = tuple(end.strip() for end in listed.split(":"))
            continue
        grid[path] = [value for item in items for value in _values(item)]
        issue(list_doubts(f"--vary {path}", listed))
    return grid
