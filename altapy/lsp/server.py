"""The conversation with the editor. One thread answers and another checks, so neither waits for the other."""

import asyncio
import dataclasses
import gc
import logging
import os
import sys
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from lsprotocol import types as lsp
from pygls.lsp.server import LanguageServer
from pygls.protocol import LanguageServerProtocol, lsp_method
from pygls.uris import to_fs_path

from altapy.errors import AltapyError
from altapy.lsp.checks import Checker, Report, merged
from altapy.lsp.completion import completion
from altapy.lsp.hover import hover
from altapy.lsp.navigation import definition, references
from altapy.lsp.outline import outline
from altapy.lsp.text import Text, edited
from altapy.lsp.workspace import Workspace, identity
from altapy.syntax import limits
from altapy.syntax.progress import watched_by
from altapy.version import __version__

Answer = TypeVar("Answer")
# A few seconds of flattening. A size that is typed by accident must not take the machine.
_BUDGET = {limits.INSTANCES: 30_000, limits.ELEMENTS: 150_000, limits.TERMS: 600_000, limits.TRANSITIONS: 50_000}
_log = logging.getLogger(__name__)


class _Protocol(LanguageServerProtocol):
    @lsp_method(lsp.INITIALIZE)
    def lsp_initialize(self, params: lsp.InitializeParams) -> Generator[Any, Any, lsp.InitializeResult]:
        if params.capabilities.general:
            params.capabilities.general.position_encodings = None  # leaves UTF-16, which every client has
        return (yield from super().lsp_initialize(params))

    @lsp_method(lsp.TEXT_DOCUMENT_DID_CHANGE)
    def lsp_text_document__did_change(self, params: lsp.DidChangeTextDocumentParams) -> Generator[Any, Any, None]:
        # pygls would apply the change itself, and it ends lines at form feeds and the like too.
        yield self.fm.features[lsp.TEXT_DOCUMENT_DID_CHANGE], (params,), None


class _Superseded(Exception):
    """The text has changed while it was checked."""


@dataclasses.dataclass
class _WhileCurrent:
    """Watches the flattener's progress, to stop it."""

    server: "Server"
    texts: Workspace

    def announce(self, text: str) -> None:
        pass

    def update(self, done: int, total: int | None = None) -> None:
        if self.server.texts is not self.texts:
            raise _Superseded


class Server(LanguageServer):
    def __init__(self, include_dirs: Sequence[str]) -> None:
        super().__init__("altapy", __version__, protocol_cls=_Protocol)
        self.texts = Workspace([os.path.abspath(each) for each in include_dirs])
        self.is_shut_down = False
        self._checker = Checker()
        self._answering, self._checking = ThreadPoolExecutor(1), ThreadPoolExecutor(1)
        self._check: asyncio.Task[None] | None = None
        self._published: dict[str, list[lsp.Diagnostic]] = {}
        self._touched: dict[str, None] = {}  # the URIs whose diagnostics the editor waits for
        _add_features(self)

    def report_server_error(self, error: Exception, source: Any) -> None:
        """To standard error, which editors log, rather than to a dialog."""
        _log.error("%s", error)

    def put(self, uri: str, typed: str | None, version: int | None = None) -> None:
        """Take a document's new text, or None when it is closed."""
        path, texts = self.texts.path(uri), dict(self.texts.open)
        texts.pop(identity(path), None)
        if typed is not None:
            texts[identity(path)] = Text(uri, path, typed, version)
        self._touched[uri] = None
        self.refresh(open=texts)

    def refresh(self, **changes: Any) -> None:
        self.texts = dataclasses.replace(self.texts, **changes)
        if self._check is None or self._check.done():
            self._check = asyncio.ensure_future(self._check_until_current())

    def stop(self) -> None:
        self.texts = Workspace()  # supersedes a check under way
        if self._check:
            self._check.cancel()

    async def answer(self, uri: str, work: Callable[..., Answer], *arguments: object) -> Answer | None:
        """From the texts as they were when the request came. One that is cancelled while it waits costs nothing."""
        texts = self.texts

        def run() -> Answer | None:
            text = texts.text(texts.path(uri))
            try:
                with limits.budget(_BUDGET):
                    return work(texts, text, *arguments) if text else None
            except AltapyError:  # a limit is passed, which the diagnostics say
                return None

        return await asyncio.wrap_future(self._answering.submit(run))

    async def _check_until_current(self) -> None:
        texts = None
        while texts is not self.texts:
            texts = self.texts
            try:
                report = await asyncio.wrap_future(self._checking.submit(self._report, texts))
            except _Superseded:
                continue
            except Exception as error:  # silence would look like a sound model
                _log.exception("the check failed")
                cause = f"altapy could not check this file: {error!r}"
                report = {text: [lsp.Diagnostic(text.range(0, 0), cause)] for text in texts.open.values()}
            if texts is self.texts:
                self._publish(report)

    def _report(self, texts: Workspace) -> Report:
        for text in texts.open.values():
            text.parsed()
        self._answering.submit(lambda: None).result()  # the answers that waited for the parser come first
        with limits.budget(_BUDGET), watched_by(_WhileCurrent(self, texts)):
            return merged(self._checker.reports(texts))

    def _publish(self, report: Report) -> None:
        found = {text.uri: diagnostics for text, diagnostics in report.items()}
        versions = {text.uri: text.version for text in report}
        for uri in {**self._touched, **self._published, **found}:
            if uri in self._touched or found.get(uri, []) != self._published.get(uri, []):
                params = lsp.PublishDiagnosticsParams(uri, found.get(uri, []), versions.get(uri))
                self.text_document_publish_diagnostics(params)
        self._published, self._touched = found, {}


def _add_features(server: Server) -> None:
    @server.feature(lsp.INITIALIZE)
    @server.feature(lsp.WORKSPACE_DID_CHANGE_WORKSPACE_FOLDERS)
    def take_folders(params: Any) -> None:
        uris = list(server.workspace.folders) or [server.workspace.root_uri or ""]
        server.refresh(roots=[path for path in map(to_fs_path, uris) if path])

    @server.feature(lsp.SHUTDOWN)
    def shut_down(params: None) -> None:
        server.is_shut_down = True
        server.stop()

    @server.feature(lsp.TEXT_DOCUMENT_DID_OPEN)
    def opened(params: lsp.DidOpenTextDocumentParams) -> None:
        server.texts.forget_disk()
        server.put(params.text_document.uri, params.text_document.text, params.text_document.version)

    @server.feature(lsp.TEXT_DOCUMENT_DID_CHANGE)
    def changed(params: lsp.DidChangeTextDocumentParams) -> None:
        uri = params.text_document.uri
        known = server.texts.open.get(identity(server.texts.path(uri)))
        typed = known.typed if known else ""
        for change in params.content_changes:
            typed = edited(typed, change)
        server.put(uri, typed, params.text_document.version)

    @server.feature(lsp.TEXT_DOCUMENT_DID_CLOSE)
    def closed(params: lsp.DidCloseTextDocumentParams) -> None:
        server.put(params.text_document.uri, None)

    @server.feature(lsp.TEXT_DOCUMENT_DID_SAVE)
    @server.feature(lsp.WORKSPACE_DID_CHANGE_WATCHED_FILES)
    def disk_changed(params: Any) -> None:
        server.texts.forget_disk()
        server.refresh()

    @server.feature(lsp.TEXT_DOCUMENT_COMPLETION, lsp.CompletionOptions(trigger_characters=[".", "("]))
    async def complete(params: lsp.CompletionParams) -> lsp.CompletionList | None:
        return await server.answer(params.text_document.uri, completion, params.position)

    @server.feature(lsp.TEXT_DOCUMENT_DEFINITION)
    async def define(params: lsp.DefinitionParams) -> list[lsp.Location] | None:
        return await server.answer(params.text_document.uri, definition, params.position)

    @server.feature(lsp.TEXT_DOCUMENT_REFERENCES)
    async def refer(params: lsp.ReferenceParams) -> list[lsp.Location] | None:
        wanted = params.context.include_declaration
        return await server.answer(params.text_document.uri, references, params.position, wanted)

    @server.feature(lsp.TEXT_DOCUMENT_HOVER)
    async def describe(params: lsp.HoverParams) -> lsp.Hover | None:
        capabilities = server.client_capabilities.text_document
        formats = capabilities.hover.content_format if capabilities and capabilities.hover else None
        is_markdown = not formats or lsp.MarkupKind.Markdown in formats
        return await server.answer(params.text_document.uri, hover, params.position, is_markdown)

    @server.feature(lsp.TEXT_DOCUMENT_DOCUMENT_SYMBOL)
    async def list_symbols(params: lsp.DocumentSymbolParams) -> list[lsp.DocumentSymbol] | None:
        return await server.answer(params.text_document.uri, lambda _, text: outline(text))


def serve(include_dirs: Sequence[str]) -> int:
    """Serve on standard input and output until the editor leaves. Gives the exit status that the protocol asks for."""
    protocol, sys.stdout = sys.stdout.buffer, sys.stderr  # a stray print would corrupt the stream
    logging.basicConfig(level=logging.ERROR)
    server = Server(include_dirs)
    _warm_up()
    sys.setswitchinterval(0.001)  # an answer changes threads several times, and would wait for the checker each time
    server.start_io(stdout=protocol)
    server.stop()
    return 0 if server.is_shut_down else 1


def _warm_up() -> None:
    """Load the grammar, the library and the later imports before the first keystroke."""
    text = Text("untitled:", os.path.abspath("untitled"), "block B\n\nend")
    texts = Workspace(open={identity(text.source.name): text})
    Checker().reports(texts)
    import altapy.syntax.recovery  # noqa: F401

    completion(texts, text, lsp.Position(1, 0))
    gc.freeze()
    gc.set_threshold(100_000)  # parsing makes many objects and frees few
