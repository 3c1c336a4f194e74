"""What a reader of the cut sets must know: the warnings, and the notes on how to read the figures."""

from collections.abc import Collection, Iterator

from altapy.analysis.cutsets.cascades import PRIORITY
from altapy.analysis.cutsets.study import Study
from altapy.errors import UnsupportedModelError
from altapy.warning_names import named

_UNWANTED = "--top takes the unwanted event, as in 'not OK'"


def some(names: Collection[str]) -> str:
    return ", ".join(sorted(names)[:5]) + (f" and {len(names) - 5:,} more" if len(names) > 5 else "")


def about_the_top_event(study: Study, coherent: bool, holds_at_first: bool) -> Iterator[str]:
    name, diagram = study.name, study.diagram
    if diagram.lower == diagram.upper <= 1:
        yield named("constant-top", f"'{name}' is {'always' if diagram.root else 'never'} true, whatever fails")
    elif holds_at_first:
        yield named("top-at-start", f"'{name}' is true before anything fails; {_UNWANTED}")
    if study.likely_failures:
        cause = f"the likeliest choice on demand leads towards '{name}', so it counts as a failure"
        yield named("likely-failure", f"{cause}: {some(study.likely_failures)}; {_UNWANTED}")
    if not coherent:
        yield named(
            "not-coherent",
            f"'{name}' is not coherent: a further event can make it false again. Its probability allows for that, "
            "but the cut sets leave out what must not have occurred, so they overstate it",
        )
    for unfolding in diagram.system.joint.values():
        try:
            diagram.system.solvers.method(unfolding.chain)
        except UnsupportedModelError as error:
            if any(move.firing.delay.corners for moves in unfolding.chain.moves for move in moves):
                doubt = "the lengths of delays are ignored, so a cut set may be one that timing makes impossible"
                yield named("untimed", f"{doubt}; sequences respects them ({error.cause.partition(';')[0]})")
                break
    if diagram.restless:
        yield named(
            "endless-firing",
            f"immediate events fire without end after {', '.join(diagram.restless)}; such states are in no cut set, "
            "and count in the upper bound. Follow them with step, and give one of the events a delay",
        )


def about_the_bounds(study: Study, lower: float, upper: float) -> str:
    diagram, causes = study.diagram, []
    if diagram.lower != diagram.root:
        causes.append("the order of the failures matters in a module that is too large to solve as a chain")
    if diagram.system.depth is not None:
        causes.append(f"a module was followed up to {diagram.system.depth} failures only")
    return named(
        "probability-bounds",
        f"the probability of '{study.name}' is only known to lie between {lower:.6g} and {upper:.6g}, as "
        f"{' and '.join(causes) or 'some states have no value'}. The upper bound is given, and importance is "
        "approximate; use simulate for an estimate",
    )


def notes(study: Study, can_recover: bool) -> Iterator[str]:
    system = study.diagram.system
    if can_recover:
        yield (
            f"'{study.name}' can become false again, so each probability is that of its holding at the date "
            "(has-value), not that of its having occurred by then (had-value)."
        )
    if choices := study.diagram.normal_choices:
        yield f"These choices are taken as normal, and are in no cut set: {some(choices)}."
    if any(each.has_priorities for each in (system.switches, *system.joint.values()) if each):
        yield f"Immediate events whose expectations differ {PRIORITY:.0e} times or more fire in that order."
