"""How long whole commands keep a user waiting."""

import tempfile

from benchmarks.timing import EXAMPLES, command

CONTROL = EXAMPLES / "control_system" / "virtual.alt"
SIMULATE = ("simulate", CONTROL, "--time", 175200)


def measure() -> dict:
    with tempfile.TemporaryDirectory() as folder:
        fresh = {"ALTAPY_CACHE_DIR": folder}
        first = command(*SIMULATE, environment=fresh)
        hybrid = command("simulate", EXAMPLES / "heated_tank" / "tank.alt", "--time", 1000, environment=fresh)
    calls = {"--version": ("--version",), "check": ("check", CONTROL), "10,000 histories": SIMULATE}
    return {
        "first simulation, seconds": first.seconds,
        "first hybrid simulation after it, seconds": hybrid.seconds,
        **{f"{name}, seconds": min(command(*call).seconds for _ in range(5)) for name, call in calls.items()},
    }
