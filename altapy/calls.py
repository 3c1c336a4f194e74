"""What every analysis of the API does besides its work: it warns, and notes on its result how to repeat it."""

from __future__ import annotations

import dataclasses
import functools
import inspect
import reprlib
from collections.abc import Callable, Iterator, Mapping
from contextvars import ContextVar
from datetime import datetime
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar

from altapy.alerts import audible, issue
from altapy.arguments import optional_text

if TYPE_CHECKING:
    from altapy.analysis.common.presentable import Presentable
    from altapy.gts.model import FlatModel

P = ParamSpec("P")
T = TypeVar("T")
R = TypeVar("R", bound="Presentable")

_NO_SETTINGS = ("self", "models", "progress", "client", "workers")  # they change no figure, or are listed as models
_FILES = ("path", "idf", "mdf")
_models: ContextVar[dict[str, FlatModel] | None] = ContextVar("models", default=None)


def note_model(name: str, model: FlatModel) -> None:
    """Say that the running analysis is about this model. A method's own model needs no note."""
    if (models := _models.get()) is not None:
        models[name] = model


def options_from(kind: type[T], arguments: Mapping[str, Any]) -> T:
    """A dataclass of options, from the call's arguments of the same names."""
    optional_text(arguments.get("until"), "until")
    names = {field.name for field in dataclasses.fields(kind)}  # type: ignore[arg-type]
    return kind(**{name: value for name, value in arguments.items() if name in names})


def _is_given(value: Any) -> bool:
    return value is not None and value is not False and not (isinstance(value, tuple | list | dict) and not value)


def _listed(value: Any) -> Any:
    """An iterator can be read once only, and both the analysis and the record read it."""
    return list(value) if isinstance(value, Iterator) else value


def _call_text(name: str, arguments: Mapping[str, Any]) -> str:
    writer = reprlib.Repr()
    writer.maxlist = writer.maxtuple = writer.maxdict = writer.maxstring = writer.maxother = 1000
    start = "model." if "self" in arguments else "altapy."
    words = [f"{key}={writer.repr(value)}" for key, value in arguments.items() if key not in ("self", "client")]
    return f"{start}{name}({', '.join(words)})"


def analysis(work: Callable[P, R]) -> Callable[P, R]:
    """After Ctrl-C, the work may raise a KeyboardInterrupt with a partial `result`, which gets its record too."""

    @functools.wraps(work)
    def call(*args: P.args, **kwargs: P.kwargs) -> R:
        from altapy.analysis.common.asked import noting_questions, rounding_doubts
        from altapy.analysis.common.provenance import Provenance, file_digests
        from altapy.analysis.common.readings import date_doubts
        from altapy.gts.doubts import as_asked

        bound = inspect.signature(work).bind(*args, **{key: _listed(value) for key, value in kwargs.items()})
        given, started = dict(bound.arguments), datetime.now()
        models = {given["self"].name: given["self"].flat} if "self" in given else {}
        doubts = date_doubts(given.get("at"), given.get("time"))
        issue(doubts)

        def record(result: Presentable) -> None:
            seed = {"seed": getattr(result, "seed", None)}
            bound.apply_defaults()
            settings = {k: v for k, v in (bound.arguments | seed).items() if k not in _NO_SETTINGS and _is_given(v)}
            provenance = Provenance(
                _call_text(work.__name__, {key: value for key, value in (given | seed).items() if value is not None}),
                settings,
                models,
                file_digests(given.get(key) for key in _FILES),
                tuple(each.summary for model in models.values() for each in audible(as_asked(model, given).warnings)),
                started,
            )
            result._record(provenance, [*doubts, *result.warnings, *rounding_doubts(questions, models.values())])

        token = _models.set(models)
        try:
            with noting_questions() as questions:
                result = work(*bound.args, **bound.kwargs)
        except KeyboardInterrupt as interruption:
            if hasattr(interruption, "result"):
                record(interruption.result)
            raise
        finally:
            _models.reset(token)
        record(result)
        issue([each for each in result.warnings if each not in doubts], with_result=True)
        return result

    return call
