"""Random discrete models that use every operator, loops, timers and synchronizations, and sometimes fail."""

TYPES = {"b": "Boolean", "i": "Integer", "r": "Real", "d": "Mode"}


class ModelWriter:
    def __init__(self, random):
        self.random = random
        self.risk = random.choice([0, 0, 0.1, 0.4])  # how often a construct that may fail is chosen
        self.has_timers = random.random() < 0.7
        self.states = {f"s{n}": random.choice("bbidr") for n in range(random.randint(2, 6))}
        self.flows = {f"f{n}": random.choice("bbbidr") for n in range(random.randint(0, 7))}
        self.links = [f"n{n}" for n in range(random.choice([0, 3, 5]))]

    def is_risky(self):
        return self.random.random() < self.risk

    def literal(self, kind):
        choices = {"b": ["true", "false"], "i": ["0", "1", "2", "(-3)", "count"], "d": ["A", "B", "C"]}
        if kind == "i" and self.is_risky():
            return "4611686018427387904"
        return self.random.choice(choices.get(kind, ["0.0", "0.5", "2.0", "(-1.5)", "level"]))

    def expression(self, kind, scope, depth):
        random = self.random
        if depth <= 0 or random.random() < 0.15:
            names = [name for name in scope if scope[name] == kind]
            return random.choice(names) if names and random.random() < 0.8 else self.literal(kind)
        if kind != "d" and depth > 1 and random.random() < 0.03:
            operands = [self.expression("b" if kind == "b" else "i", scope, 1) for _ in range(40)]
            if kind != "b" and random.random() < 0.7:
                operands = [f"(if {self.expression('b', scope, 1)} then 2 else -1)" for _ in operands]
            return "(" + random.choice([" or ", " and "] if kind == "b" else [" + "]).join(operands) + ")"
        safe, risky = {
            "b": (["not {b}", "{b} and {b}", "{b} or {b} or {b}", "{i} < {i}", "{r} >= {r}", "{i} == {i}", "{r} != {i}",
                   "{d} == mode", "mode != {d}", "{b} == {b}", "{r} <= {r}", "{i} > {r}"], []),
            "i": (["{i} + {i} - {i}", "{i} * {i}", "#({b}, {b}, {b})", "min({i}, {i}, {i})", "max({i}, {i})",
                   "abs({i})", "-{i}", "mod({i}, -3)", "div({i}, 2)", "floor({r})", "ceil({r})", "div({r}, 0.75)"],
                  ["div({i}, {i})", "mod({i}, {i})"]),
            "r": (["{r} + {r} - {i}", "{r} * {r}", "{i} / 4", "sin({r})", "cos({r})", "tan({r})", "max({r}, {i})",
                   "min({r}, {r})", "abs({r})", "exp(sin({r}))", "mod({r}, -0.75)"],
                  ["{r} / {r}", "log({r})", "log10({r})", "sqrt({r})", "pow({r}, {r})", "exp(1000 * {r})"]),
            "d": ([], []),
        }[kind]  # fmt: skip
        choices = [
            f"if {{b}} then {{{kind}}} else {{{kind}}}",
            f"if {{b}} then {{{kind}}} else if {{b}} then {{{kind}}} else {{{kind}}}",
        ]
        pieces = random.choice(risky if risky and self.is_risky() else safe + choices).replace("}", "{").split("{")
        pieces[1::2] = [self.expression(operand, scope, depth - 1) for operand in pieces[1::2]]
        return f"({''.join(pieces)})"

    def assertions(self):
        scope = dict(self.states)
        for _ in self.links:
            a, b = self.random.sample(self.links, 2)
            gate, source = (self.expression("b", self.states, 1) for _ in range(2))
            yield f"if {gate} then {a} :=: {b};"
            yield self.random.choice(
                [f"if {source} then {a} := true;", f"if {source} and ({b} or {gate}) then {a} := true;", "skip;"]
            )
        scope |= dict.fromkeys(self.links, "b")
        for name, kind in self.flows.items():
            visible = scope | self.flows if self.is_risky() else scope
            test, value, other = (self.expression(each, visible, 3) for each in ("b", kind, kind))
            forms = [f"{name} := {value};", f"if {test} then {name} := {value};"]
            forms += [f"if {test} then {name} := {value}; else {name} := {other};"]
            raised = self.literal(kind)  # by any of many conditions
            forms += [" ".join(f"if {self.expression('b', scope, 1)} then {name} := {raised};" for _ in range(9))]
            yield f"{forms[1]} {name} := {other};" if self.is_risky() else self.random.choice(forms)
            scope[name] = kind

    def action(self, scope):
        parts = []
        for name in self.random.sample(list(self.states), self.random.randint(1, 2)):
            kind = self.states[name]
            value = self.expression(kind, scope, 2)
            value = {"i": f"mod({value} + 1, 4)", "r": f"floor(2 * sin({value})) / 2", "b": f"not {value}"}.get(
                kind, value
            )
            parts.append(self.random.choice(["", f"if {self.expression('b', scope, 1)} then "]) + f"{name} := {value};")
        return parts

    def text(self):
        random, scope = self.random, self.states | self.flows | dict.fromkeys(self.links, "b")
        lines = [
            "domain Mode {A, B, C}",
            "block Random",
            "parameter Integer count = 3;",
            "parameter Real level = 0.25;",
        ]
        lines += ["Mode mode (init = A);", "Integer fuel (init = 3);"]
        lines += [f"{TYPES[kind]} {name} (init = {self.literal(kind)});" for name, kind in self.states.items()]
        lines += [f"{TYPES[kind]} {name} (reset = {self.literal(kind)});" for name, kind in self.flows.items()]
        lines += [f"Boolean {name} (reset = {str(self.is_risky()).lower()});" for name in self.links]
        events = random.randint(3, 9)
        shared = [self.expression("b", scope, 2) for _ in range(2)]  # conjuncts of several guards
        for number in range(events):
            real = f"(if fuel < 9 then {self.expression('r', scope, 1)} else 0)"  # or `check` may see its fault
            positive = real if self.is_risky() else f"abs(sin({real}))"
            delay = random.choice(
                ["exponential(level)", "exponential(1)", f"exponential({positive})", "Dirac(0)", "Dirac(0)",
                 "Dirac(1)", "2", "Dirac(1), policy = memory", f"Dirac(0.5 * ceil({positive}))", "uniform(0.5, 1.5)",
                 f"Dirac(2), policy = memory, forget = {self.expression('b', scope, 1)}"]
            )  # fmt: skip
            delay = delay if self.has_timers or delay.startswith(("exp", "Dirac(0)")) else "Dirac(0)"
            expectation = random.choice(["1", "3", f"0.5 + {positive}"])
            guard, action = self.expression("b", scope, 2), self.action(scope)
            conjuncts = [guard, *random.sample(shared, random.choice([0, 0, 1, 1, 2]))]
            guard = " and ".join(random.sample(conjuncts, len(conjuncts)))
            # Fuel keeps the firings at one date from going on for ever.
            if "Dirac(0" in delay:
                guard, action = f"fuel > 0 and {guard}", [*action, "fuel := fuel - 1;"]
            lines.append(f"event e{number} (delay = {delay}, expectation = {expectation});")
            lines.append(f"transition e{number}: {guard} -> {{ {' '.join(action)} }}")
        lines.append("event tick (delay = exponential(0.5));")
        lines.append(
            "transition tick: true -> { fuel := 3; mode := if mode == A then B else if mode == B then C else A; }"
        )
        if self.risk:
            lines += ["event joint (delay = exponential(0.2));", "transition joint: !e0 & ?e1 | ?e1 & ?e2;"]
        lines += ["assertion skip;", *self.assertions()]
        lines.append(f"observer Boolean up = {self.expression('b', scope, 2)};")
        lines.append(f"observer Real load = sin({self.expression('r', scope, 2)});")
        return "\n".join([*lines, "end"])
