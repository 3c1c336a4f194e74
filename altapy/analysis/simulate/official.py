"""A simulation's options from the official study files: indicators (`.idf`) and the mission (`.mdf`)."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal, InvalidOperation

from altapy.alerts import issue
from altapy.analysis.common.dates import date_range, study_dates
from altapy.analysis.common.indicators import find_kind, find_subject, indicator_label, make_indicator
from altapy.analysis.simulate.options import MAX_HISTORIES, SimulationOptions
from altapy.errors import UsageError
from altapy.files import PathLike
from altapy.formats.xml import Element, read_xml
from altapy.gts.indicators import Indicator, Kind
from altapy.gts.model import FlatModel
from altapy.warning_names import named

_ROOT = "ar3ccp"
_STATISTICS = ("mean", "standard-deviation", "confidence-range")


@dataclass(frozen=True)
class Mission:
    time: float
    dates: tuple[float, ...]
    seed: int | None
    runs: int | None
    results_path: str | None


@contextlib.contextmanager
def _blaming(element: Element) -> Iterator[None]:
    """What would be a wrong call on the command line is a fault of the file here."""
    try:
        yield
    except UsageError as error:
        raise element.error(error.cause) from None


def _children(element: Element, attributes: tuple[str, ...], *tags: str) -> list[Element]:
    element.check_attributes(*attributes)
    if element.text:
        raise element.error(f"<{element.tag}> holds the text '{element.text[:40]}', but should have none")
    return element.known_children(*tags)


def _only(parent: Element, attributes: tuple[str, ...], tag: str) -> Element:
    children = _children(parent, attributes, tag)
    if len(children) != 1:
        raise (children[1] if children else parent).error(f"<{parent.tag}> needs exactly one <{tag}>")
    return children[0]


def read_idf(path: PathLike, model: FlatModel) -> dict[str, Indicator]:
    """The indicators by name, in the file's order."""
    root = read_xml(path, _ROOT)
    indicators: dict[str, Indicator] = {}
    for calculation in _children(root, (), "calculation"):
        elements = _children(calculation, ("observer",), "indicator")
        observer = calculation.required("observer")
        with _blaming(calculation):
            find_subject(model, observer)
        for element in elements:
            for statistic in _children(element, ("name", "type", "value"), *_STATISTICS):
                _children(statistic, ())
            with _blaming(element):
                kind = find_kind(element.required("type").strip())
                value = None if kind in (Kind.VALUE, Kind.MEAN_VALUE) else element.attributes.get("value") or None
                indicator = make_indicator(model, kind, observer, value)
            name = element.attributes.get("name") or indicator_label(indicator)
            if indicators.setdefault(name, indicator) is not indicator:
                raise element.error(f"two indicators are named '{name}'")
    if not indicators:
        raise root.error("the file has no <indicator>")
    return indicators


def _number(element: Element, attribute: str) -> Decimal:
    text = element.required(attribute)
    with contextlib.suppress(InvalidOperation):
        number = Decimal(text)
        if number.is_finite() and 0 <= float(number) < math.inf:
            return number
    hint = "; write decimals with a point, and thousands without a mark" if "," in text else ""
    raise element.error(f"'{attribute}' must be a number of at least 0, not '{text}'{hint}")


def _optional_count(element: Element, attribute: str, least: int, most: int) -> int | None:
    if not element.attributes.get(attribute, "").strip():
        return None
    number = _number(element, attribute)
    if not least <= number <= most or number != int(number):
        raise element.error(f"'{attribute}' must be a whole number from {least} to {most}, not {number}")
    if number.as_tuple().exponent == -3:
        raise element.error(f"'{attribute}' is {number}, which is ambiguous: write it without the point")
    return int(number)


def read_mdf(path: PathLike) -> Mission:
    simulation = _only(read_xml(path, _ROOT), (), "simulation")
    schedule = _only(simulation, ("seed", "number-of-runs", "results-csv"), "schedule")
    dates: list[float] = []
    for element in _children(schedule, ("mission-time",), "range", "date"):
        attributes = ("from", "to", "step") if element.tag == "range" else ("value",)
        _children(element, attributes)
        numbers = [float(_number(element, attribute)) for attribute in attributes]
        with _blaming(element):
            dates += date_range(*numbers) if element.tag == "range" else numbers
    return Mission(
        time=float(_number(schedule, "mission-time")),
        dates=tuple(dates),
        seed=_optional_count(simulation, "seed", 0, 2**64 - 1),
        runs=_optional_count(simulation, "number-of-runs", 1, MAX_HISTORIES),
        results_path=simulation.attributes.get("results-csv") or None,
    )


def with_study_files(
    options: SimulationOptions, model: FlatModel, idf: PathLike | None, mdf: PathLike | None
) -> SimulationOptions:
    """The options, with what they leave open taken from the files."""
    if idf is not None:
        others = [] if options.indicators is None else options.named_indicators(model)
        by_name = {name or indicator_label(indicator): indicator for name, indicator in others}
        options = replace(options, indicators=read_idf(idf, model) | by_name)
    return options if mdf is None else with_mission(options, mdf)


def with_mission(options: SimulationOptions, mdf: PathLike) -> SimulationOptions:
    mission = read_mdf(mdf)
    time = mission.time if options.time is None else options.time
    end = study_dates(time, open_ended=True)[-1]
    if max(mission.dates, default=0) > max(mission.time, end):
        issue([named("dates-after-mission", f"{mdf}: the dates after the mission time {end:.12g} are left out")])
    return replace(
        options,
        time=time,
        at=[date for date in mission.dates if date <= end] if options.at is None else options.at,
        seed=mission.seed if options.seed is None else options.seed,
        runs=mission.runs if options.runs is None else options.runs,
    )
