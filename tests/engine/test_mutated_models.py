"""A mutated model gives a result or an AltapyError: never a traceback, a hang or a crash of the compiled code."""

import re
import shutil
import warnings
from random import Random

import pytest

import altapy

MODELS = {
    "control_system/virtual.alt": ("control_system/plant.alt", 2e5),
    "heated_tank/tank.alt": ("heated_tank/tank.alt", 1000),
    "oven/oven.alt": ("oven/oven.alt", 2e4),
    "two_state/kolmogorov.alt": ("two_state/kolmogorov.alt", 250),
    "looped_network/network.alt": ("looped_network/network.alt", 1e4),
}
TOKEN = re.compile(r"\d+\.?\d*(?:e-?\d+)?|[\w.]+|:=:|:=|->|[<>=!]=|\S")
# Most changes keep the kind of word, so that the model still loads and reaches the engine.
FAMILIES = [["+", "-", "*", "/"], ["<", "<=", ">", ">=", "=="], ["and", "or"], ["true", "false"],
            ["exp", "log", "sqrt", "tan"], ["exponential", "Dirac"], [":=", ":=:"], ["!", "?"]]  # fmt: skip
NUMBERS = ["0", "(-1)", "1e-300", "1e300", "1e9", "9223372036854775807", "time", "0.5"]


def mutated(text, random):
    words = TOKEN.findall(re.sub(r"//.*", "", re.sub(r'include "\S+";', "", text)))
    for _ in range(random.randint(1, 3)):
        changes = [(place, NUMBERS) for place, word in enumerate(words) if word[0].isdigit()]
        changes += [(place, family) for place, word in enumerate(words) for family in FAMILIES if word in family]
        place, choices = random.choice(changes) if random.random() < 0.9 else (random.randrange(len(words)), words)
        words[place] = random.choice(choices)
    return "\n".join(re.findall(r'include "\S+";', text)) + " ".join(words)


def outcomes(examples, folder, main, seeds):
    changed, time = MODELS[main]
    shutil.copytree(examples, folder, dirs_exist_ok=True)
    text = (examples / changed).read_text(encoding="utf-8")
    for seed in seeds:
        (folder / changed).write_text(mutated(text, Random(seed)), encoding="utf-8")
        try:
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                model = altapy.load(folder / main)
                yield type(model.simulate(time, runs=5, seed=seed, workers=1, max_events=20_000, progress=False))
        except altapy.AltapyError as error:
            yield type(error)


@pytest.mark.parametrize("main", MODELS)
def test_mutants_end_in_a_result_or_an_error(examples, tmp_path, main):
    assert altapy.Result in set(outcomes(examples, tmp_path, main, range(16)))
