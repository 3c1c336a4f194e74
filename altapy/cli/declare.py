"""Helpers for declaring options."""

import functools
import math
import re
from collections.abc import Callable
from typing import Any

import click

from altapy.arguments import number_hint
from altapy.errors import UsageError

Command = Callable[..., Any]
Decorator = Callable[[Command], Command]


def stacked(*decorators: Decorator) -> Decorator:
    """One decorator from several, which `--help` lists in this order."""
    return lambda command: functools.reduce(lambda inner, decorate: decorate(inner), reversed(decorators), command)


def single_option(flag: str, **settings: Any) -> Decorator:
    """An option that users may take for repeatable. Click would keep the last value and drop the others in silence."""

    def only(context: click.Context, parameter: click.Parameter, values: tuple[str, ...]) -> str | None:
        if len(set(values)) > 1:
            raise UsageError(f"{flag} takes one value, but was given {' and '.join(map(repr, values))}")
        return values[0] if values else None

    return click.option(flag, multiple=True, callback=only, **settings)


class _Count(click.ParamType):
    name = "count"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        try:
            return int(value)
        except ValueError:
            pass
        try:
            number = float(value)
        except ValueError:
            number = math.nan
        if not number.is_integer() or re.fullmatch(r"\d+\.000", str(value)):  # in some countries, thousands
            self.fail(f"'{value}' is not a whole number such as 10000 or 1e6", param, ctx)
        return int(number)


class _Number(click.ParamType):
    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        try:
            return float(value)
        except ValueError:
            self.fail(f"'{value}' is not a number{number_hint(value)}", param, ctx)


COUNT = _Count()  # a whole number, also written as 1e6
NUMBER = _Number()
