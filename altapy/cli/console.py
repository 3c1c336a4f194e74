"""The commands of `altapy step`: each takes a line of text and answers with text."""

import re
from collections.abc import Callable, Iterable, Mapping
from fnmatch import fnmatchcase

from altapy.analysis.step.stepper import Move, Stepper
from altapy.engine.interpreter.assertions import show
from altapy.errors import UsageError, did_you_mean
from altapy.gts.expressions import Value
from altapy.report.tables import printable, table_text

_HELP = {
    "fire N|EVENT": "Fire a transition. The number or the name alone does so too",
    "force N|EVENT": "Fire an enabled transition that cannot fire now",
    "undo [COUNT]": "Take back the last moves",
    "restart": "Go back to the initial state",
    "list": "Show the enabled transitions",
    "state [PATTERN]": "Show the states, flows and observers, or those that match, as Pump.*",
    "print EXPRESSION": "Show a value",
    "why NAME": "Show what is behind a flow, an observer or an event's guards",
    "set STATE = EXPRESSION": "Change a state variable",
    "history": "Show the moves so far, as commands",
    "help": "Show this list",
    "quit": "Leave",
}
COMMANDS = tuple(usage.split()[0] for usage in _HELP)
_ALIASES = {"f": "fire", "u": "undo", "l": "list", "ls": "list", "p": "print", "q": "quit", "exit": "quit", "?": "help"}
_ALIASES |= {"back": "undo", "show": "state", "enabled": "list", "transitions": "list"}
_LEADING_WORD = re.compile(r"(\S+)\s*(.*)", re.DOTALL)
_SETTING = re.compile(r"((?:'[^']*'|[^':=])+?)\s*:?=(?!=)(.*)")
_MOST_SHOWN_AT_START = 40


def value_text(value: Value | None) -> str:
    return "(fault)" if value is None else show(value)


def _values_text(values: Mapping[str, Value | None]) -> str:
    return "\n".join(f"  {name} = {value_text(value)}" for name, value in values.items())


class Console:
    def __init__(self, stepper: Stepper) -> None:
        self.stepper = stepper
        self.is_done = False
        self._commands: list[str] = []  # one per move

    def greeting(self) -> str:
        model, values = self.stepper.model, self.stepper.values
        lines = [f"{model.name}: initial state"]
        if len(values) > _MOST_SHOWN_AT_START:
            lines.append(f"  ('state' shows its {len(values):,} values)")
        elif values:
            lines.append(_values_text(values))
        if model.is_hybrid:
            lines.append("Time does not pass here, so continuous values stand still. Move them, or time, with 'set'.")
        return _printable("\n".join([*lines, self._list()]))

    def answer(self, line: str) -> str:
        """Raises an AltapyError for a command that fails."""
        line = line.strip()
        parts = _LEADING_WORD.fullmatch(line)
        if parts is None or line.startswith(("#", "//")):
            return ""
        events, word, rest = self.stepper.model.events, parts[1].lower(), parts[2]
        word = word if word in COMMANDS or line in events else _ALIASES.get(word, "")
        if word not in COMMANDS:
            if rest and line not in events and not re.search(r"['.#]", parts[1]):
                hint = did_you_mean(parts[1], COMMANDS) or "; 'help' lists the commands"
                raise UsageError(f"there is no command '{parts[1]}'{hint}")
            if line.isidentifier() and line not in events and (hint := did_you_mean(line, [*COMMANDS, *events])):
                raise UsageError(f"there is no command or event '{line}'{hint}")
            word, rest = "fire", line
        usage = next(usage for usage in _HELP if usage.split()[0] == word)
        if "[" not in usage and bool(rest) != (usage != word):
            raise UsageError(f"write: {usage}")
        action: Callable[..., str] = getattr(self, f"_{word}")
        return _printable(action(rest) if rest else action())

    def completions(self, word: str) -> Iterable[str]:
        """What may follow this command, or start a line if there is none."""
        model, word = self.stepper.model, _ALIASES.get(word, word)
        ready = [each.name for each in self.stepper.enabled if word == "force" or not each.obstacle]
        if word in ("", "fire", "force"):
            return ready if word else [*COMMANDS, *ready]
        symbols = {symbol: None for domain in model.domains.values() for symbol in domain.symbols}
        names = [*model.observers, *model.flows, *model.states]
        return {
            "why": [*names, *model.events],
            "state": names,
            "set": [*model.states, *symbols],
            "print": [*names, *model.parameters, *symbols],
        }.get(word, ())

    def _moved(self, verb: str, move: Move) -> str:
        lines = [f"  {name}: {value_text(old)} -> {value_text(new)}" for name, (old, new) in move.changes.items()]
        return "\n".join([f"{verb}{move.name}", *(lines or ["  (nothing changed)"]), self._list()])

    def _fire(self, which: str) -> str:
        move = self.stepper.fire(which)
        self._commands.append(f"fire {move.name}")
        return self._moved("fired ", move)

    def _force(self, which: str) -> str:
        move = self.stepper.fire(which, force=True)
        self._commands.append(f"force {move.name}")
        return self._moved("forced ", move)

    def _set(self, text: str) -> str:
        if (setting := _SETTING.fullmatch(text)) is None:
            raise UsageError("write: set STATE = EXPRESSION")
        move = self.stepper.set(setting[1], setting[2])
        self._commands.append(f"set {text}")
        return self._moved("", move)

    def _undo(self, count: str = "1") -> str:
        if not count.isdecimal() or len(count) > 9:
            raise UsageError(f"undo takes a number of moves, not '{count}'")
        move = self.stepper.undo(int(count))
        del self._commands[-int(count) :]
        return self._moved("undid " if int(count) == 1 else f"undid {count} moves, back to before ", move)

    def _restart(self) -> str:
        if self._commands:
            self._undo(str(len(self._commands)))
        return self.greeting()

    def _list(self) -> str:
        enabled = self.stepper.enabled
        if not enabled:
            return "No transition is enabled."
        header = ["#", "transition", "delay", "expectation", "cannot fire now"]
        rows = [[each.number, each.name, each.delay, each.expectation, each.obstacle] for each in enabled]
        usual = {3: 1.0, 4: ""}
        shown = [column for column in range(5) if any(row[column] != usual.get(column) for row in rows)]
        return table_text([header[column] for column in shown], [[row[column] for column in shown] for row in rows])

    def _state(self, pattern: str = "*") -> str:
        values = self.stepper.values
        chosen = {
            name: value
            for name, value in values.items()
            if name == pattern or name.startswith(f"{pattern}.") or fnmatchcase(name, pattern)
        }
        if not chosen and pattern != "*":
            raise UsageError(f"no variable or observer matches '{pattern}'{did_you_mean(pattern, values)}")
        return _values_text(chosen)

    def _print(self, expression: str) -> str:
        return show(self.stepper.evaluate(expression))

    def _why(self, name: str) -> str:
        return self.stepper.why(name)

    def _history(self) -> str:
        return "\n".join(self._commands) or "// no move yet"

    def _help(self) -> str:
        return table_text(["command", "what it does"], list(_HELP.items()))

    def _quit(self) -> str:
        self.is_done = True
        return ""


def _printable(text: str) -> str:
    return "\n".join(map(printable, text.split("\n")))
