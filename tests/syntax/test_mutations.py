"""Whatever is done to a valid text, the outcome is a flat model that can be evaluated, or an AltapyError."""

import random
import re

from altapy.engine.interpreter.start import initial_faults
from altapy.errors import AltapyError
from altapy.flatten import loads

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
STRANGERS = ["End", "Block", "=", "\u2212", "'", '"', "/*", "1,5", "1e999", "0", "WORN", "package", "import", "\0", "@"]


def mutated(words, generator):
    words = list(words)
    for _ in range(generator.choice([1, 1, 1, 2, 5])):
        at, word = generator.randrange(len(words)), generator.choice(words + STRANGERS)
        if generator.random() < 0.5:  # a name for a name gets past the parser
            names = [index for index, each in enumerate(words) if each[0].isalnum()]
            words[generator.choice(names)] = words[generator.choice(names)]
        else:
            words[at : at + generator.choice([0, 1, 1, 4])] = generator.choice([[], [word]])
    return " ".join(words)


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
