"""One real server for all the tests, behind pytest-lsp's client. In a text, `¦` marks a place."""

import asyncio
import re
import sys

import pytest_asyncio
from lsprotocol import types as lsp
from pytest_lsp import client_capabilities, make_test_lsp_client


def _place(before):
    """The protocol's position after this text."""
    lines = re.split(r"\r\n|\r|\n", before)
    return lsp.Position(len(lines) - 1, len(lines[-1].encode("utf-16-le")) // 2)


class Editor:
    def __init__(self, client, folder):
        self.client, self.folder = client, folder
        self.texts, self.marks, self.version = {}, {}, 0

    def uri(self, name):
        return name if ":" in name else (self.folder / name).as_uri()

    def save(self, name, text):
        (self.folder / name).parent.mkdir(exist_ok=True)
        (self.folder / name).write_bytes(self._take(name, text).encode())

    async def open(self, name, text):
        self.version += 1
        item = lsp.TextDocumentItem(self.uri(name), "altarica", self.version, self._take(name, text))
        self.client.text_document_did_open(lsp.DidOpenTextDocumentParams(item))
        return await self.settled(name)

    async def replace(self, name, old, new):
        before, _, after = self.texts[name].partition(old)
        self.texts[name], self.version = before + new + after, self.version + 1
        change = lsp.TextDocumentContentChangePartial(lsp.Range(_place(before), _place(before + old)), new)
        document = lsp.VersionedTextDocumentIdentifier(self.version, self.uri(name))
        self.client.text_document_did_change(lsp.DidChangeTextDocumentParams(document, [change]))
        return await self.settled(name)

    async def close(self, name):
        self.client.text_document_did_close(lsp.DidCloseTextDocumentParams(self.document(name)))
        await self.settled(name)

    async def settled(self, name):
        self.client.diagnostics.pop(self.uri(name), None)
        async with asyncio.timeout(60):
            while self.uri(name) not in self.client.diagnostics:
                await asyncio.sleep(0.002)
            await self.outline(name)  # the diagnostics of other files are sent before this answer
        return self.diagnostics(name)

    def diagnostics(self, name):
        return list(self.client.diagnostics.get(self.uri(name), ()))

    def document(self, name):
        return lsp.TextDocumentIdentifier(self.uri(name))

    def at(self, name, mark=0):
        return {"text_document": self.document(name), "position": self.marks[name][mark]}

    async def outline(self, name):
        return await self.client.text_document_document_symbol_async(lsp.DocumentSymbolParams(self.document(name)))

    async def offers(self, name):
        found = await self.client.text_document_completion_async(lsp.CompletionParams(**self.at(name)))
        return {each.label: each for each in sorted(found.items, key=lambda each: each.sort_text)}

    async def definition(self, name, mark=0):
        found = await self.client.text_document_definition_async(lsp.DefinitionParams(**self.at(name, mark)))
        return [(each.uri, each.range.start) for each in found or ()]

    async def references(self, name, *, with_declaration):
        params = lsp.ReferenceParams(context=lsp.ReferenceContext(with_declaration), **self.at(name))
        return sorted((each.uri, each.range.start) for each in await self.client.text_document_references_async(params))

    async def hover(self, name, mark=0):
        return (await self.client.text_document_hover_async(lsp.HoverParams(**self.at(name, mark)))).contents.value

    def _take(self, name, text):
        parts = text.split("¦")
        self.marks[name] = [_place("".join(parts[:count])) for count in range(1, len(parts))]
        self.texts[name] = "".join(parts)
        return self.texts[name]


@pytest_asyncio.fixture(scope="session", loop_scope="session")
async def client():
    client = make_test_lsp_client()
    await client.start_io(sys.executable, "-m", "altapy", "lsp", "--stdio")
    # This client would rather count in UTF-8.
    answer = await client.initialize_session(lsp.InitializeParams(client_capabilities("neovim@v0.11.0")))
    assert answer.capabilities.position_encoding == "utf-16"
    yield client
    await client.shutdown_session()
    await client.stop()
    assert client._server.returncode == 0


@pytest_asyncio.fixture(loop_scope="session")
async def editor(client, tmp_path):
    folder = tmp_path / "a plant é"
    folder.mkdir()
    editor = Editor(client, folder)
    yield editor
    for name in editor.texts:
        await editor.close(name)
