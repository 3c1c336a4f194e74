"""Small models whose indicators have closed forms, and ways to run the commands on them."""

import json
from pathlib import Path

from click.testing import CliRunner

from altapy.cli import main

RATE, REPAIR = 0.01, 0.1

UNIT = """
domain Mode {WORKING, FAILED}
block Unit
  Mode _mode (init = WORKING);
  parameter Real rate = 0.01;
  parameter Real mu = 0.1;
  event failure (delay = exponential(rate));
  event repair (delay = exponential(mu));
  transition
    failure: _mode == WORKING -> _mode := FAILED;
    repair: _mode == FAILED -> _mode := WORKING;
  observer Boolean down = _mode == FAILED;
  observer Real output = if _mode == WORKING then 100.0 else 0.0;
end
"""

# One history in some hundreds divides by zero.
FAULTY = """
block Faulty
  Integer left (init = 4);
  Real share (reset = 0.0);
  event lose (delay = exponential(0.05));
  transition
    lose: left > 0 -> left := left - 1;
  assertion
    share := 1.0 / left;
  observer Real load = share;
end
"""

# `never` stays false, and firing never ends.
ENDLESS = """
block Endless
  Boolean on (init = false);
  Boolean never (init = false);
  event flip (delay = exponential(1.0));
  transition
    flip: true -> on := not on;
end
"""

KETTLE = """
block Kettle
  Real theta (init = 20.0);
  Boolean on (init = true);
  event trip (delay = Dirac(0));
  transition
    trip: on and theta >= 95.0 -> on := false;
  assertion
    der(theta) := (if on then 12.0 else 0.0) - 0.1 * (theta - 20.0);
  observer Real kelvin = theta + 273.15;
  observer Boolean hot = theta >= 60.0;
end
"""


def invoke(*words):
    return CliRunner().invoke(main, [str(word) for word in words], catch_exceptions=False)


def run(command, text, *words):
    """Run a command on a model, in the current folder."""
    Path("model.alt").write_text(text, encoding="utf-8")
    return invoke(command, "model.alt", *words)


def run_json(command, text, *words):
    outcome = run(command, text, *words, "--format", "json")
    assert outcome.exit_code == 0, outcome.stderr
    return json.loads(outcome.stdout)


def digits(result):
    """All of a result that a seed must decide."""
    return repr((result.runs, result.events, list(result.rows())))
