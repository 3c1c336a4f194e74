"""A common-cause group as independent events, one for each set of members that can fail together."""

import math
from collections.abc import Callable
from itertools import combinations

from altapy.errors import did_you_mean
from altapy.formats.openpsa.arithmetic import Quantity
from altapy.formats.openpsa.basic_events import Components, scaled
from altapy.formats.openpsa.definitions import Definition, content, unexpected
from altapy.formats.openpsa.terms import ONE, minus, number, over, product, total
from altapy.formats.xml import Element
from altapy.gts.expressions import Expr
from altapy.syntax.limits import Limit

_MODELS = ("beta-factor", "MGL", "alpha-factor", "phi-factor")
_PARTS = ("members", "distribution", "factors", "factor")
_EVENTS = Limit("the events of a common-cause group", 5000, "events")


def expand(
    group: Definition, members: list[Definition], components: Components, read: Callable[[Element], Quantity]
) -> tuple[dict[str, list[Expr]], list[Expr]]:
    """The variables that fail each member, and the factors."""
    element, size = group.element, len(members)
    model = element.required("model")
    if model not in _MODELS:
        hint = did_you_mean(model, _MODELS) or f"; the models are {', '.join(_MODELS)}"
        raise element.error(f"unknown common-cause model '{model}'{hint}")
    parts = content(element, 3, 3, "name", "model", "role")
    if unknown := [each for each in parts if each.tag not in _PARTS]:
        raise unexpected(unknown[0], "in <define-CCF-group>", _PARTS)
    by_tag = {each.tag.removesuffix("s"): each for each in parts}
    if len(by_tag) < 3:
        raise element.error("a common-cause group needs <members>, <distribution> and <factors>")
    listed = content(by_tag["factor"], 1) if by_tag["factor"].tag == "factors" else [by_tag["factor"]]
    factors = _factors(group, model, size, listed, components, read)
    law, shares = read(content(by_tag["distribution"], 1, 1)[0]), _shares(model, size, factors)
    _EVENTS.enforce(sum(math.comb(size, level) for level in shares), f"group '{group.name}'", element.position)
    causes: dict[str, list[Expr]] = {each.name: [] for each in members}
    for level, share in shares.items():
        for struck in combinations(causes, level):
            name = struck[0] if level == 1 else f"{group.name}[{'+'.join(struck)}]"
            cause = components.add(name, scaled(law, share), element.position, "alone" if level == 1 else "failed")
            for member in struck:
                causes[member].append(cause)
    return causes, list(factors.values())


def _factors(
    group: Definition,
    model: str,
    size: int,
    listed: list[Element],
    components: Components,
    read: Callable[[Element], Quantity],
) -> dict[int, Expr]:
    """By level, from the model's lowest, without a gap."""
    lowest = {"beta-factor": size, "MGL": 2}.get(model, 1)
    factors: dict[int, Expr] = {}
    level = lowest - 1
    for each in listed:
        if each.tag != "factor":
            raise unexpected(each, "in <factors>", ["factor"])
        value, text = read(content(each, 1, 1, "level")[0]), each.attributes.get("level", str(level + 1)).strip()
        level = int(text) if text.isdecimal() and len(text) < 10 else 0
        level = size if model == "beta-factor" and 1 < level < size else level
        if not lowest <= level <= size or level in factors:
            raise each.error(
                f"this {model} group takes one factor for each level from {lowest} to {size}, not '{text}'"
            )
        if not isinstance(value, Expr):
            raise each.error("a common-cause factor can't depend on the mission time")
        factors[level] = components.parameter(f"{group.name}.factor{level}", value, each.position)
        components.probabilities.append(components.parameters[factors[level].value])
    if missing := set(range(lowest, max(factors))) - set(factors):
        raise group.element.error(f"group '{group.name}' has no factor for level {min(missing)}")
    return dict(sorted(factors.items()))


def _shares(model: str, size: int, factors: dict[int, Expr]) -> dict[int, Expr]:
    """By the number of members struck, an event's share of a member's total probability."""
    if model == "beta-factor":
        return {1: minus(ONE, factors[size]), size: factors[size]}
    if model == "phi-factor":
        return factors
    _EVENTS.enforce(math.comb(size, min(max(factors), size // 2, 20)), "a common-cause group")
    shares = {}
    for level in range(1, max(factors) + 1):
        if model == "MGL":
            stops = minus(ONE, factors[level + 1]) if level + 1 in factors else ONE
            share = product(*(factors[lower] for lower in range(2, level + 1)), stops)
        else:  # alpha factors, for tests that are not staggered
            weights = {each: product(number(each), factor) for each, factor in factors.items()}
            share = over(weights[level], total(*weights.values()))
        shares[level] = over(share, number(math.comb(size - 1, level - 1)))
    return shares
