"""Following a compiled history with the plain interpreter, and computing its indicators from their definitions."""

import math
from itertools import pairwise

import pytest

from altapy.engine.interpreter.states import Interpreter
from altapy.errors import EvaluationError
from altapy.gts.model import Law

ROUNDED = 1 + 1e-14  # the engine makes up for the rounding of a sum of delays, and this does not


class Replay:
    def __init__(self, model, study):
        self.model, self.study, self.interpreter = model, study, Interpreter(model)
        self.windows = {}  # the earliest and latest date of each enabled transition
        self.kept = {}
        self.lasting = {}  # the state after all the firings at each date

    def follow(self, history):
        """Checks each step, and that the engine failed exactly where the interpreter does."""
        steps, shown, now = list(history.steps), dict(history.initial), 0.0
        try:
            state = self.interpreter.initial()
            while True:
                self.schedule(state, now)
                self.compare(state, shown)
                self.lasting[now] = state
                if not steps:
                    break
                now, number, changes = steps.pop(0)
                transition = self.model.transitions[number]
                assert self.windows[transition][0] <= now * ROUNDED
                assert now <= ROUNDED * min(latest for _, latest in self.windows.values())
                del self.windows[transition]
                state = self.interpreter.fire(state, transition)
                shown |= changes
        except EvaluationError as error:
            assert not steps
            assert history.fault is not None, error
            assert history.fault.date == now
            return False
        assert history.fault is None
        assert all(latest > self.study.dates[-1] for _, latest in self.windows.values())
        return True

    def compare(self, state, shown):
        observed = self.interpreter.observe(state)
        assert shown == {name: state.values[name] for name in [*self.model.states, *self.model.flows]} | observed

    def schedule(self, state, now):
        enabled = self.interpreter.enabled(state)
        for transition in set(self.windows) - set(enabled):
            earliest, _ = self.windows.pop(transition)
            if transition.event.memory:
                self.kept[transition] = earliest - now
        for transition in self.model.transitions:
            if transition not in enabled and not self.interpreter.remembers(state, transition.event):
                self.kept.pop(transition, None)
        for transition in enabled:
            event = transition.event
            if event.law is Law.EXPONENTIAL:
                (rate,) = self.interpreter.delay_arguments(state, event)
                self.windows[transition] = (math.nextafter(now, math.inf) if rate else math.inf, math.inf)
                continue
            self.interpreter.expectation(state, event)
            if transition not in self.windows:
                delays = (
                    [self.kept.pop(transition)]
                    if transition in self.kept
                    else self.interpreter.delay_arguments(state, event)
                )
                self.windows[transition] = (now + delays[0], now + delays[-1])

    def expected(self, indicator, date):
        starts = [start for start in self.lasting if start <= date]
        values = [self.lasting[start].evaluate(indicator.watched) for start in starts]
        area = sum(value * (end - start) for value, (start, end) in zip(values, pairwise([*starts, date]), strict=True))
        changes = list(zip(starts, pairwise([False, *values]), strict=True))
        rises = [start for start, (before, after) in changes if after and not before]
        falls = sum(bool(before and not after) for _, (before, after) in changes)
        value = {
            "has-value": values[-1],
            "had-value": any(values),
            "number-of-occurrences": len(rises),
            "sojourn-time": area,
            "first-occurrence-date": rises[0] if rises else math.nan,
            "mean-time-between-occurrences": (rises[-1] - rises[0]) / (len(rises) - 1) if len(rises) > 1 else math.nan,
            "value": values[-1],
            "mean-value": area / date if date else values[-1],
            "mean-duration": area / falls if falls else math.nan,
        }[indicator.kind]
        return pytest.approx(float(value), abs=1e-9, nan_ok=True)
