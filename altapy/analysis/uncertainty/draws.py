"""The uncertain parameters, and Sobol designs of their values that reach far into long tails."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri
from scipy.stats import qmc

from altapy.analysis.uncertainty.laws import ParameterLaw, parse_law
from altapy.engine.data.study import Floats
from altapy.errors import LimitError, UsageError
from altapy.formats.parameter_tables.reader import Row
from altapy.gts.expressions import INTEGER, REAL, Value
from altapy.gts.model import FlatModel
from altapy.gts.parameters import may_name, parameters_named

MAX_PARAMETERS = 200
FAR_LEVEL = 1e-4  # a value that is less likely than this may be rejected by the model, and is then left out
_SCORES = np.linspace(-6, 6, 4801)  # of the standard normal law
_WIDENING = 2.5


class Uncertain(NamedTuple):
    """One draw serves all its `names`."""

    path: str
    names: tuple[str, ...]
    law: ParameterLaw
    is_whole: bool
    is_narrowed: bool = False  # some that the path matches are certain, and are not among the names

    def values(self, levels: Floats) -> Floats:
        values = self.law.quantile(levels)
        return np.rint(values) if self.is_whole else values


def _uncertain(model: FlatModel, path: str, text: Any) -> Uncertain:
    if not isinstance(text, str):
        raise UsageError(f"the law of '{path}' must be a text such as 'uniform(0, 9e-4)', not {text!r}")
    names = parameters_named(model, path)
    for name in names:
        if (kind := model.parameters[name].type) not in (INTEGER, REAL):
            raise UsageError(f"'{name}' is of type {kind}, and only a number can have a law; use compare --vary")
    try:
        law = parse_law(model, text)
    except UsageError as error:
        raise UsageError(f"in '{path}={text.strip()[:200]}': {error.cause}") from None
    return Uncertain(path, tuple(names), law, any(model.parameters[name].type is INTEGER for name in names))


def _fixed_later(model: FlatModel, rows: Sequence[Row], rank: int) -> list[str]:
    """The paths whose values win over a row's law: those of later, plain rows of its table, and of `--set`."""
    own, given = rows[rank], {(row.path, row.value) for row in rows}
    plain = (row for row in rows[rank:] if row.source is own.source and row.value is not None and not row.law.strip())
    settings = (path for path, value in model.settings.items() if (path, value) not in given)
    return [*(row.path for row in plain if row.path != own.path), *settings]


def _of_rows(model: FlatModel, rows: Sequence[Row]) -> Iterator[Uncertain]:
    for rank, row in enumerate(rows):
        if row.law.strip(" -"):
            try:
                found = _uncertain(model, row.path, row.law)
            except UsageError as error:
                raise row.error(error.cause) from None
            fixed = _fixed_later(model, rows, rank)
            if names := tuple(name for name in found.names if not any(may_name(path, name) for path in fixed)):
                yield found._replace(names=names, is_narrowed=names != found.names)


def uncertain_parameters(model: FlatModel, laws: Mapping[str, Any], rows: Sequence[Row]) -> list[Uncertain]:
    """A later row of a table wins, then a later one of `laws`."""
    found = list(_of_rows(model, rows))
    found += [_uncertain(model, str(path).strip(), text) for path, text in laws.items()]
    owners = {name: rank for rank, each in enumerate(found) for name in each.names}
    kept = [found[rank] for rank in sorted(set(owners.values()))]
    if not kept:
        cure = "give --uncertain 'PATH=uniform(0, 9e-4)', or fill the column 'uncertainty' of a --parameters table"
        raise UsageError(f"no parameter is uncertain: {cure}")
    if len(kept) > MAX_PARAMETERS:
        cure = "let a wildcard share one draw among like parameters"
        raise LimitError(f"{len(kept):,} uncertain parameters pass the limit of {MAX_PARAMETERS}; {cure}")
    return kept


def settings_of(parameters: Sequence[Uncertain], values: Floats) -> dict[str, Value]:
    pairs = zip(parameters, values.tolist(), strict=True)
    return {
        path: int(value) if each.is_whole and abs(value) < 2**62 else float(f"{value:.15g}")
        for each, value in pairs
        for path in (each.names if each.is_narrowed else [each.path])
    }


class Draws(NamedTuple):
    """A row per draw, and a column per parameter."""

    values: Floats
    levels: Floats  # of the values in their laws, from 0 to 1
    ratios: Floats  # the law's density over that of the design

    @property
    def weights(self) -> Floats:
        return self.ratios.prod(axis=1)

    def rows(self, chosen: Any) -> "Draws":
        return Draws(self.values[chosen], self.levels[chosen], self.ratios[chosen])


def unit_points(size: int, count: int, seed: Sequence[int]) -> Floats:
    """The first points of a scrambled Sobol sequence."""
    sequence = qmc.Sobol(size, rng=np.random.default_rng(seed))
    return sequence.random_base2((count - 1).bit_length())[:count]


def draws_at(parameters: Sequence[Uncertain], points: Floats, *, widened: bool = True) -> Draws:
    """With an error factor of 10, half of the variance comes from the highest 0.3% of the values.

    So a long tail is drawn from a mixture with a wider law, and weighted back. The more such laws there are, the less
    each is widened, which keeps the weights below 5 or so.
    """
    share = min(0.4, 1.5 / max(sum(any(each.law.tails) for each in parameters), 1))
    levels, ratios = points.clip(*ndtr(_SCORES[[0, -1]])), np.ones_like(points)
    middles = (_SCORES[1:] + _SCORES[:-1]) / 2
    plain, wide = np.diff(ndtr(_SCORES)), np.diff(ndtr(_SCORES / _WIDENING))
    for column, each in enumerate(parameters):
        if widened and any(each.law.tails):
            masses = np.where(np.where(middles < 0, *each.law.tails), (1 - share) * plain + share * wide, plain)
            masses /= masses.sum()
            scores = np.interp(points[:, column], np.append(0, masses.cumsum()), _SCORES)
            levels[:, column], ratios[:, column] = ndtr(scores), np.interp(scores, middles, plain / masses)
    values = np.column_stack([each.values(levels[:, column]) for column, each in enumerate(parameters)])
    return Draws(values, levels, ratios)


def is_far(levels: Floats) -> bool:
    return bool((np.abs(ndtri(levels)) > -ndtri(FAR_LEVEL)).any())
