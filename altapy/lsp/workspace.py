"""The files that the editor has open and those on the disk, and which of them form a model together."""

import contextlib
import functools
import itertools
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote

from pygls.uris import from_fs_path, to_fs_path

from altapy.errors import AltapyError, ModelError, Source
from altapy.flatten.files import File, Reader
from altapy.lsp.names import Names
from altapy.lsp.text import Text, each_error, errors_of
from altapy.syntax import tree
from altapy.syntax.decode import decoded, read_source
from altapy.syntax.diagnostics import Diagnostics

_MOST_FOLDERS = 2000  # a workspace may be a whole home folder
_LARGEST_NEIGHBOUR = 3_000_000  # bytes


def identity(path: str) -> str:
    return os.path.normcase(os.path.realpath(path))


@dataclass(frozen=True)
class Workspace:
    """The open texts at one moment. The caches are handed on from each moment to the next."""

    include_dirs: Sequence[str] = ()
    roots: Sequence[str] = ()
    open: Mapping[str, Text] = field(default_factory=dict)  # by identity
    _disk: dict[str, tuple[tuple[int, int], Text]] = field(default_factory=dict)
    _projects: dict[tuple[str, ...], "Project"] = field(default_factory=dict)
    _listings: dict[str, list[str]] = field(default_factory=dict)

    def path(self, uri: str) -> str:
        """A text that was never saved stands in the first folder of the workspace, for the sake of its imports."""
        return to_fs_path(uri) or os.path.join(self.roots[0] if self.roots else os.getcwd(), quote(uri, safe=""))

    def text(self, path: str) -> Text | None:
        key = identity(path)
        if key in self.open:
            return self.open[key]
        if not os.path.isfile(key):
            return None
        try:
            status = os.stat(key)
            stamp = status.st_mtime_ns, status.st_size
            if key not in self._disk or self._disk[key][0] != stamp:
                read_source(key)  # refuses what is no text, or too large
                path, typed = os.path.abspath(path), decoded(Path(key).read_bytes())[0].removeprefix("\ufeff")
                self._disk[key] = stamp, Text(from_fs_path(path), path, typed)
        except (OSError, AltapyError):
            return None
        return self._disk[key][1]

    def project(self, *texts: Text) -> "Project":
        """The model that these files form with all that they include or import."""
        key = tuple(text.source.name for text in texts)
        known = self._projects.get(key)
        if known is None or known.roots != texts or any(self.text(p) is not t for p, t in known.consulted.items()):
            known = self._projects[key] = Project(self, texts)
        return known

    def host(self, text: Text) -> "Project | None":
        """A larger model of which this file is a part, and which may declare what the file lacks."""
        found, seen = None, {text}
        while not self.project(text).files[0].library_module:
            larger = next((each for each in self._users(text) if not seen.issuperset(each.roots)), None)
            if larger is None:
                break
            found, text = larger, larger.roots[0]
            seen.update(larger.roots)
        return found

    def context(self, text: Text) -> "Project":
        return self.host(text) or self.project(text)

    def neighbours(self, text: Text, suffix: str = ".alt") -> Iterator[Text]:
        """The open texts, then the files beside and above this one, then those of the workspace."""
        folder = os.path.dirname(text.source.name)
        paths = [*models_in(folder), *models_in(os.path.dirname(folder))]
        for root in (*self.roots, *self.include_dirs):
            paths += self._listings.get(root) or self._listings.setdefault(root, models_below(root))
        seen = set(self.open.values())
        yield from self.open.values() if suffix == ".alt" else ()
        for path in dict.fromkeys(paths):
            with contextlib.suppress(OSError):
                is_wanted = path.lower().endswith(suffix) and os.path.getsize(path) <= _LARGEST_NEIGHBOUR
                if is_wanted and (found := self.text(path)) and found not in seen:
                    seen.add(found)
                    yield found

    def forget_disk(self) -> None:
        """Files may have been made, moved or deleted."""
        self._listings.clear()

    def _users(self, text: Text) -> Iterator["Project"]:
        stem = re.escape(Path(text.source.name).stem)
        mention = re.compile(rf"(?:include|import)\s[^;\n]*{stem}", re.IGNORECASE)  # spares parsing the others
        groups = ([each] for each in self.neighbours(text) if mention.search(each.source.text))
        listings = (self._listed(each) for each in self.neighbours(text, ".ar3w"))
        for group in itertools.chain(groups, (each for each in listings if text in each)):
            if text.source in (project := self.project(*group)).texts:
                yield project

    def _listed(self, wizard_project: Text) -> list[Text]:
        from altapy.formats.projects import project_sources
        from altapy.formats.xml import parse_xml

        try:
            texts = [self.text(each.name) for each in project_sources(parse_xml(wizard_project.source))]
        except AltapyError:
            return []
        return [each for each in texts if each]


def models_in(folder: str) -> list[str]:
    try:
        return sorted(os.path.join(folder, name) for name in os.listdir(folder) if _is_model(name))
    except (OSError, ValueError):
        return []


def models_below(root: str, most_folders: int = _MOST_FOLDERS) -> list[str]:
    """The nearest first."""
    paths, folders = [], [root]
    for folder in itertools.islice(folders, most_folders):  # grows meanwhile
        with contextlib.suppress(OSError, ValueError), os.scandir(folder) as entries:
            for entry in sorted(entries, key=lambda each: each.name):
                if entry.name.startswith(".") or entry.name in ("node_modules", "site-packages"):
                    continue
                if entry.is_dir(follow_symlinks=False):
                    folders.append(entry.path)
                elif _is_model(entry.name):
                    paths.append(entry.path)
    return paths


def _is_model(name: str) -> bool:
    return name.lower().endswith((".alt", ".ar3w"))


class Project(Reader):
    """The files of one model. Unlike the flattener's reader, it keeps what can be read of a broken one."""

    def __init__(self, workspace: Workspace, roots: tuple[Text, ...]) -> None:
        super().__init__(list(workspace.include_dirs), Diagnostics())
        self.roots = roots
        self.texts = {text.source: text for text in roots}
        self.consulted: dict[str, Text | None] = {}  # it is out of date once one of these differs
        self._workspace = workspace
        try:
            self.read_all([text.source for text in roots])
            self.errors = errors_of(self._diagnostics)
        except AltapyError as error:
            self.errors, self.is_complete = each_error(error), False
        self.errors += [error for text in self.texts.values() for error in text.parsed().errors]
        del self._workspace

    def exists(self, path: str) -> bool:
        self.consulted[path] = self._workspace.text(path)
        return self.consulted[path] is not None or super().exists(path)

    def source(self, path: str) -> Source:
        text = self.consulted[path]
        if text is None:
            read_source(path)  # says why not
        if text is None or text.fault:
            raise ModelError(text.fault.cause if text and text.fault else "cannot read the file", file=path)
        self.texts[text.source] = text
        return text.source

    def parse(self, source: Source) -> list[tree.Declaration]:
        parsed = self.texts[source].parsed()
        self.is_complete &= parsed.is_sound
        return parsed.declarations

    def file(self, text: Text) -> File:
        empty = File(text.source, [], None, is_imported=False)
        return next((each for each in self.files if each.source is text.source), empty)

    @functools.cached_property
    def names(self) -> Names:
        return Names(self.files)
