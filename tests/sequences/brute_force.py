"""Minimal sequences by trying every history, with explicit clocks in whole ticks, and small random models for it."""

from itertools import combinations, permutations, product

from altapy.engine.interpreter.states import Interpreter
from altapy.gts.model import Law


def reaching_words(model, top, order):
    """Each list of at most `order` failures that reaches the top, with those at one date grouped."""
    interpreter, top = Interpreter(model), model.observers[top].value
    known = {}

    def number(state):
        key = tuple(state.values[name] for name in model.states)
        return known.setdefault(key, (key, state, interpreter.enabled(state), {}))[0]

    def successor(key, transition):
        _, state, _, successors = known[key]
        if transition not in successors:
            successors[transition] = number(interpreter.fire(state, transition))
        return successors[transition]

    def clocks_in(key, running):
        """The ticks left to each fixed delay."""
        _, state, enabled, _ = known[key]
        fixed = [each for each in enabled if each.event.law is Law.DIRAC]
        return tuple((each, running.get(each, state.evaluate(each.event.arguments[0]) * 2**order)) for each in fixed)

    def fired(key, clocks, transition):
        after = successor(key, transition)
        return after, clocks_in(after, {each: left for each, left in clocks if each is not transition})

    start = number(interpreter.initial())
    pending, words = [(start, clocks_in(start, {}), (), ())], set()
    seen = set(pending)
    while pending:
        key, clocks, word, now = pending.pop()
        _, state, enabled, _ = known[key]
        following = []
        if due := {each: state.evaluate(each.event.expectation) for each, left in clocks if left == 0}:
            for each, weight in due.items():
                beaten = any(due[rival] > weight and each not in known[successor(key, rival)][2] for rival in due)
                if weight or len(due) == 1:
                    failures = tuple(sorted([*now, each.event.name])) if beaten else now
                    following.append((*fired(key, clocks, each), word, failures))
        else:
            word += (now,) if now else ()
            if state.evaluate(top):
                words.add(word)
                continue
            wait = min((left for _, left in clocks), default=None)
            if wait:
                following.append((key, tuple((each, left - wait) for each, left in clocks), word, ()))
            # The k-th failure falls halfway between the dates that earlier ones can lead to, so it ties with none.
            half = 2 ** (order - 1 - sum(map(len, word)))
            for delay, each in product(range(half, int(wait or half + 1), 2 * half) if half >= 1 else (), enabled):
                if each.event.law is Law.EXPONENTIAL and state.evaluate(each.event.arguments[0]):
                    later = tuple((other, left - delay) for other, left in clocks)
                    following.append((*fired(key, later, each), (*word, (each.event.name,)), ()))
        for entry in following:
            if entry not in seen and sum(map(len, entry[2])) + len(entry[3]) <= order:
                seen.add(entry)
                pending.append(entry)
    return words


def covers(short, long):
    """Whether some of the failures of `long` are those of `short`, in the order that it demands."""
    own, others = ([(rank, event) for rank, group in enumerate(word) for event in group] for word in (short, long))
    return any(
        all(a[1] == b[1] for a, b in pairs)
        and all(b[0] < d[0] for (a, b), (c, d) in combinations(pairs, 2) if a[0] < c[0])
        for chosen in permutations(others, len(own))
        for pairs in [list(zip(own, chosen, strict=True))]
    )


def minimal_words(model, top, order):
    words = reaching_words(model, top, order)
    return {word for word in words if not any(other != word and covers(other, word) for other in words)}


def random_model(random):
    """Units that fail, are repaired, start on demand or time out, under conditions on each other."""
    count = random.randint(3, 5)

    def condition(size):
        terms = [
            f"u{random.randrange(count)} {random.choice(['==', '==', '!='])} {random.choice(['UP', 'DOWN', 'DOWN'])}"
            for _ in range(size)
        ]
        return "(" + random.choice([" and ", " or "]).join(terms) + ")"

    lines = ["domain S {IDLE, UP, DOWN}", "block M"]

    def rule(name, attributes, guard, action):
        lines.append(f"event {name} ({attributes}); transition {name}: {guard} -> {{ {action}; }}")

    for n in range(count):
        is_spare = n > 0 and random.random() < 0.6
        lines.append(f"S u{n} (init = {'IDLE' if is_spare else 'UP'}); Boolean d{n} (reset = false);")
        lines.append(f"assertion d{n} := {random.choice(['u0 == DOWN', condition(1), condition(2)])};")
        rate = random.choice(["1", "1", f"if {condition(1)} then 1 else 0"])
        rule(f"fail{n}", f"delay = exponential({rate})", f"u{n} == UP", f"u{n} := DOWN")
        if is_spare:
            delay = random.choice(["0", "0", "0", "1", f"if {condition(1)} then 0 else 2"])
            guard, extra = f"u{n} == IDLE and d{n}", random.choice(["", "", f" and {condition(1)}"])
            rule(f"start{n}", f"delay = {delay}, expectation = 9", guard + extra, f"u{n} := UP")
            weight = random.choice(["1", "1", "0", "9", f"if {condition(1)} then 1 else 20"])
            rule(f"stall{n}", f"delay = {delay}, expectation = {weight}", guard, f"u{n} := DOWN")
        if random.random() < 0.4:
            delay = random.choice(["exponential(1)", "1", "2", "3"])
            rule(f"mend{n}", f"delay = {delay}", f"u{n} == DOWN", f"u{n} := {random.choice(['UP', 'IDLE'])}")
        if random.random() < 0.25:
            rule(
                f"trip{n}", f"delay = {random.choice([0, 1, 2, 3])}", f"u{n} == UP and {condition(2)}", f"u{n} := DOWN"
            )
    down = random.sample(range(count), random.randint(2, 3))
    top = " and ".join(f"u{n} == DOWN" for n in down) + random.choice(["", f" and {condition(2)}"])
    # The same kind of top, through a count, a sum, a conditional flow or a loop.
    lost = [f"u{n} == DOWN" for n in down]
    lines.append("Integer load (reset = 0); Boolean left, right (reset = false); assertion")
    lines.append(f"if {lost[0]} then load := 1 + (if {lost[1]} then 2 else 0);")
    lines.append(f"if u{down[0]} != DOWN then left := true; if u{down[1]} != IDLE then left :=: right;")
    others = [f"#({', '.join(lost)}, {condition(1)}) >= 3", "load * 2 > 4", f"not right and {lost[1]}"]
    top = random.choice([top, top, *others])
    return "\n".join([*lines, f"observer Boolean top = {top};", "end"])
