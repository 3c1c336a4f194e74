"""How long the language server keeps an editor waiting, from a keystroke to each kind of answer."""

import itertools
import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

import altapy
from benchmarks.timing import HERE

POWER_SUPPLY = HERE.parent.parent / "shared" / "corpus" / "airbus" / "power_supply.alt"
KEYSTROKES = 5
_REQUESTS = ("completion", "hover", "definition", "references", "documentSymbol")


def thousand_lines() -> str:
    """Fifty classes of 18 lines each, and a block that wires them in a row."""
    lines = ["import stdlib.components;", "domain Mode {IDLE, RUNNING}"]
    for n in range(50):
        lines += f"""// Pump number {n}, with its motor.
class Pump{n}
  extends Repairable (failureRate = 1.0e-4, repairRate = 0.1);
  Repairable Motor (failureRate = {n + 1}.0e-5);
  parameter Real capacity = {10 + n};  // cubic metres per hour
  Mode mode (init = IDLE);
  Real inflow, outflow (reset = 0);
  event start (delay = Dirac(0));
  event stop (delay = uniform(1, 2));
  transition
    start: mode == IDLE and working and Motor.working -> mode := RUNNING;
    stop: mode == RUNNING and not (working and Motor.working) -> mode := IDLE;
  assertion
    outflow := if mode == RUNNING then min(inflow, capacity) else 0;
  observer Boolean stopped = mode == IDLE;
  observer Real loss = inflow - outflow;
end
""".split("\n")
    lines += ["block Plant", *(f"  Pump{n} P{n} (capacity = {60 - n});" for n in range(50)), "  assertion"]
    lines += ["    P0.inflow := 100;", *(f"    P{n + 1}.inflow := P{n}.outflow;" for n in range(49)), "end"]
    return "\n".join(lines) + "\n"


class _Editor:
    """A bare client, so that the time is the server's."""

    def __init__(self, uri: str) -> None:
        line = [sys.executable, "-m", "altapy", "lsp"]
        self.server = subprocess.Popen(line, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.uri, self.numbers = uri, itertools.count(1)

    def send(self, method: str, params: dict | None, **more: int) -> None:
        body = json.dumps({"jsonrpc": "2.0", "method": method, "params": params, **more}).encode()
        self.server.stdin.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))
        self.server.stdin.flush()

    def receive(self) -> dict:
        length = int(self.server.stdout.readline().split()[1])
        while self.server.stdout.readline().strip():
            pass
        return json.loads(self.server.stdout.read(length))

    def busy(self) -> float:
        """The server's CPU seconds so far."""
        return sum(psutil.Process(self.server.pid).cpu_times()[:2])

    def keystroke(self, text: str, request: str | None, position: dict) -> tuple[float, float]:
        """Seconds and CPU seconds from a change to the answer to a request sent with it, or else to the diagnostics."""
        number, busy, start = next(self.numbers), self.busy(), time.perf_counter()
        document = {"uri": self.uri, "version": number}
        self.send("textDocument/didChange", {"textDocument": document, "contentChanges": [{"text": text}]})
        if request:
            params = {"textDocument": {"uri": self.uri}, "position": position}
            params["context"] = {"includeDeclaration": True} if request == "references" else {"triggerKind": 1}
            self.send(f"textDocument/{request}", params, id=number)
        seconds = {}
        while len(seconds) < 1 + bool(request):
            message = self.receive()
            assert "id" not in message or message["result"], message
            seconds["id" in message] = time.perf_counter() - start, self.busy() - busy
        return seconds[bool(request)]


def _waits(path: Path, member: str) -> dict:
    """It types an observer that reads this member, before the model's last `end`."""
    head, _, tail = path.read_text(encoding="utf-8").rpartition("end")
    line = f"observer Boolean typed = {member} == {member};"
    whole, broken = f"{head}\n{line}\nend{tail}", f"{head}\n{line.rpartition('.')[0]}.\nend{tail}"
    position = {"line": head.count("\n") + 1, "character": line.rindex(".") + 1}
    editor, start = _Editor(path.as_uri()), time.perf_counter()
    editor.send("initialize", {"capabilities": {}}, id=0)
    editor.receive()
    opened = time.perf_counter()
    document = {"uri": editor.uri, "languageId": "altarica", "version": 0, "text": whole}
    editor.send("textDocument/didOpen", {"textDocument": document})
    assert not editor.receive()["params"]["diagnostics"]
    figures = {"lines": whole.count("\n"), "start, ms": round(1000 * (opened - start))}
    figures["first diagnostics, ms"] = round(1000 * (time.perf_counter() - opened))
    cases = {"diagnostics": (whole, None), "diagnostics of broken text": (broken, None)}
    cases |= {each: (whole, each) for each in _REQUESTS} | {"completion in broken text": (broken, "completion")}
    for name, (text, request) in cases.items():
        timings = [editor.keystroke(text + " " * count, request, position) for count in range(KEYSTROKES)]
        waits, busy = zip(*timings, strict=True)
        figures[f"{name}, ms"] = (
            f"{1000 * statistics.median(waits):.0f} (from {1000 * min(waits):.0f} to {1000 * max(waits):.0f})"
            f", CPU {1000 * statistics.median(busy):.0f}"
        )
    editor.send("shutdown", None, id=0)
    editor.receive()
    editor.send("exit", None)
    editor.server.communicate()
    altapy.load(path)
    start = time.process_time()
    altapy.load(path)
    return figures | {"baseline: altapy.load, CPU ms": round(1000 * (time.process_time() - start))}


def measure() -> dict:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "model.alt"
        path.write_text(thousand_lines(), encoding="utf-8")
        figures = {"1,000 lines": _waits(path, "P7.mode")}
    if POWER_SUPPLY.is_file():
        figures["power supply"] = _waits(POWER_SUPPLY, "HighVoltage.oLHA")
    return figures
