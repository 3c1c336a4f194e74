"""The options that several commands take. Each has the name of the API's argument, and is passed on as it is."""

import dataclasses
import functools
import itertools
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import click

from altapy.alerts import issue
from altapy.api import Model
from altapy.cli.declare import COUNT, NUMBER, Command, stacked
from altapy.cli.outputs import spare
from altapy.cli.session import session
from altapy.errors import UsageError
from altapy.studies import load_for_study
from altapy.warning_names import named


@dataclass(frozen=True)
class ModelFiles:
    """A model as the command line names it."""

    paths: tuple[str, ...]
    main: str | None
    include_dirs: tuple[str, ...]
    parameters: Mapping[str, str]
    parameter_files: tuple[str, ...]

    def read(self, vary: Mapping[str, Any] | None = None) -> Model:
        options = {name: value for name, value in vars(self).items() if name != "paths"}
        model = load_for_study(self.paths, click.get_current_context().params, vary or {}, **options)
        spare(source.name for source in model.flat.sources)
        return model

    def load(self, vary: Mapping[str, Any] | None = None) -> Model:
        """For an analysis, which does not start if --strict has already met a warning."""
        model = self.read(vary)
        session().settle()
        return model

    def each(self) -> list["ModelFiles"]:
        """Each file as a model of its own."""
        return [dataclasses.replace(self, paths=(path,)) for path in self.paths]


def split_setting(setting: str) -> tuple[str, str]:
    """The two sides of `PATH=VALUE`; the second is empty if there is none. A quoted name may hold an equals sign."""
    sides = re.fullmatch(r"((?:'[^']*'|[^='])*)=(.*)", setting, re.DOTALL)
    return (sides[1].strip(), sides[2].strip()) if sides else (setting, "")


def _parameter_settings(settings: Iterable[str]) -> dict[str, str]:
    parameters: dict[str, str] = {}
    for setting in settings:
        path, value = split_setting(setting)
        if not path or not value:
            raise UsageError(f"--set takes PATH=VALUE, as in Pump.rate=2e-4, not '{setting}'")
        if parameters.setdefault(path, value) != value:
            raise UsageError(f"--set gives '{path}' two values: {parameters[path]} and {value}")
    issue(_overridden(parameters))
    return parameters


def _overridden(parameters: Mapping[str, str]) -> Iterator[str]:
    for (path, value), (later, other) in itertools.combinations(parameters.items(), 2):
        if "*" in later and value != other:
            from altapy.gts.parameters import may_name

            if may_name(later, path):
                cause = f"--set {path} has no effect, since '{later}' is set later; put the general one first"
                yield named("overridden-row", cause)


def model_options(command: Command) -> Command:
    """FILE…, `--main`, `-I`, `--set` and `--parameters`, passed to the command as `files: ModelFiles`."""

    @functools.wraps(command)
    def gather(
        *args: Any,
        paths: tuple[str, ...],
        main: str | None,
        include_dirs: tuple[str, ...],
        sets: list[str],
        parameter_files: tuple[str, ...],
        **rest: Any,
    ) -> Any:
        files = ModelFiles(paths, main, include_dirs, _parameter_settings(sets), parameter_files)
        return command(*args, files=files, **rest)

    folder = click.Path(exists=True, file_okay=False)
    return stacked(
        click.argument("paths", metavar="FILE...", nargs=-1, required=True, type=click.Path(readable=False)),
        click.option("--main", metavar="NAME", help="The main block or class, where several could be."),
        click.option("-I", "include_dirs", metavar="DIR", multiple=True, type=folder, help="A folder for imports."),
        click.option("--set", "sets", metavar="PATH=VALUE", multiple=True, help="Set a parameter. Repeatable."),
        click.option(
            "--parameters",
            "parameter_files",
            metavar="FILE",
            multiple=True,
            help="Values from a table, as CSV or .xlsx.",
        ),
    )(gather)


date_options = stacked(
    click.option("--time", type=NUMBER, metavar="T", help="The mission time. Default: the last --at date."),
    click.option("--at", metavar="DATES", multiple=True, help="More dates: D,D,... or FROM:TO:STEP."),
)

indicator_option = click.option(
    "-i",
    "--indicator",
    "indicators",
    metavar="KIND(NAME[,VALUE])",
    multiple=True,
    help="What to measure, such as 'had-value(TE)'. Repeatable. Default: the usual ones for each observer.",
)
seed_option = click.option("--seed", type=int, metavar="S", help="The random seed. Default: a fresh one, printed.")
workers_option = click.option("--workers", type=int, metavar="N", help="The number of threads. Default: all cores.")
confidence_option = click.option(
    "--confidence", type=NUMBER, default=0.95, metavar="C", help="The level of the intervals. Default: 0.95."
)
top_option = click.option(
    "--top", metavar="OBS", help="The top event: a Boolean name or expression. Default: the only Boolean observer."
)
runs_option = click.option("--runs", type=COUNT, metavar="N", help="The number of histories. Default: 10,000.")
