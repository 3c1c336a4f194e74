"""Small models, and answers that owe nothing to decision diagrams."""

import itertools
import math
import re
import shutil
import subprocess
import xml.etree.ElementTree as ElementTree

import pytest

from altapy.analysis.cutsets.analyse import cut_sets
from altapy.engine.interpreter.states import Interpreter
from altapy.flatten import loads

CLASSES = """
domain Mode {OK, OPEN, SHUT}
class Unit
  parameter Real rate = 1.0e-3;
  Boolean ok (init = true);
  event failure (delay = exponential(rate));
  transition failure: ok -> ok := false;
end
class Mended
  extends Unit;
  parameter Real mu = 1.0e-2;
  event repair (delay = exponential(mu));
  transition repair: not ok -> ok := true;
end
class Valve
  Mode mode (init = OK);
  event open (delay = exponential(1.0e-3));
  event shut (delay = exponential(2.0e-3));
  transition
    open: mode == OK -> mode := OPEN;
    shut: mode == OK -> mode := SHUT;
end
class Worn
  Integer level (init = 0);
  event wear (delay = exponential(1.0e-3));
  event snap (delay = exponential(2.0e-3));
  transition
    wear: level == 0 -> level := 1;
    snap: level == 1 -> level := 2;
end
"""

needs_scram = pytest.mark.skipif(shutil.which("scram") is None, reason="scram is not installed")


def plant(body, top):
    library = "import stdlib.logic;" if re.search("Spare|Proof|Cause|Link|Voter|Degrading", body) else ""
    library += "import stdlib.maintenance;" * ("CalendarBased" in body)
    return loads(f"{library}\n{CLASSES}\nblock Plant\n{body}\nobserver Boolean TE = {top};\nend")


def analysed(body, top, time=100, **options):
    return cut_sets(plant(body, top), "TE", time, **options)


def sets_of(result):
    return {frozenset(cut.events) for cut in result.cutsets}


def sets(*texts):
    return {frozenset(text.split()) for text in texts}


def close(expected, tolerance=1e-12):
    return pytest.approx(expected, rel=tolerance, abs=0)


def failed_by(rate, time=100):
    return -math.expm1(-rate * time)


def random_plant(random, looped):
    """A model's body, its top event, and each component's outcomes at time 100 as (states, events, probability)."""
    lines, atoms, numbers, outcomes = [], [], [], []
    for index in range(random.randint(2, 5)):
        name, kind = f"C{index}", random.choice(["Unit", "Unit", "Unit", "Valve", "Worn"])
        if kind == "Unit":
            rate = random.choice([1e-3, 3e-3, 2e-2])
            lines.append(f"Unit {name} (rate = {rate});")
            atoms.append(f"{name}.ok")
            variable, cases = "ok", [(True, "", math.exp(-100 * rate)), (False, "failure", failed_by(rate))]
        elif kind == "Valve":
            lines.append(f"Valve {name};")
            atoms += [f"{name}.mode != OPEN", f"{name}.mode != SHUT", f"{name}.mode == OK"]
            lost = failed_by(3e-3)
            variable, cases = "mode", [("OK", "", 1 - lost), ("OPEN", "open", lost / 3), ("SHUT", "shut", 2 * lost / 3)]
        else:
            lines.append(f"Worn {name};")
            atoms += [f"{name}.level < 2", f"{name}.level == 0"]
            numbers.append(f"{name}.level")
            new, worn = math.exp(-0.1), math.exp(-0.1) - math.exp(-0.2)
            variable, cases = "level", [(0, "", new), (1, "wear", worn), (2, "wear snap", 1 - new - worn)]
        outcomes.append(
            [({f"{name}.{variable}": v}, {f"{name}.{e}" for e in events.split()}, p) for v, events, p in cases]
        )

    def condition(depth):
        kind = random.random()
        if depth == 0:
            return f"({random.choice(atoms)})"
        a, b, c = (condition(random.randrange(depth)) for _ in range(3))
        if kind < 0.65:
            return f"({a} {random.choice(['and', 'or'])} {b})"
        if kind < 0.8:
            return f"(#({a}, {b}, {c}) {random.choice(['>=', '>=', '>', '<', '<=', '=='])} {random.randint(1, 2)})"
        if kind < 0.87:
            return f"((if {a} then 2.5 else 0.5) / ({random.choice([*numbers, '1'])} + #({b}, true, true) - 1) > 1.0)"
        return f"(if {a} then {b} else {random.choice([c, 'true', 'false'])})" if kind < 0.95 else f"(not {a})"

    flows = [f"f{index}" for index in range(4)]
    lines += [f"Boolean {flow} (reset = {random.choice(['false'] * 5 + ['true'])});" for flow in flows]
    lines.append("assertion")
    if looped:
        lines.append(f"if {condition(1)} then f0 := true;")
        for _ in range(random.randint(3, 5)):
            a, b, c = random.sample(flows, 3)
            forms = [f"{a} :=: {b}"] * 8 + [f"{a} := {b} or {c}", f"{a} := {b} and {c}", f"if not {c} then {a} := {b}"]
            lines.append(f"if {condition(0)} then {random.choice(forms)};")
    else:
        for flow in flows:
            lines.append(random.choice(["", "", f"if {condition(0)} then "]) + f"{flow} := {condition(2)};")
            atoms.append(flow)
    return "\n".join(lines), f"not (f3 {random.choice(['and', 'or'])} f2)", outcomes


def enumerated(model, outcomes):
    """(events, probability, whether the top event holds) for each state, through the plain interpreter."""
    interpreter, rows = Interpreter(model), []
    for combination in itertools.product(*outcomes):
        state = interpreter.complete({name: value for states, _, _ in combination for name, value in states.items()})
        events = frozenset().union(*(events for _, events, _ in combination))
        rows.append((events, math.prod(chance for _, _, chance in combination), interpreter.observe(state)["TE"]))
    return rows


def minimal(cuts):
    return {cut for cut in cuts if not any(other < cut for other in cuts)}


def scram(text, folder):
    """The cut sets, the probability and the importance that scram finds in a tree, under the model's names."""
    (folder / "tree.xml").write_text(text, encoding="utf-8")
    command = ["scram", "--probability", "1", "--importance", "1", "--cut-off", "0", str(folder / "tree.xml")]
    run = subprocess.run(command, capture_output=True, timeout=60)
    assert run.returncode == 0, run.stderr.decode()
    tree, report = ElementTree.fromstring(text), ElementTree.fromstring(run.stdout)
    labels = {event.get("name"): event.findtext("label") for event in tree.iter("define-basic-event")}
    (products,) = report.iter("sum-of-products")
    cuts = {frozenset(labels[event.get("name")] for event in product) for product in products}
    measures = {labels[event.get("name")]: event.attrib for event in report.iterfind(".//importance/basic-event")}
    return cuts, float(products.get("probability")), measures
