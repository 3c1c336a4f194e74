"""Parses the given files and all that they include or import, each once."""

import functools
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from altapy.errors import ModelError, Source, did_you_mean
from altapy.resources import shipped_folder
from altapy.syntax import progress, tree
from altapy.syntax.decode import read_source
from altapy.syntax.diagnostics import Diagnostics
from altapy.syntax.limits import NESTING
from altapy.syntax.parser import parse


@dataclass(eq=False)
class File:
    source: Source
    declarations: list[tuple[str, tree.Declaration]]  # each with its package's prefix, such as "Hydraulics."
    library_module: str | None  # the name by which a shipped file is imported
    is_imported: bool
    found: dict[tree.Path, str] = field(default_factory=dict)  # the file that each include and import names


def read_files(sources: list[Source], folders: list[str], diagnostics: Diagnostics) -> list[File]:
    """Stops at the faults that leave declarations missing, since every use of those would be reported too."""
    reader = Reader(folders, diagnostics)
    reader.read_all(sources)
    if not reader.is_complete:
        diagnostics.stop_if_failed()
    return reader.files


def import_hint(name: str) -> str:
    """The import to add for a class or a domain of the shipped library, to append to a message; or nothing."""
    module = library_modules().get(name.rpartition(".")[2])
    return f"; add 'import stdlib.{module};' at the top of the file" if module else ""


@functools.cache
def library_modules() -> dict[str, str]:
    """The module of each class and domain of the shipped library."""
    texts = {path.stem: path.read_text(encoding="utf-8") for path in shipped_folder("stdlib").glob("*.alt")}
    return {name: module for module, text in texts.items() for name in re.findall(r"(?m)^(?:class|domain) (\w+)", text)}


def parsed_again(files: list[File], diagnostics: Diagnostics) -> list[File]:
    return [replace(file, declarations=list(_unpacked(parse(file.source, diagnostics) or []))) for file in files]


class Reader:
    """Reads from the disk. An editor replaces `exists`, `source` and `parse`, to give text that is not saved."""

    def __init__(self, folders: list[str], diagnostics: Diagnostics) -> None:
        self.files: list[File] = []
        self.is_complete = True
        self._folders = folders
        self._diagnostics = diagnostics
        self._library = Path(os.path.realpath(shipped_folder("stdlib")))
        self._read: set[tuple[str, str]] = set()
        self._paths: set[str] = set()

    def exists(self, path: str) -> bool:
        return os.path.isfile(path)

    def source(self, path: str) -> Source:
        return read_source(path)

    def parse(self, source: Source) -> list[tree.Declaration] | None:
        return parse(source, self._diagnostics)

    def read_all(self, sources: list[Source]) -> None:
        self._folders = [*dict.fromkeys(os.path.dirname(source.name) for source in sources), *self._folders]
        for source in sources:
            self._add(source, is_imported=False)
        # Includes come first, so that a file which is both included and imported counts as the user's own.
        for with_imports in (False, True):
            for file in self.files:  # grows meanwhile
                for _, declaration in file.declarations:
                    if isinstance(declaration, tree.Include) and (with_imports or not declaration.is_import):
                        self._follow(declaration, file)

    def _add(self, source: Source, *, is_imported: bool) -> None:
        path = Path(os.path.realpath(source.name))
        if (str(path), source.text) in self._read:
            return
        self._read.add((str(path), source.text))
        self._paths.add(os.path.normcase(path))
        progress.reading(source)
        declarations = self.parse(source)
        self.is_complete &= declarations is not None
        module = f"stdlib.{path.stem}" if path.parent == self._library else None
        self.files.append(File(source, list(_unpacked(declarations or [])), module, is_imported))

    def _follow(self, include: tree.Include, file: File) -> None:
        try:
            path = self._imported(include.target.text, file) if include.is_import else self._included(include, file)
            file.found[include.target] = path
            if os.path.normcase(os.path.realpath(path)) not in self._paths:
                self._add(self.source(path), is_imported=file.is_imported or include.is_import)
        except ModelError as error:
            if error.position is not None:
                raise
            self.is_complete = False
            self._diagnostics.error(str(error), include.target.position)

    def _included(self, include: tree.Include, file: File) -> str:
        written = include.target.text.replace("\\", "/")
        paths = [os.path.join(folder, written) for folder in (os.path.dirname(file.source.name), *self._folders)]
        for path in paths:
            if self.exists(path):
                return path
        hint = did_you_mean(os.path.basename(written), _models_in(os.path.dirname(paths[0])))
        raise ModelError(f"there is no file '{paths[0]}' to include{hint}")

    def _imported(self, name: str, file: File) -> str:
        relative = os.path.join(*name.split(".")) + ".alt"
        folders = [] if file.library_module else [*self._folders, os.path.dirname(file.source.name)]
        paths = [os.path.join(folder, relative) for folder in folders]
        if name.startswith("stdlib."):
            paths.append(str(self._library.parent / relative))
        for path in paths:
            if self.exists(path):
                return path
        known = [f"stdlib.{each[:-4]}" for each in _models_in(str(self._library))]
        known += [each[:-4] for folder in folders for each in _models_in(folder)]
        hint = f"; did you mean 'stdlib.{name}'?" if f"stdlib.{name}" in known else did_you_mean(name, known)
        places = "the model's folder, the -I folders or the shipped library"
        raise ModelError(f"cannot import '{name}': it is not in {places}{hint}")


def _models_in(folder: str) -> list[str]:
    try:
        return sorted(name for name in os.listdir(folder or ".") if name.endswith(".alt"))
    except (OSError, ValueError):
        return []


def _unpacked(declarations: list[tree.Declaration]) -> Iterator[tuple[str, tree.Declaration]]:
    pending = [("", each) for each in reversed(declarations)]
    while pending:
        prefix, declaration = pending.pop()
        if isinstance(declaration, tree.Package):
            inner = f"{prefix}{declaration.name.text}."
            NESTING.enforce(inner.count("."), "this package", declaration.name.position)
            pending += [(inner, each) for each in reversed(declaration.declarations)]
        else:
            yield prefix, declaration
