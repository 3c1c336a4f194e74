"""Models as Python users see them. Each call imports what it needs, which keeps `import altapy` quick."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from time import perf_counter
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from altapy.analysis.dates import Dates
    from altapy.analysis.options import Indicators
    from altapy.analysis.result import Result
    from altapy.analysis.trace import Trace
    from altapy.errors import ModelWarning
    from altapy.formats.files import PathLike
    from altapy.gts.expressions import Value
    from altapy.gts.model import FlatModel


def _listed(paths: PathLike | Sequence[PathLike]) -> list[PathLike]:
    return [paths] if isinstance(paths, str | os.PathLike) else list(paths)


def _warn(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(message, stacklevel=3)


def load(
    paths: PathLike | Sequence[PathLike],
    *,
    main: str | None = None,
    include_dirs: PathLike | Sequence[PathLike] = (),
    parameters: Mapping[str, Value] | None = None,
) -> Model:
    """Read one model from a file or several: `.alt`, `.gts` or an `.ar3w` project."""
    from altapy.formats.models import load_model

    start = perf_counter()
    flat = load_model(_listed(paths), main=main, include_dirs=_listed(include_dirs), parameters=parameters)
    return Model(flat, perf_counter() - start)


def loads(
    text: str,
    *,
    name: str = "<text>",
    main: str | None = None,
    include_dirs: PathLike | Sequence[PathLike] = (),
    parameters: Mapping[str, Value] | None = None,
) -> Model:
    """Read a model from AltaRica text. Errors give `name` as its file."""
    from altapy import flatten

    start = perf_counter()
    flat = flatten.loads(text, name=name, main=main, include_dirs=_listed(include_dirs), parameters=parameters)
    return Model(flat, perf_counter() - start)


class Model:
    """A checked, flat model, from `load` or `loads`. It never changes."""

    def __init__(self, flat: FlatModel, load_seconds: float = 0.0) -> None:
        self.flat = flat
        self._load_seconds = load_seconds

    @property
    def name(self) -> str:
        return self.flat.name

    @property
    def sizes(self) -> dict[str, int]:
        """The numbers of states, flows, events, transitions and observers."""
        return self.flat.sizes

    @property
    def warnings(self) -> tuple[ModelWarning, ...]:
        """What is legal but probably a mistake."""
        return self.flat.warnings

    @property
    def parameters(self) -> dict[str, Value]:
        from altapy.gts.evaluate import parameter_values

        return parameter_values(self.flat)

    def with_parameters(self, parameters: Mapping[str, Value]) -> Model:
        """The model with other values for some parameters. Simulating it compiles nothing again."""
        from altapy.gts.parameters import with_parameters

        return Model(with_parameters(self.flat, parameters))

    def simulate(
        self,
        time: float | None = None,
        *,
        at: Dates | None = None,
        indicators: Indicators | None = None,
        runs: int | None = None,
        precision: float | None = None,
        until: str | None = None,
        seed: int | None = None,
        confidence: float = 0.95,
        samples: bool = False,
        workers: int | None = None,
        client: Any = None,
        max_events: int | None = None,
        rtol: float | None = None,
        atol: float | None = None,
        max_step: float | None = None,
        idf: PathLike | None = None,
        mdf: PathLike | None = None,
        progress: bool = True,
    ) -> Result:
        """Estimate indicators by Monte Carlo simulation. The arguments are the flags of `altapy simulate`.

        `samples=True` keeps each history's values, `client` is a Dask client or a scheduler's address, and
        `progress=False` keeps standard error silent. Ctrl-C raises SimulationInterrupted, with the estimates so far.
        """
        from altapy.analysis.options import SimulationOptions
        from altapy.analysis.simulate import simulate
        from altapy.report.progress import Progress

        options = SimulationOptions(
            time=time,
            at=at,
            indicators=indicators,
            runs=runs,
            precision=precision,
            until=until,
            seed=seed,
            confidence=confidence,
            samples=samples,
            workers=workers,
            client=client,
            max_events=max_events,
            rtol=rtol,
            atol=atol,
            max_step=max_step,
        )
        if idf is not None or mdf is not None:
            from altapy.formats.study_files import with_study_files

            options, notes = with_study_files(options, self.flat, idf, mdf)
            _warn(notes)
        with Progress("histories") as monitor:
            result = simulate(self.flat, options, monitor if progress else None, self._load_seconds)
        _warn(result.warnings)
        return result

    def trace(
        self,
        time: float | None = None,
        *,
        until: str | None = None,
        indicators: Indicators | None = None,
        seed: int | None = None,
        history: int = 0,
        max_events: int | None = None,
        rtol: float | None = None,
        atol: float | None = None,
        max_step: float | None = None,
    ) -> Trace:
        """The history that `simulate` runs under this seed and number. A fault in it is kept as `fault`, not raised."""
        from altapy.analysis.options import HistoryOptions
        from altapy.analysis.trace import trace
        from altapy.report.progress import Progress

        options = HistoryOptions(
            time=time,
            until=until,
            indicators=indicators,
            seed=seed,
            max_events=max_events,
            rtol=rtol,
            atol=atol,
            max_step=max_step,
        )
        found = trace(self.flat, options, history, Progress("steps").announce)
        _warn(found.warnings if found.fault is None else [f"the history ends in a fault: {found.fault}"])
        return found

    def __repr__(self) -> str:
        return f"<Model {self.name}: {', '.join(f'{count} {kind}' for kind, count in self.sizes.items())}>"
