"""Whatever is done to a valid text, the outcome is a flat model that can be evaluated, or an AltapyError."""

import random
import re

from altapy.engine.interpreter.start import initial_faults
from altapy.engine.interpreter.states import Interpreter
from altapy.errors import AltapyError
from altapy.flatten import loads
from altapy.formats.gts.writer import flat_text

VALID = """domain Mode {UP, DOWN} domain Health {DOWN, WORN}
operator Integer One(Mode m) if m == UP then 1 else 0 end
class Base Mode mode (init = UP); parameter Real rate = 0.1;
  event fail (delay = exponential(rate), policy = memory); end
class Unit extends Base (rate = 2); embeds virtual T as t; Boolean in, out (reset = false); event fix (hidden = true);
  transition fail: mode == UP -> mode := DOWN; fix: !t.take & mode != UP -> { mode := UP; }
  assertion if mode == UP then in :=: out; else skip;
end
block Plant
  block Crew Integer free (init = 1); event take (delay = uniform(1, 2));
    transition take: free > 0 -> free := free - 1; end
  block Line Unit a, b (virtual T = main.Crew, mode.init = DOWN); embeds owner.x as level; assertion b.in := a.out; end
  clones Line as Spare (a.rate = Line.a.rate / 2); Real x (init = 0); event all (delay = 0, expectation = 2);
  transition all: ?Line.a.fix & ?Spare.b.fix | x > 3 -> x := 0; hide Crew.take;
  assertion der(x) := switch { case time < 1: min(1, x) default: -1 };
  observer Integer up = One(Line.a.mode) + #(Line.b.out, not Spare.b.out);
end"""
ARRAYS = """operator Real Series(Real x) sum(pow(x, k) for k in 1:3) end
class Unit parameter Real rate = 1; Boolean up (init = true), in (reset = false);
  event fail (delay = exponential(rate)); transition fail: up -> up := false; end
class Voter embeds virtual Units as u; parameter Integer k = size(u) - 1; observer Boolean ok = #(u[*].up) >= k; end
block Row parameter Integer n = 3, m = 2; parameter Real w[i in 1:n] = Series(i);
  Unit P[i in 1:n] (rate = w[i]); Voter V (virtual Units = P, u[2].up.init = false); Integer G[m, j in 1:2] (init = j);
  block B[b in 1:m] Unit Q[b]; embeds owner.P[b] as p; end clones B[m] as C (Q[*].rate = 3, Q[1].rate = 4);
  Boolean fed[n] (reset = false); event shock (delay = 1), fix[n] (delay = 2); hide B[*].Q[1].fail;
  transition shock: ?B[*].Q[1].fail & true -> for i in 1:m, j in 1:2 { G[i][j] := i + j; }
    for i in 1:n { fix[i]: not P[i].up -> P[i].up := true; }
  assertion P[*].in := fed[*];
    for i in 1:n { if i == 1 then fed[i] := true; else fed[i] := fed[i - 1] and P[i].up; }
  observer Boolean gap = any(i < n and not P[i + 1].up for i in 1:n if i != 2) or all(P[2:n].up);
  observer Real most = max(w[*]) + sum(G[*][*] * 2) + min(P[*].rate, 1);
end"""
ARRAY_MUTANTS = 300
STRANGERS = ["End", "Block", "=", "\u2212", "'", '"', "/*", "1,5", "1e999", "0", "WORN", "package", "import", "\0", "@"]


def mutated(words, generator, strangers=()):
    words = list(words)
    for _ in range(generator.choice([1, 1, 1, 2, 5])):
        at, word = generator.randrange(len(words)), generator.choice([*words, *STRANGERS, *strangers])
        if generator.random() < 0.5:  # a name for a name gets past the parser
            names = [index for index, each in enumerate(words) if each[0].isalnum()]
            words[generator.choice(names)] = words[generator.choice(names)]
        else:
            words[at : at + generator.choice([0, 1, 1, 4])] = generator.choice([[], [word]])
    return " ".join(words)


def test_mutants_of_arrays_are_refused_or_mean_what_their_flat_text_does():
    words, generator, loaded = re.findall(r"\w+|[:=!>]=|->|\S", ARRAYS), random.Random(2), 0
    assert loads(" ".join(words)).sizes["states"] == 12
    for _ in range(ARRAY_MUTANTS):
        try:
            model = loads(mutated(words, generator, ["[", "]", "*", ":", "-", "99999999999", "size", "main", "owner"]))
        except AltapyError as error:
            assert error.file == "<text>" and error.line
            continue
        loaded += 1
        again = loads(flat_text(model))
        assert (again.sizes, len(initial_faults(again))) == (model.sizes, len(initial_faults(model)))
        assert initial_faults(model) or Interpreter(again).initial() == Interpreter(model).initial()
    assert 0 < loaded < ARRAY_MUTANTS


def test_mutants_never_give_a_traceback():
    words, generator, loaded = re.findall(r"\d\.\d|\w+|:=:|[:=!]=|->|\S", VALID), random.Random(1), 0
    assert loads(" ".join(words)).is_hybrid
    for _ in range(400):
        try:
            initial_faults(loads(mutated(words, generator)))
            loaded += 1
        except AltapyError as error:
            assert error.file == "<text>"
            assert str(error)
    assert 0 < loaded < 400
