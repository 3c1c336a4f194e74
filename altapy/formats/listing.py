"""The flat model as rows and as JSON, with its expressions as text."""

from typing import Any

from altapy.formats.gts.writer import Phrases
from altapy.gts.model import FlatModel

HEADER = ("kind", "name", "type", "definition")


def listing(model: FlatModel) -> dict[str, Any]:
    phrases = Phrases(model)
    text = phrases.expression
    return {
        "model": model.name,
        "domains": [{"name": name, "symbols": list(each.symbols)} for name, each in model.domains.items()],
        "parameters": [
            {"name": name, "type": str(each.type), "value": text(each.value)} for name, each in model.parameters.items()
        ],
        "states": [
            {"name": name, "type": str(each.type), "init": text(each.default)} for name, each in model.states.items()
        ],
        "flows": [
            {"name": name, "type": str(each.type), "reset": text(each.default)} for name, each in model.flows.items()
        ],
        "events": [
            {
                "name": name,
                "delay": phrases.delay(each),
                "expectation": text(each.expectation),
                "policy": "memory" if each.memory else "restart",
                **({"forget": text(each.forget)} if each.forget else {}),
            }
            for name, each in model.events.items()
        ],
        "transitions": [
            {"event": each.event.name, "guard": text(each.guard), "action": phrases.instructions(each.action)}
            for each in model.transitions
        ],
        "assertions": [
            {"flows": list(group.flows), "text": phrases.instructions(group.assignments)}
            for group in model.flow_groups
            if group.assignments
        ],
        "derivatives": [
            {"state": each.target, "text": phrases.instructions([each], "derivative")} for each in model.derivatives
        ],
        "observers": [
            {"name": name, "type": str(each.type), "value": text(each.value, name)}
            for name, each in model.observers.items()
        ],
    }


def listing_rows(model: FlatModel) -> list[tuple[str, str, str, str]]:
    rows = []
    for kind, entries in listing(model).items():
        for entry in entries if kind != "model" else ():
            type = entry.pop("type", "")
            if len(flows := entry.get("flows", ())) > 1:
                entry["flows"] = f"loop of {flows[0]}"
            name, *values = (", ".join(value) if isinstance(value, list) else value for value in entry.values())
            if kind in ("states", "flows", "events"):
                values = [", ".join(f"{key} = {value}" for key, value in list(entry.items())[1:])]
            rows.append((kind.removesuffix("s"), name, type, " -> ".join(values)))
    return rows
