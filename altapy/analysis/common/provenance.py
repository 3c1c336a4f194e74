"""Where a result comes from: the call, the files and the parameters that give the same figures again."""

import contextlib
import hashlib
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

from altapy.gts.evaluate import parameter_values
from altapy.gts.model import FlatModel
from altapy.report.content import Role, Section, Shown, Table
from altapy.report.tables import shortened, value_text
from altapy.version import __version__

_LONGEST_SETTING = 8000


def file_digests(paths: Iterable[Any]) -> dict[str, str]:
    """The SHA-256 of each that is a plain file."""
    digests = {}
    for path in paths:
        if isinstance(path, str | os.PathLike) and os.path.isfile(path):
            with contextlib.suppress(OSError):
                digests[os.fspath(path)] = hashlib.sha256(Path(path).read_bytes()).hexdigest()
    return digests


def _setting(value: Any) -> Any:
    if isinstance(value, Mapping):
        value = "; ".join(f"{key}: {_setting(each).text}" for key, each in value.items())
    elif isinstance(value, list | tuple):
        value = ", ".join(_setting(each).text for each in value)
    text = shortened(value_text(value), _LONGEST_SETTING)
    return Shown(value if isinstance(value, int | float) else text, text)


@dataclass(frozen=True)
class Provenance:
    command: str = ""  # as typed, with the seed; or the Python call
    settings: Mapping[str, Any] = field(default_factory=dict)  # the call's arguments, with the seed
    models: Mapping[str, FlatModel] = field(default_factory=dict)
    files: Mapping[str, str] = field(default_factory=dict)  # that are not a model's, with their SHA-256
    model_warnings: tuple[str, ...] = ()
    started: datetime | None = None

    def sections(self) -> list[Section]:
        def section(title: str, header: tuple[str, str], rows: Iterable[tuple[str, Any]]) -> Section:
            return Section(title, Table(header, [(key, _setting(each)) for key, each in rows], "<<"), role=Role.REPEAT)

        started = {"started": self.started.astimezone().isoformat(" ", "seconds")} if self.started else {}
        settings = {"altapy version": __version__, **started, **self.settings}
        sources = {source.name: source.sha256 for model in self.models.values() for source in model.sources}
        sections = [
            section("Settings", ("setting", "value"), settings.items()),
            section("Files", ("file", "SHA-256"), {**sources, **self.files}.items()),
            *(
                section(f"Parameters of {name}", ("parameter", "value"), parameter_values(model).items())
                for name, model in self.models.items()
            ),
        ]
        return [each for each in sections if each.table and each.table.size]
