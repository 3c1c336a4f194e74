"""Each basic event as a small component, whose probability of being failed at a date is the event's at that time."""

from collections.abc import Sequence

from altapy.errors import ModelError, Position, UnsupportedModelError
from altapy.formats.openpsa.arithmetic import Quantity, TimeLaw
from altapy.formats.openpsa.terms import ONE, ZERO, flag, minus, number, over, product, real, total, truth
from altapy.gts.demands import at_start_or_never
from altapy.gts.expressions import BOOLEAN, FALSE, TRUE, Expr, Op
from altapy.gts.model import Assignment, Event, Law, Parameter, Transition, Variable

_TINY = number(1e-300)
# The format's tools read a tested event just before a test that falls on the mission time, and altapy reads every
# model just after. So tests are late by this share of their interval.
_TEST_LAG = number(1e-9)
_ARGUMENTS = {
    ("linear", 1): ("lambda",),
    ("exponential", 1): ("lambda",),
    ("GLM", 3): ("gamma", "lambda", "mu"),
    ("Weibull", 3): ("alpha", "beta", "t0"),
    ("periodic-test", 3): ("lambda", "tau", "theta"),
    ("periodic-test", 4): ("lambda", "mu", "tau", "theta"),
}


class Components:
    """The parameters, states and transitions made so far."""

    def __init__(self) -> None:
        self.parameters: dict[str, Parameter] = {}
        self.states: dict[str, Variable] = {}
        self.transitions: list[Transition] = []
        self.probabilities: list[Parameter] = []  # must be from 0 to 1
        self.positives: list[Parameter] = []
        self._name = ""  # of the basic event being added
        self._position: Position | None = None

    def parameter(self, name: str, value: Expr, position: Position | None) -> Expr:
        if name in self.parameters:
            raise ModelError(f"'{name}' would name two parameters; rename one", position)
        self.parameters[name] = Parameter(name, value.type, value, position)
        return Expr(Op.PARAMETER, value.type, (), name, position)

    def add(self, name: str, law: Quantity, position: Position, variable: str = "failed") -> Expr:
        """Returns the variable that is true while the event holds."""
        self._name, self._position = name, position
        failed = self._state(variable)
        if isinstance(law, Expr):
            delay = at_start_or_never(self._probability("probability", law))
            self._event("", Law.EMPIRICAL, delay, truth(Op.NOT, failed), self._set(TRUE, failed))
        elif names := _ARGUMENTS.get((law.kind, len(law.arguments))):
            self._add_law(law, dict(zip(names, law.arguments, strict=True)), failed)
        else:
            raise UnsupportedModelError(f"the probability of '{name}' is exp() of the mission time", position)
        return failed

    def _add_law(self, law: TimeLaw, given: dict[str, Expr], failed: Expr) -> None:
        """With a share below 1, the other failures go `unseen`: they last as long, and the event does not hold."""
        is_zero = {name: value.op is Op.CONSTANT and value.value == 0 for name, value in given.items()}
        values = {
            name: self._probability(name, value) if name == "gamma" else self._own(name, value)
            for name, value in given.items()
            if not (is_zero[name] and name in ("gamma", "t0"))
        }
        self.positives += [self.parameters[values["tau"].value]] if "tau" in values else []
        share = ONE if law.share is ONE else self._probability("share", law.share)
        modes = [("", failed, share)] + ([] if share is ONE else [("miss", self._state("unseen"), minus(ONE, share))])
        down = [state for _, state, _ in modes]
        is_up = truth(Op.NOT, truth(Op.OR, *down))
        can_fail = is_up
        if "t0" in values:
            started = self._state("started")
            self._event("start", Law.DIRAC, [values["t0"]], truth(Op.NOT, started), self._set(TRUE, started))
            can_fail = truth(Op.AND, started, is_up)
        for event, state, part in modes:
            self._event(event, *_time_to_failure(law.kind, values, part), can_fail, self._set(TRUE, state))
        if "gamma" in values:
            tried = self._state("tried")
            untried, chance = truth(Op.NOT, tried), values["gamma"]
            self._event("success", Law.DIRAC, [ZERO], untried, self._set(TRUE, tried), minus(ONE, chance))
            for event, state, part in modes:
                action = self._set(TRUE, tried, state)
                self._event(
                    f"{event}OnDemand" if event else "onDemand",
                    Law.DIRAC,
                    [ZERO],
                    untried,
                    action,
                    product(chance, part),
                )
        repaired, is_down = self._set(FALSE, *down), truth(Op.OR, *down)
        if law.kind == "GLM":
            self._event("repair", Law.EXPONENTIAL, [values["mu"]], is_down, repaired)
        elif law.kind == "periodic-test":
            tested, effect = self._state("tested"), repaired
            if "mu" in values:
                found = self._state("found")
                self._event("repair", Law.EXPONENTIAL, [values["mu"]], found, self._set(FALSE, found, *down))
                effect = [Assignment(found.value, TRUE, is_down, self._position)]
            first = total(values["theta"], product(_TEST_LAG, values["tau"]))
            delay = real(Op.IF, tested, values["tau"], first)
            self._event("test", Law.DIRAC, [delay], TRUE, [*self._set(TRUE, tested), *effect])

    def _own(self, name: str, value: Expr) -> Expr:
        return self.parameter(f"{self._name}.{name}", value, self._position)

    def _probability(self, name: str, value: Expr) -> Expr:
        own = self._own(name, value)
        self.probabilities.append(self.parameters[own.value])
        return own

    def _state(self, name: str) -> Expr:
        name = f"{self._name}.{name}"
        self.states[name] = Variable(name, BOOLEAN, FALSE, self._position)
        return flag(name)

    def _set(self, value: Expr, *states: Expr) -> list[Assignment]:
        return [Assignment(each.value, value, None, self._position) for each in states]

    def _event(
        self, name: str, law: Law, delay: Sequence[Expr], guard: Expr, action: list[Assignment], weight: Expr = ONE
    ) -> None:
        event = Event(
            f"{self._name}.{name}" if name else self._name, law, tuple(delay), weight, position=self._position
        )
        self.transitions.append(Transition(event, guard, tuple(action), self._position))


def _time_to_failure(kind: str, values: dict[str, Expr], share: Expr) -> tuple[Law, list[Expr]]:
    """With this share of the law's hazard."""
    if kind == "linear":
        return Law.UNIFORM, [ZERO, over(ONE, real(Op.MAX, values["lambda"], _TINY))]
    if kind != "Weibull":
        return Law.EXPONENTIAL, [product(share, values["lambda"])]
    scale, shape = values["alpha"], values["beta"]
    if share is not ONE:
        stretch = real(Op.POW, real(Op.MAX, share, _TINY), over(number(-1), shape))
        scale = product(scale, real(Op.MIN, stretch, number(1e200)))
    return Law.WEIBULL, [scale, shape]


def scaled(law: Quantity, share: Expr) -> Quantity:
    if isinstance(law, Expr):
        return product(share, law)
    if law.kind == "linear":
        return TimeLaw("linear", (product(share, *law.arguments),))
    return law._replace(share=product(share, law.share))
